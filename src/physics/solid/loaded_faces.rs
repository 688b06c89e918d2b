//! Faces of the solid that a pressure acts on.
//!
//! A pressure follows the deformed face, and the wall's tension answers the change of its direction. Small-strain
//! theory has neither effect. With only the first, a linear wall would be far too soft and buckle at arterial
//! pressure; so it is loaded in its given shape.
//!
//! A flap has blood on both sides. The pressure's level only squeezes it, but the tangent, which lacks the stiffness of
//! a load that follows, would have it buckle. So a flap's stress counts from that level, which goes straight to its edges.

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
    /// All round the flaps.
    immersed: Option<Faces>,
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
        Self {
            grid: grid.clone(),
            following: Faces::new(grid, &following),
            undeformed: Faces::new(grid, &undeformed),
            immersed: None,
        }
    }

    pub fn of_interface(grid: &Rc<Grid>, setup: &Setup) -> Self {
        let (part, is_flap) = (&setup.part, setup.by_cell(|region| region.is_flap && region.law != Law::LinearElastic));
        let immersed = is_flap.contains(&true).then(|| {
            let neighbours = part.neighbours().among(|cell| is_flap[cell]);
            let faces = part.faces().filter(|&face| is_flap[face.cell as usize] && neighbours.of(face).is_none());
            Faces::new(grid, &faces.collect::<Vec<_>>())
        });
        Self { immersed, ..Self::new(grid, setup, &setup.interface.faces) }
    }

    /// `output −= ⟨φ, (factor · pressure + level) n⟩`
    pub fn add_load(&self, output: &mut Vector, displacement: &Vector, factor: f64, pressure: &Vector, level: f64) {
        self.following.add_pressure(output, displacement, -factor, pressure, -level);
        self.undeformed.add_pressure(output, &self.grid.zero, -factor, pressure, -level);
        self.immersed.iter().for_each(|faces| faces.add_pressure(output, displacement, 0.0, pressure, level));
    }

    pub fn add_uniform_load(&self, output: &mut Vector, displacement: &Vector, pressure: f64) {
        self.add_load(output, displacement, 0.0, &self.grid.ones, pressure);
    }
}
