//! Shows how a run is getting on: a bar in a terminal, plain lines in a log.

use crate::base::figures::{Figures, span};
use crate::simulation::Simulation;
use indicatif::{ProgressBar, ProgressStyle};
use std::time::Instant;

const BAR_STEPS: u64 = 1000;
/// A log gets a line for each twentieth of the run, and at least one a minute.
const LOG_SHARE: f64 = 0.05;
const LOG_SECONDS: f64 = 60.0;

pub struct Progress {
    bar: ProgressBar,
    started: Instant,
    first_time: f64,
    last_time: f64,
    logged_share: f64,
    logged_at: Instant,
}

impl Progress {
    /// `last_step` is that of `--steps`.
    pub fn new(simulation: &Simulation, last_step: Option<usize>) -> Self {
        let (timing, stepping) = (&simulation.model.case.fields.time, simulation.model.schedule.stepping);
        let by_steps = last_step
            .filter(|_| stepping.bounds().is_none())
            .map(|last| simulation.time() + last.saturating_sub(simulation.steps()) as f64 * stepping.first);
        let bar = ProgressBar::new(BAR_STEPS);
        bar.set_style(
            ProgressStyle::with_template("{bar:24} {percent:>3}% {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        let last_time = by_steps.map_or(timing.end.0, |time| time.min(timing.end.0));
        Self {
            bar,
            started: Instant::now(),
            first_time: simulation.time(),
            last_time,
            logged_share: 0.0,
            logged_at: Instant::now(),
        }
    }

    pub fn say(&self, line: &str) {
        self.bar.suspend(|| crate::say!("{line}"));
    }

    pub fn update(&mut self, simulation: &Simulation) {
        let share = ((simulation.time() - self.first_time) / (self.last_time - self.first_time)).clamp(1e-9, 1.0);
        let left = span(self.started.elapsed().as_secs_f64() * (1.0 - share) / share);
        let (time, step, iterations) =
            (Figures(simulation.time()), simulation.steps(), simulation.totals.last_iterations);
        let courant = simulation.problem.fluid().map(|_| Figures(simulation.totals.last_courant));
        let courant = courant.map_or(String::new(), |number| format!(", Courant number {number:.2}"));
        let message = format!(
            "t = {time} s, step {step}, {iterations} iteration{}{courant}, {left} left",
            if iterations == 1 { "" } else { "s" }
        );
        if !self.bar.is_hidden() {
            self.bar.set_position((share * BAR_STEPS as f64) as u64);
            self.bar.set_message(message);
        } else if share >= self.logged_share + 0.999 * LOG_SHARE || self.logged_at.elapsed().as_secs_f64() > LOG_SECONDS
        {
            crate::say!("{:3.0}% {message}", 100.0 * share);
            (self.logged_share, self.logged_at) = (share, Instant::now());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
