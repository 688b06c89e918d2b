use super::*;
use crate::app::bench::PoissonProblem;
use crate::backend::{Precision, Registers};
use crate::mesh::Point;
use crate::physics::time::Clock;
use crate::testing::{self, PULSE, cpu, distance};
use crate::variants::Layout;

const BOX: &str = r#"(
    mesh: Blocks(z: (0, 1), z_cells: 3, back: "sides", front: "sides",
        patches: [(corners: [(0, 0), (1, 1)], cells: (4, 3), west: "sides", east: "outlet", south: "sides", north: "sides")]),
    fluid: (density: 1000, rheology: Carreau(eta_0: 5, eta_inf: 1, lambda: 1, n: 0.5)),
    boundaries: {"sides": Velocity(value: (1, 0.5, -0.25)), "outlet": Pressure(value: Constant(7))},
    initial: (velocity: (1, 0.5, -0.25)),
    time: (step: 0.05, end: 1),
)"#;

#[test]
fn uniform_flow_is_kept_on_a_moving_mesh() {
    let choices = [(1, "Incremental"), (2, "Incremental"), (1, "Split"), (2, "Split")];
    for (device, (degree, method)) in
        testing::devices().flat_map(|device| choices.map(|choice| (device.clone(), choice)))
    {
        let model = testing::model(BOX, &[&format!("numerics=(degree: {degree}, method: {method})")]);
        let setup = model.setup.fluid.unwrap();
        let grid = Grid::new(&device, &setup.part, Layout::Scalars);
        let (mut fluid, goal) = (Fluid::new(&grid, &setup, &model.setup.numerics), Goal::relative(1e-5));
        let mut clock = Clock { time: 0.0, steps: 0, sizes: [0.05; 2], known: 1 };
        let sway = |factor: f64| {
            device.upload_vectors(
                &grid
                    .part
                    .points
                    .iter()
                    .map(|p| Point::new(p.y * p.z, (3.0 * p.x).sin(), p.x * p.y) * factor)
                    .collect::<Vec<_>>(),
            )
        };
        fluid.start_at(7.0);
        fluid.start_from(0.0).unwrap();
        for _ in 0..5 {
            let step = clock.step(0.05, 2);
            fluid.freeze(None);
            fluid.refresh(&step, Impedances::default()).unwrap();
            fluid.predict(&step);
            fluid.move_to(&sway(0.2 * (5.0 * step.time).sin()));
            fluid.update_boundaries(&step, goal).unwrap();
            let (mesh_velocity, profile) = (sway((5.0 * step.time).cos()), &mut Profile::new(&device));
            let (impedances, mesh_velocity) = (Impedances::default(), Some(&mesh_velocity));
            let pass =
                Pass { step: &step, number: 1, impedances, mesh_velocity, momentum_goal: goal, is_convective: false };
            fluid.open_pass(pass, profile).unwrap();
            fluid.pose_pressure(&step);
            fluid.solve_pressure(&step, goal, profile).unwrap();
            fluid.close_pass(pass, profile).unwrap();
            fluid.conclude(&step, profile).unwrap();
            fluid.commit(&step);
            clock.advance(&step);
        }
        let error =
            distance(&fluid.fields().velocity.read().unwrap(), &[1.0, 0.5, -0.25, 0.0].repeat(grid.part.node_count()));
        assert!(error < 1000.0 * device.epsilon(), "{method}, degree {degree} on {}: {error:e}", device.description());
    }
}

#[test]
fn multigrid_solves_the_pressure_equation_in_a_dozen_iterations_at_any_size() {
    for cells in [
        "around: 16, radial: 4, along: 24",
        // More rings than a cluster of the smoother holds.
        "around: 32, radial: 24, along: 24",
        "around: 32, radial: 6, along: 48",
        "around: 64, radial: 12, along: 96",
        "around: 22, radial: 5, along: 37",
    ] {
        let setup = testing::model(PULSE, &[&format!("mesh.cells=({cells})")]).setup.fluid.unwrap();
        let mut problem = PoissonProblem::new(&cpu(Precision::F64), &setup).unwrap();
        let iterations = problem.calibrate().unwrap().1;
        let mut residual = problem.right_side.zeros_like();
        problem.laplace.apply(&mut residual, None, &problem.solution);
        residual.mask(&problem.laplace.mask);
        residual.add(-1.0, &problem.right_side);
        let norm = |vector: &Vector| Registers::new(vector.device()).dot(vector, vector).unwrap().sqrt();
        assert!(
            iterations <= 12 && norm(&residual) <= 1.001e-6 * norm(&problem.right_side),
            "{cells}: {iterations} iterations"
        );
    }
}

#[test]
fn inflow_profiles_carry_the_exact_flow_through_a_tilted_ellipse() {
    let swept = r#"mesh=Swept(centreline: ("0.03*s", "0.02*s", "0.01*s^2"), semi_axes: (0.004, 0.006), cells: (around: 12, radial: 3, along: 3))"#;
    for (profile, degree) in
        ["Plug", "Parabolic", "Womersley"].into_iter().flat_map(|profile| [(profile, 1), (profile, 2)])
    {
        let inlet = format!(
            r#"boundaries.inlet=Inflow(flow: Table(points: [(0, 1), (0.2, 9), (0.3, -2), (1, 1)], unit: "mL/s"), profile: {profile})"#
        );
        let settings = [swept, &inlet, &format!("numerics.degree={degree}"), "probes={}"];
        let setup =
            testing::model(include_str!("../../../cases/verification/pipe.ron"), &settings).setup.fluid.unwrap();
        for (time, flow) in [(0.1, 5e-6), (0.3, -2e-6), (1.2, 9e-6)] {
            let velocities = setup.inflows().next().unwrap().velocities(time, None);
            let outward: f64 = velocities
                .iter()
                .zip(&setup.patches[0].boundary.area_vectors)
                .map(|(velocity, area)| velocity.dot(area))
                .sum();
            assert!((outward / flow + 1.0).abs() < 1e-9, "{profile}, degree {degree}, t = {time}: {outward:e}");
        }
    }
}
