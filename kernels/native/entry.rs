//! How the machine code of a kernel is called.

use std::ops::Range;

/// What a generated kernel receives.
#[derive(Clone, Copy)]
pub struct Arguments {
    pub buffers: [*mut u8; 12],
    pub parameters: [f64; 16],
    pub indices: *const u32,
    pub starts: *const u32,
    pub places: *const u16,
    pub count: usize,
}

pub type Entry = unsafe fn(&Arguments, Range<usize>);

/// A kernel's machine code, as `[f32, f64]` for each instruction set.
pub struct Native {
    pub portable: [Entry; 2],
    #[cfg(target_arch = "x86_64")]
    pub avx: [Entry; 2],
}

/// Instantiates a generated kernel for each kind of [`crate::lanes::Lanes`].
macro_rules! native {
    ($body:ident) => {{
        unsafe fn single(arguments: &Arguments, tiles: Range<usize>) {
            unsafe { $body::<wide::f32x4>(arguments, tiles) }
        }
        unsafe fn double(arguments: &Arguments, tiles: Range<usize>) {
            unsafe { $body::<wide::f64x2>(arguments, tiles) }
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,fma")]
        unsafe fn avx_single(arguments: &Arguments, tiles: Range<usize>) {
            unsafe { $body::<std::arch::x86_64::__m256>(arguments, tiles) }
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,fma")]
        unsafe fn avx_double(arguments: &Arguments, tiles: Range<usize>) {
            unsafe { $body::<std::arch::x86_64::__m256d>(arguments, tiles) }
        }
        Native {
            portable: [single, double],
            #[cfg(target_arch = "x86_64")]
            avx: [avx_single, avx_double],
        }
    }};
}
pub(super) use native;
