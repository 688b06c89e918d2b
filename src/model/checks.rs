//! Checks of single values, with errors that point into the case file, and what the user is told on the way.

use crate::base::error::{Error, Result};
use crate::case::Case;
use crate::case::units::{Dimension, Quantity, unit_size};
use std::cell::RefCell;
use std::ops::RangeInclusive;

pub struct Checker<'a> {
    case: &'a Case,
    /// Takes what the user should be told, as it comes up.
    tell: &'a dyn Fn(String),
    pub warnings: RefCell<Vec<String>>,
}

impl<'a> Checker<'a> {
    pub fn new(case: &'a Case, tell: &'a dyn Fn(String)) -> Self {
        Self { case, tell, warnings: RefCell::default() }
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

    /// A unit that may have a factor in front, as a scan's voxel has.
    pub fn scale<D: Dimension>(&self, path: &str, unit: &str) -> Result<f64> {
        if !unit.trim_start().starts_with(|first: char| first.is_ascii_digit() || first == '.') {
            return self.unit::<D>(path, unit);
        }
        self.positive(
            path,
            Quantity::<D>::from(crate::case::units::parse::<D>(unit).map_err(|cause| self.error(path, cause))?),
        )
    }

    pub fn unit<D: Dimension>(&self, path: &str, unit: &str) -> Result<f64> {
        unit_size::<D>(unit).map_err(|cause| self.error(path, cause))
    }
}
