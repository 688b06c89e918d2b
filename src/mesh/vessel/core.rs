//! Keeps the grid's cells that lie well inside the lumen, as one body with a clean surface, and finds its ends.

use crate::mesh::lumen::Lumen;
use crate::mesh::tools::parallel;
use crate::mesh::tools::partition::Partition;
use crate::mesh::{Face, Mesh, Neighbours, Point};
use std::collections::{BTreeMap, BTreeSet};

/// How far a cell's centre stays from the wall and from an end, in its own sizes.
const WALL_CLEARANCE: f64 = 0.7;
const END_CLEARANCE: f64 = 1.25;
/// In a narrow branch the clearance is at most this share of the radius, and at least that of a cell's faces.
const CLEARANCE_OF_RADIUS: f64 = 0.22;
const LEAST_CLEARANCE: f64 = 0.5;
/// A step in a cap has faces whose cosine with the end's normal is near 0, and above this.
const RISER: f64 = -0.5;
/// The least share of its end that a cap of the core must cover.
const LEAST_COVER: f64 = 0.12;
const MOST_PASSES: usize = 40;

/// The cells that are kept, and their outer faces.
pub struct Core {
    pub mesh: Mesh,
    pub wall: Vec<Face>,
    /// For each end.
    pub caps: Vec<Vec<Face>>,
}

fn size(mesh: &Mesh, cell: usize) -> f64 {
    mesh.shape(cell).edges().determinant().cbrt()
}

/// The distance from the wall over the least that a cell of this size needs there.
fn depth(lumen: &Lumen, point: Point, size: f64) -> f64 {
    let (distance, usual) = (lumen.nearest_wall(point).distance, WALL_CLEARANCE * size);
    let is_close = (LEAST_CLEARANCE * size..usual).contains(&distance);
    distance
        / if is_close {
            (CLEARANCE_OF_RADIUS * lumen.radius(point)).clamp(LEAST_CLEARANCE * size, usual)
        } else {
            usual
        }
}

/// Some faces, and how they meet.
pub struct Skin {
    faces: Vec<Face>,
    by_edge: BTreeMap<[u32; 2], Vec<usize>>,
}

impl Skin {
    pub fn new(mesh: &Mesh, faces: Vec<Face>) -> Self {
        let mut by_edge = BTreeMap::<_, Vec<usize>>::new();
        for (number, &face) in faces.iter().enumerate() {
            mesh.edges(face).into_iter().for_each(|edge| by_edge.entry(edge).or_default().push(number));
        }
        Self { faces, by_edge }
    }

    fn pairs(&self) -> impl Iterator<Item = ([u32; 2], [usize; 2])> {
        self.by_edge.iter().filter_map(|(&edge, faces)| Some((edge, faces[..].try_into().ok()?)))
    }

    /// The nodes round which the faces form no single fan, with the cells of those faces.
    pub fn pinches(&self, mesh: &Mesh) -> BTreeMap<u32, Vec<u32>> {
        let mut fans = Partition::new(4 * self.faces.len());
        let place = |face: usize, node: u32| {
            (4 * face + mesh.corners(self.faces[face]).iter().position(|&corner| corner == node).unwrap_or(0)) as u32
        };
        for (edge, [first, second]) in self.pairs() {
            edge.into_iter().for_each(|node| fans.join(place(first, node), place(second, node)));
        }
        let (labels, mut counts) = (fans.labels(), vec![0u8; mesh.points.len()]);
        let corners =
            || (0..).zip(self.faces.iter().flat_map(|&face| mesh.corners(face).map(|node| (face.cell, node))));
        corners()
            .filter(|(place, _)| labels[*place as usize] == *place)
            .for_each(|(_, (_, node))| counts[node as usize] += 1);
        self.by_edge
            .iter()
            .filter(|edge| edge.1.len() > 2)
            .flat_map(|edge| edge.0)
            .for_each(|&node| counts[node as usize] = 2);
        let mut pinches = BTreeMap::<u32, Vec<u32>>::new();
        corners()
            .filter(|(_, (_, node))| counts[*node as usize] > 1)
            .for_each(|(_, (cell, node))| pinches.entry(node).or_default().push(cell));
        pinches
    }

    /// Makes each end's faces one disc, by adding to it or taking away. `None` stands for the wall.
    fn tidy(&self, labels: &mut [Option<usize>]) {
        for pass in 0..MOST_PASSES {
            let before = labels.to_vec();
            let (mut pieces, mut border) = (Partition::new(labels.len()), BTreeMap::<u32, Vec<usize>>::new());
            let mut unlike = vec![Vec::new(); labels.len()];
            for (edge, [first, second]) in self.pairs() {
                if labels[first] == labels[second] {
                    pieces.join(first as u32, second as u32);
                } else {
                    edge.into_iter().for_each(|node| border.entry(node).or_default().extend([first, second]));
                    unlike[first].push(labels[second]);
                    unlike[second].push(labels[first]);
                }
            }
            let (pieces, mut sizes) = (pieces.labels(), vec![0; labels.len()]);
            pieces.iter().for_each(|&piece| sizes[piece as usize] += 1);
            let mut largest = BTreeMap::<Option<usize>, u32>::new();
            for (&piece, &label) in pieces.iter().zip(&*labels) {
                let best = largest.entry(label).or_insert(piece);
                *best = if sizes[piece as usize] > sizes[*best as usize] { piece } else { *best };
            }
            for (face, unlike) in unlike.iter().enumerate().filter(|(_, unlike)| !unlike.is_empty()) {
                // Ends grow and shrink by turns, so that no two faces swap for ever.
                let is_turn = before[face].is_some() == (pass % 2 == 0);
                if is_turn && (unlike.len() > 2 || largest[&before[face]] != pieces[face]) {
                    labels[face] = unlike[0];
                }
            }
            if pass % 2 == 1 {
                for faces in border.values().filter(|faces| faces.len() > 4) {
                    let end = faces.iter().find_map(|&face| before[face]);
                    faces.iter().for_each(|&face| labels[face] = end);
                }
            }
            let is_tidy = border.values().all(|faces| faces.len() == 4)
                && (0..labels.len()).all(|face| largest[&before[face]] == pieces[face] && unlike[face].len() <= 2);
            if is_tidy {
                return;
            }
        }
    }
}

pub fn outer_faces(mesh: &Mesh, neighbours: &Neighbours, kept: &[bool]) -> Vec<Face> {
    mesh.faces()
        .filter(|&face| kept[face.cell as usize] && neighbours.of(face).is_none_or(|other| !kept[other.cell as usize]))
        .collect()
}

/// Drops fins of one cell's thickness, cells that touch others only at an edge or a node, and loose parts.
fn clean(mesh: &Mesh, depths: &[f64], kept: &mut [bool]) {
    let neighbours = mesh.neighbours();
    loop {
        let faces = outer_faces(mesh, &neighbours, kept);
        let is_fin = |own: &&[Face]| own.len() > 3 && own.windows(2).any(|pair| pair[0].side ^ 1 == pair[1].side);
        let mut dropped: Vec<u32> =
            faces.chunk_by(|a, b| a.cell == b.cell).filter(is_fin).map(|own| own[0].cell).collect();
        if dropped.is_empty() {
            let shallowest =
                |cells: Vec<u32>| cells.into_iter().min_by(|&a, &b| depths[a as usize].total_cmp(&depths[b as usize]));
            dropped = Skin::new(mesh, faces).pinches(mesh).into_values().filter_map(shallowest).collect();
        }
        if dropped.is_empty() {
            break;
        }
        dropped.into_iter().for_each(|cell| kept[cell as usize] = false);
    }
    let mut bodies = Partition::new(kept.len());
    for face in mesh.faces().filter(|face| kept[face.cell as usize]) {
        neighbours
            .of(face)
            .filter(|other| kept[other.cell as usize])
            .into_iter()
            .for_each(|other| bodies.join(face.cell, other.cell));
    }
    let (labels, mut sizes) = (bodies.labels(), vec![0; kept.len()]);
    labels.iter().zip(&*kept).for_each(|(&label, &kept)| sizes[label as usize] += usize::from(kept));
    let largest = (0..sizes.len()).max_by_key(|&label| sizes[label]);
    kept.iter_mut().zip(labels).for_each(|(kept, label)| *kept &= Some(label as usize) == largest);
}

fn only(mesh: &Mesh, kept: &[bool]) -> Mesh {
    let (mut part, mut numbers) =
        (Mesh { regions: mesh.regions.clone(), ..Mesh::empty(mesh.degree) }, vec![None; mesh.points.len()]);
    for cell in (0..mesh.cell_count()).filter(|&cell| kept[cell]) {
        let renumbered = |&node: &u32| {
            *numbers[node as usize].get_or_insert_with(|| {
                part.points.push(mesh.points[node as usize]);
                part.points.len() as u32 - 1
            })
        };
        let nodes: Vec<u32> = mesh.cell(cell).iter().map(renumbered).collect();
        part.push_cell(nodes, 0, false);
    }
    part
}

impl Core {
    /// Fails with the place of an end that the core does not reach.
    pub fn carve(grid: &Mesh, lumen: &Lumen) -> Result<Self, Point> {
        let depths = parallel::map(&(0..grid.cell_count()).collect::<Vec<_>>(), |&cell| {
            let (centre, size) = (grid.shape(cell).centre(), size(grid, cell));
            let depth = depth(lumen, centre, size);
            let is_clear = depth >= 1.0 && lumen.nearest_end(centre).1 >= END_CLEARANCE * size;
            if is_clear && lumen.contains(centre) { depth } else { 0.0 }
        });
        let mut kept: Vec<bool> = depths.iter().map(|&depth| depth > 0.0).collect();
        clean(grid, &depths, &mut kept);
        let mesh = only(grid, &kept);
        let skin = Skin::new(&mesh, mesh.outer_faces());
        // A face belongs to an end if only that end kept out the cell beyond it.
        let mut labels = parallel::map(&skin.faces, |&face| {
            let (size, normal) = (size(&mesh, face.cell as usize), mesh.area_vector(face).normalize());
            let beyond = mesh.face_centre(face) + normal * size / 2.0;
            let (end, distance) = lumen.nearest_end(beyond);
            let faces_end = distance < 1.01 * END_CLEARANCE * size && normal.dot(&lumen.ends[end].normal) > RISER;
            (faces_end && depth(lumen, beyond, size) > 0.9 && lumen.contains(beyond)).then_some(end)
        });
        skin.tidy(&mut labels);
        let labelled = |label: Option<usize>| {
            skin.faces.iter().zip(&labels).filter(|pair| *pair.1 == label).map(|pair| *pair.0).collect::<Vec<_>>()
        };
        let caps: Vec<Vec<Face>> = (0..lumen.ends.len()).map(|end| labelled(Some(end))).collect();
        let mut seen = BTreeSet::new();
        for (faces, end) in caps.iter().zip(&lumen.ends) {
            let nodes: BTreeSet<u32> = faces.iter().flat_map(|&face| mesh.corners(face)).collect();
            let cover = faces.iter().map(|&face| mesh.area_vector(face).dot(&end.normal)).sum::<f64>() / end.area;
            if faces.len() < 4 || cover < LEAST_COVER || !nodes.into_iter().all(|node| seen.insert(node)) {
                return Err(end.centre);
            }
        }
        Ok(Self { wall: labelled(None), caps, mesh })
    }
}
