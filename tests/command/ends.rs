//! Open ends with no options, whichever way the blood goes.

use crate::harness::*;
use std::f64::consts::PI;

const PIPE: &str = "tests/data/pipe.ron";

fn poiseuille(drop: f64) -> f64 {
    PI * 0.002f64.powi(4) * drop / (8.0 * 0.0035 * 0.03)
}

#[test]
fn plain_pressures_give_poiseuilles_flow_at_reynolds_numbers_from_1_to_1500() {
    for drop in [0.17, 260.0] {
        let pressure = format!("boundaries.inlet.value=Constant({drop})");
        let flow =
            Results::of(&[PIPE, &pressure, "mesh.cells=(around: 64, radial: 12, along: 10)"], &[]).last("outlet.flow");
        assert!(near(flow, poiseuille(drop), 0.02), "{flow} at {drop} Pa");
    }
}

#[test]
fn plain_pressures_give_womersleys_flow_through_a_backflow_at_a_reynolds_number_of_4000() {
    // π R² G/(ρ ω) · |1 − 2 J₁(z)/(z J₀(z))|, with z = i^(3/2) R √(ω/ν).
    const AMPLITUDE: f64 = 1.2650e-4;
    let case = [
        PIPE,
        r#"mesh=Tube(length: "6 cm", radius: "6 mm", cells: (around: 32, radial: 6, along: 6))"#,
        "boundaries.inlet.value=Fourier(period: 1, mean: 0, cosines: [530])",
    ];
    for backend in backends() {
        let results = Results::of(&case, &["--backend", backend]);
        let last_beat =
            results.column("outlet.flow").split_off(results.column("time").partition_point(|&time| time < 2.0));
        let amplitude =
            (last_beat.iter().copied().fold(0.0, f64::max) - last_beat.iter().copied().fold(0.0, f64::min)) / 2.0;
        assert!(near(amplitude, AMPLITUDE, 0.02), "{backend}: {amplitude}");
    }
}

#[test]
fn a_narrowing_passes_the_same_flow_whether_that_or_its_pressure_is_given() {
    const STENOSIS: &str = "tests/data/stenosis.ron";
    let given = Results::of(&[STENOSIS, "time.end=0.5"], &[]);
    let inlet = format!("boundaries.inlet=Pressure(value: Constant({}))", given.last("inlet.pressure"));
    let driven = Results::of(&[STENOSIS, "time.end=0.5", &inlet], &[]).last("outlet.flow");
    assert!(near(driven, given.last("outlet.flow"), 0.02), "{driven}");
}

#[test]
fn the_estimate_has_no_loss_where_blood_enters_a_pipe() {
    let (folder, case) = (Results::empty(), [PIPE, "mesh.cells=(around: 64, radial: 4, along: 10)"]);
    finish(tunica().arg("estimate").args(case_arguments(&case)).arg("--out").arg(folder.path(""))).expect(0, &[]);
    assert!(near(folder.last("outlet.flow"), poiseuille(50.0), 0.03), "{}", folder.last("outlet.flow"));
}

#[test]
fn blood_is_new_at_the_higher_pressure_whatever_the_ends_are_called() {
    let age = |more: &[&str]| Results::of(&[&[PIPE, "age=true"], more].concat(), &[]).last("lumen.age");
    let turned = age(&["boundaries.inlet.value=Constant(0)", "boundaries.outlet.value=Constant(50)"]);
    assert!(near(turned, age(&[]), 0.01), "{turned}");
}

#[test]
fn a_section_on_an_end_has_its_whole_flow() {
    let sections = r#"sections={"first": (at: (0, 0, 0)), "last": (at: ("3 cm", 0, 0))}"#;
    let results = Results::of(&[PIPE, sections, "time.end=0.1"], &[]);
    assert!(["first.flow", "last.flow"].iter().all(|name| near(results.last(name), results.last("outlet.flow"), 1e-3)));
}

#[test]
fn no_windkessel_is_tuned_to_a_flow_without_a_mean() {
    let case = [
        PIPE,
        "boundaries.inlet=Inflow(flow: Fourier(period: 1, mean: 0, sines: [2e-6]))",
        r#"boundaries.outlet=TunedWindkessel(systolic: "120 mmHg", diastolic: "80 mmHg")"#,
    ];
    Results::empty().run(&case, &[]).expect(2, &["no positive mean"]);
}

#[test]
fn a_plugs_rim_does_not_set_the_peak_pressure() {
    let case = [
        PIPE,
        "boundaries.inlet=Inflow(flow: Constant(1e-7), profile: Plug)",
        "mesh.length=4 mm",
        "mesh.cells=(around: 24, radial: 10, along: 30)",
        "time.end=0.5",
    ];
    let results = Results::of(&case, &[]);
    let (highest, mean) = (results.number("/results/peak_pressure"), results.last("inlet.pressure"));
    assert!((0.3 * mean..mean).contains(&highest), "{highest} for {mean}");
}
