//! The `time`, `start`, `output` and `numerics` of a case file.

use super::Triple;
use super::formula::Formula;
use super::units::{Length, Number, Quantity, Speed, Stress, Time};
use crate::physics::settings as resolved;
pub use crate::physics::settings::{DivergenceDamping, Method, Scheme, WallAcceleration};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Timing {
    /// Tunica chooses the steps if this is left out.
    #[serde(default)]
    pub step: Option<Quantity<Time>>,
    pub end: Quantity<Time>,
    /// The length of a beat; by default that of the periodic signals.
    #[serde(default)]
    pub period: Option<Quantity<Time>>,
    /// Stops once the beat-to-beat change is below this.
    #[serde(default)]
    pub until_periodic: Option<Quantity<Number>>,
    /// Stops once what is left to change in the ends' flows and pressures, and in the wall shear, is below this.
    #[serde(default)]
    pub until_steady: Option<Quantity<Number>>,
    /// Each 1 more makes the steps that Tunica chooses half as long.
    #[serde(default = "unrefined")]
    pub refine: Quantity<Number>,
    #[serde(default)]
    pub adaptive: Option<Adaptive>,
}

impl Timing {
    /// What `refine` makes of the steps.
    pub(crate) fn scale(&self) -> f64 {
        0.5f64.powf(self.refine.0)
    }
}

fn unrefined() -> Quantity<Number> {
    0.0.into()
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Adaptive {
    pub tolerance: Quantity<Number>,
    pub least: Quantity<Time>,
    pub most: Quantity<Time>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Start {
    /// `Periodic` where periodic or constant inflows drive Windkessels, else `Rest`.
    #[default]
    Auto,
    Rest,
    Periodic,
    Pressurised(Quantity<Stress>),
    /// From the steady flow, without any ramp.
    Steady {
        /// It is sought until an iteration changes the velocity by less than this share.
        #[serde(default = "steady_change")]
        change: Quantity<Number>,
    },
}

fn steady_change() -> Quantity<Number> {
    1e-3.into()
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
    /// The limits of TAWSS for the zones' shares; by default they go by the parent vessel's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub low_shear: Option<Quantity<Stress>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub high_shear: Option<Quantity<Stress>>,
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

/// The viscous force that the wall feels. Each method has its own, whatever the case says.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum WallLoad {
    Reaction,
    Gradient,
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

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Numerics {
    /// By default 1, or 2 for a file of curved hexahedra.
    pub degree: Option<usize>,
    /// By default `Incremental`, unless both `conserve_mass` and `limit_extrapolation` are false.
    pub method: Option<Method>,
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
    /// The older way to choose the `method`.
    pub conserve_mass: bool,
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
            method: None,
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

impl Numerics {
    pub(crate) fn method(&self) -> Method {
        let is_as_in_paper = !self.conserve_mass && !self.limit_extrapolation;
        self.method.unwrap_or(if is_as_in_paper { Method::Split } else { Method::Incremental })
    }

    /// As the solvers take them.
    pub(crate) fn resolved(&self, step_scale: f64) -> resolved::Numerics {
        let is_split = self.method() == Method::Split;
        let (fluid, solid) = match self.interface {
            Interface::DirichletNeumann => (None, 0.0),
            Interface::RobinNeumann { fluid } => (Some(fluid.0), 0.0),
            Interface::RobinRobin { fluid, solid } => (Some(fluid.0), solid.0),
        };
        resolved::Numerics {
            method: self.method(),
            scheme: self.scheme,
            robin: fluid.filter(|_| is_split).map(|fluid| resolved::RobinLengths { fluid, solid }),
            accelerator: match self.accelerator {
                Accelerator::Aitken => resolved::Acceleration::Aitken,
                Accelerator::IqnIls { reuse, filter } => resolved::Acceleration::IqnIls { reuse, filter: filter.0 },
            },
            compliance: self.compliance,
            tolerance: self.tolerance.0,
            step_scale,
            most_iterations: self.most_iterations,
            integrator: match self.integrator {
                Integrator::Newmark => resolved::Integrator::Newmark,
                Integrator::Hht(radius) => resolved::Integrator::Hht(radius.0),
                Integrator::Wbz(radius) => resolved::Integrator::Wbz(radius.0),
                Integrator::ChungHulbert(radius) => resolved::Integrator::ChungHulbert(radius.0),
                Integrator::Static => resolved::Integrator::Static,
            },
            bdf: self.bdf,
            wall_acceleration: if is_split { self.wall_acceleration } else { WallAcceleration::Bdf },
            damping: self.damping,
            stabilisation: self.stabilisation,
            size_stiffening: self.size_stiffening.0,
            refresh: self.refresh,
        }
    }
}
