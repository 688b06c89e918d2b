//! Finding and ranking wgpu adapters.

use crate::base::error::{Error, Result};

use std::collections::BTreeSet;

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

/// The largest heap on a discrete card. Only Vulkan tells it; other GPUs share the host's memory.
pub(super) fn own_memory(adapter: &wgpu::Adapter) -> Option<u64> {
    if adapter.get_info().device_type == wgpu::DeviceType::DiscreteGpu { largest_local_heap(adapter) } else { None }
}

#[cfg(target_vendor = "apple")]
fn largest_local_heap(_: &wgpu::Adapter) -> Option<u64> {
    None
}

#[cfg(not(target_vendor = "apple"))]
fn largest_local_heap(adapter: &wgpu::Adapter) -> Option<u64> {
    const DEVICE_LOCAL: u32 = 1;
    // SAFETY: the handles are only read, while the adapter lives.
    let memory = unsafe {
        let vulkan = adapter.as_hal::<wgpu::hal::api::Vulkan>()?;
        vulkan.shared_instance().raw_instance().get_physical_device_memory_properties(vulkan.raw_physical_device())
    };
    memory
        .memory_heaps_as_slice()
        .iter()
        .filter(|heap| heap.flags.as_raw() & DEVICE_LOCAL != 0)
        .map(|heap| heap.size)
        .max()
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

/// NVIDIA's and AMD's ids, with the variables by which a batch system gives a job its cards. Vulkan ignores those.
const GRANTS: [(u32, &str); 2] = [(0x10de, "CUDA_VISIBLE_DEVICES"), (0x1002, "ROCR_VISIBLE_DEVICES")];

/// The cards that a list numbers, in the order of their buses. Names cannot be matched, so they give all the cards if
/// there are no others, and else none.
fn granted(buses: BTreeSet<String>, list: &str) -> Vec<String> {
    let entries: Vec<&str> = list.split(',').map(str::trim).collect();
    let has_all = entries.iter().filter(|entry| entry.starts_with("GPU-")).count() >= buses.len();
    buses
        .into_iter()
        .enumerate()
        .filter(|(number, _)| has_all || entries.contains(&number.to_string().as_str()))
        .map(|card| card.1)
        .collect()
}

/// Best first. [`GRANTS`], `WGPU_BACKEND` and `WGPU_ADAPTER_NAME` narrow the list.
fn ranked() -> Vec<wgpu::Adapter> {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty().with_env(),
        // Past its budget an allocation fails. DirectX 12 would otherwise page to the host's memory, and crawl.
        memory_budget_thresholds: wgpu::MemoryBudgetThresholds {
            for_resource_creation: Some(100),
            for_device_loss: None,
        },
        ..wgpu::InstanceDescriptor::new_without_display_handle_from_env()
    });
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    if let Ok(wanted) = std::env::var("WGPU_ADAPTER_NAME") {
        adapters.retain(|adapter| name(adapter).to_lowercase().contains(&wanted.to_lowercase()));
    }
    for (vendor, variable) in GRANTS {
        let Ok(list) = std::env::var(variable) else { continue };
        let bus = |adapter: &wgpu::Adapter| {
            Some(adapter.get_info()).filter(|info| info.vendor == vendor).map(|info| info.device_pci_bus_id)
        };
        let given = granted(adapters.iter().filter_map(bus).collect(), &list);
        adapters.retain(|adapter| bus(adapter).is_none_or(|own| given.contains(&own)));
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

/// Numbers one of the [`peers`], from 0.
const CHOICE: &str = "TUNICA_GPU";

fn is_hardware(adapter: &wgpu::Adapter) -> bool {
    adapter.get_info().device_type != wgpu::DeviceType::Cpu
}

/// The best usable adapter, and the others of its kind. One card may show under several interfaces, so only one counts.
fn peers(mut adapters: Vec<wgpu::Adapter>) -> Vec<wgpu::Adapter> {
    adapters.retain(usable);
    let sort = |adapter: &wgpu::Adapter| (rank(adapter), adapter.get_info().backend);
    let best = adapters.first().map(sort);
    adapters.retain(|adapter| Some(sort(adapter)) == best);
    adapters
}

/// For each GPU that `TUNICA_GPU` can number, what tells it from the others on this machine.
pub fn identities(hardware_only: bool) -> Vec<String> {
    let adapters = peers(ranked()).into_iter().filter(|adapter| !hardware_only || is_hardware(adapter));
    let identity = |(number, adapter): (usize, wgpu::Adapter)| {
        Some(adapter.get_info().device_pci_bus_id).filter(|bus| !bus.is_empty()).unwrap_or(number.to_string())
    };
    adapters.enumerate().map(identity).collect()
}

/// `None` if there is no usable one.
fn chosen(adapters: Vec<wgpu::Adapter>) -> Option<Result<wgpu::Adapter>> {
    let (peers, word) = (peers(adapters), std::env::var(CHOICE).unwrap_or("0".into()));
    let last = peers.len().checked_sub(1)?;
    let adapter = word.trim().parse().ok().and_then(|number: usize| peers.get(number).cloned());
    Some(adapter.ok_or_else(|| Error::input(format!("{CHOICE} is `{word}`, and must be a number from 0 to {last}"))))
}

pub(super) fn best() -> Result<wgpu::Adapter> {
    chosen(ranked()).unwrap_or_else(|| {
        Err(Error::system(format!(
            "no Vulkan, Metal or DirectX 12 adapter with {STORAGE_BUFFERS} storage buffers per shader was found; \
             install a graphics driver or use --backend cpu"
        )))
    })
}

pub(super) fn best_hardware() -> Result<wgpu::Adapter> {
    let mut hardware = ranked();
    hardware.retain(is_hardware);
    let cause = hardware.first().map_or("no hardware GPU found".into(), |adapter| {
        format!("{} binds fewer than {STORAGE_BUFFERS} storage buffers per shader", name(adapter))
    });
    chosen(hardware).unwrap_or_else(|| Err(Error::system(cause)))
}

#[cfg(test)]
mod tests {
    #[test]
    #[cfg(target_os = "linux")]
    fn vulkan_tells_the_size_of_its_memory() {
        if crate::testing::gpu().is_some() {
            assert!(super::largest_local_heap(&super::best().unwrap()).is_some_and(|bytes| bytes >= 1 << 27));
        }
    }

    #[test]
    fn a_job_keeps_to_the_cards_that_it_was_given() {
        let of = |list| super::granted(["0000:81:00.0", "0000:01:00.0", "0000:41:00.0"].map(String::from).into(), list);
        assert_eq!(of("2, 0"), ["0000:01:00.0", "0000:81:00.0"]);
        assert!(["", "-1", "NoDevFiles", "7", "GPU-1a2b"].into_iter().all(|list| of(list).is_empty()));
        assert_eq!(of("GPU-a,GPU-b,GPU-c").len(), 3);
    }
}
