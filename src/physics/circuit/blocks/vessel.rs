//! A stretch of vessel: resistance, inertia, compliance, and a loss that goes with the square of the flow.

use super::{Equations, Instant, Local, Term};

/// Where the capacitor sits.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Form {
    /// Between the resistance and the inertia.
    #[default]
    Middle,
    Entrance,
    /// It delays the entrance's pressure, and all the flow passes at once.
    Bypassed,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Vessel {
    pub resistance: f64,
    pub inductance: f64,
    pub capacitance: f64,
    /// S in the drop S Q |Q|, for flow forward and backward.
    pub losses: [f64; 2],
    pub form: Form,
}

impl Vessel {
    /// S |Q|
    fn loss(&self, flow: Term) -> Term {
        (if flow.value >= 0.0 { self.losses[0] } else { -self.losses[1] }) * flow
    }

    fn drop(&self, flow: Term) -> Term {
        (self.loss(flow) + self.resistance) * flow
    }

    pub(super) fn equations(&self, Instant { now, rate, .. }: &Instant) -> Equations {
        let (push, kept) = (now.from - now.to - self.inductance * rate.outflow, now.inflow - now.outflow);
        let [momentum, mass] = match self.form {
            Form::Middle => {
                let rise = rate.from - (2.0 * self.loss(now.inflow) + self.resistance) * rate.inflow;
                [push - self.drop(now.inflow), kept - self.capacitance * rise]
            }
            Form::Entrance => [push - self.drop(now.outflow), kept - self.capacitance * rate.from],
            Form::Bypassed => [push - self.drop(now.inflow - self.capacitance * rate.from), kept],
        };
        [momentum, mass, Term::default()]
    }

    pub(super) fn volume(&self, now: &Local) -> f64 {
        match self.form {
            Form::Middle => self.capacitance * (now.from - self.drop(now.inflow)).value,
            Form::Entrance => self.capacitance * now.from.value,
            Form::Bypassed => 0.0,
        }
    }
}
