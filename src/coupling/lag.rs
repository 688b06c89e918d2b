//! The fluid's mesh stands where the wall was expected. This measures the volume between there and where it came to be.

use crate::backend::{Registers, Vector};
use crate::fem::{Faces, Selection};
use crate::fluid::Fluid;
use crate::solid::Solid;
use crate::variants::Layout;

pub struct MeshLag {
    faces: Faces,
    areas: Selection,
    mesh: Selection,
    wall: Selection,
    volume: Registers,
}

impl MeshLag {
    pub fn new(fluid: &Fluid, solid: &Solid) -> Self {
        let (device, interface) = (&fluid.grid.device, &fluid.setup.interface);
        let select = |nodes: &[u32]| Selection::new(device, Layout::Vectors, nodes.to_vec());
        Self {
            faces: Faces::new(&fluid.grid, &interface.faces),
            areas: select(&interface.nodes),
            mesh: select(&interface.nodes),
            wall: select(&solid.setup.interface.nodes),
            volume: Registers::new(device),
        }
    }

    /// The volume is the first entry, for the caller to read along with others.
    pub fn measure(&self, fluid: &Fluid, solid: &Solid) -> &Vector {
        fluid.scratch().fill(0.0);
        self.faces.add_normal(fluid.scratch(), &fluid.fields.displacement, 1.0);
        let gap = self.wall.collect(&solid.fields.displacement);
        gap.add(-1.0, self.mesh.collect(&fluid.fields.displacement));
        self.volume.set_dot(0, gap, self.areas.collect(fluid.scratch()));
        &self.volume.0
    }
}
