//! Fuses stages into dispatches, submits those in batches, and reads results back.

use super::fusion::{Fusion, MOST_WORDS, Stage};
use super::inbox::{Addressee, Inbox};
use super::pipelines::{Binding, Pipelines};
use super::recipe::GROUPS_PER_ROW;
use super::stopwatch::{Label, Stopwatch};
use super::storage::{Storage, Storages};
use crate::backend::Traffic;
use crate::backend::reading::Ticket;
use crate::base::error::{Error, Result};
use crate::base::guard::guarded;
use std::sync::{Arc, OnceLock};
use std::time::Instant;
use wgpu::Features;

/// Dispatches per submission. After a read-back the device stands idle, so the first batch is small.
const BATCHES: [usize; 3] = [24, 96, 256];
/// Windows resets a GPU after 2 s in one submission. So a batch also ends once it would take this long on a very slow one.
const LONGEST_BATCH: f64 = 0.25;
/// Uploads up to this size go through buffers that are used again.
const BELT_BYTES: usize = 1 << 20;
/// Larger ones are staged in new buffers. The host waits for them once they hold this much.
const MOST_STAGED: usize = 128 << 20;
/// The most storage buffers of a fused shader. Metal binds 31 in all.
const MOST_BUFFERS: u32 = 24;
/// Receipts count up to this prime, and begin again.
const RECEIPTS: u32 = 4093;

/// On a GPU of 10 GB/s and 50 GFLOP/s, in which a statement that waits for the one before takes 100 ns.
fn worst_seconds(fusion: &Fusion) -> f64 {
    fusion.bytes() as f64 / 1e10 + fusion.operations as f64 / 5e10 + fusion.work.chain as f64 * 1e-7
}

/// The first bytes of a buffer, on their way to a place in the inbox.
struct Download {
    source: Storage,
    bytes: u64,
    place: u64,
}

enum Command {
    Dispatch { binding: Binding, words: Vec<u32>, workgroups: usize, label: Label },
    Upload(Storage, Vec<u8>),
    Download(Download),
}

pub struct Queue {
    /// The stages that later ones may still join.
    open: Fusion,
    /// They are put off until their source is written again, or the host waits.
    wanted: Vec<Download>,
    commands: Vec<Command>,
    /// Of the commands.
    dispatches: usize,
    seconds: f64,
    /// Since the host last waited.
    batches: usize,
    staged: usize,
    pub pipelines: Pipelines,
    storages: Storages,
    belt: wgpu::util::StagingBelt,
    inbox: Inbox,
    /// Holds each receipt's number at that place.
    receipts: Storage,
    pub stopwatch: Option<Stopwatch>,
    account: usize,
    traffic: Traffic,
    /// The first thing that went wrong. Nothing is submitted after it.
    failure: Arc<OnceLock<String>>,
    largest_buffer: u64,
    most_buffers: usize,
    /// A software adapter needs the cores that the host would spin on.
    is_hardware: bool,
    queue: wgpu::Queue,
    device: wgpu::Device,
}

impl Queue {
    /// `unused` are features to do without.
    pub fn new(adapter: &wgpu::Adapter, unused: Features) -> Result<Self> {
        let helpful = Features::SUBGROUP
            | Features::PIPELINE_CACHE
            | Features::TIMESTAMP_QUERY
            | Features::TIMESTAMP_QUERY_INSIDE_PASSES;
        let descriptor = wgpu::DeviceDescriptor {
            required_limits: adapter.limits(),
            required_features: Features::IMMEDIATES | (adapter.features() & helpful).difference(unused),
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
        let mut storages = Storages::default();
        let receipts = storages.create(&device, 4 * u64::from(RECEIPTS));
        queue.write_buffer(receipts.buffer(), 0, bytemuck::cast_slice(&Vec::from_iter(1..=RECEIPTS)));
        Ok(Self {
            open: Fusion::default(),
            wanted: Vec::new(),
            commands: Vec::new(),
            dispatches: 0,
            seconds: 0.0,
            batches: 0,
            staged: 0,
            pipelines: Pipelines::new(&device),
            storages,
            belt: wgpu::util::StagingBelt::new(device.clone(), BELT_BYTES as u64),
            inbox: Inbox::new(&device, 0),
            receipts,
            stopwatch: None,
            account: 0,
            traffic: Traffic::default(),
            failure,
            largest_buffer: super::adapter::largest_buffer(adapter),
            most_buffers: MOST_BUFFERS.min(adapter.limits().max_storage_buffers_per_shader_stage) as usize,
            is_hardware: super::adapter::is_hardware(adapter),
            queue,
            device,
        })
    }

    #[cfg(test)]
    pub fn lose_device(&self) {
        self.device.destroy();
    }

    /// As if the driver had aborted a submission without a word.
    #[cfg(test)]
    pub fn drop_submission(&mut self) {
        self.close();
        self.encode().unwrap();
    }

    pub fn traffic(&self) -> Traffic {
        Traffic { buffers: self.storages.created, pipelines: self.pipelines.count() as u64, ..self.traffic }
    }

    fn has_failed(&self) -> bool {
        self.failure.get().is_some()
    }

    fn fail(&self, cause: impl std::fmt::Display) {
        self.failure.get_or_init(|| format!("the GPU stopped answering: {cause}"));
    }

    pub fn storage(&mut self, bytes: usize) -> Storage {
        let mut size = bytes.max(16).next_multiple_of(16) as u64;
        if size > self.largest_buffer {
            let (needed, limit) = (size >> 20, self.largest_buffer >> 20);
            self.failure.get_or_init(|| {
                format!("an array needs {needed} MiB, and this GPU binds at most {limit} MiB; use a coarser mesh or --backend cpu")
            });
            size = 16;
        }
        self.pipelines.forget(&self.storages.take_dropped());
        self.storages.create(&self.device, size)
    }

    pub fn indices(&mut self, indices: &[u32]) -> Storage {
        let storage = self.storage(size_of_val(indices));
        self.write(&storage, bytemuck::cast_slice(indices));
        storage
    }

    fn is_wanted(&self, storage: &Storage) -> bool {
        self.wanted.iter().any(|download| download.source.id() == storage.id())
    }

    fn download_wanted(&mut self) {
        self.close();
        self.commands.extend(self.wanted.drain(..).map(Command::Download));
    }

    pub fn write(&mut self, storage: &Storage, bytes: &[u8]) {
        if self.has_failed() || bytes.is_empty() {
            return;
        } else if self.is_wanted(storage) {
            self.download_wanted();
        } else if self.open.precedes(storage, true) {
            self.close();
        }
        self.traffic.bytes_written += bytes.len() as u64;
        if bytes.len() <= BELT_BYTES {
            self.commands.push(Command::Upload(storage.clone(), bytes.to_vec()));
        } else {
            // The queue's own writes come before the next submission, so earlier commands must be on their way.
            if !self.commands.is_empty() {
                self.submit();
            }
            self.queue.write_buffer(storage.buffer(), 0, bytes);
        }
        self.staged += bytes.len();
        self.keep_pace();
    }

    /// A long stage goes ahead of the open ones if it can, so that those may be joined by what follows it.
    pub fn push(&mut self, stage: Stage) {
        debug_assert!(stage.words.len() == stage.program.words.len() && stage.words.len() < MOST_WORDS);
        self.keep_pace();
        if self.has_failed() {
            return;
        } else if stage.uses().any(|(binding, bound)| binding.is_written && self.is_wanted(&bound.storage)) {
            self.download_wanted();
        }
        if stage.program.is_short {
            if !self.open.admits(&stage, self.most_buffers) {
                self.close();
            }
            return self.open.add(stage);
        } else if stage.uses().any(|(binding, bound)| self.open.precedes(&bound.storage, binding.is_written)) {
            self.close();
        }
        let mut alone = Fusion::default();
        alone.add(stage);
        self.dispatch(alone);
    }

    pub fn close(&mut self) {
        if !self.open.is_empty() {
            let fusion = std::mem::take(&mut self.open);
            self.dispatch(fusion);
        }
    }

    fn dispatch(&mut self, fusion: Fusion) {
        let (work, bytes, seconds) = (fusion.work, fusion.bytes(), worst_seconds(&fusion));
        if self.dispatches > 0 && self.seconds + seconds > LONGEST_BATCH {
            self.submit();
        }
        let (workgroups, words) =
            (work.invocations.div_ceil(fusion.recipe.workgroup_size()), [&[0], &fusion.words[..]].concat());
        let binding = self.pipelines.bind(fusion);
        let label = Label { name: binding.name.clone(), work, bytes, account: self.account };
        self.commands.push(Command::Dispatch { binding, words, workgroups, label });
        (self.dispatches, self.seconds) = (self.dispatches + 1, self.seconds + seconds);
        self.traffic.dispatches += 1;
        self.traffic.bytes_touched += bytes as u64;
        if self.dispatches >= BATCHES[self.batches.min(BATCHES.len() - 1)] {
            self.submit();
        }
    }

    fn encode(&mut self) -> Result<wgpu::CommandEncoder, String> {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut open_pass = None;
        for command in self.commands.drain(..) {
            let is_dispatch = matches!(command, Command::Dispatch { .. });
            if !is_dispatch || self.stopwatch.as_ref().is_some_and(|stopwatch| !stopwatch.works_inside_passes) {
                open_pass = None;
            }
            match command {
                Command::Dispatch { binding, words, workgroups, label } => {
                    let pass = open_pass.get_or_insert_with(|| {
                        let timestamp_writes = self.stopwatch.as_mut().map(Stopwatch::begin_pass);
                        let descriptor = wgpu::ComputePassDescriptor { label: None, timestamp_writes };
                        encoder.begin_compute_pass(&descriptor).forget_lifetime()
                    });
                    let started = Instant::now();
                    let pipeline = (**binding.pipeline).as_ref()?;
                    self.traffic.compiling_seconds += started.elapsed().as_secs_f64();
                    pass.set_pipeline(pipeline);
                    pass.set_bind_group(0, &binding.group, &[]);
                    pass.set_immediates(0, bytemuck::cast_slice(&words));
                    let (across, rows) = (workgroups.min(GROUPS_PER_ROW), workgroups.div_ceil(GROUPS_PER_ROW));
                    pass.dispatch_workgroups(across as u32, rows as u32, 1);
                    if let Some(stopwatch) = &mut self.stopwatch {
                        stopwatch.lap(pass, label);
                    }
                }
                Command::Upload(target, bytes) => {
                    let Some(size) = wgpu::BufferSize::new(bytes.len() as u64) else { continue };
                    self.belt.write_buffer(&mut encoder, target.buffer(), 0, size).copy_from_slice(&bytes);
                }
                Command::Download(Download { source, bytes, place }) => {
                    encoder.copy_buffer_to_buffer(source.buffer(), 0, &self.inbox.buffer, place, bytes)
                }
            }
        }
        drop(open_pass);
        if let Some(stopwatch) = self.stopwatch.as_mut().filter(|_| self.dispatches > 0) {
            let (laps, bytes) = stopwatch.resolve(&mut encoder);
            let place = self.inbox.reserve(bytes, Addressee::Stopwatch(laps));
            encoder.copy_buffer_to_buffer(&stopwatch.resolved, 0, &self.inbox.buffer, place, bytes);
        }
        let receipt = self.traffic.submissions % u64::from(RECEIPTS);
        let place = self.inbox.reserve(4, Addressee::Receipt(receipt as u32 + 1));
        encoder.copy_buffer_to_buffer(self.receipts.buffer(), 4 * receipt, &self.inbox.buffer, place, 4);
        self.traffic.submissions += 1;
        Ok(encoder)
    }

    fn submit(&mut self) {
        let started = Instant::now();
        let send = || {
            if self.failure.get().is_none() {
                let encoder = self.encode()?;
                self.belt.finish();
                self.queue.submit([encoder.finish()]);
                self.belt.recall();
            }
            Ok::<(), String>(())
        };
        guarded(send).flatten().unwrap_or_else(|cause| self.fail(cause));
        self.commands.clear();
        (self.dispatches, self.seconds, self.batches) = (0, 0.0, self.batches + 1);
        self.traffic.submitting_seconds += started.elapsed().as_secs_f64();
    }

    /// Keeps the host from getting so far ahead that the inbox or the staged uploads outgrow their bounds.
    fn keep_pace(&mut self) {
        if !self.has_failed() && (!self.inbox.has_room(0) || self.staged > MOST_STAGED) {
            self.exchange();
        }
    }

    /// Submits the commands, waits for them, and hands out all that was wanted.
    fn exchange(&mut self) {
        self.download_wanted();
        self.submit();
        let started = Instant::now();
        let wait = || self.inbox.wait(&self.device, self.is_hardware).map_err(|cause| cause.to_string());
        if !self.has_failed() {
            guarded(wait).flatten().unwrap_or_else(|cause| self.fail(cause));
        }
        self.traffic.waiting_seconds += started.elapsed().as_secs_f64();
        if !self.has_failed() {
            self.inbox.deliver(self.stopwatch.as_mut()).unwrap_or_else(|cause| self.fail(cause));
        }
        self.traffic.readbacks += 1;
        (self.batches, self.staged) = (0, 0);
    }

    /// The first bytes of a buffer, as they are at this point.
    pub fn request(&mut self, source: &Storage, bytes: u64, ticket: Ticket) {
        if !self.inbox.has_room(bytes) {
            let needed = self.inbox.end() + bytes;
            self.exchange();
            self.inbox = Inbox::new(&self.device, needed);
        }
        self.traffic.bytes_read += bytes;
        let place = self.inbox.reserve(bytes, Addressee::Reader(ticket));
        self.wanted.push(Download { source: source.clone(), bytes, place });
    }

    pub fn fetch(&mut self) -> Result<()> {
        self.exchange();
        self.failure.get().map_or(Ok(()), |message| Err(Error::system(message)))
    }

    /// The first call switches the timestamp queries on, where the adapter has them.
    pub fn charge_to(&mut self, account: usize) {
        self.stopwatch = self.stopwatch.take().or_else(|| Stopwatch::new(&self.device, &self.queue));
        self.account = account;
    }
}
