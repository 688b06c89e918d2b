//! `tunica check`.

use crate::backend::Precision;
use crate::case::Case;
use crate::error::Result;
use crate::figures::Figures;
use crate::mesh::{Bounds, Part};
use crate::model::Model;
use crate::show;

fn show_part(name: &str, part: &Part) {
    let size = Bounds::of(part.points.iter().copied()).size().map(|length| 1e3 * length);
    let [x, y, z] = [size.x, size.y, size.z].map(Figures);
    show!("// {name}: {} cells, {} nodes, {} mL, {x} × {y} × {z} mm", part.cell_count(), part.node_count(), Figures(1e6 * part.volume()));
    part.boundaries.iter().for_each(|(name, faces)| show!("//   {name:?}: {}", part.describe_faces(faces)));
}

/// What it prints is itself a case file.
pub fn check(case: &Case) -> Result<()> {
    let model = Model::new(case, Precision::F32)?;
    show!("{}", case.resolved());
    model.setup.fluid.iter().for_each(|fluid| show_part("fluid", &fluid.part));
    model.setup.solid.iter().for_each(|solid| show_part("solid", &solid.part));
    let (quality, timing) = (&model.quality, &case.fields.time);
    show!(
        "// mesh quality: least scaled Jacobian {:.3}, largest aspect ratio {:.1}, edges from {:.3} to {:.3} mm",
        quality.worst(),
        quality.largest_aspect_ratio,
        Figures(1e3 * quality.shortest_edge),
        Figures(1e3 * quality.longest_edge)
    );
    let [single, double] = [Precision::F32, Precision::F64].map(|precision| (model.size.bytes(precision) / 1e6).ceil());
    show!("// memory needed: about {single} MB in f32, {double} MB in f64");
    show!("// {} cells, {} steps", model.cells(), (timing.end.0 / timing.step.0 - 1e-4).ceil());
    crate::run::tell_notes(&model);
    Ok(())
}
