//! Restarted GMRES, preconditioned on the left, so that it minimises an estimate of the error itself.
//!
//! On a graded mesh the plain residual would all but ignore the thin cells. The Arnoldi coefficients stay on the
//! device until the host fetches them all at once. Classical Gram–Schmidt takes all of a column's in one go, and the
//! restarts come before it loses orthogonality.

use super::{Breakdown, Goal, MOST_ITERATIONS, Outcome, Pacing, Solved, System};
use crate::backend::{Dot, Registers, Slot, Vector, kernels};
use crate::variants::CHOSEN_REGISTERS;
use nalgebra::{DMatrix, DVector};

const RESTART: usize = 12;
const SCALE: usize = Registers::SLOTS - 1;
/// The least reduction of the error. A guess from earlier solutions amplifies theirs sevenfold.
const LOOSEST: f64 = 0.1;

/// The register of Hessenberg entry (row, column − 1). Column 0 holds the first norm. Norms are stored squared.
fn slot(row: usize, column: usize) -> usize {
    column * (RESTART + 1) + row
}

pub struct Gmres {
    basis: Vec<Vector>,
    product: Vector,
    registers: Registers,
    pacing: Pacing,
    /// Of the norm in the register [`SCALE`].
    allowed_share: f64,
}

/// The best combination of the first basis vectors.
struct Fit {
    weights: DVector<f64>,
    error: f64,
}

fn fit(registers: &[f64], columns: usize) -> Fit {
    let hessenberg = DMatrix::from_fn(columns + 1, columns, |row, column| match row.cmp(&(column + 1)) {
        std::cmp::Ordering::Less => registers[slot(row, column + 1)],
        std::cmp::Ordering::Equal => registers[slot(row, column + 1)].sqrt(),
        std::cmp::Ordering::Greater => 0.0,
    });
    let target = DVector::from_fn(columns + 1, |row, _| if row == 0 { registers[0].sqrt() } else { 0.0 });
    let (q, r) = hessenberg.clone().qr().unpack();
    let weights = r.solve_upper_triangular(&q.tr_mul(&target)).filter(|weights| weights.sum().is_finite());
    let weights = weights.unwrap_or_else(|| DVector::zeros(columns));
    Fit { error: (target - hessenberg * &weights).norm(), weights }
}

impl Gmres {
    pub fn new(like: &Vector) -> Self {
        let basis = (0..=RESTART).map(|_| like.zeros_like()).collect();
        Self {
            basis,
            product: like.zeros_like(),
            registers: Registers::new(like.device()),
            pacing: Pacing::default(),
            allowed_share: 0.0,
        }
    }

    /// The solves that follow are expected to be like those that followed the last call.
    pub fn begin_step(&mut self) {
        self.pacing.turn = 0;
    }

    /// Lets later solves also end at an error of `share · ‖scale‖`.
    pub fn allow(&mut self, share: f64, scale: &Vector) {
        self.allowed_share = share;
        self.registers.set_dot(SCALE, scale, scale);
    }

    /// Makes basis vector `column`: the first from the residual, and the others from the product of the one before.
    fn extend(&mut self, system: &mut System, column: usize, residual: &mut Vector) {
        let (earlier, later) = self.basis.split_at_mut(column);
        let (output, count) = (&mut later[0], residual.len());
        let source = earlier.last().map_or(residual, |last| {
            (system.operator)(&mut self.product, last);
            &mut self.product
        });
        source.mask(system.mask);
        (system.preconditioner)(output, source);
        if earlier.is_empty() {
            output.mask(system.mask);
        }
        let projection = |(row, second)| Dot { slot: slot(row, column), first: output, second };
        self.registers.set_dots(earlier.iter().enumerate().map(projection));
        for (row, directions) in (0..).step_by(CHOSEN_REGISTERS).zip(earlier.chunks(CHOSEN_REGISTERS)) {
            let (registers, slot, mask) = (&self.registers.0, Slot::new(slot(row, column)), system.mask);
            kernels::SubtractProjections { count, output, mask, registers, slot, factor: 1.0, directions }
                .run(directions.len());
        }
        self.registers.set_dot(slot(column, column), output, output);
        kernels::Normalise { count, output, registers: &self.registers.0, slot: Slot::new(slot(column, column)) }.run();
    }

    /// Sets `self.product` to a combination of the basis.
    fn combine(&mut self, weights: &[f64]) {
        self.product.combine(0.0, &weights.iter().copied().zip(&self.basis).collect::<Vec<_>>());
    }

    fn remove_product(&mut self, system: &System, residual: &mut Vector) {
        (system.operator)(&mut self.basis[0], &self.product);
        residual.add(-1.0, &self.basis[0]);
    }

    /// Adds `A⁻¹ residual` to `solution`, and overwrites `residual`.
    pub fn solve(&mut self, mut system: System, solution: &mut Vector, residual: &mut Vector, goal: Goal) -> Solved {
        let (mut outcome, mut first_error) = (Outcome::default(), None);
        self.pacing.begin();
        while outcome.iterations < MOST_ITERATIONS {
            self.extend(&mut system, 0, residual);
            for column in 1..=RESTART {
                self.extend(&mut system, column, residual);
                if column < RESTART && !self.pacing.is_due(solution, outcome.iterations + column) {
                    continue;
                }
                let registers = self.registers.read()?;
                if !(0..=column).all(|k| registers[slot(k, k)].is_finite()) {
                    return system.failure(Breakdown::NotANumber);
                }
                outcome.correction = *first_error.get_or_insert(registers[0].sqrt());
                let by_scale = (self.allowed_share * registers[SCALE].sqrt()).min(LOOSEST * outcome.correction);
                let allowed = goal.absolute.max(goal.relative * outcome.correction).max(by_scale);
                let converged = (1..=column).map(|columns| fit(&registers, columns)).find(|fit| fit.error <= allowed);
                if converged.is_none() {
                    let [reached, needed] =
                        [fit(&registers, column).error, allowed].map(|own| own / outcome.correction);
                    self.pacing.foresee(outcome.iterations + column, reached, needed);
                    if column < RESTART {
                        continue;
                    }
                }
                let weights =
                    converged.as_ref().map_or_else(|| fit(&registers, RESTART).weights, |fit| fit.weights.clone());
                self.combine(weights.as_slice());
                solution.add(1.0, &self.product);
                outcome.iterations += weights.len();
                if converged.is_some() {
                    self.pacing.end(outcome.iterations);
                    return Ok(outcome);
                }
                self.remove_product(&system, residual);
            }
        }
        system.failure(Breakdown::OutOfIterations)
    }
}
