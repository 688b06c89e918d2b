//! Circuits, alone and round a vessel; the estimate on centrelines; and measured inlets.

use crate::harness::*;

const BED: &str = "tests/data/coronary_bed.json";
const LOOP: &str = "tests/data/closed_loop.ron";
const MMHG: f64 = 133.322;

/// The vessel of `BED`.
const TUBE: &str = r#"(
    mesh: Tube(length: "3 cm", radius: "1 mm", cells: (around: 16, radial: 3, along: 4)),
    fluid: (density: 1060, rheology: Newtonian(viscosity: "40 mPa s")),
    boundaries: {
        "inlet": Pressure(value: Table(points: [(0, 10.6), (0.2, 16), (0.8, 10.6)], unit: "kPa"), normal_flow: true),
        "outlet": Coronary(arterial: 1e10, microvascular: 1.6e10, venous: 5e9, arterial_capacitance: 2e-12,
            myocardial_capacitance: 2e-11, distal_pressure: "400 Pa", normal_flow: true,
            myocardial_pressure: Table(points: [(0, 1), (0.2, 17), (0.4, 1), (0.8, 1)], unit: "kPa")),
        "wall": NoSlip,
    },
    time: (step: "8 ms", end: "1.6 s"),
)"#;

fn alone(path: &str) -> (Results, Finished) {
    let results = Results::empty();
    let finished = finish(tunica().args(["circuit", path, "--out"]).arg(results.path("")));
    (results, finished)
}

fn estimate(case: &[&str]) -> Results {
    let results = Results::empty();
    finish(tunica().arg("estimate").args(case_arguments(case)).arg("--out").arg(results.path(""))).expect(0, &[]);
    results
}

/// Over the values of `expected`, against the last of `found`, as a share of the peak.
fn miss(found: &[f64], expected: &[f64]) -> f64 {
    peak(found.iter().rev().zip(expected.iter().rev()).map(|(a, b)| a - b)) / peak(expected.iter().copied())
}

#[test]
fn a_windkessel_alone_has_its_exact_periodic_pressure() {
    let times: Vec<f64> = (0..=400).map(|step| f64::from(step) / 400.0).collect();
    let turn = std::f64::consts::TAU;
    let file = serde_json::json!({
        "simulation_parameters": {"number_of_cardiac_cycles": 10, "number_of_time_pts_per_cardiac_cycle": 401},
        "boundary_conditions": [
            {"bc_name": "in", "bc_type": "FLOW", "bc_values": {"t": times, "Q": times.iter().map(|t| 5.0 + 2.0 * (turn * t).sin()).collect::<Vec<_>>()}},
            {"bc_name": "out", "bc_type": "RCR", "bc_values": {"Rp": 100, "C": 3e-4, "Rd": 1000, "Pd": 50}}],
        "vessels": [{"vessel_id": 0, "vessel_name": "a", "zero_d_element_type": "BloodVessel",
            "zero_d_element_values": {"R_poiseuille": 20}, "boundary_conditions": {"inlet": "in", "outlet": "out"}}]});
    let (results, finished) = alone(&Results::empty().write("a.json", file.to_string()));
    finished.expect(0, &[]);
    assert!(results.text("circuit.csv").starts_with("name,time,flow_in,flow_out,pressure_in,pressure_out\na,"));
    let lag = 0.3 * turn;
    let exact = |t: &f64| {
        5650.0 + 240.0 * (turn * t).sin() + 2000.0 * ((turn * t).sin() - lag * (turn * t).cos()) / (1.0 + lag * lag)
    };
    assert!(
        miss(&results.column_of("circuit.csv", "pressure_in"), &times.iter().map(exact).collect::<Vec<_>>()) < 1e-4
    );
}

#[test]
fn a_tube_in_place_of_a_vessel_gives_the_circuits_coronary_flow() {
    let (folder, (circuit, finished)) = (Results::empty(), alone(BED));
    finished.expect(0, &[]);
    let flows: Vec<f64> = circuit.column_of("circuit.csv", "flow_out").iter().map(|flow| 1e-6 * flow).collect();
    let (tube, file) = (
        folder.write("tube.ron", TUBE),
        format!(r#"circuit=(file: {:?}, unit: "cm", without: ["tube"])"#, root().join(BED)),
    );
    let ends = r#"boundaries={"inlet": Circuit(node: "tube.in", normal_flow: true), "outlet": Circuit(node: "tube.out", normal_flow: true), "wall": NoSlip}"#;

    for (backend, case) in
        backends().map(|backend| (backend, vec![&*tube, "time.end=0.8"])).chain([("cpu", vec![&*tube, &file, ends])])
    {
        let error = miss(&Results::of(&case, &["--backend", backend]).column("outlet.flow"), &flows[5..]);
        assert!(error < 0.02, "{case:?} on {backend}: {error}");
    }
}

#[test]
fn a_cort_file_gives_the_bed_that_its_coefficients_stand_for() {
    let folder = Results::empty();
    let (tube, of_file) = (folder.write("tube.ron", TUBE), |path: &str| {
        format!(r#"boundaries.outlet=Cort(file: {path:?}, unit: "cm", normal_flow: true)"#)
    });
    let changes =
        [of_file(&root().join("fuzz/seeds/cort.dat").to_string_lossy()), "boundaries.outlet.distal_pressure=0".into()];
    let [read, written] = changes.map(|change| Results::of(&[&tube, &change], &["--steps", "50"]));
    assert!(read.distance(&written, &["outlet.flow", "outlet.pressure"]) < 1e-4);
    Results::empty()
        .run(&[&tube, &of_file(&folder.write("cort.dat", "4\n4\n1\n2\n3\n"))], &[])
        .expect(2, &["cort.dat"]);
}

const ELASTIC: [&str; 5] = [
    LOOP,
    r#"mesh.layers=[(name: "wall", thickness: "1 mm")]"#,
    r#"solids={"wall": (density: 1200, material: Linear(young: "600 kPa", poisson: 0.45))}"#,
    r#"boundaries={"inlet": Circuit(normal_flow: true), "outlet": Circuit(normal_flow: true), "wall_outer": Free, "wall_*": Clamped}"#,
    "mesh.cells.per_layer=1",
];

#[test]
fn a_closed_loop_keeps_its_blood_for_ten_beats() {
    for (backend, case) in backends().flat_map(|backend| [&ELASTIC[..1], &ELASTIC].map(|case| (backend, case))) {
        // A software adapter takes ten seconds for a beat.
        let results =
            Results::of(case, &["--backend", backend, "--steps", if backend == "gpu" { "40" } else { "400" }]);
        let growths = results.column_of("steps.csv", "volume_change");
        let volumes: Vec<f64> = results.column("circuit.volume").iter().zip(&growths).map(|(a, b)| a + b).collect();
        let drift = peak(volumes.iter().map(|volume| volume / volumes[0] - 1.0));
        assert!(drift < 1e-3 && (case.len() > 1) == (peak(growths) > 5e-7), "{case:?} on {backend}: {drift}");
        assert!((3e-5..1e-4).contains(&results.number("/beats/0/inflow")));
    }
}

#[test]
fn a_closed_loop_resumes_and_agrees_with_its_estimate() {
    // Thin blood flows as the plug that the estimate's inertia stands for.
    let finer = ["mesh.length=0.03", "mesh.cells=(around: 32, radial: 5, along: 4)", "fluid.rheology.viscosity=0.004"];
    let case = [&[LOOP, "time=(step: 0.002, end: 1.6)"], &finer[..]].concat();
    let (unbroken, broken, estimated) =
        (Results::of(&case, &[]), Results::of(&case, &["--steps", "90"]), estimate(&case));
    broken.run(&case, &["--resume"]).expect(0, &[]);
    assert!(broken.text("probes.csv") == unbroken.text("probes.csv"));
    let error = unbroken.distance(&estimated, &["inlet.pressure", "outlet.pressure"]);
    assert!(error < 0.02, "{error}");
}

#[test]
fn a_faulty_circuit_is_refused_by_its_block() {
    let refused =
        |changes: &[&str], phrases: &[&str]| Results::empty().run(&[&[LOOP], changes].concat(), &[]).expect(2, phrases);
    refused(
        &[r#"circuit.blocks.stray=Vessel(from: "vein", to: "nowhere", resistance: 1e6)"#],
        &["`stray`", "not connected"],
    );
    let twice = [
        r#"circuit.blocks.one=Pressure(at: "vein", value: 1000)"#,
        r#"circuit.blocks.two=Pressure(at: "vein", value: 900)"#,
    ];
    refused(&twice, &["singular"]);
    refused(&["circuit.blocks.heart.volume=110"], &["other units", "the block `"]);
    refused(&[r#"boundaries.inlet.node="rot""#], &["did you mean `root`"]);
}

#[test]
fn a_tuned_coronary_flows_in_diastole_and_hyperaemia_is_one_setting() {
    let pulse = r#"boundaries.inlet.value=Formula(value: "10666 + 5300*exp(-((t - 0.2)/0.1)^2)", period: 0.8)"#;
    let outlet = r#"boundaries.outlet=TunedCoronary(flow: "0.4 mL/s", side: Left, normal_flow: true)"#;
    let folder = Results::empty();
    let case = [&folder.write("tube.ron", TUBE), pulse, outlet, "fluid.rheology.viscosity=0.0035"];
    let [rest, dilated] = ["false", "true"]
        .map(|own| Results::of(&[&case[..], &[&format!("boundaries.outlet.hyperaemia={own}")]].concat(), &[]));
    let mean = |results: &Results| results.column_of("beats.csv", "outlet.mean_flow")[1];
    let flows = rest.column("outlet.flow");
    assert!((mean(&rest) / 4e-7 - 1.0).abs() < 0.01 && (3.5..4.2).contains(&(mean(&dilated) / mean(&rest))));
    assert!(flows[100..135].iter().sum::<f64>() < 0.25 * flows[100..].iter().sum::<f64>());
}

#[test]
fn outlets_are_tuned_beyond_the_vessels_own_resistance_and_a_miss_is_warned_of() {
    let inflow = r#"boundaries.inlet=Inflow(flow: Fourier(period: 0.8, mean: 5e-7, cosines: [-3e-7]))"#;
    let folder = Results::empty();
    let tube = folder.write("tube.ron", TUBE);
    for (at, name) in [("", "inlet"), (r#", at: "outlet""#, "outlet")] {
        let outlet = format!(r#"boundaries.outlet=TunedWindkessel(systolic: "120 mmHg", diastolic: "80 mmHg"{at})"#);
        let results = Results::of(&[&tube, inflow, &outlet], &[]);
        let [high, low] = ["greatest", "least"]
            .map(|kind| results.column_of("beats.csv", &format!("{name}.{kind}_pressure"))[1] / MMHG);
        assert!(
            (high - 120.0).abs() < 2.0 && (low - 80.0).abs() < 2.0 && results.warnings().is_empty(),
            "{high}/{low}"
        );
    }
    let narrow = r#"boundaries.outlet=TunedWindkessel(systolic: "101 mmHg", diastolic: "99 mmHg")"#;
    Results::empty().run(&[&tube, inflow, narrow], &[]).expect(0, &["warning: the outlets miss their targets"]);
}

#[test]
fn a_wave_speed_sets_the_wall() {
    let case = [
        "tests/data/steady_start.ron",
        "mesh.length=0.08",
        "boundaries.inlet.flow=Fourier(period: 0.8, mean: 5e-6, cosines: [-3e-6])",
        r#"boundaries.outlet=TunedWindkessel(systolic: "120 mmHg", diastolic: "80 mmHg")"#,
        r#"solids.wall.material=Artery(wave_speed: "8 m/s", pressure: "100 mmHg")"#,
        "time=(step: 0.02, end: 0.8)",
    ];
    let speed = Results::of(&case, &[]).number("/results/wave_speed");
    assert!((speed / 8.0 - 1.0).abs() < 0.15, "{speed}");
}

#[test]
fn a_measured_profile_keeps_its_flow_and_its_skew() {
    // Rings on a disc of 1 mm across z, with the speed s(t) (1 − r²)(1 + x/2) in cm/s, whose flow is s π/2 mm².
    let (times, speeds) = ([0.0, 0.2, 0.8], [5.0, 20.0, 5.0]);
    let point = |number: u32| {
        let (radius, angle) = (f64::from(number.div_ceil(48)) / 20.0, f64::from(number) * std::f64::consts::TAU / 48.0);
        let (x, y) = (radius * angle.cos(), radius * angle.sin());
        let row = |k: usize| format!("0 0 {} {}\n", speeds[k] * (1.0 - radius * radius) * (1.0 + x / 2.0), times[k]);
        format!("{x} {y} 7 3 {number}\n{}", [0, 1, 2].map(row).concat())
    };
    let folder = Results::empty();
    let path = folder.write("bct.dat", format!("961 3\n{}", (0..961).map(point).collect::<String>()));
    let inlet = format!(r#"boundaries.inlet=Inflow(measured: (file: {path:?}, unit: "mm", velocity_unit: "cm/s"))"#);
    let probes = r#"probes={"a": (0, 0, "0.5 mm"), "b": (0, 0, "-0.5 mm")}"#;
    for backend in backends() {
        let results =
            Results::of(&[&folder.write("tube.ron", TUBE), &inlet, probes], &["--backend", backend, "--steps", "25"]);
        let flow = -results.last("inlet.flow") / (0.2 * std::f64::consts::FRAC_PI_2 * 1e-6);
        let skew = (results.last("a.ux") / results.last("b.ux")).ln().abs().exp();
        assert!((flow - 1.0).abs() < 0.01 && (skew / (1.25 / 0.75) - 1.0).abs() < 0.05, "{flow} {skew}");
    }
}
