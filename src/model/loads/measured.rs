//! Maps measured velocities onto an inlet.

use crate::base::error::Result;
use crate::base::figures::Figures;
use crate::case::conditions::Measured;
use crate::case::units::{Length, Speed};
use crate::input::profiles::{self, Profiles};
use crate::mesh::disc::{Disc, normal_of, turn_between};
use crate::mesh::{Boundary, Part, Point};
use crate::model::builder::Builder;
use crate::physics::fluid::inflow::Frames;
use crate::physics::signal::{Course, Knot, Waveform};
use nalgebra::Rotation3;

/// Areas that differ by more than this factor mean a wrong unit.
const MOST_STRETCH: f64 = 9.0;

impl Builder<'_> {
    /// Each frame's time, and then the time at which the first comes again. A single frame has just its own.
    fn frame_times(&self, path: &str, written: &Measured, profiles: &mut Profiles) -> Result<Vec<f64>> {
        let period = written.period.map(|period| self.check.positive(&format!("{path}.period"), period)).transpose()?;
        let count = profiles.velocities.len();
        match (&profiles.times[..], period) {
            _ if count == 1 => Ok(vec![0.0]),
            (&[first, .., last], Some(period)) if period > (last - first) * (1.0 + 1e-9) => {
                Ok([&profiles.times[..], &[first + period]].concat())
            }
            (&[first, .., last], _) => {
                let is_whole = period.is_none_or(|period| period >= (last - first) * (1.0 - 1e-9));
                self.check.require(
                    is_whole,
                    &format!("{path}.period"),
                    &format!("the file itself spans {} s", last - first),
                )?;
                Ok(profiles.times.clone())
            }
            (_, Some(period)) => Ok((0..=count).map(|frame| period * frame as f64 / count as f64).collect()),
            (_, None) => {
                Err(self.check.error(path, format!("its {count} frames have no times; give the beat's `period`")))
            }
        }
    }

    /// The data's own flow, and its velocities at the inlet's nodes.
    pub fn measured(
        &self,
        path: &str,
        written: &Measured,
        part: &Part,
        inlet: &Boundary,
    ) -> Result<(Waveform, Frames)> {
        let (check, file) = (&self.check, self.case.source.resolve(&written.file));
        let speed_unit = check.unit::<Speed>(&format!("{path}.velocity_unit"), &written.velocity_unit)?;
        let unit =
            written.unit.as_ref().map(|unit| check.scale::<Length>(&format!("{path}.unit"), unit)).transpose()?;
        let mut profiles =
            profiles::read(&file, written.array.as_deref()).map_err(|cause| check.error(path, cause.to_string()))?;
        let times = self.frame_times(path, written, &mut profiles)?;
        let flat = |points: &[Point], axes| {
            Disc::new(points, axes).ok_or_else(|| check.error(path, "the points span no area"))
        };
        let (normal, inward) = (normal_of(&profiles.points), -inlet.normal());
        let areas = flat(&profiles.points, turn_between(Point::z(), normal))?.areas();
        let flux = |frame: &[Point], normal: Point| {
            frame.iter().zip(&areas).map(|(velocity, area)| area * velocity.dot(&normal)).sum::<f64>()
        };
        // The data's mean flow leads into the vessel.
        let normal = normal * profiles.velocities.iter().map(|frame| flux(frame, normal)).sum::<f64>().signum();
        let turn = Rotation3::new(inward * written.turn.0) * turn_between(normal, inward);
        let data = flat(&profiles.points, turn_between(Point::z(), normal))?;
        let nodes: Vec<Point> = inlet.nodes.iter().map(|&node| part.points[node as usize]).collect();
        let blends = data.blends_for(&flat(&nodes, turn * data.axes)?);
        let area: f64 = areas.iter().sum();
        let square = unit.map_or(inlet.opening() / area, |unit| unit * unit);
        let (own, wanted) = (Figures(1e6 * square * area), Figures(1e6 * inlet.opening()));
        let cause = format!(
            "the data cover {own:.3} mm², and the inlet {wanted:.3} mm²; check the `unit`, or leave it out to keep their speeds"
        );
        check.require((own.0 / wanted.0).ln().abs() < MOST_STRETCH.ln(), path, &cause)?;
        let frames = || profiles.velocities.iter().cycle().zip(&times);
        let knots: Vec<Knot> = frames().map(|(frame, &time)| Knot { time, value: flux(frame, normal) }).collect();
        let course = if knots.len() > 1 { Course::Table(knots) } else { Course::Constant(knots[0].value) };
        let period = Some(times[times.len() - 1] - times[0]).filter(|&span| span > 0.0);
        let mapped = |frame: &[Point]| {
            let blend = |blend: &[crate::base::sparse::Weighted; 3]| {
                blend.iter().map(|own| frame[own.node as usize] * own.weight).sum::<Point>()
            };
            blends.iter().map(|own| turn * blend(own)).collect()
        };
        let velocities = frames().map(|(frame, _)| mapped(frame)).collect();
        Ok((
            Waveform { course, period, scale: square * speed_unit, ramp: None },
            Frames { times: times.clone(), velocities },
        ))
    }
}
