//! An image's voxels as bytes and as numbers.

use super::Image;
use std::io::Read;

#[derive(Clone, Copy, PartialEq)]
pub enum Scalar {
    /// Each with its width in bytes.
    Unsigned(usize),
    Signed(usize),
    Real(usize),
}

impl Scalar {
    pub fn width(self) -> usize {
        let (Self::Unsigned(width) | Self::Signed(width) | Self::Real(width)) = self;
        width
    }

    pub fn read(self, bytes: &[u8], is_big_endian: bool) -> f64 {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bytes = bytes[..self.width()].iter();
        let bits = if is_big_endian { bytes.fold(0, push) } else { bytes.rfold(0, push) };
        match self {
            Self::Unsigned(_) => bits as f64,
            Self::Signed(width) => ((bits << (64 - 8 * width)) as i64 >> (64 - 8 * width)) as f64,
            Self::Real(4) => f32::from_bits(bits as u32).into(),
            Self::Real(_) => f64::from_bits(bits),
        }
    }
}

#[derive(Clone, Copy)]
pub enum Encoding {
    Raw,
    /// In gzip's frame, or zlib's.
    Deflated,
}

pub fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1f, 0x8b])
}

pub fn inflating(stored: &[u8]) -> Box<dyn Read + '_> {
    match is_gzip(stored) {
        true => Box::new(flate2::read::MultiGzDecoder::new(stored)),
        false => Box::new(flate2::read::ZlibDecoder::new(stored)),
    }
}

/// Memory is taken only as the data come, whatever the header claims.
pub fn unpack(stored: &[u8], encoding: Encoding, skip: Option<usize>, length: usize) -> Result<Vec<u8>, String> {
    /// What may follow the voxels and still be read, so that the stream's checksum is reached.
    const MOST_AFTER: u64 = 1 << 20;
    let (mut reader, skip): (Box<dyn Read>, _) = match encoding {
        Encoding::Raw => (Box::new(stored), skip.unwrap_or(stored.len().saturating_sub(length))),
        Encoding::Deflated => (inflating(stored), skip.unwrap_or(0)),
    };
    let (mut bytes, damaged) = (Vec::new(), |cause| format!("the voxels are damaged or cut short: {cause}"));
    let pass_over = |reader: &mut dyn Read, count: u64| std::io::copy(&mut reader.take(count), &mut std::io::sink());
    pass_over(&mut reader, (skip as u64).min(super::MOST_BYTES)).map_err(damaged)?;
    reader.by_ref().take(length as u64).read_to_end(&mut bytes).map_err(damaged)?;
    if bytes.len() < length {
        return Err(format!("the file is cut short: its voxels take {length} bytes, and it has {}", bytes.len()));
    }
    match pass_over(&mut reader, MOST_AFTER) {
        // Bytes after a whole gzip stream look like a second one with a bad header.
        Err(cause) if cause.to_string().contains("header") => Ok(bytes),
        other => other.map(|_| bytes).map_err(damaged),
    }
}

impl Image {
    pub(super) fn voxel_count(&self) -> usize {
        self.header.size.iter().product()
    }

    pub(super) fn value(&self, voxel: usize, layer: usize) -> f64 {
        let header = &self.header;
        let place =
            if header.is_interleaved { voxel * header.layers + layer } else { layer * self.voxel_count() + voxel };
        header.scalar.read(&self.bytes[place * header.scalar.width()..], header.is_big_endian) * header.slope
            + header.intercept
    }
}
