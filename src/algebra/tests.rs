use super::*;
use crate::backend::{Device, Pattern, Precision, SparseMatrix};
use crate::base::sparse::{Graph, HostMatrix, Weighted};
use crate::testing::{self, cpu, distance};
use crate::variants::Layout;
use nalgebra::{DMatrix, DVector};

fn chain(nodes: u32) -> Graph {
    Graph::from_rows(nodes as usize, (0..nodes).map(|node| node.saturating_sub(1)..nodes.min(node + 2)))
}

/// Three-point differences, with `drift` making them unsymmetric.
fn fill(matrix: &mut SparseMatrix, diagonal: impl Fn(usize) -> f64, drift: f64) {
    let graph = matrix.pattern.graph.clone();
    matrix.write(|row, place, _, _| match f64::from(graph.row(row)[place]) - row as f64 {
        0.0 => diagonal(row),
        side => drift * side - 1.0,
    });
}

fn right_side(nodes: usize) -> Vec<f64> {
    (0..nodes).map(|node| (0.7 * node as f64).sin() + 0.3).collect()
}

/// Without a preconditioner. Returns the error against a direct solve.
fn krylov(device: &Device, diagonal: f64, drift: f64) -> Result<f64, SolveError> {
    let mut matrix = SparseMatrix::zeros(&Pattern::new(device, chain(60)), 1);
    fill(&mut matrix, |_| diagonal, drift);
    let (mask, mut solution, mut residual) =
        (device.upload(&[1.0; 60]), device.zeros(60), device.upload(&right_side(60)));
    let system = System {
        name: "test",
        operator: &|output, input| matrix.product(Layout::Scalars, 0.0, output, input),
        preconditioner: &mut |output, input| output.copy_from(input),
        mask: &mask,
    };
    let goal = Goal::relative(100.0 * device.epsilon());
    let outcome = match drift {
        0.0 => ConjugateGradients::new(&mask).solve(system, &mut solution, &mut residual, goal),
        _ => Gmres::new(&mask).solve(system, &mut solution, &mut residual, goal),
    }?;
    assert!(outcome.iterations > 12, "GMRES is to restart");
    let exact = matrix.read_dense()?.lu().solve(&DVector::from(right_side(60))).unwrap();
    Ok(distance(&solution.read()?, exact.as_slice()))
}

#[test]
fn both_krylov_methods_match_a_direct_solve() {
    for (device, drift) in testing::devices().flat_map(|device| [(device.clone(), 0.0), (device, 0.4)]) {
        let error = krylov(&device, 2.3, drift).unwrap();
        assert!(error < 2000.0 * device.epsilon(), "{}, drift {drift}: {error:e}", device.description());
    }
}

#[test]
fn a_combination_of_earlier_solutions_is_found_at_once() {
    for device in testing::devices() {
        let mut matrix = SparseMatrix::zeros(&Pattern::new(&device, chain(60)), 1);
        fill(&mut matrix, |_| 2.05, 0.0);
        let (mask, mut solution) = (device.upload(&[1.0; 60]), device.zeros(60));
        let (mut solver, mut earlier) = (ConjugateGradients::new(&mask), Recycler::new(&mask));
        let iterations = [[1.0, 0.0], [1.0, 1.0], [1.0, 1.0], [-2.0, 3.0]].map(|[first, second]| {
            let wanted: Vec<f64> =
                (0..60).map(|n| first * (f64::from(n * n)).sin() + second * f64::from(n % 7)).collect();
            let system = System {
                name: "test",
                operator: &|output, input| matrix.product(Layout::Scalars, 0.0, output, input),
                preconditioner: &mut |output, input| output.copy_from(input),
                mask: &mask,
            };
            let mut residual = device.zeros(60);
            matrix.product(Layout::Scalars, 0.0, &mut residual, &device.upload(&wanted));
            let outcome = solver.solve_after(
                &mut earlier,
                system,
                &mut solution,
                &mut residual,
                Goal::relative(1e-4),
                &mut |_| {},
            );
            assert!(distance(&solution.read().unwrap(), &wanted) < 5e-3);
            outcome.unwrap().iterations
        });
        assert!(iterations[1] > 10 && iterations[2] == 1 && iterations[3] < iterations[1] / 2, "{iterations:?}");
    }
}

#[test]
fn kept_products_of_earlier_solutions_change_no_bit() {
    for device in testing::devices() {
        let mut matrix = SparseMatrix::zeros(&Pattern::new(&device, chain(60)), 1);
        fill(&mut matrix, |_| 2.05, 0.0);
        let (mask, mut solution) = (device.upload(&[1.0; 60]), device.zeros(60));
        let [kept, anew] = [false, true].map(|forgets| {
            let (mut earlier, products) = (Recycler::new(&mask), std::cell::Cell::new(0));
            for turn in 0..6 {
                let operator = &|output: &mut Vector, input: &Vector| {
                    products.set(products.get() + 1);
                    matrix.product(Layout::Scalars, 0.0, output, input);
                };
                let preconditioner = &mut |output: &mut Vector, input: &Vector| output.copy_from(input);
                let system = System { name: "test", operator, preconditioner, mask: &mask };
                let residual = &mut device.upload(&right_side(70)[turn..][..60]);
                let mut solver = ConjugateGradients::new(&mask);
                solver
                    .solve_after(&mut earlier, system, &mut solution, residual, Goal::relative(0.1), &mut |_| {})
                    .unwrap();
                if forgets {
                    earlier.forget_products();
                }
            }
            (solution.read().unwrap(), products.get())
        });
        assert_eq!((kept.0, kept.1 + 5 * 11), anew);
    }
}

#[test]
fn a_breakdown_has_its_reason() {
    let reason = |device: &Device, diagonal, drift| match krylov(device, diagonal, drift) {
        Err(SolveError::Breakdown { reason, .. }) => reason,
        other => panic!("{other:?}"),
    };
    for device in testing::devices() {
        assert_eq!(reason(&device, -1.0, 0.0), Breakdown::Indefinite);
        assert_eq!([0.0, 0.4].map(|drift| reason(&device, f64::NAN, drift)), [Breakdown::NotANumber; 2]);
    }
    assert_eq!(reason(&cpu(Precision::F64), 0.3, 1e-3), Breakdown::OutOfIterations);
}

/// On a chain of 2^levels − 1 nodes, halved down to 3.
fn multigrid(device: &Device, levels: u32) -> Multigrid {
    let level = |level: u32| {
        let (fine, coarse) = ((1u32 << level) - 1, (1u32 << (level - 1)) - 1);
        let parents = |node: u32| {
            let both = [node.wrapping_sub(1) / 2, node / 2].into_iter().filter(|&parent| parent < coarse);
            both.map(|node| Weighted { node, weight: 0.5 }).collect()
        };
        let prolongation = (level > 2).then(|| HostMatrix::from_rows(coarse as usize, (0..fine).map(parents)));
        HostLevel { clusters: (0..fine).collect(), spacing: 1.0, prolongation, is_aggregated: true }
    };
    let hierarchy = Hierarchy::new(device, chain((1 << levels) - 1), (2..=levels).rev().map(level).collect());
    Multigrid::new(&hierarchy, Layout::Scalars, Smoothers::alike(Smoother { degree: 2, range: 4.0 }))
}

#[test]
fn multigrid_needs_as_few_iterations_at_any_size() {
    for levels in [5, 8, 12] {
        let (device, nodes) = (cpu(Precision::F64), (1 << levels) - 1);
        let mut multigrid = multigrid(&device, levels);
        fill(multigrid.matrix_mut(), |_| 2.0, 0.0);
        assert_eq!(multigrid.refresh(f64::INFINITY).unwrap(), 0);
        let [mask, mut solution, mut residual] =
            [vec![1.0; nodes], vec![0.0; nodes], right_side(nodes)].map(|values| device.upload(&values));
        let solver = &mut ConjugateGradients::new(&mask);
        let outcome = multigrid
            .with_system("test", &mask, |system| {
                solver.solve(system, &mut solution, &mut residual, Goal::relative(1e-10))
            })
            .unwrap();
        multigrid.matrix().product(Layout::Scalars, 0.0, &mut residual, &solution);
        assert!(
            outcome.iterations <= 10 && distance(&residual.read().unwrap(), &right_side(nodes)) < 1e-5,
            "{outcome:?}"
        );
    }
}

#[test]
fn a_pivot_that_is_not_positive_is_counted() {
    for device in testing::devices() {
        let mut multigrid = multigrid(&device, 5);
        fill(multigrid.matrix_mut(), |row| if row == 8 { -0.1 } else { 9.0 }, 0.0);
        assert_eq!(multigrid.refresh(f64::INFINITY).unwrap(), 1, "{}", device.description());
    }
    // The second unknown is fixed, and the third has a negative pivot.
    let mut dense = [4.0, 0.0, 2.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.5];
    assert_eq!(crate::base::dense::invert_in_place(&mut dense, 3, 0.0), 1);
    assert_eq!(dense, [0.25, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
}

#[test]
fn a_host_solve_says_whether_it_converged() {
    let solve = |matrix: DMatrix<f64>| {
        host::conjugate_gradients(&|x| &matrix * x, &DVector::repeat(2, 1.0), DVector::from(vec![1.0, 2.0]))
    };
    let sound = solve(DMatrix::from_row_slice(2, 2, &[2.0, 1.0, 1.0, 3.0]));
    assert!(sound.converged && distance(sound.values.as_slice(), &[0.2, 0.6]) < 1e-12);
    assert!(!solve(DMatrix::from_row_slice(2, 2, &[1.0, 1.0, 1.0, 1.0])).converged);
}

#[test]
fn anderson_solves_a_linear_map_that_diverges_by_itself() {
    for device in testing::devices() {
        // x → 1 + s x has three slopes, and the host iterates a twin of the first.
        let slopes = [-2.0, 0.5, 0.9].repeat(20);
        let (factors, ones) = (device.upload(&slopes), device.upload(&[1.0; 60]));
        let [mut iterate, mut residual] = [0; 2].map(|_| ones.zeros_like());
        let (mut mixer, mut twin) = (Anderson::new(&ones, &[&ones], 5), [0.0]);
        for _ in 0..12 {
            residual.combine(0.0, &[(1.0, &ones), (-1.0, &iterate)]);
            residual.multiply(1.0, 1.0, &factors, &iterate);
            iterate.add(1.0, &residual);
            twin[0] = 1.0 - 2.0 * twin[0];
            let products = mixer.measure(&residual).read().unwrap();
            mixer.note(&products);
            mixer.mix(&mut [&mut iterate], &mut twin);
        }
        let exact: Vec<f64> = slopes.iter().map(|slope| 1.0 / (1.0 - slope)).collect();
        assert!(distance(&iterate.read().unwrap(), &exact) < 1e-3 && (twin[0] - exact[0]).abs() < 1e-3);
    }
}
