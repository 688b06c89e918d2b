//! SimVascular's `rcrt.dat`: the most rows of any table; then for each outlet its rows, perhaps its name, Rp, C and Rd,
//! and the rows of time and distal pressure.

use super::fortran_numbers;

pub const MOST_BYTES: u64 = 1 << 20;

/// In the file's units.
#[derive(Debug, PartialEq)]
pub struct Outlet {
    pub name: Option<String>,
    pub proximal: f64,
    pub capacitance: f64,
    pub distal: f64,
    pub distal_pressure: f64,
}

struct Line<'a> {
    number: usize,
    text: &'a str,
}

fn expect<const COUNT: usize>(line: Option<Line>, what: &str) -> Result<[f64; COUNT], String> {
    let line = line.ok_or_else(|| format!("the file ends where {what} should be"))?;
    let numbers = fortran_numbers(line.text).and_then(|numbers| numbers.try_into().ok());
    numbers.ok_or_else(|| format!("line {}: expected {what}, and found {:.40?}", line.number, line.text))
}

pub fn parse(text: &str) -> Result<Vec<Outlet>, String> {
    let uncommented = text.lines().map(|text| text.split(['#', '!']).next().unwrap_or("").trim());
    let lines = (1..).zip(uncommented).map(|(number, text)| Line { number, text });
    let (mut lines, mut outlets) = (lines.filter(|line| !line.text.is_empty()).peekable(), Vec::new());
    expect::<1>(lines.next(), "the most rows of a pressure table")?;
    while outlets.is_empty() || lines.peek().is_some() {
        let [rows] = expect(lines.next(), "an outlet's number of rows")?;
        let name = lines.next_if(|line| fortran_numbers(line.text).is_none()).map(|line| line.text.to_string());
        let [proximal] = expect(lines.next(), "the proximal resistance")?;
        let [capacitance] = expect(lines.next(), "the capacitance")?;
        let [distal] = expect(lines.next(), "the distal resistance")?;
        let [_, distal_pressure] = expect(lines.next(), "a time and a distal pressure")?;
        for _ in 1..rows as usize {
            if expect::<2>(lines.next(), "a time and a distal pressure")?[1] != distal_pressure {
                return Err(format!(
                    "the distal pressure of outlet {} varies in time, and must not",
                    outlets.len() + 1
                ));
            }
        }
        outlets.push(Outlet { name, proximal, capacitance, distal, distal_pressure });
    }
    Ok(outlets)
}
