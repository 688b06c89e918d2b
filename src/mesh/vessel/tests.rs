use super::*;
use crate::mesh::generate::grow::{Avoidance, WallLayer};
use crate::mesh::import::soup::{Kind, Soup};
use crate::mesh::lattice::indices;
use crate::mesh::lumen::Preparation;
use crate::mesh::scan::Scan;
use crate::mesh::tools::triangles::nearest_on_segment;
use crate::testing::random_point;

#[derive(Clone, Copy)]
struct Branch {
    start: Point,
    end: Point,
    radius: f64,
}

/// A trunk that forks once or twice, with a sac; in millimetres, and far from the origin.
struct Tree {
    branches: Vec<Branch>,
    /// The free ends, as branches that run outward.
    ends: Vec<Branch>,
    sac: Branch,
}

impl Tree {
    fn random(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let (fork, along) = (Point::new(300.0, -200.0, 150.0), random_point(&mut random).normalize());
        let side = along.cross(&random_point(&mut random)).normalize();
        let trunk = Branch { start: fork, end: fork - along * 12.0, radius: 3.0 };
        let mut child = |start: Point, direction: Point, least: f64| Branch {
            start,
            end: start + (direction + random_point(&mut random) * 0.15).normalize() * 13.0,
            radius: least + random.f64(),
        };
        let mut ends = vec![trunk, child(fork, along + side * 0.7, 1.8), child(fork, along - side * 0.7, 1.5)];
        ends.extend(seed.is_multiple_of(2).then(|| child(fork - along * 5.0, side.cross(&along), 0.9)));
        let centre = fork - along * 1.0 - side.cross(&along) * (3.5 + random.f64());
        Self { branches: ends.clone(), ends, sac: Branch { start: centre, end: centre, radius: 2.5 + random.f64() } }
    }

    /// Negative inside. The parts blend over half a millimetre.
    fn level(&self, point: Point) -> f64 {
        let distance = |part: &Branch| (nearest_on_segment(point, part.start, part.end) - point).norm() - part.radius;
        -0.5 * self.branches.iter().chain([&self.sac]).map(|part| (-2.0 * distance(part)).exp()).sum::<f64>().ln()
    }

    /// By marching tetrahedra, cut open across the ends triangle by triangle, which leaves ragged rims.
    fn surface(&self) -> Soup {
        const STEP: f64 = 0.45;
        let (mut soup, low) = (Soup::default(), self.branches[0].start.add_scalar(-17.0));
        let place = |index: [usize; 3]| low + Point::from(index.map(|i| i as f64)) * STEP;
        for [i, j, k] in indices([76; 3]).filter(|&index| self.level(place(index)).abs() < 2.0 * STEP) {
            let corners = [0, 1, 2, 3, 4, 5, 6, 7]
                .map(|c| place([i + c % 2, j + c / 2 % 2, k + c / 4]))
                .map(|point| (point, self.level(point)));
            for tetrahedron in [[0, 1, 3, 7], [0, 3, 2, 7], [0, 2, 6, 7], [0, 6, 4, 7], [0, 4, 5, 7], [0, 5, 1, 7]] {
                let (inside, outside): (Vec<_>, Vec<_>) =
                    tetrahedron.map(|c| corners[c]).into_iter().partition(|corner| corner.1 < 0.0);
                let crossings: Vec<Point> = inside
                    .iter()
                    .flat_map(|a| outside.iter().map(move |b| a.0.lerp(&b.0, (a.1 / (a.1 - b.1)).clamp(0.02, 0.98))))
                    .collect();
                for triangle in crossings.windows(3) {
                    let is_beyond = |end: &Branch| {
                        let offset = triangle.iter().sum::<Point>() / 3.0 - end.end;
                        offset.dot(&(end.end - end.start).normalize()) > -1.0 && offset.norm() < end.radius + 2.0
                    };
                    if !self.ends.iter().any(is_beyond) {
                        let nodes: Vec<u32> =
                            triangle.iter().map(|&point| soup.add_point(point / 1e3).unwrap()).collect();
                        soup.add(Kind::Triangle, 0, None, &nodes).unwrap();
                    }
                }
            }
        }
        soup
    }
}

fn lumen_of(soup: &Soup) -> Result<Lumen, String> {
    Lumen::new(Scan::new(soup)?, false, &Preparation { smoothing: 10, ..Preparation::default() })
}

const COARSE: Resolution = Resolution { across: Some(5.5), layers: 2, refine: 0, cubes: false };

#[test]
fn random_trees_with_sacs_get_sound_meshes_and_walls() {
    for seed in 0..6 {
        let tree = Tree::random(seed);
        let lumen = lumen_of(&tree.surface()).unwrap();
        assert_eq!(lumen.ends.len(), tree.ends.len(), "seed {seed}");
        assert!((lumen.ends[0].radius() / 3e-3 - 1.0).abs() < 0.05 && lumen.ends[0].name == "inlet");
        let mut mesh = fill(&lumen, COARSE, 1).unwrap();
        assert!((mesh.volume() / lumen.volume() - 1.0).abs() < 0.02, "seed {seed}");
        assert_eq!(mesh.outer_faces().len(), mesh.boundaries.values().map(Vec::len).sum::<usize>(), "seed {seed}");
        for end in &lumen.ends {
            let cap = mesh.boundary(&mesh.boundaries[&end.name]);
            assert!(cap.is_planar() && (cap.area() / end.area - 1.0).abs() < 0.05, "seed {seed}: {}", end.name);
        }
        let thickness = |point: Point, _| 0.3 * lumen.radius(point);
        mesh.grow_wall(&[WALL.into()], &[WallLayer { name: "artery", thickness: &thickness }], 1, Avoidance::Thin)
            .unwrap();
        let mut qualities = Quality::of(&mesh).scaled_jacobians;
        qualities.sort_by(f64::total_cmp);
        assert!(qualities[0] >= 0.2 && qualities[qualities.len() / 2] >= 0.8, "seed {seed}: {}", qualities[0]);
    }
}

#[test]
fn the_same_surface_gives_the_same_mesh() {
    let [first, second] = [0; 2].map(|_| fill(&lumen_of(&Tree::random(2).surface()).unwrap(), COARSE, 1).unwrap());
    assert!(first.cells == second.cells && first.points == second.points);
}

#[test]
fn a_spike_draws_no_small_cells_and_a_grazed_side_is_no_end() {
    let tree = Tree::random(1);
    let cells = |soup: &Soup| {
        let lumen = lumen_of(soup).unwrap();
        assert_eq!(lumen.ends.len(), tree.ends.len());
        COARSE.settled(&lumen).1.lumen_cells
    };
    let (trunk, mut spiked, mut grazed) = (tree.branches[0], tree.surface(), tree.surface());
    let side = (trunk.end - trunk.start).cross(&Point::x()).normalize();
    let spot = (trunk.start.lerp(&trunk.end, 0.6) + side * trunk.radius) / 1e3;
    for point in spiked.points.iter_mut().filter(|point| (**point - spot).norm() < 3e-4) {
        *point += side * 4.0 * (3e-4 - (*point - spot).norm());
    }
    assert!(cells(&spiked) < 1.1 * cells(&tree.surface()));
    let outward = (tree.sac.start - trunk.start).normalize();
    let top = (tree.sac.start + outward * 0.8 * tree.sac.radius) / 1e3;
    grazed.points.iter_mut().for_each(|point| *point -= outward * outward.dot(&(*point - top)).max(0.0));
    cells(&grazed);
}

#[test]
fn a_small_hole_is_closed_and_a_second_vessel_is_refused() {
    let (tree, other) = (Tree::random(1), Tree::random(3));
    let (mut holed, spot) = (
        tree.surface(),
        (tree.sac.start + (tree.sac.start - tree.branches[0].start).normalize() * tree.sac.radius) / 1e3,
    );
    let whole = tree.surface();
    holed.elements.retain(|element| (whole.centre(whole.nodes(element)) - spot).norm() > 6e-4);
    let lumen = lumen_of(&holed).unwrap();
    assert!(
        lumen.ends.len() == 3 && lumen.remarks.warnings.iter().any(|note| note.contains("closed 1 holes")),
        "{:?}",
        lumen.remarks.warnings
    );
    let mut apart = other.surface();
    apart.points.iter_mut().for_each(|point| point.x += 0.1);
    apart.append(&whole, None).unwrap();
    assert!(lumen_of(&apart).is_err_and(|cause| cause.contains("in 2 parts")));
}
