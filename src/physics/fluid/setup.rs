//! What defines the fluid problem.

use super::inflow::Inflow;
use super::rheology::Rheology;

use crate::mesh::{Boundary, Part};
use crate::physics::circuit;
use crate::physics::fem::Constraints;
use crate::physics::formula::{Function, VectorFunction};
use crate::physics::signal::Waveform;
use std::cell::OnceCell;
use std::rc::Rc;

pub struct Setup {
    pub part: Rc<Part>,
    pub density: f64,
    pub rheology: Rheology,
    /// C of the σ model, if that adds its eddy viscosity.
    pub eddy_constant: Option<f64>,
    pub patches: Vec<Patch>,
    pub circuit: Rc<circuit::Setup>,
    pub interface: Boundary,
    /// See [`Self::wall`], which may be called once the patches are complete.
    pub wall: OnceCell<Boundary>,
    pub gravity: Option<VectorFunction>,
    pub initial_velocity: Option<VectorFunction>,
    pub initial_pressure: Option<Function>,
}

pub struct Patch {
    pub name: String,
    pub boundary: Boundary,
    pub condition: Condition,
}

pub enum Condition {
    NoSlip,
    Velocity(VectorFunction),
    Inflow(Inflow),
    Symmetry {
        axis: usize,
    },
    /// `backflow` is β in the traction `−β ρ |u·n|₋ (u − ū)`; see [`super::extension`].
    Open {
        load: Load,
        backflow: f64,
        normal_flow: bool,
    },
}

/// The traction on an open boundary.
pub enum Load {
    Pressure(Waveform),
    Traction(VectorFunction),
    /// The pressure of a port.
    Circuit,
}

impl Condition {
    pub fn fixes_velocity(&self) -> bool {
        matches!(self, Self::NoSlip | Self::Velocity(_) | Self::Inflow(_))
    }

    pub fn is_port(&self) -> bool {
        matches!(self, Self::Open { load: Load::Circuit, .. })
    }

    fn lets_flow_through(&self) -> bool {
        matches!(self, Self::Velocity(_) | Self::Inflow(_) | Self::Open { .. })
    }
}

impl Setup {
    pub fn is_rigid(&self) -> bool {
        self.interface.faces.is_empty()
    }

    /// R²/ν in fast shear, for the tube of the lumen's volume and boundary.
    pub fn viscous_time(&self) -> f64 {
        let around = self.patches.iter().filter(|patch| !matches!(patch.condition, Condition::Symmetry { .. }));
        let area = around.map(|patch| patch.boundary.area()).sum::<f64>() + self.interface.area();
        (2.0 * self.part.volume() / area).powi(2) * self.density / self.rheology.viscosity(100.0)
    }

    /// In which blood of this speed at the ends renews the lumen.
    pub fn transit_time(&self, speed: f64) -> f64 {
        2.0 * self.part.volume() / (speed * self.ends().map(|patch| patch.boundary.area()).sum::<f64>())
    }

    /// The patches that blood can pass.
    pub fn ends(&self) -> impl Iterator<Item = &Patch> {
        self.patches.iter().filter(|patch| patch.condition.lets_flow_through())
    }

    pub fn inflows(&self) -> impl Iterator<Item = &Inflow> {
        self.patches
            .iter()
            .filter_map(|patch| if let Condition::Inflow(inflow) = &patch.condition { Some(inflow) } else { None })
    }

    pub fn given_pressures(&self) -> impl Iterator<Item = &Waveform> {
        self.patches.iter().filter_map(|patch| match &patch.condition {
            Condition::Open { load: Load::Pressure(waveform), .. } => Some(waveform),
            _ => None,
        })
    }

    /// Those of the inflows, the pressures and the circuit.
    pub fn signals(&self) -> impl Iterator<Item = &Waveform> {
        self.inflows().map(|inflow| &inflow.flow).chain(self.given_pressures()).chain(self.circuit.network.signals())
    }

    /// The components of a vector field that the planes of symmetry leave unknown.
    pub fn constraints_of_symmetry(&self) -> Constraints {
        let mut constraints = Constraints::new(self.part.node_count());
        for patch in &self.patches {
            if let Condition::Symmetry { axis } = patch.condition {
                constraints.fix_symmetry(&self.part, &patch.boundary, axis);
            }
        }
        constraints
    }

    /// Those of the velocity that all patches leave unknown.
    pub fn constraints_of_patches(&self) -> Constraints {
        let mut constraints = self.constraints_of_symmetry();
        let fixing = self.patches.iter().filter(|patch| patch.condition.fixes_velocity());
        fixing.for_each(|patch| constraints.fix(&patch.boundary.nodes, None));
        constraints
    }

    /// Those that the interface leaves unknown too.
    pub fn constraints(&self) -> Constraints {
        let mut constraints = self.constraints_of_patches();
        constraints.fix(&self.interface.nodes, None);
        constraints
    }

    /// The faces that the fluid sticks to: the interface and those without slip.
    pub fn wall(&self) -> &Boundary {
        let rigid = self.patches.iter().filter(|patch| matches!(patch.condition, Condition::NoSlip));
        let faces = rigid.flat_map(|patch| &patch.boundary.faces).chain(&self.interface.faces);
        self.wall.get_or_init(|| self.part.boundary(&faces.copied().collect::<Vec<_>>()))
    }
}
