//! SIMD vectors as the generated kernels see them, with one item in each lane, and their portable form.

use std::ops::{Add, AddAssign, Mul};

/// `f32` or `f64`.
pub trait Scalar:
    Copy + Default + PartialEq + Add<Output = Self> + AddAssign + Mul<Output = Self> + Into<f64> + 'static
{
    fn from_f64(value: f64) -> Self;
}

impl Scalar for f32 {
    fn from_f64(value: f64) -> Self {
        value as f32
    }
}

impl Scalar for f64 {
    fn from_f64(value: f64) -> Self {
        value
    }
}

/// # Safety
/// Every method needs the processor to have the type's instructions, and its pointers to be valid for all lanes.
/// `nodes` points to one index per lane; only the first `active` lanes are written through it.
#[allow(unsafe_op_in_unsafe_fn, clippy::missing_safety_doc, reason = "the trait states one contract for all methods")]
pub trait Lanes: Copy {
    type Scalar: Scalar;
    const COUNT: usize;

    unsafe fn splat(value: f64) -> Self;
    unsafe fn add(a: Self, b: Self) -> Self;
    unsafe fn subtract(a: Self, b: Self) -> Self;
    unsafe fn multiply(a: Self, b: Self) -> Self;
    unsafe fn divide(a: Self, b: Self) -> Self;
    /// `a b + c`
    unsafe fn multiply_add(a: Self, b: Self, c: Self) -> Self;
    /// `a b − c`
    unsafe fn multiply_subtract(a: Self, b: Self, c: Self) -> Self;
    /// `c − a b`
    unsafe fn negated_multiply_add(a: Self, b: Self, c: Self) -> Self;
    unsafe fn sqrt(a: Self) -> Self;
    unsafe fn exp(a: Self) -> Self;
    unsafe fn ln(a: Self) -> Self;
    unsafe fn min(a: Self, b: Self) -> Self;
    unsafe fn max(a: Self, b: Self) -> Self;
    unsafe fn if_less(a: Self, b: Self, then: Self, otherwise: Self) -> Self;
    unsafe fn gather(field: *const Self::Scalar, nodes: *const u32) -> Self;
    unsafe fn gather_vector(field: *const Self::Scalar, nodes: *const u32) -> [Self; 3];

    #[inline(always)]
    unsafe fn negate(a: Self) -> Self {
        Self::multiply(a, Self::splat(-1.0))
    }

    /// Applies `function` to each pair of lanes, in f32. The compiler makes SIMD of it.
    #[inline(always)]
    unsafe fn each(a: Self, b: Self, function: impl Fn(f32, f32) -> f32) -> Self {
        let mut result = a;
        for lane in 0..Self::COUNT {
            let value = function(Self::lane(&a, lane).into() as f32, Self::lane(&b, lane).into() as f32);
            *(&raw mut result).cast::<Self::Scalar>().add(lane) = Self::Scalar::from_f64(value.into());
        }
        result
    }

    #[inline(always)]
    unsafe fn upper_half(a: Self) -> Self {
        Self::each(a, a, |word, _| (word.to_bits() >> 16) as i32 as f32)
    }

    #[inline(always)]
    unsafe fn lower_half(a: Self) -> Self {
        Self::each(a, a, |word, _| (word.to_bits() & 0xffff) as i32 as f32)
    }

    #[inline(always)]
    unsafe fn from_halves(upper: Self, lower: Self) -> Self {
        // Above 2²³ the last bits of an f32 count in ones.
        let whole = |half: f32| (half + 8_388_608.0).to_bits() & 0xffff;
        Self::each(upper, lower, |upper, lower| f32::from_bits(whole(upper) << 16 | whole(lower)))
    }

    #[inline(always)]
    unsafe fn load(source: *const Self::Scalar) -> Self {
        source.cast::<Self>().read_unaligned()
    }

    #[inline(always)]
    unsafe fn store(target: *mut Self::Scalar, value: Self) {
        target.cast::<Self>().write_unaligned(value);
    }

    /// Asks for the memory that a later tile will need. The place need not exist.
    #[inline(always)]
    unsafe fn prefetch(_place: *const Self::Scalar) {
        #[cfg(target_arch = "x86_64")]
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_place.cast());
    }

    #[inline(always)]
    unsafe fn broadcast(source: *const Self::Scalar) -> Self {
        Self::splat((*source).into())
    }

    #[inline(always)]
    unsafe fn lane(value: &Self, lane: usize) -> Self::Scalar {
        *std::ptr::from_ref(value).cast::<Self::Scalar>().add(lane)
    }

    #[inline(always)]
    unsafe fn load_vector(source: *const Self::Scalar) -> [Self; 3] {
        Self::gather_vector(source, CONSECUTIVE.as_ptr())
    }

    #[inline(always)]
    unsafe fn store_vector(target: *mut Self::Scalar, value: [Self; 3]) {
        Self::put_vector(target, CONSECUTIVE.as_ptr(), Self::COUNT, value);
    }

    #[inline]
    unsafe fn put(field: *mut Self::Scalar, nodes: *const u32, active: usize, value: Self) {
        for lane in 0..active {
            *field.add(*nodes.add(lane) as usize) = Self::lane(&value, lane);
        }
    }

    #[inline]
    unsafe fn scatter(field: *mut Self::Scalar, nodes: *const u32, active: usize, value: Self) {
        for lane in 0..active {
            *field.add(*nodes.add(lane) as usize) += Self::lane(&value, lane);
        }
    }

    #[inline]
    unsafe fn put_vector(field: *mut Self::Scalar, nodes: *const u32, active: usize, value: [Self; 3]) {
        for lane in 0..active {
            let node = field.add(4 * *nodes.add(lane) as usize);
            (0..3).for_each(|k| *node.add(k) = Self::lane(&value[k], lane));
        }
    }

    #[inline(never)]
    unsafe fn scatter_vector(field: *mut Self::Scalar, nodes: *const u32, active: usize, value: [Self; 3]) {
        for lane in 0..active {
            let node = field.add(4 * *nodes.add(lane) as usize);
            (0..3).for_each(|k| *node.add(k) += Self::lane(&value[k], lane));
        }
    }

    /// Adds to matrix entries, which must exist. No other thread may touch any row of their tiles meanwhile.
    #[inline(never)]
    unsafe fn assemble<const WIDTH: usize>(entries: Entries<Self::Scalar>, active: usize, values: &[Self; WIDTH]) {
        (0..active).for_each(|lane| entries.add_lane(lane, values));
    }
}

const CONSECUTIVE: [u32; 8] = [0, 1, 2, 3, 4, 5, 6, 7];

/// Four indices, by plain loads. The compiler would otherwise pick them out of a SIMD register, which is slower.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) unsafe fn indices(nodes: *const u32) -> [usize; 4] {
    // SAFETY: a tile's indices begin on a multiple of 16 bytes.
    let [first, second] = [0, 1].map(|pair| unsafe { nodes.cast::<u64>().add(pair).read_volatile() } as usize);
    [first & 0xffff_ffff, first >> 32, second & 0xffff_ffff, second >> 32]
}

/// One entry of a sparse matrix for each lane: the one at `places[lane]` in row `rows[lane]`.
#[derive(Clone, Copy)]
pub struct Entries<T> {
    pub matrix: *mut T,
    pub starts: *const u32,
    pub rows: *const u32,
    pub places: *const u16,
}

#[allow(unsafe_op_in_unsafe_fn, reason = "`Lanes` states the contract")]
impl<T: Scalar> Entries<T> {
    /// The `[WIDTH][lane]` numbers that a tile of rows has at one place.
    #[inline(always)]
    pub(super) unsafe fn block<V: Lanes, const WIDTH: usize>(self, tile: usize, place: u16) -> *mut T {
        self.matrix.add((*self.starts.add(tile) as usize + usize::from(place)) * WIDTH * V::COUNT)
    }

    #[inline(always)]
    pub(super) unsafe fn add_lane<V: Lanes<Scalar = T>, const WIDTH: usize>(self, lane: usize, values: &[V; WIDTH]) {
        let row = *self.rows.add(lane) as usize;
        let target = self.block::<V, WIDTH>(row / V::COUNT, *self.places.add(lane)).add(row % V::COUNT);
        (0..WIDTH).for_each(|k| *target.add(k * V::COUNT) += V::lane(&values[k], lane));
    }
}

/// Defines [`Lanes`] methods as expressions of their arguments.
macro_rules! methods {
    ($($name:ident($($argument:ident),*) = $body:expr;)*) => {$(
        #[inline(always)]
        unsafe fn $name($($argument: Self),*) -> Self {
            $body
        }
    )*};
}
pub(super) use methods;

/// SSE2 or NEON, through `wide`.
macro_rules! portable {
    ($Vector:ty, $Scalar:ty, $count:literal) => {
        #[allow(unsafe_op_in_unsafe_fn, reason = "the trait states one contract for all methods")]
        impl Lanes for $Vector {
            type Scalar = $Scalar;
            const COUNT: usize = $count;

            #[inline(always)]
            unsafe fn splat(value: f64) -> Self {
                Self::from_array([value as $Scalar; $count])
            }

            methods! {
                add(a, b) = a + b;
                subtract(a, b) = a - b;
                multiply(a, b) = a * b;
                divide(a, b) = a / b;
                multiply_add(a, b, c) = a * b + c;
                multiply_subtract(a, b, c) = a * b - c;
                negated_multiply_add(a, b, c) = c - a * b;
                sqrt(a) = a.sqrt();
                min(a, b) = a.fast_min(b);
                max(a, b) = a.fast_max(b);
                if_less(a, b, then, otherwise) = a.simd_lt(b).select(then, otherwise);
            }

            #[inline(never)]
            unsafe fn exp(a: Self) -> Self {
                a.exp()
            }

            #[inline(never)]
            unsafe fn ln(a: Self) -> Self {
                a.ln()
            }

            #[inline]
            unsafe fn gather(field: *const $Scalar, nodes: *const u32) -> Self {
                Self::from_array(std::array::from_fn(|lane| *field.add(*nodes.add(lane) as usize)))
            }

            #[inline]
            unsafe fn gather_vector(field: *const $Scalar, nodes: *const u32) -> [Self; 3] {
                [0, 1, 2].map(|k| {
                    Self::from_array(std::array::from_fn(|lane| *field.add(4 * *nodes.add(lane) as usize + k)))
                })
            }
        }
    };
}
portable!(wide::f32x4, f32, 4);
portable!(wide::f64x2, f64, 2);
