//! Quantities with units, such as `"3.45 mPa s"`, and the check of their dimension.

use crate::base::error::suggestion;
use serde::de::{self, Deserializer};
use serde::{Deserialize, Serialize, Serializer};
use std::marker::PhantomData;

/// The powers of kilogram, metre, second and radian.
type Powers = [i32; 4];

pub trait Dimension: Copy {
    const POWERS: Powers;
    const NAME: &str;
    const SI_UNIT: &str;
}

macro_rules! dimensions {
    ($($Type:ident: $powers:expr, $name:literal, $unit:literal;)*) => {$(
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $Type;
        impl Dimension for $Type {
            const POWERS: Powers = $powers;
            const NAME: &str = $name;
            const SI_UNIT: &str = $unit;
        }
    )*};
}

dimensions! {
    Number: [0, 0, 0, 0], "a plain number", "1";
    Length: [0, 1, 0, 0], "a length", "m";
    Time: [0, 0, 1, 0], "a time", "s";
    Angle: [0, 0, 0, 1], "an angle", "rad";
    Speed: [0, 1, -1, 0], "a velocity", "m/s";
    Acceleration: [0, 1, -2, 0], "an acceleration", "m/s^2";
    Flow: [0, 3, -1, 0], "a flow rate", "m^3/s";
    Density: [1, -3, 0, 0], "a density", "kg/m^3";
    Stress: [1, -1, -2, 0], "a pressure", "Pa";
    Viscosity: [1, -1, -1, 0], "a dynamic viscosity", "Pa s";
    Resistance: [1, -4, -1, 0], "a flow resistance", "Pa s/m^3";
    Capacitance: [-1, 4, 2, 0], "a capacitance", "m^3/Pa";
    Volume: [0, 3, 0, 0], "a volume", "m^3";
    Elastance: [1, -4, -2, 0], "an elastance", "Pa/m^3";
    Inductance: [1, -4, 0, 0], "an inductance", "Pa s^2/m^3";
    Loss: [1, -7, 0, 0], "a pressure per flow squared", "Pa s^2/m^6";
    Stiffness: [1, -2, -2, 0], "a stiffness per area", "Pa/m";
    Damping: [1, -2, -1, 0], "a damping per area", "Pa s/m";
}

pub const MMHG: f64 = 133.322_387_415;

struct Unit {
    names: &'static [&'static str],
    size: f64,
    powers: Powers,
}

const fn unit<D: Dimension>(names: &'static [&'static str], size: f64) -> Unit {
    Unit { names, size, powers: D::POWERS }
}

const UNITS: &[Unit] = &[
    unit::<Number>(&["1"], 1.0),
    unit::<Length>(&["m"], 1.0),
    unit::<Length>(&["dm"], 0.1),
    unit::<Length>(&["cm"], 1e-2),
    unit::<Length>(&["mm"], 1e-3),
    unit::<Length>(&["um", "µm", "μm"], 1e-6),
    unit::<Time>(&["s"], 1.0),
    unit::<Time>(&["ms"], 1e-3),
    unit::<Time>(&["us", "µs", "μs"], 1e-6),
    unit::<Time>(&["min"], 60.0),
    unit::<Angle>(&["rad"], 1.0),
    unit::<Angle>(&["deg", "°"], std::f64::consts::PI / 180.0),
    unit::<Stress>(&["Pa"], 1.0),
    unit::<Stress>(&["mPa"], 1e-3),
    unit::<Stress>(&["kPa"], 1e3),
    unit::<Stress>(&["MPa"], 1e6),
    unit::<Stress>(&["GPa"], 1e9),
    unit::<Stress>(&["bar"], 1e5),
    unit::<Stress>(&["mmHg"], MMHG),
    unit::<Stress>(&["cmH2O"], 98.0665),
    unit::<Viscosity>(&["P"], 0.1),
    unit::<Viscosity>(&["cP"], 1e-3),
    Unit { names: &["kg"], size: 1.0, powers: [1, 0, 0, 0] },
    Unit { names: &["g"], size: 1e-3, powers: [1, 0, 0, 0] },
    Unit { names: &["L", "l"], size: 1e-3, powers: [0, 3, 0, 0] },
    Unit { names: &["mL", "ml", "cc"], size: 1e-6, powers: [0, 3, 0, 0] },
    Unit { names: &["N"], size: 1.0, powers: [1, 1, -2, 0] },
    Unit { names: &["dyn"], size: 1e-5, powers: [1, 1, -2, 0] },
];

/// The size in SI of a unit such as `mmHg s/mL`. All that follows a slash divides.
pub fn unit_size<D: Dimension>(text: &str) -> Result<f64, String> {
    let plain = text.replace('²', "^2").replace('³', "^3").replace('⁴', "^4").replace('⁵', "^5");
    let (mut size, mut powers) = (1.0, [0; 4]);
    for (index, group) in plain.split('/').enumerate() {
        for word in group
            .split(|letter: char| letter.is_whitespace() || "*·()".contains(letter))
            .filter(|word| !word.is_empty())
        {
            let name = if word == "1" {
                word
            } else {
                word.trim_end_matches(|letter: char| letter.is_ascii_digit() || "^-".contains(letter))
            };
            let exponent = match word[name.len()..].trim_start_matches('^') {
                "" => 1,
                digits => i32::from(digits.parse::<i8>().map_err(|_| format!("`{word}` has no valid exponent"))?),
            };
            let Some(unit) = UNITS.iter().find(|unit| unit.names.contains(&name)) else {
                let known: Vec<&str> = UNITS.iter().skip(1).map(|unit| unit.names[0]).collect();
                return Err(format!("unknown unit `{word}`; {}", suggestion(name, &known)));
            };
            let exponent = if index == 0 { exponent } else { -exponent };
            size *= unit.size.powi(exponent);
            (0..4).for_each(|k| powers[k] += exponent * unit.powers[k]);
        }
    }
    if powers == D::POWERS {
        Ok(size)
    } else {
        Err(format!("`{text}` is not a unit of {}, such as {}", D::NAME, D::SI_UNIT))
    }
}

/// Splits off the longest finite number at the start of the text.
pub fn leading_number(text: &str) -> Option<(f64, &str)> {
    let digits =
        text.find(|letter: char| !letter.is_ascii_digit() && !"+-.eE".contains(letter)).unwrap_or(text.len()).min(64);
    (1..=digits).rev().find_map(|end| Some((text[..end].parse().ok()?, text[end..].trim())))
}

pub fn parse<D: Dimension>(text: &str) -> Result<f64, String> {
    let expected = || format!("`{text}` is not {}; write a number and a unit, as in \"1.5 {}\"", D::NAME, D::SI_UNIT);
    let formula = || format!("`{text}` is a formula, and this field takes only a number with a unit");
    let refusal = || if text.contains(['(', '*', '+']) { formula() } else { expected() };
    let (number, unit) = leading_number(text.trim()).filter(|(_, unit)| !unit.starts_with(',')).ok_or_else(refusal)?;
    let calls =
        |(before, _): (&str, &str)| before.trim_end().ends_with(char::is_alphabetic) && unit_size::<D>(unit).is_err();
    let has_variable =
        unit.split(|letter: char| !letter.is_alphanumeric()).any(|word| ["t", "x", "y", "z"].contains(&word));
    if has_variable
        || unit.split_once('(').is_some_and(calls)
        || unit.starts_with(['+', '-', '*', '^'])
        || (unit.starts_with('/') && unit[1..].trim_start().starts_with(|first: char| !first.is_alphabetic()))
    {
        return Err(formula());
    }
    finite(if unit.is_empty() { number } else { number * unit_size::<D>(unit)? })
}

/// Refuses what f32 could not hold.
pub fn finite(number: f64) -> Result<f64, String> {
    if number.abs() < 1e30 { Ok(number) } else { Err(format!("expected a finite number below 1e30, not {number:e}")) }
}

/// A number or a string in a case file.
pub enum Literal {
    Number(f64),
    Text(String),
}

impl<'de> Deserialize<'de> for Literal {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl de::Visitor<'_> for Visitor {
            type Value = Literal;
            fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
                formatter.write_str("a number or a quoted string")
            }
            fn visit_f64<E: de::Error>(self, number: f64) -> Result<Literal, E> {
                finite(number).map(Literal::Number).map_err(E::custom)
            }
            fn visit_i64<E: de::Error>(self, number: i64) -> Result<Literal, E> {
                self.visit_f64(number as f64)
            }
            fn visit_u64<E: de::Error>(self, number: u64) -> Result<Literal, E> {
                self.visit_f64(number as f64)
            }
            fn visit_str<E: de::Error>(self, text: &str) -> Result<Literal, E> {
                Ok(Literal::Text(text.into()))
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}

/// A finite number in SI.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quantity<D>(pub f64, PhantomData<D>);

impl<D> From<f64> for Quantity<D> {
    fn from(number: f64) -> Self {
        Self(number, PhantomData)
    }
}

impl<'de, D: Dimension> Deserialize<'de> for Quantity<D> {
    fn deserialize<De: Deserializer<'de>>(deserializer: De) -> Result<Self, De::Error> {
        match Literal::deserialize(deserializer)? {
            Literal::Number(number) => Ok(number.into()),
            Literal::Text(text) => parse::<D>(&text).map(Self::from).map_err(de::Error::custom),
        }
    }
}

impl<D> Serialize for Quantity<D> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(self.0)
    }
}
