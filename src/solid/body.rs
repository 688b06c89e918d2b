//! The solid's cells, region by region: internal forces, their tangent, stresses and fibres.

use super::setup::{Anchors, Material, Setup};
use crate::archive::Archive;
use crate::backend::{Assembly, Elements, SparseMatrix, Vector, kernels};
use crate::error::Result;
use crate::fem::{Grid, Laplace, Stiffening};
use crate::linalg::Goal;
use crate::mesh::Point;
use crate::variants::Law;
use nalgebra::Matrix3;
use std::rc::Rc;

struct Layer {
    assembly: Assembly,
    density: f64,
    material: Material,
    /// `[cell][point][3][3]` and `[cell][point][family][3]`
    prestrain: Vector,
    fibres: Vector,
    /// `[cell][12]`, for output.
    means: Vector,
}

pub struct Body {
    grid: Rc<Grid>,
    setup: Rc<Setup>,
    layers: Vec<Layer>,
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

/// Launches one of the kernels that read a layer's state and constants.
macro_rules! launch {
    ($Kernel:ident { $($field:ident: $value:expr),* }, $body:expr, $layer:expr, $deformation:expr) => {{
        let Material { law, shear, bulk, fibres } = $layer.material;
        kernels::$Kernel {
            position: &$body.grid.reference,
            displacement: $deformation.displacement,
            increment: $deformation.increment,
            prestrain: &$layer.prestrain,
            fibres: &$layer.fibres,
            shear,
            bulk,
            k1: fibres.k1,
            k2: fibres.k2,
            dispersion: fibres.dispersion,
            compression: f64::from(!fibres.tension_only),
            $($field: $value),*
        }
        .run(($body.grid.degree, law))
    }};
}

/// The harmonic field that is 0 on the first nodes and 1 on the second.
fn potential(grid: &Rc<Grid>, ends: &[Vec<u32>; 2]) -> Result<Vector> {
    let problem = Laplace::on_vertices("fibre frame", grid, ends.concat());
    problem.set_geometry(&grid.reference);
    problem.precondition_reference(Stiffening::NONE)?;
    let mut values = vec![0.0; grid.part.vertices];
    ends[1].iter().filter(|&&node| (node as usize) < grid.part.vertices).for_each(|&node| values[node as usize] = 1.0);
    let field = grid.device.upload(&values);
    problem.extend(&field, &grid.scalars(), None, Goal::relative(1e-6))?;
    Ok(field)
}

impl Body {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>) -> Result<Self> {
        let (device, points) = (&grid.device, grid.degree.nodes());
        let layer = |region: &super::Region| {
            let nodes: Vec<u32> = region.cells.iter().flat_map(|&cell| grid.part.cell(cell)).copied().collect();
            Layer {
                assembly: Assembly::new(&Elements::new(device, points, &nodes), grid.hierarchy.pattern()),
                density: region.density,
                material: region.material,
                prestrain: device.table(region.cells.len(), 9 * points),
                fibres: device.table(region.cells.len(), 6 * points),
                means: device.table(region.cells.len(), 12),
            }
        };
        let layers: Vec<Layer> = setup.regions.iter().map(layer).collect();
        if let Some(Anchors { along, through }) = &setup.anchors {
            let (along, through, position) = (&potential(grid, along)?, &potential(grid, through)?, &grid.reference);
            for Layer { assembly, material, fibres, .. } in layers.iter().filter(|layer| layer.material.law == Law::Hgo) {
                let (sine, cosine) = material.fibres.angle.sin_cos();
                kernels::FibreDirections { elements: &assembly.elements, position, along, through, fibres, cosine, sine }.run(grid.degree);
            }
        }
        Ok(Self { grid: grid.clone(), setup: setup.clone(), layers })
    }

    /// `output −= ⟨∇φ, P⟩ + ⟨φ, ρ acceleration⟩`
    pub fn subtract_forces(&self, output: &Vector, deformation: Deformation, acceleration: &Vector) {
        for layer in &self.layers {
            let elements = &layer.assembly.elements;
            launch!(SolidResidual { elements: elements, acceleration: acceleration, density: layer.density, output: output }, self, layer, deformation);
        }
    }

    /// `matrix = stiffness · K + mass · M`
    pub fn assemble(&self, matrix: &SparseMatrix, mask: &Vector, deformation: Deformation, stiffness: f64, mass: f64) {
        matrix.clear();
        for layer in &self.layers {
            let density = mass * layer.density;
            launch!(SolidTangent { assembly: &layer.assembly, mask: mask, matrix: &matrix.parts, stiffness: stiffness, density: density }, self, layer, deformation);
        }
    }

    /// Makes the strain of a displacement part of the prestrain.
    pub fn absorb(&self, displacement: &Vector) {
        for Layer { assembly, material, prestrain, .. } in &self.layers {
            let (elements, finite) = (&assembly.elements, f64::from(material.law != Law::LinearElastic));
            kernels::AbsorbStrain { elements, position: &self.grid.reference, displacement, prestrain, finite }.run(self.grid.degree);
        }
    }

    pub fn stresses(&self, displacement: &Vector) -> Result<Vec<CellStress>> {
        let mut stresses = vec![CellStress::default(); self.grid.part.cell_count()];
        let deformation = Deformation { displacement, increment: &self.grid.zero };
        for (layer, region) in self.layers.iter().zip(&self.setup.regions) {
            launch!(SolidStress { elements: &layer.assembly.elements, means: &layer.means }, self, layer, deformation);
            let means = layer.means.read()?;
            for (item, &cell) in region.cells.iter().enumerate() {
                let mean = |slot: usize| means[self.grid.device.table_index(12, item, slot)];
                stresses[cell] = CellStress {
                    cauchy: Matrix3::from_iterator([0, 3, 5, 3, 1, 4, 5, 4, 2].map(mean)),
                    fibres: [6, 9].map(|first| Point::from_fn(|axis, _| mean(first + axis))),
                };
            }
        }
        Ok(stresses)
    }

    pub fn archive(&self, archive: &mut Archive) -> Result<()> {
        let width = 9 * self.grid.degree.nodes();
        let mut layers = self.layers.iter().enumerate();
        layers.try_for_each(|(k, layer)| archive.table(&format!("solid.prestrain.{k}"), &layer.prestrain, layer.assembly.elements.count(), width))
    }
}
