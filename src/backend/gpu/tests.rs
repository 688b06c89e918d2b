//! What the queue makes of launches, on whatever adapter there is.

use super::*;
use crate::backend::{Device, Elements, Pattern, Reading, Registers, Slot, SparseMatrix, kernels};
use crate::base::error::Error;
use crate::base::sparse::Graph;
use crate::testing::{self, cpu, distance};
use crate::variants::Layout;
use std::rc::Rc;

/// As a large card would be used, without some features.
fn card(unused: wgpu::Features) -> Option<(Rc<Gpu>, Device)> {
    let gpu = testing::gpu().map(|_| Rc::new(Gpu::with(&adapter::best().unwrap(), unused, BUSY).unwrap()))?;
    Some((gpu.clone(), Device(gpu)))
}

fn usual_card() -> Option<(Rc<Gpu>, Device)> {
    card(wgpu::Features::empty())
}

#[test]
fn kernels_match_their_twins_with_shared_rows_and_four_entries_at_once() {
    usual_card().iter().for_each(|(_, device)| crate::backend::tests::assert_twins(device, 5e-5, true));
}

/// Row k has about `longest · k/rows` entries.
fn ragged(device: &Device, rows: u32, longest: u32) -> SparseMatrix {
    let row = |row: u32| (0..=longest * row / rows).map(move |k| (row + 3 * k) % rows);
    let mut matrix = SparseMatrix::zeros(&Pattern::new(device, Graph::from_rows(rows as usize, (0..rows).map(row))), 1);
    matrix.write(|row, place, _, _| ((row * 7 + place * place) as f64).sin() / f64::from(longest));
    matrix
}

/// Seeded launches on a few vectors, which depend on each other in every way. Returns all that was read on the way.
fn random_work(device: &Device, is_fused: bool) -> Vec<f64> {
    const NODES: u32 = 700;
    let mut random = fastrand::Rng::with_seed(5);
    let numbers = |random: &mut fastrand::Rng| Vec::from_iter((0..NODES).map(|_| random.f64() - 0.5));
    let mut vectors: Vec<Vector> = (0..4).map(|_| device.upload(&numbers(&mut random))).collect();
    let (short, long, mut registers) = (ragged(device, NODES, 3), ragged(device, NODES, 90), Registers::new(device));
    let pairs = Elements::pairs(device, 0..NODES, (0..NODES).rev());
    let clusters = Clusters::new(device, &Vec::from_iter((0..NODES).map(|node| node % 100)), 90);
    let mut inverse = SparseMatrix::zeros(&clusters.pattern, 1);
    inverse.write(|row, place, _, _| 0.3 * ((row + place) as f64).cos());
    let mut readings = Vec::new();
    let end_fusion = || (!is_fused).then(|| device.0.end_fusion());
    for _ in 0..150 {
        random.shuffle(&mut vectors);
        let [a, b, c, _] = &mut vectors[..] else { unreachable!() };
        match random.u8(..10) {
            0 | 1 => a.combine(0.6, &[(0.7, b), (-0.5, c)]),
            2 => a.multiply(0.9, 1.0, b, c),
            3 => pairs.transfer(Layout::Scalars, 0.7, a, 0.7, b),
            4 => [&short, &long][random.usize(..2)].product(Layout::Scalars, 0.9, a, b),
            5 => clusters.together(|| {
                long.product(Layout::Scalars, 0.9, a, b);
                end_fusion();
                inverse.product(Layout::Scalars, 0.9, [b, c][random.usize(..2)], a);
            }),
            6 => registers.set_dots([Dot::square(0, a), Dot { slot: 1, first: b, second: c }]),
            7 => kernels::Normalise { count: a.len(), output: a, registers: &registers.0, slot: Slot::new(0) }.run(),
            8 => a.write(&numbers(&mut random)),
            _ => readings.push(a.request()),
        }
        end_fusion();
    }
    readings.extend(vectors.iter().map(Vector::request));
    readings.into_iter().flat_map(|reading: Reading| reading.wait().unwrap()).collect()
}

#[test]
fn neither_fusion_nor_subgroups_change_a_bit() {
    let Some(((_, fused), (_, plain))) = usual_card().zip(card(wgpu::Features::SUBGROUP)) else { return };
    let found = random_work(&fused, true);
    assert!(found == random_work(&plain, false));
    assert!(distance(&found, &random_work(&cpu(Precision::F64), true)) < 1e-5);
    let (fused, plain) = (fused.traffic(), plain.traffic());
    assert!(4 * fused.dispatches < 3 * plain.dispatches && fused.readbacks == 1, "{fused:?} {plain:?}");
}

#[test]
fn no_invocation_takes_more_than_64_entries_of_a_row() {
    let Some(device) = testing::gpu() else { return };
    device.charge_to(0);
    let [found, expected] = [device.clone(), cpu(Precision::F64)].map(|device| {
        let (mut output, input) = (device.zeros(2002), device.upload(&Vec::from_iter((0..2002).map(f64::from))));
        ragged(&device, 2002, 1500).product(Layout::Scalars, 0.0, &mut output, &input);
        output.read().unwrap()
    });
    assert!(distance(&found, &expected) < 1e-5);
    assert!(device.kernel_tallies().iter().all(|tally| (33..=64).contains(&tally.longest_loop)));
}

#[test]
fn long_chains_end_a_submission_though_they_touch_few_bytes() {
    let Some((gpu, device)) = usual_card() else { return };
    let (vector, program) = (device.zeros(4), std::sync::Arc::new(programs::Shader::DotFinish.program()));
    let submissions = |chain: usize| {
        let (partial_sums, before) = (device.zeros(4), device.traffic().submissions);
        for _ in 0..6 {
            let bound = [&partial_sums, &vector].map(|own| own.buffer().storage::<storage::Storage>().clone());
            gpu.queue().push(fusion::Stage {
                program: program.clone(),
                bound: bound.map(|storage| fusion::Bound { storage, bytes: 16 }).into(),
                words: vec![1, 0],
                mapping: Default::default(),
                work: fusion::Work { invocations: 1, longest_loop: 0, chain },
            });
            gpu.end_fusion();
        }
        device.wait().map(|()| device.traffic().submissions - before).unwrap()
    };
    assert_eq!([submissions(10), submissions(2_000_000)], [1, 6]);
}

#[test]
fn a_lost_device_and_an_oversized_array_are_errors_at_the_next_read() {
    let Some(device) = testing::gpu() else { return };
    let (small, mut huge) = (device.zeros(4), device.zeros(1 << 31));
    huge.fill(1.0);
    assert!(matches!(small.read(), Err(Error::System(message)) if message.contains("binds at most")));

    let (gpu, device) = usual_card().unwrap();
    let mut vector = device.zeros(4);
    gpu.queue().lose_device();
    vector.fill(1.0);
    assert!(matches!(vector.read(), Err(Error::System(message)) if message.contains("GPU")));
}

#[test]
fn work_that_the_driver_drops_is_an_error_and_no_stale_number() {
    let Some((gpu, device)) = usual_card() else { return };
    let mut vector = device.upload(&[1.0]);
    assert_eq!(vector.read().unwrap(), [1.0]);
    vector.fill(2.0);
    gpu.queue().drop_submission();
    assert!(matches!(vector.read(), Err(Error::System(message)) if message.contains("dropped some of the work")));
}

#[test]
fn timing_a_gpu_adds_no_read_back() {
    for (_, device) in [usual_card(), card(wgpu::Features::TIMESTAMP_QUERY_INSIDE_PASSES)].into_iter().flatten() {
        let (mut vector, before) = (device.zeros(1 << 20), device.traffic());
        for account in [0, 1, 1, 1] {
            device.charge_to(account);
            vector.fill(1.0);
            device.0.end_fusion();
        }
        let queued = device.traffic();
        assert_eq!((queued.readbacks, queued.bytes_touched - before.bytes_touched), (before.readbacks, 16 << 20));
        assert!(vector.read().unwrap()[9] == 1.0 && device.seconds_of(2) == 0.0);
        assert_eq!(device.seconds_of(0) > 0.0, device.seconds_of(1) > 0.0);
        assert!(device.kernel_tallies().iter().all(|tally| (&*tally.name, tally.dispatches) == ("fill", 4)));
    }
}
