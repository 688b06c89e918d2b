//! The fluid's substeps of the split-step scheme, on a mesh that may move.

mod boundaries;
mod divergence;
mod ends;
mod extrapolation;
pub mod inflow;
mod momentum;
mod normal_flow;
mod pressure;
pub mod rheology;
mod setup;
#[cfg(test)]
mod tests;
pub mod windkessel;

pub use divergence::apparent_masses;
pub use momentum::Impedances;
pub use pressure::Pass;
pub use setup::{Condition, Load, Patch, Setup};

use crate::archive::Archive;
use crate::backend::{Registers, Vector, kernels};
use crate::case::settings::{DivergenceDamping, Interface, Numerics};
use crate::error::Result;
use crate::fem::{Grid, Selection};
use crate::linalg::{Goal, Outcome};
use crate::time::{self, DEPTH, History, Step};
use boundaries::Boundaries;
use divergence::DivergencePenalty;
use ends::EndFlows;
use extrapolation::Limiter;
use momentum::MomentumEquation;
use pressure::PressureEquation;
use rheology::ViscosityProjection;
use std::rc::Rc;

/// The current iterate and what is derived from it.
pub struct Fields {
    /// The mesh's.
    pub displacement: Vector,
    pub position: Vector,
    pub velocity: Vector,
    /// w = u − uₘ
    pub transport: Vector,
    /// h = Σⱼ₌₁ αⱼ uⁿ⁺¹⁻ʲ
    pub history: Vector,
    /// h − gravity
    pub forcing: Vector,
    pub viscosity: Vector,
    /// Above `level`, which is kept in f64 so that f32 has its digits for the variation.
    pub pressure: Vector,
    pub level: f64,
    /// uⁿ⁺¹ where it is given; the coupling writes the wall's velocity here.
    pub prescribed: Vector,
    /// What the wall feels at its nodes besides the pressure.
    pub wall_load: Vector,
}

/// The two corrections that make the velocity conserve mass.
struct Continuity {
    inside: DivergencePenalty,
    ends: EndFlows,
}

pub struct Fluid {
    pub grid: Rc<Grid>,
    pub setup: Rc<Setup>,
    pub fields: Fields,
    pub velocities: History,
    /// Without χ.
    pressures: History,
    levels: [f64; DEPTH],
    /// χ, where the damping is kept apart from the pressure. Within a step `fields.pressure` includes it.
    damping: Option<Vector>,
    /// The state from which the preconditioners were last built.
    frozen_position: Vector,
    frozen_viscosity: Vector,
    /// The last step's, since `fields` may hold a failed attempt.
    viscosity: Vector,
    boundaries: Boundaries,
    projection: ViscosityProjection,
    pressure: PressureEquation,
    momentum: MomentumEquation,
    continuity: Option<Continuity>,
    limiter: Option<Limiter>,
    /// The most node spacings that the flow crossed in unit time, in the last step.
    pub crossing_rate: Option<f64>,
    work: Vector,
    registers: Registers,
}

impl Fluid {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>, numerics: &Numerics) -> Result<Self> {
        let coupled = !setup.interface.faces.is_empty();
        let history = grid.vectors();
        let fields = Fields {
            displacement: grid.vectors(),
            position: grid.vectors(),
            velocity: grid.vectors(),
            transport: grid.vectors(),
            forcing: if setup.gravity.is_some() { grid.vectors() } else { history.clone() },
            history,
            viscosity: grid.scalars(),
            pressure: grid.scalars(),
            level: 0.0,
            prescribed: grid.vectors(),
            wall_load: grid.vectors(),
        };
        fields.viscosity.fill(setup.rheology.viscosity(1.0));
        fields.position.copy_from(&grid.reference);
        let boundaries = Boundaries::new(grid, setup);
        let stabilised = numerics.stabilisation.unwrap_or(grid.degree == crate::variants::Degree::Linear);
        let mut ends = ends::open_ends(setup);
        let continuity = if numerics.conserve_mass {
            let freedom = setup.freedom();
            Some(Continuity {
                inside: DivergencePenalty::new(grid, &freedom)?,
                ends: EndFlows::new(grid, &ends, &freedom),
            })
        } else {
            ends.truncate(setup.circuits().count());
            None
        };
        Ok(Self {
            continuity,
            crossing_rate: None,
            limiter: numerics.limit_extrapolation.then(|| Limiter::new(grid)),
            velocities: History::new(&fields.velocity),
            pressures: History::new(&fields.pressure),
            levels: [0.0; DEPTH],
            damping: (numerics.damping == DivergenceDamping::Separate).then(|| grid.scalars()),
            frozen_position: grid.vectors(),
            frozen_viscosity: grid.scalars(),
            viscosity: grid.scalars(),
            projection: ViscosityProjection::new(grid, setup.rheology),
            pressure: PressureEquation::new(grid, setup, &boundaries, &ends, coupled && numerics.compliance),
            momentum: MomentumEquation::new(
                grid,
                setup,
                stabilised,
                coupled && !matches!(numerics.interface, Interface::DirichletNeumann),
            ),
            work: grid.vectors(),
            registers: Registers::new(&grid.device),
            grid: grid.clone(),
            setup: setup.clone(),
            fields,
            boundaries,
        })
    }

    /// Starts every Windkessel from the given state, and the fluid at the given pressure.
    pub fn start_at(&mut self, pressure: f64, states: &[windkessel::State]) {
        let windkessels = self.boundaries.openings.iter_mut().filter_map(|opening| opening.windkessel.as_mut());
        windkessels.zip(states).for_each(|(windkessel, state)| windkessel.state = *state);
        (self.fields.level, self.levels) = (pressure, [pressure; DEPTH]);
    }

    /// Lets the ramps set out from a total inflow that is `surplus` above their signals'. False if no inflow has a ramp.
    pub fn start_ramps(&mut self, surplus: f64) -> bool {
        let area: f64 =
            self.setup.inflows().filter(|inflow| inflow.flow.ramp.is_some()).map(|inflow| inflow.area).sum();
        self.boundaries.start_speed = (area > 0.0).then(|| surplus / area);
        area > 0.0
    }

    /// Adds the initial values at `time` to the history, on the mesh as it now stands.
    pub fn start_from(&mut self, time: f64) -> Result<()> {
        if self.setup.initial_velocity.is_some() || self.setup.initial_pressure.is_some() {
            let points = self.grid.displaced_points(&self.fields.displacement)?;
            if let Some(formula) = &self.setup.initial_velocity {
                self.fields
                    .velocity
                    .write_vectors(&points.iter().map(|&point| formula.at(point, time)).collect::<Vec<_>>());
            }
            if let Some(formula) = &self.setup.initial_pressure {
                let values =
                    points[..self.grid.part.vertices].iter().map(|&point| formula.at(point, time) - self.fields.level);
                self.fields.pressure.write(&values.collect::<Vec<_>>());
            }
        }
        self.projection.project(&self.fields, 1);
        self.remember();
        Ok(())
    }

    pub fn move_to(&self, displacement: &Vector) {
        self.fields.displacement.copy_from(displacement);
        self.fields.position.combine(0.0, &[(1.0, &self.grid.reference), (1.0, displacement)]);
        self.pressure.laplace.set_geometry(&self.fields.position);
    }

    /// Takes the last step's state as the one to build preconditioners from.
    pub fn freeze(&self, displacement: &Vector) {
        self.frozen_position.combine(0.0, &[(1.0, &self.grid.reference), (1.0, displacement)]);
        self.frozen_viscosity.copy_from(&self.viscosity);
    }

    /// A field that is free between steps.
    pub fn scratch(&self) -> &Vector {
        &self.work
    }

    /// Sets the compliance from the wall's acceleration under a unit pressure.
    pub fn set_compliance(&self, acceleration: &Vector) -> Result<()> {
        self.pressure.set_compliance(&self.boundaries, &self.frozen_position, acceleration)
    }

    pub fn refresh(&mut self, step: &Step, impedances: Impedances) -> Result<()> {
        self.pressure.refresh(&self.frozen_position)?;
        self.momentum.refresh(&self.frozen_position, &self.frozen_viscosity, step, impedances)
    }

    /// Extrapolates the velocity and the pressure.
    pub fn predict(&mut self, step: &Step) {
        self.boundaries.predict_pressures(step);
        let pressures = self.boundaries.openings.iter().map(|opening| opening.pressure);
        self.fields.level = pressures.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(self.levels[0]);
        let fields = &self.fields;
        self.pressures.blend(&fields.pressure, &step.guess);
        self.damping.iter().for_each(|potential| potential.fill(0.0));
        self.pressure.shift(&fields.pressure, time::weighted(&step.guess, &self.levels) - fields.level);
        self.velocities.blend(&fields.velocity, &step.extrapolation);
        self.velocities.blend(&fields.history, &step.history);
        if let Some(gravity) = &self.setup.gravity {
            fields.forcing.fill_vectors(-gravity.at(Default::default(), step.time));
            fields.forcing.add(1.0, &fields.history);
        }
    }

    /// Evaluates the boundary data on the mesh as it now stands, and the damping if that is kept apart.
    pub fn update_boundaries(&self, step: &Step, goal: Goal) -> Result<Outcome> {
        self.boundaries.update(&self.fields, step.time)?;
        let Some(potential) = &self.damping else { return Ok(Outcome::default()) };
        // χ leaps after a jump in the load, and the wall does not feel it. So the rest is what is extrapolated.
        self.fields.pressure.add(-1.0, potential);
        let outcome = self.pressure.solve_damping(potential, &self.fields, &self.boundaries, goal)?;
        self.fields.pressure.add(1.0, potential);
        Ok(outcome)
    }

    /// Derives from the current velocity the viscosity, the pressure's boundary values and source, and the wall's shear.
    /// A step's iterations count from 1.
    pub fn linearise(&self, mesh_velocity: &Vector, step: &Step, impedances: Impedances, iteration: usize) {
        let Fields { position, velocity, viscosity, transport, wall_load, .. } = &self.fields;
        match self.limiter.as_ref().filter(|_| iteration == 1) {
            Some(limiter) => limiter.apply(&self.fields, &self.velocities.0[0], mesh_velocity, step),
            None => transport.combine(0.0, &[(1.0, velocity), (-1.0, mesh_velocity)]),
        }
        self.momentum.normal_flow.iter().for_each(|ends| ends.follow(&self.fields.prescribed, mesh_velocity));
        self.projection.project(&self.fields, iteration);
        self.pressure.prepare(&self.fields, &self.boundaries);
        let elements = &self.boundaries.interface.elements;
        if elements.count() > 0 {
            match &self.momentum.robin {
                // η_s grows as 1/Δt, so second order needs the extrapolation of third.
                Some(robin) if iteration == 1 => {
                    self.velocities.blend(&self.work, &step.guess);
                    wall_load.multiply(0.0, impedances.solid, &robin.areas, &self.work);
                }
                Some(robin) => wall_load.multiply(0.0, impedances.solid, &robin.areas, velocity),
                None => wall_load.fill(0.0),
            }
            kernels::ViscousLoad { elements, position, velocity, viscosity, factor: -1.0, output: wall_load }
                .run(self.grid.degree);
        }
    }

    /// The interface's vertices.
    pub fn interface(&self) -> &Selection {
        &self.pressure.interface
    }

    pub fn read_wall_pressures(&self) -> Result<WallPressures> {
        let read = |field| self.interface().collect(field).read();
        let offset = self.levels[0] - self.fields.level;
        Ok(WallPressures {
            now: read(&self.fields.pressure)?,
            before: read(&self.pressures.0[0])?.into_iter().map(|pressure| pressure + offset).collect(),
            damping: self.damping.as_ref().map_or_else(|| Ok(vec![0.0; self.interface().nodes.len()]), read)?,
        })
    }

    pub fn set_wall_pressure(&self, values: &[f64]) {
        self.interface().set_scalars(&self.pressure.wall_pressure, values);
    }

    /// One pass over the pressure equation. `wall_acceleration`, if given, holds on the interface the acceleration to
    /// use there in place of the backward difference of the wall's velocity.
    pub fn solve_pressure(&mut self, step: &Step, wall_acceleration: Option<&Vector>, goal: Goal) -> Result<Pass> {
        let Self { fields, work, boundaries, .. } = self;
        let Some(acceleration) = wall_acceleration else {
            return self.pressure.solve(fields, boundaries, step, &fields.prescribed, goal);
        };
        work.copy_from(&fields.prescribed);
        for (factor, field) in
            [(-1.0, &fields.prescribed), (1.0 / step.rate, acceleration), (-1.0 / step.rate, &fields.history)]
        {
            boundaries.interface_nodes.add(work, factor, field);
        }
        self.pressure.solve(fields, boundaries, step, work, goal)
    }

    /// The pressures that the case gives to open ends in this step.
    pub fn given_pressures(&self) -> impl Iterator<Item = f64> {
        self.boundaries.openings.iter().filter(|opening| opening.windkessel.is_none()).map(|opening| opening.pressure)
    }

    /// How far the Windkessels' pressures have moved in this step, and how large they are.
    pub fn outlet_scales(&self) -> [f64; 2] {
        let outlets =
            self.boundaries.openings.iter().filter_map(|opening| {
                Some([opening.pressure - opening.windkessel?.state.pressure[0], opening.pressure])
            });
        outlets.fold([0.0; 2], |largest, outlet| [0, 1].map(|k| outlet[k].abs().max(largest[k])))
    }

    /// `first` starts from an extrapolation in place of the last iterate.
    pub fn solve_momentum(&self, step: &Step, impedances: Impedances, first: bool, goal: Goal) -> Result<Outcome> {
        self.momentum.prepare(&self.fields, &self.boundaries, step, impedances);
        if first {
            self.velocities.blend(&self.fields.velocity, &step.guess);
        }
        self.momentum.solve(&self.fields, step, impedances, goal)
    }

    /// Ends a step whose pressure and momentum are solved: takes the reactions, then makes the velocity conserve mass.
    pub fn conclude(&self, step: &Step) -> Result<Outcome> {
        let Fields { velocity, displacement, .. } = &self.fields;
        self.momentum.compute_reaction(&self.fields, step);
        let Some(Continuity { inside, ends }) = &self.continuity else { return Ok(Outcome::default()) };
        let courant = self.crossing_rate.map_or(f64::INFINITY, |rate| rate * step.size);
        let outcome = inside.apply(
            &self.fields,
            courant,
            self.setup.density * step.rate,
            self.momentum.normal_flow.as_ref(),
            &self.work,
        )?;
        if self.boundaries.openings.is_empty() {
            return Ok(outcome);
        }
        let mut wanted = ends.collect(velocity, displacement, &self.work).to_vec();
        wanted.extend(self.pressure.implied_flows(&self.fields, &self.boundaries, step));
        let mut read = self.grid.device.read_all(&wanted)?.into_iter();
        let nodal = std::array::from_fn(|_| read.next().unwrap_or_default());
        let outlets = self.boundaries.openings.iter().filter_map(|opening| {
            let windkessel = opening.windkessel?;
            Some(windkessel.circuit.response(&windkessel.state, step).flow(opening.pressure))
        });
        let others = read.flatten().map(|product| product / (self.setup.density * step.rate));
        ends.tie(velocity, nodal, &outlets.chain(others).collect::<Vec<_>>());
        Ok(outcome)
    }

    /// The norms of the velocity's distance from `Σ weight · earlier value`, and of the velocity.
    pub fn velocity_norms(&self, weights: &[f64]) -> Result<[f64; 2]> {
        self.velocities.blend(&self.work, weights);
        self.work.add(-1.0, &self.fields.velocity);
        self.registers.set_dot(0, &self.work, &self.work);
        self.registers.set_dot(1, &self.fields.velocity, &self.fields.velocity);
        self.registers.read().map(|squares| [squares[0].sqrt(), squares[1].sqrt()])
    }

    /// The viscous force on each wall node, as the momentum equation balances it.
    pub fn viscous_reaction(&self) -> &Vector {
        &self.momentum.residual
    }

    /// The force on each wall node of the pressure that makes the velocity conserve mass.
    pub fn continuity_force(&self) -> &Vector {
        self.continuity.as_ref().map_or(&self.grid.zero, |continuity| continuity.inside.force())
    }

    /// On the interface, by how much the reaction exceeds the force that the velocity's gradient gives.
    pub fn unfelt_force(&self) -> &Vector {
        let (Fields { position, velocity, viscosity, .. }, output) = (&self.fields, &self.work);
        output.copy_from(self.viscous_reaction());
        let elements = &self.boundaries.interface.elements;
        kernels::ViscousLoad { elements, position, velocity, viscosity, factor: 1.0, output }.run(self.grid.degree);
        output
    }

    pub fn add_shear_rate(&self, total: &Vector, factor: f64) {
        self.projection.add_shear_rate(&self.fields, total, factor);
    }

    fn remember(&mut self) {
        self.velocities.push(&self.fields.velocity);
        self.pressures.push(&self.fields.pressure);
        self.viscosity.copy_from(&self.fields.viscosity);
        time::push(&mut self.levels, self.fields.level);
    }

    /// Accepts the step. From here on `fields.pressure` is the one to report.
    pub fn commit(&mut self, step: &Step) {
        if let Some(potential) = &self.damping {
            self.fields.pressure.add(-1.0, potential);
        }
        self.remember();
        for opening in &mut self.boundaries.openings {
            if let Some(windkessel) = &mut opening.windkessel {
                windkessel.circuit.commit(&mut windkessel.state, step, opening.pressure);
            }
        }
    }

    /// Accepts a step during which time stood still, so that the Windkessels' capacitors keep their pressures.
    pub fn hold(&mut self, step: &Step) {
        let states = |fluid: &Self| -> Vec<_> {
            fluid.boundaries.openings.iter().map(|opening| opening.windkessel.map(|own| own.state)).collect()
        };
        let before = states(self);
        self.commit(step);
        for (opening, before) in self.boundaries.openings.iter_mut().zip(before) {
            if let Some((windkessel, before)) = opening.windkessel.as_mut().zip(before) {
                windkessel.state = before.at_pressure(opening.pressure);
            }
        }
    }

    /// Puts the last accepted step back into `fields`.
    pub fn recall(&mut self) {
        self.fields.velocity.copy_from(&self.velocities.0[0]);
        self.fields.pressure.copy_from(&self.pressures.0[0]);
        self.fields.viscosity.copy_from(&self.viscosity);
        self.fields.level = self.levels[0];
    }

    pub fn rehearse(&self, step: &Step) {
        self.momentum.rehearse(&self.fields, step);
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.history("fluid.velocity", &self.velocities)?;
        archive.history("fluid.pressure", &self.pressures)?;
        archive.value("fluid.levels", &mut self.levels)?;
        archive.later_value("fluid.crossing_rate", &mut self.crossing_rate)?;
        archive.later_value("fluid.start_speed", &mut self.boundaries.start_speed)?;
        archive.vector("fluid.viscosity", &self.viscosity)?;
        archive.vector("fluid.frozen_position", &self.frozen_position)?;
        archive.vector("fluid.frozen_viscosity", &self.frozen_viscosity)?;
        for opening in &mut self.boundaries.openings {
            if let Some(windkessel) = &mut opening.windkessel {
                archive
                    .value(&format!("windkessel.{}", self.setup.patches[opening.patch].name), &mut windkessel.state)?;
            }
        }
        Ok(())
    }
}

/// Pressures at the interface's vertices, above the level.
pub struct WallPressures {
    /// With χ.
    pub now: Vec<f64>,
    /// At the last step, without χ.
    pub before: Vec<f64>,
    /// χ
    pub damping: Vec<f64>,
}
