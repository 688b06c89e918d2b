//! The graph that a kernel records: pure nodes, loops that sum, and effects on buffers.

use std::cell::RefCell;
use std::collections::HashMap;

/// One real number per item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value(pub(super) usize);

/// The index of a loop; `Fixed` where the loop is unrolled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Counter {
    Fixed(usize),
    Loop(usize),
}

/// A position within an item's data: `offset + Σ counter · stride`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Slot {
    pub(super) offset: usize,
    pub(super) terms: Vec<(usize, usize)>,
}

impl Slot {
    pub fn plus(mut self, counter: Counter, stride: usize) -> Self {
        match counter {
            Counter::Fixed(index) => self.offset += index * stride,
            Counter::Loop(id) => self.terms.push((id, stride)),
        }
        self
    }

    /// The same slot, which a shader reads within the innermost loop or stage, and does not hold from before that.
    pub fn read_here(mut self) -> Self {
        self.terms.extend(with(|graph| graph.open.last().filter(|_| graph.target == Target::Gpu).map(|&id| (id, 0))));
        self
    }

    /// The slot of `part` where each of these slots holds `parts` numbers.
    pub fn part(&self, parts: usize, part: usize) -> Self {
        let terms = self.terms.iter().map(|&(id, stride)| (id, stride * parts)).collect();
        Self { offset: self.offset * parts + part, terms }
    }
}

impl From<usize> for Slot {
    fn from(offset: usize) -> Self {
        Self { offset, terms: Vec::new() }
    }
}

/// One number for each item of a tile. Data is stored as `[tile or sparse entry][width][lane]`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Line {
    /// The loop that runs over a sparse row's entries; without it the line belongs to the tile itself.
    pub(super) entry: Option<usize>,
    pub(super) width: usize,
    pub(super) slot: Slot,
}

/// Which node of a field an item refers to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Link {
    /// The node with the item's own number.
    Item,
    /// The node that the launch's index buffer lists.
    Listed(Line),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    MultiplyAdd,
    MultiplySubtract,
    NegatedMultiplyAdd,
    Negate,
    Sqrt,
    Exp,
    Ln,
    Min,
    Max,
    IfLess,
    /// Its operand, of which a shader's compiler knows nothing.
    Fence,
    /// The whole number in the upper or the lower 16 bits of an f32, and the f32 with two such halves.
    UpperHalf,
    LowerHalf,
    FromHalves,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Constant { bits: u64 },
    Parameter(usize),
    Apply(Operation, Vec<Value>),
    Table { counter: usize, bits: Vec<u64> },
    Load { buffer: usize, line: Line },
    Register { buffer: usize, slot: Value, offset: usize },
    Gather { buffer: usize, line: Line },
    GatherVector { buffer: usize, link: Link },
    Component(Value, usize),
    Sum { id: usize, term: usize },
}

#[derive(Clone, Debug)]
pub(super) enum Effect {
    Store {
        buffer: usize,
        line: Line,
        value: Value,
    },
    SetRegister {
        buffer: usize,
        slot: usize,
        value: Value,
    },
    Put {
        buffer: usize,
        link: Link,
        values: Vec<Value>,
    },
    /// Sums into a node that other items share.
    Scatter {
        buffer: usize,
        line: Line,
        values: Vec<Value>,
    },
    /// Sums into the matrix entry between two of an element's nodes.
    Assemble {
        buffer: usize,
        row: Line,
        column: usize,
        values: Vec<Value>,
    },
    Loop(usize),
}

/// What a loop runs over. The last two are for shaders, whose invocations each take one turn.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Turns {
    All(usize),
    /// Of a sparse row.
    Entries,
    /// The place along an axis of the element's node whose row is being assembled.
    OwnNode {
        side: usize,
        axis: usize,
    },
    Share(usize),
}

pub(super) struct Loop {
    pub turns: Turns,
    pub depth: usize,
    pub terms: Vec<Value>,
    pub effects: Vec<Effect>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Domain {
    #[default]
    Items,
    Elements {
        width: usize,
    },
    Assembly {
        width: usize,
    },
    Rows,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Tiled { width: usize },
    Entries { width: usize },
    Nodal { stride: usize },
    Registers,
}

pub(super) struct Buffer {
    pub name: &'static str,
    /// Set where the argument is a slice of buffers.
    pub part: Option<usize>,
    pub shape: Shape,
    pub written: bool,
    /// Bit `k` is set if the kernel reaches this field through an element's node `k`.
    pub listed: u32,
    pub own: bool,
}

#[derive(Default)]
pub(super) struct Graph {
    pub nodes: Vec<Node>,
    /// The innermost loop nesting on which each node depends. Invariants are thereby hoisted.
    pub depths: Vec<usize>,
    known: HashMap<Node, Value>,
    pub loops: Vec<Loop>,
    open: Vec<usize>,
    pub effects: Vec<Effect>,
    pub domain: Domain,
    pub buffers: Vec<Buffer>,
    pub parameters: Vec<&'static str>,
    pub target: Target,
}

/// The back end for which a kernel is being recorded.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Target {
    #[default]
    Gpu,
    Cpu,
}

/// For a kernel whose best order of sums differs between the back ends. Its arguments and result may not.
pub fn target() -> Target {
    with(|graph| graph.target)
}

thread_local!(static GRAPH: RefCell<Graph> = RefCell::default());

pub(super) fn with<T>(action: impl FnOnce(&mut Graph) -> T) -> T {
    GRAPH.with_borrow_mut(action)
}

pub(super) fn record(target: Target, kernel: impl FnOnce()) -> Graph {
    with(|graph| graph.target = target);
    kernel();
    GRAPH.take()
}

impl Graph {
    fn line_depth(&self, line: &Line) -> usize {
        let loops = line.slot.terms.iter().map(|term| term.0).chain(line.entry);
        loops.map(|id| self.loops[id].depth).max().unwrap_or(0)
    }

    /// Adds a node, or finds its equal: common subexpressions are computed once.
    pub fn intern(&mut self, node: Node) -> Value {
        if let Some(&value) = self.known.get(&node) {
            return value;
        }
        let depth = match &node {
            Node::Apply(_, operands) => operands.iter().map(|operand| self.depths[operand.0]).max().unwrap_or(0),
            Node::Table { counter, .. } => self.loops[*counter].depth,
            Node::Load { line, .. } | Node::Gather { line, .. } => self.line_depth(line),
            Node::GatherVector { link: Link::Listed(line), .. } => self.line_depth(line),
            Node::Component(vector, _) => self.depths[vector.0],
            Node::Sum { id, .. } => self.loops[*id].depth - 1,
            _ => 0,
        };
        let value = Value(self.nodes.len());
        self.nodes.push(node.clone());
        self.depths.push(depth);
        self.known.insert(node, value);
        value
    }

    pub fn effect(&mut self, effect: Effect) {
        match self.open.last() {
            Some(&id) => self.loops[id].effects.push(effect),
            None => self.effects.push(effect),
        }
    }
}

pub(super) fn record_loop(turns: Turns, body: impl FnOnce(usize) -> Vec<Value>) -> Vec<Value> {
    let id = with(|graph| {
        graph.loops.push(Loop { turns, depth: graph.open.len() + 1, terms: Vec::new(), effects: Vec::new() });
        graph.open.push(graph.loops.len() - 1);
        graph.loops.len() - 1
    });
    let terms = body(id);
    with(|graph| {
        graph.open.pop();
        graph.loops[id].terms = terms.clone();
        if !graph.loops[id].effects.is_empty() {
            graph.effect(Effect::Loop(id));
        }
    });
    let total = |(term, value): (usize, Value)| match value.is(0.0) {
        true => value,
        false => with(|graph| graph.intern(Node::Sum { id, term })),
    };
    terms.into_iter().enumerate().map(total).collect()
}

/// A loop that adds up, entry by entry, what its body returns.
pub fn sum(count: usize, body: impl Fn(Counter) -> Vec<Value>) -> Vec<Value> {
    match count {
        1 => body(Counter::Fixed(0)),
        _ => record_loop(Turns::All(count), |id| body(Counter::Loop(id))),
    }
}

/// A [`sum`] that depends on no loop inside that of `outer`, and so is done ahead of those.
pub fn sum_at_depth_of(outer: Counter, count: usize, body: impl Fn(Counter) -> Vec<Value>) -> Vec<Value> {
    let Counter::Loop(id) = outer else { panic!("an unrolled loop has no depth") };
    let inner = with(|graph| graph.open.split_off(graph.loops[id].depth));
    let totals = sum(count, body);
    with(|graph| graph.open.extend(inner));
    totals
}

/// Has what `body` writes computed and written before anything later is begun, so that fewer values are alive at once.
pub fn stage(body: impl FnOnce()) {
    record_effects(Turns::All(1), |_| body());
}

fn record_effects(turns: Turns, body: impl FnOnce(Counter)) {
    record_loop(turns, |id| {
        body(Counter::Loop(id));
        Vec::new()
    });
}

/// For each place along an axis of an element's nodes, in an assembly. A shader's invocation takes that of its own row.
pub fn for_row_nodes(side: usize, axis: usize, body: impl FnOnce(Counter)) {
    record_effects(if target() == Target::Gpu { Turns::OwnNode { side, axis } } else { Turns::All(side) }, body);
}

/// Parts of an assembly that write to different buffers. A shader gives each its own invocation.
pub fn shares(count: usize, body: impl Fn(usize)) {
    for index in 0..count {
        if target() == Target::Gpu { record_effects(Turns::Share(index), |_| body(index)) } else { body(index) }
    }
}

/// Has a shader compute all these values once it needs one, so that what they share is not kept alive.
pub fn together(values: Vec<Value>) -> Vec<Value> {
    if target() == Target::Gpu { record_loop(Turns::All(1), |_| values) } else { values }
}

/// As [`sum`], but written out with literal coefficients.
pub fn sum_unrolled(count: usize, body: impl Fn(Counter) -> Vec<Value>) -> Vec<Value> {
    let terms = (0..count).map(|index| body(Counter::Fixed(index)));
    terms.reduce(|total, term| total.iter().zip(term).map(|(&a, b)| a + b).collect()).unwrap_or_default()
}
