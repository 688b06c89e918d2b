//! Measures whether a step has left mesh and flow sound, and finds where a failed one went wrong.

use super::leaks::LeakGauge;
use crate::backend::{Vector, kernels};
use crate::base::error::Result;
use crate::base::figures::Figures;
use crate::mesh::describe;
use crate::physics::coupling::Problem;
use crate::physics::fem::{Grid, Maximum, MeshGauge, Verdict};
use crate::physics::fluid::{Fields, Fluid, Misses};
use crate::physics::time::Step;

/// In each of the fluid's cells: what the kernel `measure_flow` gives.
struct FlowGauge {
    speed: Maximum,
    boundary_speed: Maximum,
    crossing_rate: Maximum,
}

impl FlowGauge {
    fn measure(&mut self, fluid: &Fluid) -> [&Vector; 3] {
        let (Fields { position, velocity, transport, prescribed, .. }, elements) = (fluid.fields(), &fluid.grid.cells);
        let [speed, boundary_speed, crossing_rate] =
            [&mut self.speed.values, &mut self.boundary_speed.values, &mut self.crossing_rate.values];
        kernels::MeasureFlow {
            elements,
            position,
            velocity,
            transport,
            prescribed,
            speed,
            boundary_speed,
            crossing_rate,
        }
        .run(fluid.grid.degree);
        [&mut self.speed, &mut self.boundary_speed, &mut self.crossing_rate].map(Maximum::candidates)
    }
}

pub struct Diagnostics {
    /// Only if it moves.
    fluid_mesh: Option<MeshGauge>,
    solid_mesh: Option<MeshGauge>,
    flow: Option<FlowGauge>,
    leaks: Option<LeakGauge>,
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
    /// The most that a part of the lumen between cuts gains or loses, in m³/s.
    pub leak: f64,
    pub misses: Misses,
}

fn fastest(name: &str, grid: &Grid, velocity: &Vector) -> Result<String> {
    let speeds = velocity.read_vectors()?.into_iter().map(|velocity| velocity.norm().abs());
    let (speed, point) =
        speeds.zip(grid.part.points.iter().copied()).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    Ok(format!("The {name} is fastest, {:.3} m/s, at {}", Figures(speed), describe(point)))
}

impl Diagnostics {
    pub fn new(problem: &Problem) -> Self {
        Self {
            fluid_mesh: problem.solid().and(problem.fluid()).map(|fluid| MeshGauge::new(&fluid.grid)),
            solid_mesh: problem.solid().map(|solid| MeshGauge::new(&solid.grid)),
            leaks: problem.fluid().and_then(LeakGauge::new),
            flow: problem.fluid().map(|fluid| {
                let maximum = || Maximum::new(&fluid.grid.device, fluid.grid.part.cell_count());
                FlowGauge { speed: maximum(), boundary_speed: maximum(), crossing_rate: maximum() }
            }),
        }
    }

    /// Without a step, of the state at the start.
    pub fn examine(&mut self, problem: &mut Problem, step: Option<&Step>) -> Result<Findings> {
        let fluid_mesh = self
            .fluid_mesh
            .as_mut()
            .zip(problem.fluid())
            .map(|(gauge, fluid)| gauge.measure(&fluid.fields().displacement));
        let solid_mesh = self
            .solid_mesh
            .as_mut()
            .zip(problem.solid())
            .map(|(gauge, solid)| gauge.measure(&solid.fields().displacement));
        let flow = self.flow.as_mut().zip(problem.fluid()).map(|(gauge, fluid)| gauge.measure(fluid));
        let [speed, boundary_speed, crossing_rate] = flow.map_or([None; 3], |flow| flow.map(Some));
        let leaks = self.leaks.as_mut().zip(problem.fluid()).map(|(gauge, fluid)| gauge.measure(fluid));
        let [lumen, misses] = problem.measure(step);
        let [fluid_mesh, solid_mesh, lumen, misses, leaks, flow @ ..] =
            Vector::read_present([fluid_mesh, solid_mesh, lumen, misses, leaks, speed, boundary_speed, crossing_rate])?;
        let [fluid_mesh, solid_mesh] =
            [fluid_mesh, solid_mesh].map(|totals| totals.map(|totals| Verdict::new(&totals)));
        let [speed, boundary_speed, crossing_rate] =
            flow.map(|values| values.into_iter().flatten().fold(0.0, f64::max));
        let [gap, growth_rate] = lumen.map_or([0.0; 2], |totals| [totals[0], totals[1]]);
        Ok(Findings {
            growth: fluid_mesh.as_ref().map_or(0.0, |verdict| verdict.growth) + gap,
            growth_rate,
            speed,
            boundary_speed,
            crossing_rate,
            leak: self.leaks.as_ref().zip(leaks).map_or(0.0, |(gauge, sums)| gauge.largest(&sums)),
            misses: misses.map_or(Misses::default(), |squares| Misses::new(&squares)),
            folded: fluid_mesh.iter().chain(&solid_mesh).any(|verdict| !verdict.sound),
        })
    }

    /// A sentence on where a failed step went wrong.
    pub fn place(&mut self, problem: &Problem) -> Result<String> {
        let meshes = [
            ("fluid", self.fluid_mesh.as_mut().zip(problem.fluid().map(|fluid| &fluid.fields().displacement))),
            ("wall", self.solid_mesh.as_mut().zip(problem.solid().map(|solid| &solid.fields().displacement))),
        ];
        for (name, mesh) in meshes {
            if let Some(centre) =
                mesh.map(|(gauge, displacement)| gauge.find_inverted(displacement)).transpose()?.flatten()
            {
                return Ok(format!("A cell of the {name} is inverted at {}", describe(centre)));
            }
        }
        match (problem.fluid(), problem.solid()) {
            (Some(fluid), _) => fastest("fluid", &fluid.grid, &fluid.fields().velocity),
            (_, Some(solid)) => fastest("wall", &solid.grid, &solid.fields().velocity),
            _ => Ok(String::new()),
        }
    }
}
