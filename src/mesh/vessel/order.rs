//! Numbers a mesh's cells and nodes so that those near in space are near in memory.

use crate::base::sparse::Graph;
use crate::mesh::{Bounds, Face, Mesh, Point};

/// Within runs of this many, nodes are sorted by their count of cells. The rows of a matrix's tile are then of one length.
const SORTED_RUN: usize = 256;
const BITS: u32 = 20;

/// The points' numbers, in their order along Morton's curve.
fn along_curve(points: &[Point]) -> Vec<u32> {
    let bounds = Bounds::of(points.iter().copied());
    let key = |point: Point| {
        let place =
            ((point - bounds.low) / bounds.size().max()).map(|share| (share * f64::from((1 << BITS) - 1)) as u64);
        (0..3 * BITS).fold(0u64, |key, bit| key | (place[bit as usize % 3] >> (bit / 3) & 1) << bit)
    };
    let mut order = Vec::from_iter(0..points.len() as u32);
    order.sort_by_cached_key(|&number| key(points[number as usize]));
    order
}

/// Each one's place in an order.
fn places(order: &[u32]) -> Vec<u32> {
    let mut places = vec![0; order.len()];
    (0..).zip(order).for_each(|(place, &number)| places[number as usize] = place);
    places
}

/// Of a mesh of trilinear cells without a wall, whose columns would have to keep their order.
pub fn ordered(mesh: &Mesh) -> Mesh {
    let cells = along_curve(&Vec::from_iter((0..mesh.cell_count()).map(|cell| mesh.shape(cell).centre())));
    let (mut nodes, cells_at) =
        (along_curve(&mesh.points), Graph::from_elements(&mesh.cells, 8, mesh.points.len()).transpose());
    for run in nodes.chunks_mut(SORTED_RUN) {
        run.sort_by_key(|&node| cells_at.row(node as usize).len());
    }
    let (node_places, cell_places) = (places(&nodes), places(&cells));
    let mut ordered = Mesh { regions: mesh.regions.clone(), ..Mesh::empty(mesh.degree) };
    ordered.points = nodes.iter().map(|&node| mesh.points[node as usize]).collect();
    for cell in cells.into_iter().map(|cell| cell as usize) {
        let corners = mesh.cell(cell).iter().map(|&node| node_places[node as usize]);
        ordered.push_cell(corners, mesh.cell_regions[cell], mesh.layered[cell]);
    }
    for (name, faces) in &mesh.boundaries {
        let mut faces: Vec<Face> =
            faces.iter().map(|&face| Face { cell: cell_places[face.cell as usize], ..face }).collect();
        faces.sort();
        ordered.boundaries.insert(name.clone(), faces);
    }
    ordered
}
