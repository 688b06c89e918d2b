//! The device's time for each dispatch. The timestamps come back with the next read-back, so timing waits for nothing.

use super::fusion::Work;
use super::storage::create_buffer;
use crate::backend::KernelTally;
use std::collections::HashMap;
use std::rc::Rc;
use wgpu::BufferUsages;

/// What is known of a dispatch before it runs.
pub struct Label {
    pub name: Rc<str>,
    pub work: Work,
    pub bytes: usize,
    pub account: usize,
}

/// A dispatch, and the number of the timestamp before it. The next is after it.
pub struct Lap(Label, u32);

pub struct Stopwatch {
    queries: wgpu::QuerySet,
    pub resolved: wgpu::Buffer,
    /// In seconds.
    tick: f64,
    /// Otherwise each dispatch needs a pass of its own.
    pub works_inside_passes: bool,
    /// In the submission that is being encoded.
    stamps: u32,
    laps: Vec<Lap>,
    /// For each account.
    pub seconds: Vec<f64>,
    /// By name and number of invocations.
    pub kernels: HashMap<(Rc<str>, usize), KernelTally>,
}

impl Stopwatch {
    pub const MOST_BYTES: u64 = 8 * wgpu::QUERY_SET_MAX_QUERIES as u64;

    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Option<Self> {
        let (ty, count) = (wgpu::QueryType::Timestamp, wgpu::QUERY_SET_MAX_QUERIES);
        device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| Self {
            queries: device.create_query_set(&wgpu::QuerySetDescriptor { label: None, ty, count }),
            resolved: create_buffer(device, Self::MOST_BYTES, BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC),
            tick: 1e-9 * f64::from(queue.get_timestamp_period()),
            works_inside_passes: device.features().contains(wgpu::Features::TIMESTAMP_QUERY_INSIDE_PASSES),
            stamps: 0,
            laps: Vec::new(),
            seconds: Vec::new(),
            kernels: HashMap::new(),
        })
    }

    pub fn begin_pass(&mut self) -> wgpu::ComputePassTimestampWrites<'_> {
        self.stamps += 1;
        wgpu::ComputePassTimestampWrites {
            query_set: &self.queries,
            beginning_of_pass_write_index: Some(self.stamps - 1),
            end_of_pass_write_index: (!self.works_inside_passes).then_some(self.stamps),
        }
    }

    /// After a dispatch.
    pub fn lap(&mut self, pass: &mut wgpu::ComputePass, label: Label) {
        if self.works_inside_passes {
            pass.write_timestamp(&self.queries, self.stamps);
        }
        self.laps.push(Lap(label, self.stamps - 1));
        self.stamps += 1;
    }

    /// Ends a submission. Returns its laps, and the bytes that their timestamps take in `resolved`.
    pub fn resolve(&mut self, encoder: &mut wgpu::CommandEncoder) -> (Vec<Lap>, u64) {
        let stamps = std::mem::take(&mut self.stamps);
        encoder.resolve_query_set(&self.queries, 0..stamps, &self.resolved, 0);
        (std::mem::take(&mut self.laps), 8 * u64::from(stamps))
    }

    pub fn charge(&mut self, laps: Vec<Lap>, resolved: &[u8]) {
        let stamps: Vec<u64> = bytemuck::pod_collect_to_vec(resolved);
        for Lap(Label { name, work, bytes, account }, before) in laps {
            let seconds = self.tick * stamps[before as usize + 1].saturating_sub(stamps[before as usize]) as f64;
            self.seconds.resize(self.seconds.len().max(account + 1), 0.0);
            self.seconds[account] += seconds;
            let tally = self.kernels.entry((name, work.invocations)).or_insert_with_key(|(name, invocations)| {
                KernelTally { name: name.to_string(), invocations: *invocations, ..KernelTally::default() }
            });
            tally.dispatches += 1;
            tally.seconds += seconds;
            tally.bytes += bytes as u64;
            tally.longest_loop = tally.longest_loop.max(work.longest_loop);
        }
    }
}
