//! The loads that a wall feels and carries.

use crate::harness::*;

const STEADY: &str = "tests/data/steady_start.ron";

#[test]
fn a_block_feels_the_force_that_the_fluid_loses() {
    let felt = |settings: &[&str], backend| {
        let results =
            Results::of(&[&["tests/data/block.ron", "time.end=1.5"], settings].concat(), &["--backend", backend]);
        // The springs' stiffness times their area.
        8.0 * results.last("base.dx") / results.last("block.fx")
    };
    backends().for_each(|backend| assert!((felt(&[], backend) - 1.0).abs() < 0.01, "{backend}"));
    assert!(felt(&["numerics.method=Split"], "cpu") < 0.9);
}

/// Lamé's thick tube in plane strain: `d = p a (1 + ν) ((1 − 2ν) a² + b²)/(E (b² − a²))`.
#[test]
fn a_linear_wall_is_as_stiff_at_arterial_pressure_as_at_none() {
    let case = [
        STEADY,
        "solids.wall.material=Linear(young: 4e5, poisson: 0.3)",
        "mesh.cells=(around: 32, radial: 2, per_layer: 2, along: 4)",
        "boundaries.wall_inlet=Symmetry",
        "boundaries.wall_outlet=Symmetry",
        "boundaries.inlet=Pressure(value: Formula(value: \"12000 + 1000*sin(pi*t/0.4)^2\"))",
        "boundaries.outlet=Pressure(value: Formula(value: \"12000 + 1000*sin(pi*t/0.4)^2\"))",
        r#"probes={"mid": (0.02, 0.004, 0), "opposite": (0.02, -0.004, 0)}"#,
        "start=Pressurised(12000)",
        "time=(step: 0.01, end: 0.2)",
    ];
    let (a, b) = (4e-3f64, 4.8e-3f64);
    let exact = 1000.0 * a * 1.3 * (0.4 * a * a + b * b) / (4e5 * (b * b - a * a));
    for backend in backends() {
        let results = Results::of(&case, &["--backend", backend]);
        let found = (results.last("mid.dy") - results.last("opposite.dy")) / 2.0;
        assert!((found / exact - 1.0).abs() < 0.02, "{backend}: {found} for {exact}");
    }
}

#[test]
fn a_support_that_carries_a_flat_wall_is_warned_of() {
    let supported = "boundaries.wall_outer=Support(stiffness: 1e7)";
    let round = Results::of(&[STEADY, supported], &["--steps", "1"]);
    assert!(round.number("/start/support_share") < 0.15 && round.number("/start/held_share") < 0.01);
    assert!(round.warnings().is_empty());
    let flat = r#"mesh=Swept(centreline: ("0.04*s", 0, 0), semi_axes: ("6 mm", "2.5 mm"), layers: [(name: "wall", thickness: "0.5 mm")], cells: (around: 16, radial: 2, along: 10))"#;
    let flat = Results::of(&[STEADY, supported, flat], &["--steps", "1"]);
    assert!(
        flat.number("/start/support_share") > 0.25 && flat.warnings()[0].contains("`Support`"),
        "{}",
        flat.summary()
    );
}

/// The pull closes the tube: the wall's axial force is the pressure times the opening, `p π a²`.
#[test]
fn a_pulled_end_carries_the_pressure_on_its_opening() {
    let mut case = tunica::Case::load(root().join(STEADY)).unwrap();
    let settings = [
        "mesh.cells=(around: 32, radial: 2, per_layer: 1, along: 20)",
        "boundaries.wall_outlet=Support(stiffness: 1e4, pull: true)",
        "boundaries.inlet=Pressure(value: Constant(8000))",
        "boundaries.outlet=Pressure(value: Constant(8000))",
        "start=Pressurised(8000)",
    ];
    settings.iter().for_each(|assignment| case.set(assignment).unwrap());
    for backend in backends() {
        let mut options = tunica::Options::default();
        options.backend = if backend == "gpu" { tunica::Backend::Gpu } else { tunica::Backend::Cpu };
        let wall = tunica::Simulation::new(&case, options).unwrap().solid().unwrap().unwrap();
        let axial: Vec<f64> = wall.cell_field("cauchy_stress").unwrap().iter().step_by(6).copied().collect();
        let (mean, exact) = (axial.iter().sum::<f64>() / axial.len() as f64, 8000.0 / (1.2 * 1.2 - 1.0));
        assert!((mean / exact - 1.0).abs() < 0.02, "{backend}: {mean} Pa for {exact}");
    }
    let outer = "boundaries.wall_outer=Support(stiffness: 1e6, pull: true)";
    Results::empty().run(&[STEADY, outer], &[]).expect(2, &["wall_outer.pull", "all round"]);
}

/// A formula that takes one value in each layer must give what two materials do.
#[test]
fn constants_and_supports_vary_by_formula_on_both_back_ends() {
    let material = |shear: &str, angle: &str| {
        format!("Hgo(shear_modulus: {shear}, poisson: 0.49, k1: 2e4, k2: 5, dispersion: 0.1, angle: {angle})")
    };
    let run = |materials: [String; 2], support: &str, backend: &str| {
        let [media, adventitia] =
            [0, 1].map(|k| format!("solids.{}.material={}", ["media", "adventitia"][k], materials[k]));
        let support = format!("boundaries.wall_outer=Support(stiffness: {support})");
        let outer = r#"define={"outer": "y^2 + z^2 > 0.00535^2"}"#;
        let case = [&SMALL_PULSE[..], &["time.step=1 ms", outer, &media, &adventitia, &support]].concat();
        Results::of(&case, &["--steps", "12", "--backend", backend])
    };
    let layered = || [material("2e5", "0.3"), material("5e4", "1.1")];
    let (expected, columns) = (run(layered(), "1e7", "cpu"), ["wall.dy", "axis.p"]);
    for backend in backends() {
        let mixed = [0; 2].map(|_| material(r#""2e5 - 1.5e5*outer""#, r#""0.3 + 0.8*outer""#));
        assert!(run(mixed, r#""1e7*outer""#, backend).distance(&expected, &columns) < 2e-3, "{backend}");
    }
    assert!(run(layered(), r#""1e7*(x < 0.01)""#, "cpu").distance(&expected, &columns) > 0.05);
}
