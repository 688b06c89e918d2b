//! A case on its way to a model. Each part of the case has its own file with the functions that build it.

use crate::base::error::Result;
use crate::case::formula::{Definitions, Formula, Function, Varying, VectorFunction};
use crate::case::units::finite;
use crate::case::{Case, Fields, Triple};
use crate::mesh::tools::{parallel, surface_field::SurfaceField};
use crate::mesh::{Point, describe};
use crate::model::checks::Checker;
use crate::physics::formula::Instruction;
use std::cell::{Cell, RefCell};
use std::sync::Arc;

pub struct Builder<'a> {
    pub case: &'a Case,
    pub fields: &'a Fields,
    pub check: Checker<'a>,
    pub definitions: Definitions,
    pub arrays: Vec<Arc<SurfaceField>>,
    /// Of the numbers read from files other than the mesh.
    pub table_checksum: RefCell<crc32fast::Hasher>,
    pub unconverged_solves: Cell<usize>,
}

pub const SPACE: &[&str] = &["x", "y", "z"];
pub const SPACE_AND_TIME: &[&str] = &["x", "y", "z", "t"];

impl<'a> Builder<'a> {
    pub fn new(case: &'a Case, tell: &'a dyn Fn(String)) -> Result<Self> {
        let (definitions, arrays, table_checksum, unconverged_solves) = Default::default();
        let (fields, check) = (&case.fields, Checker::new(case, tell));
        let mut builder = Self { case, fields, check, definitions, arrays, table_checksum, unconverged_solves };
        for (name, array) in fields.arrays.iter() {
            let field = Arc::new(builder.surface_field(name, array)?);
            let added = builder.definitions.add_function(name, Function(vec![Instruction::Sample(field.clone())]));
            added.map_err(|cause| builder.check.error(&format!("arrays.{name}"), cause))?;
            builder.arrays.push(field);
        }
        for (name, formula) in fields.define.iter() {
            let added = builder.definitions.add(name, formula);
            added.map_err(|cause| builder.check.error(&format!("define.{name}"), cause))?;
        }
        Ok(builder)
    }

    /// For numbers from a file, which must be the same when a run is resumed.
    pub fn add_to_checksum(&self, numbers: impl IntoIterator<Item = f64>) {
        numbers.into_iter().for_each(|number| self.table_checksum.borrow_mut().update(&number.to_le_bytes()));
    }

    /// Its values at some points, each of which must pass `check`.
    pub fn varying<D>(
        &self,
        path: &str,
        Varying(formula): &Varying<D>,
        points: &[Point],
        check: impl Fn(&str, f64) -> Result<f64>,
    ) -> Result<Vec<f64>> {
        let function = self.function(path, formula, SPACE)?;
        if !SPACE.iter().any(|axis| function.uses(axis)) {
            return Ok(vec![check(path, function.along(0.0))?; points.len()]);
        }
        let values = parallel::map(points, |&point| function.at(point, 0.0));
        let checked = |(value, &point): (f64, &Point)| {
            let value =
                finite(value).map_err(|cause| self.check.error(path, cause)).and_then(|value| check(path, value));
            value.map_err(|error| error.reword(|cause| format!("at {}: {cause}", describe(point))))
        };
        values.into_iter().zip(points).map(checked).collect()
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
