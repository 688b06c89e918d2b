//! The command line.

mod check;
mod circuit;
mod converge;
mod estimate;
mod kinds;
mod mesh;
mod new;
mod new_vessel;
mod proposals;

use crate::app::{bench, report, run, verify};
use crate::backend::{Backend, Options, Precision, adapters};
use crate::base::error::{Error, Result};
use crate::case::Case;
use crate::{say, show};
use clap::{Args, Parser, Subcommand};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

/// Blood flow in elastic vessels, on any desktop GPU or on the CPU.
#[derive(Parser)]
#[command(name = "tunica", version, after_help = "Exit status: 0 done, 2 bad input, 1 the run failed.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Args)]
struct CaseFile {
    /// The case file
    case: PathBuf,
    /// Override a value of the case, as in --set time.step="0.5 ms"; may be repeated
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
}

#[derive(Args)]
struct Hardware {
    /// Where to compute
    #[arg(long, value_enum, default_value_t)]
    backend: Backend,
    /// The floating-point format
    #[arg(long, value_enum, default_value_t)]
    precision: Precision,
    /// Threads of the CPU back end [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

#[derive(Subcommand)]
enum Command {
    /// Solve a case
    Run {
        #[command(flatten)]
        file: CaseFile,
        /// The folder for the results [default: results/NAME, after the case file]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        #[command(flatten)]
        hardware: Hardware,
        /// Stop cleanly once step N is done
        #[arg(long, value_name = "N")]
        steps: Option<usize>,
        /// Go on from the last checkpoint in the folder
        #[arg(long)]
        resume: bool,
        /// Replace the results that are in the folder
        #[arg(long, conflicts_with = "resume")]
        overwrite: bool,
        /// Start from where the run in this folder ended, as on a coarser mesh
        #[arg(long, value_name = "DIR", conflicts_with = "resume")]
        start_from: Option<PathBuf>,
        /// Print the time and iterations of each subproblem
        #[arg(long)]
        profile: bool,
    },
    /// Validate a case, and print it resolved, with its mesh quality and the memory it needs
    Check {
        #[command(flatten)]
        file: CaseFile,
        /// The folder for mesh.html, which shows the ends [default: results/NAME, after the case file]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Solve a case on its centrelines, in seconds
    Estimate {
        #[command(flatten)]
        file: CaseFile,
        /// The folder for probes.csv [default: results/NAME_estimate, after the case file]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Run a case also on finer meshes and with shorter steps, and give its main results with their uncertainty
    Converge {
        #[command(flatten)]
        file: CaseFile,
        /// The folder for the runs [default: results/NAME_convergence, after the case file]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        #[command(flatten)]
        plan: converge::Plan,
        #[command(flatten)]
        hardware: Hardware,
    },
    /// Run a JSON file of svZeroDSolver's by itself
    Circuit {
        /// The file
        model: PathBuf,
        /// The folder for circuit.csv [default: results/NAME, after the file]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Write a commented case to start from
    New {
        /// Which case
        template: new::Template,
        /// The file to write
        case: PathBuf,
        #[command(flatten)]
        scan: new_vessel::Scan,
    },
    /// Write a case's mesh, with its names and quality, for ParaView and as a page
    Mesh {
        #[command(flatten)]
        file: CaseFile,
        /// The folder for the files [default: results/NAME, after the case file]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Check this machine's answers against exact and published ones
    Verify {
        #[command(flatten)]
        hardware: Hardware,
        /// Run every benchmark, and the convergence studies on one more level
        #[arg(long)]
        full: bool,
        /// Run just these benchmarks
        #[arg(long, value_name = "NAME", value_delimiter = ',')]
        only: Vec<String>,
        /// Write plots into this folder
        #[arg(long, value_name = "DIR")]
        plots: Option<PathBuf>,
    },
    /// Write DIR/report.html, for a finished run or one that is still going
    Report {
        /// The folder of the results
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Time kernels, solves and whole steps on every back end
    Bench {
        /// What to time [default: kernels, steps, pulse and aneurysm]
        parts: Vec<bench::Part>,
        /// Also run libCEED and hypre, whose drivers' sources are in this folder
        #[arg(long, value_name = "DIR")]
        baselines: Option<PathBuf>,
        /// For `answers`, a case of your own: sac=FILE, coarctation=FILE or coronary=FILE; may be repeated
        #[arg(long = "case", value_name = "NAME=FILE")]
        cases: Vec<bench::NamedCase>,
    },
    /// List the graphics adapters
    Devices,
}

impl CaseFile {
    fn load(&self) -> Result<Case> {
        Case::load_with(&self.case, &self.set)
    }

    fn folder(&self, chosen: Option<PathBuf>) -> PathBuf {
        folder_for(&self.case, "", chosen)
    }
}

fn folder_for(file: &Path, suffix: &str, chosen: Option<PathBuf>) -> PathBuf {
    let mut name = file.file_stem().unwrap_or_default().to_owned();
    name.push(suffix);
    chosen.unwrap_or_else(|| Path::new("results").join(name))
}

impl Hardware {
    fn options(&self) -> Options {
        Options { backend: self.backend, precision: self.precision, threads: self.threads, simd_bits: None }
    }
}

fn list_devices() -> Result<()> {
    let adapters = adapters();
    for adapter in &adapters {
        let remark = if adapter.usable { "" } else { "; lacks immediates or storage buffers, and is not used" };
        show!("gpu: {}, {}, arrays up to {} MiB{remark}", adapter.name, adapter.kind, adapter.largest_buffer >> 20);
    }
    if adapters.is_empty() {
        show!("gpu: no adapter found: {}", crate::backend::why_none());
    }
    let cpu = crate::backend::Device::open(Options { backend: Backend::Cpu, ..Options::default() })?;
    show!("cpu: {}", cpu.description().adapter);
    Ok(())
}

fn execute(command: Command) -> Result<()> {
    match command {
        Command::Run { file, out, hardware, steps, resume, overwrite, start_from, profile } => run::run(
            &file.load()?,
            &run::Request {
                folder: file.folder(out),
                options: hardware.options(),
                last_step: steps,
                resume,
                overwrite,
                profile,
                start_from,
            },
        ),
        Command::Check { file, out } => check::check(&file.load()?, &file.folder(out)),
        Command::Estimate { file, out } => estimate::write(&file.load()?, &folder_for(&file.case, "_estimate", out)),
        Command::Converge { file, out, plan, hardware } => {
            converge::converge(&file.load()?, &folder_for(&file.case, "_convergence", out), &plan, hardware.options())
        }
        Command::Circuit { model, out } => circuit::run_file(&model, &folder_for(&model, "", out)),
        Command::New { template, case, scan } => new::write(template, &case, &scan),
        Command::Mesh { file, out } => mesh::write(&file.load()?, &file.folder(out)),
        Command::Verify { hardware, full, only, plots } => {
            verify::verify(&verify::Request { options: hardware.options(), full, only, plots })
        }
        Command::Report { folder } => report::write(&folder).map(|page| say!("wrote {}", page.display())),
        Command::Bench { parts, baselines, cases } => bench::bench(&parts, baselines, &cases),
        Command::Devices => list_devices(),
    }
}

/// Runs a command line, whose first word is the program's name, and returns the exit status.
pub fn status_of(words: impl IntoIterator<Item = std::ffi::OsString>) -> u8 {
    let Err(error) = execute(Arguments::parse_from(words).command) else { return 0 };
    say!("error: {error}");
    if matches!(error, Error::Input(_)) { 2 } else { 1 }
}

/// The `tunica` binary.
pub fn main() -> ExitCode {
    status_of(std::env::args_os()).into()
}
