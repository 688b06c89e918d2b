//! STL surfaces, text and binary. Each triangle gets points of its own.

use crate::mesh::Point;
use crate::mesh::import::soup::{Kind, Soup};

const HEADER: usize = 84;
const RECORD: usize = 50;

fn add_vertex(soup: &mut Soup, point: Point) -> Result<(), String> {
    let node = soup.add_point(point)?;
    if node % 3 == 2 {
        soup.add(Kind::Triangle, node as usize / 3 + 1, None, &[node - 2, node - 1, node])
    } else {
        Ok(())
    }
}

fn parse_text(text: &str) -> Result<Soup, String> {
    let mut soup = Soup::default();
    let (mut last, mut corners) = (String::new(), 0);
    for (number, line) in (1..).zip(text.lines()) {
        let mut words = line.split_whitespace();
        let Some(keyword) = words.next() else { continue };
        last = keyword.to_lowercase();
        if last == "vertex" {
            let coordinates: Vec<f64> = words.map_while(|word| word.replace(',', ".").parse().ok()).collect();
            let [x, y, z] = coordinates[..] else { return Err(format!("line {number}: a vertex needs three numbers")) };
            add_vertex(&mut soup, Point::new(x, y, z)).map_err(|cause| format!("line {number}: {cause}"))?;
            corners += 1;
        } else if last == "endloop" && std::mem::take(&mut corners) != 3 {
            return Err(format!("line {number}: the facet does not have three vertices"));
        }
    }
    if last == "endsolid" {
        Ok(soup)
    } else {
        Err(format!("line {}: the file ends before `endsolid`", text.lines().count()))
    }
}

pub fn parse(bytes: &[u8]) -> Result<Soup, String> {
    let announced =
        bytes.get(HEADER - 4..).and_then(<[u8]>::first_chunk).map(|&word| u32::from_le_bytes(word) as usize);
    let present = bytes.len().saturating_sub(HEADER) / RECORD;
    // A binary file's header may begin with "solid" too.
    if announced != Some(present) {
        let opening = crate::input::decode(&bytes[..bytes.len().min(1024)]).to_lowercase();
        return match announced {
            _ if opening.trim_start().starts_with("solid") && !opening.contains('\0') => {
                parse_text(&crate::input::decode(bytes))
            }
            Some(announced) => {
                Err(format!("byte 80: the header announces {announced} triangles, and the file holds {present}"))
            }
            None => Err("the file is too short to be an STL surface".into()),
        };
    }
    let mut soup = Soup::default();
    for corner in bytes[HEADER..].chunks_exact(RECORD).flat_map(|record| record[12..48].chunks(12)) {
        add_vertex(
            &mut soup,
            Point::from_iterator(corner.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).into())),
        )?;
    }
    Ok(soup)
}
