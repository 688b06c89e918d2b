//! The consistent pressure Poisson equation, with the divergence damping folded into it:
//!
//! `⟨∇φ, ∇p⟩ + ⟨φ, α (p − p_Σ)⟩ = ⟨∇φ, 2 (∇u)ᵀ∇μ − ρ ((∇u) w − w ∇·u + h)⟩ + ⟨n × ∇φ, μ ∇×u⟩ − ρ α₀ ⟨φ, n·uⁿ⁺¹⟩`
//!
//! α is the wall's compliance and p_Σ the pressure that the wall last felt, so that term vanishes at convergence.
//! Tested with a function that is 1 on an outlet, the same equation gives that outlet's new flow. This is how the
//! Windkessels are solved together with the pressure.

use super::boundaries::Boundaries;
use super::{Fields, Setup};
use crate::backend::{Assembly, Elements, Registers, Vector, kernels};
use crate::error::{Error, Result};
use crate::fem::{Grid, Laplace, Selection, Stiffening};
use crate::linalg::{Goal, Outcome};
use crate::mesh::Boundary;
use crate::time::Step;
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

pub struct PressureEquation {
    grid: Rc<Grid>,
    density: f64,
    pub laplace: Laplace,
    source: Vector,
    residual: Vector,
    sums: Vector,
    open_vertices: Elements,
    ones: Vector,
    registers: Registers,
    /// A slot for each lift after the Windkessels'.
    flows: Vec<Registers>,
    pub interface: Selection,
    /// p_Σ, on the interface.
    pub wall_pressure: Vector,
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
        let vertices = |nodes: &[u32]| {
            nodes.iter().copied().filter(|&node| (node as usize) < grid.part.vertices).collect::<Vec<_>>()
        };
        let of_patch = |patch: usize| vertices(&setup.patches[patch].boundary.nodes);
        let mut open: Vec<u32> = boundaries.openings.iter().flat_map(|opening| of_patch(opening.patch)).collect();
        open.sort_unstable();
        open.dedup();
        let laplace = Laplace::on_vertices("pressure", grid, open.iter().copied());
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
            grid: grid.clone(),
            density: setup.density,
            laplace,
            source: grid.scalars(),
            residual: grid.scalars(),
            sums: device.vectors(grid.part.vertices),
            open_vertices: Elements::new(device, 1, &open),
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

    fn diagonal(&self) -> Option<&Vector> {
        self.compliance.as_ref().map(|compliance| &compliance.diagonal)
    }

    /// `output += factor · ρ ⟨φ, n·field⟩`
    fn add_flux(&self, output: &Vector, faces: &Elements, position: &Vector, factor: f64, field: &Vector) {
        kernels::BoundaryFlux { elements: faces, position, field, factor: factor * self.density, output }
            .run(self.grid.degree);
    }

    /// Sets α from the wall's acceleration under a unit pressure.
    pub fn set_compliance(&self, boundaries: &Boundaries, position: &Vector, acceleration: &Vector) -> Result<()> {
        let Some(diagonal) = self.diagonal() else { return Ok(()) };
        diagonal.fill(0.0);
        self.add_flux(diagonal, &boundaries.interface.elements, position, 1.0, acceleration);
        let values = self.interface.collect(diagonal).read()?;
        self.interface.set_scalars(diagonal, &values.iter().map(|value| value.max(0.0)).collect::<Vec<_>>());
        Ok(())
    }

    /// Rebuilds the preconditioner and the lifts.
    pub fn refresh(&mut self, position: &Vector) -> Result<()> {
        let preconditioner = &self.laplace.preconditioner;
        preconditioner.assemble(position, 0.0, &self.grid.ones, Stiffening::NONE);
        if let Some(Compliance { diagonal, assembly }) = &self.compliance {
            kernels::AddDiagonal { assembly, matrix: &preconditioner.multigrid.matrix().parts, diagonal, factor: 1.0 }
                .run(Layout::Scalars);
        }
        preconditioner.multigrid.refresh(f64::INFINITY)?;
        self.laplace.set_geometry(position);
        for Lift { outlet, field } in &self.lifts {
            field.fill(0.0);
            outlet.set_scalars(field, &vec![1.0; outlet.nodes.len()]);
            self.laplace.extend(field, &self.residual, self.diagonal(), Goal::relative(1e-4))?;
        }
        for (column, Lift { field, .. }) in self.lifts[..self.outlets()].iter().enumerate() {
            self.laplace.apply(&self.residual, self.diagonal(), field);
            for (row, entry) in self.test_with_lifts(column + 1)?.into_iter().enumerate() {
                (self.conductances[(row, column)], self.conductances[(column, row)]) = (entry, entry);
            }
        }
        Ok(())
    }

    /// The number of Windkessels.
    fn outlets(&self) -> usize {
        self.conductances.nrows()
    }

    /// The residual's product with each of the first lifts.
    fn test_with_lifts(&self, count: usize) -> Result<Vec<f64>> {
        self.lifts[..count]
            .iter()
            .enumerate()
            .for_each(|(slot, lift)| self.registers.set_dot(slot, &lift.field, &self.residual));
        Ok(self.registers.read()?[..count].to_vec())
    }

    /// ρ α₀ times the outward flow that the equation implies at each end after the Windkessels', for the caller to read.
    pub fn implied_flows(&self, fields: &Fields, boundaries: &Boundaries, step: &Step) -> Vec<&Vector> {
        let lifts = &self.lifts[self.outlets()..];
        if !lifts.is_empty() {
            self.compute_residual(fields, boundaries, step, &fields.velocity);
        }
        for (lifts, registers) in lifts.chunks(Registers::SLOTS).zip(&self.flows) {
            lifts.iter().enumerate().for_each(|(slot, lift)| registers.set_dot(slot, &lift.field, &self.residual));
        }
        self.flows.iter().map(|registers| &registers.0).collect()
    }

    pub fn shift(&self, pressure: &Vector, amount: f64) {
        pressure.add(amount, &self.ones);
    }

    fn add_cell_source(&self, output: &Vector, fields: &Fields, velocity: &Vector, history: &Vector) {
        let Fields { position, transport, viscosity, .. } = fields;
        let (elements, density) = (&self.grid.cells, self.density);
        kernels::PressureSource { elements, position, velocity, transport, history, viscosity, density, output }
            .run(self.grid.degree);
    }

    /// Projects the pressure onto the open boundaries, and computes the terms that the wall does not change.
    pub fn prepare(&self, fields: &Fields, boundaries: &Boundaries) {
        let (Fields { position, velocity, viscosity, .. }, degree, sums) = (fields, self.grid.degree, &self.sums);
        sums.fill(0.0);
        for opening in &boundaries.openings {
            let (elements, traction, level) =
                (&opening.faces.elements, &opening.traction, opening.pressure - fields.level);
            kernels::ProjectBoundaryPressure {
                elements,
                position,
                velocity,
                viscosity,
                traction,
                level,
                drag: opening.drag,
                sums,
            }
            .run(degree);
        }
        kernels::FinishProjection { elements: &self.open_vertices, sums, output: &fields.pressure, keep: 0.0 }.run();
        self.source.fill(0.0);
        self.add_cell_source(&self.source, fields, velocity, &fields.forcing);
        kernels::BoundaryVorticity {
            elements: &boundaries.closed.elements,
            position,
            velocity,
            viscosity,
            output: &self.source,
        }
        .run(degree);
    }

    /// With no open boundary the pressure's level is free, and the right side must sum to zero.
    fn remove_mean(&self, vector: &Vector) {
        if self.open_vertices.count() == 0 && self.compliance.is_none() {
            self.registers.set_dot(0, vector, &self.ones);
            let (count, registers) = (vector.len(), &self.registers.0);
            kernels::SubtractProjection {
                count,
                output: vector,
                registers,
                slot: 0.0,
                factor: 1.0 / count as f64,
                direction: &self.ones,
            }
            .run();
        }
    }

    /// The damping's share of the pressure, χ = −ρ Σ αⱼ ψⱼ, from `⟨∇φ, ∇χ⟩ = ρ ⟨φ, ∇·h⟩`.
    pub fn solve_damping(
        &self,
        potential: &Vector,
        fields: &Fields,
        boundaries: &Boundaries,
        goal: Goal,
    ) -> Result<Outcome> {
        potential.fill(0.0);
        self.residual.fill(0.0);
        self.add_cell_source(&self.residual, fields, &self.grid.zero, &fields.history);
        self.add_flux(&self.residual, &boundaries.closed.elements, &fields.position, 1.0, &fields.history);
        self.remove_mean(&self.residual);
        self.laplace.correct(potential, &self.residual, None, goal)
    }

    fn compute_residual(&self, fields: &Fields, boundaries: &Boundaries, step: &Step, boundary_velocity: &Vector) {
        match self.diagonal() {
            Some(diagonal) => {
                self.residual.combine(0.0, &[(1.0, &self.wall_pressure), (-1.0, &fields.pressure)]);
                self.residual.mask(diagonal);
                self.residual.add(1.0, &self.source);
            }
            None => self.residual.copy_from(&self.source),
        }
        self.add_flux(&self.residual, &boundaries.closed.elements, &fields.position, -step.rate, boundary_velocity);
        self.laplace.add_product(&self.residual, -1.0, &fields.pressure);
    }

    /// Moves the Windkessels' pressures to where their flows match the fluid's, and returns the largest move.
    fn balance_outlets(&self, fields: &Fields, boundaries: &mut Boundaries, step: &Step) -> Result<f64> {
        let (mut matrix, mut imbalance) =
            (self.conductances.clone(), DVector::from(self.test_with_lifts(self.outlets())?));
        let responses = boundaries.openings.iter_mut().filter_map(|opening| {
            let windkessel = opening.windkessel?;
            Some((&mut opening.pressure, windkessel.circuit.response(&windkessel.state, step)))
        });
        let mut outlets: Vec<_> = responses.collect();
        for (k, (pressure, response)) in outlets.iter().enumerate() {
            imbalance[k] -= self.density * step.rate * response.flow(**pressure);
            matrix[(k, k)] += self.density * step.rate / response.resistance;
        }
        let changes = matrix.lu().solve(&imbalance).filter(|changes| changes.sum().is_finite());
        let changes = changes.ok_or_else(|| Error::numerical("the Windkessel pressures are not numbers"))?;
        for (((pressure, _), lift), change) in outlets.iter_mut().zip(&self.lifts).zip(&changes) {
            **pressure += change;
            fields.pressure.add(*change, &lift.field);
        }
        Ok(changes.amax())
    }

    /// Corrects the Windkessels, then the field. `boundary_velocity` is uⁿ⁺¹ on the closed faces.
    pub fn solve(
        &self,
        fields: &Fields,
        boundaries: &mut Boundaries,
        step: &Step,
        boundary_velocity: &Vector,
        goal: Goal,
    ) -> Result<Pass> {
        let mut outlet_change = 0.0;
        if self.outlets() > 0 {
            self.compute_residual(fields, boundaries, step, boundary_velocity);
            outlet_change = self.balance_outlets(fields, boundaries, step)?;
        }
        self.compute_residual(fields, boundaries, step, boundary_velocity);
        self.remove_mean(&self.residual);
        let solve = self.laplace.correct(&fields.pressure, &self.residual, self.diagonal(), goal)?;
        self.remove_mean(&fields.pressure);
        Ok(Pass { solve, outlet_change })
    }
}
