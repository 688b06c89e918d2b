//! From a surface to a running case.

use crate::harness::*;
use std::f64::consts::{PI, TAU};
use tunica::{Backend, Case, Options, Simulation};

const AXIS: [f64; 3] = [0.6, 0.48, 0.64];

/// The points and quadrilaterals of a pipe along `AXIS`, 16 mm long and 2 mm in radius.
fn pipe() -> (Vec<[f64; 3]>, Vec<[usize; 4]>) {
    let [u, v] = [[0.8, -0.36, -0.48], [0.0, 0.8, -0.6]];
    let point = |n: usize| {
        let (sine, cosine) = (TAU * (n % 64) as f64 / 64.0).sin_cos();
        [0, 1, 2].map(|k| AXIS[k] * (n / 64) as f64 + 2.0 * (u[k] * cosine + v[k] * sine))
    };
    let face = |n: usize| [n, n / 64 * 64 + (n + 1) % 64, n / 64 * 64 + (n + 1) % 64 + 64, n + 64];
    ((0..64 * 17).map(point).collect(), (0..64 * 16).map(face).collect())
}

fn as_obj(capped: bool) -> String {
    let (points, faces) = pipe();
    let face = |corners: &mut dyn Iterator<Item = usize>| {
        format!("f{}\n", corners.map(|n| format!(" {}//1", n + 1)).collect::<String>())
    };
    let mut text: String = points.iter().map(|[x, y, z]| format!("v {x} {y} {z}\n")).collect();
    text.extend(faces.iter().map(|corners| face(&mut corners.iter().copied())));
    text.extend(capped.then(|| face(&mut (0..64).rev()) + &face(&mut (1024..1088))));
    text
}

fn as_ply(format: &str) -> Vec<u8> {
    let (points, faces) = pipe();
    let mut bytes = format!(
        "ply\nformat {format} 1.0\nelement vertex {}\nproperty double x\nproperty double y\nproperty double z\n\
         element face {}\nproperty list uchar int vertex_indices\nend_header\n",
        points.len(),
        faces.len()
    )
    .into_bytes();
    let mut add = |text: String, mut little: Vec<u8>| match format {
        "ascii" => bytes.extend((text + " ").bytes()),
        "binary_big_endian" => bytes.extend(little.drain(..).rev()),
        _ => bytes.append(&mut little),
    };
    points.as_flattened().iter().for_each(|x| add(x.to_string(), x.to_le_bytes().into()));
    for corners in faces {
        add("4".into(), vec![4]);
        corners.iter().for_each(|&n| add(n.to_string(), (n as i32).to_le_bytes().into()));
    }
    bytes
}

fn new_vessel(folder: &Results, surface: &str) -> String {
    let case = folder.path("case.ron").display().to_string();
    finish(tunica().args(["new", "vessel", &case, "--from", surface, "--unit", "mm"]))
        .expect(0, &["\"inlet\": radius"]);
    case
}

#[test]
fn a_surface_gives_the_same_vessel_in_any_format_open_or_capped() {
    let files = [("a.obj", as_obj(false).into_bytes()), ("b.obj", as_obj(true).into_bytes())];
    let more = ["ascii", "binary_little_endian", "binary_big_endian"].map(|format| ("c.PLY", as_ply(format)));
    let meshes: Vec<String> = (files.into_iter().chain(more))
        .map(|(name, bytes)| {
            let folder = Results::empty();
            let case = new_vessel(&folder, &folder.write(name, bytes));
            assert!(folder.text("case.ron").contains(&format!("path: \"{name}\"")));
            let mesh = ["mesh", &case, "--set", "mesh.across=5", "--set", "mesh.inlet=(0, 0, 0)", "--out"];
            finish(tunica().args(mesh).arg(folder.path(""))).expect(0, &["cells across"]).output
        })
        .collect();
    assert!(meshes[0].contains("`outlet_1`: area 12.") && meshes.iter().all(|mesh| *mesh == meshes[0]), "{meshes:#?}");
}

#[test]
fn an_oblique_pipe_has_poiseuilles_shear_and_pressure_drop() {
    let folder = Results::empty();
    let case = Case::parse(&format!(
        r#"(
        mesh: Vessel(path: {:?}, unit: "mm", inlet: (0, 0, 0)),
        fluid: (density: 1060, rheology: Newtonian(viscosity: 0.0035)),
        boundaries: {{"inlet": Inflow(flow: Constant(2e-6)), "outlet_*": Pressure(value: Constant(0), normal_flow: true), "wall": NoSlip}},
        define: {{"speed": "0.3183 * max(0, 1 - (x^2 + y^2 + z^2 - (0.6*x + 0.48*y + 0.64*z)^2)/4e-6)"}},
        initial: (velocity: ("0.6*speed", "0.48*speed", "0.64*speed")),
        sections: {{"middle": (at: (0.0048, 0.00384, 0.00512), normal: (0.6, 0.48, 0.64)), "slanted": (at: (0.0048, 0.00384, 0.00512), normal: (-1, 0, 0))}},
        time: (step: 0.004, end: 0.3))"#,
        folder.write("pipe.obj", as_obj(false))
    ));
    let mut options = Options::default();
    options.backend = Backend::Cpu;
    let mut simulation = Simulation::new(&case.unwrap(), options).unwrap();
    (0..75).for_each(|_| simulation.step().unwrap());
    let (shear, value) = (4.0 * 0.0035 * 2e-6 / (PI * 8e-9), |column| simulation.value(column).unwrap());
    let wall = simulation.wall().unwrap().unwrap();
    let stresses = wall.point_field("wall_shear_stress").unwrap().chunks(3);
    let close =
        stresses.filter(|stress| (stress[0].hypot(stress[1]).hypot(stress[2]) / shear - 1.0).abs() < 0.05).count();
    assert!(close as f64 >= 0.95 * wall.points().len() as f64, "{close} of {}", wall.points().len());
    let drop = 2.0 * shear * 0.016 / 0.002;
    assert!((value("inlet.pressure") / drop - 1.0).abs() < 0.03, "{}", value("inlet.pressure"));
    assert!((value("middle.pressure") / drop - 0.5).abs() < 0.02);
    assert!((value("middle.flow") / 2e-6 - 1.0).abs() < 0.01 && (value("slanted.flow") / 2e-6 + 1.0).abs() < 0.01);
}

#[test]
fn a_new_vessel_runs_as_it_stands_on_both_back_ends() {
    let folder = Results::empty();
    let case =
        [&new_vessel(&folder, "cases/branches.stl"), "mesh.across=4.5", "mesh.boundary_layers=1", "mesh.per_layer=1"];
    let reference = Results::of(&case, &["--steps", "2"]);
    assert!(reference.warnings().is_empty() && reference.number("/mass_error") < 0.005, "{}", reference.summary());
    assert!((80.0..90.0).contains(&(reference.last("outlet_1.pressure") / 133.322)));
    if has_gpu() {
        let results = Results::of(&case, &["--steps", "2", "--backend", "gpu"]);
        assert!(results.distance(&reference, &["outlet_1.flow", "outlet_2.flow", "inlet.pressure"]) < 2e-3);
    }
}

#[test]
fn tuned_windkessels_give_their_pressures_and_shares() {
    let outlet = r#"boundaries.outlet=TunedWindkessel(systolic: "130 mmHg", diastolic: "75 mmHg")"#;
    let flow = "boundaries.inlet.flow=Fourier(period: 0.8, mean: 5e-6, cosines: [-3e-6], sines: [0, 1e-6])";
    let case = [
        "tests/data/steady_start.ron",
        outlet,
        flow,
        "solids.wall.material.shear_modulus=4e5",
        "time=(step: 0.008, end: 1.6)",
    ];
    let results = Results::of(&case, &["--steps", "50"]);
    results.run(&case, &["--resume"]).expect(0, &[]);
    let extremes =
        ["greatest", "least"].map(|kind| results.number(&format!("/beats/1/boundaries/1/{kind}_pressure")) / 133.322);
    assert!((extremes[0] - 130.0).abs() < 3.0 && (extremes[1] - 75.0).abs() < 3.0, "{extremes:?}");

    let tuned = |share: &str| format!("TunedWindkessel(systolic: 16000, diastolic: 10000{share})");
    let (left, right) =
        (format!("boundaries.left={}", tuned(", share: 0.8")), format!("boundaries.right={}", tuned("")));
    let fork = [
        "tests/data/fast_bifurcation.ron",
        "boundaries.inlet=Inflow(flow: Fourier(period: 0.8, mean: 2e-6, cosines: [-1e-6]))",
        "start=Auto",
        &left,
        &right,
    ];
    let results = Results::of(&fork, &["--steps", "3"]);
    assert!((results.last("left.flow") / results.last("right.flow") - 4.0).abs() < 0.15);
    Results::empty().run(&fork[..4], &[]).expect(2, &["all must be"]);
}

#[test]
fn layers_go_into_an_imported_mesh_which_is_warned_of_without() {
    let check = |case: &[&str]| finish(tunica().arg("check").args(case_arguments(case))).expect(0, &[]);
    assert!(check(&["cases/bifurcation.ron"]).messages.contains("no boundary layers"));
    let layered = check(&["cases/bifurcation.ron", r#"mesh.boundary_layers=(on: ["vessel"])"#]);
    assert!(!layered.messages.contains("warning"), "{}", layered.messages);
}

#[test]
fn a_wall_too_thick_for_its_crotch_is_thinned_there() {
    let thick = ["cases/bifurcation.ron", "mesh.wall.layers.0.thickness=15 mm"];
    finish(tunica().arg("check").args(case_arguments(&thick))).expect(0, &["the wall is thinner than asked on"]);
}
