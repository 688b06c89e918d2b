//! L² errors against the exact solution that a case defines as `ux`, `uy`, `uz`, `p`, `dx`, `dy` and `dz`.

use crate::base::error::Result;
use crate::mesh::Point;
use crate::mesh::cell::{shapes, slopes};
use crate::simulation::Simulation;
use crate::simulation::dataset::Dataset;
use nalgebra::Matrix3;

/// Four Gauss points on [0, 1]: more than the elements use, at whose points the error is untypically small.
const POINTS: [f64; 4] =
    [0.069_431_844_202_973_71, 0.330_009_478_207_571_87, 0.669_990_521_792_428_1, 0.930_568_155_797_026_3];
const WEIGHTS: [f64; 4] =
    [0.173_927_422_568_726_93, 0.326_072_577_431_273_07, 0.326_072_577_431_273_07, 0.173_927_422_568_726_93];

pub const FIELDS: [&str; 3] = ["velocity", "pressure", "displacement"];
const EXACT: [&[&str]; 3] = [&["ux", "uy", "uz"], &["p"], &["dx", "dy", "dz"]];

/// The norms of the error and of the exact field. The fluid's are taken where its mesh is now.
fn norms(simulation: &Simulation, dataset: &Dataset, field: usize) -> [f64; 2] {
    let (degree, names) = (dataset.geometry.degree, EXACT[field]);
    let exact: Vec<_> = names.iter().map(|name| simulation.model.definitions.get(name)).collect();
    let (Some(values), Some(shifts)) = (dataset.point_field(FIELDS[field]), dataset.point_field("displacement")) else {
        return [0.0; 2];
    };
    let moved = f64::from(FIELDS[field] != "displacement");
    let position = |node: u32| {
        Point::from(dataset.points()[node as usize])
            + Point::from_column_slice(&shifts[3 * node as usize..][..3]) * moved
    };
    let is_plane = simulation.model.definitions.get("uz").is_none();
    let mut squares = [0.0; 2];
    for index in (0..if is_plane { 16 } else { 64 })
        .map(|n| [n % 4, n / 4 % 4, n / 16])
        .filter(|_| exact.iter().any(Option::is_some))
    {
        let at = Point::from(index.map(|k| POINTS[k]));
        let (weight, shapes, slopes): (f64, Vec<f64>, Vec<Point>) =
            (index.iter().map(|&k| WEIGHTS[k]).product(), shapes(degree, at).collect(), slopes(degree, at).collect());
        for nodes in dataset.cells() {
            let point: Point = nodes.iter().zip(&shapes).map(|(&node, &shape)| position(node) * shape).sum();
            let volume = weight
                * nodes
                    .iter()
                    .zip(&slopes)
                    .map(|(&node, slope)| position(node) * slope.transpose())
                    .sum::<Matrix3<f64>>()
                    .determinant();
            for (component, function) in exact.iter().enumerate() {
                let computed: f64 = nodes
                    .iter()
                    .zip(&shapes)
                    .map(|(&node, shape)| shape * values[node as usize * names.len() + component])
                    .sum();
                let wanted = function.map_or(0.0, |function| function.at(point, simulation.time()));
                squares = [squares[0] + volume * (computed - wanted).powi(2), squares[1] + volume * wanted * wanted];
            }
        }
    }
    squares.map(f64::sqrt)
}

/// For each of [`FIELDS`], the largest error over the steps from time `from` on, as a share of the field's largest norm.
pub fn over_run(mut simulation: Simulation, from: f64) -> Result<[f64; 3]> {
    let mut largest = [[0.0; 2]; 3];
    while !simulation.is_finished() {
        simulation.step()?;
        if simulation.time() > from - 1e-9 {
            let frame = simulation.snapshot()?.frame();
            for (field, dataset) in [&frame.fluid, &frame.fluid, &frame.solid].into_iter().enumerate() {
                let now = dataset.as_ref().map_or([0.0; 2], |dataset| norms(&simulation, dataset, field));
                largest[field] = [0, 1].map(|k| super::largest([largest[field][k], now[k]]));
            }
        }
    }
    Ok(largest.map(|[error, size]| error / size))
}
