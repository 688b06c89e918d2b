//! Accelerators for the fixed-point iteration `x → x̃` on the interface pressure.

use crate::archive::Archive;
use crate::case::settings;
use crate::error::Result;
use nalgebra::{DMatrix, DVector};

const MOST_COLUMNS: usize = 40;

/// An iteration's residual `x̃ − x` and output x̃, or the differences of two iterations'.
#[derive(Clone)]
struct Column {
    residual: DVector<f64>,
    output: DVector<f64>,
    /// In steps.
    age: usize,
}

pub struct Accelerator {
    method: settings::Accelerator,
    first_relaxation: f64,
    /// Of accepted steps, the latest first.
    kept: Vec<Column>,
    /// This step's, the latest first.
    columns: Vec<Column>,
    last: Option<Column>,
    relaxation: f64,
}

impl Accelerator {
    pub fn new(method: settings::Accelerator, first_relaxation: f64) -> Self {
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
            // This step's columns are the true ones, and only rounding limits their use.
            let is_new = rest.norm() > if column.age == 0 { filter.min(1e-3) } else { filter } * column.residual.norm();
            if is_new {
                basis.push(rest.normalize());
            }
            is_new
        });
        let mut weights = DVector::from_iterator(basis.len(), basis.iter().map(|direction| -direction.dot(residual)));
        triangle.view((0, 0), (basis.len(), basis.len())).solve_upper_triangular_unchecked_mut(&mut weights);
        weights
    }

    /// The next input, after [`Self::record`].
    pub fn next(&mut self, input: &DVector<f64>, output: &DVector<f64>) -> DVector<f64> {
        match self.method {
            settings::Accelerator::IqnIls { filter, .. } if !self.columns.is_empty() => {
                let weights = self.least_squares(&(output - input), filter.0);
                self.columns
                    .iter()
                    .zip(&weights)
                    .fold(output.clone(), |next, (column, &weight)| next + &column.output * weight)
            }
            _ => input.lerp(output, self.relaxation),
        }
    }

    pub fn commit(&mut self) {
        let reuse = if let settings::Accelerator::IqnIls { reuse, .. } = self.method { reuse } else { 0 };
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
