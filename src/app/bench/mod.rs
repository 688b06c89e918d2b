//! `tunica bench`, which `cargo bench` runs: every back end side by side, against the memory bandwidth of the same run.

mod answers;
mod baselines;
mod kernels;
mod openfoam;
mod steps;

pub use answers::NamedCase;
pub use kernels::PoissonProblem;

use crate::backend::{Backend, Device, Options, Precision, adapters};
use crate::base::error::{Error, Result};
use crate::base::figures::Figures;
use crate::show;
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Part {
    /// Operators and solves at three sizes
    Kernels,
    /// Whole steps at three sizes
    Steps,
    /// The square pulse, on one thread and on all
    Pulse,
    /// The full aneurysm through systole
    Aneurysm,
    /// Whole steps at up to 1.3 million cells
    Scaling,
    /// The full aneurysm's first 200 steps against OpenFOAM's rigid ones
    Openfoam,
    /// The time to a right TAWSS, pressure drop and FFR, against OpenFOAM's
    Answers,
}

/// A device, and its triad bandwidth in bytes per second.
struct Contender {
    device: Device,
    triad: f64,
}

/// A time, and what else there is to say about it.
struct Measurement {
    seconds: f64,
    remark: String,
}

struct Bench {
    /// `cpu` f32, `cpu` f64, and `gpu` if there is one.
    contenders: Vec<Contender>,
    /// A software adapter gets the smallest size only.
    gpu_is_software: bool,
}

fn cpu(precision: Precision, threads: Option<usize>) -> Result<Device> {
    Device::open(Options { backend: Backend::Cpu, precision, threads, simd_bits: None })
}

fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Where a part keeps its files, beside the results of runs.
fn work_folder(name: &str) -> Result<PathBuf> {
    let folder = PathBuf::from("results/bench").join(name);
    std::fs::create_dir_all(&folder).map_err(|cause| Error::writing(&folder, cause)).map(|()| folder)
}

/// The median time of a call, over about half a second of them.
fn time(device: &Device, work: impl FnMut() -> Result<()>) -> Result<f64> {
    device.time(0.1, work)
}

impl Contender {
    fn new(device: Device) -> Result<Self> {
        Ok(Self { triad: device.bandwidth(12)?, device })
    }
}

impl Bench {
    fn heading(&self, title: &str) {
        let names = ["cpu f32", "cpu f64", "gpu"].iter().take(self.contenders.len()).map(|name| format!("{name:>11}"));
        let ratio = if self.contenders.len() > 2 { "  gpu speed-up" } else { "" };
        show!("\n{title:<50}{}{ratio}", names.collect::<String>());
    }

    /// Measures on each device in turn, and returns the seconds. Remarks are shown where they differ.
    fn row(
        &self,
        label: &str,
        is_small: bool,
        measure: impl Fn(&Contender) -> Result<Measurement>,
    ) -> Result<Vec<f64>> {
        let count = self.contenders.len() - usize::from(self.gpu_is_software && !is_small);
        let results = self.contenders[..count].iter().map(measure).collect::<Result<Vec<_>>>()?;
        let (cpu, gpu) = (&results[0], results.get(2));
        let times: String = results.iter().map(|result| format!("{:>8.3} ms", Figures(1e3 * result.seconds))).collect();
        let ratio = gpu.map_or(String::new(), |gpu| format!("{:>13.2}×", Figures(cpu.seconds / gpu.seconds)));
        show!("{label:<50}{:<47}  {}", times + &ratio, cpu.remark);
        for (name, other) in ["f64: ", "gpu: "].iter().zip(&results[1..]).filter(|other| other.1.remark != cpu.remark) {
            show!("{name:>99}{}", other.remark);
        }
        Ok(results.iter().map(|result| result.seconds).collect())
    }
}

/// `baselines` is the folder with the sources of the outside baselines, if they are to run.
pub fn bench(parts: &[Part], baselines: Option<PathBuf>, cases: &[NamedCase]) -> Result<()> {
    let mut devices = vec![cpu(Precision::F32, None)?, cpu(Precision::F64, None)?];
    devices.extend(Device::open(Options { backend: Backend::Gpu, ..Options::default() }));
    let gpu_is_software = devices.len() > 2
        && adapters().iter().find(|adapter| adapter.usable).is_some_and(|adapter| adapter.kind == "software");
    let mut contenders: Vec<Contender> = devices.into_iter().map(Contender::new).collect::<Result<_>>()?;
    // Both precisions use one memory, so the higher figure is the machine's.
    let triad = contenders[0].triad.max(contenders[1].triad);
    contenders[..2].iter_mut().for_each(|contender| contender.triad = triad);
    let bench = Bench { contenders, gpu_is_software };
    for Contender { device, triad } in &bench.contenders {
        show!("{}: triad {:.3} GB/s", device.description(), Figures(triad / 1e9));
    }
    let parts = if parts.is_empty() { &[Part::Kernels, Part::Steps, Part::Pulse, Part::Aneurysm] } else { parts };
    // These come first, since they are what may fail to build.
    let wants_kernels = parts.iter().any(|&part| ![Part::Openfoam, Part::Answers].contains(&part));
    baselines.iter().filter(|_| wants_kernels).try_for_each(|folder| bench.baselines(folder))?;
    for part in parts {
        match part {
            Part::Kernels => bench.kernels()?,
            Part::Steps => bench.steps()?,
            Part::Pulse => bench.pulse()?,
            Part::Aneurysm => bench.aneurysm()?,
            Part::Scaling => bench.scaling()?,
            Part::Openfoam => bench.openfoam()?,
            Part::Answers => bench.answers(cases)?,
        }
    }
    Ok(())
}
