//! Finds a network's periodic or steady state.

use super::network::Network;
use super::newton::{Fault, Rates};
use crate::physics::time::Clock;
use nalgebra::{DMatrix, DVector};

const STEPS: usize = 200;
/// Of the state's change in a beat, as a share of the state.
const TOLERANCE: f64 = 2e-5;
const MOST_BEATS: usize = 100;
/// The beats that Anderson's method combines.
const MIXED_BEATS: usize = 8;
/// A steady state is reached in steps that double, from this one in seconds.
const FIRST_STEP: f64 = 1e-3;
const DOUBLINGS: i32 = 26;

/// `[step][unknown]`: a beat at even steps, the last at its end, which is also time 0.
#[derive(Clone)]
pub struct Cycle {
    pub values: Vec<Vec<f64>>,
    pub is_periodic: bool,
}

impl Cycle {
    pub fn start(&self) -> &[f64] {
        &self.values[self.values.len() - 1]
    }

    pub fn of(&self, unknown: usize) -> impl Iterator<Item = f64> {
        self.values.iter().map(move |values| values[unknown])
    }

    pub fn mean(&self, unknown: usize) -> f64 {
        self.of(unknown).sum::<f64>() / self.values.len() as f64
    }
}

impl Network {
    /// Takes a step of BDF2, or of BDF1 while the clock knows no more. `past` has the latest values first.
    pub fn advance(&self, clock: &mut Clock, size: f64, past: &mut [Vec<f64>; 2]) -> Result<(), Fault> {
        let (step, mut values) = (clock.step(size, 2), past[0].clone());
        self.solve(&mut values, &Rates::backward(&step, past), None)?;
        clock.advance(&step);
        past[1] = std::mem::replace(&mut past[0], values);
        Ok(())
    }

    /// `state` has the values at time 0, and then those a step before.
    fn beat(&self, period: f64, state: &[f64]) -> Result<Vec<Vec<f64>>, Fault> {
        let (size, (now, before)) = (period / STEPS as f64, state.split_at(state.len() / 2));
        let (mut clock, mut past) =
            (Clock { time: 0.0, steps: 0, sizes: [size; 2], known: 2 }, [now, before].map(Vec::from));
        (0..STEPS).map(|_| self.advance(&mut clock, size, &mut past).map(|()| past[0].clone())).collect()
    }

    fn steady(&self, guess: &[f64]) -> Result<Cycle, Fault> {
        let mut past = [guess.to_vec(), guess.to_vec()];
        for size in (0..DOUBLINGS).map(|doublings| FIRST_STEP * 2f64.powi(doublings)) {
            self.advance(&mut Clock { time: -size, steps: 0, sizes: [size; 2], known: 1 }, size, &mut past)?;
        }
        let [now, _] = past;
        Ok(Cycle { values: vec![now], is_periodic: true })
    }

    /// Without a period all signals are constant. A closed loop keeps the blood that the guess has.
    pub fn settle(&self, period: Option<f64>, guess: &[f64]) -> Result<Cycle, Fault> {
        let Some(period) = period else { return self.steady(guess) };
        let mut values = self.beat(period, &guess.repeat(2))?;
        let end = |values: &[Vec<f64>]| DVector::from([&values[STEPS - 1][..], &values[STEPS - 2]].concat());
        let mut largest = [f64::MIN_POSITIVE; 4];
        for (number, unknown) in self.unknowns.iter().enumerate() {
            let own = &mut largest[unknown.kind as usize];
            *own = values.iter().map(|values| values[number].abs()).fold(*own, f64::max);
        }
        let sizes =
            DVector::from(self.unknowns.iter().map(|own| largest[own.kind as usize]).collect::<Vec<_>>().repeat(2));
        let (mut state, mut ends, mut changes) = (end(&values), Vec::new(), Vec::<DVector<f64>>::new());
        for _ in 0..MOST_BEATS {
            let beat = self.beat(period, state.as_slice());
            if beat.is_err() && ends.len() > 1 {
                (state, ends, changes) = (end(&values), Vec::new(), Vec::new());
                continue;
            }
            values = beat?;
            let change = (end(&values) - &state).component_div(&sizes);
            if change.amax() < TOLERANCE {
                return Ok(Cycle { values, is_periodic: true });
            } else if changes.len() == MIXED_BEATS
                || changes.last().is_some_and(|last| change.norm() > 2.0 * last.norm())
            {
                (ends, changes) = (Vec::new(), Vec::new());
            }
            state = end(&values);
            if !changes.is_empty() {
                let differences = DMatrix::from_columns(&changes.iter().map(|old| &change - old).collect::<Vec<_>>());
                let shares = differences.svd(true, true).solve(&change, 1e-8 * change.norm()).unwrap_or_default();
                shares.iter().zip(&ends).for_each(|(&share, old)| state += (old - end(&values)) * share);
            }
            ends.push(end(&values));
            changes.push(change);
        }
        Ok(Cycle { values, is_periodic: false })
    }
}
