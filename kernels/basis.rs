//! The skeleton of every cell and face kernel: gather → basis → pointwise physics → basisᵀ → sum.
//!
//! Quadrature is three nested loops, z outermost. Interpolation contracts z, then y, then x, and each partial result
//! is hoisted to the loop it depends on; integration runs the other way. That is sum factorisation, at any degree.

use crate::cell::{Line, Nodal};
use crate::language::{Counter, Slot, Target, Value, Vector, constant, for_row_nodes, sum, sum_unrolled, target};
use crate::variants::Degree;

/// A value and its derivatives along the cell's own axes; or, in a weak form, what multiplies those of a test function.
#[derive(Clone, Copy)]
pub struct Sample {
    pub value: Value,
    pub slope: Vector,
}

impl Sample {
    pub fn from_value(value: Value) -> Self {
        Self { value, slope: Vector::zero() }
    }

    pub fn from_slope(slope: Vector) -> Self {
        Self { value: constant(0.0), slope }
    }
}

#[derive(Clone, Copy)]
struct Axis {
    points: &'static [f64],
    weights: &'static [f64],
}

/// A tensor-product quadrature rule on the unit cube or on its side z = 1.
#[derive(Clone, Copy)]
pub struct Rule {
    axes: [Axis; 3],
    unrolled: bool,
}

/// A quadrature point.
#[derive(Clone, Copy)]
pub struct Point {
    rule: Rule,
    pub counters: [Counter; 3],
}

impl Point {
    fn table(&self, axis: usize, entry: impl Fn(f64) -> f64) -> Value {
        self.counters[axis].pick(&self.rule.axes[axis].points.iter().map(|&x| entry(x)).collect::<Vec<_>>())
    }

    pub fn coordinate(&self, axis: usize) -> Value {
        self.table(axis, |x| x)
    }

    pub fn weight(&self) -> Value {
        let [x, y, z] = [0, 1, 2].map(|axis| self.counters[axis].pick(self.rule.axes[axis].weights));
        z * y * x
    }

    /// The point's number within the cell, x fastest.
    pub fn slot(&self) -> Slot {
        let side = self.rule.axes[0].points.len();
        (0..3).fold(Slot::default(), |slot, axis| slot.plus(self.counters[axis], side.pow(axis as u32)))
    }

    pub fn shape(&self, axis: usize, basis: Degree, node: usize) -> Value {
        self.table(axis, |x| basis.shape(node, x))
    }

    pub fn slope(&self, axis: usize, basis: Degree, node: usize) -> Value {
        self.table(axis, |x| basis.slope(node, x))
    }

    /// The shape, or its slope, of the node that a counter chooses.
    pub fn chosen(&self, axis: usize, basis: Degree, node: Counter, derivative: bool) -> Value {
        let term = |candidate: usize| {
            let factor =
                if derivative { self.slope(axis, basis, candidate) } else { self.shape(axis, basis, candidate) };
            node.is(candidate, basis.side()) * factor
        };
        (0..basis.side()).map(term).sum()
    }

    /// Contracts the slowest index of `values`, to the value or to the derivative along `axis`.
    pub fn contract(&self, axis: usize, basis: Degree, values: &[Value], derivative: bool) -> Vec<Value> {
        let stride = values.len() / basis.side();
        let contracted = (0..stride).map(|index| {
            let first = values[index];
            let terms = (1..basis.side()).map(|node| {
                let factor = if derivative { self.slope(axis, basis, node) } else { self.shape(axis, basis, node) };
                factor * (values[index + node * stride] - first)
            });
            if derivative { terms.sum() } else { terms.fold(first, |total, term| total + term) }
        });
        contracted.collect()
    }

    pub fn sample(&self, field: &Nodal) -> Sample {
        let Line { values, y_slopes, z_slopes } = field.line(self);
        let along = |line: &[Value], derivative| self.contract(0, field.degree, line, derivative)[0];
        Sample {
            value: field.values[0] + along(&values, false),
            slope: Vector([along(&values, true), along(&y_slopes, false), along(&z_slopes, false)]),
        }
    }

    pub fn value(&self, field: &Nodal) -> Value {
        self.sample(field).value
    }

    pub fn vector(&self, field: &[Nodal]) -> Vector {
        Vector::from_fn(|component| self.value(&field[component]))
    }

    /// The transpose of [`Self::contract`]: `shape · value + slope · derivative` for each node along `axis`.
    fn expand(&self, axis: usize, basis: Degree, value: &[Value], derivative: Option<&[Value]>) -> Vec<Value> {
        let pairs = (0..basis.side()).flat_map(|node| (0..value.len()).map(move |index| (node, index)));
        let expanded = pairs.map(|(node, index)| {
            let from_value = self.shape(axis, basis, node) * value[index];
            let Some(derivative) = derivative else { return from_value };
            match (basis, node) {
                (Degree::Linear, 0) => from_value - derivative[index],
                _ => from_value + self.slope(axis, basis, node) * derivative[index],
            }
        });
        expanded.collect()
    }
}

impl Rule {
    pub fn gauss(degree: Degree) -> Self {
        Self { axes: [Axis { points: degree.gauss_points(), weights: degree.gauss_weights() }; 3], unrolled: false }
    }

    /// The same for the kernels that run most. The CPU's code for a trilinear cell is written out.
    pub fn quick_gauss(degree: Degree) -> Self {
        Self::gauss(degree).unrolled(degree == Degree::Linear && target() == Target::Cpu)
    }

    /// The rule on the side z = 1.
    pub fn on_face(mut self) -> Self {
        self.axes[2] = Axis { points: &[1.0], weights: &[1.0] };
        self
    }

    /// The trapezoidal rule, whose points are the corners.
    pub fn corners() -> Self {
        Self { axes: [Axis { points: &[0.0, 1.0], weights: &[0.5, 0.5] }; 3], unrolled: false }
    }

    /// The midpoint rule.
    pub fn centre() -> Self {
        Self { axes: [Axis { points: &[0.5], weights: &[1.0] }; 3], unrolled: false }
    }

    pub fn unrolled(self, unrolled: bool) -> Self {
        Self { unrolled, ..self }
    }

    /// The point with these numbers along the axes.
    pub fn point(self, indices: [usize; 3]) -> Point {
        Point { rule: self, counters: indices.map(Counter::Fixed) }
    }

    fn over(self, axis: usize, body: impl Fn(Counter) -> Vec<Value>) -> Vec<Value> {
        let count = self.axes[axis].points.len();
        if self.unrolled { sum_unrolled(count, body) } else { sum(count, body) }
    }

    /// Adds up what `integrand` returns at each point. The integrand applies the weight.
    pub fn total(self, integrand: impl Fn(&Point) -> Vec<Value>) -> Vec<Value> {
        self.over(2, |z| self.over(1, |y| self.over(0, |x| integrand(&Point { rule: self, counters: [x, y, z] }))))
    }

    /// Visits each point, for a kernel that stores data there.
    pub fn visit(self, visitor: impl Fn(&Point)) {
        self.total(|point| {
            visitor(point);
            Vec::new()
        });
    }

    /// Integrates each of the integrand's samples against the test functions, to `[sample][node]`.
    pub fn integrate(self, basis: Degree, integrand: impl Fn(&Point) -> Vec<Sample>) -> Vec<Vec<Value>> {
        let side = basis.side();
        // A shader spares the registers of the planes' sums, and expands each line all the way.
        let by_lines = target() == Target::Gpu && !self.unrolled;
        let flat = self.over(2, |z| {
            // From [sample][value, z derivative][y node][x node].
            let expand_planes = |planes: Vec<Value>| -> Vec<Value> {
                let point = Point { rule: self, counters: [z; 3] };
                let expand =
                    |plane: &[Value]| point.expand(2, basis, &plane[..side * side], Some(&plane[side * side..]));
                planes.chunks(2 * side * side).flat_map(expand).collect()
            };
            let sums = self.over(1, |y| {
                // [sample][value, y derivative, z derivative][x node]
                let lines = self.over(0, |x| {
                    let point = Point { rule: self, counters: [x, y, z] };
                    let expand = |Sample { value, slope }| {
                        let along = point.expand(0, basis, &[value], Some(&[slope[0]]));
                        [along, point.expand(0, basis, &[slope[1]], None), point.expand(0, basis, &[slope[2]], None)]
                    };
                    integrand(&point).into_iter().flat_map(expand).flatten().collect()
                });
                let point = Point { rule: self, counters: [y, y, z] };
                let expand = |line: &[Value]| {
                    let along = point.expand(1, basis, &line[..side], Some(&line[side..2 * side]));
                    [along, point.expand(1, basis, &line[2 * side..], None)].concat()
                };
                let planes = lines.chunks(3 * side).flat_map(expand).collect();
                if by_lines { expand_planes(planes) } else { planes }
            });
            if by_lines { sums } else { expand_planes(sums) }
        });
        flat.chunks(basis.nodes()).map(<[Value]>::to_vec).collect()
    }
}

/// One basis function, chosen by loop counters. A matrix kernel computes the row of each in turn.
pub struct RowNode {
    degree: Degree,
    counters: [Counter; 3],
}

impl RowNode {
    pub fn for_each(degree: Degree, body: impl Fn(&Self)) {
        let side = degree.side();
        for_row_nodes(side, 2, |z| {
            for_row_nodes(side, 1, |y| for_row_nodes(side, 0, |x| body(&Self { degree, counters: [x, y, z] })))
        });
    }

    pub fn slot(&self) -> Slot {
        (0..3).fold(Slot::default(), |slot, axis| slot.plus(self.counters[axis], self.degree.side().pow(axis as u32)))
    }

    pub fn sample(&self, point: &Point) -> Sample {
        let factor = |axis: usize, derivative| point.chosen(axis, self.degree, self.counters[axis], derivative);
        let product =
            |along: Option<usize>| (0..3).rev().fold(constant(1.0), |p, axis| p * factor(axis, along == Some(axis)));
        Sample { value: product(None), slope: Vector::from_fn(|axis| product(Some(axis))) }
    }
}
