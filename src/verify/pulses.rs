//! Pressure pulses in an elastic tube.

use super::{Expected, Trace, Verifier, largest, shipped};
use crate::error::Result;
use crate::plot::{Curve, Plot};
use std::time::Instant;

const REFERENCE: &str = "monolithic axisymmetric solver";
pub const CARREAU: &str =
    r#"fluid.rheology=Carreau(eta_0: "56 mPa s", eta_inf: "3.45 mPa s", lambda: "3.313 s", n: 0.3568)"#;

/// Compares at each of the reference curve's times; `tolerance` is in % of its peak.
fn against_curve(
    verifier: &Verifier,
    name: &str,
    text: &str,
    assignments: &[&str],
    curve: &str,
    tolerance: f64,
) -> Result<()> {
    let mut simulation = verifier.start(text, assignments)?;
    let Trace { times, columns } = simulation.trace(["wall.dy", "axis.p"])?;
    let rows: Vec<Vec<f64>> = curve
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|cell| cell.trim().parse().unwrap_or(f64::NAN)).collect())
        .collect();
    for (computed, (column, quantity)) in columns.iter().zip([(1, "radial wall displacement"), (3, "axis pressure")]) {
        let error =
            largest(rows.iter().map(|row| computed[times.partition_point(|&time| time < row[0] - 1e-9)] - row[column]));
        let share = 100.0 * error / largest(rows.iter().map(|row| row[column]));
        verifier.check(&format!("{quantity}: largest error, % of peak"), share, Expected::AtMost(tolerance), REFERENCE);
    }
    verifier.check("coupling iterations a step", simulation.mean_iterations(), Expected::AtMost(5.0), "design goal");
    let curves = vec![
        Curve {
            name: "Tunica".into(),
            points: times.iter().zip(&columns[0]).map(|(time, radial)| [1e3 * time, 1e3 * radial]).collect(),
        },
        Curve { name: "reference".into(), points: rows.iter().map(|row| [1e3 * row[0], 1e3 * row[1]]).collect() },
    ];
    verifier.plot(
        name,
        &Plot {
            title: "Radial wall displacement at mid-length".into(),
            labels: ["time, ms".into(), "mm".into()],
            logarithmic: false,
            curves,
        },
    )
}

pub fn st_venant_kirchhoff(verifier: &Verifier) -> Result<()> {
    against_curve(verifier, "pulse-svk", shipped!("pulse_svk.ron"), &[], shipped!("pulse_svk.csv"), 7.0)
}

pub fn hgo(verifier: &Verifier) -> Result<()> {
    against_curve(
        verifier,
        "pulse-hgo",
        include_str!("../../cases/pressure_pulse.ron"),
        &[],
        shipped!("pulse_hgo.csv"),
        7.0,
    )
}

pub fn refined(verifier: &Verifier) -> Result<()> {
    let halved = [
        "mesh.cells=(around: 64, radial: 12, per_layer: 4, along: 96)",
        "mesh.first_cell=20 um",
        "time.step=0.0625 ms",
    ];
    against_curve(verifier, "pulse-refined", shipped!("pulse_svk.ron"), &halved, shipped!("pulse_svk.csv"), 2.5)
}

pub fn classic(verifier: &Verifier) -> Result<()> {
    let [radial] = verifier.start(shipped!("classic_pulse.ron"), &[])?.trace(["wall.dy"])?.columns;
    verifier.check(
        "peak radial displacement, mm",
        1e3 * largest(radial),
        Expected::Near(0.157, 0.03),
        "Tuković et al. 2018",
    );
    Ok(())
}

/// Each wall's two layers.
const WALLS: [(&str, [&str; 2]); 4] = [
    ("linear", [r#"Linear(young: "300 kPa", poisson: 0.3)"#; 2]),
    ("St Venant–Kirchhoff", [r#"StVenantKirchhoff(young: "300 kPa", poisson: 0.3)"#; 2]),
    (
        "neo-Hookean",
        [
            r#"NeoHookean(shear_modulus: "62.1 kPa", poisson: 0.499)"#,
            r#"NeoHookean(shear_modulus: "21.6 kPa", poisson: 0.499)"#,
        ],
    ),
    (
        "HGO",
        [
            r#"Hgo(shear_modulus: "62.1 kPa", poisson: 0.499, k1: "1.4 kPa", k2: 22.1, dispersion: 0.12, angle: "27.47 deg")"#,
            r#"Hgo(shear_modulus: "21.6 kPa", poisson: 0.499, k1: "1.4 kPa", k2: 22.1, dispersion: 0.25, angle: "52.88 deg")"#,
        ],
    ),
];

const AS_IN_PAPER: &str = "numerics=(accelerator: Aitken, compliance: false, integrator: Wbz(0), wall_acceleration: Newmark, damping: Separate)";

/// Prints one row of the table, and returns the peak radial displacement in mm.
fn square_run(verifier: &Verifier, name: &str, wall: usize, carreau: bool, settings: &[&str]) -> Result<f64> {
    let [media, adventitia] =
        [("media", 0), ("adventitia", 1)].map(|(layer, k)| format!("solids.{layer}.material={}", WALLS[wall].1[k]));
    let common = ["mesh.cells=(around: 16, radial: 4, per_layer: 1, along: 32)", &media, &adventitia, CARREAU];
    let mut simulation =
        verifier.start(shipped!("square_pulse.ron"), &[&common[..3 + usize::from(carreau)], settings].concat())?;
    let started = Instant::now();
    let [radial] = simulation.trace(["wall.dy"])?.columns;
    let (peak, seconds, fluid) =
        (1e3 * largest(radial), started.elapsed().as_secs_f64(), if carreau { "Carreau" } else { "Newtonian" });
    verifier.remark(&format!(
        "{:<20}{fluid:<10}{name:<22}{:>5.1} iterations a step {seconds:>6.1} s  peak {peak:.4} mm",
        WALLS[wall].0,
        simulation.mean_iterations()
    ));
    Ok(peak)
}

/// The paper's findings: strains are small and the rheology hardly matters, and all its schemes agree.
pub fn square(verifier: &Verifier) -> Result<()> {
    const PAPER: &str = "Schussnig, Pacheco and Fries";
    for (wall, (name, _)) in WALLS.iter().enumerate() {
        let [newtonian, carreau] = [false, true].map(|carreau| square_run(verifier, "default", wall, carreau, &[]));
        verifier.check(
            &format!("{name}: Carreau peak as the Newtonian, mm"),
            carreau?,
            Expected::Near(newtonian?, 0.02),
            PAPER,
        );
    }
    let interfaces =
        [("DN", "DirichletNeumann"), ("RN", "RobinNeumann(fluid: 100)"), ("RR", "RobinRobin(fluid: 100, solid: 1e-4)")];
    for (wall, carreau) in [(0, false), (3, true)] {
        for (name, settings) in [
            ("Aitken with compliance", "numerics.accelerator=Aitken"),
            ("IQN-ILS without it", "numerics.compliance=false"),
        ] {
            square_run(verifier, name, wall, carreau, &[settings])?;
        }
        let mut peaks = Vec::new();
        for (scheme, (short, interface)) in ["SemiImplicit", "GeometryExplicit", "Implicit"]
            .into_iter()
            .flat_map(|scheme| interfaces.map(|interface| (scheme, interface)))
        {
            let settings =
                [AS_IN_PAPER, &format!("numerics.scheme={scheme}"), &format!("numerics.interface={interface}")];
            peaks.push(square_run(verifier, &format!("{scheme} {short}"), wall, carreau, &settings)?);
        }
        let spread = 100.0 * largest(peaks.iter().map(|peak| peak / peaks[0] - 1.0));
        verifier.check(
            &format!("{}: spread of the nine schemes' peaks, %", WALLS[wall].0),
            spread,
            Expected::AtMost(2.0),
            PAPER,
        );
    }
    Ok(())
}
