//! Assembles the solid's tangent from the pointwise half that `solid_moduli` stored, whatever the material.

use crate::basis::{Point, RowNode, Rule, Sample};
use crate::language::{
    Elements, Field, Library, Slot, Sparse, Table, Target, Value, Vector, shares, stage, sum, target,
};
use crate::products::{Factor, add_product};
use crate::variants::{Degree, MODULI_WIDTH};

pub fn define(library: &mut Library) {
    library.add_variants("solid_assemble", Degree::ALL, solid_assemble);
}

/// The tangent's data per point, in two tables: the upper triangle of the moduli between the nine slopes
/// `∂dᵢ/∂ξₖ`, weight included; then the mass.
pub struct Moduli([Table; 2]);

impl Moduli {
    pub const MASS: usize = 45;

    pub fn new(degree: Degree) -> Self {
        Self(Table::split("moduli", MODULI_WIDTH * degree.nodes()))
    }

    pub fn entry(row: usize, column: usize) -> usize {
        row.max(column) * (row.max(column) + 1) / 2 + row.min(column)
    }

    fn get(&self, point: &Point, entry: usize) -> Value {
        self.0[entry / MODULI_WIDTH].get(point.slot().part(MODULI_WIDTH, entry % MODULI_WIDTH))
    }

    pub fn set(&self, point: &Point, entry: usize, value: Value) {
        self.0[entry / MODULI_WIDTH].set(point.slot().part(MODULI_WIDTH, entry % MODULI_WIDTH), value);
    }
}

/// `[node][mode][3]`: vectors s whose products `s sᵀ` are the tangent of the pressure modes.
pub fn swelling_table(degree: Degree) -> Table {
    Table::new("swelling", 3 * degree.pressure_modes() * degree.nodes())
}

/// An unknown of a cell.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Unknown {
    component: usize,
    node: usize,
}

/// What the assembly reads and writes. Rows and columns where `mask` is 0 stay empty.
struct Assembly {
    degree: Degree,
    elements: Elements,
    moduli: Moduli,
    swelling: Table,
    mask: Field,
    matrix: Sparse,
}

fn solid_assemble(degree: Degree) {
    let assembly = Assembly {
        degree,
        elements: Elements::assembling(degree.nodes()),
        moduli: Moduli::new(degree),
        swelling: swelling_table(degree),
        mask: Field::vector("mask"),
        matrix: Sparse::new("matrix", 3),
    };
    // A quadratic cell's whole matrix is too much code, and a shader's invocation owns one row.
    match (degree, target()) {
        (Degree::Linear, Target::Cpu) => assembly.add_whole(),
        _ => shares(3, |component| RowNode::for_each(degree, |row| assembly.add_row(row, component))),
    }
}

impl Assembly {
    /// An entry of a trilinear cell's matrix. Its mirror image is the same value, and is computed once.
    fn linear_entry(&self, row: Unknown, column: Unknown) -> Value {
        let [test, trial] = if row <= column { [row, column] } else { [column, row] };
        let [test_swelling, trial_swelling] = [test, trial].map(|of| self.swelling.get(3 * of.node + of.component));
        let add = |total, slopes: [Option<usize>; 2], entry| {
            let factors = [Factor { node: test.node, slope: slopes[0] }, Factor { node: trial.node, slope: slopes[1] }];
            add_product(total, factors, &|point| self.moduli.get(point, entry))
        };
        let mut total = test_swelling * trial_swelling;
        if test.component == trial.component {
            total = add(total, [None, None], Moduli::MASS);
        }
        for (k, l) in (0..3).flat_map(|k| (0..3).map(move |l| (k, l))) {
            total = add(total, [Some(k), Some(l)], Moduli::entry(3 * test.component + k, 3 * trial.component + l));
        }
        [test, trial].iter().fold(total, |total, of| total * self.mask.at(&self.elements.node(of.node))[of.component])
    }

    /// Sum-factorised over rows and columns at once, which is far less work than going row by row.
    fn add_whole(&self) {
        for component in 0..3 {
            stage(|| {
                for (row, column) in (0..8).flat_map(|row| (0..8).map(move |column| (row, column))) {
                    let entry =
                        |j| self.linear_entry(Unknown { component, node: row }, Unknown { component: j, node: column });
                    self.matrix.add(&self.elements.node(row), column, component, (0..3).map(entry).collect());
                }
            });
        }
    }

    /// The row of one component of a node.
    fn add_row(&self, row: &RowNode, i: usize) {
        let Self { degree, elements, moduli, swelling, mask, matrix } = self;
        let (degree, per_node) = (*degree, 3 * degree.pressure_modes());
        let integrals = Rule::gauss(degree).integrate(degree, |point| {
            let test = row.sample(point);
            let block_entry = |j: usize| Sample {
                value: test.value * moduli.get(point, Moduli::MASS) * f64::from(i == j),
                slope: Vector::from_fn(|l| {
                    (0..3).map(|k| test.slope[k] * moduli.get(point, Moduli::entry(3 * i + k, 3 * j + l))).sum()
                }),
            };
            (0..3).map(block_entry).collect()
        });
        // [column][j]
        let of_modes = sum(degree.pressure_modes(), |mode| {
            let own = swelling.get(row.slot().part(per_node, i).plus(mode, 3));
            let other = |entry: usize| swelling.get(Slot::from(entry / 3 * per_node + entry % 3).plus(mode, 3));
            (0..3 * degree.nodes()).map(|entry| own * other(entry)).collect()
        });
        let node = elements.node(row.slot());
        for column in 0..degree.nodes() {
            stage(|| {
                let (row_free, column_free) =
                    (mask.at(&node)[i], mask.at(&elements.node(Slot::from(column).read_here())));
                let entry = |j: usize| row_free * column_free[j] * (integrals[j][column] + of_modes[3 * column + j]);
                matrix.add(&node, column, i, (0..3).map(entry).collect());
            });
        }
    }
}
