use crate::harness::*;

#[test]
fn a_bad_case_is_refused_with_its_line_field_and_cause() {
    let text = std::fs::read_to_string(root().join(SMALL_PULSE[0])).unwrap();
    let edits = [
        ("radius:", "radios:", "unknown field `radios`; did you mean `radius`"),
        ("Carreau(", "Carrau(", "did you mean `Carreau`"),
        ("\"5 cm\"", "\"5 kPa\"", "mesh.length: `kPa` is not a unit of a length"),
        ("\"10 mmHg\"", "\"10 mmhg\"", "boundaries.inlet.value.peak: unknown unit `mmhg`; did you mean `mmHg`"),
        ("poisson: 0.499", "poisson: 0.5", "solids.media.material.poisson: must be"),
        ("\"0.125 ms\"", "0", "time.step: must be positive"),
        ("density: 1060", "density: NaN", "fluid.density: expected a finite number"),
        ("(0.025, 0, 0)", "(0.025, 0.02, 0)", "probes.axis: the point (0.02500, 0.02000, 0.00000) m is outside"),
        ("\"wall_outer\"", "\"wall_outr\"", "did you mean `wall_outer`"),
        ("\"wall_inlet\": Clamped", "\"wall_inlet\": NoSlip", "this is a face of the solid"),
        ("\"adventitia\": (", "\"adventita\": (", "did you mean `adventitia`"),
        ("along: 48", "along: 48000000", "mesh.cells: 1.536e10 cells need about"),
        ("around: 32", "around: 31", "mesh.cells.around: must be even"),
        ("\"27.47 deg\"", "27.47", "radians"),
        ("\"wall_outlet\"", "\"wall_inlet\"", "`wall_inlet` is given twice"),
    ];
    let results = Results::empty();
    for (from, to, cause) in edits {
        let line = format!("bad.ron, line {}:", text[..text.find(from).expect(from)].matches('\n').count() + 1);
        results.run(&[&results.write("bad.ron", text.replacen(from, to, 1))], &[]).expect(2, &[&line, cause]);
    }
    let bare = results.write("bad.ron", text.replace("\"wall_outer\": Free,", ""));
    results.run(&[&bare], &[]).expect(2, &["have no condition", "`wall_outer`: area"]);
    assert!(!results.path("probes.csv").exists());
}

#[test]
fn a_large_mesh_is_refused_from_its_outline() {
    let results = Results::empty();
    let text = std::fs::read_to_string(root().join("cases/bifurcation.ron")).unwrap();
    let path = format!("mesh.path={:?}", root().join("cases/bifurcation.msh"));
    let check = |text: String, more: &[&str]| {
        let case = results.write("case.ron", text);
        finish(tunica().arg("check").args(case_arguments(&[&[&case, &path, "mesh.refine=2"], more].concat())))
    };
    check(text.clone(), &["probes.far=(1, 1, 1)"]).expect(2, &["probes.far: the point (1.00000, 1.00000"]);
    check(text.replace("\"inlet\"", "\"inlt\""), &[]).expect(2, &["boundaries.inlt", "did you mean `inlet`"]);
    let without_left = text.replace("\"left\":", "//");
    check(without_left.clone(), &[]).expect(2, &["1 of the mesh's faces have no condition", "`left`: area"]);
    check(without_left, &["mesh.rename={\"renal\": [\"left\"]}"]).expect(2, &["1 of the mesh's", "`renal`: area"]);
}

#[test]
fn bad_options_are_refused() {
    let results = Results::empty();
    results.run(&["missing.ron"], &[]).expect(2, &["cannot read missing.ron"]);
    results.run(&SMALL_PULSE, &["--backend", "gpu", "--precision", "f64"]).expect(2, &["f32 only"]);
    results.run(&SMALL_PULSE, &["--threads", "0"]).expect(2, &["--threads"]);
    results.run(&SMALL_PULSE, &["--set", "time.step"]).expect(2, &["path=value"]);
    results.run(&SMALL_PULSE, &["--resume"]).expect(2, &["no run to resume"]);
    finish(tunica().arg("report").arg(results.path(""))).expect(2, &["no results here"]);
}

#[test]
fn without_an_adapter_auto_says_so_and_gpu_does_not_fall_back() {
    let results = Results::empty();
    let run = |backend| {
        finish(
            results
                .command(&SMALL_PULSE, &["--backend", backend, "--steps", "1"])
                .env("WGPU_ADAPTER_NAME", "none such"),
        )
    };
    run("gpu").expect(1, &["no Vulkan, Metal or DirectX 12 adapter"]);
    run("auto").expect(0, &["no hardware GPU found; computing on cpu"]);
}

#[test]
fn a_case_reads_the_same_in_any_encoding() {
    let (results, check) =
        (Results::empty(), |path: &str| finish(tunica().args(["check", path])).expect(0, &[]).output);
    let text =
        std::fs::read_to_string(root().join(SMALL_PULSE[0])).unwrap().replace("40 um", "40 µm").replace('\n', "\r\n");
    let marked = format!("\u{feff}{text}");
    let latin: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
    for bytes in [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.clone().into_bytes(),
        latin,
    ] {
        assert_eq!(check(&results.write("case.ron", &bytes[..])), check(SMALL_PULSE[0]));
    }
}

#[test]
fn check_warns_of_likely_mistakes() {
    let check = |case: &[&str], phrase| finish(tunica().arg("check").args(case_arguments(case))).expect(0, &[phrase]);
    let pipe = "cases/verification/pipe.ron";
    check(&[pipe, "mesh.length=30"], "the vessel's length is 30.0 m");
    check(&[pipe, "boundaries.inlet.flow=Constant(5)"], "Reynolds number");
    check(&[pipe, "boundaries.outlet.value=Constant(\"100 kPa\")"], "peak pressure at `outlet`");
    check(
        &["cases/pressure_pulse.ron", "numerics=(method: Split, integrator: Wbz(0), wall_acceleration: Newmark)"],
        "is unstable",
    );
    assert!(!check(&["cases/aneurysm_coarse.ron"], "").messages.contains("warning"));
}

#[test]
fn a_run_that_breaks_down_names_step_and_place_and_keeps_its_results() {
    for backend in backends() {
        let results = Results::empty();
        let crushing = [&SMALL_PULSE[..], &["boundaries.inlet.value.peak=-3000 mmHg"]].concat();
        results
            .run(&crushing, &["--backend", backend])
            .expect(1, &["error: step ", " s) failed: ", " at (0.", "Try a smaller", "--resume"]);
        let rows = results.column("wall.dy");
        assert!(!rows.is_empty() && peak(rows.clone()).is_finite());
        assert_eq!((&results.summary()["status"], &results.summary()["steps"]), (&"failed".into(), &rows.len().into()));
        assert!(
            results.text("solid.pvd").contains(&format!("{:06}.vtu", rows.len()))
                && results.text("report.html").contains("Failed")
        );
    }
    let stingy = [&SMALL_PULSE[..], &["numerics.most_iterations=1"]].concat();
    Results::empty().run(&stingy, &[]).expect(1, &["step 1 ", "the coupling did not converge", "furthest off"]);
    let undefined = ["cases/verification/ethier_steinman.ron", "define.decay=sqrt(0.01 - t)"];
    Results::empty().run(&undefined, &[]).expect(1, &["step 3 ", "the formula on `sides` is not a number at"]);
    let (results, adaptive) = (Results::empty(), "time.adaptive=(tolerance: 0.1, least: 1e-5, most: 0.005)");
    results.run(&[&undefined[..], &[adaptive]].concat(), &[]).expect(1, &["Mend the formula"]);
    assert_eq!(results.number("/rejected_steps"), 0.0);
}

#[test]
fn a_failure_names_its_likely_cause() {
    let ends = ["inlet", "outlet"].map(|end| format!(r#"boundaries.{end}=Pressure(value: Constant("80 mmHg"))"#));
    let cure = r#"start: Pressurised("80 mmHg")"#;
    Results::empty().run(&[&SMALL_PULSE[..], &[&ends[0], &ends[1], "time.step=2 ms"]].concat(), &[]).expect(1, &[cure]);
    let loose = ["cases/verification/turek_csm1.ron", "boundaries.root=Free"];
    Results::empty().run(&loose, &[]).expect(1, &["Nothing holds the solid"]);
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_is_an_error_that_points_to_the_checkpoint() {
    let results = Results::empty();
    let run = results.command(&["cases/aneurysm.ron"], &["--steps", "1"]);
    finish(&mut limited(&run, "-v 200000")).expect(1, &["out of memory", "--resume"]);
}
