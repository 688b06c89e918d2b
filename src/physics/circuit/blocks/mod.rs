//! The blocks of a circuit. Each has as many equations as it has flows and states.

mod beds;
mod chamber;
mod valve;
mod vessel;

pub use beds::{Coronary, Squeeze, Windkessel};
pub use chamber::Chamber;
pub use valve::Valve;
pub use vessel::{Form, Vessel};

use super::term::{SLOTS, Term};
use crate::physics::signal::Waveform;

/// A block's unknowns, or their rates.
#[derive(Clone, Copy)]
pub struct Local {
    pub inflow: Term,
    pub outflow: Term,
    pub state: Term,
    /// The pressures at its two nodes, and at the one that it watches.
    pub from: Term,
    pub to: Term,
    pub watched: Term,
}

impl Local {
    pub(super) fn new([inflow, outflow, state, from, to, watched]: [Term; SLOTS]) -> Self {
        Self { inflow, outflow, state, from, to, watched }
    }
}

pub struct Instant {
    pub time: f64,
    pub now: Local,
    pub rate: Local,
}

/// Each is zero at the solution. Those beyond a block's own count are not used.
pub type Equations = [Term; 3];

/// What an unknown is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Pressure,
    Flow,
    Volume,
    Share,
}

#[derive(Clone, Debug)]
pub enum Law {
    Vessel(Vessel),
    Windkessel(Windkessel),
    Coronary(Coronary),
    Valve(Valve),
    Chamber(Chamber),
    /// Holds its one node at this pressure.
    Pressure(Waveform),
    /// Pours this into its one node.
    Flow(Waveform),
}

impl Law {
    pub fn is_source(&self) -> bool {
        matches!(self, Self::Pressure(_) | Self::Flow(_))
    }

    /// Its inflow; its outflow, unless it is a source; and perhaps a state.
    pub fn unknowns(&self) -> &'static [Kind] {
        match self {
            Self::Pressure(_) | Self::Flow(_) => &[Kind::Flow],
            Self::Windkessel(_) => &[Kind::Flow, Kind::Flow, Kind::Pressure],
            Self::Coronary(_) | Self::Chamber(_) => &[Kind::Flow, Kind::Flow, Kind::Volume],
            Self::Valve(Valve::Smooth { .. }) => &[Kind::Flow, Kind::Flow, Kind::Share],
            Self::Vessel(_) | Self::Valve(_) => &[Kind::Flow; 2],
        }
    }

    pub fn equations(&self, at: &Instant) -> Equations {
        match self {
            Self::Vessel(vessel) => vessel.equations(at),
            Self::Windkessel(bed) => bed.equations(at),
            Self::Coronary(bed) => bed.equations(at),
            Self::Valve(valve) => valve.equations(at),
            Self::Chamber(chamber) => chamber.equations(at),
            Self::Pressure(signal) => [at.now.from - signal.at(at.time); 3],
            Self::Flow(signal) => [at.now.inflow + signal.at(at.time); 3],
        }
    }

    pub fn holds_blood(&self) -> bool {
        match self {
            Self::Vessel(vessel) => vessel.capacitance > 0.0 && vessel.form != Form::Bypassed,
            other => matches!(other, Self::Windkessel(_) | Self::Coronary(_) | Self::Chamber(_)),
        }
    }

    /// The blood that it holds, beyond what it would at no pressure.
    pub fn volume(&self, now: &Local) -> f64 {
        match self {
            Self::Vessel(vessel) => vessel.volume(now),
            Self::Windkessel(bed) => bed.capacitance * now.state.value,
            Self::Coronary(bed) => bed.arterial_capacitance * bed.arterial_pressure(now).value + now.state.value,
            Self::Chamber(_) => now.state.value,
            _ => 0.0,
        }
    }

    /// To a steady flow forward.
    pub fn resistance(&self) -> f64 {
        match self {
            Self::Vessel(vessel) => vessel.resistance,
            Self::Windkessel(bed) => bed.proximal + bed.distal,
            Self::Coronary(bed) => bed.arterial + bed.microvascular + bed.venous,
            _ => 0.0,
        }
    }

    pub fn signals(&self) -> impl Iterator<Item = &Waveform> {
        let signals = match self {
            Self::Pressure(signal) | Self::Flow(signal) => [Some(signal), None],
            Self::Chamber(chamber) => [Some(&chamber.activation), None],
            Self::Coronary(Coronary { squeeze: Squeeze::Signal(signal), contraction, .. }) => {
                [Some(signal), contraction.as_ref()]
            }
            _ => [None, None],
        };
        signals.into_iter().flatten()
    }
}
