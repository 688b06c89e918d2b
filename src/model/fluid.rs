//! Checks the fluid's conditions, and makes its set-up.

use crate::base::error::Result;
use crate::base::figures::Figures;
use crate::case::conditions::{Condition as Written, Profile};
use crate::case::materials::EddyViscosity;
use crate::case::units::{Number, Quantity};
use crate::mesh::{Boundary, Part, ROUGHLY_FLAT};
use crate::model::builder::{Builder, SPACE_AND_TIME};
use crate::physics::fem::Constraints;
use crate::physics::fluid::inflow::Inflow;

use crate::physics::fluid::{Condition, Load, Patch, Setup};
use crate::physics::signal::Waveform;
use crate::physics::solid;
use std::rc::Rc;

const NOT_FOR_FLUIDS: &str = "this is a face of the fluid; use Inflow, Pressure, Windkessel, TunedWindkessel, Rcrt, \
 Resistance, Coronary, TunedCoronary, Cort, Circuit, NoSlip, Velocity, Traction or Symmetry";

impl Builder<'_> {
    pub fn symmetry_axis(&self, path: &str, boundary: &Boundary) -> Result<usize> {
        boundary.axis().ok_or_else(|| self.check.error(path, "a `Symmetry` boundary must be normal to x, y or z"))
    }

    fn inflow(
        &self,
        name: &str,
        written: &Written,
        boundary: &Boundary,
        setup: &Setup,
        wall: &Boundary,
    ) -> Result<Inflow> {
        let Written::Inflow { flow, mean_velocity, profile, measured, ramp } = written else {
            unreachable!("called for inflows")
        };
        let path = &format!("boundaries.{name}");
        let [shown, needed] = [boundary.flatness(), ROUGHLY_FLAT].map(|share| 100.0 * share);
        let cause = format!(
            "an `Inflow` must be nearly planar, and this face shows {shown:.0} % of its area along its normal, where {needed:.0} % \
             is needed; cut the end flat, `split` the face if it holds several ends, or give it a `Velocity`"
        );
        self.check.require(shown > needed, path, &cause)?;
        let measured =
            measured.as_ref().map(|own| self.measured(&format!("{path}.measured"), own, &setup.part, boundary));
        let (measured_flow, frames) = measured.transpose()?.unzip();
        let profile = if frames.is_some() { &Profile::Plug } else { profile };
        let flow = match (flow, mean_velocity, measured_flow) {
            (None, None, Some(flow)) => Waveform { ramp: self.ramp(&format!("{path}.ramp"), *ramp)?, ..flow },
            (Some(flow), None, _) => self.waveform(&format!("{path}.flow"), flow, *ramp, true)?,
            (None, Some(velocity), _) => {
                let waveform = self.waveform(&format!("{path}.mean_velocity"), velocity, *ramp, true)?;
                Waveform { scale: waveform.scale * boundary.opening(), ..waveform }
            }
            _ => return Err(self.check.error(path, "give either `flow` or `mean_velocity`, or `measured` alone")),
        };
        self.check.require(
            *profile != Profile::Womersley || flow.period.is_some(),
            &format!("{path}.profile"),
            "`Womersley` needs a signal with a period",
        )?;
        if let Some(period) = flow.period {
            let [mean, peak] = [flow.mean(), flow.peak(period)].map(|flow| Figures(1e6 * flow));
            self.check
                .note(format!("`{name}`: period {} s, mean inflow {mean} mL/s, peak {peak} mL/s", Figures(period)));
        }
        // Of a shear-thinning fluid, the viscosity at a typical wall shear rate.
        let shear_rate =
            4.0 * flow.peak(self.fields.time.end.0) / boundary.area() / (boundary.area() / std::f64::consts::PI).sqrt();
        let viscosity = setup.rheology.viscosity(shear_rate) / setup.density;
        let inflow =
            Inflow::new(&setup.part, boundary, |node| wall.place_of(node).is_some(), flow, *profile, viscosity);
        let inflow = inflow
            .ok_or_else(|| self.check.error(path, "all of the inlet's nodes lie on the wall; refine the mesh"))?;
        self.note_unconverged(inflow.unconverged_solves, &format!("the profile on `{name}`"));
        Ok(if let Some(frames) = frames { inflow.with_frames(boundary, frames) } else { inflow })
    }

    fn fluid_condition(&self, name: &str, written: &Written, boundary: &Boundary) -> Result<Condition> {
        let path = |field: &str| format!("boundaries.{name}{}{field}", if field.is_empty() { "" } else { "." });
        let open = |load, backflow: &Quantity<Number>, &normal_flow: &bool| {
            Ok(Condition::Open {
                load,
                backflow: self.check.within(&path("backflow"), backflow.0, 0.0..=2.0)?,
                normal_flow,
            })
        };
        match written {
            Written::NoSlip => Ok(Condition::NoSlip),
            Written::Symmetry => Ok(Condition::Symmetry { axis: self.symmetry_axis(&path(""), boundary)? }),
            Written::Velocity { value } => {
                Ok(Condition::Velocity(self.vector(&path("value"), value, SPACE_AND_TIME)?))
            }
            Written::Traction { value } => {
                open(Load::Traction(self.vector(&path("value"), value, SPACE_AND_TIME)?), &0.0.into(), &false)
            }
            Written::Pressure { value, backflow, normal_flow, ramp } => {
                open(Load::Pressure(self.waveform(&path("value"), value, *ramp, false)?), backflow, normal_flow)
            }
            Written::Windkessel { backflow, normal_flow, .. }
            | Written::TunedWindkessel { backflow, normal_flow, .. }
            | Written::Rcrt { backflow, normal_flow, .. }
            | Written::Resistance { backflow, normal_flow, .. }
            | Written::Coronary { backflow, normal_flow, .. }
            | Written::TunedCoronary { backflow, normal_flow, .. }
            | Written::Cort { backflow, normal_flow, .. }
            | Written::Circuit { backflow, normal_flow, .. } => open(Load::Circuit, backflow, normal_flow),
            _ => Err(self.check.error(&path(""), NOT_FOR_FLUIDS)),
        }
    }

    pub fn fluid_setup(&self, part: &Rc<Part>, fluid: &crate::case::materials::Fluid) -> Result<Setup> {
        let initial = &self.fields.initial;
        let mut setup = Setup {
            part: part.clone(),
            density: self.check.positive("fluid.density", fluid.density)?,
            rheology: self.rheology(fluid.rheology)?,
            eddy_constant: (fluid.eddy_viscosity)
                .map(|EddyViscosity::Sigma { constant }| {
                    self.check.within("fluid.eddy_viscosity.constant", constant.0, 0.0..=10.0)
                })
                .transpose()?,
            patches: Vec::new(),
            circuit: Rc::default(),
            wall: Default::default(),
            interface: part.boundary(&part.interface),
            gravity: self.optional_vector("gravity", &self.fields.gravity, &["t"])?,
            initial_velocity: self.optional_vector("initial.velocity", &initial.velocity, SPACE_AND_TIME)?,
            initial_pressure: initial
                .pressure
                .as_ref()
                .map(|formula| self.function("initial.pressure", formula, SPACE_AND_TIME))
                .transpose()?,
        };
        let written = || {
            self.fields
                .boundaries
                .iter()
                .filter_map(|(name, condition)| Some((name, condition, part.boundaries.get(name)?)))
        };
        let rigid = written().filter(|entry| matches!(entry.1, Written::NoSlip)).flat_map(|entry| entry.2);
        let wall = part.boundary(&rigid.chain(&part.interface).copied().collect::<Vec<_>>());
        for (name, written, faces) in written() {
            let boundary = part.boundary(faces);
            let condition = match written {
                Written::Inflow { .. } => Condition::Inflow(self.inflow(name, written, &boundary, &setup, &wall)?),
                _ => self.fluid_condition(name, written, &boundary)?,
            };
            setup.patches.push(Patch { name: name.into(), boundary, condition });
        }
        setup.circuit = self.circulation(&setup)?.into();
        self.check_openings(&setup)?;
        self.check_pieces(&setup)?;
        Ok(setup)
    }

    fn check_openings(&self, setup: &Setup) -> Result<()> {
        let open: Vec<&Patch> =
            setup.patches.iter().filter(|patch| matches!(patch.condition, Condition::Open { .. })).collect();
        for patch in open.iter().filter(|patch| patch.condition.is_port()) {
            let touches = |other: &&&Patch| other.name != patch.name && patch.boundary.touches(&other.boundary);
            if let Some(other) = open.iter().find(touches) {
                return Err(self.check.error(
                    &format!("boundaries.{}", patch.name),
                    format!("this outlet touches the open boundary `{}`", other.name),
                ));
            }
        }
        self.check.within("boundaries", setup.circuit.network.ports.len(), 0..=crate::backend::Registers::SLOTS)?;
        let rigid = setup.interface.faces.is_empty();
        self.check.require(
            !open.is_empty() || rigid || self.fields.numerics.compliance,
            "numerics.compliance",
            "an elastic vessel with no open boundary needs it",
        )?;
        let net_inflow = |time: f64| setup.inflows().map(|inflow| inflow.flow.at(time)).sum::<f64>().abs();
        let has_formulas = setup.patches.iter().any(|patch| matches!(patch.condition, Condition::Velocity(_)));
        let fills = setup.inflows().any(|inflow| {
            inflow.flow.times(self.fields.time.end.0).any(|time| net_inflow(time) > 1e-6 * inflow.flow.at(time).abs())
        });
        self.check.require(
            !(open.is_empty() && rigid && !has_formulas && fills),
            "boundaries",
            "fluid flows into a rigid vessel that has no outlet",
        )
    }

    /// The mesh follows the interface. It slides along a flat boundary where the wall's rim does, and is fixed elsewhere.
    pub fn mesh_constraints(&self, fluid: &Setup, solid: &solid::Setup) -> Result<Constraints> {
        let clamped: Vec<&Boundary> = solid
            .patches
            .iter()
            .filter(|patch| matches!(patch.condition, solid::Condition::Clamped))
            .map(|patch| &patch.boundary)
            .collect();
        let moves = |node: u32| {
            fluid
                .interface
                .place_of(node)
                .is_some_and(|place| clamped.iter().all(|held| held.place_of(solid.interface.nodes[place]).is_none()))
        };
        let supports =
            || solid.patches.iter().filter(|patch| matches!(patch.condition, solid::Condition::Support { .. }));
        let is_supported = |node: u32| {
            let place = fluid.interface.place_of(node);
            place.is_some_and(|place| {
                supports().any(|own| own.boundary.place_of(solid.interface.nodes[place]).is_some())
            })
        };
        let mut constraints = Constraints::new(fluid.part.node_count());
        constraints.fix(&fluid.interface.nodes, None);
        for Patch { name, boundary, condition } in &fluid.patches {
            let rim_moves = boundary.nodes.iter().any(|&node| moves(node));
            let refusal = "the wall must be `Clamped` where it meets an `Inflow`";
            self.check.require(
                !(rim_moves && matches!(condition, Condition::Inflow(_))),
                &format!("boundaries.{name}"),
                refusal,
            )?;
            match condition {
                Condition::Symmetry { axis } => constraints.fix_symmetry(&fluid.part, boundary, *axis),
                // A supported end may shift and tilt, and its thin cells must go with it.
                _ if rim_moves && boundary.nodes.iter().any(|&node| is_supported(node)) => {}
                _ => constraints.fix(&boundary.nodes, boundary.axis().filter(|_| rim_moves)),
            }
        }
        Ok(constraints)
    }
}
