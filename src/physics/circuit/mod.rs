//! The circulation round the vessel, as a network of lumped blocks. It needs no device.

pub mod alone;
pub mod blocks;
mod network;
mod newton;
mod periodic;
mod ring;
mod stored;
mod surrogate;
mod term;
pub mod tuning;

pub use network::Network;
pub use newton::{Answer, Fault};
pub use periodic::Cycle;
pub use ring::{Ring, Swing};
pub use stored::{CoronaryConstants, WindkesselConstants};
pub use surrogate::{Stretch, Surrogate, Tap};

use super::time::Step;
use blocks::Kind;
use newton::Rates;
use serde::{Deserialize, Serialize};
use std::rc::Rc;
use tuning::{Reading, Setting, Tuning};

/// In Pa: where the wall is first taken to stand.
const USUAL_PRESSURE: f64 = 12_000.0;

#[derive(Clone, Default)]
pub struct Setup {
    pub network: Network,
    /// The blocks that stand for an outlet's condition, and bear its name.
    pub beds: Vec<usize>,
    /// If the start or the tuning needs one.
    pub surrogate: Option<Surrogate>,
    pub tuning: Option<Tuning>,
}

/// What makes the surrogate stand for this run.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Fit {
    /// Of the lumen's mean pressure.
    swing: Swing,
    /// The wall's compliance over its rings'.
    wall_factor: f64,
    setting: Option<Setting>,
}

/// The surrogate in its periodic state.
pub struct Forecast {
    pub surrogate: Surrogate,
    pub cycle: Cycle,
}

impl Forecast {
    fn swing(&self) -> Swing {
        let pressures = || self.cycle.values.iter().map(|values| self.surrogate.lumen_pressure(|node| values[node]));
        Swing {
            start: self.pressure(),
            low: pressures().fold(f64::MAX, f64::min),
            high: pressures().fold(f64::MIN, f64::max),
        }
    }

    /// The lumen's mean at time 0.
    pub fn pressure(&self) -> f64 {
        self.surrogate.lumen_pressure(|node| self.cycle.start()[node])
    }
}

pub struct Circuit {
    pub setup: Rc<Setup>,
    /// With the constants that tuning has given it.
    pub network: Network,
    iterate: Vec<f64>,
    /// The latest first.
    past: [Vec<f64>; 2],
    fit: Option<Fit>,
    /// While time stands still: how far each solve looks ahead, whatever the fluid's step.
    pub span: Option<f64>,
}

impl Circuit {
    pub fn new(setup: &Rc<Setup>) -> Self {
        let (network, values) = (setup.network.clone(), setup.network.initial_values());
        Self {
            setup: setup.clone(),
            network,
            past: [values.clone(), values.clone()],
            iterate: values,
            fit: None,
            span: None,
        }
    }

    /// Of the last accepted step.
    pub fn values(&self) -> &[f64] {
        &self.past[0]
    }

    pub fn port_pressures(&self) -> impl Iterator<Item = f64> {
        self.network.ports.iter().map(|port| self.iterate[port.node])
    }

    /// Solves the step together with the vessel's answer, for all the ports at once.
    pub fn solve(&mut self, step: &Step, answer: &Answer) -> Result<(), Fault> {
        let step = &self.span.map_or(*step, |span| Step::first(step.time, span));
        self.network.solve(&mut self.iterate, &Rates::backward(step, &self.past), Some(answer))
    }

    /// Makes the iterate its whole past, from which it steps on in time.
    pub fn set_out(&mut self) {
        self.span = None;
        self.start_from(&self.iterate.clone());
    }

    pub fn commit(&mut self) {
        self.past.swap(0, 1);
        self.past[0].clone_from(&self.iterate);
    }

    pub fn recall(&mut self) {
        self.iterate.clone_from(&self.past[0]);
    }

    /// `values` may go on beyond the circuit's own.
    pub fn start_from(&mut self, values: &[f64]) {
        self.iterate = values[..self.iterate.len()].to_vec();
        self.past = [self.iterate.clone(), self.iterate.clone()];
    }

    /// Fills the ports, and the capacitors of the outlets' Windkessels, to one pressure.
    pub fn pressurise(&mut self, pressure: f64) {
        let (network, mut values) = (&self.network, self.network.initial_values());
        let states = self.setup.beds.iter().filter_map(|&bed| network.blocks[bed].state());
        let capacitors = states.filter(|&state| network.unknowns[state].kind == Kind::Pressure);
        capacitors.chain(network.ports.iter().map(|port| port.node)).for_each(|unknown| values[unknown] = pressure);
        self.start_from(&values);
    }

    fn take_setting(&mut self) {
        let (Setup { tuning, surrogate, .. }, fit) = (&*self.setup, self.fit.as_ref());
        if let Some((tuning, setting)) = tuning.as_ref().zip(fit.and_then(|fit| fit.setting.as_ref())) {
            tuning.apply(setting, &mut self.network, surrogate.as_ref().and_then(|own| own.period), false);
        }
    }

    /// Runs the surrogate as `fit` says, and tunes it if there is a `bias`.
    fn run(&self, fit: &mut Fit, bias: Option<&Reading>) -> Option<Result<Forecast, Fault>> {
        let mut surrogate = self.setup.surrogate.clone()?;
        surrogate.set_wall(fit.swing, fit.wall_factor);
        let mut cycle = || {
            let Some((tuning, setting)) = self.setup.tuning.as_ref().zip(fit.setting.as_mut()) else {
                return surrogate.settle(None);
            };
            let tuned = bias.map(|bias| tuning.tune(&mut surrogate, setting, bias)).transpose()?;
            tuning.apply(setting, &mut surrogate.network, surrogate.period, false);
            match tuned {
                Some(cycle) if !tuning.has_hyperaemia() => Ok(cycle),
                earlier => surrogate.settle(earlier.as_ref()),
            }
        };
        Some(cycle().map(|cycle| Forecast { surrogate, cycle }))
    }

    /// Tunes the outlets, and finds the periodic state. A second call refines the first, and may give the wall's
    /// compliance over that of its rings. `None` without a surrogate.
    pub fn forecast(&mut self, wall_factor: f64) -> Result<Option<Forecast>, Fault> {
        let setting = self.setup.tuning.as_ref().map(|tuning| tuning.first_setting(USUAL_PRESSURE));
        let mut fit = Fit {
            wall_factor,
            ..self.fit.take().unwrap_or(Fit { swing: Swing::still(USUAL_PRESSURE), wall_factor, setting })
        };
        let forecast = self.run(&mut fit, Some(&Reading::default())).transpose()?;
        self.fit = forecast.as_ref().map(|forecast| Fit { swing: forecast.swing(), ..fit });
        self.take_setting();
        Ok(forecast)
    }

    /// The tuning that the run itself is to meet. A run that began with fixed constants keeps them.
    pub fn tuning(&self) -> Option<&Tuning> {
        self.setup.tuning.as_ref().filter(|tuning| self.fit.is_some() && !tuning.has_hyperaemia())
    }

    /// At a beat's end, tunes again for what the surrogate misses of the run's `reading`. The capacitors go at once to
    /// their new periodic pressures, which they would take several beats to reach.
    pub fn correct(&mut self, reading: &Reading) -> Result<(), Fault> {
        let (Some(tuning), Some(mut fit)) = (self.tuning(), self.fit.clone()) else { return Ok(()) };
        let Some(old) = self.run(&mut fit, None).transpose()? else { return Ok(()) };
        let bias = reading.plus(-1.0, &tuning.read(&old.surrogate.network, &old.cycle));
        let Some(new) = self.run(&mut fit, Some(&bias)).transpose()? else { return Ok(()) };
        let states: Vec<usize> =
            tuning.outlets.iter().filter_map(|own| self.network.blocks[own.block].state()).collect();
        for state in states {
            self.past
                .iter_mut()
                .for_each(|values| values[state] += new.cycle.start()[state] - old.cycle.start()[state]);
        }
        self.fit = Some(fit);
        self.take_setting();
        self.recall();
        Ok(())
    }
}
