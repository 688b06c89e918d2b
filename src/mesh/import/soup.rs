//! Elements as a mesh file lists them, before they are joined, checked and made hexahedral.

use crate::mesh::Point;
use std::collections::{BTreeMap, HashMap};

/// The most points, and the most elements, that a file may hold.
pub const MOST_ITEMS: usize = 30_000_000;
/// The most regions and boundaries that it may name.
pub const MOST_GROUPS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Pyramid,
    Wedge,
    Hexahedron,
    Hexahedron20,
    Hexahedron27,
}

impl Kind {
    /// The nodes that are kept, in VTK's order. Of other curved elements than hexahedra, these are the corners.
    pub fn nodes(self) -> usize {
        [3, 4, 4, 5, 6, 8, 20, 27][self as usize]
    }

    pub fn corners(self) -> usize {
        self.nodes().min(8)
    }

    pub fn is_volume(self) -> bool {
        !matches!(self, Self::Triangle | Self::Quadrilateral)
    }
}

#[derive(Clone, Copy)]
pub struct Element {
    pub kind: Kind,
    /// Its place in `Soup::groups`.
    pub group: Option<u16>,
    /// How the file numbers it.
    pub number: usize,
    first: usize,
}

#[derive(Default)]
pub struct Soup {
    pub points: Vec<Point>,
    pub elements: Vec<Element>,
    nodes: Vec<u32>,
    pub groups: Vec<String>,
    /// Polylines, which are counted only.
    pub lines: usize,
    /// The groups that a file gives by number, for faces and for volumes.
    numbered: [BTreeMap<u64, u16>; 2],
}

impl Soup {
    pub fn group(&mut self, name: &str) -> Result<u16, String> {
        let place = self.groups.iter().position(|group| group == name).unwrap_or(self.groups.len());
        if place == MOST_GROUPS {
            return Err(format!("there are more than {MOST_GROUPS} regions and boundaries"));
        } else if place == self.groups.len() {
            self.groups.push(name.into());
        }
        Ok(place as u16)
    }

    /// The group that a file knows by `id`. Without a `name` it is called `region_ID` or `face_ID`.
    pub fn numbered_group(&mut self, kind: Kind, id: f64, name: Option<&str>) -> Result<u16, String> {
        let side = usize::from(kind.is_volume());
        if let Some(&group) = self.numbered[side].get(&id.to_bits()) {
            return Ok(group);
        }
        let group = self.group(name.unwrap_or(&format!("{}_{id}", ["face", "region"][side])))?;
        self.numbered[side].insert(id.to_bits(), group);
        Ok(group)
    }

    pub fn add_point(&mut self, point: Point) -> Result<u32, String> {
        if !point.iter().all(|x| x.abs() < 1e15) {
            return Err(format!("point {} has a coordinate that is not a finite number", self.points.len() + 1));
        }
        if self.points.len() >= MOST_ITEMS {
            return Err(format!("there are more than {MOST_ITEMS} points"));
        }
        self.points.push(point);
        Ok(self.points.len() as u32 - 1)
    }

    /// `nodes` may go on past those that the kind keeps.
    pub fn add(&mut self, kind: Kind, number: usize, group: Option<u16>, nodes: &[u32]) -> Result<(), String> {
        let nodes = nodes
            .get(..kind.nodes())
            .ok_or_else(|| format!("element {number} has {} nodes, too few for its type", nodes.len()))?;
        if let Some(node) = nodes.iter().find(|&&node| node as usize >= self.points.len()) {
            return Err(format!("element {number} refers to point {node}, and there are only {}", self.points.len()));
        }
        if self.elements.len() == MOST_ITEMS {
            return Err(format!("there are more than {MOST_ITEMS} elements"));
        }
        self.elements.push(Element { kind, group, number, first: self.nodes.len() });
        self.nodes.extend(nodes);
        Ok(())
    }

    /// Adds a polygon as a fan of triangles.
    pub fn add_polygon(&mut self, number: usize, group: Option<u16>, nodes: &[u32]) -> Result<(), String> {
        if nodes.len() < 3 {
            return Err(format!("face {number} has fewer than three corners"));
        }
        nodes[1..]
            .windows(2)
            .try_for_each(|pair| self.add(Kind::Triangle, number, group, &[nodes[0], pair[0], pair[1]]))
    }

    pub fn nodes(&self, element: &Element) -> &[u32] {
        &self.nodes[element.first..][..element.kind.nodes()]
    }

    pub fn nodes_mut(&mut self, element: &Element) -> &mut [u32] {
        &mut self.nodes[element.first..][..element.kind.nodes()]
    }

    pub fn centre(&self, nodes: &[u32]) -> Point {
        nodes.iter().map(|&node| self.points[node as usize]).sum::<Point>() / nodes.len() as f64
    }

    pub fn volumes(&self) -> impl Iterator<Item = &Element> {
        self.elements.iter().filter(|element| element.kind.is_volume())
    }

    pub fn surfaces(&self) -> impl Iterator<Item = &Element> {
        self.elements.iter().filter(|element| !element.kind.is_volume())
    }

    /// The faces, with each quadrilateral cut in two.
    pub fn triangles(&self) -> impl Iterator<Item = [u32; 3]> {
        let nodes = self.surfaces().map(|element| self.nodes(element));
        nodes.flat_map(|nodes| nodes[1..].windows(2).map(|pair| [nodes[0], pair[0], pair[1]]))
    }

    /// Adds another file's elements. Its volumes go to `region`, if that is given and it has only one of its own.
    pub fn append(&mut self, other: &Self, region: Option<&str>) -> Result<(), String> {
        let (offset, mut volumes) = (self.points.len() as u32, other.volumes());
        let single = volumes.next().is_some_and(|first| volumes.all(|element| element.group == first.group));
        self.points.extend(&other.points);
        let mut groups: HashMap<(bool, Option<u16>), Option<u16>> = HashMap::new();
        for element in &other.elements {
            let key = (element.kind.is_volume(), element.group);
            if let std::collections::hash_map::Entry::Vacant(slot) = groups.entry(key) {
                let own = element.group.map(|group| other.groups[usize::from(group)].as_str());
                slot.insert(region.filter(|_| single && key.0).or(own).map(|name| self.group(name)).transpose()?);
            }
            self.add(
                element.kind,
                element.number,
                groups[&key],
                &other.nodes(element).iter().map(|node| node + offset).collect::<Vec<_>>(),
            )?;
        }
        Ok(())
    }

    /// Leaves an element that is listed for several groups in the smallest. Among equals one that `is_used` wins, and
    /// then the first by name.
    pub fn settle_groups(&mut self, is_used: impl Fn(&str) -> bool) {
        let mut sizes = vec![[0usize; 2]; self.groups.len()];
        for element in &self.elements {
            element
                .group
                .into_iter()
                .for_each(|group| sizes[usize::from(group)][usize::from(element.kind.is_volume())] += 1);
        }
        let is_unused: Vec<bool> = self.groups.iter().map(|name| !is_used(name)).collect();
        let has_rivals = [0, 1].map(|side| sizes.iter().filter(|size| size[side] > 0).count() > 1);
        let (mut firsts, mut kept) = (HashMap::<[u32; 8], usize>::new(), Vec::<Element>::new());
        for element in &self.elements {
            let side = usize::from(element.kind.is_volume());
            let rank = |group: Option<u16>| {
                group.map(usize::from).map(|group| (sizes[group][side], is_unused[group], &self.groups[group]))
            };
            // Volumes are padded otherwise than faces, which keeps a tetrahedron from a quadrilateral.
            let mut key = [u32::MAX - side as u32; 8];
            key[..element.kind.corners()].copy_from_slice(&self.nodes(element)[..element.kind.corners()]);
            key.sort_unstable();
            let first = if has_rivals[side] && element.group.is_some() {
                *firsts.entry(key).or_insert(kept.len())
            } else {
                kept.len()
            };
            match kept.get_mut(first).filter(|first| first.group != element.group) {
                Some(first) if rank(element.group) < rank(first.group) => first.group = element.group,
                Some(_) => {}
                None => kept.push(*element),
            }
        }
        self.elements = kept;
    }

    /// What the file holds, in words.
    pub fn census(&self) -> String {
        let names = ["triangles", "quadrilaterals", "tetrahedra", "pyramids", "wedges", "hex8", "hex20", "hex27"];
        let count = |kind: usize| self.elements.iter().filter(|element| element.kind as usize == kind).count();
        let counts = (0..names.len())
            .rev()
            .map(|kind| (count(kind), names[kind]))
            .chain([(self.lines, "lines"), (self.points.len(), "points")]);
        let listed: Vec<String> =
            counts.filter(|entry| entry.0 > 0).map(|(count, name)| format!("{count} {name}")).collect();
        if listed.is_empty() { "nothing".into() } else { listed.join(", ") }
    }
}
