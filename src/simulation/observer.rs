//! Measures each accepted step: probes, flows, forces and wall shear, in one read-back.

use super::sections::{self, SectionObserver};
use crate::backend::{Reading, Vector, kernels};
use crate::base::error::Result;
use crate::base::sparse::Weighted;
use crate::mesh::{Boundary, Location, Point};
use crate::model::Monitors;
use crate::physics::coupling::Problem;
use crate::physics::fem::{Faces, NodeAreas, Selection};
use crate::physics::fluid::Fluid;
use crate::variants::Layout;
use std::iter::Sum;
use std::ops::Mul;

/// The flow out through a boundary, and its mean pressure.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Passage {
    pub flow: f64,
    pub pressure: f64,
}

#[derive(Clone, Default)]
pub struct Observation {
    /// In the order of [`Monitors::columns`].
    pub values: Vec<f64>,
    pub passages: Vec<Passage>,
    /// The fluid's tangential traction at each node of the wall.
    pub wall_shear: Vec<Point>,
}

struct FluidObserver {
    velocities: Selection,
    pressures: Selection,
    /// The openings' faces, then the forces'.
    faces: Faces,
    integrals: Vector,
    reactions: Selection,
    areas: NodeAreas,
    /// For each force, its share of each wall node's reaction.
    shares: Vec<Vec<Weighted>>,
}

pub struct Observer {
    displacements: Option<Selection>,
    fluid: Option<FluidObserver>,
    sections: Option<SectionObserver>,
    pub wall: Option<Boundary>,
}

/// Takes the next probe's nodes from what was read.
fn interpolate<T: Mul<f64, Output = T> + Sum>(weights: &[Weighted], values: &mut impl Iterator<Item = T>) -> T {
    weights.iter().zip(values).map(|(node, value)| value * node.weight).sum()
}

fn nodes_of<'a>(locations: impl Iterator<Item = &'a Location>, list: impl Fn(&Location) -> &[Weighted]) -> Vec<u32> {
    locations.flat_map(|location| list(location).iter().map(|weighted| weighted.node).collect::<Vec<_>>()).collect()
}

/// Sums of `face_integrals` over some faces.
#[derive(Default)]
struct Integrals {
    flow: f64,
    area: f64,
    pressure: f64,
    force: Point,
}

impl FluidObserver {
    fn new(fluid: &Fluid, monitors: &Monitors, wall: &Boundary) -> Self {
        let (grid, device) = (&fluid.grid, &fluid.grid.device);
        let locations = || monitors.probes.iter().filter_map(|probe| probe.fluid.as_ref());
        let faces: Vec<_> =
            monitors.openings.iter().chain(&monitors.forces).flat_map(|group| group.faces.iter().copied()).collect();
        let shares = monitors.forces.iter().map(|force| {
            let own = grid.part.boundary(&force.faces);
            let share = |(&node, area): (&u32, &f64)| {
                wall.place_of(node).map(|place| Weighted { node: place as u32, weight: area / wall.areas[place] })
            };
            own.nodes.iter().zip(&own.areas).filter_map(share).collect()
        });
        Self {
            velocities: Selection::new(device, Layout::Vectors, nodes_of(locations(), |location| &location.nodes)),
            pressures: Selection::new(device, Layout::Scalars, nodes_of(locations(), |location| &location.vertices)),
            integrals: device.table(faces.len(), 6),
            faces: Faces::new(grid, &faces),
            reactions: Selection::new(device, Layout::Vectors, wall.nodes.clone()),
            areas: NodeAreas::new(grid, &wall.faces, wall.nodes.clone()),
            shares: shares.collect(),
        }
    }

    /// Reactions are zero until the momentum equation has been solved.
    fn collect(&mut self, fluid: &Fluid) -> [&Vector; 5] {
        let crate::physics::fluid::Fields {
            position, velocity, pressure, displacement, level, viscous_reaction, ..
        } = fluid.fields();
        kernels::FaceIntegrals {
            elements: &self.faces.elements,
            position,
            velocity,
            pressure,
            level: *level,
            integrals: &mut self.integrals,
        }
        .run(fluid.grid.degree);
        [
            self.velocities.collect(velocity),
            self.pressures.collect(pressure),
            &self.integrals,
            self.reactions.collect(viscous_reaction),
            self.areas.measure(displacement),
        ]
    }
}

impl Observer {
    pub fn new(problem: &Problem, monitors: &Monitors) -> Self {
        let wall = problem.fluid().map(|fluid| fluid.setup.wall().clone());
        let in_solid =
            nodes_of(monitors.probes.iter().filter_map(|probe| probe.solid.as_ref()), |location| &location.nodes);
        Self {
            displacements: problem.solid().map(|solid| Selection::new(&solid.grid.device, Layout::Vectors, in_solid)),
            fluid: problem.fluid().zip(wall.as_ref()).map(|(fluid, wall)| FluidObserver::new(fluid, monitors, wall)),
            sections: problem.fluid().map(|fluid| SectionObserver::new(fluid, monitors)),
            wall,
        }
    }

    /// Of the iterate. It comes with the next read-back, and [`Self::observe`] takes it.
    pub fn request(&mut self, problem: &Problem) -> Vec<Reading> {
        let in_fluid = self.fluid.as_mut().zip(problem.fluid());
        let in_solid = self
            .displacements
            .iter_mut()
            .zip(problem.solid())
            .map(|(nodes, solid)| &*nodes.collect(&solid.fields().displacement));
        let in_sections =
            self.sections.iter_mut().zip(problem.fluid()).flat_map(|(sections, fluid)| sections.collect(fluid));
        let in_fluid = in_fluid.into_iter().flat_map(|(observer, fluid)| observer.collect(fluid));
        Vec::from_iter(in_solid.chain(in_fluid).chain(in_sections)).into_iter().map(Vector::request).collect()
    }

    pub fn observe(&self, readings: Vec<Reading>, problem: &Problem, monitors: &Monitors) -> Result<Observation> {
        let mut read = readings.into_iter().map(Reading::wait).collect::<Result<Vec<_>>>()?.into_iter();
        let mut displacements =
            Vector::unpack(&self.displacements.as_ref().and_then(|_| read.next()).unwrap_or_default()).into_iter();
        let [velocities, pressures, integrals, reactions, areas] =
            std::array::from_fn(|_| read.next().unwrap_or_default());
        let (mut velocities, mut pressures, reactions) =
            (Vector::unpack(&velocities).into_iter(), pressures.into_iter(), Vector::unpack(&reactions));
        let level = problem.fluid().map_or(0.0, |fluid| fluid.fields().level);

        let mut observation = Observation::default();
        for probe in &monitors.probes {
            if let Some(location) = &probe.solid {
                observation.values.extend(&interpolate(&location.nodes, &mut displacements));
            }
            if let Some(location) = &probe.fluid {
                observation.values.extend(&interpolate(&location.nodes, &mut velocities));
                observation.values.push(level + interpolate(&location.vertices, &mut pressures));
            }
        }
        let mut faces = 0..;
        let mut total = |count: usize| {
            faces.by_ref().take(count).fold(Integrals::default(), |sum, face| {
                let at = |slot: usize| {
                    problem.fluid().map_or(0.0, |own| integrals[own.grid.device.table_index(6, face, slot)])
                };
                Integrals {
                    flow: sum.flow + at(0),
                    area: sum.area + at(1),
                    pressure: sum.pressure + at(2),
                    force: sum.force + Point::new(at(3), at(4), at(5)),
                }
            })
        };
        for sum in monitors.openings.iter().map(|opening| total(opening.faces.len())) {
            let passage = Passage { flow: sum.flow, pressure: level + sum.pressure / sum.area };
            observation.values.extend([passage.flow, passage.pressure]);
            observation.passages.push(passage);
        }
        for (force, shares) in monitors.forces.iter().zip(self.fluid.iter().flat_map(|observer| &observer.shares)) {
            let viscous: Point = shares.iter().map(|share| reactions[share.node as usize] * share.weight).sum();
            observation.values.extend(&(viscous + total(force.faces.len()).force));
        }
        observation.values.extend(sections::values(
            monitors,
            std::array::from_fn(|_| read.next().unwrap_or_default()),
            level,
        ));
        let shear = |(reaction, area): (&Point, Point)| {
            (reaction - area * reaction.dot(&area) / area.norm_squared()) / area.norm()
        };
        observation.wall_shear = reactions.iter().zip(Vector::unpack(&areas)).map(shear).collect();
        Ok(observation)
    }
}
