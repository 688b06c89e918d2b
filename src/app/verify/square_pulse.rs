//! The paper's square pulse: its four walls and two fluids, and its schemes beside our default.

use super::pulses::CARREAU;
use super::{Expected, Verifier, largest, shipped};
use crate::base::error::Result;
use std::time::Instant;

const PAPER: &str = "Schussnig, Pacheco and Fries";
const AS_IN_PAPER: &str = "numerics=(accelerator: Aitken, compliance: false, integrator: Wbz(0), wall_acceleration: Newmark, \
    damping: Separate, conserve_mass: false, limit_extrapolation: false, wall_load: Gradient)";

#[derive(Clone, Copy)]
struct Wall {
    name: &'static str,
    /// The media's material and the adventitia's.
    layers: [&'static str; 2],
}

const LINEAR: Wall = Wall { name: "linear", layers: [r#"Linear(young: "300 kPa", poisson: 0.3)"#; 2] };
const KIRCHHOFF: Wall =
    Wall { name: "St Venant–Kirchhoff", layers: [r#"StVenantKirchhoff(young: "300 kPa", poisson: 0.3)"#; 2] };
const NEO_HOOKEAN: Wall = Wall {
    name: "neo-Hookean",
    layers: [
        r#"NeoHookean(shear_modulus: "62.1 kPa", poisson: 0.499)"#,
        r#"NeoHookean(shear_modulus: "21.6 kPa", poisson: 0.499)"#,
    ],
};
const HGO: Wall = Wall {
    name: "HGO",
    layers: [
        r#"Hgo(shear_modulus: "62.1 kPa", poisson: 0.499, k1: "1.4 kPa", k2: 22.1, dispersion: 0.12, angle: "27.47 deg")"#,
        r#"Hgo(shear_modulus: "21.6 kPa", poisson: 0.499, k1: "1.4 kPa", k2: 22.1, dispersion: 0.25, angle: "52.88 deg")"#,
    ],
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Blood {
    Newtonian,
    Carreau,
}

/// Prints one row of the table, and returns the peak radial displacement in mm.
fn run(verifier: &Verifier, wall: Wall, blood: Blood, scheme: &str, settings: &[&str]) -> Result<f64> {
    let media = format!("solids.media.material={}", wall.layers[0]);
    let adventitia = format!("solids.adventitia.material={}", wall.layers[1]);
    let mut all = vec!["mesh.cells=(around: 16, radial: 4, per_layer: 1, along: 32)", &media, &adventitia];
    all.extend((blood == Blood::Carreau).then_some(CARREAU));
    all.extend(settings);
    let mut simulation = verifier.start(shipped!("square_pulse.ron"), &all)?;
    let started = Instant::now();
    let [radial] = simulation.trace(["wall.dy"])?.columns;
    let (peak, seconds, blood) = (1e3 * largest(radial), started.elapsed().as_secs_f64(), format!("{blood:?}"));
    verifier.remark(&format!(
        "{:<20}{blood:<10}{scheme:<22}{:>5.1} iterations a step {seconds:>6.1} s  peak {peak:.4} mm",
        wall.name,
        simulation.mean_iterations()
    ));
    Ok(peak)
}

/// As in the paper, the open ends have no backflow traction here. The semi-implicit scheme would extrapolate it.
fn compare_schemes(verifier: &Verifier, wall: Wall, blood: Blood) -> Result<()> {
    let open_ends = ["boundaries.inlet.backflow=0", "boundaries.outlet.backflow=0"];
    let row = |scheme: &str, settings: &[&str]| run(verifier, wall, blood, scheme, &[&open_ends, settings].concat());
    verifier.remark("without the backflow traction, as in the paper:");
    row("default", &[])?;
    row("Aitken with compliance", &["numerics.accelerator=Aitken"])?;
    row("IQN-ILS without it", &["numerics.compliance=false"])?;
    let interfaces =
        [("DN", "DirichletNeumann"), ("RN", "RobinNeumann(fluid: 100)"), ("RR", "RobinRobin(fluid: 100, solid: 1e-4)")];
    let mut peaks = Vec::new();
    for scheme in ["SemiImplicit", "GeometryExplicit", "Implicit"] {
        for (short, interface) in interfaces {
            let settings =
                [AS_IN_PAPER, &format!("numerics.scheme={scheme}"), &format!("numerics.interface={interface}")];
            peaks.push(row(&format!("{scheme} {short}"), &settings)?);
        }
    }
    let spread = 100.0 * largest(peaks.iter().map(|peak| peak / peaks[0] - 1.0));
    verifier.check(
        &format!("{}: spread of the nine schemes' peaks, %", wall.name),
        spread,
        Expected::AtMost(2.0),
        PAPER,
    );
    Ok(())
}

/// The paper's findings: the rheology hardly matters, and all its schemes agree.
pub fn square_pulse(verifier: &Verifier) -> Result<()> {
    for wall in [LINEAR, KIRCHHOFF, NEO_HOOKEAN, HGO] {
        let newtonian = run(verifier, wall, Blood::Newtonian, "default", &[])?;
        let carreau = run(verifier, wall, Blood::Carreau, "default", &[])?;
        let quantity = format!("{}: Carreau peak as the Newtonian, mm", wall.name);
        verifier.check(&quantity, carreau, Expected::Near(newtonian, 0.02), PAPER);
    }
    compare_schemes(verifier, LINEAR, Blood::Newtonian)?;
    compare_schemes(verifier, HGO, Blood::Carreau)
}
