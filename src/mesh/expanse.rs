//! The area and centre of some faces, by which a user can tell which ones are meant.

use super::{Face, Mesh, Point, describe};
use crate::base::figures::Figures;
use std::fmt;

#[derive(Clone, Copy, Default)]
pub struct Expanse {
    area: f64,
    /// The centre times the area.
    moment: Point,
}

impl Expanse {
    pub fn new(area: f64, centre: Point) -> Self {
        Self { area, moment: centre * area }
    }

    pub fn include(&mut self, other: Self) {
        self.area += other.area;
        self.moment += other.moment;
    }
}

impl fmt::Display for Expanse {
    fn fmt(&self, output: &mut fmt::Formatter) -> fmt::Result {
        write!(output, "area {} mm², centre {}", Figures(1e6 * self.area), describe(self.moment / self.area))
    }
}

impl Mesh {
    pub fn expanse(&self, faces: &[Face]) -> Expanse {
        let boundary = self.boundary(faces);
        Expanse::new(boundary.area(), boundary.centre(self))
    }
}
