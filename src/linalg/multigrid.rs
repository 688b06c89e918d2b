//! A V-cycle with Galerkin coarse levels, smoothed by Chebyshev iteration over clusters of nodes.

use crate::backend::{ClusterInversion, Clusters, Device, Galerkin, Pattern, Registers, SparseMatrix, Vector, kernels};
use crate::error::Result;
use crate::mesh::hierarchy;
use crate::sparse::Graph;
use crate::variants::Layout;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

struct Transfer {
    prolongation: SparseMatrix,
    restriction: SparseMatrix,
}

struct Level {
    pattern: Pattern,
    clusters: Clusters,
    spacing: f64,
    transfer: Option<Transfer>,
}

/// Sparsity and transfers of each level, which all operators on one mesh share.
#[derive(Clone)]
pub struct Hierarchy {
    levels: Vec<Rc<Level>>,
    /// Full, for the coarsest level's inverse.
    dense: Pattern,
}

impl Hierarchy {
    /// `graph` is the finest level's sparsity.
    pub fn new(device: &Device, mut graph: Graph, host_levels: Vec<hierarchy::Level>) -> Self {
        let mut levels = Vec::new();
        for level in host_levels {
            let (mut transfer, mut coarse) = (None, Graph::default());
            if let Some(prolongation) = level.prolongation {
                let restriction = prolongation.transpose();
                coarse = restriction.graph.product(&graph).product(&prolongation.graph);
                let [prolongation, restriction] =
                    [prolongation, restriction].map(|matrix| SparseMatrix::upload(device, &matrix));
                transfer = Some(Transfer { prolongation, restriction });
            }
            let pattern = Pattern::new(device, std::mem::replace(&mut graph, coarse));
            levels.push(Rc::new(Level {
                pattern,
                clusters: Clusters::new(device, &level.clusters),
                spacing: level.spacing,
                transfer,
            }));
        }
        let nodes = levels[levels.len() - 1].pattern.rows();
        Self { levels, dense: Pattern::new(device, Graph::from_rows(nodes, (0..nodes).map(|_| 0..nodes as u32))) }
    }

    /// The same without its finest `count` levels.
    pub fn below(&self, count: usize) -> Self {
        Self { levels: self.levels[count..].to_vec(), dense: self.dense.clone() }
    }

    pub fn pattern(&self) -> &Pattern {
        &self.levels[0].pattern
    }

    /// The prolongation onto the finest level.
    pub fn prolongation(&self) -> Option<&SparseMatrix> {
        self.levels[0].transfer.as_ref().map(|transfer| &transfer.prolongation)
    }
}

/// A Chebyshev polynomial that damps the eigenvalues of D⁻¹A from the largest down to `1/range` of it.
#[derive(Clone, Copy)]
pub struct Smoother {
    pub degree: usize,
    pub range: f64,
}

/// Stands in for the solve on a level where the mass term outweighs diffusion, so that coarser ones would not help.
const MASS_SOLVER: Smoother = Smoother { degree: 4, range: 20.0 };
/// The power iteration's estimate is a lower bound.
const EIGENVALUE_MARGIN: f64 = 1.15;
const POWER_ITERATIONS: usize = 12;

struct Stage {
    level: Rc<Level>,
    matrix: SparseMatrix,
    inverse: SparseMatrix,
    residual: Vector,
    step: Vector,
    /// The next level's.
    coarse_right_side: Vector,
    coarse_solution: Vector,
    largest_eigenvalue: Cell<f64>,
}

pub struct Multigrid {
    layout: Layout,
    smoother: Smoother,
    stages: Vec<Stage>,
    coarsest_inverse: SparseMatrix,
    /// The first stage at which [`MASS_SOLVER`] ends the cycle.
    cut: Cell<Option<usize>>,
    registers: Registers,
    /// Seeded noise on the finest level, from which power iterations start.
    noise: RefCell<Option<Vector>>,
}

impl Multigrid {
    pub fn new(hierarchy: &Hierarchy, layout: Layout, smoother: Smoother) -> Self {
        let (device, size) = (hierarchy.dense.device(), layout.block_size());
        let field = |nodes| if layout == Layout::Scalars { device.zeros(nodes) } else { device.vectors(nodes) };
        let stage = |level: &Rc<Level>| {
            let coarse_nodes = level.transfer.as_ref().map_or(0, |transfer| transfer.restriction.pattern.rows());
            Stage {
                matrix: SparseMatrix::zeros(&level.pattern, size),
                inverse: SparseMatrix::zeros(&level.clusters.pattern, size),
                residual: field(level.pattern.rows()),
                step: field(level.pattern.rows()),
                coarse_right_side: field(coarse_nodes),
                coarse_solution: field(coarse_nodes),
                largest_eigenvalue: Cell::new(1.0),
                level: level.clone(),
            }
        };
        Self {
            layout,
            smoother,
            stages: hierarchy.levels.iter().map(stage).collect(),
            coarsest_inverse: SparseMatrix::zeros(&hierarchy.dense, size),
            cut: Cell::new(None),
            registers: Registers::new(device),
            noise: RefCell::new(None),
        }
    }

    /// The finest matrix, for the caller to assemble. Fixed unknowns have empty rows and columns.
    pub fn matrix(&self) -> &SparseMatrix {
        &self.stages[0].matrix
    }

    fn device(&self) -> &Device {
        self.matrix().pattern.device()
    }

    /// Keeps nearly dependent unknowns, and a problem without a fixed one, invertible.
    fn shift(&self) -> f64 {
        (8.0 * self.device().epsilon()).max(1e-13)
    }

    fn invert_clusters(&self, stage: &Stage) {
        let inversion = ClusterInversion {
            matrix: &stage.matrix,
            clusters: &stage.level.clusters,
            inverse: &stage.inverse,
            shift: self.shift(),
        };
        self.device().invert_clusters(&inversion);
    }

    /// Lets the finest smoother follow a changed matrix, while the coarse levels lag.
    pub fn refresh_smoother(&self) {
        self.invert_clusters(&self.stages[0]);
    }

    /// Leaves the Rayleigh quotient of D⁻¹A as the ratio of registers `2 · index` and the next.
    fn power_iteration(&self, index: usize) {
        let Stage { matrix, inverse, residual: product, step: iterate, .. } = &self.stages[index];
        let mut noise = self.noise.borrow_mut();
        iterate.copy_from(noise.get_or_insert_with(|| {
            let hash =
                |n: u64| (n.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 29 ^ n).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 40;
            let values = (0..self.stages[0].step.len() as u64).map(|n| hash(n) as f64 / f64::from(1 << 24) - 0.5);
            self.device().upload(&values.collect::<Vec<_>>())
        }));
        for iteration in 1..=POWER_ITERATIONS {
            matrix.product(self.layout, 0.0, product, iterate);
            if iteration == POWER_ITERATIONS {
                self.registers.set_dot(2 * index + 1, iterate, product);
            }
            inverse.product(self.layout, 0.0, iterate, product);
        }
        self.registers.set_dot(2 * index, iterate, product);
    }

    /// Rebuilds all levels from the finest matrix. Those much coarser than `reach`, the distance over which the
    /// operator spreads a point load, are left out.
    pub fn refresh(&self, reach: f64) -> Result<()> {
        let last = self.stages.len() - 1;
        self.cut.set(self.stages[..last].iter().position(|stage| stage.level.spacing > 1.5 * reach));
        let smoothed = self.cut.get().map_or(last, |cut| cut + 1);
        for (index, stage) in self.stages.iter().enumerate().take(smoothed) {
            self.invert_clusters(stage);
            self.power_iteration(index);
            if let Some(Transfer { prolongation, restriction }) =
                stage.level.transfer.as_ref().filter(|_| self.cut.get() != Some(index))
            {
                let coarse = &self.stages[index + 1].matrix;
                coarse.clear();
                self.device().galerkin(&Galerkin { restriction, fine: &stage.matrix, prolongation, coarse });
            }
        }
        for (stage, pair) in self.stages.iter().zip(self.registers.read()?.chunks(2)).take(smoothed) {
            stage.largest_eigenvalue.set(EIGENVALUE_MARGIN * (pair[0] / pair[1]).max(1.0));
        }
        if self.cut.get().is_none() {
            let (dense, size) = (self.stages[last].matrix.read_dense()?, self.layout.block_size());
            let mut dense = (&dense + dense.transpose()) / 2.0;
            let unknowns = dense.nrows();
            crate::dense::invert_in_place(dense.as_mut_slice(), unknowns, self.shift());
            self.coarsest_inverse.write(|row, column, i, j| dense[(column * size + j, row * size + i)]);
        }
        Ok(())
    }

    fn smooth(&self, stage: &Stage, smoother: Smoother, solution: &Vector, right_side: &Vector, from_zero: bool) {
        let largest = stage.largest_eigenvalue.get();
        let (centre, radius) =
            (largest * (1.0 + 1.0 / smoother.range) / 2.0, largest * (1.0 - 1.0 / smoother.range) / 2.0);
        let (mut rho, mut inertia, mut gain) = (radius / centre, 0.0, 1.0 / centre);
        for index in 0..smoother.degree {
            let (input, keep) = if from_zero && index == 0 {
                (right_side, 0.0)
            } else {
                stage.matrix.residual(self.layout, &stage.residual, right_side, solution);
                (&stage.residual, 1.0)
            };
            let SparseMatrix { pattern: rows, parts: matrix } = &stage.inverse;
            kernels::Relax { rows, matrix, input, step: &stage.step, solution, gain, inertia, keep }.run(self.layout);
            let next = 1.0 / (2.0 * centre / radius - rho);
            (rho, inertia, gain) = (next, next * rho, 2.0 * next / radius);
        }
    }

    fn cycle(&self, index: usize, solution: &Vector, right_side: &Vector) {
        let stage = &self.stages[index];
        let Some(transfer) = &stage.level.transfer else {
            return self.coarsest_inverse.product(self.layout, 0.0, solution, right_side);
        };
        if self.cut.get() == Some(index) {
            return self.smooth(stage, MASS_SOLVER, solution, right_side, true);
        }
        let nodal = if self.layout == Layout::Scalars { Layout::Scalars } else { Layout::Vectors };
        self.smooth(stage, self.smoother, solution, right_side, true);
        stage.matrix.residual(self.layout, &stage.residual, right_side, solution);
        transfer.restriction.product(nodal, 0.0, &stage.coarse_right_side, &stage.residual);
        self.cycle(index + 1, &stage.coarse_solution, &stage.coarse_right_side);
        transfer.prolongation.product(nodal, 1.0, solution, &stage.coarse_solution);
        self.smooth(stage, self.smoother, solution, right_side, false);
    }

    /// `output ≈ A⁻¹ input` at the free unknowns; the fixed ones get arbitrary values.
    pub fn apply(&self, output: &Vector, input: &Vector) {
        self.cycle(0, output, input);
    }
}
