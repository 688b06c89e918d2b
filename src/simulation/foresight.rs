//! Looks ahead in every signal, since a step's own error cannot show what happened between its ends.

use crate::model::Model;
use crate::physics::signal::Waveform;
use crate::physics::{solid, transport};

/// The share of its range by which a signal may leave the straight line over a step.
const TOLERANCE: f64 = 0.02;

pub struct Foresight {
    /// Those that change, each with how far it may leave the line.
    signals: Vec<(Waveform, f64)>,
}

impl Foresight {
    pub fn new(Model { setup, schedule, case, .. }: &Model) -> Self {
        let on_wall = setup.solid.iter().flat_map(|solid| &solid.patches).filter_map(|patch| match &patch.condition {
            solid::Condition::Pressure(signal) => Some(signal),
            _ => None,
        });
        let dyes = setup.transport.iter().flat_map(|own| &own.scalars).filter_map(|scalar| match &scalar.1 {
            transport::Scalar::Injected { strength, .. } => Some(strength),
            _ => None,
        });
        let with_leeway = |signal: &Waveform| {
            let [low, high] = signal.range(case.fields.time.end.0);
            let range = if signal.ramp.is_some() { high.max(0.0) - low.min(0.0) } else { high - low };
            (range > 0.0).then(|| (signal.clone(), TOLERANCE * schedule.stepping.scale.powi(2) * range))
        };
        let all = setup.fluid.iter().flat_map(|fluid| fluid.signals()).chain(on_wall).chain(dyes);
        Self { signals: all.filter_map(with_leeway).collect() }
    }

    /// Whether a step from `time` would miss part of a signal.
    pub fn misses(&self, time: f64, size: f64) -> bool {
        self.signals.iter().any(|(signal, leeway)| {
            let [first, last] = [time, time + size].map(|end| signal.at(end));
            let is_off = |own: f64| (signal.at(own) - first - (last - first) * (own - time) / size).abs() > *leeway;
            Waveform::times_within(time, size).any(is_off)
        })
    }
}
