//! A cell's nodes, and the fields that are read from them and summed into them.

use crate::basis::Point;
use crate::language::{Counter, Elements, Field, Slot, Target, Value, constant, sum_at_depth_of, target};
use crate::variants::Degree;
use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

/// One component of a field on a cell's nodes, x fastest.
pub struct Nodal {
    pub degree: Degree,
    pub values: Vec<Value>,
    /// The fields of whose differences this is the sum, where they are read line by line.
    sources: Vec<Source>,
}

#[derive(Clone)]
struct Source {
    reader: Rc<Reader>,
    component: usize,
}

/// A field, less its first node's value, where a line of quadrature points meets each plane of nodes across it.
pub struct Line {
    pub values: Vec<Value>,
    pub y_slopes: Vec<Value>,
    pub z_slopes: Vec<Value>,
}

/// Reads a field anew for each line of points. A quadratic cell's 81 numbers of it would not stay in a GPU's registers.
struct Reader {
    cell: Cell,
    field: Field,
    /// `[component][value, y slope, z slope][x node]`, by the counters of y and z.
    lines: RefCell<HashMap<[Counter; 2], Vec<Value>>>,
}

impl Reader {
    fn read(&self, point: &Point) -> Vec<Value> {
        let (degree, side) = (self.cell.degree, self.cell.degree.side());
        let first = self.field.at(&self.cell.elements.node(0));
        sum_at_depth_of(point.counters[1], side, |y| {
            let place = |index: usize| Slot::from(index % side + index / side * side * side).plus(y, side);
            let plane: Vec<_> = (0..side * side).map(|k| self.field.at(&self.cell.elements.node(place(k)))).collect();
            let [shape, slope] = [false, true].map(|derivative| point.chosen(1, degree, y, derivative));
            let of_component = |c: usize| {
                let differences: Vec<Value> = plane.iter().map(|node| (node[c] - first[c]).fenced()).collect();
                let [values, z_slopes] = [false, true].map(|slope| point.contract(2, degree, &differences, slope));
                let parts = [(shape, &values), (slope, &values), (shape, &z_slopes)];
                parts.into_iter().flat_map(|(factor, part)| part.iter().map(move |&v| factor * v)).collect::<Vec<_>>()
            };
            (0..self.field.components).flat_map(of_component).collect()
        })
    }
}

/// A hexahedron. A face is the side z = 1 of its cell, whose nodes the host has turned accordingly.
#[derive(Clone, Copy)]
pub struct Cell {
    pub degree: Degree,
    pub elements: Elements,
}

impl Cell {
    pub fn new(degree: Degree) -> Self {
        Self { degree, elements: Elements::new(degree.nodes()) }
    }

    fn local_nodes(self, basis: Degree) -> Vec<usize> {
        if basis == self.degree {
            (0..basis.nodes()).collect()
        } else {
            (0..8).map(|c| self.degree.corner(c)).collect()
        }
    }

    /// Each component of a field with the given basis.
    pub fn gather_with(self, field: Field, basis: Degree) -> Vec<Nodal> {
        let nodes: Vec<Vec<Value>> =
            self.local_nodes(basis).iter().map(|&k| field.at(&self.elements.node(k))).collect();
        let reader = (basis == Degree::Quadratic && target() == Target::Gpu)
            .then(|| Rc::new(Reader { cell: self, field, lines: RefCell::default() }));
        let nodal = |component: usize| Nodal {
            degree: basis,
            values: nodes.iter().map(|node| node[component]).collect(),
            sources: reader.iter().map(|reader| Source { reader: reader.clone(), component }).collect(),
        };
        (0..field.components).map(nodal).collect()
    }

    /// Declares and gathers a vector field.
    pub fn vector(self, name: &'static str) -> Vec<Nodal> {
        self.gather_with(Field::vector(name), self.degree)
    }

    /// Declares and gathers a trilinear scalar field.
    pub fn scalar(self, name: &'static str) -> Nodal {
        self.gather_with(Field::scalar(name), Degree::Linear).remove(0)
    }

    /// Adds `integrals[component][node]` to a field, leaving out nodes that get nothing.
    pub fn scatter(self, field: Field, basis: Degree, integrals: &[Vec<Value>]) {
        for (index, local) in self.local_nodes(basis).into_iter().enumerate() {
            let values: Vec<Value> = integrals.iter().map(|component| component[index]).collect();
            if values.iter().any(|&value| value != constant(0.0)) {
                field.add(&self.elements.node(local), values);
            }
        }
    }
}

impl Nodal {
    pub fn new(degree: Degree, values: Vec<Value>) -> Self {
        Self { degree, values, sources: Vec::new() }
    }

    /// The field less its first node's value: differences within the cell come before any rounding.
    pub fn differences(&self) -> Vec<Value> {
        self.values.iter().map(|&value| value - self.values[0]).collect()
    }

    /// The sum of two fields, up to a constant. It is for slopes only, which it gives without loss of digits.
    pub fn plus_differences(&self, other: &Self) -> Self {
        let values =
            self.differences().into_iter().zip(other.differences()).map(|(a, b)| a.fenced() + b.fenced()).collect();
        Self { degree: self.degree, values, sources: [&self.sources[..], &other.sources].concat() }
    }

    /// On the point's line along x.
    pub fn line(&self, point: &Point) -> Line {
        let [_, y, z] = point.counters;
        let (degree, side) = (self.degree, self.degree.side());
        if self.sources.is_empty() || !matches!([y, z], [Counter::Loop(_), Counter::Loop(_)]) {
            let [plane, z_slopes] = [false, true].map(|slope| point.contract(2, degree, &self.differences(), slope));
            let [values, y_slopes] = [false, true].map(|slope| point.contract(1, degree, &plane, slope));
            return Line { values, y_slopes, z_slopes: point.contract(1, degree, &z_slopes, false) };
        }
        let entry = |index: usize| {
            let of_source = |Source { reader, component }: &Source| {
                let mut lines = reader.lines.borrow_mut();
                lines.entry([y, z]).or_insert_with(|| reader.read(point))[3 * side * component + index]
            };
            self.sources.iter().map(of_source).sum()
        };
        let [values, y_slopes, z_slopes] = [0, 1, 2].map(|part| (0..side).map(|x| entry(part * side + x)).collect());
        Line { values, y_slopes, z_slopes }
    }
}
