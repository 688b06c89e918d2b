//! Velocity profiles on a nearly planar inlet of any shape, scaled so that the discrete flow is exact.
//!
//! Developed flow at angular frequency ω solves `(iω/ν − Δ) w = 1` across the inlet, with w = 0 at the wall. On a
//! circle that is the parabola for ω = 0 and Womersley's profile otherwise.

use crate::algebra::host::conjugate_gradients;
use crate::base::sparse::{HostMatrix, Weighted};
use crate::mesh::cell::{self, Shape};
use crate::mesh::{Boundary, Part, Point};
use crate::physics::settings::Profile;
use crate::physics::signal::Waveform;
use crate::physics::time::weighted;
use nalgebra::{Complex, DVector};
use std::cell::Cell;

const HARMONICS: usize = 24;

type Values = DVector<Complex<f64>>;

pub struct Inflow {
    /// Into the vessel.
    pub flow: Waveform,
    pub area: f64,
    pub unconverged_solves: usize,
    direction: Point,
    /// Each harmonic's amplitude, and the speed at each of the boundary's nodes for a unit flow of it.
    harmonics: Vec<Harmonic>,
    /// The unit profile that carries whatever flow the harmonics leave.
    remainder: DVector<f64>,
    measured: Option<Frames>,
}

/// Measured velocities. They repeat from the last time on.
pub struct Frames {
    pub times: Vec<f64>,
    /// `[frame][node]`
    pub velocities: Vec<Vec<Point>>,
}

impl Frames {
    fn at(&self, time: f64) -> Vec<Point> {
        let [first, .., last] = self.times[..] else { return self.velocities[0].clone() };
        let time = first + (time - first).rem_euclid(last - first);
        let after = self.times.partition_point(|&own| own <= time).clamp(1, self.times.len() - 1);
        let share = (time - self.times[after - 1]) / (self.times[after] - self.times[after - 1]);
        self.velocities[after - 1].iter().zip(&self.velocities[after]).map(|(a, b)| a.lerp(b, share)).collect()
    }
}

struct Harmonic {
    amplitude: Complex<f64>,
    profile: Values,
}

/// The inlet as a two-dimensional mesh.
struct Section {
    stiffness: HostMatrix,
    /// The lumped mass; 0 at the wall.
    areas: DVector<f64>,
    unconverged_solves: Cell<usize>,
}

impl Section {
    fn new(part: &Part, boundary: &Boundary, at_wall: impl Fn(u32) -> bool) -> Self {
        let (degree, on_face) = (part.degree, part.degree.side().pow(2));
        let mut rows: Vec<Vec<Weighted>> = vec![Vec::new(); boundary.nodes.len()];
        for nodes in part.turned_cells(&boundary.faces).chunks(degree.nodes()) {
            for sample in cell::gauss(degree).take(on_face) {
                let at = Point::new(sample.at.x, sample.at.y, 1.0);
                let tangents =
                    Shape { degree, nodes, points: &part.points }.jacobian(at).fixed_columns::<2>(0).into_owned();
                let metric = tangents.tr_mul(&tangents);
                let weight = metric.try_inverse().unwrap_or_default() * metric.determinant().sqrt() * sample.weight
                    / degree.gauss_weights()[0];
                let free = nodes
                    .iter()
                    .zip(cell::slopes(degree, at))
                    .skip(degree.nodes() - on_face)
                    .filter(|pair| !at_wall(*pair.0));
                let slopes: Vec<_> =
                    free.filter_map(|(&node, slope)| Some((boundary.place_of(node)?, slope.xy()))).collect();
                for (row, test) in &slopes {
                    rows[*row].extend(
                        slopes.iter().map(|(column, trial)| Weighted {
                            node: *column as u32,
                            weight: test.dot(&(weight * trial)),
                        }),
                    );
                }
            }
        }
        let areas =
            boundary.nodes.iter().zip(&boundary.areas).map(|(&node, &area)| if at_wall(node) { 0.0 } else { area });
        Self {
            areas: DVector::from_iterator(rows.len(), areas),
            stiffness: HostMatrix::from_rows(rows.len(), rows),
            unconverged_solves: Cell::new(0),
        }
    }

    /// Solves `(i · reactance · M + K) w = M 1`.
    fn developed(&self, reactance: f64) -> Values {
        let by_row = |entry: &dyn Fn(usize) -> Complex<f64>| Values::from_fn(self.areas.len(), |row, _| entry(row));
        let inertia = |row: usize| Complex::new(0.0, reactance * self.areas[row]);
        let own = |row: usize| self.stiffness.row(row).find(|entry| entry.node as usize == row);
        let scaling = by_row(&|row| own(row).map_or(0.0.into(), |entry| (inertia(row) + entry.weight).inv()));
        let operator = |w: &Values| {
            by_row(&|row| {
                self.stiffness
                    .row(row)
                    .fold(inertia(row) * w[row], |sum, entry| sum + w[entry.node as usize] * entry.weight)
            })
        };
        let solution = conjugate_gradients(&operator, &scaling, by_row(&|row| self.areas[row].into()));
        self.unconverged_solves.update(|count| count + usize::from(!solution.converged));
        solution.values
    }
}

impl Inflow {
    /// `None` if every node is at the wall.
    pub fn new(
        part: &Part,
        boundary: &Boundary,
        at_wall: impl Fn(u32) -> bool,
        flow: Waveform,
        profile: Profile,
        kinematic_viscosity: f64,
    ) -> Option<Self> {
        let (section, normal) = (Section::new(part, boundary, &at_wall), boundary.normal());
        (section.areas.sum() > 0.0).then_some(())?;
        let unit = |speeds: Values| {
            &speeds
                / speeds
                    .iter()
                    .zip(&boundary.area_vectors)
                    .map(|(speed, area)| speed * area.dot(&normal))
                    .sum::<Complex<f64>>()
        };
        let plug = || unit(section.areas.map(|area| f64::from(area != 0.0).into()));
        let slips = !boundary.nodes.iter().any(|&node| at_wall(node));
        let mut harmonics = Vec::new();
        if let (Profile::Womersley, Some(period), false) = (profile, flow.period, slips) {
            let profile =
                |k: usize| unit(section.developed(std::f64::consts::TAU * k as f64 / period / kinematic_viscosity));
            harmonics = flow
                .harmonics(HARMONICS)
                .into_iter()
                .enumerate()
                .map(|(k, amplitude)| Harmonic { amplitude, profile: profile(k) })
                .collect();
        }
        let remainder = if profile == Profile::Plug || slips || !harmonics.is_empty() {
            plug()
        } else {
            unit(section.developed(0.0))
        };
        Some(Self {
            flow,
            area: boundary.opening(),
            unconverged_solves: section.unconverged_solves.get(),
            direction: -normal,
            harmonics,
            remainder: remainder.map(|speed| speed.re),
            measured: None,
        })
    }

    /// Scales the frames, all alike, to come nearest to the flow. A plug, which this inflow must be, carries the rest.
    pub fn with_frames(mut self, boundary: &Boundary, mut frames: Frames) -> Self {
        for frame in &mut frames.velocities {
            frame.iter_mut().zip(&self.remainder).for_each(|(velocity, &free)| *velocity *= f64::from(free != 0.0));
        }
        let flux =
            |frame: &[Point]| -frame.iter().zip(&boundary.area_vectors).map(|(own, area)| own.dot(area)).sum::<f64>();
        let fluxes: Vec<f64> = frames.velocities.iter().map(|frame| flux(frame)).collect();
        let wanted: Vec<f64> = frames.times.iter().map(|&time| self.flow.unramped(time)).collect();
        let scale = weighted(&fluxes, &wanted) / weighted(&fluxes, &fluxes).max(f64::MIN_POSITIVE);
        for (frame, flux) in frames.velocities.iter_mut().zip(fluxes) {
            let net = |(velocity, &plug): (&mut Point, &f64)| {
                *velocity = (*velocity - self.direction * (plug * flux)) * scale
            };
            frame.iter_mut().zip(&self.remainder).for_each(net);
        }
        self.measured = Some(frames);
        self
    }

    fn unramped(&self, time: f64) -> Vec<Point> {
        let (mut speeds, mut rest) = (self.remainder.scale(0.0), self.flow.unramped(time));
        for (k, Harmonic { amplitude, profile }) in self.harmonics.iter().enumerate() {
            let flow = amplitude * self.flow.phase(k, time);
            speeds += profile.map(|speed| (speed * flow).re);
            rest -= flow.re;
        }
        let mut velocities: Vec<Point> =
            (speeds + &self.remainder * rest).iter().map(|&speed| self.direction * speed).collect();
        velocities
            .iter_mut()
            .zip(self.measured.iter().flat_map(|frames| frames.at(time)))
            .for_each(|(own, measured)| *own += measured);
        velocities
    }

    /// At each of the boundary's nodes. A ramp sets out from rest or, given a `start_speed`, from the signal's first
    /// value with its mean speed raised by that much.
    pub fn velocities(&self, time: f64, start_speed: Option<f64>) -> Vec<Point> {
        let share = self.flow.ramp_factor(time);
        let mut velocities: Vec<Point> = self.unramped(time).into_iter().map(|velocity| velocity * share).collect();
        if let Some(speed) = start_speed.filter(|_| share < 1.0) {
            for ((velocity, first), unit) in velocities.iter_mut().zip(self.unramped(0.0)).zip(&self.remainder) {
                *velocity += (first + self.direction * (unit * speed * self.area)) * (1.0 - share);
            }
        }
        velocities
    }
}
