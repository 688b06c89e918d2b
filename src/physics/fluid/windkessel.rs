//! The three-element Windkessel: `C dp_c/dt = Q − (p_c − p_d)/R_d` and `p = p_c + R_p Q`. A resistance has C = 0.

use crate::physics::time::{DEPTH, Step, push, weighted};
use nalgebra::Complex;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug)]
pub struct Circuit {
    pub proximal: f64,
    pub capacitance: f64,
    pub distal: f64,
    pub distal_pressure: f64,
}

/// Earlier values, the latest first.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct State {
    pub pressure: [f64; DEPTH],
    capacitor: [f64; DEPTH],
}

impl State {
    pub fn steady(pressure: f64, capacitor: f64) -> Self {
        Self { pressure: [pressure; DEPTH], capacitor: [capacitor; DEPTH] }
    }

    pub fn at_pressure(self, pressure: f64) -> Self {
        Self { pressure: [pressure; DEPTH], ..self }
    }
}

/// The circuit during one step: `p = at_no_flow + resistance · Q`.
#[derive(Clone, Copy)]
pub struct Response {
    pub at_no_flow: f64,
    pub resistance: f64,
}

impl Response {
    pub fn flow(self, pressure: f64) -> f64 {
        (pressure - self.at_no_flow) / self.resistance
    }
}

impl Circuit {
    pub fn response(&self, state: &State, step: &Step) -> Response {
        let conductance = self.capacitance * step.rate + 1.0 / self.distal;
        let source = self.distal_pressure / self.distal - self.capacitance * weighted(&step.history, &state.capacitor);
        Response { at_no_flow: source / conductance, resistance: self.proximal + 1.0 / conductance }
    }

    pub fn commit(&self, state: &mut State, step: &Step, pressure: f64) {
        let flow = self.response(state, step).flow(pressure);
        push(&mut state.capacitor, pressure - self.proximal * flow);
        push(&mut state.pressure, pressure);
    }

    fn admittance(&self, frequency: f64) -> Complex<f64> {
        (Complex::new(1.0 / self.distal, frequency * self.capacitance).inv() + self.proximal).inv()
    }
}

pub struct Periodic {
    pub states: Vec<State>,
    pub pressure: f64,
    /// Through all the circuits.
    pub flow: f64,
}

/// The periodic state at time 0 of circuits behind one elastic chamber, with `compliance · dp/dt = Q_in − Σ Q`.
/// `inflow` holds the harmonics of Q_in at multiples of the angular frequency `base`.
pub fn periodic_states(circuits: &[Circuit], compliance: f64, inflow: &[Complex<f64>], base: f64) -> Periodic {
    let (mut pressure, mut flows) = (0.0, vec![0.0; circuits.len()]);
    for (k, term) in inflow.iter().enumerate() {
        let frequency = k as f64 * base;
        let behind = |circuit: &Circuit| if k == 0 { circuit.distal_pressure } else { 0.0 };
        let admittance = circuits.iter().map(|circuit| circuit.admittance(frequency)).sum::<Complex<f64>>()
            + Complex::i() * frequency * compliance;
        let harmonic = (term
            + circuits.iter().map(|circuit| circuit.admittance(frequency) * behind(circuit)).sum::<Complex<f64>>())
            / admittance;
        pressure += harmonic.re;
        flows
            .iter_mut()
            .zip(circuits)
            .for_each(|(flow, circuit)| *flow += ((harmonic - behind(circuit)) * circuit.admittance(frequency)).re);
    }
    let state = |(circuit, flow): (&Circuit, &f64)| State::steady(pressure, pressure - circuit.proximal * flow);
    Periodic { states: circuits.iter().zip(&flows).map(state).collect(), pressure, flow: flows.iter().sum() }
}
