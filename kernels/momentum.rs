//! The momentum equation's cell kernels. A solve applies its operator many times, so what that needs of the mesh and the
//! flow is computed once, and stored for each quadrature point.

use crate::basis::{Point, Rule, Sample};
use crate::cell::Cell;
use crate::geometry::{Geometry, slopes};
use crate::language::{Field, Library, Matrix, Table, Value, Vector, parameter};
use crate::variants::{Degree, MOMENTUM_TABLES};

pub fn define(library: &mut Library) {
    library.add_variants("momentum_coefficients", Degree::ALL, momentum_coefficients);
    library.add_variants("momentum_apply", Degree::ALL, momentum_apply);
    library.add_variants("momentum_source", Degree::ALL, momentum_source);
}

/// At one quadrature point.
struct Coefficients {
    /// J⁻¹
    inverse: Matrix,
    /// J⁻¹ w, so that `w·∇` is its product with the slopes along the cell's axes.
    transport: Vector,
    /// dV
    volume: Value,
    /// μ dV
    viscosity: Value,
    /// τ
    streamline: Value,
}

/// Each is `[point][3]`.
struct Tables([Table; MOMENTUM_TABLES]);

impl Tables {
    fn new(degree: Degree) -> Self {
        Self(Table::split("coefficients", 3 * degree.nodes()))
    }

    fn set(&self, point: &Point, Coefficients { inverse, transport, volume, viscosity, streamline }: Coefficients) {
        let rows = [inverse[0], inverse[1], inverse[2], transport, Vector([volume, viscosity, streamline])];
        for (table, row) in self.0.iter().zip(rows) {
            (0..3).for_each(|k| table.set(point.slot().part(3, k), row[k]));
        }
    }

    fn get(&self, point: &Point) -> Coefficients {
        let [first, second, third, transport, Vector([volume, viscosity, streamline])] =
            self.0.map(|table| Vector::from_fn(|k| table.get(point.slot().part(3, k))));
        Coefficients { inverse: Matrix([first, second, third]), transport, volume, viscosity, streamline }
    }
}

impl Coefficients {
    /// The integrand `(φ + τ w·∇φ) · force + slopes of φ : flux`. Both include dV.
    fn tested(&self, force: Vector, flux: Matrix) -> Vec<Sample> {
        let slopes = flux + force.outer(self.transport * self.streamline);
        (0..3).map(|component| Sample { value: force[component], slope: slopes[component] }).collect()
    }
}

/// `τ⁻² = (2/Δt)² + w·G w + (3 ν tr G)²`, where G is the metric of a node spacing scaled to [−1, 1].
fn momentum_coefficients(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, transport, viscosity) =
        (cell.vector("position"), cell.vector("transport"), cell.scalar("viscosity"));
    let (tables, [density, strength, step]) =
        (Tables::new(degree), ["density", "stabilisation", "step"].map(parameter));
    let scale = 4.0 * (degree as usize).pow(2) as f64;
    Rule::gauss(degree).visit(|point| {
        let geometry = Geometry::new(point, &position);
        let (inverse, volume, mu) = (geometry.to_gradient().transpose(), geometry.volume(), point.value(&viscosity));
        let transport = inverse * point.vector(&transport);
        let diffusion = 3.0 * scale / density * mu * inverse.contract(inverse);
        let rate = (4.0 / (step * step) + scale * transport.dot(transport) + diffusion * diffusion).sqrt();
        tables.set(
            point,
            Coefficients { inverse, transport, volume, viscosity: mu * volume, streamline: strength / rate },
        );
    });
}

/// `output += factor · (⟨φ + τ w·∇φ, ρ (α₀ u + (∇u) w)⟩ + ⟨∇φ, 2 μ ∇ˢu⟩)`
fn momentum_apply(degree: Degree) {
    let cell = Cell::new(degree);
    let (input, tables) = (cell.vector("input"), Tables::new(degree));
    let [density, rate, factor] = ["density", "rate", "factor"].map(parameter);
    let integrals = Rule::gauss(degree).integrate(degree, |point| {
        let (at, slopes) = (tables.get(point), slopes(point, &input));
        let inertia = (point.vector(&input) * rate + slopes * at.transport) * (factor * density * at.volume);
        let gradient = slopes * at.inverse;
        let stress = (gradient + gradient.transpose()) * (factor * at.viscosity);
        at.tested(inertia, stress * at.inverse.transpose())
    });
    cell.scatter(Field::vector("output"), degree, &integrals);
}

/// `output −= ⟨φ + τ w·∇φ, ρ h + ∇p⟩`
fn momentum_source(degree: Degree) {
    let cell = Cell::new(degree);
    let (history, pressure, tables) = (cell.vector("history"), cell.scalar("pressure"), Tables::new(degree));
    let density = parameter("density");
    let integrals = Rule::gauss(degree).integrate(degree, |point| {
        let at = tables.get(point);
        let force = point.vector(&history) * density + at.inverse.transpose() * point.sample(&pressure).slope;
        at.tested(force * -at.volume, Matrix([Vector::zero(); 3]))
    });
    cell.scatter(Field::vector("output"), degree, &integrals);
}
