//! A conforming grid of cubes over the lumen, a third as large wherever the vessel is too narrow for them.
//!
//! The nodes of each level are marked, and an edge between two marks is cut in three. A cube then has no such edge, one,
//! those of a face, or all, and becomes 1, 5, 13 or 27 hexahedra (Ito, Shih and Soni 2009). Marks are added until no
//! other pattern is left.

use crate::mesh::cell::shapes;
use crate::mesh::lattice::indices;
use crate::mesh::lumen::{End, Lumen};
use crate::mesh::tools::parallel;
use crate::mesh::tools::triangles::{area_vector, longest_edge, spread_weights};
use crate::mesh::{Mesh, Point};
use crate::variants::Degree;
use nalgebra::{Matrix3, Vector3};
use std::collections::{HashMap, HashSet};
use std::f64::consts::PI;

type Index = Vector3<i64>;
/// Corners in the unit cube.
type Piece = [Point; 8];

/// Levels below the coarsest, so cells may differ 27 times.
const MOST_LEVELS: u32 = 3;
/// Every corner of a piece lies on a lattice of this many steps along its cube.
const STEPS: i64 = 12;
/// The coarsest sizes that are tried within a factor of three.
const TRIALS: i32 = 24;
/// The share of the wall's area that may get larger cells than it asks for, and by how much.
const NEGLECTED: f64 = 0.002;
const SLACK: f64 = 1.05;
const HALF_DIAGONAL: f64 = 0.87;
/// The cubes behind an end that are all of one size.
const END_DEPTH: usize = 2;
/// Cubes of more than this many times the size that an end asks for are all cut there anyway.
const COARSEST_END: f64 = 2.0;

fn corner(number: usize) -> Index {
    Index::from_fn(|axis, _| (number >> axis & 1) as i64)
}

fn corners(cube: Index) -> [Index; 8] {
    std::array::from_fn(|number| cube + corner(number))
}

fn part_of(whole: &Piece, corners: [[f64; 3]; 8]) -> Piece {
    corners.map(|at| shapes(Degree::Linear, at.into()).zip(whole).map(|(shape, corner)| corner * shape).sum())
}

/// Cuts in three the edges along `along` at the side z = 0, and leaves the side z = 1 whole. The piece that has that
/// side comes last.
fn fan(whole: &Piece, along: usize) -> [Piece; 4] {
    let (left, right) = (1.0 / 3.0, 2.0 / 3.0);
    let sections = [
        [[0.0, 0.0], [left, 0.0], [0.0, 1.0], [left, 0.5]],
        [[left, 0.0], [right, 0.0], [left, 0.5], [right, 0.5]],
        [[right, 0.0], [1.0, 0.0], [right, 0.5], [1.0, 1.0]],
        [[left, 0.5], [right, 0.5], [0.0, 1.0], [1.0, 1.0]],
    ];
    sections.map(|section: [[f64; 2]; 4]| {
        part_of(
            whole,
            std::array::from_fn(|number| {
                let mut at: [f64; 3] = corner(number).cast::<f64>().into();
                [at[along], at[2]] = section[(number >> along & 1) + 2 * (number >> 2)];
                at
            }),
        )
    })
}

/// For the marked face z = 0.
fn face_pieces(cube: &Piece) -> Vec<Piece> {
    let [lower @ .., top] = fan(cube, 0);
    lower.iter().flat_map(|piece| fan(piece, 1)).chain([top]).collect()
}

/// For the marked edge y = z = 0: a small box on it, and a piece from each of its inner sides to the cube's.
fn edge_pieces(cube: &Piece) -> Vec<Piece> {
    let small = part_of(
        cube,
        std::array::from_fn(|number| {
            [(1 + (number & 1)) as f64 / 3.0, (number >> 1 & 1) as f64 / 2.0, (number >> 2) as f64 / 2.0]
        }),
    );
    let towards = |(bit, side): (usize, usize)| {
        std::array::from_fn(|number| if number & bit == side { cube[number] } else { small[number ^ bit] })
    };
    [(1, 0), (1, 1), (2, 2), (4, 4)].map(towards).into_iter().chain([small]).collect()
}

/// A point of the wall, and the size of cell that it asks for.
struct Sample {
    point: Point,
    /// To the middle of the lumen.
    inward: Point,
    area: f64,
    size: f64,
}

/// What the grid is to be like.
pub struct Sizing {
    samples: Vec<Sample>,
    coarsest: f64,
    across: f64,
}

impl Sizing {
    /// `across` is the least number of cells across a diameter.
    pub fn new(lumen: &Lumen, across: f64) -> Self {
        let mut samples = Vec::new();
        for (corners, radii) in lumen.wall.iter().zip(&lumen.radii) {
            let steps = (2.0 * longest_edge(corners) / radii.iter().copied().fold(f64::INFINITY, f64::min))
                .ceil()
                .clamp(1.0, 40.0) as usize;
            let Some(normal) = area_vector(corners).try_normalize(0.0) else { continue };
            for weights in spread_weights(steps) {
                let point = (0..3).map(|k| corners[k] * weights[k]).sum();
                // Small cells at a bump of the wall would be thinner than a flap.
                let least = lumen.flap.as_ref().map_or(0.0, |_| lumen.tree.stations[lumen.tree.nearest(point)].radius);
                let radius = (0..3).map(|k| weights[k] * radii[k]).sum::<f64>().max(least);
                samples.push(Sample {
                    point,
                    inward: -normal * radius,
                    area: area_vector(corners).norm() / (steps * (steps + 1) / 2) as f64,
                    size: 2.0 * radius / across,
                });
            }
        }
        samples.sort_by(|a, b| a.size.total_cmp(&b.size));
        let total: f64 = samples.iter().map(|sample| sample.area).sum();
        let mut passed = 0.0;
        let least = samples
            .iter()
            .find(|sample| {
                passed += sample.area;
                passed > NEGLECTED * total
            })
            .map_or(0.0, |sample| sample.size);
        let least = lumen.ends.iter().map(|end| 2.0 * end.radius() / across).fold(least, f64::min);
        samples.iter_mut().for_each(|sample| sample.size = sample.size.max(least).min(SLACK * sample.size));
        let mut sizing = Self { samples, coarsest: least, across };
        let trials =
            (0..TRIALS * MOST_LEVELS as i32).map(|trial| least * 3f64.powf(f64::from(trial) / f64::from(TRIALS)));
        let largest = sizing.samples.last().map_or(least, |sample| sample.size);
        let costs: Vec<(f64, f64)> =
            trials.filter(|&size| size <= largest).map(|size| (size, sizing.cost(size))).collect();
        sizing.coarsest = costs.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(least, |best| best.0);
        sizing
    }

    fn level(coarsest: f64, size: f64) -> u32 {
        (0..MOST_LEVELS).find(|&level| coarsest <= (1.0 + 1e-9) * size * 3f64.powi(level as i32)).unwrap_or(MOST_LEVELS)
    }

    /// About the faces on the wall. Each further level costs a little more, since its region grows and its border is uneven.
    fn cost(&self, coarsest: f64) -> f64 {
        let faces =
            |sample: &Sample| sample.area * (3f64.powi(Self::level(coarsest, sample.size) as i32) / coarsest).powi(2);
        let levels = self.samples.first().map_or(0, |finest| Self::level(coarsest, finest.size));
        self.samples.iter().map(faces).sum::<f64>() * (1.0 + 0.4 * f64::from(levels))
    }

    /// About the grid's cells in a section of this radius, and its faces round that.
    pub fn section(&self, radius: f64) -> [f64; 2] {
        let in_radius =
            radius * 3f64.powi(Self::level(self.coarsest, 2.0 * radius / self.across) as i32) / self.coarsest;
        [PI * in_radius * in_radius, 8.0 * in_radius]
    }

    /// About the grid's cells, and its faces on the wall.
    pub fn estimate(&self) -> [f64; 2] {
        self.samples.iter().fold([0.0; 2], |[cells, faces], sample| {
            let size = self.coarsest / 3f64.powi(Self::level(self.coarsest, sample.size) as i32);
            // A staircase has half as many faces again as the slope that it climbs.
            [
                cells + sample.area * sample.inward.norm() / (2.0 * size.powi(3)),
                faces + 1.5 * sample.area / (size * size),
            ]
        })
    }
}

struct Grid<'a> {
    lumen: &'a Lumen,
    origin: Point,
    coarsest: f64,
    /// For each level.
    marks: Vec<HashSet<Index>>,
}

impl Grid<'_> {
    fn size(&self, level: usize) -> f64 {
        self.coarsest / 3f64.powi(level as i32)
    }

    fn cube_at(&self, point: Point, level: usize) -> Index {
        ((point - self.origin) / self.size(level)).map(|place| place.floor() as i64)
    }

    fn meets_lumen(&self, cube: Index, level: usize) -> bool {
        let centre = self.origin + cube.cast::<f64>().add_scalar(0.5) * self.size(level);
        self.lumen.nearest_wall(centre).distance < HALF_DIAGONAL * self.size(level) || self.lumen.contains(centre)
    }

    /// The least and greatest corner of the box round a cube's marked edges.
    fn pattern(&self, cube: Index, level: usize) -> Option<[Index; 2]> {
        let marks = self.marks.get(level)?;
        let is_marked = std::array::from_fn::<_, 8, _>(|number| marks.contains(&(cube + corner(number))));
        let on_edges =
            (0..8).filter(|&number| is_marked[number] && [1, 2, 4].iter().any(|bit| is_marked[number ^ bit]));
        on_edges.map(|number| [corner(number); 2]).reduce(|[low, high], [other, _]| [low.inf(&other), high.sup(&other)])
    }

    /// Marks the given nodes, and as many more as the patterns need.
    fn mark(&mut self, level: usize, mut waiting: Vec<Index>) {
        waiting.retain(|&node| self.marks[level].insert(node));
        let mut meets = HashMap::new();
        while let Some(node) = waiting.pop() {
            for cube in (0..8).map(|number| node - corner(number)) {
                let Some([low, high]) = self.pattern(cube, level) else { continue };
                let within = (0..8).map(corner).filter(|at| low <= *at && *at <= high).map(|at| cube + at);
                let missing: Vec<Index> = within.filter(|node| !self.marks[level].contains(node)).collect();
                if !missing.is_empty() && *meets.entry(cube).or_insert_with(|| self.meets_lumen(cube, level)) {
                    self.marks[level].extend(&missing);
                    waiting.extend(missing);
                }
            }
        }
    }

    /// The cubes of a level that hold an end, or the stretch of vessel behind it.
    fn cubes_behind(&self, end: &End, level: usize) -> Vec<Index> {
        let step = self.size(level) / 2.0;
        let spokes = end.rim.iter().flat_map(|&point| {
            let steps = ((point - end.centre).norm() / step).ceil();
            (0..=steps as usize).map(move |k| end.centre.lerp(&point, k as f64 / steps))
        });
        let on_cap: HashSet<Index> =
            spokes.map(|point| ((point - self.origin) / step).map(|x| x.round() as i64)).collect();
        let behind = |at: Index| {
            (0..=2 * END_DEPTH).map(move |k| self.origin + (at.cast::<f64>() - end.normal * k as f64) * step)
        };
        let cubes: HashSet<Index> =
            on_cap.into_iter().flat_map(behind).map(|point| self.cube_at(point, level)).collect();
        cubes.into_iter().collect()
    }

    /// Cells of two sizes would give an end a cap in pieces. So where some of its cubes are cut, all are.
    fn even_out_ends(&mut self, level: usize, across: f64) {
        let is_fine_enough = |end: &&End| self.size(level) < COARSEST_END * 2.0 * end.radius() / across;
        let mut zones: Vec<Vec<Index>> =
            self.lumen.ends.iter().filter(is_fine_enough).map(|end| self.cubes_behind(end, level)).collect();
        while let Some(zone) =
            zones.iter().position(|cubes| cubes.iter().any(|&cube| self.pattern(cube, level).is_some()))
        {
            self.mark(level, zones.swap_remove(zone).into_iter().flat_map(corners).collect());
        }
    }

    /// From the finest level up, so that the cubes round a mark all come from whole refinements.
    fn mark_all(&mut self, sizing: &Sizing) {
        for level in (0..self.marks.len()).rev() {
            let asking =
                sizing.samples.iter().filter(|sample| Sizing::level(self.coarsest, sample.size) as usize > level);
            let mut cubes: HashSet<Index> = HashSet::new();
            for sample in asking {
                let steps = (2.0 * sample.inward.norm() / self.size(level)).ceil();
                cubes.extend(
                    (0..=steps as usize)
                        .map(|step| self.cube_at(sample.point + sample.inward * step as f64 / steps, level)),
                );
            }
            for node in self.marks.get(level + 1).into_iter().flatten() {
                cubes.extend((0..8).map(|number| (node - corner(number)).map(|place| place.div_euclid(3))));
            }
            self.mark(level, cubes.into_iter().flat_map(corners).collect());
            self.even_out_ends(level, sizing.across);
        }
    }

    /// The coarsest cubes that meet the lumen, in order.
    fn roots(&self, sizing: &Sizing) -> Vec<Index> {
        let mut seen: HashSet<Index> = sizing.samples.iter().map(|sample| self.cube_at(sample.point, 0)).collect();
        let (mut front, mut roots) = (seen.iter().copied().collect::<Vec<_>>(), Vec::new());
        while !front.is_empty() {
            let beside = front
                .iter()
                .flat_map(|cube| (0..6).map(move |side| cube + Index::ith(side / 2, side as i64 % 2 * 2 - 1)));
            let next: Vec<Index> = beside.filter(|&cube| seen.insert(cube)).collect();
            roots.append(&mut front);
            front =
                parallel::map(&next, |&cube| self.meets_lumen(cube, 0).then_some(cube)).into_iter().flatten().collect();
        }
        roots.sort_unstable_by_key(|cube| <[i64; 3]>::from(*cube));
        roots
    }

    /// Adds a cube's hexahedra, with their corners on the finest lattice.
    fn divide(&self, cube: Index, level: usize, cells: &mut Vec<[Index; 8]>) {
        let unit: Piece = std::array::from_fn(|number| corner(number).cast());
        let [low, high] = self.pattern(cube, level).unwrap_or([Index::zeros(); 2]);
        // The marked axes come first, and the others count from the marks.
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| low[axis] == high[axis]);
        let turned =
            unit.map(|at| (0..3).map(|k| Point::ith(axes[k], (low[axes[k]] as f64 - at[k]).abs())).sum::<Point>());
        let pieces = match (high - low).sum() {
            0 => vec![unit],
            1 => edge_pieces(&turned),
            2 => face_pieces(&turned),
            _ => {
                let children = indices([3; 3]).map(|child| cube * 3 + Index::from(child.map(|k| k as i64)));
                return children
                    .filter(|&child| self.meets_lumen(child, level + 1))
                    .for_each(|child| self.divide(child, level + 1, cells));
            }
        };
        let scale = 3i64.pow((self.marks.len() - level) as u32);
        for piece in pieces {
            let mirror = usize::from(
                Matrix3::from_columns(&[1, 2, 4].map(|number| piece[number] - piece[0])).determinant() < 0.0,
            );
            cells.push(std::array::from_fn(|number| {
                (cube * STEPS + piece[number ^ mirror].map(|at| (at * STEPS as f64).round() as i64)) * scale
            }));
        }
    }
}

/// `shift` moves the grid by a share of its coarsest cubes.
pub fn cover(lumen: &Lumen, sizing: &Sizing, shift: f64) -> Mesh {
    let levels = sizing.samples.first().map_or(0, |finest| Sizing::level(sizing.coarsest, finest.size)) as usize;
    let origin = lumen.ends[0].centre + Point::new(1.0, 2.0, 3.0) * shift * sizing.coarsest;
    let mut grid = Grid { lumen, origin, coarsest: sizing.coarsest, marks: vec![HashSet::new(); levels] };
    grid.mark_all(sizing);
    let cells = parallel::map(&grid.roots(sizing), |&root| {
        let mut cells = Vec::new();
        grid.divide(root, 0, &mut cells);
        cells
    });
    let (mut mesh, mut numbers, step) = (Mesh::empty(Degree::Linear), HashMap::new(), grid.size(levels) / STEPS as f64);
    let region = mesh.region_number(crate::mesh::FLUID);
    for corners in cells.into_iter().flatten() {
        let nodes = corners.map(|at| {
            *numbers.entry(at).or_insert_with(|| {
                mesh.points.push(origin + at.cast::<f64>() * step);
                mesh.points.len() as u32 - 1
            })
        });
        mesh.push_cell(nodes, region, false);
    }
    mesh
}
