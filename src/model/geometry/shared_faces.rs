//! Keeps apart the fluid's and the solid's shares of an imported face that has one name in both.

use crate::case::Fields;
use crate::case::conditions::Condition;
use crate::case::geometry::MeshSource;
use crate::mesh::{Face, Mesh};
use crate::model::builder::Builder;

impl Builder<'_> {
    /// The side that the condition is for keeps the name. The solid's share becomes `wall_NAME`, and is clamped unless
    /// the case says otherwise; the fluid's becomes `lumen_NAME`. Returns the case's fields with those clamps.
    pub fn part_shared_faces(&self, mesh: &mut Mesh) -> Fields {
        let written = &self.fields.boundaries;
        let is_solid: Vec<bool> = mesh.regions.iter().map(|region| self.fields.solids.get(region).is_some()).collect();
        let in_solid = |regions: &[u16], face: &Face| is_solid[usize::from(regions[face.cell as usize])];
        let is_mixed = |faces: &[Face]| {
            [false, true].iter().all(|&side| faces.iter().any(|face| in_solid(&mesh.cell_regions, face) == side))
        };
        let is_coupled_import = matches!(self.fields.mesh, MeshSource::File { .. }) && self.fields.fluid.is_some();
        let mixed = mesh.boundaries.iter().filter(|(_, faces)| is_coupled_import && is_mixed(faces));
        let (names, mut clamps): (Vec<String>, _) = (mixed.map(|entry| entry.0.clone()).collect(), Vec::new());
        let neighbours = (!names.is_empty()).then(|| mesh.neighbours());
        for name in names {
            let solid_moves = match written.get(&name) {
                Some(Condition::Symmetry) => continue,
                Some(
                    Condition::Clamped | Condition::Free | Condition::Support { .. } | Condition::Displacement { .. },
                ) => false,
                _ => true,
            };
            let new = format!("{}_{name}", if solid_moves { "wall" } else { "lumen" });
            let is_outer = |face: &Face| neighbours.as_ref().is_some_and(|neighbours| neighbours.of(*face).is_none());
            let (moved, kept): (Vec<Face>, Vec<Face>) = mesh.boundaries[&name]
                .iter()
                .partition(|face| is_outer(face) && in_solid(&mesh.cell_regions, face) == solid_moves);
            if moved.is_empty() || !kept.iter().any(is_outer) || mesh.boundaries.contains_key(&new) {
                continue;
            }
            let is_clamped =
                solid_moves && !written.iter().any(|(pattern, _)| crate::model::loads::patterns::fits(pattern, &new));
            self.check.note(format!(
                "`{name}` lies on both the fluid and the solid; the {}'s share is called `{new}`{}",
                if solid_moves { "solid" } else { "fluid" },
                if is_clamped { ", and is clamped, since the case gives it no condition" } else { "" }
            ));
            clamps.extend(is_clamped.then(|| (new.clone(), Condition::Clamped)));
            mesh.boundaries.extend([(name, kept), (new, moved)]);
        }
        let given = written.iter().map(|(name, condition)| (name.to_string(), condition.clone()));
        Fields { boundaries: given.chain(clamps).collect(), ..self.fields.clone() }
    }
}
