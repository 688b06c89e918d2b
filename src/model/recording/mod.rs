//! What a case asks to be recorded, checked against its mesh.

pub mod carried;
pub mod monitors;
pub mod places;
pub mod zones;
