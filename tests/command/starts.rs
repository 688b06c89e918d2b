//! Starts that spare a run its way there: from the steady flow, and from another run.

use crate::harness::*;
use std::f64::consts::PI;

const STEADY: &str = "start=Steady()";
const STENOSIS: &str = "tests/data/stenosis.ron";
const ELASTIC: &str = "tests/data/steady_start.ron";

#[test]
fn a_steady_start_in_a_pipe_is_poiseuilles_flow() {
    let exact = PI * 3e-3f64.powi(4) * 4.0 / (8.0 * 4e-3 * 0.03);
    let case = ["cases/verification/driven_pipe.ron", "mesh.cells.along=4", STEADY];
    let results = Results::of(&case, &["--steps", "1"]);
    assert!((results.last("outlet.flow") / exact - 1.0).abs() < 0.005 && results.warnings().is_empty());
}

#[test]
fn a_steady_start_finds_the_jet_that_the_time_steps_come_to() {
    let stepped = Results::of(&[STENOSIS, "time=(step: 0.002, end: 0.2)"], &[]).last("inlet.pressure");
    for backend in backends() {
        let results = Results::of(&[STENOSIS, STEADY, "time=(step: 0.001, end: 0.002)"], &["--backend", backend]);
        let drop = results.last("inlet.pressure");
        assert!((drop / stepped - 1.0).abs() < 0.01, "{drop} against {stepped} on {backend}");
        assert!(results.number("/start/steady/iterations") < 80.0 && results.warnings().is_empty());
    }
}

#[test]
fn a_steady_start_fills_the_windkessel_and_leaves_the_wall_still() {
    for backend in backends() {
        let results = Results::of(&[ELASTIC, STEADY], &["--backend", backend, "--steps", "3"]);
        results.run(&[ELASTIC, STEADY], &["--backend", backend, "--steps", "8", "--resume"]).expect(0, &[]);
        assert!(peak(results.column("outlet.pressure").iter().map(|pressure| pressure / 133.322 - 80.0)) < 0.05);
        assert!(peak(results.column("mid.dy")) < 1e-7);
    }
}

#[test]
fn a_flow_that_is_not_found_steady_is_warned_of() {
    let fast = r#"boundaries.inlet=Inflow(flow: Constant("15 mL/s"))"#;
    Results::empty()
        .run(&[STENOSIS, STEADY, fast], &["--steps", "1"])
        .expect(0, &["warning: no steady flow was found"]);
}

#[test]
fn a_steady_start_is_refused_where_it_has_no_meaning() {
    for (case, phrase) in [
        ([SMALL_PULSE[0], SMALL_PULSE[1], STEADY], "do not change in time"),
        ([STENOSIS, "numerics.method=Split", STEADY], "Incremental"),
        ([STENOSIS, STEADY, "start=Steady(change: 0)"], "start.change"),
    ] {
        Results::empty().run(&case, &[]).expect(2, &[phrase]);
    }
}

/// Short beats through a tube, whose outlet is tuned.
fn beating<'a>(cells: &'a str, end: &'a str) -> [&'a str; 5] {
    let inflow = "boundaries.inlet=Inflow(flow: Fourier(period: 0.4, mean: 5e-6, cosines: [-3e-6]), ramp: 0.02)";
    [ELASTIC, inflow, r#"boundaries.outlet=TunedWindkessel(systolic: "120 mmHg", diastolic: "80 mmHg")"#, cells, end]
}

const COARSE: &str = "mesh.cells.along=8";
const FINE: &str = "mesh.cells.along=12";

#[test]
fn one_beat_from_a_coarse_run_is_nearer_to_the_periodic_one_than_a_first_beat() {
    let [one, four] = ["time=(step: 0.01, end: 0.4)", "time=(step: 0.01, end: 1.6)"];
    let [coarse, whole] = [COARSE, FINE].map(|cells| Results::of(&beating(cells, four), &[]));
    let (folder, pressures) = (coarse.path("").display().to_string(), whole.column("inlet.pressure"));
    let miss = |found: &[f64]| peak(found.iter().zip(&pressures[120..]).map(|(own, periodic)| own - periodic));
    for backend in backends() {
        let seeded = Results::of(&beating(FINE, one), &["--start-from", &folder, "--backend", backend]);
        let [with, without] = [miss(&seeded.column("inlet.pressure")), miss(&pressures)];
        assert!(with < 0.5 * without && with < 133.0, "{with} Pa against {without} Pa on {backend}");
        assert!((seeded.number("/start/from_time") - 1.6).abs() < 1e-9);
    }
}

#[test]
fn a_run_that_does_not_fit_is_not_started_from() {
    let case = beating(COARSE, "time=(step: 0.01, end: 0.4)");
    let (ended, stopped, empty) = (Results::of(&case, &[]), Results::of(&case, &["--steps", "7"]), Results::empty());
    for (earlier, change, phrase) in [
        (&stopped, FINE, "stopped within a beat"),
        (&empty, FINE, "no checkpoint"),
        (&ended, "boundaries.outlet.systolic=130 mmHg", "`boundaries.outlet"),
        (&ended, "mesh.length=60 mm", "its lumen is another"),
        (&ended, "start=Rest", "`Periodic` or `Steady`"),
    ] {
        let folder = earlier.path("").display().to_string();
        Results::empty().run(&[&case[..], &[change]].concat(), &["--start-from", &folder]).expect(2, &[phrase]);
    }
}

#[test]
fn a_steady_flow_is_found_on_a_mesh_too_small_for_coarse_levels() {
    let marched = Results::of(&["tests/data/pipe.ron"], &[]).last("outlet.flow");
    for backend in backends() {
        let found = Results::of(
            &["tests/data/pipe.ron", "start=Steady()", "time=(end: 0.001, step: 0.001)"],
            &["--backend", backend],
        );
        assert!(found.warnings().is_empty() && near(found.last("outlet.flow"), marched, 0.02), "{}", found.summary());
    }
}
