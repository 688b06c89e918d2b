//! The wall's peak stress and strain through a beat.

use super::{Ending, Measure, Moment, Outcome};
use crate::base::error::Result;
use crate::mesh::generate::grow::THINNED;
use crate::physics::archive::Archive;
use crate::physics::solid::{Peaks, Solid};
use crate::simulation::dataset::Array;

pub struct Stress(Peaks);

impl Stress {
    pub fn new(solid: &Solid) -> Self {
        Self(solid.peaks())
    }
}

impl Measure for Stress {
    fn add(&mut self, moment: &mut Moment, _: f64) -> Result<()> {
        moment.problem.solid().iter().for_each(|solid| solid.raise(&mut self.0));
        Ok(())
    }

    fn finish(&mut self, Ending { model, problem, .. }: &mut Ending, outcome: &mut Outcome) -> Result<()> {
        let Some(part) = problem.solid().map(|solid| &solid.grid.part) else { return Ok(()) };
        let whole: Vec<usize> =
            (0..part.cell_count()).filter(|&cell| f64::from(part.thickness_shares[cell]) >= THINNED).collect();
        let volumes: Vec<f64> = (0..part.cell_count()).map(|cell| part.shape(cell).edges().determinant()).collect();
        for (name, peaks) in ["stress", "strain"].into_iter().zip(self.0.take()?) {
            let zones = model.monitors.zones.iter().map(|zone| (zone.name.as_str(), &zone.solid_cells));
            for (owner, cells) in [("", &whole)].into_iter().chain(zones) {
                let mut cells = cells.clone();
                cells.sort_by(|&a, &b| peaks[b].total_cmp(&peaks[a]));
                let mut left = 0.01 * cells.iter().map(|&cell| volumes[cell]).sum::<f64>();
                let at_rank = cells.iter().find(|&&cell| {
                    left -= volumes[cell];
                    left < 0.0
                });
                outcome.row.add(
                    owner,
                    &format!("greatest_{name}"),
                    cells.first().map_or(f64::NAN, |&cell| peaks[cell]),
                );
                outcome.row.add(owner, &format!("{name}_99"), at_rank.map_or(f64::NAN, |&cell| peaks[cell]));
            }
            // A node of the wall has the greatest of its cells that were not thinned.
            let mut at_nodes = vec![0.0f64; part.node_count()];
            whole.iter().for_each(|&cell| {
                part.cell(cell)
                    .iter()
                    .for_each(|&node| at_nodes[node as usize] = at_nodes[node as usize].max(peaks[cell]))
            });
            if let Some((fluid, solid)) = model.setup.fluid.as_ref().zip(model.setup.solid.as_ref()) {
                let twin = |&node: &u32| {
                    fluid.interface.place_of(node).map_or(0.0, |place| at_nodes[solid.interface.nodes[place] as usize])
                };
                outcome.on_wall.push(Array::scalars(&format!("peak_{name}"), fluid.wall().nodes.iter().map(twin)));
            }
            outcome.in_solid_cells.push(Array::scalars(&format!("peak_{name}"), peaks));
        }
        Ok(())
    }

    fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        self.0.archive(archive)
    }
}
