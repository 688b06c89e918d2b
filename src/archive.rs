//! A simulation's state as named values. One function per subproblem both saves and restores it.

use crate::backend::Vector;
use crate::error::{Error, Result};
use crate::time::History;
use serde::{Serialize, de::DeserializeOwned};
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Archive {
    /// Whether values go from here to the simulation.
    pub restoring: bool,
    pub values: BTreeMap<String, serde_json::Value>,
    /// Independent of the back end's layout and precision.
    pub arrays: BTreeMap<String, Vec<f64>>,
}

fn mismatch(name: &str) -> Error {
    Error::input(format!("the checkpoint's `{name}` is missing or does not fit this case"))
}

impl Archive {
    pub fn value<T: Serialize + DeserializeOwned>(&mut self, name: &str, value: &mut T) -> Result<()> {
        if self.restoring {
            *value = self.values.get(name).and_then(|stored| T::deserialize(stored).ok()).ok_or_else(|| mismatch(name))?;
        } else {
            self.values.insert(name.into(), serde_json::to_value(&*value).map_err(|cause| Error::system(cause.to_string()))?);
        }
        Ok(())
    }

    /// Restores only into an array of the stored length.
    pub fn array(&mut self, name: &str, array: &mut [f64]) -> Result<()> {
        if self.restoring {
            array.copy_from_slice(self.arrays.get(name).filter(|stored| stored.len() == array.len()).ok_or_else(|| mismatch(name))?);
        } else {
            self.arrays.insert(name.into(), array.to_vec());
        }
        Ok(())
    }

    pub fn vector(&mut self, name: &str, vector: &Vector) -> Result<()> {
        self.rearranged(name, vector, &mut (0..vector.len()))
    }

    /// Stored as `[item][width]`.
    pub fn table(&mut self, name: &str, table: &Vector, items: usize, width: usize) -> Result<()> {
        self.rearranged(name, table, &mut (0..items * width).map(|n| table.device().table_index(width, n / width, n % width)))
    }

    fn rearranged(&mut self, name: &str, vector: &Vector, order: &mut (impl Iterator<Item = usize> + Clone)) -> Result<()> {
        let mut values = vector.read()?;
        let mut stored: Vec<f64> = order.clone().map(|index| values[index]).collect();
        self.array(name, &mut stored)?;
        if self.restoring {
            order.zip(stored).for_each(|(index, value)| values[index] = value);
            vector.write(&values);
        }
        Ok(())
    }

    pub fn history(&mut self, name: &str, history: &History) -> Result<()> {
        history.0.iter().enumerate().try_for_each(|(age, vector)| self.vector(&format!("{name}.{age}"), vector))
    }
}
