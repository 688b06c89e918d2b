//! Records dispatches as plain commands and submits them in batches. Pipelines and bind groups are made once.

use super::shaders::{GROUPS_PER_ROW, Shader, Uniform, WORKGROUP_SIZE};
use crate::backend::Traffic;
use crate::base::error::{Error, Result};
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};
use wgpu::BufferUsages;

/// Dispatches per submission.
const BATCH: usize = 256;
/// Every adapter accepts dynamic uniform offsets of this alignment.
const UNIFORM_STRIDE: usize = 256;

/// A storage buffer, and the number by which caches know it.
#[derive(Clone)]
pub struct Storage {
    pub id: u64,
    pub buffer: wgpu::Buffer,
}

#[derive(Clone)]
struct Binding {
    pipeline: wgpu::ComputePipeline,
    group: wgpu::BindGroup,
}

struct Pipeline {
    pipeline: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    groups: HashMap<Vec<u64>, wgpu::BindGroup>,
}

struct Command {
    binding: Binding,
    workgroups: usize,
}

struct Timestamps {
    queries: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    readable: wgpu::Buffer,
}

pub struct Queue {
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// The first thing that went wrong. Nothing is submitted after it.
    failure: Arc<OnceLock<String>>,
    largest_buffer: u64,
    pipelines: HashMap<&'static str, Pipeline>,
    commands: Vec<Command>,
    uniforms: Vec<u8>,
    uniform_buffer: wgpu::Buffer,
    staging: wgpu::Buffer,
    timestamps: Option<Timestamps>,
    pub traffic: Traffic,
    pub rehearsing: bool,
}

fn create_buffer(device: &wgpu::Device, size: u64, usage: BufferUsages) -> wgpu::Buffer {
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
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|cause| Error::system(format!("cannot open the GPU: {cause}; --backend cpu runs without it")))?;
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
                (BATCH * UNIFORM_STRIDE) as u64,
                BufferUsages::UNIFORM | BufferUsages::COPY_DST,
            ),
            staging: create_buffer(&device, 1 << 22, READABLE),
            device,
            queue,
            failure,
            largest_buffer,
            pipelines: HashMap::new(),
            commands: Vec::new(),
            uniforms: Vec::new(),
            timestamps: None,
            traffic: Traffic::default(),
            rehearsing: false,
        })
    }

    #[cfg(test)]
    pub fn lose_device(&self) {
        self.device.destroy();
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
        create_buffer(&self.device, size, BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST)
    }

    pub fn write(&mut self, buffer: &wgpu::Buffer, bytes: &[u8]) {
        self.submit(&[]);
        if self.failure.get().is_none() {
            self.traffic.bytes_written += bytes.len() as u64;
            self.queue.write_buffer(buffer, 0, bytes);
        }
    }

    /// Drops the bind groups that hold a buffer.
    pub fn forget(&mut self, id: u64) {
        self.pipelines.values_mut().for_each(|pipeline| pipeline.groups.retain(|ids, _| !ids.contains(&id)));
    }

    fn compile(&self, shader: Shader) -> Pipeline {
        let entry = |binding, ty, has_dynamic_offset| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None },
            count: None,
        };
        let storage = (1..)
            .zip(shader.writes())
            .map(|(slot, written)| entry(slot, wgpu::BufferBindingType::Storage { read_only: !written }, false));
        let entries: Vec<_> = [entry(0, wgpu::BufferBindingType::Uniform, true)].into_iter().chain(storage).collect();
        let label = Some(shader.name());
        let layout =
            self.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
        let descriptor =
            wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(shader.source().into()) };
        // SAFETY: every loop in the shaders ends, and `Kernel::launch` checks the buffers against the indices.
        let module =
            unsafe { self.device.create_shader_module_trusted(descriptor, wgpu::ShaderRuntimeChecks::unchecked()) };
        let layouts = wgpu::PipelineLayoutDescriptor { label, bind_group_layouts: &[Some(&layout)], immediate_size: 0 };
        let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&self.device.create_pipeline_layout(&layouts)),
            module: &module,
            entry_point: Some("main"),
            compilation_options: Default::default(),
            cache: None,
        });
        Pipeline { pipeline, layout, groups: HashMap::new() }
    }

    fn bind(&mut self, shader: Shader, storage: &[Storage]) -> Binding {
        let mut pipeline = self.pipelines.remove(shader.name()).unwrap_or_else(|| {
            self.traffic.objects_created += 1;
            self.compile(shader)
        });
        let group = pipeline.groups.entry(storage.iter().map(|storage| storage.id).collect()).or_insert_with(|| {
            self.traffic.objects_created += 1;
            let uniform = wgpu::BufferBinding {
                buffer: &self.uniform_buffer,
                offset: 0,
                size: wgpu::BufferSize::new(size_of::<Uniform>() as u64),
            };
            let resources = [wgpu::BindingResource::Buffer(uniform)]
                .into_iter()
                .chain(storage.iter().map(|s| s.buffer.as_entire_binding()));
            let entries: Vec<_> =
                (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
            self.device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &pipeline.layout,
                entries: &entries,
            })
        });
        let binding = Binding { pipeline: pipeline.pipeline.clone(), group: group.clone() };
        self.pipelines.insert(shader.name(), pipeline);
        binding
    }

    /// Queues `uniform.count` invocations.
    pub fn dispatch(&mut self, shader: Shader, storage: &[Storage], uniform: Uniform) {
        if self.failure.get().is_some() {
            return;
        }
        let binding = self.bind(shader, storage);
        if self.rehearsing {
            return;
        }
        self.traffic.dispatches += 1;
        self.uniforms.extend(bytemuck::bytes_of(&uniform));
        self.uniforms.resize(self.uniforms.len().next_multiple_of(UNIFORM_STRIDE), 0);
        self.commands.push(Command { binding, workgroups: (uniform.count as usize).div_ceil(WORKGROUP_SIZE) });
        if self.commands.len() == BATCH {
            self.submit(&[]);
        }
    }

    /// Submits the queued dispatches, then copies the given bytes of each buffer to the staging buffer in turn.
    fn submit(&mut self, copies: &[(&wgpu::Buffer, u64)]) {
        let (commands, uniforms) = (std::mem::take(&mut self.commands), std::mem::take(&mut self.uniforms));
        if self.failure.get().is_some() || (commands.is_empty() && copies.is_empty()) {
            return;
        }
        self.queue.write_buffer(&self.uniform_buffer, 0, &uniforms);
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let timestamp_writes = self.timestamps.as_ref().map(|timestamps| wgpu::ComputePassTimestampWrites {
            query_set: &timestamps.queries,
            beginning_of_pass_write_index: Some(0),
            end_of_pass_write_index: Some(1),
        });
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
        for (index, Command { binding, workgroups }) in commands.iter().enumerate() {
            pass.set_pipeline(&binding.pipeline);
            pass.set_bind_group(0, &binding.group, &[(index * UNIFORM_STRIDE) as u32]);
            pass.dispatch_workgroups(
                *workgroups.min(&GROUPS_PER_ROW) as u32,
                workgroups.div_ceil(GROUPS_PER_ROW) as u32,
                1,
            );
        }
        drop(pass);
        let mut offset = 0;
        for &(buffer, bytes) in copies {
            encoder.copy_buffer_to_buffer(buffer, 0, &self.staging, offset, bytes);
            offset += bytes;
        }
        if let Some(timestamps) = &self.timestamps {
            encoder.resolve_query_set(&timestamps.queries, 0..2, &timestamps.resolved, 0);
            encoder.copy_buffer_to_buffer(&timestamps.resolved, 0, &timestamps.readable, 0, 16);
        }
        self.queue.submit([encoder.finish()]);
        if let Some(Ok(ticks)) = self.timestamps.as_ref().map(|timestamps| self.map::<u64>(&timestamps.readable, 16)) {
            self.traffic.device_seconds +=
                1e-9 * ticks[1].saturating_sub(ticks[0]) as f64 * f64::from(self.queue.get_timestamp_period());
        }
    }

    fn check(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |message| Err(Error::system(message)))
    }

    fn wait(&self) {
        if let Err(cause) = self.device.poll(wgpu::PollType::wait_indefinitely()) {
            self.failure.get_or_init(|| format!("the GPU stopped answering: {cause}"));
        }
    }

    fn map<T: bytemuck::Pod>(&self, buffer: &wgpu::Buffer, bytes: u64) -> Result<Vec<T>> {
        self.check()?;
        buffer.map_async(wgpu::MapMode::Read, ..bytes, |_| {});
        self.wait();
        self.check()?;
        let view = buffer
            .get_mapped_range(..bytes)
            .map_err(|cause| Error::system(format!("cannot read from the GPU: {cause}")))?;
        let values = bytemuck::pod_collect_to_vec(&view[..]);
        drop(view);
        buffer.unmap();
        Ok(values)
    }

    /// One read-back of the first bytes of each buffer, end to end.
    pub fn read(&mut self, copies: &[(&wgpu::Buffer, u64)]) -> Result<Vec<f32>> {
        let bytes = copies.iter().map(|copy| copy.1).sum::<u64>().max(4);
        if bytes > self.staging.size() {
            self.traffic.objects_created += 1;
            self.staging = create_buffer(&self.device, bytes, READABLE);
        }
        self.traffic.readbacks += 1;
        self.traffic.bytes_read += bytes;
        self.submit(copies);
        self.map(&self.staging, bytes)
    }

    pub fn settle(&mut self) {
        self.submit(&[]);
        if self.failure.get().is_none() {
            self.wait();
        }
    }

    pub fn start_timing(&mut self) {
        self.settle();
        if self.device.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
            self.timestamps = Some(Timestamps {
                queries: self.device.create_query_set(&wgpu::QuerySetDescriptor {
                    label: None,
                    ty: wgpu::QueryType::Timestamp,
                    count: 2,
                }),
                resolved: create_buffer(&self.device, 16, BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC),
                readable: create_buffer(&self.device, 16, READABLE),
            });
        }
    }
}
