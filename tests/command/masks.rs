//! From a segmentation to a running case, with its thrombus or its flap.

use crate::harness::*;
use std::f64::consts::PI;

type Place = [f64; 3];

const STRAIGHT: [Place; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
/// Mirrored, too. No plane of voxels holds the x axis, which would make a pipe as thick as a whole number of them.
const OBLIQUE: [Place; 3] = [[0.6, 0.8, 0.0], [0.48, -0.36, -0.8], [-0.64, 0.48, -0.6]];

/// A MetaImage that is centred on the origin, with the label of each place in mm.
fn mask(folder: &Results, size: [usize; 3], edges: Place, axes: [Place; 3], label: impl Fn(Place) -> u8) -> String {
    let place = |index: [usize; 3]| {
        [0, 1, 2].map(|k| {
            (0..3).map(|axis| axes[axis][k] * edges[axis] * (index[axis] as f64 - (size[axis] - 1) as f64 / 2.0)).sum()
        })
    };
    let listed = |numbers: &[f64]| numbers.iter().map(|number| format!(" {number}")).collect::<String>();
    let header = format!(
        "NDims = 3\nDimSize ={}\nElementSpacing ={}\nOffset ={}\nTransformMatrix ={}\nElementType = MET_UCHAR\nElementDataFile = LOCAL\n",
        listed(&size.map(|count| count as f64)),
        listed(&edges),
        listed(&place([0; 3])),
        listed(axes.as_flattened())
    );
    let voxels = (0..size.iter().product())
        .map(|n: usize| label(place([n % size[0], n / size[0] % size[1], n / (size[0] * size[1])])));
    folder.write("mask.mha", header.bytes().chain(voxels).collect::<Vec<u8>>())
}

fn new_vessel(folder: &Results, from: &str, options: &[&str]) -> (String, Finished) {
    let case = folder.path("case.ron").display().to_string();
    let finished = finish(tunica().args(["new", "vessel", &case, "--from", from]).args(options));
    (case, finished)
}

#[test]
fn a_pipe_six_voxels_wide_has_its_ends_and_poiseuilles_drop() {
    let folder = Results::empty();
    let label = |[x, y, z]: Place| {
        let is_speck = (x.hypot(y - 6.0).hypot(z)) < 0.6;
        if (x.abs() - 12.0).max(0.0).hypot(y).hypot(z) < 2.0 || is_speck { 3 } else { 7 * u8::from(z > 8.0) }
    };
    let path = mask(&folder, [44, 44, 34], [0.6, 0.6, 0.82], OBLIQUE, label);
    let (case, finished) = new_vessel(&folder, &path, &["--label", "3", "--inlet", "-12,0,0"]);
    finished.expect(0, &["the labels 3, 7", "dropped loose pieces: 1", "opened 2 closed tips", "\"outlet_1\": radius"]);
    let results = Results::of(
        &[
            &case,
            "mesh.layers=[]",
            "mesh.across=8",
            "solids={}",
            r#"boundaries={"inlet": Inflow(flow: Constant(2e-7)), "outlet_1": Pressure(value: Constant(0), normal_flow: true), "wall": NoSlip}"#,
            r#"sections={"a": (at: (-0.008, 0, 0), normal: (1, 0, 0)), "b": (at: (0.008, 0, 0), normal: (1, 0, 0))}"#,
            "time=(step: 0.05, end: 1.5)",
        ],
        &[],
    );
    let (drop, exact) =
        (results.last("a.pressure") - results.last("b.pressure"), 8.0 * 0.0035 * 2e-7 * 0.016 / (PI * 16e-12));
    assert!((drop / exact - 1.0).abs() < 0.1 && results.last("a.flow") > 0.0, "{drop} for {exact}");
}

#[test]
fn two_inlets_and_an_end_at_the_border_run_as_they_stand_and_are_shown_by_name() {
    let folder = Results::empty();
    let label = |[x, y, z]: Place| u8::from((y.abs() + 0.6 * x.min(0.0)).hypot(z) < if x < 0.0 { 1.8 } else { 2.0 });
    let path = mask(&folder, [44, 44, 14], [0.5; 3], STRAIGHT, label);
    let (case, finished) = new_vessel(&folder, &path, &["--inlet", "-11,6.5,0", "--inlet", "-11,-6.5,0"]);
    finished.expect(0, &["\"inlet_2\": radius", "the first 2 are taken for inlets"]);
    let case = [&case, "mesh.across=4.5", "mesh.boundary_layers=1", "mesh.per_layer=1"];
    let results = Results::of(&case, &["--steps", "2"]);
    assert!(
        results.last("inlet.flow") < 0.0 && results.last("inlet_2.flow") < 0.0 && results.last("outlet_1.flow") > 0.0
    );
    for command in ["check", "mesh"] {
        let pages = Results::empty();
        finish(tunica().arg(command).args(case_arguments(&case)).arg("--out").arg(pages.path("")))
            .expect(0, &["mesh.html"]);
        assert!(pages.text("mesh.html").contains("<td>inlet_2</td><td>inlet</td>"));
    }
}

#[test]
fn mistakes_with_a_mask_are_named() {
    let folder = Results::empty();
    let path = mask(&folder, [30, 14, 14], [0.5; 3], STRAIGHT, |[_, y, z]| {
        u8::from(y.hypot(z) < 2.5) * (1 + u8::from(y > 0.0))
    });
    new_vessel(&folder, &path, &["--label", "4"]).1.expect(2, &["no voxel has the label 4; the labels are 1, 2"]);
    new_vessel(&folder, &path, &["--inlet", "1,2"]).1.expect(2, &["give 3 numbers"]);
    new_vessel(&folder, &path, &["--inlet", "7,0,0", "--inlet", "-7,0,0"]).1.expect(2, &["every end is an inlet"]);
    new_vessel(&folder, "cases/branches.stl", &["--unit", "mm", "--label", "1"]).1.expect(2, &["this is a surface"]);
    new_vessel(&folder, &folder.write("cut.mha", &std::fs::read(&path).unwrap()[..900]), &[])
        .1
        .expect(2, &["cut short"]);
    new_vessel(&folder, &path, &[]).1.expect(0, &["lie side by side"]);
}

/// In plane strain each layer moves by `A r + B/r`, with `σ_r = 2 (λ + μ) A − 2 μ B/r²`.
fn two_layer_bore(pressure: f64, radii: [f64; 3], layers: [[f64; 2]; 2]) -> f64 {
    // The stress for a unit displacement, carried from the free outside inward.
    let mut ratio = 0.0;
    for (layer, [young, poisson]) in layers.into_iter().enumerate().rev() {
        let (shear, [inner, outer]) = (young / (1.0 + poisson), [radii[layer], radii[layer + 1]]);
        let bulk = shear / (1.0 - 2.0 * poisson);
        let second = (bulk - ratio * outer) / (shear / outer.powi(2) + ratio / outer);
        ratio = (bulk - shear * second / inner.powi(2)) / (inner + second / inner);
    }
    -pressure / ratio
}

#[test]
fn a_tube_lined_with_thrombus_widens_as_two_layers_do() {
    let folder = Results::empty();
    let label =
        |[_, y, z]: Place| [5.0, 8.0].iter().position(|&radius| y.hypot(z) < radius).map_or(0, |layer| 1 + layer as u8);
    let path = mask(&folder, [30, 56, 56], [0.33; 3], STRAIGHT, label);
    let (case, finished) = new_vessel(&folder, &path, &["--thrombus", "2"]);
    finished.expect(0, &[]);
    let level = r#"Pressure(value: Formula(value: "10000 + 500*sin(pi*t/0.4)^2"))"#;
    let boundaries = format!(
        r#"boundaries={{"inlet": {level}, "outlet_1": {level}, "wall_outer": Support(stiffness: 1e4), "wall_*": Symmetry}}"#
    );
    let results = Results::of(
        &[
            &case,
            "mesh.across=7",
            "mesh.boundary_layers=1",
            "mesh.per_layer=3",
            r#"mesh.layers.1=(name: "artery", thickness: "1 mm")"#,
            "solids.thrombus.material=Linear(young: 1e5, poisson: 0.45)",
            "solids.artery.material=Linear(young: 1e6, poisson: 0.45)",
            &boundaries,
            "start=Pressurised(10000)",
            "time=(step: 0.02, end: 0.2)",
        ],
        &[],
    );
    let (growth, length) = (results.column_of("steps.csv", "volume_change").pop().unwrap(), 29.0 * 0.33e-3);
    let (found, exact) =
        (growth / (2.0 * PI * 5e-3 * length), two_layer_bore(500.0, [5e-3, 8e-3, 9e-3], [[1e5, 0.45], [1e6, 0.45]]));
    assert!((found / exact - 1.0).abs() < 0.03, "{found} for {exact}");
}

#[test]
fn thrombus_that_tapers_to_nothing_is_prestressed() {
    let folder = Results::empty();
    let label =
        |[x, y, z]: Place| if y.hypot(z) < 4.0 { 1 } else { 2 * u8::from((0.7 * x).hypot(y - 1.5).hypot(z) < 6.5) };
    let (case, finished) =
        new_vessel(&folder, &mask(&folder, [60, 36, 32], [0.5; 3], STRAIGHT, label), &["--thrombus", "2"]);
    finished.expect(0, &[]);
    let results =
        Results::of(&[&case, "mesh.across=5", "mesh.boundary_layers=1", "mesh.per_layer=1"], &["--steps", "3"]);
    assert!(
        results.number("/start/held_share") < 0.05 && results.number("/wall_stress/percentile_99") > 3e4,
        "{}",
        results.summary()
    );
}

/// The inflating trunk drags the twig along, and stretches its foot into an oval.
#[test]
fn a_thin_twig_on_a_wide_trunk_starts_stable() {
    let folder = Results::empty();
    let label = |[x, y, z]: Place| u8::from((y + 1.5).hypot(z) < 2.0 || (y > 0.0 && x.hypot(z) < 0.2));
    let path = mask(&folder, [110, 100, 60], [0.08; 3], STRAIGHT, label);
    let (case, finished) = new_vessel(&folder, &path, &["--inlet", "-4,-1.5,0"]);
    finished.expect(0, &["\"outlet_2\": radius"]);
    let results = Results::of(&[&case, "mesh.across=4.2", "mesh.boundary_layers=1"], &["--steps", "20"]);
    let [support, held] = ["support", "held"].map(|name| results.number(&format!("/start/{name}_share")));
    assert!(support < 0.15 && held < 0.02 && results.number("/time") > 0.02, "{}", results.summary());
}

/// By their areas, half of the flow would have to pass the small tear.
#[test]
fn the_two_lumens_of_a_dissection_end_at_one_pressure() {
    let folder = Results::empty();
    let label = |[x, y, z]: Place| u8::from(y.hypot(z) < 10.0) * (1 + u8::from(y > 0.0 && x > -8.0));
    let path = mask(&folder, [60, 36, 36], [0.7; 3], STRAIGHT, label);
    let flap = ["--false-lumen", "2", "--flap", "1 mm", "--tear", "0,0,0,2.5", "--inlet", "-20,0,0"];
    let (case, finished) = new_vessel(&folder, &path, &flap);
    finished.expect(0, &[]);
    finish(tunica().args(["estimate", &case, "--set", "mesh.across=8", "--out"]).arg(folder.path(""))).expect(0, &[]);
    let mean = |column: &str| folder.column_of("probes.csv", column).iter().sum::<f64>();
    let [pressures, flows] =
        ["pressure", "flow"].map(|name| mean(&format!("outlet_1_false.{name}")) / mean(&format!("outlet_1.{name}")));
    assert!((pressures - 1.0).abs() < 0.02 && flows > 0.0 && flows < 0.5, "{pressures}, {flows}");
}

/// A clamped strip of width L bends by `p L⁴/(384 D)`, and shears by `p L²/(8 κ G t)`.
#[test]
fn a_flap_between_two_pressures_bends_as_a_plate() {
    let folder = Results::empty();
    let label = |[_, y, z]: Place| u8::from(y.hypot(z) < 10.0) * (1 + u8::from(y > 0.0));
    let path = mask(&folder, [60, 36, 36], [0.7; 3], STRAIGHT, label);
    let (case, finished) = new_vessel(&folder, &path, &["--false-lumen", "2", "--flap", "1 mm"]);
    finished.expect(0, &[]);
    let (load, none) = (r#"Pressure(value: Constant(10), ramp: 0.8)"#, "Pressure(value: Constant(0))");
    let boundaries =
        format!(r#"boundaries={{"wall_outer": Clamped, "wall_*": Clamped, "*_false": {none}, "*": {load}}}"#);
    let results = Results::of(
        &[
            &case,
            "mesh.across=8",
            "mesh.boundary_layers=1",
            "numerics.degree=2",
            "solids.flap.material=Linear(young: 1e6, poisson: 0.3)",
            "solids.artery.material=Linear(young: 1e8, poisson: 0.3)",
            &boundaries,
            r#"probes={"middle": (0, 0, 0)}"#,
            "start=Rest",
            "time=(step: 0.1, end: 1.2)",
        ],
        &[],
    );
    let rigidity = 1e6 * 1e-9 / (12.0 * (1.0 - 0.09));
    let exact =
        10.0 * 0.02f64.powi(4) / (384.0 * rigidity) + 10.0 * 0.02f64.powi(2) / (8.0 * 5.0 / 6.0 * 1e6 / 2.6 * 1e-3);
    assert!((results.last("middle.dy") / exact - 1.0).abs() < 0.1, "{} for {exact}", results.last("middle.dy"));
}

#[test]
fn a_false_lumen_needs_a_tear_and_then_runs_on_both_back_ends() {
    let folder = Results::empty();
    let label = |[x, y, z]: Place| u8::from(y.hypot(z) < 7.0) * (1 + u8::from(y > 0.06 * x * x - 1.0));
    let path = mask(&folder, [48, 26, 26], [0.7; 3], STRAIGHT, label);
    let (case, finished) = new_vessel(&folder, &path, &["--false-lumen", "2", "--flap", "1.2mm", "--tear", "0,-1,0,3"]);
    finished.expect(0, &[]);
    let case =
        [&case, "mesh.across=7", "mesh.boundary_layers=1", "mesh.per_layer=1", r#"probes={"behind": (0, 0.004, 0)}"#];
    Results::empty().run(&[&case[..], &["mesh.flap.tears=[]"]].concat(), &[]).expect(2, &["no end and no tear"]);
    let runs: Vec<Results> =
        backends().map(|backend| Results::of(&case, &["--steps", "2", "--backend", backend])).collect();
    assert!((runs[0].last("behind.p") / runs[0].last("outlet_1.pressure") - 1.0).abs() < 0.05);
    assert!(runs[runs.len() - 1].distance(&runs[0], &["behind.p", "outlet_1.flow"]) < 5e-3);
}
