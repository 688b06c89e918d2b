//! Cuts a part by a plane, into triangles whose corners are blends of its nodes.

use super::tools::partition::Partition;
use super::{Part, Point};
use crate::base::sparse::Weighted;
use std::ops::{Add, Mul};

/// The six tetrahedra round a cell's diagonal.
const TETRAHEDRA: [[usize; 4]; 6] =
    [[0, 1, 3, 7], [0, 3, 2, 7], [0, 2, 6, 7], [0, 6, 4, 7], [0, 4, 5, 7], [0, 5, 1, 7]];

/// Its triangles face along the plane's normal, and count nodes by their place in `nodes`.
pub struct Cut {
    pub nodes: Vec<u32>,
    triangles: Vec<[[Weighted; 2]; 3]>,
}

pub(super) fn blend<T: Copy + Mul<f64, Output = T> + Add<Output = T>>(
    [first, second]: [Weighted; 2],
    values: &[T],
) -> T {
    values[first.node as usize] * first.weight + values[second.node as usize] * second.weight
}

impl Cut {
    /// Of the trilinear `cells`, and of the branch that `point` lies in. `None` if the plane misses them.
    pub fn new(part: &Part, cells: &[u32], point: Point, normal: Point) -> Option<Self> {
        let height = |node: u32| (part.points[node as usize] - point).dot(&normal);
        let crossing = |below: u32, above: u32| {
            let weight = height(below) / (height(below) - height(above));
            [Weighted { node: below, weight: 1.0 - weight }, Weighted { node: above, weight }]
        };
        let (mut triangles, mut pieces) = (Vec::new(), Partition::new(part.node_count()));
        let is_cut = |cell: &&[u32]| cell.iter().any(|&node| (height(node) < 0.0) != (height(cell[0]) < 0.0));
        for nodes in
            cells.chunks(8).filter(is_cut).flat_map(|cell| TETRAHEDRA.map(|corners| corners.map(|corner| cell[corner])))
        {
            let (below, above): (Vec<u32>, Vec<u32>) = nodes.iter().partition(|&&node| height(node) < 0.0);
            let mut corners: Vec<_> =
                below.iter().flat_map(|&low| above.iter().map(move |&high| crossing(low, high))).collect();
            corners.iter().for_each(|[low, high]| pieces.join(low.node, high.node));
            // Four corners come row by row.
            while let [a, b, c, ..] = corners[..] {
                let [x, y, z] = [a, b, c].map(|corner| blend(corner, &part.points));
                triangles.push(if (y - x).cross(&(z - x)).dot(&normal) < 0.0 { [a, c, b] } else { [a, b, c] });
                corners.remove(0);
            }
        }
        let (labels, distance) =
            (pieces.labels(), |triangle: &[[Weighted; 2]; 3]| (blend(triangle[0], &part.points) - point).norm());
        let nearest = triangles.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?[0][0].node;
        triangles.retain(|triangle| labels[triangle[0][0].node as usize] == labels[nearest as usize]);
        let mut nodes: Vec<u32> = triangles.as_flattened().as_flattened().iter().map(|share| share.node).collect();
        nodes.sort_unstable();
        nodes.dedup();
        for share in triangles.as_flattened_mut().as_flattened_mut() {
            share.node = nodes.partition_point(|&other| other < share.node) as u32;
        }
        Some(Self { nodes, triangles })
    }

    /// Each triangle's area vector and mean value, given the places and values of `nodes`.
    pub fn samples<'a, T>(&'a self, places: &'a [Point], values: &'a [T]) -> impl Iterator<Item = (Point, T)>
    where
        T: Copy + Mul<f64, Output = T> + Add<Output = T>,
    {
        self.triangles.iter().map(|triangle| {
            let ([x, y, z], [a, b, c]) =
                (triangle.map(|corner| blend(corner, places)), triangle.map(|corner| blend(corner, values)));
            ((y - x).cross(&(z - x)) / 2.0, (a + b + c) * (1.0 / 3.0))
        })
    }
}
