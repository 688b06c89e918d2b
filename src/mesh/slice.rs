//! A plane through trilinear cells, as one polygon for each cell. It is for pictures; `Cut` is for integrals.

use super::Point;
use crate::base::sparse::Weighted;
use std::collections::HashMap;

const BINS: usize = 200;

pub struct Slice {
    /// Each lies on an edge, between two nodes.
    corners: Vec<[Weighted; 2]>,
    pub triangles: Vec<[u32; 3]>,
}

/// The height at which a plane cuts the largest area.
fn widest_height(heights: &[f64], cells: &[[u32; 8]], volumes: &[f64]) -> f64 {
    let range = |values: &mut dyn Iterator<Item = f64>| {
        values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
    };
    let [low, high] = range(&mut heights.iter().copied());
    let (width, mut areas) = ((high - low) / BINS as f64, [0.0; BINS]);
    for (cell, volume) in cells.iter().zip(volumes) {
        let [from, to] = range(&mut cell.iter().map(|&node| (heights[node as usize] - low) / width));
        for (bin, area) in areas.iter_mut().enumerate().take(to as usize + 1).skip(from as usize) {
            *area += volume * (to.min(bin as f64 + 1.0) - from.max(bin as f64)) / (to - from);
        }
    }
    // Of nearly equal cuts, as across a tube, the middle one.
    let largest = areas.iter().copied().fold(0.0, f64::max);
    let wide: Vec<usize> = (0..BINS).filter(|&bin| areas[bin] >= 0.9 * largest).collect();
    low + width * (wide.get(wide.len() / 2).copied().unwrap_or(BINS / 2) as f64 + 0.5)
}

impl Slice {
    /// The widest one with this unit normal. A cell's nodes count x fastest.
    pub fn widest(points: &[Point], cells: &[[u32; 8]], volumes: &[f64], normal: Point) -> Self {
        let heights: Vec<f64> = points.iter().map(|point| point.dot(&normal)).collect();
        let level = widest_height(&heights, cells, volumes);
        let height = |node: u32| heights[node as usize] - level;
        let (mut corners, mut triangles, mut known) = (Vec::new(), Vec::new(), HashMap::new());
        for cell in cells {
            let edges = (0..8).flat_map(|corner| [1, 2, 4].map(|bit| [cell[corner], cell[corner ^ bit]]));
            let mut polygon = Vec::new();
            for [below, above] in edges.filter(|&[below, above]| height(below) < 0.0 && height(above) >= 0.0) {
                let weight = height(below) / (height(below) - height(above));
                let number = *known.entry([below, above]).or_insert_with(|| {
                    corners.push([Weighted { node: below, weight: 1.0 - weight }, Weighted { node: above, weight }]);
                    corners.len() as u32 - 1
                });
                polygon.push((number, points[below as usize].lerp(&points[above as usize], weight)));
            }
            let Some(&(_, first)) = polygon.first() else { continue };
            let centre = polygon.iter().map(|corner| corner.1).sum::<Point>() / polygon.len() as f64;
            let angle = |place: Point| {
                (first - centre).cross(&(place - centre)).dot(&normal).atan2((first - centre).dot(&(place - centre)))
            };
            polygon.sort_by(|a, b| angle(a.1).total_cmp(&angle(b.1)));
            triangles.extend(polygon[1..].windows(2).map(|pair| [polygon[0].0, pair[0].0, pair[1].0]));
        }
        Self { corners, triangles }
    }

    /// A nodal field at the corners.
    pub fn sample<T>(&self, values: &[T]) -> Vec<T>
    where
        T: Copy + std::ops::Mul<f64, Output = T> + std::ops::Add<Output = T>,
    {
        self.corners.iter().map(|&corner| super::section::blend(corner, values)).collect()
    }
}
