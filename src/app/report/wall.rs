//! The view of the wall.

use super::frames::{Entry, Frame, thinned};
use super::scene::{Field, Figure, PRESSURE, Packed, Quantity, View};
use crate::base::error::Result;
use crate::mesh::generate::grow::THINNED;

/// The most saved times over which peaks are taken.
const MOST_FOR_PEAKS: usize = 100;

const OF_BEAT: [Quantity; 6] = [
    Quantity { array: "tawss", label: "TAWSS, last beat", unit: "Pa", scale: 1.0 },
    Quantity { array: "osi", label: "OSI, last beat", unit: "", scale: 1.0 },
    Quantity { array: "transverse_shear", label: "Transverse wall shear, last beat", unit: "Pa", scale: 1.0 },
    Quantity {
        array: "shear_time_gradient",
        label: "Time gradient of wall shear, last beat",
        unit: "Pa/s",
        scale: 1.0,
    },
    Quantity { array: "peak_strain", label: "Peak strain, zero where thinned", unit: "%", scale: 100.0 },
    Quantity { array: "zone", label: "Zones, and below 0 their parent vessels", unit: "", scale: 1.0 },
];
/// The beat's arrays that hold the peaks of `OF_STEPS` over every step.
const PEAKS: [&str; 4] = ["peak_shear", "peak_pressure", "", "peak_stress"];
const OF_STEPS: [Quantity; 4] = [
    Quantity { array: "wall_shear_stress", label: "Wall shear stress", unit: "Pa", scale: 1.0 },
    PRESSURE,
    Quantity { array: "displacement", label: "Displacement", unit: "mm", scale: 1e3 },
    Quantity { array: "von_mises", label: "Von Mises stress", unit: "kPa", scale: 1e-3 },
];

pub struct Wall {
    pub last: Frame,
    /// The nodes that are corners, which at degree 2 are a quarter of all.
    corners: Vec<u32>,
}

impl Wall {
    pub fn new(last: Frame) -> Self {
        let mut corners: Vec<u32> = last.0.soup.triangles().flatten().collect();
        corners.sort_unstable();
        corners.dedup();
        Self { last, corners }
    }

    fn at_corners<T: Copy>(&self, values: &[T]) -> Vec<T> {
        self.corners.iter().map(|&node| values[node as usize]).collect()
    }

    fn read(&self, entry: &Entry) -> Result<Frame> {
        Frame::read_alike(entry, self.last.points().len())
    }

    fn steady(&self, quantity: Quantity, values: &[f64]) -> Field {
        let mut field = Field::of(quantity);
        field.add(self.at_corners(values));
        field
    }

    /// Each point's largest value or magnitude: the beat's own where it has one, and else over the saved times.
    fn peaks(&self, entries: &[Entry], beat: Option<&Frame>) -> Result<Vec<Field>> {
        let mut peaks = OF_STEPS.map(|quantity| self.last.sizes(quantity.array));
        let sizes = |frame: Frame| OF_STEPS.map(|quantity| frame.sizes(quantity.array));
        for sizes in Frame::digests(&thinned(entries, MOST_FOR_PEAKS), self.last.points().len(), sizes)? {
            peaks.iter_mut().flatten().zip(sizes.iter().flatten()).for_each(|(peak, &size)| *peak = peak.max(size));
        }
        for (peaks, name) in peaks.iter_mut().zip(PEAKS) {
            beat.filter(|beat| beat.0.on_points.contains_key(name))
                .into_iter()
                .for_each(|beat| *peaks = beat.sizes(name));
        }
        let field = |(quantity, mut peaks): (Quantity, Vec<f64>)| {
            let shares = self.last.0.on_points.get("thickness_share").filter(|_| quantity.array == "von_mises");
            let thinned = peaks.iter_mut().zip(shares.into_iter().flatten()).filter(|node| *node.1 < THINNED);
            let remark = if thinned.map(|node| *node.0 = 0.0).count() > 0 { ", zero where thinned" } else { "" };
            let mut field = self.steady(quantity, &peaks);
            field.label = format!("Peak {}{}{remark}", quantity.label[..1].to_lowercase(), &quantity.label[1..]);
            field
        };
        Ok(OF_STEPS.into_iter().zip(peaks).map(field).collect())
    }

    /// It moves through `shown`, has the peaks of `all`, and the means of `beat`.
    pub fn view(&self, shown: &[Entry], all: &[Entry], beat: Option<&Entry>) -> Result<View> {
        let (mut motions, mut changing) = (Vec::new(), OF_STEPS.map(Field::of));
        let digest = |frame: Frame| {
            let sizes = OF_STEPS.map(|quantity| self.at_corners(&frame.sizes(quantity.array)));
            (Packed::vectors(&self.at_corners(&frame.vectors("displacement"))), sizes)
        };
        for (motion, sizes) in Frame::digests(shown, self.last.points().len(), digest)? {
            motions.push(motion);
            changing.iter_mut().zip(sizes).for_each(|(field, values)| field.add(values));
        }
        let beat = beat.map(|entry| self.read(entry)).transpose()?;
        let means =
            beat.iter().flat_map(|frame| OF_BEAT.map(|quantity| self.steady(quantity, &frame.sizes(quantity.array))));
        let mut fields: Vec<Field> = means.chain(changing).chain(self.peaks(all, beat.as_ref())?).collect();
        if !fields.iter().all(Field::is_zero) {
            fields.retain(|field| !field.is_zero());
        }
        let place = |node: u32| self.corners.partition_point(|&other| other < node) as u32;
        let triangles: Vec<[u32; 3]> = self.last.0.soup.triangles().map(|nodes| nodes.map(place)).collect();
        let figures = vec![Figure::surface(&self.at_corners(self.last.points()), &triangles)];
        Ok(View { label: "Wall", is_inside: false, facing: None, figures, motions, fields })
    }
}
