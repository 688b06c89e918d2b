use crate::harness::*;

const PULSE_COLUMNS: [&str; 5] = ["wall.dy", "wall.dx", "axis.p", "axis.ux", "outlet.flow"];

fn coarse_pulse(settings: &[&'static str]) -> Vec<&'static str> {
    [&SMALL_PULSE[..], &["time=(step: 0.0005, end: 0.02)"], settings].concat()
}

#[test]
fn the_quick_verification_passes() {
    let finished = finish(tunica().args(["verify", "--backend", "cpu"])).expect(0, &[]);
    assert!(finished.output.matches("  ok ").count() > 40 && !finished.output.contains("MISS"), "{}", finished.output);
}

#[test]
fn the_gpu_passes_exact_and_published_checks() {
    if has_gpu() {
        finish(tunica().args(["verify", "--backend", "gpu", "--only", "ethier-steinman,poiseuille,csm1"]))
            .expect(0, &["verifying on gpu"]);
    }
}

#[test]
fn single_precision_on_either_back_end_follows_double() {
    for (case, columns) in
        [(coarse_pulse(&[]), &PULSE_COLUMNS[..]), (SMALL_ANEURYSM.to_vec(), &["apex.dy", "apex.p", "outlet.flow"])]
    {
        // Otherwise a step that takes one coupling iteration more would show, and not the precision.
        let case = [&case[..], &["numerics.tolerance=1e-4"]].concat();
        let reference = Results::of(&case, &["--precision", "f64", "--steps", "36"]);
        for backend in backends() {
            let error = Results::of(&case, &["--backend", backend, "--steps", "36"]).distance(&reference, columns);
            assert!(error < 1e-3, "{} on {backend}: {error:e}", case[0]);
        }
    }
}

#[test]
fn the_papers_schemes_and_quadratic_cells_run_on_the_gpu_as_on_the_cpu() {
    let paper = "numerics=(method: Split, degree: 2, tolerance: 1e-4, scheme: Implicit, interface: RobinRobin(fluid: 1, solid: 0.01), integrator: Hht(0.8), wall_acceleration: Newmark, damping: Separate, accelerator: Aitken)";
    let case = ["cases/verification/rectangular_piston.ron", paper];
    if has_gpu() {
        let [gpu, cpu] = ["gpu", "cpu"].map(|backend| Results::of(&case, &["--backend", backend, "--steps", "5"]));
        assert!(gpu.distance(&cpu, &["face.dy", "face.uy", "face.p"]) < 1e-3);
    }
}

#[test]
fn the_answer_does_not_depend_on_how_the_coupling_is_solved() {
    let reference = Results::of(&coarse_pulse(&["numerics.tolerance=1e-7"]), &["--precision", "f64"]);
    let ways: [&[&str]; 5] = [
        &[],
        &["numerics.accelerator=Aitken"],
        &["numerics.accelerator=IqnIls(reuse: 0)"],
        &["numerics.compliance=false"],
        &["numerics.compliance=false", "numerics.accelerator=Aitken"],
    ];
    for settings in ways {
        let error = Results::of(&coarse_pulse(settings), &[]).distance(&reference, &PULSE_COLUMNS);
        assert!(error < 2e-3, "{settings:?}: {error:e}");
    }
}

/// The separate damping leaps in the second step after each jump. A first guess that misses this buckles a soft wall.
#[test]
fn the_papers_scheme_takes_a_jump_in_pressure_on_a_soft_wall() {
    let case = [
        "cases/verification/square_pulse.ron",
        "mesh.cells=(around: 16, radial: 4, per_layer: 1, along: 32)",
        "boundaries.inlet.value.duration=2 ms",
        PAPERS_SCHEME,
    ];
    let iterations = Results::of(&case, &["--steps", "8"]).column_of("steps.csv", "iterations");
    assert!(peak(iterations.clone()) < 70.0, "{iterations:?}");
}

/// Unless it is averaged, the viscosity swings between two states in the second step.
#[test]
fn an_implicit_shear_thinning_viscosity_settles_in_a_flow_from_rest() {
    let case = [
        "cases/verification/square_pulse.ron",
        "mesh.cells=(around: 8, radial: 4, per_layer: 1, along: 32)",
        r#"fluid.rheology=Carreau(eta_0: "56 mPa s", eta_inf: "3.45 mPa s", lambda: "3.313 s", n: 0.3568)"#,
        "time.step=0.25 ms",
        PAPERS_SCHEME,
        "numerics.scheme=GeometryExplicit",
    ];
    let iterations = Results::of(&case, &["--steps", "3"]).column_of("steps.csv", "iterations");
    assert!(peak(iterations.clone()) < 70.0, "{iterations:?}");
}

#[test]
fn every_integrator_and_bdf_order_converges_at_its_rate() {
    let error = |setting: &str, step: f64| {
        let results = Results::of(
            &["cases/verification/rectangular_piston.ron", setting, &format!("time.step={step}")],
            &["--precision", "f64"],
        );
        let exact = |time: f64| 0.005 * (std::f64::consts::PI * time).sin();
        peak(results.column("time").into_iter().zip(results.column("face.dy")).map(|(time, lift)| lift - exact(time)))
    };
    for integrator in
        ["Newmark", "Hht(0.6)", "Wbz(0.3)", "ChungHulbert(0.3)"].map(|name| format!("numerics.integrator={name}"))
    {
        let order = (error(&integrator, 0.01) / error(&integrator, 0.005)).log2();
        assert!(order > 1.8, "{integrator}: {order}");
    }
    // A decaying shear flow, which leaves the pressure out of it.
    let shear = r#"define={"ux": "cos(y) * exp(-t)", "uy": 0, "uz": 0}"#;
    let case = [
        "cases/verification/ethier_steinman.ron",
        shear,
        "fluid.rheology.viscosity=1",
        "numerics.bdf=1",
        "time.end=0.4",
    ];
    let error = |step: f64| {
        Results::of(&[&case[..], &[&format!("time.step={step}")]].concat(), &[]).last("centre.ux") - (-0.4f64).exp()
    };
    // Differences leave the mesh's error out.
    let [long, middle, short] = [0.02, 0.01, 0.005].map(error);
    let order = ((long - middle) / (middle - short)).log2();
    assert!((0.7..1.4).contains(&order), "BDF1: {order}");
}

#[test]
fn adaptive_steps_follow_a_fine_run_and_land_on_the_end() {
    // The mesh must resolve the wave, or the mass correction's own error depends on the step.
    let run = |timing| Results::of(&coarse_pulse(&["mesh.cells.along=24", "time.end=12 ms", timing]), &[]);
    let (fine, adaptive) =
        (run("time.step=0.05 ms"), run("time.adaptive=(tolerance: 2e-4, least: 0.00005, most: 0.002)"));
    let sizes = adaptive.column_of("steps.csv", "step_size");
    assert!(
        sizes.len() < 160 && peak(sizes.clone()) > 1.2e-4 && (adaptive.last("time") - 0.012).abs() < 1e-12,
        "{sizes:?}"
    );
    assert!((adaptive.last("wall.dy") - fine.last("wall.dy")).abs() < 0.01 * peak(fine.column("wall.dy")));
}

#[test]
fn a_failed_step_is_retried_smaller() {
    let sudden = ["cases/verification/inflation.ron", "time.step=1"];
    Results::empty().run(&sudden, &[]).expect(1, &["step 1 "]);
    let results =
        Results::of(&[&sudden[..], &["time.adaptive=(tolerance: 0.01, least: 0.001, most: 1)"]].concat(), &[]);
    assert!(
        results.summary()["rejected_steps"].as_u64() > Some(0)
            && (results.last("inner.dx") / 1.82e-3 - 1.0).abs() < 0.015
    );
}

#[test]
fn what_is_accepted_short_of_its_tolerance_is_counted() {
    let plain = Results::of(&coarse_pulse(&[]), &[]);
    assert!(plain.summary()["concessions"].as_object().unwrap().values().all(|count| count.as_f64() == Some(0.0)));
    let forced =
        Results::of(&coarse_pulse(&["time.adaptive=(tolerance: 1e-8, least: 0.0005, most: 0.001)"]), &["--steps", "5"]);
    assert!(forced.number("/concessions/forced_steps") == 5.0 && forced.warnings()[0].contains("least size"));
    let stiff = ["cases/verification/circular_piston.ron", "numerics.tolerance=1e-7"];
    let stalled = Results::of(&stiff, &["--steps", "6"]);
    assert!(stalled.number("/concessions/stalled_steps") > 0.0, "{}", stalled.summary());
}

/// A steady inflow must settle at flow × resistance, and stay there.
#[test]
fn stiff_windkessels_and_rigid_vessels_are_stable() {
    let elastic = [
        &SMALL_ANEURYSM[..2],
        &["start=Pressurised(14000)", "time.end=0.4", "boundaries.inlet=Inflow(flow: Constant(2e-7), ramp: 0.02)"],
    ]
    .concat();
    let rigid = [
        "cases/verification/pipe.ron",
        "time=(step: 0.001, end: 0.4)",
        "mesh.cells=(around: 12, radial: 6, along: 8)",
        "boundaries.inlet.flow=Constant(2e-7)",
    ];
    for case in [&elastic[..], &rigid] {
        for outlet in
            ["Windkessel(proximal: 2.6e9, capacitance: 1e-13, distal: 6.74e10)", "Resistance(resistance: 7e10)"]
        {
            let results = Results::of(&[case, &[&format!("boundaries.outlet={outlet}")]].concat(), &[]);
            let late = results.column("outlet.pressure").split_off(300);
            assert!(
                peak(late.iter().map(|pressure| pressure / 14000.0 - 1.0)) < 0.005,
                "{} with {outlet}: {late:?}",
                case[0]
            );
        }
    }
}

#[test]
fn a_prestressed_tube_rests_and_carries_laplaces_stress() {
    let mut case = tunica::Case::load(root().join(SMALL_PULSE[0])).unwrap();
    let level = ["inlet", "outlet"].map(|name| format!("boundaries.{name}.value=Constant(10000)"));
    ["mesh.cells=(around: 24, radial: 3, along: 20)", "start=Pressurised(10000)", &level[0], &level[1]]
        .iter()
        .for_each(|assignment| case.set(assignment).unwrap());
    let mut options = tunica::Options::default();
    options.backend = tunica::Backend::Cpu;
    let mut simulation = tunica::Simulation::new(&case, options).unwrap();
    (0..40).for_each(|_| simulation.step().unwrap());
    let wall = simulation.solid().unwrap().unwrap();
    assert!(peak(wall.point_field("displacement").unwrap().iter().copied()) < 0.01 * 1e-3);
    // Over the cells at mid-length, whose layers are equally thick.
    let hoop = |(nodes, stress): (&[u32], &[f64])| {
        let [x, y, z] =
            [0, 1, 2].map(|axis| nodes.iter().map(|&node| wall.points()[node as usize][axis]).sum::<f64>() / 8.0);
        ((x - 0.025).abs() < 0.002)
            .then(|| (stress[1] * z * z + stress[2] * y * y - 2.0 * stress[4] * y * z) / (y * y + z * z))
    };
    let hoops: Vec<f64> =
        wall.cells().zip(wall.cell_field("cauchy_stress").unwrap().chunks(6)).filter_map(hoop).collect();
    let mean = hoops.iter().sum::<f64>() / hoops.len() as f64;
    assert!((mean / (10000.0 * 5.0) - 1.0).abs() < 0.03, "{mean} Pa");
}

#[test]
fn beats_report_the_shear_indices_and_can_end_a_run() {
    // Pure oscillation has OSI ½, and the mean of |τ| is far from zero.
    let flow = "boundaries.inlet=Inflow(flow: Fourier(period: 0.2, sines: [1e-7]), profile: Womersley)";
    let case = [
        "cases/verification/pipe.ron",
        "mesh.cells=(around: 12, radial: 6, along: 8)",
        flow,
        "time=(step: 0.004, end: 10, until_periodic: 1e-4)",
    ];
    let results = Results::of(&case, &[]);
    let summary = results.summary();
    let (beats, last) =
        (summary["beats"].as_array().unwrap().len(), |name| results.column_of("beats.csv", name).pop().unwrap());
    assert!(
        (2..20).contains(&beats)
            && summary["status"] == "finished"
            && summary["beats"][beats - 1]["change"].as_f64() < Some(1e-4)
    );
    assert!((last("osi") - 0.5).abs() < 0.005 && last("tawss") > 0.04, "{summary}");
}

#[test]
fn a_power_law_fluid_has_its_exact_speed_on_the_axis() {
    let results =
        Results::of(&["cases/verification/pipe.ron", "fluid.rheology=PowerLaw(consistency: 0.017, n: 0.7)"], &[]);
    let exact = 0.15e-6 / (std::f64::consts::PI * 4e-6) * (3.0 * 0.7 + 1.0) / (0.7 + 1.0);
    assert!((results.last("axis.ux") / exact - 1.0).abs() < 0.02);
}
