//! Finds an outlet's bed in SimVascular's `rcrt.dat` or `cort.dat`.

use super::beds::{Bed, coronary};
use crate::base::error::Result;
use crate::case::units::Length;
use crate::input::svzerod::Units;
use crate::input::{cort, rcrt};
use crate::model::builder::Builder;
use crate::physics::circuit::blocks::{Law, Squeeze, Windkessel};
use crate::physics::signal::{Course, Knot, Waveform};
use std::path::Path;

/// With the gram, the second and this unit of length.
pub fn units_of(length: f64) -> Units {
    Units { pressure: 1e-3 / length, volume: length.powi(3) }
}

fn signal(knots: Vec<Knot>, scale: f64) -> Waveform {
    let (first, last) = (knots[0], knots[knots.len() - 1]);
    match knots.iter().all(|knot| knot.value == first.value) {
        true => Waveform::constant(scale * first.value),
        false => Waveform { course: Course::Table(knots), period: Some(last.time - first.time), scale, ramp: None },
    }
}

impl Builder<'_> {
    /// `name_of` gives an outlet's name in the file.
    fn outlet_in_file<T>(
        &self,
        face: &str,
        file: &Path,
        order: &[String],
        parse: fn(&str) -> Result<Vec<T>, String>,
        name_of: fn(&T) -> Option<&str>,
    ) -> Result<T> {
        let (path, file) = (&format!("boundaries.{face}"), self.case.source.resolve(file));
        let fault = |cause: String| self.check.error(path, format!("{}: {cause}", file.display()));
        let text = crate::input::read_text(&file, rcrt::MOST_BYTES)
            .map_err(|cause| self.check.error(path, cause.to_string()))?;
        let mut outlets = parse(&text).map_err(fault)?;
        let count = outlets.len();
        let place = match order.len() {
            0 if count == 1 => Some(0),
            0 => outlets.iter().position(|outlet| name_of(outlet) == Some(face)),
            listed if listed == count => order.iter().position(|name| name == face),
            listed => return Err(fault(format!("it has {count} outlets, and `order` lists {listed}"))),
        };
        let unknown =
            || fault(format!("none of its {count} outlets is known to be `{face}`; list their faces in `order`"));
        Ok(outlets.swap_remove(place.ok_or_else(unknown)?))
    }

    fn units_in_file(&self, face: &str, unit: &str) -> Result<Units> {
        self.check.unit::<Length>(&format!("boundaries.{face}.unit"), unit).map(units_of)
    }

    pub(super) fn windkessel_in_file(&self, face: &str, file: &Path, unit: &str, order: &[String]) -> Result<Bed> {
        let units = self.units_in_file(face, unit)?;
        let rcrt::Outlet { proximal, capacitance, distal, distal_pressure, .. } =
            self.outlet_in_file(face, file, order, rcrt::parse, |outlet| outlet.name.as_deref())?;
        let cause = format!("{}: `{face}` has a negative constant, or no distal resistance", file.display());
        self.check.require(
            proximal >= 0.0 && capacitance >= 0.0 && distal > 0.0,
            &format!("boundaries.{face}"),
            &cause,
        )?;
        let (drain, unit) = (signal(distal_pressure.clone(), units.pressure), units.resistance());
        self.add_to_checksum([proximal, capacitance, distal, distal_pressure[0].value]);
        self.add_to_checksum(
            distal_pressure.iter().filter(|_| !drain.is_constant()).flat_map(|knot| [knot.time, knot.value]),
        );
        let bed = Windkessel { proximal: proximal * unit, capacitance: capacitance / unit, distal: distal * unit };
        Ok(Bed { law: Law::Windkessel(bed), drain })
    }

    pub(super) fn coronary_in_file(&self, face: &str, file: &Path, unit: &str, order: &[String]) -> Result<Bed> {
        let units = self.units_in_file(face, unit)?;
        let cort::Outlet { resistances, capacitances, myocardial_pressure } =
            self.outlet_in_file(face, file, order, cort::parse, |_| None)?;
        let knots = myocardial_pressure.iter().flat_map(|knot| [knot.time, knot.value]);
        self.add_to_checksum(knots.chain(resistances).chain(capacitances));
        let (unit, squeeze) = (units.resistance(), Squeeze::Signal(signal(myocardial_pressure, units.pressure)));
        let law = coronary(resistances.map(|own| own * unit), capacitances.map(|own| own / unit), squeeze);
        Ok(Bed { law, drain: Waveform::constant(0.0) })
    }
}
