//! Velocity profiles on a nearly planar inlet of any shape, scaled so that the discrete flow is exact.

use super::cross_section::{CrossSection, Values};
use crate::mesh::{Boundary, Part, Point};
use crate::physics::settings::Profile;
use crate::physics::signal::Waveform;
use crate::physics::time::weighted;
use nalgebra::{Complex, DVector};

const HARMONICS: usize = 24;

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
        let (section, normal) = (CrossSection::new(part, boundary, at_wall), boundary.normal());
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
        let slips = !section.has_wall;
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
