//! The flow through each named section of the lumen, and its mean pressure. A section moves with the mesh.

use crate::backend::Vector;
use crate::mesh::{Cut, Point};
use crate::model::Monitors;
use crate::physics::fem::Selection;
use crate::physics::fluid::Fluid;
use crate::variants::Layout;

/// The nodes of one section after another, for the velocity; and likewise the vertices, for the pressure.
pub struct SectionObserver {
    node_places: Selection,
    velocities: Selection,
    vertex_places: Selection,
    pressures: Selection,
}

impl SectionObserver {
    pub fn new(fluid: &Fluid, monitors: &Monitors) -> Self {
        let nodes: Vec<u32> = monitors.sections.iter().flat_map(|section| section.nodes.nodes.clone()).collect();
        let vertices: Vec<u32> = monitors.sections.iter().flat_map(|section| section.vertices.nodes.clone()).collect();
        let select = |layout, nodes: &[u32]| Selection::new(&fluid.grid.device, layout, nodes.to_vec());
        Self {
            node_places: select(Layout::Vectors, &nodes),
            velocities: select(Layout::Vectors, &nodes),
            vertex_places: select(Layout::Vectors, &vertices),
            pressures: select(Layout::Scalars, &vertices),
        }
    }

    /// For the caller to read along with others, and hand to [`values`].
    pub fn collect(&mut self, fluid: &Fluid) -> [&Vector; 4] {
        let fields = fluid.fields();
        [
            self.node_places.collect(&fields.position),
            self.velocities.collect(&fields.velocity),
            self.vertex_places.collect(&fields.position),
            self.pressures.collect(&fields.pressure),
        ]
    }
}

/// Takes a cut's share off the front of what was read.
fn next<T>(values: &mut impl Iterator<Item = T>, cut: &Cut) -> Vec<T> {
    values.take(cut.nodes.len()).collect()
}

/// Each section's flow and mean pressure in turn.
pub fn values(
    monitors: &Monitors,
    [node_places, velocities, vertex_places, pressures]: [Vec<f64>; 4],
    level: f64,
) -> Vec<f64> {
    let [mut node_places, mut velocities, mut vertex_places] =
        [node_places, velocities, vertex_places].map(|read| Vector::unpack(&read).into_iter());
    let (mut pressures, mut values) = (pressures.into_iter(), Vec::new());
    for section in &monitors.sections {
        let (places, speeds): (_, Vec<Point>) =
            (next(&mut node_places, &section.nodes), next(&mut velocities, &section.nodes));
        values.push(section.nodes.samples(&places, &speeds).map(|(area, velocity)| area.dot(&velocity)).sum());
        let (places, own) = (next(&mut vertex_places, &section.vertices), next(&mut pressures, &section.vertices));
        let total = |weight: fn(f64) -> f64| {
            section.vertices.samples(&places, &own).map(|(area, value)| area.norm() * weight(value)).sum::<f64>()
        };
        values.push(level + total(|pressure| pressure) / total(|_| 1.0));
    }
    values
}
