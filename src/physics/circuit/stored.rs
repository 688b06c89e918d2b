//! A circuit in checkpoints and summaries.

use super::Circuit;
use super::blocks::{Law, Windkessel};
use crate::base::error::Result;
use crate::physics::archive::Archive;
use crate::physics::time::DEPTH;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct WindkesselConstants {
    pub proximal: f64,
    pub capacitance: f64,
    pub distal: f64,
    /// Its mean.
    pub distal_pressure: f64,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct CoronaryConstants {
    arterial: f64,
    microvascular: f64,
    venous: f64,
    arterial_capacitance: f64,
    myocardial_capacitance: f64,
}

/// An outlet in a checkpoint of format 4 or earlier, with the latest values first.
#[derive(Default, Serialize, Deserialize)]
struct OlderWindkessel {
    pressure: [f64; DEPTH],
    capacitor: [f64; DEPTH],
}

impl Circuit {
    fn of_beds<T>(&self, constants: impl Fn(usize, &Law) -> Option<T>) -> BTreeMap<String, T> {
        let blocks = self.setup.beds.iter().map(|&bed| (bed, &self.network.blocks[bed]));
        blocks.filter_map(|(bed, block)| Some((block.name.clone(), constants(bed, &block.law)?))).collect()
    }

    /// By their outlets' names.
    pub fn windkessels(&self) -> BTreeMap<String, WindkesselConstants> {
        self.of_beds(|bed, law| {
            let &Law::Windkessel(Windkessel { proximal, capacitance, distal }) = law else { return None };
            Some(WindkesselConstants { proximal, capacitance, distal, distal_pressure: self.network.drain_of(bed) })
        })
    }

    pub fn coronaries(&self) -> BTreeMap<String, CoronaryConstants> {
        self.of_beds(|_, law| {
            let Law::Coronary(bed) = law else { return None };
            Some(CoronaryConstants {
                arterial: bed.arterial,
                microvascular: bed.microvascular,
                venous: bed.venous,
                arterial_capacitance: bed.arterial_capacitance,
                myocardial_capacitance: bed.myocardial_capacitance,
            })
        })
    }

    /// Returns each port's last pressures.
    fn restore_windkessels(&mut self, archive: &mut Archive) -> Result<Vec<[f64; DEPTH]>> {
        let (mut pressures, mut windkessels) = (Vec::new(), self.windkessels());
        for name in self.network.ports.iter().map(|port| &port.name) {
            let constants = windkessels.entry(name.clone()).or_default();
            let mut stored = OlderWindkessel::default();
            archive.value(&format!("windkessel.{name}"), &mut stored)?;
            archive.later_value(&format!("circuit.{name}"), constants)?;
            for block in self.network.blocks.iter().filter(|block| block.name == *name) {
                let Some(state) = block.state() else { continue };
                for (age, values) in self.past.iter_mut().enumerate() {
                    (values[block.nodes[0]], values[state]) = (stored.pressure[age], stored.capacitor[age]);
                }
            }
            pressures.push(stored.pressure);
        }
        self.set_windkessels(&windkessels);
        Ok(pressures)
    }

    fn set_windkessels(&mut self, windkessels: &BTreeMap<String, WindkesselConstants>) {
        for &bed in &self.setup.beds {
            let block = &mut self.network.blocks[bed];
            if let Some(&WindkesselConstants { proximal, capacitance, distal, .. }) = windkessels.get(&block.name) {
                block.law = Law::Windkessel(Windkessel { proximal, capacitance, distal });
            }
        }
    }

    /// An older checkpoint has Windkessels alone; for that it returns each port's last pressures.
    pub fn archive(&mut self, archive: &mut Archive) -> Result<Vec<[f64; DEPTH]>> {
        if archive.lacks("circulation.0") {
            return self.restore_windkessels(archive);
        }
        let mut past = self.past.iter_mut().enumerate();
        past.try_for_each(|(age, values)| archive.array(&format!("circulation.{age}"), values))?;
        archive.value("circulation.fit", &mut self.fit)?;
        // Only a run that began in an older format has tuned constants without a fit.
        let mut windkessels = self.windkessels();
        archive.value("circulation.windkessels", &mut windkessels)?;
        self.set_windkessels(&windkessels);
        self.take_setting();
        Ok(Vec::new())
    }
}
