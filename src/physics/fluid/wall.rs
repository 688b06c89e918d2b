//! What the fluid takes from an elastic wall, and what it gives back.

use super::{Change, Condition, Flow, Fluid, Setup};
use crate::backend::{Reading, Vector};
use crate::base::error::Result;
use crate::mesh::Point;
use crate::physics::fem::Handover;

/// The share of a wall node's lumped mass that resists its acceleration, once the node behind it has yielded: 1/√3.
const YIELDED_MASS: f64 = 0.58;

/// Pressures at the interface's vertices, above the level.
pub struct WallPressures {
    /// With χ.
    pub now: Vec<f64>,
    /// At the last step, without χ.
    pub before: Vec<f64>,
    /// χ
    pub damping: Vec<f64>,
}

pub struct WallPressuresReading {
    now: Reading,
    before: Reading,
    /// Between the levels of the last step and of this.
    offset: f64,
    damping: Option<Reading>,
}

impl WallPressuresReading {
    pub fn wait(self) -> Result<WallPressures> {
        let (now, before) = (self.now.wait()?, self.before.wait()?);
        let damping = self.damping.map_or(Ok(vec![0.0; now.len()]), Reading::wait)?;
        Ok(WallPressures { now, before: before.into_iter().map(|pressure| pressure + self.offset).collect(), damping })
    }
}

/// What the opening of a pass has done to the velocity.
pub struct Opened(Reading);

impl Opened {
    pub fn wait(self) -> Result<Change> {
        self.0.wait().map(|squares| Change { residual: squares[2].sqrt(), sizes: Flow::sizes(&squares) })
    }
}

/// A node of the interface.
pub struct WallNode {
    /// 1 for each component whose reaction no other boundary shares.
    pub own: Point,
    /// Of the fluid that moves with it.
    pub mass: f64,
}

pub fn own_wall_nodes(setup: &Setup) -> impl Iterator<Item = WallNode> {
    let (mut own, masses) = (setup.constraints_of_patches(), setup.part.lumped(|_| YIELDED_MASS * setup.density));
    let ends = setup.patches.iter().filter(|patch| matches!(patch.condition, Condition::Open { .. }));
    ends.for_each(|end| own.fix(&end.boundary.nodes, None));
    setup.interface.nodes.iter().map(move |&node| WallNode { own: own.0[node as usize], mass: masses[node as usize] })
}

impl Fluid {
    pub fn move_to(&mut self, displacement: &Vector) {
        let fields = &mut self.flow.fields;
        fields.displacement.copy_from(displacement);
        fields.position.combine(0.0, &[(1.0, &self.grid.reference), (1.0, displacement)]);
        self.flow.poisson.set_geometry(&fields.position);
    }

    /// Takes the wall's velocity from the fluid's own extrapolation.
    pub fn guess_wall_velocity(&mut self) {
        let fields = &mut self.flow.fields;
        self.flow.boundaries.interface_nodes.copy(&mut fields.prescribed, &fields.velocity);
    }

    pub fn set_wall_velocity(&mut self, velocity: Handover) {
        velocity.write_to(&mut self.flow.fields.prescribed);
    }

    /// Used only if the settings ask for the wall's own acceleration.
    pub fn set_wall_acceleration(&mut self, acceleration: Handover) {
        self.method.wall_acceleration().into_iter().for_each(|own| acceleration.write_to(own));
    }

    /// Sets the compliance from the wall's acceleration under a unit pressure.
    pub fn set_compliance(&mut self, acceleration: Handover) {
        let flow = &mut self.flow;
        // The nodes behind a face have no weight in it, but would change its rounding.
        flow.work.fill(0.0);
        acceleration.write_to(&mut flow.work);
        flow.poisson.set_compliance(&flow.boundaries, flow.state.frozen.position.get(), &flow.work);
    }

    /// The pressure that the wall last felt, at the interface's vertices.
    pub fn set_wall_pressure(&mut self, values: &[f64]) {
        self.flow.poisson.set_wall_pressure(values);
    }

    pub fn interface_vertices(&self) -> &[u32] {
        &self.interface_vertices.nodes
    }

    /// At the interface's vertices, for the caller to read along with others.
    pub fn collect_wall_pressure(&mut self) -> &Vector {
        self.interface_vertices.collect(&self.flow.fields.pressure)
    }

    /// Takes its own pressure for the one that the wall last felt, and returns that at the interface's vertices.
    pub fn restart_wall_pressure(&mut self) -> &Vector {
        let values = self.interface_vertices.collect(&self.flow.fields.pressure);
        self.flow.poisson.take_wall_pressure(values);
        values
    }

    /// `None` for a method whose opening moves neither velocity nor pressure.
    pub fn request_opening(&mut self) -> Option<Opened> {
        self.method.measure_opening(&mut self.flow).map(|squares| Opened(squares.request()))
    }

    /// Before the first pass.
    pub fn request_wall_pressures(&mut self) -> WallPressuresReading {
        let (fields, state) = (&self.flow.fields, &self.flow.state);
        let mut request = |field: &Vector| self.interface_vertices.collect(field).request();
        WallPressuresReading {
            now: request(self.method.expected_pressure(fields)),
            before: request(&state.pressures.0[0]),
            offset: state.levels[0] - fields.level,
            damping: self.method.damping().map(request),
        }
    }
}
