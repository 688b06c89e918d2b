//! The checks that make launching a generated kernel safe.

use super::{Assembly, Elements, Pattern, Vector};
pub use tunica_kernels::{Argument, Extent, Kernel, Shape};

#[derive(Clone, Copy)]
pub enum Domain<'a> {
    Items(usize),
    Elements(&'a Elements),
    Assembly(&'a Assembly),
    Rows(&'a Pattern),
}

/// A launch whose buffers are known to hold all that the kernel touches.
pub struct Launch<'a> {
    pub kernel: &'static Kernel,
    pub domain: Domain<'a>,
    pub vectors: &'a [&'a Vector],
    pub parameters: &'a [f64],
}

impl Domain<'_> {
    pub fn count(self) -> usize {
        match self {
            Self::Items(count) => count,
            Self::Elements(elements) => elements.count(),
            Self::Assembly(assembly) => assembly.elements.count(),
            Self::Rows(pattern) => pattern.rows(),
        }
    }

    fn extent(self) -> Extent {
        match self {
            Self::Items(_) => Extent::Items,
            Self::Elements(elements) => Extent::Elements { width: elements.width() },
            Self::Assembly(assembly) => Extent::Assembly { width: assembly.elements.width() },
            Self::Rows(_) => Extent::Rows,
        }
    }

    /// One more than the largest node reached through the listed slots.
    fn node_bound(self, listed: u32) -> usize {
        match self {
            Self::Elements(elements) => elements.node_bound(listed),
            Self::Assembly(assembly) => assembly.elements.node_bound(listed),
            Self::Rows(pattern) if listed != 0 => pattern.columns(),
            _ => 0,
        }
    }

    /// The length that an argument must have.
    pub fn length(self, shape: Shape, lanes: usize) -> usize {
        match (shape, self) {
            (Shape::Tiled { width: 1 }, _) => self.count(),
            (Shape::Tiled { width }, _) => self.count().next_multiple_of(lanes) * width,
            (Shape::Nodal { stride, listed, own }, _) => {
                stride * self.node_bound(listed).max(usize::from(own) * self.count())
            }
            (Shape::Entries { width }, Self::Rows(pattern)) => pattern.slots() * width,
            (Shape::Entries { width }, Self::Assembly(assembly)) => assembly.pattern.slots() * width,
            _ => super::Registers::SLOTS,
        }
    }
}

impl Launch<'_> {
    /// In each argument.
    pub fn numbers_reached(&self, lanes: usize) -> impl Iterator<Item = usize> {
        let (count, (indices, pairs)) = (
            self.domain.count(),
            match self.domain {
                Domain::Items(_) => (0, 0),
                Domain::Elements(elements) => (elements.nodes.len(), 0),
                Domain::Rows(pattern) => (pattern.slots(), pattern.slots()),
                Domain::Assembly(assembly) => {
                    (assembly.elements.nodes.len(), assembly.elements.nodes.len() * assembly.elements.width())
                }
            },
        );
        let reached = move |argument: &Argument| {
            let most = match argument.shape {
                Shape::Nodal { stride, .. } => stride * indices.max(count),
                Shape::Entries { width } => width * pairs,
                _ => usize::MAX,
            };
            self.domain.length(argument.shape, lanes).min(most)
        };
        self.kernel.arguments.iter().map(reached)
    }
}

pub(super) fn launch(kernel: &'static Kernel, domain: Domain, vectors: &[&Vector], parameters: &[f64]) {
    let device = vectors[0].device();
    assert_eq!((kernel.extent, kernel.parameters.len()), (domain.extent(), parameters.len()), "{}", kernel.name);
    for (argument, vector) in kernel.arguments.iter().zip(vectors) {
        let (kernel, name) = (kernel.name, argument.name);
        assert!(vector.len() >= domain.length(argument.shape, device.lanes()), "{kernel}: `{name}` is too short");
        assert!(vector.device().is(device), "{kernel}: `{name}` is on another device");
        let uses = vectors.iter().filter(|other| other.buffer().id() == vector.buffer().id()).count();
        assert!(!argument.written || uses == 1, "{kernel}: `{name}` is written, so it cannot be passed twice");
    }
    if domain.count() > 0 {
        device.0.launch(&Launch { kernel, domain, vectors, parameters });
    }
}
