//! Averages over each heartbeat: wall shear indices, mean flows and pressures, and the mass balance.

use super::observer::{Observation, Passage};
use crate::backend::Vector;
use crate::base::error::Result;
use crate::mesh::Point;
use crate::physics::archive::Archive;
use crate::physics::coupling::Problem;
use crate::physics::fluid::Fluid;
use crate::physics::time::Step;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The phases at which one beat's curves are compared with the last's.
const PHASES: usize = 100;

/// One boundary over one beat.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct BoundaryMeans {
    pub mean_flow: f64,
    pub mean_pressure: f64,
    pub least_pressure: f64,
    pub greatest_pressure: f64,
}

/// A finished beat, in SI.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Beat {
    pub end: f64,
    pub boundaries: Vec<BoundaryMeans>,
    /// Volumes: through the boundaries with net inflow, through the others, and gained by the lumen.
    pub inflow: f64,
    pub outflow: f64,
    pub volume_change: f64,
    /// `(inflow − outflow − volume change)/inflow`
    pub mass_error: f64,
    /// Means over the wall's area.
    pub tawss: f64,
    pub osi: f64,
    /// The largest difference from the last beat in any boundary's flow or pressure, as a share of the peak.
    pub change: Option<f64>,
    /// The measures' columns that have a value.
    #[serde(default)]
    pub results: BTreeMap<String, f64>,
}

/// A finished beat's fields.
pub struct BeatFields {
    /// At each wall node, the means of |τ| and of τ.
    pub tawss: Vec<f64>,
    pub mean_shear: Vec<Point>,
    /// At the fluid's vertices.
    pub shear_rate: Vec<f64>,
}

/// Keeps the indices finite where the shear vanishes; in Pa.
const LEAST_SHEAR: f64 = 1e-9;

impl BeatFields {
    /// Of a flow that stays as it is.
    pub fn steady(shear: &[Point]) -> Self {
        Self { tawss: shear.iter().map(Point::norm).collect(), mean_shear: shear.to_vec(), shear_rate: Vec::new() }
    }

    fn by_node(&self, index: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        self.tawss
            .iter()
            .zip(&self.mean_shear)
            .map(|(tawss, mean)| index(tawss.max(LEAST_SHEAR), mean.norm().max(LEAST_SHEAR)))
            .collect()
    }

    /// `(1 − |mean τ|/TAWSS)/2`
    pub fn osi(&self) -> Vec<f64> {
        self.by_node(|tawss, mean| (0.5 * (1.0 - mean / tawss)).max(0.0))
    }

    /// `1/((1 − 2 OSI) TAWSS)`
    pub fn rrt(&self) -> Vec<f64> {
        self.by_node(|_, mean| 1.0 / mean)
    }

    /// `OSI/TAWSS`
    pub fn ecap(&self) -> Vec<f64> {
        self.osi().iter().zip(&self.tawss).map(|(osi, tawss)| osi / tawss.max(LEAST_SHEAR)).collect()
    }
}

/// The running beat's integrals over time.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Running {
    duration: f64,
    #[serde(default)]
    last_step: Option<f64>,
    /// By how much the trapezoidal rule's `duration` exceeds the sum of the steps.
    #[serde(default)]
    excess: f64,
    /// What the last step added to each boundary's integrals.
    #[serde(default)]
    increments: Vec<Passage>,
    first_growth: f64,
    boundaries: Vec<BoundaryMeans>,
    /// `[phase][boundary]`, of this beat so far and of the last.
    trace: Vec<Vec<Passage>>,
    last_trace: Vec<Vec<Passage>>,
    last_passages: Vec<Passage>,
    /// The blood's mean age at the last beat's end.
    #[serde(default)]
    last_age: Option<f64>,
}

pub struct Beats {
    period: f64,
    pub finished: Vec<Beat>,
    running: Running,
    wall_areas: Vec<f64>,
    /// `[wall node][τx, τy, τz, |τ|]`
    shear: Vec<f64>,
    shear_rate: Vector,
}

impl Beats {
    pub fn new(period: f64, fluid: &Fluid, wall_areas: Vec<f64>) -> Self {
        Self {
            period,
            finished: Vec::new(),
            running: Running::default(),
            shear: vec![0.0; 4 * wall_areas.len()],
            wall_areas,
            shear_rate: fluid.grid.scalars(),
        }
    }

    /// When the running beat ends.
    pub fn next_end(&self) -> f64 {
        (self.finished.len() + 1) as f64 * self.period
    }

    /// Samples the curves at the phases that the step has passed, and at all that remain if it ends the beat.
    fn extend_trace(&mut self, passages: &[Passage], step: &Step, ends_beat: bool) {
        let (start, running) = (self.next_end() - self.period, &mut self.running);
        while running.trace.len() < PHASES {
            let ahead =
                (step.time - start - self.period * (running.trace.len() as f64 + 0.5) / PHASES as f64) / step.size;
            if ahead < 0.0 && !ends_beat {
                break;
            }
            let between = |(index, now): (usize, &Passage)| {
                let before = running.last_passages.get(index).unwrap_or(now);
                Passage {
                    flow: now.flow + ahead * (before.flow - now.flow),
                    pressure: now.pressure + ahead * (before.pressure - now.pressure),
                }
            };
            running.trace.push(passages.iter().enumerate().map(between).collect());
        }
        running.last_passages = passages.to_vec();
    }

    fn change(&self, age: Option<f64>) -> Option<f64> {
        let Running { trace, last_trace, last_age, .. } = &self.running;
        let relative = |value: fn(&Passage) -> f64| {
            let peak = trace.iter().flatten().map(|now| value(now).abs()).fold(f64::MIN_POSITIVE, f64::max);
            trace
                .iter()
                .flatten()
                .zip(last_trace.iter().flatten())
                .map(|(now, last)| (value(now) - value(last)).abs() / peak)
                .fold(0.0, f64::max)
        };
        let ageing = age.zip(*last_age).map_or(0.0, |(now, last)| (1.0 - last / now).abs());
        (!last_trace.is_empty())
            .then(|| relative(|passage| passage.flow).max(relative(|passage| passage.pressure)).max(ageing))
    }

    fn finish(&mut self, end: f64, growth: f64, age: Option<f64>) -> Result<BeatFields> {
        let duration = self.running.duration;
        let fields = BeatFields {
            tawss: self.shear.chunks(4).map(|sums| sums[3] / duration).collect(),
            mean_shear: Vector::unpack(&self.shear).into_iter().map(|sum| sum / duration).collect(),
            shear_rate: self.shear_rate.read()?.into_iter().map(|sum| sum / duration).collect(),
        };
        let area: f64 = self.wall_areas.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let area_mean = |values: &[f64]| crate::physics::time::weighted(&self.wall_areas, values) / area;
        let volumes = || self.running.boundaries.iter().map(|sums| sums.mean_flow);
        let (inflow, outflow): (f64, f64) =
            (volumes().map(|volume| (-volume).max(0.0)).sum(), volumes().map(|volume| volume.max(0.0)).sum());
        let means = |sums: &BoundaryMeans| BoundaryMeans {
            mean_flow: sums.mean_flow / (duration - self.running.excess),
            mean_pressure: sums.mean_pressure / (duration - self.running.excess),
            ..*sums
        };
        let volume_change = growth - self.running.first_growth;
        self.finished.push(Beat {
            end,
            boundaries: self.running.boundaries.iter().map(means).collect(),
            inflow,
            outflow,
            volume_change,
            mass_error: if inflow > 0.0 { (inflow - outflow - volume_change) / inflow } else { 0.0 },
            tawss: area_mean(&fields.tawss),
            osi: area_mean(&fields.osi()),
            change: self.change(age),
            results: BTreeMap::new(),
        });
        let Running { trace, last_passages, last_step, increments, .. } = std::mem::take(&mut self.running);
        self.running = Running {
            first_growth: growth,
            last_trace: trace,
            last_age: age,
            last_passages,
            last_step,
            increments,
            ..Running::default()
        };
        self.shear.fill(0.0);
        self.shear_rate.fill(0.0);
        Ok(fields)
    }

    /// Of a step that is yet to be added: the trapezoidal rule, with the next step taken to grow as this one did.
    pub fn weight(&self, step: &Step) -> f64 {
        (step.size + (step.size - self.running.last_step.unwrap_or(step.size)) / 2.0).max(0.0)
    }

    /// Adds a step; `growth` is the lumen's volume beyond the given mesh's. The step nearest to a beat's end ends it.
    pub fn add(
        &mut self,
        problem: &mut Problem,
        observation: &Observation,
        step: &Step,
        growth: f64,
        age: Option<f64>,
    ) -> Result<Option<BeatFields>> {
        let (ends_beat, weight) = (step.time > self.next_end() - 0.499 * step.size, self.weight(step));
        self.running.last_step = Some(step.size);
        self.running.duration += weight;
        problem.add_shear_rate(&mut self.shear_rate, weight);
        for (sums, shear) in self.shear.chunks_mut(4).zip(&observation.wall_shear) {
            sums.iter_mut()
                .zip([shear.x, shear.y, shear.z, shear.norm()])
                .for_each(|(sum, value)| *sum += weight * value);
        }
        let empty =
            BoundaryMeans { mean_flow: 0.0, mean_pressure: 0.0, least_pressure: f64::MAX, greatest_pressure: f64::MIN };
        self.running.boundaries.resize(observation.passages.len(), empty);
        let Running { boundaries, increments, excess, .. } = &mut self.running;
        let [own, carried] = step.quadrature(!increments.is_empty());
        increments.resize(boundaries.len(), Passage::default());
        *excess += weight - step.size;
        for ((sums, added), passage) in boundaries.iter_mut().zip(increments).zip(&observation.passages) {
            added.flow = own * passage.flow + carried * added.flow;
            added.pressure = own * passage.pressure + carried * added.pressure;
            sums.mean_flow += added.flow;
            sums.mean_pressure += added.pressure;
            sums.least_pressure = sums.least_pressure.min(passage.pressure);
            sums.greatest_pressure = sums.greatest_pressure.max(passage.pressure);
        }
        self.extend_trace(&observation.passages, step, ends_beat);
        ends_beat.then(|| self.finish(step.time, growth, age)).transpose()
    }

    /// Whether the beats so far are those of this period, at the end of a step of the given size.
    pub fn fit_period(&self, time: f64, step: f64) -> bool {
        let start = self.finished.last().map_or(0.0, |beat| beat.end);
        let counted = (1..)
            .zip(&self.finished)
            .all(|(number, beat)| (beat.end - f64::from(number) * self.period).abs() < 0.02 * self.period + step);
        counted && (time < self.next_end() || time == start)
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("beats.finished", &mut self.finished)?;
        archive.value("beats.running", &mut self.running)?;
        archive.array("beats.shear", &mut self.shear)?;
        archive.vector("beats.shear_rate", &mut self.shear_rate)
    }
}
