//! Holds the flows through the boundaries against the lumen's growth, step by step.

use super::diagnosis::Findings;
use super::observer::Passage;
use crate::base::figures::Figures;
use crate::model::Model;
use crate::physics::time::Clock;
use serde::{Deserialize, Serialize};

/// The error from which the user is warned.
pub const POOR: f64 = 0.01;
/// The same for the imbalance between cuts, which the mesh sets.
pub const POOR_SECTIONS: f64 = 0.03;
/// A flow that moves less than this share of the lumen in a step is rounding.
const NOISE: f64 = 1e-6;
/// A flow that has just set in from nothing is no scale yet, unless an inflow's signal gives one.
const SETTLING_STEPS: usize = 30;

/// What the case says of the flow's size.
#[derive(Clone, Copy)]
pub struct Scales {
    pub volume: f64,
    /// The highest peak of the given inflows; zero if there are none.
    pub inflow: f64,
}

impl Scales {
    pub fn of(model: &Model) -> Self {
        let (fluid, span) = (model.setup.fluid.as_deref(), model.case.fields.time.end.0);
        Self {
            volume: fluid.map_or(0.0, |fluid| fluid.part.volume()),
            inflow: fluid
                .iter()
                .flat_map(|fluid| fluid.inflows())
                .map(|inflow| inflow.flow.peak(span))
                .fold(0.0, f64::max),
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Lumen {
    growth: f64,
    rate: f64,
}

impl Lumen {
    fn of(findings: &Findings) -> Self {
        Self { growth: findings.growth, rate: findings.growth_rate }
    }
}

/// In m³ and m³/s. The largest values are those so far.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct MassBalance {
    last: Option<Lumen>,
    imbalance: f64,
    imbalance_time: f64,
    inflow: f64,
    outflow: f64,
    noise: f64,
    warned: bool,
    #[serde(default)]
    leak: f64,
    #[serde(default)]
    warned_of_leak: bool,
}

impl MassBalance {
    pub fn starting_from(findings: &Findings) -> Self {
        Self { last: Some(Lumen::of(findings)), ..Self::default() }
    }

    /// `clock` has just been advanced.
    pub fn add(&mut self, clock: &Clock, passages: &[Passage], findings: &Findings, scales: Scales) {
        let (size, now) = (clock.sizes[0], Lumen::of(findings));
        // The wall's velocity gives the rate at the step's end. What the volume gained beyond the mean of that and the
        // last one counts too.
        let unexplained = |last: Lumen| (now.growth - last.growth) / size - (now.rate + last.rate) / 2.0;
        let rate = now.rate + self.last.replace(now).map_or(0.0, unexplained);
        let total = |sign: f64| passages.iter().map(|passage| (sign * passage.flow).max(0.0)).sum::<f64>();
        let imbalance = (total(1.0) - total(-1.0) + rate).abs();
        if imbalance > self.imbalance {
            (self.imbalance, self.imbalance_time) = (imbalance, clock.time);
        }
        (self.inflow, self.outflow) = (self.inflow.max(total(-1.0)), self.outflow.max(total(1.0)));
        self.leak = self.leak.max(findings.leak);
        self.noise = NOISE * scales.volume / size;
    }

    /// The largest inflow; or the outflow of a vessel that only empties.
    fn scale(&self) -> f64 {
        if self.inflow > self.noise { self.inflow } else { self.outflow.max(self.noise) }
    }

    pub fn error(&self) -> f64 {
        if self.imbalance > 0.0 { self.imbalance / self.scale() } else { 0.0 }
    }

    pub fn section_error(&self) -> f64 {
        if self.leak > 0.0 { self.leak / self.scale() } else { 0.0 }
    }

    /// Each is given once, as soon as its error is sure to be poor.
    pub fn warnings(
        &mut self,
        clock: &Clock,
        scales: Scales,
        is_finished: bool,
    ) -> impl Iterator<Item = String> + use<> {
        let scale = if is_finished { self.scale() } else { self.scale().max(scales.inflow) };
        let (error, leak) = (self.imbalance / scale, self.leak / scale);
        let has_scale = is_finished || scales.inflow > 0.0 || clock.steps >= SETTLING_STEPS;
        let is_leaky = has_scale && leak > POOR_SECTIONS && !std::mem::replace(&mut self.warned_of_leak, true);
        let of_sections = is_leaky.then(|| {
            format!(
                "the mesh is too coarse for this flow: by t = {} s, cuts through the vessel differ by {:.2} % of the largest \
                 inflow in what they carry. Velocities and pressure drops may be off by as much or more; refine the mesh",
                Figures(clock.time),
                Figures(100.0 * leak)
            )
        });
        let of_ends = (has_scale && error > POOR && !std::mem::replace(&mut self.warned, true)).then(|| {
            format!(
                "mass is conserved poorly: at t = {} s the flows and the lumen's growth differ by {:.2} % of the largest \
                 inflow. After a sudden load, take a smaller `time.step` or a `ramp`; otherwise refine the mesh",
                Figures(self.imbalance_time),
                Figures(100.0 * error)
            )
        });
        of_ends.into_iter().chain(of_sections)
    }
}
