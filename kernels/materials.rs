//! Constitutive laws, as functions of the displacement gradient H = F − I.
//!
//! Each energy is `W = W_shape(H) + U(θ)`. The solid evaluates U on the cell's mean dilatation θ, so that it does not
//! lock. Strains come straight from H, never from C − I or det F − 1, which would lose small strains in f32.

use crate::language::{Matrix, Value, Vector, if_less, parameter};
use crate::variants::{CONSTANTS, Law};

pub struct Material {
    law: Law,
    shear: Value,
    pub bulk: Value,
    k1: Value,
    k2: Value,
    dispersion: Value,
    /// 0 to switch compressed fibres off, else 1.
    compression: Value,
}

/// A measure θ of the change of volume, and ∂θ/∂F.
pub struct Dilatation {
    pub value: Value,
    pub gradient: Matrix,
}

/// `E = (H + Hᵀ + HᵀH)/2`
fn green_strain(h: Matrix) -> Matrix {
    let columns = h.transpose();
    h.symmetric() + Matrix::from_fn(|i, j| 0.5 * columns[i].dot(columns[j]))
}

/// `J − 1`, as the sum of the invariants of H.
pub fn volume_change(h: Matrix) -> Value {
    h.trace() + h.cofactor().trace() + h.determinant()
}

impl Material {
    pub fn new(law: Law, [shear, bulk, k1, k2, dispersion, ..]: [Value; CONSTANTS]) -> Self {
        Self { law, shear, bulk, k1, k2, dispersion, compression: parameter("compression") }
    }

    pub fn dilatation(&self, h: Matrix) -> Dilatation {
        let f = h + Matrix::identity();
        match self.law {
            Law::LinearElastic => Dilatation { value: h.trace(), gradient: Matrix::identity() },
            Law::StVenantKirchhoff => Dilatation { value: green_strain(h).trace(), gradient: f },
            Law::NeoHookean | Law::Hgo => Dilatation { value: volume_change(h), gradient: f.cofactor() },
        }
    }

    /// U′(θ), with `U = κθ²/2` or, for the rubber-like laws, `U = κ (J² − 1 − 2 ln J)/4`.
    pub fn mean_stress(&self, theta: Value) -> Value {
        match self.law {
            Law::LinearElastic | Law::StVenantKirchhoff => self.bulk * theta,
            Law::NeoHookean | Law::Hgo => 0.5 * self.bulk * theta * (2.0 + theta) / (1.0 + theta),
        }
    }

    /// `∂W_shape/∂F`
    pub fn shape_stress(&self, h: Matrix, fibres: [Vector; 2]) -> Matrix {
        match self.law {
            Law::LinearElastic => h.symmetric().deviator() * (2.0 * self.shear),
            Law::StVenantKirchhoff => (h + Matrix::identity()) * (green_strain(h).deviator() * (2.0 * self.shear)),
            Law::NeoHookean => self.neo_hookean(&Isochoric::new(h)),
            Law::Hgo => self.hgo(&Isochoric::new(h), fibres),
        }
    }

    /// `W = μ (J^(−2/3) I₁ − 3)/2`, so `P = F⁻ᵀ 2μ J^(−2/3) dev E`.
    fn neo_hookean(&self, state: &Isochoric) -> Matrix {
        state.inverse_transpose * (state.strain.deviator() * (2.0 * self.shear * state.scale))
    }

    /// Neo-Hookean plus `Σ k₁/(2k₂) (exp(k₂ G²) − 1)`, with `G = J^(−2/3) (κ I₁ + (1 − 3κ) I₄) − 1` for each family.
    fn hgo(&self, state: &Isochoric, fibres: [Vector; 2]) -> Matrix {
        let aligned = 1.0 - 3.0 * self.dispersion;
        fibres.into_iter().fold(self.neo_hookean(state), |stress, fibre| {
            let excess = 2.0 * (self.dispersion * state.strain.trace() + aligned * fibre.dot(state.strain * fibre));
            let g = state.scale_less_one + state.scale * excess;
            let active = if_less(0.0, g, 1.0, self.compression);
            let size = 2.0 * self.k1 * active * g * (self.k2 * g * g).exp() * state.scale;
            stress
                + state.deformation * (size * self.dispersion)
                + (state.deformation * fibre * (size * aligned)).outer(fibre)
                - state.inverse_transpose * (size * (1.0 + excess) / 3.0)
        })
    }
}

/// What the volume-preserving part of a rubber-like law is made from.
struct Isochoric {
    deformation: Matrix,
    inverse_transpose: Matrix,
    strain: Matrix,
    /// `J^(−2/3)`
    scale: Value,
    scale_less_one: Value,
}

impl Isochoric {
    fn new(h: Matrix) -> Self {
        let (deformation, theta) = (h + Matrix::identity(), volume_change(h));
        let (scale, inverse) = ((1.0 + theta).pow(-2.0 / 3.0), 1.0 / (1.0 + theta));
        // s − 1 = (s³ − 1)/(s² + s + 1) keeps its digits near J = 1, where a GPU's logarithm has few.
        let scale_less_one = -theta * (2.0 + theta) * inverse * inverse / (scale * scale + scale + 1.0);
        Self {
            deformation,
            inverse_transpose: deformation.cofactor() * inverse,
            strain: green_strain(h),
            scale,
            scale_less_one,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::language::tests::{evaluate, recording};

    type Tensor = [[f64; 3]; 3];

    const FIBRES: [[f64; 3]; 2] = [[0.8, 0.6, 0.0], [0.0, 0.6, -0.8]];

    /// As the textbooks write it, from F and C = FᵀF.
    fn energy(law: Law, [shear, bulk, k1, k2, dispersion, compression]: [f64; 6], f: Tensor) -> f64 {
        let sum = |term: &dyn Fn(usize, usize) -> f64| (0..9).map(|n| term(n / 3, n % 3)).sum::<f64>();
        let unit = |i: usize, j: usize| f64::from(i == j);
        let c = |i: usize, j: usize| (0..3).map(|k| f[k][i] * f[k][j]).sum::<f64>();
        let hooke = |strain: &dyn Fn(usize, usize) -> f64| {
            let trace = sum(&|i, j| unit(i, j) * strain(i, j));
            (bulk - 2.0 * shear / 3.0) / 2.0 * trace * trace + shear * sum(&|i, j| strain(i, j).powi(2))
        };
        let volume: f64 = (0..3)
            .map(|i| f[0][i] * (f[1][(i + 1) % 3] * f[2][(i + 2) % 3] - f[1][(i + 2) % 3] * f[2][(i + 1) % 3]))
            .sum();
        let (scale, first) = (volume.powf(-2.0 / 3.0), sum(&|i, j| unit(i, j) * c(i, j)));
        let rubber = shear / 2.0 * (scale * first - 3.0) + bulk / 4.0 * (volume * volume - 1.0 - 2.0 * volume.ln());
        let fibre = |m: [f64; 3]| {
            let g = scale * (dispersion * first + (1.0 - 3.0 * dispersion) * sum(&|i, j| m[i] * c(i, j) * m[j])) - 1.0;
            k1 / (2.0 * k2) * (k2 * g * g).exp_m1() * if g > 0.0 { 1.0 } else { compression }
        };
        match law {
            Law::LinearElastic => hooke(&|i, j| (f[i][j] + f[j][i]) / 2.0 - unit(i, j)),
            Law::StVenantKirchhoff => hooke(&|i, j| (c(i, j) - unit(i, j)) / 2.0),
            Law::NeoHookean => rubber,
            Law::Hgo => rubber + fibre(FIBRES[0]) + fibre(FIBRES[1]),
        }
    }

    /// The deformation stretches one family of fibres and compresses the other.
    #[test]
    fn each_stress_is_the_derivative_of_its_energy() {
        let h: Tensor = [[0.25, 0.1, -0.05], [0.08, -0.02, 0.12], [-0.04, 0.09, -0.15]];
        let laws = [Law::LinearElastic, Law::StVenantKirchhoff, Law::NeoHookean, Law::Hgo];
        for (law, compression) in laws.map(|law| (law, 1.0)).into_iter().chain([(Law::Hgo, 0.0)]) {
            recording(|| {
                let (material, constants) = (
                    Material::new(law, [1.0, 7.0, 2.0, 3.0, 0.1, 0.0, 0.0].map(Value::from)),
                    [1.0, 7.0, 2.0, 3.0, 0.1, compression],
                );
                let gradient = Matrix::from_fn(|_, _| parameter("entry"));
                let dilatation = material.dilatation(gradient);
                let stress = material.shape_stress(gradient, FIBRES.map(|fibre| Vector(fibre.map(Value::from))))
                    + dilatation.gradient * material.mean_stress(dilatation.value);
                for (n, found) in
                    evaluate(&stress.entries(), &[&[compression], h.as_flattened()].concat()).into_iter().enumerate()
                {
                    let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                        let entry = |i: usize, j: usize| h[i][j] + f64::from(i == j) + step * f64::from(3 * i + j == n);
                        energy(law, constants, [0, 1, 2].map(|i| [0, 1, 2].map(|j| entry(i, j))))
                    });
                    assert!((found - (ahead - behind) / 2e-6).abs() < 1e-7, "{law:?}, entry {n}");
                }
            });
        }
    }
}
