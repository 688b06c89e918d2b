//! Shares a wall's columns out among its layers, of which some may taper to nothing.
//!
//! Every column has the same cells. Where a tapering layer, such as thrombus, gives out, its cells keep a little of the
//! outermost layer's thickness and take the next layer's material.

use crate::mesh::{Point, describe};

/// A layer tapers if it is somewhere thinner than this share of its greatest thickness.
const TAPERING: f64 = 0.05;
/// The share of the outermost layer that the tapering ones may borrow.
const BORROWED: f64 = 0.2;

pub struct WallLayer<'a> {
    pub name: &'a str,
    /// At a point of the lumen's surface, with the normal there.
    pub thickness: &'a (dyn Fn(Point, Point) -> f64 + Sync),
}

/// A layer's thickness at each node.
pub struct Stratum {
    asked: Vec<f64>,
    tapers: bool,
    /// What the column has room for, and what its cells get.
    kept: Vec<f64>,
    pub meshed: Vec<f64>,
}

pub struct Strata(pub Vec<Stratum>);

impl Strata {
    /// `asked` is `[layer][node]`.
    pub fn new(layers: &[WallLayer], asked: Vec<Vec<f64>>, points: &[Point]) -> Result<Self, String> {
        let stratum = |(number, (layer, asked)): (usize, (&WallLayer, Vec<f64>))| {
            let (greatest, is_last) = (asked.iter().copied().fold(0.0, f64::max), number + 1 == layers.len());
            let may_vanish = !is_last && greatest > 0.0;
            let is_sound = |value: f64| value.is_finite() && (value > 0.0 || (value == 0.0 && may_vanish));
            if let Some(node) = asked.iter().position(|&value| !is_sound(value)) {
                let rule = if may_vanish { "must not be negative" } else { "must be positive" };
                let place = describe(points[node]);
                return Err(format!("the thickness of `{}` is {} at {place}, and {rule}", layer.name, asked[node]));
            }
            let tapers = !is_last && asked.iter().any(|&value| value < TAPERING * greatest);
            Ok(Stratum { kept: asked.clone(), meshed: asked.clone(), asked, tapers })
        };
        layers.iter().zip(asked).enumerate().map(stratum).collect::<Result<_, _>>().map(Self)
    }

    pub fn total(&self, node: usize) -> f64 {
        self.0.iter().map(|stratum| stratum.asked[node]).sum()
    }

    /// Leaves a column this share of its thickness; the tapering layers give way first. Returns the share that the
    /// others keep.
    pub fn fit(&mut self, node: usize, share: f64) -> f64 {
        let tapering = self.0.iter().filter(|stratum| stratum.tapers);
        let (count, soft) = (tapering.clone().count(), tapering.map(|stratum| stratum.asked[node]).sum::<f64>());
        let (total, last) = (self.total(node), self.0.len() - 1);
        let of_firm = if count == 0 { share } else { (share * total / (total - soft)).min(1.0) };
        let of_soft = ((share * total - (total - soft)) / soft).max(0.0);
        let (floor, mut borrowed) = (BORROWED * of_firm * self.0[last].asked[node] / count as f64, 0.0);
        for Stratum { asked, tapers, kept, meshed } in &mut self.0 {
            kept[node] = asked[node] * if *tapers { of_soft.min(1.0) } else { of_firm };
            meshed[node] = if *tapers { kept[node].max(floor) } else { kept[node] };
            borrowed += meshed[node] - kept[node];
        }
        self.0[last].meshed[node] -= borrowed;
        of_firm
    }

    /// The layer whose material a layer's cell on these nodes gets.
    pub fn material(&self, layer: usize, nodes: &[u32]) -> usize {
        let sum = |values: &[f64]| nodes.iter().map(|&node| values[node as usize]).sum::<f64>();
        let is_there = |own: &usize| !self.0[*own].tapers || sum(&self.0[*own].kept) > 0.5 * sum(&self.0[*own].meshed);
        (layer..self.0.len()).find(is_there).unwrap_or(layer)
    }

    /// The share of the tapering layers' volume that is kept, with these areas at the nodes.
    pub fn tapering_share(&self, areas: &[f64]) -> f64 {
        let volume = |values: &[f64]| values.iter().zip(areas).map(|(value, area)| value * area).sum::<f64>();
        let shares = self.0.iter().filter(|stratum| stratum.tapers).map(|own| volume(&own.kept) / volume(&own.asked));
        shares.fold(1.0, f64::min)
    }
}
