//! The map from the unit cube to a cell, at one quadrature point.

use crate::basis::{Point, Sample};
use crate::cell::Nodal;
use crate::language::{Matrix, Value, Vector};

pub struct Geometry<'a> {
    point: &'a Point,
    /// `det J · J⁻ᵀ`, with `J = ∂x/∂ξ`.
    pub cofactor: Matrix,
    pub determinant: Value,
}

/// The derivatives of a vector field along the cell's own axes.
pub fn slopes(point: &Point, field: &[Nodal]) -> Matrix {
    Matrix([0, 1, 2].map(|component| point.sample(&field[component]).slope))
}

/// `position + displacement`, good for slopes only.
pub fn displaced(position: &[Nodal], displacement: &[Nodal]) -> Vec<Nodal> {
    position.iter().zip(displacement).map(|(x, d)| x.plus_differences(d)).collect()
}

impl<'a> Geometry<'a> {
    pub fn new(point: &'a Point, position: &[Nodal]) -> Self {
        let jacobian = slopes(point, position);
        Self { point, cofactor: jacobian.cofactor(), determinant: jacobian.determinant() }
    }

    /// `J⁻ᵀ`, which turns slopes along the cell's axes into a gradient.
    pub fn to_gradient(&self) -> Matrix {
        self.cofactor * (1.0 / self.determinant)
    }

    pub fn scalar_gradient(&self, field: &Nodal) -> Vector {
        self.to_gradient() * self.point.sample(field).slope
    }

    pub fn gradient(&self, field: &[Nodal]) -> Matrix {
        slopes(self.point, field) * self.to_gradient().transpose()
    }

    /// ∇·field dV
    pub fn outflow(&self, field: &[Nodal]) -> Value {
        slopes(self.point, field).contract(self.cofactor) * self.point.weight()
    }

    /// dV
    pub fn volume(&self) -> Value {
        self.determinant * self.point.weight()
    }

    /// n dA on the side z = 1, pointing out of the cell.
    pub fn area(&self) -> Vector {
        self.cofactor.transpose()[2] * self.point.weight()
    }

    /// The integrand `(φ · source + ∇φ · flux) dV`.
    pub fn weak(&self, source: Value, flux: Vector) -> Sample {
        Sample { value: source * self.volume(), slope: (self.cofactor * self.point.weight()).transpose() * flux }
    }

    /// The integrand `(φ · source + ∇φ : flux) dV` of a vector equation.
    pub fn weak_vector(&self, source: Vector, flux: Matrix) -> Vec<Sample> {
        (0..3).map(|component| self.weak(source[component], flux[component])).collect()
    }
}
