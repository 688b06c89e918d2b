//! Arithmetic on [`Value`]s, with constants folded as it is recorded.

use super::graph::{Counter, Node, Operation, Target, Value, target, with};
use std::ops::{Add, Div, Mul, Neg, Sub};

pub fn constant(number: f64) -> Value {
    // Adding zero turns −0 into +0, so that there is one zero node.
    with(|graph| graph.intern(Node::Constant { bits: (number + 0.0).to_bits() }))
}

fn apply(operation: Operation, operands: &[Value]) -> Value {
    with(|graph| graph.intern(Node::Apply(operation, operands.to_vec())))
}

fn apply_commuting(operation: Operation, a: Value, b: Value) -> Value {
    apply(operation, &if a.0 <= b.0 { [a, b] } else { [b, a] })
}

/// `if a < b { then } else { otherwise }`; a NaN takes `otherwise`.
pub fn if_less(a: impl Into<Value>, b: impl Into<Value>, then: impl Into<Value>, otherwise: impl Into<Value>) -> Value {
    apply(Operation::IfLess, &[a.into(), b.into(), then.into(), otherwise.into()])
}

impl Counter {
    /// 1 at this index of the loop's `count`, and 0 at the others.
    pub fn is(self, index: usize, count: usize) -> Value {
        self.pick(&(0..count).map(|other| f64::from(other == index)).collect::<Vec<_>>())
    }

    /// The entry of a table of constants at this counter.
    pub fn pick(self, table: &[f64]) -> Value {
        match self {
            Self::Fixed(index) => constant(table[index]),
            Self::Loop(_) if table.iter().all(|&entry| entry == table[0]) => constant(table[0]),
            Self::Loop(counter) => {
                let bits = table.iter().map(|entry| entry.to_bits()).collect();
                with(|graph| graph.intern(Node::Table { counter, bits }))
            }
        }
    }
}

impl Value {
    fn number(self) -> Option<f64> {
        with(|graph| match graph.nodes[self.0] {
            Node::Constant { bits } => Some(f64::from_bits(bits)),
            _ => None,
        })
    }

    pub(super) fn is(self, number: f64) -> bool {
        self.number() == Some(number)
    }

    /// The same number, rounded before anything is added to it. Metal's fast-math would reorder the sums.
    pub fn fenced(self) -> Self {
        if target() == Target::Cpu || self.number().is_some() { self } else { apply(Operation::Fence, &[self]) }
    }

    /// The whole numbers in the upper and the lower 16 bits of the nearest f32.
    pub fn halves(self) -> [Self; 2] {
        [Operation::UpperHalf, Operation::LowerHalf].map(|half| apply(half, &[self]))
    }

    /// The inverse, which rounds to the nearest. `upper` must be from 0x80 to 0x7f7f, so that the f32 is an ordinary one.
    pub fn from_halves([upper, lower]: [Self; 2]) -> Self {
        apply(Operation::FromHalves, &[upper, lower])
    }

    pub fn sqrt(self) -> Self {
        apply(Operation::Sqrt, &[self])
    }

    pub fn exp(self) -> Self {
        apply(Operation::Exp, &[self])
    }

    pub fn ln(self) -> Self {
        apply(Operation::Ln, &[self])
    }

    pub fn pow(self, exponent: impl Into<Self>) -> Self {
        (self.ln() * exponent.into()).exp()
    }

    pub fn min(self, other: impl Into<Self>) -> Self {
        apply(Operation::Min, &[self, other.into()])
    }

    pub fn max(self, other: impl Into<Self>) -> Self {
        apply(Operation::Max, &[self, other.into()])
    }

    /// `factor · self`, but zero for a zero factor even where `self` is a stale NaN.
    pub fn kept(self, factor: Self) -> Self {
        if_less(0.0, factor.max(-factor), factor * self, 0.0)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        constant(number)
    }
}

impl Neg for Value {
    type Output = Self;
    fn neg(self) -> Self {
        self.number().map_or_else(|| apply(Operation::Negate, &[self]), |number| constant(-number))
    }
}

impl Add for Value {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        match (self.number(), other.number()) {
            (Some(a), Some(b)) => constant(a + b),
            (Some(0.0), _) => other,
            (_, Some(0.0)) => self,
            _ => apply_commuting(Operation::Add, self, other),
        }
    }
}

impl Sub for Value {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        match (self.number(), other.number()) {
            (Some(a), Some(b)) => constant(a - b),
            (Some(0.0), _) => -other,
            (_, Some(0.0)) => self,
            _ if self == other => constant(0.0),
            _ => apply(Operation::Subtract, &[self, other]),
        }
    }
}

impl Mul for Value {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        match (self.number(), other.number()) {
            (Some(a), Some(b)) => constant(a * b),
            (Some(0.0), _) | (_, Some(1.0)) => self,
            (_, Some(0.0)) | (Some(1.0), _) => other,
            _ => apply_commuting(Operation::Multiply, self, other),
        }
    }
}

impl Div for Value {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        match other.number() {
            Some(number) => self * number.recip(),
            // Quotients by one divisor share its reciprocal.
            None => self * apply(Operation::Divide, &[constant(1.0), other]),
        }
    }
}

macro_rules! with_numbers {
    ($($Trait:ident $method:ident),*) => {$(
        impl $Trait<f64> for Value {
            type Output = Value;
            fn $method(self, other: f64) -> Value {
                self.$method(constant(other))
            }
        }
        impl $Trait<Value> for f64 {
            type Output = Value;
            fn $method(self, other: Value) -> Value {
                constant(self).$method(other)
            }
        }
    )*};
}
with_numbers!(Add add, Sub sub, Mul mul, Div div);

impl std::iter::Sum for Value {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(constant(0.0), Add::add)
    }
}
