//! Finds the mesh that a run began with: in `mesh.bin`, or else in the result files of a release that wrote none.

use crate::app::output::{Folder, Kind, stored_mesh};
use crate::app::report::{Columns, Frame, listed};
use crate::base::error::Result;
use crate::case::Case;
use crate::case::geometry::MeshSource;
use crate::mesh::cell::{LINEAR_ORDER, TRIQUADRATIC_ORDER};
use crate::mesh::import::soup::Kind as Element;
use crate::mesh::vessel::Recovered;
use crate::mesh::{Face, Mesh, Point};
use crate::model::{KeptMesh, Recipe};
use crate::variants::Degree;
use std::path::Path;

fn cells_of(Frame(contents): &Frame) -> Option<Mesh> {
    let (soup, is_linear) = (&contents.soup, contents.soup.elements.first()?.kind == Element::Hexahedron);
    let (degree, order) =
        if is_linear { (Degree::Linear, &LINEAR_ORDER[..]) } else { (Degree::Quadratic, &TRIQUADRATIC_ORDER[..]) };
    let mut mesh = Mesh::empty(degree);
    mesh.points.clone_from(&soup.points);
    for element in &soup.elements {
        let (mut nodes, listed) =
            (vec![0; order.len()], Some(soup.nodes(element)).filter(|all| all.len() == order.len())?);
        order.iter().zip(listed).for_each(|(&local, &node)| nodes[local] = node);
        let name = element.group.map(|group| soup.groups[usize::from(group)].as_str());
        mesh.push_cell(nodes, name.and_then(|name| name.strip_prefix("region_")?.parse().ok()).unwrap_or(0), false);
    }
    Some(mesh)
}

/// Each end takes the name under which `probes.csv` has its flow. Those that are walls there take the case's other
/// names, by falling area.
fn names_of(
    ends: &[Vec<Face>],
    fluid: &Mesh,
    velocities: &[Point],
    mut flows: Vec<(String, f64)>,
    case: &Case,
) -> Option<Vec<String>> {
    let caps: Vec<_> = ends.iter().map(|faces| fluid.boundary(faces)).collect();
    let found: Vec<f64> = (caps.iter())
        .map(|cap| {
            cap.nodes.iter().zip(&cap.area_vectors).map(|(&node, area)| velocities[node as usize].dot(area)).sum()
        })
        .collect();
    let (mut names, mut left) = (vec![String::new(); ends.len()], Vec::from_iter(0..ends.len()));
    let is_open = |name: &str| flows.iter().any(|flow| flow.0 == name);
    let written = case.fields.boundaries.iter().map(|(name, _)| name);
    let mut closed: Vec<String> = written
        .filter(|name| !is_open(name) && !name.starts_with("wall") && !name.contains('*'))
        .map(Into::into)
        .collect();
    flows.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    for (name, flow) in flows {
        let miss = |place: &usize| (found[left[*place]] - flow).abs();
        names[left.remove((0..left.len()).min_by(|a, b| miss(a).total_cmp(&miss(b)))?)] = name;
    }
    closed.sort_by_key(|name| (name.len(), name.clone()));
    left.sort_by(|&a, &b| caps[b].area().total_cmp(&caps[a].area()));
    left.into_iter().zip(closed).for_each(|(end, name)| names[end] = name);
    Some(names)
}

/// The checkpoint's fingerprint then tells whether it is the very mesh.
fn in_results(folder: &Path, case: &Case) -> Option<Mesh> {
    let MeshSource::Vessel { boundary_layers, refine, layers, .. } = &case.fields.mesh else { return None };
    let then = Case::load(folder.join(Folder::CASE)).ok()?;
    Recipe::of_fields(case).is_as(&Recipe::of_fields(&then)).then_some(())?;
    let [fluid, solid, _] = Kind::Steps.names().map(|name| listed(folder, name).ok()?.pop());
    let (frame, probes) = (Frame::read(fluid.as_ref()?).ok()?, Columns::read(&folder.join("probes.csv")).ok()?);
    let mut flows = probes.flows_at(fluid?.time);
    flows.retain(|flow| case.fields.sections.get(&flow.0).is_none());
    let lumen = cells_of(&frame)?;
    let recovered = Recovered::new(&lumen, boundary_layers.checked_shl(u32::try_from(*refine).ok()?)?);
    let names = names_of(&recovered.ends, &lumen, &frame.vectors("velocity"), flows, case)?;
    let solid = solid.and_then(|entry| cells_of(&Frame::read(&entry).ok()?));
    recovered.finish(names, solid.as_ref(), layers.iter().map(|layer| layer.name.clone()).collect())
}

pub fn find(folder: &Path, case: &Case) -> Result<Option<KeptMesh>> {
    Ok(stored_mesh::read(folder)?.or_else(|| Some(KeptMesh { recipe: None, mesh: in_results(folder, case)? })))
}
