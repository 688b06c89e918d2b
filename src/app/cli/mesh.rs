//! `tunica mesh`.

use crate::app::meter::Meter;
use crate::app::output::{centrelines, vtu};
use crate::base::error::{Error, Result};
use crate::case::Case;
use crate::mesh::{Face, Quality};
use crate::model::Anatomy;
use crate::simulation::dataset::{Array, Dataset, Geometry};
use crate::{say, show};
use std::cell::RefCell;
use std::path::{Path, PathBuf};

/// What the user is told while a mesh is made, which its page repeats.
pub struct Messages {
    meter: Meter,
    told: RefCell<Vec<String>>,
}

impl Messages {
    pub fn start() -> Self {
        Self { meter: Meter::start(), told: RefCell::default() }
    }

    pub fn tell(&self, note: String) {
        self.meter.say(&note);
        self.told.borrow_mut().push(note);
    }

    pub fn write_page(self, folder: &Path, case: &Case, anatomy: Option<&Anatomy>) -> Result<Option<PathBuf>> {
        let name = case.source.path.file_stem().unwrap_or_default().to_string_lossy();
        anatomy.map(|anatomy| crate::app::report::write_ends(folder, &name, anatomy, &self.told.borrow())).transpose()
    }
}

fn labels<'a>(names: impl Iterator<Item = &'a String>) -> Vec<(String, usize)> {
    names.cloned().zip(0..).collect()
}

/// Needs no boundary conditions, since the mesh is what one looks at to write them.
pub fn write(case: &Case, folder: &Path) -> Result<()> {
    let messages = Messages::start();
    let mesh = crate::model::mesh_of(case, &|note| messages.tell(note))?;
    let quality = Quality::of(&mesh);
    std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;

    let regions = Array::scalars("region", mesh.cell_regions.iter().map(|&region| region.into()));
    let jacobians = Array::scalars("scaled_jacobian", quality.scaled_jacobians.iter().copied());
    let on_cells = vec![regions, jacobians, Array::thickness_shares(&mesh)];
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

    crate::base::progress::report("tracing the mesh's centrelines", 0.0);
    let anatomy = Anatomy::of(case, &mesh);
    let tree = anatomy.as_ref().and_then(|anatomy| anatomy.tree(case));
    if let Some((anatomy, tree)) = anatomy.as_ref().zip(tree.as_ref()) {
        centrelines::write_both(folder, tree, &anatomy.ends.iter().map(|end| end.name.as_str()).collect::<Vec<_>>())?;
        messages.tell(format!("the centreline tree has {} branches and {} loops", tree.branches().len(), tree.loops()));
    }
    messages.write_page(folder, case, anatomy.as_ref())?;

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
    let files =
        if tree.is_none() { "mesh.vtu and faces.vtu" } else { "mesh.vtu, faces.vtu, centrelines.vtp and tree.vtp" };
    say!("wrote {files} in {}; mesh.html there shows the ends", folder.display());
    quality.refuse_inverted(&mesh)
}
