//! Prints a kernel's statements as WGSL, for one of the frames in `shaders/` to give them their item.
//!
//! A name after `$` is a buffer, a parameter or the type of a number. The back end fills those in as it joins stages.

use super::graph::{Effect, Graph, Line, Link, Node, Operation, Turns, Value};
use super::schedule::Statement;

fn name(value: Value) -> String {
    format!("v{}", value.0)
}

fn literal(bits: u64) -> String {
    format!("{:?}f", f64::from_bits(bits) as f32)
}

fn address(line: &Line) -> String {
    format!("{} + lane", line.text())
}

fn node_index(link: &Link) -> String {
    match link {
        Link::Item => "item".into(),
        Link::Listed(line) => format!("$indices[{}]", address(line)),
    }
}

fn packed(values: &[Value]) -> String {
    match values {
        [x, y, z] => format!("vec4f({}, {}, {}, 0.0)", name(*x), name(*y), name(*z)),
        _ => name(values[0]),
    }
}

fn operation(operation: Operation, operands: &[Value]) -> String {
    let x: Vec<String> = operands.iter().map(|&operand| name(operand)).collect();
    match operation {
        Operation::Add => format!("{} + {}", x[0], x[1]),
        Operation::Subtract => format!("{} - {}", x[0], x[1]),
        Operation::Multiply => format!("{} * {}", x[0], x[1]),
        Operation::Divide => format!("{} / {}", x[0], x[1]),
        Operation::MultiplyAdd => format!("{} * {} + {}", x[0], x[1], x[2]),
        Operation::MultiplySubtract => format!("{} * {} - {}", x[0], x[1], x[2]),
        Operation::NegatedMultiplyAdd => format!("{} - {} * {}", x[2], x[0], x[1]),
        Operation::Fence => format!("bitcast<f32>(bitcast<u32>({}) ^ launch.zero)", x[0]),
        Operation::UpperHalf => format!("f32(bitcast<u32>({}) >> 16)", x[0]),
        Operation::LowerHalf => format!("f32(bitcast<u32>({}) & 0xffff)", x[0]),
        Operation::FromHalves => format!("bitcast<f32>((u32(round({})) << 16) | u32(round({})))", x[0], x[1]),
        Operation::Negate => format!("-{}", x[0]),
        Operation::Sqrt => format!("sqrt({})", x[0]),
        Operation::Exp => format!("exp({})", x[0]),
        Operation::Ln => format!("log({})", x[0]),
        Operation::Min => format!("min({}, {})", x[0], x[1]),
        Operation::Max => format!("max({}, {})", x[0], x[1]),
        Operation::IfLess => format!("select({}, {}, {} < {})", x[3], x[2], x[0], x[1]),
    }
}

struct Printer<'a> {
    graph: &'a Graph,
    /// The number of an element's nodes that the kernel sums into, and how many have been printed.
    scatters: usize,
    scattered: usize,
    /// The loops that are open, and the sums that have been declared for the next.
    open: Vec<(usize, Vec<Value>)>,
    declared: Vec<Value>,
}

impl Printer<'_> {
    fn buffer(&self, index: usize) -> String {
        format!("$argument_{index}")
    }

    /// A number that is the same for all items.
    fn scalar(&self, node: &Node) -> String {
        match node {
            Node::Constant { bits } => literal(*bits),
            Node::Parameter(index) => format!("${}", self.graph.parameters[*index]),
            Node::Register { buffer, slot, offset } => {
                format!("{}[u32({}) + {offset}]", self.buffer(*buffer), self.scalar(&self.graph.nodes[slot.0]))
            }
            _ => unreachable!("other nodes differ between items"),
        }
    }

    fn expression(&self, node: &Node) -> String {
        match node {
            Node::Constant { .. } | Node::Parameter(_) | Node::Register { .. } => {
                format!("$number({})", self.scalar(node))
            }
            Node::Apply(applied, operands) => operation(*applied, operands),
            // A chain of selects stays in registers; an indexed constant array does not.
            Node::Table { counter, bits } => (1..bits.len()).fold(literal(bits[0]), |rest, index| {
                format!("select({rest}, {}, i{counter} == {index}u)", literal(bits[index]))
            }),
            Node::Load { buffer, line } => format!("{}[{}]", self.buffer(*buffer), address(line)),
            Node::Gather { buffer, line } => format!("{}[$indices[{}]]", self.buffer(*buffer), address(line)),
            Node::GatherVector { buffer, link } => format!("{}[{}]", self.buffer(*buffer), node_index(link)),
            Node::Component(vector, component) => format!("{}.{}", name(*vector), ["x", "y", "z"][*component]),
            Node::Sum { .. } => unreachable!("a sum is defined by its loop"),
        }
    }

    fn effect(&mut self, effect: &Effect) -> String {
        match effect {
            Effect::Store { buffer, line, value } => {
                format!("{}[{}] = {};", self.buffer(*buffer), address(line), name(*value))
            }
            Effect::SetRegister { buffer, slot, value } => {
                format!("{}[{slot}] = {};", self.buffer(*buffer), name(*value))
            }
            Effect::Put { buffer, link, values } => {
                format!("{}[{}] = {};", self.buffer(*buffer), node_index(link), packed(values))
            }
            // The back end binds a buffer of element vectors here, and `node_sum.wgsl` adds them up afterwards.
            Effect::Scatter { buffer, values, .. } => {
                let line = Line { entry: None, width: self.scatters, slot: self.scattered.into() };
                self.scattered += 1;
                format!("{}[{}] = {};", self.buffer(*buffer), address(&line), packed(values))
            }
            // The row is the invocation's own; see `assembly.wgsl`.
            Effect::Assemble { buffer, row, column, values } => {
                let pair = Line { entry: None, width: row.width * row.width, slot: row.slot.part(row.width, *column) };
                let (matrix, width) = (self.buffer(*buffer), values.len());
                let additions =
                    values.iter().enumerate().map(|(k, &v)| format!("{matrix}[at + {k} * lanes] += {}; ", name(v)));
                format!(
                    "{{ let pair = {}; let place = ($places[pair / 2] >> (16 * (pair % 2))) & 0xffff; \
                     let at = (row_start + place) * {width} * lanes + row % lanes; {}}}",
                    address(&pair),
                    additions.collect::<String>()
                )
            }
            Effect::Loop(_) => unreachable!("loops are scheduled as statements"),
        }
    }

    fn open(&mut self, id: usize) -> String {
        self.open.push((id, std::mem::take(&mut self.declared)));
        match self.graph.loops[id].turns {
            Turns::All(count) => format!("for (var i{id} = 0u; i{id} < {count}u; i{id}++) {{"),
            Turns::Entries => {
                format!("for (var turn = 0u; turn < turns; turn++) {{ let i{id} = first + (turn << $slice_bits);")
            }
            Turns::OwnNode { side, axis } => format!("{{ let i{id} = node / {}u % {side}u;", side.pow(axis as u32)),
            Turns::Share(index) => format!("if share == {index}u {{"),
        }
    }

    /// After a row's loop, its slices' sums come together in one invocation; see `rows.wgsl`.
    fn close(&mut self) -> String {
        let (id, sums) = self.open.pop().expect("loops nest");
        if self.graph.loops[id].turns != Turns::Entries || sums.is_empty() {
            return "}".into();
        }
        let totals = sums.iter().zip(["x", "y", "z"]).map(|(&sum, part)| format!("{} = totals.{part}; ", name(sum)));
        format!(
            "}}\n    let totals = sum_of_slices(vec4f({}), thread, $slice_bits); {}if !is_writer {{ return; }}",
            packed(&sums),
            totals.collect::<String>()
        )
    }

    fn statement(&mut self, statement: &Statement) -> String {
        match statement {
            Statement::Define(value, node) => format!("let {} = {};", name(*value), self.expression(node)),
            Statement::DeclareSum(total) => {
                self.declared.push(*total);
                format!("var {} = 0.0f;", name(*total))
            }
            Statement::Accumulate { total, term } => format!("{} = {};", name(*total), self.expression(term)),
            Statement::Open(id) => self.open(*id),
            Statement::Close => self.close(),
            Statement::Effect(effect) => self.effect(effect),
        }
    }
}

pub(super) fn print(graph: &Graph, statements: &[Statement]) -> String {
    let scatters = graph.effects.iter().filter(|effect| matches!(effect, Effect::Scatter { .. })).count();
    let mut printer = Printer { graph, scatters, scattered: 0, open: Vec::new(), declared: Vec::new() };
    statements.iter().map(|statement| format!("    {}\n", printer.statement(statement))).collect()
}

/// Among how many invocations an item's work is shared.
pub(super) fn shares(graph: &Graph) -> usize {
    let share = |turns| if let Turns::Share(index) = turns { index + 1 } else { 1 };
    graph.loops.iter().map(|body| share(body.turns)).max().unwrap_or(1)
}

/// The statements that an item's invocations carry out, with a row taken to have one entry.
pub(super) fn operations(graph: &Graph, statements: &[Statement]) -> usize {
    let mut repeats = vec![1];
    let count = |statement: &Statement| {
        let now = repeats[repeats.len() - 1];
        match statement {
            Statement::Open(id) => {
                repeats.push(now * if let Turns::All(count) = graph.loops[*id].turns { count } else { 1 })
            }
            Statement::Close => drop(repeats.pop()),
            _ => {}
        }
        now
    };
    statements.iter().map(count).sum()
}
