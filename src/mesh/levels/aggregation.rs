//! Algebraic coarse levels by smoothed aggregation, for meshes without structure.
//!
//! The transfers come from the mesh's edge graph, weighted by 1/length², so one set serves every operator on the mesh
//! and no matrix has to leave the device. A wall made of columns is aggregated along its surface only.

use crate::base::sparse::{Graph, HostMatrix, Weighted};
use crate::mesh::Point;
use crate::mesh::levels::{Level, Limits};
use crate::mesh::tools::partition::Partition;
use nalgebra::Matrix3;

/// An edge is strong if it is at most this many times as long as its node's shortest.
const STRONG: f64 = 2.5;
/// The Jacobi damping with which aggregates are smoothed.
const DAMPING: f64 = 2.0 / 3.0;
/// The most aggregates from which a node interpolates.
const MOST_PARENTS: usize = 4;
/// Damps [`centre_on`] in the directions in which the parents hardly spread.
const LEAST_SPREAD: f64 = 0.15;

/// Tilts the weights until the parents' mean is nearly `point`, so that linear fields interpolate well.
fn centre_on(point: Point, parents: &mut [Weighted], centres: &[Point]) {
    let mean: Point = parents.iter().map(|parent| centres[parent.node as usize] * parent.weight).sum();
    let offset = |parent: &Weighted| centres[parent.node as usize] - mean;
    let spread: Matrix3<f64> = parents.iter().map(|p| offset(p) * offset(p).transpose() * p.weight).sum();
    // Scaled by the distance to go as well, which bounds the tilt.
    let damping = LEAST_SPREAD * spread.trace().max((point - mean).norm_squared());
    if let Some(factors) = (spread + Matrix3::identity() * damping).cholesky() {
        let tilt = factors.solve(&(point - mean));
        parents.iter_mut().for_each(|parent| parent.weight *= 1.0 + tilt.dot(&offset(parent)));
    }
}

struct Network {
    points: Vec<Point>,
    /// May join a node to itself.
    edges: Graph,
}

impl Network {
    /// A node's strong neighbours, weighted by 1/length².
    fn strong(&self, node: usize) -> Vec<Weighted> {
        let others = self.edges.row(node).iter().filter(|&&other| other as usize != node);
        let weight = |other: u32| (self.points[other as usize] - self.points[node]).norm_squared().max(1e-60).recip();
        let mut links: Vec<Weighted> = others.map(|&other| Weighted { node: other, weight: weight(other) }).collect();
        let strongest = links.iter().map(|link| link.weight).fold(0.0, f64::max);
        links.retain(|link| link.weight * STRONG * STRONG >= strongest);
        links
    }

    /// Each node's aggregate: whole neighbourhoods first, then the rest join their nearest.
    fn aggregates(&self) -> Vec<u32> {
        let (mut seeded, mut count) = (vec![None; self.points.len()], 0);
        for node in 0..seeded.len() {
            let links = if seeded[node].is_none() { self.strong(node) } else { continue };
            if links.iter().all(|link| seeded[link.node as usize].is_none()) {
                links
                    .iter()
                    .map(|link| link.node as usize)
                    .chain([node])
                    .for_each(|member| seeded[member] = Some(count));
                count += 1;
            }
        }
        let nearest = |node| {
            let taken =
                self.strong(node).into_iter().filter_map(|link| Some((link.weight, seeded[link.node as usize]?)));
            taken.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |link| link.1)
        };
        (0..seeded.len()).map(|node| seeded[node].unwrap_or_else(|| nearest(node))).collect()
    }

    /// The network of the groups that `labels` numbers from 0.
    fn merged(&self, labels: &[u32]) -> Self {
        let membership = Graph::from_elements(labels, 1, labels.iter().max().map_or(0, |&last| last as usize + 1));
        let members = membership.transpose();
        let centre = |group| {
            members.row(group).iter().map(|&node| self.points[node as usize]).sum::<Point>()
                / members.row(group).len() as f64
        };
        Self {
            points: (0..members.rows()).map(centre).collect(),
            edges: members.product(&self.edges.product(&membership)),
        }
    }

    /// One Jacobi step on the aggregates' indicator functions, cut to the largest weights.
    fn parents(&self, node: usize, aggregates: &[u32]) -> Vec<Weighted> {
        let links = self.strong(node);
        let total: f64 = links.iter().map(|link| link.weight).sum();
        let mut parents = vec![Weighted { node: aggregates[node], weight: 1.0 - DAMPING }];
        for link in links {
            let (node, weight) = (aggregates[link.node as usize], DAMPING * link.weight / total);
            match parents.iter_mut().find(|parent| parent.node == node) {
                Some(parent) => parent.weight += weight,
                None => parents.push(Weighted { node, weight }),
            }
        }
        parents.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        parents.truncate(MOST_PARENTS);
        let kept: f64 = parents.iter().map(|parent| parent.weight).sum();
        parents.iter().map(|parent| Weighted { weight: parent.weight / kept, ..*parent }).collect()
    }
}

/// A node's place in a wall of columns. Without columns every node is a column of its own.
#[derive(Clone, Copy)]
struct Place {
    column: u32,
    height: u32,
}

fn places(nodes: usize, edges: impl Iterator<Item = [u32; 2]>) -> Vec<Place> {
    let mut partition = Partition::new(nodes);
    edges.for_each(|[a, b]| partition.join(a, b));
    let (mut next, mut columns) = (vec![None; nodes], 0..);
    let place = |label: u32| {
        let place =
            next[label as usize].get_or_insert_with(|| Place { column: columns.next().unwrap_or(0), height: 0 });
        place.height += 1;
        Place { height: place.height - 1, ..*place }
    };
    partition.labels().into_iter().map(place).collect()
}

/// `finest` and the levels below it. `columns` says that all cells are layered.
pub fn levels(finest: Level, points: &[Point], cells: &[u32], columns: bool, limits: Limits) -> Vec<Level> {
    if points.len() <= limits.coarsest {
        return vec![finest];
    }
    let edges = |axis: usize| {
        cells.chunks(8).flat_map(move |cell| {
            (0..8).filter(move |c| c >> axis & 1 == 0).map(move |c| [cell[c], cell[c | 1 << axis]])
        })
    };
    let mut places = places(points.len(), edges(2).filter(|_| columns));
    let heights = places.iter().map(|place| place.height + 1).max().unwrap_or(1);
    let all_edges: Vec<u32> = (0..3).flat_map(edges).flatten().collect();
    let network = Network { points: points.to_vec(), edges: Graph::coupling(&all_edges, 2, points.len()) };
    let mut network = network.merged(&places.iter().map(|place| place.column).collect::<Vec<_>>());
    let (mut levels, mut level) = (Vec::new(), finest);
    while places.len() > limits.coarsest {
        let aggregates = network.aggregates();
        let coarse = network.merged(&aggregates);
        let count = coarse.points.len() as u32;
        if coarse.points.len() == network.points.len() {
            break;
        }
        let row = |place: &Place| {
            let mut parents = network.parents(place.column as usize, &aggregates);
            centre_on(network.points[place.column as usize], &mut parents, &coarse.points);
            parents.into_iter().map(|parent| Weighted { node: parent.node + place.height * count, ..parent }).collect()
        };
        let prolongation = HostMatrix::from_rows((count * heights) as usize, places.iter().map(row));
        places = (0..count * heights).map(|node| Place { column: node % count, height: node / count }).collect();
        let clusters = places.iter().map(|place| place.column + place.height / limits.cluster as u32 * count).collect();
        let next = Level { clusters, spacing: 2.5 * level.spacing, prolongation: None, is_aggregated: true };
        levels.push(Level { prolongation: Some(prolongation), ..level });
        (level, network) = (next, coarse);
    }
    levels.push(level);
    levels
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tilted_weights_still_sum_to_one_and_come_nearer_to_the_point() {
        let centres = [Point::zeros(), Point::x(), Point::y()];
        for point in [Point::new(0.4, 0.1, 0.0), Point::new(50.0, 0.0, 3.0)] {
            let mut parents = [(0, 0.4), (1, 0.2), (2, 0.4)].map(|(node, weight)| Weighted { node, weight });
            centre_on(point, &mut parents, &centres);
            let mean: Point = parents.iter().map(|parent| centres[parent.node as usize] * parent.weight).sum();
            assert!((parents.iter().map(|parent| parent.weight).sum::<f64>() - 1.0).abs() < 1e-12);
            assert!(parents.iter().all(|parent| parent.weight.abs() < 1.0));
            assert!(point.z > 0.0 || (mean - point).norm() < 0.1, "{mean}");
        }
    }
}
