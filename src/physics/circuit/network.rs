//! Blocks between nodes. A node has one pressure, and its flows add up to zero, so it is also a junction.

use super::blocks::{Coronary, Instant, Kind, Law, Local, Squeeze};
use super::term::{SLOTS, Term};
use crate::physics::signal::Waveform;

#[derive(Clone, Debug)]
pub struct Block {
    pub name: String,
    pub law: Law,
    /// The same twice for a source.
    pub nodes: [usize; 2],
    /// The number of its first unknown.
    first: usize,
}

impl Block {
    pub fn inflow(&self) -> usize {
        self.first
    }

    pub fn outflow(&self) -> usize {
        self.first + 1
    }

    pub fn state(&self) -> Option<usize> {
        (self.law.unknowns().len() > 2).then_some(self.first + 2)
    }

    /// The unknown behind each of [`Local`]'s fields.
    pub(super) fn slots(&self) -> [usize; SLOTS] {
        let ([from, to], last) = (self.nodes, self.first + self.law.unknowns().len() - 1);
        let watched = match self.law {
            Law::Coronary(Coronary { squeeze: Squeeze::Node { node, .. }, .. }) => node,
            _ => from,
        };
        [self.first, self.outflow().min(last), last, from, to, watched]
    }

    /// Each rate changes by `gain` times the change of its value.
    pub fn instant(&self, time: f64, values: &[f64], rate: impl Fn(usize) -> f64, gain: f64) -> Instant {
        let slots = self.slots();
        Instant {
            time,
            now: Local::new(std::array::from_fn(|slot| Term::along(slot, values[slots[slot]], 1.0))),
            rate: Local::new(std::array::from_fn(|slot| Term::along(slot, rate(slots[slot]), gain))),
        }
    }

    pub fn volume(&self, values: &[f64]) -> f64 {
        self.law.volume(&self.instant(0.0, values, |_| 0.0, 0.0).now)
    }
}

/// Where an end of the vessel meets a node.
#[derive(Clone, Debug)]
pub struct Port {
    pub name: String,
    pub node: usize,
    /// The unknown that is its flow into the node.
    pub flow: usize,
}

#[derive(Clone, Debug)]
pub struct Unknown {
    pub kind: Kind,
    /// The node, block or port.
    pub owner: String,
    pub initial: f64,
}

/// Unknowns are numbered as they are added, so those of a network keep their numbers when it grows. A node's number is
/// that of its pressure.
#[derive(Clone, Debug, Default)]
pub struct Network {
    pub unknowns: Vec<Unknown>,
    pub nodes: Vec<usize>,
    pub blocks: Vec<Block>,
    pub ports: Vec<Port>,
}

impl Network {
    fn add_unknown(&mut self, kind: Kind, owner: &str) -> usize {
        self.unknowns.push(Unknown { kind, owner: owner.into(), initial: 0.0 });
        self.unknowns.len() - 1
    }

    pub fn add_node(&mut self, name: &str) -> usize {
        let node = self.add_unknown(Kind::Pressure, name);
        self.nodes.push(node);
        node
    }

    /// Returns its number among the blocks.
    pub fn add_block(&mut self, name: &str, law: Law, nodes: [usize; 2]) -> usize {
        let first = self.unknowns.len();
        for &kind in law.unknowns() {
            self.add_unknown(kind, name);
        }
        self.blocks.push(Block { name: name.into(), law, nodes, first });
        self.blocks.len() - 1
    }

    /// A bed that drains into a given pressure. The block after it holds that.
    pub fn add_bed(&mut self, name: &str, law: Law, node: usize, drain: Waveform) -> usize {
        let end = self.add_node(name);
        let bed = self.add_block(name, law, [node, end]);
        self.add_block(name, Law::Pressure(drain), [end; 2]);
        bed
    }

    /// The mean of the pressure into which a bed of [`Self::add_bed`] drains.
    pub fn drain_of(&self, bed: usize) -> f64 {
        self.blocks[bed + 1].law.signals().map(Waveform::mean).sum()
    }

    pub fn add_port(&mut self, name: &str, node: usize) {
        let flow = self.add_unknown(Kind::Flow, name);
        self.ports.push(Port { name: name.into(), node, flow });
    }

    pub fn initial_values(&self) -> Vec<f64> {
        self.unknowns.iter().map(|unknown| unknown.initial).collect()
    }

    pub fn signals(&self) -> impl Iterator<Item = &Waveform> {
        self.blocks.iter().flat_map(|block| block.law.signals())
    }

    /// A factor for each unknown that makes them all of one size, whatever the units.
    pub(super) fn weights(&self) -> Vec<f64> {
        let resistances = self.blocks.iter().map(|block| block.law.resistance());
        let logarithms: Vec<f64> = resistances.filter(|&own| own > 0.0).map(f64::ln).collect();
        let usual = (logarithms.iter().sum::<f64>() / logarithms.len().max(1) as f64).exp();
        let weight = |unknown: &Unknown| if matches!(unknown.kind, Kind::Flow | Kind::Volume) { usual } else { 1.0 };
        self.unknowns.iter().map(weight).collect()
    }

    /// Says which block hangs loose, if one does. The vessel joins all the ports.
    pub fn loose_end(&self) -> Option<String> {
        let mut pieces = crate::mesh::tools::partition::Partition::new(self.unknowns.len());
        let first = self.ports.first().map(|port| port.node).or(self.blocks.first().map(|block| block.nodes[0]))?;
        let links = self.blocks.iter().map(|block| block.nodes).chain(self.ports.iter().map(|port| [first, port.node]));
        let mut counts = vec![0; self.unknowns.len()];
        self.ports.iter().for_each(|port| counts[port.node] += 1);
        self.blocks
            .iter()
            .flat_map(|block| &block.nodes[usize::from(block.law.is_source())..])
            .for_each(|&node| counts[node] += 1);
        links.for_each(|[from, to]| pieces.join(from as u32, to as u32));
        let labels = pieces.labels();
        self.blocks.iter().find_map(|Block { name, nodes, .. }| {
            // A block may have a blind node of its own.
            let is_blind = |node: &&usize| counts[**node] == 1 && !name.starts_with(&self.unknowns[**node].owner);
            match nodes.iter().find(is_blind) {
                Some(&node) => Some(format!(
                    "the block `{name}` is not connected at `{}`: nothing else meets it there",
                    self.unknowns[node].owner
                )),
                None => (labels[nodes[0]] != labels[first])
                    .then(|| format!("the block `{name}` is not connected to the rest")),
            }
        })
    }
}
