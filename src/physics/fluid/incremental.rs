//! The default method. Each pass solves momentum under the last pressure, and then projects onto continuity. The passes
//! converge to the solution of the coupled equations, in which the step appears only in the backward difference.

use super::continuity::Continuity;
use super::method::{Change, Method, Pass};
use super::momentum::Impedances;
use super::projection::Projection;
use super::stack_pressure::StackPressure;
use super::wall::own_wall_nodes;
use super::{Fields, Flow};
use crate::algebra::{Anderson, Goal, Trust};
use crate::backend::{Vector, kernels};
use crate::base::error::Result;
use crate::mesh::Point;
use crate::physics::archive::Archive;
use crate::physics::failure::Attempt;
use crate::physics::profile::{Profile, Section};
use crate::physics::time::{Step, weighted};

/// The passes that Anderson's method combines.
const MIXED_PASSES: usize = 5;

/// The share of its last change by which the pressure is extrapolated. A pass leaves part of the error next to a wall,
/// which the whole change would grow from step to step.
const PRESSURE_TREND: f64 = 0.6;

/// At the interface's nodes that no other boundary shares: 1, and the mass of the fluid that moves with each.
struct WallNodes {
    own: Vector,
    masses: Vector,
}

pub struct Incremental {
    continuity: Continuity,
    projection: Projection,
    stacks: StackPressure,
    wall: Option<WallNodes>,
    expected_pressure: Vector,
    /// The velocity from which the pass set out, and then the pass's change of it.
    shift: Vector,
    mixer: Anderson,
}

impl Incremental {
    pub fn new(flow: &Flow) -> Self {
        let (grid, setup) = (&flow.grid, &flow.setup);
        let wall = (!setup.interface.faces.is_empty()).then(|| {
            let mut fields = [0; 2].map(|_| vec![Point::zeros(); grid.part.node_count()]);
            for (&node, wall) in setup.interface.nodes.iter().zip(own_wall_nodes(setup)) {
                (fields[0][node as usize], fields[1][node as usize]) = (wall.own, wall.own * wall.mass);
            }
            let [own, masses] = fields.map(|values| grid.device.upload_vectors(&values));
            WallNodes { own, masses }
        });
        let mut continuity = Continuity::new(grid, setup);
        continuity.set_geometry(&grid.reference);
        Self {
            continuity,
            projection: Projection::new(flow),
            wall,
            expected_pressure: grid.scalars(),
            shift: grid.vectors(),
            mixer: Anderson::new(&grid.zero, &[&grid.zero, &grid.scalars()], MIXED_PASSES),
            stacks: StackPressure::new(flow),
        }
    }

    /// The wall feels momentum's reaction, less the inertia that its own equation takes implicitly. A rim's reaction
    /// belongs to the other boundary too, so there it feels the velocity's gradient.
    fn load_wall(&self, flow: &mut Flow, pass: Pass) {
        let Some(WallNodes { own, masses }) = &self.wall else { return };
        let Flow { grid, fields, boundaries, momentum, work, .. } = flow;
        momentum.find_reaction(fields, boundaries, pass.step);
        let Fields { position, velocity, viscosity, viscous_reaction, wall_load, .. } = fields;
        wall_load.fill(0.0);
        let elements = &boundaries.interface.elements;
        kernels::ViscousLoad { elements, position, velocity, viscosity, factor: -1.0, output: wall_load }
            .run(grid.degree);
        work.combine(0.0, &[(1.0, viscous_reaction), (-1.0, wall_load)]);
        wall_load.multiply(1.0, 1.0, own, work);
        wall_load.multiply(1.0, pass.impedances.solid, masses, velocity);
    }
}

/// Extrapolates the pressure, and adds at each end what that misses of a given one.
fn guess_pressure(flow: &Flow, output: &mut Vector, weights: &[f64]) {
    flow.state.blend_pressures(output, weights, flow.fields.level, &flow.poisson);
    for (end, lift) in flow.ends.iter().zip(flow.poisson.lifts()) {
        let opening = &flow.boundaries.openings[end.opening];
        if !opening.is_port {
            output.add(opening.earlier.map_or(0.0, |earlier| opening.pressure - weighted(weights, &earlier)), lift);
        }
    }
}

impl Method for Incremental {
    fn refresh(&mut self, flow: &mut Flow, step: &Step, _: Impedances) -> Attempt<usize> {
        Ok(self.projection.refresh(flow, step)? + self.follow_flow(flow, step)?)
    }

    fn follow_flow(&mut self, flow: &mut Flow, step: &Step) -> Attempt<usize> {
        Ok(flow.momentum.refresh(&flow.state.frozen, step, Impedances::default())?)
    }

    fn predict(&mut self, flow: &mut Flow, step: &Step) {
        let (weights, linear) = (step.weights(flow.state.best_order), step.weights(flow.state.best_order.min(1)));
        let for_pressure = [1.0 + PRESSURE_TREND * (linear[0] - 1.0), PRESSURE_TREND * linear[1], 0.0];
        flow.expect_ends(step, &for_pressure);
        guess_pressure(flow, &mut self.expected_pressure, &for_pressure);
        flow.fields.pressure.copy_from(&self.expected_pressure);
        if self.wall.is_some() {
            guess_pressure(flow, &mut self.expected_pressure, &weights);
        }
        flow.state.velocities.blend(&mut flow.fields.velocity, &weights);
        self.stacks.recall();
        self.projection.trust.iter_mut().for_each(Trust::recall);
        self.mixer.restart();
    }

    fn follow_mesh(&mut self, flow: &mut Flow, _: Goal) -> Attempt<()> {
        if self.wall.is_some() {
            self.continuity.set_geometry(&flow.fields.position);
        }
        self.stacks.exert(flow);
        Ok(())
    }

    fn open_pass(&mut self, flow: &mut Flow, pass: Pass, profile: &mut Profile) -> Attempt<()> {
        profile.enter(Section::FluidTerms);
        self.shift.copy_from(&flow.fields.velocity);
        flow.linearise(pass);
        profile.enter(Section::Momentum);
        let Flow { fields, boundaries, momentum, .. } = flow;
        momentum.prepare(fields, boundaries, pass.step, Impedances::default());
        momentum.choose_cycle(pass.is_convective);
        profile.count(momentum.solve(fields, Impedances::default(), pass.momentum_goal)?);
        profile.enter(Section::Continuity);
        self.load_wall(flow, pass);
        self.continuity.evaluate(&flow.fields, &flow.momentum, pass.step, &mut flow.work);
        self.projection.begin(flow, &self.continuity, pass);
        Ok(())
    }

    fn measure_opening<'a>(&mut self, flow: &'a mut Flow) -> Option<&'a Vector> {
        let moved = &mut self.projection.change;
        moved.combine(0.0, &[(1.0, &flow.fields.velocity), (-1.0, &self.shift)]);
        Some(flow.measure_velocity(Some(moved)))
    }

    fn pose_pressure(&mut self, flow: &mut Flow, step: &Step) {
        self.projection.pose(flow, step);
    }

    fn solve_pressure(&mut self, flow: &mut Flow, step: &Step, goal: Goal, profile: &mut Profile) -> Attempt<f64> {
        profile.count(self.projection.solve(flow, step, goal)?);
        Ok(0.0)
    }

    fn close_pass(&mut self, flow: &mut Flow, pass: Pass, profile: &mut Profile) -> Attempt<Option<Change>> {
        profile.enter(Section::Continuity);
        self.projection.finish(flow, pass.step);
        self.shift.combine(-1.0, &[(1.0, &flow.fields.velocity)]);
        profile.enter(Section::Pressure);
        profile.count(self.projection.mend_pressure(flow, &self.shift, pass.step)?);
        profile.enter(Section::Continuity);
        // Momentum's correction less the projection's. In their sum a wrong pressure would cancel.
        flow.work.combine(0.0, &[(1.0, &self.shift), (-2.0, &self.projection.change)]);
        let products = self.mixer.measure(&flow.work);
        let [squares, products] = Vector::read_each([flow.measure_velocity(None), products])?;
        let residual = self.mixer.note(&products);
        Ok(Some(Change { residual, sizes: Flow::sizes(&squares) }))
    }

    fn prepare_next_pass(&mut self, Flow { fields, boundaries, .. }: &mut Flow) {
        let mut pressures: Vec<f64> = boundaries.openings.iter().map(|opening| opening.pressure).collect();
        self.mixer.mix(&mut [&mut fields.velocity, &mut fields.pressure], &mut pressures);
        let outlets = boundaries.openings.iter_mut().zip(pressures).filter(|pair| pair.0.is_port);
        outlets.for_each(|(opening, pressure)| opening.pressure = pressure);
    }

    fn conclude(&mut self, flow: &mut Flow, step: &Step, profile: &mut Profile) -> Attempt<()> {
        self.projection.conclude(flow, step);
        profile.count(self.stacks.correct(flow, &self.projection.response, step)?);
        self.continuity.evaluate(&flow.fields, &flow.momentum, step, &mut flow.work);
        Ok(())
    }

    fn expected_pressure<'a>(&'a self, _: &'a Fields) -> &'a Vector {
        &self.expected_pressure
    }

    fn commit(&mut self, _: &mut Flow) {
        self.continuity.commit();
        self.stacks.commit();
        self.projection.trust.iter_mut().for_each(Trust::commit);
    }

    fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        self.stacks.archive(archive)?;
        for (name, trust) in
            ["fluid.unchecked_solves", "fluid.unchecked_mendings"].into_iter().zip(&mut self.projection.trust)
        {
            archive.later_value(name, &mut trust.accepted)?;
        }
        self.continuity.archive(archive)
    }
}
