//! Checks the outlets that tune themselves, and shares the flow out among them.

use super::surrogate::Modelled;
use crate::base::error::{Result, suggestion};
use crate::case::conditions::{Condition as Written, Side};
use crate::case::geometry::MeshSource;
use crate::case::units::{Flow, MMHG, Quantity};
use crate::model::builder::Builder;
use crate::model::geometry::skeleton::Skeleton;
use crate::physics::circuit;
use crate::physics::circuit::blocks::{Law, Squeeze};
use crate::physics::circuit::tuning::{Outlet, Pressures, Tuning};
use crate::physics::fluid::{Patch, Setup};
use crate::physics::signal::Waveform;
use std::f64::consts::PI;

/// The flow goes with these powers of the radius: Murray's law, and that of SimVascular's coronary tutorial.
const MURRAY: f64 = 3.0;
const CORONARY_POWER: f64 = 2.6;
/// Of a coronary bed's capacitance.
const ARTERIAL_SHARE: f64 = 0.11;
/// The left ventricle's pressure in diastole.
const FILLING_PRESSURE: f64 = 8.0 * MMHG;

/// The outlets that share one flow: the Windkessels, or the coronary outlets of one side.
type Group = Option<Side>;

struct Asked<'a> {
    patch: &'a Patch,
    block: usize,
    group: Group,
    /// Through its whole group.
    total: Option<Quantity<Flow>>,
    share: Option<f64>,
    flow: Option<f64>,
    proximal_share: f64,
    is_hyperaemic: bool,
    exponent: f64,
    pressures: Pressures,
    place: Option<&'a String>,
}

impl Side {
    /// The tutorial's capacitance over that tree's usual flow, in s/Pa; and the myocardial pressure over the ventricle's.
    fn constants(self) -> [f64; 2] {
        if self == Self::Left { [3.6e-10 / 2.3e-6, 1.5] } else { [2.5e-10 / 1.0e-6, 0.5] }
    }
}

/// The left ventricle's pressure, made up from the aorta's: it follows that from its foot until the valve shuts.
fn ventricle(aorta: &Waveform) -> Waveform {
    let Some(period) = aorta.period else { return Waveform::constant(0.0) };
    let slope = |time: f64| aorta.unramped(time + 0.02 * period) - aorta.unramped(time);
    let upstroke = aorta.times(period).max_by(|&a, &b| slope(a).total_cmp(&slope(b))).unwrap_or(0.0);
    let before = (0..50).map(|step| upstroke - 0.003 * period * f64::from(step));
    let foot = before.min_by(|&a, &b| aorta.unramped(a).total_cmp(&aorta.unramped(b))).unwrap_or(0.0);
    // In seconds at 60 beats a minute: isovolumic contraction, ejection and relaxation.
    let [rise, ejection, fall] = [0.05, 0.3, 0.08].map(|time| (time * period.sqrt()).min(1.6 * time * period));
    Waveform::sampled(period, |time| {
        let since = (time - foot + rise).rem_euclid(period);
        let share = (since / rise).min((rise + ejection + fall - since) / fall).clamp(0.0, 1.0);
        FILLING_PRESSURE + (aorta.unramped(time) - FILLING_PRESSURE) * (PI / 2.0 * share).sin().powi(2)
    })
}

impl Builder<'_> {
    fn asked<'a>(&'a self, patch: &'a Patch, block: usize) -> Result<Option<Asked<'a>>> {
        let (check, path) = (&self.check, |field: &str| format!("boundaries.{}.{field}", patch.name));
        let share_of = |share: &Option<Quantity<_>>| {
            share.map(|share| check.within(&path("share"), share.0, 1e-6..=1.0)).transpose()
        };
        let plain = Asked {
            patch,
            block,
            group: None,
            total: None,
            share: None,
            flow: None,
            proximal_share: 0.0,
            exponent: CORONARY_POWER,
            is_hyperaemic: false,
            pressures: Pressures::Given,
            place: None,
        };
        Ok(match self.fields.boundaries.get(&patch.name) {
            Some(Written::TunedWindkessel {
                systolic,
                diastolic,
                mean,
                at,
                share,
                flow,
                total_flow,
                proximal_share,
                exponent,
                ..
            }) => {
                let pressures = match (*systolic, *diastolic, *mean) {
                    (Some(systolic), Some(diastolic), None) => {
                        check.require(systolic.0 > diastolic.0, &path("systolic"), "must be above `diastolic`")?;
                        Pressures::Pulse {
                            systolic: systolic.0,
                            diastolic: check.positive(&path("diastolic"), diastolic)?,
                        }
                    }
                    (None, None, Some(mean)) => Pressures::Mean(check.positive(&path("mean"), mean)?),
                    (None, None, None) => Pressures::Given,
                    _ => {
                        return Err(
                            check.error(&path("systolic"), "give both `systolic` and `diastolic`, or else `mean`")
                        );
                    }
                };
                check.require(share.is_none() || flow.is_none(), &path("flow"), "give either `flow` or `share`")?;
                Some(Asked {
                    total: *total_flow,
                    share: share_of(share)?,
                    flow: flow.map(|flow| check.positive(&path("flow"), flow)).transpose()?,
                    proximal_share: check.within(&path("proximal_share"), proximal_share.0, 0.0..=0.9)?,
                    exponent: exponent.map_or(Ok(MURRAY), |own| check.within(&path("exponent"), own.0, 0.0..=4.0))?,
                    pressures,
                    place: at.as_ref(),
                    ..plain
                })
            }
            Some(Written::TunedCoronary { flow, side, hyperaemia, share, .. }) => {
                check.positive(&path("flow"), *flow)?;
                Some(Asked {
                    group: Some(*side),
                    total: Some(*flow),
                    share: share_of(share)?,
                    is_hyperaemic: *hyperaemia,
                    ..plain
                })
            }
            _ => None,
        })
    }

    /// The flows of a group's outlets. `supply` is what the inflows leave for it, where nothing else takes flow.
    fn share_out(&self, group: &[&Asked], supply: Option<f64>) -> Result<Vec<f64>> {
        let path = &format!("boundaries.{}", group[0].patch.name);
        let totals: Vec<f64> = group.iter().filter_map(|outlet| outlet.total).map(|total| total.0).collect();
        let is_agreed = totals.iter().all(|&total| total == totals[0] && supply.is_none());
        self.check.require(
            is_agreed,
            path,
            "the outlets that share a flow must agree on it; an inflow gives it by itself",
        )?;
        let own: Option<f64> = group.iter().map(|outlet| outlet.flow).sum();
        let needed =
            || self.check.error(path, "beside a given pressure, give each outlet its `flow`, or all a `total_flow`");
        let total = supply.or(totals.first().copied()).or(own).ok_or_else(needed)?;
        self.check.require(
            total > 0.0,
            path,
            "tuning needs an inflow whose mean leaves something for these outlets",
        )?;
        let given = |outlet: &Asked| outlet.share.or(outlet.flow.map(|flow| flow / total));
        let mut by_size = group.iter().filter(|outlet| given(outlet).is_none()).map(|outlet| outlet.exponent / 2.0);
        let power = by_size.next().unwrap_or(1.0);
        self.check.require(
            by_size.all(|own| own == power),
            path,
            "the outlets without a share must have one `exponent`",
        )?;
        let weight = |outlet: &Asked| outlet.patch.boundary.area().powf(power);
        let taken: f64 = group.iter().filter_map(|outlet| given(outlet)).sum();
        let weights: f64 = group.iter().filter(|outlet| given(outlet).is_none()).map(|outlet| weight(outlet)).sum();
        let cause = format!(
            "the outlets' shares add up to {taken:.3}; they must leave some flow to those without one, or else add up to 1"
        );
        self.check.require(
            if weights > 0.0 { taken < 1.0 - 1e-6 } else { (taken - 1.0).abs() < 0.011 },
            path,
            &cause,
        )?;
        let whole = if weights > 0.0 { 1.0 } else { taken };
        Ok(group
            .iter()
            .map(|outlet| total * given(outlet).unwrap_or((1.0 - taken) * weight(outlet) / weights) / whole)
            .collect())
    }

    /// The place of the end's other lumen, where a flap parts it and neither lumen's flow is given.
    fn twin_among(&self, group: &[&Asked], outlet: &Asked) -> Option<usize> {
        let has_flap = matches!(self.fields.mesh, MeshSource::Vessel { flap: Some(_), .. });
        let is_free = |own: &Asked| own.share.or(own.flow).is_none();
        let name = &outlet.patch.name;
        let other = name.strip_suffix("_false").map_or_else(|| format!("{name}_false"), String::from);
        group.iter().position(|own| has_flap && own.patch.name == other && is_free(own) && is_free(outlet))
    }

    /// Gives a tuned coronary bed its capacitances and its squeeze. `flow` is the tree's, shared by area.
    fn furnish(&self, outlet: &Asked, flow: f64, aorta: &Waveform, law: &mut Law) -> Result<()> {
        let written = self.fields.boundaries.get(&outlet.patch.name);
        let (Some(Written::TunedCoronary { side, myocardial_pressure, .. }), Law::Coronary(bed)) = (written, law)
        else {
            return Ok(());
        };
        let [capacitance, factor] = side.constants();
        [bed.arterial_capacitance, bed.myocardial_capacitance] =
            [ARTERIAL_SHARE, 1.0 - ARTERIAL_SHARE].map(|share| share * capacitance * flow);
        bed.squeeze = Squeeze::Signal(match myocardial_pressure {
            Some(level) => self.level(&format!("boundaries.{}.myocardial_pressure", outlet.patch.name), level)?,
            None => Waveform { scale: factor, ..ventricle(aorta) },
        });
        Ok(())
    }

    /// The aorta's pressure where an inflow drives the vessel: it rises and falls with that.
    fn aorta(fluid: &Setup, pressures: Pressures) -> Waveform {
        let (Some(inflow), Pressures::Pulse { systolic, diastolic }) = (fluid.inflows().next(), pressures) else {
            return fluid.given_pressures().next().cloned().unwrap_or(Waveform::constant(0.0));
        };
        let (period, [low, high]) = (inflow.flow.period.unwrap_or(1.0), inflow.flow.range(1.0));
        Waveform::sampled(period, |time| {
            diastolic + (systolic - diastolic) * (inflow.flow.unramped(time) - low) / (high - low)
        })
    }

    pub(super) fn tuning(&self, fluid: &Setup, circuit: &mut circuit::Setup) -> Result<Option<Tuning>> {
        let mut asked = Vec::new();
        for &bed in &circuit.beds {
            let patch = fluid.patches.iter().find(|patch| patch.name == circuit.network.blocks[bed].name);
            asked.extend(patch.map(|patch| self.asked(patch, bed)).transpose()?.flatten());
        }
        let Some(first) = asked.iter().min_by_key(|outlet| outlet.group.is_some()) else { return Ok(None) };
        let (path, pressures) = (&format!("boundaries.{}", first.patch.name), first.pressures);
        let is_alike =
            asked.iter().all(|own| own.group.is_some() || (own.pressures == pressures && own.place == first.place));
        let is_driven = fluid.given_pressures().next().is_some();
        let cause =
            "if one outlet is tuned, all must be, with the same pressures; only an inlet may have a given pressure";
        let is_whole = asked.len() == circuit.network.ports.len() && (pressures == Pressures::Given || !is_driven);
        self.check.require(is_alike && is_whole, path, cause)?;
        let cause = "nothing sets the pressure: give the inlet a `Pressure`, or a `TunedWindkessel` its pressures";
        self.check.require(pressures != Pressures::Given || is_driven, path, cause)?;
        let [mean, peak] =
            fluid.inflows().fold([0.0; 2], |[mean, peak], own| [mean + own.flow.mean(), peak + own.flow.peak(1.0)]);
        let cause = "the inflow has no positive mean, so no resistance gives the pressures asked; use a `Windkessel`";
        self.check.require(is_driven || peak == 0.0 || mean > 1e-3 * peak, path, cause)?;
        let pulses = fluid.inflows().any(|inflow| inflow.flow.period.is_some());
        let cause = "`systolic` and `diastolic` need a periodic inflow; for a constant one give `mean`";
        self.check.require(pulses || !matches!(pressures, Pressures::Pulse { .. }), path, cause)?;
        let (aorta, mut outlets) = (Self::aorta(fluid, pressures), Vec::<Outlet>::new());
        for kind in [Some(Side::Left), Some(Side::Right), None] {
            let group: Vec<&Asked> = asked.iter().filter(|outlet| outlet.group == kind).collect();
            let left = fluid.inflows().map(|inflow| inflow.flow.mean()).sum::<f64>()
                - outlets.iter().map(|own| own.flow).sum::<f64>();
            let flows = if group.is_empty() {
                Vec::new()
            } else {
                self.share_out(&group, (kind.is_none() && !is_driven).then_some(left))?
            };
            let earlier = outlets.len();
            let by_area =
                flows.iter().sum::<f64>() / group.iter().map(|outlet| outlet.patch.boundary.area()).sum::<f64>();
            for (&outlet @ &Asked { patch, block, proximal_share, is_hyperaemic, .. }, flow) in group.iter().zip(flows)
            {
                self.furnish(outlet, by_area * patch.boundary.area(), &aorta, &mut circuit.network.blocks[block].law)?;
                let healthy_resistance = is_hyperaemic
                    .then(|| (if let Pressures::Mean(mean) = pressures { mean } else { aorta.mean() }) / flow);
                let twin = self.twin_among(&group, outlet).map(|place| earlier + place);
                outlets.push(Outlet {
                    name: patch.name.clone(),
                    block,
                    flow,
                    proximal_share,
                    healthy_resistance,
                    twin,
                });
            }
        }
        let inlets = fluid.ends().filter(|patch| !patch.condition.is_port());
        let inlet = inlets.max_by(|a, b| a.boundary.area().total_cmp(&b.boundary.area())).unwrap_or(first.patch);
        let tuning = Tuning { outlets, pressures, place: first.place.unwrap_or(&inlet.name).clone(), node: 0 };
        tuning.apply(&tuning.first_setting(aorta.mean().max(MMHG)), &mut circuit.network, aorta.period, false);
        Ok(Some(tuning))
    }

    pub(super) fn place_targets(
        &self,
        tuning: &mut Option<Tuning>,
        model: &Modelled,
        skeleton: Option<&Skeleton>,
    ) -> Result<()> {
        let Some(Tuning { place, node, outlets, .. }) = tuning else { return Ok(()) };
        let section =
            self.fields.sections.get(place).map(|section| self.plane(place, section, skeleton)).transpose()?;
        let (taps, sections) = (model.surrogate.taps.iter(), self.fields.sections.iter());
        let names: Vec<&str> = taps.map(|tap| tap.name.as_str()).chain(sections.map(|section| section.0)).collect();
        let unknown = || {
            let cause = format!("there is no end or section `{place}`; {}", suggestion(place, &names));
            self.check.error(&format!("boundaries.{}.at", outlets[outlets.len() - 1].name), cause)
        };
        let at_end = model.surrogate.tap(place).map(|tap| tap.pressure);
        *node = at_end.or(section.map(|plane| model.node_near(plane.point))).ok_or_else(unknown)?;
        Ok(())
    }
}
