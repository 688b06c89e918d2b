//! A resumed run never gives numbers of other input, and an interrupted one loses nothing.

use crate::harness::*;

/// Each line between the brackets is one field, or one entry of a map.
const CASE: &str = r#"(
    mesh: Tube(length: 0.02, radius: 0.002, cells: (around: 8, radial: 2, along: 4)),
    arrays: {
        "speed": (file: "plane.vtk", unit: "mm"),
    },
    define: {
        "level": 900,
    },
    fluid: (density: 1060, rheology: Newtonian(viscosity: 0.04)),
    gravity: (3, 0, 0),
    initial: (velocity: ("speed", 0, 0)),
    boundaries: {
        "inlet": Inflow(flow: Table(file: "flow.csv", unit: "mL/s")),
        "wall": NoSlip,
        "out*": Resistance(resistance: 1e9, distal_pressure: "level"),
    },
    probes: {
        "axis": (0.01, 0, 0),
    },
    sections: {
        "middle": (at: (0.01, 0, 0), normal: (1, 0, 0)),
    },
    drops: {
        "all": (from: "inlet", to: "outlet"),
    },
    zones: {
        "ball": Ball(at: (0.01, 0, 0), radius: 0.004),
    },
    age: true,
    output: (low_shear: 5),
    numerics: (refresh: 3),
    time: (step: 0.01, end: 0.04),
)"#;
const FLOW: &str = "time,flow\n0,1\n0.02,2\n0.04,1\n";
const PLANE: &str = "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 3 float\n0 0 0 20 1 0 0 2 0\nPOLYGONS 1 4\n3 0 1 2\n\
                     POINT_DATA 3\nSCALARS speed float\nLOOKUP_TABLE default\n0.01 0.03 0.02\n";
const FILES: [&str; 3] = ["case.ron", "flow.csv", "plane.vtk"];

/// One of the files with a digit changed, a line dropped, or a face named.
fn changed(random: &mut fastrand::Rng) -> [String; 3] {
    let (mut texts, kind) = ([CASE, FLOW, PLANE].map(String::from), random.usize(0..8));
    let text = &mut texts[kind.saturating_sub(5)];
    if kind == 0 {
        *text = text.replace(r#""out*": R"#, r#""outlet": Resistance(resistance: 2e9), // R"#);
    } else if kind < 3 {
        let dropped = random.usize(1..text.lines().count() - 1);
        *text = text.lines().enumerate().filter(|line| line.0 != dropped).map(|line| format!("{}\n", line.1)).collect();
    } else {
        let digits: Vec<usize> =
            text.match_indices(|letter: char| letter.is_ascii_digit()).map(|found| found.0).collect();
        let at = digits[random.usize(0..digits.len())];
        text.replace_range(at..=at, &random.u8(0..10).to_string());
    }
    texts
}

#[test]
fn after_any_change_resuming_is_refused_or_gives_what_a_fresh_run_would() {
    let (mut random, mut refusals, mut agreements) = (fastrand::Rng::with_seed(5), 0, 0);
    for _ in 0..150 {
        let (inputs, mut versions) = (Results::empty(), [[CASE, FLOW, PLANE].map(String::from), changed(&mut random)]);
        // The other way round, what was dropped is added.
        versions.rotate_left(random.usize(0..2));
        let write = |texts: &[String; 3]| [2, 1, 0].map(|k| inputs.write(FILES[k], &texts[k]))[2].clone();
        let (resumed, fresh, flags) = (Results::empty(), Results::empty(), ["--threads", "1"]);
        // A run that has steps left may take them with other settings.
        let has_same_steps = versions[0][0].split("numerics").nth(1) == versions[1][0].split("numerics").nth(1);
        let part = if has_same_steps && random.bool() { "2" } else { "1000" };
        if resumed.run(&[&write(&versions[0])], &[&flags[..], &["--steps", part]].concat()).status != 0 {
            continue;
        }
        let (before, case) = (resumed.text("probes.csv"), write(&versions[1]));
        let again = resumed.run(&[&case], &[&flags[..], &["--resume"]].concat());
        if again.status == 2 {
            assert_eq!(resumed.text("probes.csv"), before);
            refusals += 1;
        } else if has_same_steps || !again.messages.contains("holds from there on") {
            fresh.run(&[&case], &flags).expect(0, &[]);
            assert!(
                ["probes.csv", "beats.csv"].iter().all(|name| resumed.text(name) == fresh.text(name)),
                "{versions:#?}"
            );
            agreements += 1;
        }
    }
    assert!(refusals > 50 && agreements > 5, "{refusals} {agreements}");
}

#[test]
fn a_finished_run_is_not_handed_back_for_other_steps_or_over_a_table_that_was_saved_again() {
    let case = ["cases/verification/pipe.ron", "time=(step: 0.01, end: 0.03)"];
    let results = Results::of(&case, &[]);
    results.run(&[case[0], "time=(step: 0.005, end: 0.03)"], &["--resume"]).expect(2, &["`time.step` has changed"]);
    results.write("probes.csv", results.text("probes.csv").replace('\n', "\r\n"));
    results.run(&[case[0], "time=(step: 0.01, end: 0.05)"], &["--resume"]).expect(2, &["probes.csv", "saved again"]);
}

#[cfg(unix)]
#[test]
fn an_ignored_hang_up_stays_ignored_and_repeated_signals_still_leave_a_checkpoint() {
    let (results, case) = (Results::empty(), [&SMALL_ANEURYSM[..], &["time.end=100"]].concat());
    let (run, mut nohup) = (results.command(&case, &[]), std::process::Command::new("nohup"));
    nohup.current_dir(root()).arg(run.get_program()).args(run.get_args());
    let mut child = nohup
        .stdin(std::process::Stdio::null())
        .stdout(std::process::Stdio::null())
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let rows = || std::fs::read_to_string(results.path("probes.csv")).map_or(0, |text| text.lines().count());
    for signals in [&["HUP"][..], &["TERM", "INT", "TERM"]] {
        let goal = rows() + 10;
        while rows() < goal {
            assert!(child.try_wait().unwrap().is_none(), "it ended before {signals:?}");
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        let script: String = signals.iter().map(|name| format!("kill -{name} {};", child.id())).collect();
        finish(std::process::Command::new("sh").args(["-c", &script]));
    }
    assert_eq!(child.wait().unwrap().code(), Some(1));
    let said = format!("resuming after step {},", rows() - 1);
    results.run(&case, &["--resume", "--steps", "1"]).expect(0, &[&said]);
}
