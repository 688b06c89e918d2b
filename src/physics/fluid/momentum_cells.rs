//! The momentum equation's terms inside some cells.
//!
//! Linear cells need the streamline term `⟨w·∇φ, R⟩`. The split step takes R = τ r, with τ below Δt/2. The incremental
//! method lets R follow `∂R/∂t + R/τ = r`, by backward Euler, so that the step is not in τ.

use super::state::Fields;
use crate::backend::{Elements, Vector, kernels};
use crate::base::error::Result;
use crate::physics::archive::Archive;
use crate::physics::fem::Grid;
use crate::physics::settings::{Method, Numerics};
use crate::physics::time::Step;
use crate::variants::{Degree, MOMENTUM_TABLES};

pub struct Cells {
    elements: Elements,
    degree: Degree,
    density: f64,
    stabilisation: f64,
    pub method: Method,
    /// α₀, 1/Δt where R has a past, and the rest of what [`Self::linearise`] found.
    rate: f64,
    memory: f64,
    coefficients: [Vector; MOMENTUM_TABLES],
    /// Each cell's 1/τ.
    pub decay: Vector,
    /// R at the last step, as `[point][3]`.
    subscale: Option<Vector>,
}

impl Cells {
    pub fn new(grid: &Grid, elements: &Elements, density: f64, numerics: &Numerics) -> Self {
        let is_stabilised = numerics.stabilisation.unwrap_or(grid.degree == Degree::Linear);
        let table = || grid.device.table(elements.count(), 3 * grid.degree.nodes());
        Self {
            subscale: (is_stabilised && numerics.method == Method::Incremental).then(table),
            elements: elements.clone(),
            degree: grid.degree,
            density,
            stabilisation: f64::from(is_stabilised),
            method: numerics.method,
            rate: 0.0,
            memory: 0.0,
            coefficients: std::array::from_fn(|_| table()),
            decay: grid.device.zeros(elements.count()),
        }
    }

    pub fn linearise(&mut self, [position, transport, viscosity]: [&Vector; 3], step: &Step) {
        let Self { ref elements, density, stabilisation, ref mut coefficients, ref mut decay, .. } = *self;
        let [least_rate, memory] =
            if self.method == Method::Split { [2.0 / step.size, 0.0] } else { [0.0, 1.0 / step.size] };
        kernels::MomentumCoefficients {
            elements,
            position,
            transport,
            viscosity,
            coefficients,
            decay,
            density,
            stabilisation,
            least_rate,
            memory,
        }
        .run(self.degree);
        (self.rate, self.memory) = (step.rate, memory);
    }

    /// `output += factor · A input`
    pub fn add_product(&self, output: &mut Vector, factor: f64, input: &Vector) {
        let Self { ref elements, density, rate, ref coefficients, .. } = *self;
        kernels::MomentumApply { elements, input, coefficients, density, rate, factor, output }.run(self.degree);
    }

    pub fn add_source(&self, output: &mut Vector, history: &Vector, pressure: &Vector) {
        let Self { ref elements, density, ref coefficients, .. } = *self;
        kernels::MomentumSource { elements, history, pressure, coefficients, density, output }.run(self.degree);
    }

    /// Adds what the iterate leaves unbalanced inside the cells.
    pub fn add_residual(&self, output: &mut Vector, fields: &Fields) {
        let Self { ref elements, density, rate, memory, ref coefficients, .. } = *self;
        let (Fields { velocity, pressure, .. }, history) = (fields, fields.forcing());
        let Some(subscale) = &self.subscale else {
            self.add_source(output, history, pressure);
            return self.add_product(output, -1.0, velocity);
        };
        kernels::MomentumResidual {
            elements,
            velocity,
            history,
            pressure,
            coefficients,
            subscale,
            density,
            rate,
            memory,
            output,
        }
        .run(self.degree);
    }

    /// Of the iterate's imbalance r without the viscous term: ⟨φ, r⟩ at the nodes, and ⟨∇q, r⟩ in each cell.
    pub fn find_imbalance(&self, fields: &Fields, output: &mut Vector, fluxes: &mut Vector) {
        let Self { ref elements, density, rate, ref coefficients, degree, .. } = *self;
        let (Fields { velocity, pressure, .. }, history) = (fields, fields.forcing());
        output.fill(0.0);
        kernels::MomentumImbalance {
            elements,
            velocity,
            history,
            pressure,
            coefficients,
            density,
            rate,
            fluxes,
            output,
        }
        .run(degree);
    }

    /// Advances R to the accepted fields, about which the cells were last linearised.
    pub fn commit(&mut self, fields: &Fields, step: &Step) {
        let Self { ref elements, density, rate, ref coefficients, degree, subscale: Some(ref mut subscale), .. } =
            *self
        else {
            return;
        };
        let (Fields { velocity, pressure, .. }, history, memory) = (fields, fields.forcing(), 1.0 / step.size);
        kernels::AdvanceSubscale {
            elements,
            velocity,
            history,
            pressure,
            coefficients,
            density,
            rate,
            subscale,
            memory,
        }
        .run(degree);
    }

    pub fn archive(&mut self, name: &str, archive: &mut Archive) -> Result<()> {
        let (count, width) = (self.elements.count(), 3 * self.degree.nodes());
        self.subscale.iter_mut().try_for_each(|subscale| archive.later_table(name, subscale, count, width))
    }
}
