//! The cheapest ways through a graph, by Dijkstra's method.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The cheapest way to a vertex.
#[derive(Clone, Copy)]
pub struct Way {
    /// Infinite if there is none.
    pub cost: f64,
    pub start: usize,
    /// The vertex before the last.
    pub before: Option<usize>,
}

pub struct Ways(pub Vec<Way>);

impl Ways {
    /// From whichever of `starts` is cheapest. `onward` lists a vertex's neighbours, and `cost` gives that of an edge.
    pub fn new<'a>(
        count: usize,
        starts: impl IntoIterator<Item = usize>,
        onward: impl Fn(usize) -> &'a [usize],
        cost: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let mut ways = vec![Way { cost: f64::INFINITY, start: 0, before: None }; count];
        // Numbers that are not negative sort as their bits do.
        let mut waiting = BinaryHeap::new();
        for start in starts {
            ways[start] = Way { cost: 0.0, start, before: None };
            waiting.push(Reverse((0, start)));
        }
        while let Some(Reverse((bits, vertex))) = waiting.pop() {
            let way = ways[vertex];
            for &other in onward(vertex).iter().filter(|_| bits == way.cost.to_bits()) {
                let cost = way.cost + cost(vertex, other);
                if cost < ways[other].cost {
                    ways[other] = Way { cost, start: way.start, before: Some(vertex) };
                    waiting.push(Reverse((cost.to_bits(), other)));
                }
            }
        }
        Self(ways)
    }

    /// The vertices from this one back to its start.
    pub fn back_from(&self, vertex: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(vertex), |&vertex| self.0[vertex].before)
    }
}
