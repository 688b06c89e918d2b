//! The Laplace operator ⟨∇φ, c ∇u⟩ of the pressure, mesh and fibre problems, and its assembled preconditioner.

use crate::basis::{Point, RowNode, Rule, Sample};
use crate::cell::Cell;
use crate::geometry::{Geometry, displaced};
use crate::language::{
    Elements, Field, Library, Link, Matrix, Sparse, Table, Target, Value, constant, if_less, parameter, target,
};
use crate::momentum::subscale_rate;
use crate::products::{Factor, add_product};
use crate::variants::{Degree, Space};

pub fn define(library: &mut Library) {
    library.add_variants("laplace_metric", Degree::ALL, laplace_metric);
    library.add_variants("stiffened_metric", Degree::ALL, stiffened_metric);
    let spaces = Degree::ALL.into_iter().flat_map(|degree| [(degree, Space::Vertices), (degree, Space::NodeVectors)]);
    library.add_variants("laplace_apply", spaces.chain([(Degree::Quadratic, Space::Nodes)]), laplace_apply);
    library.add("helmholtz_assemble", helmholtz_assemble);
    library.add("streamline_assemble", streamline_assemble);
    library.add_variants("measure_cells", Degree::ALL, measure_cells);
}

/// `c J⁻¹J⁻ᵀ dV` as `[point][3]` twice: the diagonal, then the entries (1,2), (2,0), (0,1).
fn metric_tables(degree: Degree) -> [Table; 2] {
    Table::split("metric", 3 * degree.nodes())
}

fn store_metric(tables: [Table; 2], point: &Point, geometry: &Geometry, coefficient: Value) {
    let columns = geometry.cofactor.transpose();
    let scale = coefficient * point.weight() / geometry.determinant;
    for k in 0..3 {
        tables[0].set(point.slot().part(3, k), scale * columns[k].dot(columns[k]));
        tables[1].set(point.slot().part(3, k), scale * columns[(k + 1) % 3].dot(columns[(k + 2) % 3]));
    }
}

fn laplace_metric(degree: Degree) {
    let cell = Cell::new(degree);
    let (position, coefficient, tables) = (cell.vector("position"), cell.scalar("coefficient"), metric_tables(degree));
    Rule::gauss(degree)
        .visit(|point| store_metric(tables, point, &Geometry::new(point, &position), point.value(&coefficient)));
}

/// Small cells are stiffer: `(typical volume / volume)^exponent`.
fn size_stiffening() -> impl Fn(&Geometry) -> Value {
    let (typical, exponent) = (parameter("typical_volume"), parameter("size_exponent"));
    move |geometry| (typical / geometry.determinant).pow(exponent)
}

/// The mesh problem's metric on the undeformed cell, with `c = c₀ (J + 1/J)/2`.
fn stiffened_metric(degree: Degree) {
    let cell = Cell::new(degree);
    let (reference, displacement) = (cell.vector("reference"), cell.vector("displacement"));
    let (tables, by_size) = (metric_tables(degree), size_stiffening());
    let current = displaced(&reference, &displacement);
    Rule::gauss(degree).visit(|point| {
        let geometry = Geometry::new(point, &reference);
        let ratio = (Geometry::new(point, &current).determinant / geometry.determinant).max(1e-3);
        store_metric(tables, point, &geometry, by_size(&geometry) * 0.5 * (ratio + 1.0 / ratio));
    });
}

/// `output += factor · L input`
fn laplace_apply((degree, space): (Degree, Space)) {
    let cell = Cell::new(degree);
    let basis = if space == Space::Vertices { Degree::Linear } else { degree };
    let components = if space == Space::NodeVectors { 3 } else { 1 };
    let (input, tables) = (cell.gather_with(Field::new("input", components), basis), metric_tables(degree));
    let rule = Rule::gauss(degree).unrolled(degree == Degree::Linear && (components == 1 || target() == Target::Cpu));
    let integrals = rule.integrate(basis, |point| {
        let metric = Matrix::from_fn(|i, j| match i == j {
            true => tables[0].get(point.slot().part(3, i)),
            false => tables[1].get(point.slot().part(3, 3 - i - j)),
        });
        input.iter().map(|component| Sample::from_slope(metric * point.sample(component).slope)).collect()
    });
    let factor = parameter("factor");
    let scaled: Vec<Vec<Value>> = integrals.iter().map(|nodes| nodes.iter().map(|&v| factor * v).collect()).collect();
    cell.scatter(Field::new("output", components), basis, &scaled);
}

/// The integrand `mass · φ u + slopes of φ · metric · slopes of u`, with a symmetric metric. Both include dV.
struct Form {
    mass: Value,
    metric: Matrix,
}

/// Adds a form on trilinear cells to a matrix. Rows and columns where `mask` is 0 stay empty.
fn assemble(cell: Cell, form: impl Fn(&Point) -> Form) {
    let (mask, matrix) = (Field::scalar("mask"), Sparse::new("matrix", 1));
    let add = |node: &Link, column: usize, entry: Value| {
        matrix.add(node, column, 0, vec![mask.at(node)[0] * mask.at(&cell.elements.node(column))[0] * entry]);
    };
    // A shader's invocation owns one row.
    if target() == Target::Gpu {
        return RowNode::for_each(cell.degree, |row| {
            let integrals = Rule::gauss(cell.degree).integrate(cell.degree, |point| {
                let (Form { mass, metric }, test) = (form(point), row.sample(point));
                vec![Sample { value: mass * test.value, slope: metric * test.slope }]
            });
            (0..8).for_each(|column| add(&cell.elements.node(row.slot()), column, integrals[0][column]));
        });
    }
    for (row, column) in (0..64).map(|pair| (pair / 8, pair % 8)) {
        let factors = |[test, trial]: [Option<usize>; 2]| {
            [Factor { node: row.min(column), slope: test }, Factor { node: row.max(column), slope: trial }]
        };
        let mass = add_product(constant(0.0), factors([None; 2]), &|point| form(point).mass);
        let entry = (0..9).map(|pair| (pair / 3, pair % 3)).fold(mass, |total, (i, j)| {
            add_product(total, factors([Some(i), Some(j)]), &|point| form(point).metric[i.min(j)][i.max(j)])
        });
        add(&cell.elements.node(row), column, entry);
    }
}

/// `mass · M + L`, with a nodal coefficient in L.
fn helmholtz_assemble() {
    let cell = Cell { degree: Degree::Linear, elements: Elements::assembling(8) };
    let (position, coefficient) = (cell.vector("position"), cell.scalar("coefficient"));
    let (mass, by_size) = (parameter("mass"), size_stiffening());
    assemble(cell, |point| {
        let geometry = Geometry::new(point, &position);
        let scale = point.value(&coefficient) * by_size(&geometry) * point.weight() / geometry.determinant;
        Form { mass: mass * geometry.volume(), metric: geometry.cofactor.transpose() * geometry.cofactor * scale }
    });
}

/// The diffusion along streamlines, `⟨w·∇φ, ρ τ w·∇u⟩`.
fn streamline_assemble() {
    let cell = Cell { degree: Degree::Linear, elements: Elements::assembling(8) };
    let (position, transport, viscosity) =
        (cell.vector("position"), cell.vector("transport"), cell.scalar("viscosity"));
    let density = parameter("density");
    assemble(cell, |point| {
        let geometry = Geometry::new(point, &position);
        let inverse = geometry.to_gradient().transpose();
        let along = inverse * point.vector(&transport);
        let rate = subscale_rate(cell.degree, inverse, along, point.value(&viscosity) / density, 0.0.into());
        Form { mass: constant(0.0), metric: along.outer(along * (density * geometry.volume() / rate)) }
    });
}

/// Each cell's change of volume, and at how many of its quadrature points it is inverted or not a number.
fn measure_cells(degree: Degree) {
    let cell = Cell::new(degree);
    let reference = cell.vector("reference");
    let current = displaced(&reference, &cell.vector("displacement"));
    let totals = Rule::gauss(degree).total(|point| {
        let geometry = Geometry::new(point, &current);
        vec![
            geometry.volume() - Geometry::new(point, &reference).volume(),
            if_less(0.0, geometry.determinant, 0.0, 1.0),
        ]
    });
    Table::new("growth", 1).set(0, totals[0]);
    Table::new("inverted", 1).set(0, totals[1]);
}
