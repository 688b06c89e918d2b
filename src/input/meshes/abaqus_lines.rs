//! The keywords of an Abaqus file with their data, and the systems in which it places nodes.

use crate::mesh::Point;
use nalgebra::Matrix3;
use std::collections::BTreeMap;

/// A keyword's line, and the lines of data after it.
pub struct Block<'a> {
    pub line: usize,
    pub keyword: String,
    /// By their names in lower case.
    pub parameters: BTreeMap<String, &'a str>,
    pub rows: Vec<&'a str>,
}

pub fn fields(row: &str) -> impl Iterator<Item = &str> {
    row.split(',').map(|field| field.trim().trim_matches('"')).filter(|field| !field.is_empty())
}

pub fn number<T: std::str::FromStr>(field: &str) -> Result<T, String> {
    field.parse().map_err(|_| format!("expected a number, and found {field:.20?}"))
}

/// The points of a row, after `skipped` fields. A field that is blank or missing is 0.
pub fn points<const COUNT: usize>(row: &str, skipped: usize) -> Result<[Point; COUNT], String> {
    let mut points = [Point::zeros(); COUNT];
    for (value, field) in points.iter_mut().flatten().zip(row.split(',').skip(skipped).map(str::trim)) {
        *value = if field.is_empty() { 0.0 } else { number(&field.replace(['d', 'D'], "e"))? };
    }
    Ok(points)
}

fn parameter(part: &str) -> (String, &str) {
    let (name, value) = part.split_once('=').unwrap_or((part, ""));
    (name.trim().to_lowercase(), value.trim().trim_matches('"'))
}

/// Without the parts that an assembly does not use.
pub fn blocks(text: &str) -> Vec<Block<'_>> {
    let (mut blocks, mut may_go_on) = (Vec::<Block>::new(), false);
    for (line, row) in
        (1..).zip(text.lines().map(str::trim)).filter(|(_, row)| !row.is_empty() && !row.starts_with("**"))
    {
        let is_flag = |field: &str| ["generate", "internal", "unsorted"].contains(&field.to_lowercase().as_str());
        let goes_on =
            std::mem::replace(&mut may_go_on, row.ends_with(',')) && (row.contains('=') || fields(row).all(is_flag));
        match (row.strip_prefix('*').map(fields), blocks.last_mut()) {
            (Some(mut parts), _) => {
                let keyword = parts.next().unwrap_or("").to_lowercase().replace(' ', "");
                blocks.push(Block { line, keyword, parameters: parts.map(parameter).collect(), rows: Vec::new() });
            }
            (None, Some(block)) if goes_on && block.rows.is_empty() => {
                block.parameters.extend(fields(row).map(parameter))
            }
            (None, Some(block)) => block.rows.push(row),
            (None, None) => {}
        }
    }
    let instances = blocks.iter().filter(|block| block.keyword == "instance");
    let used: std::collections::BTreeSet<String> = instances.map(|block| block.lower("part")).collect();
    let mut is_spare = false;
    blocks.retain(|block| {
        is_spare |= block.keyword == "part" && !used.is_empty() && !used.contains(&block.lower("name"));
        let is_kept = !is_spare;
        is_spare &= block.keyword != "endpart";
        is_kept
    });
    blocks
}

impl Block<'_> {
    /// A parameter's value in lower case; empty if there is none.
    pub fn lower(&self, name: &str) -> String {
        self.parameters.get(name).unwrap_or(&"").to_lowercase()
    }
}

/// What `*System` sets.
pub struct System {
    origin: Point,
    axes: Matrix3<f64>,
}

impl Default for System {
    fn default() -> Self {
        Self { origin: Point::zeros(), axes: Matrix3::identity() }
    }
}

impl System {
    /// From its origin, a point on its x axis and one in its xy plane. Without the third, its z axis is the global one.
    pub fn of(block: &Block) -> Result<Self, String> {
        let Some(first) = block.rows.first() else { return Ok(Self::default()) };
        let [origin, on_axis] = points(first, 0)?;
        if first.split(',').skip(3).all(|field| field.trim().is_empty()) {
            return Ok(Self { origin, ..Self::default() });
        }
        let in_plane = block.rows.get(1).map(|row| points::<1>(row, 0)).transpose()?;
        let normal = in_plane.map_or(Point::z(), |[point]| (on_axis - origin).cross(&(point - origin)));
        let [z, y] = [normal, normal.cross(&(on_axis - origin))].map(|axis| axis.try_normalize(0.0));
        let (z, y) = z.zip(y).ok_or("the points of *System span no plane")?;
        Ok(Self { origin, axes: Matrix3::from_columns(&[y.cross(&z), y, z]) })
    }

    /// `kind` is the `system` of a `*Node`: rectangular, cylindrical or spherical, with angles in degrees.
    pub fn place(&self, kind: &str, given: Point) -> Result<Point, String> {
        let [(sine, cosine), (rise, run)] = [given.y, given.z].map(|angle| libm::sincos(angle.to_radians()));
        let local = match kind {
            "" | "r" => given,
            "c" => Point::new(given.x * cosine, given.x * sine, given.z),
            "s" => Point::new(run * cosine, run * sine, rise) * given.x,
            _ => return Err(format!("*Node has the unknown system `{kind:.20}`")),
        };
        Ok(self.origin + self.axes * local)
    }
}
