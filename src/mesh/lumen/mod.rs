//! The closed shape that is to be filled: its wall and ends, its centreline tree, what lies inside, and its local radius.

mod end;
mod findings;
mod flap;
mod inlets;
mod opening;
#[cfg(test)]
pub mod phantoms;
mod planes;
mod radii;
mod tails;
#[cfg(test)]
mod tests;
mod tips;

pub use end::{End, is_named_inlet};
pub use flap::{Flap, Shell, Slot, Tear};
pub use tails::{Ring, Tail};

use crate::base::progress;
use crate::mesh::Point;
use crate::mesh::scan::{Scan, list_places};
use crate::mesh::tools::triangles::{Found, Triangle, TriangleTree, area_vector, interpolate};
use crate::mesh::tree::{Enclosure, Tree};
use opening::Opened;

/// Rays that meet no edge of a regular surface.
const SKEW_RAYS: [[f64; 3]; 3] = [[0.57, 0.31, 0.76], [-0.83, 0.52, -0.19], [0.23, -0.87, -0.44]];
/// What the user does to an end.
#[derive(Clone, Copy)]
pub enum Change {
    /// By this length along its branch.
    Shorten(f64),
    /// Its branch is taken off at its fork.
    Drop,
}

#[derive(Clone, Default)]
pub struct Preparation {
    /// Points near the inlets, near tips that are to be opened, and near those that are to stay shut.
    pub inlets: Vec<Point>,
    pub open: Vec<Point>,
    pub shut: Vec<Point>,
    /// By the ends' names.
    pub changes: Vec<(String, Change)>,
    pub smoothing: usize,
    /// In each end's radii.
    pub extension: f64,
    /// Thinner branches are pruned.
    pub least_radius: f64,
}

/// What the user is to be told of a lumen.
#[derive(Default)]
pub struct Remarks {
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

pub struct Lumen {
    /// The inlets first, then by falling area.
    pub ends: Vec<End>,
    pub inlets: usize,
    /// Whether the file calls an end an inlet.
    pub has_named_inlet: bool,
    pub flap: Option<Flap>,
    /// Its ends are in the same order.
    pub tree: Tree,
    pub wall: Vec<Triangle>,
    /// At the corners of each of the wall's triangles.
    pub radii: Vec<[f64; 3]>,
    calibres: Vec<[f64; 3]>,
    scan: Scan,
    /// At each of its points.
    point_radii: Vec<f64>,
    pub remarks: Remarks,
    wall_tree: TriangleTree,
    caps: Vec<(usize, Triangle)>,
    cap_tree: TriangleTree,
}

fn at_corners(scan: &Scan, values: &[f64]) -> Vec<[f64; 3]> {
    scan.facets.iter().map(|facet| facet.corners.map(|corner| values[corner as usize])).collect()
}

impl Lumen {
    /// A segmented scan is one that an image gave.
    pub fn new(mut scan: Scan, is_segmented: bool, preparation: &Preparation) -> Result<Self, String> {
        progress::report("finding the ends", 0.0);
        let mut remarks = Remarks::default();
        let Opened { ends, inlets, has_named_inlet } =
            opening::open(&mut scan, is_segmented, preparation, &mut remarks)?;
        let branching = scan.branching_edges();
        if !branching.is_empty() {
            scan.notes.push(format!(
                "meshed past {} edges at which more than two triangles meet, at {}",
                branching.len(),
                list_places(&branching)
            ));
        }
        remarks.warnings.splice(0..0, scan.notes.drain(..));
        progress::report("tracing the centrelines", 0.0);
        let wall: Vec<Triangle> = scan.triangles().collect();
        let wall_tree = TriangleTree::new(wall.iter().copied());
        let centres: Vec<Point> = ends.iter().map(|end| end.centre).collect();
        let tree = Tree::new(&Enclosure::new(&wall, &wall_tree, ends.iter().flat_map(End::cap)), &centres);
        let narrowest = ends.iter().map(End::radius).fold(f64::INFINITY, f64::min);
        let radii = tree.as_ref().map(|tree| radii::local_radii(&scan, &wall_tree, tree, narrowest));
        let Some((tree, radii)) = tree.zip(radii.filter(|radii| radii.iter().all(|radius| radius.is_finite()))) else {
            return Err("the surface encloses nothing".into());
        };
        let calibres = at_corners(&scan, &radii::calibres(&scan, &tree, &radii));
        Ok(Self { calibres, remarks, inlets, has_named_inlet, ..Self::enclosed_by(scan, ends, tree, radii) })
    }

    fn enclosed_by(scan: Scan, ends: Vec<End>, tree: Tree, point_radii: Vec<f64>) -> Self {
        let caps: Vec<_> = ends
            .iter()
            .enumerate()
            .flat_map(|(number, end)| end.cap().map(move |triangle| (number, triangle)))
            .collect();
        let (wall, radii) = (Vec::from_iter(scan.triangles()), at_corners(&scan, &point_radii));
        Self {
            calibres: radii.clone(),
            cap_tree: TriangleTree::new(caps.iter().map(|cap| cap.1)),
            wall_tree: TriangleTree::new(wall.iter().copied()),
            remarks: Remarks::default(),
            inlets: 1,
            has_named_inlet: false,
            flap: None,
            ends,
            tree,
            wall,
            radii,
            scan,
            point_radii,
            caps,
        }
    }

    pub fn volume(&self) -> f64 {
        let closed = self.wall.iter().chain(self.caps.iter().map(|cap| &cap.1));
        closed.map(|corners| area_vector(corners).dot(&(corners[0] - self.ends[0].centre)) / 3.0).sum()
    }

    pub fn nearest_wall(&self, point: Point) -> Found {
        self.wall_tree.nearest(point)
    }

    /// Its number, and the distance to it.
    pub fn nearest_end(&self, point: Point) -> (usize, f64) {
        let found = self.cap_tree.nearest(point);
        (self.caps[found.triangle].0, found.distance)
    }

    /// At the nearest point of the wall.
    pub fn radius(&self, point: Point) -> f64 {
        let Found { triangle, point, .. } = self.nearest_wall(point);
        interpolate(&self.wall[triangle], self.radii[triangle], point)
    }

    /// The same, but that a sac has its parent vessel's.
    pub fn calibre(&self, point: Point) -> f64 {
        let Found { triangle, point, .. } = self.nearest_wall(point);
        interpolate(&self.wall[triangle], self.calibres[triangle], point)
    }

    /// By the side from which rays first meet the surface, which a few flaws in it do not upset.
    pub fn contains(&self, point: Point) -> bool {
        let leaves = |ray: [f64; 3]| {
            let ray = Point::from(ray).normalize();
            let on_wall = self.wall_tree.hit(point, ray).map(|found| (found.distance, &self.wall[found.triangle]));
            let on_cap = self.cap_tree.hit(point, ray).map(|found| (found.distance, &self.caps[found.triangle].1));
            on_wall
                .into_iter()
                .chain(on_cap)
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .is_some_and(|first| area_vector(first.1).dot(&ray) > 0.0)
        };
        let first = leaves(SKEW_RAYS[0]);
        if first == leaves(SKEW_RAYS[1]) { first } else { leaves(SKEW_RAYS[2]) }
    }
}
