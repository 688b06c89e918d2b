//! An end as a two-dimensional mesh, and the flows that develop in a straight tube of its shape.
//!
//! Developed flow at angular frequency ω solves `(iω/ν − Δ) w = 1` across the end, with w = 0 at the wall. On a
//! circle that is the parabola for ω = 0 and Womersley's profile otherwise.

use crate::algebra::host::conjugate_gradients;
use crate::base::sparse::{HostMatrix, Weighted};
use crate::mesh::cell::{self, Shape};
use crate::mesh::{Boundary, Part, Point};
use nalgebra::{Complex, DMatrix, DVector};
use std::cell::Cell;
use std::f64::consts::PI;

/// The squared Womersley numbers whose profiles the modes hold exactly. A plug stands for higher ones.
const MATCHED: [f64; 3] = [0.0, 30.0, 300.0];
/// A profile adds no mode if the others hold all but this share of it.
const LEAST_NEWS: f64 = 1e-5;

pub type Values = DVector<Complex<f64>>;

/// `−Δ w = eigenvalue · w` as nearly as a few profiles allow, with ⟨w, w⟩ = 1.
pub struct Mode {
    pub speeds: DVector<f64>,
    pub eigenvalue: f64,
}

pub struct CrossSection {
    stiffness: HostMatrix,
    /// The lumped mass; 0 at the wall.
    pub areas: DVector<f64>,
    /// For each node, the others' weights in ⟨φ, ∇w⟩.
    gradients: Vec<Vec<(usize, Point)>>,
    pub has_wall: bool,
    pub unconverged_solves: Cell<usize>,
}

impl CrossSection {
    pub fn new(part: &Part, boundary: &Boundary, at_wall: impl Fn(u32) -> bool) -> Self {
        let (degree, on_face) = (part.degree, part.degree.side().pow(2));
        let mut rows: Vec<Vec<Weighted>> = vec![Vec::new(); boundary.nodes.len()];
        let mut gradients = vec![Vec::new(); boundary.nodes.len()];
        for nodes in part.turned_cells(&boundary.faces).chunks(degree.nodes()) {
            for sample in cell::gauss(degree).take(on_face) {
                let at = Point::new(sample.at.x, sample.at.y, 1.0);
                let tangents =
                    Shape { degree, nodes, points: &part.points }.jacobian(at).fixed_columns::<2>(0).into_owned();
                let metric = tangents.tr_mul(&tangents);
                let weight = metric.try_inverse().unwrap_or_default() * metric.determinant().sqrt() * sample.weight
                    / degree.gauss_weights()[0];
                let all = nodes.iter().zip(cell::shapes(degree, at).zip(cell::slopes(degree, at)));
                let free = all.skip(degree.nodes() - on_face).filter(|pair| !at_wall(*pair.0));
                let free: Vec<_> = free
                    .filter_map(|(&node, (shape, slope))| Some((boundary.place_of(node)?, shape, slope.xy())))
                    .collect();
                for (row, shape, test) in &free {
                    for (column, _, trial) in &free {
                        rows[*row].push(Weighted { node: *column as u32, weight: test.dot(&(weight * trial)) });
                        gradients[*row].push((*column, tangents * (weight * trial) * *shape));
                    }
                }
            }
        }
        let areas =
            boundary.nodes.iter().zip(&boundary.areas).map(|(&node, &area)| if at_wall(node) { 0.0 } else { area });
        Self {
            areas: DVector::from_iterator(rows.len(), areas),
            stiffness: HostMatrix::from_rows(rows.len(), rows),
            gradients,
            has_wall: boundary.nodes.iter().any(|&node| at_wall(node)),
            unconverged_solves: Cell::new(0),
        }
    }

    /// Solves `(i · reactance · M + K) w = M 1`.
    pub fn developed(&self, reactance: f64) -> Values {
        let by_row = |entry: &dyn Fn(usize) -> Complex<f64>| Values::from_fn(self.areas.len(), |row, _| entry(row));
        let inertia = |row: usize| Complex::new(0.0, reactance * self.areas[row]);
        let own = |row: usize| self.stiffness.row(row).find(|entry| entry.node as usize == row);
        let scaling = by_row(&|row| own(row).map_or(0.0.into(), |entry| (inertia(row) + entry.weight).inv()));
        let operator = |w: &Values| {
            by_row(&|row| {
                self.stiffness
                    .row(row)
                    .fold(inertia(row) * w[row], |sum, entry| sum + w[entry.node as usize] * entry.weight)
            })
        };
        let solution = conjugate_gradients(&operator, &scaling, by_row(&|row| self.areas[row].into()));
        self.unconverged_solves.update(|count| count + usize::from(!solution.converged));
        solution.values
    }

    /// A few modes that together follow developed flow at any frequency.
    pub fn modes(&self) -> Vec<Mode> {
        let developed =
            MATCHED.iter().filter(|_| self.has_wall).map(|square| self.developed(square * PI / self.areas.sum()));
        let profiles = developed.flat_map(|own| [own.map(|speed| speed.re), own.map(|speed| speed.im)]);
        let product = |a: &DVector<f64>, b: &DVector<f64>| a.component_mul(&self.areas).dot(b);
        let mut basis: Vec<DVector<f64>> = Vec::new();
        for profile in profiles.chain([self.areas.map(|area| f64::from(area != 0.0))]) {
            let news = basis.iter().fold(profile.clone(), |rest, other| &rest - other * product(&rest, other));
            let [size, whole] = [&news, &profile].map(|own| product(own, own).sqrt());
            basis.extend((size > LEAST_NEWS * whole).then(|| news / size));
        }
        if basis.is_empty() {
            return Vec::new();
        }
        let loads = Vec::from_iter(basis.iter().map(|own| DVector::from(self.stiffness.apply(own.as_slice()))));
        let basis = DMatrix::from_columns(&basis);
        let found = basis.tr_mul(&DMatrix::from_columns(&loads)).symmetric_eigen();
        let pairs = found.eigenvectors.column_iter().zip(&found.eigenvalues);
        pairs.map(|(weights, &eigenvalue)| Mode { speeds: &basis * weights, eigenvalue }).collect()
    }

    /// ⟨φ, ∇w⟩ at one of the end's nodes.
    pub fn gradient(&self, place: usize, speeds: &DVector<f64>) -> Point {
        self.gradients[place].iter().map(|(other, weight)| weight * speeds[*other]).sum()
    }
}
