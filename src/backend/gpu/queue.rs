//! Records dispatches as plain commands, submits them in batches, and reads results back.

use super::pipelines::{Binding, Pipelines, Storage};
use super::shaders::{GROUPS_PER_ROW, Shader, Uniform, WORKGROUP_SIZE};
use super::stopwatch::Stopwatch;
use crate::backend::Traffic;
use crate::base::error::{Error, Result};
use crate::base::guard::guarded;
use std::sync::{Arc, OnceLock};
use std::time::Instant;
use wgpu::BufferUsages;

/// Dispatches per submission. After a read-back the device stands idle, so batches start small and double.
const FIRST_BATCH: usize = 16;
const LARGEST_BATCH: usize = 256;
/// A batch also ends once it touches this much. Windows resets a GPU after 2 s in one, and the slowest move that in 0.1 s.
const LARGEST_BATCH_BYTES: usize = 1 << 30;
/// Uploads up to this size go through buffers that are used again.
const BELT_BYTES: u64 = 1 << 20;
/// Every adapter accepts dynamic uniform offsets of this alignment.
const UNIFORM_STRIDE: usize = 256;
/// The id of the buffer that counts submissions; those of vectors start at 1.
const COUNTER: u64 = 0;
const COUNT_BYTES: u64 = 4;

struct Command {
    binding: Binding,
    workgroups: usize,
}

pub struct Queue {
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// The first thing that went wrong. Nothing is submitted after it.
    failure: Arc<OnceLock<String>>,
    largest_buffer: u64,
    pipelines: Pipelines,
    commands: Vec<Command>,
    batch: usize,
    /// Touched by the commands.
    batch_bytes: usize,
    uniforms: Vec<u8>,
    uniform_buffer: wgpu::Buffer,
    belt: wgpu::util::StagingBelt,
    /// Holds the uploads since the last submission.
    encoder: Option<wgpu::CommandEncoder>,
    staging: wgpu::Buffer,
    /// The submissions that were made, and those that the device has finished.
    submitted: u32,
    finished: Storage,
    stopwatch: Option<Stopwatch>,
    traffic: Traffic,
    pub rehearsing: bool,
}

const STORAGE: BufferUsages = BufferUsages::STORAGE.union(BufferUsages::COPY_SRC).union(BufferUsages::COPY_DST);

pub fn create_buffer(device: &wgpu::Device, size: u64, usage: BufferUsages) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

const READABLE: BufferUsages = BufferUsages::MAP_READ.union(BufferUsages::COPY_DST);

impl Queue {
    pub fn new(adapter: &wgpu::Adapter, largest_buffer: u64) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            required_limits: adapter.limits(),
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            ..Default::default()
        };
        let refusal = |cause| Error::system(format!("cannot open {}: {cause}", super::adapter::name(adapter)));
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor)).map_err(refusal)?;
        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (failure.clone(), failure.clone());
        device.on_uncaptured_error(Arc::new(move |error| {
            on_error.get_or_init(|| match error {
                wgpu::Error::OutOfMemory { .. } => {
                    "the GPU is out of memory; use a coarser mesh or --backend cpu".into()
                }
                other => format!("the GPU failed: {other}"),
            });
        }));
        device.set_device_lost_callback(move |reason, message| {
            on_loss.get_or_init(|| format!("the GPU was lost ({reason:?}) {message}").trim_end().into());
        });
        Ok(Self {
            uniform_buffer: create_buffer(
                &device,
                (LARGEST_BATCH * UNIFORM_STRIDE) as u64,
                BufferUsages::UNIFORM | BufferUsages::COPY_DST,
            ),
            staging: create_buffer(&device, 1 << 22, READABLE),
            finished: Storage { id: COUNTER, buffer: create_buffer(&device, 16, STORAGE) },
            submitted: 0,
            belt: wgpu::util::StagingBelt::new(device.clone(), BELT_BYTES),
            encoder: None,
            batch: FIRST_BATCH,
            batch_bytes: 0,
            device,
            queue,
            failure,
            largest_buffer,
            pipelines: Pipelines::default(),
            commands: Vec::new(),
            uniforms: Vec::new(),
            stopwatch: None,
            traffic: Traffic::default(),
            rehearsing: false,
        })
    }

    #[cfg(test)]
    pub fn lose_device(&self) {
        self.device.destroy();
    }

    /// As if the driver had aborted a submission without a word.
    #[cfg(test)]
    pub fn drop_submission(&mut self) {
        self.commands.clear();
        self.uniforms.clear();
        self.submitted += 1;
    }

    pub fn traffic(&self) -> Traffic {
        Traffic { objects_created: self.traffic.objects_created + self.pipelines.created, ..self.traffic }
    }

    pub fn note_touched(&mut self, bytes: usize) {
        let bytes = if self.rehearsing { 0 } else { bytes };
        self.traffic.bytes_touched += bytes as u64;
        self.batch_bytes += bytes;
    }

    pub fn storage(&mut self, bytes: usize) -> wgpu::Buffer {
        let mut size = bytes.max(16).next_multiple_of(16) as u64;
        if size > self.largest_buffer {
            let (needed, limit) = (size >> 20, self.largest_buffer >> 20);
            self.failure.get_or_init(|| {
                format!("an array needs {needed} MiB, and this GPU binds at most {limit} MiB; use a coarser mesh or --backend cpu")
            });
            size = 16;
        }
        self.traffic.objects_created += 1;
        create_buffer(&self.device, size, STORAGE)
    }

    pub fn write(&mut self, buffer: &wgpu::Buffer, bytes: &[u8]) {
        self.flush();
        if self.failure.get().is_none() {
            self.traffic.bytes_written += bytes.len() as u64;
            if bytes.len() as u64 <= BELT_BYTES {
                return self.stage(buffer, bytes);
            }
            // The queue's own writes come before the next submission, so earlier ones must be on their way.
            if self.encoder.is_some() {
                self.submit_all();
            }
            self.queue.write_buffer(buffer, 0, bytes);
        }
    }

    fn stage(&mut self, buffer: &wgpu::Buffer, bytes: &[u8]) {
        let Some(size) = wgpu::BufferSize::new(bytes.len() as u64) else { return };
        let encoder = self.encoder.get_or_insert_with(|| self.device.create_command_encoder(&Default::default()));
        if let Err(cause) = guarded(|| self.belt.write_buffer(encoder, buffer, 0, size).copy_from_slice(bytes)) {
            self.fail(cause);
        }
    }

    pub fn forget(&mut self, id: u64) {
        self.pipelines.forget(id);
    }

    /// Queues `uniform.count` invocations.
    pub fn dispatch(&mut self, shader: Shader, storage: &[Storage], uniform: Uniform) {
        if self.failure.get().is_some() {
            return;
        }
        let binding = self.pipelines.bind(&self.device, shader, &self.uniform_buffer, storage);
        if self.rehearsing {
            return;
        }
        self.traffic.dispatches += 1;
        self.uniforms.extend(bytemuck::bytes_of(&uniform));
        self.uniforms.resize(self.uniforms.len().next_multiple_of(UNIFORM_STRIDE), 0);
        self.commands.push(Command { binding, workgroups: (uniform.count as usize).div_ceil(WORKGROUP_SIZE) });
        if self.commands.len() >= self.batch || self.batch_bytes >= LARGEST_BATCH_BYTES {
            self.flush();
            self.batch = LARGEST_BATCH.min(2 * self.batch);
        }
    }

    /// The queued dispatches, and the one that counts their submission.
    fn encode(&mut self) -> wgpu::CommandEncoder {
        self.batch_bytes = 0;
        let counted = std::slice::from_ref(&self.finished);
        let counter = self.pipelines.bind(&self.device, Shader::CountSubmission, &self.uniform_buffer, counted);
        let mut uniforms = std::mem::take(&mut self.uniforms);
        self.stage(&self.uniform_buffer.clone(), &uniforms);
        uniforms.clear();
        self.uniforms = uniforms;
        let mut encoder =
            self.encoder.take().unwrap_or_else(|| self.device.create_command_encoder(&Default::default()));
        let timestamp_writes = self.stopwatch.as_mut().and_then(Stopwatch::time_pass);
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        let commands = self.commands.drain(..).enumerate().chain([(0, Command { binding: counter, workgroups: 1 })]);
        for (index, Command { binding, workgroups }) in commands {
            pass.set_pipeline(&binding.pipeline);
            pass.set_bind_group(0, &binding.group, &[(index * UNIFORM_STRIDE) as u32]);
            pass.dispatch_workgroups(
                workgroups.min(GROUPS_PER_ROW) as u32,
                workgroups.div_ceil(GROUPS_PER_ROW) as u32,
                1,
            );
        }
        drop(pass);
        self.traffic.dispatches += 1;
        self.submitted = self.submitted.wrapping_add(1);
        encoder
    }

    fn fail(&self, cause: impl std::fmt::Display) {
        self.failure.get_or_init(|| format!("the GPU stopped answering: {cause}"));
    }

    fn submit(&mut self, encoder: wgpu::CommandEncoder) {
        let submit = || {
            self.belt.finish();
            self.queue.submit([encoder.finish()]);
            self.belt.recall();
        };
        if let Err(cause) = guarded(submit) {
            self.fail(cause);
        }
    }

    fn submit_all(&mut self) {
        let encoder = self.encode();
        self.submit(encoder);
    }

    fn flush(&mut self) {
        if self.failure.get().is_none() && !self.commands.is_empty() {
            self.submit_all();
        }
    }

    fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |message| Err(Error::system(message)))
    }

    /// The first bytes of the staging buffer, once the device is done.
    fn fetch(&mut self, bytes: u64) -> Result<Vec<u8>> {
        self.check()?;
        self.staging.map_async(wgpu::MapMode::Read, ..bytes, |_| {});
        let started = Instant::now();
        let wait =
            || self.device.poll(wgpu::PollType::wait_indefinitely()).map(drop).map_err(|cause| cause.to_string());
        guarded(wait).flatten().unwrap_or_else(|cause| self.fail(cause));
        self.traffic.waiting_seconds += started.elapsed().as_secs_f64();
        self.check()?;
        let view = self.staging.get_mapped_range(..bytes);
        let fetched = view.map_err(|cause| Error::system(format!("cannot read from the GPU: {cause}")))?.to_vec();
        self.staging.unmap();
        Ok(fetched)
    }

    /// One read-back of the first bytes of each buffer, end to end.
    pub fn read(&mut self, copies: &[(&wgpu::Buffer, u64)]) -> Result<Vec<f32>> {
        self.check()?;
        let bytes: u64 = copies.iter().map(|copy| copy.1).sum();
        let room = bytes + COUNT_BYTES + Stopwatch::MOST_BYTES;
        if room > self.staging.size() {
            self.traffic.objects_created += 1;
            self.staging = create_buffer(&self.device, room, READABLE);
        }
        (self.traffic.readbacks, self.batch) = (self.traffic.readbacks + 1, FIRST_BATCH);
        self.traffic.bytes_read += bytes;
        let (mut encoder, mut offset) = (self.encode(), 0);
        let times = self.stopwatch.as_ref().map(|stopwatch| stopwatch.resolve(&mut encoder));
        for (buffer, bytes) in copies.iter().copied().chain([(&self.finished.buffer, COUNT_BYTES)]).chain(times) {
            encoder.copy_buffer_to_buffer(buffer, 0, &self.staging, offset, bytes);
            offset += bytes;
        }
        self.submit(encoder);
        let fetched = self.fetch(offset)?;
        let (values, rest) = fetched.split_at(bytes as usize);
        let (count, times) = rest.split_at(COUNT_BYTES as usize);
        if count != self.submitted.to_ne_bytes() {
            self.fail("its driver dropped some of the work, as it may after a time-out");
        }
        self.stopwatch.iter_mut().for_each(|stopwatch| stopwatch.charge(times));
        self.check().map(|()| bytemuck::pod_collect_to_vec(values))
    }

    /// The first call switches the timestamp queries on, where the adapter has them.
    pub fn charge_to(&mut self, account: usize) {
        if self.stopwatch.as_ref().is_none_or(|stopwatch| stopwatch.account != account) {
            self.flush();
            self.stopwatch = self.stopwatch.take().or_else(|| Stopwatch::new(&self.device, &self.queue));
            self.stopwatch.iter_mut().for_each(|stopwatch| stopwatch.account = account);
        }
    }

    pub fn seconds_of(&self, account: usize) -> f64 {
        self.stopwatch.as_ref().and_then(|stopwatch| stopwatch.seconds.get(account)).copied().unwrap_or(0.0)
    }
}
