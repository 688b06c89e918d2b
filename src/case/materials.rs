//! The `fluid` and `solids` of a case file.

use super::formula::Varying;
use super::units::{Angle, Density, Number, Quantity, Speed, Stress, Time, Viscosity};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fluid {
    pub density: Quantity<Density>,
    pub rheology: Rheology,
    /// Added to the rheology's viscosity.
    #[serde(default)]
    pub eddy_viscosity: Option<EddyViscosity>,
    /// Needed only where the mesh leaves doubt.
    #[serde(default)]
    pub regions: Vec<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum EddyViscosity {
    Sigma {
        #[serde(default = "sigma_constant")]
        constant: Quantity<Number>,
    },
}

/// That of Nicoud and others (2011).
fn sigma_constant() -> Quantity<Number> {
    1.35.into()
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Rheology {
    Newtonian {
        viscosity: Quantity<Viscosity>,
    },
    /// `consistency` is the viscosity at a shear rate of 1/s.
    PowerLaw {
        consistency: Quantity<Viscosity>,
        n: Quantity<Number>,
        #[serde(default)]
        least: Option<Quantity<Viscosity>>,
        #[serde(default)]
        most: Option<Quantity<Viscosity>>,
    },
    Carreau {
        eta_0: Quantity<Viscosity>,
        eta_inf: Quantity<Viscosity>,
        lambda: Quantity<Time>,
        n: Quantity<Number>,
    },
    CarreauYasuda {
        eta_0: Quantity<Viscosity>,
        eta_inf: Quantity<Viscosity>,
        lambda: Quantity<Time>,
        n: Quantity<Number>,
        a: Quantity<Number>,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Solid {
    pub density: Quantity<Density>,
    pub material: Material,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Material {
    Linear {
        young: Varying<Stress>,
        poisson: Varying<Number>,
    },
    StVenantKirchhoff {
        young: Varying<Stress>,
        poisson: Varying<Number>,
    },
    NeoHookean {
        shear_modulus: Varying<Stress>,
        poisson: Varying<Number>,
    },
    Hgo {
        shear_modulus: Varying<Stress>,
        poisson: Varying<Number>,
        k1: Varying<Stress>,
        k2: Varying<Number>,
        dispersion: Varying<Number>,
        /// From the circumference.
        angle: Varying<Angle>,
        #[serde(default)]
        tension_only: bool,
    },
    /// An `Hgo` wall that is as stiff as a pulse wave of this speed at this pressure needs, its support included.
    Artery {
        wave_speed: Quantity<Speed>,
        #[serde(default = "mean_pressure")]
        pressure: Quantity<Stress>,
        /// Given either modulus, the wall is not scaled.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        shear_modulus: Option<Varying<Stress>>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        poisson: Option<Varying<Number>>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        k1: Option<Varying<Stress>>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        k2: Option<Varying<Number>>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        dispersion: Option<Varying<Number>>,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        angle: Option<Varying<Angle>>,
    },
}

fn mean_pressure() -> Quantity<Stress> {
    (100.0 * super::units::MMHG).into()
}

/// The faces that anchor the two Laplace problems of the fibre frames. An empty list is found from the mesh.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Fibres {
    pub start: Vec<String>,
    pub end: Vec<String>,
    pub inner: Vec<String>,
    pub outer: Vec<String>,
}
