//! What a generated kernel says about itself.

use crate::entry::Native;

/// What a kernel runs over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Extent {
    Items,
    Elements { width: usize },
    Assembly { width: usize },
    Rows,
}

/// How a kernel indexes an argument.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// `[tile][width][lane]`
    Tiled {
        width: usize,
    },
    /// `[sparse entry][width][lane]`
    Entries {
        width: usize,
    },
    /// `[node][stride]`, reached through the listed nodes whose bits are set, or by the item's own number.
    Nodal {
        stride: usize,
        listed: u32,
        own: bool,
    },
    Registers,
}

pub struct Argument {
    pub name: &'static str,
    pub shape: Shape,
    pub read: bool,
    pub written: bool,
}

/// The argument into which elements sum, and through which of their nodes.
pub struct Scatter {
    pub argument: usize,
    pub nodes: &'static [usize],
}

pub struct Kernel {
    pub name: &'static str,
    pub extent: Extent,
    pub arguments: &'static [Argument],
    pub parameters: &'static [&'static str],
    pub scatter: Option<Scatter>,
    /// The statements alone, which the back end sets in a frame.
    pub wgsl: &'static str,
    /// The invocations among which a shader shares an item, and the statements that they carry out for it.
    pub shares: usize,
    pub operations: usize,
    pub native: Native,
}

// Each has one static, so its address stands for it.
impl PartialEq for Kernel {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Kernel {}

impl std::hash::Hash for Kernel {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        std::ptr::hash(self, state);
    }
}
