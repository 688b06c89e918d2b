//! A run's main results, spelt out and in clinical units.

use super::output::Summary;
use crate::case::units::MMHG;

pub struct Headline {
    /// As in `beats.csv`.
    pub column: String,
    pub label: String,
    pub unit: &'static str,
    pub value: f64,
    /// Whether it belongs in a short table.
    pub is_main: bool,
}

struct Term {
    name: &'static str,
    label: &'static str,
    unit: &'static str,
    scale: f64,
}

const fn term(name: &'static str, label: &'static str, unit: &'static str, scale: f64) -> Term {
    Term { name, label, unit, scale }
}

const MAIN: [Term; 15] = [
    term("mean_drop", "mean pressure drop", "mmHg", 1.0 / MMHG),
    term("greatest_drop", "peak pressure drop", "mmHg", 1.0 / MMHG),
    term("ratio", "ratio of mean pressures, which at hyperaemia is the fractional flow reserve (FFR)", "", 1.0),
    term("volume", "volume", "mm³", 1e9),
    term("neck_area", "area of the neck", "mm²", 1e6),
    term("neck_inflow", "flow in through the neck", "mL/s", 1e6),
    term("tawss", "time-averaged wall shear stress (TAWSS)", "Pa", 1.0),
    term("relative_tawss", "TAWSS over that of the parent vessel", "", 1.0),
    term("osi", "oscillatory shear index (OSI)", "", 1.0),
    term("low_shear_share", "share of the area with low shear", "%", 100.0),
    term("mean_age", "mean age of the blood", "s", 1.0),
    term("stress_99", "wall stress that 99 % stays below", "kPa", 1e-3),
    term("distension", "change of diameter in a beat", "%", 100.0),
    term("wave_speed", "pulse wave speed", "m/s", 1.0),
    term("viscous_loss", "viscous loss", "mW", 1e3),
];

const FURTHER: [Term; 18] = [
    term("area", "area of the wall", "mm²", 1e6),
    term("height", "height", "mm", 1e3),
    term("volume_change", "change of volume in a beat", "mm³", 1e9),
    term("parent_tawss", "TAWSS of the parent vessel", "Pa", 1.0),
    term("relative_osi", "OSI over that of the parent vessel", "", 1.0),
    term("high_shear_share", "share of the area with high shear", "%", 100.0),
    term("peak_shear", "peak wall shear stress", "Pa", 1.0),
    term("transverse_shear", "transverse wall shear stress", "Pa", 1.0),
    term("shear_time_gradient", "time gradient of the wall shear stress", "Pa/s", 1.0),
    term("peak_pressure", "peak pressure", "mmHg", 1.0 / MMHG),
    term("greatest_stress", "greatest wall stress (von Mises)", "kPa", 1e-3),
    term("greatest_strain", "greatest wall strain", "%", 100.0),
    term("strain_99", "wall strain that 99 % stays below", "%", 100.0),
    term("kinetic_energy", "kinetic energy", "mJ", 1e3),
    term("fluctuating_energy", "kinetic energy that differs from beat to beat", "mJ", 1e3),
    term("helicity", "helicity", "cm⁴/s²", 1e8),
    term("helicity_intensity", "helicity's magnitude", "cm⁴/s²", 1e8),
    term("parent_osi", "OSI of the parent vessel", "", 1.0),
];

/// Drops and zones first, and then the whole vessel.
pub fn of(summary: &Summary) -> Vec<Headline> {
    let mut values = summary.results.clone();
    let mut pressures = Vec::new();
    if let Some(beat) = summary.beats.last() {
        values.extend([("tawss".into(), beat.tawss), ("osi".into(), beat.osi)]);
        let inlet =
            summary.boundaries.iter().zip(&beat.boundaries).min_by(|a, b| a.1.mean_flow.total_cmp(&b.1.mean_flow));
        if let Some((name, means)) = inlet {
            let of_inlet =
                [("greatest", "systolic", means.greatest_pressure), ("least", "diastolic", means.least_pressure)];
            pressures.extend(of_inlet.map(|(column, label, value)| Headline {
                column: format!("{name}.{column}_pressure"),
                label: format!("{name}: {label} pressure"),
                unit: "mmHg",
                value: value / MMHG,
                is_main: true,
            }));
        }
    }
    let mut owners: Vec<&str> = values.keys().filter_map(|column| Some(column.rsplit_once('.')?.0)).collect();
    owners.sort_unstable();
    owners.dedup();
    let of_owner = |owner: Option<&str>| {
        let headline = |(number, term): (usize, &Term)| {
            let column = owner.map_or(term.name.into(), |owner| format!("{owner}.{}", term.name));
            let (value, label) =
                (term.scale * values.get(&column)?, format!("{}: {}", owner.unwrap_or("whole vessel"), term.label));
            Some(Headline { column, label, unit: term.unit, value, is_main: number < MAIN.len() })
        };
        MAIN.iter().chain(&FURTHER).enumerate().filter_map(headline).collect::<Vec<_>>()
    };
    owners.iter().flat_map(|owner| of_owner(Some(owner))).chain(pressures).chain(of_owner(None)).collect()
}
