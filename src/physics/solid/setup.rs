//! What defines the solid problem.

use super::pulls::Ring;
use crate::mesh::{Boundary, Part, Point};
use crate::physics::fem::Constraints;
use crate::physics::formula::VectorFunction;
use crate::physics::signal::Waveform;
use crate::variants::Law;
use nalgebra::{Matrix6, Vector6};
use std::rc::Rc;

pub struct Setup {
    pub part: Rc<Part>,
    pub regions: Vec<Region>,
    pub patches: Vec<Patch>,
    pub interface: Boundary,
    /// Present if a region has fibres.
    pub anchors: Option<Anchors>,
    pub gravity: Option<VectorFunction>,
    pub initial_displacement: Option<VectorFunction>,
}

impl Setup {
    pub fn constraints(&self) -> Constraints {
        self.constraints_of(self.patches.iter())
    }

    /// A supported branch's end is let go. Its parent would push it against the clamp as it inflates, until it buckled or its
    /// cells gave way. The branches of an arch would bear most of the pressure on its bend.
    pub fn constraints_in_prestress(&self) -> Constraints {
        /// Of the largest clamped face's area.
        const BRANCH: f64 = 0.25;
        let clamped_area = |patch: &Patch| matches!(patch.condition, Condition::Clamped).then(|| patch.boundary.area());
        let least =
            BRANCH * self.patches.iter().filter_map(clamped_area).fold(0.0, f64::max) * f64::from(self.has_springs());
        self.constraints_of(self.patches.iter().filter(|patch| clamped_area(patch).is_none_or(|area| area >= least)))
    }

    fn constraints_of<'a>(&self, patches: impl Iterator<Item = &'a Patch>) -> Constraints {
        let mut constraints = Constraints::new(self.part.node_count());
        for patch in patches {
            match patch.condition {
                Condition::Clamped | Condition::Displacement(_) => constraints.fix(&patch.boundary.nodes, None),
                Condition::Symmetry { axis } => constraints.fix_symmetry(&self.part, &patch.boundary, axis),
                _ => {}
            }
        }
        constraints
    }

    /// Whether springs or constraints stop all six rigid motions.
    pub fn is_held(&self) -> bool {
        let (points, mut gram) = (self.part.centred_points(), Matrix6::<f64>::zeros());
        let size = points.iter().map(Point::norm).fold(0.0, f64::max);
        for (point, free) in points.iter().zip(self.constraints().0) {
            for axis in (0..3).filter(|&axis| free[axis] == 0.0).map(|axis| Point::ith(axis, 1.0)) {
                let motions = Vector6::from_iterator(axis.iter().chain(&(point / size).cross(&axis)).copied());
                gram += motions * motions.transpose();
            }
        }
        self.has_springs() || gram.symmetric_eigenvalues().min() > 1e-10 * gram.trace()
    }

    /// The wall's mass over its volume.
    pub fn mean_density(&self) -> f64 {
        let volume =
            |region: &Region| region.cells.iter().map(|&cell| self.part.shape(cell).edges().determinant()).sum::<f64>();
        let volumes: Vec<f64> = self.regions.iter().map(volume).collect();
        let total: f64 = volumes.iter().sum();
        self.regions.iter().zip(volumes).map(|(region, volume)| region.density * (volume / total)).sum()
    }

    pub fn has_springs(&self) -> bool {
        let is_sprung = |stiffness: &[f64]| stiffness.iter().any(|&value| value > 0.0);
        self.patches
            .iter()
            .any(|patch| matches!(&patch.condition, Condition::Support { stiffness, .. } if is_sprung(stiffness)))
    }

    /// The supports' stiffness for each area of the interface.
    pub fn mean_springs(&self) -> f64 {
        let own = |patch: &Patch| match &patch.condition {
            Condition::Support { stiffness, .. } => crate::physics::time::weighted(stiffness, &patch.boundary.areas),
            _ => 0.0,
        };
        self.patches.iter().map(own).sum::<f64>() / self.interface.area()
    }

    pub fn node_masses(&self) -> Vec<f64> {
        let densities = self.by_cell(|region| region.density);
        self.part.lumped(|cell| densities[cell])
    }

    /// The nodal forces of the supports' own pressures.
    pub fn support_pressures(&self) -> Vec<Point> {
        let mut forces = vec![Point::zeros(); self.part.node_count()];
        for Patch { boundary, condition, .. } in &self.patches {
            if let Condition::Support { pressure, .. } = condition {
                let nodes = boundary.nodes.iter().zip(&boundary.area_vectors).zip(pressure);
                nodes.for_each(|((&node, area), &pressure)| forces[node as usize] -= pressure * area);
            }
        }
        forces
    }

    /// The nodal forces that balance the pressure on the openings. `pressure` is that at a vertex.
    pub fn pulls(&self, pressure: impl Fn(u32) -> f64) -> Vec<Point> {
        let mut forces = vec![Point::zeros(); self.part.node_count()];
        for patch in &self.patches {
            if let Condition::Support { pulled, .. } = &patch.condition {
                pulled.iter().for_each(|ring| ring.add_pull(&mut forces, &pressure));
            }
        }
        forces
    }

    pub fn by_cell<T: Clone + Default>(&self, property: impl Fn(&Region) -> T) -> Vec<T> {
        let mut values = vec![T::default(); self.part.cell_count()];
        self.regions.iter().for_each(|region| region.cells.iter().for_each(|&cell| values[cell] = property(region)));
        values
    }
}

pub struct Region {
    pub cells: Vec<usize>,
    pub density: f64,
    pub law: Law,
    pub tension_only: bool,
    /// Whether it is a dissection's, with blood on both sides.
    pub is_flap: bool,
    /// For each of its cells.
    pub constants: Vec<Constants>,
}

/// Those of `kernels/materials.rs`, and the fibres' angle from the circumference.
#[derive(Clone, Copy, Debug, Default)]
pub struct Constants {
    pub shear: f64,
    pub bulk: f64,
    pub k1: f64,
    pub k2: f64,
    pub dispersion: f64,
    pub angle: f64,
}

/// The nodes at which the two Laplace problems of the fibre frames are 0 and 1.
pub struct Anchors {
    pub along: [Vec<u32>; 2],
    pub through: [Vec<u32>; 2],
}

pub struct Patch {
    pub name: String,
    pub boundary: Boundary,
    pub condition: Condition,
}

/// Formulas take the undeformed position, and tractions are per undeformed area.
pub enum Condition {
    Clamped,
    Free,
    Symmetry {
        axis: usize,
    },
    Displacement(VectorFunction),
    Traction(VectorFunction),
    Pressure(Waveform),
    /// `P n = −stiffness · d − damping · ḋ − pressure · n`, with the constants at each of the boundary's nodes.
    Support {
        stiffness: Vec<f64>,
        damping: Vec<f64>,
        pressure: Vec<f64>,
        /// Those that the prestress preloads with the vessel's pull.
        pulled: Vec<Ring>,
    },
}
