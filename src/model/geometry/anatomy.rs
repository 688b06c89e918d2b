//! A meshed lumen's wall, ends and centreline tree.

use crate::case::Case;
use crate::case::conditions::Condition;
use crate::case::geometry::{MeshSource, point};
use crate::mesh::lumen::is_named_inlet;
use crate::mesh::tree::Tree;
use crate::mesh::vessel::WALL;
use crate::mesh::{Face, Mesh, Part, Point};

/// An end shows at least this share of its area along its normal, and a wall far less.
const FLAT: f64 = 0.8;

pub struct End {
    pub name: String,
    pub centre: Point,
    pub normal: Point,
    pub area: f64,
    pub is_inlet: bool,
    pub faces: Vec<Face>,
}

pub struct Anatomy {
    /// The fluid; without one, the whole mesh.
    pub lumen: Part,
    pub wall: Vec<Face>,
    /// For each face of the wall, the share of its asked thickness that the solid behind it has.
    pub thickness_shares: Vec<f32>,
    /// The inlets first, then by falling area.
    pub ends: Vec<End>,
}

impl Anatomy {
    /// The case's conditions need not fit the mesh yet.
    pub fn of(case: &Case, mesh: &Mesh) -> Option<Self> {
        let (fields, neighbours) = (&case.fields, mesh.neighbours());
        let layers = if let MeshSource::Vessel { layers, .. } = &fields.mesh { &layers[..] } else { &[] };
        let is_solid = |name: &str| fields.solids.get(name).is_some() || layers.iter().any(|layer| layer.name == name);
        let has_own = mesh.regions.iter().any(|name| name == crate::mesh::FLUID)
            && !matches!(fields.mesh, MeshSource::File { .. });
        let is_fluid = |region: u16| {
            let name = &mesh.regions[usize::from(region)];
            if has_own { name == crate::mesh::FLUID } else { !is_solid(name) }
        };
        let lumen =
            Part::extract(mesh, &neighbours, is_fluid).or_else(|| Part::extract(mesh, &neighbours, |_| true))?;
        let behind = |face: Face| neighbours.of(face).filter(|_| is_fluid(mesh.cell_regions[face.cell as usize]));
        let solids = mesh.faces().filter_map(behind).filter(|other| !is_fluid(mesh.cell_regions[other.cell as usize]));
        let mut thickness_shares: Vec<f32> = solids.map(|other| mesh.thickness_shares[other.cell as usize]).collect();
        let (mut wall, mut ends) = ([&lumen.interface[..], &lumen.unnamed].concat(), Vec::new());
        for (name, faces) in &lumen.boundaries {
            let (cap, condition) = (lumen.boundary(faces), fields.boundaries.get(name));
            if name == WALL
                || cap.flatness() < FLAT
                || matches!(condition, Some(Condition::NoSlip | Condition::Symmetry))
            {
                wall.extend(faces);
                continue;
            }
            let (centre, normal, area) = (cap.centre(&lumen), cap.normal(), cap.area());
            let is_inlet = matches!(condition, Some(Condition::Inflow { .. })) || is_named_inlet(name);
            ends.push(End { name: name.clone(), centre, normal, area, is_inlet, faces: faces.clone() });
        }
        if let MeshSource::Vessel { inlet, inlets, .. } = &fields.mesh {
            for near in inlet.iter().chain(inlets).copied().map(point) {
                let nearest =
                    ends.iter_mut().min_by(|a, b| (a.centre - near).norm().total_cmp(&(b.centre - near).norm()));
                nearest.into_iter().for_each(|end| end.is_inlet = true);
            }
        }
        ends.sort_by(|a, b| b.is_inlet.cmp(&a.is_inlet).then(b.area.total_cmp(&a.area)));
        thickness_shares.resize(wall.len(), 1.0);
        Some(Self { lumen, wall, thickness_shares, ends })
    }

    /// Its ends are in the order of [`Self::ends`]. Only a vessel has one, which blocks are not.
    pub fn tree(&self, case: &Case) -> Option<Tree> {
        let ends: Vec<&[Face]> = self.ends.iter().map(|end| &end.faces[..]).collect();
        let is_vessel = ends.len() > 1 && !matches!(case.fields.mesh, MeshSource::Blocks { .. });
        is_vessel.then(|| Tree::in_mesh(&self.lumen, &self.wall, &ends)).flatten()
    }
}
