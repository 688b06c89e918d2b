//! Waveform tables as people save them: SimVascular `.flow` files, CSV and plain text.

use crate::input::waveforms::heading::{Measure, Mentions};
use serde::{Deserialize, Serialize};

pub const MOST_BYTES: u64 = 16 << 20;
const MOST_REMARKS: usize = 200;
const LONGEST_TEXT: usize = 500;
const SUMMARIES: &str =
    "total totals sum summe somme mean average avg mittelwert moyenne min minimum max maximum sd std";

/// A column by its number, from 1, or by its heading.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged, expecting = "a column number or a quoted heading")]
pub enum Column {
    Number(usize),
    Heading(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub line: usize,
    pub time: f64,
    pub value: f64,
}

#[derive(Default)]
pub struct Table {
    /// In the file's order.
    pub samples: Vec<Sample>,
    /// Of the time and the value; empty where the file has none.
    pub headings: [String; 2],
    /// Its other lines of text.
    pub remarks: Vec<String>,
    pub notes: Vec<String>,
}

#[derive(Default)]
pub struct Row {
    pub line: usize,
    pub cells: Vec<String>,
    /// Of a workbook's cells that hold numbers, and no text.
    pub stored: Vec<Option<f64>>,
}

/// A space stands for any run of blanks.
pub fn split(line: &str, separator: char) -> Vec<String> {
    let mut quoted = false;
    let separates = |letter: char| {
        quoted ^= letter == '"';
        !quoted && (letter == separator || (separator == ' ' && letter == '\t'))
    };
    let cells = line.split(separates).filter(|cell| separator != ' ' || !cell.is_empty());
    cells.map(|cell| cell.trim().trim_matches(['"', '\'']).trim().replace('−', "-")).collect()
}

/// Whether a cell is a number under some convention.
fn looks_numeric(cell: &str) -> bool {
    !cell.ends_with(',')
        && !cell.starts_with(',')
        && cell.replace([',', '.'], "").parse::<f64>().is_ok()
        && cell.contains(|c: char| c.is_ascii_digit())
}

impl Row {
    fn stored(&self, column: usize) -> Option<f64> {
        self.stored.get(column).copied().flatten()
    }

    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| looks_numeric(cell)).count()
    }

    /// A row of totals or the like, below a table.
    fn is_summary(&self) -> bool {
        let label = self.cells.iter().find(|cell| !cell.is_empty()).map_or(String::new(), |cell| cell.to_lowercase());
        let word = label.split(|letter: char| !letter.is_alphabetic()).next().unwrap_or("");
        SUMMARIES.split(' ').any(|known| known == word)
    }

    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

/// What spreadsheets and scripts leave in place of a number.
fn is_placeholder(text: &str) -> bool {
    let text = text.to_lowercase();
    ["", "nan", "inf", "infinity", "n/a", "na", "null"].contains(&text.trim_start_matches('-'))
        || ["#div/0", "#n/a", "#value!", "#ref!", "#num!", "#name?"].iter().any(|error| text.starts_with(error))
}

fn is_comment(line: &str) -> bool {
    ["#", "%", "//"].iter().any(|mark| line.starts_with(mark)) && !is_placeholder(line)
}

/// Splits by the separator that gives the most rows of numbers. The comma comes last, since it may be a decimal one.
fn rows(text: &str) -> (char, Vec<Row>) {
    let rows_by = |separator: char| -> Vec<Row> {
        let lines = (1..).zip(text.lines()).filter(|(_, line)| !is_comment(line.trim_start()));
        lines
            .map(|(line, text)| Row { line, cells: split(text, separator), ..Row::default() })
            .filter(|row| row.cells.iter().any(|cell| !cell.is_empty()))
            .collect()
    };
    let candidates = [',', ' ', '|', '\t', ';'].into_iter().map(|separator| (separator, rows_by(separator)));
    candidates.max_by_key(|(_, rows)| rows.iter().filter(|row| row.numbers() >= 2).count()).unwrap_or_default()
}

/// Reads a number whose other mark, if any, groups thousands.
fn number(cell: &str, decimal: Decimal) -> Option<f64> {
    let (mark, grouping) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = cell.split_once(mark).unwrap_or((cell, ""));
    let mut groups = whole.trim_start_matches(['-', '+']).split(grouping);
    let first = groups.next()?;
    let grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && group.bytes().all(|b| b.is_ascii_digit()));
    if fraction.contains(grouping) || (whole.contains(grouping) && !grouped) {
        return None;
    }
    cell.replace(grouping, "").replace(mark, ".").parse().ok().filter(|number: &f64| number.abs() < 1e30)
}

/// The mark under which more cells can be read. A tie is refused where it matters.
fn detect_decimal(rows: &[Row], columns: [usize; 2]) -> Result<Decimal, String> {
    let cells = || {
        let all = rows.iter().flat_map(|row| columns.map(|column| (row, column)));
        all.filter(|(row, column)| row.stored(*column).is_none()).map(|(row, column)| (row.line, row.cell(column)))
    };
    let readable = |decimal| cells().filter(|cell| number(cell.1, decimal).is_some()).count();
    let (point, comma) = (readable(Decimal::Point), readable(Decimal::Comma));
    let decimal = if comma > point { Decimal::Comma } else { Decimal::Point };
    let grouping = if decimal == Decimal::Point { ',' } else { '.' };
    let proven = cells().any(|cell| cell.1.contains(',') && cell.1.contains('.'));
    match cells().find(|cell| !proven && cell.1.contains(grouping) && number(cell.1, decimal).is_some()) {
        Some((line, cell)) => Err(format!(
            "line {line}: in `{cell}` the `{grouping}` may mark decimals or thousands; set `decimal: Point` or `decimal: Comma`"
        )),
        None => Ok(decimal),
    }
}

fn choose_columns(chosen: Option<&(Column, Column)>, titles: &[Row], data: &[Row]) -> Result<[usize; 2], String> {
    let width = data.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let headings = || titles.last().map_or(String::new(), |row| format!(" ({})", row.cells.join(", ")));
    let Some((time, value)) = chosen else {
        let mut numeric: Vec<usize> =
            (0..width).filter(|&column| data.iter().any(|row| looks_numeric(row.cell(column)))).collect();
        let heading = |column: usize| titles.last().map_or(String::new(), |row| row.cell(column).to_lowercase());
        numeric.sort_by_key(|&column| {
            !matches!(heading(column).split(|c: char| !c.is_alphabetic()).next(), Some("t" | "time"))
        });
        return numeric.try_into().map_err(|numeric: Vec<usize>| {
            format!(
                "there are {} columns of numbers{}; choose two, as in `columns: (1, 2)`. If commas mark decimals as well as columns, save with semicolons",
                numeric.len(),
                headings()
            )
        });
    };
    let find = |column: &Column| match column {
        Column::Number(number) if (1..=width).contains(number) => Ok(number - 1),
        Column::Number(number) => Err(format!("there is no column {number}; they count from 1 to {width}")),
        Column::Heading(name) => {
            let found = titles
                .iter()
                .rev()
                .find_map(|row| row.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name.trim())));
            found.ok_or_else(|| format!("no column is headed `{name}`{}", headings()))
        }
    };
    Ok([find(time)?, find(value)?])
}

/// Drops the `rows harmonics` line with which one SimVascular dialect begins.
fn drop_count_header(samples: &mut Vec<Sample>, first: &Row) -> Result<(), String> {
    let (head, rest) = (samples[0], &samples[1..]);
    let counts = first
        .cells
        .iter()
        .filter(|cell| !cell.is_empty())
        .all(|cell| cell.trim_end_matches(".0").bytes().all(|b| b.is_ascii_digit()));
    let descending = rest.len() > 1 && rest.windows(2).all(|pair| pair[0].time > pair[1].time);
    if !counts || rest.is_empty() || head.time <= rest[0].time || descending {
        return Ok(());
    }
    if head.time != rest.len() as f64 {
        return Err(format!("line {} announces {} rows, but {} follow", head.line, head.time, rest.len()));
    }
    samples.remove(0);
    Ok(())
}

/// The headings of the two columns, and the other lines of text. A last comment may serve as the headings, and a line
/// that does not split as the numbers do heads both columns.
fn describe(text: &str, separator: char, data: &[Row], columns: [usize; 2]) -> Table {
    let filled = |row: &Row| row.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    let lines = || (1..).zip(text.lines()).filter(|(_, line)| line.contains(char::is_alphabetic));
    let mut before: Vec<&str> =
        lines().take_while(|line| line.0 < data[0].line).map(|line| line.1.trim_end()).collect();
    let (mut headings, width) = ([String::new(), String::new()], filled(&data[0]));
    for round in 0..2 {
        let Some(&line) = before.last() else { break };
        let bare = line.trim_start_matches(['#', '%', '/']);
        let is_prose = is_comment(line.trim_start()) && Mentions::in_text(bare, true).has_number;
        let as_row = |separator: char| Row { cells: split(bare, separator), ..Row::default() };
        let aligned = [separator, ',', ';', '\t'].into_iter().map(as_row).find(|row| filled(row) == width);
        let is_sentence = separator == ' ' && is_comment(line.trim_start()) && width == 2;
        match aligned.filter(|_| !is_prose && !is_sentence && (round == 0 || !is_comment(line.trim_start()))) {
            Some(row) => (0..2).for_each(|k| headings[k] = format!("{} {}", row.cell(columns[k]), headings[k])),
            None if round == 0 && !is_prose && names_time(bare) && width == 2 => headings = [bare.into(), bare.into()],
            None => break,
        }
        before.pop();
        if headings[0] == headings[1] {
            break;
        }
    }
    let later = lines().filter(|(number, line)| {
        *number > data[data.len() - 1].line || (*number > data[0].line && is_comment(line.trim_start()))
    });
    let remarks = before.into_iter().chain(later.map(|line| line.1)).take(MOST_REMARKS);
    Table {
        headings,
        remarks: remarks.map(|line| line.chars().take(LONGEST_TEXT).collect()).collect(),
        ..Table::default()
    }
}

/// Whether a line begins as a heading of times does.
fn names_time(line: &str) -> bool {
    let first = line.split(|letter: char| !letter.is_alphabetic()).find(|word| !word.is_empty()).unwrap_or("");
    let named = Mentions::in_text(first, true).quantities;
    first.eq_ignore_ascii_case("t") || named.contains(&Measure::Time) || named.contains(&Measure::Count)
}

pub fn parse(text: &str, chosen: Option<&(Column, Column)>, decimal: Option<Decimal>) -> Result<Table, String> {
    let (separator, rows) = rows(text);
    of_rows(&rows, text, separator, chosen, decimal)
}

/// A sheet's rows that are not empty, in order.
pub fn of_cells(
    mut rows: Vec<Row>,
    chosen: Option<&(Column, Column)>,
    decimal: Option<Decimal>,
) -> Result<Table, String> {
    // The headings and remarks are read from this.
    let (mut text, mut line) = (String::new(), 1);
    for row in &rows {
        text += &("\n".repeat(row.line - line) + &row.cells.join("\t"));
        line = row.line;
    }
    rows.retain(|row| !row.cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| is_comment(cell)));
    of_rows(&rows, &text, '\t', chosen, decimal)
}

fn of_rows(
    rows: &[Row],
    text: &str,
    separator: char,
    chosen: Option<&(Column, Column)>,
    decimal: Option<Decimal>,
) -> Result<Table, String> {
    let is_data =
        |row: &Row| row.numbers() >= 2 && row.cells.iter().filter(|cell| !cell.is_empty()).count() <= 2 * row.numbers();
    // A sheet's title may hold numbers too, as in `Patient | 12 | Pulse | 75`.
    let is_title = |row: &Row| {
        let names = row.cells.iter().zip(row.cells.iter().skip(1)).filter(|(cell, next)| {
            cell.starts_with(char::is_alphabetic) && !is_placeholder(cell) && looks_numeric(next)
        });
        !row.stored.is_empty() && names.count() == row.numbers()
    };
    let first = rows
        .iter()
        .position(|row| is_data(row) && !is_title(row))
        .or(rows.iter().position(is_data))
        .ok_or("no row has two numbers, a time and a value")?;
    let end = rows.iter().rposition(|row| is_data(row) && !row.is_summary()).map_or(first, |last| last + 1);
    let (titles, data) = (&rows[..first], &rows[first..end]);
    let columns = choose_columns(chosen, titles, data)?;
    let decimal = decimal.map_or_else(|| detect_decimal(data, columns), Ok)?;
    let sample = |row: &Row| {
        let read = |column: usize| {
            row.stored(column).or(number(row.cell(column), decimal)).ok_or_else(|| {
                format!("line {}: `{}` in column {} is not a number", row.line, row.cell(column), column + 1)
            })
        };
        Ok(Sample { line: row.line, time: read(columns[0])?, value: read(columns[1])? })
    };
    // A row at either end may be damaged data rather than a title or a footer.
    let is_damaged = |row: &&Row| {
        let [time, value] = columns.map(|column| row.cell(column));
        let has_time = time.contains(char::is_numeric) && time.chars().all(|c| c.is_numeric() || "+-.,eE".contains(c));
        has_time || (looks_numeric(value) && (is_placeholder(time) || time.ends_with(char::is_numeric)))
    };
    for row in titles
        .last()
        .into_iter()
        .chain(rows.get(end))
        .filter(|row| !is_title(row) || row.numbers() < 2)
        .filter(is_damaged)
    {
        sample(row)?;
    }
    let mut samples = data.iter().map(sample).collect::<Result<Vec<_>, String>>()?;
    drop_count_header(&mut samples, &data[0])?;
    let doubtful = titles.last().filter(|row| looks_numeric(row.cell(columns[1])));
    let notes = doubtful.map(|row| format!("line {} is taken as a title", row.line)).into_iter();
    let notes =
        notes.chain(rows.get(end).map(|row| format!("the text from line {} on is ignored", row.line))).collect();
    Ok(Table { samples, notes, ..describe(text, separator, data, columns) })
}
