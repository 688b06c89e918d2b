//! Finds an outlet's Windkessel in SimVascular's file.

use super::builder::Builder;
use crate::base::error::Result;
use crate::case::units::Length;
use crate::input::rcrt;
use crate::physics::fluid::windkessel::Circuit;
use std::path::Path;

const GRAM: f64 = 1e-3;

impl Builder<'_> {
    pub fn circuit_in_file(&self, face: &str, file: &Path, unit: &str, order: &[String]) -> Result<Circuit> {
        let (path, file) = (&format!("boundaries.{face}"), self.case.source.resolve(file));
        let length = self.check.unit::<Length>(&format!("{path}.unit"), unit)?;
        let fault = |cause: String| self.check.error(path, format!("{}: {cause}", file.display()));
        let text = crate::input::read_text(&file, rcrt::MOST_BYTES)
            .map_err(|cause| self.check.error(path, cause.to_string()))?;
        let outlets = rcrt::parse(&text).map_err(fault)?;
        let count = outlets.len();
        let place = match order.len() {
            0 if count == 1 => Some(0),
            0 => outlets.iter().position(|outlet| outlet.name.as_deref() == Some(face)),
            listed if listed == count => order.iter().position(|name| name == face),
            listed => return Err(fault(format!("it has {count} outlets, and `order` lists {listed}"))),
        };
        let unknown =
            || fault(format!("none of its {count} outlets is known to be `{face}`; list their faces in `order`"));
        let rcrt::Outlet { proximal, capacitance, distal, distal_pressure, .. } = outlets[place.ok_or_else(unknown)?];
        if proximal < 0.0 || capacitance < 0.0 || distal <= 0.0 {
            return Err(fault(format!("`{face}` has a negative constant, or no distal resistance")));
        }
        self.add_to_checksum([proximal, capacitance, distal, distal_pressure]);
        let resistance = GRAM / length.powi(4);
        Ok(Circuit {
            proximal: proximal * resistance,
            capacitance: capacitance / resistance,
            distal: distal * resistance,
            distal_pressure: distal_pressure * GRAM / length,
        })
    }
}
