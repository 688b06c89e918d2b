//! `tunica check`.

use crate::backend::Precision;
use crate::base::error::Result;
use crate::base::figures::Figures;
use crate::case::Case;
use crate::mesh::{Bounds, Part};
use crate::model::Model;
use crate::{say, show};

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
pub fn check(case: &Case) -> Result<()> {
    let model = Model::new(case, Precision::F32, &|note| say!("{note}"))?;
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
