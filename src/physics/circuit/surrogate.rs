//! The circuit with a model of the vessel in place of its ports, which runs in a moment.

use super::blocks::Law;
use super::network::Network;
use super::newton::Fault;
use super::periodic::Cycle;
use super::ring::Ring;

use super::Swing;

/// An end of the vessel.
#[derive(Clone, Debug)]
pub struct Tap {
    pub name: String,
    /// Unknowns: its pressure, and its outward flow.
    pub pressure: usize,
    pub flow: usize,
}

/// A block that stands for a part of the lumen.
#[derive(Clone, Debug)]
pub struct Stretch {
    pub block: usize,
    pub volume: f64,
    /// `None` where the wall is rigid.
    pub ring: Option<Ring>,
}

/// The circuit's unknowns and blocks come first in its network, with their own numbers.
#[derive(Clone, Debug)]
pub struct Surrogate {
    pub network: Network,
    pub taps: Vec<Tap>,
    pub stretches: Vec<Stretch>,
    pub period: Option<f64>,
}

impl Surrogate {
    /// Of the whole wall by its rings.
    pub fn compliance(&self, pressure: f64) -> f64 {
        self.stretches.iter().map(|stretch| stretch.compliance(Swing::still(pressure))).sum()
    }

    /// Gives the wall `factor` times its rings' compliance.
    pub fn set_wall(&mut self, swing: Swing, factor: f64) {
        for stretch in &self.stretches {
            if let Law::Vessel(vessel) = &mut self.network.blocks[stretch.block].law {
                vessel.capacitance = factor * stretch.compliance(swing);
            }
        }
    }

    /// The mean over the lumen of the pressures that `at` gives for nodes.
    pub fn lumen_pressure(&self, at: impl Fn(usize) -> f64) -> f64 {
        let own = |stretch: &Stretch| self.network.blocks[stretch.block].nodes.map(&at).iter().sum::<f64>() / 2.0;
        let volume: f64 = self.stretches.iter().map(|stretch| stretch.volume).sum();
        self.stretches.iter().map(|stretch| own(stretch) * stretch.volume / volume).sum()
    }

    pub fn tap(&self, name: &str) -> Option<&Tap> {
        self.taps.iter().find(|tap| tap.name == name)
    }

    /// From an earlier cycle, or else from the initial values.
    pub fn settle(&self, earlier: Option<&Cycle>) -> Result<Cycle, Fault> {
        self.network.settle(self.period, &earlier.map_or(self.network.initial_values(), |cycle| cycle.start().into()))
    }
}

impl Stretch {
    fn compliance(&self, swing: Swing) -> f64 {
        self.ring.map_or(0.0, |ring| self.volume * ring.compliance(swing))
    }
}
