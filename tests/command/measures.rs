//! The numbers of a study, against exact ones.

use crate::harness::*;
use std::f64::consts::PI;

/// Poiseuille's flow, in beats that are all alike.
const PIPE: &str = r#"(
    mesh: Tube(length: "2 cm", radius: "2 mm", cells: (around: 24, radial: 4, along: 12)),
    fluid: (density: 1000, rheology: Newtonian(viscosity: "40 mPa s")),
    boundaries: {"inlet": Inflow(flow: Constant("1 mL/s")), "outlet": Resistance(resistance: 1e9, normal_flow: true), "wall": NoSlip},
    sections: {"a": (branch: "outlet", distance: "5 mm"), "b": (at: ("15 mm", 0, 0))},
    drops: {"lesion": (from: "a", to: "b"), "all": (from: "inlet", to: "outlet")},
    zones: {"half": Stretch(branch: "outlet", from: "5 mm", to: "15 mm"), "top": Formula(value: "y")},
    time: (step: "20 ms", end: "0.4 s", period: "0.2 s"),
)"#;

fn run(changes: &[&str], backend: &str) -> Results {
    Results::of(&[&[&*Results::empty().write("pipe.ron", PIPE)], changes].concat(), &["--backend", backend])
}

fn result(results: &Results, name: &str) -> f64 {
    results.column_of("beats.csv", name).pop().unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() < share, "{found} is not {expected}");
}

#[test]
fn poiseuilles_flow_has_its_drop_loss_energy_and_shear() {
    let (drop, volume) = (8.0 * 0.04 * 0.02 * 1e-6 / (PI * 0.002f64.powi(4)), PI * 4e-6 * 0.02);
    for backend in backends() {
        let results = run(&["mesh.cells=(around: 32, radial: 6, along: 8)"], backend);
        let of = |name| result(&results, name);
        assert_near(results.last("lesion.drop"), drop / 2.0, 0.03);
        assert_near(of("all.mean_drop"), drop, 0.03);
        assert_near(of("all.greatest_drop"), drop, 0.03);
        assert_near(of("all.ratio"), 1000.0 / (1000.0 + drop), 0.004);
        assert_near(of("viscous_loss"), drop * 1e-6, 0.03);
        assert_near(of("kinetic_energy"), 2.0 / 3.0 * 1000.0 * volume * (1e-6 / (PI * 4e-6)).powi(2), 0.03);
        assert_near(of("half.tawss"), drop * 0.002 / 0.04, 0.05);
        assert_near(of("half.area"), 2.0 * PI * 0.002 * 0.01, 0.03);
        assert_near(of("top.volume"), volume / 2.0, 0.02);
        assert!(of("half.osi") < 1e-4 && of("half.low_shear_share") == 0.0);
        let [distances, ratios, flows] =
            ["distance", "ffr", "flow"].map(|name| results.column_of("centreline.csv", name));
        assert!(distances.len() > 8 && peak(flows.iter().map(|flow| flow / 1e-6 - 1.0)) < 0.01);
        assert!(
            peak(
                distances.iter().zip(ratios).map(|(along, ratio)| 1.0 - along / 0.02 * drop / (1000.0 + drop) - ratio)
            ) < 0.005
        );
    }
}

const MOVING: [&str; 4] = [
    r#"mesh.layers=[(name: "wall", thickness: "0.3 mm")]"#,
    r#"solids={"wall": (density: 1200, material: Linear(young: "40 kPa", poisson: 0.45))}"#,
    r#"boundaries={"inlet": Inflow(flow: Fourier(period: 0.2, mean: 1e-6, cosines: [-5e-7])), "outlet": Resistance(resistance: 1e9, normal_flow: true), "wall_outer": Free, "wall_*": Clamped}"#,
    "mesh.cells.per_layer=1",
];
/// Its cells do not fill their last tile.
const COARSE: &str = "mesh.cells=(around: 8, radial: 2, along: 7)";

#[test]
fn an_outlets_age_is_the_volume_over_the_flow() {
    for (backend, wall) in backends().flat_map(|backend| [&[][..], &MOVING].map(|wall| (backend, wall))) {
        let results = run(
            &[
                &[
                    COARSE,
                    "age=true",
                    "time=(step: 0.04, end: 2.4, period: 0.2)",
                    r#"zones={"all": Formula(value: "1 + x")}"#,
                ],
                wall,
            ]
            .concat(),
            backend,
        );
        let [times, ages, flows] = ["time", "outlet.age", "outlet.flow"].map(|name| results.column(name));
        assert!(ages.iter().zip(&times).all(|(age, time)| (0.0..=*time).contains(age)));
        let growths = results.column_of("steps.csv", "volume_change");
        assert_eq!(peak(growths.iter().copied()) > 1e-8, !wall.is_empty());
        let over_beat = |value: &dyn Fn(usize) -> f64| (55..60).map(value).sum::<f64>() / 5.0;
        assert_near(
            over_beat(&|k| ages[k] * flows[k]),
            result(&results, "all.volume") + over_beat(&|k| growths[k]),
            0.02,
        );
    }
}

#[test]
fn a_dye_is_conserved_and_washes_out() {
    let dyes = r#"dyes={"bolus": Inlet(at: "inlet"), "stain": Zone("half")}"#;
    for (backend, wall) in backends().flat_map(|backend| [&[][..], &MOVING].map(|wall| (backend, wall))) {
        // So long that none leaves in the beat.
        let results = run(
            &[
                &[
                    dyes,
                    "mesh.length=0.08",
                    "mesh.cells=(around: 8, radial: 2, along: 32)",
                    "time.end=0.2",
                    "time.step=0.01",
                ],
                wall,
            ]
            .concat(),
            backend,
        );
        assert_near(results.last("bolus.amount"), 0.2e-6, 0.005);
        assert_near(results.last("stain.amount"), result(&results, "half.volume"), 0.005);
        assert!(results.column("half.stain")[0] > 0.8 && results.last("half.stain") < 0.4);
    }
}

/// A ball of radius 8 mm on a pipe of 5 mm, and a narrowing by half further on, as a level set in mm.
fn ball_on_pipe(folder: &Results) -> String {
    let (size, voxel) = ([150, 50, 62], 0.5);
    let header = format!(
        "NRRD0004\ntype: float\ndimension: 3\nsizes: 150 50 62\nspacings: {voxel} {voxel} {voxel}\nendian: little\nencoding: raw\n\n"
    );
    let level = |n: usize| {
        let [x, y, z] = [n % size[0], n / size[0] % size[1], n / size[0] / size[1]].map(|own| own as f32 * voxel);
        let radius = 5.0 - 2.5 * (-((x - 50.0) / 3.0).powi(2)).exp();
        ((y - 12.2).hypot(z - 7.2) - radius).min((x - 20.0).hypot(y - 12.2).hypot(z - 16.2) - 8.0).to_le_bytes()
    };
    folder.write("ball.nrrd", [header.into_bytes(), (0..size.iter().product()).flat_map(level).collect()].concat())
}

#[test]
fn a_ball_on_a_pipe_has_its_volume_and_neck_from_any_point_in_it() {
    let folder = Results::empty();
    let mesh = format!("mesh=Vessel(path: {:?}, across: 6, boundary_layers: 1)", ball_on_pipe(&folder));
    let case = [&*mesh, "sections={}", "drops={}", "time=(step: 0.05, end: 0.1, period: 0.1)"];
    let ends =
        r#"boundaries={"inlet": Inflow(flow: Constant("1 mL/s")), "wall": NoSlip, "*": Pressure(value: Constant(0))}"#;
    let zones =
        r#"zones={"sac": Sac(at: ("20 mm", "12.2 mm", "18 mm")), "same": Sac(at: ("22 mm", "13 mm", "22 mm"))}"#;
    let results = run(&[&case[..], &[ends, zones]].concat(), "cpu");
    // The lowest plane that clears the pipe is 4 mm below the ball's centre.
    for zone in ["sac", "same"] {
        assert_near(result(&results, &format!("{zone}.volume")), 1e-9 * PI * 144.0 * (8.0 - 4.0), 0.05);
        assert_near(result(&results, &format!("{zone}.neck_area")), 1e-6 * PI * 48.0, 0.05);
    }
    assert!(result(&results, "sac.relative_tawss") < 0.2 && result(&results, "sac.neck_inflow") > 0.0);
}

#[test]
fn new_vessel_proposes_sacs_and_stenoses() {
    let folder = Results::empty();
    let new = |name: &str, from: &str| {
        finish(tunica().args(["new", "vessel"]).arg(folder.path(name)).args(["--from", from, "--unit", "mm"]))
    };
    new("a.ron", "cases/branches.stl").expect(0, &["sac holds"]);
    assert!(folder.text("a.ron").matches("Sac(").count() == 1 && !folder.text("a.ron").contains("drops"));
    new("b.ron", &ball_on_pipe(&folder)).expect(0, &["stenosis_1 has a narrowing of 5", "sac holds 18"]);
    assert!(folder.text("b.ron").contains(r#""stenosis_1": (from: "stenosis_1_before", to: "stenosis_1_behind")"#));
}

#[test]
fn converge_gives_an_uncertainty_that_covers_the_true_error() {
    let folder = Results::empty();
    let case = [&folder.write("pipe.ron", PIPE), "mesh.cells=(around: 12, radial: 2, along: 6)"];
    let printed = finish(
        tunica()
            .arg("converge")
            .args(case_arguments(&case))
            .args(["--backend", "cpu", "--out"])
            .arg(folder.path("out")),
    );
    assert!(printed.expect(0, &[]).output.contains("lesion.mean_drop"));
    let table = folder.text("out/convergence.csv");
    let row: Vec<&str> =
        table.lines().find(|line| line.starts_with("all.mean_drop,mmHg")).unwrap().split(',').collect();
    let [value, uncertainty] = [2, 3].map(|k| row[k].parse::<f64>().unwrap());
    let error = (value - 8.0 * 0.04 * 0.02 * 1e-6 / (PI * 0.002f64.powi(4)) / 133.322).abs();
    assert!(error <= uncertainty && uncertainty < 3.0 * error, "{value} ± {uncertainty}");
    assert!(folder.text("out/base/report.html").contains("Finer meshes confirm"));
    let again = |flags: &[&str]| {
        let other = [case[0], case[1], "fluid.density=1200"];
        let plan = ["--backend", "cpu", "--levels", "2", "--refine", "step", "--out"];
        finish(tunica().arg("converge").args(case_arguments(&other)).args(plan).arg(folder.path("out")).args(flags))
    };
    again(&[]).expect(2, &["fluid.density"]);
    again(&["--overwrite"]).expect(0, &[]);
}

#[test]
fn faulty_results_are_refused_by_name() {
    let folder = Results::empty();
    let refused = |change: &str, phrase: &str| {
        Results::empty().run(&[&folder.write("pipe.ron", PIPE), change], &[]).expect(2, &[phrase])
    };
    refused(r#"drops.all.to="outlte""#, "did you mean `outlet`");
    refused(r#"zones.sac=Sac(at: ("10 mm", 0, 0))"#, "no plane parts a sac");
    refused(r#"zones.sac=Sac(at: ("-10 mm", "1 mm", 0))"#, "With x and y negated");
    refused(r#"sections.a.distance="5 cm""#, "sections.a");
}
