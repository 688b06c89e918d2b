//! A V-cycle with Galerkin coarse levels, smoothed by Chebyshev iteration over clusters of nodes.

use super::System;
use super::hierarchy::{Hierarchy, Level, Transfer};
use crate::backend::{ClusterInversion, Device, Galerkin, PackedMatrix, Registers, SparseMatrix, Vector, kernels};
use crate::base::error::Result;
use crate::variants::Layout;
use std::cell::RefCell;
use std::rc::Rc;

/// A Chebyshev polynomial that damps the eigenvalues of D⁻¹A from the largest down to `1/range` of it.
#[derive(Clone, Copy)]
pub struct Smoother {
    pub degree: usize,
    pub range: f64,
}

#[derive(Clone, Copy)]
pub struct Smoothers {
    pub finest: Smoother,
    pub coarser: Smoother,
}

impl Smoothers {
    pub const fn alike(smoother: Smoother) -> Self {
        Self { finest: smoother, coarser: smoother }
    }
}

/// The power iteration's estimate is a lower bound.
const EIGENVALUE_MARGIN: f64 = 1.15;
const POWER_ITERATIONS: usize = 12;

/// A level whose spacing is this many times the operator's reach is the last that helps.
const BEYOND_REACH: f64 = 1.5;

/// What [`Stage::examine`] leaves in the registers of each level.
mod finding {
    pub const COUNT: usize = 3;
    /// The Rayleigh quotient of D⁻¹A.
    pub const NUMERATOR: usize = 0;
    pub const DENOMINATOR: usize = 1;
    pub const ZEROED_PIVOTS: usize = 2;
}

/// One level's matrix and smoother.
struct Stage {
    level: Rc<Level>,
    layout: Layout,
    matrix: SparseMatrix,
    inverse: SparseMatrix,
    /// For the finest level of blocks, and whether its smoother uses that.
    packed: Option<PackedMatrix>,
    is_packed: bool,
    is_finest: bool,
    residual: Vector,
    /// Iterates alternate between this and another vector, since a step reads the neighbours of what it writes.
    spare: Vector,
    /// The next level's.
    coarse_right_side: Vector,
    coarse_solution: Vector,
    largest_eigenvalue: f64,
}

/// Which vector holds a smoother's iterate.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Solution,
    Spare,
}

impl Place {
    fn other(self) -> Self {
        if self == Self::Solution { Self::Spare } else { Self::Solution }
    }
}

#[derive(Clone, Copy)]
enum Start {
    /// Whatever the vector holds.
    Zero(Place),
    Iterate(Place),
}

/// How a cycle ends.
enum Bottom {
    /// With the dense inverse of the coarsest matrix.
    Direct,
    /// With the smoother alone at this stage, where the mass term is so large that coarser ones would not help.
    Cut(usize),
}

pub struct Multigrid {
    pub smoothers: Smoothers,
    stages: Vec<Stage>,
    coarsest_inverse: SparseMatrix,
    bottom: Bottom,
    registers: Registers,
    /// Seeded noise on the finest level, from which power iterations start, and room for their iterates.
    noise: Option<[Vector; 2]>,
}

/// Keeps nearly dependent unknowns, and a problem without a fixed one, invertible.
fn shift(device: &Device) -> f64 {
    (8.0 * device.epsilon()).max(1e-13)
}

fn noise(like: &Vector) -> Vector {
    let hash = |n: u64| (n.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 29 ^ n).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 40;
    let values = (0..like.len() as u64).map(|n| hash(n) as f64 / f64::from(1 << 24) - 0.5);
    let mut noise = like.zeros_like();
    noise.write(&values.collect::<Vec<_>>());
    noise
}

impl Stage {
    fn invert_clusters(&mut self) {
        let Self { matrix, inverse, level, spare, .. } = self;
        let device = spare.device();
        device.invert_clusters(ClusterInversion { matrix, clusters: &level.clusters, inverse, shift: shift(device) });
    }

    /// By power iteration; see [`finding`]. A zeroed pivot shows as an unknown that the matrix has and the inverse lacks.
    fn examine(&mut self, noise: &Vector, work: &mut Vector, registers: &mut Registers, first: usize) {
        let Self { level, matrix, inverse, residual: product, spare: iterate, layout, .. } = self;
        let pair = [&mut *iterate, work];
        for left in (0..POWER_ITERATIONS - 1).rev() {
            level.clusters.together(|| {
                matrix.product(
                    *layout,
                    0.0,
                    product,
                    if left == POWER_ITERATIONS - 2 { noise } else { pair[1 - left % 2] },
                );
                inverse.product(*layout, 0.0, pair[left % 2], product);
            });
        }
        matrix.product(*layout, 0.0, product, iterate);
        registers.set_dot(first + finding::DENOMINATOR, iterate, product);
        inverse.product(*layout, 0.0, iterate, product);
        registers.set_dot(first + finding::NUMERATOR, iterate, product);
        kernels::MarkLost { count: product.len(), output: product, image: iterate }.run();
        // Among a million sums one may cancel exactly, but not twice.
        inverse.product(*layout, 0.0, iterate, noise);
        kernels::MarkLost { count: product.len(), output: product, image: iterate }.run();
        registers.set_dot(first + finding::ZEROED_PIVOTS, product, product);
    }

    /// Takes `smoother.degree` steps, each from `solution` to the spare vector or back. Returns where the last ended.
    fn smooth(&mut self, smoother: Smoother, solution: &mut Vector, right_side: &Vector, start: Start) -> Place {
        let Self { level, layout, matrix, inverse, packed, residual, spare, .. } = self;
        let (largest, packed) = (self.largest_eigenvalue, packed.as_ref().filter(|_| self.is_packed));
        let (centre, radius) =
            (largest * (1.0 + 1.0 / smoother.range) / 2.0, largest * (1.0 - 1.0 / smoother.range) / 2.0);
        let (mut rho, mut inertia, mut gain) = (radius / centre, 0.0, 1.0 / centre);
        let (Start::Zero(mut place) | Start::Iterate(mut place)) = start;
        for index in 0..smoother.degree {
            let (current, next) =
                if place == Place::Solution { (&*solution, &mut *spare) } else { (&*spare, &mut *solution) };
            // xₖ₊₁ = xₖ + inertia · (xₖ − xₖ₋₁) + gain · D⁻¹ rₖ, of whose iterates so many are not zero.
            let known = index + usize::from(matches!(start, Start::Iterate(_)));
            let (weight, keep) = ((1.0 + inertia) * f64::from(known > 0), -inertia * f64::from(known > 1));
            let mut step = || {
                match packed {
                    _ if known == 0 => {}
                    Some(packed) => packed.residual(residual, right_side, current),
                    None => matrix.residual(*layout, residual, right_side, current),
                }
                let (rows, matrix, input) =
                    (&inverse.pattern, &inverse.parts, if known == 0 { right_side } else { &*residual });
                kernels::Relax { rows, matrix, input, current, next, gain, weight, keep }.run(*layout);
            };
            // On a coarse level the first step follows the restriction.
            if known == 0 && self.is_finest {
                step()
            } else {
                level.clusters.together(step)
            }
            let next = 1.0 / (2.0 * centre / radius - rho);
            (rho, inertia, gain, place) = (next, next * rho, 2.0 * next / radius, place.other());
        }
        place
    }

    /// `solution` is what the smoother alone makes of `right_side`.
    fn smooth_alone(&mut self, smoother: Smoother, solution: &mut Vector, right_side: &Vector) {
        let first = if smoother.degree.is_multiple_of(2) { Place::Solution } else { Place::Spare };
        self.smooth(smoother, solution, right_side, Start::Zero(first));
    }
}

/// Over the given stages, the last of which is solved by `inverse`, or without one only smoothed.
fn cycle(
    stages: &mut [Stage],
    smoothers: Smoothers,
    inverse: Option<&SparseMatrix>,
    solution: &mut Vector,
    right_side: &Vector,
) {
    let Some((stage, coarser)) = stages.split_first_mut() else { return };
    let (level, smoother) = (stage.level.clone(), smoothers.finest);
    let Some((transfer, coarse)) = level.transfer.as_ref().zip(coarser.first()) else {
        return match inverse {
            Some(inverse) => inverse.product(stage.layout, 0.0, solution, right_side),
            None => stage.smooth_alone(smoother, solution, right_side),
        };
    };
    let nodal = if stage.layout == Layout::Scalars { Layout::Scalars } else { Layout::Vectors };
    // As many steps follow, so the last ends in the solution.
    let place = stage.smooth(smoother, solution, right_side, Start::Zero(Place::Solution));
    let Stage { matrix, layout, residual, spare, coarse_right_side, coarse_solution, .. } = stage;
    let iterate = if place == Place::Solution { &mut *solution } else { spare };
    matrix.residual(*layout, residual, right_side, iterate);
    coarse.level.clusters.together(|| transfer.restriction.product(nodal, 0.0, coarse_right_side, residual));
    cycle(coarser, Smoothers::alike(smoothers.coarser), inverse, coarse_solution, coarse_right_side);
    transfer.prolongation.product(nodal, 1.0, iterate, coarse_solution);
    stage.smooth(smoother, solution, right_side, Start::Iterate(place));
}

impl Multigrid {
    pub fn new(hierarchy: &Hierarchy, layout: Layout, smoothers: Smoothers) -> Self {
        let (device, size) = (hierarchy.dense.device(), layout.block_size());
        let field = |nodes| if layout == Layout::Scalars { device.zeros(nodes) } else { device.vectors(nodes) };
        let stage = |(depth, level): (usize, &Rc<Level>)| {
            let coarse_nodes = level.transfer.as_ref().map_or(0, |transfer| transfer.restriction.pattern.rows());
            Stage {
                layout,
                matrix: SparseMatrix::zeros(&level.pattern, size),
                inverse: SparseMatrix::zeros(&level.clusters.pattern, size),
                packed: (depth == 0 && layout == Layout::Blocks).then(|| PackedMatrix::new(&level.pattern)),
                is_packed: false,
                residual: field(level.pattern.rows()),
                spare: field(level.pattern.rows()),
                is_finest: depth == 0,
                coarse_right_side: field(coarse_nodes),
                coarse_solution: field(coarse_nodes),
                largest_eigenvalue: 1.0,
                level: level.clone(),
            }
        };
        Self {
            smoothers,
            stages: hierarchy.levels.iter().enumerate().map(stage).collect(),
            coarsest_inverse: SparseMatrix::zeros(&hierarchy.dense, size),
            bottom: Bottom::Direct,
            registers: Registers::new(device),
            noise: None,
        }
    }

    pub fn matrix(&self) -> &SparseMatrix {
        &self.stages[0].matrix
    }

    /// The finest matrix, for the caller to assemble. Fixed unknowns have empty rows and columns.
    pub fn matrix_mut(&mut self) -> &mut SparseMatrix {
        &mut self.stages[0].matrix
    }

    /// Lets the finest smoother follow a changed matrix, while the coarse levels lag.
    pub fn refresh_smoother(&mut self) {
        self.stages[0].invert_clusters();
        self.pack(self.stages[0].is_packed);
    }

    /// Has the finest smoother read a rounded copy of its blocks, or not, until the next refresh. That suits no cycle
    /// with coarse levels, whose smooth corrections it would roughen.
    pub fn pack(&mut self, is_packed: bool) {
        let finest = &mut self.stages[0];
        finest.is_packed = is_packed;
        finest.packed.iter_mut().filter(|_| is_packed).for_each(|packed| packed.copy_from(&finest.matrix));
    }

    /// Rebuilds all levels from the finest matrix. Those much coarser than `reach`, the distance over which the
    /// operator spreads a point load, are left out. Returns the number of pivots that were not positive, and so zeroed.
    pub fn refresh(&mut self, reach: f64) -> Result<usize> {
        let (last, device) = (self.stages.len() - 1, self.registers.0.device().clone());
        let cut = self.stages[..last].iter().position(|stage| stage.level.spacing > BEYOND_REACH * reach);
        self.pack(false);
        self.bottom = cut.map_or(Bottom::Direct, Bottom::Cut);
        let smoothed = cut.map_or(last, |cut| cut + 1);
        for index in 0..smoothed {
            let (finer, coarser) = self.stages.split_at_mut(index + 1);
            let stage = &mut finer[index];
            stage.invert_clusters();
            let [noise, work] = self.noise.get_or_insert_with(|| [noise(&stage.spare), stage.spare.zeros_like()]);
            stage.examine(noise, work, &mut self.registers, finding::COUNT * index);
            if let Some(Transfer { prolongation, restriction }) =
                stage.level.transfer.as_ref().filter(|_| cut != Some(index))
            {
                let coarse = &mut coarser[0].matrix;
                device.galerkin(Galerkin { restriction, fine: &stage.matrix, prolongation, coarse });
            }
        }
        let (findings, mut zeroed) = (self.registers.0.request(), 0);
        let dense = cut.is_none().then(|| self.stages[last].matrix.read_dense()).transpose()?;
        for (stage, found) in self.stages.iter_mut().zip(findings.wait()?.chunks(finding::COUNT)).take(smoothed) {
            stage.largest_eigenvalue =
                EIGENVALUE_MARGIN * (found[finding::NUMERATOR] / found[finding::DENOMINATOR]).max(1.0);
            zeroed += found[finding::ZEROED_PIVOTS] as usize;
        }
        if let Some(dense) = dense {
            let size = self.stages[last].layout.block_size();
            let mut dense = (&dense + dense.transpose()) / 2.0;
            zeroed += crate::base::dense::invert_large(&mut dense, shift(&device));
            self.coarsest_inverse.write(|row, column, i, j| dense[(column * size + j, row * size + i)]);
        }
        Ok(zeroed)
    }

    /// `output ≈ A⁻¹ input` at the free unknowns; the fixed ones get arbitrary values.
    pub fn apply(&mut self, output: &mut Vector, input: &Vector) {
        match self.bottom {
            Bottom::Direct => cycle(&mut self.stages, self.smoothers, Some(&self.coarsest_inverse), output, input),
            Bottom::Cut(last) => cycle(&mut self.stages[..=last], self.smoothers, None, output, input),
        }
    }

    /// How many levels the cycle visits, unless it goes down to the coarsest.
    pub fn levels_in_reach(&self) -> Option<usize> {
        if let Bottom::Cut(last) = self.bottom { Some(last + 1) } else { None }
    }

    /// What a smoother makes of `input` on the finest level alone.
    pub fn smooth(&mut self, smoother: Smoother, output: &mut Vector, input: &Vector) {
        self.stages[0].smooth_alone(smoother, output, input);
    }

    /// Makes that the whole cycle, until the next refresh.
    pub fn leave_out_coarse_levels(&mut self) {
        self.bottom = Bottom::Cut(0);
    }

    /// Hands `solve` the system whose operator is the finest matrix itself.
    pub fn with_system<T>(&mut self, name: &'static str, mask: &Vector, solve: impl FnOnce(System) -> T) -> T {
        // The operator and the cycle take turns.
        let this = RefCell::new(self);
        let operator = |output: &mut Vector, input: &Vector| {
            let finest = &this.borrow().stages[0];
            finest.matrix.product(finest.layout, 0.0, output, input);
        };
        let preconditioner = &mut |output: &mut Vector, input: &Vector| this.borrow_mut().apply(output, input);
        solve(System { name, operator: &operator, preconditioner, mask })
    }
}
