//! Forward differentiation of recorded values, from which the solid gets its exact tangents.

use super::graph::{Node, Operation, Value, with};
use super::{Matrix, constant, if_less};
use std::collections::HashMap;

/// The derivative along one direction of one matrix. Whatever was not computed from that matrix is held fixed.
pub struct Tangent(HashMap<Value, Value>);

impl Tangent {
    pub fn new(argument: Matrix, direction: Matrix) -> Self {
        Self(argument.entries().into_iter().zip(direction.entries()).collect())
    }

    /// The ordinary derivative with respect to one value.
    pub fn along(argument: Value) -> Self {
        Self(HashMap::from([(argument, constant(1.0))]))
    }

    pub fn of(&mut self, value: Value) -> Value {
        if let Some(&known) = self.0.get(&value) {
            return known;
        }
        let Node::Apply(operation, x) = with(|graph| graph.nodes[value.0].clone()) else { return constant(0.0) };
        let d: Vec<Value> = x.iter().map(|&operand| self.of(operand)).collect();
        let derivative = match operation {
            _ if d.iter().all(|slope| slope.is(0.0)) => constant(0.0),
            Operation::Add => d[0] + d[1],
            Operation::Subtract => d[0] - d[1],
            Operation::Multiply => d[0] * x[1] + x[0] * d[1],
            Operation::Divide => (d[0] - value * d[1]) / x[1],
            Operation::Negate => -d[0],
            Operation::Fence => d[0],
            Operation::Sqrt => 0.5 * d[0] / value,
            Operation::Exp => value * d[0],
            Operation::Ln => d[0] / x[0],
            Operation::Min => if_less(x[0], x[1], d[0], d[1]),
            Operation::Max => if_less(x[0], x[1], d[1], d[0]),
            Operation::IfLess => if_less(x[0], x[1], d[2], d[3]),
            Operation::UpperHalf | Operation::LowerHalf | Operation::FromHalves => panic!("bits have no derivative"),
            Operation::MultiplyAdd | Operation::MultiplySubtract | Operation::NegatedMultiplyAdd => {
                unreachable!("operations are fused only after recording")
            }
        };
        self.0.insert(value, derivative);
        derivative
    }
}
