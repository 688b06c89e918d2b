//! The fluid's cell kernels, on the moved mesh. `transport` is w = u − uₘ; `history` is h = Σⱼ₌₁ αⱼ uⁿ⁺¹⁻ʲ − g.

use crate::basis::{Point, Rule, Sample};
use crate::cell::Cell;
use crate::geometry::Geometry;
use crate::language::{Elements, Field, Library, Matrix, Table, Value, Vector, if_less, parameter};
use crate::trilinear::VolumeGradient;
use crate::variants::Degree;

pub fn define(library: &mut Library) {
    library.add_variants("project_viscosity", Degree::ALL, project_viscosity);
    library.add("finish_projection", finish_projection);
    library.add("accumulate_shear_rate", || {
        let (sums, total) = (Field::vector("sums").own_vector(), Field::scalar("total"));
        total.set(&[total.own() + parameter("factor") * sums[2] / sums[1]]);
    });
    library.add_variants("pressure_source", Degree::ALL, pressure_source);
    library.add_variants("divergence_penalty", Degree::ALL, divergence_penalty);
    library.add_variants("measure_flow", Degree::ALL, measure_flow);
    library.add("limit_extrapolation", limit_extrapolation);
    library.add("keep_along", || {
        let node = Elements::new(1).node(0);
        let (direction, output) = (Field::vector("directions").vector_at(&node), Field::vector("output"));
        output.put(&node, &(direction * direction.dot(output.vector_at(&node))).0);
    });
}

/// The general rheology law `η = η∞ + (η₀ − η∞) [κ + (λ γ̇)ᵃ]^((n − 1)/a)`, held between two bounds.
fn rheology() -> impl Fn(Value) -> Value {
    let [eta_0, eta_inf, kappa, lambda, a, n, least, most] =
        ["eta_0", "eta_inf", "kappa", "lambda", "a", "n", "least", "most"].map(parameter);
    move |shear_rate| {
        let thinning = (kappa + (lambda * shear_rate).max(1e-12).pow(a)).pow((n - 1.0) / a);
        (eta_inf + (eta_0 - eta_inf) * thinning).max(least).min(most)
    }
}

/// The lumped L² projection: `sums += (⟨φ, η⟩, ⟨φ, 1⟩, ⟨φ, γ̇⟩)`, with `γ̇ = √(2 D:D)`.
fn project_viscosity(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, velocity, viscosity) = (cell.vector("position"), cell.vector("velocity"), rheology());
    let integrals = Rule::gauss(degree).integrate(Degree::Linear, |point| {
        let geometry = Geometry::new(point, &position);
        let strain_rate = geometry.gradient(&velocity).symmetric();
        let shear_rate = (2.0 * strain_rate.contract(strain_rate)).sqrt();
        [viscosity(shear_rate), 1.0.into(), shear_rate].map(|f| Sample::from_value(f * geometry.volume())).to_vec()
    });
    cell.scatter(Field::vector("sums"), Degree::Linear, &integrals);
}

/// `output = keep · output + (1 − keep) · sums₀/sums₁` ends a lumped projection, at the listed nodes.
fn finish_projection() {
    let node = Elements::new(1).node(0);
    let sums = Field::vector("sums").vector_at(&node);
    let (output, keep) = (Field::scalar("output"), parameter("keep"));
    output.put(&node, &[output.at(&node)[0].kept(keep) + (1.0 - keep) * (sums[0] / sums[1])]);
}

/// `output += ⟨∇φ, 2 (∇u)ᵀ ∇μ − ρ ((∇u) w − w ∇·u) − ρ h⟩`. The last term is the divergence damping.
/// `w ∇·u` vanishes for the exact flow. Without it the extrapolated velocity would carry its divergence along
/// explicitly, which is unstable beyond a Courant number of about 1.
fn pressure_source(degree: Degree) {
    let cell = Cell::new(degree);
    let [position, velocity, transport, history] =
        ["position", "velocity", "transport", "history"].map(|name| cell.vector(name));
    let (viscosity, density) = (cell.scalar("viscosity"), parameter("density"));
    let integrals = Rule::gauss(degree).integrate(Degree::Linear, |point| {
        let geometry = Geometry::new(point, &position);
        let gradient = geometry.gradient(&velocity);
        let viscous = gradient.transpose() * geometry.scalar_gradient(&viscosity) * Value::from(2.0);
        let convection = (gradient - Matrix::identity() * gradient.trace()) * point.vector(&transport);
        vec![geometry.weak(0.0.into(), viscous - (convection + point.vector(&history)) * density)]
    });
    cell.scatter(Field::scalar("output"), Degree::Linear, &integrals);
}

/// `output += factor · ℓ² ⟨Π ∇·φ, Π ∇·u⟩`, where Π projects onto a cell's constants, and in quadratic cells onto its
/// linear functions. The whole divergence would lock. `weights` holds each cell's ℓ² over its volume.
fn divergence_penalty(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, input) = (cell.vector("position"), cell.vector("input"));
    let weight = Table::new("weights", 1).get(0) * parameter("factor");
    if degree == Degree::Linear {
        let gradient = VolumeGradient::new(&position);
        return cell.scatter(Field::vector("output"), degree, &gradient.forces(gradient.outflow(&input) * weight));
    }
    // Orthonormal on the unit cube.
    let modes = |point: &Point| {
        let slopes = (0..3).map(|axis| (point.coordinate(axis) - 0.5) * 12f64.sqrt());
        [Value::from(1.0)].into_iter().chain(slopes).collect::<Vec<_>>()
    };
    let moments = Rule::gauss(degree).total(|point| {
        let outflow = Geometry::new(point, &position).outflow(&input);
        modes(point).into_iter().map(|mode| mode * outflow).collect()
    });
    let integrals = Rule::gauss(degree).integrate(degree, |point| {
        let pressure: Value =
            modes(point).into_iter().zip(&moments).map(|(mode, &moment)| mode * (moment * weight)).sum();
        Geometry::new(point, &position).weak_vector(Vector::zero(), Matrix::identity() * pressure)
    });
    cell.scatter(Field::vector("output"), degree, &integrals);
}

/// At each cell's centre the speed, and the node spacings that the flow crosses in unit time; and the mean speed that
/// is prescribed on a face of it. NaN reads as 1e30.
fn measure_flow(degree: Degree) {
    let cell = Cell::new(degree);
    let [position, velocity, transport] = ["position", "velocity", "transport"].map(|name| cell.vector(name));
    let centre = Rule::centre().point([0; 3]);
    let crossings = Geometry::new(&centre, &position).to_gradient().transpose() * centre.vector(&transport);
    let bounded = |value: Value| if_less(value, 1e30, value, 1e30);
    Table::new("speed", 1).set(0, bounded(centre.vector(&velocity).norm()));
    let prescribed = cell.vector("prescribed");
    let at_corners = Rule::corners().total(|point| vec![point.vector(&prescribed).norm() / 4.0]);
    Table::new("boundary_speed", 1).set(0, bounded(at_corners[0]));
    Table::new("crossing_rate", 1).set(0, bounded(crossings.norm() * degree as usize as f64));
}

/// Takes the extrapolated velocity back towards the `latest` where the flow crosses more than one node spacing in
/// `span`, and sets the transport. `squares` and `products` hold the metric G, with which w·G w counts the crossings.
fn limit_extrapolation() {
    let [latest, mesh_velocity, squares, products] =
        ["latest", "mesh_velocity", "squares", "products"].map(|name| Field::vector(name).own_vector());
    let (velocity, transport) = (Field::vector("velocity"), Field::vector("transport"));
    let (w, extrapolated) = ((latest - mesh_velocity) * parameter("span"), velocity.own_vector());
    let crossings: Value = (0..3).map(|i| w[i] * (squares[i] * w[i] + 2.0 * products[i] * w[(i + 1) % 3])).sum();
    let limited = extrapolated + (latest - extrapolated) * (1.0 - 1.0 / crossings.max(1.0).sqrt());
    velocity.set(&limited.0);
    transport.set(&(limited - mesh_velocity).0);
}
