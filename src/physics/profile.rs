//! Time, iterations and GPU traffic, by part of the step.

use crate::algebra::Outcome;
use crate::backend::{Device, Traffic};
use std::time::Instant;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Section {
    MeshMotion,
    FluidTerms,
    Pressure,
    WallAssembly,
    WallSolve,
    Momentum,
    Coupling,
    Preconditioners,
    Results,
    Continuity,
    Transport,
    Measures,
    Files,
}

const NAMES: [&str; 13] = [
    "mesh motion",
    "fluid terms",
    "pressure",
    "wall assembly",
    "wall solve",
    "momentum",
    "coupling",
    "preconditioners",
    "results",
    "continuity",
    "transport",
    "measures",
    "files",
];

const GPU_COLUMNS: [&str; 9] = [
    "device ms",
    "waiting ms",
    "submitting ms",
    "dispatches",
    "submissions",
    "read-backs",
    "kB read",
    "kB written",
    "MB touched",
];

#[derive(Clone, Copy, Default, serde::Serialize)]
pub struct Tally {
    pub name: &'static str,
    pub seconds: f64,
    pub solves: usize,
    pub iterations: usize,
    #[serde(flatten)]
    pub traffic: Traffic,
}

struct Open {
    section: Section,
    since: Instant,
    traffic: Traffic,
}

pub struct Profile {
    device: Device,
    pub tallies: [Tally; NAMES.len()],
    open: Option<Open>,
    times_device: bool,
}

impl Profile {
    pub fn new(device: &Device) -> Self {
        Self {
            device: device.clone(),
            tallies: NAMES.map(|name| Tally { name, ..Tally::default() }),
            open: None,
            times_device: false,
        }
    }

    pub fn time_the_device(&mut self) {
        self.times_device = true;
    }

    pub fn close(&mut self) {
        if let Some(Open { section, since, traffic }) = self.open.take() {
            let tally = &mut self.tallies[section as usize];
            tally.seconds += since.elapsed().as_secs_f64();
            tally.traffic.add_between(traffic, self.device.traffic());
        }
        for (account, tally) in self.tallies.iter_mut().enumerate().filter(|_| self.times_device) {
            tally.traffic.device_seconds = self.device.seconds_of(account);
        }
    }

    pub fn enter(&mut self, section: Section) {
        self.close();
        if self.times_device {
            self.device.charge_to(section as usize);
        }
        self.open = Some(Open { section, since: Instant::now(), traffic: self.device.traffic() });
    }

    /// Counts a solve towards the open section.
    pub fn count(&mut self, outcome: Outcome) -> Outcome {
        if let Some(open) = &self.open {
            self.tallies[open.section as usize].solves += 1;
            self.tallies[open.section as usize].iterations += outcome.iterations;
        }
        outcome
    }

    pub fn traffic(&self) -> Traffic {
        let mut total = Traffic::default();
        self.tallies.iter().for_each(|tally| total.add_between(Traffic::default(), tally.traffic));
        total
    }

    /// Means per step.
    pub fn table(&self, steps: usize) -> String {
        let (steps, on_gpu) = (steps.max(1) as f64, self.device.reads_are_costly());
        let mut text = format!("{:<16}{:>10}{:>8}{:>12}", "per step", "ms", "solves", "iterations");
        if on_gpu {
            text.extend(GPU_COLUMNS.map(|heading| format!("{heading:>14}")));
        }
        let total = self.tallies.iter().fold(
            Tally { name: "total", traffic: self.traffic(), ..Tally::default() },
            |total, tally| Tally {
                seconds: total.seconds + tally.seconds,
                solves: total.solves + tally.solves,
                iterations: total.iterations + tally.iterations,
                ..total
            },
        );
        for Tally { name, seconds, solves, iterations, traffic } in self.tallies.iter().chain([&total]) {
            let [solves, iterations] = [solves, iterations].map(|&count| count as f64 / steps);
            text += &format!("\n{name:<16}{:>10.1}{solves:>8.1}{iterations:>12.1}", 1e3 * seconds / steps);
            if on_gpu {
                let totals = [
                    1e3 * traffic.device_seconds,
                    1e3 * traffic.waiting_seconds,
                    1e3 * traffic.submitting_seconds,
                    traffic.dispatches as f64,
                    traffic.submissions as f64,
                    traffic.readbacks as f64,
                    traffic.bytes_read as f64 / 1e3,
                    traffic.bytes_written as f64 / 1e3,
                    traffic.bytes_touched as f64 / 1e6,
                ];
                text.extend(totals.map(|total| format!("{:>14.1}", total / steps)));
            }
        }
        text
    }
}
