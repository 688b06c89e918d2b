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
    buffer: Vector,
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
    pub fn collect(&mut self, field: &Vector) -> &mut Vector {
        self.gather.copy(self.layout, &mut self.buffer, field);
        &mut self.buffer
    }

    pub fn set_scalars(&mut self, field: &mut Vector, values: &[f64]) {
        self.buffer.write(values);
        self.scatter.copy(self.layout, field, &self.buffer);
    }

    /// `values` are in the order of the nodes.
    pub fn spread(&self, field: &mut Vector, values: &Vector) {
        self.scatter.copy(self.layout, field, values);
    }

    /// Adds them.
    pub fn spread_onto(&self, field: &mut Vector, values: &Vector) {
        self.scatter.transfer(self.layout, 1.0, field, 1.0, values);
    }

    pub fn set_vectors(&mut self, field: &mut Vector, values: &[Point]) {
        self.buffer.write_vectors(values);
        self.scatter.copy(self.layout, field, &self.buffer);
    }

    pub fn clear(&mut self, field: &mut Vector) {
        self.buffer.fill(0.0);
        self.scatter.copy(self.layout, field, &self.buffer);
    }

    /// `field = other` at these nodes.
    pub fn copy(&mut self, field: &mut Vector, other: &Vector) {
        self.collect(other);
        self.scatter.copy(self.layout, field, &self.buffer);
    }

    /// `field += factor · other` at these nodes.
    pub fn add(&mut self, field: &mut Vector, factor: f64, other: &Vector) {
        self.collect(other);
        self.scatter.transfer(self.layout, 1.0, field, factor, &self.buffer);
    }
}
