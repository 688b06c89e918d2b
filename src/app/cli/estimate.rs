//! `tunica estimate`.

use crate::app::meter::Meter;
use crate::app::output::{Folder, Table};
use crate::base::error::{Error, Result};
use crate::base::figures::Figures;
use crate::case::Case;
use crate::case::units::MMHG;
use crate::simulation::estimate::Estimate;
use crate::{say, show};
use std::path::Path;

pub fn write(case: &Case, path: &Path) -> Result<()> {
    if path.join(Folder::CASE).exists() {
        return Err(Error::in_file(path, "the folder holds a run's results; choose another --out"));
    }
    let meter = Meter::start();
    let estimate = Estimate::of(case, &|note| meter.say(&note))?;
    drop(meter);
    let (folder, columns) = (
        Folder::claim(path)?,
        estimate.ends.iter().flat_map(|end| ["flow", "pressure"].map(|own| format!("{end}.{own}"))),
    );
    let mut table = Table::open(
        &folder.path.join("probes.csv"),
        &["time".into()].into_iter().chain(columns).collect::<Vec<_>>(),
        None,
    )?;
    estimate.rows.iter().try_for_each(|row| table.add_row(row.iter().copied()))?;
    let last = &estimate.rows[estimate.rows.len() - estimate.last_beat..];
    show!("{:<20}{:>18}{:>12}{:>12}{:>12}", "end", "outflow, mL/s", "systolic", "diastolic", "mean, mmHg");
    for (number, end) in estimate.ends.iter().enumerate() {
        let column = |offset: usize, unit: f64| last.iter().map(move |row| row[2 * number + offset] / unit);
        let [flow, mean] = [column(1, 1e-6), column(2, MMHG)].map(|values| values.sum::<f64>() / last.len() as f64);
        let [high, low] = [column(2, MMHG).fold(f64::MIN, f64::max), column(2, MMHG).fold(f64::MAX, f64::min)];
        show!("{end:<20}{:>18}{high:>12.1}{low:>12.1}{mean:>12.1}", Figures(flow));
    }
    say!(
        "wrote {}. It is an estimate on the centrelines; `tunica run` solves the flow",
        path.join("probes.csv").display()
    );
    Ok(())
}
