//! The three-element Windkessel: `C dp_c/dt = Q − (p_c − p_d)/R_d` and `p = p_c + R_p Q`. A resistance has C = 0.

use crate::physics::signal::Waveform;
use crate::physics::time::{DEPTH, Step, push, weighted};
use nalgebra::Complex;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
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

    /// A harmonic of the pressure behind it.
    fn behind(&self, harmonic: usize) -> f64 {
        if harmonic == 0 { self.distal_pressure } else { 0.0 }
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

/// The greatest and the least pressure of a beat.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Targets {
    pub systolic: f64,
    pub diastolic: f64,
}

impl Targets {
    /// To a hundredth of the systolic pressure.
    pub fn are_met_by(&self, [low, high]: [f64; 2]) -> bool {
        (low - self.diastolic).abs().max((high - self.systolic).abs()) < 0.01 * self.systolic
    }
}

const HARMONICS: usize = 128;
/// The times of a beat at which its extremes are sought.
const PHASES: usize = 200;
/// Tuning scales the capacitances by at most this factor either way.
const CAPACITANCE_RANGE: f64 = 300.0;

/// The vessel as one elastic chamber in front of the circuits: `compliance · dp/dt = Q_in − Σ Q`.
pub struct Chamber {
    /// The harmonics of Q_in, at multiples of the angular frequency `base`.
    pub inflow: Vec<Complex<f64>>,
    pub base: f64,
    pub compliance: f64,
}

impl Chamber {
    /// A rigid one. Without a period the inflows are constant.
    pub fn new<'a>(inflows: impl Iterator<Item = &'a Waveform>, period: Option<f64>) -> Self {
        let mut inflow = vec![Complex::default(); if period.is_some() { HARMONICS } else { 1 }];
        for waveform in inflows {
            let harmonics = waveform.harmonics(inflow.len());
            inflow.iter_mut().zip(harmonics).for_each(|(total, term)| *total += term);
        }
        Self { inflow, base: period.map_or(0.0, |period| TAU / period), compliance: 0.0 }
    }

    pub fn mean_inflow(&self) -> f64 {
        self.inflow[0].re
    }

    fn pressure_harmonics(&self, circuits: &[Circuit]) -> Vec<Complex<f64>> {
        let harmonic = |(k, term): (usize, &Complex<f64>)| {
            let frequency = k as f64 * self.base;
            let sum = |weight: &dyn Fn(&Circuit) -> f64| {
                circuits.iter().map(|circuit| circuit.admittance(frequency) * weight(circuit)).sum::<Complex<f64>>()
            };
            (term + sum(&|circuit| circuit.behind(k))) / (sum(&|_| 1.0) + Complex::i() * frequency * self.compliance)
        };
        self.inflow.iter().enumerate().map(harmonic).collect()
    }

    /// The periodic state at time 0.
    pub fn periodic(&self, circuits: &[Circuit]) -> Periodic {
        let harmonics = self.pressure_harmonics(circuits);
        let pressure: f64 = harmonics.iter().map(|harmonic| harmonic.re).sum();
        let flow = |circuit: &Circuit| -> f64 {
            harmonics
                .iter()
                .enumerate()
                .map(|(k, harmonic)| ((harmonic - circuit.behind(k)) * circuit.admittance(k as f64 * self.base)).re)
                .sum()
        };
        let state = |circuit: &Circuit| State::steady(pressure, pressure - circuit.proximal * flow(circuit));
        Periodic { states: circuits.iter().map(state).collect(), pressure, flow: circuits.iter().map(flow).sum() }
    }

    /// The least and the greatest pressure of a beat.
    pub fn extremes(&self, circuits: &[Circuit]) -> [f64; 2] {
        let harmonics = self.pressure_harmonics(circuits);
        let at = |phase: usize| {
            let turn = Complex::cis(TAU * phase as f64 / PHASES as f64);
            harmonics.iter().rev().fold(Complex::default(), |sum: Complex<f64>, harmonic| sum * turn + harmonic).re
        };
        (0..PHASES)
            .map(at)
            .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], pressure| [low.min(pressure), high.max(pressure)])
    }

    /// Scales all resistances alike, and all capacitances, to come as near to the targets as that can.
    pub fn tuned(&self, circuits: &[Circuit], targets: Targets) -> Vec<Circuit> {
        let scaled = |resistance: f64, capacitance: f64| -> Vec<Circuit> {
            let scaled = |own: &Circuit| Circuit {
                proximal: resistance * own.proximal,
                distal: resistance * own.distal,
                capacitance: capacitance * own.capacitance,
                ..*own
            };
            circuits.iter().map(scaled).collect()
        };
        let (mut resistance, mut bounds) = (1.0, [1.0 / CAPACITANCE_RANGE, CAPACITANCE_RANGE]);
        for _ in 0..30 {
            let (capacitance, mut pulse) = (f64::sqrt(bounds[0] * bounds[1]), 0.0);
            for _ in 0..6 {
                let [low, high] = self.extremes(&scaled(resistance, capacitance));
                (resistance, pulse) =
                    (resistance * ((targets.systolic + targets.diastolic) / (low + high)).clamp(0.5, 2.0), high - low);
            }
            bounds[usize::from(pulse < targets.systolic - targets.diastolic)] = capacitance;
        }
        scaled(resistance, bounds[0])
    }
}
