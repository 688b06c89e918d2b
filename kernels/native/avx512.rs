//! [`Lanes`] in AVX-512. Its 32 registers spare the cell kernels most of their spills.
#![allow(unsafe_op_in_unsafe_fn, reason = "`Lanes` states one contract for all methods")]

use super::lanes::{Entries, Lanes, indices, methods};
use std::arch::x86_64::*;
use std::mem::transmute;

pub fn available() -> bool {
    crate::avx::available()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512dq")
}

#[inline(always)]
unsafe fn counting_from(first: i32) -> __m512i {
    _mm512_add_epi32(_mm512_set1_epi32(first), _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15))
}

#[inline(always)]
unsafe fn consecutive(nodes: *const u32) -> bool {
    _mm512_cmpneq_epi32_mask(_mm512_loadu_si512(nodes.cast()), counting_from(*nodes as i32)) == 0
}

#[inline(always)]
unsafe fn joined(quarters: [__m128; 4]) -> __m512 {
    let first = _mm512_insertf32x4::<1>(_mm512_castps128_ps512(quarters[0]), quarters[1]);
    _mm512_insertf32x4::<3>(_mm512_insertf32x4::<2>(first, quarters[2]), quarters[3])
}

/// The three components of padded nodes, of which register k holds those of the lanes k, k + 4, k + 8 and k + 12.
#[inline(always)]
unsafe fn components([a, b, c, d]: [__m512; 4]) -> [__m512; 3] {
    let (xy_first, xy_second) = (_mm512_unpacklo_ps(a, b), _mm512_unpacklo_ps(c, d));
    let z = _mm512_shuffle_ps::<0x44>(_mm512_unpackhi_ps(a, b), _mm512_unpackhi_ps(c, d));
    [_mm512_shuffle_ps::<0x44>(xy_first, xy_second), _mm512_shuffle_ps::<0xee>(xy_first, xy_second), z]
}

/// The inverse of [`components`].
#[inline(always)]
unsafe fn interleave([x, y, z]: [__m512; 3]) -> [__m512; 4] {
    let zero = _mm512_setzero_ps();
    let (xy_low, xy_high) = (_mm512_unpacklo_ps(x, y), _mm512_unpackhi_ps(x, y));
    let (z_low, z_high) = (_mm512_unpacklo_ps(z, zero), _mm512_unpackhi_ps(z, zero));
    [
        _mm512_shuffle_ps::<0x44>(xy_low, z_low),
        _mm512_shuffle_ps::<0xee>(xy_low, z_low),
        _mm512_shuffle_ps::<0x44>(xy_high, z_high),
        _mm512_shuffle_ps::<0xee>(xy_high, z_high),
    ]
}

/// Exchanges quarter j of register k with quarter k of register j.
#[inline(always)]
unsafe fn transpose([a, b, c, d]: [__m512; 4]) -> [__m512; 4] {
    let low = [_mm512_shuffle_f32x4::<0x44>(a, b), _mm512_shuffle_f32x4::<0x44>(c, d)];
    let high = [_mm512_shuffle_f32x4::<0xee>(a, b), _mm512_shuffle_f32x4::<0xee>(c, d)];
    [
        _mm512_shuffle_f32x4::<0x88>(low[0], low[1]),
        _mm512_shuffle_f32x4::<0xdd>(low[0], low[1]),
        _mm512_shuffle_f32x4::<0x88>(high[0], high[1]),
        _mm512_shuffle_f32x4::<0xdd>(high[0], high[1]),
    ]
}

impl Lanes for __m512 {
    type Scalar = f32;
    const COUNT: usize = 16;

    #[inline(always)]
    unsafe fn splat(value: f64) -> Self {
        _mm512_set1_ps(value as f32)
    }

    methods! {
        add(a, b) = _mm512_add_ps(a, b);
        subtract(a, b) = _mm512_sub_ps(a, b);
        multiply(a, b) = _mm512_mul_ps(a, b);
        divide(a, b) = _mm512_div_ps(a, b);
        multiply_add(a, b, c) = _mm512_fmadd_ps(a, b, c);
        multiply_subtract(a, b, c) = _mm512_fmsub_ps(a, b, c);
        negated_multiply_add(a, b, c) = _mm512_fnmadd_ps(a, b, c);
        sqrt(a) = _mm512_sqrt_ps(a);
        min(a, b) = _mm512_min_ps(a, b);
        max(a, b) = _mm512_max_ps(a, b);
        if_less(a, b, then, otherwise) = _mm512_mask_blend_ps(_mm512_cmp_ps_mask::<_CMP_LT_OQ>(a, b), otherwise, then);
        exp(a) = in_halves(a, <__m256 as Lanes>::exp);
        ln(a) = in_halves(a, <__m256 as Lanes>::ln);
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512vl,avx512dq")]
    unsafe fn gather(field: *const f32, nodes: *const u32) -> Self {
        if consecutive(nodes) {
            return _mm512_loadu_ps(field.add(*nodes as usize));
        }
        let quarter = |first: usize| {
            let [a, b, c, d] = indices(nodes.add(first));
            _mm_setr_ps(*field.add(a), *field.add(b), *field.add(c), *field.add(d))
        };
        joined([quarter(0), quarter(4), quarter(8), quarter(12)])
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512vl,avx512dq")]
    unsafe fn scatter(field: *mut f32, nodes: *const u32, active: usize, value: Self) {
        if consecutive(nodes) {
            let first = field.add(*nodes as usize);
            return _mm512_storeu_ps(first, _mm512_add_ps(_mm512_loadu_ps(first), value));
        }
        (0..active).for_each(|lane| *field.add(*nodes.add(lane) as usize) += Self::lane(&value, lane));
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512vl,avx512dq")]
    unsafe fn gather_vector(field: *const f32, nodes: *const u32) -> [Self; 3] {
        let node = |lane: usize| _mm_loadu_ps(field.add(4 * *nodes.add(lane) as usize));
        let register = |lane: usize| joined([node(lane), node(lane + 4), node(lane + 8), node(lane + 12)]);
        components([register(0), register(1), register(2), register(3)])
    }

    #[inline(always)]
    unsafe fn load_vector(source: *const f32) -> [Self; 3] {
        components(transpose(source.cast::<[Self; 4]>().read_unaligned()))
    }

    #[inline(always)]
    unsafe fn store_vector(target: *mut f32, value: [Self; 3]) {
        target.cast::<[Self; 4]>().write_unaligned(transpose(interleave(value)));
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512vl,avx512dq")]
    unsafe fn scatter_vector(field: *mut f32, nodes: *const u32, active: usize, value: [Self; 3]) {
        let values = transmute::<[Self; 4], [__m128; 16]>(interleave(value));
        let add = |lane: usize| {
            let node = field.add(4 * *nodes.add(lane) as usize);
            _mm_storeu_ps(node, _mm_add_ps(_mm_loadu_ps(node), *values.as_ptr().add(lane % 4 * 4 + lane / 4)));
        };
        if active == 16 { (0..16).for_each(add) } else { (0..active).for_each(add) }
    }

    /// Lanes with consecutive rows and one place are rotated into the tiles that hold those rows, and added at once.
    #[inline(never)]
    #[target_feature(enable = "avx512f,avx512vl,avx512dq")]
    unsafe fn assemble<const WIDTH: usize>(entries: Entries<f32>, active: usize, values: &[Self; WIDTH]) {
        let firsts = _mm512_sub_epi32(_mm512_loadu_si512(entries.rows.cast()), counting_from(0));
        let places = _mm512_cvtepu16_epi32(_mm256_loadu_si256(entries.places.cast()));
        // An unstructured mesh has too few of them.
        if _mm512_cmpeq_epi32_mask(firsts, _mm512_alignr_epi32::<1>(firsts, firsts)).count_ones() < 8 {
            return (0..active).for_each(|lane| entries.add_lane(lane, values));
        }
        let mut left = ((1u32 << active) - 1) as u16;
        while left != 0 {
            let lane = left.trailing_zeros() as usize;
            let (row, place) = (*entries.rows.add(lane) as i32, *entries.places.add(lane));
            let (first, tile) = (row - lane as i32, row / 16);
            let in_line = _mm512_mask_cmpeq_epi32_mask(left, firsts, _mm512_set1_epi32(first));
            let in_tile = ((1u32 << (16 * (tile + 1) - first).min(16)) - 1) as u16;
            let alike = _mm512_mask_cmpeq_epi32_mask(in_line & in_tile, places, _mm512_set1_epi32(place.into()));
            left &= !alike;
            if alike.is_power_of_two() {
                entries.add_lane(lane, values);
                continue;
            }
            let (sources, targets) = (counting_from(-first & 15), alike.rotate_left(first as u32 & 15));
            let block = entries.block::<Self, WIDTH>(tile as usize, place);
            for (k, &value) in values.iter().enumerate() {
                let addition = _mm512_maskz_permutexvar_ps(targets, sources, value);
                _mm512_storeu_ps(block.add(16 * k), _mm512_add_ps(_mm512_loadu_ps(block.add(16 * k)), addition));
            }
        }
    }
}

#[inline(always)]
unsafe fn in_halves<Whole: Copy, Half: Copy>(value: Whole, function: unsafe fn(Half) -> Half) -> Whole {
    let [low, high]: [Half; 2] = std::mem::transmute_copy(&value);
    std::mem::transmute_copy(&[function(low), function(high)])
}

impl Lanes for __m512d {
    type Scalar = f64;
    const COUNT: usize = 8;

    #[inline(always)]
    unsafe fn splat(value: f64) -> Self {
        _mm512_set1_pd(value)
    }

    methods! {
        add(a, b) = _mm512_add_pd(a, b);
        subtract(a, b) = _mm512_sub_pd(a, b);
        multiply(a, b) = _mm512_mul_pd(a, b);
        divide(a, b) = _mm512_div_pd(a, b);
        multiply_add(a, b, c) = _mm512_fmadd_pd(a, b, c);
        multiply_subtract(a, b, c) = _mm512_fmsub_pd(a, b, c);
        negated_multiply_add(a, b, c) = _mm512_fnmadd_pd(a, b, c);
        sqrt(a) = _mm512_sqrt_pd(a);
        min(a, b) = _mm512_min_pd(a, b);
        max(a, b) = _mm512_max_pd(a, b);
        if_less(a, b, then, otherwise) = _mm512_mask_blend_pd(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(a, b), otherwise, then);
        exp(a) = in_halves(a, <__m256d as Lanes>::exp);
        ln(a) = in_halves(a, <__m256d as Lanes>::ln);
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512vl,avx512dq")]
    unsafe fn gather(field: *const f64, nodes: *const u32) -> Self {
        transmute::<[__m256d; 2], Self>([__m256d::gather(field, nodes), __m256d::gather(field, nodes.add(4))])
    }

    #[inline]
    #[target_feature(enable = "avx512f,avx512vl,avx512dq")]
    unsafe fn gather_vector(field: *const f64, nodes: *const u32) -> [Self; 3] {
        let node = |lane: usize| _mm256_loadu_pd(field.add(4 * *nodes.add(lane) as usize));
        let pair = |lane: usize| _mm512_insertf64x4::<1>(_mm512_castpd256_pd512(node(lane)), node(lane + 2));
        let (a, b, c, d) = (pair(0), pair(1), pair(4), pair(5));
        let (xz_first, xz_second) = (_mm512_unpacklo_pd(a, b), _mm512_unpacklo_pd(c, d));
        [
            _mm512_shuffle_f64x2::<0x88>(xz_first, xz_second),
            _mm512_shuffle_f64x2::<0x88>(_mm512_unpackhi_pd(a, b), _mm512_unpackhi_pd(c, d)),
            _mm512_shuffle_f64x2::<0xdd>(xz_first, xz_second),
        ]
    }
}
