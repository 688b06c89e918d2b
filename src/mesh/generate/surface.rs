//! Finds the cross-sections of an unbranched vessel from its triangulated surface.
//!
//! The level curves of a function that is harmonic on the surface, 0 on one rim and 1 on the other, never cross and
//! meet both rims exactly. Their centres are the centreline, and rays from those meet the curves on the surface.

use crate::base::sparse::{HostMatrix, Weighted};
use crate::mesh::generate::swept::{Station, direction, frames};
use crate::mesh::import::soup::Soup;
use crate::mesh::tools::merge::PointSet;
use crate::mesh::tools::partition::Partition;
use crate::mesh::{Bounds, Point, describe};
use std::collections::BTreeMap;

/// The curves by which the vessel's length is measured.
const SURVEY: usize = 400;

pub struct Surface {
    pub unconverged_solves: std::cell::Cell<usize>,
    points: Vec<Point>,
    triangles: Vec<[u32; 3]>,
    /// The edges of the inlet's rim, then the outlet's.
    rims: [Vec<[u32; 2]>; 2],
}

/// A closed curve as loose segments.
struct Curve(Vec<[Point; 2]>);

impl Curve {
    fn mean<T: std::ops::Mul<f64, Output = T> + std::iter::Sum>(&self, value: impl Fn(Point) -> T) -> T {
        let length: f64 = self.0.iter().map(|[a, b]| (b - a).norm()).sum();
        self.0.iter().map(|[a, b]| value((a + b) / 2.0) * ((b - a).norm() / length)).sum()
    }

    fn centre(&self) -> Point {
        self.mean(|point| point)
    }

    fn radius(&self) -> f64 {
        let centre = self.centre();
        self.mean(|point| (point - centre).norm())
    }

    /// Of its plane, on the side of `towards`.
    fn normal(&self, towards: Point) -> Point {
        let centre = self.centre();
        let turns = self.0.iter().map(|[a, b]| (a - centre).cross(&(b - centre)));
        turns.map(|turn| turn * turn.dot(&towards).signum()).sum::<Point>().normalize()
    }

    /// Where the curve first meets the half-plane from `centre` along `ray` that holds `axis`.
    fn hit(&self, centre: Point, axis: Point, ray: Point) -> Option<Point> {
        let across = axis.cross(&ray);
        let crossings = self.0.iter().filter_map(|[a, b]| {
            let (from, to) = ((a - centre).dot(&across), (b - centre).dot(&across));
            (from * to <= 0.0 && from != to).then(|| a.lerp(b, from / (from - to)))
        });
        let reach = |point: &Point| (point - centre).dot(&ray);
        crossings.filter(|point| reach(point) > 0.0).min_by(|a, b| reach(a).total_cmp(&reach(b)))
    }
}

fn rims(points: &[Point], triangles: &[[u32; 3]]) -> Result<Vec<Vec<[u32; 2]>>, String> {
    let mut edges: Vec<[u32; 2]> = triangles
        .iter()
        .flat_map(|t| [0, 1, 2].map(|k| [t[k].min(t[(k + 1) % 3]), t[k].max(t[(k + 1) % 3])]))
        .collect();
    edges.sort_unstable();
    let uses = || edges.chunk_by(|a, b| a == b);
    if let Some(shared) = uses().find(|uses| uses.len() > 2) {
        return Err(format!(
            "{} triangles share the edge at {}; repair the surface",
            shared.len(),
            describe(points[shared[0][0] as usize])
        ));
    }
    let (mut loops, mut rims) = (Partition::new(points.len()), BTreeMap::<u32, Vec<[u32; 2]>>::new());
    let open = || uses().filter(|uses| uses.len() == 1).map(|uses| uses[0]);
    open().for_each(|[a, b]| loops.join(a, b));
    open().for_each(|edge| rims.entry(loops.find(edge[0])).or_default().push(edge));
    // Euler's formula for a tube.
    if rims.len() == 2 && points.len() + triangles.len() != uses().count() {
        return Err("the surface is not one simple tube: it has a loop or a loose piece".into());
    }
    Ok(rims.into_values().collect())
}

impl Surface {
    /// The inlet is the end nearer to `inlet`, or else the one at the lower coordinate.
    pub fn new(soup: &Soup, inlet: Option<Point>) -> Result<Self, String> {
        if soup.surfaces().next().is_none() || soup.volumes().next().is_some() {
            return Err(format!("a vessel's surface is needed, and the file holds {}", soup.census()));
        }
        let mut points = PointSet::new(1e-7 * Bounds::of(soup.points.iter().copied()).size().norm());
        let mut triangles = Vec::new();
        for element in soup.surfaces() {
            let nodes: Vec<u32> =
                soup.nodes(element).iter().map(|&node| points.insert(soup.points[node as usize])).collect();
            triangles.extend(
                (2..nodes.len())
                    .map(|k| [nodes[0], nodes[k - 1], nodes[k]])
                    .filter(|[a, b, c]| a != b && b != c && a != c),
            );
        }
        let points = points.points;
        let centre = |rim: &Vec<[u32; 2]>| {
            Curve(rim.iter().map(|edge| edge.map(|node| points[node as usize])).collect()).centre()
        };
        let mut rims: [Vec<[u32; 2]>; 2] = rims(&points, &triangles)?.try_into().map_err(|rims: Vec<_>| match rims.len() {
            0 | 1 => format!("the surface has {} open ends and needs two; cut its caps off", rims.len()),
            count => format!(
                "the surface has {count} open ends, at {}, so it is branched or has holes. Only an unbranched vessel can be swept: \
                 mesh the volume with Gmsh or SimVascular, and load it with `mesh: File(…)`, whose `wall` grows a wall on it",
                rims.iter().take(6).map(|rim| describe(centre(rim))).collect::<Vec<_>>().join(", ")
            ),
        })?;
        let [first, second] = [centre(&rims[0]), centre(&rims[1])];
        let axis = (second - first).iamax();
        if inlet.map_or(second[axis] < first[axis], |point| (second - point).norm() < (first - point).norm()) {
            rims.reverse();
        }
        Ok(Self { unconverged_solves: Default::default(), points, triangles, rims })
    }

    /// By conjugate gradients on the cotangent Laplacian, whose weights are kept positive so that no level has islands.
    fn harmonic(&self) -> Vec<f64> {
        let mut rows: Vec<Vec<Weighted>> = vec![Vec::new(); self.points.len()];
        for (triangle, k) in self.triangles.iter().flat_map(|triangle| (0..3).map(move |k| (triangle, k))) {
            let [apex, a, b] = [0, 1, 2].map(|offset| triangle[(k + offset) % 3]);
            let [u, v] = [a, b].map(|end| self.points[end as usize] - self.points[apex as usize]);
            let weight = (u.dot(&v) / u.cross(&v).norm().max(1e-300)).clamp(1e-3, 1e3);
            [(a, b), (b, a)].into_iter().for_each(|(row, node)| rows[row as usize].push(Weighted { node, weight }));
        }
        let links = HostMatrix::from_rows(rows.len(), rows);
        let (mut values, mut scaling) = (vec![0.0; self.points.len()], links.apply(&vec![1.0; self.points.len()]));
        scaling.iter_mut().for_each(|total| *total = total.max(1e-3).recip());
        for (end, rim) in self.rims.iter().enumerate() {
            rim.as_flattened()
                .iter()
                .for_each(|&node| (values[node as usize], scaling[node as usize]) = (end as f64, 0.0));
        }
        let laplacian = |x: &nalgebra::DVector<f64>| {
            x.map_with_location(|row, _, own| {
                links.row(row).map(|link| link.weight * (own - x[link.node as usize])).sum::<f64>()
            })
        };
        let (start, scaling) = (nalgebra::DVector::from(values), nalgebra::DVector::from(scaling));
        let change = crate::algebra::host::conjugate_gradients(&laplacian, &scaling, -laplacian(&start));
        self.unconverged_solves.update(|count| count + usize::from(!change.converged));
        (change.values + start).data.into()
    }

    fn curve(&self, values: &[f64], level: f64) -> Curve {
        let point = |node: u32| self.points[node as usize];
        if level <= 0.0 || level >= 1.0 {
            return Curve(self.rims[usize::from(level > 0.5)].iter().map(|edge| edge.map(point)).collect());
        }
        let segment = |triangle: &[u32; 3]| {
            let mut crossings = (0..3).filter_map(|k| {
                let (a, b) = (triangle[k].min(triangle[(k + 1) % 3]), triangle[k].max(triangle[(k + 1) % 3]));
                let (from, to) = (values[a as usize], values[b as usize]);
                ((from < level) != (to < level)).then(|| point(a).lerp(&point(b), (level - from) / (to - from)))
            });
            Some([crossings.next()?, crossings.next()?])
        };
        Curve(self.triangles.iter().filter_map(segment).collect())
    }

    /// `along + 1` sections, evenly spaced along the wall, of `around` points each.
    pub fn stations(&self, along: usize, around: usize) -> Result<Vec<Station>, String> {
        let values = self.harmonic();
        let survey: Vec<(Point, f64)> = (0..=SURVEY)
            .map(|k| self.curve(&values, k as f64 / SURVEY as f64))
            .map(|curve| (curve.centre(), curve.radius()))
            .collect();
        let mut lengths = vec![0.0];
        survey.windows(2).for_each(|pair| {
            lengths.push(lengths[lengths.len() - 1] + (pair[1].0 - pair[0].0).norm().hypot(pair[1].1 - pair[0].1))
        });
        let level = |station: usize| {
            let length = lengths[SURVEY] * (station as f64 / along as f64);
            let after = lengths.partition_point(|&reached| reached < length).clamp(1, SURVEY);
            (after as f64 - (lengths[after] - length) / (lengths[after] - lengths[after - 1])) / SURVEY as f64
        };
        let curves: Vec<Curve> = (0..=along).map(|station| self.curve(&values, level(station))).collect();
        let centres: Vec<Point> = curves.iter().map(Curve::centre).collect();
        let axes: Vec<Point> =
            (0..=along).map(|k| curves[k].normal(centres[(k + 1).min(along)] - centres[k.saturating_sub(1)])).collect();
        let station = |(k, frame): (usize, [Point; 2])| {
            let outline: Option<Vec<Point>> =
                (0..around).map(|step| curves[k].hit(centres[k], axes[k], direction(frame, step, around))).collect();
            let fault = || {
                format!(
                    "the section at {} does not surround its centre, so it cannot be swept; mesh the volume and use `mesh: File(…)`",
                    describe(centres[k])
                )
            };
            Ok(Station { centre: centres[k], outline: outline.ok_or_else(fault)? })
        };
        frames(&axes).into_iter().enumerate().map(station).collect()
    }

    /// The centres of the inlet and the outlet.
    pub fn ends(&self) -> [Point; 2] {
        [0.0, 1.0].map(|level| self.curve(&[], level).centre())
    }
}
