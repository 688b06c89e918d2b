//! Makes a conforming hexahedral mesh of a file's elements.

use crate::mesh::cell::{LINEAR_ORDER, TRIQUADRATIC_ORDER, node_indices};
use crate::mesh::import::soup::{Element, Kind, Soup};
use crate::mesh::tools::merge::PointSet;
use crate::mesh::{Expanse, FLUID, Mesh, Point, describe};
use crate::variants::Degree;
use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// A solid's faces, and for each corner its three neighbours in right-handed order.
pub(super) struct Topology {
    pub faces: &'static [&'static [usize]],
    neighbours: &'static [[usize; 3]],
}

pub(super) fn topology(kind: Kind) -> Topology {
    match kind {
        Kind::Tetrahedron => Topology {
            faces: &[&[0, 1, 2], &[0, 1, 3], &[0, 2, 3], &[1, 2, 3]],
            neighbours: &[[1, 2, 3], [2, 0, 3], [0, 1, 3], [2, 1, 0]],
        },
        // The apex has four neighbours, and is left out.
        Kind::Pyramid => Topology {
            faces: &[&[0, 1, 2, 3], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            neighbours: &[[1, 3, 4], [2, 0, 4], [3, 1, 4], [0, 2, 4]],
        },
        Kind::Wedge => Topology {
            faces: &[&[0, 1, 2], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            neighbours: &[[1, 2, 3], [2, 0, 4], [0, 1, 5], [5, 4, 0], [3, 5, 1], [4, 3, 2]],
        },
        // The faces are in the order of a cell's sides.
        _ => Topology {
            faces: &[&[0, 3, 7, 4], &[1, 2, 6, 5], &[0, 1, 5, 4], &[3, 2, 6, 7], &[0, 1, 2, 3], &[4, 5, 6, 7]],
            neighbours: &[[1, 3, 4], [2, 0, 5], [3, 1, 6], [0, 2, 7], [7, 5, 0], [4, 6, 1], [5, 7, 2], [6, 4, 3]],
        },
    }
}

/// Up to four corners, sorted.
pub(super) type Key = [u32; 4];

pub(super) fn key(nodes: &[u32], corners: &[usize]) -> Key {
    let mut key = std::array::from_fn(|k| corners.get(k).map_or(u32::MAX, |&corner| nodes[corner]));
    key.sort_unstable();
    key
}

/// The elements at a face.
#[derive(Clone, Copy)]
enum Sides {
    One { region: Option<u16> },
    Two { same_region: bool },
}

/// What lies on the two sides of each face of the volume elements, once [`Soup::join`] has joined them.
pub struct Joints(HashMap<Key, Sides>);

/// Points of different regions are one if they are closer than this share of the shortest edge.
const MATCHING: f64 = 0.05;

impl Soup {
    fn edges_at(&self, element: &Element, corner: usize) -> [Point; 3] {
        let point = |corner: usize| self.points[self.nodes(element)[corner] as usize];
        topology(element.kind).neighbours[corner].map(|other| point(other) - point(corner))
    }

    fn corners(element: &Element) -> std::ops::Range<usize> {
        0..topology(element.kind).neighbours.len()
    }

    fn signed_size(&self, element: &Element) -> f64 {
        Self::corners(element).map(|corner| self.edges_at(element, corner)).map(|[a, b, c]| a.cross(&b).dot(&c)).sum()
    }

    pub(super) fn fault(&self, element: &Element, what: &str) -> String {
        format!("element {} at {} {what}", element.number, describe(self.centre(self.nodes(element))))
    }

    /// Tools differ in which way elements turn, so a kind is mirrored throughout a region where most of it is.
    fn orient(&mut self) -> Result<(), String> {
        let mut votes: HashMap<(Kind, Option<u16>), f64> = HashMap::new();
        self.volumes().for_each(|element| {
            *votes.entry((element.kind, element.group)).or_default() += self.signed_size(element).signum()
        });
        for element in self.volumes().copied().collect::<Vec<_>>() {
            match (element.kind, votes[&(element.kind, element.group)] < 0.0) {
                (Kind::Tetrahedron, true) => self.nodes_mut(&element).swap(1, 2),
                (Kind::Wedge, true) => self.nodes_mut(&element).rotate_left(3),
                (_, true) => {
                    self.nodes_mut(&element).chunks_exact_mut(8).take(2).for_each(|rings| rings.rotate_left(4))
                }
                _ => {}
            }
            let nodes = &self.nodes(&element)[Self::corners(&element)];
            if self.signed_size(&element) <= 0.0 || (1..nodes.len()).any(|k| nodes[..k].contains(&nodes[k])) {
                return Err(self.fault(&element, "is inverted or flat"));
            }
        }
        Ok(())
    }

    /// Joins regions by the position of their points. Within a region, only identical points are joined.
    pub(super) fn join_points(&mut self) {
        let edges =
            self.volumes().flat_map(|element| Self::corners(element).flat_map(|corner| self.edges_at(element, corner)));
        let mut known = PointSet::new(MATCHING * edges.map(|edge| edge.norm()).fold(f64::INFINITY, f64::min));
        let mut owner: Vec<Option<Option<u16>>> = vec![None; self.points.len()];
        self.volumes().for_each(|element| {
            self.nodes(element).iter().for_each(|&node| _ = owner[node as usize].get_or_insert(element.group))
        });
        let mut target: Vec<u32> = (0..self.points.len() as u32).collect();
        let mut listed: Vec<usize> = Vec::new();
        // Points of volumes first, so that those of loose faces find them.
        let order = (0..owner.len())
            .filter(|&node| owner[node].is_some())
            .chain((0..owner.len()).filter(|&node| owner[node].is_none()));
        for node in order {
            match known.find(self.points[node]).map(|twin| listed[twin as usize]) {
                Some(twin) if owner[twin] != owner[node] || self.points[twin] == self.points[node] => {
                    target[node] = twin as u32
                }
                _ => {
                    known.push(self.points[node]);
                    listed.push(node);
                }
            }
        }
        self.elements
            .clone()
            .iter()
            .for_each(|element| self.nodes_mut(element).iter_mut().for_each(|node| *node = target[*node as usize]));
    }

    /// Orients the elements and joins their points.
    pub fn join(&mut self) -> Result<Joints, String> {
        self.orient()?;
        self.join_points();
        let mut all: HashMap<Key, Sides> = HashMap::new();
        for element in self.volumes() {
            for face in topology(element.kind).faces {
                let entry = all.entry(key(self.nodes(element), face));
                let sides = match &entry {
                    Entry::Vacant(_) => Sides::One { region: element.group },
                    Entry::Occupied(known) => match *known.get() {
                        Sides::One { region } => Sides::Two { same_region: region == element.group },
                        Sides::Two { .. } => {
                            return Err(self.fault(element, "overlaps others: three elements share one of its faces"));
                        }
                    },
                };
                entry.insert_entry(sides);
            }
        }
        Ok(Joints(all))
    }

    fn face_key(&self, face: &Element) -> Key {
        key(self.nodes(face), &[0, 1, 2, 3][..face.kind.nodes()])
    }

    /// The boundary of each named face. A face in several belongs to the smallest.
    fn face_names(&self, sides: &HashMap<Key, Sides>) -> Result<HashMap<Key, &str>, String> {
        let mut sizes = vec![0; self.groups.len()];
        let mut named: Vec<(usize, &Element)> =
            self.surfaces().filter_map(|element| Some((element.group?.into(), element))).collect();
        named.iter().for_each(|entry| sizes[entry.0] += 1);
        named.sort_by_key(|entry| std::cmp::Reverse(sizes[entry.0]));
        let name = |(group, element): (usize, &Element)| {
            let key = self.face_key(element);
            let stray =
                || self.fault(element, &format!("of `{}` is no face of any volume element", self.groups[group]));
            sides.get(&key).map(|_| (key, self.groups[group].as_str())).ok_or_else(stray)
        };
        named.into_iter().map(name).collect()
    }

    /// The named boundaries on the outside. None are given if regions lie apart, since the faces at which they were
    /// meant to meet would be among them.
    pub fn outer_boundaries(&self, Joints(sides): &Joints) -> Result<BTreeMap<&str, Expanse>, String> {
        let (mut names, mut outer) = (self.face_names(sides)?, BTreeMap::<&str, Expanse>::new());
        let regions: BTreeSet<_> = self.volumes().map(|element| element.group).collect();
        if regions.len() > 1 && !sides.values().any(|sides| matches!(sides, Sides::Two { same_region: false })) {
            return Ok(outer);
        }
        for face in self.surfaces() {
            let (key, nodes) = (self.face_key(face), self.nodes(face));
            if let (Some(name), Some(Sides::One { .. })) = (names.remove(&key), sides.get(&key)) {
                let [a, b, c, d] = [0, 1, 2, 3].map(|k| self.points[nodes[k % nodes.len()] as usize]);
                let area = (c - a).cross(&(d - b)).norm() / 2.0;
                outer.entry(name).or_default().include(Expanse::new(area, self.centre(nodes)));
            }
        }
        Ok(outer)
    }

    /// A hexahedron's 27 nodes in our order. Those that the file lacks are added to `points`, unshared.
    fn curved_nodes(&self, element: &Element, points: &mut Vec<Point>) -> Vec<u32> {
        let (given, mut nodes) = (self.nodes(element), vec![u32::MAX; 27]);
        given.iter().zip(TRIQUADRATIC_ORDER).take(20).for_each(|(&node, ours)| nodes[ours] = node);
        let middles = |node: usize| node_indices(Degree::Quadratic, node).iter().filter(|&&index| index == 1).count();
        for (place, &ours) in TRIQUADRATIC_ORDER.iter().enumerate().skip(given.len().min(20)) {
            let around = |wanted: usize| {
                let shares = |other: usize| {
                    (0..3).all(|k| {
                        [1, node_indices(Degree::Quadratic, other)[k]]
                            .contains(&node_indices(Degree::Quadratic, ours)[k])
                    })
                };
                let near: Vec<Point> = (0..27)
                    .filter(|&other| middles(other) == wanted && shares(other))
                    .map(|other| points[nodes[other] as usize])
                    .collect();
                near.iter().sum::<Point>() / near.len() as f64
            };
            // The serendipity element's value there, from the means of the corners and of the edge nodes.
            let estimate = if place < 20 {
                around(0)
            } else {
                around(1) * middles(ours) as f64 - around(0) * (middles(ours) - 1) as f64
            };
            // Tools disagree on the order of the face nodes, so each is taken by its position.
            let distance = |node: &&u32| (points[**node as usize] - estimate).norm();
            nodes[ours] =
                given.iter().skip(20).min_by(|a, b| distance(a).total_cmp(&distance(b))).copied().unwrap_or_else(
                    || {
                        points.push(estimate);
                        points.len() as u32 - 1
                    },
                );
        }
        nodes
    }

    /// Whether the cells must be split: tetrahedra into 4 hexahedra, wedges into 6, and with them hexahedra into 8.
    pub fn needs_splitting(&self) -> bool {
        self.volumes().any(|element| matches!(element.kind, Kind::Tetrahedron | Kind::Wedge))
    }

    /// The hexahedra that an element becomes.
    pub fn pieces(element: &Element, split: bool) -> usize {
        if split { Self::corners(element).len() } else { 1 }
    }

    pub fn is_curved(&self) -> bool {
        !self.needs_splitting() && self.volumes().any(|element| element.kind != Kind::Hexahedron)
    }

    pub fn region(&self, element: &Element) -> &str {
        element.group.map_or(FLUID, |group| &self.groups[usize::from(group)])
    }

    /// One hexahedron at each corner, between it, its edges' and faces' centres, and the element's.
    fn split(&self, element: &Element, mesh: &mut Mesh, centres: &mut HashMap<Key, u32>, names: &HashMap<Key, &str>) {
        let (nodes, Topology { faces, neighbours }, region) =
            (self.nodes(element), topology(element.kind), mesh.region_number(self.region(element)));
        let middle = mesh.points.len() as u32;
        mesh.points.push(self.centre(&nodes[..neighbours.len()]));
        for (corner, &[a, b, c]) in neighbours.iter().enumerate() {
            let sides = [[b, c], [a, c], [a, b]].map(|pair| {
                *faces
                    .iter()
                    .find(|face| [corner, pair[0], pair[1]].iter().all(|k| face.contains(k)))
                    .unwrap_or(&faces[0])
            });
            let between = |corners: &[usize]| {
                *centres.entry(key(nodes, corners)).or_insert_with(|| {
                    mesh.points.push(self.centre(&corners.iter().map(|&k| nodes[k]).collect::<Vec<_>>()));
                    mesh.points.len() as u32 - 1
                })
            };
            let shared = [&[corner, a], &[corner, b], sides[2], &[corner, c], sides[1], sides[0]].map(between);
            for (side, face) in [0, 2, 4].into_iter().zip(sides) {
                mesh.name_next_face(side, names.get(&key(nodes, face)).copied());
            }
            mesh.push_cell([nodes[corner]].into_iter().chain(shared).chain([middle]), region, false);
        }
    }

    /// Curved cells come with face nodes that may be unshared; resampling the mesh joins them.
    pub fn into_mesh(self, joints: Joints) -> Result<Mesh, String> {
        let names = self.face_names(&joints.0)?;
        // It is large, and the mesh is about to be.
        drop(joints);
        let (split, mut centres) = (self.needs_splitting(), HashMap::new());
        let mut mesh = Mesh {
            points: self.points.clone(),
            ..Mesh::empty(if self.is_curved() { Degree::Quadratic } else { Degree::Linear })
        };
        for element in self.volumes() {
            if split {
                self.split(element, &mut mesh, &mut centres, &names);
                continue;
            }
            let (given, region) = (self.nodes(element), mesh.region_number(self.region(element)));
            (0..)
                .zip(topology(element.kind).faces)
                .for_each(|(side, face)| mesh.name_next_face(side, names.get(&key(given, face)).copied()));
            let nodes = if mesh.degree == Degree::Linear {
                LINEAR_ORDER.map(|k| given[k]).to_vec()
            } else {
                self.curved_nodes(element, &mut mesh.points)
            };
            mesh.push_cell(nodes, region, false);
        }
        Ok(mesh)
    }
}
