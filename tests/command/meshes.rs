use crate::harness::*;

#[test]
fn a_bifurcation_splits_its_mean_flow_as_the_resistances_say() {
    let results = Results::of(&["cases/bifurcation.ron", "time=(step: 0.004, end: 0.8)"], &[]);
    let [left, right] = ["left", "right"].map(|name| results.column_of("beats.csv", &format!("{name}.mean_flow"))[0]);
    assert!((left / right / 2.0 - 1.0).abs() < 0.02, "{left:e} and {right:e}");
}

#[test]
fn algebraic_levels_work_on_the_gpu_as_on_the_cpu() {
    if has_gpu() {
        let [gpu, cpu] = ["gpu", "cpu"].map(|backend| {
            Results::of(&["cases/bifurcation.ron", "start=Rest"], &["--backend", backend, "--steps", "3"])
        });
        assert!(gpu.distance(&cpu, &["junction.p", "junction.ux", "inlet.pressure"]) < 2e-3);
    }
}

#[test]
fn iterations_stay_bounded_under_refinement() {
    let per_solve = |refine: &str| {
        let profile =
            Results::of(&["cases/bifurcation.ron", "start=Rest", refine], &["--steps", "3"]).summary()["profile"]
                .take();
        let pressure = profile.as_array().unwrap().iter().find(|section| section["name"] == "pressure").unwrap();
        pressure["iterations"].as_f64().unwrap() / pressure["solves"].as_f64().unwrap()
    };
    let (coarse, fine) = (per_solve("mesh.refine=0"), per_solve("mesh.refine=1"));
    assert!(fine < 1.5 * coarse && fine < 6.0, "{coarse} and {fine}");
}

#[test]
fn a_surface_becomes_a_prestressed_vessel() {
    let surface = r#"mesh=Surface(path: "../tests/data/tube_binary.stl", unit: "cm", cells: (around: 16, radial: 3, along: 6),
        layers: [(name: "media", thickness: 0.001), (name: "adventitia", thickness: 0.001)])"#;
    let results = Results::of(
        &[&SMALL_ANEURYSM[..], &[surface, "probes={}", "boundaries.inlet.ramp=None"]].concat(),
        &["--steps", "20"],
    );
    let beat = |name| results.column_of("beats.csv", name)[0];
    assert!(
        (beat("outlet.mean_pressure") / (-beat("inlet.mean_flow") * 7.0667e8) - 1.0).abs() < 0.05,
        "{}",
        results.text("beats.csv")
    );
}

#[test]
fn a_thick_wall_on_short_cells_does_not_fold_at_a_flared_end() {
    let cone = r#"mesh=Swept(centreline: ("0.01*s", 0, 0), semi_axes: ("0.005 + 0.01*s", "0.005 + 0.01*s"),
        layers: [(name: "media", thickness: 0.001), (name: "adventitia", thickness: 0.001)],
        cells: (around: 8, radial: 2, per_layer: 1, along: 24))"#;
    let results = Results::of(&["cases/pressure_pulse.ron", cone, "probes={}"], &["--steps", "2"]);
    assert!(results.column("inlet.flow")[1] < 0.0);
}

#[test]
fn unnamed_faces_are_listed_and_can_be_named() {
    let folder = Results::empty();
    let text = |mesh_fields: &str, boundaries: &str| {
        let path = root().join("tests/data/tetrahedra_text.vtu");
        format!(
            "(mesh: File(path: {path:?}, unit: \"mm\", refine: 1, {mesh_fields}), fluid: (density: 1000, rheology: Newtonian(viscosity: 0.004)),
            boundaries: {{{boundaries}}}, time: (step: 0.01, end: 0.05))"
        )
    };
    let bare = folder.write("case.ron", text("", ""));
    finish(tunica().args(["check", &bare]))
        .expect(2, &["6 patches", "`patch_5`: area 1.000 mm², centre (0.00000, 0.00050, 0.00050) m"]);
    let names =
        r#"rename: {"wall": ["patch_1", "patch_2", "patch_3", "patch_4"], "in": ["patch_5"], "out": ["patch_6"]}"#;
    let conditions = r#""wall": NoSlip, "in": Inflow(flow: Constant(1e-8)), "out": Pressure(value: Constant(0))"#;
    let results = Results::of(&[&folder.write("case.ron", text(names, conditions))], &[]);
    assert!((results.last("in.flow") / 1e-8 + 1.0).abs() < 1e-5 && results.last("in.pressure") > 0.0);
}

/// A Gmsh file of one brick of the given width in y, standing on z = `base`. A negative width mirrors it.
fn brick(base: f64, width: f64) -> String {
    let corners = [(0, 0), (1, 0), (1, 1), (0, 1)];
    let nodes: String = (0..8)
        .map(|k| {
            format!(
                "{} {} {} {}\n",
                k + 1,
                corners[k % 4].0,
                f64::from(corners[k % 4].1) * width,
                base + (k / 4) as f64
            )
        })
        .collect();
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n8\n{nodes}$EndNodes\n$Elements\n1\n1 5 0 1 2 3 4 5 6 7 8\n$EndElements\n"
    )
}

#[test]
fn regions_are_joined_by_position_or_refused() {
    let folder = Results::empty();
    folder.write("lumen.msh", brick(0.0, 1.0));
    let case = folder.write(
        "case.ron",
        r#"(mesh: File(path: "lumen.msh", unit: "mm", regions: {"wall": "wall.msh"}), time: (step: 1, end: 1))"#,
    );
    let mesh = |wall: String| {
        folder.write("wall.msh", wall);
        finish(tunica().args(["mesh", &case, "--out"]).arg(folder.path("")))
    };
    mesh(brick(1.0 + 1e-6, 1.0)).expect(0, &["10 patches"]);
    mesh(brick(5.0, -1.0)).expect(0, &["12 patches"]);
    mesh(brick(1.0, 1.3)).expect(
        2,
        &["lumen.msh", "`fluid` and `wall` touch at (0.00050, 0.00065, 0.00100) m but their nodes do not match"],
    );
}
