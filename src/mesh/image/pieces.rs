//! Keeps the one piece of a segmentation that is the vessel.

use super::{Voxels, as_point};
use crate::mesh::Point;

/// A cavity of up to this share of the shape's volume is a flaw of the segmentation.
const LARGEST_CAVITY: f64 = 0.01;

pub struct Piece {
    pub volume: f64,
    pub centre: Point,
}

/// What was taken away or filled in, each by falling volume.
pub struct Tidied {
    pub kept: Piece,
    pub dropped: Vec<Piece>,
    pub filled: Vec<Piece>,
}

impl Voxels {
    /// Calls `visit` with each set of voxels on one side of zero that are joined by their faces.
    fn for_pieces(&self, is_inside: bool, mut visit: impl FnMut(Vec<u32>)) {
        let mut is_waiting: Vec<bool> = self.values.iter().map(|&value| (value > 0.0) == is_inside).collect();
        for first in 0..is_waiting.len() {
            if !std::mem::take(&mut is_waiting[first]) {
                continue;
            }
            let (mut members, mut next) = (vec![first as u32], 0);
            while let Some(&voxel) = members.get(next) {
                let new = self.beside(voxel as usize).filter(|&other| std::mem::take(&mut is_waiting[other]));
                members.extend(new.map(|other| other as u32));
                next += 1;
            }
            visit(members);
        }
    }

    fn piece(&self, members: &[u32]) -> Piece {
        let total: Point = members.iter().map(|&voxel| as_point(self.index_of(voxel as usize))).sum();
        let count = members.len() as f64;
        Piece { volume: count * self.placement.voxel_volume(), centre: self.placement.place(total / count) }
    }

    fn turn_over(&mut self, mut pieces: Vec<Vec<u32>>) -> Vec<Piece> {
        for &voxel in pieces.iter().flatten() {
            let value = &mut self.values[voxel as usize];
            *value = if *value == 0.0 { f32::MIN_POSITIVE } else { -*value };
        }
        pieces.sort_by_key(|members| std::cmp::Reverse(members.len()));
        pieces.iter().map(|members| self.piece(members)).collect()
    }

    /// Keeps the piece that is nearest to `near`, or else the largest, and fills its cavities. `None` if there is none.
    pub fn keep_one_piece(&mut self, near: Option<Point>) -> Option<Tidied> {
        let mut pieces = Vec::new();
        self.for_pieces(true, |members| pieces.push(members));
        let largest = pieces.iter().map(Vec::len).max()?;
        let rank = |members: &Vec<u32>| match near {
            // A speck beside the point is no vessel.
            Some(_) if 100 * members.len() < largest => f64::INFINITY,
            Some(near) => {
                let places = members.iter().map(|&voxel| self.placement.place(as_point(self.index_of(voxel as usize))));
                places.map(|place| (place - near).norm()).fold(f64::INFINITY, f64::min)
            }
            None => -(members.len() as f64),
        };
        let chosen = pieces.iter().map(rank).enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?.0;
        let kept = pieces.swap_remove(chosen);
        let (dropped, mut cavities) = (self.turn_over(pieces), Vec::new());
        self.for_pieces(false, |members| {
            let is_enclosed = |&voxel: &u32| self.beside(voxel as usize).count() == 6;
            if (members.len() as f64) < LARGEST_CAVITY * kept.len() as f64 && members.iter().all(is_enclosed) {
                cavities.push(members);
            }
        });
        Some(Tidied { kept: self.piece(&kept), dropped, filled: self.turn_over(cavities) })
    }
}
