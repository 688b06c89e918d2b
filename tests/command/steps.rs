//! Answers that do not depend on the step, the steps that Tunica chooses, and the checks on both.

use crate::harness::*;

const STENOSIS: &str = "tests/data/stenosis.ron";
const ARTERIOLE: &str = "tests/data/arteriole.ron";
const BEAT: &str =
    r#"boundaries.inlet.flow=Formula(value: "2.5e-6 * (0.2 + 0.8*exp(-((t - 0.08)/0.03)^2))", period: 0.4)"#;

#[test]
fn a_stenosis_has_one_steady_drop_at_any_step_and_passes_its_flow_on() {
    let reference = Results::of(&[STENOSIS, "time=(step: 0.00025, end: 0.12)"], &[]).last("inlet.pressure");
    for step in ["time.step=8 ms", "time.step=2 ms"] {
        let results = Results::of(&[STENOSIS, step], &[]);
        let late = results.column("inlet.pressure").into_iter().rev().take(3);
        assert!(late.clone().all(|drop| near(drop, reference, 0.015)), "{step}: {late:?} for {reference}");
        assert!(["throat", "jet", "outlet"].iter().all(|name| near(
            results.last(&format!("{name}.flow")),
            2.5e-6,
            0.02
        )));
        assert!(results.number("/courant") > 7.0);
    }
}

#[test]
fn an_arteriole_has_one_flow_at_any_step() {
    let reference = Results::of(&[ARTERIOLE, "time=(step: 1e-4, end: 0.01)"], &[]).last("mid.flow");
    // Sixteen flat sides hold 5 % less flow than the circle of Poiseuille's law.
    assert!(near(reference, 0.95 * 3.14e-10, 0.03), "{reference}");
    for backend in backends() {
        let results = Results::of(&[ARTERIOLE], &["--backend", backend]);
        assert!(["mid", "outlet"].iter().all(|name| near(results.last(&format!("{name}.flow")), reference, 0.002)));
    }
    let given = ["time=(step: 1e-4, end: 0.01)", "time.step=10 ms"].map(|time| {
        let results = Results::of(&[ARTERIOLE, "boundaries.inlet=Inflow(flow: Constant(3e-10))", time], &[]);
        assert!(near(results.last("mid.flow"), 3e-10, 0.01), "{time}");
        results.last("inlet.pressure")
    });
    assert!(near(given[1], given[0], 0.002), "{given:?}");
}

#[test]
fn own_steps_follow_the_beat_land_on_saved_times_and_agree_with_shorter_ones() {
    let case = [STENOSIS, BEAT, "time.end=0.4"];
    let (own, finer) = (Results::of(&case, &[]), Results::of(&[&case[..], &["time.refine=1"]].concat(), &[]));
    let (times, sizes) = (own.column("time"), own.column_of("steps.csv", "step_size"));
    let at = |time: f64| sizes[times.partition_point(|&other| other < time)];
    assert!(at(0.35) > 2.5 * at(0.08), "{sizes:?}");
    assert!((1..=20).all(|frame| times.iter().any(|time| (time - 0.02 * f64::from(frame)).abs() < 1e-9)));
    assert!((1.5..2.7).contains(&(finer.number("/steps") / own.number("/steps"))), "{}", finer.number("/steps"));
    assert!(near(own.number("/beats/0/tawss"), finer.number("/beats/0/tawss"), 0.03));
    let drop = |results: &Results| peak(results.column("inlet.pressure"));
    assert!(near(drop(&own), drop(&finer), 0.02), "{} for {}", drop(&own), drop(&finer));
    assert!(own.warnings().is_empty() && finer.number("/time_error") < 0.5 * own.number("/time_error"));
}

#[test]
fn steps_too_long_for_the_flow_are_warned_of() {
    let run = |step| Results::of(&[STENOSIS, BEAT, "time.end=0.4", step], &[]);
    let (long, short) = (run("time.step=10 ms"), run("time.step=1 ms"));
    assert!(long.warnings().iter().any(|text| text.contains("steps are too long")), "{}", long.summary());
    assert!(short.warnings().is_empty() && short.number("/time_error") < 0.1 * long.number("/time_error"));
}

#[test]
fn a_steady_flow_can_end_its_run() {
    let whole = Results::of(&[STENOSIS, "time.end=1"], &[]);
    let ended = Results::of(&[STENOSIS, "time=(end: 1, until_steady: 0.02)"], &[]);
    assert!(ended.last("time") < 0.7 && ended.summary()["status"] == "finished");
    assert!(near(ended.last("inlet.pressure"), whole.last("inlet.pressure"), 0.02));
    Results::empty().run(&[STENOSIS, BEAT, "time.until_steady=0.01"], &[]).expect(2, &["constant"]);
}

#[test]
fn the_section_error_sees_what_the_balance_of_the_ends_cannot() {
    let results = Results::of(&[STENOSIS, "mesh.cells=(around: 12, radial: 4, along: 12)", "time.end=0.05"], &[]);
    assert!(results.number("/section_error") > 0.03 && results.number("/mass_error") < 0.005, "{}", results.summary());
    assert!(results.warnings().iter().any(|text| text.contains("mesh is too coarse")));
    assert!(Results::of(&[ARTERIOLE], &[]).number("/section_error") < 1e-3);
}

#[test]
fn the_eddy_viscosity_adds_to_any_rheology_and_leaves_a_laminar_pipe_alone() {
    const EDDIES: &str = "fluid.eddy_viscosity=Sigma()";
    const CARREAU: &str = "fluid.rheology=Carreau(eta_0: 0.056, eta_inf: 0.00345, lambda: 3.313, n: 0.3568)";
    for backend in backends() {
        let flow = |case: &[&str]| Results::of(case, &["--backend", backend]).last("mid.flow");
        assert!(near(flow(&[ARTERIOLE, CARREAU, EDDIES]), flow(&[ARTERIOLE, CARREAU]), 1e-3));
    }
    let drop =
        |eddies| Results::of(&[STENOSIS, CARREAU, "time=(step: 0.002, end: 0.03)", eddies], &[]).last("inlet.pressure");
    assert!(!near(drop("fluid.eddy_viscosity=Sigma(constant: 5)"), drop("fluid.eddy_viscosity=None"), 0.01));
}
