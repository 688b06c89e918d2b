//! State that an attempted step changes, and that must be as before if the step is not accepted.

use super::archive::Archive;
use crate::backend::Vector;
use crate::base::error::Result;

pub struct Revocable {
    now: Vector,
    /// What `now` was at the last commit, if `is_changed`.
    accepted: Vector,
    is_changed: bool,
}

impl Revocable {
    pub fn new(value: Vector) -> Self {
        Self { accepted: value.duplicate(), now: value, is_changed: false }
    }

    pub fn get(&self) -> &Vector {
        &self.now
    }

    pub fn edit(&mut self) -> &mut Vector {
        if !std::mem::replace(&mut self.is_changed, true) {
            self.accepted.copy_from(&self.now);
        }
        &mut self.now
    }

    pub fn commit(&mut self) {
        self.is_changed = false;
    }

    /// Returns whether there was anything to undo.
    pub fn recall(&mut self) -> bool {
        if self.is_changed {
            self.now.copy_from(&self.accepted);
        }
        std::mem::take(&mut self.is_changed)
    }

    /// It stays as it is if an older archive lacks it.
    pub fn archive(&mut self, name: &str, archive: &mut Archive) -> Result<()> {
        self.recall();
        archive.later_vector(name, &mut self.now)
    }
}
