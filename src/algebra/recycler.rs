//! The last few solutions of a system, whose best combination starts the next solve (Fischer 1998).

use crate::backend::{Registers, Slot, Vector, kernels};
use crate::variants::{MOST_RECYCLED, recycled_register};

pub struct Recycler {
    /// The latest first.
    pub solutions: Vec<Vector>,
    products: Registers,
    weights: Registers,
    /// How many of the latest solutions lack their products with the operator.
    unmeasured: usize,
}

impl Recycler {
    pub fn new(like: &Vector, count: usize) -> Self {
        assert!((1..=MOST_RECYCLED).contains(&count));
        Self {
            solutions: (0..count).map(|_| like.zeros_like()).collect(),
            products: Registers::new(like.device()),
            weights: Registers::new(like.device()),
            unmeasured: count,
        }
    }

    /// To be called when the operator or the solutions have changed.
    pub fn forget_products(&mut self) {
        self.unmeasured = self.solutions.len();
    }

    /// Makes `output` the combination nearest to `A⁻¹ residual` in the energy norm.
    pub(super) fn fit(&mut self, operator: &dyn Fn(&mut Vector, &Vector), output: &mut Vector, residual: &Vector) {
        let Self { solutions, products, weights, unmeasured } = self;
        if let [only] = &solutions[..] {
            return output.copy_from(only);
        }
        for j in 0..std::mem::take(unmeasured) {
            operator(output, &solutions[j]);
            (j..solutions.len()).for_each(|i| products.set_dot(recycled_register(i, j), output, &solutions[i]));
        }
        for (i, solution) in solutions.iter().enumerate() {
            products.set_dot(recycled_register(i, i + 1), residual, solution);
        }
        kernels::FitRecycled { count: 1, products: &products.0, weights: &mut weights.0 }.run();
        output.fill(0.0);
        for (i, direction) in solutions.iter().enumerate() {
            let (count, registers, slot) = (output.len(), &weights.0, Slot::new(i));
            kernels::SubtractProjection { count, output, registers, slot, factor: -1.0, direction }.run();
        }
    }

    /// Copies instead of rotating the buffers, so that a GPU's bind groups stay the same.
    pub(super) fn push(&mut self, solution: &Vector) {
        for place in (0..self.solutions.len()).rev() {
            let (later, rest) = self.solutions.split_at_mut(place);
            rest[0].copy_from(later.last().unwrap_or(solution));
        }
        if self.solutions.len() > 1 {
            kernels::AgeRecycled { count: 1, products: &mut self.products.0, kept: self.solutions.len() as f64 }.run();
        }
        self.unmeasured = self.solutions.len().min(self.unmeasured + 1);
    }
}
