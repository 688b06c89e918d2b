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
}

const NAMES: [&str; 10] = [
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
    /// Whether to wait for a GPU at each change of section, so that its time lands in the right one.
    exact: bool,
}

impl Profile {
    pub fn new(device: &Device) -> Self {
        Self {
            device: device.clone(),
            tallies: NAMES.map(|name| Tally { name, ..Tally::default() }),
            open: None,
            exact: false,
        }
    }

    pub fn make_exact(&mut self) {
        self.exact = true;
        self.device.start_timing();
    }

    pub fn close(&mut self) {
        if let Some(Open { section, since, traffic }) = self.open.take() {
            if self.exact {
                self.device.settle();
            }
            let tally = &mut self.tallies[section as usize];
            tally.seconds += since.elapsed().as_secs_f64();
            tally.traffic.add_between(traffic, self.device.traffic());
        }
    }

    pub fn enter(&mut self, section: Section) {
        self.close();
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
            text += &format!(
                "{:>11}{:>12}{:>12}{:>10}{:>12}",
                "device ms", "dispatches", "read-backs", "kB read", "kB written"
            );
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
                let [dispatches, readbacks, read, written] =
                    [traffic.dispatches, traffic.readbacks, traffic.bytes_read, traffic.bytes_written]
                        .map(|count| count as f64 / steps);
                text += &format!(
                    "{:>11.1}{dispatches:>12.1}{readbacks:>12.1}{:>10.1}{:>12.1}",
                    1e3 * traffic.device_seconds / steps,
                    read / 1e3,
                    written / 1e3
                );
            }
        }
        text
    }
}
