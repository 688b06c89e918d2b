//! Runs Debian's OpenFOAM on a model's lumen, with a rigid wall, on all cores.
//!
//! It has no Windkessel. So its outlets are given the flows that Tunica found, which spares it that coupling.

mod dictionaries;
mod mesh;

pub use dictionaries::Solver;

use super::cores;
use crate::app::output::write_atomically;
use crate::base::error::{Error, Result};
use crate::mesh::{Bounds, Point};
use crate::physics::fluid::{Condition, Load, Patch, Setup};
use dictionaries::{list, vector};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

/// The times at which an inflow's profile is written.
const FRAMES: usize = 200;

/// Each open end's outflow, as `[time, flow]`.
pub type Flows = BTreeMap<String, Vec<[f64; 2]>>;

/// What a run records.
pub enum Record<'a> {
    Nothing,
    Pressures(&'a [Point]),
    MeanShear,
}

pub struct Foam {
    folder: PathBuf,
    density: f64,
}

pub fn is_installed() -> bool {
    Command::new("bash").args(["-c", "command -v pimpleFoam mpirun"]).output().is_ok_and(|found| found.status.success())
}

/// The conditions of velocity and pressure on one patch.
struct Pair {
    velocity: String,
    pressure: String,
}

impl Foam {
    /// `span` is the time that the inflows are written for. If `is_steady`, all values are those at its end.
    pub fn new(folder: &Path, fluid: &Setup, flows: &Flows, span: f64, is_steady: bool) -> Result<Self> {
        let foam = Self { folder: folder.into(), density: fluid.density };
        foam.shell("rm -rf 0 constant system processor* postProcessing")?;
        let transport = dictionaries::transport(&fluid.rheology, fluid.density);
        foam.write(
            "constant/transportProperties",
            "dictionary",
            &transport.ok_or_else(|| Error::input("OpenFOAM lacks this rheology"))?,
        )?;
        foam.write("constant/turbulenceProperties", "dictionary", "simulationType laminar;")?;
        let (ranks, mut parts) = (cores().max(2), [1; 3]);
        parts[Bounds::of(fluid.part.points.iter().copied()).size().imax()] = ranks;
        let [x, y, z] = parts;
        foam.write(
            "system/decomposeParDict",
            "dictionary",
            &format!("numberOfSubdomains {ranks}; method simple; coeffs {{ n ({x} {y} {z}); }}"),
        )?;
        foam.put("lumen.msh", mesh::gmsh(&fluid.part))?;
        foam.write_conditions(fluid, flows, span, is_steady)?;
        foam.choose(Solver::Steady { relaxation: 1.0, iterations: 1 }, "")?;
        // Its own test of orientation turns thin, curved cells inside out.
        foam.shell(
            "gmshToFoam -keepOrientation lumen.msh && foamDictionary constant/polyMesh/boundary -entry entry0.wall.type -set wall \
             && renumberMesh -overwrite && decomposePar",
        )?;
        Ok(foam)
    }

    fn put(&self, name: &str, text: String) -> Result<()> {
        let path = self.folder.join(name);
        path.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(|cause| Error::writing(&path, cause))?;
        write_atomically(&path, text)
    }

    fn write(&self, name: &str, class: &str, text: &str) -> Result<()> {
        let object = name.rsplit('/').next().unwrap_or(name);
        self.put(name, format!("FoamFile {{ version 2.0; format ascii; class {class}; object {object}; }}\n{text}\n"))
    }

    fn shell(&self, commands: &str) -> Result<()> {
        self.put(
            "commands.sh",
            format!(
                "export WM_PROJECT_DIR=\"${{WM_PROJECT_DIR:-/usr/share/openfoam}}\"\n{{ {commands}; }} > log 2>&1\n"
            ),
        )?;
        let status = Command::new("bash").arg("commands.sh").current_dir(&self.folder).status();
        let failure = || Error::system(format!("OpenFOAM failed; see {}", self.folder.join("log").display()));
        status.is_ok_and(|status| status.success()).then_some(()).ok_or_else(failure)
    }

    /// The velocity at each face's centre, at each of the times.
    fn write_profiles(
        &self,
        fluid: &Setup,
        patch: &Patch,
        times: &[f64],
        at: impl Fn(f64) -> Vec<Point>,
    ) -> Result<()> {
        let (folder, faces) = (format!("constant/boundaryData/{}", patch.name), &patch.boundary.faces);
        self.put(&format!("{folder}/points"), list(faces.iter().map(|&face| vector(&fluid.part.face_centre(face)))))?;
        for &time in times {
            let velocities = at(time);
            let at_node = |node: u32| velocities[patch.boundary.place_of(node).unwrap_or(0)] / 4.0;
            let means = faces.iter().map(|&face| vector(&fluid.part.corners(face).map(at_node).iter().sum()));
            self.put(&format!("{folder}/{time}/U"), list(means))?;
        }
        Ok(())
    }

    fn write_conditions(&self, fluid: &Setup, flows: &Flows, span: f64, is_steady: bool) -> Result<()> {
        let frames = (0..=FRAMES + 1).map(|frame| span * frame as f64 / FRAMES as f64);
        let (times, when) =
            (if is_steady { vec![0.0, 1e9] } else { frames.collect() }, |time| if is_steady { span } else { time });
        let table =
            |rows: &mut dyn Iterator<Item = [f64; 2]>| list(rows.map(|[time, value]| format!("({time:e} {value:e})")));
        // One end must have its pressure given.
        let ports =
            fluid.patches.iter().filter(|patch| patch.condition.is_port() && fluid.given_pressures().count() == 0);
        let free = ports.max_by(|a, b| a.boundary.area().total_cmp(&b.boundary.area())).map(|patch| &patch.name);
        let given_velocity = |velocity: String| Pair { velocity, pressure: "type zeroGradient;".into() };
        let given_pressure = |pressure: String| Pair { velocity: "type pressureInletOutletVelocity;".into(), pressure };
        let mut pairs = BTreeMap::from([("wall", given_velocity("type noSlip;".into()))]);
        for patch in &fluid.patches {
            let pair = match &patch.condition {
                Condition::NoSlip if patch.name == "wall" => continue,
                Condition::Inflow(inflow) => {
                    self.write_profiles(fluid, patch, &times, |time| inflow.velocities(when(time), None))?;
                    given_velocity("type timeVaryingMappedFixedValue; mapMethod nearest;".into())
                }
                Condition::Open { load: Load::Pressure(signal), .. } => {
                    let rows = table(&mut times.iter().map(|&time| [time, signal.at(when(time)) / self.density]));
                    given_pressure(format!("type uniformFixedValue; uniformValue table {rows};"))
                }
                Condition::Open { load: Load::Circuit, .. } if free == Some(&patch.name) => {
                    given_pressure("type fixedValue;".into())
                }
                Condition::Open { load: Load::Circuit, .. } => {
                    let all = flows.get(&patch.name).map_or(&[][..], Vec::as_slice);
                    let rows =
                        table(&mut all.iter().skip(if is_steady { all.len().saturating_sub(1) } else { 0 }).copied());
                    given_velocity(format!("type flowRateOutletVelocity; volumetricFlowRate table {rows};"))
                }
                _ => return Err(Error::input(format!("OpenFOAM cannot be given the condition on `{}`", patch.name))),
            };
            pairs.insert(&patch.name, pair);
        }
        let level = if is_steady {
            fluid.given_pressures().next().map_or(0.0, |signal| signal.at(span) / self.density)
        } else {
            0.0
        };
        let field = |dimensions: &str, value: &str, of: fn(&Pair) -> &String| {
            let patches: String = pairs
                .iter()
                .map(|(name, pair)| format!("{name} {{ {} value uniform {value}; }}\n", of(pair)))
                .collect();
            format!("dimensions [{dimensions} 0 0 0 0]; internalField uniform {value};\nboundaryField {{\n{patches}}}")
        };
        self.write("0/U", "volVectorField", &field("0 1 -1", "(0 0 0)", |pair| &pair.velocity))?;
        self.write("0/p", "volScalarField", &field("0 2 -2", &level.to_string(), |pair| &pair.pressure))
    }

    fn choose(&self, solver: Solver, functions: &str) -> Result<()> {
        self.write("system/controlDict", "dictionary", &solver.control(functions))?;
        self.write("system/fvSchemes", "dictionary", &solver.schemes())?;
        self.write("system/fvSolution", "dictionary", &solver.solution())
    }

    /// Returns the seconds, or `None` if the run blew up or took longer than `most_seconds`.
    pub fn run(&self, solver: Solver, record: &Record, most_seconds: f64) -> Result<Option<f64>> {
        let functions = match record {
            Record::Nothing => String::new(),
            Record::Pressures(points) => dictionaries::probes(points),
            Record::MeanShear => dictionaries::MEAN_SHEAR.into(),
        };
        self.choose(solver, &functions)?;
        self.shell("rm -rf postProcessing processor*/0 && decomposePar -fields")?;
        let mpi = format!(
            "timeout {:.1} mpirun --allow-run-as-root --oversubscribe -n {}",
            most_seconds.min(1e6),
            cores().max(2)
        );
        let started = Instant::now();
        Ok(self.shell(&format!("MPI='{mpi}'; {}", solver.command())).ok().map(|()| started.elapsed().as_secs_f64()))
    }

    /// The rows of numbers that a function of the last run wrote.
    fn recorded(&self, function: &str) -> Result<Vec<Vec<f64>>> {
        self.shell(&format!("cat postProcessing/{function}/*/* | grep -v '^#'"))?;
        let row = |line: &str| line.split_whitespace().map(|word| word.parse().unwrap_or(f64::NAN)).collect();
        Ok(self.log()?.lines().map(row).collect())
    }

    fn log(&self) -> Result<String> {
        crate::input::read_text(&self.folder.join("log"), 1 << 30)
    }

    /// `[step][point]`, in Pa; not a number for a point that it did not find.
    pub fn pressures(&self) -> Result<Vec<Vec<f64>>> {
        let pressure = |&value: &f64| if value > -1e100 { value * self.density } else { f64::NAN };
        Ok(self.recorded("pressures")?.iter().map(|row| row.iter().skip(1).map(pressure).collect()).collect())
    }

    /// At the centre of each of the wall's faces, in Pa.
    pub fn mean_shear(&self) -> Result<Vec<(Point, f64)>> {
        let rows = self.recorded("wall")?.into_iter().filter_map(|row| <[f64; 4]>::try_from(row).ok());
        Ok(rows.map(|[x, y, z, shear]| (Point::new(x, y, z), shear * self.density)).collect())
    }
}
