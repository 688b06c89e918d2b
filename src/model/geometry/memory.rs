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
