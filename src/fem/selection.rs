//! Moves the values at a few nodes between a field and the host.

use crate::backend::{Device, Elements, Vector};
use crate::mesh::Point;
use crate::variants::Layout;

pub struct Selection {
    pub nodes: Vec<u32>,
    layout: Layout,
    gather: Elements,
    scatter: Elements,
    /// The values, in the order of `nodes`.
    pub buffer: Vector,
}

impl Selection {
    pub fn new(device: &Device, layout: Layout, nodes: Vec<u32>) -> Self {
        let (listed, places) = (|| nodes.iter().copied(), || 0..nodes.len() as u32);
        Self {
            layout,
            gather: Elements::pairs(device, listed(), places()),
            scatter: Elements::pairs(device, places(), listed()),
            buffer: if layout == Layout::Scalars { device.zeros(nodes.len()) } else { device.vectors(nodes.len()) },
            nodes,
        }
    }

    /// Copies the nodes' values into the buffer, which the caller can then read along with others.
    pub fn collect(&self, field: &Vector) -> &Vector {
        self.gather.copy(self.layout, &self.buffer, field);
        &self.buffer
    }

    pub fn set_scalars(&self, field: &Vector, values: &[f64]) {
        self.buffer.write(values);
        self.scatter.copy(self.layout, field, &self.buffer);
    }

    pub fn set_vectors(&self, field: &Vector, values: &[Point]) {
        self.buffer.write_vectors(values);
        self.scatter.copy(self.layout, field, &self.buffer);
    }

    /// `field = other` at these nodes.
    pub fn copy(&self, field: &Vector, other: &Vector) {
        self.scatter.copy(self.layout, field, self.collect(other));
    }

    /// `field += factor · other` at these nodes.
    pub fn add(&self, field: &Vector, factor: f64, other: &Vector) {
        self.scatter.transfer(self.layout, 1.0, field, factor, self.collect(other));
    }
}
