//! Conditions for many faces at once: in a name among the `boundaries`, `*` stands for any text.

use crate::base::error::Result;
use crate::case::Fields;
use crate::mesh::Mesh;
use crate::model::builder::Builder;

pub fn fits(pattern: &str, name: &str) -> bool {
    let mut pieces = pattern.split('*');
    let (Some(rest), last) = (pieces.next().and_then(|first| name.strip_prefix(first)), pieces.next_back()) else {
        return false;
    };
    let rest = pieces.try_fold(rest, |rest, piece| Some(rest.split_once(piece)?.1));
    rest.is_some_and(|rest| last.map_or(rest.is_empty(), |last| rest.ends_with(last)))
}

impl Builder<'_> {
    /// The case's fields with each pattern replaced by its faces. A face's own name wins, and then the first pattern.
    pub fn spelt_out(&self, mesh: &Mesh) -> Result<Fields> {
        let (written, mut boundaries) = (&self.fields.boundaries, Vec::new());
        for (pattern, condition) in written.iter() {
            if !pattern.contains('*') || mesh.boundaries.contains_key(pattern) {
                boundaries.push((pattern.to_string(), condition.clone()));
                continue;
            }
            let is_free = |name: &str| written.get(name).is_none() && boundaries.iter().all(|(taken, _)| taken != name);
            let is_outer = |name: &str| {
                mesh.boundaries[name].first().is_some_and(|&face| self.fields.fluid.is_none() || mesh.is_outer(face))
            };
            let mut names: Vec<&String> =
                mesh.boundaries.keys().filter(|name| fits(pattern, name) && is_free(name) && is_outer(name)).collect();
            // So that `outlet_2` comes before `outlet_10`.
            names.sort_by_key(|name| name.len());
            let known: Vec<&str> = mesh.boundaries.keys().map(String::as_str).collect();
            let cause = format!("no face is left that fits this pattern; the mesh has {}", known.join(", "));
            self.check.require(!names.is_empty(), &format!("boundaries.{pattern}"), &cause)?;
            boundaries.extend(names.into_iter().map(|name| (name.clone(), condition.clone())));
        }
        Ok(Fields { boundaries: boundaries.into_iter().collect(), ..self.fields.clone() })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_star_stands_for_any_text() {
        let fit = ["wall_*", "*", "*_1", "w*out*1", "wall_outlet_1*", "wall_outlet_1"];
        assert!(fit.iter().all(|pattern| super::fits(pattern, "wall_outlet_1")));
        assert!(
            !["outlet_*", "*_2", "wall", "wall_outlet_1*1"].iter().any(|pattern| super::fits(pattern, "wall_outlet_1"))
        );
    }
}
