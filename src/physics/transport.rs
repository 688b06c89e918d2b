//! What the blood carries: its age, and dyes. It follows each accepted step in explicit sub-steps, and acts on nothing.

use super::archive::Archive;
use super::fem::{Grid, Maximum, Selection};
use super::signal::Waveform;
use super::time::Step;
use crate::backend::{Elements, Numbers, Registers, Vector, kernels};
use crate::base::error::Result;
use crate::mesh::{ControlVolumes, Point};
use crate::variants::{Layout, STENCIL};
use std::rc::Rc;
use std::sync::Arc;

/// The share of a cell that may leave it in a sub-step. Up to a half the scheme is bounded.
const COURANT: f64 = 0.45;
/// The share of the carrier's difference across a face that a sub-step evens out.
const EVENING: f64 = 0.04;

/// A kernel may write all of its last tile, so the ghosts lie beyond that, on any back end.
const WIDEST_TILE: usize = 32;

pub enum Scalar {
    Age,
    /// Enters by this end, at this share of full strength.
    Injected {
        end: usize,
        strength: Waveform,
    },
    /// Starts in each volume at this strength.
    Placed(Vec<f64>),
}

pub struct End {
    /// As `6 · volume + side`.
    pub sides: Vec<usize>,
    /// What flows back at an outlet is taken to be what left there.
    pub is_inlet: bool,
}

pub struct Setup {
    pub volumes: Arc<ControlVolumes>,
    pub ends: Vec<End>,
    /// The age comes first, if it is wanted.
    pub scalars: Vec<(String, Scalar)>,
    /// `[zone][volume]`: the share that lies in each zone.
    pub zones: Vec<Vec<f64>>,
}

/// One scalar at one time.
pub struct Reading {
    /// Its mean in the flow through each end.
    pub at_ends: Vec<f64>,
    /// Its integrals over the lumen and then over each zone.
    pub amounts: Vec<f64>,
    /// Of the same, now.
    pub volumes: Vec<f64>,
}

/// Two scalars with their carrier, in each volume and then in a ghost behind each end.
struct Pair {
    state: Vector,
    at_ends: Selection,
    sums: [Registers; 2],
}

pub type Fields = Box<dyn FnOnce() -> Vec<(String, Vec<f64>)> + Send>;

pub struct Transport {
    pub setup: Rc<Setup>,
    cells: Elements,
    stencils: Elements,
    /// `[volume][side]`
    open: Vector,
    links: Vector,
    flows: Vector,
    volumes: Vector,
    dilution: Vector,
    rates: Maximum,
    pairs: Vec<Pair>,
    spare: Vector,
    ghosts: Selection,
    end_flows: Selection,
    /// The whole lumen, and then the zones.
    masks: Vec<Vector>,
    amounts: [Vector; 2],
    zone_volumes: Registers,
}

impl Transport {
    pub fn new(grid: &Grid, setup: &Rc<Setup>) -> Self {
        let (device, ControlVolumes { nodes, volumes, meeting }) = (&grid.device, &*setup.volumes);
        let (count, slot) = (volumes.len(), |side: usize| device.table_index(6, side / 6, side % 6));
        let first_ghost = count.next_multiple_of(WIDEST_TILE);
        let length = first_ghost + setup.ends.len();
        let mut across: Vec<usize> =
            (0..6 * count).map(|side| meeting[side].map_or(side / 6, |other| other as usize / 6)).collect();
        let [mut open, mut links] = [0; 2].map(|_| vec![0.0; device.table(count, 6).len()]);
        for side in (0..6 * count).filter(|&side| meeting[side].is_some()) {
            (open[slot(side)], links[slot(side)]) = (1.0, volumes[side / 6].min(volumes[across[side]]));
        }
        for (number, end) in setup.ends.iter().enumerate() {
            end.sides.iter().for_each(|&side| open[slot(side)] = 1.0);
            end.sides.iter().filter(|_| end.is_inlet).for_each(|&side| across[side] = first_ghost + number);
        }
        let beyond = |side: usize| meeting[side].map_or(across[side], |other| across[other as usize ^ 1]);
        let stencil = |cell: usize| {
            [cell]
                .into_iter()
                .chain((0..6).map(|k| across[6 * cell + k]))
                .chain((0..6).map(|k| beyond(6 * cell + k)))
                .collect::<Vec<_>>()
        };
        let stencils: Vec<u32> = (0..count).flat_map(stencil).map(|cell| cell as u32).collect();
        let end_sides = || setup.ends.iter().flat_map(|end| end.sides.iter().copied());
        let pair = |scalars: &[(String, Scalar)]| {
            let start = |k: usize, cell: usize| match scalars.get(k) {
                Some((_, Scalar::Placed(strengths))) => strengths.get(cell).copied().unwrap_or(0.0),
                _ => 0.0,
            };
            let state: Vec<Point> = (0..length).map(|cell| Point::new(1.0, start(0, cell), start(1, cell))).collect();
            Pair {
                state: device.upload_vectors(&state),
                at_ends: Selection::new(device, Layout::Vectors, end_sides().map(|side| side as u32 / 6).collect()),
                sums: [0; 2].map(|_| Registers::new(device)),
            }
        };
        Self {
            cells: Elements::new(device, 8, nodes),
            stencils: Elements::new(device, STENCIL, &stencils),
            open: device.upload(&open),
            links: device.upload(&links),
            flows: device.table(count, 6),
            volumes: device.upload(volumes),
            dilution: device.zeros(count),
            rates: Maximum::new(device, count),
            pairs: setup.scalars.chunks(2).map(pair).collect(),
            spare: device.vectors(length),
            ghosts: Selection::new(device, Layout::Vectors, (count..length).map(|cell| cell as u32).collect()),
            end_flows: Selection::new(device, Layout::Scalars, end_sides().map(|side| slot(side) as u32).collect()),
            masks: [&vec![1.0; count]].into_iter().chain(&setup.zones).map(|shares| device.upload(shares)).collect(),
            amounts: [0; 2].map(|_| device.zeros(count)),
            zone_volumes: Registers::new(device),
            setup: setup.clone(),
        }
    }

    /// Through a step that has been accepted, by the flow at its end.
    pub fn advance(&mut self, step: &Step, position: &Vector, velocity: &Vector, mesh_velocity: &Vector) -> Result<()> {
        let Self { setup, cells, stencils, open, links, flows, volumes, dilution, rates, pairs, spare, ghosts, .. } =
            self;
        kernels::FaceFlows {
            elements: cells,
            position,
            velocity,
            mesh_velocity,
            open,
            flows,
            volumes,
            dilution,
            rates: &mut rates.values,
        }
        .run();
        let fastest = rates.candidates().read()?.into_iter().fold(0.0, f64::max);
        // In twos, so that the state ends in its own vector.
        let rounds = (fastest * step.size / (2.0 * COURANT)).ceil().max(1.0);
        let size = step.size / (2.0 * rounds);
        for (Pair { state, .. }, scalars) in pairs.iter_mut().zip(setup.scalars.chunks(2)) {
            let entering = |k: usize, own: usize| match scalars.get(k) {
                Some((_, Scalar::Injected { end, strength })) if *end == own => {
                    strength.mean_within(step.time - step.size, step.size)
                }
                _ => 0.0,
            };
            let mut behind = vec![Point::x(); ghosts.nodes.len() - setup.ends.len()];
            behind.extend((0..setup.ends.len()).map(|end| Point::new(1.0, entering(0, end), entering(1, end))));
            kernels::Dilute { count: volumes.len(), carried: state, dilution }.run();
            let (source, most) =
                if matches!(scalars[0].1, Scalar::Age) { (1.0, step.time * (1.0 - 1e-7)) } else { (0.0, 1.0) };
            let carry = |output: &mut Vector, carried: &Vector| {
                kernels::Carry {
                    elements: stencils,
                    carried,
                    flows,
                    links,
                    divisor: volumes,
                    output,
                    size,
                    evening: EVENING / size,
                    source,
                    most,
                }
                .run();
            };
            [&mut *state, &mut *spare].into_iter().for_each(|own| ghosts.set_vectors(own, &behind));
            for _ in 0..rounds as usize {
                carry(spare, state);
                carry(state, spare);
            }
            ghosts.set_vectors(state, &behind);
        }
        Ok(())
    }

    /// Of each scalar, in one read-back.
    pub fn read(&mut self) -> Result<Vec<Reading>> {
        let Self { setup, flows, volumes, pairs, end_flows, masks, amounts: [first, second], zone_volumes, .. } = self;
        masks.iter().enumerate().for_each(|(slot, mask)| zone_volumes.set_dot(slot, mask, volumes));
        let mut wanted = vec![&*end_flows.collect(flows), &zone_volumes.0];
        for Pair { state, at_ends, sums } in pairs {
            kernels::WeighCarried { count: volumes.len(), carried: state, volumes, first, second }.run();
            for (sums, amounts) in sums.iter_mut().zip([&*first, &*second]) {
                masks.iter().enumerate().for_each(|(slot, mask)| sums.set_dot(slot, mask, amounts));
            }
            wanted.extend([&*at_ends.collect(state), &sums[0].0, &sums[1].0]);
        }
        let read = Vector::read_all(&wanted)?;
        let reading = |scalar: usize| {
            let (own, part) = (&read[2 + scalar / 2 * 3..], 1 + scalar % 2);
            let mut sides = read[0].iter().map(|flow| flow.abs() + 1e-30).zip(own[0].chunks(4));
            let mean = |end: &End| {
                let add =
                    |[sum, total]: [f64; 2], (flow, state): (f64, &[f64])| [sum + flow * state[part], total + flow];
                let [sum, total] = sides.by_ref().take(end.sides.len()).fold([0.0; 2], add);
                sum / total
            };
            Reading {
                at_ends: setup.ends.iter().map(mean).collect(),
                amounts: own[part][..masks.len()].to_vec(),
                volumes: read[1][..masks.len()].to_vec(),
            }
        };
        Ok((0..setup.scalars.len()).map(reading).collect())
    }

    /// Returns what gives, on any thread, each scalar's name and its values at the nodes.
    pub fn fields(&self, node_count: usize) -> Result<Fields> {
        let states = self.pairs.iter().map(|pair| pair.state.request().wait_raw()).collect::<Result<Vec<_>>>()?;
        let names: Vec<String> = self.setup.scalars.iter().map(|scalar| scalar.0.clone()).collect();
        let volumes = self.setup.volumes.clone();
        Ok(Box::new(move || {
            let states: Vec<Vec<f64>> = states.into_iter().map(Numbers::widened).collect();
            let field = |(number, name): (usize, String)| {
                (name, volumes.at_nodes(states[number / 2].chunks(4).map(|state| state[1 + number % 2]), node_count))
            };
            names.into_iter().enumerate().map(field).collect()
        }))
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.vector("transport.volumes", &mut self.volumes)?;
        self.pairs
            .iter_mut()
            .enumerate()
            .try_for_each(|(number, pair)| archive.vector(&format!("transport.{number}"), &mut pair.state))
    }
}
