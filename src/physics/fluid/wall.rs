//! What the fluid takes from an elastic wall, and what it gives back.

use super::Fluid;
use crate::backend::{Vector, kernels};
use crate::base::error::Result;
use crate::physics::fem::Handover;

/// Pressures at the interface's vertices, above the level.
pub struct WallPressures {
    /// With χ.
    pub now: Vec<f64>,
    /// At the last step, without χ.
    pub before: Vec<f64>,
    /// χ
    pub damping: Vec<f64>,
}

impl Fluid {
    pub fn move_to(&mut self, displacement: &Vector) {
        self.fields.displacement.copy_from(displacement);
        self.fields.position.combine(0.0, &[(1.0, &self.grid.reference), (1.0, displacement)]);
        self.pressure.set_geometry(&self.fields.position);
    }

    pub fn set_wall_velocity(&mut self, velocity: Handover) {
        velocity.write_to(&mut self.fields.prescribed);
    }

    /// Used only if the settings ask for the wall's own acceleration.
    pub fn set_wall_acceleration(&mut self, acceleration: Handover) {
        self.wall_acceleration.iter_mut().for_each(|own| acceleration.write_to(own));
    }

    /// Sets the compliance from the wall's acceleration under a unit pressure.
    pub fn set_compliance(&mut self, acceleration: Handover) -> Result<()> {
        // The nodes behind a face have no weight in it, but would change its rounding.
        self.work.fill(0.0);
        acceleration.write_to(&mut self.work);
        self.pressure.set_compliance(&self.boundaries, &self.state.frozen_position, &self.work)
    }

    /// The pressure that the wall last felt, at the interface's vertices.
    pub fn set_wall_pressure(&mut self, values: &[f64]) {
        self.pressure.set_wall_pressure(values);
    }

    pub fn interface_vertices(&self) -> &[u32] {
        &self.interface_vertices.nodes
    }

    /// At the interface's vertices, for the caller to read along with others.
    pub fn collect_wall_pressure(&mut self) -> &Vector {
        self.interface_vertices.collect(&self.fields.pressure)
    }

    /// In one go with `other`.
    pub fn read_wall_pressures(&mut self, other: &Vector) -> Result<(WallPressures, Vec<f64>)> {
        let offset = self.state.levels[0] - self.fields.level;
        let damping = match &self.damping {
            Some(potential) => self.interface_vertices.collect(potential).read()?,
            None => vec![0.0; self.interface_vertices.nodes.len()],
        };
        self.earlier_wall_pressure.copy_from(self.interface_vertices.collect(&self.state.pressures.0[0]));
        let now = self.interface_vertices.collect(&self.fields.pressure);
        let [now, before, other] = self.grid.device.read([now, &self.earlier_wall_pressure, other])?;
        Ok((
            WallPressures { now, before: before.into_iter().map(|pressure| pressure + offset).collect(), damping },
            other,
        ))
    }

    /// On the interface, by how much the viscous reaction exceeds the force that the velocity's gradient gives.
    pub fn unfelt_force(&mut self) -> &Vector {
        let (super::Fields { position, velocity, viscosity, viscous_reaction, .. }, output) =
            (&self.fields, &mut self.work);
        output.copy_from(viscous_reaction);
        let elements = &self.boundaries.interface.elements;
        kernels::ViscousLoad { elements, position, velocity, viscosity, factor: 1.0, output }.run(self.grid.degree);
        output
    }
}
