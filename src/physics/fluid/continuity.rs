//! The continuity equation `⟨q, ∇·u⟩ − ⟨∇q, u′⟩ = 0`, tested at every vertex, those of open ends included.
//!
//! u′ is the velocity that the mesh does not resolve (Codina, Principe, Guasch and Badia 2007). It follows
//! `ρ (∂u′/∂t + u′/τ) = −(r − Π r)`, where r is the momentum equation's imbalance without the viscous term, and Π the
//! lumped projection onto the nodes. It has a past of its own, so τ needs no Δt, and the equation is the same at any step.

use super::momentum::MomentumEquation;
use super::setup::{Condition, Setup};
use super::state::Fields;
use crate::backend::{Vector, kernels};
use crate::base::error::Result;
use crate::physics::archive::Archive;
use crate::physics::fem::Grid;
use crate::physics::time::Step;
use std::rc::Rc;

/// A cell keeps `⟨∇q, u′⟩` for each of its corners.
const CORNERS: usize = 8;

pub struct Continuity {
    grid: Rc<Grid>,
    density: f64,
    /// ⟨φ, 1⟩ at each node of the moved mesh.
    pub volumes: Vector,
    pub residual: Vector,
    /// 0 at the components of Π r that a plane of symmetry cancels.
    unmirrored: Option<Vector>,
    /// `[cell][corner]`: of the iterate, and of the last two steps.
    subscale: Vector,
    past: [Vector; 2],
}

impl Continuity {
    pub fn new(grid: &Rc<Grid>, setup: &Setup) -> Self {
        let has_mirror = setup.patches.iter().any(|patch| matches!(patch.condition, Condition::Symmetry { .. }));
        let table = || grid.device.table(grid.cells.count(), CORNERS);
        Self {
            grid: grid.clone(),
            density: setup.density,
            unmirrored: has_mirror.then(|| grid.device.upload_vectors(&setup.constraints_of_symmetry().0)),
            volumes: grid.ones.zeros_like(),
            residual: grid.scalars(),
            subscale: table(),
            past: [table(), table()],
        }
    }

    pub fn set_geometry(&mut self, position: &Vector) {
        self.volumes.fill(0.0);
        kernels::NodeVolumes { elements: &self.grid.cells, position, output: &mut self.volumes }.run(self.grid.degree);
    }

    /// Sets the subscale and the residual from the iterate.
    pub fn evaluate(&mut self, fields: &Fields, momentum: &MomentumEquation, step: &Step, smooth: &mut Vector) {
        let Self { grid, volumes, residual, unmirrored, subscale, past: [latest, earlier], .. } = self;
        momentum.cells.find_imbalance(fields, smooth, subscale);
        kernels::DivideVectors { count: volumes.len(), output: smooth, factor: 1.0, divisor: volumes }.run();
        unmirrored.iter().for_each(|mask| smooth.mask(mask));
        residual.fill(0.0);
        kernels::ContinuityResidual {
            elements: &grid.cells,
            position: &fields.position,
            velocity: &fields.velocity,
            smooth,
            fluxes: subscale,
            latest,
            earlier,
            decay: &momentum.cells.decay,
            output: residual,
            density: self.density,
            rate: step.rate,
            latest_factor: step.history[0],
            earlier_factor: step.history[1],
        }
        .run(grid.degree);
    }

    pub fn commit(&mut self) {
        let [latest, earlier] = &mut self.past;
        earlier.copy_from(latest);
        latest.copy_from(&self.subscale);
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        let (mut tables, cells) = (self.past.iter_mut().enumerate(), self.grid.cells.count());
        tables.try_for_each(|(age, table)| archive.later_table(&format!("fluid.subscale.{age}"), table, cells, CORNERS))
    }
}
