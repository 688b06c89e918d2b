//! Solves a network at one instant, by Newton's method.

use super::network::Network;
use crate::base::elimination::{self, Row};
use crate::physics::time::{Step, weighted};
use nalgebra::{DMatrix, DVector};

/// Of each equation's imbalance, as a share of its terms.
const TOLERANCE: f64 = 1e-10;
/// An unknown counts as at least this share of the largest of its kind.
const LEAST_SIZE: f64 = 1e-4;
const MOST_ITERATIONS: usize = 200;
/// After so many iterations valves are taken to swing to and fro, and corrections are shortened.
const BOLD_ITERATIONS: usize = 12;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Fault {
    #[error(
        "the circuit is singular: nothing determines the {what} of `{owner}`. Look there for two given pressures with no \
         resistance between them, for given flows with no way out, or for a loop without resistance"
    )]
    Singular { what: String, owner: String },
    #[error(
        "the circuit's equations do not converge at `{owner}`, at t = {time:.4} s; check its constants and their units"
    )]
    Unsettled { owner: String, time: f64 },
}

/// A time, and each unknown's rate there as `gain · value + offset`.
pub struct Rates {
    pub time: f64,
    pub gain: f64,
    pub offsets: Vec<f64>,
}

impl Rates {
    /// By a backward difference. `past` has the latest values first.
    pub fn backward(step: &Step, past: &[Vec<f64>; 2]) -> Self {
        let offset = |(&last, &earlier): (&f64, &f64)| weighted(&step.history, &[last, earlier]);
        Self { time: step.time, gain: step.rate, offsets: past[0].iter().zip(&past[1]).map(offset).collect() }
    }
}

/// How the vessel answers the ports' pressures p: its flows into them are `flows − conductances · (p − pressures)`.
pub struct Answer {
    pub pressures: Vec<f64>,
    pub flows: DVector<f64>,
    pub conductances: DMatrix<f64>,
}

impl Network {
    /// Each unknown has the row of its own number. `right` is minus the imbalance.
    fn linearise(&self, values: &[f64], rates: &Rates, answer: Option<&Answer>) -> Vec<Row> {
        let mut rows = vec![Row::default(); values.len()];
        let add_term = |row: &mut Row, column: usize, slope: f64, value: f64| {
            row.add(column, slope);
            row.right -= slope * value;
        };
        for block in &self.blocks {
            let rate = |unknown: usize| rates.gain * values[unknown] + rates.offsets[unknown];
            let (slots, count) = (block.slots(), block.law.unknowns().len());
            let equations = block.law.equations(&block.instant(rates.time, values, rate, rates.gain));
            for (row, equation) in rows[block.inflow()..][..count].iter_mut().zip(equations) {
                row.right = -equation.value;
                for (&column, slope) in slots.iter().zip(equation.slopes).filter(|pair| pair.1 != 0.0) {
                    row.add(column, slope);
                }
            }
            for (side, sign) in [-1.0, 1.0].into_iter().enumerate().take(count) {
                add_term(&mut rows[block.nodes[side]], slots[side], sign, values[slots[side]]);
            }
        }
        for (number, port) in self.ports.iter().enumerate() {
            add_term(&mut rows[port.node], port.flow, 1.0, values[port.flow]);
            let row = &mut rows[port.flow];
            add_term(row, port.flow, 1.0, values[port.flow] - answer.map_or(0.0, |answer| answer.flows[number]));
            for (answer, (other, beside)) in answer.into_iter().cycle().zip(self.ports.iter().enumerate()) {
                let rise = values[beside.node] - answer.pressures[other];
                add_term(row, beside.node, answer.conductances[(number, other)], rise);
            }
        }
        rows
    }

    /// From the guess in `values`. Without an answer the ports are shut.
    pub fn solve(&self, values: &mut [f64], rates: &Rates, answer: Option<&Answer>) -> Result<(), Fault> {
        let (weights, mut largest, mut worst) = (self.weights(), [0.0f64; 4], 0);
        let kind = |unknown: usize| self.unknowns[unknown].kind as usize;
        for iteration in 0..MOST_ITERATIONS {
            let mut rows = self.linearise(values, rates, answer);
            (0..values.len()).for_each(|k| largest[kind(k)] = largest[kind(k)].max(values[k].abs()));
            let size = |unknown: usize| values[unknown].abs() + LEAST_SIZE * largest[kind(unknown)];
            let error = |row: &Row| {
                let terms: f64 = row.entries.iter().map(|entry| entry.value.abs() * size(entry.column)).sum();
                row.right.abs() / terms.max(f64::MIN_POSITIVE)
            };
            let errors = rows.iter().map(error).enumerate();
            let (row, error) = errors.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap_or_default();
            worst = row;
            if values.is_empty() || (iteration > 0 && error <= TOLERANCE) {
                return Ok(());
            } else if rows.iter().any(|row| !row.right.is_finite()) {
                break;
            }
            rows.iter_mut().flat_map(|row| &mut row.entries).for_each(|entry| entry.value /= weights[entry.column]);
            let corrections = elimination::solve(rows).map_err(|unknown| Fault::Singular {
                what: format!("{:?}", self.unknowns[unknown].kind).to_lowercase(),
                owner: self.unknowns[unknown].owner.clone(),
            })?;
            let share = if iteration < BOLD_ITERATIONS { 1.0 } else { [0.3, 0.5, 0.7][iteration % 3] };
            (0..values.len()).for_each(|k| values[k] += share * corrections[k] / weights[k]);
        }
        Err(Fault::Unsettled { owner: self.unknowns[worst].owner.clone(), time: rates.time })
    }
}
