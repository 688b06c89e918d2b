//! The centreline tree of a case's lumen, with named ends and numbered branches.

use crate::case::Case;
use crate::mesh::tree::Tree;
use crate::mesh::{Mesh, Point};
use crate::model::geometry::anatomy::Anatomy;
use crate::physics::fluid::{Condition, Setup};

pub struct Skeleton {
    pub tree: Tree,
    /// The names of the tree's ends, an inlet first.
    pub ends: Vec<String>,
    /// As [`Tree::ordered_branches`] gives them.
    pub branches: Vec<Vec<usize>>,
    branch_of: Vec<usize>,
}

impl Skeleton {
    /// `None` unless the fluid fills a whole vessel, whose ends are just those that flow passes.
    pub fn of(case: &Case, mesh: &Mesh, fluid: &Setup) -> Option<Self> {
        let is_mirrored = fluid.patches.iter().any(|patch| matches!(patch.condition, Condition::Symmetry { .. }));
        let anatomy = Anatomy::of(case, mesh).filter(|_| !is_mirrored)?;
        let ends: Vec<String> = anatomy.ends.iter().map(|end| end.name.clone()).collect();
        let mut open = fluid.ends();
        let tree = open.all(|patch| ends.contains(&patch.name)).then(|| anatomy.tree(case)).flatten()?;
        let ways = tree.ways_from(tree.ends[0]);
        ways.0.iter().all(|way| way.cost.is_finite()).then_some(())?;
        let (branches, mut branch_of) = (tree.ordered_branches(), vec![0; tree.stations.len()]);
        branches.iter().enumerate().rev().for_each(|(number, line)| line.iter().for_each(|&at| branch_of[at] = number));
        (!branches.is_empty()).then_some(Self { tree, ends, branches, branch_of })
    }

    pub fn station_of(&self, end: &str) -> Option<usize> {
        self.ends.iter().position(|name| name == end).map(|place| self.tree.ends[place])
    }

    pub fn branch_near(&self, point: Point) -> usize {
        self.branch_of[self.tree.nearest(point)]
    }
}
