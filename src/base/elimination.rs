//! Gaussian elimination of a small sparse system without symmetry, such as a circuit's.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A pivot may be this share of its column's largest entry, if its row is shorter for it.
const THRESHOLD: f64 = 0.1;
/// A difference below this share of its terms is zero.
const CANCELLED: f64 = 1e-13;

#[derive(Clone, Copy)]
pub struct Entry {
    pub column: usize,
    pub value: f64,
}

/// `Σ value · x[column] = right`
#[derive(Clone, Default)]
pub struct Row {
    pub entries: Vec<Entry>,
    pub right: f64,
}

impl Row {
    /// Returns whether the column is new to the row.
    pub fn add(&mut self, column: usize, value: f64) -> bool {
        let Some(entry) = self.entries.iter_mut().find(|entry| entry.column == column) else {
            self.entries.push(Entry { column, value });
            return true;
        };
        entry.value += value;
        if entry.value.abs() < CANCELLED * value.abs() {
            entry.value = 0.0;
        }
        false
    }

    fn at(&self, column: usize) -> f64 {
        self.entries.iter().find(|entry| entry.column == column).map_or(0.0, |entry| entry.value)
    }
}

/// The unknowns should be of like size. The error is one that the rows do not determine.
pub fn solve(mut rows: Vec<Row>) -> Result<Vec<f64>, usize> {
    let mut holders = vec![Vec::with_capacity(4); rows.len()];
    for (number, row) in rows.iter_mut().enumerate() {
        let largest = row.entries.iter().map(|entry| entry.value.abs()).fold(f64::MIN_POSITIVE, f64::max);
        row.right /= largest;
        for entry in &mut row.entries {
            entry.value /= largest;
            holders[entry.column].push(number);
        }
    }
    // The emptiest column goes first, so a tree is taken apart from its leaves and nothing fills in.
    let mut waiting: BinaryHeap<_> = holders.iter().map(Vec::len).zip(0..).map(Reverse).collect();
    let (mut pivots, mut is_used) = (Vec::with_capacity(rows.len()), vec![false; rows.len()]);
    while let Some(Reverse((count, column))) = waiting.pop() {
        let mut own: Vec<usize> = std::mem::take(&mut holders[column]);
        own.retain(|&row| !is_used[row]);
        if own.len() > count {
            waiting.push(Reverse((own.len(), column)));
            holders[column] = own;
            continue;
        }
        let size = |row: usize| rows[row].at(column).abs();
        let least = THRESHOLD * own.iter().map(|&row| size(row)).fold(f64::MIN_POSITIVE, f64::max);
        let candidates = own.iter().copied().filter(|&row| size(row) >= least);
        let chosen = candidates.min_by_key(|&row| rows[row].entries.len()).ok_or(column)?;
        let mut source = std::mem::take(&mut rows[chosen]);
        let pivot = source.at(column);
        source.entries.retain(|entry| entry.column != column);
        for &other in own.iter().filter(|&&other| other != chosen) {
            let row = &mut rows[other];
            let factor = row.at(column) / pivot;
            row.entries.retain(|entry| entry.column != column);
            row.right -= factor * source.right;
            for entry in source.entries.iter().filter(|_| factor != 0.0) {
                if row.add(entry.column, -factor * entry.value) {
                    holders[entry.column].push(other);
                }
            }
        }
        is_used[chosen] = true;
        pivots.push((Entry { column, value: pivot }, source));
    }
    let mut solution = vec![0.0; rows.len()];
    for (pivot, row) in pivots.iter().rev() {
        let known: f64 = row.entries.iter().map(|entry| entry.value * solution[entry.column]).sum();
        solution[pivot.column] = (row.right - known) / pivot.value;
    }
    Ok(solution)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_systems_are_solved_and_a_repeated_row_is_noticed() {
        let mut random = fastrand::Rng::with_seed(1);
        for size in 2..40 {
            let expected: Vec<f64> = (0..size).map(|_| random.f64()).collect();
            let mut rows = vec![Row::default(); size];
            for (number, row) in rows.iter_mut().enumerate() {
                for column in [(number + 1) % size, random.usize(..size), random.usize(..size)] {
                    row.add(column, 0.2 + random.f64());
                }
                row.right = row.entries.iter().map(|entry| entry.value * expected[entry.column]).sum();
            }
            assert!(crate::testing::distance(&solve(rows.clone()).unwrap(), &expected) < 1e-9);
            rows[0] = rows[1].clone();
            assert!(solve(rows).is_err());
        }
    }
}
