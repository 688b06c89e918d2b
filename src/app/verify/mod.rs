//! `tunica verify`: solves the cases of `cases/verification`, and holds the answers against exact and published ones.

mod arteries;
mod bifurcation;
mod curves;
mod errors;
mod heartbeat;
mod inflation;
mod mass;
mod nozzle;
mod nozzle_mesh;
mod orders;
mod pipes;
mod pulses;
mod square_pulse;
mod turek;

use crate::app::plot::Plot;
use crate::backend::{Device, Options};
use crate::base::error::{Error, Result, suggestion};
use crate::base::figures::{Figures, span};
use crate::case::Case;
use crate::model::Model;
use crate::simulation::Simulation;
use crate::{say, show};
use std::cell::Cell;
use std::path::PathBuf;
use std::time::Instant;

/// The text of a file in `cases/verification`.
macro_rules! shipped {
    ($name:literal) => {
        include_str!(concat!("../../../cases/verification/", $name))
    };
}
use shipped;

#[derive(Clone, Copy)]
enum Expected {
    /// A value, and the tolerance as a share of it.
    Near(f64, f64),
    AtMost(f64),
    AtLeast(f64),
    Between(f64, f64),
}

impl Expected {
    fn admits(self, computed: f64) -> bool {
        match self {
            Self::Near(value, tolerance) => (computed - value).abs() <= tolerance * value.abs(),
            Self::AtMost(bound) => computed <= bound,
            Self::AtLeast(bound) => computed >= bound,
            Self::Between(low, high) => (low..=high).contains(&computed),
        }
    }

    fn describe(self, computed: f64) -> String {
        match self {
            Self::Near(value, tolerance) => {
                format!("{:.5} ± {} % ({:+.2} %)", Figures(value), 100.0 * tolerance, 100.0 * (computed / value - 1.0))
            }
            Self::AtMost(bound) => format!("at most {bound}"),
            Self::AtLeast(bound) => format!("at least {bound}"),
            Self::Between(low, high) => format!("{:.3} to {:.3}", Figures(low), Figures(high)),
        }
    }
}

pub struct Request {
    pub options: Options,
    pub full: bool,
    pub only: Vec<String>,
    pub plots: Option<PathBuf>,
}

/// What a benchmark runs on and reports to.
struct Verifier<'a> {
    request: &'a Request,
    device: Device,
    passed: Cell<usize>,
    missed: Cell<usize>,
}

fn simulation_on(device: &Device, text: &str, assignments: &[impl AsRef<str>]) -> Result<Simulation> {
    let mut case = Case::parse(text)?;
    assignments.iter().try_for_each(|assignment| case.set(assignment.as_ref()))?;
    Simulation::on_device(Model::new(&case, device.description().precision, &drop)?, device.clone(), None)
}

/// The back end and its precision.
fn label(device: &Device) -> String {
    format!("{} {}", device.description().backend_name(), device.description().precision.name())
}

/// The source of a bound that only keeps the solver from getting slower.
const ITERATION_BOUND: &str = "guards the coupling's speed";

/// The times and some columns of a whole run.
struct Trace<const COLUMNS: usize> {
    times: Vec<f64>,
    columns: [Vec<f64>; COLUMNS],
}

impl Simulation {
    fn trace<const COLUMNS: usize>(&mut self, names: [&str; COLUMNS]) -> Result<Trace<COLUMNS>> {
        let mut trace = Trace { times: Vec::new(), columns: names.map(|_| Vec::new()) };
        while !self.is_finished() {
            self.step()?;
            trace.times.push(self.time());
            trace.columns.iter_mut().zip(names).for_each(|(column, name)| column.push(self.known(name)));
        }
        Ok(trace)
    }

    /// A NaN, which fails every check, for a column that is not there.
    fn known(&self, column: &str) -> f64 {
        self.value(column).unwrap_or(f64::NAN)
    }

    fn mean_iterations(&self) -> f64 {
        self.totals.iterations as f64 / self.steps() as f64
    }
}

/// The largest magnitude, or NaN if there is one.
fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}

impl Verifier<'_> {
    fn start(&self, text: &str, assignments: &[&str]) -> Result<Simulation> {
        simulation_on(&self.device, text, assignments)
    }

    /// On a mesh file that is made for it, and kept only among the plots.
    fn start_on(&self, text: &str, name: &str, content: String) -> Result<Simulation> {
        let scratch = std::env::temp_dir().join(format!("tunica-verify-{}", std::process::id()));
        let folder = self.request.plots.as_ref().unwrap_or(&scratch);
        std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
        let path = folder.join(name);
        crate::app::output::write_atomically(&path, content)?;
        let simulation = self.start(text, &[&format!("mesh.path={:?}", path.to_string_lossy())]);
        // It is absent if the mesh was to be kept.
        std::fs::remove_dir_all(&scratch).ok();
        simulation
    }

    fn finish(&self, text: &str, assignments: &[&str]) -> Result<Simulation> {
        let mut simulation = self.start(text, assignments)?;
        simulation.trace([]).map(|_| simulation)
    }

    fn count(&self, passed: bool) -> &'static str {
        if passed { &self.passed } else { &self.missed }.update(|count| count + 1);
        if passed { "ok  " } else { "MISS" }
    }

    fn check(&self, quantity: &str, computed: f64, expected: Expected, source: &str) {
        self.check_from(&self.device, quantity, computed, expected, source);
    }

    /// For a value that `device` computed.
    fn check_from(&self, device: &Device, quantity: &str, computed: f64, expected: Expected, source: &str) {
        show!(
            "  {} {} {quantity:<62}{:>10.5}   {:<30} {source}",
            self.count(expected.admits(computed)),
            label(device),
            Figures(computed),
            expected.describe(computed)
        );
    }

    /// A figure that has no expected value.
    fn remark(&self, text: &str) {
        show!("       {text}");
    }

    fn plot(&self, name: &str, plot: &Plot) -> Result<()> {
        let Some(folder) = &self.request.plots else { return Ok(()) };
        std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
        crate::app::output::write_atomically(&folder.join(format!("{name}.svg")), plot.svg())
    }
}

struct Benchmark {
    name: &'static str,
    quick: bool,
    run: fn(&Verifier) -> Result<()>,
}

const BENCHMARKS: &[Benchmark] = &[
    Benchmark { name: "rectangular-piston", quick: true, run: orders::rectangular_piston },
    Benchmark { name: "circular-piston", quick: true, run: orders::circular_piston },
    Benchmark { name: "ethier-steinman", quick: true, run: orders::ethier_steinman },
    Benchmark { name: "poiseuille", quick: true, run: pipes::poiseuille },
    Benchmark { name: "driven-pipe", quick: true, run: pipes::driven },
    Benchmark { name: "mass", quick: true, run: mass::conservation },
    Benchmark { name: "carreau", quick: true, run: pipes::carreau },
    Benchmark { name: "womersley", quick: true, run: pipes::womersley },
    Benchmark { name: "inflation", quick: true, run: inflation::inflation },
    Benchmark { name: "csm1", quick: true, run: turek::csm1 },
    Benchmark { name: "pulse-svk", quick: true, run: pulses::st_venant_kirchhoff },
    Benchmark { name: "pulse-hgo", quick: true, run: pulses::hgo },
    Benchmark { name: "pulse-refined", quick: false, run: pulses::refined },
    Benchmark { name: "pulse-step", quick: false, run: pulses::square },
    Benchmark { name: "pulse-classic", quick: false, run: pulses::classic },
    Benchmark { name: "square-pulse", quick: false, run: square_pulse::square_pulse },
    Benchmark { name: "aneurysm", quick: false, run: heartbeat::aneurysm },
    Benchmark { name: "boileau-carotid", quick: false, run: arteries::carotid },
    Benchmark { name: "boileau-aorta", quick: false, run: arteries::aorta },
    Benchmark { name: "boileau-bifurcation", quick: false, run: arteries::bifurcation },
    Benchmark { name: "nozzle", quick: false, run: nozzle::nozzle },
    Benchmark { name: "cfd2", quick: false, run: turek::cfd2 },
    Benchmark { name: "fsi1", quick: false, run: turek::fsi1 },
    Benchmark { name: "fsi3", quick: false, run: turek::fsi3 },
];

pub fn verify(request: &Request) -> Result<()> {
    let names: Vec<&str> = BENCHMARKS.iter().map(|benchmark| benchmark.name).collect();
    if let Some(unknown) = request.only.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(Error::input(format!("there is no benchmark `{unknown}`; {}", suggestion(unknown, &names))));
    }
    let verifier =
        Verifier { request, device: Device::open(request.options)?, passed: Cell::new(0), missed: Cell::new(0) };
    say!("verifying on {}", verifier.device.description());
    let chosen = |benchmark: &&Benchmark| {
        if request.only.is_empty() {
            benchmark.quick || request.full
        } else {
            request.only.iter().any(|name| name == benchmark.name)
        }
    };
    for benchmark in BENCHMARKS.iter().filter(chosen) {
        show!("{}", benchmark.name);
        let started = Instant::now();
        match (benchmark.run)(&verifier) {
            Err(Error::Numerical(cause)) => show!("  {} {cause}", verifier.count(false)),
            other => other?,
        }
        verifier.remark(&format!("took {}", span(started.elapsed().as_secs_f64())));
    }
    let (passed, missed) = (verifier.passed.get(), verifier.missed.get());
    show!("{passed} passed, {missed} failed");
    if missed == 0 { Ok(()) } else { Err(Error::numerical(format!("{missed} of {} checks missed", passed + missed))) }
}
