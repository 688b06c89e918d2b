//! The CPU back end's storage.

use std::any::Any;

/// Zeroed memory that begins on a cache line.
pub struct Memory {
    pub start: *mut u8,
    _owner: Box<dyn Any>,
}

impl Memory {
    const HUGE_PAGE: usize = 2 << 20;

    pub fn new(bytes: usize) -> Self {
        let aligned = |first: *mut u8, alignment: usize| {
            first.wrapping_add(first.addr().next_multiple_of(alignment) - first.addr())
        };
        // Kernels stream through several large arrays at once, which small pages slow down.
        if let Some(Ok(mut pages)) =
            (bytes >= Self::HUGE_PAGE).then(|| memmap2::MmapMut::map_anon(bytes + Self::HUGE_PAGE))
        {
            #[cfg(target_os = "linux")]
            pages.advise(memmap2::Advice::HugePage).unwrap_or_default();
            // Staggered, so that the arrays of one kernel do not compete for the same cache sets.
            static STAGGER: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
            let offset = STAGGER.fetch_add(1, std::sync::atomic::Ordering::Relaxed) % 32 * 4288;
            return Self { start: aligned(pages.as_mut_ptr(), 64).wrapping_add(offset), _owner: Box::new(pages) };
        }
        let mut words = vec![0u64; bytes.div_ceil(8) + 8];
        Self { start: aligned(words.as_mut_ptr().cast(), 64), _owner: Box::new(words) }
    }
}
