//! The state as datasets. The stepping thread only fetches its numbers, and any other can then derive the rest.

use super::beats::BeatFields;
use super::measures::Outcome;
use crate::backend::{Numbers, Reading, Vector};
use crate::base::error::Result;
use crate::base::sparse::HostMatrix;
use crate::mesh::{Boundary, Part, Point};
use crate::physics::coupling::Problem;
use crate::physics::fluid::Fluid;
use crate::physics::solid::{CellStress, Solid, Stresses};
use crate::physics::transport;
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

struct SolidView {
    geometry: Arc<Geometry>,
    regions: Array,
    thickness_shares: Array,
    has_fibres: bool,
}

struct WallView {
    geometry: Arc<Geometry>,
    nodes: Vec<u32>,
    /// Each node's twin in the solid.
    solid_nodes: Vec<Option<u32>>,
}

pub struct Views {
    fluid: Option<FluidView>,
    solid: Option<SolidView>,
    wall: Option<WallView>,
}

struct FluidState {
    /// Velocity, displacement, pressure and viscosity.
    fields: Vec<Numbers>,
    level: f64,
    carried: Option<transport::Fields>,
}

struct SolidState {
    /// Displacement and velocity.
    fields: Vec<Numbers>,
    stresses: Stresses,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Parts {
    Fluid,
    Solid,
    All,
}

/// The numbers from which a [`Frame`] follows.
pub struct Snapshot {
    views: Arc<Views>,
    fluid: Option<FluidState>,
    solid: Option<SolidState>,
    wall_shear: Vec<Point>,
}

fn widened<const N: usize>(fields: Vec<Numbers>) -> [Vec<f64>; N] {
    let mut fields = fields.into_iter();
    std::array::from_fn(|_| fields.next().map(Numbers::widened).unwrap_or_default())
}

fn von_mises(stress: &CellStress) -> f64 {
    let deviator = stress.cauchy - nalgebra::Matrix3::identity() * stress.cauchy.trace() / 3.0;
    1.5f64.sqrt() * deviator.norm()
}

impl SolidView {
    fn new(Solid { grid, setup, .. }: &Solid) -> Self {
        let part: &Part = &grid.part;
        Self {
            geometry: Geometry::of_cells(part),
            regions: Array::scalars("region", part.cell_regions.iter().map(|&region| region.into())),
            thickness_shares: Array::thickness_shares(part),
            has_fibres: setup.anchors.is_some(),
        }
    }

    fn dataset(&self, SolidState { fields, stresses }: SolidState) -> Dataset {
        let ([displacement, velocity], stresses) =
            (widened(fields).map(|own| Vector::unpack(&own)), stresses.in_cells());
        // ParaView's order for a symmetric tensor.
        let tensor =
            |stress: &CellStress| [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2)].map(|index| stress.cauchy[index]);
        let principal = |stress: &CellStress| {
            let mut values = stress.cauchy.symmetric_eigenvalues();
            values.as_mut_slice().sort_by(|a, b| b.total_cmp(a));
            values
        };
        let mut on_cells = vec![
            self.regions.clone(),
            Array { name: "cauchy_stress".into(), components: 6, values: stresses.iter().flat_map(tensor).collect() },
            Array::vectors("principal_stress", stresses.iter().map(principal)),
            Array::scalars("von_mises", stresses.iter().map(von_mises)),
            self.thickness_shares.clone(),
        ];
        let names = [["fibre_1", "fibre_stretch_1"], ["fibre_2", "fibre_stretch_2"]];
        for (family, [direction, stretch]) in names.into_iter().enumerate().filter(|_| self.has_fibres) {
            let fibres = || stresses.iter().map(|stress| stress.fibres[family]);
            on_cells.push(Array::vectors(direction, fibres().map(|own| own.try_normalize(0.0).unwrap_or_default())));
            on_cells.push(Array::scalars(stretch, fibres().map(|own| own.norm())));
        }
        Dataset {
            geometry: self.geometry.clone(),
            on_points: vec![Array::vectors("displacement", displacement), Array::vectors("velocity", velocity)],
            on_cells,
        }
    }
}

impl FluidView {
    fn dataset(&self, FluidState { fields, level, carried }: FluidState) -> Dataset {
        let [velocity, displacement, pressure, viscosity] = widened(fields);
        let mut on_points = vec![
            Array::vectors("velocity", Vector::unpack(&velocity)),
            Array::scalars("pressure", self.interpolation.apply(&pressure).into_iter().map(|own| own + level)),
            Array::scalars("viscosity", self.interpolation.apply(&viscosity)),
            Array::vectors("displacement", Vector::unpack(&displacement)),
        ];
        let carried = carried.into_iter().flat_map(|fields| fields());
        on_points.extend(carried.map(|(name, values)| Array::scalars(&name, values)));
        Dataset { geometry: self.geometry.clone(), on_points, on_cells: Vec::new() }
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

    /// At each node: the mean of the solid's cells' stresses, and the least of their shares of the thickness.
    fn of_solid(&self, solid: &Dataset) -> [Array; 2] {
        let [stresses, shares] =
            ["von_mises", "thickness_share"].map(|name| solid.cell_field(name).unwrap_or_default());
        let mut at_nodes = vec![[0.0, 0.0, 1.0]; solid.points().len()];
        for (nodes, (stress, share)) in solid.cells().zip(stresses.iter().zip(shares)) {
            for &node in nodes {
                let [sum, count, least] = at_nodes[node as usize];
                at_nodes[node as usize] = [sum + stress, count + 1.0, share.min(least)];
            }
        }
        let own = || self.solid_nodes.iter().map(|node| node.map_or([0.0, 1.0, 1.0], |node| at_nodes[node as usize]));
        [
            Array::scalars("von_mises", own().map(|[sum, count, _]| sum / count)),
            Array::scalars("thickness_share", own().map(|[.., least]| least)),
        ]
    }
}

impl Snapshot {
    pub fn frame(self) -> Frame {
        let Self { views, fluid, solid, wall_shear } = self;
        let fluid = views.fluid.as_ref().zip(fluid).map(|(view, state)| view.dataset(state));
        let solid = views.solid.as_ref().zip(solid).map(|(view, state)| view.dataset(state));
        let owner = if views.fluid.is_some() { &fluid } else { &solid };
        let wall = views.wall.as_ref().zip(owner.as_ref()).map(|(view, owner)| {
            let mut on_points = view.restricted(owner, &["displacement", "pressure"]);
            on_points.extend(fluid.is_some().then(|| Array::vectors("wall_shear_stress", wall_shear)));
            on_points.extend(solid.iter().flat_map(|solid| view.of_solid(solid)));
            Dataset { geometry: view.geometry.clone(), on_points, on_cells: Vec::new() }
        });
        Frame { fluid, solid, wall }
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
            solid: problem.solid().map(SolidView::new),
            wall: wall.filter(|wall| !wall.nodes.is_empty()),
        }
    }

    /// Of the parts that are asked for, in one read-back.
    pub fn snapshot(self: &Arc<Self>, problem: &Problem, parts: Parts, wall_shear: &[Point]) -> Result<Snapshot> {
        let fluid = problem.fluid().filter(|_| parts != Parts::Solid).map(|fluid| {
            let (nodes, own) = (fluid.grid.part.node_count(), fluid.fields());
            ([&own.velocity, &own.displacement, &own.pressure, &own.viscosity].map(Vector::request), own.level, nodes)
        });
        let solid = problem.solid().filter(|_| parts != Parts::Fluid).map(|solid| -> Result<_> {
            let fields = [&solid.state().displacement, &solid.state().velocity].map(Vector::request);
            let stresses = solid.stresses()?;
            Ok(SolidState { fields: fields.into_iter().map(Reading::wait_raw).collect::<Result<_>>()?, stresses })
        });
        let fluid = fluid.map(|(fields, level, nodes)| -> Result<_> {
            let carried = problem.transport.as_ref().map(|transport| transport.fields(nodes)).transpose()?;
            Ok(FluidState { fields: fields.into_iter().map(Reading::wait_raw).collect::<Result<_>>()?, level, carried })
        });
        let (fluid, solid) = (fluid.transpose()?, solid.transpose()?);
        Ok(Snapshot { views: self.clone(), fluid, solid, wall_shear: wall_shear.to_vec() })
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
            solid: self.solid.as_ref().map(|view| dataset(&view.geometry, Vec::new(), &mut Vec::new(), in_solid_cells)),
            wall: self.wall.as_ref().map(|view| dataset(&view.geometry, on_wall.collect(), measured, &mut Vec::new())),
        }
    }
}
