//! Anderson's acceleration of a fixed-point iteration: the next iterate is the combination of the last outputs whose
//! residuals cancel best.

use crate::backend::{Registers, Vector};
use nalgebra::{DMatrix, DVector};

/// Added to the diagonal of the residuals' correlations, of which f32 gives about five digits.
const REGULARISATION: f64 = 1e-4;

struct Iteration {
    residual: Vector,
    fields: Vec<Vector>,
    numbers: Vec<f64>,
}

pub struct Anderson {
    /// A ring.
    iterations: Vec<Iteration>,
    /// Since the restart.
    mixed: usize,
    /// Of the residuals with one another.
    products: DMatrix<f64>,
    registers: Registers,
}

impl Anderson {
    /// `fields` are like those of which an iterate consists.
    pub fn new(residual: &Vector, fields: &[&Vector], depth: usize) -> Self {
        let iteration = |_| Iteration {
            residual: residual.zeros_like(),
            fields: fields.iter().map(|field| field.zeros_like()).collect(),
            numbers: Vec::new(),
        };
        Self {
            iterations: (0..depth).map(iteration).collect(),
            mixed: 0,
            products: DMatrix::zeros(depth, depth),
            registers: Registers::new(residual.device()),
        }
    }

    pub fn restart(&mut self) {
        self.mixed = 0;
    }

    fn latest(&self) -> usize {
        self.mixed % self.iterations.len()
    }

    fn filled(&self) -> usize {
        self.iterations.len().min(self.mixed + 1)
    }

    /// Takes an iteration's residual. Returns its products, for the caller to read along with others and to `note`.
    pub fn measure(&mut self, residual: &Vector) -> &Vector {
        let (latest, filled) = (self.latest(), self.filled());
        self.iterations[latest].residual.copy_from(residual);
        self.registers.set_products(residual, self.iterations[..filled].iter().map(|earlier| &earlier.residual));
        &self.registers.0
    }

    /// Returns the residual's norm.
    pub fn note(&mut self, products: &[f64]) -> f64 {
        let latest = self.latest();
        for (slot, &product) in products[..self.filled()].iter().enumerate() {
            (self.products[(slot, latest)], self.products[(latest, slot)]) = (product, product);
        }
        products[latest].sqrt()
    }

    /// They sum to 1.
    fn weights(&self) -> DVector<f64> {
        let count = self.filled();
        let scales = DVector::from_fn(count, |slot, _| 1.0 / self.products[(slot, slot)].sqrt());
        let correlations = DMatrix::from_fn(count, count, |row, column| {
            self.products[(row, column)] * scales[row] * scales[column] + f64::from(row == column) * REGULARISATION
        });
        let weights = correlations.cholesky().map(|factors| factors.solve(&scales).component_mul(&scales));
        let weights = weights.map(|weights| &weights / weights.sum()).filter(|weights| weights.sum().is_finite());
        weights.unwrap_or_else(|| DVector::from_fn(count, |slot, _| f64::from(slot == self.latest())))
    }

    /// Replaces the output of the iteration that was last noted by the next input.
    pub fn mix(&mut self, fields: &mut [&mut Vector], numbers: &mut [f64]) {
        let (latest, weights) = (self.latest(), self.weights());
        self.iterations[latest].numbers = numbers.to_vec();
        self.iterations[latest].fields.iter_mut().zip(&*fields).for_each(|(kept, field)| kept.copy_from(field));
        if self.mixed > 0 {
            let weighted = || weights.iter().copied().zip(&self.iterations);
            for (index, field) in fields.iter_mut().enumerate() {
                field.combine(0.0, &weighted().map(|(weight, own)| (weight, &own.fields[index])).collect::<Vec<_>>());
            }
            for (index, number) in numbers.iter_mut().enumerate() {
                *number = weighted().map(|(weight, own)| weight * own.numbers[index]).sum();
            }
        }
        self.mixed += 1;
    }
}
