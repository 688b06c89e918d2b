//! Formulas in x, y, z, t and s, as a case file holds them.

mod parser;

pub use crate::physics::formula::{Function, VectorFunction};
pub use parser::Definitions;

use super::units::{self, Dimension, Literal};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::marker::PhantomData;

/// A quantity, or a formula that gives one in SI.
#[derive(Clone, Debug)]
pub enum Formula<D> {
    Constant(f64, PhantomData<D>),
    Text(String),
}

impl<D> Default for Formula<D> {
    fn default() -> Self {
        Self::Constant(0.0, PhantomData)
    }
}

impl<'de, D: Dimension> Deserialize<'de> for Formula<D> {
    fn deserialize<De: Deserializer<'de>>(deserializer: De) -> Result<Self, De::Error> {
        // A formula never has a name straight after its first number.
        let has_unit = |text: &str| {
            units::leading_number(text.trim())
                .is_some_and(|(_, rest)| rest.starts_with(|c: char| c.is_alphabetic() || c == '°'))
        };
        match Literal::deserialize(deserializer)? {
            Literal::Number(number) => Ok(Self::Constant(number, PhantomData)),
            Literal::Text(text) if has_unit(&text) => {
                Ok(Self::Constant(units::parse::<D>(&text).map_err(serde::de::Error::custom)?, PhantomData))
            }
            Literal::Text(text) => Ok(Self::Text(text)),
        }
    }
}

impl<D> Serialize for Formula<D> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Constant(number, _) => serializer.serialize_f64(*number),
            Self::Text(text) => serializer.serialize_str(text),
        }
    }
}

/// A quantity that may also be a formula in x, y and z. Whatever reads as a quantity is one.
#[derive(Clone, Debug, Default, Serialize)]
#[serde(transparent, bound = "")]
pub struct Varying<D>(pub Formula<D>);

impl<'de, D: Dimension> Deserialize<'de> for Varying<D> {
    fn deserialize<De: Deserializer<'de>>(deserializer: De) -> Result<Self, De::Error> {
        Ok(Self(match Formula::deserialize(deserializer)? {
            Formula::Text(text) => {
                units::parse::<D>(&text).map_or(Formula::Text(text), |number| Formula::Constant(number, PhantomData))
            }
            constant => constant,
        }))
    }
}
