//! A case on its way to a model. Each part of the case has its own file with the functions that build it.

use super::checks::Checker;
use crate::base::error::Result;
use crate::case::formula::{Definitions, Formula, Function, VectorFunction};
use crate::case::{Case, Fields, Triple};
use std::cell::{Cell, RefCell};

pub struct Builder<'a> {
    pub case: &'a Case,
    pub fields: &'a Fields,
    pub check: Checker<'a>,
    pub definitions: Definitions,
    /// Of the numbers read from waveform files.
    pub table_checksum: RefCell<crc32fast::Hasher>,
    pub unconverged_solves: Cell<usize>,
}

pub const SPACE_AND_TIME: &[&str] = &["x", "y", "z", "t"];

impl<'a> Builder<'a> {
    pub fn new(case: &'a Case, tell: &'a dyn Fn(String)) -> Result<Self> {
        let (check, mut definitions) = (Checker::new(case, tell), Definitions::default());
        for (name, formula) in case.fields.define.iter() {
            definitions.add(name, formula).map_err(|cause| check.error(&format!("define.{name}"), cause))?;
        }
        let (table_checksum, unconverged_solves) = Default::default();
        Ok(Self { case, fields: &case.fields, check, definitions, table_checksum, unconverged_solves })
    }

    /// Counts and warns of solves on the host that stopped short of their tolerance.
    pub fn note_unconverged(&self, count: usize, sought: &str) {
        if count > 0 {
            self.unconverged_solves.update(|total| total + count);
            self.check.warn(format!("the solve for {sought} did not converge; look at the result"));
        }
    }

    pub fn function<D>(&self, path: &str, formula: &Formula<D>, variables: &[&str]) -> Result<Function> {
        self.definitions.compile(formula, variables).map_err(|cause| self.check.error(path, cause))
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
