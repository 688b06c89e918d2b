//! The CPU back end's storage.

use std::any::Any;
use std::sync::atomic::{AtomicUsize, Ordering};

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
        if bytes >= Self::HUGE_PAGE {
            // Staggered, so that the arrays of one kernel do not compete for the same cache sets.
            static STAGGER: AtomicUsize = AtomicUsize::new(0);
            let offset = STAGGER.fetch_add(1, Ordering::Relaxed) % 32 * 4288;
            if let Ok(mut pages) = memmap2::MmapMut::map_anon(offset + bytes + Self::HUGE_PAGE) {
                let first = aligned(pages.as_mut_ptr(), Self::HUGE_PAGE);
                // A huge page counts whole, so the last part gets small ones.
                #[cfg(target_os = "linux")]
                {
                    let whole = (offset + bytes) / Self::HUGE_PAGE * Self::HUGE_PAGE;
                    let skipped = first.addr() - pages.as_ptr().addr();
                    pages.advise_range(memmap2::Advice::HugePage, skipped, whole).unwrap_or_default();
                }
                return Self { start: first.wrapping_add(offset), _owner: Box::new(pages) };
            }
        }
        let mut words = vec![0u64; bytes.div_ceil(8) + 8];
        Self { start: aligned(words.as_mut_ptr().cast(), 64), _owner: Box::new(words) }
    }
}
