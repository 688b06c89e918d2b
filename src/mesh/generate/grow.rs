//! Grows a layered wall outward from some of the lumen's faces.

use super::strata::Strata;
pub use super::strata::WallLayer;
use crate::base::sparse::Graph;
use crate::mesh::cell::Shape;
use crate::mesh::lattice::indices;
use crate::mesh::tools::parallel;
use crate::mesh::{Boundary, Face, Mesh, Point};
use crate::variants::Degree;
use std::collections::HashMap;

const MOST_SMOOTHING_PASSES: usize = 200;
/// A face's outer copy must keep this share of its area at every corner.
const LEAST_AREA: f64 = 0.15;

/// Below this share of the asked thickness, a place counts as thinned.
pub const THINNED: f64 = 0.9;

/// How a wall avoids folding.
#[derive(Clone, Copy, PartialEq)]
pub enum Avoidance {
    /// Its columns lean; only if that fails is it thinned.
    LeanFirst,
    /// It is thinned where it would fold, or meet itself.
    Thin,
}

/// Where a wall is thinner than was asked, measured along the normal.
pub struct Thinning {
    /// Of the surface, on which more than a tenth is missing.
    pub area_share: f64,
    /// The least share of the thickness that is left, and its place.
    pub least: f64,
    pub place: Point,
    /// Of the volume asked for layers that taper.
    pub tapering_share: f64,
}

/// The surface that a wall grows from. Nodes are numbered by their place in `boundary`.
pub(super) struct Base {
    pub boundary: Boundary,
    /// `[face][node]`
    pub faces: Vec<u32>,
    pub directions: Vec<Point>,
    /// At the rim, the normal of the end face, in whose plane the wall stays.
    end_normals: Vec<Option<Point>>,
}

impl Base {
    pub fn steer(&mut self, node: usize, direction: Point) {
        let within_end = self.end_normals[node].map_or(direction, |normal| direction - normal * normal.dot(&direction));
        self.directions[node] = within_end.try_normalize(1e-9 * direction.norm()).unwrap_or(direction.normalize());
    }

    /// The faces whose outer copy would fold.
    fn folding(&self, mesh: &Mesh, thickness: &[f64]) -> Vec<&[u32]> {
        let (side, last) = (mesh.degree.side(), mesh.degree as usize);
        let folds = |nodes: &&[u32]| {
            let corners = [0, last, side * last, side * last + last].map(|k| nodes[k] as usize);
            let at = |k: usize| {
                mesh.points[self.boundary.nodes[corners[k % 4]] as usize]
                    + self.directions[corners[k % 4]] * thickness[corners[k % 4]] * (k / 4) as f64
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

    /// Averages the directions round folds, as at the crotch of a branch, over an ever wider area. False if that fails.
    fn unfold(&mut self, mesh: &Mesh, thickness: &[f64]) -> bool {
        let neighbours = Graph::coupling(&self.faces, mesh.degree.side().pow(2), self.directions.len());
        let mut loose = vec![false; self.directions.len()];
        for pass in 0..=MOST_SMOOTHING_PASSES {
            let folding = self.folding(mesh, thickness);
            if folding.is_empty() {
                return true;
            }
            let widened = (0..loose.len() as u32).filter(|&node| pass % 8 == 7 && loose[node as usize]);
            let seeds: Vec<u32> = folding.concat().into_iter().chain(widened).collect();
            seeds.iter().flat_map(|&node| neighbours.row(node as usize)).for_each(|&node| loose[node as usize] = true);
            for node in (0..loose.len()).filter(|&node| loose[node]) {
                self.steer(node, neighbours.row(node).iter().map(|&other| self.directions[other as usize]).sum());
            }
        }
        false
    }
}

impl Mesh {
    /// The edges of the named faces, each with the name of the wall's face that would stand on it.
    pub fn rims_of_wall(&self) -> HashMap<[u32; 2], String> {
        let faces = self.boundaries.iter().flat_map(|(name, faces)| faces.iter().map(move |&face| (name, face)));
        faces.flat_map(|(name, face)| self.edges(face).map(|edge| (edge, format!("wall_{name}")))).collect()
    }

    /// Names the sides of the cell that is pushed next, which is one of `shells` on the face `base`.
    pub fn name_next_wall_cell(&mut self, rims: &HashMap<[u32; 2], String>, base: Face, shell: usize, shells: usize) {
        for (side, edge) in (0..).zip(self.edges(base)) {
            self.name_next_face(side, rims.get(&edge).map(String::as_str));
        }
        self.name_next_face(4, (shell == 0).then_some("wall_inner"));
        self.name_next_face(5, (shell + 1 == shells).then_some("wall_outer"));
    }

    /// The wall's faces are `wall_inner`, `wall_outer`, and `wall_NAME` where it ends at the boundary NAME.
    pub fn grow_wall(
        &mut self,
        on: &[String],
        layers: &[WallLayer],
        per_layer: usize,
        avoidance: Avoidance,
    ) -> Result<Thinning, String> {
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
        for &face in self.boundaries.values().flatten() {
            self.face_nodes(face)
                .filter_map(|node| base.boundary.place_of(node))
                .for_each(|place| base.end_normals[place] = Some(self.area_vector(face).normalize()));
        }
        (0..count).for_each(|node| base.steer(node, base.boundary.area_vectors[node]));
        let points: Vec<Point> = base.boundary.nodes.iter().map(|&node| self.points[node as usize]).collect();
        let nodes = Vec::from_iter(0..count);
        let asked =
            |layer: &WallLayer| parallel::map(&nodes, |&node| (layer.thickness)(points[node], base.directions[node]));
        let mut strata = Strata::new(layers, layers.iter().map(asked).collect(), &points)?;
        let total: Vec<f64> = (0..count).map(|node| strata.total(node)).collect();
        let shares = if avoidance == Avoidance::LeanFirst && base.unfold(self, &total) {
            vec![1.0; count]
        } else {
            base.thin(self, &total)?
        };
        let Boundary { area_vectors, areas, .. } = &base.boundary;
        let upright = |node: usize| base.directions[node].dot(&area_vectors[node].normalize());
        let kept: Vec<f64> = (0..count).map(|node| strata.fit(node, shares[node]) * upright(node)).collect();

        let (order, on_face, rims) = (self.degree as usize, self.degree.side().pow(2), self.rims_of_wall());
        let (mut below, shells) = (base.boundary.nodes.clone(), layers.len() * per_layer);
        let regions: Vec<u16> = layers.iter().map(|layer| self.region_number(layer.name)).collect();
        for (shell, layer) in (0..shells).map(|shell| (shell, shell / per_layer)) {
            let mut sheets = vec![below];
            for sheet in 0..order {
                let lift = |(place, &node): (usize, &u32)| {
                    self.points[node as usize]
                        + base.directions[place] * strata.0[layer].meshed[place] / (per_layer * order) as f64
                };
                let points: Vec<Point> = sheets[sheet].iter().enumerate().map(lift).collect();
                sheets.push((self.points.len() as u32..).take(count).collect());
                self.points.extend(points);
            }
            for (&face, places) in faces.iter().zip(base.faces.chunks(on_face)) {
                self.name_next_wall_cell(&rims, face, shell, shells);
                let nodes = sheets.iter().flat_map(|sheet| places.iter().map(|&place| sheet[place as usize]));
                self.push_cell(nodes, regions[strata.material(layer, places)], true);
                let least = places.iter().map(|&place| kept[place as usize]).fold(1.0, f64::min);
                self.thickness_shares.last_mut().into_iter().for_each(|share| *share = least as f32);
            }
            below = sheets.swap_remove(order);
        }
        let thinnest = (0..count).min_by(|&a, &b| kept[a].total_cmp(&kept[b])).unwrap_or(0);
        let thinned: f64 = (0..count).filter(|&node| kept[node] < THINNED).map(|node| areas[node]).sum();
        Ok(Thinning {
            area_share: thinned / base.boundary.area(),
            least: kept[thinnest],
            place: points[thinnest],
            tapering_share: strata.tapering_share(areas),
        })
    }
}
