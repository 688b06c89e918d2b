//! Each cell's greatest von Mises stress and principal strain so far, kept on the device.

use crate::backend::Vector;
use crate::base::error::Result;
use crate::physics::archive::Archive;

pub struct Peaks {
    /// For each of the body's batches, its cells and their table `[cell][stress, strain]`.
    pub(super) batches: Vec<(Vec<usize>, Vector)>,
}

impl Peaks {
    fn count(&self) -> usize {
        self.batches.iter().map(|batch| batch.0.len()).sum()
    }

    /// The stresses and the strains. It then begins anew.
    pub fn take(&mut self) -> Result<[Vec<f64>; 2]> {
        let mut peaks = [0; 2].map(|_| vec![0.0; self.count()]);
        for (cells, table) in &mut self.batches {
            let values = table.read()?;
            for (slot, own) in peaks.iter_mut().enumerate() {
                cells
                    .iter()
                    .enumerate()
                    .for_each(|(item, &cell)| own[cell] = values[table.device().table_index(2, item, slot)]);
            }
            table.fill(0.0);
        }
        Ok(peaks)
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        let count = self.count();
        archive.tables("solid.peaks", self.batches.iter_mut().map(|(cells, table)| (table, &cells[..])), count, 2)
    }
}
