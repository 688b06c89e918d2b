//! `tunica check`.

use super::mesh::Messages;
use crate::backend::Precision;
use crate::base::error::Result;
use crate::base::figures::Figures;
use crate::case::Case;
use crate::mesh::{Bounds, Part};
use crate::model::{Anatomy, Model};
use crate::{say, show};
use std::path::Path;

fn show_part(name: &str, part: &Part) {
    let size = Bounds::of(part.points.iter().copied()).size().map(|length| 1e3 * length);
    let [x, y, z] = [size.x, size.y, size.z].map(Figures);
    show!(
        "// {name}: {} cells, {} nodes, {} mL, {x} × {y} × {z} mm",
        part.cell_count(),
        part.node_count(),
        Figures(1e6 * part.volume())
    );
    part.boundaries.iter().for_each(|(name, faces)| show!("//   {name:?}: {}", part.expanse(faces)));
}

/// What it prints is itself a case file.
pub fn check(case: &Case, folder: &Path) -> Result<()> {
    let messages = Messages::start();
    let (model, mesh) = Model::with_mesh(case, Precision::F32, None, &|note| messages.tell(note))?;
    // A case is no less sound where the folder cannot be written.
    match messages.write_page(folder, case, Anatomy::of(case, &mesh).as_ref()) {
        Ok(page) => page.iter().for_each(|page| say!("{} shows the ends", page.display())),
        Err(cause) => say!("no page shows the ends: {cause}"),
    }
    show!("{}", case.resolved());
    model.setup.fluid.iter().for_each(|fluid| show_part("fluid", &fluid.part));
    model.setup.solid.iter().for_each(|solid| show_part("solid", &solid.part));
    show!("// {}", model.quality);
    let [single, double] = [Precision::F32, Precision::F64].map(|precision| (model.size.bytes(precision) / 1e6).ceil());
    show!("// memory needed: about {single} MB in f32, {double} MB in f64");
    let steps = match model.schedule.stepping {
        stepping if stepping.bounds().is_some() => "steps that are chosen as the run goes".into(),
        stepping => format!("{} steps", (case.fields.time.end.0 / stepping.first - 1e-4).ceil()),
    };
    show!("// {} cells, {steps}", model.cells());
    Ok(())
}
