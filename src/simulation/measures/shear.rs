//! The wall shear through a beat: its peak, its rate of change, and its part across its mean direction (Peiffer and
//! others 2013).

use super::{Ending, Measure, Moment, Outcome, mean};
use crate::base::error::Result;
use crate::mesh::Point;
use crate::mesh::tools::triangles::fan_across;
use crate::physics::archive::Archive;
use crate::physics::fluid::Fluid;
use crate::simulation::dataset::Array;
use std::f64::consts::PI;

/// The mean direction is known only at the end, so the shear is summed by its own direction, in so many sectors of half
/// a turn. Only the sector that holds the mean direction loses anything by that.
const SECTORS: usize = 24;

/// `[wall node][…]`
pub struct Shear {
    tangents: Vec<[Point; 2]>,
    areas: Vec<f64>,
    /// `[x, y, z]` at the last step; NaN before the first.
    last: Vec<f64>,
    peaks: Vec<f64>,
    changes: Vec<f64>,
    /// `[sector][tangent]`, in f32 since they are many.
    sectors: Vec<f32>,
}

impl Shear {
    pub fn new(fluid: &Fluid) -> Self {
        let (wall, tangents) =
            (fluid.setup.wall(), |area: &Point| fan_across::<4>(area.try_normalize(0.0).unwrap_or(Point::z())));
        let count = wall.nodes.len();
        Self {
            tangents: wall.area_vectors.iter().map(tangents).map(|[first, second, ..]| [first, second]).collect(),
            areas: wall.areas.clone(),
            last: vec![f64::NAN; 3 * count],
            peaks: vec![0.0; count],
            changes: vec![0.0; count],
            sectors: vec![0.0; 2 * SECTORS * count],
        }
    }
}

impl Measure for Shear {
    fn add(&mut self, moment: &mut Moment, weight: f64) -> Result<()> {
        for (node, shear) in moment.observation.wall_shear.iter().enumerate() {
            let last = &mut self.last[3 * node..][..3];
            self.changes[node] += (shear - Point::from_column_slice(last)).norm().max(0.0);
            last.copy_from_slice(shear.as_slice());
            self.peaks[node] = self.peaks[node].max(shear.norm());
            let [x, y] = self.tangents[node].map(|tangent| (weight * shear.dot(&tangent)) as f32);
            let (x, y) = (x * y.signum(), y.abs());
            let sector = ((libm::atan2f(y, x) * (SECTORS as f64 / PI) as f32) as usize).min(SECTORS - 1);
            self.sectors[2 * (SECTORS * node + sector)] += x;
            self.sectors[2 * (SECTORS * node + sector) + 1] += y;
        }
        Ok(())
    }

    fn finish(&mut self, &mut Ending { wall, duration, .. }: &mut Ending, outcome: &mut Outcome) -> Result<()> {
        let transverse = |(node, along): (usize, &Point)| {
            let [x, y] = self.tangents[node].map(|tangent| along.try_normalize(0.0).unwrap_or_default().dot(&tangent));
            let sectors = self.sectors[2 * SECTORS * node..].chunks(2).take(SECTORS);
            sectors.map(|sum| (x * f64::from(sum[1]) - y * f64::from(sum[0])).abs()).sum::<f64>() / duration
        };
        let fields = [
            Array::scalars(
                "transverse_shear",
                wall.iter().flat_map(|wall| wall.mean_shear.iter().enumerate()).map(transverse),
            ),
            Array::scalars("shear_time_gradient", self.changes.iter().map(|sum| sum / duration)),
        ];
        fields
            .iter()
            .for_each(|field| outcome.row.add("", &field.name, mean(&self.areas, field.values.iter().copied())));
        outcome.row.add("", "peak_shear", self.peaks.iter().copied().fold(f64::NAN, f64::max));
        outcome.on_wall.extend(fields.into_iter().chain([Array::scalars("peak_shear", self.peaks.clone())]));
        [&mut self.peaks, &mut self.changes].into_iter().for_each(|values| values.fill(0.0));
        self.sectors.fill(0.0);
        Ok(())
    }

    fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        let mut sectors: Vec<f64> = self.sectors.iter().map(|&sum| sum.into()).collect();
        let arrays = [
            ("last", &mut self.last),
            ("peaks", &mut self.peaks),
            ("changes", &mut self.changes),
            ("sectors", &mut sectors),
        ];
        arrays.into_iter().try_for_each(|(name, values)| archive.array(&format!("measures.shear.{name}"), values))?;
        self.sectors = sectors.into_iter().map(|sum| sum as f32).collect();
        Ok(())
    }
}
