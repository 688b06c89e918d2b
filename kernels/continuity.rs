//! The kernels of the continuity equation, and of the projection that corrects it.

use crate::basis::{Rule, Sample};
use crate::cell::Cell;
use crate::geometry::Geometry;
use crate::language::{Field, Library, Matrix, Table, Value, Vector, parameter};
use crate::trilinear::VolumeGradient;
use crate::variants::Degree;

pub fn define(library: &mut Library) {
    library.add_variants("continuity_residual", Degree::ALL, continuity_residual);
    library.add_variants("node_volumes", Degree::ALL, node_volumes);
    library.add_variants("pressure_gradient", Degree::ALL, pressure_gradient);
    library.add_variants("project_mobility", Degree::ALL, project_mobility);
    library.add_variants("convection_source", Degree::ALL, convection_source);
    library.add("divide_vectors", || {
        let output = Field::vector("output");
        output.set(&(output.own_vector() * (parameter("factor") / Field::scalar("divisor").own())).0);
    });
    // `pressure −= 2 μ · residual/⟨q, 1⟩`
    library.add("add_viscous_pressure", || {
        let [viscosity, residual] = ["viscosity", "residual"].map(|name| Field::scalar(name).own());
        let (volume, pressure) = (Field::vector("sums").own_vector()[1], Field::scalar("pressure"));
        pressure.set(&[pressure.own() - 2.0 * viscosity * residual / volume]);
    });
    library.add_variants("cell_outflow", Degree::ALL, cell_outflow);
    library.add_variants("cell_force", Degree::ALL, cell_force);
    library.add_variants("cell_bulk", Degree::ALL, cell_bulk);
    library.add("stack_give", stack_give);
}

/// `output += ⟨q, ∇·u⟩ − s`. A cell's eight `s = ⟨∇q, u′⟩` follow `α₀ s + past + decay · s = −⟨∇q, r − Π r⟩/ρ`.
/// `fluxes` holds `⟨∇q, r⟩` before, and s after; `smooth` is Π r.
fn continuity_residual(degree: Degree) {
    let cell = Cell::new(degree);
    let [position, velocity, smooth] = ["position", "velocity", "smooth"].map(|name| cell.vector(name));
    let [fluxes, latest, earlier] = ["fluxes", "latest", "earlier"].map(|name| Table::new(name, 8));
    let [density, rate, latest_factor, earlier_factor] =
        ["density", "rate", "latest_factor", "earlier_factor"].map(parameter);
    let time = 1.0 / (rate + Table::new("decay", 1).get(0));
    let integrals = Rule::quick_gauss(degree).integrate(Degree::Linear, |point| {
        let geometry = Geometry::new(point, &position);
        vec![Sample::from_value(geometry.outflow(&velocity)), geometry.weak(0.0.into(), point.vector(&smooth))]
    });
    let residual = |corner: usize| {
        let past = latest.get(corner) * latest_factor + earlier.get(corner) * earlier_factor;
        let subscale = -time * ((fluxes.get(corner) - integrals[1][corner]) / density + past);
        fluxes.set(corner, subscale);
        integrals[0][corner] - subscale
    };
    cell.scatter(Field::scalar("output"), Degree::Linear, &[(0..8).map(residual).collect()]);
}

/// `output += ⟨φ, 1⟩`
fn node_volumes(degree: Degree) {
    let cell = Cell::new(degree);
    let position = cell.vector("position");
    let volume = |point: &_| vec![Sample::from_value(Geometry::new(point, &position).volume())];
    cell.scatter(Field::scalar("output"), degree, &Rule::quick_gauss(degree).integrate(degree, volume));
}

/// `output += ⟨φ, ∇p⟩`
fn pressure_gradient(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, pressure) = (cell.vector("position"), cell.scalar("pressure"));
    let integrals = Rule::quick_gauss(degree).integrate(degree, |point| {
        let cofactor = Geometry::new(point, &position).cofactor;
        (cofactor * point.sample(&pressure).slope * point.weight()).0.map(Sample::from_value).to_vec()
    });
    cell.scatter(Field::vector("output"), degree, &integrals);
}

/// `output −= ⟨∇q, ρ m ((∇δu) w + (∇u) δw)⟩`, for the `change` δu and the `shift` δw. It only preconditions, so each cell
/// counts with what its corners give at its centre.
fn convection_source(degree: Degree) {
    let (cell, point) = (Cell::new(degree), &Rule::centre().point([0; 3]));
    let [position, velocity, transport, change, shift] = ["position", "velocity", "transport", "change", "shift"]
        .map(|name| cell.gather_with(Field::vector(name), Degree::Linear));
    let (geometry, weight) =
        (Geometry::new(point, &position), -parameter("density") * point.value(&cell.scalar("mobility")));
    let gain =
        geometry.gradient(&change) * point.vector(&transport) + geometry.gradient(&velocity) * point.vector(&shift);
    let integrals = Rule::centre().integrate(Degree::Linear, |_| vec![geometry.weak(0.0.into(), gain * weight)]);
    cell.scatter(Field::scalar("output"), Degree::Linear, &integrals);
}

/// `sums += (⟨q, m⟩, ⟨q, 1⟩, 0)`, where m is the mobility's largest component. Next to a wall the subscale yields
/// more than that, and m is then most of its mobility, which `diffusivity`, ν/α₀, gives.
fn project_mobility(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, mobility, diffusivity) =
        (cell.vector("position"), cell.vector("mobility"), parameter("diffusivity"));
    let integrals = Rule::gauss(degree).integrate(Degree::Linear, |point| {
        let (geometry, own) = (Geometry::new(point, &position), point.vector(&mobility));
        let metric = geometry.to_gradient().contract(geometry.to_gradient()) * (degree as usize).pow(2) as f64;
        let least = 0.7 / (1.0 + 12.0 * diffusivity * metric);
        let largest = own.0.into_iter().fold(least, Value::max);
        [largest, 1.0.into(), 0.0.into()].map(|value| Sample::from_value(value * geometry.volume())).to_vec()
    });
    cell.scatter(Field::vector("sums"), Degree::Linear, &integrals);
}

/// What leaves each cell through its faces, `∫∇·u dV`.
fn cell_outflow(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, velocity) = (cell.vector("position"), cell.vector("velocity"));
    let outflow = match degree {
        Degree::Linear => VolumeGradient::new(&position).outflow(&velocity),
        _ => Rule::quick_gauss(degree).total(|point| vec![Geometry::new(point, &position).outflow(&velocity)])[0],
    };
    Table::new("outflow", 1).set(0, outflow);
}

/// `output += ⟨∇·φ, π⟩`, for a pressure that is constant in each cell.
fn cell_force(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, pressure) = (cell.vector("position"), Table::new("pressure", 1).get(0));
    let forces = match degree {
        Degree::Linear => VolumeGradient::new(&position).forces(pressure),
        _ => Rule::quick_gauss(degree).integrate(degree, |point| {
            Geometry::new(point, &position).weak_vector(Vector::zero(), Matrix::identity() * pressure)
        }),
    };
    cell.scatter(Field::vector("output"), degree, &forces);
}

/// Each cell's `λ V`, with `λ = μ + ρ ℓ |w|`, and |w| the root mean square at its corners.
fn cell_bulk(degree: Degree) {
    let cell = Cell::new(degree);
    let transport = cell.gather_with(Field::vector("transport"), Degree::Linear);
    let viscosity = Rule::centre().point([0; 3]).value(&cell.scalar("viscosity"));
    let [length, volume] = ["lengths", "volumes"].map(|name| Table::new(name, 1).get(0));
    let squares: Value = transport.iter().flat_map(|component| &component.values).map(|&speed| speed * speed).sum();
    Table::new("output", 1).set(0, volume * (viscosity + parameter("density") * length * (squares / 8.0).sqrt()));
}

/// From each stack's V and λ V: `give = inertia · V/λ`, and `inverse = 1/(give + coupling)`.
fn stack_give() {
    let [volume, bulk, coupling] = ["volumes", "bulk", "couplings"].map(|name| Field::scalar(name).own());
    let give = parameter("inertia") * volume * (volume / bulk);
    Field::scalar("give").set(&[give]);
    Field::scalar("inverse").set(&[1.0 / (give + coupling)]);
}
