//! Wall shear stress in rigid pipes, against Poiseuille's, the Carreau and Womersley's solutions.

use super::{Expected, Verifier, largest, shipped};
use crate::base::error::Result;
use crate::mesh::Bounds;
use crate::simulation::Simulation;
use nalgebra::Complex;
use std::f64::consts::{PI, TAU};

const TOLERANCE: f64 = 0.02;

/// Of a function that rises through zero between the bounds.
pub fn root(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        if function(middle) < 0.0 { low = middle } else { high = middle }
    }
    low
}

/// By the midpoint rule.
pub fn integral(low: f64, high: f64, function: impl Fn(f64) -> f64) -> f64 {
    (0..1000).map(|k| function(low + (high - low) * (f64::from(k) + 0.5) / 1000.0)).sum::<f64>() * (high - low) / 1000.0
}

/// The axial wall shear stress round the middle of the pipe.
struct Ring {
    radius: f64,
    mean: f64,
    spread: f64,
}

fn ring(simulation: &Simulation) -> Result<Ring> {
    let Some(wall) = simulation.wall()? else { return Ok(Ring { radius: f64::NAN, mean: f64::NAN, spread: f64::NAN }) };
    let bounds = Bounds::of(wall.points().iter().map(|&point| point.into()));
    let shears = wall.points().iter().zip(wall.point_field("wall_shear_stress").unwrap_or_default().chunks(3));
    let shears: Vec<f64> =
        shears.filter(|(point, _)| (point[0] - bounds.centre().x).abs() < 1e-9).map(|(_, shear)| shear[0]).collect();
    let spread = largest(shears.iter().flat_map(|a| shears.iter().map(move |b| a - b)));
    Ok(Ring { radius: bounds.high.y, mean: shears.iter().sum::<f64>() / shears.len() as f64, spread })
}

/// Developed flow solves `η(γ̇) γ̇ = τ_w r/R`, and carries `Q = π ∫ r² γ̇ dr`.
fn steady(verifier: &Verifier, assignments: &[&str], source: &str) -> Result<()> {
    let simulation = verifier.finish(shipped!("pipe.ron"), assignments)?;
    let (Ring { radius, mean, spread }, Some(fluid)) = (ring(&simulation)?, &simulation.model.setup.fluid) else {
        unreachable!("the case has a fluid")
    };
    let flow: f64 = fluid.inflows().map(|inflow| inflow.flow.at(simulation.time())).sum();
    let shear_rate = |stress: f64| root(0.0, 1e4, |rate| fluid.rheology.viscosity(rate) * rate - stress);
    let exact =
        root(0.0, 10.0, |stress| integral(0.0, radius, |r| PI * r * r * shear_rate(stress * r / radius)) - flow);
    verifier.check("wall shear stress, Pa", mean, Expected::Near(exact, TOLERANCE), source);
    verifier.check(
        "its variation round the pipe, %",
        100.0 * spread / mean,
        Expected::AtMost(100.0 * TOLERANCE),
        source,
    );
    let speed = integral(0.0, radius, |r| shear_rate(exact * r / radius));
    verifier.check("velocity on the axis, m/s", simulation.known("axis.ux"), Expected::Near(speed, TOLERANCE), source);
    Ok(())
}

pub fn poiseuille(verifier: &Verifier) -> Result<()> {
    steady(verifier, &[], "Poiseuille's solution")
}

/// `Q = π R⁴ Δp/(8 μ L)`
pub fn driven(verifier: &Verifier) -> Result<()> {
    const FINE: [&str; 2] = ["numerics.degree=1", "mesh.cells=(around: 48, radial: 8, along: 6)"];
    for (name, assignments) in [("Q1", &FINE[..]), ("Q2", &[])] {
        let simulation = verifier.finish(shipped!("driven_pipe.ron"), assignments)?;
        let exact = PI * 0.003f64.powi(4) * 4.0 / (8.0 * 0.004 * 0.03);
        let (quantity, flow) = (format!("{name}: flow, mL/s"), 1e6 * simulation.known("outlet.flow"));
        verifier.check(&quantity, flow, Expected::Near(1e6 * exact, 0.03), "Poiseuille's solution");
    }
    Ok(())
}

pub fn carreau(verifier: &Verifier) -> Result<()> {
    steady(verifier, &[super::pulses::CARREAU], "exact by quadrature")
}

/// By its power series.
fn bessel(order: i32, argument: Complex<f64>) -> Complex<f64> {
    let terms = (1..60).scan((argument / 2.0).powi(order), |term, k| {
        let current = *term;
        *term *= -argument * argument / f64::from(4 * k * (k + order));
        Some(current)
    });
    terms.sum()
}

pub fn womersley(verifier: &Verifier) -> Result<()> {
    const SOURCE: &str = "Womersley's solution";
    let mut simulation = verifier.start(shipped!("womersley.ron"), &[])?;
    let (Some(fluid), Some(period)) = (simulation.model.setup.fluid.clone(), simulation.model.schedule.period) else {
        unreachable!("the case has a beat")
    };
    let (radius, viscosity) = (ring(&simulation)?.radius, fluid.rheology.eta_0);
    // The wall shear stress per flow of each harmonic, in units of μ/(π R³).
    let gain = |harmonic: usize| {
        let z = Complex::from_polar(
            radius * (TAU * harmonic as f64 / period * fluid.density / viscosity).sqrt(),
            0.75 * PI,
        );
        if harmonic == 0 { 4.0.into() } else { z * bessel(1, z) / (2.0 * bessel(1, z) / z - bessel(0, z)) }
    };
    let harmonics: Vec<_> = fluid
        .inflows()
        .flat_map(|inflow| inflow.flow.harmonics(4))
        .enumerate()
        .map(|(k, flow)| flow * gain(k))
        .collect();
    let (mut peak, mut error, mut spread) = (0.0, 0.0, 0.0);
    while !simulation.is_finished() {
        simulation.step()?;
        if simulation.time() > period && simulation.steps().is_multiple_of(4) {
            let phase = |k: usize| Complex::cis(TAU * k as f64 * simulation.time() / period);
            let exact = harmonics.iter().enumerate().map(|(k, term)| (term * phase(k)).re).sum::<f64>() * viscosity
                / (PI * radius.powi(3));
            let ring = ring(&simulation)?;
            (peak, error, spread) =
                (largest([peak, exact]), largest([error, ring.mean - exact]), largest([spread, ring.spread]));
        }
    }
    verifier.check(
        "wall shear error over the second beat, % of peak",
        100.0 * error / peak,
        Expected::AtMost(100.0 * TOLERANCE),
        SOURCE,
    );
    verifier.check(
        "its variation round the pipe, % of peak",
        100.0 * spread / peak,
        Expected::AtMost(100.0 * TOLERANCE),
        SOURCE,
    );
    Ok(())
}
