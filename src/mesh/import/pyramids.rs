//! Gets rid of pyramids, which no few hexahedra can fill.
//!
//! A pyramid is cut into two tetrahedra, and so its base into two triangles. The cell behind that must follow, and so on
//! through all four-sided faces. Each is cut from its lowest-numbered corner, as each face is, so that neighbours agree
//! (Dompierre et al. 1999).

use super::soup::{Kind, Soup};
use super::split::{Key, key, topology};
use crate::mesh::tools::partition::Partition;
use std::collections::{BTreeSet, HashMap};

fn triangles(mut face: Vec<u32>) -> Vec<[u32; 3]> {
    let lowest = (0..face.len()).min_by_key(|&corner| face[corner]).unwrap_or(0);
    face.rotate_left(lowest);
    face[1..].windows(2).map(|pair| [face[0], pair[0], pair[1]]).collect()
}

impl Soup {
    /// Returns the number of cells that were cut.
    pub fn cut_pyramids(&mut self) -> Result<usize, String> {
        if self.volumes().all(|element| element.kind != Kind::Pyramid) {
            return Ok(0);
        }
        self.join_points();
        let (mut joined, mut owners) = (Partition::new(self.elements.len()), HashMap::<Key, u32>::new());
        for (place, element) in (0..).zip(&self.elements) {
            let faces: &[&[usize]] = match element.kind {
                Kind::Triangle => &[],
                Kind::Quadrilateral => &[&[0, 1, 2, 3]],
                kind => topology(kind).faces,
            };
            for face in faces.iter().filter(|face| face.len() == 4) {
                joined.join(place, *owners.entry(key(self.nodes(element), face)).or_insert(place));
            }
        }
        let (labels, elements) = (joined.labels(), std::mem::take(&mut self.elements));
        let pyramids = labels.iter().zip(&elements).filter(|(_, element)| element.kind == Kind::Pyramid);
        let (doomed, mut count) = (pyramids.map(|(label, _)| label).collect::<BTreeSet<_>>(), 0);
        for (element, label) in elements.iter().zip(&labels) {
            let nodes = self.nodes(element)[..element.kind.corners()].to_vec();
            if !doomed.contains(label) {
                self.elements.push(*element);
            } else if element.kind.is_volume() {
                let (apex, centre) = (nodes.iter().copied().min().unwrap_or(0), self.centre(&nodes));
                let faces = topology(element.kind)
                    .faces
                    .iter()
                    .map(|face| face.iter().map(|&k| nodes[k]).collect::<Vec<u32>>());
                for [a, b, c] in faces.filter(|face| !face.contains(&apex)).flat_map(triangles) {
                    let [first, second, third, top] = [a, b, c, apex].map(|node| self.points[node as usize]);
                    let normal = (second - first).cross(&(third - first));
                    let height = normal.dot(&(top - first));
                    if height * normal.dot(&(centre - first)) <= 0.0 {
                        return Err(
                            self.fault(element, "is too warped to be cut into tetrahedra, as the mesh's pyramids ask")
                        );
                    }
                    let corners = if height > 0.0 { [a, b, c, apex] } else { [a, c, b, apex] };
                    self.add(Kind::Tetrahedron, element.number, element.group, &corners)?;
                }
                count += 1;
            } else {
                triangles(nodes)
                    .iter()
                    .try_for_each(|corners| self.add(Kind::Triangle, element.number, element.group, corners))?;
            }
        }
        Ok(count)
    }
}
