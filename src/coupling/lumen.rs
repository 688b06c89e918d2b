//! Measures the lumen by the wall itself, since the fluid's mesh stands only where the wall was expected.

use crate::backend::{Registers, Vector};
use crate::fem::{Faces, Selection};
use crate::fluid::Fluid;
use crate::solid::Solid;
use crate::variants::Layout;

pub struct LumenGauge {
    faces: Faces,
    areas: Selection,
    mesh: Selection,
    wall: Selection,
    totals: Registers,
}

impl LumenGauge {
    pub fn new(fluid: &Fluid, solid: &Solid) -> Self {
        let (device, interface) = (&fluid.grid.device, &fluid.setup.interface);
        let select = |nodes: &[u32]| Selection::new(device, Layout::Vectors, nodes.to_vec());
        Self {
            faces: Faces::new(&fluid.grid, &interface.faces),
            areas: select(&interface.nodes),
            mesh: select(&interface.nodes),
            wall: select(&solid.setup.interface.nodes),
            totals: Registers::new(device),
        }
    }

    /// The volume between the mesh and the wall, and the rate at which the wall's velocity grows the lumen; for the caller
    /// to read along with others.
    pub fn measure(&self, fluid: &Fluid, solid: &Solid) -> &Vector {
        fluid.scratch().fill(0.0);
        self.faces.add_normal(fluid.scratch(), &fluid.fields.displacement, 1.0);
        let gap = self.wall.collect(&solid.fields.displacement);
        gap.add(-1.0, self.mesh.collect(&fluid.fields.displacement));
        let areas = self.areas.collect(fluid.scratch());
        self.totals.set_dot(0, gap, areas);
        self.totals.set_dot(1, self.wall.collect(&solid.fields.velocity), areas);
        &self.totals.0
    }
}
