//! Balls that fill a lumen's middle, each as large as the wall allows, and which of them are joined.

use super::Enclosure;
use crate::mesh::Point;
use crate::mesh::tools::parallel;
use crate::mesh::tools::partition::Partition;
use crate::mesh::tools::triangles::{area_vector, longest_edge, spread_weights};
use std::collections::{BTreeMap, HashMap, HashSet};

/// The most that the wall's samples lie apart, as a share of the lumen's width there.
const SAMPLING: f64 = 0.3;
const MOST_STEPS: f64 = 60.0;
/// A ball that stands out of a larger one by less than this share of its own radius adds nothing.
const REDUNDANT: f64 = 0.3;
/// Two balls that see each other are joined over a gap of up to this share of the smaller radius.
const GAP: f64 = 1.0;
/// A ball of less than this share of the largest radius lies in a flaw of the surface.
const SMALLEST: f64 = 0.004;
/// A group of fewer balls that is joined to no other lies in a flaw of the surface.
const LEAST_GROUP: usize = 3;

#[derive(Clone, Copy)]
pub struct Ball {
    pub centre: Point,
    pub radius: f64,
}

impl Ball {
    pub fn distance(&self, other: &Self) -> f64 {
        (self.centre - other.centre).norm()
    }

    /// The radius of the circle in which it meets another; 0 if they are apart.
    pub fn waist(&self, other: &Self) -> f64 {
        let (distance, small) = (self.distance(other), self.radius.min(other.radius));
        let offset = (distance.powi(2) + small.powi(2) - self.radius.max(other.radius).powi(2)) / (2.0 * distance);
        (small.powi(2) - offset.max(0.0).powi(2)).max(0.0).sqrt()
    }

    /// How far it stands out of another.
    pub fn protrusion(&self, other: &Self) -> f64 {
        self.distance(other) + self.radius - other.radius
    }
}

/// A cube with an edge of 2^level.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Cube {
    level: i32,
    index: [i64; 3],
}

impl Cube {
    fn at(point: Point, level: i32) -> Self {
        Self { level, index: point.map(|x| (x / 2f64.powi(level)).floor() as i64).into() }
    }
}

/// Finds the balls that have a point within a multiple of their radius.
struct Shelves {
    reach: f64,
    levels: Vec<i32>,
    cubes: HashMap<Cube, Vec<usize>>,
}

impl Shelves {
    fn new(reach: f64) -> Self {
        Self { reach, levels: Vec::new(), cubes: HashMap::new() }
    }

    fn add(&mut self, number: usize, ball: &Ball) {
        let reach = self.reach * ball.radius;
        let level = reach.log2().ceil() as i32;
        let [low, high] = [-reach, reach].map(|offset| Cube::at(ball.centre.add_scalar(offset), level).index);
        for [i, j, k] in crate::mesh::lattice::indices([0, 1, 2].map(|axis| (high[axis] - low[axis] + 1) as usize)) {
            let index = [low[0] + i as i64, low[1] + j as i64, low[2] + k as i64];
            self.cubes.entry(Cube { level, index }).or_default().push(number);
        }
        if !self.levels.contains(&level) {
            self.levels.push(level);
        }
    }

    /// With some that are further off.
    fn near(&self, point: Point) -> impl Iterator<Item = usize> {
        self.levels.iter().filter_map(move |&level| self.cubes.get(&Cube::at(point, level))).flatten().copied()
    }
}

/// A ball on the middle of the chord along the wall's normal, at places all over the wall.
fn on_chords(enclosure: &Enclosure) -> Vec<Ball> {
    let chords = parallel::map(enclosure.wall, |corners| {
        let inward = -area_vector(corners).try_normalize(0.0)?;
        Some((inward, enclosure.chord(corners.iter().sum::<Point>() / 3.0, inward, longest_edge(corners))?))
    });
    let (mut taken, mut samples) = (HashSet::new(), Vec::new());
    for (corners, (inward, chord)) in enclosure.wall.iter().zip(chords).filter_map(|(a, b)| Some((a, b?))) {
        let level = (SAMPLING * chord).log2().floor() as i32;
        let steps = (longest_edge(corners) / (SAMPLING * chord)).ceil().clamp(1.0, MOST_STEPS);
        // No facet of a true tube is wider than the tube.
        if 2.0 * area_vector(corners).norm() > chord * longest_edge(corners) {
            continue;
        }
        let points =
            spread_weights(steps as usize).map(|weights| (0..3).map(|k| corners[k] * weights[k]).sum::<Point>());
        samples
            .extend(points.filter(|&point| taken.insert(Cube::at(point, level))).map(|point| (point, inward, chord)));
    }
    let balls = parallel::map(&samples, |&(point, inward, chord)| {
        let ball = enclosure.ball(point + inward * enclosure.chord(point, inward, chord)? / 2.0);
        (ball.radius > 0.0).then_some(ball)
    });
    balls.into_iter().flatten().collect()
}

pub struct Balls {
    /// By falling radius; then one on each opening.
    pub balls: Vec<Ball>,
    pub neighbours: Vec<Vec<usize>>,
}

impl Balls {
    pub fn new(enclosure: &Enclosure, openings: &[Point]) -> Self {
        let mut found = on_chords(enclosure);
        found.sort_by(|a, b| b.radius.total_cmp(&a.radius));
        let least = found.first().map_or(0.0, |largest| SMALLEST * largest.radius);
        found.retain(|ball| ball.radius > least);
        let (mut balls, mut shelves) = (Vec::<Ball>::new(), Shelves::new(1.0));
        for ball in found {
            if shelves.near(ball.centre).all(|other| ball.protrusion(&balls[other]) > REDUNDANT * ball.radius) {
                shelves.add(balls.len(), &ball);
                balls.push(ball);
            }
        }
        let first_opening = balls.len();
        balls.extend(openings.iter().map(|&centre| enclosure.ball(centre)));
        let mut shelves = Shelves::new(2.0 + GAP);
        balls
            .iter()
            .enumerate()
            .filter(|ball| ball.1.radius > 0.0)
            .for_each(|(number, ball)| shelves.add(number, ball));
        let larger = parallel::map(&(0..balls.len()).collect::<Vec<_>>(), |&number| {
            let ball = &balls[number];
            let is_joined = |&other: &usize| {
                let gap = ball.distance(&balls[other]) - ball.radius - balls[other].radius;
                (balls[other].radius, number) > (ball.radius, other)
                    && number.min(other) < first_opening
                    && (gap < 0.0 || (gap < GAP * ball.radius && enclosure.sees(ball.centre, balls[other].centre)))
            };
            shelves.near(ball.centre).filter(is_joined).collect::<Vec<_>>()
        });
        let mut all = Self { neighbours: vec![Vec::new(); balls.len()], balls };
        for (number, others) in larger.into_iter().enumerate() {
            others.into_iter().for_each(|other| all.join(number, other));
        }
        all.bridge_gaps(enclosure, first_opening);
        all
    }

    fn join(&mut self, one: usize, other: usize) {
        self.neighbours[one].push(other);
        self.neighbours[other].push(one);
    }

    /// The pair of one of `own` and one of `others` with the least gap that sees each other, and the one with the least.
    fn nearest_pairs(&self, enclosure: &Enclosure, own: &[usize], others: &[usize]) -> [Option<[usize; 2]>; 2] {
        /// The nearest pairs that are tried for a clear view.
        const TRIED: usize = 200;
        let gap =
            |[a, b]: [usize; 2]| self.balls[a].distance(&self.balls[b]) - self.balls[a].radius - self.balls[b].radius;
        let nearest = |&one: &usize| {
            others.iter().map(|&other| (gap([one, other]), [one, other])).min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let mut pairs: Vec<_> = parallel::map(own, nearest).into_iter().flatten().collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let sees = |&[a, b]: &[usize; 2]| enclosure.sees(self.balls[a].centre, self.balls[b].centre);
        [pairs.iter().take(TRIED).map(|pair| pair.1).find(sees), pairs.first().map(|pair| pair.1)]
    }

    /// Joins the groups to that of the largest ball where they see it, as through a throat that no ball has found.
    /// A group with an opening is joined in any case.
    fn bridge_gaps(&mut self, enclosure: &Enclosure, first_opening: usize) {
        let mut partition = Partition::new(self.balls.len());
        for (number, others) in (0..).zip(&self.neighbours) {
            others.iter().for_each(|&other| partition.join(number, other as u32));
        }
        let mut groups = BTreeMap::<u32, Vec<usize>>::new();
        partition
            .labels()
            .into_iter()
            .enumerate()
            .for_each(|(ball, label)| groups.entry(label).or_default().push(ball));
        let (mut joined, is_needed) =
            (groups.remove(&0).unwrap_or_default(), |own: &[usize]| own[own.len() - 1] >= first_opening);
        groups.retain(|_, own| own.len() >= LEAST_GROUP || is_needed(own));
        let mut must_join = false;
        while !groups.is_empty() {
            let count = groups.len();
            groups.retain(|_, own| {
                let [seeing, nearest] = self.nearest_pairs(enclosure, own, &joined);
                let Some([one, other]) = seeing.or(nearest.filter(|_| must_join && is_needed(own))) else {
                    return true;
                };
                self.join(one, other);
                joined.append(own);
                false
            });
            if groups.len() == count && std::mem::replace(&mut must_join, true) {
                break;
            }
        }
    }
}
