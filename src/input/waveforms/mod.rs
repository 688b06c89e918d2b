//! Reads a waveform in whatever supported form it comes.

pub mod fourier;
pub mod heading;
pub mod table;
pub mod workbook;

use crate::base::error::{Error, Result};
use crate::input::{decode, read_bytes};
use std::path::Path;
use table::{Column, Decimal, Table};

/// What a case may say to settle how a file is read.
#[derive(Clone, Copy, Default)]
pub struct Choices<'a> {
    pub columns: Option<&'a (Column, Column)>,
    pub decimal: Option<Decimal>,
    pub sheet: Option<&'a str>,
}

pub fn parse(bytes: &[u8], extension: &str, Choices { columns, decimal, sheet }: Choices) -> Result<Table, String> {
    let foreign = |format: &str| Err(format!("this is {format}, which is not read; save the table as .xlsx or .csv"));
    match (bytes, extension) {
        ([0xd0, 0xcf, 0x11, 0xe0, ..], _) => foreign("an old or encrypted Excel workbook"),
        (_, "ods" | "xlsb" | "numbers") => foreign(&format!("a .{extension} spreadsheet")),
        _ if bytes.starts_with(b"MATLAB 5") || bytes.starts_with(b"MATLAB 7") => foreign("a MATLAB file"),
        _ if bytes.starts_with(b"\x93NUMPY") => foreign("a NumPy file"),
        ([b'P', b'K', 3, 4, ..], _) => table::of_cells(workbook::rows(bytes, sheet)?, columns, decimal),
        _ if sheet.is_some() => Err("`sheet` is for .xlsx workbooks, and this is none".into()),
        (_, "fcs") => fourier::parse(&decode(bytes)),
        _ => table::parse(&decode(bytes), columns, decimal),
    }
}

pub fn read(path: &Path, choices: Choices) -> Result<Table> {
    parse(&read_bytes(path, table::MOST_BYTES)?, &crate::input::extension(path), choices)
        .map_err(|cause| Error::in_file(path, cause))
}
