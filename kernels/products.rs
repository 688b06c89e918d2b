//! Integrals of products of two trilinear basis functions, for cell matrices that are written out whole.
//!
//! Along an axis such a product takes at most three forms, apart from its sign. The graph shares equal subexpressions,
//! so integrating axis by axis computes each partial sum once for the whole matrix.

use crate::basis::{Point, Rule};
use crate::language::Value;
use crate::variants::Degree;

/// A node's shape function, or its slope along one of the cell's axes.
#[derive(Clone, Copy)]
pub struct Factor {
    pub node: usize,
    pub slope: Option<usize>,
}

impl Factor {
    /// Its part along one axis, without the sign of a slope.
    fn size(self, axis: usize, x: f64) -> f64 {
        if self.slope == Some(axis) { 1.0 } else { Degree::Linear.shape(self.node >> axis & 1, x) }
    }

    fn is_negative(self) -> bool {
        self.slope.is_some_and(|axis| self.node >> axis & 1 == 0)
    }
}

/// `total + Σ test · trial · coefficient` over the Gauss points. The coefficient includes their weights.
pub fn add_product(total: Value, [test, trial]: [Factor; 2], coefficient: &dyn Fn(&Point) -> Value) -> Value {
    let along = |axis: usize, inner: &dyn Fn(usize) -> Value| -> Value {
        let term = |(index, &x): (usize, &f64)| inner(index) * (test.size(axis, x) * trial.size(axis, x));
        Degree::Linear.gauss_points().iter().enumerate().map(term).sum()
    };
    let sum = along(2, &|z| along(1, &|y| along(0, &|x| coefficient(&Rule::gauss(Degree::Linear).point([x, y, z])))));
    if test.is_negative() == trial.is_negative() { total + sum } else { total - sum }
}
