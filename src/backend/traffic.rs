//! What a GPU was asked to do, and how fast a device's memory is.

use super::Device;
use crate::base::error::Result;
use serde::Serialize;
use std::time::Instant;

/// Running totals of a GPU's traffic. They stay zero on the CPU.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Traffic {
    pub dispatches: u64,
    pub submissions: u64,
    pub readbacks: u64,
    pub bytes_read: u64,
    pub bytes_written: u64,
    /// How many were made.
    pub buffers: u64,
    pub pipelines: u64,
    /// From timestamp queries, where they are switched on.
    pub device_seconds: f64,
    /// By dispatches: each number once if it is read, and once if it is written.
    pub bytes_touched: u64,
    /// The host's: for read-backs, for encoding and submitting, and of that for the shader compiler.
    pub waiting_seconds: f64,
    pub submitting_seconds: f64,
    pub compiling_seconds: f64,
}

impl Traffic {
    /// Adds what happened between two readings.
    pub fn add_between(&mut self, before: Self, after: Self) {
        macro_rules! add {
            ($($field:ident),*) => { $(self.$field += after.$field - before.$field;)* };
        }
        add!(dispatches, submissions, readbacks, bytes_read, bytes_written, buffers, pipelines, bytes_touched);
        add!(device_seconds, waiting_seconds, submitting_seconds, compiling_seconds);
    }
}

/// The dispatches of one shader at one size, while the device was timed.
#[derive(Clone, Debug, Default)]
pub struct KernelTally {
    pub name: String,
    pub invocations: usize,
    pub dispatches: u64,
    pub seconds: f64,
    pub bytes: u64,
    /// The most entries of a list that one invocation goes through.
    pub longest_loop: usize,
}

impl Device {
    /// The median time of a call, over five batches of about `span` seconds.
    pub fn time(&self, span: f64, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
        let mut batch = |calls: usize| {
            let started = Instant::now();
            (0..calls).try_for_each(|_| work().map(|()| self.0.end_fusion()))?;
            self.wait()?;
            Ok(started.elapsed().as_secs_f64() / calls as f64)
        };
        let calls = batch(1).and_then(|_| batch(1)).map(|once| (span / once).clamp(1.0, 1000.0) as usize)?;
        let mut times = (0..5).map(|_| batch(calls)).collect::<Result<Vec<f64>>>()?;
        times.sort_by(f64::total_cmp);
        Ok(times[2])
    }

    /// In bytes per second. It times `a = b + s c` on arrays larger than any cache, and counts three transfers per entry
    /// as STREAM does. It takes the best of several trials, since a low figure would flatter every ratio to it.
    pub fn bandwidth(&self, trials: usize) -> Result<f64> {
        // The most that every adapter binds.
        const ARRAY_BYTES: usize = 128 << 20;
        let [mut a, mut b, mut c] =
            [0; 3].map(|_| self.vectors(ARRAY_BYTES / self.description().precision.bytes() / 4));
        [&mut b, &mut c].into_iter().for_each(|vector| vector.fill(1.0));
        let mut triad = || {
            a.combine(0.0, &[(1.0, &b), (3.0, &c)]);
            Ok(())
        };
        let best =
            (0..trials).try_fold(f64::INFINITY, |best, _| self.time(0.05, &mut triad).map(|own| best.min(own)))?;
        Ok(3.0 * ARRAY_BYTES as f64 / best)
    }
}
