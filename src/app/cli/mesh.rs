//! `tunica mesh`.

use crate::app::output::{centrelines, vtu};
use crate::base::error::{Error, Result};
use crate::case::Case;
use crate::mesh::{Face, Quality};
use crate::simulation::dataset::{Array, Dataset, Geometry};
use crate::{say, show};
use std::path::Path;

fn labels<'a>(names: impl Iterator<Item = &'a String>) -> Vec<(String, usize)> {
    names.cloned().zip(0..).collect()
}

/// Needs no boundary conditions, since the mesh is what one looks at to write them.
pub fn write(case: &Case, folder: &Path) -> Result<()> {
    let mesh = crate::model::mesh_of(case, &|note| say!("{note}"))?;
    let quality = Quality::of(&mesh);
    std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;

    let regions = Array::scalars("region", mesh.cell_regions.iter().map(|&region| region.into()));
    let on_cells = vec![regions, Array::scalars("scaled_jacobian", quality.scaled_jacobians.iter().copied())];
    vtu::write(
        &folder.join("mesh.vtu"),
        &Dataset { geometry: Geometry::of_cells(&mesh), on_points: Vec::new(), on_cells },
        &labels(mesh.regions.iter()),
    )?;

    let faces: Vec<Face> = mesh.boundaries.values().flatten().copied().collect();
    let numbers = mesh.boundaries.values().enumerate().flat_map(|(number, faces)| vec![number as f64; faces.len()]);
    let geometry = Geometry::of_faces(&mesh, &faces, &mesh.boundary(&faces).nodes);
    let surface = Dataset { geometry, on_points: Vec::new(), on_cells: vec![Array::scalars("boundary", numbers)] };
    vtu::write(&folder.join("faces.vtu"), &surface, &labels(mesh.boundaries.keys()))?;

    let lines = crate::model::centrelines_of(case, &mesh);
    if !lines.is_empty() {
        centrelines::write(&folder.join("centrelines.vtp"), &lines)?;
    }

    for (number, name) in (0..).zip(&mesh.regions) {
        show!(
            "region {number}, `{name}`: {} cells",
            mesh.cell_regions.iter().filter(|&&region| region == number).count()
        );
    }
    mesh.boundaries
        .iter()
        .enumerate()
        .for_each(|(number, (name, faces))| show!("boundary {number}, `{name}`: {}", mesh.expanse(faces)));
    show!("{quality}");
    let files = if lines.is_empty() { "mesh.vtu and faces.vtu" } else { "mesh.vtu, faces.vtu and centrelines.vtp" };
    say!("wrote {files} in {}", folder.display());
    quality.refuse_inverted(&mesh)
}
