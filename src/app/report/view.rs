//! The report's 3D view: the wall's surface and its fields, as data for `view.js`.

use crate::app::output::series::{Kind, numbered_files};
use crate::base::error::{Error, Result};
use crate::case::units::MMHG;
use crate::input::read_bytes;
use crate::input::vtk::{self, Contents, Wanted};
use base64::{Engine, engine::general_purpose::STANDARD};
use serde::Serialize;
use std::path::{Path, PathBuf};

/// The most saved times over which peaks are taken.
const MOST_FRAMES: usize = 100;

/// An array of the wall's files, as the view offers it.
struct Choice {
    array: &'static str,
    label: &'static str,
    unit: &'static str,
    scale: f64,
}

const OF_BEAT: [Choice; 2] = [
    Choice { array: "tawss", label: "TAWSS, last beat", unit: "Pa", scale: 1.0 },
    Choice { array: "osi", label: "OSI, last beat", unit: "", scale: 1.0 },
];
const OF_STEPS: [Choice; 4] = [
    Choice { array: "displacement", label: "Peak displacement", unit: "mm", scale: 1e3 },
    Choice { array: "von_mises", label: "Peak von Mises stress", unit: "kPa", scale: 1e-3 },
    Choice { array: "wall_shear_stress", label: "Peak wall shear stress", unit: "Pa", scale: 1.0 },
    Choice { array: "pressure", label: "Peak pressure", unit: "mmHg", scale: 1.0 / MMHG },
];

/// Arrays are base64 of little-endian f32 or u32.
#[derive(Serialize)]
struct Field {
    label: &'static str,
    unit: &'static str,
    values: String,
}

#[derive(Serialize)]
struct Scene {
    points: String,
    triangles: String,
    fields: Vec<Field>,
}

fn encode(values: impl Iterator<Item = f64>) -> String {
    STANDARD.encode(values.flat_map(|value| (value as f32).to_le_bytes()).collect::<Vec<u8>>())
}

/// The last `count` files of the wall's series.
fn frames(folder: &Path, kind: Kind, count: usize) -> Result<Vec<Contents>> {
    let mut files: Vec<(usize, PathBuf)> = numbered_files(&folder.join(kind.names()[2]))
        .filter(|file| file.1.extension().is_some_and(|end| end == "vtu"))
        .collect();
    files.sort();
    let read = |path: &Path| {
        vtk::parse(&read_bytes(path, super::MOST_BYTES)?, Wanted { point_arrays: true, ..Wanted::default() })
            .map_err(|cause| Error::in_file(path, cause))
    };
    files.iter().rev().take(count).map(|file| read(&file.1)).collect()
}

/// Each point's largest value or magnitude over the frames; `None` if the array is missing or all zero.
fn peak(frames: &[Contents], choice: &Choice, points: usize) -> Option<Field> {
    let sizes = |frame: &Contents| {
        let values = frame.on_points.get(choice.array).filter(|values| [points, 3 * points].contains(&values.len()))?;
        Some(if values.len() == points {
            values.clone()
        } else {
            values.chunks(3).map(|v| v[0].hypot(v[1]).hypot(v[2])).collect()
        })
    };
    let peaks = frames
        .iter()
        .filter_map(sizes)
        .reduce(|peaks, sizes| peaks.iter().zip(sizes).map(|(peak, size)| peak.max(size)).collect())?;
    let Choice { label, unit, scale, .. } = *choice;
    peaks.iter().any(|&peak| peak != 0.0).then(|| Field {
        label,
        unit,
        values: encode(peaks.iter().map(|peak| peak * scale)),
    })
}

pub fn section(folder: &Path) -> Result<String> {
    let (steps, beat) = (frames(folder, Kind::Steps, MOST_FRAMES)?, frames(folder, Kind::Beats, 1)?);
    let Some(Contents { soup, .. }) = steps.first() else { return Ok(String::new()) };
    let of_beat = OF_BEAT.iter().filter_map(|choice| peak(&beat, choice, soup.points.len()));
    let fields: Vec<Field> =
        of_beat.chain(OF_STEPS.iter().filter_map(|choice| peak(&steps, choice, soup.points.len()))).collect();
    if fields.is_empty() {
        return Ok(String::new());
    }
    let corners = soup
        .surfaces()
        .map(|face| soup.nodes(face))
        .flat_map(|nodes| (2..nodes.len()).flat_map(|k| [nodes[0], nodes[k - 1], nodes[k]]));
    let triangles = STANDARD.encode(corners.flat_map(u32::to_le_bytes).collect::<Vec<u8>>());
    let scene = Scene { points: encode(soup.points.iter().flat_map(|point| point.iter().copied())), triangles, fields };
    Ok(format!(
        "<h2>The wall</h2>\n<p><label>Colour by <select id=\"field\"></select></label> Drag or use the arrow keys to turn it; scroll to zoom. \
         Peaks are over the last {} saved times.</p>\n<canvas id=\"wall\" width=\"1120\" height=\"520\" tabindex=\"0\"></canvas>\n\
         <script type=\"application/json\" id=\"scene\">{}</script>\n<script>\n{}</script>",
        steps.len(),
        serde_json::to_string(&scene).unwrap_or_default(),
        include_str!("view.js")
    ))
}
