//! Whole time steps.

use super::kernels::aneurysm;
use super::{Bench, Contender, Measurement, cpu};
use crate::backend::{Device, Precision};
use crate::base::error::Result;
use crate::case::Case;
use crate::model::Model;
use crate::physics::profile::Profile;
use crate::show;
use crate::simulation::Simulation;
use crate::variants::Degree;
use std::ops::Range;
use std::time::Instant;

struct Timed {
    simulation: Simulation,
    setup_seconds: f64,
    step_seconds: f64,
    /// Of the coupling, per step.
    iterations: f64,
    steps: usize,
}

impl Timed {
    /// Takes all steps up to the end of `timed`, counted from zero.
    fn run(device: &Device, case: &Case, timed: Range<usize>) -> Result<Self> {
        let started = Instant::now();
        let mut simulation =
            Simulation::on_device(Model::new(case, device.description().precision, &drop)?, device.clone(), None)?;
        let setup_seconds = started.elapsed().as_secs_f64();
        (0..timed.start).try_for_each(|_| simulation.step())?;
        simulation.profile = Profile::new(device);
        let (started, earlier, steps) = (Instant::now(), simulation.totals.iterations, timed.len());
        (0..steps).try_for_each(|_| simulation.step())?;
        Ok(Self {
            setup_seconds,
            step_seconds: started.elapsed().as_secs_f64() / steps as f64,
            iterations: (simulation.totals.iterations - earlier) as f64 / steps as f64,
            simulation,
            steps,
        })
    }

    fn remark(&self) -> String {
        let remark = format!("{:.2} iterations", self.iterations);
        if !self.simulation.device.reads_are_costly() {
            return remark;
        }
        let traffic = self.simulation.profile.traffic();
        let [dispatches, readbacks] = [traffic.dispatches, traffic.readbacks].map(|all| all as f64 / self.steps as f64);
        format!("{remark}, {dispatches:.0} dispatches, {readbacks:.1} read-backs")
    }
}

impl Bench {
    pub(super) fn step_row(&self, label: &str, is_small: bool, case: &Case, steps: Range<usize>) -> Result<Vec<f64>> {
        self.row(label, is_small, |Contender { device, .. }| {
            let timed = Timed::run(device, case, steps.clone())?;
            Ok(Measurement { seconds: timed.step_seconds, remark: timed.remark() })
        })
    }

    pub(super) fn steps(&self) -> Result<()> {
        self.heading("aneurysm from rest, steps 6 to 10");
        for (degree, scale) in Degree::ALL.into_iter().flat_map(|degree| [0.25, 0.5, 1.0].map(|scale| (degree, scale)))
        {
            let case = aneurysm_from_rest(scale, degree)?;
            let label = format!("Q{}, {} cells", degree as usize, Model::new(&case, Precision::F32, &drop)?.cells());
            self.step_row(&label, scale < 0.5 && degree == Degree::Linear, &case, 5..10)?;
        }
        Ok(())
    }

    pub(super) fn pulse(&self) -> Result<()> {
        self.heading("square pulse, 15,360 cells, all 60 steps");
        let rubber = Case::parse(include_str!("../../../cases/verification/square_pulse.ron"))?;
        let mut kirchhoff = rubber.clone();
        for layer in ["media", "adventitia"] {
            kirchhoff.set(&format!("solids.{layer}.material=StVenantKirchhoff(young: 3e5, poisson: 0.3)"))?;
        }
        self.step_row("St Venant–Kirchhoff", false, &kirchhoff, 0..60)?;
        let all = self.step_row("neo-Hookean", false, &rubber, 0..60)?[0];
        let one = Timed::run(&cpu(Precision::F32, Some(1))?, &rubber, 0..60)?.step_seconds;
        show!("all threads against one: {:.2}×", one / all);
        Ok(())
    }

    pub(super) fn aneurysm(&self) -> Result<()> {
        let case = aneurysm(1.0, Degree::Linear)?;
        for Contender { device, .. } in self.contenders.iter().step_by(2).take(2 - usize::from(self.gpu_is_software)) {
            let timed = Timed::run(device, &case, 50..350)?;
            show!(
                "\nfull aneurysm through systole, 0.05 to 0.35 s, on {}: {:.3} s a step, {}",
                device.description(),
                timed.step_seconds,
                timed.remark()
            );
            show!("set-up, prestress included: {:.1} s", timed.setup_seconds);
            show!("{}", timed.simulation.profile.table(timed.steps));
        }
        Ok(())
    }

    pub(super) fn scaling(&self) -> Result<()> {
        show!("\naneurysm from rest on cpu f32, steps 4 to 9");
        let Contender { device, .. } = &self.contenders[0];
        let mut cells = 0;
        for scale in [0.55, 1.1, 2.2] {
            let timed = Timed::run(device, &aneurysm_from_rest(scale, Degree::Linear)?, 3..9)?;
            cells = timed.simulation.model.cells();
            show!(
                "{cells:>9} cells: {:.3} s a step ({}), set-up as long as {:.1} steps",
                timed.step_seconds,
                timed.remark(),
                timed.setup_seconds / timed.step_seconds
            );
        }
        if let Some(bytes) = peak_memory() {
            show!("the process's peak memory: {:.2} kB a cell of the largest", bytes / 1e3 / cells as f64);
        }
        Ok(())
    }
}

/// Starting from rest spares the prestress.
fn aneurysm_from_rest(scale: f64, degree: Degree) -> Result<Case> {
    let mut case = aneurysm(scale, degree)?;
    case.set("start=Rest")?;
    case.set("probes={}")?;
    Ok(case)
}

/// Of the whole process so far, where the system tells.
fn peak_memory() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next())?;
    kibibytes.parse::<f64>().ok().map(|kibibytes| 1024.0 * kibibytes)
}
