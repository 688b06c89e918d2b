//! The constants of each of svZeroDSolver's blocks, as a law in SI.

use super::object::Object;
use super::{Units, activation};
use crate::base::error::suggestion;
use crate::physics::circuit::blocks::{Chamber, Coronary, Form, Law, Squeeze, Valve, Vessel, Windkessel};
use crate::physics::signal::{Course, Knot, Waveform};

const KINDS: [&str; 17] = [
    "BloodVessel",
    "BloodVesselCRL",
    "BloodVesselRC",
    "FLOW",
    "PRESSURE",
    "RESISTANCE",
    "RCR",
    "ClosedLoopRCR",
    "CORONARY",
    "CORONARY_VAR_RES",
    "ClosedLoopCoronaryLeft",
    "ClosedLoopCoronaryRight",
    "ValveTanh",
    "PiecewiseValve",
    "ChamberElastanceInductor",
    "ChamberElastanceInductorExponential",
    "LinearElastanceChamber",
];

pub struct Part {
    pub law: Law,
    /// The pressure into which it drains, if it has no outlet.
    pub drain: Option<f64>,
    /// svZeroDSolver's name for its state.
    pub state: Option<&'static str>,
}

/// The times `t`, if there are several.
pub fn span(values: &Object) -> Option<f64> {
    values.numbers("t").ok().filter(|times| times.len() > 1).map(|times| times[times.len() - 1] - times[0])
}

fn signal(values: &Object, name: &str, scale: f64) -> Result<Waveform, String> {
    let (times, samples) = (values.numbers("t")?, values.numbers(name)?);
    if let [only] = samples[..] {
        return Ok(Waveform::constant(scale * only));
    } else if times.len() != samples.len() || times.is_empty() || !times.is_sorted_by(|a, b| a < b) {
        return Err(values.fault(format!("`t` must rise, and have a time for each `{name}`")));
    }
    let knots = times.into_iter().zip(samples).map(|(time, value)| Knot { time, value }).collect();
    Ok(Waveform { course: Course::Table(knots), period: span(values), scale, ramp: None })
}

impl Units {
    pub fn resistance(self) -> f64 {
        self.pressure / self.volume
    }

    pub(super) fn vessel(self, [resistance, capacitance, inductance, loss]: [f64; 4], form: Form) -> Law {
        Law::Vessel(Vessel {
            resistance: resistance * self.resistance(),
            inductance: inductance * self.resistance(),
            capacitance: capacitance / self.resistance(),
            losses: [loss * self.resistance() / self.volume; 2],
            form,
        })
    }

    fn windkessel(self, [proximal, capacitance, distal]: [f64; 3]) -> Law {
        let unit = self.resistance();
        Law::Windkessel(Windkessel {
            proximal: proximal * unit,
            capacitance: capacitance / unit,
            distal: distal * unit,
        })
    }

    fn coronary(self, resistances: [f64; 3], capacitances: [f64; 2], squeeze: Waveform) -> Coronary {
        let [arterial, microvascular, venous] = resistances.map(|own| own * self.resistance());
        let [arterial_capacitance, myocardial_capacitance] = capacitances.map(|own| own / self.resistance());
        Coronary {
            arterial,
            microvascular,
            venous,
            arterial_capacitance,
            myocardial_capacitance,
            squeeze: Squeeze::Signal(squeeze),
            contraction: None,
            datum: 0.0,
        }
    }

    /// `passive` has K and κ.
    pub(super) fn chamber(
        self,
        elastances: [f64; 2],
        volumes: [f64; 2],
        passive: [f64; 2],
        inductance: f64,
        activation: Waveform,
    ) -> Law {
        Law::Chamber(Chamber {
            elastances: elastances.map(|own| own * self.resistance()),
            rest_volumes: volumes.map(|own| own * self.volume),
            passive_pressure: passive[0] * self.pressure,
            passive_exponent: passive[1] / self.volume,
            inductance: inductance * self.resistance(),
            activation,
        })
    }

    /// `block` holds the `values`.
    pub(super) fn part(self, kind: &str, block: &Object, values: &Object, period: f64) -> Result<Part, String> {
        let plain = |law: Law, state| Part { law, drain: None, state };
        let drained = |law: Law, drain: f64, state| Part { law, drain: Some(drain * self.pressure), state };
        let activation = || activation::read(&block.object("activation_function")?, period);
        let of_vessel = || values.constants(["R_poiseuille", "C", "L", "stenosis_coefficient"], 1);
        Ok(match kind {
            "BloodVessel" => plain(self.vessel(of_vessel()?, Form::Middle), None),
            "BloodVesselCRL" => plain(self.vessel(of_vessel()?, Form::Entrance), None),
            "BloodVesselRC" => {
                let [resistance, capacitance] = values.constants(["Rpd", "Cp"], 2)?;
                plain(self.vessel([resistance, capacitance, 0.0, 0.0], Form::Bypassed), None)
            }
            "FLOW" => plain(Law::Flow(values.only(&["t", "Q"]).and(signal(values, "Q", self.volume))?), None),
            "PRESSURE" => plain(Law::Pressure(values.only(&["t", "P"]).and(signal(values, "P", self.pressure))?), None),
            "RESISTANCE" => {
                let [resistance, drain] = values.constants(["R", "Pd"], 2)?;
                drained(self.vessel([resistance, 0.0, 0.0, 0.0], Form::Middle), drain, None)
            }
            "RCR" => {
                let [constants @ .., drain] = values.constants(["Rp", "C", "Rd", "Pd"], 3)?;
                drained(self.windkessel(constants), drain, Some("pressure_c"))
            }
            "ClosedLoopRCR" => plain(self.windkessel(values.constants(["Rp", "C", "Rd"], 3)?), Some("P_c")),
            "CORONARY" => {
                let [first, second, third, near, far, drain] =
                    values.constants(["Ra1", "Ra2", "Rv1", "Ca", "Cc", "P_v"], 6)?;
                let bed = self.coronary([first, second, third], [near, far], signal(values, "Pim", self.pressure)?);
                drained(Law::Coronary(bed), drain, Some("volume_im"))
            }
            "CORONARY_VAR_RES" => {
                let [first, third, near, far, drain, _, _, rise, fall] =
                    values.constants(["Ra1", "Rv1", "Ca", "Cc", "P_v", "Ra2_min", "Ra2_max", "T_vc", "T_vr"], 9)?;
                let (least, most) = (values.positive("Ra2_min")?, values.positive("Ra2_max")?);
                let twitch = activation::twitch(period, [0.0, rise], [rise, fall]);
                let factor = |time: f64| (1.0 + ((most / least).sqrt() - 1.0) * twitch.at(time)).powi(2);
                let bed = self.coronary([first, least, third], [near, far], signal(values, "Pim", self.pressure)?);
                let bed = Coronary { contraction: Some(Waveform::sampled(period, factor)), ..bed };
                drained(Law::Coronary(bed), drain, Some("volume_im"))
            }
            // The heart gives them their squeeze.
            "ClosedLoopCoronaryLeft" | "ClosedLoopCoronaryRight" => {
                let [resistances @ .., near, far] = values.constants(["Ra", "Ram", "Rv", "Ca", "Cim"], 5)?;
                plain(
                    Law::Coronary(self.coronary(resistances, [near, far], Waveform::constant(0.0))),
                    Some("volume_im"),
                )
            }
            "ValveTanh" => {
                let [open, shut, steepness] = values.constants(["Rmin", "Rmax", "Steepness"], 3)?;
                let [open, shut] = [open, shut].map(|own| own * self.resistance());
                plain(
                    Law::Valve(Valve::Smooth { open, shut, steepness: steepness / self.pressure }),
                    Some("valve_status"),
                )
            }
            "PiecewiseValve" => {
                let [open, shut] = values.constants(["Rmin", "Rmax"], 2)?.map(|own| own * self.resistance());
                plain(Law::Valve(Valve::Leaky { open, shut }), None)
            }
            "ChamberElastanceInductor" => {
                let [low, high, relaxed, active, inductance] =
                    values.constants(["Emin", "Emax", "Vrd", "Vrs", "Impedance"], 5)?;
                plain(self.chamber([low, high], [relaxed, active], [0.0; 2], inductance, activation()?), Some("Vc"))
            }
            "ChamberElastanceInductorExponential" => {
                let [high, rest, inductance, passive @ ..] =
                    values.constants(["Emax", "Vaso", "Impedance", "Kxp", "Kxv"], 5)?;
                plain(self.chamber([0.0, high], [rest; 2], passive, inductance, activation()?), Some("Vc"))
            }
            "LinearElastanceChamber" => {
                let [low, gain, rest] = values.constants(["Epass", "Emax", "Vrest"], 3)?;
                plain(self.chamber([low, low + gain], [rest; 2], [0.0; 2], 0.0, activation()?), Some("Vc"))
            }
            other => {
                return Err(block.fault(format!("the type `{other}` is not supported; {}", suggestion(other, &KINDS))));
            }
        })
    }
}
