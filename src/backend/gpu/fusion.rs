//! Joins launches into one dispatch wherever no invocation needs what another workgroup computes.

use super::programs::{Binding, Number, Program, Reach};
use super::recipe::Recipe;
use super::storage::Storage;
use std::sync::Arc;

/// Every adapter takes 128 bytes of immediate data.
pub const MOST_WORDS: usize = 32;

/// Which invocation has which item. Stages that agree in it can pass values on within a dispatch.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Mapping {
    /// The id of the buffer that lists the items, if they are not in order.
    pub teams: Option<u64>,
    pub slice_bits: u32,
}

/// A buffer, and how much of it a stage reaches.
pub struct Bound {
    pub storage: Storage,
    pub bytes: usize,
}

/// What a dispatch costs.
#[derive(Clone, Copy, Default)]
pub struct Work {
    pub invocations: usize,
    /// The most entries of a list that one invocation goes through.
    pub longest_loop: usize,
    /// The statements of the busiest invocation.
    pub chain: usize,
}

pub struct Stage {
    pub program: Arc<Program>,
    pub bound: Vec<Bound>,
    pub words: Vec<u32>,
    pub mapping: Mapping,
    pub work: Work,
}

impl Stage {
    pub fn uses(&self) -> impl Iterator<Item = (&Binding, &Bound)> {
        self.program.bindings.iter().zip(&self.bound)
    }
}

/// The invocations that touch each entry of a buffer.
#[derive(Clone, Copy, PartialEq)]
enum Owner {
    Nobody,
    Item(Mapping),
    Team(Mapping),
    First,
    Anybody,
}

impl Owner {
    fn of(binding: &Binding, mapping: Mapping) -> Self {
        match binding.reach {
            Reach::Own => Self::Item(mapping),
            Reach::Team => Self::Team(mapping),
            Reach::First => Self::First,
            Reach::Any => Self::Anybody,
        }
    }

    fn and(self, other: Self) -> Self {
        if self == Self::Nobody || self == other { other } else { Self::Anybody }
    }

    /// A stage that reads its team's entries begins with a barrier.
    fn may_precede(self, later: Self) -> bool {
        match (self, later) {
            (Self::Nobody, _) | (Self::First, Self::First) => true,
            (Self::Item(earlier), Self::Item(later) | Self::Team(later)) => earlier == later,
            _ => false,
        }
    }
}

pub struct Slot {
    pub storage: Storage,
    number: Number,
    readers: Owner,
    writers: Owner,
    /// Read and written. A later stage finds what an earlier one touched in the cache.
    bytes: [usize; 2],
}

/// The stages of one dispatch.
#[derive(Default)]
pub struct Fusion {
    pub recipe: Recipe,
    pub slots: Vec<Slot>,
    pub words: Vec<u32>,
    pub work: Work,
    /// By all invocations.
    pub operations: usize,
}

impl Fusion {
    pub fn is_empty(&self) -> bool {
        self.recipe.stages.is_empty()
    }

    fn slots_of(&self, storage: &Storage) -> impl Iterator<Item = &Slot> {
        self.slots.iter().filter(|slot| slot.storage.id() == storage.id())
    }

    /// Whether such a use of a buffer could not come before these stages.
    pub fn precedes(&self, storage: &Storage, is_written: bool) -> bool {
        self.slots_of(storage).any(|slot| is_written || slot.writers != Owner::Nobody)
    }

    pub fn admits(&self, stage: &Stage, most_buffers: usize) -> bool {
        let may_follow = |(binding, bound): (&Binding, &Bound)| {
            let owner = Owner::of(binding, stage.mapping);
            self.slots_of(&bound.storage).all(|slot| {
                let is_after_readers = !binding.is_written || slot.readers.may_precede(owner);
                slot.number == binding.number && slot.writers.may_precede(owner) && is_after_readers
            })
        };
        let new = stage.bound.iter().filter(|bound| self.slots_of(&bound.storage).next().is_none());
        stage.uses().all(may_follow)
            && self.slots.len() + new.count() <= most_buffers
            && self.recipe.words() + stage.words.len() <= MOST_WORDS
    }

    pub fn add(&mut self, stage: Stage) {
        for (binding, Bound { storage, bytes }) in stage.program.bindings.iter().zip(stage.bound) {
            // One stage may read a buffer as numbers and as vectors.
            let is_it = |slot: &Slot| slot.storage.id() == storage.id() && slot.number == binding.number;
            let place = self.slots.iter().position(is_it).unwrap_or_else(|| {
                let (readers, writers) = (Owner::Nobody, Owner::Nobody);
                self.slots.push(Slot { storage, number: binding.number, readers, writers, bytes: [0; 2] });
                self.slots.len() - 1
            });
            let (slot, owner) = (&mut self.slots[place], Owner::of(binding, stage.mapping));
            if binding.is_read {
                slot.readers = slot.readers.and(owner);
                slot.bytes[0] = slot.bytes[0].max(bytes.saturating_sub(slot.bytes[1]));
            }
            if binding.is_written {
                slot.writers = slot.writers.and(owner);
                slot.bytes[1] = slot.bytes[1].max(bytes);
            }
            self.recipe.slots.push(place as u8);
        }
        self.recipe.stages.push(stage.program);
        self.words.extend(stage.words);
        self.operations += stage.work.invocations * stage.work.chain;
        self.work = Work {
            invocations: self.work.invocations.max(stage.work.invocations),
            longest_loop: self.work.longest_loop.max(stage.work.longest_loop),
            chain: self.work.chain + stage.work.chain,
        };
    }

    /// To and from the device's memory, with a perfect cache.
    pub fn bytes(&self) -> usize {
        self.slots.iter().flat_map(|slot| slot.bytes).sum()
    }
}
