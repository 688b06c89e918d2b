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
    pub wgsl: &'static str,
    pub native: Native,
}
