//! A dissection's flap, as the surface between its true and its false lumen.

use crate::mesh::image::Voxels;
use crate::mesh::scan::Scan;
use crate::mesh::tools::parallel;
use crate::mesh::tools::partition::Partition;
use crate::mesh::tools::triangles::{Triangle, TriangleTree, area_vector};
use crate::mesh::{Bounds, Point};
use std::collections::{BTreeMap, BTreeSet};

/// In voxels, how far the border between two labels is smoothed. That also makes it meet the wall squarely.
const BLUR: f64 = 2.0;
/// Two walls face each other across a slot if their normals' cosine is below the first, and their gap is at most the
/// second share of the lumen's width.
const OPPOSED: f64 = -0.9;
const NARROW: f64 = 0.35;
/// The least area of a slot's side, in squared widths of the lumen. Two round vessels that lie side by side have less.
const LEAST_SLOT: f64 = 3.0;
/// In gaps, how far from both its sides the surface belongs to a slot.
const SLOT_REACH: f64 = 1.25;
/// The most voxels on which a slot's middle is traced.
const MOST_VOXELS: f64 = 2e6;

#[derive(Clone, Copy)]
pub struct Tear {
    pub centre: Point,
    pub radius: f64,
}

/// Triangles that face outward.
pub struct Shell {
    triangles: Vec<Triangle>,
    tree: TriangleTree,
}

impl Shell {
    pub fn new(triangles: Vec<Triangle>) -> Self {
        Self { tree: TriangleTree::new(triangles.iter().copied()), triangles }
    }

    /// Negative behind it.
    pub fn height(&self, point: Point) -> f64 {
        let found = self.tree.nearest(point);
        let side =
            self.triangles.get(found.triangle).map_or(1.0, |nearest| area_vector(nearest).dot(&(point - found.point)));
        found.distance.copysign(side)
    }

    /// How far a ray runs behind it, but no more than twice the least way out.
    pub fn depth_along(&self, point: Point, direction: Point) -> f64 {
        let depth = (-self.height(point)).max(0.0);
        self.tree.hit(point, direction).map_or(depth, |found| found.distance.min(2.0 * depth))
    }
}

pub struct Flap {
    /// Positive in the true lumen.
    sides: Voxels,
    /// It faces the false lumen, and goes on where the flap is torn.
    middle: Shell,
    pub thickness: f64,
    pub tears: Vec<Tear>,
    /// The lumens as a surface gave them, with the flap as a slot.
    slotted: Option<Shell>,
}

impl Flap {
    /// `sides` is 1 in the true lumen, −1 in the false one, and 0 outside. `None` if the two do not touch. The grooves
    /// along which they meet the wall are filled in `whole`, which is on the same grid; the flap's edge lies there.
    pub fn between(mut sides: Voxels, whole: Option<&mut Voxels>, thickness: f64, tears: Vec<Tear>) -> Option<Self> {
        let voxel = sides.placement.voxel_volume().cbrt();
        let mut near = Voxels { values: sides.values.iter().map(|&side| f32::from(side != 0.0)).collect(), ..sides };
        near.blur(BLUR * voxel);
        sides.blur(BLUR * voxel);
        let blurred = near.values.iter().zip(&sides.values);
        for (value, (&near, side)) in whole.into_iter().flat_map(|whole| &mut whole.values).zip(blurred) {
            *value = if near > 0.5 && side.abs() < 0.8 * near { 1.0 } else { *value };
        }
        // Outside the lumens, the sign says only which of them is nearer.
        let is_between =
            |point: Point| near.value_at(point) > 0.1 && sides.value_at(point).abs() < 0.2 * near.value_at(point);
        let middle: Vec<Triangle> = sides.surface(false).triangles().filter(|corners| is_between(corners[0])).collect();
        (!middle.is_empty()).then(|| Self { middle: Shell::new(middle), sides, thickness, tears, slotted: None })
    }

    /// Positive in the true lumen; its size grows with the distance from the flap, up to 1.
    pub fn side(&self, point: Point) -> f64 {
        self.sides.value_at(point)
    }

    /// Towards the true lumen.
    pub fn normal(&self, point: Point) -> Point {
        let (foot, step) = (self.foot(point), self.sides.placement.voxel_volume().cbrt());
        let slope = |axis: usize| self.side(foot + Point::ith(axis, step)) - self.side(foot - Point::ith(axis, step));
        Point::from_fn(|axis, _| slope(axis)).try_normalize(0.0).unwrap_or_default()
    }

    /// The nearest point of its middle.
    pub fn foot(&self, point: Point) -> Point {
        self.middle.tree.nearest(point).point
    }

    /// From its middle, towards the true lumen.
    pub fn height(&self, point: Point) -> f64 {
        self.normal(point).dot(&(point - self.foot(point)))
    }

    /// At a point of its middle.
    pub fn is_torn(&self, point: Point) -> bool {
        self.tears.iter().any(|tear| (point - self.foot(tear.centre)).norm() < tear.radius)
            || self.slotted.as_ref().is_some_and(|lumens| lumens.height(point) < 0.0)
    }
}

/// A wide, thin gap between two parts of a lumen, as a flap leaves in its surface.
pub struct Slot {
    sides: [TriangleTree; 2],
    pub gap: f64,
    pub centre: Point,
}

impl Slot {
    /// The largest.
    pub fn find(scan: &Scan) -> Option<Self> {
        struct Facing {
            other: usize,
            gap: f64,
            width: f64,
        }
        let (tree, sense) = (TriangleTree::new(scan.triangles()), scan.volume().signum());
        let facings = parallel::map(&scan.facets, |facet| {
            let (normal, centre) = (scan.normal(facet), scan.triangle(facet).iter().sum::<Point>() / 3.0);
            let hit = |ray: Point| tree.hit(centre + ray * 1e-3 * scan.area_vector(facet).norm().sqrt(), ray);
            let across =
                hit(normal * sense).filter(|found| scan.normal(&scan.facets[found.triangle]).dot(&normal) < OPPOSED)?;
            let width = hit(-normal * sense)?.distance;
            (across.distance < NARROW * width).then_some(Facing { other: across.triangle, gap: across.distance, width })
        });
        let facing = || facings.iter().enumerate().filter_map(|(facet, facing)| Some((facet, facing.as_ref()?)));
        let (mut parts, mut extents) = (Partition::new(scan.points.len()), BTreeMap::<u32, f64>::new());
        facing().flat_map(|(facet, _)| scan.facets[facet].edges()).for_each(|[a, b]| parts.join(a, b));
        let (parts, part_of) = (parts.labels(), |facet: usize| scan.facets[facet].corners[0] as usize);
        for (facet, own) in facing() {
            *extents.entry(parts[part_of(facet)]).or_default() +=
                scan.area_vector(&scan.facets[facet]).norm() / own.width.powi(2);
        }
        let (&first, _) = extents.iter().filter(|part| *part.1 > LEAST_SLOT).max_by(|a, b| a.1.total_cmp(b.1))?;
        let mut members: Vec<_> = facing().filter(|(facet, _)| parts[part_of(*facet)] == first).collect();
        members.sort_by(|a, b| a.1.gap.total_cmp(&b.1.gap));
        let opposite: BTreeSet<u32> =
            members.iter().map(|own| parts[part_of(own.1.other)]).filter(|&part| part != first).collect();
        let side = |is_own: &dyn Fn(u32) -> bool| {
            let facets = facing().filter(|(facet, _)| is_own(parts[part_of(*facet)]));
            TriangleTree::new(facets.map(|(facet, _)| scan.triangle(&scan.facets[facet])))
        };
        let mean =
            members.iter().map(|own| scan.triangle(&scan.facets[own.0])[0]).sum::<Point>() / members.len() as f64;
        let sides = [side(&|part| part == first), side(&|part| opposite.contains(&part))];
        Some(Self { centre: sides[0].nearest(mean).point, sides, gap: members[members.len() / 2].1.gap })
    }

    /// Takes the slot out of the surface, which then bounds both lumens and the flap.
    pub fn into_flap(self, scan: &mut Scan, thickness: Option<f64>, tears: Vec<Tear>) -> Result<Flap, String> {
        let distances = |point: Point| self.sides.each_ref().map(|side| side.nearest(point).distance);
        scan.turn_outward();
        let (slotted, rims) = (Shell::new(scan.triangles().collect()), scan.rims());
        let in_slot =
            parallel::map(&scan.points, |&point| distances(point).iter().all(|&to| to < SLOT_REACH * self.gap));
        scan.facets.retain(|facet| !facet.corners.iter().any(|&corner| in_slot[corner as usize]));
        scan.keep_largest_part();
        let old: BTreeSet<u32> = rims.iter().flatten().copied().collect();
        if old.iter().any(|&point| in_slot[point as usize]) {
            return Err("the flap runs into an open end; cap the ends, or give the lumens as labels of an image".into());
        }
        scan.rims().iter().filter(|rim| !old.contains(&rim[0])).for_each(|slit| scan.zip_up(slit));
        let (whole, bounds) = (Shell::new(scan.triangles().collect()), Bounds::of(scan.triangles().flatten()));
        let voxel = (self.gap / 2.0).max((bounds.size().product() / MOST_VOXELS).cbrt());
        let mut sides = Voxels::covering(&bounds, voxel);
        sides.values = parallel::map(&sides.indices().collect::<Vec<_>>(), |&index| {
            let point = sides.placement.place(crate::mesh::image::as_point(index));
            let side =
                || distances(point).into_iter().reduce(|first, second| (second - first) / self.gap).unwrap_or(0.0);
            if whole.height(point) < 0.0 { side().clamp(-1.0, 1.0) as f32 } else { 0.0 }
        });
        let flap = Flap::between(sides, None, thickness.unwrap_or(self.gap), tears).ok_or("the flap has no middle")?;
        Ok(Flap { slotted: Some(slotted), ..flap })
    }
}
