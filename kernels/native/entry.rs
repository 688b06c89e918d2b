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

/// The sets of SIMD instructions that kernels are compiled for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Instructions {
    /// Those of this processor, the widest last.
    pub fn available() -> Vec<Self> {
        let all = [
            (Self::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Self::Avx2, crate::avx::available()),
            #[cfg(target_arch = "x86_64")]
            (Self::Avx512, crate::avx512::available()),
        ];
        all.into_iter().filter_map(|(set, is_there)| is_there.then_some(set)).collect()
    }

    /// Of a register.
    pub fn bytes(self) -> usize {
        16 << self as usize
    }

    pub fn name(self) -> &'static str {
        ["128-bit SIMD", "AVX2", "AVX-512"][self as usize]
    }
}

/// A kernel's machine code, as `[f32, f64]` for each of the [`Instructions`].
pub type Native = &'static [[Entry; 2]];

/// Instantiates a generated kernel for each kind of [`crate::lanes::Lanes`].
macro_rules! native {
    ($body:ident) => {
        &[
            native!($body, portable, wide::f32x4, wide::f64x2,),
            #[cfg(target_arch = "x86_64")]
            native!($body, avx2, std::arch::x86_64::__m256, std::arch::x86_64::__m256d, "avx2,fma"),
            #[cfg(target_arch = "x86_64")]
            native!($body, avx512, std::arch::x86_64::__m512, std::arch::x86_64::__m512d, "avx512f,avx512vl,avx512dq"),
        ]
    };
    ($body:ident, $name:ident, $Single:ty, $Double:ty, $($features:literal)?) => {{
        $(#[target_feature(enable = $features)])?
        unsafe fn $name<V: Lanes>(arguments: &Arguments, tiles: Range<usize>) {
            unsafe { $body::<V>(arguments, tiles) }
        }
        [$name::<$Single>, $name::<$Double>]
    }};
}
pub(super) use native;
