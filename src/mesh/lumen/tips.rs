//! Tells a vessel that a segmentation has closed from a sac, a bump, and a twig too thin to mesh.
//!
//! A sac is short for its width, and wider than its neck. Lengths count from the parent vessel's wall.

use crate::mesh::Point;
use crate::mesh::scan::Cap;
use crate::mesh::tree::Tree;
use std::f64::consts::PI;

/// In its own diameters: the length from which a blind branch is a vessel whatever its shape, and from which one that
/// does not bulge is. The second does not hold where the surface has its ends already, since what is shut was likely meant so.
const LONG: f64 = 2.5;
const VESSEL: f64 = 1.2;
/// A sac that is longer than this is in doubt however narrow its neck.
const PLAIN_SAC: f64 = 1.8;
/// A sac is at least this many times as wide as its neck: if it is short, and if it is nearly long.
const BULGE: [f64; 2] = [1.2, 1.5];
/// The widest branch may be a long sac, if the next has this share of its radius.
const RIVAL: f64 = 0.8;
/// A tip tapers while its radius is below this share of one that comes within so many of the latter.
const TAPERED: f64 = 0.7;
const TAPER_LENGTH: f64 = 3.0;
/// A bump that is shorter than this many diameters is surely no vessel; a branch that is longer than the second, surely one.
const PLAIN_BUMP: f64 = 0.7;
const PLAIN_VESSEL: f64 = 1.5;
/// A trunk goes on past a twig of less than this share of its radius, while its own radius stays within the factor.
const TWIG: f64 = 0.5;
const EVEN: f64 = 1.25;
/// In its diameters.
const TRUNK: f64 = 1.75;
/// In its radii, how near to a tip a point or a plane must be to belong to it.
pub const NEAR: f64 = 2.5;

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Kind {
    /// Too thin to mesh.
    Twig,
    Sac,
    Bump,
    Vessel,
}

pub struct Tip {
    pub kind: Kind,
    pub is_doubtful: bool,
    /// Whether the user has asked for it to be opened.
    is_settled: bool,
    /// From the tip to the fork or end that it leads to.
    pub line: Vec<usize>,
    pub radius: f64,
    /// In its diameters.
    pub length: f64,
}

/// What is known besides the tree's shape.
pub struct Evidence<'a> {
    /// Places where the surface was cut off.
    pub planes: &'a [Cap],
    /// Points near tips that the user wants open, and shut.
    pub open: &'a [Point],
    pub shut: &'a [Point],
    pub least_radius: f64,
    /// Whether the surface has come with its ends.
    pub has_ends: bool,
}

impl Tree {
    /// How many of a line's first stations lie outside the ball of its last, if that is a fork.
    pub(super) fn count_outside(&self, line: &[usize]) -> usize {
        let base = line[line.len() - 1];
        let reach = if self.stations[base].neighbours.len() > 2 { self.stations[base].radius } else { 0.0 };
        line.iter().take_while(|&&at| self.distance(at, base) > reach).count()
    }

    /// The radius of a branch just beyond the fork that it starts at.
    pub(super) fn calibre(&self, line: &[usize]) -> f64 {
        let reach = self.stations[line[0]].radius;
        let inside = line.iter().take_while(|&&at| self.distance(at, line[0]) <= reach).count().min(line.len() - 1);
        self.median_radius(&line[inside..line.len().min(inside + 12)])
    }

    /// In diameters, how far an even trunk runs from a tip past mere twigs.
    fn trunk_length(&self, line: &[usize], radius: f64) -> f64 {
        let (mut line, mut length, mut twigs) = (line.to_vec(), radius, 0);
        let is_even = |own: f64| (1.0 / EVEN..EVEN).contains(&(own / radius));
        while length < 2.0 * TRUNK * radius {
            let even = line.iter().take_while(|&&at| is_even(self.stations[at].radius)).count();
            length += self.distances_along(&line[..even]).last().unwrap_or(&0.0);
            let [.., before, fork] = line[..] else { break };
            let onward = self.stations[fork].neighbours.iter().filter(|&&next| next != before);
            let mut wide = onward.map(|&next| self.chain(fork, next)).filter(|on| self.calibre(on) > TWIG * radius);
            match (wide.next(), wide.next()) {
                (Some(only), None) if even == line.len() => (line, twigs) = (only, twigs + 1),
                _ => break,
            }
        }
        if twigs > 0 { length / (2.0 * radius) } else { 0.0 }
    }

    /// The line from a tip, without its tapering part.
    fn stem_from(&self, tip: usize) -> Vec<usize> {
        let mut line = self.chain_from(tip);
        let (outside, distances) = (self.count_outside(&line), self.distances_along(&line));
        let radius = |place: usize| self.stations[line[place]].radius;
        let tapers = |own: usize| {
            (own + 1..outside).any(|on| {
                radius(own) < TAPERED * radius(on) && distances[on] - distances[own] < TAPER_LENGTH * radius(on)
            })
        };
        let first = (0..outside).find(|&place| !tapers(place)).unwrap_or(0);
        line.split_off(first)
    }

    fn judge(&self, tip: usize, evidence: &Evidence) -> Tip {
        let (line, radius_at) = (self.stem_from(tip), |at: &usize| self.stations[*at].radius);
        let (base, outside) = (&self.stations[line[line.len() - 1]], self.count_outside(&line).max(1));
        let (is_forked, distances) = (base.neighbours.len() > 2, self.distances_along(&line));
        // Near its base a branch may be as wide as its parent.
        let far = (0..outside).take_while(|&place| place == 0 || distances[place] < 0.7 * distances[outside - 1]);
        let widest = far.max_by(|&a, &b| radius_at(&line[a]).total_cmp(&radius_at(&line[b]))).unwrap_or(0);
        let radius = radius_at(&line[widest]);
        let bulge = radius / line[widest..].iter().map(radius_at).fold(f64::INFINITY, f64::min);
        let usual = if bulge > BULGE[0] { radius } else { self.median_radius(&line[..outside]) };
        let length = distances[line.len() - 1] + radius_at(&line[0]) - if is_forked { base.radius } else { 0.0 };
        let length = length / (2.0 * usual);
        let is_bulbous =
            bulge > BULGE[0] + (BULGE[1] - BULGE[0]) * ((length - VESSEL) / (LONG - VESSEL)).clamp(0.0, 1.0);
        let whole = self.chain_from(tip);
        let is_near = |point: &Point| self.is_at_tip(*point, &line, &whole);
        let is_cut_off = |plane: &Cap| plane.area > 0.5 * PI * usual.powi(2) && is_near(&plane.centre);
        let (kind, is_doubtful) = if evidence.shut.iter().any(is_near) {
            (Kind::Sac, false)
        } else if evidence.open.iter().any(is_near) {
            (Kind::Vessel, false)
        } else if is_forked && self.median_radius(&line[..outside]) < evidence.least_radius {
            (Kind::Twig, false)
        } else if !is_bulbous && evidence.planes.iter().any(is_cut_off) {
            (Kind::Vessel, length < PLAIN_BUMP)
        } else if !is_forked || length >= LONG {
            (Kind::Vessel, is_forked && is_bulbous && distances[widest] < radius && length < 2.0 * LONG)
        } else if is_bulbous {
            (Kind::Sac, length > if bulge < BULGE[1] { VESSEL } else { PLAIN_SAC })
        } else if length >= VESSEL && !evidence.has_ends {
            (Kind::Vessel, length < PLAIN_VESSEL || bulge > BULGE[0])
        } else if self.trunk_length(&line, radius) >= TRUNK {
            (Kind::Vessel, true)
        } else {
            (Kind::Bump, length > PLAIN_BUMP)
        };
        let is_settled = evidence.open.iter().any(is_near);
        Tip { kind, is_doubtful, is_settled, line, radius: usual, length }
    }

    /// Whether a point is near the first station of a line, and nearer to its `whole` than to any other line.
    fn is_at_tip(&self, point: Point, line: &[usize], whole: &[usize]) -> bool {
        let widest = line.iter().take(10).map(|&at| self.stations[at].radius).fold(0.0, f64::max);
        (self.stations[line[0]].point - point).norm() < NEAR * widest && whole.contains(&self.nearest(point))
    }
}

/// Judges every blind end. Those that are no vessels are detached one by one, since each hides how long its
/// neighbours are.
pub fn judge_all(tree: &mut Tree, evidence: &Evidence) -> Vec<Tip> {
    let mut judged = Vec::new();
    loop {
        let mut tips: Vec<Tip> = tree.tips().map(|tip| tree.judge(tip, evidence)).collect();
        tips.sort_by(|a, b| (a.kind as u8).cmp(&(b.kind as u8)).then(a.length.total_cmp(&b.length)));
        if tips.first().is_none_or(|first| first.kind == Kind::Vessel) {
            let radii: Vec<f64> = tips
                .iter()
                .map(|tip| tip.radius)
                .chain(tree.ends.iter().map(|&end| tree.stations[end].radius))
                .collect();
            for tip in tips.iter_mut().filter(|tip| tip.length < LONG && !tip.is_settled && radii.len() > 2) {
                let count = |share: f64| radii.iter().filter(|&&other| other > share * tip.radius).count();
                tip.is_doubtful |= count(1.0) == 0 && count(RIVAL) > 1;
            }
            judged.extend(tips);
            return judged;
        }
        let whole = tree.tips().map(|tip| tree.chain_from(tip)).find(|whole| whole.ends_with(&tips[0].line));
        tree.detach(&whole.unwrap_or_default());
        judged.push(tips.swap_remove(0));
    }
}
