//! A stretch of wall as a ring in plane strain, prestressed in its given shape. It gives a compliance without a 3D solve.

/// A ring near its limit of pressure is taken to keep this share of its stiffness at rest.
const LEAST_STIFFNESS: f64 = 0.2;
const GREATEST_STRETCH: f64 = 2.5;
/// Of the radius in a beat, as a strain.
const MOST_GROWTH: f64 = 0.4;

/// The pressure at which the wall has its given shape, and the least and the greatest of a beat.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Swing {
    pub start: f64,
    pub low: f64,
    pub high: f64,
}

impl Swing {
    pub fn still(pressure: f64) -> Self {
        Self { start: pressure, low: pressure, high: pressure }
    }
}

/// By halving.
fn root(mut bounds: [f64; 2], is_beyond: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..40 {
        let middle = (bounds[0] + bounds[1]) / 2.0;
        bounds[usize::from(is_beyond(middle))] = middle;
    }
    bounds[0]
}

/// The constants are means over the wall's volume.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ring {
    /// The wall's volume over the lumen's.
    pub fullness: f64,
    /// Times 1/(2 − 2ν), which is 1 for incompressible tissue.
    pub shear: f64,
    pub k1: f64,
    pub k2: f64,
    pub dispersion: f64,
    pub angle: f64,
    /// The share of the wall whose law is linear.
    pub linear_share: f64,
    /// A support's stiffness times the lumen's radius.
    pub support: f64,
}

impl Ring {
    /// The hoop stress less the radial, at the strain ln λ.
    fn stress(&self, strain: f64) -> f64 {
        let (square, along) = ((2.0 * strain).exp(), (1.0 - 3.0 * self.dispersion) * self.angle.cos().powi(2));
        let fibres = self.dispersion * (square + 1.0 / square - 2.0) + along * (square - 1.0);
        let rate = 2.0 * self.dispersion * (square - 1.0 / square) + 2.0 * along * square;
        self.shear * (square - 1.0 / square) + 2.0 * self.k1 * fibres * (self.k2 * fibres * fibres).exp() * rate
    }

    /// The pressure over the stress, once the radius has grown by the strain `growth`.
    fn thickness(&self, growth: f64) -> f64 {
        (1.0 - 1.0 / (1.0 + self.fullness * (-2.0 * growth).exp())) / 2.0
    }

    /// Of the given shape under a pressure.
    fn prestrain(&self, pressure: f64) -> f64 {
        root([0.0, GREATEST_STRETCH.ln()], |strain| self.thickness(0.0) * self.stress(strain) > pressure)
    }

    /// The lumen's change of volume over that of the pressure, as a share of the given volume. The wall thins and its lumen
    /// grows as it swells, so in a beat it takes up to a third more than its stiffness at the start tells.
    pub fn compliance(&self, Swing { start, low, high }: Swing) -> f64 {
        let (prestrain, at_start) = (self.prestrain(start.max(0.0)), 2.0 / self.stiffness(start));
        let carried = |growth: f64| {
            self.thickness(growth) * self.stress(prestrain + growth)
                + self.support * growth / (1.0 + self.fullness).sqrt()
        };
        let volume =
            |pressure: f64| (2.0 * root([-MOST_GROWTH, MOST_GROWTH], |growth| carried(growth) > pressure)).exp();
        if self.linear_share > 0.5 || start < 0.0 || high - low < 1.0 {
            return at_start;
        }
        ((volume(high) - volume(low)) / (high - low)).clamp(at_start / 3.0, 2.0 * at_start)
    }

    /// The rise of pressure per strain of the radius: 2 ρ c² for the wave speed c.
    pub fn stiffness(&self, pressure: f64) -> f64 {
        const NUDGE: f64 = 1e-5;
        // (a/b)² for the inner and outer radii. The pressure is `thickness` times the stress.
        let ratio = 1.0 / (1.0 + self.fullness);
        let (thickness, pressure) = (self.thickness(0.0), pressure.max(0.0) * (1.0 - self.linear_share));
        let slope = |strain: f64| thickness * (self.stress(strain + NUDGE) - self.stress(strain)) / NUDGE;
        (slope(self.prestrain(pressure)) - 2.0 * ratio * pressure).max(LEAST_STIFFNESS * slope(0.0))
            + self.support * ratio.sqrt()
    }

    /// The factor on its moduli that gives it this stiffness. `None` if the support alone is stiffer.
    pub fn factor_for(&self, stiffness: f64, pressure: f64) -> Option<f64> {
        let is_stiffer = |factor: f64| {
            Self { shear: factor * self.shear, k1: factor * self.k1, ..*self }.stiffness(pressure) > stiffness
        };
        // From above, since a very soft wall is stretched until its fibres make it stiff again.
        let soft = (0..400).map(|steps| 1e4 * 0.95f64.powi(steps)).find(|&factor| !is_stiffer(factor))?;
        Some(root([soft, soft / 0.95], is_stiffer))
    }
}
