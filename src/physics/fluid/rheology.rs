//! The general rheology law, and its projection onto the vertices together with any eddy viscosity.

use super::{Fields, Setup};
use crate::backend::{Elements, Vector, kernels};
use crate::physics::fem::Grid;
use std::rc::Rc;

/// `η = η∞ + (η₀ − η∞) [κ + (λ γ̇)ᵃ]^((n − 1)/a)`, held between `least` and `most`.
#[derive(Clone, Copy, Debug)]
pub struct Rheology {
    pub eta_0: f64,
    pub eta_inf: f64,
    pub kappa: f64,
    pub lambda: f64,
    pub a: f64,
    pub n: f64,
    pub least: f64,
    pub most: f64,
}

impl Rheology {
    pub fn viscosity(&self, shear_rate: f64) -> f64 {
        let thinning = (self.kappa + (self.lambda * shear_rate).powf(self.a)).powf((self.n - 1.0) / self.a);
        (self.eta_inf + (self.eta_0 - self.eta_inf) * thinning).clamp(self.least, self.most)
    }

    pub fn is_constant(&self) -> bool {
        self.eta_0 == self.eta_inf
    }
}

/// Where the shear rate is near zero the law is steep, and viscosity and velocity can swing between two states for
/// ever. Past this many iterations each new viscosity is averaged with the last.
const PLAIN_ITERATIONS: usize = 8;

pub struct ViscosityProjection {
    grid: Rc<Grid>,
    law: Rheology,
    /// ρ C², of the σ model.
    eddy_strength: Option<f64>,
    vertices: Elements,
    /// `[vertex][⟨φ, η⟩, ⟨φ, 1⟩, ⟨φ, γ̇⟩]`
    sums: Vector,
}

impl ViscosityProjection {
    pub fn new(grid: &Rc<Grid>, setup: &Setup) -> Self {
        let vertices = Elements::new(&grid.device, 1, &(0..grid.part.vertices as u32).collect::<Vec<_>>());
        let eddy_strength = setup.eddy_constant.map(|constant| setup.density * constant * constant);
        Self {
            grid: grid.clone(),
            law: setup.rheology,
            eddy_strength,
            sums: grid.device.vectors(vertices.count()),
            vertices,
        }
    }

    fn is_constant(&self) -> bool {
        self.law.is_constant() && self.eddy_strength.is_none()
    }

    fn integrate(&mut self, Fields { position, velocity, .. }: &Fields) {
        let (Rheology { eta_0, eta_inf, kappa, lambda, a, n, least, most }, sums) = (self.law, &mut self.sums);
        sums.fill(0.0);
        let elements = &self.grid.cells;
        kernels::ProjectViscosity {
            elements,
            position,
            velocity,
            sums,
            eta_0,
            eta_inf,
            kappa,
            lambda,
            a,
            n,
            least,
            most,
        }
        .run(self.grid.degree);
    }

    /// Sets the viscosity from the velocity, in the given iteration of a step.
    pub fn project(&mut self, fields: &mut Fields, iteration: usize) {
        if !self.is_constant() {
            self.integrate(fields);
            if let Some(strength) = self.eddy_strength {
                let (elements, Fields { position, velocity, .. }) = (&self.grid.cells, &*fields);
                kernels::ProjectEddyViscosity { elements, position, velocity, strength, sums: &mut self.sums }
                    .run(self.grid.degree);
            }
            let (output, keep) = (&mut fields.viscosity, if iteration > PLAIN_ITERATIONS { 0.5 } else { 0.0 });
            kernels::FinishProjection { elements: &self.vertices, sums: &self.sums, output, keep }.run();
        }
    }

    /// `total += factor · γ̇`, with the shear rate from which the step's viscosity came.
    pub fn add_shear_rate(&mut self, fields: &Fields, total: &mut Vector, factor: f64) {
        if self.is_constant() {
            self.integrate(fields);
        }
        kernels::AccumulateShearRate { count: total.len(), sums: &self.sums, total, factor }.run();
    }
}
