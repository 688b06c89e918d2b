//! Shares out runs of elements that sum into common nodes.
//!
//! The runs are coloured, and each waits for its neighbours of earlier colours alone. That fixes the order of every sum,
//! and no thread waits for a whole colour to end.

use super::pool::{Pool, wait_until};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

/// A set of runs is the bits of one word.
pub const MOST_RUNS: usize = 48;

/// Groups of items, such that the items of one group share no node.
type Colours = Vec<Vec<u32>>;

/// Colours greedily, in the order given.
fn colour<'a>(items: impl Iterator<Item = &'a [u32]>, nodes: usize) -> Colours {
    let mut waiting: Vec<(u32, &[u32])> = (0..).zip(items).collect();
    let mut colours = Colours::new();
    while !waiting.is_empty() {
        let (mut used, first) = (vec![0u64; nodes], colours.len());
        waiting.retain(|&(item, nodes)| {
            let colour = nodes.iter().fold(0, |taken, &node| taken | used[node as usize]).trailing_ones() as usize;
            if colour < 64 {
                nodes.iter().for_each(|&node| used[node as usize] |= 1 << colour);
                colours.resize(colours.len().max(first + colour + 1), Vec::new());
                colours[first + colour].push(item);
            }
            colour == 64
        });
    }
    colours
}

struct Run {
    number: usize,
    /// The set of those that it waits for.
    after: u64,
}

/// Colour by colour.
pub struct Runs(Vec<Run>);

impl Runs {
    /// From the nodes of each run, which are all below `bound`.
    pub fn new(nodes: &[&[u32]], bound: usize) -> Self {
        assert!(nodes.len() <= MOST_RUNS);
        let mut reached_by = vec![0; bound];
        let run = |number: u32| {
            let (number, mut after) = (number as usize, 0);
            for &node in nodes[number] {
                after |= reached_by[node as usize];
                reached_by[node as usize] |= 1 << number;
            }
            Run { number, after: after & !(1 << number) }
        };
        Self(colour(nodes.iter().copied(), bound).into_iter().flatten().map(run).collect())
    }

    /// Calls `task`, which must not panic, with each run's number.
    pub fn visit(&self, pool: &Pool, task: &(dyn Fn(usize) + Sync)) {
        let (count, taken, done) = (self.0.len(), AtomicU64::new(0), AtomicU64::new(0));
        let threads = pool.threads().min(count);
        pool.run(threads, &|thread| {
            let next = || {
                let (taken, done) = (taken.load(SeqCst), done.load(SeqCst));
                let ready = self.0.iter().filter(|run| taken >> run.number & 1 == 0 && run.after & !done == 0);
                // A thread's own share of the mesh is in its cache.
                let chosen = ready.map(|run| run.number).min_by_key(|number| number * threads / count != thread);
                (chosen.is_some() || taken.count_ones() as usize == count).then_some(chosen)
            };
            while let Some(number) = wait_until(next) {
                if taken.fetch_or(1 << number, SeqCst) >> number & 1 == 0 {
                    task(number);
                    done.fetch_or(1 << number, SeqCst);
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Mutex;

    #[test]
    fn each_node_meets_its_runs_in_one_order_at_any_thread_count() {
        let mut random = fastrand::Rng::with_seed(3);
        let nodes: Vec<[u32; 3]> = (0..MOST_RUNS).map(|_| [0; 3].map(|_| random.u32(..30))).collect();
        let runs = Runs::new(&nodes.iter().map(|own| &own[..]).collect::<Vec<_>>(), 30);
        let visits = |threads: usize| {
            let met = Mutex::new(vec![Vec::new(); 30]);
            runs.visit(&Pool::new(threads), &|run| {
                std::thread::sleep(std::time::Duration::from_micros(run as u64 * 37 % 200));
                nodes[run].iter().for_each(|&node| met.lock().unwrap()[node as usize].push(run));
            });
            met.into_inner().unwrap()
        };
        assert_eq!(visits(1).concat().len(), 3 * MOST_RUNS);
        assert_eq!([visits(2), visits(7)], [visits(1), visits(1)]);
    }
}
