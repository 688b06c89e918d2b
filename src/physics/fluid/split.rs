//! The split step of Schussnig, Pacheco and Fries. The pressure comes first, from its consistent Poisson equation with
//! the divergence damping folded into it, and then the velocity. The equation's source is
//!
//! `⟨∇q, 2 (∇u)ᵀ∇μ − ρ ((∇u) w − w ∇·u + h)⟩ + ⟨n × ∇q, μ ∇×u⟩`

use super::method::{Change, Method, Pass};
use super::momentum::Impedances;
use super::poisson::add_flux;
use super::{Fields, Flow};
use crate::algebra::Goal;
use crate::backend::{Elements, Vector, kernels};
use crate::physics::failure::Attempt;
use crate::physics::fem::Grid;
use crate::physics::profile::{Profile, Section};
use crate::physics::settings::{DivergenceDamping, Numerics, Scheme, WallAcceleration};
use crate::physics::time::Step;

/// The momentum equation's goal is also met by an error of this many times its share of the step's whole change.
const SHARE_OF_CHANGE: f64 = 0.1;

pub struct Split {
    /// χ, where the damping is kept apart from the pressure. Within a step `fields.pressure` includes it.
    damping: Option<Vector>,
    /// On the interface, where the pressure equation uses it in place of the backward difference of the wall's velocity.
    wall_acceleration: Option<Vector>,
    /// Whether the step has more than one pass.
    repeats: bool,
    open_vertices: Elements,
    sums: Vector,
}

fn add_cell_source(grid: &Grid, density: f64, output: &mut Vector, fields: &Fields, flow: [&Vector; 2]) {
    let (Fields { position, transport, viscosity, .. }, [velocity, history]) = (fields, flow);
    let elements = &grid.cells;
    kernels::PressureSource { elements, position, velocity, transport, history, viscosity, density, output }
        .run(grid.degree);
}

impl Split {
    pub fn new(flow: &Flow, numerics: &Numerics) -> Self {
        let (grid, is_coupled) = (&flow.grid, !flow.setup.interface.faces.is_empty());
        Self {
            damping: (numerics.damping == DivergenceDamping::Separate).then(|| grid.scalars()),
            wall_acceleration: (is_coupled && numerics.wall_acceleration == WallAcceleration::Newmark)
                .then(|| grid.vectors()),
            repeats: numerics.scheme != Scheme::SemiImplicit,
            open_vertices: Elements::new(&grid.device, 1, &flow.poisson.open_vertices),
            sums: grid.device.vectors(grid.part.vertices),
        }
    }

    /// Projects the normal traction onto the open boundaries as the pressure there.
    fn project_open_pressures(&mut self, Flow { grid, fields, boundaries, .. }: &mut Flow) {
        let (Fields { position, velocity, viscosity, pressure, level, .. }, sums) = (fields, &mut self.sums);
        sums.fill(0.0);
        for opening in &boundaries.openings {
            let (elements, traction, drag) = (&opening.faces.elements, &opening.traction, opening.drag);
            let level = opening.pressure - *level;
            kernels::ProjectBoundaryPressure { elements, position, velocity, viscosity, traction, level, drag, sums }
                .run(grid.degree);
        }
        kernels::FinishProjection { elements: &self.open_vertices, sums, output: pressure, keep: 0.0 }.run();
    }
}

impl Method for Split {
    fn refresh(&mut self, flow: &mut Flow, step: &Step, impedances: Impedances) -> Attempt<usize> {
        let frozen = &flow.state.frozen;
        Ok(flow.poisson.refresh(frozen.position.get(), None)? + flow.momentum.refresh(frozen, step, impedances)?)
    }

    fn predict(&mut self, flow: &mut Flow, step: &Step) {
        flow.expect_ends(step, &step.guess);
        flow.state.blend_pressures(&mut flow.fields.pressure, &step.guess, flow.fields.level, &flow.poisson);
        flow.state.velocities.blend(&mut flow.fields.velocity, &step.extrapolation);
        self.damping.iter_mut().for_each(|potential| potential.fill(0.0));
    }

    /// The damping's share of the pressure is χ = −ρ Σ αⱼ ψⱼ, from `⟨∇q, ∇χ⟩ = ρ ⟨q, ∇·h⟩`.
    fn follow_mesh(&mut self, flow: &mut Flow, goal: Goal) -> Attempt<()> {
        let Some(potential) = &mut self.damping else { return Ok(()) };
        let Flow { grid, setup, fields, boundaries, poisson, .. } = flow;
        // χ leaps after a jump in the load, and the wall does not feel it. So the rest is what is extrapolated.
        fields.pressure.add(-1.0, potential);
        potential.fill(0.0);
        let (residual, closed) = (&mut poisson.residual, &boundaries.closed.elements);
        residual.fill(0.0);
        add_cell_source(grid, setup.density, residual, fields, [&grid.zero, &fields.history]);
        add_flux(grid, residual, closed, &fields.position, setup.density, &fields.history);
        poisson.correct(potential, false, goal)?;
        fields.pressure.add(1.0, potential);
        Ok(())
    }

    fn open_pass(&mut self, flow: &mut Flow, pass: Pass, profile: &mut Profile) -> Attempt<()> {
        profile.enter(Section::FluidTerms);
        flow.linearise(pass);
        self.project_open_pressures(flow);
        let Flow { grid, setup, fields, state, boundaries, poisson, momentum, work, .. } = flow;
        let (elements, output) = (&boundaries.closed.elements, &mut poisson.source);
        output.fill(0.0);
        add_cell_source(grid, setup.density, output, fields, [&fields.velocity, fields.forcing()]);
        let Fields { position, velocity, viscosity, wall_load, .. } = fields;
        kernels::BoundaryVorticity { elements, position, velocity, viscosity, output }.run(grid.degree);
        let elements = &boundaries.interface.elements;
        if elements.count() > 0 {
            match &momentum.robin {
                // η_s grows as 1/Δt, so second order needs the extrapolation of third.
                Some(robin) if pass.number == 1 => {
                    state.velocities.blend(work, &pass.step.guess);
                    wall_load.multiply(0.0, pass.impedances.solid, &robin.areas, work);
                }
                Some(robin) => wall_load.multiply(0.0, pass.impedances.solid, &robin.areas, velocity),
                None => wall_load.fill(0.0),
            }
            kernels::ViscousLoad { elements, position, velocity, viscosity, factor: -1.0, output: wall_load }
                .run(grid.degree);
        }
        Ok(())
    }

    fn solve_pressure(&mut self, flow: &mut Flow, step: &Step, goal: Goal, profile: &mut Profile) -> Attempt<f64> {
        let Flow { fields, boundaries, work, .. } = flow;
        work.copy_from(&fields.prescribed);
        if let Some(acceleration) = &self.wall_acceleration {
            boundaries.interface_nodes.clear(work);
            boundaries.interface_nodes.add(work, 1.0 / step.rate, acceleration);
            boundaries.interface_nodes.add(work, -1.0 / step.rate, &fields.history);
        }
        let find_residual = |Flow { poisson, fields, boundaries, work, .. }: &mut Flow| {
            poisson.compute_residual(fields, boundaries, step, Some(work), Some(&fields.pressure));
        };
        let mut rises = Vec::new();
        if flow.poisson.ports() > 0 {
            find_residual(flow);
            let flows = flow.poisson.request_flows();
            rises = flow.move_ports(step, flows)?;
            flow.poisson.raise_ports(&mut flow.fields.pressure, &rises);
        }
        find_residual(flow);
        profile.count(flow.poisson.solve(&mut flow.fields.pressure, goal)?);
        Ok(rises.into_iter().map(f64::abs).fold(0.0, f64::max))
    }

    fn close_pass(&mut self, flow: &mut Flow, pass: Pass, profile: &mut Profile) -> Attempt<Option<Change>> {
        profile.enter(Section::Momentum);
        let Flow { fields, state, boundaries, momentum, work, .. } = flow;
        momentum.prepare(fields, boundaries, pass.step, pass.impedances);
        if pass.number == 1 {
            state.velocities.blend(&mut fields.velocity, &pass.step.guess);
        }
        work.combine(0.0, &[(1.0, &fields.velocity), (-1.0, &state.velocities.0[0])]);
        momentum.allow(SHARE_OF_CHANGE * pass.momentum_goal.relative, work);
        let residual = profile.count(momentum.solve(fields, pass.impedances, pass.momentum_goal)?).correction;
        Ok(if self.repeats { Some(Change { residual, sizes: flow.velocity_sizes()? }) } else { None })
    }

    fn expected_pressure<'a>(&'a self, fields: &'a Fields) -> &'a Vector {
        &fields.pressure
    }

    fn damping(&self) -> Option<&Vector> {
        self.damping.as_ref()
    }

    fn wall_acceleration(&mut self) -> Option<&mut Vector> {
        self.wall_acceleration.as_mut()
    }

    fn commit(&mut self, flow: &mut Flow) {
        self.damping.iter().for_each(|potential| flow.fields.pressure.add(-1.0, potential));
    }
}
