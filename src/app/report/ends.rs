//! `mesh.html`: one offline page that shows a meshed vessel with its named ends, before any run.

use super::scene::{Figure, principal_axes};
use super::tables::{number, table};
use crate::app::output::{escape, write_atomically};
use crate::base::error::{Error, Result};
use crate::mesh::generate::grow::THINNED;
use crate::mesh::{Face, Point};
use crate::model::Anatomy;
use serde::Serialize;
use std::path::{Path, PathBuf};

/// What a face is, as `ends.js` colours it.
#[derive(Clone, Copy)]
enum Role {
    Wall,
    Thinned,
    Inlet,
    Outlet,
}

#[derive(Serialize)]
struct Label<'a> {
    name: &'a str,
    centre: [f64; 3],
    normal: [f64; 3],
    is_inlet: bool,
}

#[derive(Serialize)]
struct Scene<'a> {
    axes: [[f64; 3]; 3],
    surface: Figure,
    /// A digit for each pair of triangles.
    roles: String,
    labels: Vec<Label<'a>>,
}

fn scene(Anatomy { lumen, wall, thickness_shares, ends }: &Anatomy) -> String {
    let of_wall =
        |(&face, &share): (&Face, &f32)| (face, if f64::from(share) < THINNED { Role::Thinned } else { Role::Wall });
    let of_ends = ends
        .iter()
        .flat_map(|end| end.faces.iter().map(|&face| (face, if end.is_inlet { Role::Inlet } else { Role::Outlet })));
    let (faces, roles): (Vec<Face>, Vec<Role>) = wall.iter().zip(thickness_shares).map(of_wall).chain(of_ends).unzip();
    let mut nodes: Vec<u32> = faces.iter().flat_map(|&face| lumen.corners(face)).collect();
    nodes.sort_unstable();
    nodes.dedup();
    let corners =
        faces.iter().map(|&face| lumen.corners(face).map(|node| nodes.partition_point(|&other| other < node) as u32));
    let triangles: Vec<[u32; 3]> = corners.flat_map(|[a, b, c, d]| [[a, b, d], [a, d, c]]).collect();
    let points: Vec<Point> = nodes.iter().map(|&node| lumen.points[node as usize]).collect();
    let labels = ends.iter().map(|end| Label {
        name: &end.name,
        centre: end.centre.into(),
        normal: end.normal.into(),
        is_inlet: end.is_inlet,
    });
    let scene = Scene {
        axes: principal_axes(&points).map(Into::into),
        surface: Figure::surface(&points, &triangles),
        roles: roles.into_iter().map(|role| char::from(b'0' + role as u8)).collect(),
        labels: labels.collect(),
    };
    // No name can then end the script that holds it.
    serde_json::to_string(&scene).unwrap_or_default().replace('<', "\\u003c")
}

/// `messages` are those that reading and meshing gave. Returns the page's path.
pub fn write(folder: &Path, case: &str, anatomy: &Anatomy, messages: &[String]) -> Result<PathBuf> {
    let rows = anatomy.ends.iter().map(|end| {
        let (role, diameter) =
            (if end.is_inlet { "inlet" } else { "outlet" }, 2.0 * (end.area / std::f64::consts::PI).sqrt());
        let sizes = [1e3 * diameter, 1e6 * end.area].map(number);
        let centre = <[f64; 3]>::from(end.centre).map(|x| format!("{:.2}", 1e3 * x));
        [end.name.clone(), role.into()].into_iter().chain(sizes).chain(centre).collect()
    });
    let list = |class: &str, is_warning: bool| {
        let chosen = messages.iter().filter(|text| text.starts_with("warning: ") == is_warning);
        let items: String = chosen.map(|text| format!("<li>{}</li>\n", escape(text))).collect();
        if items.is_empty() { items } else { format!("<ul class=\"{class}\">\n{items}</ul>\n") }
    };
    let page = format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{name}: the ends – Tunica</title>\n<style>\n{style}</style>\n<h1>{name}</h1>\n{warnings}{view}\
         <h2>Ends</h2>\n{ends}<h2>Notes</h2>\n{notes}<script type=\"application/json\" id=\"scene\">{scene}</script>\n\
         <script>\n{raster}{script}</script>\n</html>\n",
        name = escape(case),
        style = include_str!("page.css"),
        warnings = list("warnings", true),
        view = include_str!("ends.html"),
        ends = table(&["End", "Role", "Diameter, mm", "Area, mm²", "x, mm", "y, mm", "z, mm"], rows),
        notes = list("notes", false),
        scene = scene(anatomy),
        raster = include_str!("raster.js"),
        script = include_str!("ends.js"),
    );
    std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
    let path = folder.join("mesh.html");
    write_atomically(&path, page).map(|()| path)
}
