//! Orders of convergence against exact solutions.
//!
//! Orders are measured between the two finest levels, on the CPU in f64. A back end in f32 must then reproduce each
//! error that stands clear of its rounding, and the order too where those two levels do.

use super::errors::{self, FIELDS};
use super::{Expected, Verifier, label, largest, shipped, simulation_on};
use crate::app::plot::{Curve, Plot};
use crate::backend::{Backend, Device, Options, Precision};
use crate::base::error::Result;
use crate::base::figures::Figures;

const SOURCE: &str = "exact solution";
/// The cases ask for more than f32 has.
const SINGLE_TOLERANCE: &str = "numerics.tolerance=1e-4";

struct Study<'a> {
    name: &'a str,
    text: &'a str,
    settings: &'a [&'a str],
    /// The field that each level sets, its values, and the resolution that a value stands for.
    refined: &'a str,
    levels: &'a [f64],
    resolution: fn(f64) -> f64,
    unit: &'a str,
    /// Errors count from this time on.
    from: f64,
    /// For each of [`FIELDS`].
    orders: [Option<Expected>; 3],
    /// The least errors that f32 shows: about ten times where its own level off.
    clear_of_rounding: [f64; 3],
}

impl Study<'_> {
    fn errors(&self, device: &Device, level: f64) -> Result<[f64; 3]> {
        let refinement = format!("{}={level}", self.refined);
        let reachable: &[&str] =
            if device.description().precision == Precision::F32 { &[SINGLE_TOLERANCE] } else { &[] };
        errors::over_run(
            simulation_on(device, self.text, &[self.settings, reachable, &[&refinement]].concat())?,
            self.from,
        )
    }

    fn judged(&self) -> impl Iterator<Item = (usize, Expected)> {
        self.orders.iter().enumerate().filter_map(|(field, order)| Some((field, (*order)?)))
    }

    fn curves(&self, verifier: &Verifier, device: &Device, errors: &[[f64; 3]]) -> Vec<Curve> {
        let suffix = format!(", {}", label(device));
        let curve = |(field, _): (usize, Expected)| {
            let listed: String = errors.iter().map(|level| format!(" {:.2e}", level[field])).collect();
            verifier.remark(&format!("{}{suffix}: {} errors{listed}", self.name, FIELDS[field]));
            let points =
                self.levels.iter().zip(errors).map(|(&level, errors)| [(self.resolution)(level), errors[field]]);
            Curve { name: format!("{}{suffix}: {}", self.name, FIELDS[field]), points: points.collect() }
        };
        self.judged().map(curve).collect()
    }

    fn check_order(&self, verifier: &Verifier, device: &Device, errors: &[[f64; 3]], field: usize, expected: Expected) {
        let last = self.levels.len() - 1;
        let [coarse, fine] = [last - 1, last].map(|level| (self.resolution)(self.levels[level]));
        let order = (errors[last - 1][field] / errors[last][field]).log(coarse / fine);
        let quantity = format!("{}: order of the {}", self.name, FIELDS[field]);
        let source = format!("{SOURCE}, from {} to {} {}", Figures(coarse), Figures(fine), self.unit);
        verifier.check_from(device, &quantity, order, expected, &source);
    }

    fn run(&self, verifier: &Verifier) -> Result<Vec<Curve>> {
        let reference =
            Device::open(Options { backend: Backend::Cpu, precision: Precision::F64, ..verifier.request.options })?;
        let run = |device: &Device, count: usize| -> Result<Vec<_>> {
            self.levels[..count].iter().map(|&level| self.errors(device, level)).collect()
        };
        let errors = run(&reference, self.levels.len())?;
        let mut curves = self.curves(verifier, &reference, &errors);
        self.judged().for_each(|(field, expected)| self.check_order(verifier, &reference, &errors, field, expected));
        if verifier.device.description().precision == Precision::F64 {
            return Ok(curves);
        }
        let shown =
            |field: usize| errors.iter().take_while(|level| level[field] > self.clear_of_rounding[field]).count();
        let single = run(&verifier.device, self.judged().map(|(field, _)| shown(field)).max().unwrap_or(0))?;
        if !single.is_empty() {
            curves.extend(self.curves(verifier, &verifier.device, &single));
        }
        for (field, expected) in self.judged().filter(|&(field, _)| shown(field) > 0) {
            let ratios = single.iter().zip(&errors[..shown(field)]).map(|(own, other)| own[field] / other[field] - 1.0);
            let quantity = format!("{}: {} errors differ by, %", self.name, FIELDS[field]);
            let source = format!("f64, on the {} coarsest levels", shown(field));
            verifier.check(&quantity, 100.0 * largest(ratios), Expected::AtMost(5.0), &source);
            if shown(field) == self.levels.len() {
                self.check_order(verifier, &verifier.device, &single, field, expected);
            }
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
    const AS_IN_PAPER: &str = "numerics=(degree: 2, tolerance: 1e-7, integrator: Newmark, wall_acceleration: Newmark, \
        damping: Separate, conserve_mass: false, limit_extrapolation: false, wall_load: Gradient)";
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
        unit: "s",
        from: 0.0,
        orders: [SECOND; 3],
        clear_of_rounding: [5e-4, 2e-5, 3e-5],
    };
    let schemes: [(&str, &[&str]); 4] = [
        ("semi-implicit DN", &[]),
        ("implicit DN", &[IMPLICIT]),
        ("semi-implicit RR", &[ROBIN]),
        ("implicit RR", &[IMPLICIT, ROBIN]),
    ];
    for (name, settings) in schemes {
        Study { name, settings: &[&[AS_IN_PAPER], settings].concat(), ..study }.run(verifier)?;
    }
    let (first, second) = ([None, Some(Expected::Between(0.8, 1.3)), None], [None, SECOND, None]);
    let mut curves = Study { name: "paper, ρ∞ = 0", settings: &[AS_IN_PAPER, ANNIHILATING], orders: first, ..study }
        .run(verifier)?;
    // Exact initial values differ from the integrator's own by O(Δt²). The backward difference of the wall's velocity
    // turns that jump into a first-order blip of pressure, which is gone after a few steps.
    Study { name: "default, with the start", orders: first, ..study }.run(verifier)?;
    curves.extend(Study { name: "default", from: 0.25, ..study }.run(verifier)?);
    let levels = &[0.0125, 0.00625, 0.003125, 0.0015625];
    curves.extend(
        Study { name: "default, ρ∞ = 0", settings: &[ANNIHILATING], levels, from: 0.25, orders: second, ..study }
            .run(verifier)?,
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
        unit: "m",
        from: 0.0,
        orders: [SECOND, Some(Expected::AtLeast(1.0)), None],
        clear_of_rounding: [1e-5, 5e-4, 0.0],
    };
    let orders = [SECOND, Some(Expected::AtLeast(1.4)), None];
    let quadratic = Study {
        name: "Q2/Q1",
        settings: &["numerics.degree=2"],
        levels: &[2.0, 4.0, 8.0, 16.0][..count],
        orders,
        ..linear
    };
    let curves = [linear.run(verifier)?, quadratic.run(verifier)?];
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
        unit: "m",
        from: 0.1,
        orders: [SECOND, None, None],
        clear_of_rounding: [1e-5, 0.0, 0.0],
    };
    plot(verifier, "ethier-steinman", "Ethier–Steinman flow", "cell size, m", study.run(verifier)?)
}
