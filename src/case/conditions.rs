//! The `boundaries` of a case file, and the signals that drive them.

use super::Triple;
use super::formula::{Formula, Varying};
use super::units::{
    Capacitance, Damping, Dimension, Flow, Length, Number, Quantity, Resistance, Speed, Stiffness, Stress, Time,
};
use crate::input::table::{Column, Decimal};
pub use crate::physics::settings::Profile;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Condition {
    /// On a solid it follows the deformed face, unless the material is `Linear`.
    Pressure {
        value: Signal<Stress>,
        #[serde(default = "backflow")]
        backflow: Quantity<Number>,
        #[serde(default)]
        normal_flow: bool,
        #[serde(default)]
        ramp: Option<Quantity<Time>>,
    },
    Inflow {
        #[serde(default)]
        flow: Option<Signal<Flow>>,
        #[serde(default)]
        mean_velocity: Option<Signal<Speed>>,
        #[serde(default)]
        profile: Profile,
        #[serde(default)]
        ramp: Option<Quantity<Time>>,
    },
    Windkessel {
        proximal: Quantity<Resistance>,
        capacitance: Quantity<Capacitance>,
        distal: Quantity<Resistance>,
        #[serde(default)]
        distal_pressure: Quantity<Stress>,
        #[serde(default = "backflow")]
        backflow: Quantity<Number>,
        #[serde(default)]
        normal_flow: bool,
    },
    /// Finds its constants from the pressures that the vessel is to have, and its share of the flow.
    TunedWindkessel {
        systolic: Quantity<Stress>,
        diastolic: Quantity<Stress>,
        /// By default what the other shares leave is divided by Murray's law.
        #[serde(default)]
        share: Option<Quantity<Number>>,
        /// Of the whole resistance.
        #[serde(default = "proximal_share")]
        proximal_share: Quantity<Number>,
        #[serde(default = "backflow")]
        backflow: Quantity<Number>,
        #[serde(default)]
        normal_flow: bool,
    },
    /// A Windkessel from SimVascular's `rcrt.dat`.
    Rcrt {
        file: PathBuf,
        /// The model's unit of length; the others are the gram and the second.
        unit: String,
        /// The outlets in the file's order.
        #[serde(default)]
        order: Vec<String>,
        #[serde(default = "backflow")]
        backflow: Quantity<Number>,
        #[serde(default)]
        normal_flow: bool,
    },
    Resistance {
        resistance: Quantity<Resistance>,
        #[serde(default)]
        distal_pressure: Quantity<Stress>,
        #[serde(default = "backflow")]
        backflow: Quantity<Number>,
        #[serde(default)]
        normal_flow: bool,
    },
    NoSlip,
    Velocity {
        value: Triple<Speed>,
    },
    Traction {
        value: Triple<Stress>,
    },
    Symmetry,
    Clamped,
    Free,
    Displacement {
        value: Triple<Length>,
    },
    Support {
        stiffness: Varying<Stiffness>,
        #[serde(default)]
        damping: Varying<Damping>,
        #[serde(default)]
        pressure: Varying<Stress>,
    },
}

impl Condition {
    /// The file that it reads.
    pub fn file(&mut self) -> Option<&mut PathBuf> {
        match self {
            Self::Pressure { value: Signal::Table { file, .. }, .. }
            | Self::Inflow { flow: Some(Signal::Table { file, .. }), .. }
            | Self::Inflow { mean_velocity: Some(Signal::Table { file, .. }), .. } => file.as_mut(),
            Self::Rcrt { file, .. } => Some(file),
            _ => None,
        }
    }
}

fn proximal_share() -> Quantity<Number> {
    0.06.into()
}

fn backflow() -> Quantity<Number> {
    0.5.into()
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum PulseShape {
    #[default]
    Smooth,
    Square,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Sign {
    /// An inflow with a negative mean is reversed.
    #[default]
    Auto,
    AsGiven,
    Reversed,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, bound = "D: Dimension")]
pub enum Signal<D> {
    Constant(Quantity<D>),
    Pulse {
        peak: Quantity<D>,
        duration: Quantity<Time>,
        #[serde(default)]
        shape: PulseShape,
    },
    Table {
        #[serde(default)]
        file: Option<PathBuf>,
        #[serde(default)]
        points: Vec<(Quantity<Number>, Quantity<Number>)>,
        unit: String,
        #[serde(default)]
        time_unit: Option<String>,
        #[serde(default)]
        columns: Option<(Column, Column)>,
        #[serde(default)]
        decimal: Option<Decimal>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        sheet: Option<String>,
        #[serde(default)]
        period: Option<Quantity<Time>>,
        #[serde(default)]
        sign: Sign,
    },
    Fourier {
        period: Quantity<Time>,
        #[serde(default = "zero")]
        mean: Quantity<D>,
        #[serde(default)]
        cosines: Vec<Quantity<D>>,
        #[serde(default)]
        sines: Vec<Quantity<D>>,
    },
    Formula {
        value: Formula<D>,
        #[serde(default)]
        period: Option<Quantity<Time>>,
    },
}

fn zero<D>() -> Quantity<D> {
    0.0.into()
}
