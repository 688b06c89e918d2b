//! Finds a program's cheapest setting whose answer is near that of its own shortest steps.

use super::Question;
use crate::base::error::Result;
use crate::base::figures::Figures;
use crate::say;

/// A sample of a field and its weight, or the one value that an answer is.
#[derive(Clone, Copy)]
pub struct Sample {
    pub value: f64,
    pub weight: f64,
}

#[derive(Clone)]
pub struct Answer(pub Vec<Sample>);

impl Answer {
    pub fn single(value: f64) -> Self {
        Self(vec![Sample { value, weight: 1.0 }])
    }

    fn total(&self, term: impl Fn(usize, f64) -> f64) -> f64 {
        self.0.iter().enumerate().map(|(place, sample)| sample.weight * term(place, sample.value)).sum()
    }

    pub fn mean(&self) -> f64 {
        self.total(|_, value| value) / self.total(|_, _| 1.0)
    }

    /// `∫|a − b|/∫b`; for FFR the difference itself.
    pub fn error(&self, reference: &Self, question: Question) -> f64 {
        let difference = self.total(|place, value| (value - reference.0[place].value).abs());
        difference / if question == Question::Coronary { 1.0 } else { reference.total(|_, value| value.abs()) }
    }
}

/// An answer, and the seconds after which it was known.
#[derive(Clone)]
pub struct Reached {
    pub answer: Answer,
    pub seconds: f64,
}

pub struct Best<S> {
    pub setting: S,
    pub reached: Reached,
    pub error: f64,
}

/// Each ladder goes from cheap settings to dear ones, and is left at the first that is right. An iteration towards a steady
/// flow may be just passing the answer, so there the next setting must be right too. `run` is given the seconds after which
/// it may give up.
pub fn cheapest<S: std::fmt::Display>(
    question: Question,
    reference: &Answer,
    ladders: Vec<Vec<S>>,
    run: impl Fn(&S, f64) -> Result<Option<Reached>>,
) -> Result<Option<Best<S>>> {
    let mut best: Option<Best<S>> = None;
    for ladder in ladders {
        let (limit, mut candidate) = (best.as_ref().map_or(f64::INFINITY, |best| best.reached.seconds), None);
        for setting in ladder {
            let started = std::time::Instant::now();
            let reached = run(&setting, if candidate.is_some() { f64::INFINITY } else { limit })?;
            let seconds = reached.as_ref().map_or(started.elapsed().as_secs_f64(), |reached| reached.seconds);
            let error = reached.as_ref().map(|reached| reached.answer.error(reference, question));
            let outcome = error.map_or("no answer".into(), |error| format!("off by {:.2}", Figures(error)));
            say!("    tried {setting}: {outcome} after {:.3} s", Figures(seconds));
            let right = reached.zip(error.filter(|&error| error <= question.tolerance()));
            let right = right.map(|(reached, error)| Best { setting, reached, error });
            let found = match (question, right) {
                (Question::Coronary, Some(right)) => candidate.replace(right),
                (_, right) => {
                    candidate = None;
                    right
                }
            };
            if let Some(found) = found {
                best = if found.reached.seconds < limit { Some(found) } else { best };
                break;
            } else if seconds >= limit && candidate.is_none() {
                break;
            }
        }
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A setting is its seconds, and the odd ones are right.
    fn winner(question: Question, ladders: Vec<Vec<u32>>) -> Option<u32> {
        let run = |&seconds: &u32, _| {
            Ok(Some(Reached { answer: Answer::single(f64::from(seconds % 2)), seconds: seconds.into() }))
        };
        cheapest(question, &Answer::single(1.0), ladders, run).unwrap().map(|best| best.setting)
    }

    #[test]
    fn a_steady_answer_counts_only_if_it_stays_right() {
        assert_eq!(winner(Question::Coronary, vec![vec![1, 2, 5, 7]]), Some(5));
        assert_eq!(winner(Question::Coronary, vec![vec![1, 2, 3]]), None);
    }

    #[test]
    fn the_cheapest_right_setting_of_all_ladders_wins() {
        assert_eq!(winner(Question::Sac, vec![vec![2, 7, 3], vec![4, 5], vec![9]]), Some(5));
    }
}
