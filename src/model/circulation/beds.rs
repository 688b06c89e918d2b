//! The bed that an outlet's condition stands for.

use crate::base::error::Result;
use crate::case::conditions::Condition as Written;
use crate::case::units::{Capacitance, Quantity, Resistance};
use crate::model::builder::Builder;
use crate::physics::circuit::blocks::{Coronary, Law, Squeeze, Windkessel};
use crate::physics::signal::Waveform;

pub struct Bed {
    pub law: Law,
    pub drain: Waveform,
}

pub fn coronary([arterial, microvascular, venous]: [f64; 3], [near, far]: [f64; 2], squeeze: Squeeze) -> Law {
    Law::Coronary(Coronary {
        arterial,
        microvascular,
        venous,
        arterial_capacitance: near,
        myocardial_capacitance: far,
        squeeze,
        contraction: None,
        datum: 0.0,
    })
}

impl Builder<'_> {
    /// `path` is that of the block or the condition.
    pub(super) fn windkessel(
        &self,
        path: &str,
        [proximal, distal]: [Quantity<Resistance>; 2],
        capacitance: Quantity<Capacitance>,
    ) -> Result<Law> {
        Ok(Law::Windkessel(Windkessel {
            proximal: self.check.not_negative(&format!("{path}.proximal"), proximal)?,
            capacitance: self.check.not_negative(&format!("{path}.capacitance"), capacitance)?,
            distal: self.check.positive(&format!("{path}.distal"), distal)?,
        }))
    }

    pub(super) fn coronary(
        &self,
        path: &str,
        [arterial, microvascular, venous]: [Quantity<Resistance>; 3],
        [near, far]: [Quantity<Capacitance>; 2],
        squeeze: Squeeze,
    ) -> Result<Law> {
        let (check, path) = (&self.check, |field: &str| format!("{path}.{field}"));
        let resistances = [
            check.not_negative(&path("arterial"), arterial)?,
            check.positive(&path("microvascular"), microvascular)?,
            check.not_negative(&path("venous"), venous)?,
        ];
        let capacitances = [
            check.not_negative(&path("arterial_capacitance"), near)?,
            check.not_negative(&path("myocardial_capacitance"), far)?,
        ];
        Ok(coronary(resistances, capacitances, squeeze))
    }

    /// A tuned one gets its constants once all the outlets are known.
    pub(super) fn bed(&self, face: &str) -> Result<Bed> {
        let path = &format!("boundaries.{face}");
        let drained = |law: Law, level| Ok(Bed { law, drain: self.level(&format!("{path}.distal_pressure"), level)? });
        let squeeze = |level| self.level(&format!("{path}.myocardial_pressure"), level).map(Squeeze::Signal);
        let blank = |law: Law| Ok(Bed { law, drain: Waveform::constant(0.0) });
        match self.fields.boundaries.get(face) {
            Some(Written::Windkessel { proximal, capacitance, distal, distal_pressure, .. }) => {
                drained(self.windkessel(path, [*proximal, *distal], *capacitance)?, distal_pressure)
            }
            Some(Written::Resistance { resistance, distal_pressure, .. }) => {
                let distal = self.check.positive(&format!("{path}.resistance"), *resistance)?;
                drained(Law::Windkessel(Windkessel { distal, ..Windkessel::default() }), distal_pressure)
            }
            Some(Written::Coronary {
                arterial,
                microvascular,
                venous,
                arterial_capacitance: near,
                myocardial_capacitance: far,
                myocardial_pressure,
                distal_pressure,
                ..
            }) => {
                let law = self.coronary(
                    path,
                    [*arterial, *microvascular, *venous],
                    [*near, *far],
                    squeeze(myocardial_pressure)?,
                )?;
                drained(law, distal_pressure)
            }
            Some(Written::Rcrt { file, unit, order, .. }) => self.windkessel_in_file(face, file, unit, order),
            Some(Written::Cort { file, unit, order, .. }) => self.coronary_in_file(face, file, unit, order),
            Some(Written::TunedCoronary { .. }) => {
                blank(coronary([1.0; 3], [0.0; 2], Squeeze::Signal(Waveform::constant(0.0))))
            }
            _ => blank(Law::Windkessel(Windkessel::default())),
        }
    }
}
