//! Turns launches, dot products and the set-up of multigrid into stages.

use super::fusion::{Bound, Mapping, Stage, Work};
use super::plans::{self, Lists, Teams, Unknowns};
use super::programs::{DOTS, Dealing, LANES, Number, Program, SHORT_WORKGROUP, Shader, is_entrywise};
use super::queue::Queue;
use super::recipe::Recipe;
use super::storage::Storage;
use crate::backend::kernel::{Domain, Launch, Shape};
use crate::backend::vector::Buffer;
use crate::backend::{ClusterInversion, Clusters, Dot, Elements, Galerkin, Pattern, SparseMatrix, Vector};
use crate::variants::Degree;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

/// About the statements of one turn of a loop in the stages that are written by hand.
const TURN: usize = 10;

/// What has been derived from one buffer of indices.
#[derive(Default)]
struct Plans {
    /// By the set of the elements' slots.
    terms: HashMap<u32, Rc<Lists>>,
    /// Of a prolongation: the sparsity of A·P, by the id of A's.
    products: HashMap<u64, Rc<Lists>>,
    teams: Option<Rc<Teams>>,
    unknowns: HashMap<usize, Rc<Unknowns>>,
}

pub struct Launcher {
    programs: HashMap<Shader, Arc<Program>>,
    plans: HashMap<u64, Plans>,
    /// What one stage passes to the next. One is free while nothing else holds it.
    scratch: Vec<Storage>,
    /// While rows are dealt by clusters: the id of their pattern, and their teams.
    dealing: Option<(u64, Rc<Teams>)>,
    busy: usize,
    pub queue: Queue,
}

fn part(buffer: &Buffer, numbers: usize) -> Bound {
    Bound { storage: buffer.storage::<Storage>().clone(), bytes: 4 * numbers }
}

fn all(storage: &Storage) -> Bound {
    Bound { storage: storage.clone(), bytes: storage.bytes() }
}

fn values(vector: &Vector) -> Bound {
    part(vector.buffer(), vector.len())
}

fn sparsity(pattern: &Pattern) -> [Bound; 2] {
    [&pattern.indices, &pattern.starts].map(|buffer| all(buffer.storage()))
}

fn word(number: f64) -> u32 {
    (number as f32).to_bits()
}

fn looping(invocations: usize, longest_loop: usize, turn: usize) -> Work {
    Work { invocations, longest_loop, chain: longest_loop.max(1) * turn }
}

impl Launcher {
    pub fn new(queue: Queue, busy: usize) -> Self {
        Self { programs: HashMap::new(), plans: HashMap::new(), scratch: Vec::new(), dealing: None, busy, queue }
    }

    pub fn release(&mut self, id: u64) {
        self.plans.remove(&id);
    }

    fn program(&mut self, shader: Shader) -> Arc<Program> {
        self.programs.entry(shader).or_insert_with(|| Arc::new(shader.program())).clone()
    }

    /// Begins to compile the long kernels of one degree.
    pub fn expect(&mut self, degree: Degree) {
        let kernels = tunica_kernels::generated::ALL.iter();
        for kernel in kernels.filter(|kernel| kernel.name.contains("quadratic") == (degree == Degree::Quadratic)) {
            let program = self.program(Shader::plain(kernel));
            if !program.is_short {
                self.queue.pipelines.expect(Recipe::of(program));
            }
        }
    }

    fn push(&mut self, shader: Shader, bound: Vec<Bound>, words: Vec<u32>, work: Work) {
        let program = self.program(shader);
        self.queue.push(Stage { program, bound, words, mapping: Mapping::default(), work });
    }

    fn scratch(&mut self, bytes: usize) -> Bound {
        let sizes = bytes..=(4 * bytes).max(1 << 16);
        let free = self.scratch.iter().find(|own| !own.is_shared() && sizes.contains(&own.bytes())).cloned();
        let storage = free.unwrap_or_else(|| {
            self.scratch.push(self.queue.storage(bytes));
            self.scratch[self.scratch.len() - 1].clone()
        });
        Bound { storage, bytes }
    }

    fn terms(&mut self, elements: &Elements, slots: &[usize]) -> Rc<Lists> {
        let plans = self.plans.entry(elements.indices.id()).or_default();
        let entry = plans.terms.entry(slots.iter().map(|slot| 1 << slot).sum());
        entry.or_insert_with(|| Rc::new(Lists::of_terms(&mut self.queue, elements, slots))).clone()
    }

    pub fn deal_by(&mut self, clusters: Option<&Clusters>) {
        self.dealing = clusters.map(|clusters| {
            let id = clusters.pattern.indices.id();
            let teams = &mut self.plans.entry(id).or_default().teams;
            (id, teams.get_or_insert_with(|| Rc::new(Teams::new(&mut self.queue, clusters, self.busy))).clone())
        });
    }

    pub fn launch(&mut self, launch: &Launch) {
        let Launch { kernel, domain, vectors, parameters } = *launch;
        let (mut count, mut mapping, mut dealing) = (domain.count(), Mapping::default(), Dealing::InOrder);
        let is_wide = is_entrywise(kernel)
            && count.is_multiple_of(4)
            && kernel.arguments.iter().zip(vectors).all(|own| own.0.shape == Shape::Registers || own.1.is_wide());
        count /= if is_wide { 4 } else { 1 };
        let (mut bound, work) = match domain {
            Domain::Items(_) => (Vec::new(), looping(count, 0, kernel.operations)),
            Domain::Elements(elements) => (vec![all(elements.indices.storage())], looping(count, 0, kernel.operations)),
            Domain::Rows(pattern) => {
                let mut bound = Vec::from(sparsity(pattern));
                mapping.slice_bits = plans::slice_bits(count, pattern.longest_row(), self.busy);
                if let Some((clusters, teams)) = &self.dealing {
                    assert_eq!(count, teams.nodes, "{} has other rows than the clusters", kernel.name);
                    let is_within = *clusters == pattern.indices.id();
                    dealing = if is_within { Dealing::WithinClusters } else { Dealing::ByClusters };
                    (count, mapping) =
                        (teams.count, Mapping { teams: Some(teams.rows.id()), slice_bits: teams.slice_bits });
                    bound.push(all(&teams.rows));
                }
                let turns = pattern.longest_row().div_ceil(1 << mapping.slice_bits);
                (bound, looping(count << mapping.slice_bits, turns, kernel.operations))
            }
            Domain::Assembly(assembly) => {
                let terms = self.terms(&assembly.elements, &Vec::from_iter(0..assembly.elements.width()));
                let indices = [&assembly.elements.indices, &assembly.pattern.starts, &assembly.places];
                let lists = indices.map(Buffer::storage).into_iter().chain([&terms.starts, &terms.entries]);
                count = terms.rows;
                let work = looping(count * kernel.shares, terms.longest, kernel.operations / kernel.shares);
                (lists.map(all).collect(), work)
            }
        };
        let first = bound.len();
        bound.extend(
            vectors.iter().zip(launch.numbers_reached(LANES)).map(|(own, numbers)| part(own.buffer(), numbers)),
        );
        let mut words = vec![count as u32];
        words.extend(matches!(domain, Domain::Rows(_)).then_some(mapping.slice_bits));
        words.extend(parameters.iter().copied().map(word));
        let program = self.program(Shader::Generated { kernel, is_wide, dealing });
        let (Domain::Elements(elements), Some(scatter)) = (domain, &kernel.scatter) else {
            return self.queue.push(Stage { program, bound, words, mapping, work });
        };
        // The kernel writes element vectors, which are then added up at the nodes.
        let (terms, number) = (self.terms(elements, scatter.nodes), program.bindings[first + scatter.argument].number);
        let bytes = count.next_multiple_of(LANES) * scatter.nodes.len() * if number == Number::Vec4f { 16 } else { 4 };
        let scratch = self.scratch(bytes);
        let written = Bound { storage: scratch.storage.clone(), bytes };
        let output = std::mem::replace(&mut bound[first + scatter.argument], written);
        self.queue.push(Stage { program, bound, words, mapping, work });
        let bound = vec![all(&terms.starts), all(&terms.entries), scratch, output];
        self.push(Shader::NodeSum(number), bound, vec![terms.rows as u32], looping(terms.rows, terms.longest, TURN));
    }

    pub fn dots(&mut self, dots: &[Dot], registers: &Vector) {
        let kind = |dot: &Dot| (dot.first.len(), dot.first.is_wide() && dot.second.is_wide());
        let mut finishes = Vec::new();
        for dots in dots.chunk_by(|a, b| kind(a) == kind(b)).flat_map(|alike| alike.chunks(DOTS)) {
            let ((length, is_wide), four) = (kind(&dots[0]), || dots.iter().cycle().take(DOTS));
            let count = length / if is_wide { 4 } else { 1 };
            let groups = count.div_ceil(SHORT_WORKGROUP);
            let partial_sums = self.scratch(16 * groups);
            let mut bound: Vec<Bound> = four().flat_map(|dot| [dot.first, dot.second]).map(values).collect();
            bound.push(Bound { storage: partial_sums.storage.clone(), bytes: partial_sums.bytes });
            let work = looping(count.max(1), 0, 4 * TURN);
            self.push(Shader::DotPartial(Number::real(is_wide)), bound, vec![count as u32], work);
            let slots = four().enumerate().map(|(k, dot)| (dot.slot as u32) << (8 * k)).sum();
            finishes.push((partial_sums, groups, slots));
        }
        for (partial_sums, groups, slots) in finishes {
            let work = looping(SHORT_WORKGROUP, groups.div_ceil(SHORT_WORKGROUP), TURN);
            self.push(
                Shader::DotFinish,
                vec![partial_sums, part(registers.buffer(), DOTS)],
                vec![groups as u32, slots],
                work,
            );
        }
    }

    /// As A·P and then R·(A P), for one row of the blocks at a time.
    pub fn galerkin(&mut self, Galerkin { restriction, fine, prolongation, coarse }: &Galerkin) {
        let products = &mut self.plans.entry(prolongation.pattern.indices.id()).or_default().products;
        let plan = || Rc::new(Lists::of_product(&mut self.queue, &fine.pattern.graph, &prolongation.pattern.graph));
        let (half, size) = (products.entry(fine.pattern.indices.id()).or_insert_with(plan).clone(), fine.parts.len());
        let half_sparsity = || [all(&half.entries), all(&half.starts)];
        let work = |left: &Pattern, right: usize, product: usize| {
            looping(left.rows() * product, left.longest_row(), TURN * (2 + right.max(1).ilog2() as usize))
        };
        for index in 0..size {
            let scratch = self.scratch(4 * size * half.slots);
            let between = || Bound { storage: scratch.storage.clone(), bytes: scratch.bytes };
            let patterns = [sparsity(&fine.pattern), sparsity(&prolongation.pattern), half_sparsity()];
            let numbers = [values(&fine.parts[index]), values(&prolongation.parts[0]), between()];
            self.push(
                Shader::MatrixProduct,
                patterns.into_iter().flatten().chain(numbers).collect(),
                vec![half.rows as u32, size as u32, 1],
                work(&fine.pattern, prolongation.pattern.longest_row(), half.longest),
            );
            let patterns = [sparsity(&restriction.pattern), half_sparsity(), sparsity(&coarse.pattern)];
            let numbers = [values(&restriction.parts[0]), between(), values(&coarse.parts[index])];
            self.push(
                Shader::MatrixProduct,
                patterns.into_iter().flatten().chain(numbers).collect(),
                vec![coarse.pattern.rows() as u32, 1, size as u32],
                work(&restriction.pattern, half.longest, coarse.pattern.longest_row()),
            );
        }
    }

    pub fn invert_clusters(&mut self, ClusterInversion { matrix, clusters, inverse, shift }: &ClusterInversion) {
        let (size, plans) = (matrix.parts.len(), self.plans.entry(clusters.pattern.indices.id()).or_default());
        let unknowns =
            plans.unknowns.entry(size).or_insert_with(|| Rc::new(Unknowns::new(&mut self.queue, clusters, size)));
        let (largest, parts) =
            (size * clusters.pattern.longest_row(), |of: &SparseMatrix| [0, 1, 2].map(|k| values(&of.parts[k % size])));
        let mut bound = vec![all(&unknowns.list)];
        bound.extend([&matrix.pattern, &inverse.pattern].into_iter().flat_map(sparsity));
        bound.extend([parts(matrix), parts(inverse)].into_iter().flatten());
        let work = looping(unknowns.count, matrix.pattern.longest_row() + largest * largest, TURN / 2);
        self.push(Shader::InvertClusters, bound, vec![size as u32, largest as u32, word(*shift)], work);
    }
}
