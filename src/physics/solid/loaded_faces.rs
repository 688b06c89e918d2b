//! Faces of the solid that a pressure acts on.
//!
//! A pressure follows the deformed face, and the wall's tension answers the change of its direction. Small-strain
//! theory has neither effect. With only the first, a linear wall would be far too soft and buckle at arterial
//! pressure; so it is loaded in its given shape.

use super::Setup;
use crate::backend::Vector;
use crate::mesh::Face;
use crate::physics::fem::{Faces, Grid};
use crate::variants::Law;
use std::rc::Rc;

pub struct LoadedFaces {
    grid: Rc<Grid>,
    following: Faces,
    undeformed: Faces,
}

impl LoadedFaces {
    pub fn new(grid: &Rc<Grid>, setup: &Setup, faces: &[Face]) -> Self {
        let (part, is_linear) = (&setup.part, setup.by_cell(|region| region.law == Law::LinearElastic));
        let neighbours = (is_linear.contains(&true) && is_linear.contains(&false)).then(|| part.neighbours());
        // In a layered wall, the layers behind a face carry its load too.
        let behind = |face: &Face| {
            let crosses_layers = part.layered[face.cell as usize] && face.side >= 4;
            neighbours.as_ref().filter(|_| crosses_layers)?.of(Face { side: face.side ^ 1, ..*face })
        };
        let (undeformed, following): (Vec<Face>, Vec<Face>) = faces
            .iter()
            .partition(|&&face| std::iter::successors(Some(face), behind).any(|face| is_linear[face.cell as usize]));
        Self { grid: grid.clone(), following: Faces::new(grid, &following), undeformed: Faces::new(grid, &undeformed) }
    }

    /// `output −= ⟨φ, (factor · pressure + level) n⟩`
    pub fn add_load(&self, output: &mut Vector, displacement: &Vector, factor: f64, pressure: &Vector, level: f64) {
        self.following.add_pressure(output, displacement, -factor, pressure, -level);
        self.undeformed.add_pressure(output, &self.grid.zero, -factor, pressure, -level);
    }

    pub fn add_uniform_load(&self, output: &mut Vector, displacement: &Vector, pressure: f64) {
        self.add_load(output, displacement, 0.0, &self.grid.ones, pressure);
    }
}
