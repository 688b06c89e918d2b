use crate::harness::*;
use std::process::{Child, Stdio};

const RECORDS: [&str; 7] = [
    "probes.csv",
    "steps.csv",
    "beats.csv",
    "fluid.pvd",
    "wall_beats.pvd",
    "wall_beats/000001.vtu",
    "fluid_beats/000001.vtu",
];

#[track_caller]
fn assert_same(found: &Results, expected: &Results) {
    RECORDS.iter().for_each(|name| assert!(found.text(name) == expected.text(name), "{name} differs"));
    assert_eq!(found.summary()["coupling_iterations"], expected.summary()["coupling_iterations"]);
}

#[test]
fn a_resumed_run_equals_an_unbroken_one_bit_for_bit() {
    let variants: [&[&str]; 3] = [
        &[],
        &["time.step=None"],
        &[
            "time.adaptive=(tolerance: 0.01, least: 0.0005, most: 0.004)",
            "numerics.integrator=ChungHulbert(0.5)",
            "numerics.scheme=Implicit",
        ],
    ];
    for (backend, variant) in
        backends().map(|backend| (backend, variants[0])).chain([("cpu", variants[1]), ("cpu", variants[2])])
    {
        let case = [&SMALL_ANEURYSM[..], &["time.end=0.048"], variant].concat();
        let (unbroken, broken) =
            (Results::of(&case, &["--backend", backend]), Results::of(&case, &["--backend", backend, "--steps", "11"]));
        broken.run(&case, &["--backend", backend, "--resume", "--threads", "3"]).expect(0, &["resuming after step 11"]);
        assert_same(&broken, &unbroken);
    }
}

#[test]
fn results_do_not_depend_on_the_thread_count() {
    let [one, many] = ["1", "5"].map(|threads| Results::of(&SMALL_PULSE[..1], &["--steps", "3", "--threads", threads]));
    assert_eq!(one.text("probes.csv"), many.text("probes.csv"));
}

/// Starts a run, and returns once it has written `rows` rows or has ended.
fn run_until(results: &Results, case: &[&str], flags: &[&str], rows: usize) -> Child {
    let mut child = results.command(case, flags).stderr(Stdio::null()).spawn().unwrap();
    let written = || std::fs::read_to_string(results.path("probes.csv")).map_or(0, |text| text.lines().count());
    while written() <= rows && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_micros(500));
    }
    child
}

#[test]
fn a_run_killed_at_random_moments_loses_and_doubles_nothing() {
    let (unbroken, killed, mut random) =
        (Results::of(&SMALL_ANEURYSM, &[]), Results::empty(), fastrand::Rng::with_seed(7));
    for round in 0..8 {
        let mut child = run_until(&killed, &SMALL_ANEURYSM, if round == 0 { &[] } else { &["--resume"] }, 7 * round);
        std::thread::sleep(std::time::Duration::from_micros(random.u64(0..20_000)));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    killed.run(&SMALL_ANEURYSM, &["--resume"]).expect(0, &[]);
    assert_same(&killed, &unbroken);
}

#[cfg(unix)]
#[test]
fn ctrl_c_saves_the_step_just_done_and_a_second_run_is_kept_out() {
    let (results, case) = (Results::empty(), [&SMALL_ANEURYSM[..], &["time.end=100"]].concat());
    let mut child = run_until(&results, &case, &[], 5);
    let intruder = results.run(&case, &["--overwrite", "--steps", "1"]);
    finish(std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]));
    assert_eq!(child.wait().unwrap().code(), Some(1));
    intruder.expect(2, &["another run"]);
    let rows = results.column("time").len();
    results.run(&case, &["--resume", "--steps", "1"]).expect(0, &[&format!("resuming after step {rows},")]);
}

/// A limit on the size of files makes writes fail as a full disk does.
#[cfg(unix)]
#[test]
fn a_full_disk_is_a_clear_error_and_loses_nothing() {
    let results = Results::of(&SMALL_ANEURYSM, &["--steps", "10"]);
    let (before, run) = (results.text("probes.csv"), results.command(&SMALL_ANEURYSM, &["--resume"]));
    for blocks in [8, 300] {
        finish(&mut limited(&run, &format!("-f {blocks}"))).expect(1, &["cannot write", "holds step 10"]);
        assert!(results.text("probes.csv").starts_with(&before) && results.text("probes.csv").ends_with('\n'));
    }
    results.run(&SMALL_ANEURYSM, &["--resume"]).expect(0, &[]);
    assert_same(&results, &Results::of(&SMALL_ANEURYSM, &[]));
}

#[test]
fn a_damaged_checkpoint_is_refused_and_the_previous_one_serves() {
    let results = Results::of(&SMALL_ANEURYSM, &["--steps", "15"]);
    let (before, mut bytes) = (results.text("probes.csv"), std::fs::read(results.path("checkpoint.bin")).unwrap());
    bytes[50_000] ^= 1;
    let path = results.write("checkpoint.bin", bytes);
    results.run(&SMALL_ANEURYSM, &["--resume"]).expect(2, &["damaged", "checkpoint.previous.bin"]);
    assert_eq!(results.text("probes.csv"), before);
    std::fs::remove_file(path).unwrap();
    results.run(&SMALL_ANEURYSM, &["--resume"]).expect(0, &["resuming after step 12"]);
    assert_same(&results, &Results::of(&SMALL_ANEURYSM, &[]));
}

#[test]
fn resume_refuses_other_physics_or_another_mesh() {
    let results = Results::of(&SMALL_ANEURYSM, &["--steps", "2"]);
    let resume = |change| results.run(&[&SMALL_ANEURYSM[..], &[change]].concat(), &["--resume", "--steps", "3"]);
    resume("boundaries.outlet.distal=7e8").expect(2, &["`boundaries.outlet.Windkessel.distal` has changed"]);
    resume("mesh.first_cell=0.2501 mm").expect(2, &["the mesh has changed"]);
    resume("probes.more=(0.1, 0.01, 0)").expect(2, &["list of probes"]);
    resume("time.end=1").expect(0, &[]);
}

#[test]
fn a_run_goes_on_with_another_step_or_other_numerics() {
    // Each method has its own error at these steps, so a run is compared with one of the method that it ends with.
    let methods = ["numerics.method=Incremental", "numerics.method=Split"];
    let references =
        methods.map(|method| Results::of(&[&SMALL_ANEURYSM[..], &["time.end=0.04", method]].concat(), &[]));
    let changes = [
        "time.step=0.001",
        "time.step=None",
        "numerics.method=Split",
        "time.adaptive=(tolerance: 0.003, least: 0.0005, most: 0.002)",
        "numerics.scheme=Implicit",
        "numerics.accelerator=Aitken",
        "numerics.integrator=ChungHulbert(0.6)",
        "numerics.interface=RobinNeumann(fluid: 100)",
        "numerics=(compliance: false, damping: Separate, conserve_mass: false, wall_load: Gradient)",
    ];
    for change in changes {
        let results = Results::of(&SMALL_ANEURYSM, &["--steps", "14"]);
        results.run(&[&SMALL_ANEURYSM[..], &["time.end=0.04", change]].concat(), &["--resume"]).expect(0, &[]);
        assert!((results.last("time") - 0.04).abs() < 1e-9);
        let reference = &references[usize::from(change == methods[1])];
        for column in ["apex.dy", "outlet.flow"] {
            let error = (results.last(column) - reference.last(column)).abs() / peak(reference.column(column));
            assert!(error < 0.05, "{change}: {column} is off by {error}");
        }
    }
    let results = Results::of(&SMALL_ANEURYSM, &["--steps", "1"]);
    results
        .run(&[&SMALL_ANEURYSM[..], &["numerics.degree=2"]].concat(), &["--resume"])
        .expect(2, &["the mesh has changed"]);
}

#[test]
fn a_checkpoint_moves_between_back_ends_and_precisions() {
    let (reference, results) = (
        Results::of(&SMALL_ANEURYSM, &["--steps", "15", "--precision", "f64"]),
        Results::of(&SMALL_ANEURYSM, &["--steps", "5", "--precision", "f64"]),
    );
    results
        .run(&SMALL_ANEURYSM, &["--resume", "--steps", "10", "--backend", backends().last().unwrap()])
        .expect(0, &[]);
    results.run(&SMALL_ANEURYSM, &["--resume", "--steps", "15", "--precision", "f64"]).expect(0, &[]);
    assert!(results.distance(&reference, &["apex.dy", "apex.p", "outlet.flow"]) < 1e-3);
}

/// These folders were written with `--steps 6`, and are never written again. `continued.csv` holds the probes of the
/// same release going on in f64.
fn resume_stored(version: usize, settings: &[&str]) -> Results {
    let (stored, results) = (root().join(format!("tests/data/checkpoint_v{version}")), Results::empty());
    for name in ["checkpoint.bin", "probes.csv", "steps.csv", "beats.csv", "continued.csv"] {
        results.write(name, std::fs::read(stored.join(name)).unwrap());
    }
    let case = [&["tests/data/checkpoint_v1/case.ron"], settings].concat();
    results.run(&case, &["--resume", "--precision", "f64"]).expect(0, &["resuming after step 6"]);
    assert_eq!(results.summary()["beats"].as_array().unwrap().len(), 2);
    results
}

fn departure(results: &Results, names: &[&str]) -> f64 {
    let one = |name: &&str| {
        let (found, expected) = (results.column(name), results.column_of("continued.csv", name));
        assert_eq!(found.len(), expected.len());
        peak(found.iter().zip(&expected).map(|(a, b)| a - b)) / peak(expected)
    };
    peak(names.iter().map(one))
}

const STORED_COLUMNS: [&str; 3] = ["wall.p", "wall.dy", "outlet.flow"];

#[test]
fn a_run_stored_in_format_version_1_goes_on() {
    let as_then = "numerics=(conserve_mass: false, limit_extrapolation: false, wall_load: Gradient)";
    assert!(departure(&resume_stored(1, &[as_then]), &STORED_COLUMNS) < 1e-2);
    assert!(resume_stored(1, &[]).number("/mass_error") < 0.05);
}

/// Their scheme is no longer the default. With four steps to a beat and four cells along, the two differ by several per
/// cent in the wall's swing and the flow, as each does from the truth.
#[test]
fn runs_stored_in_format_versions_2_and_3_go_on() {
    for results in [2, 3].map(|version| resume_stored(version, &[])) {
        assert!(departure(&results, &["wall.p"]) < 1e-2 && departure(&results, &STORED_COLUMNS) < 0.1);
    }
}

#[test]
fn a_run_stored_in_format_version_4_goes_on() {
    assert!(departure(&resume_stored(4, &[]), &STORED_COLUMNS) < 1e-2);
}

#[test]
fn a_run_stored_in_format_version_5_goes_on() {
    assert!(departure(&resume_stored(5, &[]), &STORED_COLUMNS) < 1e-2);
}

#[test]
fn a_run_stored_in_format_version_6_goes_on() {
    assert!(departure(&resume_stored(6, &[]), &STORED_COLUMNS) < 1e-2);
}

fn copy_folder(from: &std::path::Path, to: &std::path::Path) {
    std::fs::create_dir_all(to).unwrap();
    for path in std::fs::read_dir(from).unwrap().map(|entry| entry.unwrap().path()) {
        let copy = to.join(path.file_name().unwrap());
        if path.is_dir() {
            copy_folder(&path, &copy)
        } else {
            std::fs::write(copy, std::fs::read(&path).unwrap()).unwrap()
        }
    }
}

/// The run stored no mesh, and its mesher left the slanted inlet as it was. It is never written again.
#[test]
fn a_vessel_goes_on_with_the_mesh_in_its_results_and_then_with_the_stored_one() {
    let (stored, results, case) =
        (root().join("tests/data/vessel_run"), Results::empty(), "tests/data/vessel_run/case.ron");
    copy_folder(&stored.join("run"), &results.path(""));
    results.write("continued.csv", std::fs::read(stored.join("continued.csv")).unwrap());
    results.run(&[case, "mesh.across=5"], &["--resume"]).expect(2, &["the mesh has changed"]);
    results.run(&[case], &["--resume", "--steps", "4"]).expect(0, &["resuming after step 3"]);
    std::fs::remove_dir_all(results.path("solid")).unwrap();
    results.run(&[case], &["--resume"]).expect(0, &["resuming after step 4"]);
    assert!(departure(&results, &["inlet.pressure", "outlet_1.flow"]) < 1e-2);
    assert_ne!(Results::of(&[case], &["--steps", "1"]).number("/cells"), results.number("/cells"));
    results.write("mesh.bin", "damaged");
    results.run(&[case], &["--resume"]).expect(2, &["mesh.bin", "damaged"]);
}

#[test]
fn a_changed_surface_is_not_resumed_on_its_stored_mesh() {
    let (folder, stored) = (Results::empty(), root().join("tests/data/vessel_run"));
    let [case, surface] = ["case.ron", "slanted.obj"].map(|name| std::fs::read_to_string(stored.join(name)).unwrap());
    let case = folder.write("case.ron", case);
    folder.write("slanted.obj", &surface);
    let results = Results::of(&[&case], &["--steps", "1"]);
    folder.write("slanted.obj", surface.replace("v 7.0000", "v 7.5000"));
    results.run(&[&case], &["--resume"]).expect(2, &["the mesh has changed"]);
}
