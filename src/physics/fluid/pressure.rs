//! The consistent pressure Poisson equation, with the divergence damping folded into it:
//!
//! `⟨∇φ, ∇p⟩ + ⟨φ, α (p − p_Σ)⟩ = ⟨∇φ, 2 (∇u)ᵀ∇μ − ρ ((∇u) w − w ∇·u + h)⟩ + ⟨n × ∇φ, μ ∇×u⟩ − ρ α₀ ⟨φ, n·uⁿ⁺¹⟩`
//!
//! α is the wall's compliance and p_Σ the pressure that the wall last felt, so that term vanishes at convergence.
//! Tested with a function that is 1 on an outlet, the same equation gives that outlet's new flow. This is how the
//! Windkessels are solved together with the pressure.

use super::boundaries::Boundaries;
use super::{Fields, Setup};
use crate::algebra::{Goal, Outcome, Solved};
use crate::backend::{Assembly, Elements, Registers, Slot, Vector, kernels};
use crate::base::error::Result;
use crate::mesh::Boundary;
use crate::physics::failure::{Attempt, Failure};
use crate::physics::fem::{Grid, Laplace, Selection, Stiffening};
use crate::physics::time::Step;
use crate::variants::Layout;
use nalgebra::{DMatrix, DVector};
use std::rc::Rc;

/// The pressure field that raises one open end by 1 and solves the equation elsewhere.
struct Lift {
    outlet: Selection,
    field: Vector,
}

struct Compliance {
    /// ⟨φ, α⟩
    diagonal: Vector,
    assembly: Assembly,
}

/// A lift need only be close: the passes correct what it leaves.
const LIFT_GOAL: f64 = 1e-4;

/// The terms of the right side.
struct Terms {
    grid: Rc<Grid>,
    density: f64,
}

impl Terms {
    /// `output += factor · ρ ⟨φ, n·field⟩`
    fn add_flux(&self, output: &mut Vector, faces: &Elements, position: &Vector, factor: f64, field: &Vector) {
        kernels::BoundaryFlux { elements: faces, position, field, factor: factor * self.density, output }
            .run(self.grid.degree);
    }

    fn add_cell_source(&self, output: &mut Vector, fields: &Fields, velocity: &Vector, history: &Vector) {
        let Fields { position, transport, viscosity, .. } = fields;
        let (elements, density) = (&self.grid.cells, self.density);
        kernels::PressureSource { elements, position, velocity, transport, history, viscosity, density, output }
            .run(self.grid.degree);
    }
}

/// Sets a register to the product of each lift with `residual`.
fn test_with(lifts: &[Lift], residual: &Vector, registers: &mut Registers) {
    lifts.iter().enumerate().for_each(|(slot, lift)| registers.set_dot(slot, &lift.field, residual));
}

pub struct PressureEquation {
    terms: Terms,
    laplace: Laplace,
    source: Vector,
    residual: Vector,
    sums: Vector,
    open_vertices: Elements,
    /// Only if the level is free: with no open boundary and no compliance.
    mean_removal: Option<Registers>,
    ones: Vector,
    registers: Registers,
    /// A slot for each lift after the Windkessels'.
    flows: Vec<Registers>,
    interface: Selection,
    /// p_Σ, on the interface.
    wall_pressure: Vector,
    compliance: Option<Compliance>,
    /// The Windkessels' come first.
    lifts: Vec<Lift>,
    /// The operator between the Windkessels' lifts.
    conductances: DMatrix<f64>,
}

/// What one pass over the equation did.
pub struct Pass {
    pub solve: Outcome,
    /// The largest change of a Windkessel's pressure.
    pub outlet_change: f64,
}

impl PressureEquation {
    /// `ends` are those whose flow is wanted, the Windkessels' first.
    pub fn new(grid: &Rc<Grid>, setup: &Setup, boundaries: &Boundaries, ends: &[Boundary], compliant: bool) -> Self {
        let device = &grid.device;
        let vertices = |nodes: &[u32]| grid.part.vertices_among(nodes);
        let of_patch = |patch: usize| vertices(&setup.patches[patch].boundary.nodes);
        let mut open: Vec<u32> = boundaries.openings.iter().flat_map(|opening| of_patch(opening.patch)).collect();
        open.sort_unstable();
        open.dedup();
        let mut laplace = Laplace::on_vertices("pressure", grid, open.iter().copied());
        laplace.set_geometry(&grid.reference);
        let interface = vertices(&setup.interface.nodes);
        let compliance = compliant.then(|| {
            let free: Vec<u32> = interface.iter().copied().filter(|node| open.binary_search(node).is_err()).collect();
            Compliance {
                diagonal: grid.scalars(),
                assembly: Assembly::diagonal(&laplace.preconditioner.multigrid.matrix().pattern, &free),
            }
        });
        let outlets = setup.circuits().count();
        Self {
            terms: Terms { grid: grid.clone(), density: setup.density },
            laplace,
            source: grid.scalars(),
            residual: grid.scalars(),
            sums: device.vectors(grid.part.vertices),
            open_vertices: Elements::new(device, 1, &open),
            mean_removal: (open.is_empty() && !compliant).then(|| Registers::new(device)),
            ones: device.upload(&vec![1.0; grid.part.vertices]),
            registers: Registers::new(device),
            flows: ends[outlets..].chunks(Registers::SLOTS).map(|_| Registers::new(device)).collect(),
            interface: Selection::new(device, Layout::Scalars, interface),
            wall_pressure: grid.scalars(),
            compliance,
            lifts: ends
                .iter()
                .map(|end| Lift {
                    outlet: Selection::new(device, Layout::Scalars, vertices(&end.nodes)),
                    field: grid.scalars(),
                })
                .collect(),
            conductances: DMatrix::zeros(outlets, outlets),
        }
    }

    pub fn set_geometry(&mut self, position: &Vector) {
        self.laplace.set_geometry(position);
    }

    pub fn set_wall_pressure(&mut self, values: &[f64]) {
        self.interface.set_scalars(&mut self.wall_pressure, values);
    }

    /// Sets α from the wall's acceleration under a unit pressure.
    pub fn set_compliance(&mut self, boundaries: &Boundaries, position: &Vector, acceleration: &Vector) -> Result<()> {
        let Some(Compliance { diagonal, .. }) = &mut self.compliance else { return Ok(()) };
        diagonal.fill(0.0);
        self.terms.add_flux(diagonal, &boundaries.interface.elements, position, 1.0, acceleration);
        let values = self.interface.collect(diagonal).read()?;
        self.interface.set_scalars(diagonal, &values.iter().map(|value| value.max(0.0)).collect::<Vec<_>>());
        Ok(())
    }

    /// Rebuilds the preconditioner and the lifts. Returns the number of zeroed pivots.
    pub fn refresh(&mut self, position: &Vector) -> Attempt<usize> {
        let preconditioner = &mut self.laplace.preconditioner;
        preconditioner.assemble(position, 0.0, &self.terms.grid.ones, Stiffening::NONE);
        if let Some(Compliance { diagonal, assembly }) = &self.compliance {
            let matrix = &mut preconditioner.multigrid.matrix_mut().parts;
            kernels::AddDiagonal { assembly, matrix, diagonal, factor: 1.0 }.run(Layout::Scalars);
        }
        let zeroed = preconditioner.multigrid.refresh(f64::INFINITY)?;
        self.laplace.set_geometry(position);
        let diagonal = self.compliance.as_ref().map(|compliance| &compliance.diagonal);
        for Lift { outlet, field } in &mut self.lifts {
            field.fill(0.0);
            outlet.set_scalars(field, &vec![1.0; outlet.nodes.len()]);
            self.laplace.extend(field, &mut self.residual, diagonal, Goal::relative(LIFT_GOAL))?;
        }
        for column in 0..self.outlets() {
            self.laplace.apply(&mut self.residual, diagonal, &self.lifts[column].field);
            test_with(&self.lifts[..=column], &self.residual, &mut self.registers);
            for (row, &entry) in self.registers.read()?[..=column].iter().enumerate() {
                (self.conductances[(row, column)], self.conductances[(column, row)]) = (entry, entry);
            }
        }
        // With a free level, the last pivot is rightly zero.
        Ok(zeroed.saturating_sub(usize::from(self.mean_removal.is_some())))
    }

    /// The number of Windkessels.
    fn outlets(&self) -> usize {
        self.conductances.nrows()
    }

    /// ρ α₀ times the outward flow that the equation implies at each end after the Windkessels', for the caller to read.
    pub fn implied_flows(&mut self, fields: &Fields, boundaries: &Boundaries, step: &Step) -> Vec<&Vector> {
        if !self.flows.is_empty() {
            self.compute_residual(fields, boundaries, step, Some(&fields.velocity));
        }
        for (lifts, registers) in self.lifts[self.outlets()..].chunks(Registers::SLOTS).zip(&mut self.flows) {
            test_with(lifts, &self.residual, registers);
        }
        self.flows.iter().map(|registers| &registers.0).collect()
    }

    pub fn shift(&self, pressure: &mut Vector, amount: f64) {
        pressure.add(amount, &self.ones);
    }

    /// Projects the pressure onto the open boundaries, and computes the terms that the wall does not change.
    pub fn prepare(&mut self, fields: &mut Fields, boundaries: &Boundaries) {
        let (Fields { position, velocity, viscosity, .. }, degree, sums) =
            (&*fields, self.terms.grid.degree, &mut self.sums);
        sums.fill(0.0);
        for opening in &boundaries.openings {
            let (elements, traction, drag) = (&opening.faces.elements, &opening.traction, opening.drag);
            let level = opening.pressure - fields.level;
            kernels::ProjectBoundaryPressure { elements, position, velocity, viscosity, traction, level, drag, sums }
                .run(degree);
        }
        let (elements, output) = (&boundaries.closed.elements, &mut self.source);
        output.fill(0.0);
        self.terms.add_cell_source(output, fields, velocity, fields.forcing());
        kernels::BoundaryVorticity { elements, position, velocity, viscosity, output }.run(degree);
        kernels::FinishProjection { elements: &self.open_vertices, sums, output: &mut fields.pressure, keep: 0.0 }
            .run();
    }

    /// Adds `(L + diagonal)⁻¹ residual` to `solution`. If the level is free, the residual must first sum to zero.
    fn correct(&mut self, solution: &mut Vector, is_compliant: bool, goal: Goal) -> Solved {
        self.mean_removal.iter_mut().for_each(|registers| remove_mean(&mut self.residual, &self.ones, registers));
        let diagonal = self.compliance.as_ref().filter(|_| is_compliant).map(|compliance| &compliance.diagonal);
        self.laplace.correct(solution, &mut self.residual, diagonal, goal)
    }

    /// The damping's share of the pressure, χ = −ρ Σ αⱼ ψⱼ, from `⟨∇φ, ∇χ⟩ = ρ ⟨φ, ∇·h⟩`.
    pub fn solve_damping(
        &mut self,
        potential: &mut Vector,
        fields: &Fields,
        boundaries: &Boundaries,
        goal: Goal,
    ) -> Solved {
        potential.fill(0.0);
        self.residual.fill(0.0);
        self.terms.add_cell_source(&mut self.residual, fields, &self.terms.grid.zero, &fields.history);
        self.terms.add_flux(&mut self.residual, &boundaries.closed.elements, &fields.position, 1.0, &fields.history);
        self.correct(potential, false, goal)
    }

    fn compute_residual(
        &mut self,
        fields: &Fields,
        boundaries: &Boundaries,
        step: &Step,
        boundary_velocity: Option<&Vector>,
    ) {
        let (residual, velocity) = (&mut self.residual, boundary_velocity.unwrap_or(&fields.prescribed));
        match &self.compliance {
            Some(compliance) => {
                residual.combine(0.0, &[(1.0, &self.wall_pressure), (-1.0, &fields.pressure)]);
                residual.mask(&compliance.diagonal);
                residual.add(1.0, &self.source);
            }
            None => residual.copy_from(&self.source),
        }
        self.terms.add_flux(residual, &boundaries.closed.elements, &fields.position, -step.rate, velocity);
        self.laplace.add_product(residual, -1.0, &fields.pressure);
    }

    /// Moves the Windkessels' pressures to where their flows match the fluid's, and returns the largest move.
    fn balance_outlets(&mut self, fields: &mut Fields, boundaries: &mut Boundaries, step: &Step) -> Attempt<f64> {
        let (count, inertia) = (self.outlets(), self.terms.density * step.rate);
        test_with(&self.lifts[..count], &self.residual, &mut self.registers);
        let (mut matrix, mut imbalance) =
            (self.conductances.clone(), DVector::from_row_slice(&self.registers.read()?[..count]));
        let responses = boundaries.openings.iter_mut().filter_map(|opening| {
            let windkessel = opening.windkessel?;
            Some((&mut opening.pressure, windkessel.circuit.response(&windkessel.state, step)))
        });
        let mut outlets: Vec<_> = responses.collect();
        for (k, (pressure, response)) in outlets.iter().enumerate() {
            imbalance[k] -= inertia * response.flow(**pressure);
            matrix[(k, k)] += inertia / response.resistance;
        }
        let changes = matrix.lu().solve(&imbalance).filter(|changes| changes.sum().is_finite());
        let changes = changes.ok_or(Failure::NotANumber("pressure of a Windkessel"))?;
        for (((pressure, _), lift), change) in outlets.iter_mut().zip(&self.lifts).zip(&changes) {
            **pressure += change;
            fields.pressure.add(*change, &lift.field);
        }
        Ok(changes.amax())
    }

    /// Corrects the Windkessels, then the field. `boundary_velocity` stands in for the prescribed one on the closed faces.
    pub fn solve(
        &mut self,
        fields: &mut Fields,
        boundaries: &mut Boundaries,
        step: &Step,
        boundary_velocity: Option<&Vector>,
        goal: Goal,
    ) -> Attempt<Pass> {
        let mut outlet_change = 0.0;
        if self.outlets() > 0 {
            self.compute_residual(fields, boundaries, step, boundary_velocity);
            outlet_change = self.balance_outlets(fields, boundaries, step)?;
        }
        self.compute_residual(fields, boundaries, step, boundary_velocity);
        let solve = self.correct(&mut fields.pressure, true, goal)?;
        self.mean_removal.iter_mut().for_each(|registers| remove_mean(&mut fields.pressure, &self.ones, registers));
        Ok(Pass { solve, outlet_change })
    }
}

fn remove_mean(output: &mut Vector, ones: &Vector, registers: &mut Registers) {
    registers.set_dot(0, output, ones);
    let (count, registers, slot) = (output.len(), &registers.0, Slot::new(0));
    kernels::SubtractProjection { count, output, registers, slot, factor: 1.0 / count as f64, direction: ones }.run();
}
