//! Which ends the tree's shape takes for inlets, and how the flow from them would divide.

use super::Lumen;
use crate::mesh::Point;
use crate::mesh::tools::ways::Ways;
use crate::mesh::tree::Tree;

/// An end of at least this share of the widest one's radius may be the inlet; from the second share on, its being
/// narrower says little.
const RIVAL: f64 = 0.7;
const CLOSE_RIVAL: f64 = 0.85;
/// The lead in [`Tree::fitness`] at which the forks decide.
const CLEAR_LEAD: f64 = 0.25;
/// A chamber is this many times as wide as the widest end.
const CHAMBER: f64 = 1.3;
/// By Murray's law the inlets have half of all ends' cubed radii. If the widest has less than the first share, more
/// ends are taken until they have the second.
const LEAST_SHARE: f64 = 0.35;
const INFLOW_SHARE: f64 = 0.55;

pub struct Guess {
    /// Among the lumen's ends.
    pub inlets: Vec<usize>,
    /// Why they may be others.
    pub doubt: Option<&'static str>,
}

/// A branch as seen from a fork.
struct Arm {
    second: usize,
    direction: Point,
    radius: f64,
}

impl Tree {
    fn arms(&self, fork: usize) -> Vec<Arm> {
        let arm = |&second: &usize| {
            let line = self.chain(fork, second);
            let far = line.iter().find(|&&at| self.distance(at, fork) > 3.0 * self.stations[fork].radius);
            let direction = self.stations[*far.unwrap_or(&line[line.len() - 1])].point - self.stations[fork].point;
            let radius = self.median_radius(&line[line.len() / 4..]);
            Arm { second, direction: direction.try_normalize(0.0).unwrap_or_default(), radius }
        };
        self.stations[fork].neighbours.iter().map(arm).collect()
    }

    /// How well the forks suit a flow from this station: it should come by their widest arm, and turn little.
    fn fitness(&self, start: usize) -> f64 {
        let (ways, mut total, mut weights) = (self.ways_from(start), 0.0, f64::MIN_POSITIVE);
        for fork in (0..self.stations.len()).filter(|&at| self.stations[at].neighbours.len() > 2) {
            let (parents, daughters): (Vec<Arm>, Vec<Arm>) =
                self.arms(fork).into_iter().partition(|arm| Some(arm.second) == ways.0[fork].before);
            let Some(parent) = parents.first() else { continue };
            let radii = || daughters.iter().map(|arm| arm.radius);
            let onward: f64 = daughters.iter().map(|arm| -arm.direction.dot(&parent.direction)).sum();
            let weight = radii().fold(parent.radius, f64::min).powi(2);
            total += weight * (onward + 2.0 * (parent.radius / radii().fold(0.0, f64::max)).ln());
            weights += weight;
        }
        total / weights
    }
}

impl Lumen {
    fn ways_from_inlets(&self, inlets: &[usize]) -> Ways {
        let (tree, starts) = (&self.tree, inlets.iter().map(|&inlet| self.tree.ends[inlet]));
        Ways::new(tree.stations.len(), starts, |at| &tree.stations[at].neighbours, |a, b| tree.distance(a, b))
    }

    pub fn guess_inlets(&self) -> Guess {
        let (mut order, radius) = (Vec::from_iter(0..self.ends.len()), |end: usize| self.ends[end].radius());
        order.sort_by(|&a, &b| radius(b).total_cmp(&radius(a)));
        let widest = order[0];
        let cubes: f64 = order.iter().map(|&end| radius(end).powi(3)).sum();
        if order.len() > 3 && radius(order[1]) > RIVAL * radius(widest) && radius(widest).powi(3) < LEAST_SHARE * cubes
        {
            let mut left = INFLOW_SHARE * cubes;
            order.retain(|&end| {
                left -= radius(end).powi(3);
                left + radius(end).powi(3) > 0.0
            });
            return Guess { inlets: order, doubt: Some("no one end is wide enough to feed all others") };
        }
        let rivals = order.iter().copied().filter(|&end| radius(end) > RIVAL * radius(widest));
        let mut fitnesses: Vec<(usize, f64)> =
            rivals.map(|end| (end, self.tree.fitness(self.tree.ends[end]))).collect();
        let of_widest = fitnesses[0].1;
        fitnesses.sort_by(|a, b| b.1.total_cmp(&a.1));
        let is_close = |rival: &(usize, f64)| {
            rival.0 != widest && radius(rival.0) > CLOSE_RIVAL * radius(widest) && rival.1 > of_widest - CLEAR_LEAD
        };
        let ways = self.ways_from_inlets(&[widest]);
        let on_ways = self.tree.ends.iter().flat_map(|&end| ways.back_from(end));
        let is_chamber = |at: usize| {
            self.tree.stations[at].neighbours.len() > 2 && self.tree.stations[at].radius > CHAMBER * radius(widest)
        };
        let (inlet, doubt) = if fitnesses[0].1 > of_widest + CLEAR_LEAD {
            (fitnesses[0].0, Some("the forks point to another end than the widest"))
        } else if order.len() > 3 && on_ways.into_iter().any(is_chamber) {
            (widest, Some("the ends meet in a chamber, which its narrower ends may fill"))
        } else if self.tree.loops() > 0 && order.len() > 3 && fitnesses.len() > 1 {
            (widest, Some("the vessels form a ring, which may have several inlets"))
        } else {
            (widest, fitnesses.iter().any(is_close).then_some("another end is about as wide"))
        };
        Guess { inlets: vec![inlet], doubt }
    }

    /// The greatest mean speed in any section, over that in the inlets, if the outlets share the flow by Murray's law.
    pub fn greatest_speedup(&self) -> f64 {
        let (inlets, outlets) = self.ends.split_at(self.inlets);
        let ways = self.ways_from_inlets(&Vec::from_iter(0..self.inlets));
        let (inflow, mut flows) = (inlets.iter().map(|end| end.area).sum::<f64>(), vec![0.0; self.tree.stations.len()]);
        let weights: f64 = outlets.iter().map(|end| end.area.powf(1.5)).sum();
        for (outlet, &station) in outlets.iter().zip(&self.tree.ends[self.inlets..]) {
            ways.back_from(station).for_each(|at| flows[at] += inflow * outlet.area.powf(1.5) / weights);
        }
        flows.iter().zip(&self.tree.stations).map(|(flow, station)| flow / station.area).fold(1.0, f64::max)
    }
}
