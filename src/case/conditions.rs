//! The `boundaries` of a case file, and the signals that drive them.

use super::Triple;
use super::formula::{Formula, Varying};
pub use super::level::Level;
use super::units::{
    Angle, Capacitance, Damping, Dimension, Flow, Length, Number, Quantity, Resistance, Speed, Stiffness, Stress, Time,
};
use crate::input::waveforms::table::{Column, Decimal};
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
        #[serde(default, skip_serializing_if = "Option::is_none")]
        measured: Option<Measured>,
        #[serde(default)]
        ramp: Option<Quantity<Time>>,
    },
    Windkessel {
        proximal: Quantity<Resistance>,
        capacitance: Quantity<Capacitance>,
        distal: Quantity<Resistance>,
        #[serde(default)]
        distal_pressure: Level<Stress>,
        #[serde(default = "backflow")]
        backflow: Quantity<Number>,
        #[serde(default)]
        normal_flow: bool,
    },
    /// Finds its constants from the pressures that the vessel is to have, and its share of the flow.
    TunedWindkessel {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        systolic: Option<Quantity<Stress>>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        diastolic: Option<Quantity<Stress>>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        mean: Option<Quantity<Stress>>,
        /// The end or section that is to have them; by default the widest inlet.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        at: Option<String>,
        /// Means: its own, and beside a given pressure that through all tuned Windkessels.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        flow: Option<Quantity<Flow>>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        total_flow: Option<Quantity<Flow>>,
        /// By default what the other shares leave is divided by Murray's law.
        #[serde(default)]
        share: Option<Quantity<Number>>,
        /// The power of the radius in that law; by default 3.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        exponent: Option<Quantity<Number>>,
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
        distal_pressure: Level<Stress>,
        #[serde(default = "backflow")]
        backflow: Quantity<Number>,
        #[serde(default)]
        normal_flow: bool,
    },
    Coronary {
        arterial: Quantity<Resistance>,
        microvascular: Quantity<Resistance>,
        venous: Quantity<Resistance>,
        arterial_capacitance: Quantity<Capacitance>,
        myocardial_capacitance: Quantity<Capacitance>,
        myocardial_pressure: Level<Stress>,
        #[serde(default)]
        distal_pressure: Level<Stress>,
        #[serde(default = "backflow")]
        backflow: Quantity<Number>,
        #[serde(default)]
        normal_flow: bool,
    },
    TunedCoronary {
        /// The mean at rest, through all the outlets of its side.
        flow: Quantity<Flow>,
        side: Side,
        #[serde(default)]
        hyperaemia: bool,
        #[serde(default)]
        share: Option<Quantity<Number>>,
        /// By default it is made up from the aorta's.
        #[serde(default)]
        myocardial_pressure: Option<Level<Stress>>,
        #[serde(default = "backflow")]
        backflow: Quantity<Number>,
        #[serde(default)]
        normal_flow: bool,
    },
    /// A coronary bed from SimVascular's `cort.dat`, with the fields of `Rcrt`.
    Cort {
        file: PathBuf,
        unit: String,
        #[serde(default)]
        order: Vec<String>,
        #[serde(default = "backflow")]
        backflow: Quantity<Number>,
        #[serde(default)]
        normal_flow: bool,
    },
    /// A node of the case's `circuit`: by default that of the face's own name.
    Circuit {
        #[serde(default)]
        node: Option<String>,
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
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        pull: bool,
    },
}

impl Condition {
    /// Those that it reads.
    pub fn files(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let files = match self {
            Self::Pressure { value, .. } => [value.file(), None],
            Self::Inflow { flow, mean_velocity, measured, .. } => [
                flow.as_mut().and_then(Signal::file).or(mean_velocity.as_mut().and_then(Signal::file)),
                measured.as_mut().map(|measured| &mut measured.file),
            ],
            Self::Windkessel { distal_pressure, .. } | Self::Resistance { distal_pressure, .. } => {
                [distal_pressure.file(), None]
            }
            Self::Coronary { myocardial_pressure, distal_pressure, .. } => {
                [myocardial_pressure.file(), distal_pressure.file()]
            }
            Self::TunedCoronary { myocardial_pressure, .. } => {
                [myocardial_pressure.as_mut().and_then(Level::file), None]
            }
            Self::Rcrt { file, .. } | Self::Cort { file, .. } => [Some(file), None],
            _ => [None, None],
        };
        files.into_iter().flatten()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Side {
    Left,
    Right,
}

/// Velocities on a plane, in a file or a folder.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Measured {
    pub file: PathBuf,
    /// Of the coordinates. Without it the data are as large as the inlet.
    #[serde(default)]
    pub unit: Option<String>,
    pub velocity_unit: String,
    #[serde(default)]
    pub array: Option<String>,
    #[serde(default)]
    pub period: Option<Quantity<Time>>,
    /// About the direction of the flow.
    #[serde(default)]
    pub turn: Quantity<Angle>,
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

impl<D> Signal<D> {
    pub fn file(&mut self) -> Option<&mut PathBuf> {
        if let Self::Table { file, .. } = self { file.as_mut() } else { None }
    }
}

fn zero<D>() -> Quantity<D> {
    0.0.into()
}
