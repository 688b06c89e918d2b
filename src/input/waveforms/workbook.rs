//! One sheet of an `.xlsx` workbook, cell by cell.

use crate::base::error::suggestion;
use crate::base::guard::guarded;
use crate::input::waveforms::table::Row;
use calamine::{DataRef, Reader, Xlsx};
use std::io::{Cursor, Read};

/// Of all that the file holds, unzipped.
const MOST_BYTES: u64 = 64 << 20;
const MOST_ROWS: usize = 1 << 20;
const MOST_COLUMNS: usize = 256;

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

fn sheet_rows(workbook: &mut Workbook, name: &str) -> Result<Vec<Row>, String> {
    let (mut cells, mut rows, mut size) =
        (workbook.worksheet_cells_reader(name).map_err(damaged)?, Vec::<Row>::new(), 0);
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (text, stored) = match cell.get_value() {
            DataRef::Int(number) => (number.to_string(), Some(*number as f64)),
            DataRef::Float(number) => (format!("{number:?}"), Some(*number).filter(|number| number.abs() < 1e30)),
            DataRef::String(text) => (text.clone(), None),
            DataRef::SharedString(text) => (text.to_string(), None),
            DataRef::Error(error) => (error.to_string(), None),
            DataRef::Empty => continue,
            _ => ("a date, a time of day or a truth value".into(), None),
        };
        let text = text.replace(['\t', '\n', '\r', '"'], " ").trim().trim_start_matches('\'').replace('−', "-");
        let (line, column) = (cell.get_position().0 as usize + 1, cell.get_position().1 as usize);
        if text.is_empty() {
            continue;
        }
        if rows.last().is_none_or(|row| row.line < line) {
            rows.push(Row { line, ..Row::default() });
        }
        let row = rows.last_mut().filter(|row| row.line == line && row.cells.len() <= column);
        size += text.len() + column + 1 - row.as_ref().map_or(0, |row| row.cells.len());
        let is_within =
            line <= MOST_ROWS && column < MOST_COLUMNS && size as u64 <= crate::input::waveforms::table::MOST_BYTES;
        let row = row.filter(|_| is_within).ok_or_else(|| {
            format!(
                "the sheet `{name}` is out of order, or beyond the limits of {MOST_COLUMNS} columns and 16 MiB of text"
            )
        })?;
        row.cells.resize(column, String::new());
        row.stored.resize(column, None);
        row.cells.push(text);
        row.stored.push(stored);
    }
    Ok(rows)
}

/// Without a name, those of the only visible sheet with a table of numbers.
pub fn rows(bytes: &[u8], sheet: Option<&str>) -> Result<Vec<Row>, String> {
    let read = || {
        check_size(bytes)?;
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
        let worksheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
        let offered = worksheets.filter(|own| sheet.is_some() || own.visible == calamine::SheetVisible::Visible);
        let names: Vec<String> = offered.map(|sheet| sheet.name.clone()).take(100).collect();
        if let Some(wanted) = sheet {
            let name = names.iter().find(|name| name.eq_ignore_ascii_case(wanted));
            return sheet_rows(
                &mut workbook,
                name.ok_or_else(|| format!("there is no sheet `{wanted}`; {}", suggestion(wanted, &names)))?,
            );
        }
        let mut found: Option<(&String, Vec<Row>)> = None;
        for name in &names {
            let rows = sheet_rows(&mut workbook, name)?;
            if rows.iter().filter(|row| row.numbers() >= 2).count() >= 2
                && let Some((first, _)) = found.replace((name, rows))
            {
                return Err(format!(
                    "the sheets `{first}` and `{name}` both hold numbers; choose one, as in `sheet: {first:?}`"
                ));
            }
        }
        Ok(found.map_or(Vec::new(), |found| found.1))
    };
    guarded(read).map_err(damaged)?
}
