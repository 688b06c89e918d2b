//! Measured velocities on a plane: SimVascular's `bct.dat` and `bct.vtp`, or a folder with one VTK file for each time.

use crate::base::error::{Error, Result, suggestion};
use crate::input::meshes::{entries, read_with_arrays};
use crate::input::rcrt::{expect, lines};
use crate::input::vtk::Contents;
use crate::mesh::Point;
use std::path::Path;

const MOST_BYTES: u64 = 512 << 20;
const MOST_FRAMES: usize = 10_000;

/// In the file's units.
pub struct Profiles {
    pub points: Vec<Point>,
    /// Empty if the file has none.
    pub times: Vec<f64>,
    /// `[frame][point]`
    pub velocities: Vec<Vec<Point>>,
}

/// The numbers of points and of times; then for each point `x y z times id`, and a row `vx vy vz t` for each time.
pub fn parse_table(text: &str) -> Result<Profiles, String> {
    let mut lines = lines(text);
    let [points, frames] = expect(lines.next(), "the numbers of points and of times")?;
    if !(1.0..=MOST_FRAMES as f64).contains(&frames) {
        return Err(format!("it has {frames} times, and the limits are 1 and {MOST_FRAMES}"));
    }
    let mut profiles =
        Profiles { points: Vec::new(), times: Vec::new(), velocities: vec![Vec::new(); frames as usize] };
    for number in 1..=points as usize {
        let [x, y, z, own, _] = expect(lines.next(), "a point, its number of times and its id")?;
        profiles.points.push(Point::new(x, y, z));
        for (frame, velocities) in profiles.velocities.iter_mut().enumerate() {
            let [x, y, z, time] = expect(lines.next(), "a velocity and a time")?;
            velocities.push(Point::new(x, y, z));
            profiles.times.extend((number == 1).then_some(time));
            if own != frames || profiles.times[frame] != time {
                return Err(format!("point {number} has other times than the first"));
            }
        }
    }
    if lines.next().is_some() { Err(format!("it goes on after its {points} points")) } else { Ok(profiles) }
}

fn vectors(values: &[f64]) -> Vec<Point> {
    values.chunks_exact(3).map(Point::from_column_slice).collect()
}

/// A file with an array `velocity_TIME` for each time, or with one array of vectors.
fn in_vtk(Contents { soup, on_points }: Contents, array: Option<&str>) -> Result<Profiles, String> {
    let arrays: Vec<_> = on_points.iter().filter(|array| array.1.len() == 3 * soup.points.len()).collect();
    let time = |name: &str| {
        name.rsplit_once('_').filter(|parts| parts.0.eq_ignore_ascii_case(array.unwrap_or("velocity")))?.1.parse().ok()
    };
    let mut timed: Vec<(f64, _)> =
        arrays.iter().filter_map(|(name, values)| Some((time(name)?, vectors(values)))).collect();
    timed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (times, mut velocities): (Vec<f64>, Vec<_>) = timed.into_iter().unzip();
    if times.is_empty() {
        let names: Vec<&String> = arrays.iter().map(|array| array.0).collect();
        let is_wanted =
            |name: &str| array.map_or(names.len() == 1 || name.eq_ignore_ascii_case("velocity"), |own| own == name);
        let found = arrays.iter().find(|own| is_wanted(own.0)).ok_or_else(|| {
            format!(
                "name the points' vectors of velocity in `array`; {}",
                suggestion(array.unwrap_or("velocity"), &names)
            )
        })?;
        velocities.push(vectors(found.1));
    }
    Ok(Profiles { points: soup.points, times, velocities })
}

fn read_series(folder: &Path, array: Option<&str>) -> Result<Profiles> {
    let mut files = entries(folder, |path| ["vtp", "vtu", "vtk"].contains(&crate::input::extension(path).as_str()));
    // So that frame 2 comes before frame 10.
    files.sort_by_key(|path| path.as_os_str().len());
    if !(1..=MOST_FRAMES).contains(&files.len()) {
        return Err(Error::in_file(folder, format!("it must hold 1 to {MOST_FRAMES} .vtp, .vtu or .vtk files")));
    }
    let mut series = Profiles { points: Vec::new(), times: Vec::new(), velocities: Vec::new() };
    for file in &files {
        let frame = in_vtk(read_with_arrays(file)?, array).map_err(|cause| Error::in_file(file, cause))?;
        if series.points.is_empty() {
            series.points.clone_from(&frame.points);
        }
        let size = crate::mesh::Bounds::of(series.points.iter().copied()).size().norm();
        let is_still = series.points.iter().zip(&frame.points).all(|(first, own)| (first - own).norm() < 1e-3 * size);
        if !is_still || frame.points.len() != series.points.len() || frame.velocities.len() != 1 {
            return Err(Error::in_file(file, "each file must have one time, on the first file's points; resample it"));
        }
        series.velocities.extend(frame.velocities);
    }
    Ok(series)
}

pub fn read(path: &Path, array: Option<&str>) -> Result<Profiles> {
    let profiles = match crate::input::extension(path).as_str() {
        _ if path.is_dir() => Ok(read_series(path, array)?),
        "vtp" | "vtu" | "vtk" => in_vtk(read_with_arrays(path)?, array),
        _ => parse_table(&crate::input::read_text(path, MOST_BYTES)?),
    };
    let checked = profiles.and_then(|profiles| {
        let is_finite = profiles.velocities.iter().flatten().all(|velocity| velocity.norm() < 1e30);
        let is_sound = is_finite
            && profiles.times.is_sorted_by(|a, b| a < b)
            && profiles.times.iter().all(|time| time.abs() < 1e30);
        is_sound.then_some(profiles).ok_or("a velocity is not a number, or the times do not rise".to_string())
    });
    checked.map_err(|cause| Error::in_file(path, cause))
}
