//! The balance of the wall's forces: its residual, its tangent and their solve.

use super::Setup;
use super::body::{Body, Deformation};
use super::boundaries::Boundaries;
use super::cycle::{self, Chooser};
use super::state::Fields;
use crate::algebra::{ConjugateGradients, Goal, Multigrid, Recycler, Solved};
use crate::backend::Vector;
use crate::base::error::Result;
use crate::mesh::Point;
use crate::physics::fem::Grid;
use crate::variants::{Law, Layout};
use std::rc::Rc;

/// The weights of the tangent's parts.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Weights {
    pub stiffness: f64,
    pub mass: f64,
    pub springs: f64,
    pub dampers: f64,
    pub robin: f64,
}

pub struct Equation {
    pub body: Body,
    pub boundaries: Boundaries,
    pub residual: Vector,
    pub correction: Vector,
    pub earlier_corrections: Recycler,
    pub multigrid: Multigrid,
    pub is_linear: bool,
    /// Of the matrix that the multigrid holds.
    assembled: Option<Weights>,
    diagonal: Vector,
    /// The prestress's own, at the nodes of the interface and the support.
    added_springs: Option<Vector>,
    masses: Vector,
    chooser: Chooser,
    solver: ConjugateGradients,
}

impl Equation {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>) -> Result<Self> {
        Ok(Self {
            body: Body::new(grid, setup)?,
            boundaries: Boundaries::new(grid, setup),
            residual: grid.vectors(),
            correction: grid.vectors(),
            earlier_corrections: Recycler::new(&grid.zero),
            multigrid: Multigrid::new(&grid.hierarchy, Layout::Blocks, cycle::GENERAL),
            is_linear: setup.regions.iter().all(|region| region.law == Law::LinearElastic),
            assembled: None,
            diagonal: grid.vectors(),
            added_springs: None,
            masses: grid.device.upload_vectors(&setup.node_masses().into_iter().map(Point::repeat).collect::<Vec<_>>()),
            chooser: Chooser::new(grid, &setup.constraints()),
            solver: ConjugateGradients::new(&grid.zero),
        })
    }

    pub fn add_springs(&mut self, springs: Option<&[Point]>) {
        self.assembled = None;
        match springs {
            Some(springs) => {
                self.added_springs.get_or_insert_with(|| self.diagonal.zeros_like()).write_vectors(springs)
            }
            None => self.added_springs = None,
        }
    }

    pub fn assemble(&mut self, deformation: Deformation, weights: Weights) {
        if self.assembled.replace(weights) == Some(weights) && self.is_linear {
            return;
        }
        self.earlier_corrections.forget_products();
        let matrix = self.multigrid.matrix_mut();
        self.body.assemble(matrix, &self.boundaries.free, deformation, weights.stiffness, weights.mass);
        self.boundaries.sum_diagonal(&mut self.diagonal, weights);
        self.added_springs.iter().for_each(|springs| self.diagonal.multiply(1.0, 1.0, springs, &self.boundaries.free));
        self.boundaries.add_diagonal(matrix, &self.diagonal);
    }

    /// Returns the number of zeroed pivots.
    pub fn refresh_levels(&mut self) -> Result<usize> {
        self.multigrid.smoothers = cycle::GENERAL;
        self.multigrid.refresh(f64::INFINITY)
    }

    /// The net force on an iterate. `impedance` is the Robin parameter η_s.
    pub fn compute_residual(&mut self, fields: &Fields, time: f64, impedance: f64) {
        let Fields { displacement, velocity, pressure, level, .. } = fields;
        let (boundaries, residual) = (&self.boundaries, &mut self.residual);
        residual.combine(0.0, &[(1.0, &boundaries.dead_load), (1.0, &fields.wall_load)]);
        residual.multiply(1.0, -1.0, &boundaries.springs, displacement);
        self.diagonal.combine(0.0, &[(1.0, &boundaries.dampers), (impedance, &boundaries.robin_weights)]);
        residual.multiply(1.0, -1.0, &self.diagonal, velocity);
        boundaries.add_pressures(residual, displacement, time);
        boundaries.interface.add_load(residual, displacement, 1.0, pressure, *level);
        self.body.subtract_forces(residual, fields.deformation(), &fields.inertia);
    }

    /// Solves the assembled system for the correction, using up the residual.
    pub fn solve(&mut self, goal: Goal) -> Solved {
        self.correction.fill(0.0);
        let Self { multigrid, boundaries, solver, correction, residual, .. } = self;
        multigrid.with_system("wall", &boundaries.free, |system| solver.solve(system, correction, residual, goal))
    }

    pub fn begin_step(&mut self) {
        self.solver.begin_step();
    }

    /// The same, for one of a run's many like solves. See [`ConjugateGradients::solve_after`].
    pub fn solve_after(&mut self, goal: Goal, sequel: &mut dyn FnMut(&Vector)) -> Solved {
        let Self { multigrid, boundaries, solver, correction, residual, earlier_corrections, .. } = self;
        multigrid.with_system("wall", &boundaries.free, |system| {
            solver.solve_after(earlier_corrections, system, correction, residual, goal, sequel)
        })
    }

    /// Makes the correction the increment that a unit pressure on the interface causes.
    pub fn respond_to_unit_pressure(&mut self, displacement: &Vector, goal: Goal) -> Solved {
        self.residual.fill(0.0);
        self.boundaries.interface.add_uniform_load(&mut self.residual, displacement, 1.0);
        self.solve(goal)
    }

    /// Fits the cycle to the assembled matrix, until the levels are refreshed. The correction must be a smooth one.
    pub fn choose_cycle(&mut self) -> Result<()> {
        let Self { boundaries, multigrid, correction, residual, diagonal, masses, .. } = self;
        let weights = self.assembled.unwrap_or_default();
        boundaries.sum_diagonal(residual, weights);
        residual.add(weights.mass, masses);
        residual.mask(correction);
        self.chooser.choose(multigrid, correction, residual, diagonal)
    }
}
