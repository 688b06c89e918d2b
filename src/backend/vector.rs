//! Arrays of real numbers on a device.

use super::{Device, kernels};
use crate::base::error::Result;
use nalgebra::Vector3;
use std::any::Any;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};

struct Allocation {
    device: Device,
    id: u64,
    storage: Box<dyn Any>,
}

impl Drop for Allocation {
    fn drop(&mut self) {
        self.device.0.release(self.id);
    }
}

/// Shared storage that only its own back end can look into.
#[derive(Clone)]
pub struct Buffer(Rc<Allocation>);

impl Buffer {
    fn new(device: &Device, storage: Box<dyn Any>) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        Self(Rc::new(Allocation { device: device.clone(), id: NEXT_ID.fetch_add(1, Ordering::Relaxed), storage }))
    }

    pub fn indices(device: &Device, indices: &[u32]) -> Self {
        Self::new(device, device.0.upload_indices(indices))
    }

    pub fn id(&self) -> u64 {
        self.0.id
    }

    pub fn device(&self) -> &Device {
        &self.0.device
    }

    pub fn storage<T: 'static>(&self) -> &T {
        self.0.storage.downcast_ref().expect("a buffer is used on the back end that made it")
    }
}

/// Numbers on a device, with one owner. A vector field is `[node][x, y, z, 0]`.
pub struct Vector {
    buffer: Buffer,
    length: usize,
    /// Whether a shader that goes entry by entry takes four at once, as those of a node are.
    is_wide: bool,
}

impl Device {
    pub fn zeros(&self, length: usize) -> Vector {
        // Kernels may touch whole tiles of four-component nodes.
        let padded = length.max(1).next_multiple_of(4 * self.lanes());
        Vector { buffer: Buffer::new(self, self.0.allocate(padded)), length, is_wide: false }
    }

    /// A zero vector field.
    pub fn vectors(&self, nodes: usize) -> Vector {
        Vector { is_wide: true, ..self.zeros(4 * nodes) }
    }

    /// Zeros for `width` numbers per item.
    pub fn table(&self, items: usize, width: usize) -> Vector {
        let length = items.next_multiple_of(self.lanes()) * width;
        Vector { is_wide: length.is_multiple_of(4), ..self.zeros(length) }
    }

    pub fn upload(&self, values: &[f64]) -> Vector {
        let mut vector = self.zeros(values.len());
        vector.write(values);
        vector
    }

    pub fn upload_vectors(&self, values: &[Vector3<f64>]) -> Vector {
        let mut vector = self.vectors(values.len());
        vector.write_vectors(values);
        vector
    }

    /// Where a table keeps an item's slot.
    pub fn table_index(&self, width: usize, item: usize, slot: usize) -> usize {
        self.tiling().index(width, item, slot)
    }

    pub fn tiling(&self) -> Tiling {
        Tiling { lane_bits: self.lanes().ilog2() }
    }
}

/// A back end's layout of tables, `[tile][slot][lane]`, for threads that have no device.
#[derive(Clone, Copy)]
pub struct Tiling {
    lane_bits: u32,
}

impl Tiling {
    /// An item's tile and lane.
    pub(super) fn split(self, item: usize) -> (usize, usize) {
        (item >> self.lane_bits, item & ((1 << self.lane_bits) - 1))
    }

    pub(super) fn join(self, line: usize, lane: usize) -> usize {
        (line << self.lane_bits) + lane
    }

    pub fn index(self, width: usize, item: usize, slot: usize) -> usize {
        let (tile, lane) = self.split(item);
        self.join(tile * width + slot, lane)
    }
}

impl Vector {
    pub(super) fn buffer(&self) -> &Buffer {
        &self.buffer
    }

    pub(super) fn is_wide(&self) -> bool {
        self.is_wide
    }

    pub fn device(&self) -> &Device {
        self.buffer.device()
    }

    pub fn len(&self) -> usize {
        self.length
    }

    pub fn zeros_like(&self) -> Self {
        Self { is_wide: self.is_wide, ..self.device().zeros(self.length) }
    }

    pub fn duplicate(&self) -> Self {
        let mut copy = self.zeros_like();
        copy.copy_from(self);
        copy
    }

    pub fn write(&mut self, values: &[f64]) {
        assert_eq!(values.len(), self.length);
        self.device().0.write(&self.buffer, values);
    }

    pub fn write_vectors(&mut self, values: &[Vector3<f64>]) {
        self.write(&values.iter().flat_map(|v| [v.x, v.y, v.z, 0.0]).collect::<Vec<_>>());
    }

    /// The nodal values in what was read from a vector field.
    pub fn unpack(values: &[f64]) -> Vec<Vector3<f64>> {
        values.chunks_exact(4).map(|v| Vector3::new(v[0], v[1], v[2])).collect()
    }

    pub fn read_vectors(&self) -> Result<Vec<Vector3<f64>>> {
        Ok(Self::unpack(&self.read()?))
    }

    pub fn fill(&mut self, value: f64) {
        kernels::Fill { count: self.length, output: self, value }.run();
    }

    pub fn fill_vectors(&mut self, value: Vector3<f64>) {
        kernels::FillVectors { count: self.length / 4, output: self, x: value.x, y: value.y, z: value.z }.run();
    }

    /// `self = keep · self + Σ factor · vector`, for at least one term.
    pub fn combine(&mut self, mut keep: f64, terms: &[(f64, &Self)]) {
        let (count, output) = (self.length, self);
        for group in terms.chunks(3) {
            let (first_factor, first) = group[0];
            match group[1..] {
                [] => kernels::CombineOne { count, output, keep, first, first_factor }.run(),
                [(second_factor, second)] => {
                    kernels::CombineTwo { count, output, keep, first, first_factor, second, second_factor }.run()
                }
                [(second_factor, second), (third_factor, third), ..] => kernels::CombineThree {
                    count,
                    output,
                    keep,
                    first,
                    first_factor,
                    second,
                    second_factor,
                    third,
                    third_factor,
                }
                .run(),
            }
            keep = 1.0;
        }
    }

    pub fn copy_from(&mut self, source: &Self) {
        self.combine(0.0, &[(1.0, source)]);
    }

    pub fn scale(&mut self, factor: f64) {
        kernels::Scale { count: self.length, output: self, factor }.run();
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        self.combine(1.0, &[(factor, other)]);
    }

    /// `self = keep · self + factor · first · second`, entry by entry.
    pub fn multiply(&mut self, keep: f64, factor: f64, first: &Self, second: &Self) {
        kernels::Multiply { count: self.length, output: self, keep, factor, first, second }.run();
    }

    /// Multiplies by `mask` entry by entry.
    pub fn mask(&mut self, mask: &Self) {
        kernels::ApplyMask { count: self.length, output: self, mask }.run();
    }
}

/// The number of a register that exists, as do those after it that a kernel may read.
#[derive(Clone, Copy)]
pub struct Slot(u32);

impl Slot {
    pub fn new(number: usize) -> Self {
        assert!(number + crate::variants::CHOSEN_REGISTERS <= Registers::SLOTS, "there is no register {number}");
        Self(number as u32)
    }
}

/// As a kernel's parameter, which holds it exactly.
impl From<Slot> for f64 {
    fn from(slot: Slot) -> Self {
        slot.0.into()
    }
}

/// A dot product, and the register that gets it.
#[derive(Clone, Copy)]
pub struct Dot<'a> {
    pub slot: usize,
    pub first: &'a Vector,
    pub second: &'a Vector,
}

impl<'a> Dot<'a> {
    pub fn square(slot: usize, vector: &'a Vector) -> Self {
        Self { slot, first: vector, second: vector }
    }
}

/// A few numbers that kernels can use without the host having seen them.
pub struct Registers(pub Vector);

impl Registers {
    pub const SLOTS: usize = crate::variants::REGISTER_SLOTS;

    pub fn new(device: &Device) -> Self {
        Self(device.zeros(Self::SLOTS))
    }

    pub fn set_dot(&mut self, slot: usize, first: &Vector, second: &Vector) {
        self.set_dots([Dot { slot, first, second }]);
    }

    /// Several at once are cheaper than one after another.
    pub fn set_dots<'a>(&mut self, dots: impl IntoIterator<Item = Dot<'a>>) {
        let (dots, on_this_device) = (Vec::from_iter(dots), |vector: &Vector| vector.device().is(self.0.device()));
        for Dot { slot, first, second } in &dots {
            assert!(
                *slot < self.0.len() && first.len() == second.len() && on_this_device(first) && on_this_device(second)
            );
        }
        self.0.device().0.dots(&dots, &self.0);
    }

    /// Sets the first registers to the products of `common` with each of `others`.
    pub fn set_products<'a>(&mut self, common: &'a Vector, others: impl IntoIterator<Item = &'a Vector>) {
        self.set_dots(others.into_iter().enumerate().map(|(slot, second)| Dot { slot, first: common, second }));
    }

    /// Sets the first registers to the squared norms.
    pub fn set_squares<const N: usize>(&mut self, vectors: [&Vector; N]) {
        self.set_dots(vectors.into_iter().enumerate().map(|(slot, vector)| Dot::square(slot, vector)));
    }

    pub fn read(&self) -> Result<Vec<f64>> {
        self.0.read()
    }

    /// A dot product that the host waits for.
    pub fn dot(&mut self, first: &Vector, second: &Vector) -> Result<f64> {
        self.set_dot(0, first, second);
        Ok(self.read()?[0])
    }
}
