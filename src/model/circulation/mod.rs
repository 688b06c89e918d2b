//! Builds the circuit round the vessel: the outlets' beds, the case's `circuit`, their tuning, and the vessel's surrogate.

mod beds;
mod files;
mod surrogate;
mod targets;
mod written;

use crate::base::error::{Result, suggestion};
use crate::base::figures::Figures;
use crate::case::conditions::Condition as Written;
use crate::case::units::MMHG;
use crate::model::builder::Builder;
use crate::model::geometry::skeleton::Skeleton;
use crate::physics::circuit::{self, Surrogate};
use crate::physics::fluid::Setup;
use crate::physics::solid;
use std::ops::RangeInclusive;

/// In mmHg: beyond these, the highest pressure at the vessel's ends means that a circuit is in other units.
const LIVING_PRESSURES: RangeInclusive<f64> = 0.3..=1000.0;
/// In m/s, likewise.
const LIVING_SPEED: f64 = 30.0;

impl Builder<'_> {
    /// With a port for each end that has a circuit, in the order of the patches.
    pub fn circulation(&self, fluid: &Setup) -> Result<circuit::Setup> {
        let (mut network, nodes) = self.written_circuit()?;
        let mut beds = Vec::new();
        for patch in fluid.patches.iter().filter(|patch| patch.condition.is_port()) {
            let name = patch.name.as_str();
            let node = match self.fields.boundaries.get(name) {
                Some(Written::Circuit { node, .. }) => {
                    let (wanted, known) = (node.as_deref().unwrap_or(name), nodes.keys().collect::<Vec<_>>());
                    let cause = || format!("the `circuit` has no node `{wanted}`; {}", suggestion(wanted, &known));
                    *nodes.get(wanted).ok_or_else(|| self.check.error(&format!("boundaries.{name}"), cause()))?
                }
                _ => {
                    let (node, bed) = (network.add_node(name), self.bed(name)?);
                    beds.push(network.add_bed(name, bed.law, node, bed.drain));
                    node
                }
            };
            network.add_port(name, node);
        }
        let is_used = network.ports.len() > beds.len();
        self.check.require(is_used == self.fields.circuit.is_some(), "circuit", "no boundary is a `Circuit()`")?;
        if let Some(cause) = network.loose_end() {
            return Err(self.check.error("circuit", cause));
        }
        let mut setup = circuit::Setup { network, beds, ..circuit::Setup::default() };
        setup.tuning = self.tuning(fluid, &mut setup)?;
        Ok(setup)
    }

    /// Runs a written circuit with the surrogate, since its faults show only then.
    fn try_circuit(&self, fluid: &Setup, surrogate: &Surrogate) -> Result<()> {
        let mut trial = surrogate.clone();
        trial.set_wall(circuit::Swing::still(100.0 * MMHG), 1.0);
        let cycle = trial.settle(None).map_err(|fault| self.check.error("circuit", fault.to_string()))?;
        if !cycle.is_periodic {
            self.check.warn("the circuit finds no periodic state; more blood may enter it than leaves".into());
        }
        let peak = |unknown: usize| cycle.of(unknown).map(f64::abs).fold(0.0, f64::max);
        let highest = trial.taps.iter().map(|tap| peak(tap.pressure) / MMHG).fold(0.0, f64::max);
        for (patch, tap) in fluid.patches.iter().filter_map(|patch| Some((patch, trial.tap(&patch.name)?))) {
            let speed = peak(tap.flow) / patch.boundary.area();
            let (network, is_own) = (&fluid.circuit.network, |name: &str| name == patch.name);
            let port = network.ports.iter().find(|port| is_own(&port.name));
            let block = port.and_then(|port| network.blocks.iter().find(|block| block.nodes.contains(&port.node)));
            if let Some(block) = block.filter(|_| !LIVING_PRESSURES.contains(&highest) || speed > LIVING_SPEED) {
                let cause = format!(
                    "at the block `{}` it gives the vessel up to {:.3} mmHg and {:.3} m/s, so it is in other units than \
                     it seems. A bare number is in SI, and a file's units are `unit` and `pressure_unit`",
                    block.name,
                    Figures(highest),
                    Figures(speed)
                );
                return Err(self.check.error("circuit", cause));
            }
        }
        Ok(())
    }

    /// Gives the circuit its surrogate, unless an end's condition is a formula.
    pub fn add_surrogate(
        &self,
        fluid: &mut Setup,
        solid: Option<&solid::Setup>,
        skeleton: Option<&Skeleton>,
    ) -> Result<()> {
        let mut circuit = (*fluid.circuit).clone();
        circuit.surrogate = surrogate::of(fluid, solid, skeleton, self.period_of(fluid))
            .map(|model| self.place_targets(&mut circuit.tuning, &model, skeleton).map(|()| model.surrogate))
            .transpose()?;
        if let Some(surrogate) = circuit
            .surrogate
            .as_ref()
            .filter(|_| self.fields.circuit.is_some() && circuit.tuning.is_none() && self.repeats(fluid))
        {
            self.try_circuit(fluid, surrogate)?;
        }
        let cause =
            "tuning needs inflows and pressures that are constant or of one period, and no `Velocity` or `Traction`";
        self.check.require(
            circuit.tuning.is_none() || (circuit.surrogate.is_some() && self.repeats(fluid)),
            "boundaries",
            cause,
        )?;
        fluid.circuit = circuit.into();
        Ok(())
    }
}
