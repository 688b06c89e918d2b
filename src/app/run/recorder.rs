//! Writes a simulation's results as it steps, and its checkpoints.

use crate::app::output::{
    Folder, Kind, PeakStress, Place, Series, Stamp, Status, Summary, Table, Writer, centrelines, checkpoint,
};
use crate::base::error::{Error, Result};
use crate::physics::archive::Archive;
use crate::simulation::beats::Beat;
use crate::simulation::{Frame, Simulation};
use serde::{Deserialize, Serialize};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// A slow run also gets a checkpoint this often by the clock.
const CHECKPOINT_PERIOD: Duration = Duration::from_secs(300);

/// How far the files had got at a checkpoint.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Written {
    /// Of `probes.csv`, `steps.csv` and `beats.csv`.
    lengths: Vec<u64>,
    frames: Vec<Stamp>,
    beats: Vec<Stamp>,
    #[serde(default)]
    systoles: Vec<Stamp>,
    summary: Summary,
}

pub struct Recorder {
    /// Stands before the folder, so that it finishes before the lock is dropped.
    writer: Writer,
    folder: Folder,
    tables: Vec<Table>,
    frames: Series,
    beats: Series,
    systoles: Series,
    /// As it stood before these steps.
    earlier: Summary,
    /// Over the saved times that are on disk.
    wall_stress: Arc<Mutex<Option<PeakStress>>>,
    setup_seconds: f64,
    started: Instant,
    last_checkpoint: Instant,
    /// The step of the last checkpoint that was handed to the writer, and of the last that it finished.
    queued_step: Option<usize>,
    saved_step: Arc<Mutex<Option<usize>>>,
}

fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

fn headers(simulation: &Simulation) -> Vec<(&'static str, Vec<String>)> {
    let names = |names: &[&str]| names.iter().map(|&name| name.to_string()).collect::<Vec<_>>();
    let mut headers = vec![
        ("probes.csv", [names(&["time"]), simulation.columns().to_vec()].concat()),
        ("steps.csv", names(&["time", "step_size", "iterations", "volume_change"])),
    ];
    if simulation.model.schedule.period.is_some() {
        let suffixes = ["mean_flow", "mean_pressure", "least_pressure", "greatest_pressure"];
        let openings = simulation
            .model
            .monitors
            .openings
            .iter()
            .flat_map(|opening| suffixes.map(|suffix| format!("{}.{suffix}", opening.name)));
        let totals =
            names(&["beat", "time", "inflow", "outflow", "volume_change", "mass_error", "tawss", "osi", "change"]);
        headers.push((
            "beats.csv",
            totals.into_iter().chain(openings).chain(simulation.measures.beat_columns.clone()).collect(),
        ));
    }
    headers
}

fn beat_row(number: usize, beat: &Beat) -> impl Iterator<Item = f64> {
    let totals = [
        number as f64,
        beat.end,
        beat.inflow,
        beat.outflow,
        beat.volume_change,
        beat.mass_error,
        beat.tawss,
        beat.osi,
        beat.change.unwrap_or(f64::NAN),
    ];
    totals.into_iter().chain(
        beat.boundaries.iter().flat_map(|b| [b.mean_flow, b.mean_pressure, b.least_pressure, b.greatest_pressure]),
    )
}

/// Whether the last step passed a multiple of `interval`.
fn is_due(simulation: &Simulation, interval: f64) -> bool {
    let (time, size) = (simulation.time(), simulation.problem.clock().sizes[0]);
    ((time + 1e-3 * size) / interval).floor() > ((time - 0.999 * size) / interval).floor()
}

impl Recorder {
    /// Goes on from `written`, or begins the files.
    pub fn open(
        folder: Folder,
        simulation: &mut Simulation,
        written: Option<Written>,
        setup_seconds: f64,
    ) -> Result<Self> {
        let resumed_step = written.as_ref().map(|_| simulation.steps());
        let written = written.unwrap_or_default();
        for ((name, columns), &kept) in headers(simulation).iter().zip(&written.lengths) {
            Table::check(&folder.path.join(name), columns, kept)?;
        }
        let table = |(index, (name, columns)): (usize, (_, Vec<String>))| {
            Table::open(&folder.path.join(name), &columns, written.lengths.get(index).copied())
        };
        let mut recorder = Self {
            tables: headers(simulation).into_iter().enumerate().map(table).collect::<Result<_>>()?,
            frames: Series::open(&folder.path, Kind::Steps, written.frames)?,
            beats: Series::open(&folder.path, Kind::Beats, written.beats)?,
            systoles: Series::open(&folder.path, Kind::Systoles, written.systoles)?,
            wall_stress: Arc::new(Mutex::new(written.summary.wall_stress)),
            earlier: written.summary,
            setup_seconds,
            started: Instant::now(),
            last_checkpoint: Instant::now(),
            queued_step: resumed_step,
            saved_step: Arc::new(Mutex::new(resumed_step)),
            writer: Writer::default(),
            folder,
        };
        if resumed_step.is_none() {
            recorder.write_frame(simulation)?;
            recorder.checkpoint(simulation)?;
            // Rows without any checkpoint could not be resumed.
            recorder.writer.settle()?;
            recorder.setup_seconds += std::mem::replace(&mut recorder.started, Instant::now()).elapsed().as_secs_f64();
        }
        Ok(recorder)
    }

    fn write_frame(&mut self, simulation: &Simulation) -> Result<()> {
        let stamp = Stamp { number: simulation.steps(), time: simulation.time() };
        let (snapshot, peak) = (simulation.snapshot()?, self.wall_stress.clone());
        let raise_peak = move |frame: Frame| {
            let mut peak = locked(&peak);
            *peak = frame.solid.and_then(|solid| peak.unwrap_or_default().with(&solid, stamp.time));
        };
        self.frames.add(&mut self.writer, stamp, || snapshot.frame(), raise_peak)
    }

    pub fn summary(&self, simulation: &Simulation, status: Status) -> Summary {
        let (model, description, traffic) =
            (&simulation.model, simulation.device.description(), simulation.profile.traffic());
        let on_gpu = |earlier: Option<u64>, count: u64| {
            simulation.device.reads_are_costly().then(|| earlier.unwrap_or(0) + count)
        };
        Summary {
            version: env!("CARGO_PKG_VERSION").into(),
            case: model.case.source.path.file_stem().unwrap_or_default().to_string_lossy().into(),
            inputs: Some(model.inputs.clone()),
            status,
            error: None,
            warnings: simulation.warnings().to_vec(),
            mass_error: simulation.mass_error(),
            section_error: simulation.section_error(),
            time_error: simulation.time_error(),
            passes: simulation.totals.passes,
            courant: simulation.totals.courant,
            backend: description.backend_name().into(),
            adapter: description.adapter.clone(),
            precision: description.precision.name().into(),
            cells: model.cells(),
            fluid_cells: model.size.fluid_cells as usize,
            solid_cells: model.size.solid_cells as usize,
            steps: simulation.steps(),
            rejected_steps: simulation.step_control.rejected,
            concessions: simulation.totals.concessions,
            time: simulation.time(),
            end_time: model.case.fields.time.end.0,
            coupling_iterations: simulation.totals.iterations,
            setup_seconds: self.earlier.setup_seconds + self.setup_seconds,
            stepping_seconds: self.earlier.stepping_seconds + self.started.elapsed().as_secs_f64(),
            dispatches: on_gpu(self.earlier.dispatches, traffic.dispatches),
            readbacks: on_gpu(self.earlier.readbacks, traffic.readbacks),
            submissions: on_gpu(self.earlier.submissions, traffic.submissions),
            windkessels: simulation.problem.fluid().map(|fluid| fluid.circuit().windkessels()).unwrap_or_default(),
            coronaries: simulation.problem.fluid().map(|fluid| fluid.circuit().coronaries()).unwrap_or_default(),
            start: simulation.totals.preload,
            wall_stress: *locked(&self.wall_stress),
            boundaries: model.monitors.openings.iter().map(|opening| opening.name.clone()).collect(),
            beats: simulation.beats().to_vec(),
            results: simulation.results().clone(),
            places: Place::all_of(model),
            profile: serde_json::to_value(simulation.profile.tallies).unwrap_or_default(),
        }
    }

    /// Writes the last summary, after all else.
    pub fn finish(&mut self, summary: &Summary) -> Result<()> {
        self.writer.settle().and(summary.write(&self.folder.path))
    }

    /// Saves the state, once everything that it vouches for is on disk.
    fn checkpoint(&mut self, simulation: &mut Simulation) -> Result<()> {
        let step = Some(simulation.steps());
        if self.queued_step == step {
            return Ok(());
        }
        let mut archive = Archive::default();
        simulation.archive(&mut archive)?;
        let (lengths, summary) =
            (self.tables.iter().map(|table| table.length).collect(), self.summary(simulation, Status::Running));
        let mut written = Written {
            lengths,
            frames: self.frames.stamps.clone(),
            beats: self.beats.stamps.clone(),
            systoles: self.systoles.stamps.clone(),
            summary,
        };
        archive.value("fingerprint", &mut simulation.model.fingerprint)?;
        (self.last_checkpoint, self.queued_step) = (Instant::now(), step);
        let syncs: Vec<_> = self.tables.iter().map(Table::syncing).collect();
        let (folder, saved_step) = (self.folder.path.clone(), self.saved_step.clone());
        let wall_stress = self.wall_stress.clone();
        self.writer.add(move || {
            archive.arrays.values().for_each(|array| _ = LazyLock::force(array));
            move || {
                written.summary.wall_stress = *locked(&wall_stress);
                archive.value("written", &mut written)?;
                syncs.into_iter().try_for_each(|sync| sync())?;
                checkpoint::write(&folder, &archive)?;
                *locked(&saved_step) = step;
                written.summary.write(&folder)
            }
        })
    }

    pub fn record_step(&mut self, simulation: &mut Simulation) -> Result<()> {
        let (time, totals) = (simulation.time(), simulation.totals);
        self.tables[0].add_row([time].into_iter().chain(simulation.observation.values.iter().copied()))?;
        self.tables[1].add_row([
            time,
            simulation.problem.clock().sizes[0],
            totals.last_iterations as f64,
            totals.growth,
        ])?;
        if let (Some(frame), Some(beat)) = (simulation.ended_beat.take(), simulation.beats().last()) {
            let number = simulation.beats().len();
            self.tables[2].add_row(beat_row(number, beat).chain(
                simulation.measures.beat_columns.iter().map(|name| *beat.results.get(name).unwrap_or(&f64::NAN)),
            ))?;
            self.beats.add(&mut self.writer, Stamp { number, time }, || frame, drop)?;
        }
        if !simulation.results.centreline.is_empty() {
            centrelines::write_stations(&self.folder.path, &std::mem::take(&mut simulation.results.centreline))?;
        }
        if simulation.systole.has_passed {
            let (stamp, snapshot) = (Stamp { number: simulation.beats().len() + 1, time }, simulation.snapshot()?);
            self.systoles.add(&mut self.writer, stamp, || snapshot.frame(), drop)?;
        }
        self.writer.poll()?;
        if is_due(simulation, simulation.model.schedule.frames) || simulation.is_finished() {
            self.write_frame(simulation)?;
        }
        if is_due(simulation, simulation.model.schedule.checkpoints)
            || self.last_checkpoint.elapsed() > CHECKPOINT_PERIOD
        {
            self.checkpoint(simulation)?;
        }
        Ok(())
    }

    /// Saves the last good step, and shows it in the series. A resumed run drops that extra entry again.
    pub fn close(&mut self, simulation: &mut Simulation, has_stepped: bool) -> Result<()> {
        self.checkpoint(simulation)?;
        if has_stepped && self.frames.stamps.last().is_none_or(|stamp| stamp.number != simulation.steps()) {
            self.write_frame(simulation)?;
        }
        self.writer.settle()
    }

    /// Adds to an error where the run can go on from.
    pub fn point_to_checkpoint(&self, error: Error) -> Error {
        let Some(step) = *locked(&self.saved_step) else { return error };
        let path = self.folder.path.join(checkpoint::LATEST);
        error.reword(|message| format!("{message}\nThe results so far are kept. The last checkpoint, {}, holds step {step}; --resume goes on from it", path.display()))
    }
}
