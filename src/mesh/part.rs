//! The fluid's or the solid's share of a mesh, numbered on its own.

use super::cell;
use super::lattice::Lattice;
use super::{Bounds, Face, Mesh, Neighbours, Point};
use crate::base::sparse::Weighted;
use crate::variants::Degree;
use std::ops::Deref;

/// A mesh whose cell corners are numbered before its other nodes, so that a trilinear field is a prefix of the nodes.
/// Its named boundaries hold outer faces only.
pub struct Part {
    mesh: Mesh,
    pub vertices: usize,
    /// The faces shared with the other part.
    pub interface: Vec<Face>,
    /// Outer faces that no boundary names.
    pub unnamed: Vec<Face>,
    /// Subtracted from the points before they are rounded to f32; the same for both parts.
    pub origin: Point,
}

impl Deref for Part {
    type Target = Mesh;
    fn deref(&self) -> &Mesh {
        &self.mesh
    }
}

/// How to interpolate at a material point.
pub struct Location {
    pub nodes: Vec<Weighted>,
    pub vertices: Vec<Weighted>,
}

impl Part {
    /// `None` if no cell belongs to the regions.
    pub fn extract(whole: &Mesh, neighbours: &Neighbours, has_region: impl Fn(u16) -> bool) -> Option<Self> {
        let inside = |cell: u32| has_region(whole.cell_regions[cell as usize]);
        let cells: Vec<u32> = (0..whole.cell_count() as u32).filter(|&cell| inside(cell)).collect();
        cells.first()?;
        // 1 for a node of the part, 2 for a corner
        let mut rank = vec![0u8; whole.points.len()];
        cells.iter().flat_map(|&cell| whole.cell(cell as usize)).for_each(|&node| rank[node as usize] = 1);
        for &cell in &cells {
            (0..8).for_each(|corner| rank[whole.cell(cell as usize)[whole.degree.corner(corner)] as usize] = 2);
        }
        let ranked = |wanted| (0..).zip(&rank).filter(move |entry| *entry.1 == wanted).map(|entry| entry.0);
        let whole_nodes: Vec<u32> = ranked(2).chain(ranked(1)).collect();
        let renumbering = |old: &[u32], count| {
            let mut new = vec![u32::MAX; count];
            (0..).zip(old).for_each(|(number, &old)| new[old as usize] = number);
            new
        };
        let (new_node, new_cell) = (renumbering(&whole_nodes, rank.len()), renumbering(&cells, whole.cell_count()));
        let mut mesh = Mesh { regions: whole.regions.clone(), ..Mesh::empty(whole.degree) };
        mesh.points = whole_nodes.iter().map(|&node| whole.points[node as usize]).collect();
        for cell in cells.iter().map(|&cell| cell as usize) {
            mesh.push_cell(
                whole.cell(cell).iter().map(|&node| new_node[node as usize]),
                whole.cell_regions[cell],
                whole.layered[cell],
            );
        }
        mesh.thickness_shares = cells.iter().map(|&cell| whole.thickness_shares[cell as usize]).collect();
        for (region, lattice) in whole.lattices.iter().filter(|(region, _)| has_region(*region)) {
            mesh.lattices.push((
                *region,
                Lattice::from_fn(lattice.size, lattice.layered, |index| new_node[lattice.node(index) as usize]),
            ));
        }
        let renumber = |face: Face| Face { cell: new_cell[face.cell as usize], ..face };
        let outer = |face: &Face| inside(face.cell) && neighbours.of(*face).is_none();
        for (name, faces) in &whole.boundaries {
            let faces: Vec<Face> = faces.iter().copied().filter(outer).map(renumber).collect();
            if !faces.is_empty() {
                mesh.boundaries.insert(name.clone(), faces);
            }
        }
        let named: std::collections::BTreeSet<&Face> = whole.boundaries.values().flatten().collect();
        let shared = |face: &Face| inside(face.cell) && neighbours.of(*face).is_some_and(|other| !inside(other.cell));
        Some(Self {
            vertices: ranked(2).count(),
            interface: whole.faces().filter(shared).map(renumber).collect(),
            unnamed: whole.faces().filter(|face| outer(face) && !named.contains(face)).map(renumber).collect(),
            origin: Bounds::of(whole.points.iter().copied()).centre(),
            mesh,
        })
    }

    pub fn node_count(&self) -> usize {
        self.points.len()
    }

    /// ⟨φ, f⟩ at each node, for a function that is given cell by cell. Cells count as parallelepipeds.
    pub fn lumped(&self, in_cell: impl Fn(usize) -> f64) -> Vec<f64> {
        let (mut sums, shares) = (vec![0.0; self.node_count()], cell::node_shares(self.degree).collect::<Vec<_>>());
        for index in 0..self.cell_count() {
            let total = in_cell(index) * self.shape(index).edges().determinant();
            self.cell(index).iter().zip(&shares).for_each(|(&node, share)| sums[node as usize] += share * total);
        }
        sums
    }

    pub fn vertices_among(&self, nodes: &[u32]) -> Vec<u32> {
        nodes.iter().copied().filter(|&node| (node as usize) < self.vertices).collect()
    }

    pub fn centred_points(&self) -> Vec<Point> {
        self.points.iter().map(|point| point - self.origin).collect()
    }

    /// `[cell][8]`
    pub fn corner_cells(&self) -> Vec<u32> {
        self.cells
            .chunks(self.degree.nodes())
            .flat_map(|nodes| (0..8).map(|corner| nodes[self.degree.corner(corner)]))
            .collect()
    }

    /// `[cell][sub-cell][8]`: the trilinear cells between neighbouring nodes.
    pub fn sub_cells(&self) -> Vec<u32> {
        let local =
            Lattice { size: [self.degree.side(); 3], nodes: (0..self.degree.nodes() as u32).collect(), layered: false };
        let pattern: Vec<u32> = local.linear_cells().collect();
        self.cells.chunks(self.degree.nodes()).flat_map(|nodes| pattern.iter().map(|&k| nodes[k as usize])).collect()
    }

    /// Finds a point. One outside by less than 5 % of a cell's length counts as on the surface, since flat faces cut
    /// the corners of a curved wall.
    pub fn locate(&self, point: Point) -> Option<Location> {
        let candidates = (0..self.cell_count()).filter_map(|cell| {
            let shape = self.shape(cell);
            let bounds = Bounds::of((0..self.degree.nodes()).map(|local| shape.point(local)));
            if (point - bounds.centre()).norm() > 0.6 * bounds.size().norm() {
                return None;
            }
            let (at, edges) = (shape.nearest(point), shape.edges());
            let mut lengths = [0, 1, 2].map(|axis| edges.column(axis).norm());
            lengths.sort_by(f64::total_cmp);
            let distance = (shape.at(at) - point).norm();
            (distance <= 0.05 * lengths[1]).then_some((distance, cell, at))
        });
        let (_, cell, at) = candidates.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let nodes = self.cell(cell);
        let corner = |(corner, weight)| Weighted { node: nodes[self.degree.corner(corner)], weight };
        Some(Location {
            nodes: nodes
                .iter()
                .zip(cell::shapes(self.degree, at))
                .map(|(&node, weight)| Weighted { node, weight })
                .collect(),
            vertices: cell::shapes(Degree::Linear, at).enumerate().map(corner).collect(),
        })
    }
}
