//! The device's time for each submission. The timestamps come back with the next read-back, so timing waits for nothing.

use wgpu::BufferUsages;

/// Submissions between two read-backs. Later ones go untimed.
const MOST_PENDING: usize = 1024;
/// Two timestamps.
const BYTES: usize = 16;

pub struct Stopwatch {
    queries: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    /// In seconds.
    tick: f64,
    /// To which submissions are now charged.
    pub account: usize,
    /// The accounts of those not yet fetched.
    pending: Vec<usize>,
    /// For each account.
    pub seconds: Vec<f64>,
}

impl Stopwatch {
    pub const MOST_BYTES: u64 = (MOST_PENDING * BYTES) as u64;

    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Option<Self> {
        let queries =
            wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 * MOST_PENDING as u32 };
        device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| Self {
            queries: device.create_query_set(&queries),
            resolved: super::queue::create_buffer(
                device,
                Self::MOST_BYTES,
                BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC,
            ),
            tick: 1e-9 * f64::from(queue.get_timestamp_period()),
            account: 0,
            pending: Vec::new(),
            seconds: Vec::new(),
        })
    }

    pub fn time_pass(&mut self) -> Option<wgpu::ComputePassTimestampWrites<'_>> {
        let first = (self.pending.len() < MOST_PENDING).then_some(2 * self.pending.len() as u32)?;
        self.pending.push(self.account);
        Some(wgpu::ComputePassTimestampWrites {
            query_set: &self.queries,
            beginning_of_pass_write_index: Some(first),
            end_of_pass_write_index: Some(first + 1),
        })
    }

    /// The buffer that will hold the pending timestamps, and their bytes.
    pub fn resolve(&self, encoder: &mut wgpu::CommandEncoder) -> (&wgpu::Buffer, u64) {
        encoder.resolve_query_set(&self.queries, 0..2 * self.pending.len() as u32, &self.resolved, 0);
        (&self.resolved, (self.pending.len() * BYTES) as u64)
    }

    pub fn charge(&mut self, resolved: &[u8]) {
        for (account, pair) in self.pending.drain(..).zip(resolved.as_chunks::<BYTES>().0) {
            let [start, end]: [u64; 2] = bytemuck::cast(*pair);
            self.seconds.resize(self.seconds.len().max(account + 1), 0.0);
            self.seconds[account] += self.tick * end.saturating_sub(start) as f64;
        }
    }
}
