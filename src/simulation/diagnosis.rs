//! Finds out whether a step has left the mesh sound, and where a failed one went wrong.

use crate::backend::{Vector, kernels};
use crate::coupling::Problem;
use crate::error::{Error, Result};
use crate::fem::{Grid, Health, Maximum, Verdict};
use crate::figures::Figures;
use crate::mesh::describe;
use crate::time::Step;

pub struct Doctor {
    fluid: Option<Health>,
    solid: Option<Health>,
    flow: Option<FlowGauge>,
}

/// In each of the fluid's cells: what the kernel `measure_flow` gives.
struct FlowGauge {
    speed: Maximum,
    boundary_speed: Maximum,
    crossing_rate: Maximum,
}

/// What was measured of an attempted step.
#[derive(Clone, Copy, Default)]
pub struct Findings {
    /// The lumen's volume beyond the given mesh's.
    pub growth: f64,
    /// By the wall's velocity.
    pub growth_rate: f64,
    /// The largest in the fluid.
    pub speed: f64,
    pub boundary_speed: f64,
    pub crossing_rate: f64,
    pub folded: bool,
}

/// One part under examination.
struct Patient<'a> {
    name: &'static str,
    health: &'a Health,
    grid: &'a Grid,
    displacement: &'a Vector,
    velocity: &'a Vector,
}

impl Doctor {
    pub fn new(problem: &Problem) -> Self {
        let moving_fluid = problem.fluid.as_ref().filter(|_| problem.solid.is_some());
        Self {
            fluid: moving_fluid.map(|fluid| Health::new(&fluid.grid)),
            solid: problem.solid.as_ref().map(|solid| Health::new(&solid.grid)),
            flow: problem.fluid.as_ref().map(|fluid| {
                let maximum = || Maximum::new(&fluid.grid.device, fluid.grid.part.cell_count());
                FlowGauge { speed: maximum(), boundary_speed: maximum(), crossing_rate: maximum() }
            }),
        }
    }

    fn patients<'a>(&'a self, problem: &'a Problem) -> Vec<Patient<'a>> {
        let fluid = self.fluid.iter().zip(&problem.fluid).map(|(health, fluid)| Patient {
            name: "fluid",
            health,
            grid: &fluid.grid,
            displacement: &fluid.fields.displacement,
            velocity: &fluid.fields.velocity,
        });
        let solid = self.solid.iter().zip(&problem.solid).map(|(health, solid)| Patient {
            name: "wall",
            health,
            grid: &solid.grid,
            displacement: &solid.fields.displacement,
            velocity: &solid.fields.velocity,
        });
        fluid.chain(solid).collect()
    }

    pub fn examine(&self, problem: &Problem) -> Result<Findings> {
        let patients = self.patients(problem);
        let mut measured: Vec<&Vector> =
            patients.iter().map(|patient| patient.health.measure(patient.displacement)).collect();
        if let Some((FlowGauge { speed, boundary_speed, crossing_rate }, fluid)) =
            self.flow.as_ref().zip(problem.fluid.as_ref())
        {
            let (crate::fluid::Fields { position, velocity, transport, prescribed, .. }, elements) =
                (&fluid.fields, &fluid.grid.cells);
            kernels::MeasureFlow {
                elements,
                position,
                velocity,
                transport,
                prescribed,
                speed: &speed.values,
                boundary_speed: &boundary_speed.values,
                crossing_rate: &crossing_rate.values,
            }
            .run(fluid.grid.degree);
            measured.extend([speed, boundary_speed, crossing_rate].map(Maximum::candidates));
        }
        measured.extend(problem.measure_lumen());
        let read = measured[0].device().read_all(&measured)?;
        let (totals, flow) = read.split_at(patients.len());
        let verdicts: Vec<_> = totals.iter().map(|totals| Verdict::new(totals)).collect();
        let folded = !verdicts.iter().all(|verdict| verdict.sound);
        let largest = |index: usize| flow.get(index).into_iter().flatten().copied().fold(0.0, f64::max);
        let growth = if self.fluid.is_some() { verdicts[0].growth + flow[3][0] } else { 0.0 };
        let growth_rate = flow.get(3).map_or(0.0, |lumen| lumen[1]);
        Ok(Findings {
            growth,
            growth_rate,
            speed: largest(0),
            boundary_speed: largest(1),
            crossing_rate: largest(2),
            folded,
        })
    }

    fn place(&self, problem: &Problem) -> Result<String> {
        let patients = self.patients(problem);
        for patient in &patients {
            if let Some(centre) = patient.health.find_inverted(patient.displacement)? {
                return Ok(format!("A cell of the {} is inverted at {}", patient.name, describe(centre)));
            }
        }
        let (name, grid, velocity) = match (&problem.fluid, patients.first()) {
            (Some(fluid), _) => ("fluid", &*fluid.grid, &fluid.fields.velocity),
            (_, Some(patient)) => (patient.name, patient.grid, patient.velocity),
            _ => return Ok(String::new()),
        };
        let speeds = velocity.read_vectors()?.into_iter().map(|velocity| velocity.norm().abs());
        let (speed, point) = speeds
            .zip(&grid.part.points)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(speed, point)| (speed, *point))
            .unwrap_or_default();
        Ok(format!("The {name} is fastest, {:.3} m/s, at {}", Figures(speed), describe(point)))
    }

    /// Adds to a numerical failure the step, the place and what to try.
    pub fn explain(&self, problem: &Problem, step: &Step, error: Error) -> Error {
        let when = format!("step {} (t = {} s) failed", problem.clock.steps + 1, Figures(step.time));
        let Error::Numerical(cause) = error else { return error.reword(|cause| format!("{when}: {cause}")) };
        match self.place(problem) {
            Ok(place) => Error::numerical(format!(
                "{when}: {cause}. {place}.\nTry a smaller `time.step` or `time.adaptive`, a `ramp` on the load, or a finer mesh there; \
                 and check the units of the loads and moduli"
            )),
            Err(other) => other,
        }
    }
}
