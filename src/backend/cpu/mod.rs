//! The native back end: SIMD across items, threads across runs of tiles. Results do not depend on the thread count.

mod memory;
mod pool;
mod sparse;

use super::elements::{Colours, colour};
use super::kernel::{Domain, Launch};
use super::vector::Buffer;
use super::{Backend, ClusterInversion, Description, Dot, Elements, Engine, Galerkin, Precision, Vector};
use crate::base::error::Result;
use memory::Memory;
use std::any::Any;
use std::cell::OnceCell;
use std::ops::Range;
use std::ptr::null;
use tunica_kernels::{Arguments, Instructions, Scalar};

fn pointer<T>(buffer: &Buffer) -> *mut T {
    buffer.storage::<Memory>().start.cast()
}

/// Hands pointers to worker threads, whose tasks write disjoint places.
struct Shared<T>(T);

// SAFETY: see above; each use says why its tasks are disjoint.
unsafe impl<T> Sync for Shared<T> {}

impl<T> Shared<T> {
    fn get(&self) -> &T {
        &self.0
    }
}

pub struct Cpu {
    description: Description,
    pool: pool::Pool,
    instructions: Instructions,
}

/// Calls a generic method with the back end's scalar type first among its generic arguments.
macro_rules! in_precision {
    ($cpu:ident.$method:ident $(<$size:literal>)? ($($argument:expr),*)) => {
        match $cpu.description.precision {
            Precision::F32 => $cpu.$method::<f32 $(, $size)?>($($argument),*),
            Precision::F64 => $cpu.$method::<f64 $(, $size)?>($($argument),*),
        }
    };
}

/// Below this many numbers a loop is not worth sharing.
const SHARING_THRESHOLD: usize = 8192;

impl Cpu {
    pub fn new(precision: Precision, threads: usize, most_bits: usize, fallback: Option<String>) -> Self {
        let widest = Instructions::available().into_iter().rfind(|set| 8 * set.bytes() <= most_bits);
        let cpu = Self::with_instructions(precision, threads, widest.unwrap_or(Instructions::Portable));
        Self { description: Description { fallback, ..cpu.description }, ..cpu }
    }

    pub(super) fn with_instructions(precision: Precision, threads: usize, instructions: Instructions) -> Self {
        let pool = pool::Pool::new(threads);

        let adapter = format!(
            "CPU, {}, {} thread{}",
            instructions.name(),
            pool.threads(),
            if pool.threads() == 1 { "" } else { "s" }
        );
        let lanes = instructions.bytes() / precision.bytes();
        Self {
            description: Description { backend: Backend::Cpu, adapter, precision, lanes, memory: None, fallback: None },
            pool,
            instructions,
        }
    }

    /// Shares out `0..count`, for work whose result does not depend on the shares.
    fn split(&self, count: usize, worth_sharing: bool, task: &(dyn Fn(Range<usize>) + Sync)) {
        let shares = if worth_sharing && self.pool.threads() > 1 { (4 * self.pool.threads()).min(count) } else { 1 };
        self.pool.run(shares, &|share| task(count * share / shares..count * (share + 1) / shares));
    }

    /// Visits elements in runs of tiles, colour by colour, so that no two threads sum into one group of `group`
    /// consecutive nodes at once. The runs depend on the elements alone, which fixes the order of every sum.
    fn split_elements(
        &self,
        elements: &Elements,
        group: usize,
        colours: &OnceCell<Colours>,
        task: &(dyn Fn(Range<usize>) + Sync),
    ) {
        let (lanes, width) = (self.description.lanes, elements.width());
        let tiles = elements.count().div_ceil(lanes);
        let run = tiles.div_ceil(48).max(if width < 8 { 256 } else { 32 / width });
        let colours = colours.get_or_init(|| {
            let groups: Vec<u32> = elements.nodes.iter().map(|node| node / group as u32).collect();
            colour(groups.chunks(run * lanes * width), elements.node_bound(u32::MAX))
        });
        for runs in colours {
            self.pool.run(runs.len(), &|index| {
                task(runs[index] as usize * run..tiles.min((runs[index] as usize + 1) * run))
            });
        }
    }

    fn write_as<T: Scalar>(&self, buffer: &Buffer, values: &[f64]) {
        // SAFETY: `Vector::write` checked the length, and no kernel is running.
        let target = unsafe { std::slice::from_raw_parts_mut(pointer::<T>(buffer), values.len()) };
        target.iter_mut().zip(values).for_each(|(target, &value)| *target = T::from_f64(value));
    }

    fn read_as<T: Scalar>(&self, vector: &Vector) -> Vec<f64> {
        // SAFETY: the buffer holds at least the vector, and no kernel is running.
        let source = unsafe { std::slice::from_raw_parts(pointer::<T>(vector.buffer()), vector.len()) };
        source.iter().map(|&value| value.into()).collect()
    }

    fn dot_as<T: Scalar>(&self, first: &Vector, second: &Vector, registers: &Vector, slot: usize) {
        const BLOCK: usize = 2048;
        let length = first.len();
        let mut partial_sums = vec![0.0; length.div_ceil(BLOCK)];
        let shared = Shared((pointer::<T>(first.buffer()), pointer::<T>(second.buffer()), partial_sums.as_mut_ptr()));
        self.split(partial_sums.len(), length > 2 * SHARING_THRESHOLD, &|blocks| {
            let (first, second, partial_sums) = *shared.get();
            for block in blocks {
                let size = BLOCK.min(length - block * BLOCK);
                // SAFETY: both vectors hold `length` numbers, and each block has its own partial sum.
                unsafe {
                    let [a, b] =
                        [first, second].map(|start| std::slice::from_raw_parts(start.add(block * BLOCK), size));
                    *partial_sums.add(block) = block_dot(a, b);
                }
            }
        });
        // SAFETY: `Registers::set_dots` checked the slot.
        unsafe { *pointer::<T>(registers.buffer()).add(slot) = T::from_f64(partial_sums.iter().sum()) };
    }
}

fn block_dot<T: Scalar>(first: &[T], second: &[T]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (first.as_chunks::<16>(), second.as_chunks::<16>());
    let mut sums = [T::default(); 16];
    a.iter().zip(b).for_each(|(a, b)| (0..16).for_each(|k| sums[k] += a[k] * b[k]));
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(&a, &b)| a * b)).map(Into::<f64>::into).sum()
}

impl Engine for Cpu {
    fn description(&self) -> &Description {
        &self.description
    }

    fn allocate(&self, length: usize) -> Box<dyn Any> {
        Box::new(Memory::new(length * self.description.precision.bytes()))
    }

    fn upload_indices(&self, indices: &[u32]) -> Box<dyn Any> {
        let memory = Memory::new(size_of_val(indices));
        // SAFETY: the memory was just made for them.
        unsafe { memory.start.cast::<u32>().copy_from_nonoverlapping(indices.as_ptr(), indices.len()) };
        Box::new(memory)
    }

    fn write(&self, buffer: &Buffer, values: &[f64]) {
        in_precision!(self.write_as(buffer, values));
    }

    fn read(&self, vectors: &[&Vector]) -> Result<Vec<Vec<f64>>> {
        Ok(vectors.iter().map(|vector| in_precision!(self.read_as(vector))).collect())
    }

    fn launch(&self, launch: &Launch) {
        let count = launch.domain.count();
        let mut arguments = Arguments {
            buffers: [std::ptr::null_mut(); 12],
            parameters: [0.0; 16],
            indices: null(),
            starts: null(),
            places: null(),
            count,
        };
        launch.vectors.iter().enumerate().for_each(|(slot, vector)| arguments.buffers[slot] = pointer(vector.buffer()));
        arguments.parameters[..launch.parameters.len()].copy_from_slice(launch.parameters);
        match launch.domain {
            Domain::Items(_) => {}
            Domain::Elements(elements) => arguments.indices = pointer(&elements.indices),
            Domain::Rows(pattern) => {
                (arguments.indices, arguments.starts) = (pointer(&pattern.indices), pointer(&pattern.starts))
            }
            Domain::Assembly(assembly) => {
                arguments.indices = pointer(&assembly.elements.indices);
                (arguments.starts, arguments.places) = (pointer(&assembly.pattern.starts), pointer(&assembly.places));
            }
        }
        let double = usize::from(self.description.precision == Precision::F64);
        let (entry, arguments) = (launch.kernel.native[self.instructions as usize][double], Shared(arguments));
        // SAFETY: `Kernel::launch` checked the buffers, `entry` suits this processor, and tiles that run at the same
        // time write to no common place.
        let task = |tiles| unsafe { entry(arguments.get(), tiles) };
        let tiles = count.div_ceil(self.description.lanes);
        match launch.domain {
            Domain::Items(_) => self.split(tiles, count > 2 * SHARING_THRESHOLD, &task),
            Domain::Rows(_) => self.split(tiles, launch.vectors[0].len() > SHARING_THRESHOLD, &task),
            Domain::Elements(elements) => self.split_elements(elements, 1, &elements.run_colours, &task),
            Domain::Assembly(assembly) => {
                self.split_elements(&assembly.elements, self.description.lanes, &assembly.run_colours, &task)
            }
        }
    }

    fn dots(&self, dots: &[Dot], registers: &Vector) {
        dots.iter().for_each(|dot| in_precision!(self.dot_as(dot.first, dot.second, registers, dot.slot)));
    }

    fn galerkin(&self, product: &Galerkin) {
        match product.fine.parts.len() {
            1 => in_precision!(self.galerkin_as<1>(product)),
            _ => in_precision!(self.galerkin_as<3>(product)),
        }
    }

    fn invert_clusters(&self, inversion: &ClusterInversion) {
        match inversion.matrix.parts.len() {
            1 => in_precision!(self.invert_clusters_as<1>(inversion)),
            _ => in_precision!(self.invert_clusters_as<3>(inversion)),
        }
    }
}
