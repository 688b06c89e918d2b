//! Makes up for the places where the mesher thinned the wall. They are thin only for lack of room, in a crotch or a
//! crease, and would balloon or buckle.

use crate::physics::solid::{Condition, Region, Setup};

/// Where less than this share of the wall is left, the rest is stiffened to stand for that share.
const STOUT_SHARE: f64 = 0.7;
const MOST_STIFFENING: f64 = 30.0;

/// There the wall also leans on its own other side. So a support grows with the cube of the stiffening, up to the
/// wall's own shear modulus over its thickness.
pub fn make_up(setup: &mut Setup) {
    let (part, per_thickness) = (&setup.part, setup.interface.area() / setup.part.volume());
    let (mut factors, mut ceilings) = (vec![1.0f64; part.node_count()], vec![0.0f64; part.node_count()]);
    for Region { cells, constants, .. } in &mut setup.regions {
        for (&cell, own) in cells.iter().zip(constants) {
            let factor = (STOUT_SHARE / f64::from(part.thickness_shares[cell])).clamp(1.0, MOST_STIFFENING);
            for node in part.cell(cell).iter().map(|&node| node as usize) {
                (factors[node], ceilings[node]) =
                    (factors[node].max(factor), ceilings[node].max(own.shear * per_thickness));
            }
            (own.shear, own.bulk, own.k1) = (factor * own.shear, factor * own.bulk, factor * own.k1);
        }
    }
    for patch in &mut setup.patches {
        let Condition::Support { stiffness, .. } = &mut patch.condition else { continue };
        for (own, node) in stiffness.iter_mut().zip(patch.boundary.nodes.iter().map(|&node| node as usize)) {
            *own = (*own * factors[node].powi(3)).min(ceilings[node]).max(*own);
        }
    }
}
