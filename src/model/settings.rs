//! Checks the numerical settings, the time span and the start.

use crate::base::error::Result;
use crate::case::conditions::Condition;
use crate::case::settings::{self, Accelerator, DivergenceDamping, Integrator, Interface, Method, WallAcceleration};
use crate::model::builder::Builder;
use crate::model::stepping::{Stepping, signals};
use crate::physics::coupling::{Setup, Start};
use crate::physics::fluid;
use crate::physics::signal::Waveform;
use crate::variants::Degree;

/// When things happen, in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub period: Option<f64>,
    pub stepping: Stepping,
    pub frames: f64,
    pub checkpoints: f64,
}

/// Whether there is a fluid, and none of its signals changes in time but by a ramp.
fn has_constant_flow(setup: &Setup) -> bool {
    setup.fluid.is_some() && signals(setup).all(Waveform::is_constant)
}

impl Builder<'_> {
    pub fn numerics(&self) -> Result<Degree> {
        let numerics = &self.fields.numerics;
        self.check.within("numerics.bdf", numerics.bdf, 1..=2)?;
        self.check.within("numerics.tolerance", numerics.tolerance.0, 1e-12..=0.1)?;
        self.check.within("numerics.most_iterations", numerics.most_iterations, 1..=10_000)?;
        self.check.within("numerics.size_stiffening", numerics.size_stiffening.0, 0.0..=2.0)?;
        self.check.within("numerics.refresh", numerics.refresh, 1..=1_000_000)?;
        match numerics.integrator {
            Integrator::Hht(rho) => self.check.within("numerics.integrator", rho.0, 0.5..=1.0).map(drop)?,
            Integrator::Wbz(rho) | Integrator::ChungHulbert(rho) => {
                self.check.within("numerics.integrator", rho.0, 0.0..=1.0).map(drop)?
            }
            Integrator::Static => self.check.require(
                self.fields.fluid.is_none(),
                "numerics.integrator",
                "`Static` is for a solid without fluid",
            )?,
            Integrator::Newmark => {}
        }
        if let Integrator::Wbz(rho) | Integrator::ChungHulbert(rho) = numerics.integrator
            && rho.0 < 0.5
            && numerics.method() == Method::Split
            && numerics.wall_acceleration == WallAcceleration::Newmark
            && numerics.damping == DivergenceDamping::Combined
        {
            let advice = "`wall_acceleration: Newmark` with ρ∞ below 0.5 is unstable unless `damping` is `Separate`";
            self.check.warn(advice.into());
        }
        let is_for_split = !matches!(numerics.interface, Interface::DirichletNeumann)
            || numerics.wall_acceleration == WallAcceleration::Newmark
            || numerics.damping == DivergenceDamping::Separate;
        if is_for_split && numerics.method() == Method::Incremental {
            self.check.note("`interface`, `wall_acceleration` and `damping` act only with `method: Split`".into());
        }
        if let Interface::RobinNeumann { fluid } | Interface::RobinRobin { fluid, .. } = numerics.interface {
            self.check.positive("numerics.interface.fluid", fluid)?;
        }
        if let Interface::RobinRobin { solid, .. } = numerics.interface {
            self.check.not_negative("numerics.interface.solid", solid)?;
        }
        if let Accelerator::IqnIls { filter, .. } = numerics.accelerator {
            self.check.within("numerics.accelerator.filter", filter.0, 1e-12..=0.9)?;
        }
        Ok(Degree::ALL[self.check.within("numerics.degree", numerics.degree.unwrap_or(1), 1..=2)? - 1])
    }

    pub fn schedule(&self, setup: &Setup) -> Result<Schedule> {
        let (time, output) = (&self.fields.time, &self.fields.output);
        let periods: Vec<f64> = signals(setup).filter_map(|signal| signal.period).collect();
        let agree = periods.iter().all(|period| (period / periods[0] - 1.0).abs() < 1e-6);
        self.check.require(
            agree || time.period.is_some(),
            "time",
            &format!("the signals' periods differ ({periods:?} s); set `period` to the length of a beat"),
        )?;
        let period = time.period.map(|period| period.0).or(periods.first().copied()).filter(|_| setup.fluid.is_some());
        self.check.require(
            period.zip(time.step).is_none_or(|(period, step)| period >= 2.0 * step.0),
            "time.step",
            "a beat must have at least two steps",
        )?;
        self.check.require(
            time.until_periodic.is_none() || period.is_some(),
            "time.until_periodic",
            "needs a periodic signal or a `period`",
        )?;
        self.check.require(
            time.until_steady.is_none() || has_constant_flow(setup),
            "time.until_steady",
            "needs a fluid whose inflows and pressures are constant",
        )?;
        let interval =
            |path, given: Option<_>, default| given.map_or(Ok(default), |interval| self.check.positive(path, interval));
        let frames = interval("output.every", output.every, period.map_or(time.end.0 / 60.0, |period| period / 20.0))?;
        let stepping = self.stepping(setup, period);
        // Tunica's own steps land on the saved times.
        for (path, longest) in [("time.end", stepping.scale * stepping.longest), ("output.every", frames)] {
            self.require_few_steps(path, if stepping.is_own { time.end.0 / longest } else { 0.0 })?;
        }
        Ok(Schedule {
            period,
            stepping,
            frames,
            checkpoints: interval("output.checkpoint_every", output.checkpoint_every, time.end.0 / 10.0)?,
        })
    }

    /// The longest of the signals' periods.
    pub fn period_of(&self, fluid: &fluid::Setup) -> Option<f64> {
        fluid.signals().filter_map(|signal| signal.period).reduce(f64::max)
    }

    /// Whether each signal repeats with that period, or stays the same.
    pub fn repeats(&self, fluid: &fluid::Setup) -> bool {
        fluid.signals().all(|signal| match signal.period.zip(self.period_of(fluid)) {
            Some((own, period)) => ((period / own).round() * own / period - 1.0).abs() < 1e-6,
            None => signal.is_constant(),
        })
    }

    /// Whether the start, the tuning or the checks of a circuit run a model of the vessel.
    pub fn needs_surrogate(&self, fluid: &fluid::Setup) -> bool {
        let is_asked = matches!(self.fields.start, settings::Start::Periodic) || self.fields.circuit.is_some();
        let may_start = matches!(self.fields.start, settings::Start::Auto) && self.starts_periodic(fluid);
        !fluid.circuit.network.ports.is_empty() && (is_asked || may_start || fluid.circuit.tuning.is_some())
    }

    /// By default a given pressure meets a plain Windkessel from rest, and so does one with a ramp any circuit.
    fn starts_periodic(&self, fluid: &fluid::Setup) -> bool {
        let is_plain = |own: &Condition| {
            matches!(own, Condition::Windkessel { .. } | Condition::Rcrt { .. } | Condition::Resistance { .. })
        };
        let mut ports = fluid.circuit.network.ports.iter().filter_map(|port| self.fields.boundaries.get(&port.name));
        match ports.all(is_plain) {
            true => fluid.given_pressures().next().is_none() && fluid.inflows().next().is_some(),
            false => fluid.given_pressures().all(|signal| signal.ramp.is_none()),
        }
    }

    fn steady_start(&self, setup: &Setup, change: f64) -> Result<Start> {
        let cause = "`Steady` needs a fluid whose inflows, pressures and circuit do not change in time";
        self.check.require(has_constant_flow(setup), "start", cause)?;
        let is_incremental = setup.numerics.method == settings::Method::Incremental;
        self.check.require(is_incremental, "start", "`Steady` needs `numerics.method: Incremental`")?;
        self.check.within("start.change", change, 1e-6..=0.5).map(Start::Steady)
    }

    pub fn start(&self, setup: &Setup) -> Result<Start> {
        let periodic = setup.fluid.as_ref().and_then(|fluid| {
            let is_asked = matches!(self.fields.start, settings::Start::Periodic);
            let has_ramp = fluid.given_pressures().any(|signal| signal.ramp.is_some());
            let can_start = !fluid.circuit.network.ports.is_empty()
                && if is_asked { !has_ramp } else { self.starts_periodic(fluid) };
            fluid
                .circuit
                .surrogate
                .as_ref()
                .filter(|_| can_start && self.repeats(fluid))
                .map(|surrogate| Start::Periodic { period: surrogate.period })
        });
        let start = match (self.fields.start, periodic) {
            (settings::Start::Auto, Some(Start::Periodic { period: None }))
                if self.fields.initial.displacement.is_some() =>
            {
                return Ok(Start::Rest);
            }
            (settings::Start::Auto | settings::Start::Periodic, Some(start)) => start,
            (settings::Start::Auto | settings::Start::Rest, _) => return Ok(Start::Rest),
            (settings::Start::Pressurised(pressure), _) if setup.fluid.is_some() => Start::Pressurised(pressure.0),
            (settings::Start::Pressurised(_), _) => {
                return Err(self.check.error("start", "`Pressurised` needs a fluid"));
            }
            (settings::Start::Steady { change }, _) => self.steady_start(setup, change.0)?,
            (settings::Start::Periodic, None) => {
                return Err(self.check.error(
                    "start",
                    "`Periodic` needs a Windkessel or another circuit, signals that are constant or of one period, and no `Velocity`, `Traction` or pressure with a `ramp`",
                ));
            }
        };
        self.check.require(
            self.fields.initial.displacement.is_none(),
            "initial.displacement",
            "a prestressed wall starts in its given shape; set `start: Rest`",
        )?;
        Ok(start)
    }
}
