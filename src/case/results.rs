//! What a case asks to be measured: its `sections`, `drops`, `zones` and `dyes`.

use super::conditions::Level;
use super::formula::Formula;
use super::geometry::{Label, Position};
use super::units::{Length, Number, Quantity};
use serde::{Deserialize, Serialize};

/// A plane across the lumen: through a point, or at a distance along a branch.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Section {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<Position>,
    /// The direction in which flow counts as positive; by default the centreline's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub normal: Option<(Quantity<Number>, Quantity<Number>, Quantity<Number>)>,
    /// A branch's number, or the name of the end that the way from the inlet leads to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branch: Option<Label>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distance: Option<Quantity<Length>>,
}

/// Between two boundaries or sections.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Drop {
    pub from: String,
    pub to: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Zone {
    Sac {
        at: Position,
    },
    Stretch {
        branch: Label,
        from: Quantity<Length>,
        to: Quantity<Length>,
    },
    Ball {
        at: Position,
        radius: Quantity<Length>,
    },
    /// Where the value is above 0.
    Formula {
        value: Formula<Number>,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Dye {
    Inlet {
        at: String,
        /// From 0 to 1; by default 1.
        #[serde(default)]
        strength: Option<Level<Number>>,
    },
    Zone(String),
}
