//! The text of OpenFOAM's settings.

use crate::mesh::Point;
use crate::physics::fluid::rheology::Rheology;

#[derive(Clone, Copy, PartialEq)]
pub enum Solver {
    /// `pimpleFoam`, with so many outer iterations and pressure correctors in each. Undamped, the faces' fluxes keep all of their
    /// past. That frees the answer from the step, but is less stable.
    Transient { outer: usize, correctors: usize, is_damped: bool, step: f64, steps: usize },
    /// `simpleFoam` with SIMPLEC, from a potential flow.
    Steady { relaxation: f64, iterations: usize },
}

impl std::fmt::Display for Solver {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Transient { outer, correctors, steps, is_damped, .. } => {
                let fluxes = if *is_damped { ", damped" } else { "" };
                write!(formatter, "pimpleFoam, {steps} steps of {outer} × {correctors} correctors{fluxes}")
            }
            Self::Steady { relaxation, iterations } => {
                write!(formatter, "simpleFoam, {iterations} iterations relaxed by {relaxation}")
            }
        }
    }
}

pub fn vector(point: &Point) -> String {
    format!("({:e} {:e} {:e})", point.x, point.y, point.z)
}

pub fn list(entries: impl Iterator<Item = String>) -> String {
    format!("(\n{}\n)", entries.collect::<Vec<_>>().join("\n"))
}

/// Records the pressure at some points in each step.
pub fn probes(points: &[Point]) -> String {
    format!(
        "pressures {{ type probes; libs (sampling); fields (p); interpolationScheme cell; probeLocations {}; }}",
        list(points.iter().map(vector))
    )
}

/// Writes the mean of the wall shear's size at the end.
pub const MEAN_SHEAR: &str = "
shear { type wallShearStress; libs (fieldFunctionObjects); patches (wall); writeControl none; log false; }
size { type mag; libs (fieldFunctionObjects); field wallShearStress; result size; writeControl none; log false; }
mean { type fieldAverage; libs (fieldFunctionObjects); writeControl none; log false;
    fields (size { mean on; prime2Mean off; base time; }); }
wall { type surfaces; libs (sampling); writeControl onEnd; surfaceFormat raw; fields (sizeMean);
    surfaces (wall { type patch; patches (wall); interpolate false; }); }";

impl Solver {
    pub fn command(self) -> &'static str {
        match self {
            Self::Transient { .. } => "$MPI pimpleFoam -parallel",
            Self::Steady { .. } => "$MPI potentialFoam -parallel && $MPI simpleFoam -parallel",
        }
    }

    pub fn control(self, functions: &str) -> String {
        let (step, steps) = match self {
            Self::Transient { step, steps, .. } => (step, steps),
            Self::Steady { iterations, .. } => (1.0, iterations),
        };
        format!(
            "application none; startFrom startTime; startTime 0; stopAt endTime; endTime {:e}; deltaT {step:e};\n\
             writeControl timeStep; writeInterval 100000000; writeFormat binary; writePrecision 9;\n\
             functions {{ {functions} }}",
            step * steps as f64
        )
    }

    /// All of second order.
    pub fn schemes(self) -> String {
        let [in_time, bounded] = match self {
            Self::Steady { .. } => ["steadyState", "bounded"],
            Self::Transient { is_damped, .. } => [if is_damped { "backward" } else { "backward 1" }, ""],
        };
        format!(
            "ddtSchemes {{ default {in_time}; }}\n\
             gradSchemes {{ default Gauss linear; limited cellLimited Gauss linear 1; }}\n\
             divSchemes {{ default Gauss linear; div(phi,U) {bounded} Gauss linearUpwind limited; }}\n\
             laplacianSchemes {{ default Gauss linear limited 0.5; }}\n\
             interpolationSchemes {{ default linear; }}\n\
             snGradSchemes {{ default limited 0.5; }}"
        )
    }

    /// The solves are as rough as Tunica's.
    pub fn solution(self) -> String {
        let algorithm = match self {
            Self::Transient { outer, correctors, .. } => format!(
                "PIMPLE {{ nOuterCorrectors {outer}; nCorrectors {correctors}; consistent {}; }}\n\
                 relaxationFactors {{ equations {{ \".*\" 1; }} }}",
                correctors == 1
            ),
            Self::Steady { relaxation, .. } => format!(
                "SIMPLE {{ consistent true; }}\npotentialFlow {{ nNonOrthogonalCorrectors 1; }}\n\
                 relaxationFactors {{ equations {{ U {relaxation}; }} }}"
            ),
        };
        format!(
            "solvers {{\n\
             p {{ solver GAMG; smoother DIC; tolerance 1e-9; relTol 0.1; }}\n\
             \"(pFinal|Phi)\" {{ $p; relTol 0.03; }}\n\
             \"U.*\" {{ solver smoothSolver; smoother symGaussSeidel; tolerance 1e-9; relTol 0.05; maxIter 20; }}\n\
             }}\n{algorithm}"
        )
    }
}

/// `None` for a law that is neither Newton's nor Carreau's.
pub fn transport(law: &Rheology, density: f64) -> Option<String> {
    let Rheology { eta_0, eta_inf, lambda, a, n, .. } = *law;
    let [at_rest, thinned] = [eta_0, eta_inf].map(|viscosity| viscosity / density);
    if law.is_constant() {
        return Some(format!("transportModel Newtonian; nu {at_rest:e};"));
    }
    let constants = format!("nu0 {at_rest:e}; nuInf {thinned:e}; k {lambda}; n {n}; a {a};");
    (law.kappa == 1.0).then(|| format!("transportModel BirdCarreau; BirdCarreauCoeffs {{ {constants} }}"))
}
