//! Draws the tree through the balls: to the openings, to the tips from the widest to the thinnest, and round the loops.

use super::balls::{Ball, Balls};
use super::{Enclosure, Station, Tree};
use crate::mesh::Point;
use crate::mesh::tools::ways::Ways;

/// Between stations, in radii.
const SPACING: f64 = 0.3;
/// A ball whose centre is within this share of a station's radius lies on the line.
const ON_LINE: f64 = 0.6;
/// In its own radii, how far a branch must stand out of the tree to be drawn, and to be kept. The widest
/// vessel needs only the third, and so is drawn to its very ends.
const DRAWN: f64 = 1.5;
const KEPT: f64 = 0.5;
const TRUNK: f64 = 0.25;
/// The widest vessel has this share of the largest radius.
const WIDE: f64 = 0.8;
/// A ball of less than this share of its parent vessel's radius lies in a flaw of the surface.
const FLAW: f64 = 0.03;
/// Over the first length, in radii, a tube widens by less than the second factor.
const EVEN_LENGTH: f64 = 1.2;
const EVEN: f64 = 1.18;
/// A tip is where the radius starts to fall faster than the inverse of this along the line.
const BLUNTNESS: f64 = 3.0;
/// Two stations close a loop if the way between them along the tree is this many times the way through the lumen.
const DETOUR: f64 = 3.0;

/// What the tree so far means to a ball.
#[derive(Clone, Copy)]
struct Relation {
    /// How far it stands out of the stations' balls.
    protrusion: f64,
    /// The nearest station on whose line it lies, and the distance to that.
    station: Option<(usize, f64)>,
}

struct Tracer<'a> {
    enclosure: &'a Enclosure<'a>,
    balls: &'a [Ball],
    neighbours: &'a [Vec<usize>],
    relations: Vec<Relation>,
    tree: Tree,
}

impl Tracer<'_> {
    /// Wide ways are cheap, and hops between balls that hardly overlap are dear, since they may graze the wall.
    fn ways_from(&self, starts: impl IntoIterator<Item = usize>) -> Ways {
        let cost = |one: usize, other: usize| {
            let (one, other) = (&self.balls[one], &self.balls[other]);
            let (length, small) = (one.distance(other), one.radius.min(other.radius));
            let pinch = one.waist(other).max(0.3 * small).powi(-3) - small.powi(-3);
            length * (one.radius.powi(-3) + other.radius.powi(-3)) + 2.0 * small * pinch
        };
        Ways::new(self.balls.len(), starts, |ball| &self.neighbours[ball], cost)
    }

    fn add_station(&mut self, ball: Ball, after: Option<usize>) -> usize {
        let number = self.tree.stations.len();
        self.tree.stations.push(Station { point: ball.centre, radius: ball.radius, area: 0.0, neighbours: Vec::new() });
        after.into_iter().for_each(|other| self.tree.join(number, other));
        for (own, relation) in self.balls.iter().zip(&mut self.relations) {
            let distance = own.distance(&ball);
            relation.protrusion = relation.protrusion.min(distance + own.radius - ball.radius);
            if distance < relation.station.map_or(f64::INFINITY, |known| known.1).min(ON_LINE * ball.radius) {
                relation.station = Some((number, distance));
            }
        }
        number
    }

    /// From a station through some balls. Returns the last station.
    fn add_line(&mut self, mut last: usize, through: impl Iterator<Item = Ball>) -> usize {
        for ball in through {
            let from = self.tree.stations[last].ball();
            let steps = (from.distance(&ball) / (SPACING * from.radius.min(ball.radius))).round().clamp(1.0, 50.0);
            for step in 1..steps as usize {
                let point = from.centre.lerp(&ball.centre, step as f64 / steps);
                last = self.add_station(self.enclosure.ball(point), Some(last));
            }
            last = self.add_station(ball, Some(last));
        }
        last
    }

    /// The balls from this one to the first that lies on the tree, which is left out unless it is needed to
    /// get round a corner; and that one's station.
    fn way_to_tree(&self, ways: &Ways, first: usize) -> (Vec<usize>, usize) {
        let mut way = Vec::new();
        for ball in ways.back_from(first) {
            match self.relations[ball].station {
                Some((station, _)) if way.last().is_some_and(|&last| self.is_far(last, station)) => {
                    way.push(ball);
                    return (way, station);
                }
                Some((station, _)) => return (way, station),
                None => way.push(ball),
            }
        }
        (way, 0)
    }

    fn is_far(&self, ball: usize, station: usize) -> bool {
        let (ball, station) = (self.balls[ball], self.tree.stations[station].ball());
        ball.waist(&station) < 0.8 * ball.radius.min(station.radius)
    }

    fn add_branch(&mut self, way: &[usize], station: usize) -> usize {
        let balls = self.balls;
        self.add_line(station, way.iter().rev().map(|&ball| balls[ball]))
    }

    fn reach_opening(&mut self, ways: &Ways, ball: usize) -> usize {
        match self.way_to_tree(ways, ball) {
            (way, station) if way.is_empty() => self.add_branch(&[ball], station),
            (way, station) => self.add_branch(&way, station),
        }
    }

    fn is_drawn(&self, ball: usize) -> bool {
        self.stands_out(ball, if self.balls[ball].radius > WIDE * self.balls[0].radius { TRUNK } else { DRAWN })
    }

    fn stands_out(&self, ball: usize, radii: f64) -> bool {
        self.relations[ball].protrusion > radii * self.balls[ball].radius
    }

    /// Whether the lumen keeps its width behind a ball, and does not open out as a corner or a wedge does.
    fn is_tube(&self, ball: &Ball, mut behind: impl Iterator<Item = Point>) -> bool {
        let reach = EVEN_LENGTH * ball.radius;
        let offset = behind
            .find(|point| (point - ball.centre).norm() > reach)
            .map(|point| (point - ball.centre).cap_magnitude(reach));
        offset.is_none_or(|offset| self.enclosure.ball(ball.centre + offset).radius < EVEN * ball.radius)
            && self.enclosure.surrounds(ball)
    }

    /// Draws a branch towards a ball, unless that lies in a mere corner of what the tree already fills.
    fn reach_tip(&mut self, ways: &Ways, lengths: &[f64], ball: usize) {
        let (way, station) = self.way_to_tree(ways, ball);
        let outside = way.iter().take_while(|&&ball| self.stands_out(ball, KEPT) || self.is_drawn(ball)).count();
        let bluntly = |place: &usize| lengths[way[*place]] + BLUNTNESS * self.balls[way[*place]].radius;
        let tip = (0..outside).max_by(|a, b| bluntly(a).total_cmp(&bluntly(b)));
        let least = FLAW * self.tree.stations[station].radius;
        let is_branch = |place: usize| {
            let ball = &self.balls[way[place]];
            let behind =
                way[place..].iter().map(|&other| self.balls[other].centre).chain([self.tree.stations[station].point]);
            self.is_drawn(way[place]) && ball.radius > least && self.is_tube(ball, behind)
        };
        if let Some(tip) = tip.filter(|&tip| (tip..way.len()).any(is_branch)) {
            self.add_branch(&way[tip..], station);
        }
    }

    fn close_loops(&mut self) {
        let on_tree = (0..self.balls.len()).filter(|&ball| self.relations[ball].station.is_some());
        let (ways, first) = (self.ways_from(on_tree), self.tree.ways_from(0));
        let lengths = self.lengths(&ways);
        let owners: Vec<Option<usize>> = (ways.0.iter())
            .map(|way| self.relations[way.start].station.filter(|_| way.cost.is_finite()).map(|station| station.0))
            .collect();
        // Along the tree as it was without loops, and the greatest radius on that way.
        let apart = |[mut one, mut other]: [usize; 2]| {
            let (total, mut widest) = (first.0[one].cost + first.0[other].cost, 0.0f64);
            while one != other {
                let deeper =
                    if (first.0[one].cost, one) > (first.0[other].cost, other) { &mut one } else { &mut other };
                *deeper = first.0[*deeper].before.unwrap_or(0);
                widest = widest.max(self.tree.stations[*deeper].radius);
            }
            [total - 2.0 * first.0[one].cost, widest]
        };
        let mut links = Vec::new();
        for (one, other) in self.neighbours.iter().enumerate().flat_map(|(a, all)| all.iter().map(move |&b| (a, b))) {
            let Some((start, end)) = owners[one].zip(owners[other]).filter(|(start, end)| start < end) else {
                continue;
            };
            let radii = self.tree.stations[start].radius + self.tree.stations[end].radius;
            let through = lengths[one] + self.balls[one].distance(&self.balls[other]) + lengths[other];
            let [along, widest] = apart([start, end]);
            let least_detour = DETOUR * (through + radii.max(widest));
            if along > least_detour {
                let narrowest = self.balls[one].radius.min(self.balls[other].radius);
                let cost = ways.0[one].cost + ways.0[other].cost + 4.0 * (through + narrowest) * narrowest.powi(-3);
                links.push(Link { balls: [one, other], stations: [start, end], cost, least_detour });
            }
        }
        links.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        for Link { balls: [one, other], stations: [start, end], least_detour, .. } in links {
            if !self.tree.are_within(start, end, least_detour) {
                let mut way: Vec<usize> = self.off_line(&ways, one).collect();
                way.reverse();
                way.extend(self.off_line(&ways, other));
                let balls = self.balls;
                let last = self.add_line(start, way.into_iter().map(|ball| balls[ball]));
                self.tree.join(last, end);
            }
        }
    }

    fn off_line(&self, ways: &Ways, ball: usize) -> impl Iterator<Item = usize> {
        ways.back_from(ball).filter(|&ball| ways.0[ball].before.is_some())
    }

    /// Of each ball's way.
    fn lengths(&self, ways: &Ways) -> Vec<f64> {
        let (mut order, mut lengths) = (Vec::from_iter(0..self.balls.len()), vec![0.0; self.balls.len()]);
        order.sort_by(|&a, &b| ways.0[a].cost.total_cmp(&ways.0[b].cost));
        for (ball, before) in order.into_iter().filter_map(|ball| Some((ball, ways.0[ball].before?))) {
            lengths[ball] = lengths[before] + self.balls[ball].distance(&self.balls[before]);
        }
        lengths
    }
}

/// Two joined balls that belong to distant parts of the tree.
struct Link {
    balls: [usize; 2],
    stations: [usize; 2],
    cost: f64,
    /// The way along the tree beyond which they close a loop.
    least_detour: f64,
}

impl Tree {
    /// Whether a line from a tip hardly stands out of the rest.
    fn is_covered(&self, chain: &[usize]) -> bool {
        let (own, base) = (&chain[..chain.len() - 1], chain[chain.len() - 1]);
        let widest = self.stations.iter().map(|station| station.radius).fold(0.0, f64::max);
        let is_covered = |&at: &usize| {
            let ball = self.stations[at].ball();
            let kept = if ball.radius > WIDE * widest { TRUNK } else { KEPT };
            let covers = |(number, other): (usize, &Station)| {
                ball.protrusion(&other.ball()) < kept * ball.radius
                    && !other.neighbours.is_empty()
                    && !own.contains(&number)
            };
            self.stations.iter().enumerate().any(covers)
        };
        (self.stations[base].neighbours.len() > 2 || self.ends.contains(&base)) && own.iter().all(is_covered)
    }

    fn covered_twig(&self) -> Option<Vec<usize>> {
        self.tips().map(|tip| self.chain_from(tip)).find(|chain| self.is_covered(chain))
    }

    fn prune(&mut self) {
        while let Some(twig) = self.covered_twig() {
            self.detach(&twig);
        }
        self.drop_detached();
    }
}

/// `None` if the wall encloses nothing.
pub fn trace(enclosure: &Enclosure, openings: &[Point]) -> Option<Tree> {
    let Balls { balls, neighbours } = Balls::new(enclosure, openings);
    let inner = balls.len().checked_sub(openings.len()).filter(|&count| count > 0)?;
    let relations = vec![Relation { protrusion: f64::INFINITY, station: None }; balls.len()];
    let mut tracer = Tracer { enclosure, balls: &balls, neighbours: &neighbours, relations, tree: Tree::default() };
    let ways = tracer.ways_from([0]);
    let lengths = tracer.lengths(&ways);
    tracer.add_station(balls[0], None);
    // A wide vessel goes first, or a twig near its end would be taken for its way on.
    let tier = |ball: usize| (balls[0].radius / balls[ball].radius).log2().floor() as i64;
    let mut order: Vec<usize> =
        (0..balls.len()).filter(|&ball| ball >= inner || ways.0[ball].cost.is_finite()).collect();
    let furthest = |&ball: &usize| -lengths[ball] - balls[ball].radius;
    order.sort_by(|a, b| (tier(*a), *a < inner).cmp(&(tier(*b), *b < inner)).then(furthest(a).total_cmp(&furthest(b))));
    tracer.tree.ends = vec![0; openings.len()];
    for ball in order {
        if ball >= inner {
            tracer.tree.ends[ball - inner] = tracer.reach_opening(&ways, ball);
        } else if tracer.is_drawn(ball) {
            tracer.reach_tip(&ways, &lengths, ball);
        }
    }
    tracer.close_loops();
    tracer.tree.prune();
    Some(tracer.tree)
}
