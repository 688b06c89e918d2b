//! A case solved on its centrelines alone.

use crate::base::error::{Error, Result};
use crate::case::Case;
use crate::case::units::MMHG;
use crate::model::Model;
use crate::physics::circuit::blocks::{Kind, Law};
use crate::physics::circuit::tuning::Pressures;
use crate::physics::circuit::{Circuit, Fault, Forecast};
use crate::physics::coupling::Start;
use crate::physics::fluid::{Condition, Load};
use crate::physics::time::Clock;

/// In a beat, or else in the run.
const STEPS: f64 = 400.0;
const MOST_STEPS: f64 = 1e6;

pub struct Estimate {
    pub ends: Vec<String>,
    /// `[step][time, and each end's outward flow and pressure]`
    pub rows: Vec<Vec<f64>>,
    /// How many of them the last beat has; 1 without beats.
    pub last_beat: usize,
}

impl Estimate {
    pub fn of(case: &Case, tell: &dyn Fn(String)) -> Result<Self> {
        let model = Model::for_estimate(case, tell)?;
        let needs = |what: &str| case.source.error("", format!("an estimate needs {what}"));
        let fluid = model.setup.fluid.as_ref().filter(|_| model.skeleton.is_some());
        let fluid =
            fluid.ok_or_else(|| needs("centrelines, which only a fluid in a whole vessel with flat ends has"))?;
        let mut surrogate =
            fluid.circuit.surrogate.clone().ok_or_else(|| needs("ends without `Velocity` or `Traction`"))?;
        let (mut circuit, failed) = (Circuit::new(&fluid.circuit), |fault: Fault| Error::numerical(fault.to_string()));
        let (mut values, is_periodic) =
            (surrogate.network.initial_values(), matches!(model.start, Start::Periodic { .. } | Start::Steady(_)));
        let pressure = if let Start::Pressurised(pressure) = model.start { pressure } else { 0.0 };
        surrogate.set_wall(crate::physics::circuit::Swing::still(pressure), 1.0);
        if is_periodic || fluid.circuit.tuning.is_some() {
            circuit.forecast(1.0).map_err(failed)?;
            let Some(Forecast { surrogate: tuned, cycle }) = circuit.forecast(1.0).map_err(failed)? else {
                unreachable!("it has a surrogate")
            };
            if let Some((tuning, reading)) =
                circuit.tuning().map(|tuning| (tuning, tuning.read(&tuned.network, &cycle)))
                && tuning.pressure_miss(&reading) > Pressures::TOLERANCE
            {
                let [high, low] = [reading.systolic, reading.diastolic].map(|pressure| pressure / MMHG);
                tell(format!(
                    "warning: no outlets give this vessel the pressures asked; `{}` has {high:.0}/{low:.0} mmHg",
                    tuning.place
                ));
            }
            (surrogate, values) = (tuned, if is_periodic { cycle.start().into() } else { values });
        }
        let unknowns = surrogate.network.unknowns.iter().zip(&mut values).filter(|_| pressure != 0.0);
        unknowns.filter(|own| own.0.kind == Kind::Pressure).for_each(|own| *own.1 = pressure);
        for block in surrogate.network.blocks.iter_mut().filter(|_| !is_periodic) {
            let Some(patch) = fluid.patches.iter().find(|patch| patch.name == block.name) else { continue };
            match (&patch.condition, &mut block.law) {
                (Condition::Inflow(inflow), Law::Flow(signal)) => signal.ramp = inflow.flow.ramp,
                (Condition::Open { load: Load::Pressure(given), .. }, Law::Pressure(signal)) => {
                    signal.ramp = given.ramp
                }
                _ => {}
            }
        }
        let (end, period) = (case.fields.time.end.0, model.schedule.period);
        let onset = fluid.signals().flat_map(|signal| signal.onset()).filter(|_| !is_periodic).fold(f64::MAX, f64::min);
        let count = (end / (period.unwrap_or(end) / STEPS).min(onset / 20.0) - 1e-6).ceil().clamp(1.0, MOST_STEPS);
        let (size, mut past) = (end / count, [values.clone(), values]);
        let (mut clock, mut rows) = (Clock { time: 0.0, steps: 0, sizes: [size; 2], known: 1 }, Vec::new());
        for _ in 0..count as usize {
            surrogate.network.advance(&mut clock, size, &mut past).map_err(failed)?;
            let at_ends = surrogate.taps.iter().flat_map(|tap| [past[0][tap.flow], past[0][tap.pressure]]);
            rows.push([clock.time].into_iter().chain(at_ends).collect());
        }
        let last_beat = period.map_or(1, |period| ((period / size).round() as usize).clamp(1, rows.len()));
        Ok(Self { ends: surrogate.taps.into_iter().map(|tap| tap.name).collect(), rows, last_beat })
    }
}
