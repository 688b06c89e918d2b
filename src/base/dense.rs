//! Inversion of small symmetric matrices that may have empty rows.

/// Inverts a `size × size` matrix by Gauss–Jordan elimination, its diagonal first raised by the factor `1 + shift`.
/// An unknown without a positive pivot, such as a fixed one, gets an empty row and column. Returns how many of them
/// had a row before.
pub fn invert_in_place(matrix: &mut [f64], size: usize, shift: f64) -> usize {
    let empty = matrix.chunks_exact(size.max(1)).filter(|row| row.iter().all(|&entry| entry == 0.0)).count();
    let mut zeroed = 0;
    (0..size).for_each(|k| matrix[k * size + k] *= 1.0 + shift);
    for pivot in 0..size {
        let (before, rest) = matrix.split_at_mut(pivot * size);
        let (source, after) = rest.split_at_mut(size);
        let reciprocal = if source[pivot] > 0.0 { source[pivot].recip() } else { 0.0 };
        zeroed += usize::from(reciprocal == 0.0);
        source[pivot] = 1.0;
        source.iter_mut().for_each(|entry| *entry *= reciprocal);
        for row in before.chunks_exact_mut(size).chain(after.chunks_exact_mut(size)) {
            let factor = std::mem::take(&mut row[pivot]);
            if factor != 0.0 {
                row.iter_mut().zip(&*source).for_each(|(entry, source)| *entry -= factor * source);
            }
        }
    }
    zeroed - empty.min(zeroed)
}
