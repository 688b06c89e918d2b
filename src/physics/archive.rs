//! A simulation's state as named values. One function per subproblem both saves and restores it.

use crate::algebra::Recycler;
use crate::backend::{Numbers, Tiling, Vector};
use crate::base::error::{Error, Result};
use crate::physics::time::History;
use serde::{Serialize, de::DeserializeOwned};
use std::collections::BTreeMap;
use std::sync::LazyLock;

#[derive(Default)]
pub struct Archive {
    /// Whether values go from here to the simulation.
    pub restoring: bool,
    pub values: BTreeMap<String, serde_json::Value>,
    pub arrays: BTreeMap<String, Array>,
}

/// Independent of the back end's layout and precision. The thread that first looks into it converts it.
pub type Array = LazyLock<Floats, Box<dyn FnOnce() -> Floats + Send>>;

/// Little-endian floats, kept as narrow as their values allow, since a large state is held while it is written.
#[derive(Debug, PartialEq)]
pub struct Floats {
    /// 4 where f32 holds the values exactly, else 8.
    pub width: usize,
    pub bytes: Vec<u8>,
}

impl Floats {
    pub fn ready(self) -> Array {
        Array::new(Box::new(|| self))
    }

    fn new(values: &[f64]) -> Self {
        if values.iter().all(|&value| f64::from(value as f32) == value) {
            Self { width: 4, bytes: values.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect() }
        } else {
            Self { width: 8, bytes: values.iter().flat_map(|value| value.to_le_bytes()).collect() }
        }
    }

    pub fn count(&self) -> usize {
        self.bytes.len() / self.width
    }

    fn copy_to(&self, values: &mut [f64]) {
        match self.width {
            4 => values
                .iter_mut()
                .zip(self.bytes.as_chunks().0)
                .for_each(|(value, &word)| *value = f32::from_le_bytes(word).into()),
            _ => values
                .iter_mut()
                .zip(self.bytes.as_chunks().0)
                .for_each(|(value, &word)| *value = f64::from_le_bytes(word)),
        }
    }
}

fn mismatch(name: &str) -> Error {
    Error::input(format!("the checkpoint's `{name}` is missing or does not fit this case"))
}

impl Archive {
    pub fn value<T: Serialize + DeserializeOwned>(&mut self, name: &str, value: &mut T) -> Result<()> {
        if self.restoring {
            *value =
                self.values.get(name).and_then(|stored| T::deserialize(stored).ok()).ok_or_else(|| mismatch(name))?;
        } else {
            self.values
                .insert(name.into(), serde_json::to_value(&*value).map_err(|cause| Error::system(cause.to_string()))?);
        }
        Ok(())
    }

    /// Whether an entry is to be restored and is absent, as those that a later format added are from an earlier one.
    pub fn lacks(&self, name: &str) -> bool {
        self.restoring && !self.values.contains_key(name) && !self.arrays.contains_key(name)
    }

    /// A value that stays as it is if the archive lacks it.
    pub fn later_value<T: Serialize + DeserializeOwned>(&mut self, name: &str, value: &mut T) -> Result<()> {
        if self.lacks(name) { Ok(()) } else { self.value(name, value) }
    }

    /// Restores only into an array of the stored length.
    pub fn array(&mut self, name: &str, array: &mut [f64]) -> Result<()> {
        if self.restoring {
            let stored = self.arrays.get(name).filter(|stored| stored.count() == array.len());
            stored.ok_or_else(|| mismatch(name))?.copy_to(array);
        } else {
            let values = array.to_vec();
            self.keep(name, || values);
        }
        Ok(())
    }

    fn keep(&mut self, name: &str, values: impl FnOnce() -> Vec<f64> + Send + 'static) {
        self.arrays.insert(name.into(), Array::new(Box::new(|| Floats::new(&values()))));
    }

    pub fn vector(&mut self, name: &str, vector: &mut Vector) -> Result<()> {
        if self.restoring {
            let mut values = vec![0.0; vector.len()];
            self.array(name, &mut values).map(|()| vector.write(&values))
        } else {
            vector.request().wait_raw().map(|numbers| self.keep(name, || numbers.widened()))
        }
    }

    /// A vector that stays as it is if the archive lacks it.
    pub fn later_vector(&mut self, name: &str, vector: &mut Vector) -> Result<()> {
        if self.lacks(name) { Ok(()) } else { self.vector(name, vector) }
    }

    /// They only start a solve, so a checkpoint may hold any number of them.
    pub fn recycled(&mut self, name: &str, recycler: &mut Recycler) -> Result<()> {
        if self.restoring {
            recycler.forget_products();
        }
        let mut solutions = recycler.solutions.iter_mut().enumerate();
        solutions.try_for_each(|(age, vector)| self.later_vector(&format!("{name}.{age}"), vector))
    }

    /// Tables that each hold the listed items, stored as one array `[item][width]`.
    pub fn tables<'a>(
        &mut self,
        name: &str,
        tables: impl Iterator<Item = (&'a mut Vector, &'a [usize])>,
        items: usize,
        width: usize,
    ) -> Result<()> {
        // Each number's place in a table, and in the array.
        fn places(tiling: Tiling, listed: &[usize], width: usize) -> impl Iterator<Item = (usize, usize)> {
            let of_item = move |(place, item): (usize, &usize)| {
                let first = item * width;
                (0..width).map(move |slot| (tiling.index(width, place, slot), first + slot))
            };
            listed.iter().enumerate().flat_map(of_item)
        }
        let mut stored = vec![0.0; items * width];
        if self.restoring {
            self.array(name, &mut stored)?;
            for (table, listed) in tables {
                let mut values = table.read()?;
                places(table.device().tiling(), listed, width).for_each(|(live, kept)| values[live] = stored[kept]);
                table.write(&values);
            }
            return Ok(());
        }
        let fetch = |(table, listed): (&mut Vector, &[usize])| {
            Ok((table.request().wait_raw()?, table.device().tiling(), listed.to_vec()))
        };
        let parts: Vec<(Numbers, Tiling, Vec<usize>)> = tables.map(fetch).collect::<Result<_>>()?;
        self.keep(name, move || {
            for (numbers, tiling, listed) in parts {
                places(tiling, &listed, width).for_each(|(live, kept)| stored[kept] = numbers.get(live));
            }
            stored
        });
        Ok(())
    }

    /// A table of all items, which stays as it is if the archive lacks it.
    pub fn later_table(&mut self, name: &str, table: &mut Vector, items: usize, width: usize) -> Result<()> {
        let all: Vec<usize> = (0..items).collect();
        if self.lacks(name) { Ok(()) } else { self.tables(name, [(table, &all[..])].into_iter(), items, width) }
    }

    pub fn history(&mut self, name: &str, history: &mut History) -> Result<()> {
        history.0.iter_mut().enumerate().try_for_each(|(age, vector)| self.vector(&format!("{name}.{age}"), vector))
    }
}
