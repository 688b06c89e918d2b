//! Models the vessel by blocks along its centrelines. Its inner nodes have the total pressure, which a fork keeps.

use crate::mesh::Point;
use crate::mesh::tools::parallel;
use crate::model::geometry::skeleton::Skeleton;
use crate::model::rings::WallSums;
use crate::physics::circuit::blocks::{Law, Vessel};
use crate::physics::circuit::{Network, Stretch, Surrogate, Tap};
use crate::physics::fluid::{Condition, Load, Patch, Setup};
use crate::physics::signal::Waveform;
use crate::physics::solid;
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// In m. A pulse's waves are twenty times as long.
const LONGEST_BLOCK: f64 = 0.03;
/// In 1/s, for a blood that thins.
const USUAL_SHEAR_RATE: f64 = 300.0;
/// A widening has ended once the area is below this share of its greatest.
const NARROWED: f64 = 0.9;
/// The wall's cells that are looked at.
const MOST_SAMPLES: usize = 20_000;

pub struct Modelled {
    pub surrogate: Surrogate,
    places: Vec<(usize, Point)>,
}

impl Modelled {
    pub fn node_near(&self, point: Point) -> usize {
        self.places.iter().min_by(|a, b| (a.1 - point).norm().total_cmp(&(b.1 - point).norm())).map_or(0, |own| own.0)
    }
}

/// Borda and Carnot's loss behind each narrowing, over ρ Q²/2, at the place of its throat.
fn widenings(areas: &[f64]) -> Vec<f64> {
    let (mut losses, mut throat, mut widest) = (vec![0.0; areas.len()], 0, 0.0f64);
    for (place, &area) in areas.iter().enumerate() {
        if area < areas[throat] || area < NARROWED * widest {
            (throat, widest) = (place, area);
        }
        widest = widest.max(area);
        losses[throat] = (1.0 / areas[throat] - 1.0 / widest).powi(2);
    }
    losses
}

/// The solid's sums for each branch.
fn walls(solid: &solid::Setup, skeleton: &Skeleton) -> Vec<WallSums> {
    let (mut sums, stride) =
        (vec![WallSums::default(); skeleton.branches.len()], solid.part.cell_count().div_ceil(MOST_SAMPLES) | 1);
    for region in solid.regions.iter().filter(|region| !region.is_flap) {
        let centres: Vec<Point> =
            region.cells.iter().step_by(stride).map(|&cell| solid.part.shape(cell).centre()).collect();
        let branches = parallel::map(&centres, |&centre| skeleton.branch_near(centre));
        (0..region.cells.len()).for_each(|place| sums[branches[place / stride]].add(solid, region, place));
    }
    sums
}

struct Growing<'a> {
    fluid: &'a Setup,
    viscosity: f64,
    network: Network,
    stretches: Vec<Stretch>,
    /// By their stations.
    nodes: BTreeMap<usize, usize>,
}

impl Growing<'_> {
    fn node(&mut self, station: usize) -> usize {
        *self.nodes.entry(station).or_insert_with(|| self.network.add_node("the vessel"))
    }

    fn add_stretch(&mut self, vessel: Vessel, stations: [usize; 2], volume: f64) {
        let nodes = stations.map(|station| self.node(station));
        let block = self.network.add_block("the vessel", Law::Vessel(vessel), nodes);
        self.stretches.push(Stretch { block, volume, ring: None });
    }

    fn add_branch(&mut self, skeleton: &Skeleton, line: &[usize]) {
        let (areas, distances) = (skeleton.tree.areas_along(line), skeleton.tree.distances_along(line));
        let (forward, mut backward) = (widenings(&areas), widenings(&areas.iter().rev().copied().collect::<Vec<_>>()));
        backward.reverse();
        let length = distances[line.len() - 1];
        let block_of = |step: usize| (distances[step] / length * (length / LONGEST_BLOCK).ceil()) as usize;
        for steps in (0..line.len() - 1).collect::<Vec<_>>().chunk_by(|&a, &b| block_of(a) == block_of(b)) {
            let integral = |power: i32| -> f64 {
                let own = |&k: &usize| {
                    (distances[k + 1] - distances[k]) * (areas[k].powi(power) + areas[k + 1].powi(power)) / 2.0
                };
                steps.iter().map(own).sum()
            };
            let losses = [steps.iter().map(|&k| forward[k]).sum::<f64>(), steps.iter().map(|&k| backward[k + 1]).sum()];
            let vessel = Vessel {
                resistance: 8.0 * PI * self.viscosity * integral(-2),
                inductance: self.fluid.density * integral(-1),
                losses: losses.map(|sum| self.fluid.density / 2.0 * sum),
                ..Vessel::default()
            };
            self.add_stretch(vessel, [line[steps[0]], line[steps[steps.len() - 1] + 1]], integral(1));
        }
    }

    /// Through a block that turns the total pressure into the end's own. Without a station the vessel is one chamber.
    fn add_end(&mut self, patch: &Patch, station: Option<usize>) -> Option<Tap> {
        let (name, area) = (patch.name.as_str(), patch.boundary.area());
        let source = match &patch.condition {
            Condition::Inflow(inflow) => Some(Law::Flow(Waveform { ramp: None, ..inflow.flow.clone() })),
            Condition::Open { load: Load::Pressure(signal), .. } => {
                Some(Law::Pressure(Waveform { ramp: None, ..signal.clone() }))
            }
            Condition::Open { load: Load::Circuit, .. } => None,
            _ => return None,
        };
        let dynamic = self.fluid.density / (area * area);
        let vessel = match (station, &source) {
            (Some(_), _) => Vessel { losses: [0.5 * dynamic, -0.5 * dynamic], ..Vessel::default() },
            (None, Some(Law::Pressure(_))) => Vessel {
                resistance: 4.0 * PI * self.viscosity * self.fluid.part.volume() / area.powi(3),
                ..Vessel::default()
            },
            (None, _) => Vessel::default(),
        };
        let port = self.network.ports.iter().find(|port| port.name == name).map(|port| port.node);
        let nodes = [self.node(station.unwrap_or(0)), self.network.add_node(name)];
        let block = self.network.add_block(name, Law::Vessel(vessel), nodes);
        // Entering blood loses the kinetic energy that the other ends cannot carry off. Only the 3D flow could spend it.
        let ends = self.fluid.ends();
        let others = ends.map(|end| end.boundary.area()).sum::<f64>() - area;
        let surplus = if others > 0.0 { (1.0 - (area / others).powi(2)).max(0.0) } else { 1.0 };
        let share = if station.is_some() && !matches!(source, Some(Law::Flow(_))) { 0.5 * surplus } else { 0.0 };
        let beyond = port.unwrap_or_else(|| self.network.add_node(name));
        self.network.add_block(
            name,
            Law::Vessel(Vessel { losses: [0.0, share * dynamic], ..Vessel::default() }),
            [nodes[1], beyond],
        );
        if let Some(law) = source {
            self.network.add_block(name, law, [beyond; 2]);
        }
        Some(Tap { name: name.into(), pressure: beyond, flow: self.network.blocks[block].outflow() })
    }
}

/// `None` if a formula gives an end's condition.
pub fn of(
    fluid: &Setup,
    solid: Option<&solid::Setup>,
    skeleton: Option<&Skeleton>,
    period: Option<f64>,
) -> Option<Modelled> {
    let (network, viscosity) = (fluid.circuit.network.clone(), fluid.rheology.viscosity(USUAL_SHEAR_RATE));
    let mut growing = Growing { fluid, viscosity, network, stretches: Vec::new(), nodes: BTreeMap::new() };
    let (volume, mut firsts) = (fluid.part.volume(), vec![0]);
    match skeleton {
        Some(skeleton) => skeleton.branches.iter().for_each(|line| {
            growing.add_branch(skeleton, line);
            firsts.push(growing.stretches.len());
        }),
        None => growing.add_stretch(Vessel::default(), [0, 1], volume),
    }
    let modelled: f64 = growing.stretches.iter().map(|stretch| stretch.volume).sum();
    growing.stretches.iter_mut().for_each(|stretch| stretch.volume *= volume / modelled);
    if let Some(solid) = solid {
        let whole = WallSums::of(solid, |region| !region.is_flap).ring(solid, volume);
        growing.stretches.iter_mut().for_each(|stretch| stretch.ring = Some(whole));
        for (sums, range) in
            skeleton.map_or(Vec::new(), |skeleton| walls(solid, skeleton)).iter().zip(firsts.windows(2))
        {
            let own = &mut growing.stretches[range[0]..range[1]];
            let ring = sums.ring(solid, own.iter().map(|stretch| stretch.volume).sum());
            // A short branch between forks has hardly any wall to itself.
            own.iter_mut()
                .filter(|_| ring.fullness > whole.fullness / 3.0)
                .for_each(|stretch| stretch.ring = Some(ring));
        }
    }
    let ends = fluid.ends();
    let taps = ends
        .map(|patch| growing.add_end(patch, skeleton.and_then(|own| own.station_of(&patch.name))))
        .collect::<Option<_>>()?;
    let Growing { mut network, stretches, nodes, .. } = growing;
    let filled = network.ports.iter().map(|port| network.unknowns[port.node].initial).fold(0.0, f64::max);
    nodes.values().for_each(|&node| network.unknowns[node].initial = filled);
    let place = |station: usize| skeleton.map_or(Point::zeros(), |skeleton| skeleton.tree.stations[station].point);
    let places = nodes.into_iter().map(|(station, node)| (node, place(station))).collect();
    Some(Modelled { surrogate: Surrogate { network, taps, stretches, period }, places })
}
