//! What a kernel runs over, and the arguments that it reads and writes. Names become fields of its launch struct.

use super::graph::{Buffer, Domain, Effect, Line, Link, Node, Shape, Slot, Turns, Value, record_loop, with};
use super::{Vector, constant};
use crate::variants::{CHOSEN_REGISTERS, REGISTER_SLOTS};

/// The parameter by which a launch names a register. The host gives it as a checked `Slot`.
pub(super) const SLOT: &str = "slot";

/// A number from the host, the same for all items.
pub fn parameter(name: &'static str) -> Value {
    with(|graph| {
        graph.parameters.push(name);
        graph.intern(Node::Parameter(graph.parameters.len() - 1))
    })
}

fn declare(name: &'static str, part: Option<usize>, shape: Shape) -> usize {
    with(|graph| {
        graph.buffers.push(Buffer { name, part, shape, written: false, listed: 0, own: false });
        graph.buffers.len() - 1
    })
}

fn node(node: Node) -> Value {
    with(|graph| graph.intern(node))
}

fn write(buffer: usize, effect: Effect) {
    with(|graph| {
        graph.buffers[buffer].written = true;
        graph.effect(effect);
    });
}

fn tile_line(width: usize, slot: impl Into<Slot>) -> Line {
    Line { entry: None, width, slot: slot.into() }
}

/// Items that each list `width` nodes: cells, faces or chosen nodes.
#[derive(Clone, Copy)]
pub struct Elements {
    width: usize,
}

impl Elements {
    pub fn new(width: usize) -> Self {
        with(|graph| graph.domain = Domain::Elements { width });
        Self { width }
    }

    /// Elements that also know where their node pairs lie in a sparse matrix.
    pub fn assembling(width: usize) -> Self {
        with(|graph| graph.domain = Domain::Assembly { width });
        Self { width }
    }

    pub fn node(self, local: impl Into<Slot>) -> Link {
        Link::Listed(tile_line(self.width, local))
    }
}

/// One entry of a sparse row.
#[derive(Clone, Copy)]
pub struct Entry(usize);

impl Entry {
    fn line(self, width: usize, slot: usize) -> Line {
        Line { entry: Some(self.0), width, slot: slot.into() }
    }

    pub fn column(self) -> Link {
        Link::Listed(self.line(1, 0))
    }
}

/// Makes the items the rows of a sparse matrix, and sums over a row's entries.
pub fn sum_over_row(body: impl FnOnce(Entry) -> Vec<Value>) -> Vec<Value> {
    with(|graph| graph.domain = Domain::Rows);
    record_loop(Turns::Entries, |id| body(Entry(id)))
}

/// A sparse matrix of `size × size` blocks, with one buffer for each row of a block.
pub struct Sparse(Vec<usize>);

impl Sparse {
    pub fn new(name: &'static str, size: usize) -> Self {
        Self((0..size).map(|row| declare(name, Some(row), Shape::Entries { width: size })).collect())
    }

    pub fn get(&self, entry: Entry, row: usize, column: usize) -> Value {
        node(Node::Load { buffer: self.0[row], line: entry.line(self.0.len(), column) })
    }

    /// Adds one row of the block between two of an element's nodes.
    pub fn add(&self, row_node: &Link, column_node: usize, row: usize, values: Vec<Value>) {
        let Link::Listed(line) = row_node else { panic!("assembly goes through an element's nodes") };
        let buffer = self.0[row];
        write(buffer, Effect::Assemble { buffer, row: line.clone(), column: column_node, values });
    }
}

/// Numbers for each entry of a sparse matrix, in buffers of the given widths.
pub struct EntryTable(Vec<(usize, usize)>);

impl EntryTable {
    pub fn new(name: &'static str, widths: &[usize]) -> Self {
        Self(
            (0..)
                .zip(widths)
                .map(|(part, &width)| (declare(name, Some(part), Shape::Entries { width }), width))
                .collect(),
        )
    }

    fn lines(&self, entry: Entry) -> impl Iterator<Item = (usize, Line)> {
        self.0.iter().flat_map(move |&(buffer, width)| (0..width).map(move |slot| (buffer, entry.line(width, slot))))
    }

    pub fn get(&self, entry: Entry) -> Vec<Value> {
        self.lines(entry).map(|(buffer, line)| node(Node::Load { buffer, line })).collect()
    }

    pub fn set(&self, entry: Entry, values: impl IntoIterator<Item = Value>) {
        for ((buffer, line), value) in self.lines(entry).zip(values) {
            write(buffer, Effect::Store { buffer, line, value });
        }
    }
}

/// `width` numbers that belong to each item.
#[derive(Clone, Copy)]
pub struct Table {
    buffer: usize,
    width: usize,
}

impl Table {
    pub fn new(name: &'static str, width: usize) -> Self {
        Self { buffer: declare(name, None, Shape::Tiled { width }), width }
    }

    /// A table in several buffers, so that each stays under a GPU's binding limit.
    pub fn split<const PARTS: usize>(name: &'static str, width: usize) -> [Self; PARTS] {
        std::array::from_fn(|part| Self::part(name, part, width))
    }

    /// One of several that the launch gives as a slice.
    pub fn part(name: &'static str, part: usize, width: usize) -> Self {
        Self { buffer: declare(name, Some(part), Shape::Tiled { width }), width }
    }

    pub fn get(self, slot: impl Into<Slot>) -> Value {
        node(Node::Load { buffer: self.buffer, line: tile_line(self.width, slot) })
    }

    pub fn set(self, slot: impl Into<Slot>, value: Value) {
        write(self.buffer, Effect::Store { buffer: self.buffer, line: tile_line(self.width, slot), value });
    }

    pub fn set_all(self, values: &[Value]) {
        assert_eq!(values.len(), self.width);
        values.iter().enumerate().for_each(|(slot, &value)| self.set(slot, value));
    }
}

/// Numbers that stay on the device and that all items read, such as dot products.
#[derive(Clone, Copy)]
pub struct Registers(usize);

impl Registers {
    pub fn new(name: &'static str) -> Self {
        Self(declare(name, None, Shape::Registers))
    }

    pub fn get(self, slot: usize) -> Value {
        assert!(slot < REGISTER_SLOTS);
        node(Node::Register { buffer: self.0, slot: constant(slot as f64), offset: 0 })
    }

    /// For a kernel that runs as one item.
    pub fn set(self, slot: usize, value: Value) {
        assert!(slot < REGISTER_SLOTS);
        write(self.0, Effect::SetRegister { buffer: self.0, slot, value });
    }

    /// The one that the launch names in its field `slot`, and those after it.
    pub fn chosen(self) -> [Value; CHOSEN_REGISTERS] {
        let slot = parameter(SLOT);
        std::array::from_fn(|offset| node(Node::Register { buffer: self.0, slot, offset }))
    }
}

/// A nodal field of one or three components. Three are stored padded to four.
#[derive(Clone, Copy)]
pub struct Field {
    buffer: usize,
    pub components: usize,
}

impl Field {
    pub fn new(name: &'static str, components: usize) -> Self {
        let stride = if components == 1 { 1 } else { 4 };
        Self { buffer: declare(name, None, Shape::Nodal { stride }), components }
    }

    pub fn scalar(name: &'static str) -> Self {
        Self::new(name, 1)
    }

    pub fn vector(name: &'static str) -> Self {
        Self::new(name, 3)
    }

    fn note(self, link: &Link) {
        with(|graph| {
            let buffer = &mut graph.buffers[self.buffer];
            match link {
                Link::Item => buffer.own = true,
                Link::Listed(line) if line.slot.terms.is_empty() => buffer.listed |= 1 << line.slot.offset,
                Link::Listed(line) => buffer.listed |= (1 << line.width) - 1,
            }
        });
    }

    pub fn at(self, link: &Link) -> Vec<Value> {
        self.note(link);
        let buffer = self.buffer;
        match (self.components, link) {
            (1, Link::Item) => vec![node(Node::Load { buffer, line: tile_line(1, 0) })],
            (1, Link::Listed(line)) => vec![node(Node::Gather { buffer, line: line.clone() })],
            _ => {
                let vector = node(Node::GatherVector { buffer, link: link.clone() });
                (0..3).map(|component| node(Node::Component(vector, component))).collect()
            }
        }
    }

    pub fn vector_at(self, link: &Link) -> Vector {
        let components = self.at(link);
        Vector::from_fn(|i| components[i])
    }

    /// The scalar at the item's own node.
    pub fn own(self) -> Value {
        self.at(&Link::Item)[0]
    }

    pub fn own_vector(self) -> Vector {
        self.vector_at(&Link::Item)
    }

    /// Overwrites a node that no other item touches.
    pub fn put(self, link: &Link, values: &[Value]) {
        self.note(link);
        let buffer = self.buffer;
        match (values, link) {
            (&[value], Link::Item) => write(buffer, Effect::Store { buffer, line: tile_line(1, 0), value }),
            _ => write(buffer, Effect::Put { buffer, link: link.clone(), values: values.to_vec() }),
        }
    }

    pub fn set(self, values: &[Value]) {
        self.put(&Link::Item, values);
    }

    /// Adds to a node that items share. A kernel sums into one field only, once per node, outside any loop.
    pub fn add(self, link: &Link, values: Vec<Value>) {
        self.note(link);
        let Link::Listed(line) = link else { panic!("sums go through an element's nodes") };
        write(self.buffer, Effect::Scatter { buffer: self.buffer, line: line.clone(), values });
    }
}
