//! Passes nodal values between the fluid's and the solid's numbering of their interface.

use crate::backend::{Elements, Vector};
use crate::physics::fem::Handover;
use crate::physics::fluid::Fluid;
use crate::physics::solid::Solid;

pub struct Interface {
    to_fluid: Elements,
    to_solid: Elements,
}

impl Interface {
    /// Both parts number the shared nodes in the same order.
    pub fn new(fluid: &Fluid, solid: &Solid) -> Self {
        let device = &fluid.grid.device;
        let (fluid_nodes, solid_nodes) = (&fluid.setup.interface.nodes, &solid.setup.interface.nodes);
        Self {
            to_fluid: Elements::pairs(device, solid_nodes.iter().copied(), fluid_nodes.iter().copied()),
            to_solid: Elements::pairs(device, fluid_nodes.iter().copied(), solid_nodes.iter().copied()),
        }
    }

    pub fn to_fluid<'a>(&'a self, factor: f64, field: &'a Vector) -> Handover<'a> {
        Handover { pairs: &self.to_fluid, field, factor }
    }

    pub fn to_solid<'a>(&'a self, field: &'a Vector) -> Handover<'a> {
        Handover { pairs: &self.to_solid, field, factor: 1.0 }
    }
}
