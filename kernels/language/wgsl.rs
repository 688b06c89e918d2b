//! Prints a kernel as WGSL: one invocation per item, after `shaders/prelude.wgsl`.

use super::graph::{Domain, Effect, Graph, Line, Link, Node, Operation, Shape, Value};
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
        Link::Listed(line) => format!("indices[{}]", address(line)),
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
        // Generated kernels are launched with `last` at zero.
        Operation::Fence => format!("bitcast<f32>(bitcast<u32>({}) ^ launch.last)", x[0]),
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
}

impl Printer<'_> {
    fn buffer(&self, index: usize) -> String {
        let buffer = &self.graph.buffers[index];
        format!("{}_{}", buffer.name, buffer.part.map_or("data".into(), |part| part.to_string()))
    }

    fn parameter(index: usize) -> String {
        format!("launch.parameters[{}][{}]", index / 4, index % 4)
    }

    fn expression(&self, node: &Node) -> String {
        match node {
            Node::Constant { bits } => literal(*bits),
            Node::Parameter(index) => Self::parameter(*index),
            Node::Apply(applied, operands) => operation(*applied, operands),
            // A chain of selects stays in registers; an indexed constant array does not.
            Node::Table { counter, bits } => (1..bits.len()).fold(literal(bits[0]), |rest, index| {
                format!("select({rest}, {}, i{counter} == {index}u)", literal(bits[index]))
            }),
            Node::Load { buffer, line } => format!("{}[{}]", self.buffer(*buffer), address(line)),
            Node::Register { buffer, slot, offset } => {
                format!("{}[u32({}) + {offset}]", self.buffer(*buffer), self.expression(&self.graph.nodes[slot.0]))
            }
            Node::Gather { buffer, line } => format!("{}[indices[{}]]", self.buffer(*buffer), address(line)),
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
            Effect::Assemble { buffer, row, column, values } => {
                let pair = Line { entry: None, width: row.width * row.width, slot: row.slot.part(row.width, *column) };
                let (matrix, width) = (self.buffer(*buffer), values.len());
                let additions =
                    values.iter().enumerate().map(|(k, &v)| format!("{matrix}[at + {k} * lanes] += {}; ", name(v)));
                let at = format!("entry_address(indices[{}], {}, {width}u)", address(row), address(&pair));
                format!("{{ let at = {at}; {}}}", additions.collect::<String>())
            }
            Effect::Loop(_) => unreachable!("loops are scheduled as statements"),
        }
    }

    fn statement(&mut self, statement: &Statement) -> String {
        match statement {
            Statement::Define(value, node) => format!("let {} = {};", name(*value), self.expression(node)),
            Statement::DeclareSum(total) => format!("var {} = 0.0f;", name(*total)),
            Statement::Accumulate { total, term } => format!("{} = {};", name(*total), self.expression(term)),
            Statement::Open { id, count: Some(count) } => format!("for (var i{id} = 0u; i{id} < {count}u; i{id}++) {{"),
            Statement::Open { id, count: None } => {
                format!("let end = starts[tile + 1];\n    for (var i{id} = starts[tile]; i{id} < end; i{id}++) {{")
            }
            Statement::Close => "}".into(),
            Statement::Effect(effect) => self.effect(effect),
        }
    }

    /// Index buffers first, then the kernel's own, in the order in which the back end binds them.
    fn bindings(&self) -> String {
        let index_buffers: &[&str] = match self.graph.domain {
            Domain::Items => &[],
            Domain::Elements { .. } => &["indices"],
            Domain::Rows => &["indices", "starts"],
            Domain::Assembly { .. } => &["indices", "starts", "places", "order"],
        };
        let indices = index_buffers.iter().map(|name| format!("var<storage, read> {name}: array<u32>"));
        let data = self.graph.buffers.iter().enumerate().map(|(index, buffer)| {
            let access = if buffer.written { "read_write" } else { "read" };
            let element = if buffer.shape == (Shape::Nodal { stride: 4 }) { "vec4f" } else { "f32" };
            format!("var<storage, {access}> {}: array<{element}>", self.buffer(index))
        });
        indices
            .chain(data)
            .zip(1..)
            .map(|(variable, slot)| format!("@group(0) @binding({slot}) {variable};\n"))
            .collect()
    }
}

const ENTRY_ADDRESS: &str = "
// `places` holds, 16 bits each, where in its row the entry for each pair of an element's nodes lies.
fn entry_address(row: u32, pair: u32, width: u32) -> u32 {
    let place = (places[pair / 2] >> (16 * (pair % 2))) & 0xffff;
    return (starts[row / lanes] + place) * width * lanes + row % lanes;
}
";

pub(super) fn print(graph: &Graph, statements: &[Statement]) -> String {
    let scatters = graph.effects.iter().filter(|effect| matches!(effect, Effect::Scatter { .. })).count();
    let mut printer = Printer { graph, scatters, scattered: 0 };
    let (helpers, item) = match graph.domain {
        // One dispatch takes the elements of one colour, which share no node.
        Domain::Assembly { .. } => (ENTRY_ADDRESS, "order[launch.first + index]"),
        _ => ("", "index"),
    };
    let body: String = statements.iter().map(|statement| format!("    {}\n", printer.statement(statement))).collect();
    format!(
        "{}{helpers}
@compute @workgroup_size(workgroup_size)
fn main(@builtin(global_invocation_id) id: vec3u) {{
    let index = invocation_index(id);
    if index >= launch.count {{ return; }}
    let item = {item};
    let tile = item / lanes;
    let lane = item % lanes;
{body}}}
",
        printer.bindings()
    )
}
