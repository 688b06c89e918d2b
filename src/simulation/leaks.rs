//! Measures what the parts of the lumen between cuts gain or lose. The scheme tests continuity with continuous functions
//! alone, so nothing makes this zero.

use crate::backend::{SparseMatrix, Vector, kernels};
use crate::base::sparse::{HostMatrix, Weighted};
use crate::mesh::Slabs;
use crate::physics::fluid::{Condition, Fields, Fluid, Patch};
use crate::variants::Layout;

/// The device sums this many cells of a slab at a time, and the host the rest.
const RUN: usize = 256;

pub struct LeakGauge {
    slabs: Slabs,
    outflows: Vector,
    runs: SparseMatrix,
    run_slabs: Vec<usize>,
    sums: Vector,
}

impl LeakGauge {
    /// The cuts count from the widest inflow, or else from the widest end. `None` if there is no end.
    pub fn new(fluid: &Fluid) -> Option<Self> {
        let (part, device) = (&fluid.grid.part, &fluid.grid.device);
        let is_inflow = |patch: &Patch| matches!(patch.condition, Condition::Inflow(_));
        let ends = fluid.setup.ends();
        let end =
            ends.max_by(|a, b| is_inflow(a).cmp(&is_inflow(b)).then(a.boundary.area().total_cmp(&b.boundary.area())))?;
        let slabs = Slabs::new(part, &end.boundary.faces);
        let mut cells = vec![Vec::new(); slabs.parents.len()];
        (0..).zip(&slabs.of_cell).for_each(|(node, &slab)| cells[slab].push(Weighted { node, weight: 1.0 }));
        let (run_slabs, runs): (Vec<usize>, Vec<_>) = cells
            .iter()
            .enumerate()
            .flat_map(|(slab, own)| own.chunks(RUN).map(move |run| (slab, run.to_vec())))
            .unzip();
        Some(Self {
            outflows: device.zeros(part.cell_count()),
            runs: SparseMatrix::upload(device, &HostMatrix::from_rows(part.cell_count(), runs)),
            sums: device.zeros(run_slabs.len()),
            run_slabs,
            slabs,
        })
    }

    /// For the caller to read along with others, and hand to [`Self::largest`].
    pub fn measure(&mut self, fluid: &Fluid) -> &Vector {
        let Fields { position, velocity, .. } = fluid.fields();
        kernels::CellOutflow { elements: &fluid.grid.cells, position, velocity, outflow: &mut self.outflows }
            .run(fluid.grid.degree);
        self.runs.product(Layout::Scalars, 0.0, &mut self.sums, &self.outflows);
        &self.sums
    }

    /// In m³/s.
    pub fn largest(&self, sums: &[f64]) -> f64 {
        let mut outflows = vec![0.0; self.slabs.parents.len()];
        self.run_slabs.iter().zip(sums).for_each(|(&slab, sum)| outflows[slab] += sum);
        self.slabs.largest_sum(&outflows)
    }
}
