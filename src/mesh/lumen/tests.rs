use super::phantoms::{Capsule, Form, Phantom};
use super::*;
use crate::mesh::scan::Plane;
use crate::mesh::vessel::{Resolution, fill};
use std::f64::consts::{PI, TAU};

fn plain() -> Preparation {
    Preparation { smoothing: 10, ..Preparation::default() }
}

fn capsule(start: [f64; 3], end: [f64; 3], radius: f64) -> Capsule {
    Capsule { start: Point::from(start) / 1e3, end: Point::from(end) / 1e3, radius: radius / 1e3 }
}

fn rounded(parts: &[Capsule]) -> Scan {
    Phantom { parts: parts.into(), ends: parts.into() }.scan(Form::Rounded, &mut fastrand::Rng::with_seed(1))
}

/// A trunk along x with a side branch, and the fork of two daughters.
fn fork() -> Vec<Capsule> {
    vec![
        capsule([-20.0, 0.0, 0.0], [0.0; 3], 2.5),
        capsule([0.0; 3], [14.0, 9.0, 0.0], 2.0),
        capsule([0.0; 3], [14.0, -9.0, 0.0], 1.7),
        capsule([-9.0, 0.0, 0.0], [-7.0, 0.0, 11.0], 1.0),
    ]
}

/// Returns the trees that were refused, and those with a wrong count of ends and no warning.
fn random_trees(seeds: std::ops::Range<u64>) -> [Vec<u64>; 2] {
    let (mut refused, mut wrong) = (Vec::new(), Vec::new());
    for seed in seeds {
        let mut random = fastrand::Rng::with_seed(seed);
        let (phantom, form) =
            (Phantom::random(&mut random), [Form::Mask, Form::Rounded, Form::Open, Form::Capped][seed as usize % 4]);
        let lumen = Lumen::new(phantom.scan(form, &mut random), form == Form::Mask, &plain());
        let coarse = Resolution { across: Some(4.2), layers: 1, refine: 0, cubes: false };
        match lumen.and_then(|lumen| fill(&lumen, coarse, 1).map(|_| lumen)) {
            Ok(lumen) if lumen.ends.len() != phantom.ends.len() => {
                wrong.extend(lumen.remarks.warnings.is_empty().then_some(seed))
            }
            Ok(lumen) => {
                for end in &phantom.ends {
                    let is_own = |found: &End| {
                        (found.centre - end.end).norm() < 4.0 * end.radius
                            && (found.radius() / end.radius - 1.0).abs() < 0.15
                    };
                    let found = Vec::from_iter(
                        lumen
                            .ends
                            .iter()
                            .map(|own| [(own.centre - end.end).norm(), own.radius()].map(|size| size / end.radius)),
                    );
                    assert!(
                        lumen.ends.iter().any(is_own),
                        "seed {seed}: distances and radii {found:.2?}, {:?}",
                        lumen.remarks.warnings
                    );
                }
            }
            Err(_) => refused.push(seed),
        }
    }
    [refused, wrong]
}

#[test]
fn random_trees_get_their_ends_as_masks_and_as_open_capped_and_rounded_surfaces() {
    assert_eq!(random_trees(0..8), [[0; 0]; 2]);
    // One of its caps is slanted, and only the centreline shows that.
    assert_eq!(random_trees(195..196), [[0; 0]; 2]);
}

#[test]
#[ignore = "takes several minutes"]
fn two_hundred_random_trees_get_their_ends() {
    let [refused, wrong] = random_trees(0..200);
    assert!(wrong.is_empty() && refused.len() <= 4, "wrong: {wrong:?}, refused: {refused:?}");
}

#[test]
fn a_mask_keeps_its_volume_and_a_vessel_three_voxels_wide() {
    let (phantom, mut random) = (Phantom { parts: fork(), ends: fork() }, fastrand::Rng::with_seed(5));
    let mut voxels = phantom.voxels(2e-3 / 3.0, &mut random);
    voxels.values.iter_mut().for_each(|value| *value = value.signum());
    let volume = voxels.keep_one_piece(None).unwrap().kept.volume;
    let scan = voxels.surface(true);
    assert!((scan.volume() / volume - 1.0).abs() < 0.005);
    let lumen = Lumen::new(scan, true, &plain()).unwrap();
    let twig = &lumen.tree.stations[lumen.tree.nearest(Point::new(-7.7e-3, 0.0, 7e-3))];
    assert!(lumen.ends.len() == 4 && (twig.area / (PI * 1e-6) - 1.0).abs() < 0.2, "{}", twig.area);
}

#[test]
fn the_tree_has_the_branches_loops_radii_and_areas_of_a_ring() {
    let corner = |k: usize| [9.0 * (TAU * k as f64 / 8.0).cos(), 9.0 * (TAU * k as f64 / 8.0).sin(), 0.0];
    let mut parts: Vec<Capsule> = (0..8).map(|k| capsule(corner(k), corner(k + 1), 1.5)).collect();
    parts.extend([capsule([9.0, 0.0, 0.0], [24.0, 0.0, 0.0], 2.0), capsule([-9.0, 0.0, 0.0], [-24.0, 0.0, 0.0], 1.8)]);
    let Lumen { tree, ends, .. } = Lumen::new(rounded(&parts), false, &plain()).unwrap();
    assert_eq!([ends.len(), tree.loops(), tree.branches().len()], [2, 1, 4]);
    let station = &tree.stations[tree.nearest(Point::x() * 0.018)];
    assert!(station.point.yz().norm() < 1e-4 && (station.radius / 2e-3 - 1.0).abs() < 0.03);
    assert!((station.area / (PI * 4e-6) - 1.0).abs() < 0.04);
}

#[test]
fn the_user_can_shorten_drop_shut_and_open() {
    let mut parts = fork();
    parts.push(capsule([-14.0, 4.0, 0.0], [-14.0, 4.0, 0.0], 2.6));
    let scan = rounded(&parts);
    let prepared = |preparation: Preparation| Lumen::new(scan.clone(), false, &preparation);
    let (usual, changed) = (prepared(plain()).unwrap(), |name: &str, change| Preparation {
        changes: vec![(name.into(), change)],
        ..plain()
    });
    assert_eq!(usual.ends.len(), 4);
    let shorter = prepared(changed("outlet_1", Change::Shorten(5e-3))).unwrap();
    assert!(((shorter.ends[1].centre - usual.ends[1].centre).norm() / 5e-3 - 1.0).abs() < 0.1);
    let without = prepared(changed("outlet_2", Change::Drop)).unwrap();
    assert_eq!(Vec::from_iter(without.ends.iter().map(|end| end.name.as_str())), ["inlet", "outlet_1", "outlet_3"]);
    assert!(without.volume() < 0.9 * usual.volume() && !without.contains(Point::new(7e-3, -4.5e-3, 0.0)));
    assert_eq!(prepared(Preparation { shut: vec![parts[3].end], ..plain() }).unwrap().ends.len(), 3);
    assert_eq!(
        prepared(Preparation { open: vec![parts[4].end], ..plain() }).map(|lumen| lumen
            .remarks
            .notes
            .join("")
            .contains("sacs shut")),
        Ok(false)
    );
    for (name, change, cause) in [
        ("outlet_9", Change::Drop, "no end"),
        ("inlet", Change::Drop, "is an inlet"),
        ("outlet_1", Change::Shorten(1.0), "long"),
    ] {
        assert!(prepared(changed(name, change)).is_err_and(|found| found.contains(cause)), "{cause}");
    }
}

#[test]
fn a_twig_too_thin_is_pruned_with_a_warning() {
    let lumen = Lumen::new(rounded(&fork()), false, &Preparation { least_radius: 1.2e-3, ..plain() }).unwrap();
    assert!(lumen.ends.len() == 3 && lumen.remarks.warnings.iter().any(|text| text.contains("pruned 1")));
    assert!(!lumen.contains(Point::new(-8.2e-3, 0.0, 4.5e-3)));
}

#[test]
fn a_sac_has_its_parents_calibre() {
    let parts = [capsule([-15.0, 0.0, 0.0], [15.0, 0.0, 0.0], 1.5), capsule([0.0, 3.8, 0.0], [0.0, 3.8, 0.0], 3.0)];
    let lumen = Lumen::new(rounded(&parts), false, &plain()).unwrap();
    let (dome, parent) = (Point::y() * 6.8e-3, Point::new(0.01, 1.5e-3, 0.0));
    assert!(lumen.ends.len() == 2 && lumen.radius(dome) > 1.8 * lumen.radius(parent));
    assert!(lumen.calibre(dome) < 1.05 * lumen.calibre(parent) && lumen.calibre(parent) == lumen.radius(parent));
}

#[test]
fn a_slanted_end_is_cut_across_and_extended_along_the_vessel() {
    let mut scan = rounded(&[capsule([0.0; 3], [20.0, 0.0, 0.0], 2.0)]);
    scan.cut(&Plane { point: Point::x() * 3e-3, normal: Point::new(-1.0, 1.0, 0.0).normalize() }).unwrap();
    let lumen = Lumen::new(scan, false, &Preparation { extension: 4.0, ..plain() }).unwrap();
    for end in &lumen.ends {
        assert!(
            end.normal.x.abs() > 0.998 && end.centre.yz().norm() < 5e-4 && (end.area / (PI * 4e-6) - 1.0).abs() < 0.03
        );
    }
}

#[test]
fn the_forks_show_the_inlet_where_a_branch_ends_wider() {
    let mut parts = fork();
    parts[1].radius = 2.3e-3;
    parts.push(capsule([10.0, 6.43, 0.0], [17.0, 10.9, 0.0], 2.75));
    let lumen = Lumen::new(rounded(&parts), false, &plain()).unwrap();
    let guess = lumen.guess_inlets();
    assert!(lumen.ends[0].centre.x > 0.0 && lumen.ends[guess.inlets[0]].centre.x < -0.015 && guess.doubt.is_some());
    assert!(Lumen::new(rounded(&fork()), false, &plain()).unwrap().guess_inlets().doubt.is_none());
}

/// A trunk with a long, bent twig. A `narrowing` takes that share off the radius of the twig's middle.
fn with_twig(narrowing: f64) -> Lumen {
    let bend = |k: usize| [12.0 - 12.0 * (0.05 * k as f64).cos(), 0.0, 2.0 + 24.0 * (0.05 * k as f64).sin()];
    let radius = |k: usize| 1.0 - narrowing * (-((k as f64 - 10.0) / 2.5).powi(2)).exp();
    let mut parts: Vec<Capsule> = (0..30).map(|k| capsule(bend(k), bend(k + 1), radius(k))).collect();
    parts.push(capsule([-10.0, 0.0, 0.0], [10.0, 0.0, 0.0], 2.5));
    Lumen::new(rounded(&parts), false, &plain()).unwrap()
}

#[test]
fn a_thin_branch_gets_long_cells_that_keep_its_shape_and_its_end() {
    let lumen = with_twig(0.0);
    let [long, cubes] = [false, true].map(|cubes| Resolution { across: Some(5.0), layers: 2, refine: 0, cubes });
    let [mesh, of_cubes] = [long, cubes].map(|resolution| fill(&lumen, resolution, 1).unwrap());
    assert!(4 * mesh.cell_count() < 3 * of_cubes.cell_count(), "{} and {}", mesh.cell_count(), of_cubes.cell_count());
    assert!((long.settled(&lumen).1.lumen_cells / mesh.cell_count() as f64).ln().abs() < 0.4);
    assert!((mesh.volume() / lumen.volume() - 1.0).abs() < 0.01 && crate::mesh::Quality::of(&mesh).worst() >= 0.2);
    assert_eq!(mesh.outer_faces().len(), mesh.boundaries.values().map(Vec::len).sum::<usize>());
    let (end, cap) = (&lumen.ends[2], mesh.boundary(&mesh.boundaries["outlet_2"]));
    assert!(
        cap.is_planar() && (cap.area() / end.area - 1.0).abs() < 0.03 && (cap.centre(&mesh) - end.centre).norm() < 5e-5
    );
    let wall = mesh.boundary(&mesh.boundaries["wall"]);
    assert!(
        wall.nodes
            .iter()
            .map(|&node| mesh.points[node as usize])
            .all(|at| lumen.nearest_wall(at).distance < 0.1 * lumen.radius(at))
    );
}

#[test]
fn a_narrowing_and_its_jet_keep_their_cubes() {
    let length = |narrowing: f64| with_twig(narrowing).tails().iter().map(|tail| tail.rings.len()).sum::<usize>();
    let [plain, narrowed] = [0.0, 0.45].map(length);
    assert!(plain > 80 && 3 * narrowed < plain, "{plain} and {narrowed}");
}
