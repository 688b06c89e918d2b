//! Hands the aneurysm's lumen and inflow to `benches/baselines/openfoam.sh`.

use crate::app::output::write_atomically;
use crate::base::error::{Error, Result};
use crate::mesh::cell::LINEAR_ORDER;
use crate::mesh::{Face, Part};
use crate::physics::fluid::Setup;
use std::path::Path;

/// In Gmsh's format 2.2, with the interface as `wall`.
fn gmsh(part: &Part) -> String {
    let named = part.boundaries.iter().map(|(name, faces)| (name.as_str(), faces));
    let groups: Vec<(&str, &Vec<Face>)> = named.chain([("wall", &part.interface)]).collect();
    let listed = |nodes: &[u32]| -> String {
        LINEAR_ORDER[..nodes.len()].iter().map(|&k| format!(" {}", nodes[k] + 1)).collect()
    };
    let faces = (1..).zip(&groups).flat_map(|(group, (_, faces))| {
        faces.iter().map(move |&face| format!("3 2 {group} {group}{}", listed(&part.corners(face))))
    });
    let cells = part.cells.chunks(8).map(|nodes| format!("5 2 9 9{}", listed(nodes)));
    let section =
        |name: &str, lines: Vec<String>| format!("${name}\n{}\n{}\n$End{name}\n", lines.len(), lines.join("\n"));
    let names = (1..).zip(&groups).map(|(group, (name, _))| format!("2 {group} \"{name}\""));
    let points = (1..).zip(&part.points).map(|(number, point)| format!("{number} {} {} {}", point.x, point.y, point.z));
    let elements = (1..).zip(faces.chain(cells)).map(|(number, element)| format!("{number} {element}"));
    let sections = [
        section("PhysicalNames", names.collect()),
        section("Nodes", points.collect()),
        section("Elements", elements.collect()),
    ];
    format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{}", sections.concat())
}

pub fn export(folder: &Path, fluid: &Setup, step: f64, steps: usize) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
    write_atomically(&folder.join("lumen.msh"), gmsh(&fluid.part))?;
    let row = |time: f64| format!("({time} {})\n", fluid.inflows().map(|inflow| inflow.flow.at(time)).sum::<f64>());
    write_atomically(
        &folder.join("inflow"),
        (0..=steps + 1).map(|number| row(number as f64 * step)).collect::<String>(),
    )
}
