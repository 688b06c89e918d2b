//! The buffer through which results come back, and who waits for each part of it.

use super::stopwatch::{Lap, Stopwatch};
use super::storage::create_buffer;
use crate::backend::reading::{Numbers, Ticket};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};
use wgpu::BufferUsages;

const LEAST_BYTES: u64 = 1 << 22;
/// A thread that sleeps wakes late, so the host spins this long first.
const PATIENCE: Duration = Duration::from_millis(3);

pub enum Addressee {
    Reader(Ticket),
    Stopwatch(Vec<Lap>),
    /// Each submission ends by copying its number here. If the driver drops or aborts one, that is missing.
    Receipt(u32),
}

pub struct Inbox {
    pub buffer: wgpu::Buffer,
    expected: Vec<(Range<u64>, Addressee)>,
}

impl Inbox {
    /// What one more submission may add by itself.
    const RESERVE: u64 = 4 * Stopwatch::MOST_BYTES;

    /// With room for at least `bytes`.
    pub fn new(device: &wgpu::Device, bytes: u64) -> Self {
        let size = (bytes + 2 * Self::RESERVE).max(LEAST_BYTES);
        Self {
            buffer: create_buffer(device, size, BufferUsages::MAP_READ | BufferUsages::COPY_DST),
            expected: Vec::new(),
        }
    }

    pub fn end(&self) -> u64 {
        self.expected.last().map_or(0, |last| last.0.end.next_multiple_of(8))
    }

    pub fn has_room(&self, bytes: u64) -> bool {
        self.end() + bytes + Self::RESERVE <= self.buffer.size()
    }

    /// Returns where the bytes must be copied to.
    pub fn reserve(&mut self, bytes: u64, addressee: Addressee) -> u64 {
        let start = self.end();
        self.expected.push((start..start + bytes, addressee));
        start
    }

    /// Until all that was submitted is done.
    pub fn wait(&self, device: &wgpu::Device, may_spin: bool) -> Result<(), wgpu::PollError> {
        let (is_there, started) = (Arc::new(AtomicBool::new(false)), Instant::now());
        let flag = is_there.clone();
        self.buffer.map_async(wgpu::MapMode::Read, ..self.end(), move |_| flag.store(true, SeqCst));
        while may_spin && !is_there.load(SeqCst) && started.elapsed() < PATIENCE {
            device.poll(wgpu::PollType::Poll)?;
        }
        if is_there.load(SeqCst) { Ok(()) } else { device.poll(wgpu::PollType::wait_indefinitely()).map(drop) }
    }

    /// After [`Self::wait`].
    pub fn deliver(&mut self, mut stopwatch: Option<&mut Stopwatch>) -> Result<(), String> {
        let view = self.buffer.get_mapped_range(..self.end()).map_err(|cause| cause.to_string())?;
        let part = |range: &Range<u64>| &view[range.start as usize..range.end as usize];
        let is_lost = |(range, addressee): &(Range<u64>, Addressee)| matches!(addressee, Addressee::Receipt(number) if part(range) != number.to_ne_bytes());
        if self.expected.iter().any(is_lost) {
            return Err("its driver dropped some of the work, as it may after a time-out".into());
        }
        for (range, addressee) in self.expected.drain(..) {
            match (addressee, &mut stopwatch) {
                (Addressee::Reader(ticket), _) => {
                    ticket.fill(Numbers::Single(bytemuck::pod_collect_to_vec(part(&range))))
                }
                (Addressee::Stopwatch(laps), Some(stopwatch)) => stopwatch.charge(laps, part(&range)),
                _ => {}
            }
        }
        drop(view);
        self.buffer.unmap();
        Ok(())
    }
}
