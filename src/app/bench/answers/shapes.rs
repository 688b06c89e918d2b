//! Made-up vessels for the answers, in millimetres, and their cases.

use super::Question;
use crate::app::output::write_atomically;
use crate::base::error::Result;
use crate::case::Case;
use crate::mesh::image::{Voxels, as_point};
use crate::mesh::{Bounds, Point};
use std::path::Path;

/// Tubes through balls, each as `[x, y, z, radius]`.
type Shape = &'static [&'static [[f64; 4]]];

/// A bent artery whose fork bears a sac.
const SAC: Shape = &[
    &[[-14.0, -9.0, 3.0, 2.0], [-8.0, -8.0, 1.0, 2.0], [-3.0, -5.0, 0.0, 2.0], [0.0, 0.0, 0.0, 2.0]],
    &[[0.0, 0.0, 0.0, 1.6], [5.0, 1.0, 1.0, 1.5], [12.0, 0.0, 3.0, 1.5]],
    &[[0.0, 0.0, 0.0, 1.4], [-5.0, 3.0, -1.0, 1.3], [-11.0, 4.0, -2.0, 1.3]],
    &[[1.2, 3.9, 0.3, 3.2]; 2],
];

/// An arch with one branch, and a narrowing to a quarter of its area.
const COARCTATION: Shape = &[
    &[
        [-24.0, 0.0, -26.0, 9.0],
        [-23.0, 0.0, 0.0, 9.0],
        [-14.0, 1.0, 13.0, 8.0],
        [2.0, 2.0, 15.0, 7.0],
        [13.0, 2.0, 6.0, 7.0],
        [15.0, 1.0, -8.0, 3.5],
        [15.0, 0.0, -22.0, 7.0],
        [14.0, 0.0, -70.0, 7.0],
    ],
    &[[-9.0, 1.0, 14.0, 4.5], [-11.0, 2.0, 42.0, 4.0]],
];

/// A left coronary artery with a stenosis and four ends.
const CORONARY: Shape = &[
    &[
        [0.0, 12.0, 0.0, 2.0],
        [0.0, 0.0, 0.0, 2.0],
        [5.0, -6.0, 0.0, 1.6],
        [8.0, -9.0, 0.0, 0.6],
        [11.0, -12.0, 0.0, 1.5],
        [20.0, -22.0, 1.0, 1.3],
        [28.0, -36.0, 4.0, 1.0],
        [31.0, -52.0, 9.0, 0.75],
    ],
    &[[20.0, -22.0, 1.0, 0.8], [17.0, -31.0, -1.0, 0.65], [17.0, -42.0, -4.0, 0.6]],
    &[[0.0, 0.0, 0.0, 1.7], [-9.0, -12.0, 1.0, 1.4], [-13.0, -28.0, 5.0, 1.0], [-12.0, -48.0, 12.0, 0.8]],
    &[[-9.0, -12.0, 1.0, 1.0], [-21.0, -17.0, 0.0, 0.85], [-33.0, -28.0, -3.0, 0.7]],
];

/// Positive inside.
fn depth(shape: Shape, point: Point) -> f64 {
    let in_stretch = |pair: &[[f64; 4]]| {
        let [start, end] = [pair[0], pair[1]].map(|[x, y, z, _]| Point::new(x, y, z));
        let share = ((point - start).dot(&(end - start)) / (end - start).norm_squared().max(1e-9)).clamp(0.0, 1.0);
        pair[0][3] + (pair[1][3] - pair[0][3]) * share * share * (3.0 - 2.0 * share)
            - (point - start.lerp(&end, share)).norm()
    };
    shape.iter().flat_map(|tube| tube.windows(2)).map(in_stretch).fold(f64::NEG_INFINITY, f64::max)
}

fn stl(shape: Shape) -> Vec<u8> {
    let balls = || shape.iter().copied().flatten();
    let corners =
        balls().flat_map(|&[x, y, z, radius]| [-1.2, 1.2].map(|side| Point::new(x, y, z).add_scalar(side * radius)));
    let voxel = balls().map(|ball| ball[3]).fold(f64::INFINITY, f64::min) / 3.0;
    let mut voxels = Voxels::covering(&Bounds::of(corners), voxel);
    voxels.values =
        voxels.indices().map(|index| depth(shape, voxels.placement.place(as_point(index))) as f32).collect();
    let triangles = Vec::from_iter(voxels.surface(false).triangles());
    let facets = triangles.iter().flat_map(|&[a, b, c]| {
        let numbers = [Point::zeros(), a, b, c].map(<[f64; 3]>::from).into_iter().flatten();
        numbers.flat_map(|number| (number as f32).to_le_bytes()).chain([0; 2])
    });
    [0; 80].into_iter().chain((triangles.len() as u32).to_le_bytes()).chain(facets).collect()
}

const WALL: &str = r#"layers: [(name: "artery", of_radius: 0.15)], per_layer: 1"#;
const SOLIDS: &str = r#"solids: {"artery": (density: 1200, material: Hgo(shear_modulus: "250 kPa", poisson: 0.49, k1: "50 kPa", k2: 5, dispersion: 0.2, angle: "35 deg"))},"#;
const SUPPORTS: &str = r#""wall_outer": Support(stiffness: 1e7, damping: 1e5), "wall_*": Clamped"#;

/// Writes the question's surface and case into `folder`.
pub fn case(question: Question, is_elastic: bool, folder: &Path) -> Result<Case> {
    let (shape, text) = match question {
        Question::Sac => (SAC, include_str!("sac.ron")),
        Question::Coarctation => (COARCTATION, include_str!("coarctation.ron")),
        Question::Coronary => (CORONARY, include_str!("coronary.ron")),
    };
    let elastic =
        text.replace("layers: []", WALL).replace("solids: {},", SOLIDS).replace(r#""wall": NoSlip"#, SUPPORTS);
    write_atomically(&folder.join("lumen.stl"), stl(shape))?;
    write_atomically(&folder.join("case.ron"), if is_elastic { &elastic } else { text })?;
    Case::load(folder.join("case.ron"))
}
