//! The `time`, `start`, `output` and `numerics` of a case file.

use super::Triple;
use super::formula::Formula;
use super::units::{Length, Number, Quantity, Speed, Stress, Time};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Timing {
    pub step: Quantity<Time>,
    pub end: Quantity<Time>,
    /// The length of a beat; by default that of the periodic signals.
    #[serde(default)]
    pub period: Option<Quantity<Time>>,
    /// Stops once the beat-to-beat change is below this.
    #[serde(default)]
    pub until_periodic: Option<Quantity<Number>>,
    #[serde(default)]
    pub adaptive: Option<Adaptive>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Adaptive {
    pub tolerance: Quantity<Number>,
    pub least: Quantity<Time>,
    pub most: Quantity<Time>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub enum Start {
    /// `Periodic` where periodic or constant inflows drive Windkessels, else `Rest`.
    #[default]
    Auto,
    Rest,
    Periodic,
    Pressurised(Quantity<Stress>),
}

/// Formulas that use t also give the values before the start, and the solid's rates.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Initial {
    pub velocity: Option<Triple<Speed>>,
    pub pressure: Option<Formula<Stress>>,
    pub displacement: Option<Triple<Length>>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Output {
    /// Simulated time between fields for ParaView.
    pub every: Option<Quantity<Time>>,
    /// Simulated time between checkpoints.
    pub checkpoint_every: Option<Quantity<Time>>,
}

/// What the coupling loop repeats besides the solid and the pressure.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Scheme {
    /// Nothing.
    SemiImplicit,
    /// Viscosity and momentum.
    GeometryExplicit,
    /// Those and the mesh.
    Implicit,
}

/// The lengths give `η_f = fluid · ρ_s/Δt` and `η_s = solid · ρ_f/Δt`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Interface {
    DirichletNeumann,
    RobinNeumann { fluid: Quantity<Length> },
    RobinRobin { fluid: Quantity<Length>, solid: Quantity<Length> },
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Accelerator {
    Aitken,
    IqnIls {
        /// The number of earlier steps whose iterations are kept.
        #[serde(default = "reuse")]
        reuse: usize,
        /// A column is dropped if less than this share of it is new.
        #[serde(default = "filter")]
        filter: Quantity<Number>,
    },
}

fn reuse() -> usize {
    8
}

fn filter() -> Quantity<Number> {
    0.3.into()
}

/// The solid's time integrator, with its spectral radius ρ∞.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Integrator {
    Newmark,
    Hht(Quantity<Number>),
    Wbz(Quantity<Number>),
    ChungHulbert(Quantity<Number>),
    /// No inertia: time only counts load steps.
    Static,
}

/// The wall acceleration in the pressure equation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum WallAcceleration {
    Bdf,
    Newmark,
}

/// The viscous force that the wall feels.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum WallLoad {
    /// The one that the momentum equation loses.
    Reaction,
    /// From the velocity's gradient at the face.
    Gradient,
}

/// Whether the potential of the divergence damping counts as pressure.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum DivergenceDamping {
    Combined,
    Separate,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Numerics {
    /// By default 1, or 2 for a file of curved hexahedra.
    pub degree: Option<usize>,
    pub scheme: Scheme,
    pub interface: Interface,
    pub accelerator: Accelerator,
    /// Whether the wall's compliance preconditions the pressure equation.
    pub compliance: bool,
    /// Of the coupling, relative to the step's change.
    pub tolerance: Quantity<Number>,
    pub most_iterations: usize,
    pub integrator: Integrator,
    pub bdf: usize,
    pub wall_acceleration: WallAcceleration,
    pub damping: DivergenceDamping,
    /// Whether each step's velocity is corrected so that it conserves mass, inside and at open ends.
    pub conserve_mass: bool,
    /// Whether less is extrapolated where the Courant number exceeds 1.
    pub limit_extrapolation: bool,
    pub wall_load: WallLoad,
    /// GLS; by default on for degree 1 only.
    pub stabilisation: Option<bool>,
    /// The exponent by which small cells resist mesh motion.
    pub size_stiffening: Quantity<Number>,
    /// Steps between rebuilds of the preconditioners.
    pub refresh: usize,
}

impl Default for Numerics {
    fn default() -> Self {
        Self {
            degree: None,
            scheme: Scheme::SemiImplicit,
            interface: Interface::DirichletNeumann,
            accelerator: Accelerator::IqnIls { reuse: reuse(), filter: filter() },
            compliance: true,
            tolerance: 1e-3.into(),
            most_iterations: 200,
            integrator: Integrator::Wbz(0.5.into()),
            bdf: 2,
            wall_acceleration: WallAcceleration::Bdf,
            damping: DivergenceDamping::Combined,
            conserve_mass: true,
            limit_extrapolation: true,
            wall_load: WallLoad::Reaction,
            stabilisation: None,
            size_stiffening: 0.5.into(),
            refresh: 50,
        }
    }
}
