//! `--profile`: where a run's time went, from its first moment to its last, and on a GPU in which kernels.

use crate::backend::{Device, KernelTally};
use crate::base::error::Result;
use std::time::Instant;

/// The kernels that took longest are listed, and the others summed.
const LISTED: usize = 40;

/// The parts of a run, one after another.
pub struct Accounts {
    since: Instant,
    parts: Vec<(&'static str, f64)>,
}

impl Accounts {
    pub fn start() -> Self {
        Self { since: Instant::now(), parts: Vec::new() }
    }

    /// Gives a part the time since the last ended.
    pub fn end(&mut self, part: &'static str) {
        self.parts.push((part, std::mem::replace(&mut self.since, Instant::now()).elapsed().as_secs_f64()));
    }

    pub fn seconds(&self) -> f64 {
        self.parts.iter().map(|part| part.1).sum()
    }

    pub fn table(&self) -> String {
        let parts = self.parts.iter().copied().chain([("total", self.seconds())]);
        parts.fold(format!("{:<32}{:>8}", "whole run", "s"), |text, (part, own)| {
            text + &format!("\n{part:<32}{own:>8.2}")
        })
    }
}

/// Means per step. It measures the device's bandwidth, which takes about half a second.
pub fn kernel_table(device: &Device, steps: usize) -> Result<Option<String>> {
    let (mut tallies, traffic) = (device.kernel_tallies(), device.traffic());
    if tallies.is_empty() {
        return Ok(None);
    }
    tallies.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
    let sum = |name: &str, tallies: &[KernelTally]| KernelTally {
        name: name.into(),
        invocations: tallies.iter().map(|own| own.invocations).max().unwrap_or(0),
        dispatches: tallies.iter().map(|own| own.dispatches).sum(),
        seconds: tallies.iter().map(|own| own.seconds).sum(),
        bytes: tallies.iter().map(|own| own.bytes).sum(),
        longest_loop: tallies.iter().map(|own| own.longest_loop).max().unwrap_or(0),
    };
    let (listed, others) = tallies.split_at(LISTED.min(tallies.len()));
    let (sums, bandwidth) = ([sum("all others", others), sum("all", &tallies)], device.bandwidth(2)?);
    let mut text = format!(
        "the device's triad: {:.0} GB/s; {} shaders, whose compiler kept the run waiting for {:.2} s\n\
         ms a step  dispatches  µs each  MB each  % of triad  invocations  longest loop  kernel",
        bandwidth / 1e9,
        traffic.pipelines,
        traffic.compiling_seconds
    );
    for tally in listed.iter().chain(&sums).filter(|tally| tally.dispatches > 0) {
        let KernelTally { name, invocations, seconds, longest_loop, .. } = tally;
        let (steps, dispatches, bytes) = (steps.max(1) as f64, tally.dispatches as f64, tally.bytes as f64);
        text += &format!(
            "\n{:>9.3}{:>12.1}{:>9.1}{:>9.2}{:>12.0}{invocations:>13}{longest_loop:>14}  {name}",
            1e3 * seconds / steps,
            dispatches / steps,
            1e6 * seconds / dispatches,
            bytes / dispatches / 1e6,
            100.0 * bytes / seconds / bandwidth
        );
    }
    Ok(Some(text))
}
