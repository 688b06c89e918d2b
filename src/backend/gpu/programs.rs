//! The stages of which shaders are made: the text of each, and how it uses its buffers.

use crate::backend::kernel::{Argument, Extent, Kernel, Shape};

pub const LANES: usize = 32;
/// Of stages that may share a shader, and of the long ones, whose many registers suit small workgroups.
pub const SHORT_WORKGROUP: usize = 256;
pub const LONG_WORKGROUP: usize = 64;
/// The most lines of a generated kernel that may share a shader.
const SHORT: usize = 100;
/// The dot products of one stage.
pub const DOTS: usize = 4;

/// The type of a buffer's entries, or of a launch's word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Number {
    U32,
    F32,
    Vec4f,
}

impl Number {
    pub fn real(is_wide: bool) -> Self {
        if is_wide { Self::Vec4f } else { Self::F32 }
    }

    pub fn name(self) -> &'static str {
        ["u32", "f32", "vec4f"][self as usize]
    }
}

/// Which of a buffer's entries an invocation touches.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// That of its own item.
    Own,
    /// Those of its workgroup's items.
    Team,
    /// Any, but only the first invocation touches them.
    First,
    Any,
}

pub struct Binding {
    pub name: String,
    pub number: Number,
    pub reach: Reach,
    pub is_read: bool,
    pub is_written: bool,
}

/// How a sparse matrix's rows are dealt to workgroups.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Dealing {
    InOrder,
    /// In teams of whole clusters.
    ByClusters,
    /// The same, and the matrix joins only nodes of one cluster.
    WithinClusters,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Shader {
    /// A wide one goes entry by entry through vectors, and takes four entries at once.
    Generated {
        kernel: &'static Kernel,
        is_wide: bool,
        dealing: Dealing,
    },
    NodeSum(Number),
    DotPartial(Number),
    DotFinish,
    MatrixProduct,
    InvertClusters,
}

pub struct Program {
    pub name: &'static str,
    pub text: String,
    pub bindings: Vec<Binding>,
    pub words: Vec<(&'static str, Number)>,
    /// Whether it may share a shader with others.
    pub is_short: bool,
}

fn input(name: impl Into<String>, number: Number, reach: Reach) -> Binding {
    Binding { name: name.into(), number, reach, is_read: true, is_written: false }
}

fn output(name: impl Into<String>, number: Number, reach: Reach) -> Binding {
    Binding { is_read: false, is_written: true, ..input(name, number, reach) }
}

fn indices(names: &[&str]) -> Vec<Binding> {
    names.iter().map(|&name| input(name, Number::U32, Reach::Any)).collect()
}

fn whole(names: &[&'static str]) -> Vec<(&'static str, Number)> {
    names.iter().map(|&name| (name, Number::U32)).collect()
}

fn is_own_scalar(argument: &Argument) -> bool {
    matches!(argument.shape, Shape::Tiled { width: 1 } | Shape::Nodal { stride: 1, listed: 0, .. })
}

fn is_one_item(kernel: &Kernel) -> bool {
    kernel.arguments.iter().all(|argument| argument.shape == Shape::Registers)
}

pub fn is_entrywise(kernel: &Kernel) -> bool {
    let fits = |argument: &Argument| is_own_scalar(argument) || argument.shape == Shape::Registers;
    kernel.extent == Extent::Items && !is_one_item(kernel) && kernel.arguments.iter().all(fits)
}

fn generated(kernel: &'static Kernel, is_wide: bool, dealing: Dealing) -> Program {
    let is_in_order = dealing == Dealing::InOrder;
    let (frame, mut bindings, mut words) = match kernel.extent {
        Extent::Items => (include_str!("../../../shaders/items.wgsl").into(), Vec::new(), whole(&["count"])),
        Extent::Elements { .. } => {
            (include_str!("../../../shaders/items.wgsl").into(), indices(&["indices"]), whole(&["count"]))
        }
        Extent::Rows => (
            include_str!("../../../shaders/rows.wgsl").replace(
                "$row",
                if is_in_order { "select(none, position, position < $count)" } else { "$teams[position]" },
            ),
            indices(&["indices", "starts", "teams"][..3 - usize::from(is_in_order)]),
            whole(&["count", "slice_bits"]),
        ),
        Extent::Assembly { width } => (
            include_str!("../../../shaders/assembly.wgsl")
                .replace("$width", &format!("{width}u"))
                .replace("$shares", &format!("{}u", kernel.shares)),
            indices(&["indices", "starts", "places", "term_starts", "terms"]),
            whole(&["count"]),
        ),
    };
    let is_assembly = matches!(kernel.extent, Extent::Assembly { .. });
    bindings.extend(kernel.arguments.iter().enumerate().map(|(index, argument)| {
        let reach = match argument.shape {
            Shape::Registers if is_one_item(kernel) => Reach::First,
            Shape::Nodal { listed: 1.., .. } if dealing == Dealing::WithinClusters => Reach::Team,
            Shape::Tiled { width: 1 } | Shape::Nodal { listed: 0, .. } if !is_assembly => Reach::Own,
            _ => Reach::Any,
        };
        let is_vector = matches!(argument.shape, Shape::Nodal { stride: 4, .. });
        let is_summed = kernel.scatter.as_ref().is_some_and(|scatter| scatter.argument == index);
        Binding {
            name: format!("argument_{index}"),
            number: Number::real(is_vector || is_wide && is_own_scalar(argument)),
            reach,
            is_read: argument.read && !is_summed,
            is_written: argument.written,
        }
    }));
    words.extend(kernel.parameters.iter().map(|&name| (name, Number::F32)));
    Program {
        name: kernel.name,
        text: frame.replace("$statements", kernel.wgsl).replace("$number", Number::real(is_wide).name()),
        bindings,
        words,
        is_short: kernel.wgsl.lines().count() <= SHORT || is_one_item(kernel),
    }
}

impl Shader {
    pub fn plain(kernel: &'static Kernel) -> Self {
        Self::Generated { kernel, is_wide: false, dealing: Dealing::InOrder }
    }

    pub fn program(self) -> Program {
        use {Number::*, Reach::*};
        let (name, text, bindings, words) = match self {
            Self::Generated { kernel, is_wide, dealing } => return generated(kernel, is_wide, dealing),
            Self::NodeSum(number) => {
                let sums = Binding { is_read: true, ..output("output", number, Own) };
                let mut bindings = indices(&["term_starts", "terms"]);
                bindings.extend([input("element_vectors", number, Any), sums]);
                let text = include_str!("../../../shaders/node_sum.wgsl").replace("$number", number.name());
                ("node_sum", text, bindings, whole(&["count"]))
            }
            Self::DotPartial(number) => {
                let pairs = (0..DOTS).flat_map(|k| ["first", "second"].map(|name| format!("{name}_{k}")));
                let bindings = pairs.map(|name| input(name, number, Own)).chain([output("partial_sums", Vec4f, Any)]);
                let text = include_str!("../../../shaders/dot_partial.wgsl").replace("$number", number.name());
                ("dot_partial", text, bindings.collect(), whole(&["count"]))
            }
            Self::DotFinish => {
                let bindings = vec![input("partial_sums", Vec4f, Any), output("registers", F32, First)];
                let text = include_str!("../../../shaders/dot_finish.wgsl").into();
                ("dot_finish", text, bindings, whole(&["count", "slots"]))
            }
            Self::MatrixProduct => {
                let patterns = ["left", "right", "product"]
                    .map(|name| indices(&[&format!("{name}_columns"), &format!("{name}_starts")]));
                let values = [input("left", F32, Any), input("right", F32, Any), output("product", F32, Any)];
                let text = include_str!("../../../shaders/matrix_product.wgsl").into();
                let bindings = patterns.into_iter().flatten().chain(values).collect();
                ("matrix_product", text, bindings, whole(&["count", "left_width", "right_width"]))
            }
            Self::InvertClusters => {
                let mut bindings =
                    indices(&["unknowns", "matrix_columns", "matrix_starts", "inverse_columns", "inverse_starts"]);
                bindings.extend((0..3).map(|part| input(format!("matrix_{part}"), F32, Any)));
                bindings.extend((0..3).map(|part| output(format!("inverse_{part}"), F32, Any)));
                let text = include_str!("../../../shaders/invert_clusters.wgsl").into();
                ("invert_clusters", text, bindings, vec![("size", U32), ("largest", U32), ("shift", F32)])
            }
        };
        let is_short = !matches!(self, Self::MatrixProduct | Self::InvertClusters);
        Program { name, text, bindings, words, is_short }
    }
}

impl Program {
    pub fn workgroup_size(&self) -> usize {
        if self.is_short { SHORT_WORKGROUP } else { LONG_WORKGROUP }
    }
}
