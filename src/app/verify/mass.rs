//! What enters a straight vessel must pass each of its sections, and leave it.

use super::{Expected, Verifier, largest, shipped};
use crate::base::error::Result;
use crate::mesh::{Boundary, Face, Part, Point};
use crate::simulation::Simulation;
use std::collections::BTreeMap;

const SOURCE: &str = "conservation";
/// Steps between looks at the sections.
const INTERVAL: usize = 10;

/// The planes x = constant that the cells' faces make up, facing downstream.
fn sections(part: &Part) -> Vec<Boundary> {
    let mut planes: BTreeMap<i64, Vec<Face>> = BTreeMap::new();
    for face in part.faces().filter(|&face| part.area_vector(face).normalize().x > 1.0 - 1e-9) {
        planes.entry((1e8 * part.face_centre(face).x).round() as i64).or_default().push(face);
    }
    planes.values().map(|faces| part.boundary(faces)).collect()
}

impl Verifier<'_> {
    pub(super) fn check_mass(&self, simulation: &Simulation, prefix: &str) {
        let bound = Expected::AtMost(if simulation.problem.solid().is_some() { 0.5 } else { 0.2 });
        let error = 100.0 * simulation.mass_error().unwrap_or(f64::NAN);
        self.check(&format!("{prefix}mass error, % of the largest inflow"), error, bound, SOURCE);
    }
}

fn straight(verifier: &Verifier, name: &str, text: &str, assignments: &[&str]) -> Result<()> {
    let mut simulation = verifier.start(text, assignments)?;
    let sections = simulation.model.setup.fluid.as_ref().map_or(Vec::new(), |fluid| sections(&fluid.part));
    let (mut errors, mut peak) = (Vec::new(), 0.0f64);
    while !simulation.is_finished() {
        simulation.step()?;
        let inflow = -simulation.known("inlet.flow");
        peak = peak.max(inflow.abs());
        if let Some(fluid) =
            simulation.steps().is_multiple_of(INTERVAL).then(|| simulation.fluid()).transpose()?.flatten()
        {
            let velocities = fluid.point_field("velocity").unwrap_or_default();
            let through = |(&node, area): (&u32, &Point)| area.x * velocities[3 * node as usize];
            let flow = |section: &Boundary| section.nodes.iter().zip(&section.area_vectors).map(through).sum::<f64>();
            errors.extend(sections.iter().map(|section| flow(section) - inflow));
        }
    }
    verifier.check_mass(&simulation, &format!("{name}: "));
    let quantity = format!("{name}: a section's flow is off by at most, %");
    verifier.check(&quantity, 100.0 * largest(errors) / peak, Expected::AtMost(2.0), SOURCE);
    Ok(())
}

pub fn conservation(verifier: &Verifier) -> Result<()> {
    const FREE_ENDS: [&str; 2] = ["boundaries.inlet.normal_flow=false", "boundaries.outlet.normal_flow=false"];
    for degree in 1..=1 + usize::from(verifier.request.full) {
        let setting = &format!("numerics.degree={degree}");
        let name = |case: &str| format!("{case}, Q{degree}");
        straight(verifier, &name("driven pipe"), shipped!("driven_pipe.ron"), &[setting, FREE_ENDS[0], FREE_ENDS[1]])?;
        straight(verifier, &name("reversing pipe"), shipped!("reversing_pipe.ron"), &[setting])?;
        straight(verifier, &name("jet"), shipped!("jet.ron"), &[setting])?;
    }
    Ok(())
}
