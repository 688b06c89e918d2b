//! Meshes an unbranched vessel: a core block, graded rings out to the lumen's surface, and wall layers beyond it.

use crate::base::error::{Error, Result};
use crate::mesh::lattice::{Block, Lattice};
use crate::mesh::{FLUID, Mesh, Point, describe};
use crate::variants::Degree;
use std::f64::consts::TAU;

/// A wall layer.
#[derive(Clone)]
pub struct Layer {
    pub name: String,
    pub thickness: f64,
}

/// One cross-section of the lumen.
pub struct Station {
    pub centre: Point,
    /// At even steps of the section's angle, from angle 0, anticlockwise when the flow comes at the viewer.
    pub outline: Vec<Point>,
}

pub struct Sweep {
    pub degree: Degree,
    /// One for each node along the vessel, each with one point for each node round it.
    pub stations: Vec<Station>,
    pub radial: usize,
    pub first_cell: Option<f64>,
    pub layers: Vec<Layer>,
    pub per_layer: usize,
}

/// The ends of `count` cells on [0, 1] that grow by `ratio`, with evenly placed nodes inside each cell.
pub fn graded(count: usize, ratio: f64, degree: Degree) -> Vec<f64> {
    let widths = (0..count).flat_map(|cell| vec![ratio.powi(cell as i32); degree as usize]);
    let mut ends = vec![0.0];
    widths.for_each(|width| ends.push(ends[ends.len() - 1] + width));
    ends.iter().map(|end| end / ends[ends.len() - 1]).collect()
}

/// The ratio at which `count` cells fill [0, 1] from a first one of width `first`.
fn growth(count: usize, first: f64) -> f64 {
    let (mut low, mut high) = (0.0, 1.0 / first);
    for _ in 0..60 {
        let ratio: f64 = (low + high) / 2.0;
        if (0..count).fold(0.0, |total, _| total * ratio + first) < 1.0 { low = ratio } else { high = ratio }
    }
    low
}

/// The numbering of one station's nodes: the core row by row, then ring after ring outward.
struct Section {
    /// Steps along the core's two sides.
    core: [usize; 2],
    /// The outline's point that the core's first corner faces.
    turn: usize,
    rings: usize,
}

impl Section {
    fn around(&self) -> usize {
        2 * (self.core[0] + self.core[1])
    }

    fn core_nodes(&self) -> usize {
        (self.core[0] + 1) * (self.core[1] + 1)
    }

    fn size(&self) -> usize {
        self.core_nodes() + self.rings * self.around()
    }

    fn core_node(&self, a: usize, b: usize) -> usize {
        a + (self.core[0] + 1) * b
    }

    /// Ring 0 is the core's rim.
    fn ring_node(&self, ring: usize, step: usize) -> usize {
        let ([n, m], step) = (self.core, step % self.around());
        match ring {
            0 if step < m => self.core_node(n, step),
            0 if step < m + n => self.core_node(n + m - step, m),
            0 if step < 2 * m + n => self.core_node(0, 2 * m + n - step),
            0 => self.core_node(step - 2 * m - n, 0),
            _ => self.core_nodes() + (ring - 1) * self.around() + step,
        }
    }

    /// A node of the core: a square with bulging sides in the unit disc, mapped along rays onto the section.
    fn core_point(&self, station: &Station, a: usize, b: usize) -> Point {
        let [u, v] =
            [(a, self.core[0]), (b, self.core[1])].map(|(index, steps)| 2.0 * index as f64 / steps as f64 - 1.0);
        let (y, z) = (0.42 * u * (1.15 - 0.15 * v * v), 0.42 * v * (1.15 - 0.15 * u * u));
        let around = self.around() as f64;
        let place = (z.atan2(y) / TAU * around + self.core[1] as f64 / 2.0 + self.turn as f64).rem_euclid(around);
        // These weights are exact on an ellipse.
        let weight = |share: f64| (share * TAU / around).sin() / (TAU / around).sin();
        let ray = |offset: usize| station.outline[(place as usize + offset) % self.around()] - station.centre;
        station.centre + y.hypot(z) * (weight(1.0 - place.fract()) * ray(0) + weight(place.fract()) * ray(1))
    }
}

impl Sweep {
    /// The direction in which the wall grows: the lumen's outward normal, but at the two ends in the section's plane.
    /// It turns from one to the other over two wall thicknesses, or short cells at a flared end would cross.
    fn normal(&self, station: usize, step: usize) -> Point {
        let (stations, outline) = (&self.stations, &self.stations[station].outline);
        let around = outline[(step + 1) % outline.len()] - outline[(step + outline.len() - 1) % outline.len()];
        let in_plane = around.cross(&(outline[step] - stations[station].centre).cross(&around)).normalize();
        if station == 0 || station + 1 == stations.len() {
            return in_plane;
        }
        let along = stations[station + 1].outline[step] - stations[station - 1].outline[step];
        let [first, last] = [0, stations.len() - 1].map(|end| (stations[end].outline[step] - outline[step]).norm());
        let thickness: f64 = self.layers.iter().map(|layer| layer.thickness).sum();
        let (normal, share) = (around.cross(&along).normalize(), first.min(last) / (2.0 * thickness));
        if share < 1.0 { in_plane.lerp(&normal, share).normalize() } else { normal }
    }

    fn station_points(&self, section: &Section, index: usize) -> Result<Vec<Point>> {
        let (station, order) = (&self.stations[index], self.degree as usize);
        let mut points = vec![Point::zeros(); section.size()];
        for (a, b) in (0..=section.core[1]).flat_map(|b| (0..=section.core[0]).map(move |a| (a, b))) {
            points[section.core_node(a, b)] = section.core_point(station, a, b);
        }
        for step in 0..section.around() {
            let on_outline = (step + section.turn) % section.around();
            let (inner, wall) = (points[section.ring_node(0, step)], station.outline[on_outline]);
            let gap = (wall - inner).norm();
            let ratio = match self.first_cell {
                Some(first) if first > 0.7 * gap && self.radial > 1 => {
                    return Err(Error::input(format!(
                        "`first_cell` is {first:.3e} m, but the rings have only {gap:.3e} m in all at {}",
                        describe(wall)
                    )));
                }
                Some(first) if self.radial > 1 => growth(self.radial, first / gap),
                _ => 1.0,
            };
            let depths = graded(self.radial, ratio, self.degree);
            let mut ring = self.radial * order;
            (1..=ring).for_each(|k| points[section.ring_node(k, step)] = wall + depths[ring - k] * (inner - wall));
            let (normal, mut point) = (self.normal(index, on_outline), wall);
            for layer in self.layers.iter().flat_map(|layer| std::iter::repeat_n(layer, self.per_layer * order)) {
                ring += 1;
                point += normal * layer.thickness / (self.per_layer * order) as f64;
                points[section.ring_node(ring, step)] = point;
            }
        }
        Ok(points)
    }

    pub fn build(&self) -> Result<Mesh> {
        let (order, along, around) = (self.degree as usize, self.stations.len(), self.stations[0].outline.len());
        let half = around / order / 2;
        let core = [half / 2 * order, half.div_ceil(2) * order];
        let (lumen_rings, layer_rings) = (self.radial * order, self.per_layer * order);
        let turn = around - half.div_ceil(2) / 2 * order;
        let section = Section { core, turn, rings: lumen_rings + self.layers.len() * layer_rings };
        let points = (0..along).map(|index| self.station_points(&section, index)).collect::<Result<Vec<_>>>()?.concat();

        let node = |station: usize, in_section: usize| (station * section.size() + in_section) as u32;
        let name = |name: &str| Some(name.to_string());
        let lattice =
            Lattice::from_fn([core[0] + 1, core[1] + 1, along], false, |[a, b, k]| node(k, section.core_node(a, b)));
        let mut blocks = vec![Block {
            lattice,
            region: FLUID.into(),
            sides: [None, None, None, None, name("inlet"), name("outlet")],
        }];
        let mut add_rings = |region: &str, first: usize, count: usize, sides: [Option<String>; 6]| {
            let mut start = 0;
            for steps in [core[1], core[0], core[1], core[0]] {
                let lattice = Lattice::from_fn([steps + 1, along, count + 1], true, |[i, k, r]| {
                    node(k, section.ring_node(first + r, start + i))
                });
                blocks.push(Block { lattice, region: region.into(), sides: sides.clone() });
                start += steps;
            }
        };
        let rigid = name("wall").filter(|_| self.layers.is_empty());
        add_rings(FLUID, 0, lumen_rings, [None, None, name("inlet"), name("outlet"), None, rigid]);
        for (index, layer) in self.layers.iter().enumerate() {
            let inner = name("wall_inner").filter(|_| index == 0);
            let outer = name("wall_outer").filter(|_| index + 1 == self.layers.len());
            add_rings(
                &layer.name,
                lumen_rings + index * layer_rings,
                layer_rings,
                [None, None, name("wall_inlet"), name("wall_outlet"), inner, outer],
            );
        }
        Ok(Mesh::from_blocks(self.degree, points, &blocks))
    }
}

/// Carries a section's first axis along a centreline without twisting it, from the direction nearest to y.
pub fn frames(tangents: &[Point]) -> Vec<[Point; 2]> {
    let mut first = if tangents[0].y.abs() < 0.9 { Point::y() } else { Point::z() };
    let frame = |tangent: &Point| {
        first = (first - tangent * tangent.dot(&first)).normalize();
        [first, tangent.cross(&first)]
    };
    tangents.iter().map(frame).collect()
}

/// The unit vector at step `step` of `around`, in a section's frame.
pub fn direction(frame: [Point; 2], step: usize, around: usize) -> Point {
    let angle = TAU * step as f64 / around as f64;
    frame[0] * angle.cos() + frame[1] * angle.sin()
}
