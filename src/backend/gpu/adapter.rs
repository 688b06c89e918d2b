//! Finding and ranking wgpu adapters.

use crate::base::error::{Error, Result};

/// The most storage buffers that one of the shaders binds.
pub const STORAGE_BUFFERS: u32 = 13;

/// One line of `tunica devices`.
pub struct AdapterSummary {
    pub name: String,
    pub kind: &'static str,
    pub largest_buffer: u64,
    pub usable: bool,
}

pub(super) fn name(adapter: &wgpu::Adapter) -> String {
    let info = adapter.get_info();
    format!("{} ({:?})", info.name, info.backend)
}

pub(super) fn largest_buffer(adapter: &wgpu::Adapter) -> u64 {
    // Shaders index with 32 bits.
    adapter.limits().max_storage_buffer_binding_size.min(adapter.limits().max_buffer_size).min(u32::MAX.into())
}

fn usable(adapter: &wgpu::Adapter) -> bool {
    adapter.limits().max_storage_buffers_per_shader_stage >= STORAGE_BUFFERS
}

const KINDS: [(wgpu::DeviceType, &str); 5] = [
    (wgpu::DeviceType::DiscreteGpu, "discrete GPU"),
    (wgpu::DeviceType::IntegratedGpu, "integrated GPU"),
    (wgpu::DeviceType::VirtualGpu, "virtual GPU"),
    (wgpu::DeviceType::Other, "unknown kind"),
    (wgpu::DeviceType::Cpu, "software"),
];

fn rank(adapter: &wgpu::Adapter) -> usize {
    KINDS.iter().position(|kind| kind.0 == adapter.get_info().device_type).unwrap_or(3)
}

/// Best first. `WGPU_BACKEND` and `WGPU_ADAPTER_NAME` narrow the list.
fn ranked() -> Vec<wgpu::Adapter> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty().with_env(),
        ..wgpu::InstanceDescriptor::new_without_display_handle_from_env()
    });
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    if let Ok(wanted) = std::env::var("WGPU_ADAPTER_NAME") {
        adapters.retain(|adapter| name(adapter).to_lowercase().contains(&wanted.to_lowercase()));
    }
    adapters.sort_by_key(rank);
    adapters
}

/// All adapters, best first.
pub fn adapters() -> Vec<AdapterSummary> {
    let summary = |adapter: &wgpu::Adapter| AdapterSummary {
        name: name(adapter),
        kind: KINDS[rank(adapter)].1,
        largest_buffer: largest_buffer(adapter),
        usable: usable(adapter),
    };
    ranked().iter().map(summary).collect()
}

pub(super) fn best() -> Result<wgpu::Adapter> {
    ranked().into_iter().find(usable).ok_or_else(|| {
        Error::system(format!(
            "no Vulkan, Metal or DirectX 12 adapter with {STORAGE_BUFFERS} storage buffers per shader was found; \
             install a graphics driver or use --backend cpu"
        ))
    })
}

pub(super) fn best_hardware() -> Result<wgpu::Adapter> {
    let mut hardware = ranked();
    hardware.retain(|adapter| adapter.get_info().device_type != wgpu::DeviceType::Cpu);
    let cause = hardware.first().map_or("no hardware GPU found".into(), |adapter| {
        format!("{} binds fewer than {STORAGE_BUFFERS} storage buffers per shader", name(adapter))
    });
    hardware.into_iter().find(usable).ok_or_else(|| Error::system(cause))
}
