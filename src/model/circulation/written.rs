//! The case's `circuit`: a file of svZeroDSolver's, blocks of its own, or both.

use super::files::units_of;
use crate::base::error::Result;
use crate::case::circuit::{Activation, Block, Circuit};
use crate::case::units::{Length, Stress};
use crate::input::svzerod;
use crate::model::builder::Builder;
use crate::model::loads::patterns::fits;
use crate::physics::circuit::Network;
use crate::physics::circuit::blocks::{Chamber, Law, Squeeze, Valve, Vessel};
use crate::physics::signal::{Waveform, two_hills};
use std::collections::BTreeMap;

pub type Nodes = BTreeMap<String, usize>;

fn node(network: &mut Network, nodes: &mut Nodes, name: &str) -> usize {
    *nodes.entry(name.into()).or_insert_with(|| network.add_node(name))
}

impl Builder<'_> {
    /// The times are shares of the beat, and the exponents those of Mynard and others (2012).
    fn activation(&self, path: &str, activation: &Activation) -> Result<Waveform> {
        let hills = |period, shift: f64, times: [f64; 2], exponent: f64| {
            let period = self.check.positive(&format!("{path}.period"), period)?;
            Ok(two_hills(period, shift * period, times.map(|share| share * period), [1.32, exponent]))
        };
        match activation {
            Activation::Ventricle { period } => hills(*period, 0.0, [0.269, 0.452], 27.4),
            Activation::Atrium { period } => hills(*period, 0.85, [0.11, 0.18], 13.1),
            Activation::Given(signal) => self.waveform(path, signal, None, false),
        }
    }

    fn add_block(&self, name: &str, block: &Block, network: &mut Network, nodes: &mut Nodes) -> Result<()> {
        let (check, own) = (&self.check, &format!("circuit.blocks.{name}"));
        let path = |field: &str| format!("{own}.{field}");
        let (law, [from, to]) = match block {
            Block::Vessel { from, to, resistance, capacitance, inductance, stenosis } => {
                let vessel = Vessel {
                    resistance: check.not_negative(&path("resistance"), *resistance)?,
                    inductance: check.not_negative(&path("inductance"), *inductance)?,
                    capacitance: check.not_negative(&path("capacitance"), *capacitance)?,
                    losses: [check.not_negative(&path("stenosis"), *stenosis)?; 2],
                    ..Vessel::default()
                };
                (Law::Vessel(vessel), [from, to])
            }
            Block::Windkessel { from, to, proximal, capacitance, distal } => {
                (self.windkessel(own, [*proximal, *distal], *capacitance)?, [from, to])
            }
            Block::Coronary {
                from,
                to,
                arterial,
                microvascular,
                venous,
                arterial_capacitance: near,
                myocardial_capacitance: far,
                myocardial_pressure,
                squeezed_by,
            } => {
                let squeeze = match squeezed_by {
                    Some((by, factor)) => Squeeze::Node { node: node(network, nodes, by), factor: factor.0 },
                    None => Squeeze::Signal(self.level(&path("myocardial_pressure"), myocardial_pressure)?),
                };
                (self.coronary(own, [*arterial, *microvascular, *venous], [*near, *far], squeeze)?, [from, to])
            }
            Block::Valve { from, to, open, shut, inductance } => {
                let (open, inductance) =
                    (check.positive(&path("open"), *open)?, check.not_negative(&path("inductance"), *inductance)?);
                check.require(
                    shut.is_none() || inductance == 0.0,
                    &path("inductance"),
                    "is for a valve without `shut`",
                )?;
                let shut = shut.map(|shut| check.within(&path("shut"), shut.0, open..=1e30)).transpose()?;
                (
                    Law::Valve(shut.map_or(Valve::Tight { open, inductance }, |shut| Valve::Leaky { open, shut })),
                    [from, to],
                )
            }
            Block::Chamber { at, least_elastance, greatest_elastance, rest_volume, volume, activation } => {
                let least = check.positive(&path("least_elastance"), *least_elastance)?;
                let chamber = Chamber {
                    elastances: [least, check.within(&path("greatest_elastance"), greatest_elastance.0, least..=1e30)?],
                    rest_volumes: [check.not_negative(&path("rest_volume"), *rest_volume)?; 2],
                    passive_pressure: 0.0,
                    passive_exponent: 0.0,
                    inductance: 0.0,
                    activation: self.activation(&path("activation"), activation)?,
                };
                // Nothing meets its second node, so it fills and empties through the first.
                let ends = [node(network, nodes, at), network.add_node(name)];
                let (number, volume) =
                    (network.add_block(name, Law::Chamber(chamber), ends), check.positive(&path("volume"), *volume)?);
                network.blocks[number].state().into_iter().for_each(|state| network.unknowns[state].initial = volume);
                return Ok(());
            }
            Block::Pressure { at, value } => (Law::Pressure(self.level(&path("value"), value)?), [at; 2]),
            Block::Flow { at, value } => (Law::Flow(self.level(&path("value"), value)?), [at; 2]),
        };
        check.require(law.is_source() || from != to, own, "`from` and `to` are the same node")?;
        let ends = [from, to].map(|name| node(network, nodes, name));
        network.add_block(name, law, ends);
        Ok(())
    }

    fn circuit_in_file(&self, written: &Circuit) -> Result<(Network, Nodes)> {
        let Some(file) = written.file.as_ref().map(|file| self.case.source.resolve(file)) else {
            let is_bare = written.unit.is_none() && written.pressure_unit.is_none() && written.without.is_empty();
            self.check.require(is_bare, "circuit", "`unit`, `pressure_unit` and `without` are for a `file`")?;
            return Ok(Default::default());
        };
        let needed = || self.check.error("circuit", "a `file` needs its `unit` of length, such as \"cm\"");
        let mut units = units_of(self.check.unit::<Length>("circuit.unit", written.unit.as_ref().ok_or_else(needed)?)?);
        if let Some(unit) = &written.pressure_unit {
            units.pressure = self.check.unit::<Stress>("circuit.pressure_unit", unit)?;
        }
        let read = svzerod::read(&file, units, Some(&written.without));
        let read = read.map_err(|cause| self.check.error("circuit.file", cause.to_string()))?;
        Ok((read.network, read.terminals.into_iter().collect()))
    }

    pub(super) fn written_circuit(&self) -> Result<(Network, Nodes)> {
        let Some(written) = &self.fields.circuit else { return Ok(Default::default()) };
        let (mut network, mut nodes) = self.circuit_in_file(written)?;
        let of_file = network.blocks.len();
        written.blocks.iter().try_for_each(|(name, block)| self.add_block(name, block, &mut network, &mut nodes))?;
        let mut unset = nodes.clone();
        for (pattern, pressure) in written.pressures.iter() {
            let fitting: Nodes;
            (fitting, unset) = unset.into_iter().partition(|(name, _)| fits(pattern, name));
            self.check.require(
                !fitting.is_empty(),
                &format!("circuit.pressures.{pattern}"),
                "no node is left that fits this name",
            )?;
            fitting.into_values().for_each(|node| network.unknowns[node].initial = pressure.0);
        }
        for block in network.blocks[of_file..].iter().filter(|block| matches!(block.law, Law::Windkessel(_))) {
            let pressure = network.unknowns[block.nodes[0]].initial;
            block.state().into_iter().for_each(|state| network.unknowns[state].initial = pressure);
        }
        Ok((network, nodes))
    }
}
