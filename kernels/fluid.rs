//! The fluid's cell kernels, on the moved mesh. `transport` is w = u − uₘ; `history` is h = Σⱼ₌₁ αⱼ uⁿ⁺¹⁻ʲ − g.

use crate::basis::{Rule, Sample};
use crate::cell::Cell;
use crate::geometry::Geometry;
use crate::language::{Elements, Field, Library, Matrix, Table, Value, if_less, parameter};
use crate::variants::Degree;

pub fn define(library: &mut Library) {
    library.add_variants("project_viscosity", Degree::ALL, project_viscosity);
    library.add("finish_projection", finish_projection);
    library.add("accumulate_shear_rate", || {
        let (sums, total) = (Field::vector("sums").own_vector(), Field::scalar("total"));
        total.set(&[total.own() + parameter("factor") * sums[2] / sums[1]]);
    });
    library.add_variants("pressure_source", Degree::ALL, pressure_source);
    library.add_variants("measure_flow", Degree::ALL, measure_flow);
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
