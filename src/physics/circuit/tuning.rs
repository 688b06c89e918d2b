//! Finds the outlets' constants that give the pressures and flows asked for.

use super::blocks::{Law, Windkessel};
use super::network::Network;
use super::newton::Fault;
use super::periodic::Cycle;
use super::surrogate::Surrogate;
use serde::{Deserialize, Serialize};

/// A coronary bed's arterial, microvascular and venous shares of its resistance (Sankaran and others 2012).
const CORONARY_SHARES: [f64; 3] = [0.32, 0.52, 0.16];
/// What hyperaemia leaves of that resistance (Wilson and others 1990).
const DILATION: f64 = 0.24;
/// `damping` is the logarithm of the time constant in beats up to the middle one of these. Beyond, it lowers the
/// proximal resistance.
const DAMPINGS: [f64; 3] = [-5.0, 2.0, 4.0];
/// The least share of the pressure that an outlet's own resistance takes.
const LEAST_DROP: f64 = 0.02;
/// The least share of their flow that either of two twins is taken to have.
const LEAST_TWIN: f64 = 1e-3;
const MOST_ROUNDS: usize = 40;
/// Of the pressures, as a share of the highest, and of each flow.
const TOLERANCE: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pressures {
    Pulse {
        systolic: f64,
        diastolic: f64,
    },
    Mean(f64),
    /// A boundary gives them.
    Given,
}

impl Pressures {
    /// In Pa, 2 mmHg: a larger miss is warned of.
    pub const TOLERANCE: f64 = 266.6;
}

#[derive(Clone, Debug)]
pub struct Outlet {
    pub name: String,
    /// Its bed among the blocks.
    pub block: usize,
    /// The mean that is asked for.
    pub flow: f64,
    pub proximal_share: f64,
    /// At hyperaemia, the resistance that it would have at rest behind a healthy vessel. A bed behind a stenosis is partly
    /// dilated at rest already, and can open no further than a healthy one.
    pub healthy_resistance: Option<f64>,
    /// The outlet of a dissection's other lumen. The two rejoin, so they have one pressure, and only their sum is asked for.
    pub twin: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Tuning {
    pub outlets: Vec<Outlet>,
    pub pressures: Pressures,
    /// The end or section that is to have those, and the surrogate's node for it.
    pub place: String,
    pub node: usize,
}

/// What tuning finds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setting {
    resistances: Vec<f64>,
    damping: f64,
}

/// What a beat shows of the targets; also the difference of two such.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Reading {
    pub systolic: f64,
    pub diastolic: f64,
    pub mean: f64,
    pub flows: Vec<f64>,
}

impl Reading {
    /// `self + factor · other`, where `other` may be empty.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let others = other.flows.iter().chain(std::iter::repeat(&0.0));
        Self {
            systolic: self.systolic + factor * other.systolic,
            diastolic: self.diastolic + factor * other.diastolic,
            mean: self.mean + factor * other.mean,
            flows: self.flows.iter().zip(others).map(|(own, other)| own + factor * other).collect(),
        }
    }
}

impl Tuning {
    pub fn first_setting(&self, given_pressure: f64) -> Setting {
        let pressure = match self.pressures {
            Pressures::Pulse { systolic, diastolic } => (systolic + diastolic) / 2.0,
            Pressures::Mean(mean) => mean,
            Pressures::Given => given_pressure,
        };
        Setting { resistances: self.outlets.iter().map(|outlet| pressure / outlet.flow).collect(), damping: 0.5 }
    }

    pub fn has_hyperaemia(&self) -> bool {
        self.outlets.iter().any(|outlet| outlet.healthy_resistance.is_some())
    }

    /// The targets are those of rest, so tuning itself is done `at_rest`.
    pub fn apply(&self, setting: &Setting, network: &mut Network, period: Option<f64>, at_rest: bool) {
        for (outlet, &resistance) in self.outlets.iter().zip(&setting.resistances) {
            match &mut network.blocks[outlet.block].law {
                Law::Windkessel(bed) => {
                    let share = outlet.proximal_share * (DAMPINGS[1] - setting.damping).min(0.0).exp();
                    let time = period.map_or(0.0, |period| period * setting.damping.min(DAMPINGS[1]).exp());
                    let [proximal, distal] = [share, 1.0 - share].map(|share| share * resistance);
                    *bed = Windkessel { proximal, distal, capacitance: time / resistance };
                }
                Law::Coronary(bed) => {
                    let whole = outlet
                        .healthy_resistance
                        .filter(|_| !at_rest)
                        .map_or(resistance, |own| resistance.min(DILATION * own));
                    [bed.arterial, bed.microvascular, bed.venous] = CORONARY_SHARES.map(|share| share * whole);
                }
                _ => {}
            }
        }
    }

    pub fn read(&self, network: &Network, cycle: &Cycle) -> Reading {
        Reading {
            systolic: cycle.of(self.node).fold(f64::MIN, f64::max),
            diastolic: cycle.of(self.node).fold(f64::MAX, f64::min),
            mean: cycle.mean(self.node),
            flows: self.outlets.iter().map(|outlet| cycle.mean(network.blocks[outlet.block].inflow())).collect(),
        }
    }

    /// Twins part their sum as they do in the reading.
    fn wanted_flows(&self, reading: &Reading) -> Vec<f64> {
        let wanted = |(number, outlet): (usize, &Outlet)| match outlet.twin {
            Some(twin) => {
                let sum = outlet.flow + self.outlets[twin].flow;
                let [own, other] = [number, twin].map(|k| reading.flows[k].max(LEAST_TWIN * sum));
                sum * own / (own + other)
            }
            None => outlet.flow,
        };
        self.outlets.iter().enumerate().map(wanted).collect()
    }

    /// The reading with only this share of its distance from the targets.
    pub fn eased(&self, reading: &Reading, share: f64) -> Reading {
        let mut target = Reading { flows: self.wanted_flows(reading), ..reading.clone() };
        match self.pressures {
            Pressures::Pulse { systolic, diastolic } => (target.systolic, target.diastolic) = (systolic, diastolic),
            Pressures::Mean(mean) => target.mean = mean,
            Pressures::Given => {}
        }
        target.plus(share, &reading.plus(-1.0, &target))
    }

    /// By how much the pressure is off at most.
    pub fn pressure_miss(&self, reading: &Reading) -> f64 {
        match self.pressures {
            Pressures::Pulse { systolic, diastolic } => {
                (reading.systolic - systolic).abs().max((reading.diastolic - diastolic).abs())
            }
            Pressures::Mean(mean) => (reading.mean - mean).abs(),
            Pressures::Given => 0.0,
        }
    }

    /// By how much each outlet's flow is off, as a share of the flow through all of them.
    pub fn share_misses(&self, reading: &Reading) -> impl Iterator<Item = f64> {
        let total: f64 = self.outlets.iter().map(|outlet| outlet.flow).sum();
        self.wanted_flows(reading).into_iter().zip(&reading.flows).map(move |(wanted, flow)| (flow - wanted) / total)
    }

    /// Brings the surrogate's reading plus a `bias` as near to the targets as it can come, and leaves it so.
    pub fn tune(&self, surrogate: &mut Surrogate, setting: &mut Setting, bias: &Reading) -> Result<Cycle, Fault> {
        // The last damping with the logarithm of its pulse's excess, and that one's slope.
        let (mut cycle, mut last, mut slope) = (None, None::<[f64; 2]>, -0.5);
        for round in 1.. {
            self.apply(setting, &mut surrogate.network, surrogate.period, true);
            let cycle = cycle.insert(surrogate.settle(cycle.as_ref())?);
            let (reading, before) = (self.read(&surrogate.network, cycle).plus(1.0, bias), setting.clone());
            let rise = match self.pressures {
                Pressures::Pulse { systolic, diastolic } => {
                    let excess = ((reading.systolic - reading.diastolic).max(1e-9) / (systolic - diastolic)).ln();
                    if let Some([damping, earlier]) = last.filter(|last| (last[0] - setting.damping).abs() > 0.02) {
                        slope = ((excess - earlier) / (setting.damping - damping)).clamp(-1.0, -0.1);
                    }
                    last = Some([setting.damping, excess]);
                    setting.damping =
                        (setting.damping - (excess / slope).clamp(-1.5, 1.5)).clamp(DAMPINGS[0], DAMPINGS[2]);
                    (systolic + diastolic - reading.systolic - reading.diastolic) / 2.0
                }
                Pressures::Mean(mean) => mean - reading.mean,
                Pressures::Given => 0.0,
            };
            let modelled = |number: usize| reading.flows[number] - bias.flows.get(number).unwrap_or(&0.0);
            let own_drop = |number: usize| before.resistances[number] * modelled(number);
            for (number, (outlet, target)) in self.outlets.iter().zip(self.wanted_flows(&reading)).enumerate() {
                let (resistance, modelled) = (&mut setting.resistances[number], modelled(number));
                let growth = target - reading.flows[number];
                let present = (own_drop(number) + own_drop(outlet.twin.unwrap_or(number))) / 2.0;
                let in_vessel =
                    (cycle.mean(self.node) - cycle.mean(surrogate.network.blocks[outlet.block].nodes[0])).max(0.0);
                // The vessel's own drop grows with the flow, and at most with its square.
                let drop = present + rise - 1.5 * in_vessel * growth / modelled.max(0.1 * target);
                let wanted = drop.max(LEAST_DROP * reading.mean.abs()) / (modelled + growth).max(0.1 * target);
                *resistance = wanted.clamp(*resistance / 3.0, *resistance * 3.0);
            }
            let moves = setting.resistances.iter().zip(&before.resistances).map(|(new, old)| (new / old - 1.0).abs());
            if round == MOST_ROUNDS || moves.fold(0.1 * (setting.damping - before.damping).abs(), f64::max) < TOLERANCE
            {
                *setting = before;
                return Ok(cycle.clone());
            }
        }
        unreachable!("the last round returns")
    }
}
