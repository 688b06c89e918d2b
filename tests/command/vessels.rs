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
    assert!(
        reference.warnings().iter().all(|text| text.contains("thinner than asked"))
            && reference.number("/mass_error") < 0.005,
        "{}",
        reference.summary()
    );
    assert!((80.0..90.0).contains(&(reference.last("outlet_1.pressure") / 133.322)));
    // A software adapter would take minutes for that one.
    let other = Results::empty();
    let case = [&new_vessel(&other, "tests/data/vessel_run/slanted.obj"), case[1], case[2], case[3]];
    let runs: Vec<Results> =
        backends().map(|backend| Results::of(&case, &["--steps", "2", "--backend", backend])).collect();
    assert!(runs[runs.len() - 1].distance(&runs[0], &["outlet_1.flow", "inlet.pressure"]) < 2e-3);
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
        ["greatest", "least"].map(|kind| results.number(&format!("/beats/1/boundaries/0/{kind}_pressure")) / 133.322);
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
    let mut warnings = layered.messages.lines().filter(|line| line.contains("warning"));
    assert!(warnings.all(|line| line.contains("the wall is thinner than asked")), "{}", layered.messages);
}

#[test]
fn a_wall_too_thick_for_its_crotch_is_thinned_there() {
    let thick = ["cases/bifurcation.ron", "mesh.wall.layers.0.thickness=15 mm"];
    finish(tunica().arg("check").args(case_arguments(&thick)))
        .expect(0, &["warning: so that it", "the wall is thinner than asked on"]);
}

/// The pipe, with an array that rises from 1 at its first end to 2 at the other.
fn as_vtp() -> String {
    let (points, faces) = pipe();
    let array = |name: &str, values: Vec<f64>| {
        let values: String = values.iter().map(|value| format!("{value} ")).collect();
        format!("<DataArray Name='{name}' type='Float64' format='ascii'>{values}</DataArray>")
    };
    format!(
        "<VTKFile type='PolyData'><PolyData><Piece NumberOfPoints='{}' NumberOfPolys='{}'><PointData>{}</PointData>\
         <Points>{}</Points><Polys>{}{}</Polys></Piece></PolyData></VTKFile>",
        points.len(),
        faces.len(),
        array("Wall grade", (0..points.len()).map(|n| 1.0 + (n / 64) as f64 / 16.0).collect()),
        array("points", points.as_flattened().into()),
        array("connectivity", faces.as_flattened().iter().map(|&n| n as f64).collect()),
        array("offsets", (1..=faces.len()).map(|n| 4.0 * n as f64).collect()),
    )
}

#[test]
fn a_walls_thickness_follows_an_array_on_the_surface() {
    let folder = Results::empty();
    let surface = folder.write("pipe.vtp", as_vtp());
    let (case, array) =
        (new_vessel(&folder, &surface), r#"arrays={"grade": (file: "pipe.vtp", unit: "mm", array: "Wall grade")}"#);
    let layers = r#"mesh.layers=[(name: "artery", thickness: "2e-4*grade")]"#;
    let check = |more: &str| {
        finish(tunica().arg("check").args(case_arguments(&[
            &case,
            array,
            layers,
            "mesh.across=10",
            "mesh.inlet=(0, 0, 0)",
            more,
        ])))
    };
    let output = check("solids.artery.material.k1=5e4*grade").expect(0, &["runs from 1.000 to 2.000"]).output;
    for (end, thickness) in [("\"wall_inlet\": area ", 0.2), ("\"wall_outlet_1\": area ", 0.4)] {
        let area: f64 = output.split(end).nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        assert!((area / (PI * thickness * (4.0 + thickness)) - 1.0).abs() < 0.02, "{end}{area}");
    }
    check("arrays.grade.array=Wall").expect(2, &["there is no array `Wall`", "Wall grade"]);
    check("arrays.grade.unit=m").expect(2, &["far from the mesh"]);
    check("solids.artery.material.poisson=0.3*grade").expect(2, &["at (", "at most 0.4999"]);
}

#[test]
fn the_centreline_of_a_pipe_is_its_axis() {
    let folder = Results::empty();
    let case = new_vessel(&folder, &folder.write("pipe.obj", as_obj(false)));
    finish(tunica().args(["mesh", &case, "--set", "mesh.across=5", "--out"]).arg(folder.path(""))).expect(0, &[]);
    let text = folder.text("centrelines.vtp");
    let numbers = |name: &str| -> Vec<f64> {
        let content = text.split(&format!("Name=\"{name}\"")).nth(1).unwrap().split(['>', '<']).nth(1).unwrap();
        content.split_whitespace().map(|word| word.parse().unwrap()).collect()
    };
    for point in numbers("points").chunks(3) {
        let along: f64 = (0..3).map(|k| AXIS[k] * point[k]).sum();
        assert!(peak((0..3).map(|k| point[k] - along * AXIS[k])) < 1e-4, "{point:?}");
    }
    assert!(peak(numbers("radius").iter().map(|radius| radius / 0.002 - 1.0)) < 0.06);
    assert!((peak(numbers("distance")) / 0.016 - 1.0).abs() < 0.01);
}

#[test]
fn windkessels_come_from_simvasculars_file() {
    let folder = Results::empty();
    let entries = ["2\n# first\n1000\n1.0d-5\n9000\n0 0\n1 0\n", "2\r\n2e3\r\n2e-5\r\n3e4\r\n0 1333\r\n1 1333\r\n"];
    let file = folder.write("rcrt.dat", format!("2\n{}", entries.concat()));
    let run = |left: &str, right: &str| {
        let [left, right] = [format!("boundaries.left={left}"), format!("boundaries.right={right}")];
        let results = Results::empty();
        (results.run(&["tests/data/fast_bifurcation.ron", &left, &right], &["--steps", "3"]), results)
    };
    let read = |order: &str| format!(r#"Rcrt(file: {file:?}, unit: "cm", order: [{order}])"#);
    let found = run(&read(r#""right", "left""#), &read(r#""right", "left""#)).1;
    let left = "Windkessel(proximal: 2e8, capacitance: 2e-10, distal: 3e9, distal_pressure: 133.3)";
    let expected = run(left, "Windkessel(proximal: 1e8, capacitance: 1e-10, distal: 9e8)").1;
    assert!(found.distance(&expected, &["left.flow", "left.pressure", "right.pressure"]) < 1e-5);
    run(&read(""), left).0.expect(2, &["list their faces in `order`"]);
    run(&read(r#""left""#), left).0.expect(2, &["it has 2 outlets"]);
}
