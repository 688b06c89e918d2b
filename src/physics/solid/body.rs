//! The solid's cells, region by region: internal forces, their tangent, stresses and fibres.

use super::peaks::Peaks;
use super::setup::{Anchors, Constants, Region, Setup};
use crate::algebra::Goal;
use crate::backend::{Assembly, Device, Elements, Numbers, SparseMatrix, Tiling, Vector, kernels};
use crate::base::error::Result;
use crate::mesh::Point;
use crate::physics::archive::Archive;
use crate::physics::fem::{Grid, Laplace, Stiffening};
use crate::variants::{CONSTANTS, Law, MODULI_WIDTH};
use nalgebra::Matrix3;
use std::cell::RefCell;
use std::rc::Rc;

/// Regions are worked on in batches of this many quadrature points, which bounds the tangent's scratch data.
const BATCH_POINTS: usize = 1 << 17;

const FRAME_GOAL: f64 = 1e-6;

/// Some cells of one region.
struct Batch {
    cells: Vec<usize>,
    assembly: Assembly,
    density: f64,
    law: Law,
    tension_only: bool,
    /// `[cell][CONSTANTS]`
    constants: Vector,
    /// `[cell][point][3][3]` and `[cell][point][family][3]`
    prestrain: Vector,
    fibres: Vector,
}

pub struct Body {
    grid: Rc<Grid>,
    batches: Vec<Batch>,
    /// One batch's pointwise tangent, and its mean stresses.
    moduli: [Vector; 2],
    swelling: Vector,
    /// A cell, so that looking at the stresses counts as reading.
    means: RefCell<Vector>,
}

/// A displacement, as the sum of a large part and a small one.
#[derive(Clone, Copy)]
pub struct Deformation<'a> {
    pub displacement: &'a Vector,
    pub increment: &'a Vector,
}

/// A cell's mean state, prestress included.
#[derive(Clone, Copy, Default)]
pub struct CellStress {
    pub cauchy: Matrix3<f64>,
    /// Each family's direction times its stretch; zero without fibres.
    pub fibres: [Point; 2],
}

/// Each batch's cells, and their means as the device left them.
pub struct Stresses {
    batches: Vec<(Vec<usize>, Numbers)>,
    tiling: Tiling,
}

impl Stresses {
    pub fn in_cells(&self) -> Vec<CellStress> {
        let mut stresses = vec![CellStress::default(); self.batches.iter().map(|batch| batch.0.len()).sum()];
        for (cells, means) in &self.batches {
            for (item, &cell) in cells.iter().enumerate() {
                let mean = |slot: usize| means.get(self.tiling.index(12, item, slot));
                stresses[cell] = CellStress {
                    cauchy: Matrix3::from_iterator([0, 3, 5, 3, 1, 4, 5, 4, 2].map(mean)),
                    fibres: [6, 9].map(|first| Point::from_fn(|axis, _| mean(first + axis))),
                };
            }
        }
        stresses
    }
}

/// Launches one of the kernels that read a batch's state and constants.
macro_rules! launch {
    ($Kernel:ident { $($field:ident: $value:expr),* }, $body:expr, $batch:expr, $deformation:expr) => {{
        kernels::$Kernel {
            position: &$body.grid.reference,
            displacement: $deformation.displacement,
            increment: $deformation.increment,
            prestrain: &$batch.prestrain,
            fibres: &$batch.fibres,
            constants: &$batch.constants,
            compression: f64::from(!$batch.tension_only),
            $($field: $value),*
        }
        .run(($body.grid.degree, $batch.law))
    }};
}

/// The last cell fills the last tile.
fn constants_table(device: &Device, cells: &[Constants]) -> Vector {
    let items = cells.len().next_multiple_of(device.lanes());
    let mut values = vec![0.0; items * CONSTANTS];
    for item in 0..items {
        let Constants { shear, bulk, k1, k2, dispersion, angle } = cells[item.min(cells.len() - 1)];
        let row: [f64; CONSTANTS] = [shear, bulk, k1, k2, dispersion, angle.cos(), angle.sin()];
        (0..CONSTANTS).for_each(|slot| values[device.table_index(CONSTANTS, item, slot)] = row[slot]);
    }
    device.upload(&values)
}

/// The harmonic field that is 0 on the first nodes and 1 on the second.
fn potential(grid: &Rc<Grid>, ends: &[Vec<u32>; 2]) -> Result<Vector> {
    let mut problem = Laplace::on_vertices("fibre frame", grid, ends.concat());
    problem.set_geometry(&grid.reference);
    problem.precondition_reference(Stiffening::NONE)?;
    let mut values = vec![0.0; grid.part.vertices];
    ends[1].iter().filter(|&&node| (node as usize) < grid.part.vertices).for_each(|&node| values[node as usize] = 1.0);
    let mut field = grid.device.upload(&values);
    problem.extend(&mut field, &mut grid.scalars(), None, Goal::relative(FRAME_GOAL))?;
    Ok(field)
}

impl Body {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>) -> Result<Self> {
        let (device, points) = (&grid.device, grid.degree.nodes());
        let size = BATCH_POINTS / points;
        let firsts = |region: &Region| (0..region.cells.len()).step_by(size);
        let batches = setup.regions.iter().flat_map(|region| firsts(region).map(move |first| (region, first)));
        let batch = |(region, first): (&Region, usize)| {
            let range = first..region.cells.len().min(first + size);
            let cells = &region.cells[range.clone()];
            let nodes: Vec<u32> = cells.iter().flat_map(|&cell| grid.part.cell(cell)).copied().collect();
            Batch {
                cells: cells.to_vec(),
                assembly: Assembly::new(&Elements::new(device, points, &nodes), grid.hierarchy.pattern()),
                density: region.density,
                law: region.law,
                tension_only: region.tension_only,
                constants: constants_table(device, &region.constants[range]),
                prestrain: device.table(cells.len(), 9 * points),
                fibres: device.table(cells.len(), 6 * points),
            }
        };
        let mut batches: Vec<Batch> = batches.map(batch).collect();
        let largest = batches.iter().map(|batch| batch.cells.len()).max().unwrap_or(0);
        if let Some(Anchors { along, through }) = &setup.anchors {
            let (along, through, position) = (&potential(grid, along)?, &potential(grid, through)?, &grid.reference);
            for Batch { assembly, constants, fibres, .. } in batches.iter_mut().filter(|batch| batch.law == Law::Hgo) {
                kernels::FibreDirections { elements: &assembly.elements, position, along, through, fibres, constants }
                    .run(grid.degree);
            }
        }
        Ok(Self {
            grid: grid.clone(),
            batches,
            moduli: [0, 1].map(|_| device.table(largest, MODULI_WIDTH * points)),
            swelling: device.table(largest, 3 * grid.degree.pressure_modes() * points),
            means: device.table(largest, 12).into(),
        })
    }

    /// `output −= ⟨∇φ, P⟩ + ⟨φ, ρ acceleration⟩`
    pub fn subtract_forces(&self, output: &mut Vector, deformation: Deformation, acceleration: &Vector) {
        for batch in &self.batches {
            let elements = &batch.assembly.elements;
            launch!(
                SolidResidual {
                    elements: elements,
                    acceleration: acceleration,
                    density: batch.density,
                    output: output
                },
                self,
                batch,
                deformation
            );
        }
    }

    /// `matrix = stiffness · K + mass · M`
    pub fn assemble(
        &mut self,
        matrix: &mut SparseMatrix,
        mask: &Vector,
        deformation: Deformation,
        stiffness: f64,
        mass: f64,
    ) {
        matrix.clear();
        for batch in &self.batches {
            let (assembly, moduli, swelling, density) =
                (&batch.assembly, &mut self.moduli, &mut self.swelling, mass * batch.density);
            launch!(
                SolidModuli {
                    elements: &assembly.elements,
                    moduli: moduli,
                    swelling: swelling,
                    stiffness: stiffness,
                    density: density
                },
                self,
                batch,
                deformation
            );
            kernels::SolidAssemble { assembly, moduli, swelling, mask, matrix: &mut matrix.parts }
                .run(self.grid.degree);
        }
    }

    /// Makes the strain of a displacement part of the prestrain.
    pub fn absorb(&mut self, displacement: &Vector) {
        for Batch { assembly, law, prestrain, .. } in &mut self.batches {
            let (elements, finite) = (&assembly.elements, f64::from(*law != Law::LinearElastic));
            kernels::AbsorbStrain { elements, position: &self.grid.reference, displacement, prestrain, finite }
                .run(self.grid.degree);
        }
    }

    pub fn clear_prestrain(&mut self) {
        self.batches.iter_mut().for_each(|batch| batch.prestrain.fill(0.0));
    }

    /// `chosen` is `[cell]`.
    pub fn clear_prestrain_where(&mut self, chosen: &[bool]) {
        let (device, width) = (&self.grid.device, 9 * self.grid.degree.nodes());
        for batch in self.batches.iter_mut().filter(|batch| batch.cells.iter().any(|&cell| chosen[cell])) {
            let mut kept = vec![1.0; batch.prestrain.len()];
            for (item, _) in batch.cells.iter().enumerate().filter(|&(_, &cell)| chosen[cell]) {
                (0..width).for_each(|slot| kept[device.table_index(width, item, slot)] = 0.0);
            }
            batch.prestrain.mask(&device.upload(&kept));
        }
    }

    /// Fills `means`.
    fn find_stresses(&self, batch: &Batch, displacement: &Vector) {
        let deformation = Deformation { displacement, increment: &self.grid.zero };
        launch!(
            SolidStress { elements: &batch.assembly.elements, means: &mut self.means.borrow_mut() },
            self,
            batch,
            deformation
        );
    }

    pub fn peaks(&self) -> Peaks {
        let table = |batch: &Batch| (batch.cells.clone(), self.grid.device.table(batch.cells.len(), 2));
        Peaks { batches: self.batches.iter().map(table).collect() }
    }

    pub fn raise(&self, peaks: &mut Peaks, displacement: &Vector) {
        for (batch, (_, peaks)) in self.batches.iter().zip(&mut peaks.batches) {
            self.find_stresses(batch, displacement);
            let (elements, position) = (&batch.assembly.elements, &self.grid.reference);
            kernels::RaiseWallPeaks { elements, position, displacement, means: &self.means.borrow(), peaks }
                .run(self.grid.degree);
        }
    }

    pub fn stresses(&self, displacement: &Vector) -> Result<Stresses> {
        let request = |batch: &Batch| {
            self.find_stresses(batch, displacement);
            (batch.cells.clone(), self.means.borrow().request())
        };
        let readings: Vec<_> = self.batches.iter().map(request).collect();
        let batches =
            readings.into_iter().map(|(cells, means)| Ok((cells, means.wait_raw()?))).collect::<Result<_>>()?;
        Ok(Stresses { batches, tiling: self.grid.device.tiling() })
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        let tables = self.batches.iter_mut().map(|batch| (&mut batch.prestrain, batch.cells.as_slice()));
        archive.tables("solid.prestrain", tables, self.grid.part.cell_count(), 9 * self.grid.degree.nodes())
    }
}
