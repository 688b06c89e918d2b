//! The FDA's nozzle in hexahedra, as the text of a Gmsh file. It lies along x, with the sudden expansion at 0.

use nalgebra::Vector2;
use std::collections::BTreeMap;
use std::f64::consts::PI;

type Quadrilateral = [Vector2<f64>; 4];

/// Part of the length, with its cells at level 1 and the last one's length over the first's.
struct Stretch {
    end: f64,
    cells: usize,
    grading: f64,
}

const INLET: f64 = -0.1;
const CONE: [f64; 2] = [-0.062685, -0.04];
const RADII: [f64; 2] = [0.006, 0.002];
const STRETCHES: [Stretch; 5] = [
    Stretch { end: CONE[0], cells: 3, grading: 0.6 },
    Stretch { end: CONE[1], cells: 8, grading: 0.2 },
    Stretch { end: 0.0, cells: 16, grading: 0.7 },
    Stretch { end: 0.06, cells: 36, grading: 1.3 },
    Stretch { end: 0.14, cells: 10, grading: 9.0 },
];
const SIDES: [[usize; 4]; 6] = [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]];

/// From 0 to 1.
fn graded(cells: usize, grading: f64) -> Vec<f64> {
    let width = |cell: usize| grading.powf(cell as f64 / (cells - 1) as f64);
    let sum = |count: usize| (0..count).map(width).sum::<f64>();
    (0..=cells).map(|count| sum(count) / sum(cells)).collect()
}

fn rings(inner: &[Vector2<f64>], outer: &[Vector2<f64>], shares: &[f64]) -> Vec<Quadrilateral> {
    let at = |k: usize, share: f64| inner[k % inner.len()].lerp(&outer[k % inner.len()], share);
    let ray =
        |k| shares.windows(2).map(move |pair| [at(k, pair[0]), at(k, pair[1]), at(k + 1, pair[1]), at(k + 1, pair[0])]);
    (0..inner.len()).flat_map(ray).collect()
}

/// In units of the throat's radius: its section, and the ring round that after the expansion.
fn sections(level: usize) -> [Vec<Quadrilateral>; 2] {
    let side = 4 * level;
    let core = |i: usize, j: usize| {
        let [s, t] = [i, j].map(|index| 2.0 * index as f64 / side as f64 - 1.0);
        Vector2::new(s * (1.0 - 0.17 * t * t), t * (1.0 - 0.17 * s * s)) * 0.55
    };
    let on_rim = |k: usize| {
        let along = k % side;
        [core(side, along), core(side - along, side), core(0, side - along), core(along, 0)][k / side]
    };
    let angles = (0..4 * side).map(|k| PI * (k as f64 / (2 * side) as f64 - 0.25));
    let circle: Vec<_> = angles.map(|angle| Vector2::new(angle.cos(), angle.sin())).collect();
    let (rim, wall): (Vec<_>, Vec<_>) = (0..4 * side).map(|k| (on_rim(k), circle[k] * (RADII[0] / RADII[1]))).unzip();
    let square = |(i, j)| [core(i, j), core(i + 1, j), core(i + 1, j + 1), core(i, j + 1)];
    let squares = (0..side * side).map(|k| square((k / side, k % side)));
    let throat = squares.chain(rings(&rim, &circle, &graded(3 * level, 0.25))).collect();
    [throat, rings(&circle, &wall, &graded(5 * level, 7.0))]
}

/// Level 2 has 66,816 cells.
pub fn gmsh_text(level: usize) -> String {
    let mut planes = vec![INLET];
    for Stretch { end, cells, grading } in STRETCHES {
        let start = planes[planes.len() - 1];
        planes.extend(graded(cells * level, grading)[1..].iter().map(|share| end - (end - start) * (1.0 - share)));
    }
    let (mut numbers, mut points) = (BTreeMap::new(), Vec::<[f64; 3]>::new());
    let mut node = |x: f64, place: Vector2<f64>| {
        let radius = RADII[0] + (RADII[1] - RADII[0]) * ((x - CONE[0]) / (CONE[1] - CONE[0])).clamp(0.0, 1.0);
        let point = [x, radius * place.x, radius * place.y];
        *numbers.entry(point.map(|coordinate| (coordinate * 1e9).round() as i64)).or_insert_with(|| {
            points.push(point);
            points.len()
        })
    };
    let ([throat, beyond], mut cells) = (sections(level), Vec::<Vec<usize>>::new());
    for ends in planes.windows(2) {
        for corners in throat.iter().chain(beyond.iter().filter(|_| ends[0] >= 0.0)) {
            cells.push((0..8).map(|corner| node(ends[corner / 4], corners[corner % 4])).collect());
        }
    }
    // A face that two cells list is inside.
    let mut outer = BTreeMap::new();
    for face in cells.iter().flat_map(|cell| SIDES.map(|side| side.map(|corner| cell[corner]))) {
        let mut sorted = face;
        sorted.sort_unstable();
        if outer.remove(&sorted).is_none() {
            outer.insert(sorted, face);
        }
    }
    let listed = |nodes: &[usize]| nodes.iter().map(|node| format!(" {node}")).collect::<String>();
    let face = |nodes: &[usize; 4]| {
        let lies_on = |x: &f64| nodes.iter().all(|node| points[node - 1][0] == *x);
        let group = 1 + [INLET, planes[planes.len() - 1]].iter().position(lies_on).unwrap_or(2);
        format!("3 2 {group} {group}{}", listed(nodes))
    };
    let numbered = |lines: Vec<String>| {
        format!("{}\n", lines.len())
            + &(1..).zip(lines).map(|(number, line)| format!("{number} {line}\n")).collect::<String>()
    };
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n4\n2 1 \"inlet\"\n2 2 \"outlet\"\n2 3 \"wall\"\n3 4 \"fluid\"\n\
         $EndPhysicalNames\n$Nodes\n{}$EndNodes\n$Elements\n{}$EndElements\n",
        numbered(points.iter().map(|[x, y, z]| format!("{x:e} {y:e} {z:e}")).collect()),
        numbered(outer.values().map(face).chain(cells.iter().map(|cell| format!("5 2 4 4{}", listed(cell)))).collect())
    )
}
