//! The solid's cell kernels, in the total Lagrangian form on the given mesh.
//!
//! That mesh may be strained already: the material sees `F F₀`, with the prestrain `F₀ − I` stored per point.

use crate::basis::{Cell, Nodal, Point, RowNode, Rule};
use crate::geometry::{Geometry, displaced};
use crate::language::{Elements, Field, Library, Matrix, Sparse, Table, Tangent, Value, Vector, parameter};
use crate::materials::{Material, volume_change};
use crate::variants::{Degree, Law};

pub fn define(library: &mut Library) {
    let laws = [Law::LinearElastic, Law::StVenantKirchhoff, Law::NeoHookean, Law::Hgo];
    let variants = || Degree::ALL.into_iter().flat_map(|degree| laws.map(|law| (degree, law)));
    library.add_variants("solid_residual", variants(), solid_residual);
    library.add_variants("solid_tangent", variants(), solid_tangent);
    library.add_variants("solid_stress", variants(), solid_stress);
    library.add_variants("fibre_directions", Degree::ALL, fibre_directions);
    library.add_variants("absorb_strain", Degree::ALL, absorb_strain);
}

/// `[point][3][3]`
fn prestrain_table(degree: Degree) -> Table {
    Table::new("prestrain", 9 * degree.nodes())
}

fn prestrain_at(table: Table, point: &Point) -> Matrix {
    Matrix::from_fn(|i, j| table.get(point.slot().part(9, 3 * i + j)))
}

/// `[point][family][3]`
fn fibre_table(degree: Degree) -> Table {
    Table::new("fibres", 6 * degree.nodes())
}

/// What all solid kernels read.
struct Body {
    degree: Degree,
    law: Law,
    position: Vec<Nodal>,
    displacement: Vec<Nodal>,
    prestrain: Table,
    fibres: Table,
    material: Material,
}

/// The state at one quadrature point.
struct Strain<'a> {
    geometry: Geometry<'a>,
    /// `F F₀ − I`
    total: Matrix,
    /// `F₀`, or I in the linear law.
    before: Matrix,
    /// `1/det F₀`, the stress-free volume per volume of the mesh.
    density: Value,
}

/// A field's projection onto a cell's pressure modes: a constant, and in quadratic cells a slope along each axis.
struct Modes {
    mean: Value,
    slopes: Vec<Value>,
    centre: Vec<Value>,
}

impl Modes {
    fn variation(&self, point: &Point) -> Value {
        (0..self.slopes.len()).map(|axis| self.slopes[axis] * (point.coordinate(axis) - self.centre[axis])).sum()
    }
}

impl Body {
    fn new(cell: Cell, law: Law) -> Self {
        let (degree, position) = (cell.degree, cell.vector("position"));
        // The step's increment is kept apart from the displacement, whose rounding would swamp it.
        let displacement = displaced(&cell.vector("displacement"), &cell.vector("increment"));
        let (prestrain, fibres) = (prestrain_table(degree), fibre_table(degree));
        Self { degree, law, position, displacement, prestrain, fibres, material: Material::new(law) }
    }

    fn strain<'a>(&self, point: &'a Point) -> Strain<'a> {
        let geometry = Geometry::new(point, &self.position);
        let (h, h0) = (geometry.gradient(&self.displacement), prestrain_at(self.prestrain, point));
        if self.law == Law::LinearElastic {
            return Strain { geometry, total: h + h0, before: Matrix::identity(), density: 1.0.into() };
        }
        let before = h0 + Matrix::identity();
        Strain { geometry, total: h * before + h0, before, density: 1.0 / before.determinant() }
    }

    fn fibres(&self, point: &Point) -> [Vector; 2] {
        [0, 1].map(|family| Vector::from_fn(|i| self.fibres.get(point.slot().part(6, 3 * family + i))))
    }

    /// Projects each of the fields onto the pressure modes, in the stress-free volume.
    fn project(&self, fields: impl Fn(&Point, &Strain) -> Vec<Value>) -> Vec<Modes> {
        let axes = if self.degree == Degree::Linear { 0 } else { 3 };
        // [1, each field][moment 1, ξ₀, ξ₁, ξ₂], then the second moments
        let totals = Rule::gauss(self.degree).total(|point| {
            let strain = self.strain(point);
            let volume = strain.geometry.volume() * strain.density;
            let moments = |f: Value| [f].into_iter().chain((0..axes).map(move |axis| f * point.coordinate(axis)));
            let weighted = [1.0.into()].into_iter().chain(fields(point, &strain)).flat_map(|f| moments(f * volume));
            weighted.chain((0..axes).map(|axis| volume * point.coordinate(axis) * point.coordinate(axis))).collect()
        });
        let (moments, second) = totals.split_at(totals.len() - axes);
        let volume = moments[0];
        let centre: Vec<Value> = (0..axes).map(|axis| moments[1 + axis] / volume).collect();
        let modes = moments.chunks(1 + axes).skip(1).map(|f| {
            let slope = |k: usize| (f[1 + k] - centre[k] * f[0]) / (second[k] - centre[k] * centre[k] * volume);
            Modes { mean: f[0] / volume, slopes: (0..axes).map(slope).collect(), centre: centre.clone() }
        });
        modes.collect()
    }

    fn dilatation(&self) -> Modes {
        self.project(|_, strain| vec![self.material.dilatation(strain.total).value]).remove(0)
    }

    /// The first Piola–Kirchhoff stress with respect to the stress-free state.
    fn stress(&self, point: &Point, strain: &Strain, dilatation: &Modes) -> Matrix {
        let mean_stress = self.material.mean_stress(dilatation.mean) + self.material.bulk * dilatation.variation(point);
        let shape = self.material.shape_stress(strain.total, self.fibres(point));
        shape + self.material.dilatation(strain.total).gradient * mean_stress
    }
}

impl Strain<'_> {
    /// Refers a stress to the given mesh.
    fn on_mesh(&self, stress: Matrix, factor: Value) -> Matrix {
        stress * self.before.transpose() * (factor * self.density)
    }
}

/// `output −= ⟨∇φ, P⟩ + ⟨φ, density · acceleration⟩`
fn solid_residual((degree, law): (Degree, Law)) {
    let cell = Cell::new(degree);
    let body = Body::new(cell, law);
    let (acceleration, density) = (cell.vector("acceleration"), parameter("density"));
    let dilatation = body.dilatation();
    let integrals = Rule::gauss(degree).integrate(degree, |point| {
        let strain = body.strain(point);
        let stress = strain.on_mesh(body.stress(point, &strain, &dilatation), (-1.0).into());
        strain.geometry.weak_vector(point.vector(&acceleration) * -density, stress)
    });
    cell.scatter(Field::vector("output"), degree, &integrals);
}

/// `matrix += stiffness · K + density · M`, with K the exact derivative of ⟨∇φ, P⟩.
/// Rows and columns where `mask` is 0 stay empty.
fn solid_tangent((degree, law): (Degree, Law)) {
    let cell = Cell { degree, elements: Elements::assembling(degree.nodes()) };
    let body = Body::new(cell, law);
    let (mask, matrix) = (Field::vector("mask"), Sparse::new("matrix", 3));
    let [stiffness, density] = ["stiffness", "density"].map(parameter);
    let dilatation = body.dilatation();
    let modulus = Tangent::along(dilatation.mean).of(body.material.mean_stress(dilatation.mean));
    RowNode::for_each(degree, |row| {
        // Moving the row's node along axis i changes F F₀ by eᵢ ⊗ direction.
        let direction = |point: &Point, strain: &Strain| {
            strain.before.transpose() * (strain.geometry.to_gradient() * row.sample(point).slope)
        };
        let swelling = body.project(|point, strain| {
            (body.material.dilatation(strain.total).gradient * direction(point, strain)).0.to_vec()
        });
        let integrals = Rule::gauss(degree).integrate(degree, |point| {
            let strain = body.strain(point);
            let stress = body.stress(point, &strain, &dilatation);
            let for_axis = |i: usize| {
                let local = Tangent::new(strain.total, Vector::unit(i).outer(direction(point, &strain))).of_matrix(stress);
                let mean_stress = modulus * swelling[i].mean + body.material.bulk * swelling[i].variation(point);
                let change = local + body.material.dilatation(strain.total).gradient * mean_stress;
                let inertia = Vector::unit(i) * (density * row.sample(point).value);
                strain.geometry.weak_vector(inertia, strain.on_mesh(change, stiffness))
            };
            (0..3).flat_map(for_axis).collect()
        });
        let node = cell.elements.node(row.slot());
        for (column, i) in (0..degree.nodes()).flat_map(|column| (0..3).map(move |i| (column, i))) {
            let (row_free, column_free) = (mask.at(&node)[i], mask.at(&cell.elements.node(column)));
            matrix.add(&node, column, i, (0..3).map(|j| row_free * column_free[j] * integrals[3 * i + j][column]).collect());
        }
    });
}

/// Cell means: the Cauchy stress (xx, yy, zz, xy, yz, xz), then each fibre family as it lies now, scaled by its stretch.
fn solid_stress((degree, law): (Degree, Law)) {
    let body = Body::new(Cell::new(degree), law);
    let dilatation = body.dilatation();
    let totals = Rule::gauss(degree).total(|point| {
        let strain = body.strain(point);
        let (piola, deformation) = (body.stress(point, &strain, &dilatation), strain.total + Matrix::identity());
        let cauchy = match law {
            Law::LinearElastic => piola,
            _ => piola * deformation.transpose() * (1.0 / (1.0 + volume_change(strain.total))),
        };
        let stress = [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2)].map(|(i, j)| cauchy[i][j]);
        let fibres = body.fibres(point).into_iter().flat_map(|fibre| (deformation * fibre).0);
        stress.into_iter().chain(fibres).chain([1.0.into()]).map(|f| f * strain.geometry.volume()).collect()
    });
    Table::new("means", 12).set_all(&totals[..12].iter().map(|&total| total / totals[12]).collect::<Vec<_>>());
}

/// Two families at ± an angle from the circumference, from fields that rise along and through the wall.
fn fibre_directions(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, along, through) = (cell.vector("position"), cell.scalar("along"), cell.scalar("through"));
    let (fibres, [cosine, sine]) = (fibre_table(degree), ["cosine", "sine"].map(parameter));
    Rule::gauss(degree).visit(|point| {
        let geometry = Geometry::new(point, &position);
        let radial = geometry.scalar_gradient(&through).normalised();
        let around = geometry.scalar_gradient(&along).cross(radial).normalised();
        let axial = radial.cross(around);
        let families = [around * cosine + axial * sine, around * cosine - axial * sine];
        (0..6).for_each(|k| fibres.set(point.slot().part(6, k), families[k / 3][k % 3]));
    });
}

/// Moves a displacement's strain into the prestrain: `F₀ ← F F₀`. `finite` is 0 for the linear law, else 1.
fn absorb_strain(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, displacement) = (cell.vector("position"), cell.vector("displacement"));
    let (table, finite) = (prestrain_table(degree), parameter("finite"));
    Rule::gauss(degree).visit(|point| {
        let (h, h0) = (Geometry::new(point, &position).gradient(&displacement), prestrain_at(table, point));
        let total = h + h0 + h * h0 * finite;
        (0..9).for_each(|k| table.set(point.slot().part(9, k), total[k / 3][k % 3]));
    });
}
