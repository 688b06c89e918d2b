//! Work against precision: the time to three answers of a study, for Tunica and for OpenFOAM on the same mesh.

mod ours;
mod search;
mod shapes;
mod theirs;

use super::openfoam::{self, Flows, Solver};
use super::{Bench, work_folder};
use crate::base::error::{Error, Result};
use crate::base::figures::Figures;
use crate::case::Case;
use crate::case::units::MMHG;
use crate::show;
use ours::{Setting, Steps, Task};
use search::{Answer, Best, Reached, cheapest};
use std::path::{Path, PathBuf};

/// OpenFOAM's shortest steps, and the most iterations towards its steady answer.
const MOST_STEPS: usize = 1280;
const MOST_ITERATIONS: usize = 400;
/// The share of the time in which no peak is sought. OpenFOAM starts from rest, with a spike of pressure.
const START: f64 = 0.25;
const DEFAULT_TOLERANCE: f64 = 1e-3;

#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    /// TAWSS over the whole wall.
    Sac,
    /// The peak drop from the section `pre` to `post`.
    Coarctation,
    /// The steady pressure at the section `dist`, over that at `inlet`.
    Coronary,
}

impl std::fmt::Display for Question {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(["sac", "coarctation", "coronary"][*self as usize])
    }
}

impl Question {
    const ALL: [Self; 3] = [Self::Sac, Self::Coarctation, Self::Coronary];

    fn places(self) -> &'static [&'static str] {
        [&[][..], &["pre", "post"], &["inlet", "dist"]][self as usize]
    }

    fn tolerance(self) -> f64 {
        if self == Self::Coronary { 0.01 } else { 0.03 }
    }

    fn describe(self, answer: &Answer) -> String {
        match self {
            Self::Sac => format!("mean TAWSS {:.3} Pa", Figures(answer.mean())),
            Self::Coarctation => format!("peak drop {:.3} mmHg", Figures(answer.mean() / MMHG)),
            Self::Coronary => format!("FFR {:.3}", answer.mean()),
        }
    }

    /// Rising by half each time.
    fn step_counts(self) -> impl Iterator<Item = usize> {
        let [first, most] = if self == Self::Coronary { [4, MOST_ITERATIONS] } else { [20, MOST_STEPS] };
        std::iter::successors(Some(first), |count| Some(count * 3 / 2)).take_while(move |&count| count < most)
    }
}

/// A case of the user's in place of Tunica's own, as `NAME=FILE`.
#[derive(Clone)]
pub struct NamedCase {
    question: Question,
    path: PathBuf,
}

impl std::str::FromStr for NamedCase {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let named = |(name, path): (&str, &str)| {
            Some(Self { question: Question::ALL.into_iter().find(|own| own.to_string() == name)?, path: path.into() })
        };
        text.split_once('=').and_then(named).ok_or("write sac=FILE, coarctation=FILE or coronary=FILE")
    }
}

fn show_best<S: std::fmt::Display>(name: &str, question: Question, reference: &Answer, best: Option<&Best<S>>) {
    match best {
        Some(Best { setting, reached, error }) => show!(
            "  {name:<22}{:>7.3} s  {}, off by {:.2} from {}; {setting}",
            Figures(reached.seconds),
            question.describe(&reached.answer),
            Figures(*error),
            question.describe(reference)
        ),
        None => show!("  {name:<22}no setting came near {}", question.describe(reference)),
    }
}

fn own_answer(run: Option<Reached>, program: &str) -> Result<Answer> {
    run.map(|reached| reached.answer).ok_or_else(|| Error::numerical(format!("{program} failed at its shortest steps")))
}

/// Returns its seconds.
fn race_openfoam(task: &Task, flows: &Flows, folder: &Path) -> Result<Option<f64>> {
    let (rival, question) = (theirs::Rival::new(task, flows, &folder.join("openfoam"))?, task.question);
    let steady = |relaxation: f64, iterations: usize| Solver::Steady { relaxation, iterations };
    let plan = |is_damped: bool| {
        let transient = |[outer, correctors]: [usize; 2], steps: usize| Solver::Transient {
            outer,
            correctors,
            is_damped,
            step: task.span() / steps as f64,
            steps,
        };
        match question {
            Question::Coronary => (
                steady(if is_damped { 0.8 } else { 0.9 }, MOST_ITERATIONS),
                [0.9, 0.97, 0.8].map(|own| question.step_counts().map(|count| steady(own, count)).collect()),
            ),
            _ => (
                transient([1, 2], MOST_STEPS),
                [[1, 2], [2, 1], [4, 1]].map(|own| question.step_counts().map(|steps| transient(own, steps)).collect()),
            ),
        }
    };
    let (mut finest, mut ladders) = (rival.run(plan(false).0, f64::INFINITY)?, plan(false).1);
    if finest.is_none() {
        (finest, ladders) = (rival.run(plan(true).0, f64::INFINITY)?, plan(true).1);
    }
    let reference = own_answer(finest, "OpenFOAM")?;
    let best = cheapest(question, &reference, ladders.into(), |&solver, most_seconds| rival.run(solver, most_seconds))?;
    show_best("OpenFOAM, rigid", question, &reference, best.as_ref());
    Ok(best.map(|best| best.reached.seconds))
}

/// Tunica's seconds on one device.
struct Time {
    name: String,
    seconds: f64,
}

impl Bench {
    /// Finds the setting in f32, and times it on the other devices too. Returns the flows of the shortest steps.
    fn race_tunica(&self, task: &Task, times: &mut Vec<Time>) -> Result<Flows> {
        let (question, first) = (task.question, &self.contenders[0].device);
        let refine = if question == Question::Coronary { 0.0 } else { 2.0 };
        let finest =
            task.run(Setting { steps: Steps::Own(refine), tolerance: DEFAULT_TOLERANCE }, first, f64::INFINITY)?;
        let reference = own_answer(finest.reached, "Tunica")?;
        let usual = |steps| Setting { steps, tolerance: DEFAULT_TOLERANCE };
        let equal = |factor: f64| {
            let tolerance = factor * DEFAULT_TOLERANCE;
            question.step_counts().map(|count| Setting { steps: Steps::Equal(count), tolerance }).collect()
        };
        let ladders = match question {
            Question::Coronary => vec![(2..17).map(|rung| usual(Steps::Steady((2.0f64 / 3.0).powi(rung)))).collect()],
            _ => vec![equal(10.0), equal(30.0), equal(3.0), [-2.0, -1.0, 0.0].map(Steps::Own).map(usual).into()],
        };
        let best = cheapest(question, &reference, ladders, |&setting, most_seconds| {
            Ok(task.run(setting, first, most_seconds)?.reached)
        })?;
        let wall = if task.model.setup.solid.is_some() { "elastic" } else { "rigid" };
        for (number, contender) in self.contenders.iter().enumerate().take(3 - usize::from(self.gpu_is_software)) {
            let again = |best: &Best<Setting>| -> Result<Option<Best<Setting>>> {
                let reached = match number {
                    0 => Some(best.reached.clone()),
                    _ => task.run(best.setting, &contender.device, f64::INFINITY)?.reached,
                };
                Ok(reached.map(|reached| Best {
                    setting: best.setting,
                    error: reached.answer.error(&reference, question),
                    reached,
                }))
            };
            let (name, own) = (
                format!("{}, {wall}", ["cpu f32", "cpu f64", "gpu"][number]),
                best.as_ref().map(again).transpose()?.flatten(),
            );
            show_best(&name, question, &reference, own.as_ref());
            times.extend(own.map(|own| Time { name, seconds: own.reached.seconds }));
        }
        Ok(finest.flows)
    }

    /// With any `named` cases, only those are run.
    pub(super) fn answers(&self, named: &[NamedCase]) -> Result<()> {
        let given = named.iter().map(|own| Ok((own.question, Case::load(&own.path)?))).collect::<Result<Vec<_>>>()?;
        for question in Question::ALL {
            let (folder, mut times, mut theirs) = (work_folder(&question.to_string())?, Vec::new(), None);
            let mut cases: Vec<Case> = given.iter().filter(|own| own.0 == question).map(|own| own.1.clone()).collect();
            for is_elastic in [false, true]
                .into_iter()
                .filter(|&is_elastic| named.is_empty() && !(is_elastic && question == Question::Coronary))
            {
                cases.push(shapes::case(question, is_elastic, &folder)?);
            }
            for case in cases {
                let task = Task::new(question, case)?;
                show!("\n{question}, {} cells", task.model.cells());
                let flows = self.race_tunica(&task, &mut times)?;
                match task.model.setup.solid {
                    None if openfoam::is_installed() => theirs = race_openfoam(&task, &flows, &folder)?,
                    None => show!("  OpenFOAM is not installed; Debian's package is `openfoam`"),
                    Some(_) => {}
                }
            }
            for (Time { name, seconds }, theirs) in times.iter().filter_map(|time| Some((time, theirs?))) {
                show!("  {name} takes {:.2} of OpenFOAM's time", Figures(seconds / theirs));
            }
        }
        Ok(())
    }
}
