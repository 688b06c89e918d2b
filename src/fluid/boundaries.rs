//! The fluid's boundary data at the new time, on the device.

use super::Fields;
use super::setup::{Condition, Load, Setup};
use super::windkessel::{Circuit, State};
use crate::backend::Vector;
use crate::case::formula::VectorFunction;
use crate::error::{Error, Result};
use crate::fem::{Faces, Grid, Selection};
use crate::mesh::{Point, describe};
use crate::time::{Step, weighted};
use crate::variants::Layout;
use std::rc::Rc;

/// A boundary whose traction is given.
pub struct Opening {
    /// Its number among the patches.
    pub patch: usize,
    pub faces: Faces,
    pub traction: Vector,
    /// β ρ
    pub drag: f64,
    /// The uniform part of the traction, as an absolute pressure.
    pub pressure: f64,
    pub windkessel: Option<Windkessel>,
}

#[derive(Clone, Copy)]
pub struct Windkessel {
    pub circuit: Circuit,
    pub state: State,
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
        let opening = |(patch, definition): (usize, &super::Patch)| {
            let Condition::Open { load, backflow, .. } = &definition.condition else { return None };
            let faces = Faces::new(grid, &definition.boundary.faces);
            let windkessel = if let Load::Windkessel(circuit) = *load {
                Some(Windkessel { circuit, state: State::default() })
            } else {
                None
            };
            Some(Opening {
                patch,
                traction: faces.traction_table(),
                faces,
                drag: backflow * setup.density,
                pressure: 0.0,
                windkessel,
            })
        };
        Self {
            selections: setup.patches.iter().map(|patch| select(patch.boundary.nodes.clone())).collect(),
            at_rest: select(
                setup.wall().nodes.into_iter().filter(|&node| setup.interface.place_of(node).is_none()).collect(),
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
    pub fn predict_pressures(&mut self, step: &Step) {
        for opening in &mut self.openings {
            opening.pressure = match (&self.setup.patches[opening.patch].condition, &opening.windkessel) {
                (Condition::Open { load: Load::Pressure(waveform), .. }, _) => waveform.at(step.time),
                (_, Some(windkessel)) => weighted(&step.guess, &windkessel.state.pressure),
                _ => 0.0,
            };
        }
    }

    /// A formula at a patch's nodes, where they are now.
    fn evaluate(&self, patch: usize, formula: &VectorFunction, fields: &Fields, time: f64) -> Result<Vec<Point>> {
        let selection = &self.selections[patch];
        let mut points: Vec<Point> =
            selection.nodes.iter().map(|&node| self.setup.part.points[node as usize]).collect();
        if !self.setup.interface.faces.is_empty() && ["x", "y", "z"].iter().any(|axis| formula.uses(axis)) {
            points
                .iter_mut()
                .zip(selection.collect(&fields.displacement).read_vectors()?)
                .for_each(|(point, shift)| *point += shift);
        }
        let name = &self.setup.patches[patch].name;
        let at = |point: Point| {
            let value = Some(formula.at(point, time)).filter(|value| value.sum().is_finite());
            value.ok_or_else(|| {
                Error::numerical(format!("the formula on `{name}` is not a number at {}", describe(point)))
            })
        };
        points.into_iter().map(at).collect()
    }

    /// Writes the given velocities into `fields.prescribed`, and the given tractions.
    pub fn update(&self, fields: &Fields, time: f64) -> Result<()> {
        for (index, patch) in self.setup.patches.iter().enumerate() {
            match &patch.condition {
                Condition::Velocity(formula) => self.selections[index]
                    .set_vectors(&fields.prescribed, &self.evaluate(index, formula, fields, time)?),
                Condition::Inflow(inflow) => {
                    self.selections[index].set_vectors(&fields.prescribed, &inflow.velocities(time, self.start_speed))
                }
                _ => {}
            }
        }
        if self.setup.patches.iter().any(|patch| matches!(patch.condition, Condition::Velocity(_))) {
            self.at_rest.add(&fields.prescribed, -1.0, &fields.prescribed);
        }
        for opening in &self.openings {
            let patch = &self.setup.patches[opening.patch];
            if let Condition::Open { load: Load::Traction(formula), .. } = &patch.condition {
                let values = self.evaluate(opening.patch, formula, fields, time)?;
                opening
                    .faces
                    .write_traction(&opening.traction, |node| values[patch.boundary.place_of(node).unwrap_or(0)]);
            }
        }
        Ok(())
    }
}
