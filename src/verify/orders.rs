//! Orders of convergence against exact solutions.
//!
//! Orders are measured on the CPU in f64. The hardware under test must then reproduce the errors of the coarsest
//! level, where rounding plays no part.

use super::errors::{self, FIELDS};
use super::{Expected, Verifier, shipped, simulation_on};
use crate::backend::{Backend, Device, Options, Precision};
use crate::error::Result;
use crate::plot::{Curve, Plot};

const SOURCE: &str = "exact solution";

struct Study<'a> {
    name: &'a str,
    text: &'a str,
    settings: &'a [&'a str],
    /// The field that each level sets, its values, and the resolution that a value stands for.
    refined: &'a str,
    levels: &'a [f64],
    resolution: fn(f64) -> f64,
    /// Errors count from this time on.
    from: f64,
    /// For each of [`FIELDS`].
    orders: [Option<Expected>; 3],
}

impl Study<'_> {
    fn errors(&self, device: &Device, level: f64) -> Result<[f64; 3]> {
        let refinement = format!("{}={level}", self.refined);
        errors::over_run(simulation_on(device, self.text, &[self.settings, &[&refinement]].concat())?, self.from)
    }

    fn judged(&self) -> impl Iterator<Item = (usize, Expected)> {
        self.orders.iter().enumerate().filter_map(|(field, order)| Some((field, (*order)?)))
    }

    fn curves(&self, verifier: &Verifier, errors: &[[f64; 3]], suffix: &str) -> Vec<Curve> {
        let curve = |(field, _): (usize, Expected)| {
            let listed: String = errors.iter().map(|level| format!(" {:.2e}", level[field])).collect();
            verifier.remark(&format!("{}{suffix}: {} errors{listed}", self.name, FIELDS[field]));
            let points =
                self.levels.iter().zip(errors).map(|(&level, errors)| [(self.resolution)(level), errors[field]]);
            Curve { name: format!("{}{suffix}: {}", self.name, FIELDS[field]), points: points.collect() }
        };
        self.judged().map(curve).collect()
    }

    /// `on_hardware` also runs the chosen back end: on the coarsest level, or with `--full` on all.
    fn run(&self, verifier: &Verifier, on_hardware: bool) -> Result<Vec<Curve>> {
        let reference =
            Device::open(Options { backend: Backend::Cpu, precision: Precision::F64, ..verifier.request.options })?;
        let errors = self.levels.iter().map(|&level| self.errors(&reference, level)).collect::<Result<Vec<_>>>()?;
        let (mut curves, last) = (self.curves(verifier, &errors, ""), errors.len() - 1);
        let refinement = (self.resolution)(self.levels[last - 1]) / (self.resolution)(self.levels[last]);
        for (field, expected) in self.judged() {
            let order = (errors[last - 1][field] / errors[last][field]).log(refinement);
            verifier.check(&format!("{}: order of the {}", self.name, FIELDS[field]), order, expected, SOURCE);
        }
        if on_hardware && verifier.device.description().precision == Precision::F32 {
            let levels = &self.levels[..if verifier.request.full { self.levels.len() } else { 1 }];
            let single =
                levels.iter().map(|&level| self.errors(&verifier.device, level)).collect::<Result<Vec<_>>>()?;
            curves.extend(self.curves(verifier, &single, ", f32"));
            verifier.check(
                &format!("{}: coarsest velocity error in f32", self.name),
                single[0][0],
                Expected::Near(errors[0][0], 0.05),
                "the same in f64",
            );
        }
        Ok(curves)
    }
}

fn plot(verifier: &Verifier, name: &str, title: &str, resolution: &str, curves: Vec<Curve>) -> Result<()> {
    verifier.plot(
        name,
        &Plot {
            title: title.into(),
            labels: [resolution.into(), "relative L² error".into()],
            logarithmic: true,
            curves,
        },
    )
}

const SECOND: Option<Expected> = Some(Expected::AtLeast(1.9));

pub fn rectangular_piston(verifier: &Verifier) -> Result<()> {
    const AS_IN_PAPER: &str =
        "numerics=(degree: 2, tolerance: 1e-7, integrator: Newmark, wall_acceleration: Newmark, damping: Separate)";
    const ROBIN: &str = "numerics.interface=RobinRobin(fluid: 1, solid: 0.01)";
    const IMPLICIT: &str = "numerics.scheme=Implicit";
    const ANNIHILATING: &str = "numerics.integrator=Wbz(0)";
    let levels = &[0.05, 0.025, 0.0125, 0.00625, 0.003125];
    let text = shipped!("rectangular_piston.ron");
    let study = Study {
        name: "",
        text,
        settings: &[],
        refined: "time.step",
        levels,
        resolution: |step| step,
        from: 0.0,
        orders: [SECOND; 3],
    };
    let schemes: [(&str, &[&str]); 4] = [
        ("semi-implicit DN", &[]),
        ("implicit DN", &[IMPLICIT]),
        ("semi-implicit RR", &[ROBIN]),
        ("implicit RR", &[IMPLICIT, ROBIN]),
    ];
    for (name, settings) in schemes {
        Study { name, settings: &[&[AS_IN_PAPER], settings].concat(), ..study }.run(verifier, false)?;
    }
    let (first, second) = ([None, Some(Expected::Between(0.8, 1.3)), None], [None, SECOND, None]);
    let mut curves = Study { name: "paper, ρ∞ = 0", settings: &[AS_IN_PAPER, ANNIHILATING], orders: first, ..study }
        .run(verifier, false)?;
    // Exact initial values differ from the integrator's own by O(Δt²). The backward difference of the wall's velocity
    // turns that jump into a first-order blip of pressure, which is gone after a few steps.
    Study { name: "default, with the start", orders: first, ..study }.run(verifier, false)?;
    curves.extend(Study { name: "default", from: 0.25, ..study }.run(verifier, true)?);
    let levels = &[0.0125, 0.00625, 0.003125, 0.0015625];
    curves.extend(
        Study { name: "default, ρ∞ = 0", settings: &[ANNIHILATING], levels, from: 0.25, orders: second, ..study }
            .run(verifier, false)?,
    );
    plot(verifier, "rectangular-piston", "Rectangular piston", "time step, s", curves)
}

pub fn circular_piston(verifier: &Verifier) -> Result<()> {
    let count = 3 + usize::from(verifier.request.full);
    let linear = Study {
        name: "Q1/Q1",
        text: shipped!("circular_piston.ron"),
        settings: &[],
        refined: "mesh.subdivide",
        levels: &[4.0, 8.0, 16.0, 32.0][..count],
        resolution: |cells| 0.5 / cells,
        from: 0.0,
        orders: [SECOND, Some(Expected::AtLeast(1.0)), None],
    };
    let orders = [SECOND, Some(Expected::AtLeast(1.4)), None];
    let quadratic = Study {
        name: "Q2/Q1",
        settings: &["numerics.degree=2"],
        levels: &[2.0, 4.0, 8.0, 16.0][..count],
        orders,
        ..linear
    };
    let curves = [linear.run(verifier, true)?, quadratic.run(verifier, true)?];
    plot(verifier, "circular-piston", "Circular piston", "cell size, m", curves.into_iter().flatten().collect())
}

pub fn ethier_steinman(verifier: &Verifier) -> Result<()> {
    let study = Study {
        name: "Q1/Q1",
        text: shipped!("ethier_steinman.ron"),
        settings: &[],
        refined: "mesh.subdivide",
        levels: &[2.0, 4.0, 8.0, 16.0][..3 + usize::from(verifier.request.full)],
        resolution: |pairs| 1.0 / pairs,
        from: 0.1,
        orders: [SECOND, None, None],
    };
    plot(verifier, "ethier-steinman", "Ethier–Steinman flow", "cell size, m", study.run(verifier, true)?)
}
