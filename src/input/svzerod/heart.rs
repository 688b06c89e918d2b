//! svZeroDSolver's `ClosedLoopHeartAndPulmonary` (Sankaran and others 2012), as a chain of plain blocks.

use super::object::Object;
use super::{Units, activation};
use crate::physics::circuit::Network;
use crate::physics::circuit::blocks::{Form, Law, Valve};

pub const NAME: &str = "CLH";

pub struct Heart {
    /// The nodes of the left and the right one.
    pub ventricles: [usize; 2],
    pub variables: Vec<(&'static str, usize)>,
}

pub fn add(
    network: &mut Network,
    values: &Object,
    units: Units,
    period: f64,
    [from, to]: [usize; 2],
) -> Result<Heart, String> {
    let number = |name: &str| values.number(name);
    let atrium = |side: &str| -> Result<Law, String> {
        let [high, rest, size, exponent] =
            ["Emax", "Vaso", "Kxp", "Kxv"].map(|name| number(&format!("{name}_{side}a")));
        Ok(units.chamber([0.0, high?], [rest?; 2], [size?, exponent?], 0.0, activation::atrium(values, period)?))
    };
    let ventricle = |side: &str| -> Result<Law, String> {
        let (high, rest) = (number(&format!("E{side}v_s"))?, number(&format!("V{side}v_u"))?);
        Ok(units.chamber([0.0, high], [rest; 2], [0.0; 2], 0.0, activation::ventricle(period)))
    };
    let valve = |open: &str, inductance: &str| -> Result<Law, String> {
        let [open, inductance] = [values.positive(open)?, number(inductance)?].map(|own| own * units.resistance());
        Ok(Law::Valve(Valve::Tight { open, inductance }))
    };
    let chain = [
        ("RA", atrium("r")?),
        ("tricuspid", valve("Rra_v", "Lra_v")?),
        ("RV", ventricle("r")?),
        ("pulmonary", valve("Rrv_a", "Lrv_a")?),
        ("lungs", units.vessel([number("Rpd")?, number("Cp")?, 0.0, 0.0], Form::Bypassed)),
        ("LA", atrium("l")?),
        ("mitral", valve("Rla_v", "Lla_v")?),
        ("LV", ventricle("l")?),
        ("aortic", valve("Rlv_ao", "Llv_a")?),
    ];
    let mut node = from;
    let [right_atrium, tricuspid, right, pulmonary, lungs, left_atrium, mitral, left, aortic] =
        chain.map(|(part, law)| {
            let name = format!("{NAME}.{part}");
            let next = if part == "aortic" { to } else { network.add_node(&name) };
            let block = network.add_block(&name, law, [std::mem::replace(&mut node, next), next]);
            network.blocks[block].clone()
        });
    let variables = [
        ("V_RA", right_atrium.state()),
        ("Q_RA", Some(tricuspid.inflow())),
        ("P_RV", Some(right.nodes[0])),
        ("V_RV", right.state()),
        ("Q_RV", Some(pulmonary.inflow())),
        ("P_pul", Some(lungs.nodes[0])),
        ("P_LA", Some(left_atrium.nodes[0])),
        ("V_LA", left_atrium.state()),
        ("Q_LA", Some(mitral.inflow())),
        ("P_LV", Some(left.nodes[0])),
        ("V_LV", left.state()),
        ("Q_LV", Some(aortic.inflow())),
    ];
    let (root, dead_end) = (units.vessel([0.0, number("Cpa")?, 0.0, 0.0], Form::Entrance), network.add_node(NAME));
    network.add_block(&format!("{NAME}.root"), root, [to, dead_end]);
    Ok(Heart {
        ventricles: [left.nodes[0], right.nodes[0]],
        variables: variables.into_iter().filter_map(|(name, unknown)| Some((name, unknown?))).collect(),
    })
}
