//! A vector field of one part, on its way to the nodes that another part shares with it.

use crate::backend::{Elements, Vector};
use crate::variants::Layout;

#[derive(Clone, Copy)]
pub struct Handover<'a> {
    /// Each shared node's number in the field, and in the part that takes it.
    pub pairs: &'a Elements,
    pub field: &'a Vector,
    pub factor: f64,
}

impl Handover<'_> {
    pub fn write_to(self, target: &mut Vector) {
        self.pairs.transfer(Layout::Vectors, 0.0, target, self.factor, self.field);
    }
}
