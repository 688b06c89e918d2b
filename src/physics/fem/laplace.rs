//! The matrix-free Laplace problem behind the pressure, the mesh motion and the fibre frames.

use super::Grid;
use crate::algebra::{ConjugateGradients, Goal, Multigrid, Smoother, Smoothers, Solved, System};
use crate::backend::{Vector, kernels};
use crate::base::error::Result;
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
            multigrid: Multigrid::new(&hierarchy, layout, Smoothers::alike(SMOOTHER)),
        }
    }

    /// Fills the finest matrix. The caller may add to it, and then refreshes the multigrid.
    pub fn assemble(&mut self, position: &Vector, mass: f64, coefficient: &Vector, stiffening: Stiffening) {
        self.multigrid.matrix_mut().clear();
        self.add_block(None, position, mass, coefficient, stiffening);
    }

    /// Adds the rows and columns of the nodes at which `mask` is 1, by default the free ones.
    pub fn add_block(
        &mut self,
        mask: Option<&Vector>,
        position: &Vector,
        mass: f64,
        coefficient: &Vector,
        stiffening: Stiffening,
    ) {
        let pieces = if self.all_nodes && self.grid.degree == Degree::Quadratic { 8.0 } else { 1.0 };
        kernels::HelmholtzAssemble {
            assembly: self.grid.linear_assembly(self.all_nodes),
            position,
            coefficient,
            mask: mask.unwrap_or(&self.node_mask),
            matrix: &mut self.multigrid.matrix_mut().parts,
            mass,
            typical_volume: stiffening.typical_volume / pieces,
            size_exponent: stiffening.exponent,
        }
        .run();
    }

    /// Adds `⟨w·∇φ, ρ τ w·∇u⟩` to the finest matrix.
    pub fn add_streamlines(&mut self, [position, transport, viscosity]: [&Vector; 3], density: f64) {
        kernels::StreamlineAssemble {
            assembly: self.grid.linear_assembly(self.all_nodes),
            position,
            transport,
            viscosity,
            mask: &self.node_mask,
            matrix: &mut self.multigrid.matrix_mut().parts,
            density,
        }
        .run();
    }
}

struct Operator {
    grid: Rc<Grid>,
    space: Space,
    metric: [Vector; 2],
}

impl Operator {
    fn add_product(&self, output: &mut Vector, factor: f64, input: &Vector) {
        kernels::LaplaceApply { elements: &self.grid.cells, input, metric: &self.metric, factor, output }
            .run((self.grid.degree, self.space));
    }

    /// `output = factor · (L + diagonal) input`
    fn apply(&self, output: &mut Vector, factor: f64, diagonal: Option<&Vector>, input: &Vector) {
        match diagonal {
            Some(diagonal) => output.multiply(0.0, factor, diagonal, input),
            None => output.fill(0.0),
        }
        self.add_product(output, factor, input);
    }
}

pub struct Laplace {
    name: &'static str,
    operator: Operator,
    pub mask: Vector,
    pub preconditioner: Helmholtz,
    solver: ConjugateGradients,
}

impl Laplace {
    /// `mask` is 1 at the free unknowns, and `node_mask` at their nodes.
    pub fn new(name: &'static str, grid: &Rc<Grid>, space: Space, mask: Vector, node_mask: &[f64]) -> Self {
        let metric = [0, 1].map(|_| grid.device.table(grid.cells.count(), 3 * grid.degree.nodes()));
        Self {
            name,
            operator: Operator { grid: grid.clone(), space, metric },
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

    pub fn set_geometry(&mut self, position: &Vector) {
        self.set_weighted_geometry(position, &self.operator.grid.clone().ones);
    }

    /// With a trilinear coefficient.
    pub fn set_weighted_geometry(&mut self, position: &Vector, coefficient: &Vector) {
        let Operator { grid, metric, .. } = &mut self.operator;
        kernels::LaplaceMetric { elements: &grid.cells, position, coefficient, metric }.run(grid.degree);
    }

    /// Poses the problem on the given mesh, stiffer where `displacement` squeezes or stretches it.
    pub fn set_stiffened_geometry(
        &mut self,
        displacement: &Vector,
        Stiffening { typical_volume, exponent }: Stiffening,
    ) {
        let Operator { grid, metric, .. } = &mut self.operator;
        let (elements, reference) = (&grid.cells, &grid.reference);
        kernels::StiffenedMetric { elements, reference, displacement, metric, typical_volume, size_exponent: exponent }
            .run(grid.degree);
    }

    /// Builds the preconditioner on the given mesh.
    pub fn precondition_reference(&mut self, stiffening: Stiffening) -> Result<()> {
        let grid = &self.operator.grid;
        self.preconditioner.assemble(&grid.reference, 0.0, &grid.ones, stiffening);
        self.preconditioner.multigrid.refresh(f64::INFINITY).map(drop)
    }

    /// `output += factor · L input`
    pub fn add_product(&self, output: &mut Vector, factor: f64, input: &Vector) {
        self.operator.add_product(output, factor, input);
    }

    /// `output = (L + diagonal) input`
    pub fn apply(&self, output: &mut Vector, diagonal: Option<&Vector>, input: &Vector) {
        self.operator.apply(output, 1.0, diagonal, input);
    }

    fn with_system<T>(
        &mut self,
        diagonal: Option<&Vector>,
        action: impl FnOnce(&mut ConjugateGradients, System) -> T,
    ) -> T {
        let system = System {
            name: self.name,
            operator: &|output, input| self.operator.apply(output, 1.0, diagonal, input),
            preconditioner: &mut |output, input| self.preconditioner.multigrid.apply(output, input),
            mask: &self.mask,
        };
        action(&mut self.solver, system)
    }

    /// Adds `(L + diagonal)⁻¹ residual` to `solution`.
    pub fn correct(
        &mut self,
        solution: &mut Vector,
        residual: &mut Vector,
        diagonal: Option<&Vector>,
        goal: Goal,
    ) -> Solved {
        self.with_system(diagonal, |solver, system| solver.solve(system, solution, residual, goal))
    }

    /// The same with the preconditioner's own matrix, at the unknowns where `mask` is 1.
    pub fn correct_as_assembled(
        &mut self,
        solution: &mut Vector,
        residual: &mut Vector,
        mask: &Vector,
        goal: Goal,
    ) -> Solved {
        let Self { name, preconditioner, solver, .. } = self;
        preconditioner.multigrid.with_system(name, mask, |system| solver.solve(system, solution, residual, goal))
    }

    /// Solves `(L + diagonal) solution = 0`, keeping the fixed values that `solution` has.
    pub fn extend(
        &mut self,
        solution: &mut Vector,
        work: &mut Vector,
        diagonal: Option<&Vector>,
        goal: Goal,
    ) -> Solved {
        self.operator.apply(work, -1.0, diagonal, solution);
        self.correct(solution, work, diagonal, goal)
    }
}
