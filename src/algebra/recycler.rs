//! The last few solutions of a system, whose best combination starts the next solve (Fischer 1998).

use crate::backend::{Dot, Registers, Vector, kernels};
use crate::variants::{HALF_RECYCLED, Half, MOST_RECYCLED, recycled_register};

pub struct Recycler {
    /// The latest first.
    pub solutions: Vec<Vector>,
    products: Registers,
    weights: Registers,
    /// How many of the latest solutions lack their products with the operator.
    unmeasured: usize,
    /// The solutions that have been pushed out since the last commit, by their places then.
    displaced: Vec<Vector>,
    pushed: usize,
}

impl Recycler {
    pub fn new(like: &Vector) -> Self {
        let count = MOST_RECYCLED;
        Self {
            solutions: (0..count).map(|_| like.zeros_like()).collect(),
            products: Registers::new(like.device()),
            weights: Registers::new(like.device()),
            unmeasured: count,
            displaced: (0..count).map(|_| like.zeros_like()).collect(),
            pushed: 0,
        }
    }

    /// To be called when the operator or the solutions have changed.
    pub fn forget_products(&mut self) {
        self.unmeasured = self.solutions.len();
    }

    /// Makes `output` the combination nearest to `A⁻¹ residual` in the energy norm.
    pub(super) fn fit(&mut self, operator: &dyn Fn(&mut Vector, &Vector), output: &mut Vector, residual: &Vector) {
        let Self { solutions, products, weights, unmeasured, .. } = self;
        for j in 0..std::mem::take(unmeasured) {
            operator(output, &solutions[j]);
            let product = |i: usize| Dot { slot: recycled_register(i, j), first: output, second: &solutions[i] };
            products.set_dots((j..solutions.len()).map(product));
        }
        let product = |(i, second)| Dot { slot: recycled_register(i, i + 1), first: residual, second };
        products.set_dots(solutions.iter().enumerate().map(product));
        kernels::FitRecycled { count: 1, products: &products.0, weights: &mut weights.0 }.run();
        for (solutions, half) in solutions.chunks(HALF_RECYCLED).zip([Half::Later, Half::Earlier]) {
            kernels::CombineRecycled { count: output.len(), output, weights: &weights.0, solutions }.run(half);
        }
    }

    /// Copies instead of rotating the buffers, so that a GPU needs few bind groups.
    pub(super) fn push(&mut self, solution: &Vector) {
        let count = self.solutions.len();
        if self.pushed < count {
            self.displaced[count - 1 - self.pushed].copy_from(&self.solutions[count - 1]);
            self.pushed += 1;
        }
        let (later, earlier) = self.solutions.split_at_mut(HALF_RECYCLED);
        kernels::ShiftRecycled { count: solution.len(), newest: &later[HALF_RECYCLED - 1], solutions: earlier }.run();
        kernels::ShiftRecycled { count: solution.len(), newest: solution, solutions: later }.run();
        kernels::AgeRecycled { count: 1, products: &mut self.products.0, kept: count as f64 }.run();
        self.unmeasured = count.min(self.unmeasured + 1);
    }

    pub fn commit(&mut self) {
        self.pushed = 0;
    }

    /// Drops the solutions since the last commit, and takes back those that they pushed out.
    pub fn recall(&mut self) {
        let (count, pushed) = (self.solutions.len(), std::mem::take(&mut self.pushed));
        if pushed > 0 {
            (0..count - pushed).for_each(|place| self.displaced[place].copy_from(&self.solutions[place + pushed]));
            self.solutions.iter_mut().zip(&self.displaced).for_each(|(solution, kept)| solution.copy_from(kept));
            self.forget_products();
        }
    }
}
