//! Holds a table's headings and comments against the quantity and units that the case gives it.

use crate::input::waveforms::heading::{Measure, Mentions, Unit};
use crate::input::waveforms::table::Table;

/// Without a unit, a longer period is more likely milliseconds than seconds.
const LONGEST_PLAUSIBLE_PERIOD: f64 = 20.0;

fn agree(first: Unit, second: Unit) -> bool {
    first.measure == second.measure && (first.size / second.size - 1.0).abs() < 1e-4
}

enum Verdict {
    Agrees,
    Doubtful,
    Contradicts,
}

fn judge_values(found: &Mentions, stated: Unit) -> Verdict {
    let of_values = |measure: &Measure| ![Measure::Time, Measure::Count].contains(measure);
    let units: Vec<Unit> = found.units.iter().copied().filter(|unit| of_values(&unit.measure)).collect();
    let others: Vec<&Measure> =
        found.quantities.iter().filter(|&named| of_values(named) && *named != stated.measure).collect();
    let (is_named, is_confirmed) =
        (found.quantities.contains(&stated.measure), units.iter().any(|&unit| agree(unit, stated)));
    if is_confirmed {
        if found.has_number || units.iter().any(|&unit| unit.measure == stated.measure && !agree(unit, stated)) {
            Verdict::Doubtful
        } else {
            Verdict::Agrees
        }
    } else if !units.is_empty() || (!is_named && !others.is_empty()) {
        Verdict::Contradicts
    } else if others.iter().any(|&&other| other != Measure::Other)
        || (!is_named && found.symbols.iter().any(|&symbol| symbol != stated.measure))
    {
        Verdict::Doubtful
    } else {
        Verdict::Agrees
    }
}

/// What a case says of a table.
pub struct Stated<'a> {
    pub unit: Unit,
    /// The quantity and the unit, as a message gives them.
    pub words: &'a str,
    pub time_unit: Option<f64>,
}

/// The size of the time's unit, and what to warn of.
pub struct Reading {
    pub seconds: f64,
    pub warnings: Vec<String>,
}

fn time_units(text: &str) -> Vec<f64> {
    Mentions::in_text(text, true)
        .units
        .iter()
        .filter(|unit| unit.measure == Measure::Time)
        .map(|unit| unit.size)
        .collect()
}

fn seconds(heading: &str, stated: Option<f64>, span: f64) -> Result<f64, String> {
    let found = Mentions::in_text(heading, true);
    let is_other = found.quantities.contains(&Measure::Count)
        || (!found.quantities.is_empty()
            && !found.quantities.contains(&Measure::Time)
            && !heading.to_lowercase().split(|letter: char| !letter.is_alphabetic()).any(|word| word == "t"));
    match (stated, time_units(heading).first()) {
        (Some(stated), Some(headed)) if (stated / headed - 1.0).abs() > 1e-9 => {
            Err(format!("the heading `{heading}` contradicts `time_unit`"))
        }
        (Some(unit), _) | (_, Some(&unit)) => Ok(unit),
        _ if is_other => Err(format!(
            "the heading `{heading}` is not that of a time; choose other `columns`, or give the time between two counts, as in `time_unit: \"40 ms\"`"
        )),
        _ if span > LONGEST_PLAUSIBLE_PERIOD => {
            Err(format!("the table's times span {span}; set `time_unit` to \"ms\" or \"s\""))
        }
        _ => Ok(1.0),
    }
}

/// A heading that contradicts the case is refused. Other text may speak of anything, and is only warned of.
pub fn read(table: &Table, stated: &Stated, span: f64) -> Result<Reading, String> {
    let ([time, value], words) = (table.headings.each_ref().map(|heading| heading.trim()), stated.words);
    let (found, mut warnings) = (Mentions::in_text(value, time == value), Vec::new());
    let doubt = |text: &str| format!("the file says `{:.80}`; make sure that it holds {words}", text.trim());
    match judge_values(&found, stated.unit) {
        Verdict::Contradicts => {
            return Err(format!(
                "the heading `{value}` contradicts the case, which reads {words}; correct one of them"
            ));
        }
        Verdict::Doubtful => warnings.push(doubt(value)),
        Verdict::Agrees => {
            warnings.extend((found.has_strange_brackets && found.units.is_empty()).then(|| doubt(value)))
        }
    }
    let seconds = seconds(time, stated.time_unit, span)?;
    let in_time = Mentions::in_text(time, true);
    if stated.time_unit.is_none()
        && time != value
        && (in_time.has_number || (in_time.has_strange_brackets && in_time.units.is_empty()))
    {
        warnings.push(format!("the times under `{time}` are read in units of {seconds} s"));
    }
    for remark in &table.remarks {
        let found = Mentions { has_number: false, symbols: Vec::new(), ..Mentions::in_text(remark, true) };
        let times = time_units(remark);
        if !matches!(judge_values(&found, stated.unit), Verdict::Agrees) {
            warnings.push(doubt(remark));
        } else if found.quantities.contains(&Measure::Time) && !times.is_empty() && !times.contains(&seconds) {
            warnings
                .push(format!("the file says `{:.80}`, and its times are read in units of {seconds} s", remark.trim()));
        }
    }
    warnings.truncate(5);
    Ok(Reading { seconds, warnings })
}
