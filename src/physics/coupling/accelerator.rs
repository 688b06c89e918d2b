//! Accelerators for the fixed-point iteration `x → x̃` on the interface pressure.

use crate::base::error::Result;
use crate::physics::archive::Archive;
use crate::physics::settings::Acceleration;
use nalgebra::{DMatrix, DVector};

const MOST_COLUMNS: usize = 40;
/// A step's own columns are the true ones, and only rounding limits their use.
const OWN_FILTER: f64 = 1e-3;

/// An iteration's residual `x̃ − x` and output x̃, or the differences of two iterations'.
#[derive(Clone)]
struct Column {
    residual: DVector<f64>,
    output: DVector<f64>,
    /// In steps.
    age: usize,
}

pub struct Accelerator {
    method: Acceleration,
    first_relaxation: f64,
    /// Of accepted steps, the latest first.
    kept: Vec<Column>,
    /// This step's, the latest first.
    columns: Vec<Column>,
    last: Option<Column>,
    relaxation: f64,
}

impl Accelerator {
    pub fn new(method: Acceleration, first_relaxation: f64) -> Self {
        Self {
            method,
            first_relaxation,
            kept: Vec::new(),
            columns: Vec::new(),
            last: None,
            relaxation: first_relaxation,
        }
    }

    pub fn begin(&mut self) {
        (self.last, self.relaxation) = (None, self.first_relaxation);
        self.columns.clone_from(&self.kept);
    }

    /// Goes on without the iterations so far.
    pub fn forget(&mut self) {
        self.last = None;
        self.columns.clear();
    }

    /// Makes no column of the next iteration and the last.
    pub fn skip(&mut self) {
        self.last = None;
    }

    /// For a step's last iteration, which needs no next.
    pub fn record(&mut self, input: &DVector<f64>, output: &DVector<f64>) {
        let now = Column { residual: output - input, output: output.clone(), age: 0 };
        if let Some(last) = self.last.replace(now.clone()) {
            let change = Column { residual: now.residual - &last.residual, output: now.output - last.output, age: 0 };
            if change.residual.norm_squared() > 0.0 {
                self.relaxation *= -last.residual.dot(&change.residual) / change.residual.norm_squared();
                self.columns.insert(0, change);
                self.columns.truncate(MOST_COLUMNS);
            }
        }
    }

    /// The weights with which the columns best cancel `residual`. Columns that say little that newer ones do not are
    /// dropped on the way, in a Gram–Schmidt factorisation.
    fn least_squares(&mut self, residual: &DVector<f64>, filter: f64) -> DVector<f64> {
        let (mut basis, mut triangle) =
            (Vec::<DVector<f64>>::new(), DMatrix::zeros(self.columns.len(), self.columns.len()));
        self.columns.retain(|column| {
            let (mut rest, index) = (column.residual.clone(), basis.len());
            for (row, direction) in basis.iter().enumerate() {
                triangle[(row, index)] = direction.dot(&rest);
                rest.axpy(-triangle[(row, index)], direction, 1.0);
            }
            triangle[(index, index)] = rest.norm();
            let is_new =
                rest.norm() > if column.age == 0 { filter.min(OWN_FILTER) } else { filter } * column.residual.norm();
            if is_new {
                basis.push(rest.normalize());
            }
            is_new
        });
        let mut weights = DVector::from_iterator(basis.len(), basis.iter().map(|direction| -direction.dot(residual)));
        triangle.view((0, 0), (basis.len(), basis.len())).solve_upper_triangular_unchecked_mut(&mut weights);
        weights
    }

    /// Records an iteration, and returns the next one's input.
    pub fn next(&mut self, input: &DVector<f64>, output: &DVector<f64>) -> DVector<f64> {
        self.record(input, output);
        match self.method {
            Acceleration::IqnIls { filter, .. } if !self.columns.is_empty() => {
                let weights = self.least_squares(&(output - input), filter);
                self.columns
                    .iter()
                    .zip(&weights)
                    .fold(output.clone(), |next, (column, &weight)| next + &column.output * weight)
            }
            _ => input.lerp(output, self.relaxation),
        }
    }

    pub fn commit(&mut self) {
        let reuse = if let Acceleration::IqnIls { reuse, .. } = self.method { reuse } else { 0 };
        self.kept = self
            .columns
            .drain(..)
            .filter(|column| column.age < reuse)
            .map(|column| Column { age: column.age + 1, ..column })
            .collect();
    }

    pub fn archive(&mut self, archive: &mut Archive, size: usize) -> Result<()> {
        let mut ages: Vec<usize> = self.kept.iter().map(|column| column.age).collect();
        archive.value("coupling.ages", &mut ages)?;
        self.kept.resize(
            ages.len().min(MOST_COLUMNS),
            Column { residual: DVector::zeros(size), output: DVector::zeros(size), age: 0 },
        );
        for (index, column) in self.kept.iter_mut().enumerate() {
            column.age = ages[index];
            archive.array(&format!("coupling.residual.{index}"), column.residual.as_mut_slice())?;
            archive.array(&format!("coupling.output.{index}"), column.output.as_mut_slice())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The iterations in which `x → shift + M x` comes within 1e-9, where the eigenvalues of M lie between −12 and −1.
    fn iterations(accelerator: &mut Accelerator, shift: f64) -> usize {
        let matrix = DMatrix::from_fn(6, 6, |i, j| if i == j { -1.5 - 2.0 * i as f64 } else { 0.1 });
        let mut input = DVector::zeros(6);
        accelerator.begin();
        for iteration in 1..200 {
            let output = DVector::from_fn(6, |i, _| (shift * (i + 1) as f64).sin()) + &matrix * &input;
            if (&output - &input).norm() < 1e-9 {
                accelerator.commit();
                return iteration;
            }
            input = accelerator.next(&input, &output);
        }
        usize::MAX
    }

    #[test]
    fn aitken_tames_an_iteration_that_diverges() {
        assert!((10..60).contains(&iterations(&mut Accelerator::new(Acceleration::Aitken, 1.0), 1.0)));
    }

    #[test]
    fn quasi_newton_solves_a_linear_map_in_as_many_steps_as_unknowns_and_then_at_once() {
        let mut forgetful = Accelerator::new(Acceleration::IqnIls { reuse: 0, filter: 1e-9 }, 0.1);
        let mut reusing = Accelerator::new(Acceleration::IqnIls { reuse: 2, filter: 1e-9 }, 0.1);
        assert_eq!([1.0, 2.0].map(|shift| iterations(&mut forgetful, shift)), [8, 8]);
        assert_eq!([1.0, 2.0].map(|shift| iterations(&mut reusing, shift)), [8, 2]);
    }
}
