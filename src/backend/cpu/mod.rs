//! The native back end: SIMD across items, threads across runs of tiles. Results do not depend on the thread count.

mod memory;
mod pool;
mod runs;
mod sparse;

pub(super) use runs::Runs;

use super::kernel::{Domain, Launch};
use super::reading::{Numbers, Ticket};
use super::vector::Buffer;
use super::{Backend, ClusterInversion, Description, Dot, Elements, Engine, Galerkin, Precision, Vector};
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
const SHARING_THRESHOLD: usize = 16384;
/// A thread takes its part in up to four shares of at least this many, which evens out the load. Each costs a handshake.
const LONG_SHARE: usize = 200_000;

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

    /// Shares out `0..count`, for work on about so many `numbers` whose result does not depend on the shares.
    fn split(&self, count: usize, numbers: usize, task: &(dyn Fn(Range<usize>) + Sync)) {
        let threads = self.pool.threads();
        let each = (numbers / (threads * LONG_SHARE)).clamp(1, 4);
        let shares = if numbers > SHARING_THRESHOLD && threads > 1 { (each * threads).min(count) } else { 1 };
        self.pool.run(shares, &|share| task(count * share / shares..count * (share + 1) / shares));
    }

    /// Visits elements in runs of tiles, so that no two threads sum into one group of `group` consecutive nodes at once.
    /// The runs depend on the elements alone.
    fn split_elements(
        &self,
        elements: &Elements,
        group: usize,
        runs: &OnceCell<Runs>,
        task: &(dyn Fn(Range<usize>) + Sync),
    ) {
        let (lanes, width) = (self.description.lanes, elements.width());
        let tiles = elements.count().div_ceil(lanes);
        let length = tiles.div_ceil(runs::MOST_RUNS).max(if width < 8 { 256 } else { 32 / width });
        let runs = runs.get_or_init(|| {
            let groups: Vec<u32> = elements.nodes.iter().map(|node| node / group as u32).collect();
            Runs::new(&groups.chunks(length * lanes * width).collect::<Vec<_>>(), elements.node_bound(u32::MAX))
        });
        runs.visit(&self.pool, &|run| task(run * length..tiles.min((run + 1) * length)));
    }

    fn write_as<T: Scalar>(&self, buffer: &Buffer, values: &[f64]) {
        // SAFETY: `Vector::write` checked the length, and no kernel is running.
        let target = unsafe { std::slice::from_raw_parts_mut(pointer::<T>(buffer), values.len()) };
        target.iter_mut().zip(values).for_each(|(target, &value)| *target = T::from_f64(value));
    }

    fn read_as<T: Scalar>(&self, vector: &Vector) -> Vec<T> {
        // SAFETY: the buffer holds at least the vector, and no kernel is running.
        unsafe { std::slice::from_raw_parts(pointer::<T>(vector.buffer()), vector.len()) }.to_vec()
    }

    /// Block by block, so that a vector which the products share is fetched once.
    fn dots_as<T: Scalar>(&self, dots: &[Dot], registers: &Vector) {
        const BLOCK: usize = 2048;
        let numbers = |vector: &Vector| std::ptr::slice_from_raw_parts(pointer::<T>(vector.buffer()), vector.len());
        let pairs: Vec<_> = dots.iter().map(|dot| [dot.first, dot.second].map(numbers)).collect();
        let longest = dots.iter().map(|dot| dot.first.len()).max().unwrap_or(0);
        let blocks = longest.div_ceil(BLOCK);
        // `[product][block]`
        let mut partial_sums = vec![0.0; dots.len() * blocks];
        let shared = Shared((pairs, partial_sums.as_mut_ptr()));
        self.split(blocks, longest * dots.len(), &|range| {
            let (pairs, partial_sums) = shared.get();
            for (block, (product, pair)) in
                range.flat_map(|block| std::iter::repeat(block).zip(pairs.iter().enumerate()))
            {
                // SAFETY: no kernel is writing the vectors, and each block has its own partial sums.
                unsafe {
                    let [first, second] = pair.map(|whole| (*whole).chunks(BLOCK).nth(block).unwrap_or_default());
                    *partial_sums.add(product * blocks + block) = block_dot(first, second);
                }
            }
        });
        for (product, dot) in dots.iter().enumerate() {
            let total = partial_sums[product * blocks..][..blocks].iter().sum();
            // SAFETY: `Registers::set_dots` checked the slot.
            unsafe { *pointer::<T>(registers.buffer()).add(dot.slot) = T::from_f64(total) };
        }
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

    fn request(&self, vector: &Vector, ticket: Ticket) {
        ticket.fill(match self.description.precision {
            Precision::F32 => Numbers::Single(self.read_as(vector)),
            Precision::F64 => Numbers::Double(self.read_as(vector)),
        });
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
            Domain::Items(_) => self.split(tiles, count, &task),
            Domain::Rows(_) => self.split(tiles, launch.vectors.iter().map(|vector| vector.len()).sum(), &task),
            Domain::Elements(elements) => self.split_elements(elements, 1, &elements.runs, &task),
            Domain::Assembly(assembly) => {
                self.split_elements(&assembly.elements, self.description.lanes, &assembly.runs, &task)
            }
        }
    }

    fn dots(&self, dots: &[Dot], registers: &Vector) {
        in_precision!(self.dots_as(dots, registers));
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
