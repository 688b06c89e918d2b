//! Finding and ranking wgpu adapters.

#[cfg(not(target_vendor = "apple"))]
use super::vulkan;
use crate::base::error::{Error, Result};

#[cfg(target_vendor = "apple")]
mod vulkan {
    pub fn largest_local_heap(_: &wgpu::Adapter) -> Option<u64> {
        None
    }

    pub fn uuid(_: &wgpu::Adapter) -> Option<String> {
        None
    }

    pub fn why_none() -> String {
        "Metal offers no device".into()
    }
}

/// The most storage buffers that one stage binds.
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
    vulkan::largest_local_heap(adapter).filter(|_| adapter.get_info().device_type == wgpu::DeviceType::DiscreteGpu)
}

fn usable(adapter: &wgpu::Adapter) -> bool {
    adapter.limits().max_storage_buffers_per_shader_stage >= STORAGE_BUFFERS
        && adapter.features().contains(wgpu::Features::IMMEDIATES)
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

/// Whether a list gives a job the card of this number, among cards with these UUIDs. Names that match none of them, as
/// AMD's do not, give all the cards if there are no others, and else none.
fn is_granted(list: &str, number: usize, uuids: &[Option<String>]) -> bool {
    let entries = || list.split(',').map(str::trim);
    let names: Vec<String> =
        entries().filter_map(|entry| Some(entry.strip_prefix("GPU-")?.replace('-', "").to_lowercase())).collect();
    let is_named = |uuid: &Option<String>| uuid.iter().any(|uuid| names.iter().any(|name| uuid.starts_with(name)));
    entries().any(|entry| entry.parse() == Ok(number))
        || is_named(&uuids[number])
        || names.len() >= uuids.len() && !uuids.iter().any(is_named)
}

/// An adapter, and its number among those of its maker and interface, in the order of their buses where those are known.
struct Card {
    adapter: wgpu::Adapter,
    number: usize,
    /// The variable that rules it out.
    excluded_by: Option<&'static str>,
}

fn enumerate(backend: wgpu::Backends) -> Vec<wgpu::Adapter> {
    let usual = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        backends: usual.backends & backend,
        flags: wgpu::InstanceFlags::empty().with_env(),
        // Past its budget DirectX 12 would page to the host's memory, and crawl. Vulkan refuses by itself, and there
        // wgpu would hold uploads to the small heap of a card without resizable BAR.
        memory_budget_thresholds: wgpu::MemoryBudgetThresholds {
            for_resource_creation: (backend == wgpu::Backends::DX12).then_some(100),
            for_device_loss: None,
        },
        ..usual
    });
    pollster::block_on(instance.enumerate_adapters(backend))
}

/// Best first.
fn cards() -> Vec<Card> {
    const NAME: &str = "WGPU_ADAPTER_NAME";
    let mut cards = Vec::new();
    for backend in [wgpu::Backends::VULKAN, wgpu::Backends::METAL, wgpu::Backends::DX12] {
        let mut adapters = enumerate(backend);
        adapters.sort_by_key(|adapter| (adapter.get_info().vendor, adapter.get_info().device_pci_bus_id));
        for alike in adapters.chunk_by(|a, b| a.get_info().vendor == b.get_info().vendor) {
            let uuids: Vec<_> = alike.iter().map(vulkan::uuid).collect();
            let grant = GRANTS.iter().find(|grant| grant.0 == alike[0].get_info().vendor).map(|grant| grant.1);
            for (number, adapter) in alike.iter().enumerate() {
                let is_other = |wanted: String| !name(adapter).to_lowercase().contains(&wanted.to_lowercase());
                let is_withheld = |list: String| !is_granted(&list, number, &uuids);
                let excluded_by = (std::env::var(NAME).is_ok_and(is_other).then_some(NAME))
                    .or(grant.filter(|variable| std::env::var(variable).is_ok_and(is_withheld)));
                cards.push(Card { adapter: adapter.clone(), number, excluded_by });
            }
        }
    }
    cards.sort_by_key(|card| rank(&card.adapter));
    cards
}

/// Those that [`GRANTS`], `WGPU_BACKEND` and `WGPU_ADAPTER_NAME` leave.
fn ranked() -> Vec<Card> {
    cards().into_iter().filter(|card| card.excluded_by.is_none()).collect()
}

/// Why no adapter serves, or none that is hardware.
fn hindrance(needs_hardware: bool) -> Option<String> {
    let cards = cards();
    let Some(Card { adapter, excluded_by, .. }) =
        cards.iter().find(|card| !needs_hardware || is_hardware(&card.adapter))
    else {
        let chosen = std::env::var("WGPU_BACKEND").map(|backend| format!("WGPU_BACKEND allows only `{backend}`"));
        return cards.is_empty().then(|| chosen.unwrap_or_else(|_| vulkan::why_none()));
    };
    Some(match excluded_by {
        Some(variable) => {
            format!("{variable}={} leaves out {}", std::env::var(variable).unwrap_or_default(), name(adapter))
        }
        None => format!("{} lacks immediates, or {STORAGE_BUFFERS} storage buffers per shader", name(adapter)),
    })
}

/// Why there is no usable adapter.
pub fn why_none() -> String {
    hindrance(false).unwrap_or_default()
}

/// All adapters, best first.
pub fn adapters() -> Vec<AdapterSummary> {
    let summary = |Card { adapter, .. }: &Card| AdapterSummary {
        name: name(adapter),
        kind: KINDS[rank(adapter)].1,
        largest_buffer: largest_buffer(adapter),
        usable: usable(adapter),
    };
    ranked().iter().map(summary).collect()
}

/// Numbers one of the [`peers`], from 0.
const CHOICE: &str = "TUNICA_GPU";

pub(super) fn is_hardware(adapter: &wgpu::Adapter) -> bool {
    adapter.get_info().device_type != wgpu::DeviceType::Cpu
}

/// The best usable adapter, and the others of its kind. One card may show under several interfaces, so only one counts.
fn peers(mut cards: Vec<Card>, needs_hardware: bool) -> Vec<Card> {
    cards.retain(|card| usable(&card.adapter) && (!needs_hardware || is_hardware(&card.adapter)));
    let sort = |card: &Card| (rank(&card.adapter), card.adapter.get_info().backend);
    let best = cards.first().map(sort);
    cards.retain(|card| Some(sort(card)) == best);
    cards
}

/// For each GPU that `TUNICA_GPU` can number, what tells it from the others on this machine.
pub fn identities(needs_hardware: bool) -> Vec<String> {
    let identity = |card: &Card| format!("{:x} {}", card.adapter.get_info().vendor, card.number);
    peers(ranked(), needs_hardware).iter().map(identity).collect()
}

/// `None` if there is no usable one.
fn chosen(needs_hardware: bool) -> Option<Result<wgpu::Adapter>> {
    let (peers, word) = (peers(ranked(), needs_hardware), std::env::var(CHOICE).unwrap_or("0".into()));
    let last = peers.len().checked_sub(1)?;
    let adapter = word.trim().parse().ok().and_then(|number: usize| Some(peers.get(number)?.adapter.clone()));
    Some(adapter.ok_or_else(|| Error::input(format!("{CHOICE} is `{word}`, and must be a number from 0 to {last}"))))
}

pub(super) fn best() -> Result<wgpu::Adapter> {
    chosen(false).unwrap_or_else(|| {
        Err(Error::system(format!(
            "no Vulkan, Metal or DirectX 12 adapter was found: {}. Mend that, or use --backend cpu",
            why_none()
        )))
    })
}

pub(super) fn best_hardware() -> Result<wgpu::Adapter> {
    chosen(true).unwrap_or_else(|| {
        let cause = hindrance(true).map_or(String::new(), |cause| format!(": {cause}"));
        Err(Error::system(format!("no hardware GPU found{cause}")))
    })
}

#[cfg(test)]
mod tests {
    #[test]
    #[cfg(target_os = "linux")]
    fn vulkan_tells_the_size_of_its_memory_and_a_uuid() {
        if crate::testing::gpu().is_some() {
            let adapter = super::best().unwrap();
            assert!(super::vulkan::largest_local_heap(&adapter).is_some_and(|bytes| bytes >= 1 << 27));
            assert!(super::vulkan::uuid(&adapter).is_some_and(|uuid| uuid.contains(|digit| digit != '0')));
        }
    }

    #[test]
    fn a_job_keeps_to_the_cards_that_it_was_given() {
        let uuids = ["0a1b2c3d4e5f", "77aa2c3d4e5f", "77bb2c3d4e5f"].map(|uuid| Some(uuid.to_string()));
        let of = |list| Vec::from_iter((0..3).filter(|&number| super::is_granted(list, number, &uuids)));
        assert_eq!(of("2, 0"), [0, 2]);
        assert_eq!([of("GPU-77AA2c3d-4e5f"), of("GPU-77b,0")], [vec![1], vec![0, 2]]);
        assert!(["", "-1", "NoDevFiles", "7", "GPU-1a2b"].into_iter().all(|list| of(list).is_empty()));
        assert_eq!([of("GPU-a,GPU-b,GPU-c").len(), of("GPU-a,GPU-b,GPU-0a").len()], [3, 1]);
    }
}
