//! The wgpu back end: every kernel is a WGSL compute shader in f32, and fields stay on the device.

mod adapter;
mod pipelines;
mod queue;
#[cfg(test)]
mod shader_tests;
pub(super) mod shaders;
mod stopwatch;

pub use adapter::{adapters, identities};

use super::elements::colour;
use super::kernel::{Domain, Launch, Scatter, Shape};
use super::vector::Buffer;
use super::{
    Assembly, Backend, ClusterInversion, Description, Dot, Elements, Engine, Galerkin, Precision, SparseMatrix,
    Traffic, Vector,
};
use crate::base::error::Result;
use crate::base::sparse::Graph;
use pipelines::Storage;
use queue::Queue;
use shaders::{DOTS, LANES, Shader, Uniform, WORKGROUP_SIZE};
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

/// The most invocations that share a dot product.
const DOT_THREADS: usize = 16384;
/// Software adapters silently end an invocation's loops after 65,535 iterations in all.
const LOOP_BUDGET: usize = 50_000;

/// How `node_sum.wgsl` adds up the element vectors of one set of elements.
struct NodeSum {
    targets: Storage,
    terms: Storage,
    count: usize,
}

/// The elements of an assembly, colour by colour.
struct Colouring {
    order: Storage,
    sizes: Vec<usize>,
}

/// What the back end has derived from one set of elements.
#[derive(Default)]
struct Plans {
    sums: HashMap<&'static [usize], Rc<NodeSum>>,
    colouring: Option<Rc<Colouring>>,
}

pub struct Gpu {
    description: Description,
    queue: RefCell<Queue>,
    /// By the id of the elements' index buffer.
    plans: RefCell<HashMap<u64, Plans>>,
    /// Element vectors between a kernel and its node sum. Larger ones are added as needed, and none is dropped, so
    /// that bind groups stay valid.
    scratch: RefCell<Vec<Storage>>,
    partial_sums: Storage,
    /// Ids of the back end's own buffers count down, away from those of vectors.
    next_id: Cell<u64>,
}

fn storage(buffer: &Buffer) -> Storage {
    Storage { id: buffer.id(), buffer: buffer.storage::<wgpu::Buffer>().clone() }
}

fn matrix_part(matrix: &SparseMatrix, part: usize) -> [Storage; 3] {
    [&matrix.pattern.indices, &matrix.pattern.starts, matrix.parts[part].buffer()].map(storage)
}

impl Gpu {
    /// On the best adapter, a software one included.
    pub fn open() -> Result<Self> {
        Self::on(adapter::best()?)
    }

    /// On the best hardware; or else says why not.
    pub fn open_hardware() -> Result<Self> {
        Self::on(adapter::best_hardware()?)
    }

    fn on(adapter: wgpu::Adapter) -> Result<Self> {
        let largest_buffer = adapter::largest_buffer(&adapter);
        let mut queue = Queue::new(&adapter, largest_buffer)?;
        let (memory, adapter) = (adapter::own_memory(&adapter), adapter::name(&adapter));
        Ok(Self {
            description: Description {
                backend: Backend::Gpu,
                adapter,
                precision: Precision::F32,
                lanes: LANES,
                memory,
                fallback: None,
            },
            partial_sums: Storage { id: u64::MAX, buffer: queue.storage(4 * DOTS * DOT_THREADS) },
            queue: RefCell::new(queue),
            plans: RefCell::default(),
            scratch: RefCell::default(),
            next_id: Cell::new(u64::MAX - 1),
        })
    }

    #[cfg(test)]
    pub(super) fn lose_device(&self) {
        self.queue.borrow().lose_device();
    }

    #[cfg(test)]
    pub(super) fn drop_submission(&self) {
        self.queue.borrow_mut().drop_submission();
    }

    /// Counts numbers that dispatches read or write.
    fn touch(&self, numbers: usize) {
        self.queue.borrow_mut().note_touched(4 * numbers);
    }

    fn own(&self, buffer: wgpu::Buffer) -> Storage {
        Storage { id: self.next_id.replace(self.next_id.get() - 1), buffer }
    }

    fn index_buffer(&self, indices: &[u32]) -> wgpu::Buffer {
        let mut queue = self.queue.borrow_mut();
        let buffer = queue.storage(size_of_val(indices));
        queue.write(&buffer, bytemuck::cast_slice(indices));
        buffer
    }

    fn dispatch(&self, shader: Shader, storage: &[Storage], uniform: Uniform) {
        self.queue.borrow_mut().dispatch(shader, storage, uniform);
    }

    /// The first scratch buffer of at least `bytes`.
    fn scratch(&self, bytes: usize) -> Storage {
        let mut all = self.scratch.borrow_mut();
        all.iter().find(|scratch| scratch.buffer.size() >= bytes as u64).cloned().unwrap_or_else(|| {
            let scratch = self.own(self.queue.borrow_mut().storage(bytes));
            all.push(scratch.clone());
            scratch
        })
    }

    fn node_sum(&self, elements: &Elements, slots: &'static [usize]) -> Rc<NodeSum> {
        let plan = || {
            // A term's number is its address among the element vectors, `[tile][slot][lane]`.
            let node_of = |term: usize| {
                let item = term / (LANES * slots.len()) * LANES + term % LANES;
                elements.nodes.get(item * elements.width() + slots[term / LANES % slots.len()]).copied()
            };
            let addresses = 0..elements.count().next_multiple_of(LANES) * slots.len();
            let by_node = Graph::from_rows(elements.node_bound(u32::MAX), addresses.map(node_of)).transpose();
            let (mut targets, mut terms) = (Vec::new(), Vec::<u32>::new());
            for node in (0..by_node.rows()).filter(|&node| !by_node.row(node).is_empty()) {
                targets.extend([node as u32, terms.len() as u32]);
                terms.extend(by_node.row(node));
            }
            let count = targets.len() / 2;
            targets.extend([0, terms.len() as u32]);
            Rc::new(NodeSum {
                targets: self.own(self.index_buffer(&targets)),
                terms: self.own(self.index_buffer(&terms)),
                count,
            })
        };
        self.plans.borrow_mut().entry(elements.indices.id()).or_default().sums.entry(slots).or_insert_with(plan).clone()
    }

    fn colouring(&self, elements: &Elements) -> Rc<Colouring> {
        let plan = || {
            let colours = colour(elements.nodes.chunks(elements.width()), elements.node_bound(u32::MAX));
            Rc::new(Colouring {
                order: self.own(self.index_buffer(&colours.concat())),
                sizes: colours.iter().map(Vec::len).collect(),
            })
        };
        self.plans.borrow_mut().entry(elements.indices.id()).or_default().colouring.get_or_insert_with(plan).clone()
    }

    /// Runs the kernel into element vectors, then adds those up at the nodes.
    fn launch_summing(&self, launch: &Launch, elements: &Elements, scatter: &Scatter, mut bound: Vec<Storage>) {
        let vectors = matches!(launch.kernel.arguments[scatter.argument].shape, Shape::Nodal { stride: 4, .. });
        let scratch =
            self.scratch(elements.count().next_multiple_of(LANES) * scatter.nodes.len() * if vectors { 16 } else { 4 });
        // The element vectors are written and read, through as many indices.
        self.touch(elements.count() * scatter.nodes.len() * if vectors { 9 } else { 3 });
        let output = std::mem::replace(&mut bound[1 + scatter.argument], scratch.clone());
        self.dispatch(Shader::Generated(launch.kernel), &bound, Uniform::new(elements.count(), launch.parameters));
        let plan = self.node_sum(elements, scatter.nodes);
        self.dispatch(
            Shader::NodeSum { vectors },
            &[plan.targets.clone(), plan.terms.clone(), scratch, output],
            Uniform::new(plan.count, &[]),
        );
    }

    fn launch_assembly(&self, launch: &Launch, assembly: &Assembly, arguments: impl Iterator<Item = Storage>) {
        let colouring = self.colouring(&assembly.elements);
        let indices = [&assembly.elements.indices, &assembly.pattern.starts, &assembly.places].map(storage);
        let bound: Vec<Storage> = indices.into_iter().chain([colouring.order.clone()]).chain(arguments).collect();
        let mut first = 0;
        for &size in &colouring.sizes {
            self.dispatch(
                Shader::Generated(launch.kernel),
                &bound,
                Uniform { first, ..Uniform::new(size, launch.parameters) },
            );
            first += size as u32;
        }
    }
}

impl Engine for Gpu {
    fn description(&self) -> &Description {
        &self.description
    }

    fn allocate(&self, length: usize) -> Box<dyn Any> {
        Box::new(self.queue.borrow_mut().storage(4 * length))
    }

    fn upload_indices(&self, indices: &[u32]) -> Box<dyn Any> {
        Box::new(self.index_buffer(indices))
    }

    fn release(&self, id: u64) {
        self.plans.borrow_mut().remove(&id);
        self.queue.borrow_mut().forget(id);
    }

    fn write(&self, buffer: &Buffer, values: &[f64]) {
        let single: Vec<f32> = values.iter().map(|&value| value as f32).collect();
        self.queue.borrow_mut().write(buffer.storage(), bytemuck::cast_slice(&single));
    }

    fn read(&self, vectors: &[&Vector]) -> Result<Vec<Vec<f64>>> {
        let copies: Vec<_> =
            vectors.iter().map(|vector| (vector.buffer().storage(), 4 * vector.len() as u64)).collect();
        let mut values = self.queue.borrow_mut().read(&copies)?.into_iter().map(f64::from);
        Ok(vectors.iter().map(|vector| values.by_ref().take(vector.len()).collect()).collect())
    }

    fn launch(&self, launch: &Launch) {
        self.touch(launch.numbers_touched(LANES));
        let arguments = launch.vectors.iter().map(|vector| storage(vector.buffer()));
        let indices = match launch.domain {
            Domain::Items(_) => Vec::new(),
            Domain::Elements(elements) => vec![&elements.indices],
            Domain::Rows(pattern) => vec![&pattern.indices, &pattern.starts],
            Domain::Assembly(assembly) => return self.launch_assembly(launch, assembly, arguments),
        };
        let bound: Vec<Storage> = indices.into_iter().map(storage).chain(arguments).collect();
        match (launch.domain, &launch.kernel.scatter) {
            (Domain::Elements(elements), Some(scatter)) => self.launch_summing(launch, elements, scatter, bound),
            _ => self.dispatch(
                Shader::Generated(launch.kernel),
                &bound,
                Uniform::new(launch.domain.count(), launch.parameters),
            ),
        }
    }

    fn dots(&self, dots: &[Dot], registers: &Vector) {
        for dots in dots.chunks(DOTS) {
            let vectors: HashMap<u64, usize> = dots
                .iter()
                .flat_map(|dot| [dot.first, dot.second])
                .map(|vector| (vector.buffer().id(), vector.len()))
                .collect();
            self.touch(vectors.values().sum());
            // No shader writes past a vector's end, so its last quadruple is padded with zeros.
            let quadruples = || dots.iter().map(|dot| dot.first.len().div_ceil(4));
            let threads = quadruples().max().unwrap_or(0).div_ceil(8).clamp(1, DOT_THREADS);
            let counts: Vec<f64> =
                quadruples().flat_map(|count| [count / 1024, count % 1024]).map(|part| part as f64).collect();
            let pairs = dots.iter().cycle().take(DOTS).flat_map(|dot| [dot.first, dot.second]);
            let bound: Vec<Storage> =
                pairs.map(|vector| storage(vector.buffer())).chain([self.partial_sums.clone()]).collect();
            let size = threads as u32;
            self.dispatch(Shader::DotPartial, &bound, Uniform { size, ..Uniform::new(threads * dots.len(), &counts) });
            let slots: Vec<f64> = dots.iter().map(|dot| dot.slot as f64).collect();
            let finish = Uniform { size, ..Uniform::new(WORKGROUP_SIZE * dots.len(), &slots) };
            self.dispatch(Shader::DotFinish, &[self.partial_sums.clone(), storage(registers.buffer())], finish);
        }
    }

    fn galerkin(&self, product: &Galerkin) {
        let Galerkin { restriction, fine, prolongation, coarse } = product;
        let size = fine.parts.len();
        self.touch([*restriction, fine, prolongation, coarse, coarse].map(SparseMatrix::numbers).iter().sum());
        let search = coarse.pattern.longest_row().max(1).ilog2() as usize + 4 + size;
        let per_entry = fine.pattern.longest_row() * (prolongation.pattern.longest_row() * search + 2);
        let share = (LOOP_BUDGET / per_entry.max(1)).max(1);
        for part in 0..size {
            let bound = [
                matrix_part(restriction, 0),
                matrix_part(fine, part),
                matrix_part(prolongation, 0),
                matrix_part(coarse, part),
            ];
            for first in (0..restriction.pattern.longest_row()).step_by(share) {
                let (first, last, size) = (first as u32, (first + share) as u32, size as u32);
                self.dispatch(
                    Shader::Galerkin,
                    bound.as_flattened(),
                    Uniform { first, last, size, ..Uniform::new(coarse.pattern.rows(), &[]) },
                );
            }
        }
    }

    fn invert_clusters(&self, inversion: &ClusterInversion) {
        let ClusterInversion { matrix, clusters, inverse, shift } = inversion;
        self.touch(matrix.numbers() + 2 * inverse.numbers());
        let indices = [
            &clusters.list,
            &matrix.pattern.indices,
            &matrix.pattern.starts,
            &inverse.pattern.indices,
            &inverse.pattern.starts,
        ];
        let parts = matrix.parts.iter().chain(inverse.parts.iter()).map(Vector::buffer);
        let bound: Vec<Storage> = indices.into_iter().chain(parts).map(storage).collect();
        self.dispatch(
            Shader::InvertClusters { size: matrix.parts.len() },
            &bound,
            Uniform::new(clusters.count, &[*shift]),
        );
    }

    fn traffic(&self) -> Traffic {
        self.queue.borrow().traffic()
    }

    fn charge_to(&self, account: usize) {
        self.queue.borrow_mut().charge_to(account);
    }

    fn seconds_of(&self, account: usize) -> f64 {
        self.queue.borrow().seconds_of(account)
    }

    fn rehearse(&self, on: bool) {
        self.queue.borrow_mut().rehearsing = on;
    }
}
