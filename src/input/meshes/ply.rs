//! PLY surfaces: text, or binary in either byte order.

use crate::mesh::Point;
use crate::mesh::import::soup::{MOST_ITEMS, Soup};

#[derive(Clone, Copy)]
enum Number {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl Number {
    fn named(name: &str) -> Result<Self, String> {
        Ok(match name {
            "char" | "int8" => Self::Signed(1),
            "short" | "int16" => Self::Signed(2),
            "int" | "int32" => Self::Signed(4),
            "uchar" | "uint8" => Self::Unsigned(1),
            "ushort" | "uint16" => Self::Unsigned(2),
            "uint" | "uint32" => Self::Unsigned(4),
            "int64" => Self::Signed(8),
            "uint64" => Self::Unsigned(8),
            "float" | "float32" => Self::Float(4),
            "double" | "float64" => Self::Float(8),
            _ => return Err(format!("the header has the unknown type `{name}`")),
        })
    }
}

struct Property<'a> {
    name: &'a str,
    /// The type of a list's length.
    length: Option<Number>,
    number: Number,
}

struct Element<'a> {
    name: &'a str,
    count: usize,
    properties: Vec<Property<'a>>,
}

enum Body<'a> {
    Text(std::str::SplitWhitespace<'a>),
    Binary { bytes: &'a [u8], big_endian: bool },
}

impl Body<'_> {
    fn next(&mut self, number: Number) -> Option<f64> {
        let (bytes, big_endian) = match self {
            Self::Text(words) => return words.next()?.parse().ok(),
            Self::Binary { bytes, big_endian } => (bytes, *big_endian),
        };
        let (Number::Signed(width) | Number::Unsigned(width) | Number::Float(width)) = number;
        let own = bytes.split_off(..width)?;
        let bits =
            (0..width).fold(0u64, |bits, k| bits << 8 | u64::from(own[if big_endian { k } else { width - 1 - k }]));
        Some(match number {
            Number::Signed(_) => ((bits << (64 - 8 * width)) as i64 >> (64 - 8 * width)) as f64,
            Number::Unsigned(_) => bits as f64,
            Number::Float(4) => f32::from_bits(bits as u32).into(),
            Number::Float(_) => f64::from_bits(bits),
        })
    }

    fn values(&mut self, property: &Property) -> Option<Vec<f64>> {
        let length = property.length.map_or(Some(1.0), |length| self.next(length))?;
        (0..length as usize).map(|_| self.next(property.number)).collect()
    }
}

/// The format's name, and the elements.
fn parse_header(header: &str) -> Result<(&str, Vec<Element<'_>>), String> {
    let (mut format, mut elements) = ("", Vec::<Element>::new());
    for line in header.split(['\n', '\r']) {
        let (name, length, number) = match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["format", name, ..] => {
                format = name;
                continue;
            }
            ["element", name, count] => {
                let count = count.parse().ok().filter(|&count| count <= MOST_ITEMS);
                let count = count.ok_or(format!("`{line}` needs a count of at most {MOST_ITEMS}"))?;
                elements.push(Element { name, count, properties: Vec::new() });
                continue;
            }
            ["property", "list", length, number, name] => (name, Some(Number::named(length)?), number),
            ["property", number, name] => (name, None, number),
            _ => continue,
        };
        let element = elements.last_mut().ok_or("the header has a property before any element")?;
        element.properties.push(Property { name, length, number: Number::named(number)? });
    }
    Ok((format, elements))
}

pub fn parse(bytes: &[u8]) -> Result<Soup, String> {
    const END: &[u8] = b"end_header";
    let decoded = crate::input::has_byte_order_mark(bytes).then(|| crate::input::decode(bytes));
    let bytes = decoded.as_ref().map_or(bytes, |text| text.as_bytes());
    let end = bytes.windows(END.len()).position(|window| window == END).filter(|_| bytes.starts_with(b"ply"));
    let (header, rest) = bytes.split_at(end.ok_or("the file has no PLY header")? + END.len());
    let (header, rest) =
        (String::from_utf8_lossy(header), rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default());
    let (format, elements) = parse_header(&header)?;
    let text = if format == "ascii" { String::from_utf8_lossy(rest) } else { "".into() };
    let mut body = match format {
        "ascii" => Body::Text(text.split_whitespace()),
        "binary_little_endian" | "binary_big_endian" => {
            Body::Binary { bytes: rest, big_endian: format.contains("big") }
        }
        _ => return Err(format!("the header has the unknown format `{format}`")),
    };
    let mut soup = Soup::default();
    for Element { name, count, properties } in elements.iter().filter(|element| !element.properties.is_empty()) {
        for number in 1..=*count {
            let mut point = Point::repeat(f64::NAN);
            for property in properties {
                let values =
                    body.values(property).ok_or_else(|| format!("{name} {number} is cut short, or holds no number"))?;
                match (*name, property.name, &values[..]) {
                    ("vertex", axis @ ("x" | "y" | "z"), &[value]) => point["xyz".find(axis).unwrap_or(0)] = value,
                    ("face", "vertex_indices" | "vertex_index", corners) => {
                        let corners: Vec<u32> = corners
                            .iter()
                            .map(|&corner| if corner >= 0.0 { corner as u32 } else { u32::MAX })
                            .collect();
                        soup.add_polygon(number, None, &corners)?;
                    }
                    _ => {}
                }
            }
            if *name == "vertex" {
                soup.add_point(point)?;
            }
        }
    }
    Ok(soup)
}
