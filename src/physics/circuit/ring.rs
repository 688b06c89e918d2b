//! A stretch of wall as a ring in plane strain, prestressed in its given shape. It gives a compliance without a 3D solve.

/// A ring near its limit of pressure is taken to keep this share of its stiffness at rest.
const LEAST_STIFFNESS: f64 = 0.2;
const GREATEST_STRETCH: f64 = 2.5;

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

    /// The rise of pressure per strain of the radius: 2 ρ c² for the wave speed c.
    pub fn stiffness(&self, pressure: f64) -> f64 {
        const NUDGE: f64 = 1e-5;
        // (a/b)² for the inner and outer radii. The pressure is `thickness` times the stress.
        let ratio = 1.0 / (1.0 + self.fullness);
        let (thickness, pressure) = ((1.0 - ratio) / 2.0, pressure.max(0.0) * (1.0 - self.linear_share));
        let mut bounds = [0.0, GREATEST_STRETCH.ln()];
        for _ in 0..40 {
            let middle = (bounds[0] + bounds[1]) / 2.0;
            bounds[usize::from(thickness * self.stress(middle) > pressure)] = middle;
        }
        let slope = |strain: f64| thickness * (self.stress(strain + NUDGE) - self.stress(strain)) / NUDGE;
        (slope(bounds[0]) - 2.0 * ratio * pressure).max(LEAST_STIFFNESS * slope(0.0)) + self.support * ratio.sqrt()
    }

    /// The factor on its moduli that gives it this stiffness. `None` if the support alone is stiffer.
    pub fn factor_for(&self, stiffness: f64, pressure: f64) -> Option<f64> {
        let is_stiffer = |factor: f64| {
            Self { shear: factor * self.shear, k1: factor * self.k1, ..*self }.stiffness(pressure) > stiffness
        };
        // From above, since a very soft wall is stretched until its fibres make it stiff again.
        let soft = (0..400).map(|steps| 1e4 * 0.95f64.powi(steps)).find(|&factor| !is_stiffer(factor))?;
        let mut bounds = [soft, soft / 0.95];
        for _ in 0..30 {
            let middle = (bounds[0] + bounds[1]) / 2.0;
            bounds[usize::from(is_stiffer(middle))] = middle;
        }
        Some(bounds[0])
    }
}
