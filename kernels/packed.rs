//! A matrix of 3 × 3 blocks in 16 bits a number, for a smoother that is bound by memory.
//!
//! Each number is a whole multiple of its block's unit, counted from [`ZERO`]. Four words hold eight of them. The fifth
//! is the unit itself, whose lowest bits hold the last. A block and its transpose get the same unit.

use crate::language::{EntryTable, Field, Library, Link, Sparse, Value, sum_over_row};
use crate::variants::PACKED_WIDTHS;

const ZERO: f64 = 16384.0;
/// The most units in a number. The lowest bits change the unit by up to 1 %.
const MOST_UNITS: f64 = 16000.0;
/// For an empty block; far below any stiffness in N/m.
const LEAST_UNIT: f64 = 1e-15;

pub fn define(library: &mut Library) {
    library.add("pack_blocks", pack_blocks);
    library.add("packed_residual", packed_residual);
}

fn pack_blocks() {
    let (matrix, packed) = (Sparse::new("matrix", 3), EntryTable::new("packed", &PACKED_WIDTHS));
    sum_over_row(|entry| {
        let numbers: [Value; 9] = std::array::from_fn(|k| matrix.get(entry, k / 3, k % 3));
        let largest = numbers.iter().fold(Value::from(0.0), |largest, &number| largest.max(number.max(-number)));
        let [upper, _] = (largest / MOST_UNITS).max(LEAST_UNIT).halves();
        // The unit and the last number depend on each other, so weakly that two rounds settle both.
        let with_last = |unit: Value| Value::from_halves([upper, numbers[8] / unit + ZERO]);
        let unit = with_last(with_last(Value::from_halves([upper, ZERO.into()])));
        let words = (0..4).map(|word| Value::from_halves([0, 1].map(|half| numbers[2 * word + half] / unit + ZERO)));
        packed.set(entry, words.chain([unit]));
        Vec::new()
    });
}

/// `output = right_side − A input`
fn packed_residual() {
    let (packed, input) = (EntryTable::new("packed", &PACKED_WIDTHS), Field::vector("input"));
    let product = sum_over_row(|entry| {
        let (words, x) = (packed.get(entry), input.at(&entry.column()));
        let (unit, [_, last]) = (words[4], words[4].halves());
        let counts: Vec<Value> = words[..4].iter().flat_map(|word| word.halves()).chain([last]).collect();
        let offset = x.iter().copied().sum::<Value>() * -ZERO;
        counts
            .chunks(3)
            .map(|row| unit * row.iter().zip(&x).fold(offset, |sum, (&count, &x)| sum + count * x))
            .collect()
    });
    let right_side = Field::vector("right_side").at(&Link::Item);
    Field::vector("output").set(&right_side.into_iter().zip(product).map(|(b, ax)| b - ax).collect::<Vec<_>>());
}
