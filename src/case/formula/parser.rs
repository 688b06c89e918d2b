//! Compiles formulas, with the precedence of mathematics: `-a^2` is `-(a^2)`.

use super::Formula;
use crate::base::error::suggestion;
use crate::case::units;
use crate::physics::formula::{Binary, Function, Instruction, Unary, VARIABLES};

const UNARY: &[(&str, Unary)] = &[
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("floor", f64::floor),
    ("j0", libm::j0),
    ("j1", libm::j1),
];
const BINARY: &[(&str, Binary)] =
    &[("min", f64::min), ("max", f64::max), ("atan2", f64::atan2), ("mod", f64::rem_euclid)];

struct Operator {
    symbol: char,
    precedence: u8,
    apply: Binary,
}

const POWER: u8 = 4;
const OPERATORS: &[Operator] = &[
    Operator { symbol: '<', precedence: 1, apply: |a, b| f64::from(a < b) },
    Operator { symbol: '>', precedence: 1, apply: |a, b| f64::from(a > b) },
    Operator { symbol: '+', precedence: 2, apply: |a, b| a + b },
    Operator { symbol: '-', precedence: 2, apply: |a, b| a - b },
    Operator { symbol: '*', precedence: 3, apply: |a, b| a * b },
    Operator { symbol: '/', precedence: 3, apply: |a, b| a / b },
    Operator { symbol: '^', precedence: POWER, apply: f64::powf },
];

/// Limits on a formula, its definitions written out.
const MOST_INSTRUCTIONS: usize = 20_000;
const MOST_NESTING: usize = 100;

/// The names of a case's `define`.
#[derive(Default)]
pub struct Definitions(Vec<(String, Function)>);

struct Parser<'a> {
    rest: &'a str,
    definitions: &'a Definitions,
    output: Function,
}

impl Parser<'_> {
    fn take(&mut self, symbol: char) -> bool {
        self.rest.trim_start().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn unexpected(&self, wanted: &str) -> String {
        match self.rest.trim() {
            "" => format!("the formula ends where {wanted} should be"),
            rest => format!("expected {wanted} at `{}`", rest.chars().take(20).collect::<String>()),
        }
    }

    fn expect(&mut self, symbol: char) -> Result<(), String> {
        if self.take(symbol) { Ok(()) } else { Err(self.unexpected(&format!("`{symbol}`"))) }
    }

    fn call(&mut self, arguments: usize, instruction: Instruction, depth: usize) -> Result<(), String> {
        for argument in 0..arguments {
            self.expect(if argument == 0 { '(' } else { ',' })?;
            self.expression(0, depth + 1)?;
        }
        self.output.push(instruction);
        self.expect(')')
    }

    fn name(&mut self, name: &str, depth: usize) -> Result<(), String> {
        if let Some((_, function)) = self.definitions.0.iter().find(|definition| definition.0 == name) {
            self.output.0.extend_from_slice(&function.0);
        } else if let Some(index) = VARIABLES.iter().position(|&variable| variable == name) {
            self.output.push(Instruction::Variable(index));
        } else if name == "pi" {
            self.output.push(Instruction::Push(std::f64::consts::PI));
        } else if let Some(&(_, apply)) = UNARY.iter().find(|function| function.0 == name) {
            self.call(1, Instruction::Unary(apply), depth)?;
        } else if let Some(&(_, apply)) = BINARY.iter().find(|function| function.0 == name) {
            self.call(2, Instruction::Binary(apply), depth)?;
        } else {
            return Err(format!(
                "unknown name `{name}` in the formula; {}",
                suggestion(name, &self.definitions.names())
            ));
        }
        Ok(())
    }

    fn operand(&mut self, depth: usize) -> Result<(), String> {
        self.rest = self.rest.trim_start();
        if self.take('-') {
            self.expression(POWER, depth + 1)?;
            self.output.push(Instruction::Unary(|a| -a));
        } else if self.take('(') {
            self.expression(0, depth + 1)?;
            self.expect(')')?;
        } else if let Some((number, rest)) = units::leading_number(self.rest) {
            self.output.push(Instruction::Push(number));
            self.rest = rest;
        } else {
            let (name, rest) =
                self.rest.split_at(self.rest.find(|letter| !is_name_letter(letter)).unwrap_or(self.rest.len()));
            if name.is_empty() {
                return Err(self.unexpected("a number or a name"));
            }
            self.rest = rest;
            self.name(name, depth)?;
        }
        Ok(())
    }

    fn expression(&mut self, least_precedence: u8, depth: usize) -> Result<(), String> {
        if depth > MOST_NESTING || self.output.0.len() > MOST_INSTRUCTIONS {
            return Err(format!(
                "a formula may have {MOST_INSTRUCTIONS} terms and {MOST_NESTING} levels of nesting at most"
            ));
        }
        self.operand(depth)?;
        while let Some(operator) =
            OPERATORS.iter().find(|operator| operator.precedence >= least_precedence && self.take(operator.symbol))
        {
            self.expression(POWER.min(operator.precedence + 1), depth + 1)?;
            self.output.push(Instruction::Binary(operator.apply));
        }
        Ok(())
    }
}

fn is_name_letter(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

impl Definitions {
    fn names(&self) -> Vec<&str> {
        let functions = UNARY.iter().map(|function| function.0).chain(BINARY.iter().map(|function| function.0));
        self.0.iter().map(|definition| definition.0.as_str()).chain(functions).chain(VARIABLES).chain(["pi"]).collect()
    }

    /// A definition may use those before it.
    pub fn add<D>(&mut self, name: &str, formula: &Formula<D>) -> Result<(), String> {
        self.add_function(name, self.compile(formula, &VARIABLES)?)
    }

    pub fn add_function(&mut self, name: &str, function: Function) -> Result<(), String> {
        if self.names().contains(&name) || !name.starts_with(char::is_alphabetic) || !name.chars().all(is_name_letter) {
            return Err(format!("`{name}` is taken or is no valid name; use a letter, then letters, digits or `_`"));
        }
        self.0.push((name.into(), function));
        Ok(())
    }

    pub fn get(&self, name: &str) -> Option<&Function> {
        self.0.iter().find(|definition| definition.0 == name).map(|definition| &definition.1)
    }

    /// `allowed` lists the variables that have a meaning where the formula stands.
    pub fn compile<D>(&self, formula: &Formula<D>, allowed: &[&str]) -> Result<Function, String> {
        let text = match formula {
            Formula::Constant(number, _) => return Ok(Function(vec![Instruction::Push(*number)])),
            Formula::Text(text) => text,
        };
        let mut parser = Parser { rest: text, definitions: self, output: Function(Vec::new()) };
        parser.expression(0, 0)?;
        if !parser.rest.trim().is_empty() {
            return Err(parser.unexpected("an operator"));
        }
        if let [Instruction::Push(number)] = parser.output.0[..] {
            units::finite(number)?;
        }
        match VARIABLES.iter().find(|variable| !allowed.contains(variable) && parser.output.uses(variable)) {
            Some(variable) if allowed.is_empty() => {
                Err(format!("this must be a constant, but it depends on `{variable}`"))
            }
            Some(variable) => {
                Err(format!("`{variable}` has no meaning here; the formula may depend on {}", allowed.join(", ")))
            }
            None => Ok(parser.output),
        }
    }
}
