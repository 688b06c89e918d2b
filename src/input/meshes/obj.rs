//! Wavefront OBJ surfaces. Groups and objects name their faces.

use crate::mesh::Point;
use crate::mesh::import::soup::Soup;

pub fn parse(text: &str) -> Result<Soup, String> {
    let (mut soup, mut group, mut faces) = (Soup::default(), None, 0);
    for (number, line) in (1..).zip(text.lines()) {
        let mut words = line.split('#').next().unwrap_or_default().split_whitespace();
        let outcome = match words.next() {
            Some("v") => {
                match words.map_while(|word| word.replace(',', ".").parse().ok()).take(3).collect::<Vec<f64>>()[..] {
                    [x, y, z] => soup.add_point(Point::new(x, y, z)).map(drop),
                    _ => Err("a vertex needs three numbers".into()),
                }
            }
            Some("f") => {
                // Numbers count from 1, or back from the last vertex.
                let corner = |word: &str| {
                    let number: i64 = word.split('/').next()?.parse().ok()?;
                    u32::try_from(if number < 0 { soup.points.len() as i64 + number } else { number - 1 }).ok()
                };
                faces += 1;
                let corners: Option<Vec<u32>> = words.map(corner).collect();
                corners
                    .ok_or("a face lists something that is no vertex's number".into())
                    .and_then(|corners| soup.add_polygon(faces, group, &corners))
            }
            Some("g" | "o") => words.next().map(|name| soup.group(name)).transpose().map(|named| group = named),
            _ => Ok(()),
        };
        outcome.map_err(|cause| format!("line {number}: {cause}"))?;
    }
    Ok(soup)
}
