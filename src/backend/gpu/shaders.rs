//! The text of each shader and which of its storage buffers it writes.

use crate::backend::kernel::{Extent, Kernel};

pub const LANES: usize = 32;
pub const WORKGROUP_SIZE: usize = 64;
/// Dispatches fold into a second dimension after this many workgroups.
pub const GROUPS_PER_ROW: usize = 32768;

/// The uniform `Launch` of `prelude.wgsl`.
#[repr(C)]
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
pub struct Uniform {
    pub count: u32,
    pub first: u32,
    pub last: u32,
    pub size: u32,
    pub parameters: [f32; 16],
}

impl Uniform {
    pub fn new(count: usize, parameters: &[f64]) -> Self {
        let mut uniform = Self { count: count as u32, ..Self::default() };
        uniform.parameters.iter_mut().zip(parameters).for_each(|(target, &value)| *target = value as f32);
        uniform
    }
}

#[derive(Clone, Copy)]
pub enum Shader {
    Generated(&'static Kernel),
    NodeSum { vectors: bool },
    DotPartial,
    DotFinish,
    Galerkin,
    CountSubmission,
    InvertClusters { size: usize },
}

/// The most dot products of one dispatch.
pub const DOTS: usize = 6;

/// What `dot_partial.wgsl` leaves to the back end. Two parameters count a product's quadruples, in 1024s and ones.
fn dot_shares() -> String {
    let bindings =
        (0..2 * DOTS).map(|k| format!("@group(0) @binding({}) var<storage, read> vector_{k}: array<vec4f>;\n", k + 1));
    let cases = (0..DOTS).map(|k| {
        let (first, second) = (2 * k, 2 * k + 1);
        format!(
            "if product == {k}u {{ let end = u32(launch.parameters[{}][{}]) * 1024u + u32(launch.parameters[{0}][{}]); \
    for (var at = thread; at < end; at += launch.size) {{ total += vector_{first}[at] * vector_{second}[at]; }} }}\n",
            first / 4,
            first % 4,
            second % 4
        )
    });
    format!(
        "{}@group(0) @binding({}) var<storage, read_write> partial_sums: array<f32>;\n\
   fn share(product: u32, thread: u32) -> vec4f {{ var total = vec4f();\n{}return total; }}\n",
        bindings.collect::<String>(),
        2 * DOTS + 1,
        cases.collect::<String>()
    )
}

/// What `invert_clusters.wgsl` leaves to the back end.
fn cluster_accessors(size: usize) -> String {
    let bindings = (0..size).map(|part| {
        format!(
            "@group(0) @binding({}) var<storage, read> matrix_{part}: array<f32>;\n\
             @group(0) @binding({}) var<storage, read_write> inverse_{part}: array<f32>;\n",
            6 + part,
            6 + size + part
        )
    });
    // FXC cannot see that every way through a `switch` returns, so there is none.
    let choose = |statement: &str| {
        let cases =
            (1..size).map(|part| format!("if part == {part}u {{ {} }} ", statement.replace('#', &part.to_string())));
        cases.collect::<String>() + &statement.replace('#', "0")
    };
    format!(
        "{}const size = {size}u;\n\
         fn matrix_at(part: u32, at: u32) -> f32 {{ {} }}\n\
         fn inverse_at(part: u32, at: u32) -> f32 {{ {} }}\n\
         fn set_inverse(part: u32, at: u32, value: f32) {{ {} }}\n",
        bindings.collect::<String>(),
        choose("return matrix_#[at];"),
        choose("return inverse_#[at];"),
        choose("inverse_#[at] = value; return;")
    )
}

impl Shader {
    #[cfg(test)]
    pub fn all() -> impl Iterator<Item = Self> {
        let plain = [Self::DotPartial, Self::DotFinish, Self::Galerkin, Self::CountSubmission];
        let generated = tunica_kernels::generated::ALL.iter().map(|kernel| Self::Generated(kernel));
        let varied = [false, true].map(|vectors| Self::NodeSum { vectors }).into_iter();
        varied.chain([1, 3].map(|size| Self::InvertClusters { size })).chain(plain).chain(generated)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Generated(kernel) => kernel.name,
            Self::NodeSum { vectors: false } => "node_sum_scalars",
            Self::NodeSum { vectors: true } => "node_sum_vectors",
            Self::DotPartial => "dot_partial",
            Self::DotFinish => "dot_finish",
            Self::Galerkin => "galerkin",
            Self::CountSubmission => "count_submission",
            Self::InvertClusters { size: 1 } => "invert_clusters_scalars",
            Self::InvertClusters { .. } => "invert_clusters_blocks",
        }
    }

    pub fn source(self) -> String {
        let (definitions, body) = match self {
            Self::Generated(kernel) => (String::new(), kernel.wgsl),
            Self::NodeSum { vectors } => (
                format!("alias Number = {};\n", if vectors { "vec4f" } else { "f32" }),
                include_str!("../../../shaders/node_sum.wgsl"),
            ),
            Self::DotPartial => (dot_shares(), include_str!("../../../shaders/dot_partial.wgsl")),
            Self::DotFinish => (String::new(), include_str!("../../../shaders/dot_finish.wgsl")),
            Self::Galerkin => (String::new(), include_str!("../../../shaders/galerkin.wgsl")),
            Self::CountSubmission => (String::new(), include_str!("../../../shaders/count_submission.wgsl")),
            Self::InvertClusters { size } => {
                (cluster_accessors(size), include_str!("../../../shaders/invert_clusters.wgsl"))
            }
        };
        [include_str!("../../../shaders/prelude.wgsl"), &definitions, body].concat()
    }

    /// For each storage buffer, whether the shader writes it.
    pub fn writes(self) -> Vec<bool> {
        let (read, written) = match self {
            Self::Generated(kernel) => {
                let index_buffers = match kernel.extent {
                    Extent::Items => 0,
                    Extent::Elements { .. } => 1,
                    Extent::Rows => 2,
                    Extent::Assembly { .. } => 4,
                };
                return vec![false; index_buffers]
                    .into_iter()
                    .chain(kernel.arguments.iter().map(|argument| argument.written))
                    .collect();
            }
            Self::NodeSum { .. } => (3, 1),
            Self::DotPartial => (2 * DOTS, 1),
            Self::DotFinish => (1, 1),
            Self::Galerkin => (11, 1),
            Self::CountSubmission => (0, 1),
            Self::InvertClusters { size } => (5 + size, size),
        };
        [vec![false; read], vec![true; written]].concat()
    }
}
