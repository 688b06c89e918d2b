//! What Vulkan tells, and wgpu does not pass on.

use ash::vk;

fn ask<T>(adapter: &wgpu::Adapter, question: impl FnOnce(&ash::Instance, vk::PhysicalDevice) -> T) -> Option<T> {
    // SAFETY: the handles are only read, while the adapter lives.
    let vulkan = unsafe { adapter.as_hal::<wgpu::hal::api::Vulkan>() }?;
    Some(question(vulkan.shared_instance().raw_instance(), vulkan.raw_physical_device()))
}

pub fn largest_local_heap(adapter: &wgpu::Adapter) -> Option<u64> {
    // SAFETY: the device is the instance's.
    let memory = ask(adapter, |instance, device| unsafe { instance.get_physical_device_memory_properties(device) })?;
    let is_local = |heap: &&vk::MemoryHeap| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL);
    memory.memory_heaps_as_slice().iter().filter(is_local).map(|heap| heap.size).max()
}

/// In hexadecimal digits. NVIDIA's tools name a card by the same.
pub fn uuid(adapter: &wgpu::Adapter) -> Option<String> {
    let mut ids = vk::PhysicalDeviceIDProperties::default();
    // SAFETY: the device is the instance's, and both have Vulkan 1.1.
    ask(adapter, |instance, device| unsafe {
        if instance.get_physical_device_properties(device).api_version >= vk::API_VERSION_1_1 {
            instance.get_physical_device_properties2(
                device,
                &mut vk::PhysicalDeviceProperties2::default().push_next(&mut ids),
            );
        }
    })?;
    Some(format!("{:032x}", u128::from_be_bytes(ids.device_uuid)))
}

/// Why Vulkan offers no adapter.
pub fn why_none() -> String {
    const MORE: &str = "VK_LOADER_DEBUG=error,warn shows more";
    // SAFETY: this is the system's loader, which wgpu has tried too. The instance is destroyed before it is unloaded.
    unsafe {
        let entry = match ash::Entry::load() {
            Ok(entry) => entry,
            Err(cause) => return format!("Vulkan's loader is missing ({cause})"),
        };
        let Ok(instance) = entry.create_instance(&Default::default(), None) else {
            return format!("Vulkan's loader found no driver that it could load ({MORE})");
        };
        let devices = instance.enumerate_physical_devices().unwrap_or_default().len();
        instance.destroy_instance(None);
        match devices {
            0 => format!("Vulkan's drivers found no device ({MORE})"),
            _ => "Vulkan's drivers are too old for wgpu".into(),
        }
    }
}
