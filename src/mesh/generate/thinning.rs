//! Makes a wall thinner where it would fold, as in the crotch of a branch, or meet itself across a gap.

use super::grow::Base;
use crate::base::sparse::Graph;
use crate::mesh::tools::parallel;
use crate::mesh::tools::triangles::TriangleTree;
use crate::mesh::vessel::corner_quality;
use crate::mesh::{Mesh, Point, describe};

/// Of a gap, the share that the wall on one side may fill.
const GAP: f64 = 0.45;
/// A column must keep this scaled Jacobian, or this share of what a very thin one has.
const QUALITY: f64 = 0.3;
const SHARE_OF_BASE: f64 = 0.8;
/// And its outside this share of each edge's length.
const LEAST_EDGE: f64 = 0.25;
/// The least cosine between a column and the faces that it stands on, where it is let lean.
const UPRIGHT: f64 = 0.7;
/// The most by which the thickness changes along the wall, per length, beyond what was asked.
const SLOPE: f64 = 0.5;
const SHRINKING: f64 = 0.88;
/// Passes in which columns only lean, and all passes.
const LEANING_PASSES: usize = 12;
const MOST_PASSES: usize = 120;

impl Base {
    /// Sets the directions anew, and returns the share of `asked` that each node's column keeps.
    pub fn thin(&mut self, mesh: &Mesh, asked: &[f64]) -> Result<Vec<f64>, String> {
        let (side, last, count) = (mesh.degree.side(), mesh.degree as usize, asked.len());
        let points: Vec<Point> = self.boundary.nodes.iter().map(|&node| mesh.points[node as usize]).collect();
        // The quadrilaterals between neighbouring nodes, row by row.
        let of_face = |nodes: &[u32]| {
            (0..last * last)
                .map(|k| [0, 1, side, side + 1].map(|offset| nodes[k / last * side + k % last + offset]))
                .collect::<Vec<_>>()
        };
        let faces: Vec<[u32; 4]> = self.faces.chunks(side * side).flat_map(of_face).collect();
        let corners = |face: &[u32; 4]| face.map(|node| points[node as usize]);
        let (neighbours, faces_of) = (
            Graph::coupling(faces.as_flattened(), 4, count),
            Graph::from_elements(faces.as_flattened(), 4, count).transpose(),
        );
        // The normal of the face at a node that a direction is furthest from.
        let steepest = |node: usize, direction: Point| {
            let normal = |&face: &u32| {
                let (face, at) = (&faces[face as usize], corners(&faces[face as usize]));
                let own = face.iter().position(|&other| other as usize == node).unwrap_or(0);
                (at[own | 1] - at[own & 2]).cross(&(at[own | 2] - at[own & 1])).try_normalize(0.0).unwrap_or(direction)
            };
            faces_of
                .row(node)
                .iter()
                .map(normal)
                .min_by(|a, b| a.dot(&direction).total_cmp(&b.dot(&direction)))
                .unwrap_or(direction)
        };
        for node in 0..count {
            self.steer(node, self.boundary.area_vectors[node]);
            for pass in 0..30 {
                let normal = steepest(node, self.directions[node]);
                if normal.dot(&self.directions[node]) < UPRIGHT {
                    self.steer(node, self.directions[node] + normal / f64::from(pass + 4));
                }
            }
        }
        let tree = TriangleTree::new(faces.iter().map(corners).flat_map(|[a, b, c, d]| [[a, b, d], [a, d, c]]));
        let gaps = |directions: &[Point], nodes: &[usize]| {
            let gap = |&node: &usize| tree.hit(points[node] + directions[node] * 0.02 * asked[node], directions[node]);
            parallel::map(nodes, |node| {
                gap(node).map_or(f64::INFINITY, |found| GAP * found.distance).max(0.01 * asked[*node])
            })
        };
        let mut thickness: Vec<f64> = gaps(&self.directions, &(0..count).collect::<Vec<_>>())
            .iter()
            .zip(asked)
            .map(|(gap, asked)| gap.min(*asked))
            .collect();
        let mut changed: Vec<usize> = (0..count).collect();
        for pass in 0..=MOST_PASSES {
            let mut touched = changed.clone();
            while let Some(node) = changed.pop() {
                for other in neighbours.row(node).iter().map(|&other| other as usize) {
                    let rise = (asked[other] / asked[node]).max(1.0);
                    let most = thickness[node] * rise + SLOPE * (points[other] - points[node]).norm();
                    if thickness[other] > 1.01 * most {
                        thickness[other] = most;
                        changed.push(other);
                        touched.push(other);
                    }
                }
            }
            let is_poor = |face: &&[u32; 4]| {
                let at = |scale: f64, local: usize| {
                    let node = face[local % 4] as usize;
                    points[node] + self.directions[node] * (scale * thickness[node] * (local / 4) as f64)
                };
                let shrinks = |[a, b]: [usize; 2]| {
                    (at(1.0, a + 4) - at(1.0, b + 4)).dot(&(at(1.0, a) - at(1.0, b)))
                        < LEAST_EDGE * (at(1.0, a) - at(1.0, b)).norm_squared()
                };
                let [full, thin] = [1.0, 1e-4].map(|scale| corner_quality(|local| at(scale, local)));
                full < QUALITY.min(if thin > 0.0 { SHARE_OF_BASE * thin } else { thin / SHARE_OF_BASE - 0.01 })
                    || [[0, 1], [2, 3], [0, 2], [1, 3]].into_iter().any(shrinks)
            };
            let suspects =
                touched.iter().flat_map(|&node| faces_of.row(node)).collect::<std::collections::BTreeSet<_>>();
            changed = suspects
                .into_iter()
                .map(|&face| &faces[face as usize])
                .filter(is_poor)
                .flatten()
                .map(|&node| node as usize)
                .collect();
            changed.sort_unstable();
            changed.dedup();
            let Some(&first) = changed.first() else { break };
            if pass == MOST_PASSES {
                return Err(format!(
                    "the wall folds at {} however thin it is; round the surface off there",
                    describe(points[first])
                ));
            }
            for &node in &changed {
                let before = self.directions[node];
                self.steer(node, neighbours.row(node).iter().map(|&other| self.directions[other as usize]).sum());
                let upright = |direction: Point| steepest(node, direction).dot(&direction);
                if upright(self.directions[node]) < upright(before).min(UPRIGHT) {
                    self.directions[node] = before;
                }
                thickness[node] *= if pass < LEANING_PASSES { 1.0 } else { SHRINKING };
            }
            changed
                .iter()
                .zip(gaps(&self.directions, &changed))
                .for_each(|(&node, gap)| thickness[node] = thickness[node].min(gap));
        }
        Ok(thickness.iter().zip(asked).map(|(kept, asked)| kept / asked).collect())
    }
}
