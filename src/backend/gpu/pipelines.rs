//! Pipelines and bind groups, each made once.

use super::shaders::{Shader, Uniform};
use std::collections::HashMap;

/// A storage buffer, and the number by which caches know it.
#[derive(Clone)]
pub struct Storage {
    pub id: u64,
    pub buffer: wgpu::Buffer,
}

#[derive(Clone)]
pub struct Binding {
    pub pipeline: wgpu::ComputePipeline,
    pub group: wgpu::BindGroup,
}

struct Pipeline {
    pipeline: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    groups: HashMap<Vec<u64>, wgpu::BindGroup>,
}

#[derive(Default)]
pub struct Pipelines {
    by_name: HashMap<&'static str, Pipeline>,
    pub created: u64,
}

fn compile(device: &wgpu::Device, shader: Shader) -> Pipeline {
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
    let layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label, entries: &entries });
    let descriptor = wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(shader.source().into()) };
    // SAFETY: every loop in the shaders ends, and `Kernel::launch` checks the buffers against the indices.
    let module = unsafe { device.create_shader_module_trusted(descriptor, wgpu::ShaderRuntimeChecks::unchecked()) };
    let layouts = wgpu::PipelineLayoutDescriptor { label, bind_group_layouts: &[Some(&layout)], immediate_size: 0 };
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&device.create_pipeline_layout(&layouts)),
        module: &module,
        entry_point: Some("main"),
        compilation_options: Default::default(),
        cache: None,
    });
    Pipeline { pipeline, layout, groups: HashMap::new() }
}

impl Pipelines {
    /// Drops the bind groups that hold a buffer.
    pub fn forget(&mut self, id: u64) {
        self.by_name.values_mut().for_each(|pipeline| pipeline.groups.retain(|ids, _| !ids.contains(&id)));
    }

    pub fn bind(
        &mut self,
        device: &wgpu::Device,
        shader: Shader,
        uniforms: &wgpu::Buffer,
        storage: &[Storage],
    ) -> Binding {
        let pipeline = self.by_name.entry(shader.name()).or_insert_with(|| {
            self.created += 1;
            compile(device, shader)
        });
        let group = pipeline.groups.entry(storage.iter().map(|storage| storage.id).collect()).or_insert_with(|| {
            self.created += 1;
            let size = wgpu::BufferSize::new(size_of::<Uniform>() as u64);
            let resources = [wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: uniforms, offset: 0, size })]
                .into_iter()
                .chain(storage.iter().map(|storage| storage.buffer.as_entire_binding()));
            let entries: Vec<_> =
                (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
            device.create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &pipeline.layout,
                entries: &entries,
            })
        });
        Binding { pipeline: pipeline.pipeline.clone(), group: group.clone() }
    }
}
