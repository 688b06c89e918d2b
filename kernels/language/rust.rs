//! Prints a kernel as Rust: one SIMD lane per item, generic over `Lanes`.

use super::graph::{Effect, Graph, Line, Link, Node, Operation, Turns, Value};
use super::schedule::Statement;

fn name(value: Value) -> String {
    format!("v{}", value.0)
}

fn names(values: &[Value]) -> String {
    values.iter().map(|&value| name(value)).collect::<Vec<_>>().join(", ")
}

fn method(operation: Operation) -> &'static str {
    match operation {
        Operation::Add => "add",
        Operation::Subtract => "subtract",
        Operation::Multiply => "multiply",
        Operation::Divide => "divide",
        Operation::MultiplyAdd => "multiply_add",
        Operation::MultiplySubtract => "multiply_subtract",
        Operation::NegatedMultiplyAdd => "negated_multiply_add",
        Operation::Negate => "negate",
        Operation::Sqrt => "sqrt",
        Operation::Exp => "exp",
        Operation::Ln => "ln",
        Operation::Min => "min",
        Operation::Max => "max",
        Operation::IfLess => "if_less",
        Operation::UpperHalf => "upper_half",
        Operation::LowerHalf => "lower_half",
        Operation::FromHalves => "from_halves",
        Operation::Fence => unreachable!("Rust does not reorder sums"),
    }
}

fn indices(line: &Line) -> String {
    format!("indices.add({})", line.text())
}

fn scalar(node: &Node) -> String {
    match node {
        Node::Constant { bits } => format!("{:?}f64", f64::from_bits(*bits)),
        Node::Parameter(index) => format!("arguments.parameters[{index}]"),
        _ => unreachable!("only constants and parameters are the same in every lane"),
    }
}

fn expression(graph: &Graph, node: &Node) -> String {
    match node {
        Node::Constant { .. } => format!("V::splat({})", scalar(node)),
        Node::Parameter(index) => format!("p{index}"),
        Node::Apply(operation, operands) => format!("V::{}({})", method(*operation), names(operands)),
        Node::Table { counter, bits } => {
            let table: Vec<f64> = bits.iter().map(|&bits| f64::from_bits(bits)).collect();
            format!("V::splat(*(&{table:?}).as_ptr().add(i{counter}))")
        }
        Node::Load { buffer, line } => format!("V::load(b{buffer}.add({}))", line.text()),
        Node::Register { buffer, slot, offset } => {
            format!("V::broadcast(b{buffer}.add({} as usize + {offset}))", scalar(&graph.nodes[slot.0]))
        }
        Node::Gather { buffer, line } => format!("V::gather(b{buffer}, {})", indices(line)),
        Node::GatherVector { buffer, link: Link::Item } => format!("V::load_vector(b{buffer}.add(tile * lanes * 4))"),
        Node::GatherVector { buffer, link: Link::Listed(line) } => {
            format!("V::gather_vector(b{buffer}, {})", indices(line))
        }
        Node::Component(vector, component) => format!("{}[{component}]", name(*vector)),
        Node::Sum { .. } => unreachable!("a sum is defined by its loop"),
    }
}

fn listed_write(action: &str, buffer: usize, line: &Line, values: &[Value]) -> String {
    match values {
        [value] => format!("V::{action}(b{buffer}, {}, active, {});", indices(line), name(*value)),
        _ => format!("V::{action}_vector(b{buffer}, {}, active, [{}]);", indices(line), names(values)),
    }
}

fn effect(effect: &Effect) -> String {
    match effect {
        Effect::Store { buffer, line, value } => format!("V::store(b{buffer}.add({}), {});", line.text(), name(*value)),
        Effect::SetRegister { buffer, slot, value } => {
            format!("*b{buffer}.add({slot}) = V::lane(&{}, 0);", name(*value))
        }
        Effect::Put { buffer, link: Link::Item, values } => {
            format!("V::store_vector(b{buffer}.add(tile * lanes * 4), [{}]);", names(values))
        }
        Effect::Put { buffer, link: Link::Listed(line), values } => listed_write("put", *buffer, line, values),
        Effect::Scatter { buffer, line, values } => listed_write("scatter", *buffer, line, values),
        Effect::Assemble { buffer, row, column, values } => {
            let pair = Line { entry: None, width: row.width * row.width, slot: row.slot.part(row.width, *column) };
            let (rows, places) = (indices(row), pair.text());
            let entries =
                format!("Entries {{ matrix: b{buffer}, starts, rows: {rows}, places: places.add({places}) }}");
            format!("V::assemble({entries}, active, &[{}]);", names(values))
        }
        Effect::Loop(_) => unreachable!("loops are scheduled as statements"),
    }
}

/// The processor cannot foresee the order in which a tile of a table is used. So each use asks for one more line of the
/// next tile, from its start on. `asked` counts those for each buffer.
fn prefetch(statement: &Statement, asked: &mut [usize]) -> Option<String> {
    let (Statement::Define(_, Node::Load { buffer, line }) | Statement::Effect(Effect::Store { buffer, line, .. })) =
        statement
    else {
        return None;
    };
    let slot = if line.slot.terms.is_empty() { asked[*buffer].into() } else { line.slot.clone() };
    asked[*buffer] += 1;
    let place = format!("{} + {} * lanes", Line { slot, ..line.clone() }.text(), line.width);
    (line.entry.is_none() && line.width > 1 && asked[*buffer] <= line.width)
        .then(|| format!("V::prefetch(b{buffer}.wrapping_add({place}));"))
}

fn statement(graph: &Graph, statement: &Statement) -> String {
    match statement {
        Statement::Define(value, node) => format!("let {} = {};", name(*value), expression(graph, node)),
        Statement::DeclareSum(total) => format!("let mut {} = V::splat(0.0);", name(*total)),
        Statement::Accumulate { total, term } => format!("{} = {};", name(*total), expression(graph, term)),
        Statement::Open(id) => match graph.loops[*id].turns {
            Turns::All(count) => format!("let mut i{id} = 0usize; while i{id} < {count} {{"),
            Turns::Entries => format!(
                "let mut i{id} = *starts.add(tile) as usize; let end = *starts.add(tile + 1) as usize; while i{id} < end {{"
            ),
            _ => unreachable!("only shaders share a loop's turns"),
        },
        Statement::Close => unreachable!("closed by the caller, which knows the open loop"),
        Statement::Effect(done) => effect(done),
    }
}

pub(super) fn print(graph: &Graph, statements: &[Statement]) -> String {
    let buffers = (0..graph.buffers.len()).map(|i| format!("let b{i} = arguments.buffers[{i}].cast::<V::Scalar>();\n"));
    let parameters = (0..graph.parameters.len()).map(|i| format!("let p{i} = V::splat(arguments.parameters[{i}]);\n"));
    let prologue: String = buffers.chain(parameters).collect();
    let (mut open, mut asked) = (Vec::new(), vec![0; graph.buffers.len()]);
    let mut body = String::new();
    for next in statements {
        if let Statement::Open(id) = next {
            open.push(*id);
        }
        body.extend(prefetch(next, &mut asked));
        body += &match next {
            Statement::Close => format!("i{} += 1; }}", open.pop().expect("loops nest")),
            _ => statement(graph, next),
        };
        body.push('\n');
    }
    format!(
        "#[inline(always)]
unsafe fn body<V: Lanes>(arguments: &Arguments, tiles: Range<usize>) {{ unsafe {{
let Arguments {{ indices, starts, places, count, .. }} = *arguments;
let lanes = V::COUNT;
{prologue}for tile in tiles {{
let active = lanes.min(count - tile * lanes);
{body}}}
}} }}
"
    )
}
