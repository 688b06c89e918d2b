//! What the unit tests share.

use crate::backend::{Backend, Device, Options, Precision};
use crate::case::Case;
use crate::mesh::{Mesh, Point};
use crate::model::Model;

pub fn cpu(precision: Precision) -> Device {
    Device::open(Options { backend: Backend::Cpu, precision, threads: Some(1), simd_bits: None }).unwrap()
}

/// With `CI=true` a missing adapter fails the test; elsewhere it is skipped, loudly.
pub fn gpu() -> Option<Device> {
    let device = Device::open(Options { backend: Backend::Gpu, ..Options::default() });
    if let Err(cause) = &device {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "CI must run the GPU tests: {cause}");
        crate::say!("\n*** SKIPPED on gpu: {} ({cause}) ***", std::thread::current().name().unwrap_or(""));
    }
    device.ok()
}

pub fn devices() -> impl Iterator<Item = Device> {
    [cpu(Precision::F64), cpu(Precision::F32)].into_iter().chain(gpu())
}

pub fn case(text: &str, assignments: &[&str]) -> Case {
    let mut case = Case::parse(text).unwrap();
    assignments.iter().for_each(|assignment| case.set(assignment).unwrap());
    case
}

pub fn model(text: &str, assignments: &[&str]) -> Model {
    Model::new(&case(text, assignments), Precision::F64, &drop).unwrap()
}

pub fn mesh(text: &str, assignments: &[&str]) -> Mesh {
    crate::model::mesh_of(&case(text, assignments), &drop).unwrap()
}

pub const PULSE: &str = include_str!("../cases/pressure_pulse.ron");

/// Each component is in [−1, 1).
pub fn random_point(random: &mut fastrand::Rng) -> Point {
    Point::from_fn(|_, _| 2.0 * random.f64() - 1.0)
}

/// The largest difference, as a share of the largest expected value. NaN if either holds one.
pub fn distance(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let largest = |values: &mut dyn Iterator<Item = f64>| values.map(f64::abs).max_by(f64::total_cmp).unwrap();
    largest(&mut found.iter().zip(expected).map(|(a, b)| a - b)) / largest(&mut expected.iter().copied())
}

/// Copies of a file that are cut short, or have a few bytes changed, dropped or replaced by a large number.
pub fn damaged(bytes: &[u8], count: usize) -> impl Iterator<Item = Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(bytes.len() as u64);
    (0..count).map(move |_| {
        let mut copy = bytes.to_vec();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(0..copy.len());
            match random.u8(0..6) {
                0 => copy.truncate(at + 1),
                1 => copy[at] = random.u8(..),
                2 => copy[at] = random.choice(*b"0123456789-.,\" \n()").unwrap(),
                3 => drop(copy.splice(at..at, *b"4000000000")),
                4 => copy[at..].iter_mut().take(4).for_each(|byte| *byte = 0xff),
                _ => drop(copy.drain(at + 1..copy.len().min(at + random.usize(1..30)))),
            }
        }
        copy
    })
}
