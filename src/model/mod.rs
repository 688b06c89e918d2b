//! From a parsed case to a checked model: the mesh, and each subproblem's set-up. No device is involved yet.

mod builder;
mod checks;
mod circulation;
mod fingerprint;
mod fluid;
mod geometry;
mod loads;
mod materials;
mod plausibility;
mod recording;
mod rings;
mod settings;
mod solid;
mod stepping;
mod thinned;

pub use fingerprint::Fingerprint;
pub use geometry::anatomy::Anatomy;
pub use geometry::memory::Size;
pub use geometry::recipe::{KeptMesh, Recipe, input_checksums};
pub use geometry::segmentation::has_slot;
pub use geometry::skeleton::Skeleton;
pub use geometry::vessel::{cells_across, vessel_of};
pub use recording::monitors::{Monitors, Section};
pub use settings::Schedule;
pub use stepping::{Adaptive, Stepping};

use crate::backend::Precision;
use crate::base::error::Result;
use crate::case::Case;
use crate::case::formula::Definitions;
use crate::mesh::{Mesh, Quality};
use crate::physics::coupling::{Seed, Setup, Start};
use builder::Builder;
use geometry::generated::Mesher;
use std::rc::Rc;

pub struct Model {
    pub case: Case,
    pub definitions: Definitions,
    pub setup: Setup,
    pub start: Start,
    pub seed: Option<Seed>,
    pub schedule: Schedule,
    pub monitors: Monitors,
    /// If the lumen has one.
    pub skeleton: Option<Skeleton>,
    pub quality: Quality,
    pub size: Size,
    pub fingerprint: Fingerprint,
    /// Of the files that the case reads.
    pub inputs: Vec<u32>,
    pub warnings: Vec<String>,
    pub unconverged_solves: usize,
}

fn checked_mesh(builder: &Builder, precision: Precision, must_fit: bool, earlier: Option<Mesh>) -> Result<Mesh> {
    let degree = builder.numerics()?;
    builder.timing()?;
    // What needs no mesh is refused before one is built.
    builder
        .fields
        .solids
        .iter()
        .try_for_each(|(name, solid)| builder.materials(name, &solid.material, &[]).map(drop))?;
    builder.fields.fluid.iter().try_for_each(|fluid| builder.rheology(fluid.rheology).map(drop))?;
    let mesh = earlier.map_or_else(|| Mesher { builder, degree, precision, must_fit }.build(), Ok)?;
    builder.match_arrays(&mesh).map(|()| mesh)
}

/// The mesh alone, whether or not the case's names and conditions fit it yet.
pub fn mesh_of(case: &Case, tell: &dyn Fn(String)) -> Result<Mesh> {
    let builder = Builder::new(case, tell)?;
    let mut mesh = checked_mesh(&builder, Precision::F32, false, None)?;
    builder.part_shared_faces(&mut mesh);
    Ok(mesh)
}

impl Model {
    /// `tell` takes the notes and warnings for the user.
    pub fn new(case: &Case, precision: Precision, tell: &dyn Fn(String)) -> Result<Self> {
        Ok(Self::with_mesh(case, precision, None, tell)?.0)
    }

    /// On the `earlier` mesh of a run that is resumed, or else on a new one. Returns that mesh too.
    pub fn with_mesh(
        case: &Case,
        precision: Precision,
        earlier: Option<Mesh>,
        tell: &dyn Fn(String),
    ) -> Result<(Self, Mesh)> {
        Self::build(case, precision, earlier, false, tell)
    }

    /// With a surrogate of the vessel, whatever its ends are, if it can have one.
    pub fn for_estimate(case: &Case, tell: &dyn Fn(String)) -> Result<Self> {
        Ok(Self::build(case, Precision::F32, None, true, tell)?.0)
    }

    fn build(
        case: &Case,
        precision: Precision,
        earlier: Option<Mesh>,
        is_estimated: bool,
        tell: &dyn Fn(String),
    ) -> Result<(Self, Mesh)> {
        let builder = Builder::new(case, tell)?;
        let inputs = input_checksums(case);
        let mut mesh = checked_mesh(&builder, precision, true, earlier)?;
        crate::base::progress::report("setting the case up", 0.0);
        let as_named = mesh.boundaries.clone();
        let parted = builder.part_shared_faces(&mut mesh);
        let builder = Builder { fields: &parted, ..builder };
        let fields = builder.spelt_out(&mesh)?;
        let builder = Builder { fields: &fields, ..builder };
        if mesh.cell_count() as f64 >= geometry::outline::LARGE {
            builder.fit_large_mesh(&mesh)?;
        }
        let quality = Quality::of(&mesh);
        quality.refuse_inverted(&mesh).map_err(|cause| {
            builder.check.error("mesh", format!("{cause}. `tunica mesh` writes the mesh for a look"))
        })?;
        let parts = builder.parts(&mesh)?;
        builder.match_boundaries(&parts)?;
        let mut fluid = parts
            .fluid
            .as_ref()
            .zip(case.fields.fluid.as_ref())
            .map(|(part, fluid)| builder.fluid_setup(part, fluid))
            .transpose()?;
        let mut solid = parts.solid.as_ref().map(|part| builder.solid_setup(part)).transpose()?;
        solid.iter_mut().try_for_each(|solid| builder.meet_wave_speeds(solid, fluid.as_ref()))?;
        solid.iter_mut().for_each(thinned::make_up);
        let needs_surrogate = fluid.as_ref().is_some_and(|fluid| is_estimated || builder.needs_surrogate(fluid));
        let skeleton = fluid.as_ref().and_then(|fluid| Skeleton::of(case, &mesh, fluid));
        if let Some(fluid) = fluid.as_mut().filter(|_| needs_surrogate) {
            builder.add_surrogate(fluid, solid.as_ref(), skeleton.as_ref())?;
        }
        let mesh_constraints = fluid
            .as_ref()
            .zip(solid.as_ref())
            .map(|(fluid, solid)| builder.mesh_constraints(fluid, solid))
            .transpose()?;
        let mut setup = Setup {
            transport: None,
            fluid: fluid.map(Rc::new),
            solid: solid.map(Rc::new),
            mesh_constraints,
            numerics: case.fields.numerics.resolved(case.fields.time.scale()),
        };
        let (start, schedule, monitors) =
            (builder.start(&setup)?, builder.schedule(&setup)?, builder.monitors(&setup, skeleton.as_ref())?);
        setup.transport = builder.transport(setup.fluid.as_deref(), &monitors.zones)?.map(Rc::new);
        builder.warn_of_units(&mesh, &setup);
        // The fingerprint is of the mesh as it was named.
        mesh.boundaries = as_named;
        let [fluid_cells, solid_cells] =
            [&parts.fluid, &parts.solid].map(|part| part.as_ref().map_or(0.0, |part| part.cell_count() as f64));
        let model = Self {
            fingerprint: Fingerprint::new(
                case,
                &fields,
                &mesh,
                builder.table_checksum.take().finalize(),
                monitors.columns(),
            ),
            inputs,
            size: Size { fluid_cells, solid_cells, degree: mesh.degree },
            unconverged_solves: builder.unconverged_solves.get(),
            warnings: builder.check.warnings.take(),
            definitions: builder.definitions,
            case: case.clone(),
            setup,
            start,
            schedule,
            monitors,
            skeleton,
            seed: None,
            quality,
        };
        Ok((model, mesh))
    }

    pub fn cells(&self) -> usize {
        (self.size.fluid_cells + self.size.solid_cells) as usize
    }
}
