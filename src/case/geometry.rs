//! The `mesh` of a case file.

use super::formula::{Definitions, Formula, Varying};
use super::named::Named;
use super::units::{Angle, Length, Number, Quantity};
pub use super::vessel::{Contour, EndChange, Flap, Label, Tear, VesselLayer};
use crate::mesh::Point;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// A length, or arithmetic that gives one in metres.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "Varying<Length>", into = "f64")]
pub struct Coordinate(pub f64);

impl TryFrom<Varying<Length>> for Coordinate {
    type Error = String;

    fn try_from(Varying(formula): Varying<Length>) -> Result<Self, String> {
        Ok(Self(Definitions::default().compile(&formula, &[])?.along(0.0)))
    }
}

impl From<Coordinate> for f64 {
    fn from(coordinate: Coordinate) -> Self {
        coordinate.0
    }
}

pub type Position = (Coordinate, Coordinate, Coordinate);

pub fn point((x, y, z): Position) -> Point {
    Point::new(x.0, y.0, z.0)
}

pub type PlanePoint = (Formula<Length>, Formula<Length>);

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum MeshSource {
    Tube {
        length: Quantity<Length>,
        radius: Quantity<Length>,
        #[serde(default)]
        layers: Vec<Layer>,
        cells: VesselCells,
        #[serde(default)]
        first_cell: Option<Quantity<Length>>,
    },
    /// The formulas depend on s, which runs from 0 at the inlet to 1 at the outlet.
    Swept {
        centreline: super::Triple<Length>,
        semi_axes: PlanePoint,
        #[serde(default)]
        offset: PlanePoint,
        #[serde(default)]
        layers: Vec<Layer>,
        cells: VesselCells,
        #[serde(default)]
        first_cell: Option<Quantity<Length>>,
    },
    Surface {
        path: PathBuf,
        unit: String,
        /// A point near the end that is the inlet.
        #[serde(default)]
        inlet: Option<Position>,
        #[serde(default)]
        layers: Vec<Layer>,
        cells: VesselCells,
        #[serde(default)]
        first_cell: Option<Quantity<Length>>,
    },
    /// Any lumen, as a segmented image, or as a surface in a file or a folder of them.
    Vessel {
        path: PathBuf,
        #[serde(default)]
        unit: Option<String>,
        /// Of an image: the lumen's labels, or else its value at the wall.
        #[serde(default)]
        labels: Vec<Label>,
        #[serde(default)]
        level: Option<Quantity<Number>>,
        /// A point near the end that is the inlet, and points near further ones.
        #[serde(default)]
        inlet: Option<Position>,
        #[serde(default)]
        inlets: Vec<Position>,
        /// Points near closed tips that are to be opened, and that are to stay shut.
        #[serde(default)]
        open: Vec<Position>,
        #[serde(default)]
        shut: Vec<Position>,
        #[serde(default)]
        ends: Named<EndChange>,
        /// Thinner closed branches are pruned.
        #[serde(default)]
        least_radius: Option<Quantity<Length>>,
        #[serde(default)]
        flap: Option<Flap>,
        /// The least number of the grid's cells across a diameter.
        #[serde(default)]
        across: Option<Quantity<Number>>,
        #[serde(default = "boundary_layers")]
        boundary_layers: usize,
        #[serde(default)]
        refine: usize,
        /// Passes over the surface.
        #[serde(default = "smoothing")]
        smoothing: usize,
        /// In each end's radii.
        #[serde(default)]
        extension: Quantity<Number>,
        /// Thin branches get cubes too, and no long cells.
        #[serde(default)]
        cubes: bool,
        #[serde(default)]
        layers: Vec<VesselLayer>,
        #[serde(default = "one")]
        per_layer: usize,
    },
    Blocks {
        z: PlanePoint,
        #[serde(default = "one")]
        z_cells: usize,
        /// The names of the faces at the two values of z.
        back: String,
        front: String,
        #[serde(default)]
        circles: Vec<Circle>,
        patches: Vec<Patch>,
        #[serde(default = "one")]
        subdivide: usize,
    },
    File {
        path: PathBuf,
        unit: String,
        /// Further files by the region that each holds.
        #[serde(default)]
        regions: Named<PathBuf>,
        /// The cell array of a VTK file that numbers regions and faces.
        #[serde(default)]
        id_array: Option<String>,
        /// New names for faces or regions, each with the old ones that it takes in.
        #[serde(default)]
        rename: Named<Vec<String>>,
        /// Named faces to be split at creases, into `NAME_1`, `NAME_2` and so on.
        #[serde(default)]
        split: Vec<String>,
        #[serde(default = "feature_angle")]
        feature_angle: Quantity<Angle>,
        #[serde(default)]
        refine: usize,
        #[serde(default)]
        boundary_layers: Option<BoundaryLayers>,
        #[serde(default)]
        wall: Option<GrownWall>,
    },
}

impl MeshSource {
    pub fn files(&mut self) -> Vec<&mut PathBuf> {
        match self {
            Self::Surface { path, .. } => vec![path],
            Self::Vessel { path, layers, .. } => {
                layers.iter_mut().filter_map(VesselLayer::file).chain([path]).collect()
            }
            Self::File { path, regions, .. } => regions.values_mut().chain([path]).collect(),
            _ => Vec::new(),
        }
    }
}

fn one() -> usize {
    1
}

fn boundary_layers() -> usize {
    3
}

fn smoothing() -> usize {
    10
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BoundaryLayers {
    /// The faces of the lumen that get them.
    pub on: Vec<String>,
    #[serde(default = "added_layers")]
    pub cells: usize,
    /// Their whole thickness.
    #[serde(default = "of_radius")]
    pub of_radius: Quantity<Number>,
}

fn added_layers() -> usize {
    4
}

fn of_radius() -> Quantity<Number> {
    0.35.into()
}

fn feature_angle() -> Quantity<Angle> {
    40f64.to_radians().into()
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Layer {
    pub name: String,
    pub thickness: Quantity<Length>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct VesselCells {
    pub around: usize,
    pub radial: usize,
    #[serde(default = "one")]
    pub per_layer: usize,
    pub along: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GrownWall {
    /// The faces of the lumen that the wall covers.
    pub on: Vec<String>,
    pub layers: Vec<Layer>,
    #[serde(default = "one")]
    pub per_layer: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Circle {
    pub centre: PlanePoint,
    pub radius: Formula<Length>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Patch {
    /// Two opposite corners of a box, or four corners anticlockwise from the south-west.
    pub corners: Vec<PlanePoint>,
    pub cells: (usize, usize),
    #[serde(default)]
    pub grading: Option<(Quantity<Number>, Quantity<Number>)>,
    #[serde(default)]
    pub region: Option<String>,
    #[serde(default)]
    pub west: Option<String>,
    #[serde(default)]
    pub east: Option<String>,
    #[serde(default)]
    pub south: Option<String>,
    #[serde(default)]
    pub north: Option<String>,
}

/// A scalar on the points of a surface, which formulas use by its name.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SurfaceArray {
    pub file: PathBuf,
    /// Of the file's coordinates.
    pub unit: String,
    /// Its name in the file, if that is another.
    #[serde(default)]
    pub array: Option<String>,
}
