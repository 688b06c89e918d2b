//! Holds the flow normal to the open ends that ask for it: along such an end the fluid moves with the mesh.

use super::setup::{Condition, Setup};
use crate::backend::{Elements, Vector, kernels};
use crate::mesh::Point;
use crate::physics::fem::{Grid, Selection};
use crate::variants::Layout;

pub struct NormalFlow {
    elements: Elements,
    nodes: Selection,
    /// At these nodes, the one direction in which the velocity is unknown.
    directions: Vector,
}

impl NormalFlow {
    /// `None` if no end asks for it.
    pub fn new(grid: &Grid, setup: &Setup) -> Option<Self> {
        let (constraints, mut directions) = (setup.constraints(), vec![Point::zeros(); grid.part.node_count()]);
        for patch in &setup.patches {
            if let Condition::Open { normal_flow: true, .. } = patch.condition {
                for (&node, normal) in patch.boundary.nodes.iter().zip(patch.boundary.end_normals()) {
                    let free = normal.component_mul(&constraints.0[node as usize]);
                    directions[node as usize] = free.try_normalize(1e-6).unwrap_or_default();
                }
            }
        }
        let nodes: Vec<u32> = (0..).zip(&directions).filter(|pair| pair.1.norm() > 0.0).map(|pair| pair.0).collect();
        (!nodes.is_empty()).then(|| Self {
            elements: Elements::new(&grid.device, 1, &nodes),
            nodes: Selection::new(&grid.device, Layout::Vectors, nodes),
            directions: grid.device.upload_vectors(&directions),
        })
    }

    /// Takes away the part along the ends.
    pub fn project(&self, output: &mut Vector) {
        kernels::KeepAlong { elements: &self.elements, directions: &self.directions, output }.run();
    }

    /// Writes the mesh's velocity on the ends into `prescribed`.
    pub fn follow(&mut self, prescribed: &mut Vector, mesh_velocity: &Vector) {
        self.nodes.copy(prescribed, mesh_velocity);
    }

    /// Takes the part along the ends from `prescribed`.
    pub fn impose(&mut self, velocity: &mut Vector, prescribed: &Vector) {
        self.nodes.add(velocity, -1.0, prescribed);
        self.project(velocity);
        self.nodes.add(velocity, 1.0, prescribed);
    }
}
