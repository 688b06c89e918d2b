//! Monitors a displaced part for inverted cells, and measures its volume.

use super::Grid;
use crate::backend::{Registers, Vector, kernels};
use crate::base::error::Result;
use crate::mesh::Point;
use std::rc::Rc;

pub struct MeshGauge {
    grid: Rc<Grid>,
    growth: Vector,
    inverted: Vector,
    ones: Vector,
    totals: Registers,
}

pub struct Verdict {
    pub sound: bool,
    /// The volume beyond that of the given mesh.
    pub growth: f64,
}

impl Verdict {
    /// From what [`MeshGauge::measure`] returned.
    pub fn new(totals: &[f64]) -> Self {
        Self { sound: totals[0] == 0.0, growth: totals[1] }
    }
}

impl MeshGauge {
    pub fn new(grid: &Rc<Grid>) -> Self {
        let ones = grid.device.upload(&vec![1.0; grid.part.cell_count()]);
        Self {
            grid: grid.clone(),
            growth: ones.zeros_like(),
            inverted: ones.zeros_like(),
            ones,
            totals: Registers::new(&grid.device),
        }
    }

    /// Returns the totals, for the caller to read along with others.
    pub fn measure(&mut self, displacement: &Vector) -> &Vector {
        let Self { grid, growth, inverted, ones, totals } = self;
        kernels::MeasureCells { elements: &grid.cells, reference: &grid.reference, displacement, growth, inverted }
            .run(grid.degree);
        totals.set_products(ones, [&*inverted, growth]);
        &totals.0
    }

    /// The centre of the first cell that the displacement inverts.
    pub fn find_inverted(&mut self, displacement: &Vector) -> Result<Option<Point>> {
        self.measure(displacement);
        Ok(self.inverted.read()?.iter().position(|&count| count != 0.0).map(|cell| self.grid.part.shape(cell).centre()))
    }
}
