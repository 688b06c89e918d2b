//! Which of an image's voxels are the vessel: some of its labels, or one side of a level.

use super::Image;
use crate::base::error::suggestion;
use crate::mesh::image::{Placement, Voxels, as_point};
use std::collections::BTreeMap;

/// An image with more different values than this has no labels.
const MOST_LABELS: usize = 256;
/// Of the box round the vessel.
const MOST_VOXELS: usize = 250_000_000;
/// In voxels.
const MARGIN: usize = 2;
/// The labels that a message lists.
const LISTED: usize = 30;

#[derive(Clone, PartialEq)]
pub struct Segment {
    pub name: String,
    pub label: i64,
    pub layer: usize,
}

/// A part of an image.
#[derive(Clone)]
pub enum Chosen {
    Labels(Vec<Segment>),
    /// Where `sign · (value − level)` is positive.
    Level {
        level: f64,
        sign: f64,
    },
}

/// Two labels that share faces of voxels.
pub struct Contact {
    pub labels: [i64; 2],
    /// The shared faces, over the smaller label's count of voxels to the power of ⅔. Vessels that join end to end have
    /// less than 1.
    pub extent: f64,
}

/// What values an image has.
struct Census {
    /// The voxels of each layer and label but 0; `None` if the values are not such.
    labels: Option<BTreeMap<(usize, i64), usize>>,
    least: f64,
    greatest: f64,
    are_whole: bool,
}

impl Image {
    fn census(&self) -> Census {
        let mut census = Census { labels: Some(BTreeMap::new()), least: 0.0, greatest: 0.0, are_whole: true };
        for layer in 0..self.header.layers {
            for value in
                (0..self.voxel_count()).map(|voxel| self.value(voxel, layer)).filter(|&value| value.abs() > 0.0)
            {
                (census.least, census.greatest) = (census.least.min(value), census.greatest.max(value));
                // A scaled type may miss a whole number by its rounding.
                census.are_whole &= (value - value.round()).abs() < 1e-4;
                census
                    .labels
                    .iter_mut()
                    .for_each(|labels| *labels.entry((layer, value.round() as i64)).or_default() += 1);
                census.labels.take_if(|labels| labels.len() > MOST_LABELS || !census.are_whole || census.least < 0.0);
            }
        }
        census
    }

    /// Every segment that has a voxel or a name. `None` if the values are no labels.
    pub fn segments(&self) -> Option<Vec<Segment>> {
        let mut segments = self.header.segments.clone();
        for (layer, label) in self.census().labels?.into_keys() {
            if !segments.iter().any(|named| (named.layer, named.label) == (layer, label)) {
                segments.push(Segment { name: String::new(), label, layer });
            }
        }
        Some(segments)
    }

    /// The side of a level that most of the image's corners are not on.
    pub fn at_level(&self, level: f64) -> Chosen {
        let [x, y, z] = self.header.size;
        let corner = |n: usize| (n & 1) * (x - 1) + x * ((n >> 1 & 1) * (y - 1) + y * (n >> 2) * (z - 1));
        let above = (0..8).filter(|&n| self.value(corner(n), 0) > level).count();
        Chosen::Level { level, sign: if above > 4 { -1.0 } else { 1.0 } }
    }

    /// What an image without labels shows: a level set, or each voxel's share of the vessel.
    pub fn own_level(&self) -> Result<Chosen, String> {
        let Census { least, greatest, are_whole, .. } = self.census();
        if least < 0.0 && greatest > 0.0 && (!are_whole || greatest - least < 100.0) {
            Ok(self.at_level(0.0))
        } else if least > -1e-3 && greatest < 1.0 + 1e-3 {
            Ok(self.at_level(0.5))
        } else {
            Err(format!(
                "its values run from {least} to {greatest}, as a scan's do and no segmentation's; segment it, or give the \
                 `level` at the vessel's wall"
            ))
        }
    }

    fn depth(&self, chosen: &Chosen, voxel: usize) -> f32 {
        match chosen {
            Chosen::Labels(segments) => {
                let is_own = |segment: &Segment| (self.value(voxel, segment.layer) - segment.label as f64).abs() < 0.5;
                if segments.iter().any(is_own) { 1.0 } else { -1.0 }
            }
            Chosen::Level { level, sign } => {
                Some((sign * (self.value(voxel, 0) - level)) as f32).filter(|depth| depth.is_finite()).unwrap_or(-1.0)
            }
        }
    }

    /// The chosen part, on the box round the part `within`. `scale` is the size of the file's unit.
    pub fn voxels(&self, chosen: &Chosen, within: &Chosen, scale: f64) -> Result<Voxels, String> {
        let ([x, y, _], mut low, mut high) = (self.header.size, self.header.size, [0; 3]);
        for voxel in (0..self.voxel_count()).filter(|&voxel| self.depth(within, voxel) > 0.0) {
            for (axis, index) in [voxel % x, voxel / x % y, voxel / (x * y)].into_iter().enumerate() {
                low[axis] = low[axis].min(index.saturating_sub(MARGIN));
                high[axis] = high[axis].max((index + MARGIN + 1).min(self.header.size[axis]));
            }
        }
        let size = [0, 1, 2].map(|axis| high[axis].saturating_sub(low[axis]));
        match size.iter().product() {
            0 => return Err("no voxel belongs to the vessel".into()),
            MOST_VOXELS.. => {
                return Err(format!("the box round the vessel has more than {MOST_VOXELS} voxels; resample it"));
            }
            _ => {}
        }
        let whole = self.header.placement;
        let placement = Placement { origin: whole.place(as_point(low)) * scale, axes: whole.axes * scale };
        let mut voxels = Voxels { size, values: Vec::new(), placement };
        let depth = |[i, j, k]: [usize; 3]| self.depth(chosen, low[0] + i + x * (low[1] + j + y * (low[2] + k)));
        voxels.values = voxels.indices().map(depth).collect();
        Ok(voxels)
    }

    /// The two labels among some that touch over the greatest extent.
    pub fn widest_contact(&self, segments: &[Segment]) -> Option<Contact> {
        let ([x, y, _], mut counts) = (self.header.size, vec![0.0f64; segments.len()]);
        let owner = |voxel: usize| {
            let is_own = |own: &Segment| (self.value(voxel, own.layer) - own.label as f64).abs() < 0.5;
            let is_set = (0..self.header.layers).any(|layer| self.value(voxel, layer) != 0.0);
            is_set.then(|| segments.iter().position(is_own)).flatten()
        };
        let mut faces = BTreeMap::<[usize; 2], f64>::new();
        for voxel in (0..self.voxel_count()).filter(|_| segments.len() > 1) {
            let Some(own) = owner(voxel) else { continue };
            counts[own] += 1.0;
            let before = [1, x, x * y].into_iter().filter_map(|stride| owner(voxel.checked_sub(stride)?));
            before
                .filter(|&other| other != own)
                .for_each(|other| *faces.entry([own.min(other), own.max(other)]).or_default() += 1.0);
        }
        // A label of a few voxels touches its neighbour all over.
        let contact = |(pair, faces): ([usize; 2], f64)| Contact {
            labels: pair.map(|own| segments[own].label),
            extent: faces / (counts[pair[0]].min(counts[pair[1]]).powf(2.0 / 3.0) + 50.0),
        };
        faces.into_iter().map(contact).max_by(|a, b| a.extent.total_cmp(&b.extent))
    }
}

impl Segment {
    /// For a message.
    pub fn list(segments: &[Self]) -> String {
        let one = |segment: &Self| match segment.name.as_str() {
            "" => segment.label.to_string(),
            name => format!("{} ({name:?})", segment.label),
        };
        let listed: Vec<String> = segments.iter().take(LISTED).map(one).collect();
        listed.join(", ") + if segments.len() > LISTED { ", …" } else { "" }
    }

    pub fn by_label(segments: &[Self], label: i64) -> Result<Self, String> {
        match &segments.iter().filter(|segment| segment.label == label).cloned().collect::<Vec<_>>()[..] {
            [only] => Ok(only.clone()),
            [] => Err(format!("no voxel has the label {label}; the labels are {}", Self::list(segments))),
            several => {
                Err(format!("segments in several layers have that label, {}; give the name", Self::list(several)))
            }
        }
    }

    pub fn by_name(segments: &[Self], name: &str) -> Result<Self, String> {
        let names: Vec<&str> = segments.iter().map(|own| own.name.as_str()).filter(|name| !name.is_empty()).collect();
        match segments.iter().filter(|segment| segment.name == name).collect::<Vec<_>>()[..] {
            [only] => Ok(only.clone()),
            [] if names.is_empty() => Err(format!("the labels have no names; they are {}", Self::list(segments))),
            [] => Err(format!("there is no segment `{name}`; {}", suggestion(name, &names))),
            _ => Err(format!("several segments are called `{name}`; give the label")),
        }
    }
}
