//! A model on a device, stepped through time. It writes no files; `run` does.

mod advice;
pub(crate) mod balance;
pub(crate) mod beats;
pub(crate) mod dataset;
mod diagnosis;
pub(crate) mod estimate;
mod fields;
mod foresight;
mod leaks;
pub(crate) mod measures;
mod observer;
mod results;
mod sections;
mod speed_limit;
mod steadiness;
mod step_control;
#[cfg(test)]
mod tests;
pub(crate) mod time_error;

pub(crate) use fields::{Frame, Snapshot};

use crate::algebra::SolveError;
use crate::backend::{Description, Device, Options, Reading};
use crate::base::error::{Error, Result};
use crate::base::figures::Figures;
use crate::case::{Case, settings};
use crate::model::Model;
use crate::physics::archive::Archive;
use crate::physics::coupling::{Convergence, Preload, Problem, Settled, Start};
use crate::physics::failure::{Attempt, Concessions, Failure};
use crate::physics::fem::Sizes;
use crate::physics::profile::{Profile, Section};
use crate::physics::time::{Guess, Step};
use crate::simulation::dataset::Dataset;
use balance::{MassBalance, Scales};
use beats::{Beat, Beats};
use diagnosis::{Diagnostics, Findings};
use fields::{Parts, Views};
use foresight::Foresight;
use measures::Measures;
use observer::{Observation, Observer};
use results::{Results, Systole};
use serde::{Deserialize, Serialize};
use speed_limit::SpeedLimit;
use std::sync::Arc;
use steadiness::Steadiness;
use step_control::{Evidence, Ruling, StepControl};
use time_error::TimeError;

/// Counts over the whole run, and the last step's.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub iterations: usize,
    pub last_iterations: usize,
    /// The lumen's volume beyond the given mesh's.
    pub growth: f64,
    pub preload: Preload,
    /// The largest in any cell: in the last step, and in any.
    #[serde(default)]
    pub last_courant: f64,
    #[serde(default)]
    pub courant: f64,
    #[serde(default)]
    pub concessions: Concessions,
    #[serde(default)]
    pub passes: usize,
}

struct SoundStep {
    step: Step,
    convergence: Convergence,
    findings: Findings,
    speed_limit: SpeedLimit,
    readings: Vec<Reading>,
}

/// How an accepted step was judged.
struct Verdict {
    ruling: Ruling,
    /// See [`StepControl::excess`].
    excess: Option<f64>,
    /// The norm of the velocity, or without a fluid of the displacement.
    size: f64,
}

/// A case being solved.
pub struct Simulation {
    pub(crate) model: Model,
    pub(crate) device: Device,
    pub(crate) problem: Problem,
    pub(crate) profile: Profile,
    pub(crate) totals: Totals,
    pub(crate) observation: Observation,
    /// The fields of the beat that the last step ended.
    pub(crate) ended_beat: Option<Frame>,
    pub(crate) observer: Observer,
    pub(crate) step_control: StepControl,
    foresight: Foresight,
    beats: Option<Beats>,
    balance: MassBalance,
    time_error: TimeError,
    steadiness: Option<Steadiness>,
    scales: Scales,
    speed_limit: SpeedLimit,
    warnings: Vec<String>,
    diagnostics: Diagnostics,
    views: Arc<Views>,
    pub(crate) measures: Measures,
    pub(crate) results: Results,
    pub(crate) systole: Systole,
    notes: Vec<String>,
}

impl Simulation {
    /// Checks the case, builds its mesh and finds the state at time zero, prestress included.
    pub fn new(case: &Case, options: Options) -> Result<Self> {
        let notes = std::cell::RefCell::new(Vec::new());
        let model = Model::new(case, options.precision, &|note| notes.borrow_mut().push(note))?;
        Ok(Self { notes: notes.take(), ..Self::on_device(model, Device::open(options)?, None)? })
    }

    /// What the command line would have told or warned of while it read the case.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Every warning so far: of the case, of the start and of the steps.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The largest |sum of outward flows + rate of the lumen's growth| so far, as a share of the largest total inflow.
    /// `None` if no boundary lets flow through.
    pub fn mass_error(&self) -> Option<f64> {
        (!self.model.monitors.openings.is_empty()).then(|| self.balance.error())
    }

    /// The most that any part of the lumen between cuts has gained or lost so far, as a share of the largest total
    /// inflow. `None` if no boundary lets flow through.
    pub fn section_error(&self) -> Option<f64> {
        (!self.model.monitors.openings.is_empty()).then(|| self.balance.section_error())
    }

    /// A rough estimate of the share by which the size of the steps puts pressure drops and mean wall shear off: over
    /// the last whole beat, or else over the run so far. `None` in the first steps.
    pub fn time_error(&self) -> Option<f64> {
        self.time_error.estimate()
    }

    /// Starts afresh, or from a saved state.
    pub(crate) fn on_device(model: Model, device: Device, saved: Option<&mut Archive>) -> Result<Self> {
        let Description { adapter, memory, .. } = device.description();
        memory.iter().try_for_each(|&memory| model.size.check_device(adapter, memory)).map_err(Error::input)?;
        let mut problem = Problem::new(&device, &model.setup, model.schedule.stepping.first)?;
        let measures = Measures::new(&model, &mut problem)?;
        let observer = Observer::new(&problem, &model.monitors);
        let with_wall = problem.fluid().zip(observer.wall.as_ref());
        let mut simulation = Self {
            beats: model
                .schedule
                .period
                .zip(with_wall)
                .map(|(period, (fluid, wall))| Beats::new(period, fluid, wall.areas.clone())),
            balance: MassBalance::default(),
            time_error: TimeError::default(),
            steadiness: model
                .case
                .fields
                .time
                .until_steady
                .and(observer.wall.as_ref())
                .map(|wall| Steadiness::new(wall.nodes.len())),
            scales: Scales::of(&model),
            speed_limit: SpeedLimit::default(),
            warnings: model.warnings.clone(),
            diagnostics: Diagnostics::new(&problem),
            views: Arc::new(Views::new(&problem, observer.wall.as_ref())),
            measures,
            results: Results::default(),
            systole: Systole::default(),
            profile: Profile::new(&device),
            totals: Totals::default(),
            observation: Observation::default(),
            ended_beat: None,
            notes: Vec::new(),
            step_control: StepControl::default(),
            foresight: Foresight::new(&model),
            observer,
            model,
            device,
            problem,
        };
        match saved {
            Some(archive) => simulation.archive(archive)?,
            None => simulation.start()?,
        }
        Ok(simulation)
    }

    fn start(&mut self) -> Result<()> {
        let may_rest = matches!(self.model.case.fields.start, settings::Start::Auto)
            && matches!(self.model.start, Start::Periodic { period: None });
        self.totals.preload = match self.problem.start(self.model.start, self.model.seed.take()) {
            Err(cause) if may_rest && !cause.is_of_device() => {
                self.warnings.push(format!("the run starts from rest, since the steady start failed: {cause}"));
                self.problem = Problem::new(&self.device, &self.model.setup, self.problem.clock().sizes[0])?;
                self.problem.start(Start::Rest, None)?
            }
            other => other?,
        };
        self.totals.concessions.unconverged_solves = self.model.unconverged_solves;
        if let Some([low, high]) = self.totals.preload.missed_pressures {
            let [low, high] = [low, high].map(|pressure| pressure / crate::case::units::MMHG);
            self.warnings.push(format!(
                "no outlets give this vessel and inflow the pressures asked; expect {high:.0}/{low:.0} mmHg"
            ));
        }
        self.warnings.extend(self.totals.preload.steady.and_then(|search| search.warning()));
        self.warnings.extend(self.totals.preload.shares.warnings());
        self.problem.recall();
        self.balance = MassBalance::starting_from(&self.diagnostics.examine(&mut self.problem, None)?);
        let readings = self.observer.request(&self.problem);
        self.observe(readings)
    }

    pub(crate) fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("totals", &mut self.totals)?;
        archive.value("pace", &mut self.step_control)?;
        archive.later_value("balance", &mut self.balance)?;
        archive.later_value("time_error", &mut self.time_error)?;
        self.steadiness.iter_mut().try_for_each(|steadiness| steadiness.archive(archive))?;
        archive.later_value("speed_limit", &mut self.speed_limit)?;
        archive.later_value("warnings", &mut self.warnings)?;
        let unsaid: Vec<_> = self.model.warnings.iter().filter(|text| !self.warnings.contains(text)).cloned().collect();
        self.warnings.extend(unsaid);
        self.beats.iter_mut().try_for_each(|beats| beats.archive(archive))?;
        archive.later_value("results", &mut self.results)?;
        archive.later_value("systole", &mut self.systole)?;
        self.measures.archive(archive)?;
        self.problem.archive(archive)?;
        let clock = self.problem.clock();
        if archive.restoring && self.beats.as_ref().is_some_and(|beats| !beats.fit_period(clock.time, clock.sizes[0])) {
            return Err(Error::input(
                "cannot resume: `time.period` has changed, and the beats so far were counted by the old one",
            ));
        }
        Ok(())
    }

    fn attempt(&mut self, step: Step, guess: Guess) -> Attempt<SoundStep> {
        let convergence = self.problem.attempt(&step, guess, &mut self.profile);
        self.profile.enter(Section::Results);
        let (convergence, readings) = (convergence?, self.observer.request(&self.problem));
        let findings = self.diagnostics.examine(&mut self.problem, Some(&step))?;
        let speed_limit = match self.problem.fluid() {
            Some(fluid) => self.speed_limit.judge(fluid, step.time, &findings)?,
            None => self.speed_limit,
        };
        if findings.folded {
            Err(Failure::Folded)
        } else {
            Ok(SoundStep { step, convergence, findings, speed_limit, readings })
        }
    }

    /// Adds to a failure the step, the place and what to try.
    fn explain(&mut self, step: &Step, failure: Failure) -> Error {
        let when = format!("step {} (t = {} s) failed", self.steps() + 1, Figures(step.time));
        if failure.is_of_device() {
            return Error::from(failure).reword(|cause| format!("{when}: {cause}"));
        }
        let collapse = advice::collapse(&self.model, &self.observation.passages, self.time(), self.totals.growth);
        let usual = advice::advice(&failure, &self.model, &self.problem, step, self.totals.last_courant);
        let advice = match collapse.filter(|_| failure.may_pass_with_smaller_step()) {
            Some(cause) => format!("{cause}.\nIf it should not collapse: {usual}"),
            None => usual,
        };
        self.diagnostics
            .place(&self.problem)
            .map_or_else(|error| error, |place| Error::numerical(format!("{when}: {failure}. {place}.\n{advice}")))
    }

    /// The next time that steps land on, unless they are fixed.
    fn next_stop(&self) -> f64 {
        let (schedule, end) = (&self.model.schedule, self.model.case.fields.time.end.0);
        let stop = self.beats.as_ref().map_or(end, |beats| beats.next_end().min(end));
        let frame = ((self.time() / schedule.frames + 1e-6).floor() + 1.0) * schedule.frames;
        // A saved time just short of the stop would leave a sliver of a step.
        if schedule.stepping.is_own && frame < stop - 1e-6 * schedule.frames { frame } else { stop }
    }

    fn evidence(&mut self, SoundStep { step, convergence, findings, .. }: &SoundStep) -> Result<Evidence> {
        /// The local error of BDF2 as a share of the distance from the quadratic extrapolation (Milne's device).
        const BDF_ERROR: f64 = 2.0 / 11.0;
        let velocity = Sizes { change: BDF_ERROR * findings.misses.extrapolations[2], value: findings.misses.value };
        let velocity = self.problem.fluid().map(|_| velocity);
        let needs_solid = velocity.is_none() || self.model.schedule.stepping.adaptive.is_some();
        Ok(Evidence {
            velocity,
            displacement: if needs_solid { self.problem.solid_error(step)? } else { None },
            courant: findings.crossing_rate * step.size,
            passes: convergence.passes,
        })
    }

    /// Tries steps until one succeeds.
    fn find_step(&mut self) -> Result<(SoundStep, Verdict)> {
        let (stepping, stop, clock) = (self.model.schedule.stepping, self.next_stop(), *self.problem.clock());
        let (is_coupled, mut guess) = (self.problem.fluid().and(self.problem.solid()).is_some(), Guess::Extrapolated);
        loop {
            let step = self.problem.next_step(self.step_control.size(&stepping, &clock, stop, &self.foresight));
            match self.attempt(step, guess) {
                Ok(found)
                    if found.convergence.settled == Settled::Unsettled
                        && self.step_control.retreat(&stepping, &step, 0.5) => {}
                Ok(found) => {
                    let evidence = self.evidence(&found)?;
                    let excess = self.step_control.excess(&stepping, &clock, &step, &evidence);
                    let ruling = self.step_control.judge(&stepping, &step, &evidence, excess);
                    if ruling != Ruling::Rejected {
                        self.step_control.rejected += usize::from(guess == Guess::Cautious);
                        let size = evidence.velocity.or(evidence.displacement).unwrap_or_default().value;
                        return Ok((found, Verdict { ruling, excess, size }));
                    }
                }
                Err(failure)
                    if failure.may_pass_with_smaller_step() && self.step_control.retreat(&stepping, &step, 0.5) => {}
                Err(Failure::Solve(SolveError::Breakdown { .. }) | Failure::Coupling { .. })
                    if is_coupled && guess == Guess::Extrapolated =>
                {
                    guess = Guess::Cautious;
                }
                Err(failure) => {
                    let error = self.explain(&step, failure);
                    self.problem.recall();
                    return Err(error);
                }
            }
            self.problem.recall();
        }
    }

    fn count(&mut self, SoundStep { step, convergence, findings, .. }: &SoundStep, ruling: Ruling) {
        let (earlier, totals) = (self.totals.concessions, &mut self.totals);
        totals.iterations += convergence.iterations;
        totals.last_iterations = convergence.iterations;
        totals.passes += convergence.passes;
        totals.growth = findings.growth;
        totals.last_courant = findings.crossing_rate * step.size;
        totals.courant = totals.courant.max(totals.last_courant);
        let concessions = &mut totals.concessions;
        if let Settled::Stalled(share) = convergence.settled {
            concessions.stalled_steps += 1;
            concessions.largest_stall = concessions.largest_stall.max(share);
        }
        concessions.unsettled_steps += usize::from(convergence.settled == Settled::Unsettled);
        concessions.forced_steps += usize::from(ruling == Ruling::Forced);
        concessions.zeroed_pivots = self.problem.zeroed_pivots();
        self.warnings.extend(concessions.warnings_since(&earlier, step.time));
    }

    fn advance(&mut self) -> Result<()> {
        let (found, Verdict { ruling, excess, size }) = self.find_step()?;
        self.count(&found, ruling);
        let SoundStep { step, findings, speed_limit, readings, .. } = found;
        self.speed_limit = speed_limit;
        self.problem.commit(&step, findings.misses, self.totals.last_courant);
        if self.steps() == 1 {
            self.warnings.extend(advice::against_jump(&self.model, &self.problem));
        }
        self.measure(&step, readings)?;
        excess.iter().for_each(|&excess| self.time_error.add(&step, excess, size, self.beats.is_some()));
        if self.ended_beat.is_some() {
            self.time_error.end_beat();
        }
        if self.ended_beat.is_some() || self.is_finished() {
            self.warnings.extend(self.time_error.warning(self.model.schedule.stepping.is_own));
        }
        if !self.observation.passages.is_empty() {
            let (clock, is_finished) = (self.problem.clock(), self.is_finished());
            self.speed_limit.observe(&self.observation.passages);
            self.balance.add(clock, &self.observation.passages, &findings, self.scales);
            self.warnings.extend(self.balance.warnings(clock, self.scales, is_finished));
        }
        Ok(())
    }

    /// Takes one time step. After a numerical failure the state is still that of the last good step.
    pub fn step(&mut self) -> Result<()> {
        let outcome = self.advance();
        self.profile.close();
        outcome
    }

    /// The simulated time, in seconds.
    pub fn time(&self) -> f64 {
        self.problem.clock().time
    }

    /// The number of steps taken.
    pub fn steps(&self) -> usize {
        self.problem.clock().steps
    }

    /// Whether the case's end time, or its goal for a periodic or a steady flow, has been reached.
    pub fn is_finished(&self) -> bool {
        let timing = &self.model.case.fields.time;
        let changes =
            [self.beats().last().and_then(|beat| beat.change), self.steadiness.as_ref().and_then(Steadiness::change)];
        let mut goals = changes.into_iter().zip([timing.until_periodic, timing.until_steady]);
        self.time() >= timing.end.0 - 1e-4 * self.problem.clock().sizes[0]
            || goals.any(|(change, goal)| change.zip(goal).is_some_and(|(change, goal)| change < goal.0))
    }

    /// The names of the values that [`Self::value`] knows: the columns of `probes.csv` after `time`.
    pub fn columns(&self) -> &[String] {
        &self.measures.step_columns
    }

    /// The current value of a column such as `"axis.p"` or `"outlet.flow"`, in SI.
    pub fn value(&self, column: &str) -> Option<f64> {
        self.observation.values.get(self.columns().iter().position(|name| name == column)?).copied()
    }

    pub(crate) fn beats(&self) -> &[Beat] {
        self.beats.as_ref().map_or(&[], |beats| &beats.finished)
    }

    pub(crate) fn snapshot(&self) -> Result<Snapshot> {
        self.views.snapshot(&self.problem, Parts::All, &self.observation.wall_shear)
    }

    /// The fluid's fields now, if the case has a fluid.
    pub fn fluid(&self) -> Result<Option<Dataset>> {
        Ok(self.views.snapshot(&self.problem, Parts::Fluid, &[])?.frame().fluid)
    }

    /// The solid's fields now, if the case has a solid.
    pub fn solid(&self) -> Result<Option<Dataset>> {
        Ok(self.views.snapshot(&self.problem, Parts::Solid, &[])?.frame().solid)
    }

    /// The fields on the wall's surface now, the wall shear stress among them.
    pub fn wall(&self) -> Result<Option<Dataset>> {
        Ok(self.snapshot()?.frame().wall)
    }
}
