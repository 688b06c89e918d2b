//! A model on a device, stepped through time. It writes no files; `run` does.

mod balance;
pub(crate) mod beats;
mod diagnosis;
mod fields;
mod observer;
mod pace;
mod speed_limit;

pub(crate) use fields::Frame;

use crate::archive::Archive;
use crate::backend::{Device, Options};
use crate::case::{Case, settings};
use crate::coupling::{Preload, Problem, Start};
use crate::dataset::Dataset;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::profile::{Profile, Section};
use crate::time::Step;
use balance::{MassBalance, Scales};
use beats::{Beat, Beats};
use diagnosis::{Doctor, Findings};
use fields::Views;
use observer::{Observation, Observer};
use pace::Pace;
use serde::{Deserialize, Serialize};
use speed_limit::SpeedLimit;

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
}

struct SoundStep {
    step: Step,
    iterations: usize,
    findings: Findings,
    speed_limit: SpeedLimit,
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
    pub(crate) pace: Pace,
    beats: Option<Beats>,
    balance: MassBalance,
    scales: Scales,
    speed_limit: SpeedLimit,
    warnings: Vec<String>,
    doctor: Doctor,
    views: Views,
    columns: Vec<String>,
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
        (!self.model.watches.openings.is_empty()).then(|| self.balance.error())
    }

    /// Starts afresh, or from a saved state.
    pub(crate) fn on_device(model: Model, device: Device, saved: Option<&mut Archive>) -> Result<Self> {
        let problem = Problem::new(&device, &model.setup, model.case.fields.time.step.0)?;
        let observer = Observer::new(&problem, &model.watches);
        let with_wall = problem.fluid.as_ref().zip(observer.wall.as_ref());
        let mut simulation = Self {
            beats: model
                .schedule
                .period
                .zip(with_wall)
                .map(|(period, (fluid, wall))| Beats::new(period, fluid, wall.areas.clone())),
            balance: MassBalance::default(),
            scales: Scales::of(&model),
            speed_limit: SpeedLimit::default(),
            warnings: model.warnings.clone(),
            doctor: Doctor::new(&problem),
            views: Views::new(&problem, observer.wall.as_ref()),
            columns: model.watches.columns(),
            profile: Profile::new(&device),
            totals: Totals::default(),
            observation: Observation::default(),
            ended_beat: None,
            notes: Vec::new(),
            pace: Pace::default(),
            observer,
            model,
            device,
            problem,
        };
        match saved {
            Some(archive) => simulation.archive(archive)?,
            None => simulation.start()?,
        }
        simulation.warm_up()?;
        Ok(simulation)
    }

    fn start(&mut self) -> Result<()> {
        let may_rest = matches!(self.model.case.fields.start, settings::Start::Auto)
            && matches!(self.model.start, Start::Periodic { period: None });
        self.totals.preload = match self.problem.start(self.model.start) {
            Err(Error::Numerical(cause)) if may_rest => {
                self.warnings.push(format!("the run starts from rest, since the steady start failed: {cause}"));
                self.problem = Problem::new(&self.device, &self.model.setup, self.problem.clock.sizes[0])?;
                self.problem.start(Start::Rest)?
            }
            other => other?,
        };
        self.warnings.extend(self.totals.preload.shares.warnings());
        self.problem.recall();
        self.balance = MassBalance::starting_from(&self.doctor.examine(&self.problem)?);
        self.observation = self.observer.observe(&self.problem, &self.model.watches)?;
        Ok(())
    }

    /// Has a GPU make its pipelines and bind groups, by taking one step and undoing it.
    fn warm_up(&mut self) -> Result<()> {
        if !self.device.reads_are_costly() {
            return Ok(());
        }
        let (mut saved, observation) = (Archive::default(), self.observation.clone());
        self.archive(&mut saved)?;
        let step = self.problem.next_step(self.model.case.fields.time.step.0);
        // A numerical failure will recur, and be reported, in the real step.
        if let Err(error @ Error::System(_)) = self.step().and_then(|()| self.frame()) {
            return Err(error);
        }
        self.device.rehearse(|| self.problem.fluid.iter().for_each(|fluid| fluid.rehearse(&step)));
        saved.restoring = true;
        self.archive(&mut saved)?;
        (self.observation, self.ended_beat, self.profile) = (observation, None, Profile::new(&self.device));
        Ok(())
    }

    pub(crate) fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("totals", &mut self.totals)?;
        archive.value("pace", &mut self.pace)?;
        archive.later_value("balance", &mut self.balance)?;
        archive.later_value("speed_limit", &mut self.speed_limit)?;
        archive.later_value("warnings", &mut self.warnings)?;
        let unsaid: Vec<_> = self.model.warnings.iter().filter(|text| !self.warnings.contains(text)).cloned().collect();
        self.warnings.extend(unsaid);
        self.beats.iter_mut().try_for_each(|beats| beats.archive(archive))?;
        self.problem.archive(archive)
    }

    fn judge(&self, step: Step, iterations: usize) -> Result<SoundStep> {
        let findings = self.doctor.examine(&self.problem)?;
        let speed_limit = match &self.problem.fluid {
            Some(fluid) => self.speed_limit.judge(fluid, step.time, &findings)?,
            None => self.speed_limit,
        };
        if findings.folded {
            return Err(Error::numerical("the mesh folded"));
        }
        Ok(SoundStep { step, iterations, findings, speed_limit })
    }

    /// Tries steps until one succeeds.
    fn find_step(&mut self) -> Result<SoundStep> {
        let timing = self.model.case.fields.time;
        let stop = self.beats.as_ref().map_or(timing.end.0, |beats| beats.next_end().min(timing.end.0));
        loop {
            let step = self.problem.next_step(self.pace.size(&timing, self.time(), stop));
            let attempt = self.problem.attempt(&step, &mut self.profile);
            self.profile.enter(Section::Results);
            match attempt.and_then(|iterations| self.judge(step, iterations)) {
                Ok(found) if self.pace.accepts(&timing, &self.problem, &step)? => return Ok(found),
                Ok(_) => {}
                Err(Error::Numerical(_)) if self.pace.retreat(&timing, &step, 0.5) => {}
                Err(error) => {
                    let error = self.doctor.explain(&self.problem, &step, error);
                    self.problem.recall();
                    return Err(error);
                }
            }
            self.problem.recall();
        }
    }

    fn advance(&mut self) -> Result<()> {
        let SoundStep { step, iterations, findings, speed_limit } = self.find_step()?;
        let Findings { growth, crossing_rate, .. } = findings;
        self.speed_limit = speed_limit;
        self.problem.commit(&step);
        self.problem.fluid.iter_mut().for_each(|fluid| fluid.crossing_rate = Some(crossing_rate));
        self.totals = Totals {
            iterations: self.totals.iterations + iterations,
            last_iterations: iterations,
            growth,
            last_courant: crossing_rate * step.size,
            courant: self.totals.courant.max(crossing_rate * step.size),
            ..self.totals
        };
        self.observation = self.observer.observe(&self.problem, &self.model.watches)?;
        if let (Some(beats), Some(fluid)) = (&mut self.beats, &self.problem.fluid) {
            self.ended_beat =
                beats.add(fluid, &self.observation, &step, growth)?.map(|fields| self.views.beat(&fields));
        }
        if !self.observation.passages.is_empty() {
            let (clock, is_finished) = (&self.problem.clock, self.is_finished());
            self.speed_limit.observe(&self.observation.passages);
            self.balance.add(clock, &self.observation.passages, &findings, self.scales);
            self.warnings.extend(self.balance.warning(clock, self.scales, is_finished));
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
        self.problem.clock.time
    }

    /// The number of steps taken.
    pub fn steps(&self) -> usize {
        self.problem.clock.steps
    }

    /// Whether the case's end time, or its goal for the beat-to-beat change, has been reached.
    pub fn is_finished(&self) -> bool {
        let timing = &self.model.case.fields.time;
        let change = self.beats().last().and_then(|beat| beat.change);
        self.time() >= timing.end.0 - 1e-4 * self.problem.clock.sizes[0]
            || change.zip(timing.until_periodic).is_some_and(|(change, goal)| change < goal.0)
    }

    /// The names of the values that [`Self::value`] knows: the columns of `probes.csv` after `time`.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The current value of a column such as `"axis.p"` or `"outlet.flow"`, in SI.
    pub fn value(&self, column: &str) -> Option<f64> {
        self.observation.values.get(self.columns.iter().position(|name| name == column)?).copied()
    }

    pub(crate) fn beats(&self) -> &[Beat] {
        self.beats.as_ref().map_or(&[], |beats| &beats.finished)
    }

    pub(crate) fn frame(&self) -> Result<Frame> {
        self.views.frame(&self.problem, &self.observation.wall_shear)
    }

    /// The fluid's fields now, if the case has a fluid.
    pub fn fluid(&self) -> Result<Option<Dataset>> {
        Ok(self.frame()?.fluid)
    }

    /// The solid's fields now, if the case has a solid.
    pub fn solid(&self) -> Result<Option<Dataset>> {
        Ok(self.frame()?.solid)
    }

    /// The fields on the wall's surface now, the wall shear stress among them.
    pub fn wall(&self) -> Result<Option<Dataset>> {
        Ok(self.frame()?.wall)
    }
}
