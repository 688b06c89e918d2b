//! Grows a layered wall outward from some of the lumen's faces.

use crate::base::sparse::Graph;
use crate::mesh::cell::Shape;
use crate::mesh::generate::swept::Layer;
use crate::mesh::lattice::indices;
use crate::mesh::{Boundary, Face, Mesh, Point, describe};
use crate::variants::Degree;
use std::collections::HashMap;

const MOST_SMOOTHING_PASSES: usize = 200;
/// A face's outer copy must keep this share of its area at every corner.
const LEAST_AREA: f64 = 0.15;

/// The surface that a wall grows from. Nodes are numbered by their place in `boundary`.
struct Base {
    boundary: Boundary,
    /// `[face][node]`
    faces: Vec<u32>,
    directions: Vec<Point>,
    /// At the rim, the normal of the end face, in whose plane the wall stays.
    end_normals: Vec<Option<Point>>,
}

impl Base {
    fn steer(&mut self, node: usize, direction: Point) {
        let within_end = self.end_normals[node].map_or(direction, |normal| direction - normal * normal.dot(&direction));
        self.directions[node] = within_end.try_normalize(1e-9 * direction.norm()).unwrap_or(direction.normalize());
    }

    /// The faces whose outer copy would fold.
    fn folding(&self, mesh: &Mesh, thickness: f64) -> Vec<&[u32]> {
        let (side, last) = (mesh.degree.side(), mesh.degree as usize);
        let folds = |nodes: &&[u32]| {
            let corners = [0, last, side * last, side * last + last].map(|k| nodes[k] as usize);
            let at = |k: usize| {
                mesh.points[self.boundary.nodes[corners[k % 4]] as usize]
                    + self.directions[corners[k % 4]] * thickness * (k / 4) as f64
            };
            let points = [0, 1, 2, 3, 4, 5, 6, 7].map(at);
            let column = Shape { degree: Degree::Linear, nodes: &[0, 1, 2, 3, 4, 5, 6, 7], points: &points };
            indices([2, 2, 1]).any(|[x, y, _]| {
                let [inner, outer] =
                    [0.0, 1.0].map(|z| column.jacobian(Point::new(x as f64, y as f64, z)).determinant());
                inner <= 0.0 || outer < LEAST_AREA * inner
            })
        };
        self.faces.chunks(side * side).filter(folds).collect()
    }

    /// Averages the directions round folds, as at the crotch of a branch, over an ever wider area.
    fn unfold(&mut self, mesh: &Mesh, thickness: f64) -> Result<(), String> {
        let neighbours = Graph::coupling(&self.faces, mesh.degree.side().pow(2), self.directions.len());
        let mut loose = vec![false; self.directions.len()];
        for pass in 0..=MOST_SMOOTHING_PASSES {
            let folding = self.folding(mesh, thickness);
            let Some(first) = folding.first() else { break };
            if pass == MOST_SMOOTHING_PASSES {
                let place = describe(mesh.points[self.boundary.nodes[first[0] as usize] as usize]);
                return Err(format!(
                    "the wall folds over itself at {place}; make it thinner, or round the surface off there"
                ));
            }
            let widened = (0..loose.len() as u32).filter(|&node| pass % 8 == 7 && loose[node as usize]);
            let seeds: Vec<u32> = folding.concat().into_iter().chain(widened).collect();
            seeds.iter().flat_map(|&node| neighbours.row(node as usize)).for_each(|&node| loose[node as usize] = true);
            for node in (0..loose.len()).filter(|&node| loose[node]) {
                self.steer(node, neighbours.row(node).iter().map(|&other| self.directions[other as usize]).sum());
            }
        }
        Ok(())
    }
}

impl Mesh {
    /// The wall's faces are `wall_inner`, `wall_outer`, and `wall_NAME` where it ends at the boundary NAME.
    pub fn grow_wall(&mut self, on: &[String], layers: &[Layer], per_layer: usize) -> Result<(), String> {
        let mut faces: Vec<Face> = on.iter().filter_map(|name| self.boundaries.remove(name)).flatten().collect();
        faces.sort_unstable();
        let boundary = self.boundary(&faces);
        let places = faces
            .iter()
            .flat_map(|&face| self.face_nodes(face))
            .filter_map(|node| boundary.place_of(node))
            .map(|place| place as u32)
            .collect();
        let count = boundary.nodes.len();
        let mut base =
            Base { faces: places, directions: vec![Point::zeros(); count], end_normals: vec![None; count], boundary };
        let mut ends: HashMap<[u32; 2], String> = HashMap::new();
        for (name, others) in &self.boundaries {
            for &face in others {
                ends.extend(self.edges(face).map(|edge| (edge, format!("wall_{name}"))));
                self.face_nodes(face)
                    .filter_map(|node| base.boundary.place_of(node))
                    .for_each(|place| base.end_normals[place] = Some(self.area_vector(face).normalize()));
            }
        }
        (0..count).for_each(|node| base.steer(node, base.boundary.area_vectors[node]));
        base.unfold(self, layers.iter().map(|layer| layer.thickness).sum())?;

        let (order, on_face) = (self.degree as usize, self.degree.side().pow(2));
        let mut below = base.boundary.nodes.clone();
        let (shells, last) =
            (layers.iter().flat_map(|layer| std::iter::repeat_n(layer, per_layer)), layers.len() * per_layer - 1);
        for (shell, layer) in shells.enumerate() {
            let mut sheets = vec![below];
            for sheet in 0..order {
                let lift = |(&node, direction): (&u32, &Point)| {
                    self.points[node as usize] + direction * layer.thickness / (per_layer * order) as f64
                };
                let points: Vec<Point> = sheets[sheet].iter().zip(&base.directions).map(lift).collect();
                sheets.push((self.points.len() as u32..).take(count).collect());
                self.points.extend(points);
            }
            let region = self.region_number(&layer.name);
            for (&face, places) in faces.iter().zip(base.faces.chunks(on_face)) {
                (0..)
                    .zip(self.edges(face))
                    .for_each(|(side, edge)| self.name_next_face(side, ends.get(&edge).map(String::as_str)));
                self.name_next_face(4, (shell == 0).then_some("wall_inner"));
                self.name_next_face(5, (shell == last).then_some("wall_outer"));
                self.push_cell(
                    sheets.iter().flat_map(|sheet| places.iter().map(|&place| sheet[place as usize])),
                    region,
                    true,
                );
            }
            below = sheets.swap_remove(order);
        }
        Ok(())
    }
}
