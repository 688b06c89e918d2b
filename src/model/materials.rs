//! Checks the rheology and the solids' materials, and reduces them to the kernels' constants.

use crate::base::error::Result;
use crate::case::formula::{Formula, Varying};
use crate::case::materials::{Material, Rheology};
use crate::case::units::{Number, Quantity, Stress};
use crate::mesh::Point;
use crate::model::builder::Builder;
use crate::physics::fluid::rheology;
use crate::physics::solid::Constants;
use crate::variants::Law;
use std::marker::PhantomData;

/// Beyond this the wall's matrix is too ill-conditioned for f32.
const LARGEST_POISSON: f64 = 0.4999;

fn given_or<D: Clone>(given: &Option<Varying<D>>, usual: f64) -> Varying<D> {
    given.clone().unwrap_or(Varying(Formula::Constant(usual, PhantomData)))
}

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

    /// The constants at each of some points. Those that do not vary are checked even without a point.
    pub fn materials(&self, region: &str, material: &Material, points: &[Point]) -> Result<Vec<Constants>> {
        let (check, path) = (&self.check, |field: &str| format!("solids.{region}.material.{field}"));
        let not_negative = |path: &str, value: f64| check.not_negative::<Number>(path, value.into());
        let (field, modulus, poisson) = match material {
            Material::Artery { wave_speed, pressure, shear_modulus, poisson, k1, k2, dispersion, angle } => {
                check.within(&path("wave_speed"), wave_speed.0, 0.3..=100.0)?;
                check.not_negative(&path("pressure"), *pressure)?;
                let unscaled = Material::Hgo {
                    shear_modulus: given_or(shear_modulus, 250e3),
                    poisson: given_or(poisson, 0.49),
                    k1: given_or(k1, 50e3),
                    k2: given_or(k2, 5.0),
                    dispersion: given_or(dispersion, 0.2),
                    angle: given_or(angle, 35f64.to_radians()),
                    tension_only: false,
                };
                return self.materials(region, &unscaled, points);
            }
            Material::Linear { young, poisson } | Material::StVenantKirchhoff { young, poisson } => {
                ("young", young, poisson)
            }
            Material::NeoHookean { shear_modulus, poisson } | Material::Hgo { shear_modulus, poisson, .. } => {
                ("shear_modulus", shear_modulus, poisson)
            }
        };
        let ratios =
            self.varying(&path("poisson"), poisson, points, |path, nu| match nu > -1.0 && nu <= LARGEST_POISSON {
                true => Ok(nu),
                false => {
                    let range = format!("must be above -1 and at most {LARGEST_POISSON}, not {nu}");
                    Err(check.error(path, range + "; use 0.499 for incompressible tissue"))
                }
            })?;
        let moduli =
            self.varying(&path(field), modulus, points, |path, value| check.positive::<Stress>(path, value.into()))?;
        let isotropic = |(modulus, nu): (f64, f64)| {
            let shear = modulus / if field == "young" { 2.0 * (1.0 + nu) } else { 1.0 };
            Constants { shear, bulk: 2.0 * shear * (1.0 + nu) / (3.0 * (1.0 - 2.0 * nu)), ..Constants::default() }
        };
        let isotropic = moduli.into_iter().zip(ratios).map(isotropic);
        let Material::Hgo { k1, k2, dispersion, angle, .. } = material else { return Ok(isotropic.collect()) };
        let angles = self.varying(&path("angle"), angle, points, |path, angle| {
            let advice = "a bare number is in radians; for degrees write \"30 deg\"";
            check.require(angle.abs() <= std::f64::consts::PI, path, advice).map(|()| angle)
        })?;
        let (k1, k2) = (
            self.varying(&path("k1"), k1, points, not_negative)?,
            self.varying(&path("k2"), k2, points, not_negative)?,
        );
        let dispersions = self
            .varying(&path("dispersion"), dispersion, points, |path, value| check.within(path, value, 0.0..=0.33334))?;
        let with_fibres = |(n, matrix): (usize, Constants)| Constants {
            k1: k1[n],
            k2: k2[n],
            dispersion: dispersions[n],
            angle: angles[n],
            ..matrix
        };
        Ok(isotropic.enumerate().map(with_fibres).collect())
    }
}

impl Material {
    pub fn law(&self) -> Law {
        match self {
            Self::Linear { .. } => Law::LinearElastic,
            Self::StVenantKirchhoff { .. } => Law::StVenantKirchhoff,
            Self::NeoHookean { .. } => Law::NeoHookean,
            Self::Hgo { .. } | Self::Artery { .. } => Law::Hgo,
        }
    }
}
