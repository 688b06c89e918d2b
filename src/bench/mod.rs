//! `tunica bench`, which `cargo bench` runs: every back end side by side, against the memory bandwidth of the same run.

mod baselines;
mod kernels;
mod steps;

pub use kernels::PoissonProblem;

use crate::backend::{Backend, Device, Options, Precision, adapters};
use crate::error::Result;
use crate::figures::Figures;
use crate::show;
use std::path::PathBuf;
use std::time::Instant;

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
}

struct Bench {
    /// `cpu` f32, `cpu` f64, and `gpu` if there is one.
    devices: Vec<Device>,
    /// A software adapter gets the smallest size only.
    gpu_is_software: bool,
    /// In bytes per second.
    triad: f64,
}

fn cpu(precision: Precision, threads: Option<usize>) -> Result<Device> {
    Device::open(Options { backend: Backend::Cpu, precision, threads })
}

/// The median time of a call, over about half a second of them.
fn time(device: &Device, mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    let mut batch = |calls: usize| {
        let started = Instant::now();
        (0..calls).try_for_each(|_| work())?;
        device.settle();
        Ok(started.elapsed().as_secs_f64() / calls as f64)
    };
    let calls = batch(1).and_then(|_| batch(1)).map(|once| (0.1 / once).clamp(1.0, 1000.0) as usize)?;
    let mut times = (0..5).map(|_| batch(calls)).collect::<Result<Vec<f64>>>()?;
    times.sort_by(f64::total_cmp);
    Ok(times[2])
}

/// `a = b + s c` on arrays far larger than any cache, counting three transfers per entry as STREAM does.
fn triad(device: &Device) -> Result<f64> {
    let [a, b, c] = [0; 3].map(|_| device.zeros(1 << 26));
    [&b, &c].iter().for_each(|vector| vector.fill(1.0));
    let seconds = time(device, || {
        a.combine(0.0, &[(1.0, &b), (3.0, &c)]);
        Ok(())
    })?;
    Ok(3.0 * 4.0 * a.len() as f64 / seconds)
}

impl Bench {
    fn heading(&self, title: &str) {
        let names = ["cpu f32", "cpu f64", "gpu"].iter().take(self.devices.len()).map(|name| format!("{name:>11}"));
        show!(
            "\n{title:<50}{}{}",
            names.collect::<String>(),
            if self.devices.len() > 2 { "  gpu speed-up" } else { "" }
        );
    }

    /// Measures on each device in turn. `measure` returns seconds, and a remark that is shown for the first.
    fn row(&self, label: &str, is_small: bool, measure: impl Fn(&Device) -> Result<(f64, String)>) -> Result<Vec<f64>> {
        let count = self.devices.len() - usize::from(self.gpu_is_software && !is_small);
        let (seconds, remarks): (Vec<f64>, Vec<String>) =
            self.devices[..count].iter().map(measure).collect::<Result<_>>()?;
        let times: String = seconds.iter().map(|&seconds| format!("{:>8.3} ms", Figures(1e3 * seconds))).collect();
        let ratio = seconds.get(2).map_or(String::new(), |gpu| format!("{:>13.2}×", Figures(seconds[0] / gpu)));
        show!("{label:<50}{:<47}  {}", times + &ratio, remarks[0]);
        remarks
            .get(2)
            .filter(|remark| remark.contains("dispatches"))
            .iter()
            .for_each(|remark| show!("{:>99}{remark}", "gpu: "));
        Ok(seconds)
    }
}

/// `baselines` is the folder with the sources of the outside baselines, if they are to run.
pub fn bench(parts: &[Part], baselines: Option<PathBuf>) -> Result<()> {
    let mut devices = vec![cpu(Precision::F32, None)?, cpu(Precision::F64, None)?];
    devices.extend(Device::open(Options { backend: Backend::Gpu, ..Options::default() }));
    let gpu_is_software = devices.len() > 2
        && adapters().iter().find(|adapter| adapter.usable).is_some_and(|adapter| adapter.kind == "software");
    devices.iter().for_each(|device| show!("{}", device.description()));
    let bench = Bench { triad: triad(&devices[0])?, devices, gpu_is_software };
    show!("triad: {:.1} GB/s", bench.triad / 1e9);
    let parts = if parts.is_empty() { &[Part::Kernels, Part::Steps, Part::Pulse, Part::Aneurysm] } else { parts };
    for part in parts {
        match part {
            Part::Kernels => bench.kernels()?,
            Part::Steps => bench.steps()?,
            Part::Pulse => bench.pulse()?,
            Part::Aneurysm => bench.aneurysm()?,
            Part::Scaling => bench.scaling()?,
        }
    }
    baselines.map_or(Ok(()), |folder| bench.baselines(&folder))
}
