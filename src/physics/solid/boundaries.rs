//! The solid's constraints and loads on the device.

use super::equation::Weights;
use super::loaded_faces::LoadedFaces;
use super::setup::{Condition, Setup};
use crate::backend::{Assembly, SparseMatrix, Vector, kernels};
use crate::mesh::{Boundary, Point};
use crate::physics::failure::{Attempt, Failure};
use crate::physics::fem::{Faces, Grid, Selection};
use crate::variants::Layout;
use std::rc::Rc;

/// A patch's share of the device's data.
struct OnDevice {
    faces: Faces,
    nodes: Selection,
    traction: Vector,
}

pub struct Boundaries {
    grid: Rc<Grid>,
    setup: Rc<Setup>,
    /// For the patches with a formula.
    patches: Vec<Option<OnDevice>>,
    /// Those under a pressure, by their numbers.
    pressed: Vec<(usize, LoadedFaces)>,
    pub interface: LoadedFaces,
    pub free: Vector,
    /// The support's stiffness and damping, and what the Robin parameter multiplies, lumped at the free unknowns.
    pub springs: Vector,
    pub dampers: Vector,
    pub robin_weights: Vector,
    surface: Assembly,
    /// The support's force in the given shape.
    pub support_load: Vector,
    /// The loads that do not depend on the displacement.
    pub dead_load: Vector,
}

impl Boundaries {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>) -> Self {
        let (device, count) = (&grid.device, grid.part.node_count());
        let constraints = setup.constraints();
        let lump = |field: &mut [Point], boundary: &Boundary, factors: &[f64]| {
            boundary.nodes.iter().zip(&boundary.areas).zip(factors).for_each(|((&node, &area), &factor)| {
                field[node as usize] += constraints.0[node as usize] * area * factor
            });
        };
        let [mut springs, mut dampers, mut areas] = [0; 3].map(|_| vec![Point::zeros(); count]);
        lump(&mut areas, &setup.interface, &vec![1.0; setup.interface.nodes.len()]);
        for super::Patch { boundary, condition, .. } in &setup.patches {
            if let Condition::Support { stiffness, damping, .. } = condition {
                lump(&mut springs, boundary, stiffness);
                lump(&mut dampers, boundary, damping);
            }
        }
        let surface: Vec<u32> = (0..count as u32)
            .filter(|&n| (springs[n as usize] + dampers[n as usize] + areas[n as usize]).sum() > 0.0)
            .collect();
        let on_device = |patch: &super::Patch| {
            matches!(patch.condition, Condition::Displacement(_) | Condition::Traction(_)).then(|| {
                let faces = Faces::new(grid, &patch.boundary.faces);
                OnDevice {
                    traction: faces.traction_table(),
                    nodes: Selection::new(device, Layout::Vectors, patch.boundary.nodes.clone()),
                    faces,
                }
            })
        };
        Self {
            patches: setup.patches.iter().map(on_device).collect(),
            pressed: (setup.patches.iter().enumerate())
                .filter(|(_, patch)| matches!(patch.condition, Condition::Pressure(_)))
                .map(|(number, patch)| (number, LoadedFaces::new(grid, setup, &patch.boundary.faces)))
                .collect(),
            interface: LoadedFaces::of_interface(grid, setup),
            free: device.upload_vectors(&constraints.0),
            springs: device.upload_vectors(&springs),
            dampers: device.upload_vectors(&dampers),
            robin_weights: device.upload_vectors(&areas),
            surface: Assembly::diagonal(grid.hierarchy.pattern(), &surface),
            support_load: device.upload_vectors(&setup.support_pressures()),
            dead_load: grid.vectors(),
            grid: grid.clone(),
            setup: setup.clone(),
        }
    }

    /// Evaluates the formulas: tractions into the dead load, and displacements into `increment` over `predicted`.
    pub fn update(&mut self, time: f64, predicted: &Vector, increment: &mut Vector) -> Attempt<()> {
        self.dead_load.copy_from(&self.support_load);
        for (patch, data) in self.setup.patches.iter().zip(&mut self.patches) {
            let Some(OnDevice { faces, nodes, traction }) = data else { continue };
            let (Condition::Displacement(formula) | Condition::Traction(formula)) = &patch.condition else { continue };
            let points = nodes.nodes.iter().map(|&node| self.grid.part.points[node as usize]);
            let values = formula
                .at_each(points, time)
                .map_err(|place| Failure::Formula { boundary: patch.name.clone(), place })?;
            if let Condition::Displacement(_) = patch.condition {
                nodes.set_vectors(increment, &values);
                nodes.add(increment, -1.0, predicted);
            } else {
                faces.write_traction(traction, |node| values[patch.boundary.place_of(node).unwrap_or(0)]);
                faces.add_traction(&mut self.dead_load, &self.grid.reference, traction);
            }
        }
        Ok(())
    }

    /// Leaves in the support the force with which it resists `share` of a displacement.
    pub fn preload_support(&mut self, share: f64, displacement: &Vector) {
        self.support_load.multiply(1.0, -share, &self.springs, displacement);
    }

    pub fn add_pressures(&self, output: &mut Vector, displacement: &Vector, time: f64) {
        for (patch, faces) in &self.pressed {
            if let Condition::Pressure(waveform) = &self.setup.patches[*patch].condition {
                faces.add_uniform_load(output, displacement, waveform.at(time));
            }
        }
    }

    /// Their part of the tangent.
    pub fn sum_diagonal(&self, diagonal: &mut Vector, Weights { springs, dampers, robin, .. }: Weights) {
        diagonal.combine(0.0, &[(springs, &self.springs), (dampers, &self.dampers), (robin, &self.robin_weights)]);
    }

    /// Adds a diagonal that is zero away from the support and the interface.
    pub fn add_diagonal(&self, matrix: &mut SparseMatrix, diagonal: &Vector) {
        kernels::AddDiagonal { assembly: &self.surface, matrix: &mut matrix.parts, diagonal, factor: 1.0 }
            .run(Layout::Blocks);
    }
}
