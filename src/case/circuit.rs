//! The `circuit` of a case file.

use super::Named;
use super::conditions::{Level, Signal};
use super::units::{
    Capacitance, Elastance, Flow, Inductance, Loss, Number, Quantity, Resistance, Stress, Time, Volume,
};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Circuit {
    /// One of svZeroDSolver's.
    pub file: Option<PathBuf>,
    /// The file's unit of length; the others are the gram and the second, unless `pressure_unit` says otherwise.
    pub unit: Option<String>,
    pub pressure_unit: Option<String>,
    /// The file's blocks whose place the vessel takes.
    pub without: Vec<String>,
    /// Each names its nodes. A node of several blocks is a junction.
    pub blocks: Named<Block>,
    /// At the start, by the names of nodes or by patterns.
    pub pressures: Named<Quantity<Stress>>,
}

impl Circuit {
    pub fn files(&mut self) -> Vec<&mut PathBuf> {
        let of_blocks = self.blocks.values_mut().filter_map(|block| match block {
            Block::Coronary { myocardial_pressure: value, .. } | Block::Pressure { value, .. } => value.file(),
            Block::Flow { value, .. } => value.file(),
            Block::Chamber { activation: Activation::Given(signal), .. } => signal.file(),
            _ => None,
        });
        of_blocks.chain(&mut self.file).collect()
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Block {
    Vessel {
        from: String,
        to: String,
        #[serde(default)]
        resistance: Quantity<Resistance>,
        #[serde(default)]
        capacitance: Quantity<Capacitance>,
        #[serde(default)]
        inductance: Quantity<Inductance>,
        /// S in the drop S Q |Q|.
        #[serde(default)]
        stenosis: Quantity<Loss>,
    },
    Windkessel {
        from: String,
        to: String,
        proximal: Quantity<Resistance>,
        capacitance: Quantity<Capacitance>,
        distal: Quantity<Resistance>,
    },
    Coronary {
        from: String,
        to: String,
        arterial: Quantity<Resistance>,
        microvascular: Quantity<Resistance>,
        venous: Quantity<Resistance>,
        arterial_capacitance: Quantity<Capacitance>,
        myocardial_capacitance: Quantity<Capacitance>,
        #[serde(default)]
        myocardial_pressure: Level<Stress>,
        /// A node, and the factor by which its pressure gives the myocardial one.
        #[serde(default)]
        squeezed_by: Option<(String, Quantity<Number>)>,
    },
    Valve {
        from: String,
        to: String,
        open: Quantity<Resistance>,
        /// Without it nothing flows back.
        #[serde(default)]
        shut: Option<Quantity<Resistance>>,
        #[serde(default)]
        inductance: Quantity<Inductance>,
    },
    Chamber {
        at: String,
        least_elastance: Quantity<Elastance>,
        greatest_elastance: Quantity<Elastance>,
        #[serde(default)]
        rest_volume: Quantity<Volume>,
        /// At the start.
        volume: Quantity<Volume>,
        activation: Activation,
    },
    Pressure {
        at: String,
        value: Level<Stress>,
    },
    /// Into the node.
    Flow {
        at: String,
        value: Level<Flow>,
    },
}

/// From 0, when a chamber is relaxed, to 1.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Activation {
    Ventricle {
        period: Quantity<Time>,
    },
    /// Contracts just before a `Ventricle`.
    Atrium {
        period: Quantity<Time>,
    },
    Given(Signal<Number>),
}
