//! The lines and arrays of a legacy `.vtk` file. Binary numbers are big-endian.

const TRUNCATED: &str = "it is cut short";

pub struct Stream<'a> {
    pub rest: &'a [u8],
    pub is_text: bool,
}

#[derive(Clone, Copy)]
enum Type {
    Bit,
    Signed(usize),
    Unsigned(usize),
    Float(usize),
    Text,
    Variant,
}

impl Type {
    fn named(name: &str) -> Result<Self, String> {
        Ok(match name.to_lowercase().trim_start_matches("vtktype") {
            "bit" => Self::Bit,
            "char" | "signed_char" | "int8" => Self::Signed(1),
            "unsigned_char" | "uint8" => Self::Unsigned(1),
            "short" | "int16" => Self::Signed(2),
            "unsigned_short" | "uint16" => Self::Unsigned(2),
            "int" | "int32" | "vtkidtype" => Self::Signed(4),
            "unsigned_int" | "uint32" => Self::Unsigned(4),
            "long" | "long_long" | "int64" => Self::Signed(8),
            "unsigned_long" | "unsigned_long_long" | "uint64" => Self::Unsigned(8),
            "float" | "float32" => Self::Float(4),
            "double" | "float64" => Self::Float(8),
            "string" | "utf8_string" => Self::Text,
            "variant" => Self::Variant,
            _ => return Err(format!("the type `{name:.30}` is unknown")),
        })
    }
}

fn unsigned(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

impl<'a> Stream<'a> {
    fn take(&mut self, length: usize) -> Result<&'a [u8], String> {
        self.rest.split_off(..length).ok_or(TRUNCATED.into())
    }

    /// The next one, even if it is empty.
    pub fn line(&mut self) -> Result<String, String> {
        let length = crate::input::find(self.rest, b"\n").map_or(self.rest.len().max(1), |end| end + 1);
        Ok(String::from_utf8_lossy(self.take(length)?).trim().into())
    }

    /// Of the next line that is not empty; none at the end.
    pub fn words(&mut self) -> Vec<String> {
        self.rest = self.rest.trim_ascii_start();
        self.line().unwrap_or_default().split_whitespace().take(8).map(Into::into).collect()
    }

    pub fn is_at(&self, keyword: &str) -> bool {
        self.rest
            .trim_ascii_start()
            .get(..keyword.len())
            .is_some_and(|own| own.eq_ignore_ascii_case(keyword.as_bytes()))
    }

    fn number(&mut self) -> Result<f64, String> {
        self.rest = self.rest.trim_ascii_start();
        let length = self.rest.iter().position(u8::is_ascii_whitespace).unwrap_or(self.rest.len().max(1));
        let word = String::from_utf8_lossy(self.take(length)?);
        // Windows writes `-nan(ind)`.
        word.trim_end_matches("(ind)").parse().map_err(|_| format!("`{word:.30}` is not a number"))
    }

    /// The two highest bits of a binary one tell how many bytes hold its length.
    fn skip_text(&mut self) -> Result<(), String> {
        let width = 8 >> (self.rest.first().ok_or(TRUNCATED)? >> 6);
        let length = unsigned(self.take(width)?) & (u64::MAX >> (66 - 8 * width));
        self.take(length.try_into().unwrap_or(usize::MAX)).map(drop)
    }

    fn skip_metadata(&mut self, components: usize) -> Result<(), String> {
        self.words();
        loop {
            match self.line().unwrap_or_default().as_str() {
                "" => return Ok(()),
                "COMPONENT_NAMES" => (0..components).try_for_each(|_| self.line().map(drop))?,
                _ => {}
            }
        }
    }

    /// An array of texts gives no numbers.
    pub fn array(&mut self, kind: &str, tuples: usize, components: usize) -> Result<Vec<f64>, String> {
        let count = tuples.saturating_mul(components);
        let mut binary = |width: usize, value: &dyn Fn(u64) -> f64| -> Result<Vec<f64>, String> {
            Ok(self
                .rest
                .split_off(..count.saturating_mul(width))
                .ok_or(TRUNCATED)?
                .chunks(width)
                .map(unsigned)
                .map(value)
                .collect())
        };
        let values = match (Type::named(kind)?, self.is_text) {
            (Type::Signed(width), false) => {
                binary(width, &|bits| ((bits << (64 - 8 * width)) as i64 >> (64 - 8 * width)) as f64)?
            }
            (Type::Unsigned(width), false) => binary(width, &|bits| bits as f64)?,
            (Type::Float(4), false) => binary(4, &|bits| f32::from_bits(bits as u32).into())?,
            (Type::Float(_), false) => binary(8, &f64::from_bits)?,
            (Type::Bit, false) => {
                let bytes = self.take(count.div_ceil(8))?;
                (0..count).map(|bit| f64::from(bytes[bit / 8] >> (7 - bit % 8) & 1)).collect()
            }
            (Type::Text, false) => (0..count).try_for_each(|_| self.skip_text()).map(|()| Vec::new())?,
            (Type::Text | Type::Variant, _) => {
                (0..count).try_for_each(|_| self.line().map(drop)).map(|()| Vec::new())?
            }
            _ => (0..count).map(|_| self.number()).collect::<Result<_, _>>()?,
        };
        if self.is_at("METADATA") {
            self.skip_metadata(components)?;
        }
        Ok(values)
    }
}
