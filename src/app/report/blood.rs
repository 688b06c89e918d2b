//! The views of the blood: streamlines, and a cut along each of the vessel's principal planes.

use super::frames::{Entry, Frame};
use super::scene::{Field, Figure, PRESSURE, Packed, Quantity, View};
use crate::base::error::Result;
use crate::mesh::cell::{LINEAR_ORDER, Shape};
use crate::mesh::slice::Slice;
use crate::mesh::streamlines::{Flow, Place, Tracer};
use crate::mesh::{Bounds, Point};
use crate::variants::Degree;

const SPEED: Quantity = Quantity { array: "velocity", label: "Speed", unit: "cm/s", scale: 100.0 };
const LINES: usize = 100;
/// A line's points lie this share of the vessel's size apart, with at most so many to either side of its seed.
const SPACING: f64 = 1.0 / 160.0;
const MOST_PLACES: usize = 110;
/// By the principal axis that is the plane's normal, shortest first.
const CUTS: [&str; 3] = ["Cut along", "Cut along, turned", "Cut across"];

pub struct Blood {
    points: Vec<Point>,
    cells: Vec<[u32; 8]>,
    seeds: Vec<Place>,
    normals: [Point; 3],
    slices: [Slice; 3],
}

/// Spread evenly through the volume, so that a sac gets its share.
fn seeds(volumes: &[f64]) -> Vec<Place> {
    let running = volumes.iter().scan(0.0, |sum, volume| {
        *sum += volume;
        Some(*sum)
    });
    let sums: Vec<f64> = running.collect();
    // The golden ratio keeps the seeds out of step with a regular mesh.
    let seed = |index: usize| {
        let share = (0.5 + index as f64 * 0.618_033_988_749_895).fract();
        let cell = sums.partition_point(|&sum| sum < share * sums[sums.len() - 1]);
        Place { cell: cell.min(sums.len() - 1) as u32, at: Point::repeat(0.5) }
    };
    (0..LINES).map(seed).collect()
}

impl Blood {
    /// `None` if the frame has no hexahedra.
    pub fn new(frame: &Frame, [long, middle, short]: [Point; 3]) -> Option<Self> {
        let (soup, points) = (&frame.0.soup, frame.points());
        let hexahedra = soup.volumes().filter(|element| element.kind.corners() == 8);
        let cells: Vec<[u32; 8]> = hexahedra.map(|cell| LINEAR_ORDER.map(|corner| soup.nodes(cell)[corner])).collect();
        cells.first()?;
        let volume = |nodes: &[u32; 8]| Shape { degree: Degree::Linear, nodes, points }.edges().determinant().abs();
        let (volumes, normals): (Vec<f64>, _) = (cells.iter().map(volume).collect(), [short, middle, long]);
        let slices = normals.map(|normal| Slice::widest(points, &cells, &volumes, normal));
        Some(Self { points: points.to_vec(), seeds: seeds(&volumes), cells, normals, slices })
    }

    pub fn views(&self, shown: &[Entry]) -> Result<Vec<View>> {
        let view = |label, facing: Option<Point>, figures| View {
            label,
            is_inside: true,
            facing: facing.map(Into::into),
            figures,
            motions: Vec::new(),
            fields: [SPEED, PRESSURE].map(Field::of).into(),
        };
        let mut streamlines = view("Streamlines", None, Vec::new());
        let mut cuts: [View; 3] = std::array::from_fn(|index| {
            let slice = &self.slices[index];
            let figure = Figure::surface(&slice.sample(&self.points), &slice.triangles);
            view(CUTS[index], Some(self.normals[index]), vec![figure])
        });
        let (tracer, size) = (Tracer::new(&self.cells), Bounds::of(self.points.iter().copied()).size().norm());
        let digest = |frame: Frame| {
            let [velocity, displacement] = ["velocity", "displacement"].map(|name| frame.vectors(name));
            let scalars = [SPEED, PRESSURE].map(|quantity| frame.sizes(quantity.array));
            let moved: Vec<Point> = self.points.iter().zip(&displacement).map(|(point, by)| point + by).collect();
            let flow = Flow { points: &moved, velocity: &velocity, spacing: SPACING * size, most_places: MOST_PLACES };
            let lines = tracer.lines(&self.seeds, flow);
            let points: Vec<Point> = lines.iter().flatten().map(|&place| tracer.vector(place, &moved)).collect();
            let lengths: Vec<u32> = lines.iter().map(|line| line.len() as u32).collect();
            let on_lines =
                |values: &Vec<f64>| Vec::from_iter(lines.iter().flatten().map(|&place| tracer.scalar(place, values)));
            let on_cut = |slice: &Slice| {
                (Packed::vectors(&slice.sample(&displacement)), scalars.each_ref().map(|values| slice.sample(values)))
            };
            (Figure::lines(&points, &lengths), scalars.each_ref().map(on_lines), self.slices.each_ref().map(on_cut))
        };
        for (figure, on_lines, on_cuts) in Frame::digests(shown, self.points.len(), digest)? {
            streamlines.figures.push(figure);
            streamlines.fields.iter_mut().zip(on_lines).for_each(|(field, values)| field.add(values));
            for (cut, (motion, on_cut)) in cuts.iter_mut().zip(on_cuts) {
                cut.motions.push(motion);
                cut.fields.iter_mut().zip(on_cut).for_each(|(field, values)| field.add(values));
            }
        }
        Ok([streamlines].into_iter().chain(cuts).collect())
    }
}
