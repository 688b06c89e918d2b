//! A pressure π that is constant in each stack of cells, and resists the stack's own divergence: `π = −λ ⟨∇·u⟩/V`.
//!
//! Continuity is tested with continuous functions, so a flow that alternates from one layer of nodes to the next passes
//! it. π is the force of a bulk viscosity `λ = μ + c ρ |w| ℓ` against that, where ℓ is a cell's longest edge. A pressure
//! for each of a long cell's neighbours across the stream would make shear flow unstable, so they share one.
//!
//! In the momentum operator λ would cost tens of iterations. So the passes take π as given, and each step ends with
//!
//! `(ρ α₀ V/λ + D m M⁻¹ Dᵀ) δπ = −ρ α₀ (D u + V π/λ)` and `δu = m M⁻¹ Dᵀ δπ/(ρ α₀)`

use super::Flow;
use super::state::Fields;
use crate::algebra::{ConjugateGradients, Goal, Solved, System};
use crate::backend::{SparseMatrix, Vector, kernels};
use crate::base::error::Result;
use crate::base::sparse::{Graph, HostMatrix, Weighted};
use crate::mesh::{Part, Point, cell, stacks};
use crate::physics::archive::Archive;
use crate::physics::fem::Constraints;
use crate::physics::time::Step;
use crate::variants::Degree;
use crate::variants::Layout;
use std::cell::RefCell;
use std::collections::BTreeMap;

/// The consistent mass yields up to three times as much as the lumped M, and π must not overshoot.
const YIELDING: f64 = 4.0;
const STRENGTH: f64 = 4.0;
const GOAL: f64 = 0.15;
/// The layers of cells at an end in which c is 0. A scan's mesh has its most distorted cells there, and π would lock them.
const END_LAYERS: usize = 3;
/// Cells that are this many times as long as they are wide lose mass without π, so it is 0 only in their last layer.
/// Quadratic ones keep it there too, since their middle nodes would alternate.
const LONG: f64 = 4.0;

/// c, for a cell with these edges. The longer it is for its width, the less of a front it resolves.
fn strength([_, width, length]: [f64; 3]) -> f64 {
    STRENGTH * (length / width).max(2.0)
}

/// The shortest first. The depth of a plane problem, across which nothing flows, does not count.
fn edge_lengths(part: &Part, constraints: &Constraints, cell: usize) -> [f64; 3] {
    let free = part.cell(cell).iter().fold(Point::zeros(), |free, &node| free.sup(&constraints.0[node as usize]));
    let edges = part.shape(cell).edges();
    let length = |axis: usize| edges.column(axis).component_mul(&free).norm().max(1e-3 * edges.column(axis).norm());
    let mut lengths = [0, 1, 2].map(length);
    lengths.sort_by(f64::total_cmp);
    lengths
}

/// The diagonal of `D M⁻¹ Dᵀ`, with the cells taken as parallelepipeds.
fn couplings(part: &Part, constraints: &Constraints, stacks: &Graph) -> Vec<f64> {
    // ∫∇φ is a cell's cofactor times the same on the unit cube.
    let (masses, mut slopes) = (part.lumped(|_| 1.0), vec![Point::zeros(); part.degree.nodes()]);
    for sample in cell::gauss(part.degree) {
        let own = cell::slopes(part.degree, sample.at);
        slopes.iter_mut().zip(own).for_each(|(sum, slope)| *sum += slope * sample.weight);
    }
    let coupling = |stack: usize| {
        let mut forces = BTreeMap::<usize, Point>::new();
        for &cell in stacks.row(stack) {
            let edges = part.shape(cell as usize).edges();
            let cofactor = edges.try_inverse().unwrap_or_default().transpose() * edges.determinant();
            for (&node, slope) in part.cell(cell as usize).iter().zip(&slopes) {
                *forces.entry(node as usize).or_default() += cofactor * slope;
            }
        }
        forces
            .iter()
            .map(|(&node, force)| force.component_mul(&constraints.0[node]).norm_squared() / masses[node])
            .sum()
    };
    (0..stacks.rows()).map(coupling).collect()
}

/// D, and its transpose.
struct Divergence {
    to_stacks: SparseMatrix,
    to_cells: SparseMatrix,
    in_cells: RefCell<Vector>,
}

impl Divergence {
    fn outflow(&self, flow: &Flow, output: &mut Vector, velocity: &Vector) {
        let (elements, position, outflow) = (&flow.grid.cells, &flow.fields.position, &mut *self.in_cells.borrow_mut());
        kernels::CellOutflow { elements, position, velocity, outflow }.run(flow.grid.degree);
        self.to_stacks.product(Layout::Scalars, 0.0, output, outflow);
    }

    fn force(&self, flow: &Flow, output: &mut Vector, values: &Vector) {
        let (elements, position, pressure) =
            (&flow.grid.cells, &flow.fields.position, &mut *self.in_cells.borrow_mut());
        self.to_cells.product(Layout::Scalars, 0.0, pressure, values);
        output.fill(0.0);
        kernels::CellForce { elements, position, pressure, output }.run(flow.grid.degree);
    }
}

pub struct StackPressure {
    values: Vector,
    accepted: Vector,
    divergence: Divergence,
    /// Of each cell: c ℓ, and V.
    lengths: Vector,
    cell_volumes: Vector,
    /// Of each stack: V, the diagonal of the operator's second term, ρ α₀ V/λ, and the whole diagonal's inverse.
    volumes: Vector,
    couplings: Vector,
    give: Vector,
    inverse: Vector,
    ones: Vector,
    residual: Vector,
    change: Vector,
    /// 0 on the open ends, which keep the flows that the passes gave them.
    inside: Vector,
    push: RefCell<Vector>,
    solver: ConjugateGradients,
}

impl StackPressure {
    pub fn new(Flow { grid, setup, boundaries, .. }: &Flow) -> Self {
        let (part, device, mut constraints) = (&grid.part, &grid.device, setup.constraints());
        let edges: Vec<[f64; 3]> = (0..part.cell_count()).map(|cell| edge_lengths(part, &constraints, cell)).collect();
        // Where the pressure meets an end or an elastic wall c is 0, or that would feel it off by π.
        let (mut on_end, mut on_wall) = (vec![false; part.node_count()], vec![false; part.node_count()]);
        for opening in &boundaries.openings {
            constraints.fix(&setup.patches[opening.patch].boundary.nodes, None);
        }
        let ends = setup.ends();
        ends.flat_map(|patch| &patch.boundary.nodes).for_each(|&node| on_end[node as usize] = true);
        setup.interface.nodes.iter().for_each(|&node| on_wall[node as usize] = true);
        let is_clear = |marks: &[bool], cell: usize| !part.cell(cell).iter().any(|&node| marks[node as usize]);
        let mut near_end = on_end.clone();
        for _ in 1..END_LAYERS {
            let near: Vec<usize> = (0..edges.len()).filter(|&cell| !is_clear(&near_end, cell)).collect();
            near.iter().flat_map(|&cell| part.cell(cell)).for_each(|&node| near_end[node as usize] = true);
        }
        // A cell without a length joins no stack.
        let longest: Vec<f64> =
            (0..edges.len()).map(|cell| edges[cell][2] * f64::from(is_clear(&on_wall, cell))).collect();
        let stacks = stacks(part, &longest);
        let is_free = |cell: usize| match edges[cell][2] > LONG * edges[cell][1] {
            true => part.degree == Degree::Quadratic || is_clear(&on_end, cell),
            false => is_clear(&near_end, cell),
        };
        let length = |cell: usize| strength(edges[cell]) * longest[cell] * f64::from(is_free(cell));
        let lengths: Vec<f64> = (0..edges.len()).map(length).collect();
        let members = |stack: usize| stacks.row(stack).iter().map(|&node| Weighted { node, weight: 1.0 }).collect();
        let sums = HostMatrix::from_rows(edges.len(), (0..stacks.rows()).map(members));
        let volumes: Vec<f64> = (0..part.cell_count()).map(|cell| part.shape(cell).edges().determinant()).collect();
        let couplings: Vec<f64> = couplings(part, &constraints, &stacks).iter().map(|own| YIELDING * own).collect();
        let ones = device.upload(&vec![1.0; stacks.rows()]);
        let [values, accepted, give, inverse, residual, change] = [0; 6].map(|_| ones.zeros_like());
        Self {
            divergence: Divergence {
                to_stacks: SparseMatrix::upload(device, &sums),
                to_cells: SparseMatrix::upload(device, &sums.transpose()),
                in_cells: RefCell::new(device.zeros(edges.len())),
            },
            lengths: device.upload(&lengths),
            cell_volumes: device.upload(&volumes),
            volumes: device.upload(&sums.apply(&volumes)),
            couplings: device.upload(&couplings),
            inside: device.upload_vectors(&constraints.0),
            push: RefCell::new(grid.vectors()),
            solver: ConjugateGradients::new(&ones),
            values,
            accepted,
            give,
            inverse,
            ones,
            residual,
            change,
        }
    }

    pub fn recall(&mut self) {
        self.values.copy_from(&self.accepted);
    }

    pub fn commit(&mut self) {
        self.accepted.copy_from(&self.values);
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        archive.later_vector("fluid.stack_pressure", &mut self.accepted)
    }

    /// Gives the momentum equation the force of π.
    pub fn exert(&mut self, flow: &mut Flow) {
        self.divergence.force(flow, self.push.get_mut(), &self.values);
        flow.fields.stack_force.copy_from(self.push.get_mut());
    }

    fn follow_flow(&mut self, Flow { grid, setup, fields, .. }: &Flow, inertia: f64) {
        let Self { divergence, lengths, cell_volumes, volumes, couplings, give, inverse, residual: bulk, .. } = self;
        let (Fields { transport, viscosity, .. }, output) = (fields, divergence.in_cells.get_mut());
        let (elements, density) = (&grid.cells, setup.density);
        kernels::CellBulk { elements, transport, viscosity, lengths, volumes: cell_volumes, density, output }
            .run(grid.degree);
        divergence.to_stacks.product(Layout::Scalars, 0.0, bulk, output);
        kernels::StackGive { count: give.len(), volumes, bulk, couplings, inertia, give, inverse }.run();
    }

    /// Corrects π and the velocity. `response` is m M⁻¹.
    pub fn correct(&mut self, flow: &mut Flow, response: &Vector, step: &Step) -> Solved {
        let inertia = flow.setup.density * step.rate;
        self.follow_flow(flow, inertia);
        let Self { values, divergence, give, inverse, ones, residual, change, inside, push, solver, .. } = self;
        divergence.outflow(flow, residual, &flow.fields.velocity);
        residual.multiply(-inertia, -1.0, give, values);
        let respond = |pressure: &Vector| {
            let mut output = push.borrow_mut();
            divergence.force(flow, &mut output, pressure);
            output.mask(response);
            output.mask(inside);
            output
        };
        let system = System {
            name: "stack pressure",
            operator: &|output, pressure| {
                divergence.outflow(flow, output, &respond(pressure));
                output.multiply(YIELDING, 1.0, give, pressure);
            },
            preconditioner: &mut |output, input| output.multiply(0.0, 1.0, inverse, input),
            mask: ones,
        };
        change.fill(0.0);
        let outcome = solver.solve(system, change, residual, Goal::relative(GOAL))?;
        values.add(1.0, change);
        let push = respond(change);
        flow.fields.velocity.add(YIELDING / inertia, &push);
        Ok(outcome)
    }
}
