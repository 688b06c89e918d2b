//! The momentum equation's cell kernels. A solve applies its operator many times, so what that needs of the mesh and the
//! flow is computed once, and stored for each quadrature point.

use crate::basis::{Point, Rule, Sample};
use crate::cell::{Cell, Nodal};
use crate::geometry::{Geometry, slopes};
use crate::language::{Field, Library, Matrix, Table, Value, Vector, parameter};
use crate::variants::{Degree, MOMENTUM_TABLES};

pub fn define(library: &mut Library) {
    library.add_variants("momentum_coefficients", Degree::ALL, momentum_coefficients);
    library.add_variants("momentum_apply", Degree::ALL, momentum_apply);
    library.add_variants("momentum_source", Degree::ALL, momentum_source);
    library.add_variants("momentum_imbalance", Degree::ALL, momentum_imbalance);
    library.add_variants("momentum_residual", Degree::ALL, momentum_residual);
    library.add_variants("crossing_mass", Degree::ALL, crossing_mass);
    library.add_variants("advance_subscale", Degree::ALL, advance_subscale);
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
    /// What multiplies the slopes of φ in `∇φ : 2 viscosity ∇ˢu`.
    fn viscous_flux(&self, slopes: Matrix, viscosity: Value) -> Matrix {
        let gradient = slopes * self.inverse;
        (gradient + gradient.transpose()) * viscosity * self.inverse.transpose()
    }

    /// The integrand `(φ + τ w·∇φ) · force + slopes of φ : flux`. Both include dV.
    fn tested(&self, force: Vector, flux: Matrix) -> Vec<Sample> {
        let slopes = flux + force.outer(self.transport * self.streamline);
        (0..3).map(|component| Sample { value: force[component], slope: slopes[component] }).collect()
    }
}

/// `τ⁻² = least_rate² + w·G w + (3 ν tr G)²`, where G is the metric of a node spacing scaled to [−1, 1]. `decay` is the
/// cell's mean of 1/τ. The streamline term gets `1/(1/τ + memory)`.
fn momentum_coefficients(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, transport, viscosity) =
        (cell.vector("position"), cell.vector("transport"), cell.scalar("viscosity"));
    let (tables, [density, strength, least_rate, memory]) =
        (Tables::new(degree), ["density", "stabilisation", "least_rate", "memory"].map(parameter));
    let decay = Rule::quick_gauss(degree).total(|point| {
        let geometry = Geometry::new(point, &position);
        let (inverse, volume, mu) = (geometry.to_gradient().transpose(), geometry.volume(), point.value(&viscosity));
        let transport = inverse * point.vector(&transport);
        let rate = subscale_rate(degree, inverse, transport, mu / density, least_rate);
        tables.set(
            point,
            Coefficients { inverse, transport, volume, viscosity: mu * volume, streamline: strength / (rate + memory) },
        );
        vec![rate * point.weight()]
    });
    Table::new("decay", 1).set(0, decay[0]);
}

/// 1/τ, from J⁻¹ and J⁻¹ w.
pub fn subscale_rate(degree: Degree, inverse: Matrix, transport: Vector, diffusivity: Value, least: Value) -> Value {
    let scale = 4.0 * (degree as usize).pow(2) as f64;
    let diffusion = 3.0 * scale * diffusivity * inverse.contract(inverse);
    (least * least + scale * transport.dot(transport) + diffusion * diffusion).sqrt()
}

/// `output += factor · ⟨φ, node spacings that the flow crosses in unit time⟩`, in each component.
fn crossing_mass(degree: Degree) {
    let (cell, centre) = (Cell::new(degree), &Rule::centre().point([0; 3]));
    let [position, velocity] =
        ["position", "velocity"].map(|name| cell.gather_with(Field::vector(name), Degree::Linear));
    let geometry = Geometry::new(centre, &position);
    let crossings = (geometry.to_gradient().transpose() * centre.vector(&velocity)).norm() * degree as usize as f64;
    let total = parameter("factor") * crossings * geometry.volume();
    let integrals = Rule::gauss(degree).integrate(degree, |point| vec![Sample::from_value(total * point.weight()); 3]);
    cell.scatter(Field::vector("output"), degree, &integrals);
}

/// `output += factor · (⟨φ + τ w·∇φ, ρ (α₀ u + (∇u) w)⟩ + ⟨∇φ, 2 μ ∇ˢu⟩)`
fn momentum_apply(degree: Degree) {
    let cell = Cell::new(degree);
    let (input, tables) = (cell.vector("input"), Tables::new(degree));
    let [density, rate, factor] = ["density", "rate", "factor"].map(parameter);
    let integrals = Rule::quick_gauss(degree).integrate(degree, |point| {
        let (at, slopes) = (tables.get(point), slopes(point, &input));
        let inertia = (point.vector(&input) * rate + slopes * at.transport) * (factor * density * at.volume);
        at.tested(inertia, at.viscous_flux(slopes, factor * at.viscosity))
    });
    cell.scatter(Field::vector("output"), degree, &integrals);
}

/// `output −= ⟨φ + τ w·∇φ, ρ h + ∇p⟩`
fn momentum_source(degree: Degree) {
    let cell = Cell::new(degree);
    let (history, pressure, tables) = (cell.vector("history"), cell.scalar("pressure"), Tables::new(degree));
    let density = parameter("density");
    let integrals = Rule::quick_gauss(degree).integrate(degree, |point| {
        let at = tables.get(point);
        let force = point.vector(&history) * density + at.inverse.transpose() * point.sample(&pressure).slope;
        at.tested(force * -at.volume, Matrix([Vector::zero(); 3]))
    });
    cell.scatter(Field::vector("output"), degree, &integrals);
}

/// `r = ρ (α₀ u + h + (∇u) w) + ∇p`, the imbalance without the viscous term.
fn imbalance(cell: Cell, velocity: &[Nodal]) -> impl Fn(&Point, &Coefficients) -> Vector {
    let (history, pressure) = (cell.vector("history"), cell.scalar("pressure"));
    let [density, rate] = ["density", "rate"].map(parameter);
    move |point, at| {
        let inertia = point.vector(velocity) * rate + point.vector(&history) + slopes(point, velocity) * at.transport;
        inertia * density + at.inverse.transpose() * point.sample(&pressure).slope
    }
}

/// `output −= ⟨φ, r⟩ + ⟨∇φ, 2 μ ∇ˢu⟩ + ⟨w·∇φ, R⟩`, where `R = τ (r + memory · R)` follows from the last step's.
fn momentum_residual(degree: Degree) {
    let (cell, tables) = (Cell::new(degree), Tables::new(degree));
    let velocity = cell.vector("velocity");
    let imbalance = imbalance(cell, &velocity);
    let (subscale, memory) = (Table::new("subscale", 3 * degree.nodes()), parameter("memory"));
    let integrals = Rule::quick_gauss(degree).integrate(degree, |point| {
        let at = tables.get(point);
        let (force, earlier) = (imbalance(point, &at), Vector::from_fn(|k| subscale.get(point.slot().part(3, k))));
        let along = (force + earlier * memory).outer(at.transport * (-at.streamline * at.volume));
        let flux = at.viscous_flux(slopes(point, &velocity), -at.viscosity) + along;
        (0..3).map(|k| Sample { value: force[k] * -at.volume, slope: flux[k] }).collect()
    });
    cell.scatter(Field::vector("output"), degree, &integrals);
}

/// `R ← τ (r + memory · R)`
fn advance_subscale(degree: Degree) {
    let cell = Cell::new(degree);
    let velocity = cell.vector("velocity");
    let (imbalance, tables) = (imbalance(cell, &velocity), Tables::new(degree));
    let (subscale, memory) = (Table::new("subscale", 3 * degree.nodes()), parameter("memory"));
    Rule::quick_gauss(degree).visit(|point| {
        let at = tables.get(point);
        for (k, force) in imbalance(point, &at).0.into_iter().enumerate() {
            let slot = point.slot().part(3, k);
            subscale.set(slot.clone(), at.streamline * (force + memory * subscale.get(slot)));
        }
    });
}

/// `output += ⟨φ, r⟩`, and each cell's `⟨∇q, r⟩` for its eight trilinear q.
fn momentum_imbalance(degree: Degree) {
    let cell = Cell::new(degree);
    let velocity = cell.vector("velocity");
    let (at_point, tables) = (imbalance(cell, &velocity), Tables::new(degree));
    let imbalance = |point: &Point| {
        let at = tables.get(point);
        let force = at_point(point, &at) * at.volume;
        [force.0.map(Sample::from_value).to_vec(), vec![Sample::from_slope(at.inverse * force)]].concat()
    };
    let rule = Rule::quick_gauss(degree);
    let [forces, fluxes] = match degree {
        Degree::Linear => {
            let mut forces = rule.integrate(degree, imbalance);
            let fluxes = forces.split_off(3);
            [forces, fluxes]
        }
        _ => [(degree, 0..3), (Degree::Linear, 3..4)]
            .map(|(basis, part)| rule.integrate(basis, |point| imbalance(point)[part.clone()].to_vec())),
    };
    Table::new("fluxes", 8).set_all(&fluxes[0]);
    cell.scatter(Field::vector("output"), degree, &forces);
}
