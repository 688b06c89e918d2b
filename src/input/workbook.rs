//! One sheet of an `.xlsx` workbook, as text with tabs between its cells.

use crate::base::error::suggestion;
use crate::base::guard::guarded;
use calamine::{DataRef, Reader, Xlsx};
use std::io::{Cursor, Read};

/// Of all that the file holds, unzipped.
const MOST_BYTES: u64 = 64 << 20;
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 256;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("this is no .xlsx workbook, or it is damaged: {cause}")
}

/// By what really comes out, since the sizes that a file states may be false.
fn check_size(bytes: &[u8]) -> Result<(), String> {
    let (mut archive, mut total) = (zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?, 0);
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).map_err(damaged)?.take(MOST_BYTES + 1 - total);
        total += std::io::copy(&mut entry, &mut std::io::sink()).map_err(damaged)?;
        if total > MOST_BYTES {
            return Err(format!("unzipped, the workbook is larger than the limit of {} MiB", MOST_BYTES >> 20));
        }
    }
    Ok(())
}

/// Its lines have the numbers of the sheet's rows.
fn sheet_text(workbook: &mut Workbook, name: &str) -> Result<String, String> {
    let (mut cells, mut text, mut place) =
        (workbook.worksheet_cells_reader(name).map_err(damaged)?, String::new(), (0, 0));
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let content = match cell.get_value() {
            DataRef::Int(number) => number.to_string(),
            DataRef::Float(number) => format!("{number:?}"),
            DataRef::String(text) => text.clone(),
            DataRef::SharedString(text) => text.to_string(),
            DataRef::Error(error) => error.to_string(),
            DataRef::Empty => continue,
            _ => "a date, a time of day or a truth value".into(),
        };
        let (row, column) = cell.get_position();
        if row >= MOST_ROWS
            || column >= MOST_COLUMNS
            || text.len() as u64 > super::table::MOST_BYTES
            || (row, column) < place
        {
            return Err(format!(
                "the sheet `{name}` is out of order, or beyond the limits of {MOST_COLUMNS} columns and 16 MiB of text"
            ));
        }
        text += &"\n".repeat((row - place.0) as usize);
        text += &"\t".repeat((column - if row == place.0 { place.1 } else { 0 }) as usize);
        text += &content.replace(['\t', '\n', '\r', '"'], " ");
        place = (row, column);
    }
    Ok(text)
}

/// Without a name, the only sheet with a table of numbers.
pub fn text(bytes: &[u8], sheet: Option<&str>) -> Result<String, String> {
    let read = || {
        check_size(bytes)?;
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
        let worksheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
        let names: Vec<String> = worksheets.map(|sheet| sheet.name.clone()).take(100).collect();
        if let Some(wanted) = sheet {
            let name = names.iter().find(|name| name.eq_ignore_ascii_case(wanted));
            return sheet_text(
                &mut workbook,
                name.ok_or_else(|| format!("there is no sheet `{wanted}`; {}", suggestion(wanted, &names)))?,
            );
        }
        let mut found: Option<(&String, String)> = None;
        for name in &names {
            let text = sheet_text(&mut workbook, name)?;
            if super::table::has_rows_of_numbers(&text)
                && let Some((first, _)) = found.replace((name, text))
            {
                return Err(format!(
                    "the sheets `{first}` and `{name}` both hold numbers; choose one, as in `sheet: {first:?}`"
                ));
            }
        }
        Ok(found.map_or(String::new(), |found| found.1))
    };
    guarded(read).map_err(damaged)?
}
