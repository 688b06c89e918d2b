//! Reduces a wall to a ring, and scales an `Artery` to its wave speed by that.

use crate::base::error::Result;
use crate::base::figures::Figures;
use crate::case::materials::Material;
use crate::model::builder::Builder;
use crate::physics::circuit::Ring;
use crate::physics::{fluid, solid};
use crate::variants::Law;

/// Integrals over some of the wall's cells.
#[derive(Clone, Copy, Default)]
pub struct WallSums {
    volume: f64,
    constants: Ring,
}

impl WallSums {
    /// `place` counts within the region.
    pub fn add(&mut self, solid: &solid::Setup, region: &solid::Region, place: usize) {
        let (volume, own) = (solid.part.shape(region.cells[place]).edges().determinant(), region.constants[place]);
        let poisson = (3.0 * own.bulk - 2.0 * own.shear) / (6.0 * own.bulk + 2.0 * own.shear);
        let sums = &mut self.constants;
        self.volume += volume;
        sums.shear += volume * own.shear / (2.0 - 2.0 * poisson);
        sums.k1 += volume * own.k1;
        sums.k2 += volume * own.k1 * own.k2;
        sums.dispersion += volume * own.k1 * own.dispersion;
        sums.angle += volume * own.k1 * own.angle.abs();
        sums.linear_share += volume * f64::from(region.law == Law::LinearElastic);
    }

    pub fn of(solid: &solid::Setup, counts: impl Fn(&solid::Region) -> bool) -> Self {
        let mut sums = Self::default();
        for region in solid.regions.iter().filter(|region| counts(region)) {
            (0..region.cells.len()).for_each(|place| sums.add(solid, region, place));
        }
        sums
    }

    /// Round a lumen of this volume, whose radius follows from the whole wall's thickness.
    pub fn ring(&self, solid: &solid::Setup, lumen: f64) -> Ring {
        let (sums, fibres) = (self.constants, self.constants.k1.max(f64::MIN_POSITIVE));
        let [mut springs, mut area] = [0.0, f64::MIN_POSITIVE];
        for patch in &solid.patches {
            if let solid::Condition::Support { stiffness, .. } = &patch.condition {
                springs += crate::physics::time::weighted(stiffness, &patch.boundary.areas);
                area += patch.boundary.area();
            }
        }
        let radius = 2.0 * lumen / solid.interface.area() * solid.part.volume() / self.volume;
        Ring {
            fullness: self.volume / lumen,
            shear: sums.shear / self.volume,
            k1: sums.k1 / self.volume,
            k2: sums.k2 / fibres,
            dispersion: sums.dispersion / fibres,
            angle: sums.angle / fibres,
            linear_share: sums.linear_share / self.volume,
            support: springs / area.max(solid.interface.area()) * radius,
        }
    }
}

impl Builder<'_> {
    pub fn meet_wave_speeds(&self, solid: &mut solid::Setup, fluid: Option<&fluid::Setup>) -> Result<()> {
        for number in 0..solid.regions.len() {
            let first = solid.regions[number].cells.first().copied();
            let name = first.map_or("", |cell| &solid.part.regions[usize::from(solid.part.cell_regions[cell])]);
            let Some(Material::Artery { wave_speed, pressure, shear_modulus, k1, .. }) =
                self.fields.solids.get(name).map(|own| &own.material)
            else {
                continue;
            };
            if shear_modulus.is_some() || k1.is_some() {
                self.check.note(format!("`{name}`: a modulus is given, so its `wave_speed` is not used"));
                continue;
            }
            let path = &format!("solids.{name}.material.wave_speed");
            let fluid = fluid.ok_or_else(|| self.check.error(path, "a wave speed needs a `fluid`"))?;
            let mut ring =
                WallSums::of(solid, |region| region.cells.first().copied() == first).ring(solid, fluid.part.volume());
            ring.support = WallSums::of(solid, |region| !region.is_flap).ring(solid, fluid.part.volume()).support;
            let factor = ring.factor_for(2.0 * fluid.density * wave_speed.0.powi(2), pressure.0).ok_or_else(|| {
                self.check.error(
                    path,
                    "no wall of this thickness is so slow at its `pressure`; raise it, or soften the `Support`",
                )
            })?;
            for own in &mut solid.regions[number].constants {
                (own.shear, own.bulk, own.k1) = (factor * own.shear, factor * own.bulk, factor * own.k1);
            }
            let shear = Figures(solid.regions[number].constants[0].shear / 1e3);
            self.check.note(format!(
                "`{name}`: a wave speed of {} m/s gives a shear modulus of {shear:.3} kPa",
                wave_speed.0
            ));
        }
        Ok(())
    }
}
