//! Warnings about values that are valid but smell of a mistake.

use crate::base::figures::Figures;
use crate::case::geometry::MeshSource;
use crate::case::units::MMHG;
use crate::mesh::{Bounds, Face, Mesh};
use crate::model::builder::Builder;
use crate::physics::circuit::blocks::Law;
use crate::physics::coupling::Setup;
use crate::physics::fluid::{self, Condition, Load};
use std::ops::RangeInclusive;

/// A cell at the wall is fit for the shear if its height has this cosine with the normal, or is this share of its width.
const UPRIGHT: f64 = 0.97;
const THIN: f64 = 0.4;

impl Builder<'_> {
    fn expect(&self, what: &str, value: f64, unit: &str, usual: RangeInclusive<f64>) {
        if !usual.contains(&value) {
            let (value, low, high) = (Figures(value), usual.start(), usual.end());
            self.check
                .warn(format!("{what} is {value:.3}{unit}, outside the usual {low} to {high}{unit}; check the units"));
        }
    }

    fn warn_of_fluid(&self, fluid: &fluid::Setup) {
        let (span, viscosity) = (self.fields.time.end.0, fluid.rheology.viscosity(100.0));
        self.expect("the fluid's density", fluid.density, " kg/m³", 500.0..=2000.0);
        self.expect("the viscosity at 100/s", 1e3 * viscosity, " mPa s", 0.3..=100.0);
        for patch in &fluid.patches {
            let (name, area) = (&patch.name, patch.boundary.area());
            match &patch.condition {
                Condition::Inflow(inflow) if inflow.flow.peak(span) > 0.0 => {
                    let reynolds =
                        fluid.density * inflow.flow.peak(span) / area * 2.0 * (area / std::f64::consts::PI).sqrt()
                            / viscosity;
                    self.expect(&format!("the peak Reynolds number at `{name}`"), reynolds, "", 0.001..=10_000.0);
                    self.expect(
                        &format!("the peak mean velocity at `{name}`"),
                        inflow.flow.peak(span) / area,
                        " m/s",
                        0.0005..=6.0,
                    );
                }
                Condition::Open { load: Load::Pressure(waveform), .. } => self.expect(
                    &format!("the peak pressure at `{name}`"),
                    waveform.peak(span) / MMHG,
                    " mmHg",
                    0.0..=300.0,
                ),
                _ => {}
            }
        }
        let circuit = &fluid.circuit;
        let beds = || circuit.beds.iter().filter(|_| circuit.tuning.is_none()).map(|&bed| &circuit.network.blocks[bed]);
        for block in beds() {
            let time = match &block.law {
                Law::Windkessel(bed) => bed.distal * bed.capacitance,
                Law::Coronary(bed) => block.law.resistance() * (bed.arterial_capacitance + bed.myocardial_capacitance),
                _ => 0.0,
            };
            if time > 0.0 {
                let kind = if matches!(block.law, Law::Windkessel(_)) { "Windkessel" } else { "coronary bed" };
                self.expect(&format!("the time constant of the {kind} at `{}`", block.name), time, " s", 0.005..=30.0);
            }
        }
        let is_all = circuit.beds.len() == circuit.network.ports.len();
        let conductance: f64 = beds().filter(|_| is_all).map(|block| 1.0 / block.law.resistance()).sum();
        let inflow: f64 = fluid
            .inflows()
            .map(|inflow| if inflow.flow.period.is_some() { inflow.flow.mean() } else { inflow.flow.peak(span) })
            .sum();
        if conductance > 0.0 && inflow > 0.0 {
            self.expect(
                "the mean pressure that the outlets' resistances give",
                inflow / conductance / MMHG,
                " mmHg",
                1.0..=300.0,
            );
        }
    }

    /// Without thin or regular cells at the wall, the shear shows the mesh's pattern.
    fn warn_of_wall_cells(&self, fluid: &fluid::Setup) {
        let wall = &fluid.wall().faces;
        let is_coarse = |face: &&Face| {
            let (edges, area) = (fluid.part.shape(face.cell as usize).edges(), fluid.part.area_vector(**face));
            let height = edges.column(usize::from(face.side / 2));
            height.dot(&area).abs() < UPRIGHT * height.norm() * area.norm() && height.norm() > THIN * area.norm().sqrt()
        };
        if matches!(self.fields.mesh, MeshSource::File { boundary_layers: None, .. })
            && 2 * wall.iter().filter(is_coarse).count() > wall.len()
        {
            self.check.warn("the mesh has no boundary layers, so the wall shear can be off by half or more; set `mesh.boundary_layers`".into());
        }
    }

    /// Block meshes are for benchmarks of any scale, and get no such warnings.
    pub fn warn_of_units(&self, mesh: &Mesh, setup: &Setup) {
        if matches!(self.fields.mesh, MeshSource::Blocks { .. }) {
            return;
        }
        self.expect("the vessel's length", Bounds::of(mesh.points.iter().copied()).size().max(), " m", 0.0005..=2.0);
        setup.fluid.iter().for_each(|fluid| self.warn_of_fluid(fluid));
        setup.fluid.iter().for_each(|fluid| self.warn_of_wall_cells(fluid));
        for region in setup.solid.iter().flat_map(|solid| &solid.regions) {
            self.expect("a solid's density", region.density, " kg/m³", 500.0..=10_000.0);
            self.expect(
                "a solid's shear modulus",
                region.constants.iter().map(|cell| cell.shear).fold(f64::INFINITY, f64::min) / 1e3,
                " kPa",
                1.0..=1e8,
            );
        }
    }
}
