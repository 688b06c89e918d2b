//! Whole time steps.

use super::kernels::aneurysm;
use super::{Bench, cpu};
use crate::backend::{Device, Precision};
use crate::case::Case;
use crate::error::Result;
use crate::model::Model;
use crate::profile::Profile;
use crate::show;
use crate::simulation::Simulation;
use crate::variants::Degree;
use std::time::Instant;

struct Timed {
    simulation: Simulation,
    setup_seconds: f64,
    step_seconds: f64,
    remark: String,
}

impl Bench {
    /// Times `count` steps after `skipped` others.
    fn time_steps(&self, device: &Device, case: &Case, skipped: usize, count: usize) -> Result<Timed> {
        let started = Instant::now();
        let mut simulation =
            Simulation::on_device(Model::new(case, device.description().precision, &drop)?, device.clone(), None)?;
        let setup_seconds = started.elapsed().as_secs_f64();
        (0..skipped).try_for_each(|_| simulation.step())?;
        simulation.profile = Profile::new(device);
        let (started, earlier) = (Instant::now(), simulation.totals.iterations);
        (0..count).try_for_each(|_| simulation.step())?;
        let (step_seconds, traffic) = (started.elapsed().as_secs_f64() / count as f64, simulation.profile.traffic());
        let remark = match [traffic.dispatches, traffic.readbacks].map(|total| total as f64 / count as f64) {
            [0.0, _] => format!(
                "{:.2} GB of triad, {:.2} iterations",
                step_seconds * self.triad / 1e9,
                (simulation.totals.iterations - earlier) as f64 / count as f64
            ),
            [dispatches, readbacks] => format!(
                "{dispatches:.0} dispatches, {readbacks:.1} read-backs, {} objects made",
                traffic.objects_created
            ),
        };
        Ok(Timed { simulation, setup_seconds, step_seconds, remark })
    }

    fn step_row(&self, label: &str, is_small: bool, case: &Case, skipped: usize, count: usize) -> Result<Vec<f64>> {
        self.row(label, is_small, |device| {
            self.time_steps(device, case, skipped, count).map(|timed| (timed.step_seconds, timed.remark))
        })
    }

    pub(super) fn steps(&self) -> Result<()> {
        self.heading("aneurysm, steps 6 to 10");
        for (degree, scale) in Degree::ALL.into_iter().flat_map(|degree| [0.25, 0.5, 1.0].map(|scale| (degree, scale)))
        {
            let mut case = aneurysm(scale, degree)?;
            // From rest, which spares the prestress.
            case.set("start=Rest")?;
            case.set("probes={}")?;
            let cells = Model::new(&case, Precision::F32, &drop)?.cells();
            self.step_row(
                &format!("Q{}, {cells} cells", degree as usize),
                scale < 0.5 && degree == Degree::Linear,
                &case,
                5,
                5,
            )?;
        }
        Ok(())
    }

    pub(super) fn pulse(&self) -> Result<()> {
        self.heading("square pulse, 15,360 cells, all 60 steps");
        let rubber = Case::parse(include_str!("../../cases/verification/square_pulse.ron"))?;
        let mut kirchhoff = rubber.clone();
        for layer in ["media", "adventitia"] {
            kirchhoff.set(&format!("solids.{layer}.material=StVenantKirchhoff(young: 3e5, poisson: 0.3)"))?;
        }
        self.step_row("St Venant–Kirchhoff", false, &kirchhoff, 0, 60)?;
        let all = self.step_row("neo-Hookean", false, &rubber, 0, 60)?[0];
        show!(
            "all threads against one: {:.2}×",
            self.time_steps(&cpu(Precision::F32, Some(1))?, &rubber, 0, 60)?.step_seconds / all
        );
        Ok(())
    }

    pub(super) fn aneurysm(&self) -> Result<()> {
        let case = aneurysm(1.0, Degree::Linear)?;
        for device in self.devices.iter().step_by(2).take(2 - usize::from(self.gpu_is_software)) {
            let timed = self.time_steps(device, &case, 50, 300)?;
            show!(
                "\nfull aneurysm through systole, 0.05 to 0.35 s, on {}: {:.3} s a step, {}",
                device.description(),
                timed.step_seconds,
                timed.remark
            );
            show!("set-up, prestress included: {:.1} s\n{}", timed.setup_seconds, timed.simulation.profile.table(300));
        }
        Ok(())
    }

    pub(super) fn scaling(&self) -> Result<()> {
        show!("\naneurysm from rest on cpu f32, steps 4 to 9");
        for scale in [0.55, 1.1, 2.2] {
            let mut case = aneurysm(scale, Degree::Linear)?;
            case.set("start=Rest")?;
            let Timed { simulation, setup_seconds, step_seconds, remark } =
                self.time_steps(&self.devices[0], &case, 3, 6)?;
            let cells = simulation.model.cells();
            let memory = peak_memory()
                .map_or(String::new(), |bytes| format!(", peak memory {:.2} kB a cell", bytes / 1e3 / cells as f64));
            show!(
                "{cells:>9} cells: {step_seconds:.3} s a step ({remark}), set-up as long as {:.1} steps{memory}",
                setup_seconds / step_seconds
            );
        }
        Ok(())
    }
}

/// Of the whole process so far, where the system tells.
fn peak_memory() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok())
        .map(|kibibytes| 1024.0 * kibibytes)
}
