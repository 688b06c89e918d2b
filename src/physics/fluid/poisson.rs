//! The Poisson equation that both methods solve for the pressure, each with a source and a coefficient m of its own:
//!
//! `⟨∇q, m ∇p⟩ + ⟨q, α (p − p_Σ)⟩ = source − ρ α₀ ⟨q, n·uⁿ⁺¹⟩`
//!
//! α is the wall's compliance and p_Σ the pressure that the wall last felt, so that term vanishes at convergence.
//! Tested with a function that is 1 on an open end, the same equation gives that end's new flow. This is how the
//! circuit is solved together with the pressure.

use super::Fields;
use super::boundaries::Boundaries;
use super::ends::End;
use super::setup::Setup;
use crate::algebra::{Goal, Solved};
use crate::backend::{Assembly, Elements, Reading, Registers, Slot, Vector, kernels};
use crate::physics::circuit::Answer;
use crate::physics::failure::{Attempt, Failure};
use crate::physics::fem::{Grid, Laplace, Selection, Stiffening};
use crate::physics::time::Step;
use crate::variants::Layout;
use nalgebra::{DMatrix, DVector};
use std::rc::Rc;

/// The pressure field that raises one open end by 1 and solves the equation elsewhere.
struct Lift {
    end: Selection,
    field: Vector,
}

struct Compliance {
    /// ⟨q, α⟩
    diagonal: Vector,
    assembly: Assembly,
}

/// The open vertices as a block of the preconditioner's matrix, apart from the rest.
pub struct OpenBlock {
    /// 1 at those vertices.
    pub mask: Vector,
    /// Added to the block's diagonal, times the coefficient.
    stiffness: Vector,
    assembly: Assembly,
}

/// A lift need only be close: the iterations correct what it leaves.
const LIFT_GOAL: f64 = 1e-4;
/// The incremental method's equation is for a correction, so there a lift's error is a share of that alone.
const ROUGH_LIFT_GOAL: f64 = 5e-3;

pub struct PoissonEquation {
    grid: Rc<Grid>,
    density: f64,
    laplace: Laplace,
    pub coefficient: Vector,
    pub source: Vector,
    pub residual: Vector,
    pub open_vertices: Vec<u32>,
    /// Only if the level is free: with no open boundary and no compliance.
    mean_removal: Option<Registers>,
    ones: Vector,
    registers: Registers,
    interface: Selection,
    /// p_Σ, on the interface.
    wall_pressure: Vector,
    compliance: Option<Compliance>,
    lifts: Vec<Lift>,
    /// The operator between the ports' lifts.
    conductances: DMatrix<f64>,
}

/// `output += factor · ⟨q, n·field⟩`
pub fn add_flux(grid: &Grid, output: &mut Vector, faces: &Elements, position: &Vector, factor: f64, field: &Vector) {
    kernels::BoundaryFlux { elements: faces, position, field, factor, output }.run(grid.degree);
}

/// Its first numbers are the product of each lift with `residual`.
fn test_with(lifts: &[Lift], residual: &Vector, registers: &mut Registers) -> Reading {
    registers.set_products(residual, lifts.iter().map(|lift| &lift.field));
    registers.0.request()
}

impl PoissonEquation {
    /// `ends` are those that get a lift, the ports first.
    pub fn new(grid: &Rc<Grid>, setup: &Setup, boundaries: &Boundaries, ends: &[End], compliant: bool) -> Self {
        let device = &grid.device;
        let vertices = |nodes: &[u32]| grid.part.vertices_among(nodes);
        let of_patch = |patch: usize| vertices(&setup.patches[patch].boundary.nodes);
        let mut open: Vec<u32> = boundaries.openings.iter().flat_map(|opening| of_patch(opening.patch)).collect();
        open.sort_unstable();
        open.dedup();
        let laplace = Laplace::on_vertices("pressure", grid, open.iter().copied());
        let interface = vertices(&setup.interface.nodes);
        let compliance = compliant.then(|| {
            let free: Vec<u32> = interface.iter().copied().filter(|node| open.binary_search(node).is_err()).collect();
            Compliance {
                diagonal: grid.scalars(),
                assembly: Assembly::diagonal(&laplace.preconditioner.multigrid.matrix().pattern, &free),
            }
        });
        let lift = |end: &End| Lift {
            end: Selection::new(device, Layout::Scalars, vertices(&end.boundary.nodes)),
            field: grid.scalars(),
        };
        let outlets = setup.circuit.network.ports.len();
        let ones = device.upload(&vec![1.0; grid.part.vertices]);
        Self {
            grid: grid.clone(),
            density: setup.density,
            laplace,
            coefficient: ones.duplicate(),
            source: grid.scalars(),
            residual: grid.scalars(),
            mean_removal: (open.is_empty() && !compliant).then(|| Registers::new(device)),
            open_vertices: open,
            ones,
            registers: Registers::new(device),
            interface: Selection::new(device, Layout::Scalars, interface),
            wall_pressure: grid.scalars(),
            compliance,
            lifts: ends.iter().map(lift).collect(),
            conductances: DMatrix::zeros(outlets, outlets),
        }
    }

    pub fn open_block(&self, stiffness: &[f64]) -> OpenBlock {
        let (device, mut mask) = (&self.grid.device, vec![0.0; stiffness.len()]);
        self.open_vertices.iter().for_each(|&vertex| mask[vertex as usize] = 1.0);
        let assembly = Assembly::diagonal(&self.laplace.preconditioner.multigrid.matrix().pattern, &self.open_vertices);
        OpenBlock { mask: device.upload(&mask), stiffness: device.upload(stiffness), assembly }
    }

    pub fn set_geometry(&mut self, position: &Vector) {
        self.laplace.set_weighted_geometry(position, &self.coefficient);
    }

    pub fn set_wall_pressure(&mut self, values: &[f64]) {
        self.interface.set_scalars(&mut self.wall_pressure, values);
    }

    /// The same from values that are on the device.
    pub fn take_wall_pressure(&mut self, values: &Vector) {
        self.interface.spread(&mut self.wall_pressure, values);
    }

    /// Sets α from the wall's acceleration under a unit pressure.
    pub fn set_compliance(&mut self, boundaries: &Boundaries, position: &Vector, acceleration: &Vector) {
        let Some(Compliance { diagonal, .. }) = &mut self.compliance else { return };
        let input = &mut self.residual;
        input.fill(0.0);
        add_flux(&self.grid, input, &boundaries.interface.elements, position, self.density, acceleration);
        diagonal.fill(0.0);
        kernels::RaisePeak { count: input.len(), output: diagonal, input, level: 0.0 }.run();
    }

    /// Rebuilds the preconditioner and the lifts. Returns the number of zeroed pivots.
    pub fn refresh(&mut self, position: &Vector, open: Option<&OpenBlock>) -> Attempt<usize> {
        let preconditioner = &mut self.laplace.preconditioner;
        preconditioner.assemble(position, 0.0, &self.coefficient, Stiffening::NONE);
        if let Some(OpenBlock { mask, stiffness, assembly }) = open {
            preconditioner.add_block(Some(mask), position, 0.0, &self.coefficient, Stiffening::NONE);
            self.residual.multiply(0.0, 1.0, stiffness, &self.coefficient);
            let matrix = &mut preconditioner.multigrid.matrix_mut().parts;
            kernels::AddDiagonal { assembly, matrix, diagonal: &self.residual, factor: 1.0 }.run(Layout::Scalars);
        }
        if let Some(Compliance { diagonal, assembly }) = &self.compliance {
            let matrix = &mut preconditioner.multigrid.matrix_mut().parts;
            kernels::AddDiagonal { assembly, matrix, diagonal, factor: 1.0 }.run(Layout::Scalars);
        }
        let zeroed = preconditioner.multigrid.refresh(f64::INFINITY)?;
        self.set_geometry(position);
        let diagonal = self.compliance.as_ref().map(|compliance| &compliance.diagonal);
        let goal = Goal::relative(if open.is_some() { ROUGH_LIFT_GOAL } else { LIFT_GOAL });
        for Lift { end, field } in &mut self.lifts {
            field.fill(0.0);
            end.set_scalars(field, &vec![1.0; end.nodes.len()]);
            self.laplace.extend(field, &mut self.residual, diagonal, goal)?;
        }
        let test = |column: usize| {
            self.laplace.apply(&mut self.residual, diagonal, &self.lifts[column].field);
            test_with(&self.lifts[..=column], &self.residual, &mut self.registers)
        };
        for (column, products) in Vec::from_iter((0..self.conductances.nrows()).map(test)).into_iter().enumerate() {
            for (row, &entry) in products.wait()?[..=column].iter().enumerate() {
                (self.conductances[(row, column)], self.conductances[(column, row)]) = (entry, entry);
            }
        }
        // With a free level, the last pivot is rightly zero.
        Ok(zeroed.saturating_sub(usize::from(self.mean_removal.is_some())))
    }

    pub fn lifts(&self) -> impl Iterator<Item = &Vector> {
        self.lifts.iter().map(|lift| &lift.field)
    }

    pub fn ports(&self) -> usize {
        self.conductances.nrows()
    }

    pub fn shift(&self, pressure: &mut Vector, amount: f64) {
        pressure.add(amount, &self.ones);
    }

    pub fn raise_ports(&self, pressure: &mut Vector, rises: &[f64]) {
        pressure.combine(1.0, &rises.iter().copied().zip(self.lifts()).collect::<Vec<_>>());
    }

    /// Adds `(L + diagonal)⁻¹ residual` to `solution`. If the level is free, the residual must first sum to zero.
    pub fn correct(&mut self, solution: &mut Vector, is_compliant: bool, goal: Goal) -> Solved {
        self.mean_removal.iter_mut().for_each(|registers| remove_mean(&mut self.residual, &self.ones, registers));
        let diagonal = self.compliance.as_ref().filter(|_| is_compliant).map(|compliance| &compliance.diagonal);
        self.laplace.correct(solution, &mut self.residual, diagonal, goal)
    }

    /// `velocity` is uⁿ⁺¹ on the closed faces, and the Laplace operator acts on `unknown`. `None` stands for zero.
    pub fn compute_residual(
        &mut self,
        fields: &Fields,
        boundaries: &Boundaries,
        step: &Step,
        velocity: Option<&Vector>,
        unknown: Option<&Vector>,
    ) {
        let residual = &mut self.residual;
        match &self.compliance {
            Some(compliance) => {
                residual.combine(0.0, &[(1.0, &self.wall_pressure), (-1.0, &fields.pressure)]);
                residual.mask(&compliance.diagonal);
                residual.add(1.0, &self.source);
            }
            None => residual.copy_from(&self.source),
        }
        let factor = -step.rate * self.density;
        velocity.iter().for_each(|velocity| {
            add_flux(&self.grid, residual, &boundaries.closed.elements, &fields.position, factor, velocity)
        });
        unknown.iter().for_each(|unknown| self.laplace.add_product(residual, -1.0, unknown));
    }

    /// What [`Self::answer`] needs of the residual.
    pub fn request_flows(&mut self) -> Reading {
        test_with(&self.lifts[..self.conductances.nrows()], &self.residual, &mut self.registers)
    }

    /// The ports' flows that the residual implied at their present `pressures`, and how those change with them.
    pub fn answer(&self, step: &Step, flows: Reading, pressures: Vec<f64>) -> Attempt<Answer> {
        let inertia = self.density * step.rate;
        let flows = DVector::from_column_slice(&flows.wait()?[..pressures.len()]) / inertia;
        let answer = Answer { pressures, flows, conductances: &self.conductances / inertia };
        if answer.flows.sum().is_finite() { Ok(answer) } else { Err(Failure::NotANumber("flow through an outlet")) }
    }

    /// Sets `solution` from the residual, inside and in the block that is apart, each with the other held.
    pub fn solve_apart(&mut self, solution: &mut Vector, goal: Goal) -> Solved {
        solution.fill(0.0);
        self.mean_removal.iter_mut().for_each(|registers| remove_mean(&mut self.residual, &self.ones, registers));
        let outcome = self.laplace.correct_as_assembled(solution, &mut self.residual, &self.ones, goal)?;
        self.centre(solution);
        Ok(outcome)
    }

    /// Corrects the pressure by the residual, with the open ends held.
    pub fn solve(&mut self, pressure: &mut Vector, goal: Goal) -> Solved {
        let outcome = self.correct(pressure, true, goal)?;
        self.centre(pressure);
        Ok(outcome)
    }

    /// Takes a free level out of a pressure.
    pub fn centre(&mut self, pressure: &mut Vector) {
        self.mean_removal.iter_mut().for_each(|registers| remove_mean(pressure, &self.ones, registers));
    }
}

fn remove_mean(output: &mut Vector, ones: &Vector, registers: &mut Registers) {
    registers.set_dot(0, output, ones);
    let (count, registers, slot) = (output.len(), &registers.0, Slot::new(0));
    let (factor, directions) = (1.0 / count as f64, std::slice::from_ref(ones));
    kernels::SubtractProjections { count, output, mask: ones, registers, slot, factor, directions }.run(1);
}
