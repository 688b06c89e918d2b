//! Vectors and matrices of three dimensions over [`Value`]s.

use super::{Value, constant};
use std::array::from_fn;
use std::ops::{Add, Index, Mul, Neg, Sub};

#[derive(Clone, Copy)]
pub struct Vector(pub [Value; 3]);

/// Stored by rows. A gradient has `[i][j] = ∂uᵢ/∂xⱼ`.
#[derive(Clone, Copy)]
pub struct Matrix(pub [Vector; 3]);

impl Vector {
    pub fn from_fn(entry: impl FnMut(usize) -> Value) -> Self {
        Self(from_fn(entry))
    }

    pub fn zero() -> Self {
        Self::from_fn(|_| constant(0.0))
    }

    pub fn unit(axis: usize) -> Self {
        Self::from_fn(|i| constant(f64::from(i == axis)))
    }

    pub fn dot(self, other: Self) -> Value {
        (0..3).map(|i| self[i] * other[i]).sum()
    }

    pub fn cross(self, other: Self) -> Self {
        Self::from_fn(|i| self[(i + 1) % 3] * other[(i + 2) % 3] - self[(i + 2) % 3] * other[(i + 1) % 3])
    }

    pub fn outer(self, other: Self) -> Matrix {
        Matrix::from_fn(|i, j| self[i] * other[j])
    }

    pub fn norm(self) -> Value {
        self.dot(self).sqrt()
    }

    /// Zero for a zero vector.
    pub fn normalised(self) -> Self {
        self * (1.0 / self.norm().max(1e-30))
    }
}

impl Matrix {
    pub fn from_fn(mut entry: impl FnMut(usize, usize) -> Value) -> Self {
        Self(from_fn(|i| Vector::from_fn(|j| entry(i, j))))
    }

    pub fn identity() -> Self {
        Self(from_fn(Vector::unit))
    }

    pub fn entries(self) -> Vec<Value> {
        self.0.iter().flat_map(|row| row.0).collect()
    }

    pub fn transpose(self) -> Self {
        Self::from_fn(|i, j| self[j][i])
    }

    /// `(A + Aᵀ)/2`
    pub fn symmetric(self) -> Self {
        Self::from_fn(|i, j| if i == j { self[i][i] } else { 0.5 * (self[i][j] + self[j][i]) })
    }

    pub fn trace(self) -> Value {
        (0..3).map(|i| self[i][i]).sum()
    }

    /// `A − tr A/3 · I`
    pub fn deviator(self) -> Self {
        self - Self::identity() * (self.trace() / 3.0)
    }

    /// `A : B`
    pub fn contract(self, other: Self) -> Value {
        (0..3).map(|i| self[i].dot(other[i])).sum()
    }

    /// `det A · A⁻ᵀ`
    pub fn cofactor(self) -> Self {
        Self(from_fn(|i| self[(i + 1) % 3].cross(self[(i + 2) % 3])))
    }

    pub fn determinant(self) -> Value {
        self[0].dot(self.cofactor()[0])
    }
}

macro_rules! linear_space {
    ($Type:ident of $Entry:ident) => {
        impl Index<usize> for $Type {
            type Output = $Entry;
            fn index(&self, index: usize) -> &$Entry {
                &self.0[index]
            }
        }
        impl Add for $Type {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self(from_fn(|i| self[i] + other[i]))
            }
        }
        impl Sub for $Type {
            type Output = Self;
            fn sub(self, other: Self) -> Self {
                Self(from_fn(|i| self[i] - other[i]))
            }
        }
        impl Neg for $Type {
            type Output = Self;
            fn neg(self) -> Self {
                Self(self.0.map(Neg::neg))
            }
        }
        impl Mul<Value> for $Type {
            type Output = Self;
            fn mul(self, factor: Value) -> Self {
                Self(self.0.map(|entry| entry * factor))
            }
        }
    };
}
linear_space!(Vector of Value);
linear_space!(Matrix of Vector);

impl Mul<Vector> for Matrix {
    type Output = Vector;
    fn mul(self, vector: Vector) -> Vector {
        Vector::from_fn(|i| self[i].dot(vector))
    }
}

impl Mul for Matrix {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self(self.0.map(|row| other.transpose() * row))
    }
}
