//! Inversion of symmetric matrices that may have empty rows.

use nalgebra::DMatrix;

/// The pivots whose updates are applied in one product.
const PANEL: usize = 24;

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

/// The same for a matrix of hundreds of rows, on which a GPU waits. It takes the form of that elimination which keeps the matrix
/// symmetric, so that only its lower half is updated, and panel by panel.
pub fn invert_large(matrix: &mut DMatrix<f64>, shift: f64) -> usize {
    let size = matrix.nrows();
    let (empty, mut zeroed) =
        (matrix.column_iter().filter(|column| column.iter().all(|&entry| entry == 0.0)).count(), 0);
    (0..size).for_each(|k| matrix[(k, k)] *= 1.0 + shift);
    let panels = || (0..size).step_by(PANEL).map(|first| (first, PANEL.min(size - first)));
    for (first, width) in panels() {
        let mut panel = DMatrix::from_fn(size, width, |row, k| matrix[(row.max(first + k), row.min(first + k))]);
        // Each pivot's column at its turn, and as a row over the pivot.
        let (mut columns, mut rows) = (DMatrix::zeros(size, width), DMatrix::zeros(width, size));
        for k in 0..width {
            let (pivot, column) = (first + k, panel.column(k).into_owned());
            let reciprocal = if column[pivot] > 0.0 { column[pivot].recip() } else { 0.0 };
            zeroed += usize::from(reciprocal == 0.0);
            for (other, mut target) in panel.column_iter_mut().enumerate() {
                let factor = if other == k { reciprocal } else { column[first + other] * reciprocal };
                let (sign, keep) = if other == k { (-1.0, 0.0) } else { (1.0, 1.0) };
                target.axpy(-sign * factor, &column, keep);
                target[pivot] = sign * factor;
            }
            rows.row_mut(k).tr_copy_from(&(&column * reciprocal));
            columns.set_column(k, &column);
        }
        for (other, count) in panels().filter(|other| other.0 != first) {
            let mut below = matrix.view_mut((other, other), (size - other, count));
            below.gemm(-1.0, &columns.rows_range(other..), &rows.columns(other, count), 1.0);
        }
        matrix.rows_mut(first, width).tr_copy_from(&panel);
        matrix.columns_mut(first, width).copy_from(&panel);
    }
    matrix.fill_upper_triangle_with_lower_triangle();
    matrix.neg_mut();
    zeroed - empty.min(zeroed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn panels_give_the_same_inverse_and_the_same_lost_pivots() {
        let factor = DMatrix::from_fn(70, 70, |i, j| ((i * i + 3 * j * j + i * j) as f64).sin());
        let mut plain = &factor * factor.transpose() + DMatrix::identity(70, 70);
        // Two unknowns are fixed, and one has a negative pivot.
        for fixed in [0, 30] {
            plain.fill_row(fixed, 0.0);
            plain.fill_column(fixed, 0.0);
        }
        plain[(55, 55)] = 0.1;
        let mut by_panels = plain.clone();
        assert_eq!([invert_in_place(plain.as_mut_slice(), 70, 1e-3), invert_large(&mut by_panels, 1e-3)], [1, 1]);
        assert!((&by_panels - &plain).amax() < 1e-13 * plain.amax() && plain.row(55).amax() == 0.0);
    }
}
