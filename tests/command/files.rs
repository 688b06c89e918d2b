//! Meshes in the forms that users bring, and what is said of cases that go wrong.

use crate::harness::*;

/// Meshes a file of `tests/data/formats`, and returns all that is printed.
fn mesh(name: &str, fields: &str) -> Finished {
    let (folder, path) = (Results::empty(), root().join("tests/data/formats").join(name));
    let case = folder
        .write("case.ron", format!("(mesh: File(path: {path:?}, unit: \"mm\", {fields}), time: (step: 1, end: 1))"));
    let finished = finish(tunica().args(["mesh", &case, "--out"]).arg(folder.path("")));
    Finished { messages: finished.messages + &finished.output, output: String::new(), ..finished }
}

/// The box 2 × 1 × 1 mm, with these names for its faces at x = 0, at x = 2 and round it.
#[track_caller]
fn expect_box(name: &str, fields: &str, region: &str, [first, last, side]: [&str; 3]) {
    let lines = [
        format!("region 0, `{region}`"),
        format!("`{first}`: area 1.000 mm², centre (0.00000,"),
        format!("`{last}`: area 1.000 mm², centre (0.00200,"),
        format!("`{side}`: area 8.000 mm²"),
    ];
    let said = mesh(name, fields).expect(0, &lines.each_ref().map(String::as_str));
    assert!(!said.messages.contains("boundary 3") && !said.messages.contains("region 1"), "{name}: {}", said.messages);
}

#[test]
fn named_meshes_give_the_same_box() {
    let gmsh = ["groups_22", "groups_41", "groups_41_binary", "parametric_22", "parametric_41", "pyramids"];
    for name in gmsh.map(|stem| format!("{stem}.msh")).iter().map(String::as_str).chain(["gmsh.inp", "assembly.inp"]) {
        expect_box(name, "", "fluid", ["inlet", "outlet", "wall"]);
    }
    expect_box("gmsh.vtk", "", "region_4", ["face_1", "face_2", "face_3"]);
    expect_box("beside.vtu", "", "fluid", ["face_1", "face_2", "face_3"]);
}

#[test]
fn legacy_files_and_pieces_give_the_same_box() {
    let sides = r#"rename: {"side": ["patch_1", "patch_2", "patch_3", "patch_4"]}"#;
    for name in ["42_ascii", "42_binary", "51_ascii", "51_binary"].map(|form| format!("legacy_{form}.vtk")) {
        expect_box(&name, sides, "region_7", ["patch_5", "patch_6", "side"]);
    }
    expect_box("pieces.pvtu", sides, "fluid", ["patch_5", "patch_6", "side"]);
}

#[test]
fn a_face_is_split_at_its_creases_on_request() {
    mesh("gmsh.inp", r#"split: ["wall"]"#).expect(0, &["`wall_1`: area 2.000 mm²", "`wall_4`: area 2.000 mm²"]);
    mesh("gmsh.inp", r#"split: ["wal"]"#).expect(2, &["did you mean `wall`"]);
}

#[test]
fn simvasculars_second_order_and_two_domain_exports_are_read() {
    mesh("second_order", "").expect(0, &["`base`: area 0.5000 mm²"]);
    let results = Results::empty();
    results.run(&["tests/data/formats/two_domains/case.ron"], &[]).expect(0, &["`wall_inflow`, and is clamped"]);
    assert!((results.last("inflow.flow") / 1e-6 + 1.0).abs() < 1e-4 && results.number("/mass_error") < 5e-3);
}

#[test]
fn a_format_that_is_not_read_is_named() {
    let folder = Results::empty();
    mesh(&folder.write("a.msh", "(0 \"Grid\")\n(2 3)\n"), "").expect(2, &["a Fluent mesh", "Abaqus .inp"]);
    mesh(&folder.write("a.cgns", ""), "").expect(2, &["a CGNS file", "ParaView"]);
    let faces_only = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n$Elements\n1\n1 2 2 1 1 1 2 3\n$EndElements\n";
    mesh(&folder.write("a.msh", faces_only), "").expect(2, &["Physical Volume"]);
}

const TUBE: &str = r#"(
    mesh: Tube(length: "10 mm", radius: "5 mm", cells: (around: 16, radial: 2, along: 2)),
    fluid: (density: 1060, rheology: Newtonian(viscosity: "4 mPa s")),
    boundaries: {"inlet": Inflow(flow: Constant(value: "1 cc/s")), "outlet": Pressure(value: Constant(0)), "wall": NoSlip},
    probes: {"middle": ("0.01/2", 0, 0)},
    time: (step: "2 ms", end: "10 ms"),
)"#;

fn check_tube(assignment: &str) -> Finished {
    finish(tunica().args(["check", &Results::empty().write("case.ron", TUBE), "--set", assignment]))
}

#[test]
fn curved_cells_print_their_own_areas_and_volume() {
    let printed = check_tube("numerics.degree=2").expect(0, &[]).output;
    assert!(
        ["\"inlet\": area 78.5", "0.785", "(0.005, 0.0, 0.0)", "1e-6"].iter().all(|text| printed.contains(text)),
        "{printed}"
    );
}

#[test]
fn an_implausible_time_constant_is_warned_of() {
    check_tube("boundaries.outlet=Windkessel(proximal: 1e8, capacitance: 1e-4, distal: 1.8e9)")
        .expect(0, &["time constant", "180000 s"]);
}

#[test]
fn fluid_flows_in_through_an_uneven_end() {
    // A duct of 3 × 3 × 4 mm, whose end at z = 0 has two nodes 0.2 mm out of its plane.
    let place = |node: usize| [node % 4, node / 4 % 4, node / 16];
    let point = |node: usize| {
        let [x, y, z] = place(node);
        format!("{}, {x}, {y}, {}\n", node + 1, z as f64 + if [5, 7].contains(&node) { 0.2 } else { 0.0 })
    };
    let cell = |node: usize| {
        format!("{}, {}\n", node + 1, [1, 2, 6, 5, 17, 18, 22, 21].map(|k| (node + k).to_string()).join(", "))
    };
    let cells: String = (0..64).filter(|&node| place(node)[..2].iter().all(|&index| index < 3)).map(cell).collect();
    let folder = Results::empty();
    folder.write("duct.inp", format!("*Node\n{}*Element, type=C3D8\n{cells}", (0..80).map(point).collect::<String>()));
    let duct = r#"mesh=File(path: "duct.inp", unit: "mm", refine: 1,
        rename: {"wall": ["patch_1", "patch_2", "patch_3", "patch_4"], "inlet": ["patch_5"], "outlet": ["patch_6"]})"#;
    let results = Results::of(&[&folder.write("case.ron", TUBE), duct, "probes={}"], &[]);
    assert!((results.last("inlet.flow") / 1e-6 + 1.0).abs() < 1e-4 && results.number("/mass_error") < 2e-3);
}

#[test]
fn a_likely_cause_comes_with_the_setting_that_cures_it() {
    let high = ["inlet", "outlet"].map(|end| format!("boundaries.{end}=Pressure(value: Constant(\"80 mmHg\"))"));
    let jump = Results::empty().run(&[&SMALL_PULSE[..], &[&high[0], &high[1]]].concat(), &["--steps", "2"]);
    assert!(jump.messages.contains("`start: Pressurised(\"80 mmHg\")`"), "{}", jump.messages);
    let folder = Results::empty();
    let ring = r#"(
        mesh: Tube(length: 0.01, radius: 0.002, cells: (around: 32, radial: 2, per_layer: 3, along: 2),
            layers: [(name: "plaque", thickness: 3e-4), (name: "wall", thickness: 7e-4)]),
        solids: {"plaque": (density: 1200, material: Linear(young: 1e8, poisson: 0.3)), "wall": (density: 1200, material: Linear(young: 1e6, poisson: 0.3))},
        boundaries: {"wall_inner": Pressure(value: Constant("120 mmHg")), "wall_outer": Free, "wall_*": Symmetry},
        time: (step: 1, end: 1), numerics: (integrator: Static),
    )"#;
    Results::empty().run(&[&folder.write("ring.ron", ring)], &[]).expect(1, &["Nothing holds the solid"]);
}

#[test]
fn a_period_that_does_not_fit_the_beats_so_far_is_refused_on_resuming() {
    let results = Results::of(&SMALL_ANEURYSM, &["--steps", "25"]);
    results
        .run(&[&SMALL_ANEURYSM[..], &["time.period=0.02"]].concat(), &["--resume"])
        .expect(2, &["`time.period` has changed"]);
}

#[test]
fn the_fuzzers_seeds_are_sound_files() {
    let files: Vec<_> = std::fs::read_dir(root().join("fuzz/seeds")).unwrap().map(Result::unwrap).collect();
    assert!(!files.is_empty());
    for path in files.iter().map(std::fs::DirEntry::path) {
        let read = tunica::fuzzing::read(path.extension().unwrap().to_str().unwrap(), &std::fs::read(&path).unwrap());
        assert_eq!(read, Ok(()), "{}", path.display());
    }
}

/// An Abaqus file of one cell with these corners, between two texts.
fn one_cell(before: &str, parameters: &str, [xs, ys, zs]: [[f64; 2]; 3], after: &str) -> Finished {
    let node = |(number, k): (usize, usize)| format!("{number}, {}, {}, {}\n", xs[k % 2], ys[k / 2 % 2], zs[k / 4]);
    let nodes: String = (1..).zip([0, 1, 3, 2, 4, 5, 7, 6]).map(node).collect();
    let cells = "*Element, type=C3D8,\n elset=blood\n1, 1, 2, 3, 4, 5, 6, 7, 8\n*Element, type=CAX4P, elset=base\n2, 1, 2, 3, 4\n";
    mesh(&Results::empty().write("a.inp", format!("{before}*Node{parameters}\n{nodes}{cells}{after}")), "")
}

#[test]
fn an_abaqus_keyword_that_moves_or_omits_nodes_is_obeyed_or_refused() {
    let unit = [[0.0, 2.0]; 3];
    one_cell("", "", unit, "")
        .expect(0, &["region 0, `blood`", "`base`: area 4.000 mm², centre (0.00100, 0.00100, 0.00000)"]);
    one_cell("*System\n100., 0., 0., 100., 1., 0.\n", "", unit, "")
        .expect(0, &["`base`: area 4.000 mm², centre (0.09900, 0.00100,"]);
    one_cell("*System\n0,0,5, 0,1,5\n0,0,6\n", "", unit, "")
        .expect(0, &["`base`: area 4.000 mm², centre (0.00000, 0.00100, 0.00600)"]);
    one_cell("", ", system=C", [[1.0, 3.0], [0.0, 90.0], [0.0, 1.0]], "")
        .expect(0, &["`base`: area 4.000 mm², centre (0.00108, 0.00108,"]);
    let spare = "*End Part\n*Part, name=B\n*Node\n1, 9, 9, 9\n*Ngen\n*End Part\n*Assembly\n*Instance, name=A-1, part=A\n*End Instance\n";
    one_cell("*Part, name=A\n", "", unit, spare).expect(0, &["`base`"]);
    for keyword in ["*Nmap", "*Ncopy", "*Elgen", "*Model Change"] {
        one_cell("", "", unit, &keyword.to_uppercase()).expect(2, &[keyword]);
    }
}

#[test]
fn a_surface_says_its_frame_and_a_mirrored_inlet_is_recognised() {
    let (folder, mut bytes) = (Results::empty(), std::fs::read(root().join("cases/branches.stl")).unwrap());
    bytes[..27].copy_from_slice(b"3D Slicer output. SPACE=LPS");
    let new = |name: &str, more: &[&str]| {
        finish(
            tunica()
                .args(["new", "vessel"])
                .arg(folder.path(name))
                .args(["--from", &folder.write("a.stl", &bytes), "--unit", "mm"])
                .args(more),
        )
    };
    let said = new("a.ron", &[]).expect(0, &["in LPS"]).messages;
    let place = said.split("\"inlet\": ").nth(1).unwrap().split(['(', ')']).nth(1).unwrap();
    let [x, y, z] = [0, 1, 2].map(|k| 1e3 * place.split(", ").nth(k).unwrap().parse::<f64>().unwrap());
    new("b.ron", &["--inlet", &format!("{},{},{z}", -x, -y)]).expect(0, &["With x and y negated"]);
}

#[test]
fn a_plane_on_the_inlet_may_hold_an_array_and_a_ply_file_long_integers() {
    let folder = Results::empty();
    let plane = "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 4 float\n0 -6 -6 0 6 -6 0 6 6 0 -6 6\nPOLYGONS 1 5\n4 0 1 2 3\n\
                 POINT_DATA 4\nFIELD f 1\nu 1 4 float\n1 1 1 1\n";
    let (case, file) = (folder.write("case.ron", TUBE), folder.write("u.vtk", plane));
    let check = |unit: &str| {
        let array = format!("arrays.u=(file: {file:?}, unit: {unit:?})");
        finish(tunica().arg("check").args(case_arguments(&[&case, "mesh.length=0.1", &array])))
    };
    check("mm").expect(0, &[]);
    check("0.01 mm").expect(2, &["far from the mesh"]);
    let header = "ply\nformat binary_little_endian 1.0\nelement vertex 1\nproperty int64 id\nproperty uchar x\nproperty uchar y\nproperty uchar z\nend_header\n";
    assert_eq!(tunica::fuzzing::read("ply", &[header.as_bytes(), &[1; 11]].concat()), Ok(()));
}

#[test]
fn a_collapse_and_a_formula_in_place_of_a_constant_are_named() {
    for formula in ["2 max(t, 1)", "sin(t)", "1060 t"] {
        check_tube(&format!("fluid.density={formula:?}")).expect(2, &["is a formula"]);
    }
    let squeezed = r#"(
        mesh: Tube(length: 0.04, radius: 0.003, layers: [(name: "w", thickness: 3e-4)], cells: (around: 12, radial: 2, per_layer: 1, along: 10)),
        fluid: (density: 1060, rheology: Newtonian(viscosity: 0.0035)),
        solids: {"w": (density: 1100, material: NeoHookean(shear_modulus: "20 kPa", poisson: 0.49))},
        boundaries: {"inlet": Inflow(flow: Constant("1 mL/s"), ramp: 0.05), "outlet": Pressure(value: Constant(0)),
                     "wall_outer": Pressure(value: Constant("10 mmHg"), ramp: 0.3), "wall_*": Clamped},
        time: (step: 0.002, end: 0.4),
    )"#;
    Results::empty().run(&[&Results::empty().write("case.ron", squeezed)], &[]).expect(1, &["The vessel collapses"]);
}
