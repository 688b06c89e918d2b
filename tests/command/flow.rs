//! Conservation of mass, stability and the start.

use crate::harness::*;

const REVERSING: &str = "cases/verification/reversing_pipe.ron";
const STEADY: &str = "tests/data/steady_start.ron";
const FAST: &str = "tests/data/fast_bifurcation.ron";

#[test]
fn a_reversing_flow_conserves_mass_at_both_degrees() {
    for (backend, degree) in backends().flat_map(|backend| [1, 2].map(|degree| (backend, degree))) {
        let degree = format!("numerics.degree={degree}");
        let results = Results::of(&[REVERSING, &degree, "time.step=12.5 ms"], &["--backend", backend]);
        let (inlet, outlet) = (results.column("inlet.flow"), results.column("outlet.flow"));
        assert!(outlet.iter().any(|&flow| flow < -1e-6));
        assert!(peak(inlet.iter().zip(&outlet).map(|(a, b)| a + b)) < 1e-4 * 2.5e-6, "{degree} on {backend}");
        assert!(results.number("/mass_error") < 1e-4 && results.warnings().is_empty());
    }
}

#[test]
fn a_poor_balance_is_warned_of_at_once_and_remembered() {
    let (results, case) = (Results::empty(), [REVERSING, "numerics.method=Split", "fluid.density=2001"]);
    results.run(&case, &["--steps", "170"]).expect(0, &["warning: mass is conserved poorly"]);
    results.run(&case, &["--resume"]).expect(0, &[]);
    let (inlet, outlet) = (results.column("inlet.flow"), results.column("outlet.flow"));
    let entering = peak(inlet.iter().zip(&outlet).map(|(a, b)| a.min(0.0) + b.min(0.0)));
    let error = peak(inlet.iter().zip(&outlet).map(|(a, b)| a + b)) / entering;
    assert!(error > 0.05 && (results.number("/mass_error") / error - 1.0).abs() < 1e-6, "{error}");
    let warnings = results.warnings();
    let topics = ["density", "mass", "cuts"];
    assert!(
        warnings.len() == 3 && warnings.iter().zip(topics).all(|(text, topic)| text.contains(topic)),
        "{warnings:?}"
    );
}

#[test]
fn flow_held_normal_to_an_end_has_no_part_along_it() {
    let case = |held: bool| {
        let setting = format!("boundaries.inlet=Pressure(value: Constant(4), backflow: 0, normal_flow: {held})");
        ["cases/verification/driven_pipe.ron", "numerics.degree=1", r#"probes={"end": (0, 0.002, 0)}"#, &setting]
            .map(String::from)
    };
    for backend in backends() {
        let [held, free] = [true, false].map(|held| {
            let results =
                Results::of(&case(held).each_ref().map(String::as_str), &["--backend", backend, "--steps", "20"]);
            (results.last("end.uy") / results.last("end.ux")).abs()
        });
        assert!(held < 1e-6 && free > 1e-2, "{held} {free}");
    }
}

#[test]
fn a_flow_is_stable_at_large_courant_numbers() {
    let results = Results::empty();
    results.run(&[FAST], &[]).expect(0, &["Courant number"]);
    assert!(results.number("/courant") > 30.0 && results.number("/mass_error") < 1e-4);
    let late = results.column("inlet.pressure").split_off(30);
    assert!(peak(late.iter().map(|pressure| pressure / late[0] - 1.0)) < 0.02, "{late:?}");
}

#[test]
fn a_diverging_flow_stops_before_it_writes_nonsense() {
    let results = Results::empty();
    let unguarded = [FAST, "numerics=(conserve_mass: false, limit_extrapolation: false)"];
    results.run(&unguarded, &[]).expect(1, &["the flow diverged", "The fluid is fastest"]);
    assert!(peak(results.column("inlet.pressure")) < 20_000.0 && peak(results.column("left.flow")) < 1e-4);
}

#[test]
fn a_constant_inflow_starts_in_its_steady_state() {
    for backend in backends() {
        let results = Results::of(&[STEADY], &["--backend", backend, "--steps", "15"]);
        assert!(peak(results.column("outlet.pressure").iter().map(|pressure| pressure / 10_665.8 - 1.0)) < 1e-3);
        assert!(peak(results.column("outlet.flow").iter().map(|flow| flow / 5e-6 - 1.0)) < 5e-3);
        assert!(peak(results.column("mid.dy")) < 1e-6);
    }
}

#[test]
fn a_periodic_start_has_no_jolt_with_or_without_a_ramp() {
    for ramp in ["boundaries.inlet.ramp=0.02", "boundaries.inlet.ramp=None"] {
        let flow = "boundaries.inlet.flow=Fourier(period: 1, mean: 5e-6, cosines: [-3e-6])";
        let results = Results::of(&[STEADY, flow, ramp], &["--steps", "30"]);
        // The 0D model's outflow at the start.
        assert!(peak(results.column("outlet.flow")[..10].iter().map(|flow| flow / 2.1e-6 - 1.0)) < 0.05, "{ramp}");
        assert!(results.number("/mass_error") < 0.005, "{ramp}: {}", results.summary());
    }
}

#[test]
fn a_wall_too_soft_for_the_steady_start_sets_out_from_rest_unless_that_start_was_asked_for() {
    let soft = "solids.wall.material.shear_modulus=2000";
    Results::empty().run(&[STEADY, soft], &["--steps", "1"]).expect(0, &["warning: the run starts from rest"]);
    Results::empty().run(&[STEADY, soft, "start=Periodic"], &["--steps", "1"]).expect(1, &["no prestress"]);
}

#[test]
fn an_outlet_that_holds_part_of_the_inlets_cap_is_refused() {
    let case = "tests/data/split_cap/case.ron";
    Results::empty().run(&[case], &[]).expect(2, &["boundaries.outlet: the face is in 2 pieces", "`inflow`"]);
    let joined = [
        FAST,
        r#"mesh.rename={"left": ["left", "right"]}"#,
        r#"boundaries={"inlet": NoSlip, "vessel": NoSlip, "left": Pressure(value: Constant(0))}"#,
    ];
    finish(tunica().arg("check").args(case_arguments(&joined)))
        .expect(0, &["warning: `left`: the face is in 2 pieces"]);
}
