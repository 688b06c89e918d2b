//! A lumen as OpenFOAM reads it.

use crate::mesh::cell::LINEAR_ORDER;
use crate::mesh::{Face, Part};

/// In Gmsh's format 2.2, with the interface as `wall`.
pub fn gmsh(part: &Part) -> String {
    let named = part.boundaries.iter().map(|(name, faces)| (name.as_str(), faces));
    let groups: Vec<(&str, &Vec<Face>)> =
        named.chain([("wall", &part.interface)]).filter(|group| !group.1.is_empty()).collect();
    let listed = |nodes: &[u32]| -> String {
        LINEAR_ORDER[..nodes.len()].iter().map(|&k| format!(" {}", nodes[k] + 1)).collect()
    };
    let faces = (1..).zip(&groups).flat_map(|(group, (_, faces))| {
        faces.iter().map(move |&face| format!("3 2 {group} {group}{}", listed(&part.corners(face))))
    });
    let cells = part.cells.chunks(8).map(|nodes| format!("5 2 9999 9999{}", listed(nodes)));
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
