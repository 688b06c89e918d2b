//! Measures the lumen by the wall itself, since the fluid's mesh stands only where the wall was expected.

use crate::backend::{Registers, Vector};
use crate::physics::fem::{NodeAreas, Selection};
use crate::physics::fluid::Fluid;
use crate::physics::solid::Solid;
use crate::variants::Layout;

pub struct LumenGauge {
    areas: NodeAreas,
    mesh: Selection,
    wall: Selection,
    totals: Registers,
}

impl LumenGauge {
    pub fn new(fluid: &Fluid, solid: &Solid) -> Self {
        let (device, interface) = (&fluid.grid.device, &fluid.setup.interface);
        let select = |nodes: &[u32]| Selection::new(device, Layout::Vectors, nodes.to_vec());
        Self {
            areas: NodeAreas::new(&fluid.grid, &interface.faces, interface.nodes.clone()),
            mesh: select(&interface.nodes),
            wall: select(&solid.setup.interface.nodes),
            totals: Registers::new(device),
        }
    }

    /// The volume between the mesh and the wall, and the rate at which the wall's velocity grows the lumen; for the caller
    /// to read along with others.
    pub fn measure(&mut self, fluid: &Fluid, solid: &Solid) -> &Vector {
        let areas = self.areas.measure(&fluid.fields().displacement);
        let gap = self.wall.collect(&solid.fields().displacement);
        gap.add(-1.0, self.mesh.collect(&fluid.fields().displacement));
        self.totals.set_dot(0, gap, areas);
        self.totals.set_dot(1, self.wall.collect(&solid.fields().velocity), areas);
        &self.totals.0
    }
}
