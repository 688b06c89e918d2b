use crate::harness::*;

#[test]
fn a_run_leaves_the_files_and_columns_that_scripts_rely_on() {
    for backend in backends() {
        let results = Results::empty();
        let finished = results
            .run(&SMALL_PULSE, &["--backend", backend, "--steps", "9", "--profile"])
            .expect(0, &["step 9, ", " left\n", "wall solve", "reading and meshing", "report  "]);
        assert!(finished.output.is_empty() && !finished.messages.contains(['\r', '\u{1b}']));
        let header = "time,wall.dx,wall.dy,wall.dz,wall.ux,wall.uy,wall.uz,wall.p,axis.ux,axis.uy,axis.uz,axis.p,inlet.flow,inlet.pressure,outlet.flow,outlet.pressure";
        assert_eq!(results.text("probes.csv").lines().next(), Some(header));
        assert_eq!((results.column("time").len(), results.last("time")), (9, 1.125e-3));
        assert!(results.last("inlet.flow") < 0.0 && results.last("inlet.pressure") > 0.0);

        let summary = results.summary();
        assert_eq!(
            [&summary["backend"], &summary["precision"], &summary["version"]],
            [backend, "f32", env!("CARGO_PKG_VERSION")]
        );
        assert_eq!([&summary["cells"], &summary["steps"]], [828, 9]);
        assert!(
            summary["adapter"].is_string()
                && ["coupling_iterations", "setup_seconds", "stepping_seconds"]
                    .iter()
                    .all(|name| summary[name].as_f64() > Some(0.0))
        );
        if backend == "gpu" {
            assert!(
                summary["dispatches"].as_u64() > Some(900)
                    && (9..=9 * 40).contains(&summary["readbacks"].as_u64().unwrap()),
                "{summary}"
            );
            assert!(
                finished.messages.contains("% of triad")
                    && finished.messages.contains("sparse_residual_blocks + relax")
            );
        }
        for series in ["fluid", "solid", "wall"] {
            let index = results.text(&format!("{series}.pvd"));
            let document = roxmltree::Document::parse(&index).unwrap();
            let files: Vec<&str> = document.descendants().filter_map(|node| node.attribute("file")).collect();
            assert_eq!(files, [0, 4, 8, 9].map(|step| format!("{series}/{step:06}.vtu")));
            assert!(files.iter().all(|file| results.text(file).contains("vtkZLibDataCompressor")));
        }
    }
}

#[test]
fn results_are_not_overwritten_unasked() {
    let results = Results::of(&SMALL_PULSE, &["--steps", "8"]);
    let (before, own) = (results.text("probes.csv"), results.write("notes.txt", "mine"));
    results.run(&SMALL_PULSE, &["--steps", "2"]).expect(2, &["--overwrite"]);
    assert_eq!(results.text("probes.csv"), before);
    results.run(&SMALL_PULSE, &["--steps", "2", "--overwrite"]).expect(0, &[]);
    assert!(
        results.column("time").len() == 2
            && !results.path("fluid/000008.vtu").exists()
            && std::fs::exists(own).unwrap()
    );
}

#[test]
fn the_recorded_case_reproduces_the_run_from_anywhere() {
    let first = Results::of(&["cases/bifurcation.ron", "start=Rest", "fluid.density=1000"], &["--steps", "2"]);
    let again = Results::of(&[&first.path("resolved.ron").display().to_string()], &["--steps", "2"]);
    assert_eq!(again.text("probes.csv"), first.text("probes.csv"));
}

#[test]
fn users_names_stay_text() {
    let probes =
        r#"probes={"<script>alert(1)</script>": (0.02, 0, 0), "=1+1": (0.02, 0, 0), "../a,\"b": (0.02, 0, 0)}"#;
    let results = Results::of(&[&SMALL_PULSE[..], &[probes]].concat(), &["--steps", "2"]);
    let (header, page) = (results.text("probes.csv"), results.text("report.html"));
    assert!(header.contains(",'=1+1.ux,") && header.contains(r#","../a,""b.ux","#));
    assert!(
        !page.contains("<script>alert")
            && page.contains("&lt;script&gt;alert(1)&lt;/script&gt;.ux")
            && page.contains("../a,&quot;b.ux")
    );

    let named = r#"mesh.rename={"<a & \"b\">": ["inlet"]}"#;
    finish(tunica().args(["mesh", "cases/bifurcation.ron", "--set", named, "--out"]).arg(results.path("")))
        .expect(0, &[]);
    let faces = results.text("faces.vtu");
    assert!(
        roxmltree::Document::parse(&faces)
            .unwrap()
            .descendants()
            .any(|node| node.attribute("Name") == Some("<a & \"b\">"))
    );
}

#[test]
fn the_report_is_offline_and_can_be_made_while_a_row_is_being_written() {
    let results = Results::of(&SMALL_ANEURYSM, &["--steps", "25"]);
    results.write("probes.csv", results.text("probes.csv") + "5.2e-2,1.0");
    finish(tunica().arg("report").arg(results.path(""))).expect(0, &["report.html"]);
    let page = results.text("report.html");
    for phrase in [
        "TAWSS, last beat",
        "OSI, last beat",
        "Mass balance",
        "Streamlines",
        "Cut across",
        "inlet.flow (in)",
        "Peak displacement",
        "Peak von Mises stress",
        "mmHg",
        "mL/s",
        "Iterations of each step",
        "Windkessel(",
    ] {
        assert!(page.contains(phrase), "{phrase}");
    }
    assert!(!page.contains(" src=") && !page.contains(" href="));
}

#[test]
fn new_writes_a_case_that_checks_and_spares_an_existing_file() {
    let folder = Results::empty();
    for template in ["pulse", "aneurysm"] {
        let path = folder.path(template);
        finish(tunica().args(["new", template]).arg(&path)).expect(0, &[]);
        let checked = finish(tunica().arg("check").arg(&path)).expect(0, &[]).output;
        assert!(checked.contains("least scaled Jacobian") && checked.contains("memory needed"));
        finish(tunica().args(["new", template]).arg(&path)).expect(2, &["exists"]);
    }
}
