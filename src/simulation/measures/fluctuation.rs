//! The kinetic energy of what differs from beat to beat at the same phase, by Welford's running variance.

use super::{Ending, Measure, Moment, Outcome};
use crate::backend::Vector;
use crate::base::error::Result;
use crate::model::Model;
use crate::physics::archive::Archive;
use crate::physics::fluid::Fluid;
use crate::simulation::dataset::Array;

const PHASES: usize = 20;

pub struct Fluctuation {
    period: f64,
    /// Phases passed since the start.
    samples: usize,
    means: Vec<Vector>,
    squares: Vector,
    last: Vector,
    deviation: Vector,
}

impl Fluctuation {
    pub fn new(model: &Model, Fluid { grid, .. }: &Fluid) -> Option<Self> {
        let period = model.schedule.period.filter(|_| model.case.fields.fluctuations)?;
        let [squares, last, deviation] = [0; 3].map(|_| grid.vectors());
        Some(Self {
            period,
            samples: 0,
            means: (0..PHASES).map(|_| grid.vectors()).collect(),
            squares,
            last,
            deviation,
        })
    }
}

impl Measure for Fluctuation {
    fn add(&mut self, Moment { problem, step, .. }: &mut Moment, _: f64) -> Result<()> {
        let Some(velocity) = problem.fluid().map(|fluid| &fluid.fields().velocity) else { return Ok(()) };
        loop {
            let back = (step.time - self.period * (self.samples as f64 + 0.5) / PHASES as f64) / step.size;
            if back < 0.0 {
                self.last.copy_from(velocity);
                return Ok(());
            }
            let (mean, beats) = (&mut self.means[self.samples % PHASES], (self.samples / PHASES + 1) as f64);
            self.deviation.combine(0.0, &[(1.0 - back, velocity), (back, &self.last), (-1.0, mean)]);
            mean.add(1.0 / beats, &self.deviation);
            self.squares.multiply(1.0, 1.0 - 1.0 / beats, &self.deviation, &self.deviation);
            self.samples += 1;
        }
    }

    fn finish(&mut self, Ending { problem, .. }: &mut Ending, outcome: &mut Outcome) -> Result<()> {
        let Some(Fluid { grid, setup, .. }) = problem.fluid() else { return Ok(()) };
        let freedoms = self.samples.saturating_sub(PHASES) as f64;
        let energy = |squares: &crate::mesh::Point| setup.density / 2.0 * squares.sum() / freedoms.max(1.0);
        let energies: Vec<f64> = self.squares.read_vectors()?.iter().map(energy).collect();
        let total = crate::physics::time::weighted(&grid.part.lumped(|_| 1.0), &energies);
        outcome.row.add("", "fluctuating_energy", if freedoms > 0.0 { total } else { f64::NAN });
        outcome.on_fluid.push(Array::scalars("fluctuating_energy", energies));
        Ok(())
    }

    fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("measures.phases", &mut self.samples)?;
        let mut vectors = self.means.iter_mut().chain([&mut self.squares, &mut self.last]).enumerate();
        vectors.try_for_each(|(number, vector)| archive.vector(&format!("measures.phase.{number}"), vector))
    }
}
