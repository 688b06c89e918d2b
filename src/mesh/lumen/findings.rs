//! What a study of a lumen would look at: its narrowings and its sacs.

use super::Lumen;
use crate::mesh::Point;
use crate::mesh::neck::{Neck, Wall};
use crate::mesh::tools::parallel;
use crate::mesh::tools::triangles::area_vector;
use std::collections::{HashMap, HashSet};
use std::f64::consts::PI;

/// Of the diameter.
const LEAST_NARROWING: f64 = 0.3;
/// In the throat's diameters, how far to either side the vessel's own width is sought.
const SEARCH: f64 = 8.0;
/// In the vessel's own diameters, where the sections lie. Behind, the jet has had room to spread.
const BEFORE: f64 = 2.0;
const BEHIND: f64 = 4.0;
/// A sac bulges by this share of what half a ball does, or more; a first look may show less.
const LEAST_BULGE: [f64; 2] = [0.4, 0.9];
/// Of its neck. A plane through a bend leaves a long section, or two.
const LEAST_ROUNDNESS: f64 = 0.7;
/// A sac's width against its parent's, and its height against its width. A longer one is a shut branch.
const LEAST_WIDTH: f64 = 0.35;
const MOST_HEIGHT: f64 = 2.5;
/// In the lumen's local radii.
const REACH: f64 = 6.0;
/// In an end's radii, the wall that belongs to it.
const NEAR_END: f64 = 1.5;

pub struct Stenosis {
    /// An outlet behind it, and distances from the first inlet on the way there.
    pub toward: usize,
    pub before: f64,
    pub throat: f64,
    pub behind: f64,
    /// The throat's, and the mean of the vessel's on either side.
    pub diameters: [f64; 2],
    /// On the centreline, before and behind.
    pub places: [Point; 2],
    station: usize,
}

impl Stenosis {
    pub fn narrowing(&self) -> f64 {
        1.0 - self.diameters[0] / self.diameters[1]
    }
}

impl Lumen {
    fn stenoses_toward(&self, outlet: usize) -> Vec<Stenosis> {
        let line = self.tree.way(self.tree.ends[0], self.tree.ends[outlet]);
        let distances = self.tree.distances_along(&line);
        let widths: Vec<f64> = self.tree.areas_along(&line).iter().map(|area| 2.0 * (area / PI).sqrt()).collect();
        let within = |from: f64, to: f64| {
            distances.partition_point(|&own| own < from)..distances.partition_point(|&own| own <= to)
        };
        let stenosis = |k: usize| {
            let (at, reach, length) = (distances[k], SEARCH * widths[k], distances[line.len() - 1]);
            let is_throat =
                within(at - reach / 2.0, at + reach / 2.0).all(|other| (widths[other], other) >= (widths[k], k));
            // A width counts only as far as it lasts for a diameter, which that of a sac or a fork does not.
            let lasting = |j: usize| {
                within(distances[j] - widths[j] / 2.0, distances[j] + widths[j] / 2.0)
                    .map(|i| widths[i])
                    .fold(f64::MAX, f64::min)
            };
            let [up, down] = [within(at - reach, at), within(at, at + reach)]
                .map(|side| side.filter(|_| is_throat).map(lasting).fold(0.0, f64::max));
            let own = up.min(down);
            let (before, behind) = (
                (at - BEFORE * own).max(at.min(own) / 2.0),
                (at + BEHIND * own).min(length - (length - at).min(own) / 2.0),
            );
            (widths[k] < (1.0 - LEAST_NARROWING) * own).then(|| Stenosis {
                toward: outlet,
                before,
                throat: at,
                behind,
                diameters: [widths[k], (up.min(1.5 * own) + down.min(1.5 * own)) / 2.0],
                places: [before, behind].map(|distance| self.tree.plane_at(&line, distance).point),
                station: line[k],
            })
        };
        (0..line.len()).filter_map(stenosis).collect()
    }

    /// Whether just one way leads from an inlet to each outlet.
    pub fn has_single_ways(&self) -> bool {
        self.inlets == 1 && self.tree.loops() == 0
    }

    /// The tightest first.
    pub fn stenoses(&self) -> Vec<Stenosis> {
        let mut found = Vec::<Stenosis>::new();
        for new in (self.inlets..self.ends.len()).flat_map(|outlet| self.stenoses_toward(outlet)) {
            if found.iter().all(|old| self.tree.distance(old.station, new.station) > 2.0 * new.diameters[1]) {
                found.push(new);
            }
        }
        found.sort_by(|a, b| b.narrowing().total_cmp(&a.narrowing()));
        found
    }

    /// The largest first.
    pub fn sacs(&self) -> Vec<Neck> {
        let (mut points, mut numbers, mut seeds) = (Vec::new(), HashMap::new(), HashMap::new());
        let mut number = |point: Point| {
            *numbers.entry(point.map(f64::to_bits)).or_insert_with(|| {
                points.push(point);
                points.len() as u32 - 1
            })
        };
        let triangles: Vec<[u32; 3]> = self.wall.iter().map(|corners| corners.map(&mut number)).collect();
        let is_at_end =
            |point: Point| self.ends.iter().any(|end| (point - end.centre).norm() < NEAR_END * end.radius());
        let wall =
            Wall::new(&points, triangles, (0..points.len() as u32).filter(|&node| is_at_end(points[node as usize])));
        // One triangle for each box of about its radius.
        for (triangle, corners) in self.wall.iter().enumerate() {
            let size = self.radii[triangle][0].log2().floor();
            seeds.entry((size as i32, corners[0].map(|x| (x / size.exp2()).floor() as i64))).or_insert(triangle);
        }
        let mut seeds: Vec<usize> = seeds.into_values().collect();
        seeds.sort_unstable();
        let look = |&seed: &usize| {
            let (normal, radius) = (area_vector(&self.wall[seed]).try_normalize(0.0)?, self.radii[seed][0]);
            let inside = self.wall[seed].iter().sum::<Point>() / 3.0 - normal * (0.2 * radius);
            wall.best_along(inside, normal, REACH * radius)
                .filter(|neck| neck.bulge() > LEAST_BULGE[0])
                .map(|neck| (neck, radius))
        };
        let mut looks: Vec<_> = parallel::map(&seeds, look).into_iter().flatten().collect();
        looks.sort_by(|a, b| b.0.volume.total_cmp(&a.0.volume));
        let (through, mut tried, mut sacs) = (self.tree.through_stations(), HashSet::new(), Vec::<Neck>::new());
        for (first, radius) in looks {
            if wall.nodes_of(&first).is_subset(&tried) {
                continue;
            }
            let Some(neck) = wall.neck(first.inside, &[first.normal], 0.0, REACH * radius) else { continue };
            let width = (6.0 * neck.volume / (PI * neck.height)).sqrt();
            let parent = through
                .iter()
                .map(|&at| &self.tree.stations[at])
                .min_by(|a, b| (a.point - neck.centre).norm().total_cmp(&(b.point - neck.centre).norm()));
            let is_sac = neck.bulge() > LEAST_BULGE[1]
                && neck.roundness() > LEAST_ROUNDNESS
                && neck.height < MOST_HEIGHT * width;
            sacs.extend((is_sac && parent.is_some_and(|own| width > LEAST_WIDTH * 2.0 * own.radius)).then_some(neck));
            tried.extend(wall.nodes_of(&neck));
        }
        sacs.sort_by(|a, b| b.volume.total_cmp(&a.volume));
        // A lobe is part of its sac.
        let mut taken = HashSet::new();
        sacs.retain(|sac| {
            let nodes = wall.nodes_of(sac);
            nodes.is_disjoint(&taken).then(|| taken.extend(nodes)).is_some()
        });
        sacs
    }
}
