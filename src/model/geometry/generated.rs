//! Checks the descriptions of generated meshes, and builds them.

use crate::backend::Precision;
use crate::base::error::Result;
use crate::case::formula::{Function, VectorFunction};
use crate::case::geometry::{self, MeshSource, PlanePoint, VesselCells};
use crate::case::units::{Length, Quantity};
use crate::mesh::generate::blocks::{Circle, Extrusion, Patch};
use crate::mesh::generate::swept::{self, Layer, Station, Sweep};
use crate::mesh::{FLUID, Mesh, Point};
use crate::model::builder::Builder;
use crate::model::geometry::memory::Size;
use crate::variants::Degree;

pub const MOST_LAYERS: usize = 32;

/// A case's mesh in the making.
pub struct Mesher<'a> {
    pub builder: &'a Builder<'a>,
    pub degree: Degree,
    pub precision: Precision,
    /// Whether the case's names and probes must fit the mesh.
    pub must_fit: bool,
}

/// The lumen of a swept vessel, as functions of s.
struct Lumen {
    centreline: VectorFunction,
    semi_axes: [Function; 2],
    offset: [Function; 2],
}

impl Lumen {
    fn stations(&self, along: usize, around: usize) -> Result<Vec<Station>, String> {
        let centre = |s: f64| Point::from_fn(|axis, _| self.centreline.0[axis].along(s));
        let shares: Vec<f64> = (0..=along).map(|k| k as f64 / along as f64).collect();
        let tangents: Vec<Point> =
            shares.iter().map(|&s| (centre((s + 1e-7).min(1.0)) - centre((s - 1e-7).max(0.0))).normalize()).collect();
        let station = |(&s, frame): (&f64, [Point; 2])| {
            let centre = centre(s) + frame[0] * self.offset[0].along(s) + frame[1] * self.offset[1].along(s);
            let radii = self.semi_axes.each_ref().map(|radius| radius.along(s));
            if !(centre.sum() + radii[0] + radii[1]).is_finite() || radii[0].min(radii[1]) <= 0.0 {
                return Err(format!(
                    "at s = {s:.4} the centreline must advance, and the semi-axes be positive numbers"
                ));
            }
            let outline = (0..around)
                .map(|step| centre + swept::direction([frame[0] * radii[0], frame[1] * radii[1]], step, around));
            Ok(Station { centre, outline: outline.collect() })
        };
        shares.iter().zip(swept::frames(&tangents)).map(station).collect()
    }
}

impl Mesher<'_> {
    pub fn admit(&self, path: &str, fluid_cells: f64, solid_cells: f64) -> Result<()> {
        Size { fluid_cells, solid_cells, degree: self.degree }
            .check(self.precision)
            .map_err(|cause| self.builder.check.error(path, cause))
    }

    pub fn count(&self, path: &str, count: usize) -> Result<usize> {
        self.builder.check.require(count > 0, path, "must be at least 1").map(|()| count)
    }

    pub fn layers(&self, path: &str, layers: &[geometry::Layer]) -> Result<Vec<Layer>> {
        self.builder.check.require(
            layers.len() <= MOST_LAYERS,
            path,
            &format!("a wall has at most {MOST_LAYERS} layers"),
        )?;
        let layer = |(index, layer): (usize, &geometry::Layer)| {
            let is_new = layer.name != FLUID && layers[..index].iter().all(|other| other.name != layer.name);
            self.builder.check.require(
                is_new,
                &format!("{path}.{index}.name"),
                &format!("the region name `{}` is taken", layer.name),
            )?;
            Ok(Layer {
                name: layer.name.clone(),
                thickness: self.builder.check.positive(&format!("{path}.{index}.thickness"), layer.thickness)?,
            })
        };
        layers.iter().enumerate().map(layer).collect()
    }

    /// `stations` is called with the numbers of node intervals along and round the vessel.
    pub fn sweep(
        &self,
        layers: &[geometry::Layer],
        cells: VesselCells,
        first_cell: Option<Quantity<Length>>,
        stations: impl FnOnce(usize, usize) -> Result<Vec<Station>>,
    ) -> Result<Mesh> {
        let builder = self.builder;
        builder.check.require(
            cells.around >= 8 && cells.around.is_multiple_of(2),
            "mesh.cells.around",
            "must be even, and at least 8",
        )?;
        let (radial, along) =
            (self.count("mesh.cells.radial", cells.radial)?, self.count("mesh.cells.along", cells.along)?);
        let (layers, per_layer) = (self.layers("mesh.layers", layers)?, cells.per_layer);
        self.count("mesh.cells.per_layer", per_layer + usize::from(layers.is_empty() && per_layer == 0))?;
        let ring = cells.around as f64 * along as f64;
        self.admit(
            "mesh.cells",
            ring * (cells.around as f64 / 16.0 + radial as f64),
            ring * layers.len() as f64 * per_layer as f64,
        )?;
        let first_cell = first_cell.map(|first| builder.check.positive("mesh.first_cell", first)).transpose()?;
        let (degree, per_layer) = (self.degree, if layers.is_empty() { 1 } else { per_layer });
        let stations = stations(along * degree as usize, cells.around * degree as usize)?;
        Sweep { degree, stations, radial, first_cell, layers, per_layer }
            .build()
            .map_err(|cause| builder.check.error("mesh.first_cell", cause.to_string()))
    }

    fn plane_point(&self, path: &str, (x, y): &PlanePoint) -> Result<Point> {
        Ok(Point::new(self.builder.constant(path, x)?, self.builder.constant(path, y)?, 0.0))
    }

    fn patch(
        &self,
        path: &str,
        patch: &geometry::Patch,
        subdivide: usize,
        [back, front]: [&String; 2],
    ) -> Result<Patch> {
        let corners_path = &format!("{path}.corners");
        let corners = match patch
            .corners
            .iter()
            .map(|corner| self.plane_point(corners_path, corner))
            .collect::<Result<Vec<_>>>()?[..]
        {
            [low, high] => [low, Point::new(high.x, low.y, 0.0), high, Point::new(low.x, high.y, 0.0)],
            [a, b, c, d] => [a, b, c, d],
            _ => return Err(self.builder.check.error(corners_path, "give two corners of a box, or four corners")),
        };
        self.builder.check.require(
            (corners[2] - corners[0]).cross(&(corners[3] - corners[1])).z > 0.0,
            corners_path,
            "the corners must run anticlockwise",
        )?;
        let (east, north) = patch.grading.unwrap_or((1.0.into(), 1.0.into()));
        let grading = |ratio: f64| self.builder.check.within(&format!("{path}.grading"), ratio, 1e-4..=1e4);
        let cells = |count: usize| self.count(&format!("{path}.cells"), count.saturating_mul(subdivide));
        Ok(Patch {
            corners,
            cells: [cells(patch.cells.0)?, cells(patch.cells.1)?],
            grading: [grading(east.0)?, grading(north.0)?],
            region: patch.region.clone().unwrap_or(FLUID.into()),
            sides: [
                patch.west.clone(),
                patch.east.clone(),
                patch.south.clone(),
                patch.north.clone(),
                Some(back.clone()),
                Some(front.clone()),
            ],
        })
    }

    pub fn build(self) -> Result<Mesh> {
        let builder = self.builder;
        match &builder.fields.mesh {
            MeshSource::Tube { length, radius, layers, cells, first_cell } => {
                let (length, radius) =
                    (builder.check.positive("mesh.length", *length)?, builder.check.positive("mesh.radius", *radius)?);
                self.sweep(layers, *cells, *first_cell, |along, around| {
                    let station = |centre| Station {
                        centre,
                        outline: (0..around)
                            .map(|k| centre + swept::direction([Point::y(), Point::z()], k, around) * radius)
                            .collect(),
                    };
                    Ok((0..=along).map(|k| station(Point::x() * length * k as f64 / along as f64)).collect())
                })
            }
            MeshSource::Swept { centreline, semi_axes, offset, layers, cells, first_cell } => {
                let pair = |path: &str, (a, b): &PlanePoint| {
                    Result::<_>::Ok([builder.function(path, a, &["s"])?, builder.function(path, b, &["s"])?])
                };
                let centreline = builder.vector("mesh.centreline", centreline, &["s"])?;
                let lumen = Lumen {
                    centreline,
                    semi_axes: pair("mesh.semi_axes", semi_axes)?,
                    offset: pair("mesh.offset", offset)?,
                };
                self.sweep(layers, *cells, *first_cell, |along, around| {
                    lumen.stations(along, around).map_err(|cause| builder.check.error("mesh", cause))
                })
            }
            MeshSource::Blocks { z, z_cells, back, front, circles, patches, subdivide } => {
                let (z, layers) = (self.plane_point("mesh.z", z)?, self.count("mesh.z_cells", *z_cells)?);
                builder.check.require(z.y > z.x, "mesh.z", "the second value must be the larger")?;
                builder.check.within("mesh.patches", patches.len(), 1..=1000)?;
                let subdivide = self.count("mesh.subdivide", *subdivide)?;
                // One layer makes a plane problem, which stays one.
                let layers = if layers == 1 { 1 } else { layers.saturating_mul(subdivide) };
                let circle = |circle: &geometry::Circle| {
                    Ok(Circle {
                        centre: self.plane_point("mesh.circles", &circle.centre)?,
                        radius: builder.constant("mesh.circles", &circle.radius)?,
                    })
                };
                let patch =
                    |(index, patch)| self.patch(&format!("mesh.patches.{index}"), patch, subdivide, [back, front]);
                let patches = patches.iter().enumerate().map(patch).collect::<Result<Vec<_>>>()?;
                let cells = |solid: bool| {
                    let chosen =
                        patches.iter().filter(|patch| builder.fields.solids.get(&patch.region).is_some() == solid);
                    chosen.map(|patch| patch.cells[0] as f64 * patch.cells[1] as f64 * layers as f64).sum()
                };
                self.admit("mesh.patches", cells(false), cells(true))?;
                Ok(Extrusion {
                    patches,
                    circles: circles.iter().map(circle).collect::<Result<_>>()?,
                    z: [z.x, z.y],
                    layers,
                }
                .build(self.degree))
            }
            MeshSource::Surface { .. } => self.sweep_surface(),
            MeshSource::Vessel { .. } => self.fill_vessel(),
            MeshSource::File { .. } => self.import(),
        }
    }
}
