//! Tunica's runs towards an answer.

use super::search::{Answer, Reached, Sample};
use super::{Question, START};
use crate::app::bench::openfoam::Flows;
use crate::backend::Device;
use crate::base::error::{Error, Result};
use crate::case::Case;
use crate::mesh::Mesh;
use crate::model::Model;
use crate::simulation::Simulation;
use std::time::Instant;

/// A jet never quite settles, so a run's FFR is its mean over this last share of the time.
const SETTLED: f64 = 0.3;

#[derive(Clone, Copy)]
pub enum Steps {
    /// Tunica's own, with this `time.refine`.
    Own(f64),
    /// So many equal ones fill the case's time.
    Equal(usize),
    /// None, after a steady start with this `change`.
    Steady(f64),
}

#[derive(Clone, Copy)]
pub struct Setting {
    pub steps: Steps,
    pub tolerance: f64,
}

impl std::fmt::Display for Setting {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.steps {
            Steps::Own(refine) => write!(formatter, "own steps, refine {refine}, tolerance {}", self.tolerance),
            Steps::Equal(count) => write!(formatter, "steps of 1/{count} of the time, tolerance {}", self.tolerance),
            Steps::Steady(change) => write!(formatter, "a steady start, to a change of {change:.3}"),
        }
    }
}

/// A case and its mesh.
pub struct Task {
    pub question: Question,
    pub case: Case,
    mesh: Mesh,
    pub model: Model,
}

#[derive(Default)]
pub struct Run {
    pub reached: Option<Reached>,
    pub flows: Flows,
}

impl Task {
    pub fn new(question: Question, case: Case) -> Result<Self> {
        let (model, mesh) = Model::with_mesh(&case, Default::default(), None, &drop)?;
        let has = |name: &&&str| model.monitors.columns().contains(&format!("{name}.pressure"));
        match question.places().iter().find(|name| !has(name)) {
            Some(name) => {
                Err(Error::input(format!("the case of `{question}` needs a section or an end called `{name}`")))
            }
            None => Ok(Self { question, case, mesh, model }),
        }
    }

    pub fn span(&self) -> f64 {
        self.case.fields.time.end.0
    }

    fn model_for(&self, Setting { steps, tolerance }: Setting, device: &Device) -> Result<Model> {
        let (mut case, span) = (self.case.clone(), self.span());
        case.set(&match steps {
            Steps::Own(refine) => format!("time=(end: {span}, refine: {refine})"),
            Steps::Equal(count) => format!("time=(step: {}, end: {span})", span / count as f64),
            Steps::Steady(change) => format!("start=Steady(change: {change})"),
        })?;
        case.set(&format!("numerics.tolerance={tolerance}"))?;
        // Steps land on saved times, and this saves nothing.
        case.set(&format!("output.every={span}"))?;
        Ok(Model::with_mesh(&case, device.description().precision, Some(self.mesh.clone()), &drop)?.0)
    }

    /// The time counts from the checked model on, with the set-up and the prestress.
    pub fn run(&self, setting: Setting, device: &Device, most_seconds: f64) -> Result<Run> {
        let (model, started, mut run) = (self.model_for(setting, device)?, Instant::now(), Run::default());
        let mut simulation = Simulation::on_device(model, device.clone(), None)?;
        let reached = |answer: Answer| Some(Reached { answer, seconds: started.elapsed().as_secs_f64() });
        let pressure = |simulation: &Simulation, place: usize| {
            simulation.value(&format!("{}.pressure", self.question.places()[place])).unwrap_or(f64::NAN)
        };
        let ratio = |simulation: &Simulation| pressure(simulation, 1) / pressure(simulation, 0);
        if let Steps::Steady(_) = setting.steps {
            return Ok(Run { reached: reached(Answer::single(ratio(&simulation))), ..run });
        }
        let mut ratios = Vec::new();
        let areas = simulation.observer.wall.as_ref().map_or(Vec::new(), |wall| wall.areas.clone());
        let (mut shear, mut last_shear, mut peak) = (vec![0.0; areas.len()], vec![0.0; areas.len()], f64::NEG_INFINITY);
        while !simulation.is_finished() && started.elapsed().as_secs_f64() < most_seconds {
            let before = simulation.time();
            match simulation.step() {
                Err(Error::Numerical(_)) => return Ok(Run::default()),
                other => other?,
            }
            for (opening, passage) in simulation.model.monitors.openings.iter().zip(&simulation.observation.passages) {
                run.flows.entry(opening.name.clone()).or_default().push([simulation.time(), passage.flow]);
            }
            match self.question {
                Question::Sac => {
                    let share = (simulation.time() - before) / (2.0 * self.span());
                    for ((total, last), now) in
                        shear.iter_mut().zip(&mut last_shear).zip(&simulation.observation.wall_shear)
                    {
                        *total += share * (std::mem::replace(last, now.norm()) + now.norm());
                    }
                }
                Question::Coarctation if simulation.time() < START * self.span() => {}
                Question::Coarctation => peak = peak.max(pressure(&simulation, 0) - pressure(&simulation, 1)),
                Question::Coronary if simulation.time() < (1.0 - SETTLED) * self.span() => {}
                Question::Coronary => {
                    ratios.push(Sample { value: ratio(&simulation), weight: simulation.time() - before })
                }
            }
        }
        let answer = match self.question {
            Question::Sac => {
                Answer(shear.into_iter().zip(areas).map(|(value, weight)| Sample { value, weight }).collect())
            }
            Question::Coarctation => Answer::single(peak),
            Question::Coronary => Answer::single(Answer(ratios).mean()),
        };
        Ok(Run { reached: reached(answer).filter(|_| simulation.is_finished()), ..run })
    }
}
