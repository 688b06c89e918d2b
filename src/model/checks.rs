//! Range checks and formula compilation, with errors that point into the case file.

use crate::case::formula::{Definitions, Formula, Function, VectorFunction};
use crate::case::units::{Dimension, Quantity, unit_size};
use crate::case::{Case, Fields, Triple};
use crate::error::{Error, Result};
use std::cell::RefCell;
use std::ops::RangeInclusive;

/// A case on its way to a model.
pub struct Checker<'a> {
    pub case: &'a Case,
    pub fields: &'a Fields,
    pub definitions: Definitions,
    /// Takes what the user should be told, as it comes up.
    tell: &'a dyn Fn(String),
    pub warnings: RefCell<Vec<String>>,
    /// Of the numbers read from waveform files.
    pub table_checksum: RefCell<crc32fast::Hasher>,
}

pub const SPACE_AND_TIME: &[&str] = &["x", "y", "z", "t"];

impl<'a> Checker<'a> {
    pub fn new(case: &'a Case, tell: &'a dyn Fn(String)) -> Result<Self> {
        let mut definitions = Definitions::default();
        for (name, formula) in case.fields.define.iter() {
            definitions.add(name, formula).map_err(|cause| case.source.error(&format!("define.{name}"), cause))?;
        }
        Ok(Self {
            case,
            fields: &case.fields,
            definitions,
            tell,
            warnings: RefCell::default(),
            table_checksum: RefCell::default(),
        })
    }

    pub fn error(&self, path: &str, cause: impl AsRef<str>) -> Error {
        self.case.source.error(path, cause)
    }

    pub fn require(&self, holds: bool, path: &str, cause: &str) -> Result<()> {
        if holds { Ok(()) } else { Err(self.error(path, cause)) }
    }

    pub fn note(&self, text: String) {
        (self.tell)(text);
    }

    pub fn warn(&self, text: String) {
        self.note(format!("warning: {text}"));
        self.warnings.borrow_mut().push(text);
    }

    pub fn positive<D>(&self, path: &str, quantity: Quantity<D>) -> Result<f64> {
        if quantity.0 >= 1e-30 {
            Ok(quantity.0)
        } else {
            Err(self.error(path, format!("must be positive, not {:?}", quantity.0)))
        }
    }

    pub fn not_negative<D>(&self, path: &str, quantity: Quantity<D>) -> Result<f64> {
        if quantity.0 >= 0.0 {
            Ok(quantity.0)
        } else {
            Err(self.error(path, format!("must not be negative, and is {:?}", quantity.0)))
        }
    }

    pub fn within<T: PartialOrd + std::fmt::Debug>(&self, path: &str, value: T, range: RangeInclusive<T>) -> Result<T> {
        match range.contains(&value) {
            true => Ok(value),
            false => {
                Err(self
                    .error(path, format!("must be between {:?} and {:?}, not {value:?}", range.start(), range.end())))
            }
        }
    }

    pub fn unit<D: Dimension>(&self, path: &str, unit: &str) -> Result<f64> {
        unit_size::<D>(unit).map_err(|cause| self.error(path, cause))
    }

    pub fn function<D>(&self, path: &str, formula: &Formula<D>, variables: &[&str]) -> Result<Function> {
        self.definitions.compile(formula, variables).map_err(|cause| self.error(path, cause))
    }

    pub fn constant<D>(&self, path: &str, formula: &Formula<D>) -> Result<f64> {
        Ok(self.function(path, formula, &[])?.along(0.0))
    }

    pub fn vector<D>(&self, path: &str, (x, y, z): &Triple<D>, variables: &[&str]) -> Result<VectorFunction> {
        let component = |index: usize, formula| self.function(&format!("{path}.{index}"), formula, variables);
        Ok(VectorFunction([component(0, x)?, component(1, y)?, component(2, z)?]))
    }

    pub fn optional_vector<D>(
        &self,
        path: &str,
        triple: &Option<Triple<D>>,
        variables: &[&str],
    ) -> Result<Option<VectorFunction>> {
        triple.as_ref().map(|triple| self.vector(path, triple, variables)).transpose()
    }
}
