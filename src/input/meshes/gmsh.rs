//! Gmsh's `.msh` formats 2.2 and 4.1, text and binary.

use crate::mesh::Point;
use crate::mesh::cell::TRIQUADRATIC_ORDER;
use crate::mesh::import::soup::{Kind, MOST_ITEMS, Soup};
use std::collections::{BTreeSet, HashMap};

/// For each of Gmsh's nodes of a curved hexahedron, its number in ours.
const HEXAHEDRON_ORDER: [usize; 27] =
    [0, 2, 8, 6, 18, 20, 26, 24, 1, 3, 9, 5, 11, 7, 17, 15, 19, 21, 23, 25, 4, 10, 12, 14, 16, 22, 13];

/// An element type's kind, if it is one that counts, and its number of nodes.
fn element_type(code: i64) -> Result<(Option<Kind>, usize), String> {
    Ok(match code {
        15 => (None, 1),
        1 => (None, 2),
        8 => (None, 3),
        2 => (Some(Kind::Triangle), 3),
        9 => (Some(Kind::Triangle), 6),
        3 => (Some(Kind::Quadrilateral), 4),
        16 => (Some(Kind::Quadrilateral), 8),
        10 => (Some(Kind::Quadrilateral), 9),
        4 => (Some(Kind::Tetrahedron), 4),
        11 => (Some(Kind::Tetrahedron), 10),
        6 => (Some(Kind::Wedge), 6),
        18 => (Some(Kind::Wedge), 15),
        13 => (Some(Kind::Wedge), 18),
        5 => (Some(Kind::Hexahedron), 8),
        17 => (Some(Kind::Hexahedron20), 20),
        12 => (Some(Kind::Hexahedron27), 27),
        7 => (Some(Kind::Pyramid), 5),
        19 => (Some(Kind::Pyramid), 13),
        14 => (Some(Kind::Pyramid), 14),
        _ => return Err(format!("element type {code} is not supported; use elements of order 1 or 2")),
    })
}

struct Reader<'a> {
    bytes: &'a [u8],
    position: usize,
    binary: bool,
    big_endian: bool,
    /// Whether the format is 4.1, and the width of its `size_t`.
    modern: bool,
    size_width: usize,
    /// By dimension and tag: the physical groups' names, and each entity's physical groups.
    names: HashMap<[i64; 2], String>,
    physicals: HashMap<[i64; 2], BTreeSet<i64>>,
    points: HashMap<i64, u32>,
    soup: Soup,
}

const TRUNCATED: &str = "the file ends too early";

impl<'a> Reader<'a> {
    fn take_until(&mut self, ends: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = self.bytes[self.position..].trim_ascii_start();
        let length = rest.iter().position(ends).unwrap_or(rest.len());
        self.position = self.bytes.len() - rest.len() + length;
        &rest[..length]
    }

    /// The next line that is not blank, and its line end.
    fn line(&mut self) -> String {
        let line = self.take_until(|&byte| byte == b'\n');
        self.position = self.bytes.len().min(self.position + 1);
        String::from_utf8_lossy(line.trim_ascii_end()).into()
    }

    fn word<T: std::str::FromStr>(&mut self) -> Result<T, String> {
        match self.take_until(u8::is_ascii_whitespace) {
            [] => Err(TRUNCATED.into()),
            word => std::str::from_utf8(word).ok().and_then(|word| word.parse().ok()).ok_or_else(|| {
                format!("expected a number, and found {:?}", String::from_utf8_lossy(&word[..word.len().min(20)]))
            }),
        }
    }

    fn raw<const WIDTH: usize>(&mut self) -> Result<[u8; WIDTH], String> {
        let mut word = *self.bytes[self.position..].first_chunk().ok_or(TRUNCATED)?;
        self.position += WIDTH;
        if self.big_endian {
            word.reverse();
        }
        Ok(word)
    }

    fn int(&mut self) -> Result<i64, String> {
        if self.binary { self.raw().map(|word| i32::from_le_bytes(word).into()) } else { self.word() }
    }

    fn size(&mut self) -> Result<i64, String> {
        if self.binary && self.modern && self.size_width == 8 { self.raw().map(i64::from_le_bytes) } else { self.int() }
    }

    fn float(&mut self) -> Result<f64, String> {
        if self.binary { self.raw().map(f64::from_le_bytes) } else { self.word() }
    }

    /// Refuses a count that the rest of the file cannot hold.
    fn plausible(&self, count: i64) -> Result<usize, String> {
        match usize::try_from(count) {
            Ok(count) if count > MOST_ITEMS => Err(format!("a count of {count} is beyond the limit of {MOST_ITEMS}")),
            Ok(count) if count <= (self.bytes.len() - self.position) / 2 => Ok(count),
            _ => Err(format!("a count of {count} is more than the rest of the file holds; it may be cut short")),
        }
    }

    fn count(&mut self) -> Result<usize, String> {
        self.size().and_then(|count| self.plausible(count))
    }

    /// A count that stands on a line of its own even in a binary file.
    fn count_line(&mut self) -> Result<usize, String> {
        self.line().parse().map_err(|_| "expected a count".to_string()).and_then(|count| self.plausible(count))
    }

    fn format(&mut self) -> Result<(), String> {
        let line = self.line();
        let [version, binary, width] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err("expected `version type size`".into());
        };
        if !["2", "2.0", "2.1", "2.2", "4.1"].contains(&version) {
            return Err(format!("format {version} is not supported; save the mesh as version 2.2 or 4.1"));
        }
        (self.modern, self.binary, self.size_width) =
            (version == "4.1", binary == "1", if width == "4" { 4 } else { 8 });
        self.big_endian = self.binary && self.int()? != 1;
        Ok(())
    }

    fn physical_names(&mut self) -> Result<(), String> {
        for _ in 0..self.count_line()? {
            let key = [self.word()?, self.word()?];
            let name = self.line().trim_matches('"').to_string();
            self.names.insert(key, name);
        }
        Ok(())
    }

    fn entities(&mut self) -> Result<(), String> {
        let counts = [self.count()?, self.count()?, self.count()?, self.count()?];
        for dimension in (0..).zip(counts).flat_map(|(dimension, count)| std::iter::repeat_n(dimension, count)) {
            let tag = self.int()?;
            (0..if dimension == 0 { 3 } else { 6 }).try_for_each(|_| self.float().map(drop))?;
            for _ in 0..self.count()? {
                let physical = self.int()?;
                self.physicals.entry([dimension, tag]).or_default().insert(physical.saturating_abs());
            }
            (0..if dimension == 0 { 0 } else { self.count()? }).try_for_each(|_| self.int().map(drop))?;
        }
        Ok(())
    }

    fn point(&mut self, tag: i64) -> Result<(), String> {
        let point = Point::new(self.float()?, self.float()?, self.float()?);
        self.points
            .insert(tag, self.soup.add_point(point)?)
            .map_or(Ok(()), |_| Err(format!("node {tag} is given twice")))
    }

    /// Reads a 4.1 section's blocks, each of which begins `dimension entity detail count`.
    fn blocks(&mut self, block: impl Fn(&mut Self, [i64; 3], usize) -> Result<(), String>) -> Result<(), String> {
        let (blocks, announced, mut found) = (self.count()?, self.count()?, 0);
        let _tag_range = [self.size()?, self.size()?];
        for _ in 0..blocks {
            let (header, count) = ([self.int()?, self.int()?, self.int()?], self.count()?);
            block(self, header, count)?;
            found += count;
        }
        if found == announced { Ok(()) } else { Err(format!("{announced} entries are announced, and {found} follow")) }
    }

    fn nodes(&mut self) -> Result<(), String> {
        if !self.modern {
            return (0..self.count_line()?).try_for_each(|_| self.int().and_then(|tag| self.point(tag)));
        }
        self.blocks(|reader, [dimension, _, parametric], count| {
            for tag in (0..count).map(|_| reader.size()).collect::<Result<Vec<_>, _>>()? {
                reader.point(tag)?;
                (0..if parametric == 0 { 0 } else { dimension }).try_for_each(|_| reader.float().map(drop))?;
            }
            Ok(())
        })
    }

    fn parametric_nodes(&mut self) -> Result<(), String> {
        for _ in 0..self.count_line()? {
            self.int().and_then(|tag| self.point(tag))?;
            let [dimension, _entity] = [self.int()?, self.int()?];
            (0..if dimension < 3 { dimension } else { 0 }).try_for_each(|_| self.float().map(drop))?;
        }
        Ok(())
    }

    /// Reads an element's nodes, and adds it once for each of its groups, as format 2.2 lists it. Group 0 is none.
    fn element(&mut self, number: i64, code: i64, physicals: &[i64]) -> Result<(), String> {
        let (kind, count) = element_type(code).map_err(|cause| format!("element {number}: {cause}"))?;
        let mut node = |_| {
            self.size().and_then(|tag| {
                self.points
                    .get(&tag)
                    .copied()
                    .ok_or_else(|| format!("element {number} refers to node {tag}, which does not exist"))
            })
        };
        let mut nodes = (0..count).map(&mut node).collect::<Result<Vec<u32>, _>>()?;
        let Some(kind) = kind else { return Ok(()) };
        if matches!(kind, Kind::Hexahedron20 | Kind::Hexahedron27) {
            nodes = TRIQUADRATIC_ORDER[..count]
                .iter()
                .filter_map(|ours| HEXAHEDRON_ORDER.iter().position(|gmsh| gmsh == ours))
                .map(|k| nodes[k])
                .collect();
        }
        for &physical in physicals {
            let name = self.names.get(&[2 + i64::from(kind.is_volume()), physical]).map(String::as_str);
            let group = (physical != 0).then(|| self.soup.numbered_group(kind, physical as f64, name)).transpose()?;
            self.soup.add(kind, number.unsigned_abs() as usize, group, &nodes)?;
        }
        Ok(())
    }

    fn elements(&mut self) -> Result<(), String> {
        if self.modern {
            return self.blocks(|reader, [dimension, entity, code], count| {
                let physicals =
                    reader.physicals.get(&[dimension, entity]).map_or(vec![0], |all| all.iter().copied().collect());
                (0..count).try_for_each(|_| reader.size().and_then(|number| reader.element(number, code, &physicals)))
            });
        }
        // A binary file gives the type and the number of tags once for a run of elements.
        let (mut code, mut run, mut tags) = (0, 0, 0);
        for _ in 0..self.count_line()? {
            if self.binary && run == 0 {
                (code, run, tags) = (self.int()?, self.count()?.max(1), self.count()?);
            }
            let number = self.int()?;
            if !self.binary {
                (code, run, tags) = (self.int()?, 1, self.count()?);
            }
            let tags = (0..tags).map(|_| self.int()).collect::<Result<Vec<_>, _>>()?;
            self.element(number, code, tags.get(..1).unwrap_or(&[0]))?;
            run -= 1;
        }
        Ok(())
    }

    fn section(&mut self, name: &str) -> Result<(), String> {
        let end = format!("$End{name}");
        match name {
            "MeshFormat" => self.format()?,
            "PhysicalNames" => self.physical_names()?,
            "Entities" => self.entities()?,
            "PartitionedEntities" => return Err("partitioned meshes are not supported; save the mesh whole".into()),
            "Nodes" => self.nodes()?,
            "ParametricNodes" => self.parametric_nodes()?,
            "Elements" => self.elements()?,
            _ => self.position += crate::input::find(&self.bytes[self.position..], end.as_bytes()).ok_or(TRUNCATED)?,
        }
        if self.line() == end {
            Ok(())
        } else {
            Err(format!("expected {end}; the section is cut short, or holds more than it announces"))
        }
    }
}

pub fn parse(bytes: &[u8]) -> Result<Soup, String> {
    if !bytes.trim_ascii_start().starts_with(b"$") {
        return Err("this is no Gmsh mesh: it does not begin with $MeshFormat".into());
    }
    let (names, physicals, points, soup) = Default::default();
    let mut reader = Reader {
        bytes,
        position: 0,
        binary: false,
        big_endian: false,
        modern: false,
        size_width: 8,
        names,
        physicals,
        points,
        soup,
    };
    while !bytes[reader.position..].trim_ascii().is_empty() {
        // Gmsh itself skips text between sections.
        let Some(name) = reader.line().strip_prefix('$').map(|name| name.chars().take(40).collect::<String>()) else {
            continue;
        };
        reader.section(&name).map_err(|cause| {
            let line = bytes[..reader.position].iter().filter(|&&byte| byte == b'\n').count() + 1;
            format!(
                "{} in ${name}: {cause}",
                if reader.binary { format!("byte {}", reader.position) } else { format!("line {line}") }
            )
        })?;
    }
    Ok(reader.soup)
}
