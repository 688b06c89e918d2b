//! Refines a mesh, changes its degree, and numbers it so that neighbours in space are neighbours in memory.

use crate::mesh::cell::{node_indices, shapes};
use crate::mesh::lattice::indices;
use crate::mesh::{Bounds, Face, Mesh, Point};
use crate::variants::Degree;
use std::collections::HashMap;

/// A point's place along a Z-order curve through the bounds.
fn z_order(point: Point, bounds: &Bounds) -> u64 {
    let digits = ((point - bounds.low) / bounds.size().max() * f64::from(1 << 20)).map(|x| x as u64);
    (0..63).map(|bit| (digits[bit % 3] >> (bit / 3) & 1) << bit).sum()
}

impl Mesh {
    /// Each cell becomes `factor³` cells of the given degree, on its own curved shape.
    pub fn resampled(&self, degree: Degree, factor: usize) -> Self {
        let (bounds, steps) =
            (Bounds::of(self.cells.iter().map(|&node| self.points[node as usize])), factor * degree as usize);
        let mut order: Vec<usize> = (0..self.cell_count()).collect();
        order.sort_by_cached_key(|&cell| z_order(self.shape(cell).centre(), &bounds));
        let places: Vec<Point> =
            indices([steps + 1; 3]).map(|index| Point::from(index.map(|i| i as f64 / steps as f64))).collect();
        let whole = |weight: f64| (weight * steps.pow(3) as f64).round() as u64;
        let weights: Vec<Vec<u64>> = places.iter().map(|&at| shapes(Degree::Linear, at).map(whole).collect()).collect();

        let mut mesh = Self { regions: self.regions.clone(), ..Self::empty(degree) };
        // A node on a cell's surface is known by the corners round it and their weights, whichever cell names it.
        let mut shared: HashMap<[u64; 4], u32> = HashMap::new();
        let mut first_piece = vec![0; self.cell_count()];
        for cell in order {
            let shape = self.shape(cell);
            let node = |(at, weights): (&Point, &Vec<u64>)| {
                let mut add = || {
                    mesh.points.push(shape.at(*at));
                    mesh.points.len() as u32 - 1
                };
                let mut key = [0, 1, 2, 3, 4, 5, 6, 7].map(|k| {
                    u64::from(weights[k] > 0) * (u64::from(shape.nodes[self.degree.corner(k)]) << 32 | weights[k])
                });
                key.sort_unstable();
                if key[3] > 0 { add() } else { *shared.entry([key[4], key[5], key[6], key[7]]).or_insert_with(add) }
            };
            let nodes: Vec<u32> = places.iter().zip(&weights).map(node).collect();
            first_piece[cell] = mesh.cell_count();
            for piece in indices([factor; 3]) {
                let place = |local| {
                    (0..3)
                        .map(|k| {
                            (piece[k] * degree as usize + node_indices(degree, local)[k]) * (steps + 1).pow(k as u32)
                        })
                        .sum::<usize>()
                };
                mesh.push_cell(
                    (0..degree.nodes()).map(|local| nodes[place(local)]),
                    self.cell_regions[cell],
                    self.layered[cell],
                );
            }
        }
        for (name, faces) in &self.boundaries {
            let pieces = |&Face { cell, side }: &Face| {
                let on_side = (first_piece[cell as usize] as u32..).zip(indices([factor; 3]));
                on_side
                    .filter(move |(_, piece)| piece[usize::from(side / 2)] == usize::from(side % 2) * (factor - 1))
                    .map(move |(cell, _)| Face { cell, side })
            };
            let mut faces: Vec<Face> = faces.iter().flat_map(pieces).collect();
            faces.sort_unstable();
            mesh.boundaries.insert(name.clone(), faces);
        }
        mesh
    }
}
