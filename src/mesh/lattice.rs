//! Structured blocks of nodes. Generators describe a mesh by them, and geometric multigrid coarsens them.

use super::cell::node_indices;
use super::{Face, Mesh, Point};
use crate::variants::Degree;
use std::collections::BTreeMap;

#[derive(Clone)]
pub struct Lattice {
    /// Nodes along each axis.
    pub size: [usize; 3],
    /// The first axis runs fastest.
    pub nodes: Vec<u32>,
    /// Whether the third axis crosses thin layers, which are smoothed as columns.
    pub layered: bool,
}

/// Every index of a three-dimensional array, the first running fastest.
pub fn indices(size: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..size.iter().product()).map(move |n: usize| [n % size[0], n / size[0] % size[1], n / (size[0] * size[1])])
}

impl Lattice {
    pub fn from_fn(size: [usize; 3], layered: bool, node: impl FnMut([usize; 3]) -> u32) -> Self {
        Self { size, nodes: indices(size).map(node).collect(), layered }
    }

    pub fn node(&self, [i, j, k]: [usize; 3]) -> u32 {
        self.nodes[i + self.size[0] * (j + self.size[1] * k)]
    }

    fn cell_counts(&self, degree: Degree) -> [usize; 3] {
        self.size.map(|nodes| (nodes - 1) / degree as usize)
    }

    fn cell(&self, degree: Degree, index: [usize; 3]) -> impl Iterator<Item = u32> {
        (0..degree.nodes()).map(move |local| {
            self.node([0, 1, 2].map(|axis| index[axis] * degree as usize + node_indices(degree, local)[axis]))
        })
    }

    /// `[cell][8]`
    pub fn linear_cells(&self) -> impl Iterator<Item = u32> {
        indices(self.cell_counts(Degree::Linear)).flat_map(|index| self.cell(Degree::Linear, index))
    }
}

/// A right-handed lattice with all nodes of its cells, and the names that it gives them.
pub struct Block {
    pub lattice: Lattice,
    pub region: String,
    /// The boundary that each side belongs to, where it is one.
    pub sides: [Option<String>; 6],
}

impl Mesh {
    pub fn from_blocks(degree: Degree, points: Vec<Point>, blocks: &[Block]) -> Self {
        let mut mesh = Self { points, ..Self::empty(degree) };
        let regions: Vec<u16> = blocks.iter().map(|block| mesh.region_number(&block.region)).collect();
        let cells_of = |(number, block): (usize, &Block)| {
            indices(block.lattice.cell_counts(degree)).map(move |index| (number, index))
        };
        let mut cells: Vec<_> = blocks.iter().enumerate().flat_map(cells_of).collect();
        // Cells follow the nodes' order, so that neighbouring lanes read neighbouring memory.
        cells.sort_by_cached_key(|&(block, index)| blocks[block].lattice.cell(degree, index).last());
        let mut boundaries: BTreeMap<&str, Vec<Face>> = BTreeMap::new();
        for (cell, (number, index)) in (0..).zip(cells) {
            let Block { lattice, sides, .. } = &blocks[number];
            mesh.push_cell(lattice.cell(degree, index), regions[number], lattice.layered);
            for (side, name) in (0u8..).zip(sides) {
                let axis = usize::from(side / 2);
                if let Some(name) = name
                    .as_deref()
                    .filter(|_| index[axis] == usize::from(side % 2) * (lattice.cell_counts(degree)[axis] - 1))
                {
                    boundaries.entry(name).or_default().push(Face { cell, side });
                }
            }
        }
        mesh.boundaries = boundaries.into_iter().map(|(name, faces)| (name.to_string(), faces)).collect();
        for (block, region) in blocks.iter().zip(regions) {
            let Block { lattice, .. } = block;
            let corner = |index: [usize; 3]| lattice.node(index.map(|i| i * degree as usize));
            mesh.lattices.push((
                region,
                Lattice::from_fn(lattice.cell_counts(degree).map(|cells| cells + 1), lattice.layered, corner),
            ));
        }
        mesh
    }
}
