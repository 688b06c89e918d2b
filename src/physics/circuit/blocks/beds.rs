//! Vascular beds: the three-element Windkessel, and the coronary bed of Kim and others (2010).

use super::{Equations, Instant, Local, Term};
use crate::physics::signal::Waveform;

/// Its state is the capacitor's pressure. A plain resistance has no capacitance.
#[derive(Clone, Copy, Debug, Default)]
pub struct Windkessel {
    pub proximal: f64,
    pub capacitance: f64,
    pub distal: f64,
}

impl Windkessel {
    pub(super) fn equations(&self, Instant { now, rate, .. }: &Instant) -> Equations {
        [
            now.from - now.state - self.proximal * now.inflow,
            now.state - now.to - self.distal * now.outflow,
            now.inflow - now.outflow - self.capacitance * rate.state,
        ]
    }
}

/// The pressure with which the heart's muscle presses on its vessels.
#[derive(Clone, Debug)]
pub enum Squeeze {
    Signal(Waveform),
    /// This many times the pressure of a node.
    Node {
        node: usize,
        factor: f64,
    },
}

/// Its state is the volume in the myocardial capacitor.
#[derive(Clone, Debug)]
pub struct Coronary {
    pub arterial: f64,
    pub microvascular: f64,
    pub venous: f64,
    pub arterial_capacitance: f64,
    pub myocardial_capacitance: f64,
    pub squeeze: Squeeze,
    /// Multiplies the microvascular resistance.
    pub contraction: Option<Waveform>,
    /// The pressure across the myocardial capacitor at which its volume counts as zero.
    pub datum: f64,
}

impl Coronary {
    /// Of the arterial capacitor. Given the rates, it gives its rate.
    pub(super) fn arterial_pressure(&self, local: &Local) -> Term {
        local.from - self.arterial * local.inflow
    }

    /// The flow from the first capacitor to the second, and the pressure with which it arrives.
    fn passage(&self, Instant { time, now, rate }: &Instant) -> [Term; 2] {
        let flow = now.inflow - self.arterial_capacitance * self.arterial_pressure(rate);
        let resistance = self.microvascular * self.contraction.as_ref().map_or(1.0, |factor| factor.at(*time));
        [flow, self.arterial_pressure(now) - resistance * flow]
    }

    /// Across the myocardial capacitor.
    pub fn transmural_pressure(&self, at: &Instant) -> Term {
        let [_, inside] = self.passage(at);
        match &self.squeeze {
            Squeeze::Signal(signal) => inside - signal.at(at.time),
            Squeeze::Node { factor, .. } => inside - *factor * at.now.watched,
        }
    }

    pub(super) fn equations(&self, at @ Instant { now, rate, .. }: &Instant) -> Equations {
        let [flow, inside] = self.passage(at);
        [
            inside - now.to - self.venous * now.outflow,
            flow - now.outflow - rate.state,
            self.myocardial_capacitance * (self.transmural_pressure(at) - self.datum) - now.state,
        ]
    }
}
