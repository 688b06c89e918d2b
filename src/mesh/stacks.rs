//! Gathers thin cells into stacks, across the directions in which they are thin. Cells that are long along a vessel make
//! a stack of its whole section, and those of a boundary layer make columns.

use super::tools::partition::Partition;
use super::{Face, Part};
use crate::base::sparse::Graph;

/// Cells are stacked across a face if they are this many times as long as they are thick there.
const LEAST_ASPECT: f64 = 2.5;
/// Keeps a sum over a stack within a software adapter's loop budget.
const MOST_CELLS: usize = 20_000;

/// Each stack's cells. `lengths` are the cells' longest edges.
pub fn stacks(part: &Part, lengths: &[f64]) -> Graph {
    let (neighbours, count) = (part.neighbours(), part.cell_count());
    let volumes: Vec<f64> = (0..count).map(|cell| part.shape(cell).edges().determinant()).collect();
    let (mut stacks, mut sizes) = (Partition::new(count), vec![1; count]);
    let pairs =
        part.faces().filter_map(|face| Some([face, neighbours.of(face).filter(|other| other.cell > face.cell)?]));
    let is_thin = |face: &Face| {
        part.area_vector(*face).norm() * lengths[face.cell as usize] > LEAST_ASPECT * volumes[face.cell as usize]
    };
    for faces in pairs.filter(|faces| faces.iter().all(is_thin)) {
        let [first, second] = faces.map(|face| stacks.find(face.cell));
        let size = sizes[first as usize] + sizes[second as usize];
        if first != second && size <= MOST_CELLS {
            stacks.join(first, second);
            sizes[stacks.find(first) as usize] = size;
        }
    }
    let members = Graph::from_elements(&stacks.labels(), 1, count).transpose();
    let mut rows: Vec<&[u32]> = (0..count).map(|label| members.row(label)).filter(|cells| !cells.is_empty()).collect();
    // Rows of like length share a tile without padding.
    rows.sort_by_key(|cells| cells.len());
    Graph::from_rows(count, rows.into_iter().map(|cells| cells.iter().copied()))
}
