use super::levels::Limits;
use super::tools::merge::PointSet;
use super::tools::partition::Partition;
use super::*;
use crate::testing::{self, PULSE, random_point};

fn tube(degree: usize) -> Mesh {
    testing::mesh(PULSE, &["mesh.cells=(around: 16, radial: 3, along: 8)", &format!("numerics.degree={degree}")])
}

fn lumen(mesh: &Mesh) -> Part {
    Part::extract(mesh, &mesh.neighbours(), |region| mesh.regions[usize::from(region)] == FLUID).unwrap()
}

#[test]
fn shape_functions_reproduce_linear_fields() {
    let mut random = fastrand::Rng::with_seed(5);
    for degree in Degree::ALL {
        let at = random_point(&mut random).abs();
        let nodes = || {
            (0..degree.nodes())
                .map(|node| Point::from(cell::node_indices(degree, node).map(|i| i as f64)) / degree as usize as f64)
        };
        let place: Point = cell::shapes(degree, at).zip(nodes()).map(|(shape, node)| node * shape).sum();
        let slope: nalgebra::Matrix3<f64> =
            cell::slopes(degree, at).zip(nodes()).map(|(slope, node)| node * slope.transpose()).sum();
        assert!((place - at).norm() < 1e-14 && slope.is_identity(1e-14));
        assert!((cell::node_shares(degree).sum::<f64>() - 1.0).abs() < 1e-14);
    }
}

#[test]
fn neighbours_share_their_corners_and_the_other_faces_close_the_mesh() {
    let mesh = tube(1);
    let (neighbours, sorted) =
        (mesh.neighbours(), |face| mesh.corners(face).into_iter().collect::<std::collections::BTreeSet<_>>());
    for face in mesh.faces() {
        assert!(
            neighbours.of(face).is_none_or(|other| neighbours.of(other) == Some(face) && sorted(other) == sorted(face))
        );
    }
    let outer: Vec<Face> = mesh.faces().filter(|&face| neighbours.of(face).is_none()).collect();
    assert_eq!(outer.len(), mesh.boundaries.values().flatten().filter(|&&face| neighbours.of(face).is_none()).count());
    assert!(mesh.boundary(&outer).area_vectors.iter().sum::<Point>().norm() < 1e-16);
}

#[test]
fn a_tubes_areas_are_those_of_its_polygon_or_nearly_of_its_circle() {
    let circle = std::f64::consts::PI * 25e-6;
    for (degree, expected, tolerance) in
        [(1, 8.0 * 25e-6 * (std::f64::consts::TAU / 16.0).sin(), 1e-12), (2, circle, 1e-4)]
    {
        let mesh = tube(degree);
        let inlet = mesh.boundary(&mesh.boundaries["inlet"]);
        assert!((inlet.area() / expected - 1.0).abs() < tolerance && inlet.axis() == Some(0) && inlet.normal().x < 0.0);
        assert_eq!(mesh.pieces(&[&mesh.boundaries["inlet"][..], &mesh.boundaries["outlet"]].concat()).len(), 2);
    }
}

#[test]
fn refining_keeps_the_shape_and_the_names() {
    let (coarse, fine) = (tube(1), tube(1).resampled(Degree::Linear, 2));
    assert_eq!(fine.cell_count(), 8 * coarse.cell_count());
    assert_eq!(fine.outer_faces().len(), 4 * coarse.outer_faces().len());
    for (name, faces) in &coarse.boundaries {
        assert!(
            (fine.boundary(&fine.boundaries[name]).area() / coarse.boundary(faces).area() - 1.0).abs() < 1e-12,
            "{name}"
        );
    }
}

#[test]
fn a_located_point_is_given_back_by_its_weights() {
    let mut random = fastrand::Rng::with_seed(6);
    for part in [1, 2].map(|degree| lumen(&tube(degree))) {
        for _ in 0..20 {
            let point = random_point(&mut random).component_mul(&Point::new(0.025, 0.003, 0.003)) + Point::x() * 0.025;
            let found: Point = part
                .locate(point)
                .unwrap()
                .nodes
                .iter()
                .map(|share| part.points[share.node as usize] * share.weight)
                .sum();
            assert!((found - point).norm() < 1e-9);
        }
        assert!(part.locate(Point::new(0.02, 0.007, 0.0)).is_none());
    }
}

#[test]
fn every_level_is_smaller_and_interpolates_constants() {
    let limits = Limits { cluster: 12, column: 27, across: 5, coarsest: 30 };
    let imported = testing::mesh(PULSE, &[r#"mesh=File(path: "cases/bifurcation.msh", unit: "mm")"#]);
    for mesh in [tube(1), tube(2), imported] {
        let levels = Part::extract(&mesh, &mesh.neighbours(), |region| region == 0).unwrap().levels(limits);
        assert!(levels.len() > 2 && levels[levels.len() - 1].prolongation.is_none());
        for pair in levels.windows(2) {
            let (ones, count) = (vec![1.0; pair[1].clusters.len()], pair[0].clusters.len());
            let fine = pair[0].prolongation.as_ref().unwrap().apply(&ones);
            assert!(ones.len() < count && fine.len() == count && fine.iter().all(|value| (value - 1.0).abs() < 1e-9));
        }
    }
}

#[test]
fn an_inverted_cell_is_found() {
    let mut mesh = tube(1);
    assert!(Quality::of(&mesh).worst() > 0.4);
    let node = mesh.cell(100)[0] as usize;
    mesh.points[node].x += 0.02;
    assert!(Quality::of(&mesh).refuse_inverted(&mesh).is_err());
}

#[test]
fn near_points_merge_and_joined_numbers_share_a_label() {
    let mut set = PointSet::new(1e-3);
    assert_eq!([0.0, 0.0004, 0.01, -0.0004].map(|x| set.insert(Point::new(x, 1.0, 2.0))), [0, 0, 1, 0]);
    let mut partition = Partition::new(5);
    [(0, 3), (3, 4)].into_iter().for_each(|(a, b)| partition.join(a, b));
    let labels = partition.labels();
    assert!(labels[0] == labels[4] && labels[1] != labels[2] && labels[0] != labels[1]);
}
