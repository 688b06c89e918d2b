//! Times libCEED's Laplace operator, with stored geometry, on a mesh that `tunica bench` exported.
//!
//! libCEED's CPU back ends are serial, so each thread gets a share of the cells, renumbered as its own mesh. The
//! exchange that MPI ranks would need is left out, in libCEED's favour.

use libceed::{prelude::*, Ceed};
use std::collections::BTreeSet;
use std::sync::Barrier;
use std::time::Instant;

const BACK_ENDS: [&str; 4] = ["/cpu/self/avx/blocked", "/cpu/self/avx/serial", "/cpu/self/opt/blocked", "/cpu/self/opt/serial"];
const CALLS: u32 = 10;

struct Share {
    /// The median of one product.
    seconds: f64,
    /// xᵀ L x, which is the cells' volume.
    energy: f64,
}

fn time_share(resource: &str, side: usize, points: &[f64], cells: &[f64], together: &Barrier) -> libceed::Result<Share> {
    let used: Vec<usize> = cells.iter().map(|&node| node as usize).collect::<BTreeSet<_>>().into_iter().collect();
    let nodes: Vec<i32> = cells.iter().map(|&node| used.partition_point(|&other| other < node as usize) as i32).collect();
    let (size, count) = (side.pow(3), cells.len() / side.pow(3));
    let coordinates: Vec<f64> = (0..3).flat_map(|axis| used.iter().map(move |node| points[3 * node + axis])).collect();

    let ceed = Ceed::init(resource);
    let restriction = |components| ceed.elem_restriction(count, size, components, used.len(), components * used.len(), MemType::Host, &nodes);
    let basis = |components| ceed.basis_tensor_H1_Lagrange(3, components, side, side, QuadMode::Gauss);
    let stored = ceed.strided_elem_restriction(count, size, 6, 6 * cells.len(), CEED_STRIDES_BACKEND)?;
    let (mut metric, shape, scalar, field) = (ceed.vector(6 * cells.len())?, basis(3)?, basis(1)?, restriction(1)?);
    ceed.operator(&ceed.q_function_interior_by_name("Poisson3DBuild")?, QFunctionOpt::None, QFunctionOpt::None)?
        .field("dx", &restriction(3)?, &shape, VectorOpt::Active)?
        .field("weights", ElemRestrictionOpt::None, &shape, VectorOpt::None)?
        .field("qdata", &stored, BasisOpt::None, VectorOpt::Active)?
        .apply(&ceed.vector_from_slice(&coordinates)?, &mut metric)?;
    let laplace = ceed
        .operator(&ceed.q_function_interior_by_name("Poisson3DApply")?, QFunctionOpt::None, QFunctionOpt::None)?
        .field("du", &field, &scalar, VectorOpt::Active)?
        .field("qdata", &stored, BasisOpt::None, &metric)?
        .field("dv", &field, &scalar, VectorOpt::Active)?;

    let (input, mut output) = (ceed.vector_from_slice(&coordinates[..used.len()])?, ceed.vector(used.len())?);
    let mut times = Vec::new();
    for _ in 0..7 {
        together.wait();
        let started = Instant::now();
        (0..CALLS).try_for_each(|_| laplace.apply(&input, &mut output).map(drop))?;
        together.wait();
        times.push((started.elapsed() / CALLS).as_secs_f64());
    }
    times.sort_by(f64::total_cmp);
    let energy = output.view()?.iter().zip(&coordinates).map(|(product, x)| product * x).sum();
    Ok(Share { seconds: times[3], energy })
}

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    let bytes = std::fs::read(&arguments[1]).expect("the exported mesh");
    let threads: usize = arguments[2].parse().expect("a number of threads");
    let numbers: Vec<f64> = bytes.chunks(8).map(|word| f64::from_le_bytes(word.try_into().unwrap())).collect();
    let (side, (points, cells)) = (numbers[0] as usize + 1, numbers[4..].split_at(3 * numbers[1] as usize));
    let time = |resource: &'static str| {
        let shares = cells.chunks((numbers[2] as usize).div_ceil(threads) * side.pow(3));
        let together = &Barrier::new(shares.len());
        let shares: Vec<Share> = std::thread::scope(|scope| {
            let running: Vec<_> = shares.map(|share| scope.spawn(move || time_share(resource, side, points, share, together).unwrap())).collect();
            running.into_iter().map(|thread| thread.join().unwrap()).collect()
        });
        let (energy, volume): (f64, f64) = (shares.iter().map(|share| share.energy).sum(), numbers[3]);
        assert!((energy / volume - 1.0).abs() < 0.01, "{resource} finds a volume of {energy}, not {volume}");
        (shares.iter().map(|share| share.seconds).fold(0.0, f64::max), resource)
    };
    let (seconds, resource) = BACK_ENDS.map(time).into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    println!("{seconds} {resource}, f64");
}
