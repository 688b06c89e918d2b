//! Valves.

use super::{Equations, Instant, Term};

#[derive(Clone, Copy, Debug)]
pub enum Valve {
    /// Its resistance is `open` while the pressure falls across it, and else `shut`.
    Leaky { open: f64, shut: f64 },
    /// The same along a hyperbolic tangent of the pressures' difference. Its state is how far it is shut.
    Smooth { open: f64, shut: f64, steepness: f64 },
    /// It stays open until its flow has stopped, and lets none back.
    Tight { open: f64, inductance: f64 },
}

impl Valve {
    pub(super) fn equations(&self, Instant { now, rate, .. }: &Instant) -> Equations {
        let (drop, flow, kept) = (now.from - now.to, now.inflow, now.inflow - now.outflow);
        match *self {
            Self::Leaky { open, shut } => {
                [drop - (if drop.value > 0.0 { open } else { shut }) * flow, kept, Term::default()]
            }
            Self::Smooth { open, shut, steepness } => {
                let closure = 0.5 * (-steepness * drop).tanh() + 0.5;
                [drop - ((shut - open) * closure + open) * flow, kept, now.state - closure]
            }
            Self::Tight { open, inductance } => {
                // The flow, and the pressure that the leaflets bear, are not negative, and one of them is zero.
                let borne = inductance * rate.inflow + open * flow - drop;
                let stopped = borne.slopes[0] * flow;
                [if stopped.value < borne.value { stopped } else { borne }, kept, Term::default()]
            }
        }
    }
}
