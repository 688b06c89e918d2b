//! Passes nodal values between the fluid's and the solid's numbering of their interface.

use crate::backend::{Elements, Vector};
use crate::fem::Selection;
use crate::variants::Layout;
use crate::{fluid::Fluid, solid::Solid};

pub struct Interface {
    to_fluid: Elements,
    to_solid: Elements,
    /// The solid's vertices, in the order of the fluid's.
    pub solid_vertices: Selection,
}

impl Interface {
    /// Both parts number the shared nodes in the same order.
    pub fn new(fluid: &Fluid, solid: &Solid) -> Self {
        let device = &fluid.grid.device;
        let (fluid_nodes, solid_nodes) = (&fluid.setup.interface.nodes, &solid.setup.interface.nodes);
        Self {
            to_fluid: Elements::pairs(device, solid_nodes.iter().copied(), fluid_nodes.iter().copied()),
            to_solid: Elements::pairs(device, fluid_nodes.iter().copied(), solid_nodes.iter().copied()),
            solid_vertices: Selection::new(
                device,
                Layout::Scalars,
                solid_nodes[..fluid.interface().nodes.len()].to_vec(),
            ),
        }
    }

    /// `fluid_field = factor · solid_field` on the interface.
    pub fn to_fluid(&self, fluid_field: &Vector, factor: f64, solid_field: &Vector) {
        self.to_fluid.transfer(Layout::Vectors, 0.0, fluid_field, factor, solid_field);
    }

    pub fn to_solid(&self, solid_field: &Vector, fluid_field: &Vector) {
        self.to_solid.copy(Layout::Vectors, solid_field, fluid_field);
    }
}
