//! From a parsed case to a checked model: the mesh, and each subproblem's set-up. No device is involved yet.

mod checks;
mod fingerprint;
mod fluid;
mod generated;
mod imported;
mod materials;
mod memory;
mod outline;
mod parts;
mod pieces;
mod plausibility;
mod settings;
mod signals;
mod solid;
mod watches;

pub use fingerprint::Fingerprint;
pub use memory::Size;
pub use settings::Schedule;
pub use watches::Watches;

use crate::backend::Precision;
use crate::case::Case;
use crate::case::formula::Definitions;
use crate::coupling::{Setup, Start};
use crate::error::Result;
use crate::mesh::{Mesh, Quality};
use checks::Checker;
use generated::Mesher;
use std::rc::Rc;

pub struct Model {
    pub case: Case,
    pub definitions: Definitions,
    pub setup: Setup,
    pub start: Start,
    pub schedule: Schedule,
    pub watches: Watches,
    pub quality: Quality,
    pub size: Size,
    pub fingerprint: Fingerprint,
    pub warnings: Vec<String>,
}

fn checked_mesh(checker: &Checker, precision: Precision, must_fit: bool) -> Result<Mesh> {
    let degree = checker.numerics()?;
    checker.timing()?;
    // What needs no mesh is refused before one is built.
    checker.fields.solids.iter().try_for_each(|(name, solid)| checker.material(name, solid.material).map(drop))?;
    checker.fields.fluid.iter().try_for_each(|fluid| checker.rheology(fluid.rheology).map(drop))?;
    Mesher { checker, degree, precision, must_fit }.build()
}

/// The mesh alone, whether or not the case's names and conditions fit it yet.
pub fn mesh_of(case: &Case, tell: &dyn Fn(String)) -> Result<Mesh> {
    checked_mesh(&Checker::new(case, tell)?, Precision::F32, false)
}

impl Model {
    /// `tell` takes the notes and warnings for the user.
    pub fn new(case: &Case, precision: Precision, tell: &dyn Fn(String)) -> Result<Self> {
        let checker = Checker::new(case, tell)?;
        let mesh = checked_mesh(&checker, precision, true)?;
        if mesh.cell_count() as f64 >= outline::LARGE {
            checker.fit_large_mesh(&mesh)?;
        }
        let quality = Quality::of(&mesh);
        quality
            .refuse_inverted(&mesh)
            .map_err(|cause| checker.error("mesh", format!("{cause}. `tunica mesh` writes the mesh for a look")))?;
        let parts = checker.parts(&mesh)?;
        checker.match_boundaries(&parts)?;
        let fluid = parts
            .fluid
            .as_ref()
            .zip(case.fields.fluid.as_ref())
            .map(|(part, fluid)| checker.fluid_setup(part, fluid))
            .transpose()?;
        let solid = parts.solid.as_ref().map(|part| checker.solid_setup(part)).transpose()?;
        let mesh_freedom =
            fluid.as_ref().zip(solid.as_ref()).map(|(fluid, solid)| checker.mesh_freedom(fluid, solid)).transpose()?;
        let setup = Setup {
            fluid: fluid.map(Rc::new),
            solid: solid.map(Rc::new),
            mesh_freedom,
            numerics: case.fields.numerics,
        };
        let (start, schedule, watches) = (checker.start(&setup)?, checker.schedule(&setup)?, checker.watches(&setup)?);
        checker.doubt(&mesh, &setup);
        let [fluid_cells, solid_cells] =
            [&parts.fluid, &parts.solid].map(|part| part.as_ref().map_or(0.0, |part| part.cell_count() as f64));
        Ok(Self {
            fingerprint: Fingerprint::new(
                &case.fields,
                &mesh,
                checker.table_checksum.take().finalize(),
                watches.columns(),
            ),
            size: Size { fluid_cells, solid_cells, degree: mesh.degree },
            warnings: checker.warnings.take(),
            definitions: checker.definitions,
            case: case.clone(),
            setup,
            start,
            schedule,
            watches,
            quality,
        })
    }

    pub fn cells(&self) -> usize {
        (self.size.fluid_cells + self.size.solid_cells) as usize
    }
}
