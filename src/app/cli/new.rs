//! `tunica new`.

use crate::base::error::{Error, Result};
use crate::base::figures::Figures;
use crate::case::{Case, Source};
use crate::mesh::describe;
use crate::mesh::vessel::Resolution;
use crate::say;
use std::path::{Component, Path, PathBuf};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Template {
    /// A pressure pulse in a fibre-reinforced artery
    Pulse,
    /// Heartbeats in an aneurysm, on a coarse mesh
    Aneurysm,
    /// Heartbeats in a scanned vessel, given by --from and --unit
    Vessel,
}

#[derive(clap::Args)]
pub struct Scan {
    /// The lumen's surface: an STL, VTP, PLY or OBJ file, or a folder with the wall and the caps
    #[arg(long, value_name = "SURFACE")]
    from: Option<PathBuf>,
    /// The unit of its coordinates, such as mm
    #[arg(long)]
    unit: Option<String>,
}

/// The way to `target` from the folder of `case`; the whole path if they share only the root.
fn path_from(case: &Path, target: &Path) -> Result<PathBuf> {
    let folder = case.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let resolved = |path: &Path| {
        path.canonicalize().map_err(|cause| Error::input(format!("cannot find {}: {cause}", path.display())))
    };
    let (folder, target) = (resolved(folder)?, resolved(target)?);
    let shared: Vec<_> = folder.components().zip(target.components()).take_while(|(a, b)| a == b).collect();
    if !shared.iter().any(|pair| matches!(pair.0, Component::Normal(_))) {
        return Ok(target);
    }
    let up = folder.components().skip(shared.len()).map(|_| Component::ParentDir);
    let way: PathBuf = up.chain(target.components().skip(shared.len())).collect();
    Ok(if way.as_os_str().is_empty() { ".".into() } else { way })
}

/// The cells through the wall and through the boundary layer.
#[derive(Clone, Copy)]
struct Layering {
    wall: usize,
    boundary: usize,
}

const USUAL: Layering = Layering { wall: 2, boundary: 3 };
/// For a vessel that would otherwise have more than `MOST_CELLS`.
const LEAN: Layering = Layering { wall: 1, boundary: 2 };
const MOST_CELLS: f64 = 260_000.0;

/// The peak of the made-up inflow's mean velocity in m/s, and the most that this may give through the outlets.
const USUAL_PEAK: f64 = 0.5;
const FASTEST_OUTFLOW: f64 = 1.0;

/// What the template leaves open, besides the surface.
struct Blanks<'a> {
    inlet: &'a str,
    ends: &'a [String],
    layering: Layering,
    peak: f64,
}

fn vessel_case(path: &Path, unit: &str, Blanks { inlet, ends, layering, peak }: Blanks) -> String {
    let values = [
        ("{ends}", ends.iter().map(|end| format!("//   {end}\n")).collect()),
        ("{path}", format!("{:?}", path.to_string_lossy())),
        ("{unit}", format!("{unit:?}")),
        ("{per_layer}", layering.wall.to_string()),
        ("{boundary_layers}", layering.boundary.to_string()),
        ("{inlet}", format!("{inlet:?}")),
        ("{peak}", format!("{:.2}", Figures(peak))),
    ];
    // From the last to the first, so that no value is searched for a mark.
    values
        .iter()
        .rev()
        .fold(include_str!("vessel.ron").into(), |text: String, (mark, value)| text.replacen(mark, value, 1))
}

fn vessel(case: &Path, surface: &Path, unit: &str) -> Result<String> {
    let path = path_from(case, surface)?;
    let draft = Case::from_source(Source {
        path: case.file_name().unwrap_or_default().into(),
        text: vessel_case(surface, unit, Blanks { inlet: "inlet", ends: &[], layering: USUAL, peak: USUAL_PEAK }),
    })?;
    let lumen = crate::model::lumen_of(&draft, &|note| say!("{note}"))?;
    let describe_end = |name: &str, radius: f64, centre| {
        format!("{name:?}: radius {:.3} mm, at {}", Figures(1e3 * radius), describe(centre))
    };
    let ends: Vec<String> = lumen.ends.iter().map(|end| describe_end(&end.name, end.radius(), end.centre)).collect();
    ends.iter().for_each(|end| say!("    {end}"));
    say!("the first is taken for the inlet; `inlet: (x, y, z)` in `mesh` chooses another");
    let (_, estimate) = Resolution { across: None, layers: USUAL.boundary, refine: 0 }.settled(&lumen);
    let is_large = estimate.lumen_cells + USUAL.wall as f64 * estimate.wall_faces > MOST_CELLS;
    let openness: f64 = lumen.ends[1..].iter().map(|end| (end.radius() / lumen.ends[0].radius()).powi(2)).sum();
    let peak = if lumen.ends.len() > 1 { USUAL_PEAK.min(FASTEST_OUTFLOW * openness) } else { USUAL_PEAK };
    let layering = if is_large { LEAN } else { USUAL };
    Ok(vessel_case(&path, unit, Blanks { inlet: &lumen.ends[0].name, ends: &ends, layering, peak }))
}

pub fn write(template: Template, path: &Path, scan: &Scan) -> Result<()> {
    if path.exists() {
        return Err(Error::in_file(path, "the file exists; choose another name"));
    }
    let text = match (template, &scan.from, &scan.unit) {
        (Template::Pulse, None, None) => include_str!("../../../cases/pressure_pulse.ron").into(),
        (Template::Aneurysm, None, None) => include_str!("../../../cases/aneurysm_coarse.ron").into(),
        (Template::Vessel, Some(surface), Some(unit)) => vessel(path, surface, unit)?,
        (Template::Vessel, ..) => {
            return Err(Error::input("`new vessel` needs --from SURFACE, and its --unit, such as mm"));
        }
        _ => return Err(Error::input("--from and --unit are for `new vessel` only")),
    };
    std::fs::write(path, text).map_err(|cause| Error::input(format!("cannot write {}: {cause}", path.display())))?;
    say!("wrote {0}; `tunica run {0}` solves it", path.display());
    Ok(())
}
