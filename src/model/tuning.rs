//! Checks the outlets that tune themselves, and shares the flow out among them.

use super::builder::Builder;
use crate::base::error::Result;
use crate::case::conditions::Condition as Written;
use crate::case::units::MMHG;
use crate::physics::fluid::windkessel::{Chamber, Circuit, Targets};
use crate::physics::fluid::{Condition, Load, Setup};

struct Outlet {
    patch: usize,
    targets: Targets,
    share: Option<f64>,
    proximal_share: f64,
    /// Murray's law: the flow goes with the cube of the radius.
    weight: f64,
}

impl Builder<'_> {
    fn tuned_outlets(&self, setup: &Setup) -> Result<Vec<Outlet>> {
        let mut outlets = Vec::new();
        for (number, patch) in setup.patches.iter().enumerate() {
            let Some(Written::TunedWindkessel { systolic, diastolic, share, proximal_share, .. }) =
                self.fields.boundaries.get(&patch.name)
            else {
                continue;
            };
            let path = |field: &str| format!("boundaries.{}.{field}", patch.name);
            let diastolic = self.check.positive(&path("diastolic"), *diastolic)?;
            self.check.require(systolic.0 > diastolic, &path("systolic"), "must be above `diastolic`")?;
            outlets.push(Outlet {
                patch: number,
                targets: Targets { systolic: systolic.0, diastolic },
                share: share.map(|share| self.check.within(&path("share"), share.0, 1e-6..=1.0)).transpose()?,
                proximal_share: self.check.within(&path("proximal_share"), proximal_share.0, 0.0..=0.9)?,
                weight: patch.boundary.area().powf(1.5),
            });
        }
        Ok(outlets)
    }

    /// Gives these outlets the circuits that suit a rigid vessel. The start tunes them again for an elastic one.
    pub fn tune_outlets(&self, setup: &mut Setup) -> Result<()> {
        let outlets = self.tuned_outlets(setup)?;
        let Some(first) = outlets.first() else { return Ok(()) };
        let (path, targets) = (&format!("boundaries.{}", setup.patches[first.patch].name), first.targets);
        let open = setup.patches.iter().filter(|patch| matches!(patch.condition, Condition::Open { .. })).count();
        self.check.require(
            open == outlets.len() && outlets.iter().all(|outlet| outlet.targets == targets),
            path,
            "if one outlet is a `TunedWindkessel`, all must be, with the same pressures",
        )?;
        let period = setup.inflows().find_map(|inflow| inflow.flow.period);
        let chamber = Chamber::new(setup.inflows().map(|inflow| &inflow.flow), period);
        self.check.require(
            period.is_some() && chamber.mean_inflow() > 0.0,
            path,
            "tuning needs a periodic inflow with a positive mean",
        )?;
        let left = 1.0 - outlets.iter().filter_map(|outlet| outlet.share).sum::<f64>();
        let weights: f64 = outlets.iter().filter(|outlet| outlet.share.is_none()).map(|outlet| outlet.weight).sum();
        let cause = format!(
            "the outlets' shares add up to {:.3}; they must leave some flow to those without one, or else add up to 1",
            1.0 - left
        );
        self.check.require(if weights > 0.0 { left > 1e-6 } else { left.abs() < 0.011 }, path, &cause)?;
        let circuit = |outlet: &Outlet| {
            let share = outlet.share.unwrap_or(left * outlet.weight / weights);
            let resistance = targets.diastolic / (share * chamber.mean_inflow());
            let (proximal, distal) = (outlet.proximal_share * resistance, (1.0 - outlet.proximal_share) * resistance);
            Circuit { proximal, distal, capacitance: period.unwrap_or(1.0) / resistance, distal_pressure: 0.0 }
        };
        let circuits = chamber.tuned(&outlets.iter().map(circuit).collect::<Vec<_>>(), targets);
        let [low, high] = chamber.extremes(&circuits).map(|pressure| pressure / MMHG);
        let cause =
            format!("this inflow gives {high:.0}/{low:.0} mmHg at best; change the pressures, or `proximal_share`");
        self.check.require(targets.are_met_by(chamber.extremes(&circuits)), path, &cause)?;
        for (outlet, circuit) in outlets.iter().zip(circuits) {
            if let Condition::Open { load, .. } = &mut setup.patches[outlet.patch].condition {
                *load = Load::Windkessel(circuit);
            }
        }
        setup.targets = Some(targets);
        Ok(())
    }
}
