//! Closes the tiny edges that contouring leaves. Their facets have no true normal, and smoothing would crumple them.

use super::Scan;
use crate::mesh::tools::triangles::longest_edge;

/// An edge is tiny below this share of the width of the widest facet near it.
const TINY: f64 = 0.2;
const MOST_PASSES: usize = 8;

impl Scan {
    /// At each point, the greatest of the facets round it.
    fn facet_widths(&self) -> Vec<f64> {
        let mut widths = vec![0.0f64; self.points.len()];
        for facet in &self.facets {
            let width = 2.0 * self.area_vector(facet).norm() / longest_edge(&self.triangle(facet));
            facet.corners.iter().for_each(|&corner| widths[corner as usize] = widths[corner as usize].max(width));
        }
        widths
    }

    pub fn close_tiny_edges(&mut self) {
        let (mut widths, is_on_rim) = (self.facet_widths(), self.on_rims());
        for _ in 0..MOST_PASSES {
            let (neighbours, mut is_busy) = (self.neighbours(), vec![false; self.points.len()]);
            let (mut merged, count) = (Vec::from_iter(0..self.points.len() as u32), self.facets.len());
            for [a, b] in self.facets.iter().flat_map(|facet| facet.edges()).map(|edge| edge.map(|end| end as usize)) {
                let [kept, lost] = if is_on_rim[b] { [b, a] } else { [a, b] };
                let width = widths[a].max(widths[b]);
                if is_busy[a] || is_busy[b] || (self.points[a] - self.points[b]).norm() >= TINY * width {
                    continue;
                }
                // With more neighbours in common than the facets on the edge have, the surface would be pinched.
                let shared = neighbours.row(a).iter().filter(|point| neighbours.row(b).contains(point)).count();
                if shared == if is_on_rim[lost] { 3 } else { 4 } {
                    (merged[lost], widths[kept]) = (kept as u32, width);
                    neighbours.row(lost).iter().for_each(|&point| is_busy[point as usize] = true);
                }
            }
            self.facets.retain_mut(|facet| {
                facet.corners = facet.corners.map(|corner| merged[corner as usize]);
                facet.edges().iter().all(|[a, b]| a != b)
            });
            if self.facets.len() == count {
                break;
            }
        }
    }
}
