//! The fluid's boundary data at the new time, on the device.

use super::Fields;

use super::setup::{Condition, Load, Patch, Setup};

use crate::backend::Vector;
use crate::base::error::Result;
use crate::mesh::Point;
use crate::physics::archive::Archive;
use crate::physics::failure::{Attempt, Failure};
use crate::physics::fem::{Faces, Grid, Selection};
use crate::physics::formula::VectorFunction;
use crate::physics::time::{DEPTH, Step, push, weighted};
use crate::variants::Layout;
use std::rc::Rc;

/// A boundary whose traction is given.
pub struct Opening {
    /// Its number among the patches.
    pub patch: usize,
    pub faces: Faces,
    pub traction: Vector,
    /// Whether a formula gives that, and it is not zero.
    pub has_traction: bool,
    /// β ρ
    pub drag: f64,
    /// The uniform part of the traction, as an absolute pressure.
    pub pressure: f64,
    /// What it was at the last steps, where that is known.
    pub earlier: Option<[f64; DEPTH]>,
    /// Whether the circuit gives its pressure.
    pub is_port: bool,
}

pub struct Boundaries {
    setup: Rc<Setup>,
    /// Each patch's nodes.
    selections: Vec<Selection>,
    /// The nodes without slip, which win over the other conditions.
    at_rest: Selection,
    /// All faces on which the velocity is known, the interface included.
    pub closed: Faces,
    pub interface: Faces,
    pub interface_nodes: Selection,
    pub openings: Vec<Opening>,
    /// Set if the fluid starts in motion; see [`super::inflow::Inflow::velocities`].
    pub start_speed: Option<f64>,
}

impl Boundaries {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>) -> Self {
        let select = |nodes: Vec<u32>| Selection::new(&grid.device, Layout::Vectors, nodes);
        let closed = setup
            .patches
            .iter()
            .filter(|patch| patch.condition.fixes_velocity())
            .flat_map(|patch| &patch.boundary.faces);
        let opening = |(patch, definition): (usize, &Patch)| {
            let Condition::Open { backflow, load, .. } = &definition.condition else { return None };
            let faces = Faces::new(grid, &definition.boundary.faces);

            Some(Opening {
                patch,
                traction: faces.traction_table(),
                has_traction: matches!(load, Load::Traction(_)),
                faces,
                drag: backflow * setup.density,
                pressure: 0.0,
                earlier: None,
                is_port: definition.condition.is_port(),
            })
        };
        Self {
            selections: setup.patches.iter().map(|patch| select(patch.boundary.nodes.clone())).collect(),
            at_rest: select(
                setup.wall().nodes.iter().copied().filter(|&node| setup.interface.place_of(node).is_none()).collect(),
            ),
            closed: Faces::new(grid, &closed.chain(&setup.interface.faces).copied().collect::<Vec<_>>()),
            interface: Faces::new(grid, &setup.interface.faces),
            interface_nodes: select(setup.interface.nodes.clone()),
            openings: setup.patches.iter().enumerate().filter_map(opening).collect(),
            start_speed: None,
            setup: setup.clone(),
        }
    }

    /// Sets each opening's pressure, or a guess of it.
    pub fn predict_pressures(&mut self, step: &Step, weights: &[f64]) {
        for opening in &mut self.openings {
            opening.pressure = match &self.setup.patches[opening.patch].condition {
                Condition::Open { load: Load::Pressure(waveform), .. } => waveform.at(step.time),
                Condition::Open { load: Load::Circuit, .. } => weighted(weights, &opening.earlier.unwrap_or_default()),
                _ => 0.0,
            };
        }
    }

    pub fn ports(&mut self) -> impl Iterator<Item = &mut Opening> {
        self.openings.iter_mut().filter(|opening| opening.is_port)
    }

    /// Writes the given velocities into `fields.prescribed`, and the given tractions.
    pub fn update(&mut self, fields: &mut Fields, time: f64) -> Attempt<()> {
        let setup = &self.setup;
        // A formula at a patch's nodes, where they are now.
        let evaluate = |patch: &Patch, nodes: &mut Selection, formula: &VectorFunction| -> Attempt<Vec<Point>> {
            let mut points: Vec<Point> = nodes.nodes.iter().map(|&node| setup.part.points[node as usize]).collect();
            if !setup.interface.faces.is_empty() && ["x", "y", "z"].iter().any(|axis| formula.uses(axis)) {
                let shifts = nodes.collect(&fields.displacement).read_vectors()?;
                points.iter_mut().zip(shifts).for_each(|(point, shift)| *point += shift);
            }
            formula.at_each(points, time).map_err(|place| Failure::Formula { boundary: patch.name.clone(), place })
        };
        for (patch, nodes) in setup.patches.iter().zip(&mut self.selections) {
            let velocities = match &patch.condition {
                Condition::Velocity(formula) => evaluate(patch, nodes, formula)?,
                Condition::Inflow(inflow) => inflow.velocities(time, self.start_speed),
                _ => continue,
            };
            nodes.set_vectors(&mut fields.prescribed, &velocities);
        }
        if setup.patches.iter().any(|patch| matches!(patch.condition, Condition::Velocity(_))) {
            self.at_rest.clear(&mut fields.prescribed);
        }
        for Opening { patch: number, faces, traction, .. } in &mut self.openings {
            let patch = &setup.patches[*number];
            if let Condition::Open { load: Load::Traction(formula), .. } = &patch.condition {
                let values = evaluate(patch, &mut self.selections[*number], formula)?;
                faces.write_traction(traction, |node| values[patch.boundary.place_of(node).unwrap_or(0)]);
            }
        }
        Ok(())
    }

    pub fn commit(&mut self) {
        for opening in &mut self.openings {
            push(opening.earlier.get_or_insert([opening.pressure; DEPTH]), opening.pressure);
        }
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        for opening in &mut self.openings {
            let name = &self.setup.patches[opening.patch].name;
            archive.later_value(&format!("opening.{name}"), &mut opening.earlier)?;
        }
        archive.later_value("fluid.start_speed", &mut self.start_speed)
    }
}
