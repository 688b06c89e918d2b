//! Places on the centreline tree, as a case names them.

use crate::base::error::{Result, suggestion};
use crate::base::figures::Figures;
use crate::case::geometry::{Label, point};
use crate::case::results::Section;
use crate::mesh::Point;
use crate::mesh::tree::Plane;
use crate::model::builder::Builder;
use crate::model::geometry::skeleton::Skeleton;

impl Builder<'_> {
    fn need_skeleton<'s>(&self, path: &str, skeleton: Option<&'s Skeleton>) -> Result<&'s Skeleton> {
        skeleton.ok_or_else(|| {
            self.check.error(path, "this needs centrelines, which only a whole vessel with flat ends has")
        })
    }

    /// The stations of a branch, which must be at least `length` long.
    pub fn line(&self, path: &str, branch: &Label, length: f64, skeleton: Option<&Skeleton>) -> Result<Vec<usize>> {
        let Skeleton { tree, ends, branches, .. } = self.need_skeleton(path, skeleton)?;
        let line = match branch {
            Label::Number(number) => branches
                [self.check.within(&format!("{path}.branch"), *number, 0..=branches.len() as i64 - 1)? as usize]
                .clone(),
            Label::Name(name) => {
                let unknown =
                    || self.check.error(path, format!("no branch leads to `{name}`; {}", suggestion(name, &ends[1..])));
                tree.way(tree.ends[0], tree.ends[1 + ends[1..].iter().position(|end| end == name).ok_or_else(unknown)?])
            }
        };
        let whole = tree.distances_along(&line).pop().unwrap_or(0.0);
        let cause = format!("the distance must be from 0 to the branch's length of {} mm", Figures(1e3 * whole));
        self.check.require((0.0..=1.001 * whole).contains(&length), path, &cause).map(|()| line)
    }

    pub fn plane(&self, name: &str, written: &Section, skeleton: Option<&Skeleton>) -> Result<Plane> {
        let path = &format!("sections.{name}");
        let normal = written.normal.map(|(x, y, z)| Point::new(x.0, y.0, z.0).try_normalize(0.0));
        let normal = normal.map(|own| own.ok_or_else(|| self.check.error(path, "the normal is zero"))).transpose()?;
        match (written.at.map(point), normal, &written.branch, written.distance) {
            (Some(point), Some(normal), None, None) => Ok(Plane { point, normal }),
            (Some(point), None, None, None) => {
                let skeleton = self.need_skeleton(path, skeleton)?;
                let line = &skeleton.branches[skeleton.branch_near(point)];
                Ok(Plane { point, ..skeleton.tree.plane_at(line, skeleton.tree.distance_of(line, point)) })
            }
            (None, None, Some(branch), Some(distance)) => {
                let line = self.line(path, branch, distance.0, skeleton)?;
                Ok(self.need_skeleton(path, skeleton)?.tree.plane_at(&line, distance.0))
            }
            _ => Err(self.check.error(path, "give `at` and perhaps `normal`, or else `branch` and `distance`")),
        }
    }
}
