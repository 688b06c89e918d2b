//! Checks the rheology and the solids' materials, and reduces them to the kernels' constants.

use super::builder::Builder;
use crate::base::error::Result;
use crate::case::materials::{Material, Rheology};
use crate::case::units::{Number, Quantity, Stress};
use crate::physics::fluid::rheology;
use crate::physics::solid::{self, Fibres};
use crate::variants::Law;

/// Beyond this the wall's matrix is too ill-conditioned for f32.
const LARGEST_POISSON: f64 = 0.4999;

impl Builder<'_> {
    pub fn rheology(&self, rheology: Rheology) -> Result<rheology::Rheology> {
        let path = |field: &str| format!("fluid.rheology.{field}");
        let general = |eta_0, eta_inf, lambda, n, a| rheology::Rheology {
            eta_0,
            eta_inf,
            kappa: 1.0,
            lambda,
            a,
            n,
            least: 0.0,
            most: 1e30,
        };
        let exponent = |n: Quantity<Number>| self.check.within(&path("n"), n.0, 0.01..=3.0);
        match rheology {
            Rheology::Newtonian { viscosity } => {
                self.check.positive(&path("viscosity"), viscosity).map(|eta| general(eta, eta, 1.0, 1.0, 2.0))
            }
            Rheology::PowerLaw { consistency, n, least, most } => {
                let consistency = self.check.positive(&path("consistency"), consistency)?;
                // The law itself has no bound at rest.
                let least = least.map_or(Ok(1e-3 * consistency), |least| self.check.positive(&path("least"), least))?;
                let most =
                    self.check.within(&path("most"), most.map_or(1e2 * consistency, |most| most.0), least..=1e30)?;
                Ok(rheology::Rheology { kappa: 0.0, least, most, ..general(consistency, 0.0, 1.0, exponent(n)?, 1.0) })
            }
            Rheology::Carreau { eta_0, eta_inf, lambda, n } => {
                self.rheology(Rheology::CarreauYasuda { eta_0, eta_inf, lambda, n, a: 2.0.into() })
            }
            Rheology::CarreauYasuda { eta_0, eta_inf, lambda, n, a } => {
                let eta_0 = self.check.positive(&path("eta_0"), eta_0)?;
                let (eta_inf, lambda) = (
                    self.check.within(&path("eta_inf"), eta_inf.0, 0.0..=eta_0)?,
                    self.check.positive(&path("lambda"), lambda)?,
                );
                Ok(general(eta_0, eta_inf, lambda, exponent(n)?, self.check.within(&path("a"), a.0, 0.05..=5.0)?))
            }
        }
    }

    pub fn material(&self, region: &str, material: Material) -> Result<solid::Material> {
        let path = |field: &str| format!("solids.{region}.material.{field}");
        let from_shear = |law, field: &str, modulus: Quantity<Stress>, poisson: Quantity<Number>, is_young: bool| {
            let nu = poisson.0;
            let advice = format!(
                "must be above -1 and at most {LARGEST_POISSON}, not {nu}; use 0.499 for incompressible tissue"
            );
            self.check.require(nu > -1.0 && nu <= LARGEST_POISSON, &path("poisson"), &advice)?;
            let shear = self.check.positive(&path(field), modulus)? / if is_young { 2.0 * (1.0 + nu) } else { 1.0 };
            Ok(solid::Material {
                law,
                shear,
                bulk: 2.0 * shear * (1.0 + nu) / (3.0 * (1.0 - 2.0 * nu)),
                fibres: Fibres::default(),
            })
        };
        match material {
            Material::Linear { young, poisson } => from_shear(Law::LinearElastic, "young", young, poisson, true),
            Material::StVenantKirchhoff { young, poisson } => {
                from_shear(Law::StVenantKirchhoff, "young", young, poisson, true)
            }
            Material::NeoHookean { shear_modulus, poisson } => {
                from_shear(Law::NeoHookean, "shear_modulus", shear_modulus, poisson, false)
            }
            Material::Hgo { shear_modulus, poisson, k1, k2, dispersion, angle, tension_only } => {
                self.check.require(
                    angle.0.abs() <= std::f64::consts::PI,
                    &path("angle"),
                    "a bare number is in radians; for degrees write \"30 deg\"",
                )?;
                let fibres = Fibres {
                    k1: self.check.not_negative(&path("k1"), k1)?,
                    k2: self.check.not_negative(&path("k2"), k2)?,
                    dispersion: self.check.within(&path("dispersion"), dispersion.0, 0.0..=0.33334)?,
                    angle: angle.0,
                    tension_only,
                };
                Ok(solid::Material { fibres, ..from_shear(Law::Hgo, "shear_modulus", shear_modulus, poisson, false)? })
            }
        }
    }
}
