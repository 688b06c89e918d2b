//! The matrix-free Laplace problem behind the pressure, the mesh motion and the fibre frames.

use super::Grid;
use crate::backend::{Vector, kernels};
use crate::error::Result;
use crate::linalg::{ConjugateGradients, Goal, Multigrid, Outcome, Smoother, System};
use crate::variants::{Degree, Layout, Space};
use std::rc::Rc;

const SMOOTHER: Smoother = Smoother { degree: 2, range: 7.0 };

/// The coefficient `(typical_volume / cell volume)^exponent`.
#[derive(Clone, Copy)]
pub struct Stiffening {
    pub typical_volume: f64,
    pub exponent: f64,
}

impl Stiffening {
    pub const NONE: Self = Self { typical_volume: 1.0, exponent: 0.0 };
}

/// Multigrid for `mass · M + L`, assembled on the device from trilinear cells. It may lag behind the operator.
pub struct Helmholtz {
    grid: Rc<Grid>,
    all_nodes: bool,
    /// 1 at each node with a free component.
    node_mask: Vector,
    pub multigrid: Multigrid,
}

impl Helmholtz {
    pub fn new(grid: &Rc<Grid>, space: Space, node_mask: &[f64]) -> Self {
        let all_nodes = space != Space::Vertices;
        let hierarchy = if all_nodes { grid.hierarchy.clone() } else { grid.vertex_hierarchy() };
        let layout = if space == Space::NodeVectors { Layout::Vectors } else { Layout::Scalars };
        Self {
            grid: grid.clone(),
            all_nodes,
            node_mask: grid.device.upload(node_mask),
            multigrid: Multigrid::new(&hierarchy, layout, SMOOTHER),
        }
    }

    /// Fills the finest matrix. The caller may add to it, and then refreshes the multigrid.
    pub fn assemble(&self, position: &Vector, mass: f64, coefficient: &Vector, stiffening: Stiffening) {
        let matrix = self.multigrid.matrix();
        let pieces = if self.all_nodes && self.grid.degree == Degree::Quadratic { 8.0 } else { 1.0 };
        matrix.clear();
        kernels::HelmholtzAssemble {
            assembly: self.grid.linear_assembly(self.all_nodes),
            position,
            coefficient,
            mask: &self.node_mask,
            matrix: &matrix.parts,
            mass,
            typical_volume: stiffening.typical_volume / pieces,
            size_exponent: stiffening.exponent,
        }
        .run();
    }
}

pub struct Laplace {
    name: &'static str,
    grid: Rc<Grid>,
    space: Space,
    metric: [Vector; 2],
    pub mask: Vector,
    pub preconditioner: Helmholtz,
    solver: ConjugateGradients,
}

impl Laplace {
    /// `mask` is 1 at the free unknowns, and `node_mask` at their nodes.
    pub fn new(name: &'static str, grid: &Rc<Grid>, space: Space, mask: Vector, node_mask: &[f64]) -> Self {
        Self {
            name,
            grid: grid.clone(),
            space,
            metric: [0, 1].map(|_| grid.device.table(grid.cells.count(), 3 * grid.degree.nodes())),
            preconditioner: Helmholtz::new(grid, space, node_mask),
            solver: ConjugateGradients::new(&mask),
            mask,
        }
    }

    /// A trilinear scalar problem that is fixed at those of the nodes that are vertices.
    pub fn on_vertices(name: &'static str, grid: &Rc<Grid>, fixed: impl IntoIterator<Item = u32>) -> Self {
        let mut mask = vec![1.0; grid.part.vertices];
        fixed
            .into_iter()
            .filter(|&node| (node as usize) < grid.part.vertices)
            .for_each(|node| mask[node as usize] = 0.0);
        Self::new(name, grid, Space::Vertices, grid.device.upload(&mask), &mask)
    }

    pub fn set_geometry(&self, position: &Vector) {
        kernels::LaplaceMetric { elements: &self.grid.cells, position, metric: &self.metric }.run(self.grid.degree);
    }

    /// Poses the problem on the given mesh, stiffer where `displacement` squeezes or stretches it.
    pub fn set_stiffened_geometry(&self, displacement: &Vector, Stiffening { typical_volume, exponent }: Stiffening) {
        let (elements, reference) = (&self.grid.cells, &self.grid.reference);
        kernels::StiffenedMetric {
            elements,
            reference,
            displacement,
            metric: &self.metric,
            typical_volume,
            size_exponent: exponent,
        }
        .run(self.grid.degree);
    }

    /// Builds the preconditioner on the given mesh.
    pub fn precondition_reference(&self, stiffening: Stiffening) -> Result<()> {
        self.preconditioner.assemble(&self.grid.reference, 0.0, &self.grid.ones, stiffening);
        self.preconditioner.multigrid.refresh(f64::INFINITY)
    }

    /// `output += factor · L input`
    pub fn add_product(&self, output: &Vector, factor: f64, input: &Vector) {
        kernels::LaplaceApply { elements: &self.grid.cells, input, metric: &self.metric, factor, output }
            .run((self.grid.degree, self.space));
    }

    /// `output = (L + diagonal) input`
    pub fn apply(&self, output: &Vector, diagonal: Option<&Vector>, input: &Vector) {
        match diagonal {
            Some(diagonal) => output.multiply(0.0, 1.0, diagonal, input),
            None => output.fill(0.0),
        }
        self.add_product(output, 1.0, input);
    }

    /// Adds `(L + diagonal)⁻¹ residual` to `solution`.
    pub fn correct(
        &self,
        solution: &Vector,
        residual: &Vector,
        diagonal: Option<&Vector>,
        goal: Goal,
    ) -> Result<Outcome> {
        let operator = |output: &Vector, input: &Vector| self.apply(output, diagonal, input);
        let system = System {
            name: self.name,
            operator: &operator,
            preconditioner: &|output, input| self.preconditioner.multigrid.apply(output, input),
            mask: &self.mask,
        };
        self.solver.solve(&system, solution, residual, goal)
    }

    /// Solves `(L + diagonal) solution = 0`, keeping the fixed values that `solution` has.
    pub fn extend(&self, solution: &Vector, work: &Vector, diagonal: Option<&Vector>, goal: Goal) -> Result<Outcome> {
        match diagonal {
            Some(diagonal) => work.multiply(0.0, -1.0, diagonal, solution),
            None => work.fill(0.0),
        }
        self.add_product(work, -1.0, solution);
        self.correct(solution, work, diagonal, goal)
    }
}
