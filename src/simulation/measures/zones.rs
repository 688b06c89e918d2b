//! Each zone's size and wall shear, and what flows into a sac.

use super::{Ending, Measure, Outcome, Row, mean};
use crate::backend::Vector;
use crate::base::error::Result;
use crate::model::Model;
use crate::physics::coupling::Problem;
use crate::physics::fem::Selection;
use crate::physics::fluid::Fluid;
use crate::simulation::dataset::Array;
use crate::variants::Layout;

/// Against the parent vessel's TAWSS: low as in Xiang and others (2011), and high.
const LOW_SHEAR: f64 = 0.1;
const HIGH_SHEAR: f64 = 2.0;

/// The nodes of one neck after another.
pub struct Zones {
    places: Selection,
    velocities: Selection,
}

impl Zones {
    pub fn new(model: &Model, fluid: &Fluid) -> Self {
        let sacs = model.monitors.zones.iter().filter_map(|zone| zone.sac.as_ref());
        let nodes: Vec<u32> = sacs.flat_map(|sac| sac.section.nodes.nodes.clone()).collect();
        let [places, velocities] = [0; 2].map(|_| Selection::new(&fluid.grid.device, Layout::Vectors, nodes.clone()));
        Self { places, velocities }
    }
}

impl Measure for Zones {
    fn observe(&mut self, model: &Model, problem: &mut Problem, row: &mut Row) -> Result<()> {
        let Some(fluid) = problem.fluid().filter(|_| !self.places.nodes.is_empty()) else { return Ok(()) };
        let wanted =
            [&*self.places.collect(&fluid.fields().position), self.velocities.collect(&fluid.fields().velocity)];
        let ([places, velocities], mut first) = (Vector::read_each(wanted)?.map(|own| Vector::unpack(&own)), 0);
        for (name, cut) in
            model.monitors.zones.iter().filter_map(|zone| Some((&zone.name, &zone.sac.as_ref()?.section.nodes)))
        {
            let samples = cut.samples(&places[first..], &velocities[first..]);
            row.add(name, "neck_inflow", samples.map(|(area, velocity)| area.dot(&velocity).max(0.0)).sum());
            first += cut.nodes.len();
        }
        Ok(())
    }

    fn finish(&mut self, &mut Ending { model, wall, .. }: &mut Ending, outcome: &mut Outcome) -> Result<()> {
        let (tawss, osi) = wall.map(|wall| (wall.tawss.clone(), wall.osi())).unwrap_or_default();
        let (output, Outcome { row, on_wall, means, .. }) = (&model.case.fields.output, outcome);
        for zone in &model.monitors.zones {
            let mut add = |name: &str, value: f64| row.add(&zone.name, name, value);
            let [own, parent] = [&zone.areas, &zone.parent_areas]
                .map(|areas| [&tawss, &osi].map(|field| mean(areas, field.iter().copied())));
            let low = output.low_shear.map_or(LOW_SHEAR * parent[0], |own| own.0);
            let high = output.high_shear.map_or(HIGH_SHEAR * parent[0], |own| own.0);
            let share = |limit: f64, sign: f64| {
                if limit.is_nan() {
                    limit
                } else {
                    mean(&zone.areas, tawss.iter().map(|own| f64::from(sign * (own - limit) > 0.0)))
                }
            };
            add("area", zone.areas.iter().sum());
            add("volume", zone.volume);
            add("tawss", own[0]);
            add("osi", own[1]);
            add("parent_tawss", parent[0]);
            add("parent_osi", parent[1]);
            add("relative_tawss", own[0] / parent[0]);
            add("relative_osi", own[1] / parent[1]);
            add("low_shear_share", share(low, -1.0));
            add("high_shear_share", share(high, 1.0));
            let peaks = Outcome::field(on_wall, "peak_shear").iter().zip(&zone.areas).filter(|node| *node.1 > 0.0);
            add("peak_shear", peaks.map(|node| *node.0).fold(f64::NAN, f64::max));
            if let Some(sac) = &zone.sac {
                add("height", sac.neck.height);
                add("neck_area", sac.neck.area);
                add("neck_inflow", means.get(&zone.name, "neck_inflow"));
            }
        }
        if let Some(whole) =
            model.setup.fluid.as_ref().filter(|_| !model.monitors.zones.is_empty()).map(|fluid| &fluid.wall().areas)
        {
            let number = |node: usize| {
                let zones = || (1..).zip(&model.monitors.zones);
                let own = zones().find(|zone| zone.1.areas[node] > whole[node] / 2.0).map(|zone| zone.0);
                own.or(zones().find(|zone| zone.1.parent_areas[node] > 0.0).map(|zone| -zone.0)).unwrap_or(0)
            };
            on_wall.push(Array::scalars("zone", (0..whole.len()).map(number).map(f64::from)));
        }
        Ok(())
    }
}
