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

/// The first of a run's answers from which all the rest are right. A steady run gives one for each step, and the last
/// third of them must be right; any other run gives just one.
pub fn first_right(question: Question, reference: &Answer, run: &[Reached]) -> Option<Reached> {
    let right =
        run.iter().rev().take_while(|own| own.answer.error(reference, question) <= question.tolerance()).count();
    (right > 0 && 3 * right >= run.len()).then(|| run[run.len() - right].clone())
}

/// Each ladder goes from cheap settings to dear ones, and is left at the first that is right. `run` is given the seconds
/// after which it may give up, and then returns nothing.
pub fn cheapest<S: std::fmt::Display>(
    question: Question,
    reference: &Answer,
    ladders: Vec<Vec<S>>,
    run: impl Fn(&S, f64) -> Result<Vec<Reached>>,
) -> Result<Option<Best<S>>> {
    let mut best: Option<Best<S>> = None;
    for ladder in ladders {
        for setting in ladder {
            let (limit, started) =
                (best.as_ref().map_or(f64::INFINITY, |best| best.reached.seconds), std::time::Instant::now());
            let answers = run(&setting, if question == Question::Coronary { 1.5 * limit } else { limit })?;
            let (right, seconds) = (first_right(question, reference, &answers), started.elapsed().as_secs_f64());
            let outcome = match right.as_ref().or(answers.last()) {
                Some(last) => format!(
                    "off by {:.2} after {:.3} s",
                    Figures(last.answer.error(reference, question)),
                    Figures(last.seconds)
                ),
                None => format!("no answer after {:.3} s", Figures(seconds)),
            };
            say!("    tried {setting}: {outcome}");
            if let Some(reached) = right {
                let error = reached.answer.error(reference, question);
                best = if reached.seconds < limit { Some(Best { setting, reached, error }) } else { best };
                break;
            } else if seconds >= limit {
                break;
            }
        }
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_answer_counts_from_when_it_stays_right() {
        let of = |values: &[f64]| {
            let reached = |(step, &value)| Reached { answer: Answer::single(value), seconds: step as f64 };
            let run: Vec<Reached> = values.iter().enumerate().map(reached).collect();
            first_right(Question::Coronary, &Answer::single(0.5), &run).map(|right| right.seconds)
        };
        assert_eq!(of(&[0.9, 0.5, 0.48, 0.505, 0.5, 0.5]), Some(3.0));
        assert_eq!([of(&[0.9, 0.8, 0.7, 0.6, 0.5]), of(&[0.5, f64::NAN]), of(&[])], [None; 3]);
    }

    #[test]
    fn the_cheapest_right_setting_of_all_ladders_wins() {
        // A setting is its seconds, and the odd ones are right.
        let run = |&seconds: &u32, _| {
            Ok(vec![Reached { answer: Answer::single(f64::from(seconds % 2)), seconds: seconds.into() }])
        };
        let best = cheapest(Question::Sac, &Answer::single(1.0), vec![vec![2, 7, 3], vec![4, 5], vec![9]], run);
        assert_eq!(best.unwrap().map(|best| best.setting), Some(5));
    }
}
