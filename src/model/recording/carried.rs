//! Checks `age` and `dyes`, and makes the set-up of their transport.

use crate::base::error::{Result, suggestion};
use crate::case::results::Dye;
use crate::mesh::ControlVolumes;
use crate::mesh::lumen::is_named_inlet;
use crate::model::builder::Builder;
use crate::model::recording::zones::Zone;
use crate::physics::fluid::{self, Condition, Load, Patch};
use crate::physics::signal::Waveform;
use crate::physics::transport::{End, Scalar, Setup};

const MOST_DYES: usize = 16;
/// A dye is a field and a column's ending, as these are.
const TAKEN: [&str; 7] = ["age", "velocity", "pressure", "viscosity", "displacement", "flow", "neck_inflow"];

/// The ends by which new blood enters: given inflows, or else the highest given pressures. Only what those leave open
/// goes by its name.
fn inlets(ends: &[&Patch], span: f64) -> Vec<bool> {
    let mean = |signal: &Waveform| signal.mean_within(0.0, signal.period.unwrap_or(span));
    let pressure = |end: &Patch| match &end.condition {
        Condition::Open { load: Load::Pressure(signal), .. } => Some(mean(signal)),
        _ => None,
    };
    let is_fed = |end: &Patch| match &end.condition {
        Condition::Inflow(inflow) => Some(mean(&inflow.flow) >= -1e-3 * inflow.flow.peak(span)),
        other => other.fixes_velocity().then_some(true),
    };
    let has_inflow = ends.iter().any(|end| is_fed(end) == Some(true));
    let pressures = || ends.iter().filter_map(|end| pressure(end));
    let [low, high] = [pressures().fold(f64::MAX, f64::min), pressures().fold(f64::MIN, f64::max)];
    let by_pressure =
        |end: &Patch| pressure(end).filter(|_| !has_inflow && high - low > 1e-9 * high.abs()).map(|own| own == high);
    let is_inlet = |end: &&Patch| is_fed(end).or(by_pressure(end)).unwrap_or(is_named_inlet(&end.name));
    let found: Vec<bool> = ends.iter().map(is_inlet).collect();
    if found.contains(&true) { found } else { vec![true; ends.len()] }
}

impl Builder<'_> {
    pub fn transport(&self, fluid: Option<&fluid::Setup>, zones: &[Zone]) -> Result<Option<Setup>> {
        if self.check.within("dyes", self.fields.dyes.iter().count(), 0..=MOST_DYES)? == 0 && !self.fields.age {
            return Ok(None);
        }
        let fluid = fluid
            .ok_or_else(|| self.check.error(if self.fields.age { "age" } else { "dyes" }, "this needs a `fluid`"))?;
        let patches: Vec<&Patch> = fluid.ends().collect();
        let mut scalars: Vec<_> = self.fields.age.then(|| ("age".to_string(), Scalar::Age)).into_iter().collect();
        let mut is_inlet = inlets(&patches, self.fields.time.end.0);
        for (name, dye) in self.fields.dyes.iter() {
            let path = &format!("dyes.{name}");
            self.check.require(!TAKEN.contains(&name), path, "a field or a column has this name")?;
            let find = |wanted: &str, names: Vec<&str>, what: &str| {
                let unknown =
                    || self.check.error(path, format!("there is no {what} `{wanted}`; {}", suggestion(wanted, &names)));
                names.iter().position(|own| *own == wanted).ok_or_else(unknown)
            };
            scalars.push((
                name.into(),
                match dye {
                    Dye::Inlet { at, strength } => {
                        let end = find(at, patches.iter().map(|patch| patch.name.as_str()).collect(), "end")?;
                        let path = &format!("{path}.strength");
                        let strength =
                            strength.as_ref().map_or(Ok(Waveform::constant(1.0)), |own| self.level(path, own))?;
                        let [low, high] = strength.range(self.fields.time.end.0);
                        self.check.require(low >= 0.0 && high <= 1.0, path, "must stay between 0 and 1")?;
                        is_inlet[end] = true;
                        Scalar::Injected { end, strength }
                    }
                    Dye::Zone(zone) => Scalar::Placed(
                        zones[find(zone, zones.iter().map(|own| own.name.as_str()).collect(), "zone")?]
                            .sub_cells
                            .clone(),
                    ),
                },
            ));
        }
        let volumes = std::sync::Arc::new(ControlVolumes::new(&fluid.part));
        let ends = patches
            .iter()
            .zip(is_inlet)
            .map(|(patch, is_inlet)| End { sides: volumes.sides_on(&patch.boundary), is_inlet })
            .collect();
        Ok(Some(Setup { volumes, ends, scalars, zones: zones.iter().map(|zone| zone.sub_cells.clone()).collect() }))
    }
}
