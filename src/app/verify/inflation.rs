//! Inflation of a layered HGO tube in plane strain, against the incompressible solution by quadrature.

use super::pipes::{integral, root};
use super::{Expected, Verifier, shipped};
use crate::base::error::Result;
use crate::case::units::MMHG;
use crate::physics::solid::Constants;

/// The radii of `inflation.ron`.
const RADII: [f64; 3] = [0.005, 0.0055, 0.006];

/// The strain energy at the hoop stretch λ, with the radial stretch 1/λ.
fn energy(material: &Constants, stretch: f64) -> f64 {
    let first = stretch.powi(2) + stretch.powi(-2) + 1.0;
    let fourth = (stretch * material.angle.cos()).powi(2) + material.angle.sin().powi(2);
    let g = material.dispersion * first + (1.0 - 3.0 * material.dispersion) * fourth - 1.0;
    material.shear / 2.0 * (first - 3.0) + material.k1 / material.k2 * (material.k2 * g * g).exp_m1()
}

/// `p = ∫ (σ_θθ − σ_rr)/r dr`, where `σ_θθ − σ_rr = λ W′(λ)` and `dr = dR/λ`.
fn pressure(materials: &[Constants], inner: f64) -> f64 {
    let layer = |(material, bounds): (&Constants, &[f64])| {
        integral(bounds[0], bounds[1], |reference| {
            let radius = (reference.powi(2) + inner.powi(2) - RADII[0].powi(2)).sqrt();
            (energy(material, radius / reference + 1e-6) - energy(material, radius / reference - 1e-6)) / 2e-6 / radius
        })
    };
    materials.iter().zip(RADII.windows(2)).map(layer).sum()
}

pub fn inflation(verifier: &Verifier) -> Result<()> {
    for (name, degree) in [("Q1", "numerics.degree=1"), ("Q2", "numerics.degree=2")] {
        let simulation = verifier.finish(shipped!("inflation.ron"), &[degree])?;
        let materials: Vec<Constants> = simulation
            .model
            .setup
            .solid
            .iter()
            .flat_map(|solid| &solid.regions)
            .map(|region| region.constants[0])
            .collect();
        let exact = root(RADII[0], 1.8 * RADII[0], |inner| pressure(&materials, inner) - 120.0 * MMHG) - RADII[0];
        verifier.check(
            &format!("{name}: inner displacement at 120 mmHg, mm"),
            1e3 * simulation.known("inner.dx"),
            Expected::Near(1e3 * exact, 0.01),
            "exact by quadrature",
        );
    }
    Ok(())
}
