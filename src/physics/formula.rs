//! A compiled formula, and its evaluation.

use crate::mesh::Point;
use crate::mesh::tools::surface_field::SurfaceField;
use std::sync::Arc;

pub type Unary = fn(f64) -> f64;
pub type Binary = fn(f64, f64) -> f64;

/// One step of a stack machine.
#[derive(Clone, Debug)]
pub enum Instruction {
    Push(f64),
    Variable(usize),
    Sample(Arc<SurfaceField>),
    Unary(Unary),
    Binary(Binary),
}

pub const VARIABLES: [&str; 5] = ["x", "y", "z", "t", "s"];

/// A formula that is ready to evaluate.
#[derive(Clone, Debug)]
pub struct Function(pub Vec<Instruction>);

impl Function {
    fn evaluate(&self, variables: [f64; 5]) -> f64 {
        let mut stack: Vec<f64> = Vec::with_capacity(8);
        for instruction in &self.0 {
            let mut pop = || stack.pop().unwrap_or(f64::NAN);
            let value = match *instruction {
                Instruction::Push(number) => number,
                Instruction::Variable(index) => variables[index],
                Instruction::Sample(ref field) => field.at(Point::from_column_slice(&variables[..3])),
                Instruction::Unary(apply) => apply(pop()),
                Instruction::Binary(apply) => {
                    let right = pop();
                    apply(pop(), right)
                }
            };
            stack.push(value);
        }
        stack[0]
    }

    pub fn at(&self, point: Point, time: f64) -> f64 {
        self.evaluate([point.x, point.y, point.z, time, 0.0])
    }

    pub fn along(&self, share: f64) -> f64 {
        self.evaluate([0.0, 0.0, 0.0, 0.0, share])
    }

    pub fn uses(&self, variable: &str) -> bool {
        self.0.iter().any(|instruction| match instruction {
            Instruction::Variable(index) => VARIABLES[*index] == variable,
            Instruction::Sample(_) => VARIABLES[..3].contains(&variable),
            _ => false,
        })
    }

    /// Adds an instruction, and works out at once what is constant.
    pub fn push(&mut self, instruction: Instruction) {
        let (operands, folded) = match (self.0.as_slice(), &instruction) {
            ([.., Instruction::Push(a)], Instruction::Unary(apply)) => (1, Instruction::Push(apply(*a))),
            ([.., Instruction::Push(a), Instruction::Push(b)], Instruction::Binary(apply)) => {
                (2, Instruction::Push(apply(*a, *b)))
            }
            _ => (0, instruction),
        };
        self.0.truncate(self.0.len() - operands);
        self.0.push(folded);
    }
}

/// Three functions that make a vector.
#[derive(Clone, Debug)]
pub struct VectorFunction(pub [Function; 3]);

impl VectorFunction {
    pub fn at(&self, point: Point, time: f64) -> Point {
        Point::from_fn(|axis, _| self.0[axis].at(point, time))
    }

    /// The values at several points, or else the first point at which there is none.
    pub fn at_each(&self, points: impl IntoIterator<Item = Point>, time: f64) -> Result<Vec<Point>, Point> {
        points
            .into_iter()
            .map(|point| Some(self.at(point, time)).filter(|value| value.sum().is_finite()).ok_or(point))
            .collect()
    }

    pub fn uses(&self, variable: &str) -> bool {
        self.0.iter().any(|function| function.uses(variable))
    }
}
