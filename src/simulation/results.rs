//! Hands each accepted step to the beats and the measures.

use super::Simulation;
use super::beats::BeatFields;
use super::measures::{Ending, Moment, Outcome, Station};
use crate::backend::Reading;
use crate::base::error::Result;
use crate::base::figures::Figures;
use crate::physics::profile::Section;
use crate::physics::time::Step;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A run that began in an older format has measured less than this share of its first beat.
const WHOLE: f64 = 0.95;

/// Of the last beat; or of the last step, once a run without beats has finished.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Results {
    pub values: BTreeMap<String, f64>,
    /// Only until it has been written.
    #[serde(skip)]
    pub centreline: Vec<Station>,
}

/// The flow's drive so far in a beat, by which its peak is told.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Systole {
    beat: usize,
    greatest: Option<f64>,
    is_rising: bool,
    /// Whether the last step was the first after the highest peak so far.
    pub has_passed: bool,
}

impl Simulation {
    /// The columns of `beats.csv` beyond those of the boundaries, such as `"lesion.ratio"` or `"sac.tawss"`, for the
    /// last beat that has ended. A run without beats has them for its last step, once it has finished.
    pub fn results(&self) -> &BTreeMap<String, f64> {
        &self.results.values
    }

    pub(super) fn observe(&mut self, readings: Vec<Reading>) -> Result<()> {
        self.observation = self.observer.observe(readings, &self.problem, &self.model.monitors)?;
        let row = self.measures.row(&self.model, &mut self.problem, &self.observation.values)?;
        self.observation.values = row.0.into_iter().map(|column| column.1).collect();
        Ok(())
    }

    fn add_to_measures(&mut self, step: &Step, weight: f64) -> Result<()> {
        let Self { problem, observation, .. } = self;
        let (growth, quadrature) = (self.totals.growth, self.measures.quadrature(step));
        self.measures.add(Moment { problem, observation, step, growth, quadrature }, weight)
    }

    fn finish_measures(&mut self, wall: &BeatFields) -> Result<Outcome> {
        let (number, is_last) = (self.beats().len(), self.is_finished());
        let is_whole = self
            .model
            .schedule
            .period
            .is_none_or(|period| self.measures.duration() > WHOLE * period - self.problem.clock().sizes[0]);
        let ending =
            Ending { model: &self.model, problem: &mut self.problem, wall: Some(wall), duration: 0.0, number, is_last };
        let mut outcome = Some(self.measures.finish(ending)?).filter(|_| is_whole).unwrap_or_default();
        self.warnings.append(&mut outcome.warnings);
        let values = outcome.row.0.iter().filter(|column| column.1.is_finite()).cloned().collect();
        self.results = Results { values, centreline: std::mem::take(&mut outcome.centreline) };
        Ok(outcome)
    }

    /// The drive is the inflow; or the highest pressure, where only that is given.
    fn watch_systole(&mut self) {
        let by_pressure = self
            .model
            .setup
            .fluid
            .iter()
            .any(|own| own.inflows().next().is_none() && own.given_pressures().next().is_some());
        let passages = self.observation.passages.iter();
        let drive = if by_pressure {
            passages.map(|own| own.pressure).fold(f64::MIN, f64::max)
        } else {
            passages.map(|own| (-own.flow).max(0.0)).sum()
        };
        let (beat, last) = (self.beats().len(), self.systole);
        let is_rising =
            last.beat == beat && last.greatest.is_some_and(|greatest| drive > greatest + 1e-4 * greatest.abs());
        let greatest = last.greatest.filter(|_| last.beat == beat && !is_rising).or(Some(drive));
        self.systole =
            Systole { beat, greatest, is_rising, has_passed: last.is_rising && !is_rising && last.beat == beat };
    }

    pub(super) fn measure(&mut self, step: &Step, readings: Vec<Reading>) -> Result<()> {
        self.profile.enter(Section::Transport);
        self.problem.carry(step)?;
        self.profile.enter(Section::Results);
        self.observe(readings)?;
        self.steadiness.iter_mut().for_each(|steadiness| steadiness.observe(self.problem.clock(), &self.observation));
        let age = self.value("lumen.age");
        let Some(beats) = &mut self.beats else {
            if self.is_finished() && self.problem.fluid().is_some() {
                self.add_to_measures(step, step.size)?;
                self.finish_measures(&BeatFields::steady(&self.observation.wall_shear))?;
                self.results.values.retain(|name, _| {
                    !["osi", "transverse_shear", "shear_time_gradient", "volume_change"]
                        .iter()
                        .any(|ending| name.ends_with(ending))
                });
            }
            return Ok(());
        };
        let weight = beats.weight(step);
        let ended = beats.add(&mut self.problem, &self.observation, step, self.totals.growth, age)?;
        self.profile.enter(Section::Measures);
        self.add_to_measures(step, weight)?;
        self.watch_systole();
        self.ended_beat = None;
        if let Some(wall) = ended {
            let mut outcome = self.finish_measures(&wall)?;
            let change = self.beats().last().and_then(|beat| beat.change);
            let unmet =
                self.model.case.fields.time.until_periodic.filter(|goal| change.is_none_or(|own| own >= goal.0));
            if let Some(goal) = unmet.filter(|_| self.is_finished()) {
                let found = change.map_or("only one beat has ended".into(), |own| {
                    format!("the last beat still differs from the one before by {:.2} %", Figures(100.0 * own))
                });
                self.warnings.push(format!(
                    "`until_periodic` asks for {} %, but {found}. Raise `time.end`, or `time.refine` if the difference has stopped falling",
                    100.0 * goal.0
                ));
            }
            self.ended_beat = Some(self.views.beat(&wall, &mut outcome));
            self.beats
                .iter_mut()
                .flat_map(|beats| beats.finished.last_mut())
                .for_each(|beat| beat.results.clone_from(&self.results.values));
        }
        Ok(())
    }
}
