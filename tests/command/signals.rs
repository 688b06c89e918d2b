//! Chosen steps follow every signal, and means over them are right.

use crate::harness::*;

const PIPE: &str = "tests/data/pipe.ron";

fn fed(flow: &str, more: &[&str]) -> Results {
    Results::of(&[&[PIPE, &format!("boundaries.inlet=Inflow(flow: {flow})")], more].concat(), &[])
}

#[test]
fn no_spike_is_stepped_over() {
    let table = r#"Table(points: [(0, 1), (2.21, 1), (2.22, 5), (2.23, 1), (10, 1)], unit: "mL/s")"#;
    for flow in [table, r#"Formula(value: "1e-6 + 4e-6*(t > 7.31)*(t < 7.33)")"#] {
        let found = peak(fed(flow, &["time.end=10"]).column("outlet.flow"));
        assert!(near(found, 5e-6, 0.02), "{found}");
    }
}

#[test]
fn beats_in_a_long_signal_get_the_steps_of_a_single_one() {
    let beats = "1e-6 + 4e-6*exp(-((mod(t, 0.7) - 0.16)/0.05)^2)";
    let tawss = |period| {
        let results = fed(&format!("Formula(value: {beats:?}, period: {period})"), &["time.end=14"]);
        results.column_of("beats.csv", "tawss").pop().unwrap()
    };
    let flows = fed(&format!("Formula(value: {beats:?})"), &["time.end=28"]).column("outlet.flow");
    assert_eq!(flows.windows(2).filter(|pair| pair[0] < 4.9e-6 && pair[1] >= 4.9e-6).count(), 40);
    assert!(near(tawss(14.0), tawss(0.7), 0.01));
}

#[test]
fn a_short_pulse_moves_the_wall_alike_however_long_the_run() {
    let widest = |time| {
        let case = [SMALL_PULSE[0], "mesh.cells=(around: 8, radial: 2, along: 12)", "output=(every: 10)", time];
        peak(Results::of(&case, &[]).column("wall.dy"))
    };
    let (own, fine) = (widest("time=(end: 0.4)"), widest("time=(end: 0.02, step: 4e-5)"));
    assert!(near(own, fine, 0.02), "{own} for {fine}");
}

#[test]
fn a_short_bolus_has_its_dose() {
    let dye = r#"dyes={"bolus": Inlet(at: "inlet", strength: Formula(value: "(t > 2.01)*(t < 2.04)"))}"#;
    let dose = peak(fed("Constant(1e-6)", &["time.end=10", dye]).column("bolus.amount"));
    assert!(near(dose, 3e-8, 0.02), "{dose}");
}

/// The drop that accelerates the blood swings a hundred times as far as its mean, and must cancel.
#[test]
fn a_beats_mean_drop_does_not_depend_on_its_steps() {
    let mean_drop = |time| {
        let more = ["mesh.radius=12 mm", "mesh.length=0.1", r#"drops={"all": (from: "inlet", to: "outlet")}"#, time];
        let flow = r#"Formula(value: "2e-5 + 4e-4*exp(-((t - 0.2)/0.06)^2)", period: 0.9)"#;
        fed(flow, &more).column_of("beats.csv", "all.mean_drop")[1]
    };
    let (own, even) = (mean_drop("time=(end: 1.8)"), mean_drop("time=(end: 1.8, step: 0.001)"));
    assert!(near(own, even, 0.03), "{own} for {even}");
}

#[test]
fn a_run_that_ends_before_it_is_periodic_says_so() {
    let results = fed("Fourier(period: 0.2, mean: 1e-6, sines: [1e-6])", &["time=(end: 0.4, until_periodic: 1e-6)"]);
    assert!(results.warnings().iter().any(|text| text.contains("`until_periodic` asks for")), "{}", results.summary());
}

#[test]
fn too_many_own_steps_are_refused() {
    for (setting, field) in [("output.every=1e-9", "output.every"), ("time=(end: 1e9, period: 1)", "time.end")] {
        finish(tunica().arg("check").args(case_arguments(&[PIPE, setting])))
            .expect(2, &[field, "steps, and the limit"]);
    }
}

#[test]
fn beats_are_not_periodic_while_the_blood_still_ages() {
    let change = |age| {
        let results = fed("Fourier(period: 0.5, mean: 1e-7, sines: [5e-8])", &["time.end=2", age]);
        results.number("/beats/3/change")
    };
    assert!(change("age=false") < 0.01 && change("age=true") > 0.1);
}
