//! The outer faces of an imported mesh: names for those without, and the check that regions meet face to face.

use crate::mesh::tools::merge::PointSet;
use crate::mesh::tools::partition::Partition;
use crate::mesh::{Face, Mesh, describe};
use std::collections::{BTreeMap, BTreeSet, HashMap};

impl Mesh {
    pub fn outer_faces(&self) -> Vec<Face> {
        let neighbours = self.neighbours();
        self.faces().filter(|&face| neighbours.of(face).is_none()).collect()
    }

    /// For a few faces, quicker than finding all neighbours.
    pub fn is_outer(&self, face: Face) -> bool {
        let corners = self.corners(face);
        let holders = self.cells.chunks(self.degree.nodes()).filter(|nodes| corners.iter().all(|c| nodes.contains(c)));
        holders.count() == 1
    }

    /// Splits the outer faces without a name at creases sharper than `angle`, into `patch_1`, `patch_2` and so on by
    /// falling area. Returns those names.
    pub fn name_patches(&mut self, outer: &[Face], angle: f64) -> Vec<String> {
        let named: BTreeSet<&Face> = self.boundaries.values().flatten().collect();
        self.split_at_creases(outer.iter().copied().filter(|face| !named.contains(face)).collect(), "patch", angle)
    }

    /// The same for any faces, under another name.
    pub fn split_at_creases(&mut self, faces: Vec<Face>, stem: &str, angle: f64) -> Vec<String> {
        let (mut patches, mut across) = (Partition::new(faces.len()), HashMap::new());
        for (index, &face) in (0..).zip(&faces) {
            for other in self.edges(face).into_iter().filter_map(|edge| across.insert(edge, index)) {
                let neighbour = faces[other as usize];
                let same_region = self.cell_regions[face.cell as usize] == self.cell_regions[neighbour.cell as usize];
                if same_region && self.area_vector(face).angle(&self.area_vector(neighbour)) < angle {
                    patches.join(index, other);
                }
            }
        }
        let mut groups: BTreeMap<u32, Vec<Face>> = BTreeMap::new();
        patches.labels().into_iter().zip(faces).for_each(|(label, face)| groups.entry(label).or_default().push(face));
        let mut groups: Vec<Vec<Face>> = groups.into_values().collect();
        // Rounded, so that equal areas keep the mesh's order on every machine.
        groups.sort_by_cached_key(|faces| {
            -(faces.iter().map(|&face| self.area_vector(face).norm()).sum::<f64>().ln() * 1e4 + 0.37) as i64
        });
        let free = (1..).map(|number| format!("{stem}_{number}")).filter(|name| !self.boundaries.contains_key(name));
        let names: Vec<String> = free.take(groups.len()).collect();
        self.boundaries.extend(names.iter().cloned().zip(groups));
        names
    }

    /// Refuses outer faces of two regions that lie back to back, since those regions were meant to be joined.
    pub fn refuse_mismatch(&self, outer: &[Face]) -> Result<(), String> {
        let (region, size) = (
            |face: Face| usize::from(self.cell_regions[face.cell as usize]),
            |face: Face| self.area_vector(face).norm().sqrt(),
        );
        let typical = outer.iter().map(|&face| size(face)).sum::<f64>() / outer.len() as f64;
        let (mut centres, mut listed) = (PointSet::new(typical), Vec::<Face>::new());
        for current in 0..self.regions.len() {
            for &face in outer.iter().filter(|&&face| region(face) == current) {
                let Some(other) = centres.find(self.face_centre(face)).map(|twin| listed[twin as usize]) else {
                    continue;
                };
                let (normal, offset) =
                    (self.area_vector(face).normalize(), self.face_centre(other) - self.face_centre(face));
                let reach = size(face).max(size(other));
                if normal.dot(&self.area_vector(other).normalize()) < -0.9
                    && offset.dot(&normal).abs() < 0.1 * reach
                    && offset.norm() < 0.7 * reach
                {
                    let (first, second) = (&self.regions[region(other)], &self.regions[current]);
                    return Err(format!(
                        "`{first}` and `{second}` touch at {} but their nodes do not match there",
                        describe(self.face_centre(face))
                    ));
                }
            }
            for &face in outer.iter().filter(|&&face| region(face) == current) {
                centres.push(self.face_centre(face));
                listed.push(face);
            }
        }
        Ok(())
    }
}
