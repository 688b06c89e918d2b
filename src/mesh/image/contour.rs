//! Marching cubes without a table: the lines on a cube's faces are joined into loops.

use super::{Voxels, as_point};
use crate::mesh::Point;
use crate::mesh::lattice::indices;
use crate::mesh::scan::{Facet, Scan, segments};
use std::collections::HashMap;

/// Each face's corners, anticlockwise from outside the cube.
const FACES: [[usize; 4]; 6] = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
/// A crossing stays this share of an edge from its ends, so that no triangle is a sliver.
const MARGIN: f32 = 0.02;

/// An edge of the cube, by its corner inside the shape and its corner outside.
type Edge = [usize; 2];

/// Corners inside the shape that only face each other across a diagonal are kept apart.
fn loops(is_inside: [bool; 8]) -> Vec<Vec<Edge>> {
    let mut lines: Vec<[Edge; 2]> = Vec::new();
    for face in FACES {
        let corner = |k: usize| face[k % 4];
        for entry in (0..4).filter(|&k| !is_inside[corner(k)] && is_inside[corner(k + 1)]) {
            let exit = (entry + 1..entry + 4).find(|&k| !is_inside[corner(k + 1)]).unwrap_or(entry + 3);
            lines.push([[corner(entry + 1), corner(entry)], [corner(exit), corner(exit + 1)]]);
        }
    }
    let mut loops = Vec::new();
    while let Some([first, mut next]) = lines.pop() {
        let mut edges = vec![first];
        while let Some(place) = lines.iter().position(|line| line[0] == next) {
            edges.push(next);
            next = lines.swap_remove(place)[1];
        }
        loops.push(edges);
    }
    loops
}

impl Voxels {
    /// Where the values pass zero, in the grid's indices. It faces away from the positive ones.
    pub(super) fn contour(&self) -> Scan {
        let (mut scan, mut crossings) = (Scan::default(), HashMap::<[usize; 2], u32>::new());
        let offsets: Vec<usize> = indices([2; 3]).map(|corner| self.number_of(corner)).collect();
        for first in indices(self.size.map(|count| count.saturating_sub(1))).map(|cube| self.number_of(cube)) {
            let is_inside: [bool; 8] = std::array::from_fn(|corner| self.values[first + offsets[corner]] > 0.0);
            if is_inside == [is_inside[0]; 8] {
                continue;
            }
            for edges in loops(is_inside) {
                let crossing = |edge: Edge| {
                    let voxels = edge.map(|corner| first + offsets[corner]);
                    *crossings.entry(voxels).or_insert_with(|| {
                        let [inner, outer] = voxels.map(|voxel| self.values[voxel]);
                        let [start, end] = voxels.map(|voxel| as_point(self.index_of(voxel)));
                        scan.points
                            .push(start.lerp(&end, (inner / (inner - outer)).clamp(MARGIN, 1.0 - MARGIN).into()));
                        scan.points.len() as u32 - 1
                    })
                };
                let ring: Vec<u32> = edges.into_iter().map(crossing).collect();
                match ring[..] {
                    [a, b, c] => scan.facets.push(Facet::bare([a, b, c])),
                    [a, b, c, d] => scan.facets.extend([[a, b, c], [a, c, d]].map(Facet::bare)),
                    _ => {
                        let middle = scan.points.len() as u32;
                        scan.points.push(scan.places(&ring).iter().sum::<Point>() / ring.len() as f64);
                        scan.facets.extend(segments(&ring).map(|(a, b)| Facet::bare([middle, a, b])));
                    }
                }
            }
        }
        scan
    }
}
