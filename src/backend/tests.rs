//! Every shader against its native twin, and the sparse algebra against dense matrices.

use super::kernel::{Argument, Domain, Extent, Kernel, Shape};
use super::*;
use crate::base::sparse::{Graph, HostMatrix, Weighted};
use crate::mesh::Point;
use crate::testing::{self, PULSE, cpu, distance, random_point};
use crate::variants::Layout;

/// Distorted cells of about unit size, too many for one tile and filling the last one partly.
struct Fixture {
    points: Vec<Point>,
    nodes: Vec<u32>,
    width: usize,
}

impl Fixture {
    fn new(kernel: &Kernel) -> Self {
        let width = if let Extent::Elements { width } | Extent::Assembly { width } = kernel.extent { width } else { 8 };
        let block = "mesh=Blocks(z: (0, 3), z_cells: 3, back: \"b\", front: \"f\", patches: [(corners: [(0, 0), (5, 3)], cells: (5, 3))])";
        let mesh = testing::mesh(PULSE, &[block, if width == 27 { "numerics.degree=2" } else { "numerics.degree=1" }]);
        let mut random = fastrand::Rng::with_seed(1);
        let points: Vec<Point> = mesh
            .points
            .iter()
            .map(|point| point + random_point(&mut random) * if width == 27 { 0.03 } else { 0.15 })
            .collect();
        // A stencil's kernel writes at its own item, and so needs whole tiles to be compared.
        let scattered = |count: usize| (0..count as u32).map(|k| k * 7 % points.len() as u32).collect();
        let nodes = match width {
            8 | 27 => mesh.cells,
            ..8 => scattered(70),
            _ => scattered(64 * width),
        };
        Self { points, nodes, width }
    }
}

fn parameter(name: &str, index: usize) -> f64 {
    if name == "slot" { 3.0 } else { 0.35 + 0.07 * index as f64 }
}

/// The places of an argument's numbers in a back end's own layout, in an order that all back ends share.
fn places(device: &Device, shape: Shape, count: usize, nodes: usize, pattern: &Pattern) -> Vec<usize> {
    let entries =
        || (0..pattern.rows()).flat_map(|row| (0..pattern.graph.row(row).len()).map(move |place| (row, place)));
    match shape {
        Shape::Tiled { width } => (0..count * width).map(|n| device.table_index(width, n / width, n % width)).collect(),
        Shape::Entries { width } => {
            entries().flat_map(|(row, place)| (0..width).map(move |k| pattern.address(row, place, width, k))).collect()
        }
        Shape::Nodal { stride, .. } => (0..nodes * stride).filter(|n| stride == 1 || n % 4 < 3).collect(),
        Shape::Registers => (0..Registers::SLOTS).collect(),
    }
}

fn input(argument: &Argument, index: usize, fixture: &Fixture, random: &mut fastrand::Rng) -> f64 {
    match argument.name {
        "position" | "reference" => fixture.points[index / 3][index % 3],
        "displacement" | "increment" | "prestrain" => 0.04 * (random.f64() - 0.5),
        // A solve that is still running.
        "state" => 0.4 * random.f64(),
        "sums" | "products" | "registers" | "viscosity" | "coefficient" | "divisor" | "bulk" | "couplings"
        | "decay" | "lengths" | "carried" => 0.5 + random.f64(),
        "constants" => 0.3 + 0.3 * random.f64(),
        "image" => (index % 2) as f64,
        _ => random.f64() - 0.5,
    }
}

/// Each written argument before and after a launch on seeded data.
fn launch(device: &Device, kernel: &'static Kernel, fixture: &Fixture, is_wide: bool) -> Vec<[Vec<f64>; 2]> {
    let nodes = fixture.points.len();
    let elements = Elements::new(device, fixture.width, &fixture.nodes);
    let pattern = Pattern::new(device, Graph::coupling(&fixture.nodes, fixture.width, nodes));
    let assembly = Assembly::new(&elements, &pattern);
    let domain = match kernel.extent {
        Extent::Items => Domain::Items(if kernel.arguments.iter().all(|argument| argument.shape == Shape::Registers) {
            1
        } else {
            nodes
        }),
        Extent::Elements { .. } => Domain::Elements(&elements),
        Extent::Assembly { .. } => Domain::Assembly(&assembly),
        Extent::Rows => Domain::Rows(&pattern),
    };
    let mut random = fastrand::Rng::with_seed(2);
    let places_of = |argument: &Argument| places(device, argument.shape, domain.count(), nodes, &pattern);
    let upload = |argument: &Argument| {
        let mut values = vec![0.0; domain.length(argument.shape, device.lanes()).max(4 * nodes).next_multiple_of(4)];
        places_of(argument)
            .into_iter()
            .enumerate()
            .for_each(|(index, place)| values[place] = input(argument, index, fixture, &mut random));
        let mut vector = if is_wide { device.vectors(values.len() / 4) } else { device.zeros(values.len()) };
        vector.write(&values);
        vector
    };
    let vectors: Vec<Vector> = kernel.arguments.iter().map(upload).collect();
    let written = || {
        let read = |(argument, vector): (&Argument, &Vector)| {
            vector.read().map(|values| places_of(argument).into_iter().map(|place| values[place]).collect()).unwrap()
        };
        kernel.arguments.iter().zip(&vectors).filter(|pair| pair.0.written).map(read).collect::<Vec<Vec<f64>>>()
    };
    let before = written();
    let parameters: Vec<f64> =
        kernel.parameters.iter().enumerate().map(|(index, name)| parameter(name, index)).collect();
    super::kernel::launch(kernel, domain, &vectors.iter().collect::<Vec<_>>(), &parameters);
    before.into_iter().zip(written()).map(Into::into).collect()
}

/// On blocks of any size.
fn assert_packing_keeps_products(device: &Device) {
    let (nodes, mut random) = (70, fastrand::Rng::with_seed(4));
    let rows = (0..nodes).map(|row| (0..nodes).filter(move |column| (row + column) % 9 < 1 + row % 3));
    let pattern = Pattern::new(device, Graph::from_rows(nodes as usize, rows));
    // Rows from 10⁻⁵ to 10⁹ N/m, and empty ones.
    let size = |row: usize| if row.is_multiple_of(10) { 0.0 } else { 10f64.powi(row as i32 % 15 - 5) };
    let (mut matrix, mut packed) = (SparseMatrix::zeros(&pattern, 3), PackedMatrix::new(&pattern));
    matrix.write(|row, place, i, j| size(row) * ((row * 31 + place * 17 + i * 5 + j * j) as f64).sin());
    packed.copy_from(&matrix);
    let input = device.upload_vectors(&(0..nodes).map(|_| random_point(&mut random)).collect::<Vec<_>>());
    let [zero, mut exact, mut rough] = [0; 3].map(|_| input.zeros_like());
    matrix.residual(Layout::Blocks, &mut exact, &zero, &input);
    packed.residual(&mut rough, &zero, &input);
    for (row, (exact, rough)) in exact.read_vectors().unwrap().iter().zip(rough.read_vectors().unwrap()).enumerate() {
        assert!((exact - rough).norm() < 4e-4 * size(row) + 1e-15, "row {row} on {}", device.description());
    }
}

pub(super) fn assert_twins(device: &Device, tolerance: f64, is_wide: bool) {
    assert_packing_keeps_products(device);
    let reference = cpu(Precision::F64);
    // That one writes bits, which are not near as numbers when a rounding goes the other way.
    for kernel in tunica_kernels::generated::ALL.iter().filter(|kernel| kernel.name != "pack_blocks") {
        let fixture = Fixture::new(kernel);
        for ([before, expected], [_, found]) in
            launch(&reference, kernel, &fixture, false).iter().zip(launch(device, kernel, &fixture, is_wide))
        {
            assert!(before != expected, "{} wrote nothing", kernel.name);
            let error = if expected.iter().all(|&value| value == 0.0) {
                f64::from(found != *expected)
            } else {
                distance(&found, expected)
            };
            assert!(error < tolerance, "{} is off by {error:e} on {}", kernel.name, device.description());
        }
    }
}

#[test]
fn every_wgsl_kernel_matches_its_native_twin() {
    testing::gpu().iter().for_each(|gpu| assert_twins(gpu, 5e-5, false));
}

#[test]
fn every_instruction_set_and_precision_agrees() {
    for instructions in tunica_kernels::Instructions::available() {
        for (precision, tolerance) in [(Precision::F32, 5e-5), (Precision::F64, 1e-12)] {
            assert_twins(&Device(Rc::new(cpu::Cpu::with_instructions(precision, 2, instructions))), tolerance, false);
        }
    }
}

/// Symmetric and diagonally dominant, on a ring of nodes; node 5 is fixed.
fn ring_matrix(device: &Device, nodes: u32, size: usize) -> SparseMatrix {
    let graph =
        Graph::from_rows(nodes as usize, (0..nodes).map(|node| (0..5).map(move |k| (node + nodes + k - 2) % nodes)));
    let mut matrix = SparseMatrix::zeros(&Pattern::new(device, graph.clone()), size);
    matrix.write(|row, place, i, j| {
        let column = graph.row(row)[place] as usize;
        let (a, b) = (row * size + i, column * size + j);
        f64::from(row != 5 && column != 5) * if a == b { 16.0 } else { ((a * b + a + b) as f64).sin() }
    });
    matrix
}

#[test]
fn galerkin_products_match_dense_ones() {
    for (device, size) in testing::devices().flat_map(|device| [(device.clone(), 1), (device, 3)]) {
        let fine = ring_matrix(&device, 90, size);
        let parents = |node: u32| {
            [(node / 2, 0.7), (node.div_ceil(2) % 45, 0.3)].map(|(node, weight)| Weighted { node, weight }).to_vec()
        };
        let transfer = HostMatrix::from_rows(45, (0..90).map(parents));
        let graph = transfer.graph.transpose().product(&fine.pattern.graph).product(&transfer.graph);
        let (prolongation, restriction) =
            (&SparseMatrix::upload(&device, &transfer), &SparseMatrix::upload(&device, &transfer.transpose()));
        let coarse = &mut SparseMatrix::zeros(&Pattern::new(&device, graph), size);
        device.galerkin(Galerkin { restriction, fine: &fine, prolongation, coarse });
        let dense = prolongation.read_dense().unwrap().kronecker(&nalgebra::DMatrix::identity(size, size));
        let expected = dense.transpose() * fine.read_dense().unwrap() * dense;
        assert!(
            distance(coarse.read_dense().unwrap().as_slice(), expected.as_slice()) < 1e-6,
            "{}",
            device.description()
        );
    }
}

#[test]
fn cluster_inverses_invert_and_leave_fixed_unknowns_empty() {
    for (device, size) in testing::devices().flat_map(|device| [(device.clone(), 1), (device, 3)]) {
        let labels: Vec<u32> = (0..90).map(|node| if node < 81 { node / 9 } else { node }).collect();
        let (matrix, clusters) = (&ring_matrix(&device, 90, size), &Clusters::new(&device, &labels, 5));
        let inverse = &mut SparseMatrix::zeros(&clusters.pattern, size);
        device.invert_clusters(ClusterInversion { matrix, clusters, inverse, shift: 0.0 });
        let within = matrix
            .read_dense()
            .unwrap()
            .map_with_location(|i, j, value| value * f64::from(labels[i / size] == labels[j / size]));
        let identity = within.map_with_location(|i, j, _| f64::from(i == j && i / size != 5));
        assert!(
            distance((inverse.read_dense().unwrap() * within).as_slice(), identity.as_slice()) < 1e-5,
            "{}",
            device.description()
        );
    }
}

#[test]
fn long_vectors_are_filled_and_summed_whole() {
    // Longer than a GPU's row of workgroups, and no multiple of anything.
    let length = (1 << 23) + 1001;
    for device in testing::devices() {
        let (mut ones, ramp) =
            (device.zeros(length), device.upload(&(0..length).map(|k| (k % 3) as f64).collect::<Vec<_>>()));
        ones.fill(1.0);
        assert_eq!(
            Registers::new(&device).dot(&ones, &ramp).unwrap(),
            (0..length).map(|k| k % 3).sum::<usize>() as f64
        );
    }
}

#[test]
fn several_dot_products_of_unequal_lengths_reach_their_own_registers() {
    for device in testing::devices() {
        let vectors: Vec<Vector> = (1..=8).map(|k| device.upload(&vec![k as f64; 101 * k])).collect();
        let mut registers = Registers::new(&device);
        registers.set_dots(vectors.iter().enumerate().map(|(k, vector)| Dot::square(3 * k, vector)));
        let found: Vec<f64> = registers.read().unwrap().into_iter().step_by(3).take(9).collect();
        assert_eq!(found, [1.0, 8.0, 27.0, 64.0, 125.0, 216.0, 343.0, 512.0, 0.0].map(|cube| 101.0 * cube));
    }
}

#[test]
#[should_panic(expected = "too short")]
fn a_launch_cannot_reach_past_its_buffers() {
    let device = cpu(Precision::F32);
    Elements::pairs(&device, [0], [9]).copy(Layout::Scalars, &mut device.zeros(9), &device.zeros(9));
}

#[test]
#[should_panic(expected = "wrong shape")]
fn a_galerkin_product_cannot_reach_past_its_matrices() {
    let device = cpu(Precision::F32);
    let (large, mut small) = (ring_matrix(&device, 90, 1), ring_matrix(&device, 45, 1));
    device.galerkin(Galerkin { restriction: &large, fine: &large, prolongation: &large, coarse: &mut small });
}

#[test]
#[should_panic(expected = "another pattern")]
fn a_cluster_inversion_cannot_write_to_another_pattern() {
    let device = cpu(Precision::F32);
    let (matrix, clusters) = (&ring_matrix(&device, 9, 1), &Clusters::new(&device, &[0; 9], 5));
    device.invert_clusters(ClusterInversion { matrix, clusters, inverse: &mut ring_matrix(&device, 9, 1), shift: 0.0 });
}

#[test]
#[should_panic(expected = "no register")]
fn a_launch_cannot_name_a_register_that_is_not_there() {
    Slot::new(Registers::SLOTS);
}
