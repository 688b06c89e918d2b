//! The curves by which svZeroDSolver's chambers contract.

use super::object::Object;
use crate::base::error::suggestion;
use crate::physics::signal::{Waveform, two_hills};
use std::f64::consts::{PI, TAU};

/// The Fourier terms of the ventricle's elastance in svZeroDSolver's heart, after Tran and others (2017).
const COSINES: [f64; 25] = [
    0.283748803,
    0.031830626,
    -0.2094724,
    0.020520047,
    0.008316883,
    -0.04167766,
    8.67323e-4,
    -0.001675379,
    -0.011252277,
    -4.14677e-4,
    2.53749e-4,
    -0.002584966,
    5.84752e-4,
    2.8502e-5,
    2.2961e-5,
    1.8735e-5,
    1.5573e-5,
    1.3133e-5,
    1.1199e-5,
    9.634e-6,
    8.343e-6,
    7.265e-6,
    6.354e-6,
    5.575e-6,
    4.903e-6,
];
const SINES: [f64; 25] = [
    0.0,
    0.374299825,
    0.01812777,
    -0.073971113,
    0.047249597,
    -0.003212163,
    -0.019441411,
    0.005565534,
    -0.003401432,
    -0.008376795,
    7.188e-5,
    -0.001566861,
    -0.003143555,
    2.4787e-5,
    7.476e-6,
    1.281e-6,
    -1.781e-6,
    -3.494e-6,
    -4.507e-6,
    -5.117e-6,
    -5.481e-6,
    -5.687e-6,
    -5.789e-6,
    -5.821e-6,
    -5.805e-6,
];

pub fn ventricle(period: f64) -> Waveform {
    let term = |k: usize, angle: f64| COSINES[k] * (k as f64 * angle).cos() + SINES[k] * (k as f64 * angle).sin();
    Waveform::sampled(period, |time| (0..COSINES.len()).map(|k| term(k, TAU * time / period)).sum())
}

/// Rises from `start` for one duration and falls from `turn` for the other, each as half a cosine.
pub fn twitch(period: f64, [start, turn]: [f64; 2], [rise, fall]: [f64; 2]) -> Waveform {
    Waveform::sampled(period, |time| match [start, turn].map(|origin| (time - origin).rem_euclid(period)) {
        [since, _] if since < rise => (PI / 2.0 * since / rise).sin().powi(2),
        [_, since] if since < fall => (PI / 2.0 * since / fall).cos().powi(2),
        _ => 0.0,
    })
}

/// It lasts the share `Tsa` of the beat, and ends at the share 1/`tpwave`.
pub fn atrium(values: &Object, period: f64) -> Result<Waveform, String> {
    let (half, end) = (period * values.positive("Tsa")? / 2.0, period / values.positive("tpwave")?);
    Ok(twitch(period, [end - 2.0 * half, end - half], [half; 2]))
}

pub fn read(values: &Object, period: f64) -> Result<Waveform, String> {
    const KINDS: [&str; 6] =
        ["half_cosine", "piecewise_cosine", "two_hill", "double_tanh", "wrapping_cosine", "fourier"];
    Ok(match values.text("type")? {
        "half_cosine" => {
            let ([start, _], length) = (values.constants(["t_active", "t_twitch"], 2)?, values.positive("t_twitch")?);
            Waveform::sampled(period, |time| (PI * ((time - start) / length).clamp(0.0, 1.0)).sin().powi(2))
        }
        "piecewise_cosine" => {
            let [start, turn, rise, fall] =
                values.constants(["contract_start", "relax_start", "contract_duration", "relax_duration"], 4)?;
            twitch(period, [start, turn], [rise, fall])
        }
        "two_hill" => {
            let [shift, ..] = values.constants(["t_shift", "tau_1", "tau_2", "m1", "m2"], 5)?;
            let [rise, fall, first, second] = ["tau_1", "tau_2", "m1", "m2"].map(|name| values.positive(name));
            two_hills(period, shift, [rise?, fall?], [first?, second?])
        }
        "double_tanh" => {
            let ([start, end, _], width) =
                (values.constants(["tsys", "tdias", "steepness"], 3)?, values.positive("steepness")?);
            Waveform::sampled(period, |time| {
                (1.0 + ((time - start) / width).tanh()) * (1.0 - ((time - end) / width).tanh()) / 4.0
            })
        }
        "wrapping_cosine" => values.constants(["Tsa", "tpwave"], 2).and_then(|_| atrium(values, period))?,
        "fourier" => {
            let (plain, [low, high]) = (ventricle(period), ventricle(period).range(period));
            Waveform::sampled(period, |time| (plain.at(time) - low) / (high - low))
        }
        other => {
            return Err(values.fault(format!("the activation `{other}` is unknown; {}", suggestion(other, &KINDS))));
        }
    })
}
