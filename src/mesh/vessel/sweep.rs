//! Draws the cells at an end of the trunk out along a tail, section by section.

use super::WALL;
use crate::mesh::cell::side_corners;
use crate::mesh::lumen::{Lumen, Ring, Tail};
use crate::mesh::{Face, Mesh, Point};
use nalgebra::Rotation3;
use std::collections::{BTreeSet, HashMap};

/// A cell's length over that of a cube: at the trunk, its growth from each to the next, and the most.
const FIRST_STRETCH: f64 = 0.8;
const GROWTH: f64 = 1.3;
const MOST_STRETCH: f64 = 2.5;
/// With one cell across, the most that a cell may turn in radians, and change its radius as a share.
const MOST_TURN: f64 = 1.2;
const MOST_TAPER: f64 = 0.4;

/// At a place among the rings, which need not be a whole number.
fn ring_at(rings: &[Ring], place: f64) -> Ring {
    let before = (place as usize).min(rings.len() - 2);
    let ([first, second], share) = ([rings[before], rings[before + 1]], place - before as f64);
    Ring {
        centre: first.centre.lerp(&second.centre, share),
        normal: first.normal.lerp(&second.normal, share).normalize(),
        radius: first.radius + share * (second.radius - first.radius),
    }
}

/// The sections that bound the tail's cells, after the trunk's own.
pub fn sections(Tail { rings, .. }: &Tail, across: f64) -> Vec<Ring> {
    // The cells so far at each ring.
    let mut counts = vec![0.0];
    for (at, pair) in rings.windows(2).enumerate() {
        // Slopes are taken over a few rings, since a scan's wall is rough.
        let near = &rings[at.saturating_sub(2)..(at + 4).min(rings.len())];
        let (first, last, count) = (near[0], near[near.len() - 1], counts[at]);
        let stretch = (FIRST_STRETCH * GROWTH.powf(count)).min(MOST_STRETCH);
        let by_length = (pair[1].centre - pair[0].centre).norm() / (2.0 * pair[0].radius * stretch);
        let by_shape =
            (first.normal.angle(&last.normal) / MOST_TURN).max((last.radius / first.radius).ln().abs() / MOST_TAPER);
        counts.push(count + across * by_length.max(by_shape / (near.len() - 1) as f64));
    }
    let (total, cells) = (counts[rings.len() - 1], counts[rings.len() - 1].ceil() as usize);
    let section = |cell: usize| {
        let count = total * cell as f64 / cells as f64;
        let before = counts.partition_point(|&other| other < count).clamp(1, rings.len() - 1) - 1;
        ring_at(rings, before as f64 + (count - counts[before]) / (counts[before + 1] - counts[before]))
    };
    (1..=cells).map(section).collect()
}

/// A node of the trunk's end, as seen from its centre.
struct Spoke {
    direction: Point,
    /// Of the way to the wall.
    share: f64,
    /// That way over the section's radius.
    reach: f64,
}

impl Spoke {
    fn new(lumen: &Lumen, ring: &Ring, point: Point) -> Option<Self> {
        let offset = point - ring.centre;
        let offset = offset - ring.normal * ring.normal.dot(&offset);
        let direction = offset
            .try_normalize(1e-9 * ring.radius)
            .unwrap_or(ring.normal.cross(&Point::ith(ring.normal.iamin(), 1.0)));
        let length = lumen.spoke(ring, direction)?;
        Some(Self { direction, share: offset.norm() / length, reach: length / ring.radius })
    }

    /// Nodes near the wall follow its shape, and those near the centre only its size.
    fn place(&self, lumen: &Lumen, ring: &Ring, turn: &Rotation3<f64>) -> Option<Point> {
        let (direction, weight) = (turn * self.direction, self.share.powi(2).min(1.0));
        let length = weight * lumen.spoke(ring, direction)? + (1.0 - weight) * self.reach * ring.radius;
        Some(ring.centre + direction * self.share * length)
    }
}

/// Each new cell has its axes as the one behind it has. `None` if a ray misses the wall.
pub fn sweep(mesh: &mut Mesh, lumen: &Lumen, tail: &Tail, across: f64) -> Option<()> {
    let (name, mut last) = (&lumen.ends[tail.end].name, tail.rings[0]);
    let mut cap = mesh.boundaries.remove(name)?;
    let on_wall: BTreeSet<Face> = mesh.boundaries[WALL].iter().copied().collect();
    let wall_sides: Vec<Option<u8>> =
        cap.iter().map(|face| (0..6).find(|&side| on_wall.contains(&Face { side, ..*face }))).collect();
    let mut nodes = Vec::from_iter(cap.iter().flat_map(|&face| mesh.corners(face)).collect::<BTreeSet<u32>>());
    let spokes: Vec<Spoke> =
        nodes.iter().map(|&node| Spoke::new(lumen, &last, mesh.points[node as usize])).collect::<Option<_>>()?;
    let mut turn = Rotation3::identity();
    for ring in sections(tail, across) {
        turn = Rotation3::rotation_between(&last.normal, &ring.normal)? * turn;
        let copies: HashMap<u32, u32> = nodes.iter().copied().zip(mesh.points.len() as u32..).collect();
        for spoke in &spokes {
            mesh.points.push(spoke.place(lumen, &ring, &turn)?);
        }
        for (face, wall_side) in cap.iter_mut().zip(&wall_sides) {
            let (behind, mut cell) = (face.cell as usize, [0; 8]);
            for corner in side_corners(mesh.degree, face.side) {
                let node = mesh.cell(behind)[corner];
                (cell[corner ^ 1 << (face.side / 2)], cell[corner]) = (node, copies[&node]);
            }
            face.cell = mesh.cell_count() as u32;
            wall_side.iter().for_each(|&side| mesh.name_next_face(side, Some(WALL)));
            mesh.push_cell(cell, mesh.cell_regions[behind], mesh.layered[behind]);
        }
        nodes.iter_mut().for_each(|node| *node = copies[node]);
        last = ring;
    }
    mesh.boundaries.insert(name.clone(), cap);
    Some(())
}
