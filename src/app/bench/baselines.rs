//! Builds and runs the outside baselines of `benches/baselines` on the same mesh, matrix, tolerance and cores.

use super::kernels::{aneurysm_model, time_operator, time_solve};
use super::openfoam::{Flows, Foam, Record, Solver};
use super::{Bench, Measurement, PoissonProblem, cores, work_folder};
use crate::app::output::write_atomically;
use crate::base::error::{Error, Result};
use crate::mesh::Part;
use crate::show;
use crate::variants::Degree;
use std::path::Path;
use std::process::{Command, Stdio};

/// The files hold nothing but little-endian f64, counts and indices included.
fn export(path: &Path, numbers: impl Iterator<Item = f64>) -> Result<()> {
    write_atomically(path, numbers.flat_map(f64::to_le_bytes).collect::<Vec<u8>>())
}

/// `degree, nodes, cells, volume`, the points, the cells' nodes.
fn export_mesh(path: &Path, part: &Part) -> Result<()> {
    let counts = [part.degree as usize, part.node_count(), part.cell_count()].map(|count| count as f64);
    export(
        path,
        counts
            .into_iter()
            .chain([part.volume()])
            .chain(part.points.iter().flatten().copied())
            .chain(part.cells.iter().map(|&node| node.into())),
    )
}

/// `rows`, then for each row its right side, its length, and pairs of column and value. Fixed rows get a unit diagonal.
fn export_system(path: &Path, problem: &PoissonProblem) -> Result<()> {
    let matrix = problem.laplace.preconditioner.multigrid.matrix();
    let (values, right_side, pattern) = (matrix.parts[0].read()?, problem.right_side.read()?, &matrix.pattern);
    let row = |row: usize| {
        let entry = |(place, &column): (usize, &u32)| {
            let value = values[pattern.address(row, place, 1, 0)];
            [column.into(), if column as usize == row && value == 0.0 { 1.0 } else { value }]
        };
        let entries: Vec<[f64; 2]> =
            pattern.graph.row(row).iter().enumerate().map(entry).filter(|entry| entry[1] != 0.0).collect();
        [[right_side[row], entries.len() as f64]].into_iter().chain(entries).flatten()
    };
    export(path, [pattern.rows() as f64].into_iter().chain((0..pattern.rows()).flat_map(row)))
}

/// A baseline prints its seconds, then a remark.
fn run(command: &mut Command) -> Result<Measurement> {
    let output = command.stderr(Stdio::inherit()).output();
    let failed = |cause: String| {
        Error::system(format!("{command:?} failed: {cause}; docs/performance.md lists what the baselines need"))
    };
    let output = output.map_err(|cause| failed(cause.to_string()))?;
    let text = String::from_utf8_lossy(&output.stdout);
    let (seconds, remark) = text.trim().split_once(' ').unwrap_or_default();
    if output.status.success() {
        Ok(Measurement { seconds: seconds.parse().unwrap_or(f64::NAN), remark: remark.into() })
    } else {
        Err(failed(output.status.to_string()))
    }
}

fn compare(name: &str, ours: &[f64], Measurement { seconds: theirs, remark }: Measurement) {
    show!(
        "  {name}: {:.2} ms ({remark}); we are {:.2}× as fast in f32, {:.2}× in f64",
        1e3 * theirs,
        theirs / ours[0],
        theirs / ours[1]
    );
}

impl Bench {
    pub(super) fn openfoam(&self) -> Result<()> {
        const STEPS: usize = 200;
        let model = aneurysm_model(1.0, Degree::Linear)?;
        let (step, Some(fluid)) = (model.schedule.stepping.first, &model.setup.fluid) else {
            unreachable!("the aneurysm has a fluid")
        };
        let foam = Foam::new(&work_folder("aneurysm")?, fluid, &Flows::new(), step * STEPS as f64, false)?;
        let solver = Solver::Transient { outer: 1, correctors: 2, is_damped: true, step, steps: STEPS };
        let seconds =
            foam.run(solver, &Record::Nothing, f64::INFINITY)?.ok_or_else(|| Error::system("OpenFOAM failed"))?;
        self.heading("the full aneurysm, first 200 steps");
        let theirs = Measurement { seconds: seconds / STEPS as f64, remark: solver.to_string() };
        compare("OpenFOAM, rigid", &self.step_row("coupled", false, &model.case, 0..STEPS)?, theirs);
        Ok(())
    }

    pub(super) fn baselines(&self, sources: &Path) -> Result<()> {
        let work = sources.join("target");
        std::fs::create_dir_all(&work).map_err(|cause| Error::writing(&work, cause))?;
        let (data, hypre) = (work.join("data.bin"), work.join("hypre"));
        let cores = cores().to_string();
        let cargo = |verb: &str| {
            let mut command = Command::new("cargo");
            command
                .args([verb, "--release", "--quiet", "--example", "laplace", "--manifest-path"])
                .arg(sources.join("libceed/Cargo.toml"))
                .arg("--target-dir")
                .arg(&work)
                // libCEED's makefile reads this. Its own default is -O.
                .env("OPT", "-O3 -march=native -ffp-contract=fast -fopenmp-simd");
            command
        };
        run(&mut cargo("build"))?;
        run(Command::new("mpicc")
            .args(["-O2", "-I/usr/include/hypre"])
            .arg(sources.join("hypre.c"))
            .args(["-lHYPRE", "-lm", "-o"])
            .arg(&hypre))?;
        self.heading("against outside baselines, on the aneurysm");
        for degree in Degree::ALL {
            let Some(fluid) = aneurysm_model(1.0, degree)?.setup.fluid else {
                unreachable!("the aneurysm has a fluid")
            };
            let ours = self.row(&format!("Q{} Laplace operator", degree as usize), false, |on| {
                time_operator(&on.device, &fluid.part)
            })?;
            export_mesh(&data, &fluid.part)?;
            compare("libCEED", &ours, run(cargo("run").arg(&data).arg(&cores))?);
            if degree == Degree::Linear {
                let ours = self.row("pressure solve to 1e-6", false, |on| time_solve(&on.device, &fluid))?;
                export_system(&data, &PoissonProblem::new(&self.contenders[1].device, &fluid)?)?;
                compare(
                    "BoomerAMG-CG",
                    &ours,
                    run(Command::new("mpirun").args(["--oversubscribe", "-n", &cores]).arg(&hypre).arg(&data))?,
                );
            }
        }
        Ok(())
    }
}
