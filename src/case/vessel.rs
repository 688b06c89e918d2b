//! The parts of a `Vessel` in a case file.

use super::formula::Formula;
use super::geometry::Position;
use super::units::{Length, Literal, Number, Quantity};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// A value of an image's voxels, or the name of a segment.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged, try_from = "Literal")]
pub enum Label {
    Number(i64),
    Name(String),
}

impl TryFrom<Literal> for Label {
    type Error = &'static str;

    fn try_from(literal: Literal) -> Result<Self, Self::Error> {
        match literal {
            Literal::Number(number) if number.fract() == 0.0 => Ok(Self::Number(number as i64)),
            Literal::Number(_) => Err("a label is a whole number, or a segment's name"),
            Literal::Text(name) => Ok(Self::Name(name)),
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum EndChange {
    Shorten(Quantity<Length>),
    Drop,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Flap {
    #[serde(default)]
    pub false_lumen: Vec<Label>,
    #[serde(default)]
    pub thickness: Option<Quantity<Length>>,
    #[serde(default)]
    pub tears: Vec<Tear>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tear {
    pub at: Position,
    pub radius: Quantity<Length>,
}

/// The outside of thrombus: its labels in the lumen's image, or a surface in the lumen's unit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Contour {
    Labels(Vec<Label>),
    Surface(PathBuf),
}

/// A layer of the wall. Its thickness is the sum of the three parts.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct VesselLayer {
    pub name: String,
    #[serde(default)]
    pub thickness: Formula<Length>,
    #[serde(default)]
    pub of_radius: Quantity<Number>,
    #[serde(default)]
    pub up_to: Option<Contour>,
    /// Whether `of_radius` takes a sac's own radius, and not its parent vessel's.
    #[serde(default)]
    pub thicker_in_sacs: bool,
}

impl VesselLayer {
    pub fn file(&mut self) -> Option<&mut PathBuf> {
        if let Some(Contour::Surface(path)) = &mut self.up_to { Some(path) } else { None }
    }
}
