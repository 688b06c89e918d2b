//! Preconditioned conjugate gradients, with all scalars on the device.
//!
//! Convergence is judged by the correction, in the energy norm: a stiff wall's residual has a rounding floor.

use super::{Breakdown, Goal, MOST_ITERATIONS, Outcome, Pacing, Recycler, Solved, System};
use crate::backend::{Registers, Vector, kernels};
use crate::variants::{cg_register as register, cg_status};

/// An r·z near the least that f32 holds.
const NO_RESIDUAL: f64 = 1e-35;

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

    /// An iteration, once `work` holds the preconditioned residual.
    fn advance(&mut self, system: &System, solution: &mut Vector, residual: &mut Vector, goal: Goal) {
        let (Self { direction, work, products, state, .. }, count, mask) = (self, solution.len(), system.mask);
        products.set_dot(register::RESIDUAL, residual, work);
        kernels::CgDirection { count, direction, state: &state.0, products: &products.0, mask, preconditioned: work }
            .run();
        (system.operator)(work, direction);
        products.set_dot(register::CURVATURE, direction, work);
        let (relative_squared, floor) = (goal.relative.powi(2), goal.absolute.powi(2));
        kernels::CgStep {
            count: 1,
            products: &products.0,
            state: &mut state.0,
            relative_squared,
            floor,
            fade: goal.fade,
        }
        .run();
        kernels::CgUpdate { count, state: &state.0, solution, residual, direction, mask, product: work }.run();
    }

    /// Adds `A⁻¹ residual` to `solution`, and leaves what remains in `residual`.
    pub fn solve(&mut self, system: System, solution: &mut Vector, residual: &mut Vector, goal: Goal) -> Solved {
        residual.mask(system.mask);
        self.state.0.fill(0.0);
        self.iterate(system, solution, residual, goal, &mut |_| {})
    }

    /// The solves that follow are expected to be like those that followed the last call.
    pub fn begin_step(&mut self) {
        self.pacing.turn = 0;
    }

    /// Sets `solution` to `A⁻¹ residual`, starting from earlier solutions, which it then joins. `sequel` gets the solution,
    /// and on a GPU also each that may be it, so that what it asks for comes with the same read-back.
    pub fn solve_after(
        &mut self,
        earlier: &mut Recycler,
        system: System,
        solution: &mut Vector,
        residual: &mut Vector,
        goal: Goal,
        sequel: &mut dyn FnMut(&Vector),
    ) -> Solved {
        residual.mask(system.mask);
        self.state.0.fill(0.0);
        solution.fill(0.0);
        earlier.fit(system.operator, &mut self.work, residual);
        self.advance(&system, solution, residual, goal);
        kernels::CgRestart { count: 1, state: &mut self.state.0 }.run();
        let outcome = self.iterate(system, solution, residual, goal, sequel)?;
        earlier.push(solution);
        Ok(outcome)
    }

    fn iterate(
        &mut self,
        system: System,
        solution: &mut Vector,
        residual: &mut Vector,
        goal: Goal,
        sequel: &mut dyn FnMut(&Vector),
    ) -> Solved {
        let is_hasty = solution.device().reads_are_costly();
        self.pacing.begin();
        for iteration in 1..=MOST_ITERATIONS {
            (system.preconditioner)(&mut self.work, residual);
            self.advance(&system, solution, residual, goal);
            if goal.is_trusted {
                sequel(solution);
                return Ok(Outcome { iterations: 1, correction: 0.0 });
            } else if !self.pacing.is_due(solution, iteration) {
                continue;
            } else if is_hasty {
                sequel(solution);
            }
            let [state, products] = Vector::read_each([&self.state.0, &self.products.0])?;
            let (status, iterations) = (state[register::STATUS], state[register::ITERATIONS] as usize);
            // Past convergence, a residual that underflows gives a direction that overflows. Nothing uses that.
            let curvature =
                if products[register::RESIDUAL].abs() < NO_RESIDUAL { 0.0 } else { products[register::CURVATURE] };
            if !(state[register::ENERGY] + products[register::RESIDUAL] + curvature).is_finite() {
                return system.failure(Breakdown::NotANumber);
            } else if status == cg_status::INDEFINITE {
                return system.failure(Breakdown::Indefinite);
            } else if status == cg_status::CONVERGED {
                if !is_hasty {
                    sequel(solution);
                }
                self.pacing.end(iterations);
                return Ok(Outcome { iterations, correction: state[register::ENERGY].sqrt() });
            }
            let gain = state[register::STEP] * state[register::PREVIOUS_RESIDUAL];
            self.pacing.foresee(iteration, (gain / state[register::ENERGY]).sqrt(), goal.relative);
        }
        system.failure(Breakdown::OutOfIterations)
    }
}
