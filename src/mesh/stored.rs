//! A mesh as plain lists, in which a run stores it.

use super::lattice::Lattice;
use super::{Face, Mesh, Point};
use crate::variants::Degree;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Default, Serialize, Deserialize)]
struct Block {
    region: u16,
    size: [usize; 3],
    layered: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Layout {
    is_quadratic: bool,
    regions: Vec<String>,
    boundaries: Vec<String>,
    blocks: Vec<Block>,
}

pub struct StoredMesh {
    pub layout: Layout,
    pub arrays: BTreeMap<String, Vec<f64>>,
}

impl StoredMesh {
    pub fn of(mesh: &Mesh) -> Self {
        let whole = |numbers: &[u32]| numbers.iter().map(|&number| f64::from(number)).collect::<Vec<_>>();
        let of_cells = [
            ("points", mesh.points.iter().flatten().copied().collect()),
            ("cells", whole(&mesh.cells)),
            ("regions", mesh.cell_regions.iter().map(|&region| region.into()).collect()),
            ("layered", mesh.layered.iter().map(|&layered| layered.into()).collect()),
            ("thickness_shares", mesh.thickness_shares.iter().map(|&share| share.into()).collect()),
        ];
        let mut arrays: BTreeMap<String, Vec<f64>> = of_cells.map(|(name, values)| (name.into(), values)).into();
        for (number, faces) in mesh.boundaries.values().enumerate() {
            let faces = faces.iter().map(|face| f64::from(6 * face.cell + u32::from(face.side)));
            arrays.insert(format!("boundary.{number}"), faces.collect());
        }
        let mut blocks = Vec::new();
        for &(region, Lattice { size, ref nodes, layered }) in &mesh.lattices {
            arrays.insert(format!("block.{}", blocks.len()), whole(nodes));
            blocks.push(Block { region, size, layered });
        }
        let (regions, boundaries) = (mesh.regions.clone(), mesh.boundaries.keys().cloned().collect());
        Self { layout: Layout { is_quadratic: mesh.degree == Degree::Quadratic, regions, boundaries, blocks }, arrays }
    }

    /// `None` if the lists do not fit each other.
    pub fn into_mesh(self) -> Option<Mesh> {
        let Self { layout: Layout { is_quadratic, regions, boundaries, blocks }, arrays } = self;
        let below = |name: &str, limit: usize| -> Option<Vec<u32>> {
            arrays
                .get(name)?
                .iter()
                .map(|&number| (0.0..limit as f64).contains(&number).then_some(number as u32))
                .collect()
        };
        let mut mesh = Mesh::empty(if is_quadratic { Degree::Quadratic } else { Degree::Linear });
        mesh.points = arrays.get("points")?.chunks_exact(3).map(Point::from_column_slice).collect();
        mesh.cells = below("cells", mesh.points.len())?;
        mesh.cell_regions = below("regions", regions.len())?.into_iter().map(|region| region as u16).collect();
        mesh.layered = below("layered", 2)?.into_iter().map(|layered| layered == 1).collect();
        mesh.thickness_shares = arrays.get("thickness_shares")?.iter().map(|&share| share as f32).collect();
        let count = mesh.cell_count();
        for (number, name) in boundaries.into_iter().enumerate() {
            let faces = below(&format!("boundary.{number}"), 6 * count)?.into_iter();
            mesh.boundaries.insert(name, faces.map(|face| Face { cell: face / 6, side: (face % 6) as u8 }).collect());
        }
        for (number, Block { region, size, layered }) in blocks.into_iter().enumerate() {
            let nodes = below(&format!("block.{number}"), mesh.points.len())?;
            size.iter()
                .try_fold(1usize, |product, &count| product.checked_mul(count))
                .filter(|&all| all == nodes.len())?;
            mesh.lattices.push((region, Lattice { size, nodes, layered }));
        }
        let fit = mesh.cells.len() == count * mesh.degree.nodes()
            && [mesh.layered.len(), mesh.thickness_shares.len()] == [count; 2];
        (fit && count > 0).then_some(Mesh { regions, ..mesh })
    }
}
