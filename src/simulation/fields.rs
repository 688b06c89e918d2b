//! Fetches the state as datasets.

use super::beats::BeatFields;
use super::measures::Outcome;
use crate::backend::Vector;
use crate::base::error::Result;
use crate::base::sparse::HostMatrix;
use crate::mesh::{Boundary, Point};
use crate::physics::coupling::Problem;
use crate::physics::fluid::Fluid;
use crate::physics::solid::{CellStress, Solid};
use crate::simulation::dataset::{Array, Dataset, Geometry};
use std::sync::Arc;

/// One time's datasets. The wall is the surface that the fluid sticks to, or else the solid's whole surface.
#[derive(Default)]
pub struct Frame {
    pub fluid: Option<Dataset>,
    pub solid: Option<Dataset>,
    pub wall: Option<Dataset>,
}

struct FluidView {
    geometry: Arc<Geometry>,
    interpolation: HostMatrix,
}

struct WallView {
    geometry: Arc<Geometry>,
    nodes: Vec<u32>,
    /// Each node's twin in the solid.
    solid_nodes: Vec<Option<u32>>,
}

pub struct Views {
    fluid: Option<FluidView>,
    solid: Option<Arc<Geometry>>,
    wall: Option<WallView>,
}

fn von_mises(stress: &CellStress) -> f64 {
    let deviator = stress.cauchy - nalgebra::Matrix3::identity() * stress.cauchy.trace() / 3.0;
    1.5f64.sqrt() * deviator.norm()
}

fn stresses(problem: &Problem) -> Result<Vec<CellStress>> {
    Ok(problem.solid().map(Solid::stresses).transpose()?.unwrap_or_default())
}

fn solid_dataset(solid: &Solid, geometry: &Arc<Geometry>, stresses: &[CellStress]) -> Result<Dataset> {
    let [displacement, velocity] = solid
        .grid
        .device
        .read([&solid.state().displacement, &solid.state().velocity])?
        .map(|values| Vector::unpack(&values));
    // ParaView's order for a symmetric tensor.
    let tensor =
        |stress: &CellStress| [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2)].map(|index| stress.cauchy[index]);
    let principal = |stress: &CellStress| {
        let mut values = stress.cauchy.symmetric_eigenvalues();
        values.as_mut_slice().sort_by(|a, b| b.total_cmp(a));
        values
    };
    let mut on_cells = vec![
        Array::scalars("region", solid.grid.part.cell_regions.iter().map(|&region| region.into())),
        Array { name: "cauchy_stress".into(), components: 6, values: stresses.iter().flat_map(tensor).collect() },
        Array::vectors("principal_stress", stresses.iter().map(principal)),
        Array::scalars("von_mises", stresses.iter().map(von_mises)),
        Array::thickness_shares(&solid.grid.part),
    ];
    for (family, [direction, stretch]) in
        [["fibre_1", "fibre_stretch_1"], ["fibre_2", "fibre_stretch_2"]].into_iter().enumerate()
    {
        if solid.setup.anchors.is_some() {
            on_cells.push(Array::vectors(
                direction,
                stresses.iter().map(|stress| stress.fibres[family].try_normalize(0.0).unwrap_or_default()),
            ));
            on_cells.push(Array::scalars(stretch, stresses.iter().map(|stress| stress.fibres[family].norm())));
        }
    }
    Ok(Dataset {
        geometry: geometry.clone(),
        on_points: vec![Array::vectors("displacement", displacement), Array::vectors("velocity", velocity)],
        on_cells,
    })
}

impl FluidView {
    fn dataset(&self, fluid: &Fluid) -> Result<Dataset> {
        let fields = fluid.fields();
        let [velocity, displacement, pressure, viscosity] =
            fluid.grid.device.read([&fields.velocity, &fields.displacement, &fields.pressure, &fields.viscosity])?;
        let on_points = vec![
            Array::vectors("velocity", Vector::unpack(&velocity)),
            Array::scalars(
                "pressure",
                self.interpolation.apply(&pressure).into_iter().map(|pressure| pressure + fields.level),
            ),
            Array::scalars("viscosity", self.interpolation.apply(&viscosity)),
            Array::vectors("displacement", Vector::unpack(&displacement)),
        ];
        Ok(Dataset { geometry: self.geometry.clone(), on_points, on_cells: Vec::new() })
    }
}

impl WallView {
    fn restricted(&self, dataset: &Dataset, names: &[&str]) -> Vec<Array> {
        let restrict = |array: &Array| {
            let values = self
                .nodes
                .iter()
                .flat_map(|&node| &array.values[node as usize * array.components..][..array.components]);
            Array { values: values.copied().collect(), name: array.name.clone(), components: array.components }
        };
        dataset.on_points.iter().filter(|array| names.contains(&array.name.as_str())).map(restrict).collect()
    }

    /// The least of the solid's cells at each node.
    fn thickness_shares(&self, solid: &Solid) -> Array {
        let (part, mut least) = (&solid.grid.part, vec![1f32; solid.grid.part.node_count()]);
        for (cell, &share) in part.thickness_shares.iter().enumerate().filter(|cell| *cell.1 < 1.0) {
            part.cell(cell).iter().for_each(|&node| least[node as usize] = least[node as usize].min(share));
        }
        Array::scalars(
            "thickness_share",
            self.solid_nodes.iter().map(|node| node.map_or(1.0, |node| least[node as usize].into())),
        )
    }

    /// The mean of the solid's cells at each node.
    fn von_mises(&self, solid: &Solid, stresses: &[CellStress]) -> Array {
        let mut sums = vec![[0.0; 2]; solid.grid.part.node_count()];
        for (cell, stress) in stresses.iter().map(von_mises).enumerate() {
            solid.grid.part.cell(cell).iter().for_each(|&node| {
                sums[node as usize] = [sums[node as usize][0] + stress, sums[node as usize][1] + 1.0]
            });
        }
        Array::scalars(
            "von_mises",
            self.solid_nodes
                .iter()
                .map(|node| node.map_or(0.0, |node| sums[node as usize][0] / sums[node as usize][1])),
        )
    }
}

impl Views {
    pub fn new(problem: &Problem, wall: Option<&Boundary>) -> Self {
        let wall = match (problem.fluid(), problem.solid(), wall) {
            (Some(fluid), solid, Some(wall)) => {
                let twin =
                    |&node: &u32| Some(solid.as_ref()?.setup.interface.nodes[fluid.setup.interface.place_of(node)?]);
                let geometry = Geometry::of_faces(&fluid.grid.part, &wall.faces, &wall.nodes);
                Some(WallView {
                    geometry,
                    nodes: wall.nodes.clone(),
                    solid_nodes: wall.nodes.iter().map(twin).collect(),
                })
            }
            (_, Some(solid), _) => {
                let Boundary { faces, nodes, .. } = solid
                    .grid
                    .part
                    .boundary(&solid.grid.part.boundaries.values().flatten().copied().collect::<Vec<_>>());
                Some(WallView {
                    geometry: Geometry::of_faces(&solid.grid.part, &faces, &nodes),
                    solid_nodes: nodes.iter().copied().map(Some).collect(),
                    nodes,
                })
            }
            _ => None,
        };
        let of_fluid = |fluid: &Fluid| FluidView {
            geometry: Geometry::of_cells(&fluid.grid.part),
            interpolation: fluid.grid.part.vertex_interpolation(),
        };
        Self {
            fluid: problem.fluid().map(of_fluid),
            solid: problem.solid().map(|solid| Geometry::of_cells(&solid.grid.part)),
            wall: wall.filter(|wall| !wall.nodes.is_empty()),
        }
    }

    pub fn fluid(&self, problem: &Problem) -> Result<Option<Dataset>> {
        let mut dataset =
            self.fluid.as_ref().zip(problem.fluid()).map(|(view, fluid)| view.dataset(fluid)).transpose()?;
        if let Some((dataset, transport)) = dataset.as_mut().zip(problem.transport.as_ref()) {
            let fields = transport.fields(dataset.points().len())?;
            dataset.on_points.extend(fields.into_iter().map(|(name, values)| Array::scalars(&name, values)));
        }
        Ok(dataset)
    }

    fn solid_with(&self, problem: &Problem, stresses: &[CellStress]) -> Result<Option<Dataset>> {
        let parts = self.solid.as_ref().zip(problem.solid());
        parts.map(|(geometry, solid)| solid_dataset(solid, geometry, stresses)).transpose()
    }

    pub fn solid(&self, problem: &Problem) -> Result<Option<Dataset>> {
        self.solid_with(problem, &stresses(problem)?)
    }

    /// `owner` is the fluid's dataset, or the solid's if there is no fluid.
    fn wall_of(&self, problem: &Problem, owner: &Dataset, shear: &[Point], stresses: &[CellStress]) -> Option<Dataset> {
        let view = self.wall.as_ref()?;
        let mut on_points = view.restricted(owner, &["displacement", "pressure"]);
        on_points.extend(problem.fluid().map(|_| Array::vectors("wall_shear_stress", shear.iter().copied())));
        on_points.extend(
            problem
                .solid()
                .into_iter()
                .flat_map(|solid| [view.von_mises(solid, stresses), view.thickness_shares(solid)]),
        );
        Some(Dataset { geometry: view.geometry.clone(), on_points, on_cells: Vec::new() })
    }

    pub fn wall(&self, problem: &Problem, wall_shear: &[Point]) -> Result<Option<Dataset>> {
        let stresses = stresses(problem)?;
        let owner = if self.fluid.is_some() { self.fluid(problem) } else { self.solid_with(problem, &stresses) }?;
        Ok(owner.and_then(|owner| self.wall_of(problem, &owner, wall_shear, &stresses)))
    }

    pub fn frame(&self, problem: &Problem, wall_shear: &[Point]) -> Result<Frame> {
        let stresses = stresses(problem)?;
        let (fluid, solid) = (self.fluid(problem)?, self.solid_with(problem, &stresses)?);
        let owner = fluid.as_ref().or(solid.as_ref());
        let wall = owner.and_then(|owner| self.wall_of(problem, owner, wall_shear, &stresses));
        Ok(Frame { fluid, solid, wall })
    }

    /// Takes the measures' fields out of their outcome.
    pub fn beat(&self, beat: &BeatFields, outcome: &mut Outcome) -> Frame {
        let dataset = |geometry: &Arc<Geometry>,
                       own: Vec<Array>,
                       on_points: &mut Vec<Array>,
                       on_cells: &mut Vec<Array>| Dataset {
            geometry: geometry.clone(),
            on_points: own.into_iter().chain(on_points.drain(..)).collect(),
            on_cells: std::mem::take(on_cells),
        };
        let indices = [("tawss", beat.tawss.clone()), ("osi", beat.osi()), ("rrt", beat.rrt()), ("ecap", beat.ecap())];
        let on_wall = indices.into_iter().map(|(name, values)| Array::scalars(name, values));
        let on_wall = on_wall.chain([Array::vectors("mean_wall_shear_stress", beat.mean_shear.iter().copied())]);
        let Outcome { on_fluid, in_fluid_cells, in_solid_cells, on_wall: measured, .. } = outcome;
        Frame {
            fluid: self.fluid.as_ref().map(|view| {
                let rates = Array::scalars("mean_shear_rate", view.interpolation.apply(&beat.shear_rate));
                dataset(&view.geometry, vec![rates], on_fluid, in_fluid_cells)
            }),
            solid: self.solid.as_ref().map(|geometry| dataset(geometry, Vec::new(), &mut Vec::new(), in_solid_cells)),
            wall: self.wall.as_ref().map(|view| dataset(&view.geometry, on_wall.collect(), measured, &mut Vec::new())),
        }
    }
}
