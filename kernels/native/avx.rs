//! [`Lanes`] in AVX2 with FMA. Gathers are built from plain loads, which beat the gather instructions on many processors.
#![allow(unsafe_op_in_unsafe_fn, reason = "`Lanes` states one contract for all methods")]

use super::lanes::{Entries, Lanes, indices, methods};
use std::arch::x86_64::*;
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::mem::transmute;

pub fn available() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
}

#[inline(always)]
unsafe fn at<T>(field: *const T, nodes: *const u32, lane: usize, stride: usize) -> *mut T {
    field.add(stride * *nodes.add(lane) as usize).cast_mut()
}

/// Turns three components into the padded nodes `[lane, lane + 4]`.
#[inline(always)]
unsafe fn interleave([x, y, z]: [__m256; 3]) -> [__m256; 4] {
    let zero = _mm256_setzero_ps();
    let (xy_low, xy_high) = (_mm256_unpacklo_ps(x, y), _mm256_unpackhi_ps(x, y));
    let (z_low, z_high) = (_mm256_unpacklo_ps(z, zero), _mm256_unpackhi_ps(z, zero));
    [
        _mm256_shuffle_ps::<0x44>(xy_low, z_low),
        _mm256_shuffle_ps::<0xee>(xy_low, z_low),
        _mm256_shuffle_ps::<0x44>(xy_high, z_high),
        _mm256_shuffle_ps::<0xee>(xy_high, z_high),
    ]
}

#[inline(always)]
unsafe fn nodes_of(value: [__m256; 3]) -> [__m128; 8] {
    let [a, b, c, d] = interleave(value);
    [
        _mm256_castps256_ps128(a),
        _mm256_castps256_ps128(b),
        _mm256_castps256_ps128(c),
        _mm256_castps256_ps128(d),
        _mm256_extractf128_ps::<1>(a),
        _mm256_extractf128_ps::<1>(b),
        _mm256_extractf128_ps::<1>(c),
        _mm256_extractf128_ps::<1>(d),
    ]
}

impl Lanes for __m256 {
    type Scalar = f32;
    const COUNT: usize = 8;

    #[inline(always)]
    unsafe fn splat(value: f64) -> Self {
        _mm256_set1_ps(value as f32)
    }

    methods! {
        add(a, b) = _mm256_add_ps(a, b);
        subtract(a, b) = _mm256_sub_ps(a, b);
        multiply(a, b) = _mm256_mul_ps(a, b);
        divide(a, b) = _mm256_div_ps(a, b);
        multiply_add(a, b, c) = _mm256_fmadd_ps(a, b, c);
        multiply_subtract(a, b, c) = _mm256_fmsub_ps(a, b, c);
        negated_multiply_add(a, b, c) = _mm256_fnmadd_ps(a, b, c);
        sqrt(a) = _mm256_sqrt_ps(a);
        min(a, b) = _mm256_min_ps(a, b);
        max(a, b) = _mm256_max_ps(a, b);
        if_less(a, b, then, otherwise) = _mm256_blendv_ps(otherwise, then, _mm256_cmp_ps::<_CMP_LT_OQ>(a, b));
    }

    /// `2ⁿ exp(a − n ln 2)`, by Taylor's series. `wide` would use SSE2 here, since it chooses when it is compiled.
    #[inline(never)]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn exp(a: Self) -> Self {
        // ln 2 in two parts, of which the first has few digits.
        const LN_2_HIGH: f64 = 355.0 / 512.0;
        // A NaN in the second place passes through.
        let a = Self::min(Self::splat(88.0), Self::max(Self::splat(-87.0), a));
        let power = _mm256_cvtps_epi32(Self::multiply(a, Self::splat(LOG2_E)));
        let take = |rest, part| Self::negated_multiply_add(_mm256_cvtepi32_ps(power), Self::splat(part), rest);
        let rest = take(take(a, LN_2_HIGH), LN_2 - LN_2_HIGH);
        let mut series = Self::splat(1.0 / 5040.0);
        for factorial in [720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0] {
            series = Self::multiply_add(series, rest, Self::splat(1.0 / factorial));
        }
        let scale = _mm256_slli_epi32::<23>(_mm256_add_epi32(power, _mm256_set1_epi32(127)));
        Self::multiply(series, _mm256_castsi256_ps(scale))
    }

    /// `n ln 2 + 2 artanh((m − 1)/(m + 1))`, with `a = 2ⁿ m` and m near 1.
    #[inline(never)]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn ln(a: Self) -> Self {
        let (bits, one) = (_mm256_castps_si256(a), Self::splat(1.0));
        let power = _mm256_srai_epi32::<23>(_mm256_sub_epi32(bits, _mm256_castps_si256(Self::splat(FRAC_1_SQRT_2))));
        let mantissa = _mm256_castsi256_ps(_mm256_sub_epi32(bits, _mm256_slli_epi32::<23>(power)));
        let ratio = Self::divide(Self::subtract(mantissa, one), Self::add(mantissa, one));
        let mut series = Self::splat(2.0 / 9.0);
        for odd in [7.0, 5.0, 3.0, 1.0] {
            series = Self::multiply_add(series, Self::multiply(ratio, ratio), Self::splat(2.0 / odd));
        }
        let value = Self::multiply_add(_mm256_cvtepi32_ps(power), Self::splat(LN_2), Self::multiply(series, ratio));
        Self::if_less(Self::splat(0.0), a, value, Self::splat(f64::NAN))
    }

    /// In a structured mesh the nodes are mostly consecutive, and one load does.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn gather(field: *const f32, nodes: *const u32) -> Self {
        if consecutive(nodes) {
            return _mm256_loadu_ps(at(field, nodes, 0, 1));
        }
        let quarter = |first: usize| {
            let [a, b, c, d] = indices(nodes.add(first));
            _mm_setr_ps(*field.add(a), *field.add(b), *field.add(c), *field.add(d))
        };
        _mm256_setr_m128(quarter(0), quarter(4))
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn scatter(field: *mut f32, nodes: *const u32, active: usize, value: Self) {
        if consecutive(nodes) {
            let first = at(field, nodes, 0, 1);
            return _mm256_storeu_ps(first, _mm256_add_ps(_mm256_loadu_ps(first), value));
        }
        (0..active).for_each(|lane| *at(field, nodes, lane, 1) += Self::lane(&value, lane));
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn gather_vector(field: *const f32, nodes: *const u32) -> [Self; 3] {
        let pair = |lane| _mm256_loadu2_m128(at(field, nodes, lane + 4, 4), at(field, nodes, lane, 4));
        let (a, b, c, d) = (pair(0), pair(1), pair(2), pair(3));
        let (xy_first, xy_second) = (_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d));
        let z = _mm256_shuffle_ps::<0x44>(_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d));
        [_mm256_shuffle_ps::<0x44>(xy_first, xy_second), _mm256_shuffle_ps::<0xee>(xy_first, xy_second), z]
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn put_vector(field: *mut f32, nodes: *const u32, active: usize, value: [Self; 3]) {
        let values = nodes_of(value);
        (0..active.min(8)).for_each(|lane| _mm_storeu_ps(at(field, nodes, lane, 4), values[lane]));
    }

    #[inline(never)]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn scatter_vector(field: *mut f32, nodes: *const u32, active: usize, value: [Self; 3]) {
        let values = nodes_of(value);
        for (lane, &value) in values.iter().enumerate().take(active) {
            let node = at(field, nodes, lane, 4);
            _mm_storeu_ps(node, _mm_add_ps(_mm_loadu_ps(node), value));
        }
    }

    /// In a structured mesh most lanes have consecutive rows and one place. They are rotated into the two tiles that
    /// hold those rows, and added at once. A middle lane stands for them, since seams are mostly at the ends.
    #[inline(never)]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn assemble<const WIDTH: usize>(entries: Entries<f32>, active: usize, values: &[Self; WIDTH]) {
        let (lanes, splat) = (_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi32);
        let (first, place) = (*entries.rows.add(3) as i32 - 3, *entries.places.add(3));
        let in_line =
            _mm256_cmpeq_epi32(_mm256_loadu_si256(entries.rows.cast()), _mm256_add_epi32(splat(first), lanes));
        let in_place =
            _mm256_cmpeq_epi32(_mm256_cvtepu16_epi32(_mm_loadu_si128(entries.places.cast())), splat(place.into()));
        let regular = _mm256_castsi256_ps(_mm256_and_si256(in_line, in_place));
        let mut done = _mm256_movemask_ps(regular) as u32;
        if active < 8 || done.count_ones() < 4 {
            done = 0;
        }
        let (tile, shift) = (first >> 3, first & 7);
        let sources = _mm256_sub_epi32(lanes, splat(shift));
        let (filled, wrapped) =
            (_mm256_permutevar8x32_ps(regular, sources), _mm256_castsi256_ps(_mm256_cmpgt_epi32(splat(shift), lanes)));
        let add = |tile: i32, mask: Self| {
            let block = entries.block::<Self, WIDTH>(tile as usize, place);
            for (k, &value) in values.iter().enumerate() {
                let addition = _mm256_and_ps(_mm256_permutevar8x32_ps(value, sources), mask);
                _mm256_storeu_ps(block.add(8 * k), _mm256_add_ps(_mm256_loadu_ps(block.add(8 * k)), addition));
            }
        };
        if done & (0xff >> shift) != 0 {
            add(tile, _mm256_andnot_ps(wrapped, filled));
        }
        if done >> (8 - shift) != 0 {
            add(tile + 1, _mm256_and_ps(wrapped, filled));
        }
        // The next elements reach the same place one tile further on, and would wait for it most of their time.
        let own = *entries.rows.add(3) as usize / 8;
        let length = (*entries.starts.add(own + 1) - *entries.starts.add(own)) as usize * WIDTH * 8;
        let ahead = entries.block::<Self, WIDTH>(own, place).wrapping_add(2 * length);
        (0..WIDTH).step_by(2).for_each(|k| _mm_prefetch::<_MM_HINT_T1>(ahead.wrapping_add(8 * k).cast()));
        let mut left = !done & ((1 << active) - 1);
        while left != 0 {
            entries.add_lane(left.trailing_zeros() as usize, values);
            left &= left - 1;
        }
    }
}

#[inline(always)]
unsafe fn consecutive(nodes: *const u32) -> bool {
    let expected = _mm256_add_epi32(_mm256_set1_epi32(*nodes as i32), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
    _mm256_movemask_epi8(_mm256_cmpeq_epi32(_mm256_loadu_si256(nodes.cast()), expected)) == -1
}

impl Lanes for __m256d {
    type Scalar = f64;
    const COUNT: usize = 4;

    #[inline(always)]
    unsafe fn splat(value: f64) -> Self {
        _mm256_set1_pd(value)
    }

    methods! {
        add(a, b) = _mm256_add_pd(a, b);
        subtract(a, b) = _mm256_sub_pd(a, b);
        multiply(a, b) = _mm256_mul_pd(a, b);
        divide(a, b) = _mm256_div_pd(a, b);
        multiply_add(a, b, c) = _mm256_fmadd_pd(a, b, c);
        multiply_subtract(a, b, c) = _mm256_fmsub_pd(a, b, c);
        negated_multiply_add(a, b, c) = _mm256_fnmadd_pd(a, b, c);
        sqrt(a) = _mm256_sqrt_pd(a);
        min(a, b) = _mm256_min_pd(a, b);
        max(a, b) = _mm256_max_pd(a, b);
        if_less(a, b, then, otherwise) = _mm256_blendv_pd(otherwise, then, _mm256_cmp_pd::<_CMP_LT_OQ>(a, b));
    }

    #[inline(never)]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn exp(a: Self) -> Self {
        transmute::<wide::f64x4, Self>(transmute::<Self, wide::f64x4>(a).exp())
    }

    #[inline(never)]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn ln(a: Self) -> Self {
        transmute::<wide::f64x4, Self>(transmute::<Self, wide::f64x4>(a).ln())
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn gather(field: *const f64, nodes: *const u32) -> Self {
        let value = |lane| *at(field, nodes, lane, 1);
        _mm256_setr_pd(value(0), value(1), value(2), value(3))
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    unsafe fn gather_vector(field: *const f64, nodes: *const u32) -> [Self; 3] {
        let pair =
            |lane, k| _mm256_loadu2_m128d(at(field, nodes, lane + 2, 4).add(k), at(field, nodes, lane, 4).add(k));
        let (xy_even, xy_odd) = (pair(0, 0), pair(1, 0));
        [
            _mm256_unpacklo_pd(xy_even, xy_odd),
            _mm256_unpackhi_pd(xy_even, xy_odd),
            _mm256_unpacklo_pd(pair(0, 2), pair(1, 2)),
        ]
    }
}
