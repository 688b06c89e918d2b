//! `tunica new vessel`: a case round a mask or a surface.

use super::kinds::{Kind, Sizes, position};
use super::proposals::Proposals;
use crate::app::meter::Meter;
use crate::base::error::{Error, Result};
use crate::base::figures::Figures;
use crate::case::units::{Length, parse, unit_size};
use crate::case::{Case, Source};
use crate::input::images;
use crate::mesh::lumen::{Lumen, is_named_inlet};
use crate::mesh::vessel::Resolution;
use crate::mesh::{Point, describe};
use crate::model::{has_slot, vessel_of};
use std::path::{Component, Path, PathBuf};

#[derive(clap::Args, Default, PartialEq)]
pub struct Scan {
    /// A NIfTI, NRRD or MetaImage mask; or a surface as an STL, VTP, PLY or OBJ file, or a folder with the wall and the caps
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// The unit of its coordinates, such as mm [default for a mask: its header's, else mm]
    #[arg(long)]
    unit: Option<String>,
    /// A label of the lumen, or a segment's name; may be repeated [default: all]
    #[arg(long, value_name = "N")]
    label: Vec<String>,
    /// A point near an inlet, in the file's coordinates and unit; may be repeated
    #[arg(long, value_name = "X,Y,Z", value_parser = numbers::<3>, allow_hyphen_values = true)]
    inlet: Vec<[f64; 3]>,
    /// The kind of vessel, which sets the wall, the beat and the outlets [default: by the inlet's size]
    #[arg(long, value_enum)]
    kind: Option<Kind>,
    /// The label of thrombus, or a surface round it
    #[arg(long, value_name = "N|FILE")]
    thrombus: Option<String>,
    /// A label of a dissection's false lumen; may be repeated
    #[arg(long, value_name = "N", requires = "flap")]
    false_lumen: Vec<String>,
    /// The thickness of a dissection's flap, such as 1.5mm
    #[arg(long, value_name = "LENGTH")]
    flap: Option<String>,
    /// The centre and radius of a tear in the flap, in the file's coordinates and unit; may be repeated
    #[arg(long, value_name = "X,Y,Z,R", value_parser = numbers::<4>, allow_hyphen_values = true, requires = "flap")]
    tear: Vec<[f64; 4]>,
}

fn numbers<const COUNT: usize>(text: &str) -> Result<[f64; COUNT], String> {
    let number = |word: &str| word.trim().parse().ok().filter(|number: &f64| number.is_finite());
    let all: Option<Vec<f64>> = text.trim_matches(['(', ')']).split(',').map(number).collect();
    all.and_then(|all| all.try_into().ok()).ok_or(format!("give {COUNT} numbers with commas between them"))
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

const THROMBUS: &str = r#"        // E is 100 kPa; from 50 to 110 kPa is usual.
        "thrombus": (density: 1100, material: NeoHookean(shear_modulus: "34 kPa", poisson: 0.45)),
"#;
const FLAP: &str = r#"        // As stiff as the unstretched wall.
        "flap": (density: 1200, material: NeoHookean(shear_modulus: "250 kPa", poisson: 0.49)),
"#;

fn listed(items: impl Iterator<Item = String>) -> String {
    format!("[{}]", items.collect::<Vec<_>>().join(", "))
}

fn labels(words: &[String]) -> String {
    listed(
        words.iter().map(|word| word.parse::<i64>().map_or_else(|_| format!("{word:?}"), |number| number.to_string())),
    )
}

/// What the template leaves open.
struct Draft<'a> {
    scan: &'a Scan,
    /// The size of the file's unit.
    scale: f64,
    inlets: Vec<Point>,
    has_flap: bool,
    /// Lines of the comment at the top.
    remarks: Vec<String>,
    /// The names or patterns of the faces that get the inflow.
    inflows: Vec<String>,
    layering: Layering,
    kind: Kind,
    sizes: Sizes,
    proposals: Proposals,
}

impl Draft<'_> {
    /// `located` gives the path by which the case finds a file.
    fn text(&self, from: &Path, located: impl Fn(&Path) -> Result<PathBuf>) -> Result<String> {
        let (scan, quoted) =
            (self.scan, |path: &Path| located(path).map(|path| format!("{:?}", path.to_string_lossy())));
        let tear = |&[x, y, z, radius]: &[f64; 4]| {
            format!(
                "(at: {}, radius: \"{:.3} mm\")",
                position(Point::new(x, y, z) * self.scale),
                1e3 * radius * self.scale
            )
        };
        let of_flap = [
            (!scan.false_lumen.is_empty()).then(|| format!("false_lumen: {}", labels(&scan.false_lumen))),
            scan.flap.as_ref().map(|thickness| format!("thickness: {thickness:?}")),
            Some(format!("tears: {}", listed(scan.tear.iter().map(tear)))),
        ];
        let fields = [
            Some(format!("path: {}", quoted(from)?)),
            scan.unit.as_ref().map(|unit| format!("unit: {unit:?}")),
            (!scan.label.is_empty()).then(|| format!("labels: {}", labels(&scan.label))),
            match self.inlets[..] {
                [] => None,
                [only] => Some(format!("inlet: {}", position(only))),
                _ => Some(format!("inlets: {}", listed(self.inlets.iter().copied().map(position)))),
            },
            self.has_flap.then(|| format!("flap: ({})", of_flap.into_iter().flatten().collect::<Vec<_>>().join(", "))),
        ];
        let contour = |word: &String| match Path::new(word) {
            path if path.exists() || !images::is_image(from) => quoted(path).map(|path| format!("Surface({path})")),
            _ => Ok(format!("Labels({})", labels(std::slice::from_ref(word)))),
        };
        let thrombus = scan.thrombus.as_ref().map(contour).transpose()?;
        let typical = self.kind.typical();
        let solids = [thrombus.as_ref().map(|_| THROMBUS), self.has_flap.then_some(FLAP)];
        let values = [
            ("{remarks}", self.remarks.iter().map(|line| format!("// {line}\n")).collect()),
            ("{fields}", fields.into_iter().flatten().map(|field| format!("        {field},\n")).collect()),
            ("{thickness_source}", typical.thickness.1.into()),
            (
                "{thrombus}",
                thrombus.map_or(String::new(), |contour| format!("(name: \"thrombus\", up_to: {contour}), ")),
            ),
            ("{thickness}", typical.thickness.0.to_string()),
            ("{per_layer}", self.layering.wall.to_string()),
            ("{boundary_layers}", self.layering.boundary.to_string()),
            ("{speed_source}", typical.wave_speed.1.into()),
            (
                "{material}",
                format!("wave_speed: \"{} m/s\", pressure: \"{} mmHg\"", typical.wave_speed.0, typical.mean_pressure),
            ),
            ("{solids}", solids.into_iter().flatten().collect()),
            ("{inflows}", typical.inlets(self.kind, &self.inflows, &self.sizes)),
            ("{support}", typical.support(self.sizes.radius)),
            (
                "{wall_ends}",
                typical.wall_ends(&self.inflows, self.sizes.radius, scan.thrombus.is_none() && !self.has_flap),
            ),
            ("{outlets}", typical.outlets(self.kind, &self.sizes)),
            ("{proposals}", self.proposals.text.clone()),
        ];
        // From the last to the first, so that no value is searched for a mark.
        let fill = |text: String, (mark, value): &(&str, String)| text.replacen(mark, value, 1);
        Ok(values.iter().rev().fold(include_str!("vessel.ron").into(), fill))
    }

    fn case(&self, name: &Path, from: &Path) -> Result<Case> {
        let text = self.text(from, |path| Ok(path.into()))?;
        Case::from_source(Source { path: name.file_name().unwrap_or_default().into(), text })
    }

    /// Unless the user or the file has chosen the inlets. Returns the doubt, if there is one.
    fn guess_inlets(&mut self, lumen: &Lumen) -> Option<&'static str> {
        if !self.inlets.is_empty() || lumen.has_named_inlet {
            return None;
        }
        let guess = lumen.guess_inlets();
        if guess.inlets != [0] {
            self.inlets = guess.inlets.iter().map(|&inlet| lumen.ends[inlet].centre).collect();
        }
        guess.doubt
    }

    fn suit(&mut self, lumen: &Lumen) {
        let (_, estimate) = Resolution { across: None, layers: USUAL.boundary, refine: 0, cubes: false }.settled(lumen);
        let layers = 1 + usize::from(self.scan.thrombus.is_some());
        let is_large = estimate.lumen_cells + (layers * USUAL.wall) as f64 * estimate.wall_faces > MOST_CELLS;
        let (inlets, outlets) = lumen.ends.split_at(lumen.inlets);
        let [entry, exit] = [inlets, outlets].map(|ends| ends.iter().map(|end| end.area).sum::<f64>());
        let radius = inlets.iter().map(|end| end.radius()).fold(0.0, f64::max);
        self.sizes = Sizes { inlet_area: entry, outlet_area: exit, radius, speedup: lumen.greatest_speedup() };
        self.kind = self.scan.kind.unwrap_or(Kind::of_size(radius));
        self.proposals = Proposals::of(lumen, self.kind);
        self.layering = if is_large { LEAN } else { USUAL };
        // A flap may part an inlet in two.
        let with_false =
            |name: &str| if self.has_flap && is_named_inlet(name) { format!("{name}*") } else { name.into() };
        self.inflows = inlets.iter().rev().map(|end| with_false(&end.name)).collect();
        self.inflows.sort_by_key(|name| {
            (name.ends_with('*'), if name.ends_with('*') { -(name.len() as i64) } else { 0 }, name.clone())
        });
        self.remarks.push("Its ends:".into());
        self.remarks.extend(lumen.ends.iter().map(|end| {
            format!("  {:?}: radius {:.3} mm, at {}", end.name, Figures(1e3 * end.radius()), describe(end.centre))
        }));
    }
}

/// The size of the unit in which the user gives points.
fn scale_of(scan: &Scan, from: &Path) -> Result<f64> {
    let unit = match &scan.unit {
        Some(unit) => unit,
        None if images::is_image(from) => images::read(from)?.header.unit.unwrap_or("mm"),
        None => return Err(Error::input("`new vessel` needs --from SURFACE, and its --unit, such as mm")),
    };
    unit_size::<Length>(unit)
        .or_else(|cause| parse::<Length>(unit).map_err(|_| Error::input(format!("--unit: {cause}"))))
}

/// The text of the case file `path`.
pub fn case(path: &Path, scan: &Scan) -> Result<String> {
    let from = scan
        .from
        .as_ref()
        .ok_or_else(|| Error::input("`new vessel` needs --from MASK, or --from SURFACE and its --unit"))?;
    path_from(path, from)?;
    let (meter, scale) = (Meter::start(), scale_of(scan, from)?);
    let mut draft = Draft {
        scan,
        scale,
        inlets: scan.inlet.iter().map(|&point| Point::from(point) * scale).collect(),
        has_flap: scan.flap.is_some(),
        remarks: Vec::new(),
        inflows: Vec::new(),
        layering: USUAL,
        kind: Kind::Aorta,
        sizes: Sizes { inlet_area: 1.0, outlet_area: 1.0, radius: 1.0, speedup: 1.0 },
        proposals: Proposals::default(),
    };
    draft.has_flap = draft.has_flap || has_slot(&draft.case(path, from)?)?;
    let mut lumen = vessel_of(&draft.case(path, from)?, &|note| meter.say(&note))?.lumen;
    let doubt = draft.guess_inlets(&lumen);
    if draft.inlets.len() > scan.inlet.len() {
        lumen = vessel_of(&draft.case(path, from)?, &drop)?.lumen;
    }
    if lumen.inlets == lumen.ends.len() {
        return Err(Error::in_file(from, "every end is an inlet, and the blood needs a way out"));
    }
    draft.suit(&lumen);
    draft.remarks[1..].iter().for_each(|end| meter.say(&format!("  {end}")));
    let taken = if lumen.inlets == 1 {
        "the first is taken for the inlet".into()
    } else {
        format!("the first {} are taken for inlets", lumen.inlets)
    };
    meter.say(&format!("{taken}; --inlet X,Y,Z chooses others, as `inlets` in `mesh` does"));
    if let Some(doubt) = doubt {
        meter.say(&format!("warning: the choice of inlets is in doubt, since {doubt}; `tunica mesh` shows the ends"));
        draft.remarks.push(format!("The choice of inlets is in doubt, since {doubt}."));
    }
    let kind = draft.kind.name();
    if scan.kind.is_none() {
        meter.say(&format!("by its size the vessel's kind is taken to be {kind}; --kind chooses another"));
    }
    draft.remarks.insert(0, format!("Its kind is {kind}{}.", if scan.kind.is_none() { ", by its size" } else { "" }));
    draft.proposals.notes.iter().for_each(|note| meter.say(note));
    draft.text(from, |file| path_from(path, file))
}
