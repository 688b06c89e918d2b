//! A value that may be a quantity, a formula in t, or any signal.

use super::conditions::Signal;
use super::formula::{Formula, Varying};
use super::units::Dimension;
use serde::Serialize;
use serde::de::{Deserialize, Deserializer, Error};
use std::path::PathBuf;

#[derive(Clone, Debug, Serialize)]
#[serde(untagged, bound = "D: Dimension")]
pub enum Level<D> {
    Plain(Formula<D>),
    Signal(Signal<D>),
}

impl<D> Default for Level<D> {
    fn default() -> Self {
        Self::Plain(Formula::default())
    }
}

impl<D> Level<D> {
    pub fn file(&mut self) -> Option<&mut PathBuf> {
        if let Self::Signal(signal) = self { signal.file() } else { None }
    }
}

/// By its text, since an untagged enum would lose RON's names and the cause of an error.
impl<'de, D: Dimension> Deserialize<'de> for Level<D> {
    fn deserialize<De: Deserializer<'de>>(deserializer: De) -> Result<Self, De::Error> {
        let raw = Box::<ron::value::RawValue>::deserialize(deserializer)?;
        let (text, options) = (raw.trim().get_ron(), super::source::options());
        let level = match text.starts_with(|first: char| first.is_uppercase()) {
            true => options.from_str(text).map(Self::Signal),
            false => options.from_str(text).map(|Varying(formula)| Self::Plain(formula)),
        };
        level.map_err(|error| De::Error::custom(error.code))
    }
}
