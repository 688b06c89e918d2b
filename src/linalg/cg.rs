//! Preconditioned conjugate gradients, with all scalars on the device.
//!
//! Convergence is judged by the correction, in the energy norm: a stiff wall's residual has a rounding floor.

use super::{Goal, MOST_ITERATIONS, Outcome, Pacing, System};
use crate::backend::{Registers, Vector, kernels};
use crate::error::Result;
use crate::variants::cg_register as register;

pub struct ConjugateGradients {
    direction: Vector,
    /// The preconditioned residual, then the operator's product.
    work: Vector,
    products: Registers,
    state: Registers,
    pacing: Pacing,
}

impl ConjugateGradients {
    pub fn new(like: &Vector) -> Self {
        let (products, state) = (Registers::new(like.device()), Registers::new(like.device()));
        Self { direction: like.zeros_like(), work: like.zeros_like(), products, state, pacing: Pacing::default() }
    }

    fn begin(&self, system: &System, residual: &Vector) {
        residual.mask(system.mask);
        self.state.0.fill(0.0);
    }

    fn iterate(&self, system: &System, solution: &Vector, residual: &Vector, goal: Goal) {
        let (count, mask, direction, work) = (solution.len(), system.mask, &self.direction, &self.work);
        let (products, state) = (&self.products.0, &self.state.0);
        (system.preconditioner)(work, residual);
        self.products.set_dot(register::RESIDUAL, residual, work);
        kernels::CgDirection { count, direction, state, products, mask, preconditioned: work }.run();
        (system.operator)(work, direction);
        self.products.set_dot(register::CURVATURE, direction, work);
        let (relative_squared, floor) = (goal.relative.powi(2), goal.absolute.powi(2));
        kernels::CgStep { count: 1, products, state, relative_squared, floor }.run();
        kernels::CgUpdate { count, state, solution, residual, direction, mask, product: work }.run();
    }

    /// Adds `A⁻¹ residual` to `solution`, and leaves what remains in `residual`.
    pub fn solve(&self, system: &System, solution: &Vector, residual: &Vector, goal: Goal) -> Result<Outcome> {
        let (products, state) = (&self.products.0, &self.state.0);
        self.begin(system, residual);
        for iteration in 1..=MOST_ITERATIONS {
            self.iterate(system, solution, residual, goal);
            if !self.pacing.is_due(solution, iteration) {
                continue;
            }
            let [state, products] = solution.device().read([state, products])?;
            let (status, iterations) = (state[register::STATUS], state[register::ITERATIONS] as usize);
            if !(state[register::ENERGY] + products[register::RESIDUAL] + products[register::CURVATURE]).is_finite() {
                return system.failure("met a value that is not a number");
            } else if status == 2.0 {
                return system.failure("met a system that is not positive definite");
            } else if status == 1.0 {
                self.pacing.note(iterations);
                return Ok(Outcome { iterations, correction: state[register::ENERGY].sqrt() });
            }
        }
        system.out_of_iterations()
    }
}
