//! A part of the mesh on the device, and the pieces that its subproblems share.

mod faces;
mod health;
mod laplace;
mod maximum;
mod selection;

pub use faces::Faces;
pub use health::{Health, Verdict};
pub use laplace::{Helmholtz, Laplace, Stiffening};
pub use maximum::Maximum;
pub use selection::Selection;

use crate::backend::{Assembly, Clusters, Device, Elements, Vector};
use crate::linalg::Hierarchy;
use crate::mesh::hierarchy::Limits;
use crate::mesh::{Boundary, Face, Part, Point};
use crate::sparse::Graph;
use crate::variants::{Degree, Layout};
use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;

const SCALAR_LIMITS: Limits = Limits { cluster: 12, column: Clusters::MOST_UNKNOWNS, across: 5, coarsest: 300 };
const BLOCK_LIMITS: Limits = {
    let nodes = Clusters::MOST_UNKNOWNS / 3;
    Limits { cluster: nodes, column: nodes, across: nodes, coarsest: 160 }
};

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

    /// The points displaced by a field.
    pub fn displaced_points(&self, displacement: &Vector) -> crate::error::Result<Vec<Point>> {
        Ok(self.part.points.iter().zip(displacement.read_vectors()?).map(|(point, shift)| point + shift).collect())
    }
}

/// Which components of a vector field are free: 1, or 0 where fixed.
#[derive(Clone)]
pub struct Freedom(pub Vec<Point>);

impl Freedom {
    pub fn new(nodes: usize) -> Self {
        Self(vec![Point::repeat(1.0); nodes])
    }

    /// Fixes one component, or all.
    pub fn fix(&mut self, nodes: &[u32], axis: Option<usize>) {
        for &node in nodes {
            axis.map_or(0..3, |axis| axis..axis + 1).for_each(|axis| self.0[node as usize][axis] = 0.0);
        }
    }

    /// Fixes the component normal to a symmetry boundary. In a plane problem, whose cells lie between two such faces,
    /// it is zero at their middle nodes too.
    pub fn fix_symmetry(&mut self, part: &Part, boundary: &Boundary, axis: usize) {
        self.fix(&boundary.nodes, Some(axis));
        let faces: BTreeSet<&Face> = boundary.faces.iter().collect();
        for face in faces.iter().filter(|face| faces.contains(&Face { side: face.side ^ 1, ..***face })) {
            self.fix(part.cell(face.cell as usize), Some(axis));
        }
    }

    /// Splits the free components into groups, each of the axes that are fixed at the same nodes.
    pub fn groups(&self) -> Vec<Self> {
        let alike = |a: usize, b: usize| self.0.iter().all(|free| free[a] == free[b]);
        let leaders = (0..3).filter(|&axis| !(0..axis).any(|earlier| alike(earlier, axis)));
        let group = |leader: usize| {
            let members = Point::from_fn(|axis, _| f64::from(alike(leader, axis)));
            Self(self.0.iter().map(|free| free.component_mul(&members)).collect())
        };
        leaders.filter(|&axis| self.0.iter().any(|free| free[axis] > 0.0)).map(group).collect()
    }

    /// 1 at each node with a free component. A preconditioner that all components share is constrained by this.
    pub fn nodes(&self) -> Vec<f64> {
        self.0.iter().map(Point::max).collect()
    }
}
