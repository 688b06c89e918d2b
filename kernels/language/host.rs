//! Writes the generated module: for each kernel a typed launch struct, and for each variant its WGSL and Rust.

use super::graph::{Buffer, Domain, Effect, Graph, Node, Shape, Target, record};
use super::{SLOT, rust, schedule::schedule, wgsl};
use std::fmt::Debug;
use std::path::PathBuf;

/// Collects the kernels of the build.
pub struct Library {
    directory: PathBuf,
    launch_structs: String,
    modules: Vec<String>,
}

fn camel_case(name: &str) -> String {
    name.split('_').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}

fn snake_case(text: &str) -> String {
    let words = text.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase()
}

/// The fields of the launch struct, which all variants of a kernel share.
fn fields(graph: &Graph) -> String {
    let domain = match graph.domain {
        Domain::Items => "count: usize",
        Domain::Elements { .. } => "elements: &'a Elements",
        Domain::Assembly { .. } => "assembly: &'a Assembly",
        Domain::Rows => "rows: &'a Pattern",
    };
    let access = |buffer: &Buffer| if buffer.written { "mut " } else { "" };
    let buffers = graph.buffers.iter().filter_map(|buffer| match buffer.part {
        None => Some(format!("pub {}: &'a {}Vector, ", buffer.name, access(buffer))),
        Some(0) => Some(format!("pub {}: &'a {}[Vector], ", buffer.name, access(buffer))),
        Some(_) => None,
    });
    let parameters =
        graph.parameters.iter().map(|name| format!("pub {name}: {}, ", if *name == SLOT { "Slot" } else { "f64" }));
    format!("pub {domain}, {}", buffers.chain(parameters).collect::<String>())
}

fn launch(graph: &Graph, module: &str) -> String {
    let domain = match graph.domain {
        Domain::Items => "Items(self.count)",
        Domain::Elements { .. } => "Elements(self.elements)",
        Domain::Assembly { .. } => "Assembly(self.assembly)",
        Domain::Rows => "Rows(self.rows)",
    };
    let buffers = graph.buffers.iter().map(|buffer| match buffer.part {
        None => format!("&*self.{}, ", buffer.name),
        Some(part) => format!("&self.{}[{part}], ", buffer.name),
    });
    let buffers: String = buffers.collect();
    let parameters: String = graph.parameters.iter().map(|name| format!("self.{name}.into(), ")).collect();
    format!("launch(&$crate::generated::{module}::KERNEL, Domain::{domain}, &[{buffers}], &[{parameters}])")
}

/// Whether the kernel loads from a buffer, or adds to it.
fn is_read(graph: &Graph, index: usize) -> bool {
    let loads = |node: &Node| {
        matches!(node, Node::Load { buffer, .. } | Node::Register { buffer, .. } | Node::Gather { buffer, .. }
            | Node::GatherVector { buffer, .. } if *buffer == index)
    };
    let adds = |effect: &Effect| matches!(effect, Effect::Scatter { buffer, .. } | Effect::Assemble { buffer, .. } if *buffer == index);
    let mut effects = graph.effects.iter().chain(graph.loops.iter().flat_map(|body| &body.effects));
    graph.nodes.iter().any(loads) || effects.any(adds)
}

/// The fields of the `Kernel` that tell a back end how to check and bind a launch.
fn descriptor(graph: &Graph, module: &str) -> String {
    let arguments = graph.buffers.iter().enumerate().map(|(index, buffer)| {
        let shape = match buffer.shape {
            Shape::Nodal { stride } => {
                format!("Nodal {{ stride: {stride}, listed: {}, own: {} }}", buffer.listed, buffer.own)
            }
            other => format!("{other:?}"),
        };
        let (name, read, written) = (buffer.name, is_read(graph, index), buffer.written);
        format!("Argument {{ name: {name:?}, shape: Shape::{shape}, read: {read}, written: {written} }}, ")
    });
    let arguments: String = arguments.collect();
    let scattered = graph.effects.iter().filter_map(|effect| match effect {
        Effect::Scatter { buffer, line, .. } => Some((*buffer, line.slot.offset)),
        _ => None,
    });
    let (targets, nodes): (Vec<usize>, Vec<usize>) = scattered.unzip();
    assert!(targets.windows(2).all(|pair| pair[0] == pair[1]), "{module} sums into more than one field");
    let scatter = targets
        .first()
        .map_or("None".into(), |target| format!("Some(Scatter {{ argument: {target}, nodes: &{nodes:?} }})"));
    format!(
        "name: {module:?}, extent: Extent::{:?}, arguments: &[{arguments}], parameters: &{:?}, scatter: {scatter}",
        graph.domain, graph.parameters
    )
}

impl Library {
    pub fn new(directory: PathBuf) -> Self {
        Self { directory, launch_structs: String::new(), modules: Vec::new() }
    }

    fn write(&self, file: &str, text: &str) {
        std::fs::write(self.directory.join(file), text).expect("cargo's output directory is writable");
    }

    /// A kernel with no variants; it is launched as `Name { … }.run()`.
    pub fn add(&mut self, name: &str, kernel: fn()) {
        self.add_variants(name, [()], |()| kernel());
    }

    /// A kernel compiled once per variant; it is launched as `Name { … }.run(variant)`.
    pub fn add_variants<V: Copy + Debug>(
        &mut self,
        name: &str,
        variants: impl IntoIterator<Item = V>,
        kernel: impl Fn(V),
    ) {
        let variant_type = std::any::type_name::<V>().replace(concat!(env!("CARGO_CRATE_NAME"), "::variants::"), "");
        let mut shared_fields = None;
        let mut arms = String::new();
        for variant in variants {
            let [shader, graph] = [Target::Gpu, Target::Cpu].map(|target| record(target, || kernel(variant)));
            let module = snake_case(&format!("{name} {variant:?}"));
            let description = descriptor(&graph, &module);
            assert_eq!(descriptor(&shader, &module), description, "the back ends differ in the arguments of {name}");
            let statements = schedule(&shader);
            let (shares, operations) = (wgsl::shares(&shader), wgsl::operations(&shader, &statements));
            let kernel = format!(
                "pub static KERNEL: Kernel = Kernel {{ {description}, wgsl: include_str!(\"{module}.wgsl\"), \
                 shares: {shares}, operations: {operations}, native: native!(body) }};\n"
            );
            self.write(&format!("{module}.wgsl"), &wgsl::print(&shader, &statements));
            self.write(&format!("{module}.rs"), &(rust::print(&graph, &schedule(&graph)) + &kernel));
            assert_eq!(*shared_fields.get_or_insert(fields(&graph)), fields(&graph), "variants of {name} differ");
            let test = if variant_type == "()" { "true".into() } else { format!("matches!(variant, {variant:?})") };
            arms += &format!("if {test} {{ return {}; }}\n", launch(&graph, &module));
            self.modules.push(module);
        }
        let (title, fields) = (camel_case(name), shared_fields.unwrap_or_default());
        let argument = if variant_type == "()" { String::new() } else { format!(", variant: {variant_type}") };
        self.launch_structs += &format!(
            "pub struct {title}<'a> {{ {fields} }}\n\
             impl {title}<'_> {{ pub fn run(self{argument}) {{\n{arms}unreachable!(\"{name} has no such variant\") }} }}\n"
        );
    }

    /// The launch structs hold the solver's own types, so they are a macro for it to expand.
    pub fn finish(self) {
        let listed = |form: &str| self.modules.iter().map(|module| form.replace('#', module)).collect::<String>();
        let (modules, all) = (listed("pub mod # { use super::*; include!(\"#.rs\"); }\n"), listed("&#::KERNEL, "));
        let launches = format!("#[macro_export] macro_rules! launch_structs {{ () => {{ {} }} }}", self.launch_structs);
        self.write("kernels.rs", &format!("{modules}pub static ALL: &[&Kernel] = &[{all}];\n{launches}\n"));
    }
}
