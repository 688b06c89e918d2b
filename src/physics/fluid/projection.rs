//! Corrects pressure and velocity for what continuity lacks after a momentum solve.
//!
//! The velocity gains `δu = −m ∇ψ/(ρ α₀)`, where the mobility m is the share of a uniform push that viscosity and the
//! walls let through in one step. The pressure gains ψ, which answers inertia; `−2 μ ∇·u`, which answers viscosity; and
//! the potential of what convection gains. None of this is in the converged answer; it decides how many passes that takes.

use super::Flow;
use super::continuity::Continuity;
use super::ends::Closure;
use super::method::Pass;
use super::poisson::{OpenBlock, add_flux};
use super::state::Fields;
use crate::algebra::{Goal, Outcome, Solved, Trust};
use crate::backend::{Elements, Reading, Vector, kernels};
use crate::physics::failure::Attempt;
use crate::physics::fem::Faces;
use crate::physics::time::Step;
use crate::variants::Degree;

/// In 1/s, the range in which blood flows.
const SHEAR_RATES: [f64; 2] = [1.0, 3000.0];
/// The share of convection's potential that the pressure takes. All of it overshoots in a jet.
const CONVECTIVE_SHARE: f64 = 0.8;
const MENDING_GOAL: f64 = 0.1;

/// How the fluid at an open end answers a pressure χ on the end's vertices alone, in cells of length h.
struct Yielding {
    /// It leaves at this many times χ/(ρ α₀ h), by the consistent mass in one dimension.
    speed: f64,
    /// The lumped mass gives that speed if χ pushes this many times as hard against the outside.
    push: f64,
}

impl Yielding {
    fn of(degree: Degree) -> Self {
        let speed = if degree == Degree::Linear { 2.2 } else { 7.5 };
        Self { speed, push: (speed + 1.0) / if degree == Degree::Linear { 2.0 } else { 6.0 } }
    }
}

pub struct Projection {
    mobility: Vector,
    /// m M⁻¹, on the mesh of this pass.
    pub response: Vector,
    /// `[vertex][⟨q, m⟩, ⟨q, 1⟩]`
    sums: Vector,
    vertices: Elements,
    open_faces: Faces,
    open: OpenBlock,
    /// ψ, and then what mends the pressure.
    potential: Vector,
    /// The pressure before ψ, and whether ψ is still zero.
    base: Vector,
    is_at_base: bool,
    /// Whether one iteration may do for ψ. In gentle flow a wall would answer that with iterations of its own.
    is_rough: bool,
    /// For those solves, and for the mending.
    pub trust: [Trust; 2],
    /// ρ α₀ times the flow that each vertex lacks after the projection.
    lacking: Vector,
    closure: Closure,
    flows: Option<Reading>,
    /// δu
    pub change: Vector,
}

impl Projection {
    pub fn new(Flow { grid, setup, boundaries, poisson, ends, .. }: &Flow) -> Self {
        let (device, part) = (&grid.device, &grid.part);
        let faces = boundaries.openings.iter().flat_map(|opening| &setup.patches[opening.patch].boundary.faces);
        let (faces, mut stiffness) = (faces.copied().collect::<Vec<_>>(), vec![0.0; part.vertices]);
        // The Poisson equation has A/h of it already.
        let beyond = Yielding::of(grid.degree).speed - 1.0;
        for &face in &faces {
            let own = part.area_vector(face).norm_squared() / part.shape(face.cell as usize).edges().determinant();
            part.corners(face).iter().for_each(|&corner| stiffness[corner as usize] += beyond * own / 4.0);
        }
        Self {
            mobility: grid.vectors(),
            response: grid.vectors(),
            sums: device.vectors(part.vertices),
            vertices: Elements::new(device, 1, &(0..part.vertices as u32).collect::<Vec<_>>()),
            open_faces: Faces::new(grid, &faces),
            open: poisson.open_block(&stiffness),
            potential: grid.scalars(),
            base: grid.scalars(),
            is_at_base: true,
            is_rough: false,
            trust: Default::default(),
            lacking: grid.scalars(),
            closure: Closure::new(grid, setup, ends),
            flows: None,
            change: grid.vectors(),
        }
    }

    /// Finds the mobility, and rebuilds the Poisson equation for it. Returns the number of zeroed pivots.
    pub fn refresh(&mut self, flow: &mut Flow, step: &Step) -> Attempt<usize> {
        let Flow { grid, setup, state, momentum, poisson, .. } = flow;
        // Too little mobility would overshoot, so the blood counts as being at its thinnest.
        let viscosity =
            SHEAR_RATES.map(|rate| setup.rheology.viscosity(rate)).into_iter().fold(f64::INFINITY, f64::min);
        let (position, sums) = (state.frozen.position.get(), &mut self.sums);
        momentum.find_mobility(&mut self.mobility, position, viscosity, step)?;
        let diffusivity = viscosity / (setup.density * step.rate);
        sums.fill(0.0);
        kernels::ProjectMobility { elements: &grid.cells, position, mobility: &self.mobility, diffusivity, sums }
            .run(grid.degree);
        kernels::FinishProjection { elements: &self.vertices, sums, output: &mut poisson.coefficient, keep: 0.0 }.run();
        poisson.refresh(position, Some(&self.open))
    }

    /// Gives the pressure its viscous term, and the Poisson equation its source.
    pub fn begin(&mut self, flow: &mut Flow, Continuity { residual, volumes, .. }: &Continuity, pass: Pass) {
        let step = pass.step;
        self.is_rough = flow.setup.is_rigid() || pass.is_convective;
        let Flow { grid, setup, fields, boundaries, poisson, .. } = flow;
        let (Fields { position, velocity, pressure, viscosity, .. }, inertia) = (fields, setup.density * step.rate);
        self.response.copy_from(&self.mobility);
        kernels::DivideVectors { count: volumes.len(), output: &mut self.response, factor: 1.0, divisor: volumes }
            .run();
        kernels::AddViscousPressure { count: pressure.len(), viscosity, residual, sums: &self.sums, pressure }.run();
        self.base.copy_from(pressure);
        self.potential.fill(0.0);
        self.is_at_base = true;
        poisson.source.combine(0.0, &[(-inertia, residual)]);
        // Rigid faces have their velocity already.
        for faces in [&self.open_faces, &boundaries.closed].into_iter().take(if setup.is_rigid() { 1 } else { 2 }) {
            add_flux(grid, &mut poisson.source, &faces.elements, position, inertia, velocity);
        }
    }

    fn find_residual(&self, Flow { poisson, fields, boundaries, setup, .. }: &mut Flow, step: &Step) {
        let potential = Some(&self.potential).filter(|_| !self.is_at_base);
        poisson.compute_residual(
            fields,
            boundaries,
            step,
            Some(&fields.prescribed).filter(|_| !setup.is_rigid()),
            potential,
        );
    }

    /// Finds the residual for the wall's present velocity, and asks for the ports' flows.
    pub fn pose(&mut self, flow: &mut Flow, step: &Step) {
        self.find_residual(flow, step);
        self.flows = (flow.poisson.ports() > 0).then(|| flow.poisson.request_flows());
    }

    /// Corrects ψ and the circuit for what was last posed, and gives the pressure ψ.
    pub fn solve(&mut self, flow: &mut Flow, step: &Step, goal: Goal) -> Attempt<Outcome> {
        let is_rigid = flow.setup.is_rigid();
        self.is_at_base = false;
        if let Some(flows) = self.flows.take() {
            let rises = flow.move_ports(step, flows)?;
            flow.poisson.raise_ports(&mut self.potential, &rises);
            // A lift leaves the residual inside as it was, on the mesh for which it was found.
            if !is_rigid {
                flow.poisson.raise_ports(&mut flow.fields.pressure, &rises);
                self.find_residual(flow, step);
            }
        }
        let mut solve = |goal| flow.poisson.solve(&mut self.potential, goal);
        let outcome = if self.is_rough { self.trust[0].solve(goal, solve) } else { solve(goal) }?;
        flow.fields.pressure.combine(0.0, &[(1.0, &self.base), (1.0, &self.potential)]);
        flow.poisson.centre(&mut flow.fields.pressure);
        Ok(outcome)
    }

    /// Sets δu to `factor · m M⁻¹ (⟨φ, ∇χ⟩ − push · ⟨φ, χ n⟩)` for the potential χ, and adds it to the velocity.
    fn respond(&mut self, flow: &mut Flow, factor: f64, push: Option<f64>) {
        let (output, pressure) = (&mut self.change, &self.potential);
        let (grid, Fields { position, displacement, velocity, .. }) = (&flow.grid, &mut flow.fields);
        output.fill(0.0);
        kernels::PressureGradient { elements: &grid.cells, position, pressure, output }.run(grid.degree);
        push.iter().for_each(|push| self.open_faces.add_pressure(output, displacement, -push, pressure, 0.0));
        output.mask(&self.response);
        output.scale(factor);
        flow.momentum.normal_flow.iter().for_each(|ends| ends.project(output));
        velocity.add(1.0, output);
    }

    /// Corrects the velocity, once the Poisson equation has added ψ to the pressure.
    pub fn finish(&mut self, flow: &mut Flow, step: &Step) {
        self.respond(flow, -1.0 / (flow.setup.density * step.rate), None);
        flow.momentum.impose(&mut flow.fields);
    }

    /// Adds to the pressure the potential of what convection gains from δu, and from a `shift` of the transport. The
    /// Poisson equation was not tested on the open ends, so in the same solve their vertices mend what they lack.
    pub fn mend_pressure(&mut self, flow: &mut Flow, shift: &Vector, step: &Step) -> Solved {
        self.find_residual(flow, step);
        let Flow { grid, setup, fields, poisson, momentum, .. } = flow;
        let (Fields { position, velocity, transport, pressure, .. }, lacking) = (fields, &mut self.lacking);
        lacking.copy_from(&poisson.residual);
        add_flux(grid, lacking, &self.open_faces.elements, position, -setup.density * step.rate, velocity);
        poisson.residual.fill(0.0);
        // A restraint outweighs convection.
        if momentum.restraint.is_none() {
            kernels::ConvectionSource {
                elements: &grid.cells,
                position,
                velocity,
                transport,
                change: &self.change,
                shift,
                mobility: &poisson.coefficient,
                output: &mut poisson.residual,
                density: setup.density * CONVECTIVE_SHARE,
            }
            .run(grid.degree);
        }
        self.potential.combine(0.0, &[(1.0, lacking), (-1.0, &poisson.residual)]);
        poisson.residual.multiply(1.0, 1.0, &self.open.mask, &self.potential);
        let outcome =
            self.trust[1].solve(Goal::relative(MENDING_GOAL), |goal| poisson.solve_apart(&mut self.potential, goal))?;
        pressure.add(1.0, &self.potential);
        Ok(outcome)
    }

    /// Lets the velocity answer the last mending on the open ends' vertices. Between passes momentum does that.
    pub fn conclude(&mut self, flow: &mut Flow, step: &Step) {
        let inertia = flow.setup.density * step.rate;
        self.potential.mask(&self.open.mask);
        self.respond(flow, -1.0 / inertia, Some(Yielding::of(flow.grid.degree).push));
        let Flow { grid, fields, poisson, .. } = flow;
        add_flux(grid, &mut self.lacking, &self.open_faces.elements, &fields.position, -inertia, &self.change);
        self.closure.find(poisson.lifts(), &self.lacking, &mut self.change);
        fields.velocity.add(1.0 / inertia, &self.change);
    }
}
