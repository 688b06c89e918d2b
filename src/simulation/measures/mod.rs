//! The numbers of a study. Each measure is one type that names and computes its own columns and fields.

mod carried;
mod centreline;
mod circuit;
mod distension;
mod drops;
mod energy;
mod fluctuation;
mod shear;
mod stress;
mod targets;
mod zones;

pub use centreline::Station;

use super::beats::BeatFields;
use super::dataset::Array;
use super::observer::Observation;
use crate::base::error::Result;
use crate::mesh::Point;
use crate::model::Model;
use crate::physics::archive::Archive;
use crate::physics::coupling::Problem;
use crate::physics::time::Step;
use serde::{Deserialize, Serialize};

/// Columns with their values.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Row(pub Vec<(String, f64)>);

impl Row {
    pub fn add(&mut self, owner: &str, name: &str, value: f64) {
        self.0.push((if owner.is_empty() { name.into() } else { format!("{owner}.{name}") }, value));
    }

    /// NaN for a column that is not there.
    pub fn get(&self, owner: &str, name: &str) -> f64 {
        let is_it = |column: &str| {
            column.strip_prefix(owner).and_then(|rest| rest.strip_suffix(name))
                == Some(if owner.is_empty() { "" } else { "." })
        };
        self.0.iter().find(|column| is_it(&column.0)).map_or(f64::NAN, |column| column.1)
    }
}

/// One column of `probes.csv` through a beat.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Tally {
    sum: f64,
    least: f64,
    greatest: f64,
}

/// An accepted step.
pub struct Moment<'a> {
    pub problem: &'a mut Problem,
    pub observation: &'a Observation,
    pub step: &'a Step,
    /// The lumen's volume beyond the given mesh's.
    pub growth: f64,
    /// For pressures, of which acceleration is a large part; see [`Step::quadrature`].
    pub quadrature: [f64; 2],
}

/// What the measures make of a beat, each after those before it. In a run without beats its last step stands for one.
#[derive(Default)]
pub struct Outcome {
    pub row: Row,
    pub on_fluid: Vec<Array>,
    pub in_fluid_cells: Vec<Array>,
    pub in_solid_cells: Vec<Array>,
    pub on_wall: Vec<Array>,
    pub centreline: Vec<Station>,
    pub warnings: Vec<String>,
    /// The sum of the beat's steps.
    elapsed: f64,
    /// Of the columns of `probes.csv`.
    means: Row,
    least: Row,
    greatest: Row,
    /// At the nodes, and at the vertices.
    mean_velocity: Vec<Point>,
    mean_pressure: Vec<f64>,
    mean_displacement: Vec<Point>,
}

impl Outcome {
    fn field<'a>(arrays: &'a [Array], name: &str) -> &'a [f64] {
        arrays.iter().find(|array| array.name == name).map_or(&[], |array| &array.values)
    }
}

/// A beat that has ended. Before the run a measure is given one without `wall`, so that it names its columns.
pub struct Ending<'a> {
    pub model: &'a Model,
    pub problem: &'a mut Problem,
    pub wall: Option<&'a BeatFields>,
    /// That of its steps which the measures have seen.
    pub duration: f64,
    pub number: usize,
    pub is_last: bool,
}

trait Measure {
    /// Adds its columns of `probes.csv` to the others.
    fn observe(&mut self, _model: &Model, _problem: &mut Problem, _row: &mut Row) -> Result<()> {
        Ok(())
    }

    /// Takes a step into the running beat, with its weight in time.
    fn add(&mut self, _moment: &mut Moment, _weight: f64) -> Result<()> {
        Ok(())
    }

    /// Gives its columns of `beats.csv` and its fields, and begins the next beat.
    fn finish(&mut self, ending: &mut Ending, outcome: &mut Outcome) -> Result<()>;

    /// What an older checkpoint lacks stays as it is.
    fn archive(&mut self, _archive: &mut Archive) -> Result<()> {
        Ok(())
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Running {
    duration: f64,
    /// By how much that exceeds the sum of the steps.
    #[serde(default)]
    excess: f64,
    tallies: Vec<Tally>,
    /// What the last step added to each sum.
    #[serde(default)]
    increments: Vec<f64>,
}

pub struct Measures {
    all: Vec<Box<dyn Measure>>,
    /// Of `probes.csv` after `time`: the monitors' and then the measures'.
    pub step_columns: Vec<String>,
    pub beat_columns: Vec<String>,
    running: Running,
}

impl Measures {
    pub fn new(model: &Model, problem: &mut Problem) -> Result<Self> {
        let mut all: Vec<Box<dyn Measure>> = Vec::new();
        if let Some(fluid) = problem.fluid() {
            all.push(Box::new(drops::Drops));
            all.push(Box::new(circuit::States));
            all.push(Box::new(targets::Targets::default()));
            all.push(Box::new(energy::Energy::new(model, fluid)));
            all.push(Box::new(shear::Shear::new(fluid)));
            all.extend(fluctuation::Fluctuation::new(model, fluid).map(|own| Box::new(own) as _));
            all.extend(problem.solid().map(|solid| Box::new(stress::Stress::new(solid)) as _));
            all.extend(problem.solid().map(|_| Box::new(distension::Distension::default()) as _));
            all.push(Box::new(zones::Zones::new(model, fluid)));
            all.push(Box::new(carried::Carried));
            all.push(Box::new(centreline::Centreline::default()));
        }
        let mut own =
            Self { all, step_columns: model.monitors.columns(), beat_columns: Vec::new(), running: Running::default() };
        let names = |row: Row| row.0.into_iter().map(|column| column.0).collect();
        own.step_columns = names(own.row(model, problem, &vec![f64::NAN; own.step_columns.len()])?);
        own.beat_columns =
            names(own.finish(Ending { model, problem, wall: None, duration: 0.0, number: 0, is_last: false })?.row);
        Ok(own)
    }

    /// The monitors' values, and then the measures'.
    pub fn row(&mut self, model: &Model, problem: &mut Problem, of_monitors: &[f64]) -> Result<Row> {
        let mut row = Row(self.step_columns.iter().cloned().zip(of_monitors.iter().copied()).collect());
        self.all.iter_mut().try_for_each(|measure| measure.observe(model, problem, &mut row)).map(|()| row)
    }

    pub fn quadrature(&self, step: &Step) -> [f64; 2] {
        step.quadrature(!self.running.increments.is_empty())
    }

    pub fn add(&mut self, mut moment: Moment, weight: f64) -> Result<()> {
        self.running.duration += weight;
        self.running.excess += weight - moment.step.size;
        self.running.increments.resize(self.step_columns.len(), 0.0);
        self.running.tallies.resize(self.step_columns.len(), Tally { sum: 0.0, least: f64::MAX, greatest: f64::MIN });
        // JSON holds no NaN.
        let (sums, [own, carried]) =
            (self.running.tallies.iter_mut().zip(&mut self.running.increments), moment.quadrature);
        for ((tally, added), &value) in sums.zip(&moment.observation.values).filter(|own| own.1.is_finite()) {
            *added = own * value + carried * *added;
            *tally =
                Tally { sum: tally.sum + *added, least: tally.least.min(value), greatest: tally.greatest.max(value) };
        }
        self.all.iter_mut().try_for_each(|measure| measure.add(&mut moment, weight))
    }

    pub fn finish(&mut self, ending: Ending) -> Result<Outcome> {
        let Running { duration, excess, tallies, increments } = std::mem::take(&mut self.running);
        let elapsed = duration - excess;
        if ending.model.schedule.period.is_some() {
            self.running.increments = increments;
        }
        let row = |value: &dyn Fn(&Tally) -> f64| {
            Row(self.step_columns.iter().cloned().zip(tallies.iter().map(value)).collect())
        };
        let [means, least, greatest] = [row(&|own| own.sum / elapsed), row(&|own| own.least), row(&|own| own.greatest)];
        let (mut outcome, mut ending) =
            (Outcome { elapsed, means, least, greatest, ..Outcome::default() }, Ending { duration, ..ending });
        self.all.iter_mut().try_for_each(|measure| measure.finish(&mut ending, &mut outcome)).map(|()| outcome)
    }

    /// How long the running beat has been measured. A run that began in an older format has missed its start.
    pub fn duration(&self) -> f64 {
        self.running.duration
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        if archive.lacks("measures.running") {
            return Ok(());
        }
        archive.value("measures.running", &mut self.running)?;
        self.all.iter_mut().try_for_each(|measure| measure.archive(archive))
    }
}

/// `Σ weight · value / Σ weight`; NaN without values.
fn mean(weights: &[f64], values: impl IntoIterator<Item = f64>) -> f64 {
    let add = |[sum, total]: [f64; 2], (weight, value): (&f64, f64)| [sum + weight * value, total + weight];
    let [sum, total] = weights.iter().zip(values).fold([0.0; 2], add);
    sum / total
}
