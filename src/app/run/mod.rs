//! `tunica run`: steps a simulation into an output folder, and leaves it resumable however it ends.

mod accounts;
mod earlier_mesh;
pub mod interruption;
mod progress;
mod recorder;
mod seed;

use crate::app::meter::Meter;
use crate::app::output::{Folder, Status, Summary, checkpoint, stored_mesh, write_atomically};
use crate::backend::{Device, Options};
use crate::base::error::{Error, Result};
use crate::base::figures::{Figures, span};
use crate::case::Case;
use crate::case::units::MMHG;
use crate::mesh::stored::StoredMesh;
use crate::model::{Model, Recipe};
use crate::physics::archive::Archive;
use crate::physics::coupling::Preload;
use crate::physics::profile::Section;
use crate::say;
use crate::simulation::Simulation;
use crate::simulation::beats::Beat;
use accounts::Accounts;
use progress::Progress;
use recorder::{Recorder, Written};
use std::path::{Path, PathBuf};

pub struct Request {
    pub folder: PathBuf,
    pub options: Options,
    pub last_step: Option<usize>,
    pub resume: bool,
    pub overwrite: bool,
    pub profile: bool,
    /// The results of a run on another mesh.
    pub start_from: Option<PathBuf>,
}

fn refuse_folder(request: &Request) -> Result<()> {
    let (path, has_results) = (&request.folder, Folder::has_results(&request.folder));
    if path.is_file() {
        Err(Error::in_file(path, "--out must name a folder, and this is a file"))
    } else if request.resume && !has_results && !path.join(Folder::CASE).exists() {
        Err(Error::in_file(path, "there is no run to resume here"))
    } else if has_results && !request.resume && !request.overwrite {
        Err(Error::in_file(
            path,
            "the folder holds results; add --resume to go on, --overwrite to replace them, or choose another --out",
        ))
    } else {
        Ok(())
    }
}

struct Saved {
    archive: Archive,
    /// How far the files had got.
    written: Written,
    /// One of `time` or `numerics` that the case has changed since.
    new_setting: Option<String>,
}

/// The checkpoint, if it fits the model.
fn saved_state(folder: &Path, model: &Model) -> Result<Option<Saved>> {
    let Some(mut archive) = checkpoint::read(folder)? else {
        let has_rows = std::fs::read(folder.join("probes.csv"))
            .is_ok_and(|bytes| bytes.iter().filter(|&&byte| byte == b'\n').count() > 1);
        if has_rows {
            return Err(Error::in_file(
                folder,
                "the results have no checkpoint to resume from; --overwrite starts again",
            ));
        }
        say!("the run had not reached its first checkpoint, so it starts from the beginning");
        return Ok(None);
    };
    let (mut fingerprint, mut written) = (model.fingerprint.clone(), Written::default());
    archive.value("fingerprint", &mut fingerprint)?;
    archive.value("written", &mut written)?;
    match model.fingerprint.change_from(&fingerprint) {
        None => Ok(Some(Saved { archive, written, new_setting: model.fingerprint.new_setting(&fingerprint) })),
        Some(change) => Err(Error::in_file(
            folder,
            format!(
                "cannot resume: {change} has changed since the checkpoint; only `time`, `output` and `numerics` other than `degree` may"
            ),
        )),
    }
}

fn describe_beat(number: usize, beat: &Beat) -> String {
    let widest = |name: &str, sign: f64| {
        let end = beat.boundaries.iter().max_by(|a, b| (sign * a.mean_flow).total_cmp(&(sign * b.mean_flow)))?;
        let [high, low, mean] =
            [end.greatest_pressure, end.least_pressure, end.mean_pressure].map(|pressure| pressure / MMHG);
        Some(format!("{name} {high:.1}/{low:.1} mmHg (mean {mean:.1}), "))
    };
    let pressure: String = [widest("inlet", -1.0), widest("outlet", 1.0)].into_iter().flatten().collect();
    let change =
        beat.change.map_or(String::new(), |change| format!(", {:.2} % from the last beat", Figures(100.0 * change)));
    format!(
        "beat {number}: {pressure}mean TAWSS {:.3} Pa, mass error {:.2} %{change}",
        Figures(beat.tawss),
        Figures(100.0 * beat.mass_error)
    )
}

fn describe_start(simulation: &Simulation) -> String {
    let Preload { pressure, shares, .. } = simulation.totals.preload;
    let [support, held] = [shares.support_share, shares.held_share].map(|share| 100.0 * share);
    let carriers = format!("; a support carries {support:.1} % of the load, and fixed forces {held:.1} %");
    format!(
        "starting at {:.1} mmHg{}",
        pressure / MMHG,
        if simulation.problem.solid().is_some() { &carriers } else { "" }
    )
}

fn describe_end(summary: &Summary, folder: &Path) -> String {
    let (steps, verb) =
        (summary.steps.max(1) as f64, if summary.status == Status::Finished { "finished" } else { "stopped" });
    let flow = summary.mass_error.map_or(String::new(), |error| {
        let errors = [Some(error), summary.section_error, summary.time_error];
        let [mass, sections, time] = errors.map(|error| Figures(100.0 * error.unwrap_or_default()));
        let courant = Figures(summary.courant);
        format!("mass error {mass:.2} %, section error {sections:.2} %, time error about {time:.1} %, largest Courant number {courant:.2}\n")
    });
    format!(
        "{flow}{verb} at t = {} s: {} steps in {} ({:.3} s and {:.2} iterations a step), after {} of set-up\nresults are in {}: open report.html, or the .pvd files in ParaView",
        Figures(summary.time),
        summary.steps,
        span(summary.stepping_seconds),
        Figures(summary.stepping_seconds / steps),
        summary.coupling_iterations as f64 / steps,
        span(summary.setup_seconds),
        folder.display()
    )
}

/// Steps until the run ends. After an error in the files, the state is ahead of them and must not be saved.
fn step_all(
    simulation: &mut Simulation,
    recorder: &mut Recorder,
    last_step: Option<usize>,
    accounts: &mut Accounts,
) -> Result<()> {
    let (mut progress, first_step) = (Progress::new(simulation, last_step), simulation.steps());
    while !simulation.is_finished()
        && last_step.is_none_or(|last| simulation.steps() < last)
        && !interruption::has_come()
    {
        let warned = simulation.warnings().len();
        match simulation.step() {
            Err(error @ Error::Numerical(_)) => {
                return recorder.close(simulation, simulation.steps() > first_step).and(Err(error));
            }
            other => other?,
        }
        simulation.warnings()[warned..].iter().for_each(|text| progress.say(&format!("warning: {text}")));
        if let Some(beat) = simulation.beats().last().filter(|_| simulation.ended_beat.is_some()) {
            progress.say(&describe_beat(simulation.beats().len(), beat));
        }
        simulation.profile.enter(Section::Files);
        recorder.record_step(simulation)?;
        progress.update(simulation);
        simulation.profile.close();
    }
    accounts.end("steps");
    recorder.close(simulation, simulation.steps() > first_step)
}

fn set_up(case: &Case, request: &Request, accounts: &mut Accounts) -> Result<(Simulation, Recorder)> {
    refuse_folder(request)?;
    let (meter, recipe) = (Meter::start(), Recipe::of(case));
    let is_resumed = request.resume && Folder::has_results(&request.folder);
    let earlier = if is_resumed { earlier_mesh::find(&request.folder, case)? } else { None };
    let earlier = earlier.filter(|kept| kept.recipe.as_ref().is_none_or(|old| recipe.is_as(old)));
    let is_stored = earlier.as_ref().is_some_and(|kept| kept.recipe.is_some());
    let (mut model, mesh) =
        Model::with_mesh(case, request.options.precision, earlier.map(|kept| kept.mesh), &|note| meter.say(&note))?;
    model.seed = request.start_from.as_ref().map(|folder| seed::read(folder, &model)).transpose()?;
    accounts.end("reading and meshing");
    let device = Device::open(request.options)?;
    accounts.end("opening the device");
    let description = device.description();
    let reason = description.fallback.as_ref().map_or(String::new(), |cause| format!("{cause}; "));
    meter.say(&format!("{reason}computing on {description}: {} cells", model.cells()));
    let folder = Folder::claim(&request.folder)?;
    let saved = if request.resume { saved_state(&folder.path, &model)? } else { None };
    let new_setting = saved.as_ref().and_then(|saved| saved.new_setting.clone());
    let (mut archive, written) = saved.map(|saved| (saved.archive, saved.written)).unzip();
    let record_case = || write_atomically(&folder.path.join(Folder::CASE), case.resolved());
    if !Folder::has_results(&folder.path) {
        record_case()?;
    }
    if archive.is_none() && model.setup.solid.is_some() && !matches!(model.start, crate::physics::coupling::Start::Rest)
    {
        meter.say("prestressing the wall");
    }
    let mut simulation = Simulation::on_device(model, device, archive.as_mut())?;
    drop(meter);
    accounts.end("operators and the first state");
    let preload = simulation.totals.preload;
    if let Some(setting) = new_setting.as_ref().filter(|_| simulation.is_finished()) {
        let cause = format!(
            "cannot resume: {setting} has changed, and no step is left to follow it; --overwrite runs the case anew"
        );
        return Err(Error::in_file(&folder.path, cause));
    } else if written.is_some() {
        let remark = new_setting.map_or(String::new(), |setting| format!("; the new {setting} holds from there on"));
        say!("resuming after step {}, at t = {} s{remark}", simulation.steps(), Figures(simulation.time()));
    } else {
        folder.clear()?;
        if let Some(search) = preload.steady.filter(|search| search.is_settled) {
            say!("found the steady flow in {} iterations", search.iterations);
        }
        if preload.pressure != 0.0 {
            say!("{}", describe_start(&simulation));
        }
        simulation.warnings()[simulation.model.warnings.len()..].iter().for_each(|text| say!("warning: {text}"));
    }
    record_case()?;
    if !is_stored {
        stored_mesh::write(&folder.path, recipe, StoredMesh::of(&mesh))?;
    }
    accounts.end("storing the mesh");
    let recorder = Recorder::open(folder, &mut simulation, written, accounts.seconds())?;
    accounts.end("first files");
    Ok((simulation, recorder))
}

pub fn run(case: &Case, request: &Request) -> Result<()> {
    let mut accounts = Accounts::start();
    let (mut simulation, mut recorder) = set_up(case, request, &mut accounts)?;
    if request.profile {
        simulation.profile.time_the_device();
    }
    interruption::catch();
    let first_step = simulation.steps();
    let mut outcome = step_all(&mut simulation, &mut recorder, request.last_step, &mut accounts);
    accounts.end("last files");
    let status = match (&outcome, simulation.is_finished()) {
        (Err(_), _) => Status::Failed,
        (_, true) => Status::Finished,
        _ => Status::Stopped,
    };
    let summary =
        Summary { error: outcome.as_ref().err().map(Error::to_string), ..recorder.summary(&simulation, status) };
    // The results are the run's own files here, so a fault in them is no bad input.
    let report =
        || crate::app::report::write(&request.folder).map(drop).map_err(|cause| Error::system(cause.to_string()));
    let (steps, device) = (simulation.steps() - first_step, simulation.device.clone());
    let by_section = request.profile.then(|| simulation.profile.table(steps));
    // The report needs the memory.
    drop(simulation);
    outcome = outcome.and(recorder.finish(&summary).and_then(|()| report()));
    accounts.end("report");
    if let Some(by_section) = by_section {
        say!("{}\n\n{by_section}\n", accounts.table());
        // A device that has failed has said so.
        accounts::kernel_table(&device, steps).into_iter().flatten().for_each(|table| say!("{table}\n"));
    }
    if outcome.is_ok() {
        say!("{}", describe_end(&summary, &request.folder));
        if status == Status::Stopped && interruption::has_come() {
            outcome = Err(Error::Interrupted("interrupted".into()));
        }
    }
    outcome.map_err(|error| recorder.point_to_checkpoint(error))
}
