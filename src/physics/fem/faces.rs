//! A set of boundary faces on the device, and the loads that fluid and solid both put on one.

use super::Grid;
use crate::backend::{Elements, Vector, kernels};
use crate::mesh::{Face, Point};
use std::rc::Rc;

pub struct Faces {
    grid: Rc<Grid>,
    list: Vec<Face>,
    pub elements: Elements,
}

impl Faces {
    pub fn new(grid: &Rc<Grid>, faces: &[Face]) -> Self {
        let elements = Elements::new(&grid.device, grid.degree.nodes(), &grid.part.turned_cells(faces));
        Self { grid: grid.clone(), list: faces.to_vec(), elements }
    }

    fn traction_width(&self) -> usize {
        3 * self.grid.degree.side().pow(2)
    }

    /// A zero traction, as `[face][node][3]`.
    pub fn traction_table(&self) -> Vector {
        self.grid.device.table(self.list.len(), self.traction_width())
    }

    pub fn write_traction(&self, table: &mut Vector, at_node: impl Fn(u32) -> Point) {
        let mut values = vec![0.0; table.len()];
        for (item, &face) in self.list.iter().enumerate() {
            for (local, traction) in self.grid.part.face_nodes(face).map(&at_node).enumerate() {
                (0..3).for_each(|k| {
                    values[self.grid.device.table_index(self.traction_width(), item, 3 * local + k)] = traction[k]
                });
            }
        }
        table.write(&values);
    }

    /// `output += ⟨φ, traction⟩`
    pub fn add_traction(&self, output: &mut Vector, position: &Vector, traction: &Vector) {
        kernels::TractionLoad { elements: &self.elements, position, traction, factor: 1.0, output }
            .run(self.grid.degree);
    }

    /// `output += ⟨φ, (factor · pressure + level) n⟩` on the displaced faces.
    pub fn add_pressure(&self, output: &mut Vector, displacement: &Vector, factor: f64, pressure: &Vector, level: f64) {
        let (elements, reference) = (&self.elements, &self.grid.reference);
        kernels::PressureLoad { elements, reference, displacement, pressure, factor, level, output }
            .run(self.grid.degree);
    }

    /// `output += level · ⟨φ, n⟩` on the displaced faces.
    pub fn add_normal(&self, output: &mut Vector, displacement: &Vector, level: f64) {
        self.add_pressure(output, displacement, 0.0, &self.grid.ones, level);
    }
}
