//! The data arrays of VTK's XML files: text, base64 or appended; plain, zlib, LZ4 or LZMA; either byte order.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use roxmltree::Node;
use std::io::{Read, Write};

/// How a file stores its arrays.
pub struct Storage<'a> {
    big_endian: bool,
    header_width: usize,
    compressor: &'a str,
    appended: &'a [u8],
    appended_is_raw: bool,
    /// Of all appended arrays, sorted.
    offsets: Vec<usize>,
}

const TRUNCATED: &str = "its data is cut short";

/// Writers pad the header and the data either together or apart.
fn decode_base64(text: &[u8]) -> Result<Vec<u8>, String> {
    let text: Vec<u8> =
        text.iter().copied().take_while(|&byte| byte != b'<').filter(|byte| !byte.is_ascii_whitespace()).collect();
    let mut bytes = Vec::new();
    text.split(|&byte| byte == b'=')
        .try_for_each(|run| STANDARD_NO_PAD.decode_vec(run, &mut bytes))
        .map_err(|_| "its data is not valid base64")?;
    Ok(bytes)
}

/// A sink that fails once it has taken `room` bytes.
struct Bounded<'a> {
    output: &'a mut Vec<u8>,
    room: usize,
}

impl Write for Bounded<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.room = self.room.checked_sub(bytes.len()).ok_or(std::io::ErrorKind::InvalidData)?;
        self.output.write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

impl<'a> Storage<'a> {
    /// `appended` is what follows the underscore of `AppendedData`.
    pub fn new(root: Node<'a, '_>, appended: &'a [u8], appended_is_raw: bool) -> Self {
        let mut offsets: Vec<usize> =
            root.descendants().filter_map(|node| node.attribute("offset")?.trim().parse().ok()).collect();
        offsets.sort_unstable();
        Self {
            big_endian: root.attribute("byte_order") == Some("BigEndian"),
            header_width: if root.attribute("header_type") == Some("UInt64") { 8 } else { 4 },
            compressor: root.attribute("compressor").unwrap_or(""),
            appended,
            appended_is_raw,
            offsets,
        }
    }

    fn unsigned(&self, word: &[u8]) -> u64 {
        let push = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        if self.big_endian { word.iter().fold(0, push) } else { word.iter().rev().fold(0, push) }
    }

    fn header_word(&self, bytes: &mut &[u8]) -> Result<usize, String> {
        Ok(self.unsigned(bytes.split_off(..self.header_width).ok_or(TRUNCATED)?).try_into().unwrap_or(usize::MAX))
    }

    /// Memory grows only with what really comes out, or with what LZ4 at its best could give.
    fn inflate(&self, mut block: &[u8], size: usize, output: &mut Vec<u8>) -> Result<(), String> {
        let before = output.len();
        let intact = match self.compressor {
            "vtkZLibDataCompressor" => {
                flate2::read::ZlibDecoder::new(block).take(size as u64 + 1).read_to_end(output).is_ok()
            }
            "vtkLZ4DataCompressor" => {
                size / 256 <= block.len() && lz4_flex::decompress(block, size).map(|bytes| output.extend(bytes)).is_ok()
            }
            "vtkLZMADataCompressor" => lzma_rs::xz_decompress(&mut block, &mut Bounded { output, room: size }).is_ok(),
            other => return Err(format!("the compressor `{other}` is unknown")),
        };
        if intact && output.len() - before == size { Ok(()) } else { Err("its compressed data is damaged".into()) }
    }

    fn payload(&self, mut bytes: &[u8], expected: usize) -> Result<Vec<u8>, String> {
        let mismatch =
            |announced: usize| format!("it announces {announced} bytes where the counts call for {expected}");
        let first = self.header_word(&mut bytes)?;
        if self.compressor.is_empty() {
            return if first == expected {
                bytes.get(..expected).map(<[u8]>::to_vec).ok_or(TRUNCATED.into())
            } else {
                Err(mismatch(first))
            };
        }
        let (blocks, size, last) = (first, self.header_word(&mut bytes)?, self.header_word(&mut bytes)?);
        let last = if last == 0 || blocks == 0 { size * blocks.min(1) } else { last };
        let announced = blocks.saturating_sub(1).saturating_mul(size).saturating_add(last);
        if announced != expected {
            return Err(mismatch(announced));
        }
        let mut sizes = bytes.split_off(..blocks.saturating_mul(self.header_width)).ok_or(TRUNCATED)?;
        let mut output = Vec::new();
        for block in 1..=blocks {
            let compressed = bytes.split_off(..self.header_word(&mut sizes)?).ok_or(TRUNCATED)?;
            self.inflate(compressed, if block == blocks { last } else { size }, &mut output)?;
        }
        Ok(output)
    }

    fn stored_bytes(&self, array: Node, expected: usize) -> Result<Vec<u8>, String> {
        if array.attribute("format") != Some("appended") {
            return self.payload(&decode_base64(inline_text(array).as_bytes())?, expected);
        }
        let offset: usize =
            array.attribute("offset").and_then(|offset| offset.trim().parse().ok()).ok_or("it has no valid offset")?;
        let end = self
            .offsets
            .iter()
            .find(|&&next| next > offset)
            .map_or(self.appended.len(), |&next| next.min(self.appended.len()));
        let stored = self.appended.get(offset..end).ok_or(TRUNCATED)?;
        if self.appended_is_raw {
            self.payload(stored, expected)
        } else {
            self.payload(&decode_base64(stored)?, expected)
        }
    }

    fn numbers(&self, array: Node, count: usize) -> Result<Vec<f64>, String> {
        if count == 0 {
            return Ok(Vec::new());
        } else if array.attribute("format").is_none_or(|format| format == "ascii") {
            let text = inline_text(array);
            let values = text
                .split_whitespace()
                .map(|word| word.parse().map_err(|_| format!("`{word}` is not a number")))
                .collect::<Result<Vec<f64>, _>>()?;
            return if values.len() == count {
                Ok(values)
            } else {
                Err(format!("it has {} numbers where the counts call for {count}", values.len()))
            };
        }
        let kind = array.attribute("type").unwrap_or("");
        let (family, bits) = kind.split_at(kind.find(|letter: char| letter.is_ascii_digit()).unwrap_or(0));
        let bits: usize = bits
            .parse()
            .ok()
            .filter(|bits| [8, 16, 32, 64].contains(bits))
            .ok_or_else(|| format!("its type `{kind}` is not a number's"))?;
        let value = |word: u64| match (family, bits) {
            ("Float", 32) => f32::from_bits(word as u32).into(),
            ("Float", _) => f64::from_bits(word),
            ("Int", _) => ((word << (64 - bits)) as i64 >> (64 - bits)) as f64,
            _ => word as f64,
        };
        Ok(self
            .stored_bytes(array, count * bits / 8)?
            .chunks(bits / 8)
            .map(|word| value(self.unsigned(word)))
            .collect())
    }

    /// An array that must hold `count` numbers.
    pub fn read(&self, array: Node, count: usize) -> Result<Vec<f64>, String> {
        self.numbers(array, count).map_err(|cause| {
            let line = array.document().text_pos_at(array.range().start).row;
            format!("line {line}, array `{}`: {cause}", array.attribute("Name").unwrap_or("Points"))
        })
    }
}

/// Without the text of `InformationKey` children.
fn inline_text(array: Node) -> String {
    array.children().filter(Node::is_text).filter_map(|child| child.text()).collect()
}
