//! Pipelines and bind groups, each made once.

use super::compiler::{Compilation, Compiler};
use super::fusion::Fusion;
use super::recipe::Recipe;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone)]
pub struct Binding {
    pub name: Rc<str>,
    pub pipeline: Arc<Compilation>,
    pub group: wgpu::BindGroup,
}

struct Pipeline {
    name: Rc<str>,
    compilation: Arc<Compilation>,
    layout: wgpu::BindGroupLayout,
    /// By the ids of their buffers.
    groups: HashMap<Vec<u64>, wgpu::BindGroup>,
}

pub struct Pipelines {
    /// Stands before the compiler, which then need not finish what nobody used.
    by_recipe: HashMap<Recipe, Pipeline>,
    compiler: Compiler,
    device: wgpu::Device,
}

impl Pipelines {
    pub fn new(device: &wgpu::Device) -> Self {
        Self { by_recipe: HashMap::new(), compiler: Compiler::new(device), device: device.clone() }
    }

    pub fn count(&self) -> usize {
        self.by_recipe.len()
    }

    /// Drops the bind groups that hold one of the buffers.
    pub fn forget(&mut self, dropped: &[u64]) {
        for pipeline in self.by_recipe.values_mut().take_while(|_| !dropped.is_empty()) {
            pipeline.groups.retain(|ids, _| !ids.iter().any(|id| dropped.contains(id)));
        }
    }

    fn pipeline(&mut self, recipe: Recipe) -> &mut Pipeline {
        self.by_recipe.entry(recipe).or_insert_with_key(|recipe| {
            let entry = |(binding, (_, is_written)): (u32, (_, bool))| wgpu::BindGroupLayoutEntry {
                binding,
                visibility: wgpu::ShaderStages::COMPUTE,
                ty: wgpu::BindingType::Buffer {
                    ty: wgpu::BufferBindingType::Storage { read_only: !is_written },
                    has_dynamic_offset: false,
                    // Spares a check at each dispatch.
                    min_binding_size: wgpu::BufferSize::new(16),
                },
                count: None,
            };
            let entries: Vec<_> = (0..).zip(recipe.buffers()).map(entry).collect();
            let layout = self
                .device
                .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries });
            let compilation = self.compiler.begin(recipe.clone(), layout.clone());
            Pipeline { name: recipe.name().into(), compilation, layout, groups: HashMap::new() }
        })
    }

    /// Begins to compile it.
    pub fn expect(&mut self, recipe: Recipe) {
        self.pipeline(recipe);
    }

    pub fn bind(&mut self, Fusion { recipe, slots, .. }: Fusion) -> Binding {
        let device = self.device.clone();
        let Pipeline { name, compilation, layout, groups } = self.pipeline(recipe);
        let group = groups.entry(slots.iter().map(|slot| slot.storage.id()).collect()).or_insert_with(|| {
            let resources = slots.iter().map(|slot| slot.storage.buffer().as_entire_binding());
            let entries: Vec<_> =
                (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
            device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
        });
        Binding { name: name.clone(), pipeline: compilation.clone(), group: group.clone() }
    }
}
