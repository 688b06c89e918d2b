//! Makes the wall feel the viscous force that the fluid loses.
//!
//! Within a step the wall is loaded by the gradient of the extrapolated velocity. That misses part of the momentum
//! equation's reaction, above all at corners and on coarse cells. The difference is carried over from earlier steps:
//! `c ← c + ω (reaction − gradient's force − c)`. The reaction holds the inertia of the fluid at the node, so with
//! ω = m_wall/(m_wall + m_fluid) the lag is stable however light the wall.

use crate::archive::Archive;
use crate::backend::{Elements, Vector};
use crate::error::Result;
use crate::fem::Selection;
use crate::fluid::{Condition, Fluid};
use crate::mesh::Point;
use crate::solid::Solid;
use crate::variants::Layout;

pub struct LoadCorrection {
    in_fluid: Selection,
    to_solid: Elements,
    /// ω and c, at the interface's nodes.
    weights: Vector,
    force: Vector,
}

impl LoadCorrection {
    pub fn new(fluid: &Fluid, solid: &Solid) -> Self {
        let (device, flow, wall) = (&fluid.grid.device, &fluid.setup, &solid.setup);
        let (fluid_masses, wall_masses) = (flow.part.lumped(|_| flow.density), wall.node_masses());
        // On a rim the reaction belongs to the other boundary too.
        let mut own = flow.freedom_on_patches();
        let ends = flow.patches.iter().filter(|patch| matches!(patch.condition, Condition::Open { .. }));
        ends.for_each(|end| own.fix(&end.boundary.nodes, None));
        let weight = |(&in_fluid, &in_wall): (&u32, &u32)| {
            own.0[in_fluid as usize] / (1.0 + fluid_masses[in_fluid as usize] / wall_masses[in_wall as usize])
        };
        let weights: Vec<Point> = flow.interface.nodes.iter().zip(&wall.interface.nodes).map(weight).collect();
        Self {
            in_fluid: Selection::new(device, Layout::Vectors, flow.interface.nodes.clone()),
            to_solid: Elements::pairs(device, 0..weights.len() as u32, wall.interface.nodes.iter().copied()),
            force: device.vectors(weights.len()),
            weights: device.upload_vectors(&weights),
        }
    }

    pub fn add_to(&self, wall_load: &Vector) {
        self.to_solid.transfer(Layout::Vectors, 1.0, wall_load, 1.0, &self.force);
    }

    pub fn commit(&self, fluid: &Fluid) {
        let change = self.in_fluid.collect(fluid.unfelt_force());
        change.add(-1.0, &self.force);
        self.force.multiply(1.0, 1.0, &self.weights, change);
    }

    pub fn archive(&self, archive: &mut Archive) -> Result<()> {
        const NAME: &str = "coupling.load_correction";
        if archive.lacks(NAME) { Ok(()) } else { archive.vector(NAME, &self.force) }
    }
}
