//! Makes the wall feel the viscous force that the fluid loses.
//!
//! Within a step the wall is loaded by the pressure and by the gradient of the extrapolated velocity. That misses part
//! of the momentum equation's reaction, above all at corners and on coarse cells, and the force that keeps the velocity
//! free of divergence. Both are carried over from earlier steps, as `c ← c + ω (force − c)`. They hold the inertia of
//! some fluid, which must not act late at full strength. So ω is a share of m_wall/(m_wall + m_fluid).

use crate::backend::{Elements, Vector};
use crate::base::error::Result;
use crate::mesh::Point;
use crate::physics::archive::Archive;
use crate::physics::fem::{Handover, Selection};
use crate::physics::fluid::{Condition, Fluid, apparent_masses};
use crate::physics::solid::Solid;
use crate::variants::Layout;

/// Near 1, a wall as dense as the fluid would shake.
const RELAXATION: f64 = 0.2;

/// ω and c, at the interface's nodes.
struct Lagged {
    name: &'static str,
    weights: Vector,
    force: Vector,
}

impl Lagged {
    fn follow(&mut self, force: &mut Vector) {
        force.add(-1.0, &self.force);
        self.force.multiply(1.0, 1.0, &self.weights, force);
    }
}

pub struct LoadCorrection {
    in_fluid: Selection,
    to_solid: Elements,
    viscous: Lagged,
    continuity: Lagged,
}

impl LoadCorrection {
    pub fn new(fluid: &Fluid, solid: &Solid) -> Self {
        let (device, flow, wall) = (&fluid.grid.device, &fluid.setup, &solid.setup);
        let wall_masses = wall.node_masses();
        // On a rim the reaction belongs to the other boundary too.
        let mut own = flow.constraints_of_patches();
        let ends = flow.patches.iter().filter(|patch| matches!(patch.condition, Condition::Open { .. }));
        ends.for_each(|end| own.fix(&end.boundary.nodes, None));
        let lagged = |name, fluid_masses: Vec<f64>| {
            let weight = |(&in_fluid, &in_wall): (&u32, &u32)| {
                let ratio = fluid_masses[in_fluid as usize] / wall_masses[in_wall as usize];
                own.0[in_fluid as usize] * RELAXATION / (1.0 + ratio)
            };
            let weights: Vec<Point> = flow.interface.nodes.iter().zip(&wall.interface.nodes).map(weight).collect();
            Lagged { name, force: device.vectors(weights.len()), weights: device.upload_vectors(&weights) }
        };
        Self {
            in_fluid: Selection::new(device, Layout::Vectors, flow.interface.nodes.clone()),
            to_solid: Elements::pairs(
                device,
                0..wall.interface.nodes.len() as u32,
                wall.interface.nodes.iter().copied(),
            ),
            viscous: lagged("coupling.viscous_force", flow.part.lumped(|_| flow.density)),
            continuity: lagged("coupling.continuity_force", apparent_masses(flow)),
        }
    }

    pub fn forces(&self) -> [Handover<'_>; 2] {
        [&self.viscous, &self.continuity].map(|lagged| Handover {
            pairs: &self.to_solid,
            field: &lagged.force,
            factor: 1.0,
        })
    }

    pub fn commit(&mut self, fluid: &mut Fluid) {
        self.viscous.follow(self.in_fluid.collect(fluid.unfelt_force()));
        self.continuity.follow(self.in_fluid.collect(&fluid.fields().continuity_force));
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        for Lagged { name, force, .. } in [&mut self.viscous, &mut self.continuity] {
            archive.later_vector(name, force)?;
        }
        Ok(())
    }
}
