//! The choices that the solvers offer, in SI. `docs/case-reference.md` describes each.

use serde::{Deserialize, Serialize};

/// How a step finds the velocity and the pressure.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Method {
    /// Passes of momentum and projection, until they agree.
    Incremental,
    /// The paper's consistent pressure equation, then momentum.
    Split,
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

/// The wall acceleration in the pressure equation.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum WallAcceleration {
    Bdf,
    Newmark,
}

/// Whether the potential of the divergence damping counts as pressure.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum DivergenceDamping {
    Combined,
    Separate,
}

/// Of the velocity across an inlet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Profile {
    Plug,
    #[default]
    Parabolic,
    Womersley,
}

/// These give `η_f = fluid · ρ_s/Δt` and `η_s = solid · ρ_f/Δt`.
#[derive(Clone, Copy, Debug)]
pub struct RobinLengths {
    pub fluid: f64,
    pub solid: f64,
}

/// Of the coupling iteration.
#[derive(Clone, Copy, Debug)]
pub enum Acceleration {
    Aitken,
    /// Keeps the columns of `reuse` earlier steps, if at least the share `filter` of each is new.
    IqnIls {
        reuse: usize,
        filter: f64,
    },
}

/// The solid's time integrator, with its spectral radius ρ∞.
#[derive(Clone, Copy, Debug)]
pub enum Integrator {
    Newmark,
    Hht(f64),
    Wbz(f64),
    ChungHulbert(f64),
    Static,
}

#[derive(Clone, Copy, Debug)]
pub struct Numerics {
    pub method: Method,
    pub scheme: Scheme,
    /// `None` for Dirichlet–Neumann coupling.
    pub robin: Option<RobinLengths>,
    pub accelerator: Acceleration,
    pub compliance: bool,
    pub tolerance: f64,
    /// What `time.refine` makes of the steps. Their errors go with its square.
    pub step_scale: f64,
    pub most_iterations: usize,
    pub integrator: Integrator,
    pub bdf: usize,
    pub wall_acceleration: WallAcceleration,
    pub damping: DivergenceDamping,
    pub stabilisation: Option<bool>,
    pub size_stiffening: f64,
    pub refresh: usize,
}
