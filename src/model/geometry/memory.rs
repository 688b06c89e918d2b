//! Estimates a run's memory from its cell counts, so that a mesh too large is refused before it is built.

use crate::backend::Precision;
use crate::variants::Degree;

/// Node and entry numbers are 32 bits wide.
const MOST_NODES: f64 = 4e7;

#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub fluid_cells: f64,
    pub solid_cells: f64,
    pub degree: Degree,
}

impl Size {
    /// Host and device together. The bytes per cell lie a little above the peaks of runs on the CPU.
    pub fn bytes(self, precision: Precision) -> f64 {
        let (fluid, solid) = if self.degree == Degree::Linear { (4.8e3, 8.5e3) } else { (33e3, 75e3) };
        (fluid * self.fluid_cells + solid * self.solid_cells) * if precision == Precision::F64 { 1.65 } else { 1.0 }
    }

    /// `memory` is a GPU's own.
    pub fn check_device(self, name: &str, memory: u64) -> Result<(), String> {
        /// The rest is on the host.
        const ON_DEVICE: f64 = 0.7;
        let [needed, there] = [ON_DEVICE * self.bytes(Precision::F32), memory as f64].map(|bytes| bytes / 1e9);
        if needed <= there {
            return Ok(());
        }
        let [needed, there] = [needed, there].map(crate::base::figures::Figures);
        Err(format!(
            "the mesh needs about {needed:.3} GB on the GPU, and {name} has {there:.3} GB; use fewer cells or --backend cpu"
        ))
    }

    pub fn check(self, precision: Precision) -> Result<(), String> {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        let installed = system.cgroup_limits().map_or(system.total_memory(), |limits| limits.total_memory) as f64;
        let (cells, needed) = (self.fluid_cells + self.solid_cells, self.bytes(precision));
        let most_cells = MOST_NODES / (self.degree as usize).pow(4) as f64;
        if installed > 0.0 && needed > installed {
            let [needed, installed] = [needed, installed].map(|bytes| crate::base::figures::Figures(bytes / 1e9));
            return Err(format!(
                "{cells:.3e} cells need about {needed:.3} GB of memory, and this machine has {installed:.3} GB; use fewer cells"
            ));
        }
        if cells > most_cells {
            Err(format!("{cells:.3e} cells are beyond the limit of {most_cells:.1e}"))
        } else {
            Ok(())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mesh_beyond_a_cards_memory_is_refused() {
        let size = Size { fluid_cells: 2e6, solid_cells: 5e5, degree: Degree::Linear };
        assert!(size.check_device("the card", 4 << 30).is_err_and(|cause| cause.contains("the card has 4.29 GB")));
        assert_eq!(size.check_device("the card", 16 << 30), Ok(()));
    }
}
