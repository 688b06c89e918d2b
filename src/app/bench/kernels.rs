//! Operators and solves, on the aneurysm's deformed mesh.

use super::{Bench, Contender, Measurement, time};
use crate::algebra::Goal;
use crate::backend::{Device, Pattern, Precision, Registers, SparseMatrix, Vector};
use crate::base::error::Result;
use crate::base::sparse::Graph;
use crate::case::Case;
use crate::mesh::Part;
use crate::model::Model;
use crate::physics::fem::{Grid, Laplace, Stiffening};
use crate::physics::fluid::{self, Condition};
use crate::variants::{Degree, Layout, Space};
use std::rc::Rc;

/// The aneurysm at `scale` times its shipped number of nodes along each axis, in steps of 1 ms.
pub fn aneurysm(scale: f64, degree: Degree) -> Result<Case> {
    let cells = |count: f64| (count * scale / (degree as usize) as f64).round().max(1.0);
    let mut case = Case::parse(include_str!("../../../cases/aneurysm.ron"))?;
    case.set(&format!(
        "mesh.cells=(around: {}, radial: {}, per_layer: {}, along: {})",
        4.0 * cells(16.0),
        cells(10.0),
        cells(2.0),
        cells(112.0)
    ))?;
    case.set(&format!("mesh.first_cell={}", 1e-4 * (degree as usize) as f64 / scale))?;
    case.set(&format!("numerics.degree={}", degree as usize))?;
    case.set("time.step=1 ms")?;
    Ok(case)
}

pub fn aneurysm_model(scale: f64, degree: Degree) -> Result<Model> {
    Model::new(&aneurysm(scale, degree)?, Precision::F32, &drop)
}

fn noise(length: usize) -> Vec<f64> {
    (0..length).map(|index| (index as f64 * 12.9898).sin().abs() * 43758.5453 % 1.0).collect()
}

/// The pressure equation's operator, fixed on the open boundaries, with seeded noise in [0, 1) as its right side.
pub struct PoissonProblem {
    pub laplace: Laplace,
    pub right_side: Vector,
    pub solution: Vector,
    residual: Vector,
    registers: Registers,
}

impl PoissonProblem {
    pub fn new(device: &Device, fluid: &fluid::Setup) -> Result<Self> {
        let grid = Grid::new(device, &fluid.part, Layout::Scalars);
        let open = || {
            fluid
                .patches
                .iter()
                .filter(|patch| matches!(patch.condition, Condition::Open { .. }))
                .flat_map(|patch| patch.boundary.nodes.iter().copied())
        };
        let mut laplace = Laplace::on_vertices("pressure", &grid, open());
        laplace.set_geometry(&grid.reference);
        laplace.precondition_reference(Stiffening::NONE)?;
        let mut right_side = device.upload(&noise(grid.part.vertices));
        right_side.mask(&laplace.mask);
        Ok(Self {
            laplace,
            right_side,
            solution: grid.scalars(),
            residual: grid.scalars(),
            registers: Registers::new(device),
        })
    }

    pub fn solve(&mut self, goal: Goal) -> Result<usize> {
        self.solution.fill(0.0);
        self.residual.copy_from(&self.right_side);
        Ok(self.laplace.correct(&mut self.solution, &mut self.residual, None, goal)?.iterations)
    }

    /// ‖b − A x‖/‖b‖, computed anew. The residual that CG updates keeps falling where rounding stops this one.
    fn true_residual(&mut self, solution: &[f64]) -> Result<f64> {
        self.solution.write(solution);
        self.residual.copy_from(&self.right_side);
        self.laplace.add_product(&mut self.residual, -1.0, &self.solution);
        self.residual.mask(&self.laplace.mask);
        Ok((self.registers.dot(&self.residual, &self.residual)?
            / self.registers.dot(&self.right_side, &self.right_side)?)
        .sqrt())
    }

    /// The loosest goal at which the updated residual's norm falls by 1e-6, and the iterations that takes.
    pub fn calibrate(&mut self) -> Result<(Goal, usize)> {
        let mut goal = Goal::relative(1e-4);
        loop {
            let iterations = self.solve(goal)?;
            if self.registers.dot(&self.residual, &self.residual)?
                <= 1e-12 * self.registers.dot(&self.right_side, &self.right_side)?
            {
                return Ok((goal, iterations));
            }
            goal.relative /= 2.0;
        }
    }
}

pub(super) fn time_solve(device: &Device, fluid: &fluid::Setup) -> Result<Measurement> {
    let mut problem = PoissonProblem::new(device, fluid)?;
    let (goal, iterations) = problem.calibrate()?;
    let seconds = time(device, || problem.solve(goal).map(drop))?;
    let residual =
        PoissonProblem::new(&super::cpu(Precision::F64, None)?, fluid)?.true_residual(&problem.solution.read()?)?;
    Ok(Measurement { seconds, remark: format!("{iterations} iterations, true residual {residual:.1e}") })
}

pub(super) fn time_operator(device: &Device, part: &Rc<Part>) -> Result<Measurement> {
    let (grid, ones) = (Grid::new(device, part, Layout::Scalars), vec![1.0; part.node_count()]);
    let mut laplace = Laplace::new(
        "benchmark",
        &grid,
        if part.degree == Degree::Linear { Space::Vertices } else { Space::Nodes },
        device.upload(&ones),
        &ones,
    );
    laplace.set_geometry(&grid.reference);
    let (input, mut output) = (device.upload(&noise(ones.len())), device.zeros(ones.len()));
    let seconds = time(device, || {
        laplace.apply(&mut output, None, &input);
        Ok(())
    })?;
    Ok(Measurement { seconds, remark: format!("{:.0} million unknowns/s", ones.len() as f64 / seconds / 1e6) })
}

/// Counts the bytes that the product must move in f32: true entries and their columns, and both vectors once.
fn time_wall_product(Contender { device, triad }: &Contender, part: &Part) -> Result<Measurement> {
    let pattern = Pattern::new(device, Graph::coupling(&part.cells, part.degree.nodes(), part.node_count()));
    let (mut matrix, input, mut output) =
        (SparseMatrix::zeros(&pattern, 3), device.upload_vectors(&part.points), device.vectors(part.node_count()));
    matrix.parts.iter_mut().for_each(|part| part.fill(1.0));
    let seconds = time(device, || {
        matrix.product(Layout::Blocks, 0.0, &mut output, &input);
        Ok(())
    })?;
    let entries: usize = (0..pattern.rows()).map(|row| pattern.graph.row(row).len()).sum();
    let bytes = (40 * entries + 24 * pattern.rows()) as f64;
    let remark = format!("{:.0} MB at {:.0} % of its triad", bytes / 1e6, 100.0 * bytes / seconds / triad);
    Ok(Measurement { seconds, remark })
}

impl Bench {
    pub(super) fn kernels(&self) -> Result<()> {
        self.heading("kernels and solves");
        for (degree, scale) in Degree::ALL.into_iter().flat_map(|degree| [0.5, 1.0, 2.0].map(|scale| (degree, scale))) {
            let (model, is_small) = (aneurysm_model(scale, degree)?, scale < 1.0);
            let (Some(fluid), Some(solid)) = (&model.setup.fluid, &model.setup.solid) else {
                unreachable!("the aneurysm has both")
            };
            let label = |work: &str, part: &Part| format!("Q{} {work}, {} cells", degree as usize, part.cell_count());
            self.row(&label("Laplace operator", &fluid.part), is_small, |on| time_operator(&on.device, &fluid.part))?;
            self.row(&label("pressure solve to 1e-6", &fluid.part), is_small, |on| time_solve(&on.device, fluid))?;
            self.row(&label("wall matrix-vector product", &solid.part), is_small, |on| {
                time_wall_product(on, &solid.part)
            })?;
        }
        Ok(())
    }
}
