//! What `view.js` draws, packed small. A list by time that has one entry holds for all times.

use crate::case::units::MMHG;
use crate::mesh::Point;
use base64::{Engine, engine::general_purpose::STANDARD};
use serde::Serialize;

/// An array of the result files, as the view offers it.
#[derive(Clone, Copy)]
pub struct Quantity {
    pub array: &'static str,
    pub label: &'static str,
    pub unit: &'static str,
    pub scale: f64,
}

pub const PRESSURE: Quantity = Quantity { array: "pressure", label: "Pressure", unit: "mmHg", scale: 1.0 / MMHG };

/// Base64 of little-endian u16, which span each component's range.
#[derive(Serialize)]
pub struct Packed {
    low: Vec<f64>,
    high: Vec<f64>,
    data: String,
}

impl Packed {
    fn new(values: &[f64], components: usize) -> Self {
        let extreme = |pick: fn(f64, f64) -> f64| -> Vec<f64> {
            let of = |component| values.iter().skip(component).step_by(components).copied().reduce(pick);
            (0..components).map(|component| of(component).unwrap_or(0.0)).collect()
        };
        let (low, high) = (extreme(f64::min), extreme(f64::max));
        let level = |(value, component): (&f64, usize)| {
            let share = (value - low[component]) / (high[component] - low[component]);
            ((share * f64::from(u16::MAX)).round() as u16).to_le_bytes()
        };
        let data = STANDARD.encode(values.iter().zip((0..components).cycle()).flat_map(level).collect::<Vec<u8>>());
        Self { low, high, data }
    }

    pub fn vectors(values: &[Point]) -> Self {
        Self::new(&values.iter().flat_map(|value| value.iter().copied()).collect::<Vec<_>>(), 3)
    }
}

fn encode(numbers: &[u32]) -> String {
    STANDARD.encode(numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<u8>>())
}

/// Triangles by their corners, or lines by their numbers of points; as base64 of little-endian u32.
#[derive(Serialize)]
pub struct Figure {
    points: Packed,
    triangles: String,
    lines: String,
}

impl Figure {
    pub fn surface(points: &[Point], triangles: &[[u32; 3]]) -> Self {
        Self { points: Packed::vectors(points), triangles: encode(triangles.as_flattened()), lines: String::new() }
    }

    pub fn lines(points: &[Point], lengths: &[u32]) -> Self {
        Self { points: Packed::vectors(points), triangles: String::new(), lines: encode(lengths) }
    }
}

#[derive(Serialize)]
pub struct Field {
    pub label: String,
    unit: &'static str,
    #[serde(skip)]
    scale: f64,
    /// By time.
    values: Vec<Packed>,
}

impl Field {
    pub fn of(Quantity { label, unit, scale, .. }: Quantity) -> Self {
        Self { label: label.into(), unit, scale, values: Vec::new() }
    }

    /// The next time's values, in SI.
    pub fn add(&mut self, values: impl IntoIterator<Item = f64>) {
        self.values.push(Packed::new(&values.into_iter().map(|value| value * self.scale).collect::<Vec<_>>(), 1));
    }

    pub fn is_zero(&self) -> bool {
        self.values.iter().all(|packed| packed.low[0] == 0.0 && packed.high[0] == 0.0)
    }
}

#[derive(Serialize)]
pub struct View {
    pub label: &'static str,
    /// Inside the vessel, whose wall is then drawn as a ghost.
    pub is_inside: bool,
    /// The direction from which it is best seen.
    pub facing: Option<[f64; 3]>,
    /// By time.
    pub figures: Vec<Figure>,
    pub motions: Vec<Packed>,
    pub fields: Vec<Field>,
}

#[derive(Serialize)]
pub struct Label {
    pub text: String,
    pub centre: [f64; 3],
}

#[derive(Serialize)]
pub struct Scene<'a> {
    pub times: Vec<f64>,
    /// Its place among the times.
    pub systole: Option<usize>,
    pub labels: &'a [Label],
    /// The vessel's principal axes, longest first.
    pub axes: [[f64; 3]; 3],
    pub views: Vec<View>,
}

/// Longest first, and right-handed.
pub fn principal_axes(points: &[Point]) -> [Point; 3] {
    let centre = points.iter().sum::<Point>() / points.len() as f64;
    let spread: nalgebra::Matrix3<f64> =
        points.iter().map(|point| (point - centre) * (point - centre).transpose()).sum();
    // The small bias gives a round tube the axes of its coordinates.
    let bias = nalgebra::Matrix3::from_diagonal(&Point::new(2e-5, 1e-5, 0.0)) * spread.trace();
    let eigen = (spread + bias).symmetric_eigen();
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    let [first, second, _] = order.map(|index| {
        let axis: Point = eigen.eigenvectors.column(index).into();
        axis * axis[axis.iamax()].signum()
    });
    [first, second, first.cross(&second)]
}
