//! A part of the mesh on the device, and the pieces that its subproblems share.

mod constraints;
mod faces;
mod handover;
mod laplace;
mod maximum;
mod mesh_gauge;
mod node_areas;
mod selection;

pub use constraints::Constraints;
pub use faces::Faces;
pub use handover::Handover;
pub use laplace::{Helmholtz, Laplace, Stiffening};
pub use maximum::Maximum;
pub use mesh_gauge::{MeshGauge, Verdict};
pub use node_areas::NodeAreas;
pub use selection::Selection;

use crate::algebra::Hierarchy;
use crate::backend::{Assembly, Clusters, Device, Elements, Vector};
use crate::base::sparse::Graph;
use crate::mesh::levels::Limits;
use crate::mesh::{Boundary, Part, Point};
use crate::variants::{Degree, Layout};
use std::cell::OnceCell;
use std::rc::Rc;

const SCALAR_LIMITS: Limits = Limits { cluster: 12, column: Clusters::MOST_UNKNOWNS, across: 5, coarsest: 300 };
const BLOCK_LIMITS: Limits = {
    let nodes = Clusters::MOST_UNKNOWNS / 3;
    Limits { cluster: nodes, column: nodes, across: nodes, coarsest: 160 }
};

/// The sizes of a change and of the value itself.
#[derive(Clone, Copy, Default)]
pub struct Sizes {
    pub change: f64,
    pub value: f64,
}

pub struct Grid {
    pub device: Device,
    pub part: Rc<Part>,
    pub degree: Degree,
    pub cells: Elements,
    /// The given points, less the part's origin.
    pub reference: Vector,
    /// A scalar 1 and a zero vector at every node.
    pub ones: Vector,
    pub zero: Vector,
    /// For unknowns on all nodes.
    pub hierarchy: Hierarchy,
    corner_assembly: OnceCell<Assembly>,
    sub_cell_assembly: OnceCell<Assembly>,
}

impl Grid {
    /// With `Layout::Blocks` the finest matrix is the true one of the cells. Otherwise it only preconditions, and
    /// quadratic cells are stood in for by the trilinear ones between their nodes.
    pub fn new(device: &Device, part: &Rc<Part>, layout: Layout) -> Rc<Self> {
        let (degree, nodes) = (part.degree, part.node_count());
        let (graph, limits) = match layout {
            Layout::Blocks => (Graph::coupling(&part.cells, degree.nodes(), nodes), BLOCK_LIMITS),
            _ => (Graph::coupling(&part.sub_cells(), 8, nodes), SCALAR_LIMITS),
        };
        Rc::new(Self {
            device: device.clone(),
            part: part.clone(),
            degree,
            cells: Elements::new(device, degree.nodes(), &part.cells),
            reference: device.upload_vectors(&part.centred_points()),
            ones: device.upload(&vec![1.0; nodes]),
            zero: device.vectors(nodes),
            hierarchy: Hierarchy::new(device, graph, part.levels(limits)),
            corner_assembly: OnceCell::new(),
            sub_cell_assembly: OnceCell::new(),
        })
    }

    /// A zero vector field on all nodes.
    pub fn vectors(&self) -> Vector {
        self.zero.zeros_like()
    }

    /// A zero trilinear field.
    pub fn scalars(&self) -> Vector {
        self.device.zeros(self.part.vertices)
    }

    pub fn vertex_hierarchy(&self) -> Hierarchy {
        self.hierarchy.below(usize::from(self.degree == Degree::Quadratic))
    }

    /// The trilinear cells on which a preconditioner is assembled, for unknowns on the vertices or on all nodes.
    fn linear_assembly(&self, all_nodes: bool) -> &Assembly {
        let assembly = |cells: Vec<u32>, hierarchy: &Hierarchy| {
            Assembly::new(&Elements::new(&self.device, 8, &cells), hierarchy.pattern())
        };
        match (self.degree, all_nodes) {
            (Degree::Linear, _) => {
                self.corner_assembly.get_or_init(|| Assembly::new(&self.cells, self.hierarchy.pattern()))
            }
            (_, false) => {
                self.corner_assembly.get_or_init(|| assembly(self.part.corner_cells(), &self.vertex_hierarchy()))
            }
            (_, true) => self.sub_cell_assembly.get_or_init(|| assembly(self.part.sub_cells(), &self.hierarchy)),
        }
    }

    /// The cells that have a node on a boundary.
    pub fn cells_at(&self, boundary: &Boundary) -> Elements {
        let mut is_on = vec![false; self.part.node_count()];
        boundary.nodes.iter().for_each(|&node| is_on[node as usize] = true);
        let touches = |nodes: &&[u32]| nodes.iter().any(|&node| is_on[node as usize]);
        let nodes: Vec<u32> = self.part.cells.chunks(self.degree.nodes()).filter(touches).flatten().copied().collect();
        Elements::new(&self.device, self.degree.nodes(), &nodes)
    }

    /// The points displaced by a field.
    pub fn displaced_points(&self, displacement: &Vector) -> crate::base::error::Result<Vec<Point>> {
        Ok(self.part.points.iter().zip(displacement.read_vectors()?).map(|(point, shift)| point + shift).collect())
    }
}
