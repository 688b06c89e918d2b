//! The linearised ALE momentum equation, given the pressure.
//!
//! The pressure enters as ⟨φ, ∇p⟩, so its level drops out and the residual at a wall is the viscous force alone.

use super::boundaries::Boundaries;
use super::extension::Extensions;
use super::momentum_cells::Cells;
use super::normal_flow::NormalFlow;
use super::restraint::Restraint;
use super::state::Frozen;
use super::{Fields, Setup};
use crate::algebra::{Gmres, Goal, Smoother, Solved, System};
use crate::backend::{Assembly, Vector, kernels};
use crate::base::error::Result;
use crate::mesh::cell::node_indices;
use crate::mesh::{Part, Point};
use crate::physics::archive::Archive;
use crate::physics::fem::{Grid, Helmholtz, Stiffening};
use crate::physics::settings::{Method, Numerics};
use crate::physics::time::Step;
use crate::variants::{Degree, Layout, Space};
use std::rc::Rc;

/// The mobility only preconditions.
const MOBILITY_GOAL: f64 = 0.01;

/// Where mass outweighs viscosity over a cell or two, coarse levels add nothing. In gentle flow a polynomial then nearly
/// inverts the operator. Against strong convection it gains nothing over the clusters' inverses alone.
const GENTLE: Smoother = Smoother { degree: 3, range: 15.0 };
const CONVECTIVE: Smoother = Smoother { degree: 1, range: 3.0 };

/// The Robin condition `η_f u + σn = η_f ḋ + traction` on the interface, with lumped areas.
pub struct Robin {
    /// ⟨φ, 1⟩ at the interface's free unknowns.
    pub areas: Vector,
    assembly: Assembly,
}

/// The Robin parameters of one step; zero where unused.
#[derive(Clone, Copy, Default)]
pub struct Impedances {
    pub fluid: f64,
    pub solid: f64,
}

pub struct MomentumEquation {
    grid: Rc<Grid>,
    setup: Rc<Setup>,
    pub cells: Cells,
    near_wall: Cells,
    free: Vector,
    fixed: Vector,
    /// Backflow and Robin terms.
    diagonal: Vector,
    /// The right side, without the terms inside the cells and Robin's.
    source: Vector,
    residual: Vector,
    node_viscosity: Vector,
    /// For quadratic cells: a node's mass in the preconditioner's trilinear ones, over its own.
    sub_cell_shares: Option<Vector>,
    pub robin: Option<Robin>,
    pub normal_flow: Option<NormalFlow>,
    /// The split step has the paper's ends, without them.
    extensions: Option<Extensions>,
    /// Only while a steady flow is sought.
    pub restraint: Option<Restraint>,
    preconditioner: Helmholtz,
    /// In place of its cycle.
    smoother: Option<Smoother>,
    solver: Gmres,
}

/// Along each axis, the trapezoidal rule's weight over Simpson's.
fn sub_cell_shares(part: &Part) -> Vec<Point> {
    let mut shares = vec![Point::zeros(); part.node_count()];
    for (index, &node) in part.cells.iter().enumerate() {
        let places = node_indices(part.degree, index % part.degree.nodes());
        shares[node as usize] =
            Point::repeat(places.iter().map(|&place| if place == 1 { 0.75 } else { 1.5 }).product());
    }
    shares
}

/// Adds the open ends' traction.
fn add_ends(output: &mut Vector, fields: &Fields, boundaries: &Boundaries) {
    for opening in &boundaries.openings {
        opening.faces.add_pressure(
            output,
            &fields.displacement,
            1.0,
            &fields.pressure,
            fields.level - opening.pressure,
        );
        if opening.has_traction {
            opening.faces.add_traction(output, &fields.position, &opening.traction);
        }
    }
}

impl MomentumEquation {
    pub fn new(grid: &Rc<Grid>, setup: &Rc<Setup>, numerics: &Numerics) -> Self {
        let robin = numerics.robin.is_some() && !setup.interface.faces.is_empty();
        let constraints = if robin { setup.constraints_of_patches() } else { setup.constraints() };
        let node_mask = constraints.nodes();
        let preconditioner = Helmholtz::new(grid, Space::NodeVectors, &node_mask);
        let robin = robin.then(|| {
            let mut areas = vec![Point::zeros(); node_mask.len()];
            for (&node, area) in setup.interface.nodes.iter().zip(&setup.interface.areas) {
                areas[node as usize] = Point::repeat(area * node_mask[node as usize]);
            }
            Robin {
                areas: grid.device.upload_vectors(&areas),
                assembly: Assembly::diagonal(grid.hierarchy.pattern(), &setup.interface.nodes),
            }
        });
        Self {
            grid: grid.clone(),
            setup: setup.clone(),
            cells: Cells::new(grid, &grid.cells, setup.density, numerics),
            near_wall: Cells::new(grid, &grid.cells_at(setup.wall()), setup.density, numerics),
            free: grid.device.upload_vectors(&constraints.0),
            fixed: grid
                .device
                .upload_vectors(&constraints.0.iter().map(|free| free.map(|x| 1.0 - x)).collect::<Vec<_>>()),
            diagonal: grid.vectors(),
            source: grid.vectors(),
            residual: grid.vectors(),
            node_viscosity: grid.ones.zeros_like(),
            sub_cell_shares: (grid.degree == Degree::Quadratic)
                .then(|| grid.device.upload_vectors(&sub_cell_shares(&grid.part))),
            robin,
            normal_flow: NormalFlow::new(grid, setup),
            extensions: (numerics.method == Method::Incremental).then(|| Extensions::new(grid, setup)).flatten(),
            preconditioner,
            restraint: None,
            smoother: None,
            solver: Gmres::new(&grid.zero),
        }
    }

    /// Under a restraint, coarse levels do not earn their cost.
    fn is_smoothed_only(&self) -> bool {
        self.restraint.is_some() && self.grid.degree == Degree::Linear
    }

    fn refresh_levels(&mut self, viscosity: f64, step: &Step) -> Result<usize> {
        self.restraint.iter().for_each(|restraint| restraint.add_to(&mut self.preconditioner.multigrid));
        self.preconditioner.multigrid.refresh((viscosity / (self.setup.density * step.rate)).sqrt())
    }

    /// Rebuilds the preconditioner. Of convection the split step's has nothing, and the other's the part that is
    /// symmetric: the diffusion along streamlines. Returns the number of zeroed pivots.
    pub fn refresh(&mut self, frozen: &Frozen, step: &Step, impedances: Impedances) -> Result<usize> {
        let (Self { grid, setup, preconditioner, node_viscosity, .. }, position) = (&mut *self, frozen.position.get());
        match grid.hierarchy.prolongation().filter(|_| grid.degree == Degree::Quadratic) {
            Some(interpolation) => interpolation.product(Layout::Scalars, 0.0, node_viscosity, frozen.viscosity.get()),
            None => node_viscosity.copy_from(frozen.viscosity.get()),
        }
        preconditioner.assemble(position, setup.density * step.rate, node_viscosity, Stiffening::NONE);
        if self.cells.method == Method::Incremental {
            self.preconditioner
                .add_streamlines([position, frozen.velocity.get(), &self.node_viscosity], self.setup.density);
        }
        if let Some(Robin { areas, assembly }) = &self.robin {
            let matrix = &mut self.preconditioner.multigrid.matrix_mut().parts;
            kernels::AddDiagonal { assembly, matrix, diagonal: areas, factor: impedances.fluid }.run(Layout::Vectors);
        }
        self.refresh_levels(if self.is_smoothed_only() { 0.0 } else { self.setup.rheology.viscosity(1.0) }, step)
    }

    /// Solves `(ρ α₀ − μ Δ) m = ρ α₀`, with m = 0 where the velocity is given. It uses up the preconditioner.
    pub fn find_mobility(&mut self, mobility: &mut Vector, position: &Vector, viscosity: f64, step: &Step) -> Solved {
        self.node_viscosity.fill(viscosity);
        self.preconditioner.assemble(position, self.setup.density * step.rate, &self.node_viscosity, Stiffening::NONE);
        self.refresh_levels(viscosity, step)?;
        let Self { grid, cells, residual, preconditioner, solver, free, .. } = self;
        cells.linearise([position, &grid.zero, &self.node_viscosity], step);
        mobility.fill_vectors(Point::repeat(-step.rate));
        residual.fill(0.0);
        cells.add_source(residual, mobility, &grid.ones);
        self.sub_cell_shares.iter().for_each(|shares| residual.mask(shares));
        mobility.fill(0.0);
        let goal = Goal::relative(MOBILITY_GOAL);
        preconditioner.multigrid.with_system("mobility", free, |system| solver.solve(system, mobility, residual, goal))
    }

    pub fn commit(&mut self, fields: &Fields, step: &Step, has_lasted: bool) {
        self.extensions.iter_mut().for_each(|extensions| extensions.commit(has_lasted));
        self.cells.commit(fields, step);
        self.near_wall.commit(fields, step);
    }

    pub fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        self.extensions.iter_mut().try_for_each(|extensions| extensions.archive(archive))?;
        self.cells.archive("fluid.streamline_subscale", archive)?;
        self.near_wall.archive("fluid.streamline_subscale_near_wall", archive)
    }

    /// Hands the solver, the system and the residual to `action`.
    fn with_system<T>(&mut self, action: impl FnOnce(&mut Gmres, System, &mut Vector) -> T) -> T {
        let project = |vector: &mut Vector| self.normal_flow.iter().for_each(|ends| ends.project(vector));
        let operator = &|output: &mut Vector, input: &Vector| {
            output.multiply(0.0, 1.0, &self.diagonal, input);
            self.cells.add_product(output, 1.0, input);
            project(output);
        };
        let preconditioner = &mut |output: &mut Vector, input: &Vector| {
            match self.smoother {
                Some(smoother) => self.preconditioner.multigrid.smooth(smoother, output, input),
                None => self.preconditioner.multigrid.apply(output, input),
            }
            project(output);
        };
        project(&mut self.residual);
        action(
            &mut self.solver,
            System { name: "momentum", operator, preconditioner, mask: &self.free },
            &mut self.residual,
        )
    }

    /// Builds the right side and the diagonal terms, while `fields.velocity` is still the last iterate.
    pub fn prepare(&mut self, fields: &Fields, boundaries: &Boundaries, step: &Step, impedances: Impedances) {
        let Self { grid, cells, source, diagonal, extensions, .. } = self;
        let Fields { position, velocity, .. } = fields;
        match &self.robin {
            Some(robin) => diagonal.combine(0.0, &[(impedances.fluid, &robin.areas)]),
            None => diagonal.fill(0.0),
        }
        cells.linearise([position, &fields.transport, &fields.viscosity], step);
        source.copy_from(&fields.stack_force);
        add_ends(source, fields, boundaries);
        for opening in &boundaries.openings {
            let (elements, drag) = (&opening.faces.elements, opening.drag);
            kernels::BackflowDrag { elements, position, velocity, drag, diagonal }.run(grid.degree);
        }
        extensions.iter_mut().for_each(|extensions| extensions.add_traction(source, velocity, diagonal));
    }

    /// Sets `fields.viscous_reaction` on the wall to what the cells leave unbalanced.
    pub fn find_reaction(&mut self, fields: &mut Fields, boundaries: &Boundaries, step: &Step) {
        let Self { near_wall, residual, .. } = self;
        near_wall.linearise([&fields.position, &fields.transport, &fields.viscosity], step);
        residual.fill(0.0);
        add_ends(residual, fields, boundaries);
        near_wall.add_residual(residual, fields);
        fields.viscous_reaction.copy_from(residual);
    }

    pub fn begin_step(&mut self, step: &Step) {
        self.extensions.iter_mut().for_each(|extensions| extensions.begin_step(step));
        self.solver.begin_step();
    }

    pub fn choose_cycle(&mut self, is_convective: bool) {
        let is_linear = self.grid.degree == Degree::Linear;
        self.smoother = match self.preconditioner.multigrid.levels_in_reach() {
            Some(_) if self.is_smoothed_only() => Some(CONVECTIVE),
            Some(1 | 2) if is_convective && is_linear => Some(CONVECTIVE),
            Some(1) => Some(GENTLE),
            _ => None,
        };
    }

    /// Lets later solves also end at an error of `share · ‖scale‖`.
    pub fn allow(&mut self, share: f64, scale: &Vector) {
        self.solver.allow(share, scale);
    }

    /// Gives the velocity its prescribed values.
    pub fn impose(&mut self, Fields { velocity, prescribed, .. }: &mut Fields) {
        velocity.mask(&self.free);
        velocity.multiply(1.0, 1.0, &self.fixed, prescribed);
        self.normal_flow.iter_mut().for_each(|ends| ends.impose(velocity, prescribed));
    }

    /// Corrects `fields.velocity`, from whatever guess it holds.
    pub fn solve(&mut self, fields: &mut Fields, impedances: Impedances, goal: Goal) -> Solved {
        self.impose(fields);
        let residual = &mut self.residual;
        residual.copy_from(&self.source);
        self.cells.add_residual(residual, fields);
        let velocity = &mut fields.velocity;
        residual.multiply(1.0, -1.0, &self.diagonal, velocity);
        if let Some(Robin { areas, .. }) = &self.robin {
            residual.multiply(1.0, impedances.fluid + impedances.solid, areas, &fields.prescribed);
            residual.add(-1.0, &fields.wall_load);
        }
        self.restraint.iter().for_each(|restraint| self.diagonal.add(1.0, &restraint.diagonal));
        self.with_system(|solver, system, residual| solver.solve(system, velocity, residual, goal))
    }
}
