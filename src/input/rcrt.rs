//! SimVascular's `rcrt.dat`: the most rows of any table; then for each outlet its rows, perhaps its name, Rp, C and Rd,
//! and the rows of time and distal pressure.

use crate::input::fortran_numbers;
use crate::physics::signal::Knot;

pub const MOST_BYTES: u64 = 1 << 20;

/// In the file's units.
#[derive(Debug)]
pub struct Outlet {
    pub name: Option<String>,
    pub proximal: f64,
    pub capacitance: f64,
    pub distal: f64,
    pub distal_pressure: Vec<Knot>,
}

pub(super) struct Line<'a> {
    number: usize,
    text: &'a str,
}

pub(super) fn expect<const COUNT: usize>(line: Option<Line>, what: &str) -> Result<[f64; COUNT], String> {
    let line = line.ok_or_else(|| format!("the file ends where {what} should be"))?;
    let numbers = fortran_numbers(line.text).and_then(|numbers| numbers.try_into().ok());
    numbers.ok_or_else(|| format!("line {}: expected {what}, and found {:.40?}", line.number, line.text))
}

/// Without comments and blank lines.
pub(super) fn lines(text: &str) -> impl Iterator<Item = Line<'_>> {
    let uncommented = text.lines().map(|text| text.split(['#', '!']).next().unwrap_or("").trim());
    (1..).zip(uncommented).map(|(number, text)| Line { number, text }).filter(|line| !line.text.is_empty())
}

pub fn parse(text: &str) -> Result<Vec<Outlet>, String> {
    let (mut lines, mut outlets) = (lines(text).peekable(), Vec::new());
    expect::<1>(lines.next(), "the most rows of a pressure table")?;
    while outlets.is_empty() || lines.peek().is_some() {
        let [rows] = expect(lines.next(), "an outlet's number of rows")?;
        let name = lines.next_if(|line| fortran_numbers(line.text).is_none()).map(|line| line.text.to_string());
        let [proximal] = expect(lines.next(), "the proximal resistance")?;
        let [capacitance] = expect(lines.next(), "the capacitance")?;
        let [distal] = expect(lines.next(), "the distal resistance")?;
        let row = |_| expect(lines.next(), "a time and a distal pressure").map(|[time, value]| Knot { time, value });
        let distal_pressure: Vec<Knot> = (0..(rows as usize).max(1)).map(row).collect::<Result<_, _>>()?;
        let varies = distal_pressure.iter().any(|knot| knot.value != distal_pressure[0].value);
        if varies && !distal_pressure.is_sorted_by(|a, b| a.time < b.time) {
            return Err(format!("the times of outlet {} do not rise", outlets.len() + 1));
        }
        outlets.push(Outlet { name, proximal, capacitance, distal, distal_pressure });
    }
    Ok(outlets)
}
