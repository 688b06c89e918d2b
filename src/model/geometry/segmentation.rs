//! Reads a vessel's file, be it a surface or an image, with its flap and the contour of its thrombus.

use crate::base::error::{Error, Result};
use crate::base::figures::Figures;
use crate::base::progress;
use crate::case::Case;
use crate::case::geometry::{self, Contour, Label, MeshSource};
use crate::case::units::Length;
use crate::input::images::{self, Chosen, Image, Segment};
use crate::mesh::image::{Piece, Voxels};
use crate::mesh::lumen::{Flap, Shell, Slot, Tear};
use crate::mesh::scan::{Scan, list_places};
use crate::mesh::{Point, describe};
use crate::model::builder::Builder;
use std::path::{Path, PathBuf};

/// In voxels, the radius below which an image's branches are pruned.
const LEAST_RADIUS: f64 = 0.7;
/// The extent of contact from which two labels lie side by side.
const SIDE_BY_SIDE: f64 = 1.5;
/// Dropped pieces of less than this share of the vessel's volume are specks, and need no warning.
const SPECKS: f64 = 0.002;

/// What a vessel's file holds, in metres.
pub struct Segmentation {
    pub scan: Scan,
    /// Of an image: the least radius that it resolves.
    pub least_radius: Option<f64>,
    pub flap: Option<Flap>,
    /// Where the first layer of the wall ends.
    pub contour: Option<Shell>,
}

/// The fields of a `Vessel` that say what to read.
struct Reader<'a> {
    builder: &'a Builder<'a>,
    path: PathBuf,
    unit: Option<&'a str>,
    labels: &'a [Label],
    level: Option<f64>,
    flap: Option<&'a geometry::Flap>,
    contour: Option<&'a Contour>,
    is_elastic: bool,
    /// A point near an inlet.
    near: Option<Point>,
}

fn describe_pieces(pieces: &[Piece]) -> String {
    let centres: Vec<Point> = pieces.iter().map(|piece| piece.centre).collect();
    let volume = Figures(1e6 * pieces.iter().map(|piece| piece.volume).sum::<f64>());
    format!("{} with {volume:.2} mL in all, at {}", pieces.len(), list_places(&centres))
}

impl Reader<'_> {
    fn fault(&self, field: &str, cause: impl std::fmt::Display) -> Error {
        self.builder.check.error(field, format!("{}: {cause}", self.path.display()))
    }

    fn scan(&self, field: &str, path: &Path, scale: f64) -> Result<Scan> {
        let check = &self.builder.check;
        let mut soup =
            crate::input::meshes::read_surface(path).map_err(|cause| check.error(field, cause.to_string()))?;
        let frame = crate::input::companions::frame_of(path).map_or(String::new(), |frame| {
            format!(
                ", in {frame}{}",
                if frame == "LPS" { "; 3D Slicer shows points in RAS, with x and y negated" } else { "" }
            )
        });
        check.note(format!("{}: {}{frame}", path.display(), soup.census()));
        soup.points.iter_mut().for_each(|point| *point *= scale);
        Scan::new(&soup).map_err(|cause| check.error(field, format!("{}: {cause}", path.display())))
    }

    fn contour_in_file(&self, scale: f64) -> Result<Option<Shell>> {
        let Some(Contour::Surface(path)) = self.contour else { return Ok(None) };
        let mut scan = self.scan("mesh.layers.0.up_to", &self.builder.case.source.resolve(path), scale)?;
        scan.remove_named_caps();
        scan.turn_outward();
        scan.remove_bare_caps();
        Ok(Some(Shell::new(scan.triangles().collect())))
    }

    fn flap_data(&self, flap: &geometry::Flap) -> Result<(Option<f64>, Vec<Tear>)> {
        let check = &self.builder.check;
        check.require(self.is_elastic, "mesh.flap", "a flap needs an elastic wall to hang on; give `layers`")?;
        let tear = |(number, tear): (usize, &geometry::Tear)| {
            let radius = check.positive(&format!("mesh.flap.tears.{number}.radius"), tear.radius)?;
            Ok(Tear { centre: geometry::point(tear.at), radius })
        };
        let thickness = flap.thickness.map(|thickness| check.positive("mesh.flap.thickness", thickness)).transpose()?;
        Ok((thickness, flap.tears.iter().enumerate().map(tear).collect::<Result<_>>()?))
    }

    fn surface(&self) -> Result<Segmentation> {
        let check = &self.builder.check;
        let has_labels = !self.labels.is_empty()
            || self.level.is_some()
            || self.flap.is_some_and(|flap| !flap.false_lumen.is_empty())
            || matches!(self.contour, Some(Contour::Labels(_)));
        check.require(!has_labels, "mesh.path", "labels and levels are for images, and this is a surface")?;
        let unit = self.unit.ok_or_else(|| check.error("mesh", "a surface needs its `unit`, such as \"mm\""))?;
        let scale = check.scale::<Length>("mesh.unit", unit)?;
        let mut scan = self.scan("mesh.path", &self.path, scale)?;
        let slot = (self.is_elastic || self.flap.is_some()).then(|| Slot::find(&scan)).flatten();
        let flap = match (self.flap, slot) {
            (Some(flap), Some(slot)) => {
                let (thickness, tears) = self.flap_data(flap)?;
                check.note(format!(
                    "the flap is a gap of {:.2} mm, at {}",
                    Figures(1e3 * slot.gap),
                    describe(slot.centre)
                ));
                Some(slot.into_flap(&mut scan, thickness, tears).map_err(|cause| self.fault("mesh.flap", cause))?)
            }
            (Some(_), None) => {
                return Err(self.fault("mesh.flap", "no thin, wide gap parts two lumens in this surface"));
            }
            (None, Some(slot)) => {
                check.warn(format!(
                    "the thin gap at {} gets a wall and tissue on each side; if it is a dissection's flap, add `flap: ()` to \
                     `mesh` and a material for `flap`",
                    describe(slot.centre)
                ));
                None
            }
            (None, None) => None,
        };
        Ok(Segmentation { scan, least_radius: None, flap, contour: self.contour_in_file(scale)? })
    }

    fn segments(&self, field: &str, all: Option<&[Segment]>, labels: &[Label]) -> Result<Vec<Segment>> {
        let one = |label: &Label| match (all, label) {
            (None, _) => Err("its values are no labels".to_string()),
            (Some(all), Label::Number(number)) => Segment::by_label(all, *number),
            (Some(all), Label::Name(name)) => Segment::by_name(all, name),
        };
        labels.iter().map(one).collect::<Result<_, _>>().map_err(|cause| self.fault(field, cause))
    }

    /// Without labels in the case, all that are not the thrombus.
    fn lumen_in(
        &self,
        image: &Image,
        all: Option<&[Segment]>,
        false_lumen: &[Segment],
        thrombus: &[Segment],
    ) -> Result<Chosen> {
        let check = &self.builder.check;
        let mut lumen = self.segments("mesh.labels", all, self.labels)?;
        match (all, self.level) {
            (_, Some(level)) => {
                check.require(
                    lumen.len() + false_lumen.len() + thrombus.len() == 0,
                    "mesh.level",
                    "give a level or labels, not both",
                )?;
                return Ok(image.at_level(level));
            }
            (None, None) => return image.own_level().map_err(|cause| self.fault("mesh.path", cause)),
            (Some(all), None) if lumen.is_empty() => {
                lumen.extend(all.iter().filter(|own| !thrombus.contains(own)).cloned())
            }
            _ => lumen.extend(false_lumen.iter().cloned()),
        }
        check.require(
            !lumen.iter().any(|own| thrombus.contains(own)),
            "mesh.labels",
            "a label is both lumen and wall",
        )?;
        let contact =
            image.widest_contact(&lumen).filter(|contact| contact.extent > SIDE_BY_SIDE && self.flap.is_none());
        if let Some([one, other]) = contact.map(|contact| contact.labels) {
            check.warn(format!(
                "the labels {one} and {other} lie side by side, and are taken for one lumen; a dissection needs a `flap`, \
                 and thrombus a layer with `up_to`"
            ));
        }
        Ok(Chosen::Labels(lumen))
    }

    fn keep_one_piece(&self, voxels: &mut Voxels) -> Result<()> {
        let (check, name) = (&self.builder.check, self.path.display());
        let tidied = voxels
            .keep_one_piece(self.near)
            .ok_or_else(|| self.fault("mesh.path", "no voxel belongs to the vessel"))?;
        check.note(format!("the vessel's voxels hold {:.4} mL", Figures(1e6 * tidied.kept.volume)));
        if !tidied.dropped.is_empty() {
            let text = format!("{name}: dropped loose pieces: {}", describe_pieces(&tidied.dropped));
            if tidied.dropped[0].volume < SPECKS * tidied.kept.volume { check.note(text) } else { check.warn(text) }
        }
        if !tidied.filled.is_empty() {
            check.note(format!("{name}: filled cavities: {}", describe_pieces(&tidied.filled)));
        }
        Ok(())
    }

    fn image(&self) -> Result<Segmentation> {
        let check = &self.builder.check;
        let image = images::read(&self.path).map_err(|cause| check.error("mesh.path", cause.to_string()))?;
        let (header, all) = (&image.header, image.segments());
        let scale = check.scale::<Length>("mesh.unit", self.unit.or(header.unit).unwrap_or("mm"))?;
        let ([x, y, z], edges) = (header.size, [0, 1, 2].map(|axis| scale * header.placement.axes.column(axis).norm()));
        let [a, b, c] = edges.map(|edge| Figures(1e3 * edge));
        check.note(format!(
            "{}: {x} × {y} × {z} voxels of {a:.3} × {b:.3} × {c:.3} mm{}, with {}",
            self.path.display(),
            header.frame.map_or(String::new(), |frame| format!(" in {frame}")),
            all.as_ref().map_or("a level set".into(), |all| format!("the labels {}", Segment::list(all)))
        ));
        let (all, none) = (all.as_deref(), Vec::new());
        let false_lumen =
            self.segments("mesh.flap.false_lumen", all, self.flap.map_or(&none, |flap| &flap.false_lumen))?;
        let of_thrombus = if let Some(Contour::Labels(labels)) = self.contour { labels } else { &none };
        let thrombus = self.segments("mesh.layers.0.up_to", all, of_thrombus)?;
        let lumen = self.lumen_in(&image, all, &false_lumen, &thrombus)?;
        let whole = match &lumen {
            Chosen::Labels(segments) => Chosen::Labels([&segments[..], &thrombus].concat()),
            level => level.clone(),
        };
        let voxels_of =
            |chosen: &Chosen| image.voxels(chosen, &whole, scale).map_err(|cause| self.fault("mesh.path", cause));
        let mut voxels = voxels_of(&lumen)?;
        self.keep_one_piece(&mut voxels)?;
        progress::report("making the surface", 0.0);
        let contour = match thrombus.is_empty() {
            true => self.contour_in_file(scale)?,
            false => {
                let mut outer = voxels_of(&whole)?;
                outer.keep_one_piece(self.near);
                Some(Shell::new(outer.surface(true).triangles().collect()))
            }
        };
        let flap = |flap: &geometry::Flap| {
            let (thickness, tears) = self.flap_data(flap)?;
            let thickness = thickness
                .ok_or_else(|| check.error("mesh.flap", "labels do not show a flap's `thickness`; give it"))?;
            check.require(!false_lumen.is_empty(), "mesh.flap", "give the labels of the `false_lumen`")?;
            let mut sides = voxels_of(&Chosen::Labels(false_lumen.clone()))?;
            sides.values.iter_mut().zip(&voxels.values).for_each(|(side, &own)| *side *= -f32::from(own > 0.0));
            Flap::between(sides, Some(&mut voxels), thickness, tears)
                .ok_or_else(|| self.fault("mesh.flap", "the false lumen touches no true one"))
        };
        Ok(Segmentation {
            flap: self.flap.map(flap).transpose()?,
            scan: voxels.surface(matches!(lumen, Chosen::Labels(_))),
            least_radius: Some(LEAST_RADIUS * voxels.placement.voxel_volume().cbrt()),
            contour,
        })
    }
}

impl Builder<'_> {
    fn reader(&self, near: Option<Point>) -> Reader<'_> {
        let MeshSource::Vessel { path, unit, labels, level, flap, layers, .. } = &self.fields.mesh else {
            unreachable!("called for vessels")
        };
        progress::report("reading the vessel", 0.0);
        Reader {
            builder: self,
            path: self.case.source.resolve(path),
            unit: unit.as_deref(),
            labels,
            level: level.map(|level| level.0),
            flap: flap.as_ref(),
            contour: layers.first().and_then(|layer| layer.up_to.as_ref()),
            is_elastic: !layers.is_empty(),
            near,
        }
    }

    /// `near` is a point near an inlet.
    pub fn segmentation(&self, near: Option<Point>) -> Result<Segmentation> {
        let reader = self.reader(near);
        if images::is_image(&reader.path) { reader.image() } else { reader.surface() }
    }
}

/// Whether a case's `Vessel` is a surface with the gap that a dissection's flap leaves.
pub fn has_slot(case: &Case) -> Result<bool> {
    let builder = Builder::new(case, &drop)?;
    let reader = builder.reader(None);
    Ok(!images::is_image(&reader.path) && Slot::find(&reader.scan("mesh.path", &reader.path, 1.0)?).is_some())
}
