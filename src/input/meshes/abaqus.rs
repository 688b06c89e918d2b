//! Abaqus `.inp` meshes. Surfaces and sets of shell elements name faces; sets of solid elements name regions.

use crate::input::meshes::abaqus_lines::{Block, System, blocks, fields, number, points};
use crate::mesh::import::soup::{Kind, MOST_GROUPS, MOST_ITEMS, Soup};
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// Keywords that make, move or remove nodes or elements, and are not followed.
const REFUSED: [&str; 13] = [
    "Ngen",
    "Nfill",
    "Ncopy",
    "Nmap",
    "Elgen",
    "Elcopy",
    "Imperfection",
    "Adjust",
    "Import",
    "Model Change",
    "Parameter Shape Variation",
    "Symmetric Model Generation",
    "Periodic Media",
];

/// An element type's kind and its number of nodes. Beams, trusses and the like have none.
fn element_type(name: &str) -> Result<Option<(Kind, usize)>, String> {
    let name = name.to_uppercase();
    let count_after = |stems: &[&str]| {
        stems.iter().find_map(|stem| {
            name.strip_prefix(stem)?.split(|letter: char| !letter.is_ascii_digit()).next()?.parse::<usize>().ok()
        })
    };
    let in_surface = if name == "STRI65" {
        Some(6)
    } else {
        count_after(&["S", "STRI", "CPS", "CPE", "CPEG", "CAX", "M3D", "R3D", "SFM3D", "DS"])
    };
    Ok(Some(match (count_after(&["C3D", "DC3D", "FC3D", "AC3D"]), in_surface) {
        (Some(count @ (4 | 10)), _) => (Kind::Tetrahedron, count),
        (Some(5), _) => (Kind::Pyramid, 5),
        (Some(count @ (6 | 15)), _) => (Kind::Wedge, count),
        (Some(8), _) => (Kind::Hexahedron, 8),
        (Some(count @ (20 | 27)), _) => (Kind::Hexahedron20, count),
        (_, Some(count @ (3 | 6))) => (Kind::Triangle, count),
        (_, Some(count @ (4 | 8 | 9))) => (Kind::Quadrilateral, count),
        _ if ["B", "T2D", "T3D", "MASS", "SPRING", "CONN"].iter().any(|stem| name.starts_with(stem)) => {
            return Ok(None);
        }
        _ => return Err(format!("elements of the type `{name}` are not supported")),
    }))
}

/// The corners of the faces S1, S2 and so on.
fn sides(kind: Kind) -> &'static [&'static [usize]] {
    match kind {
        Kind::Triangle => &[&[0, 1, 2]],
        Kind::Quadrilateral => &[&[0, 1, 2, 3]],
        Kind::Tetrahedron => &[&[0, 1, 2], &[0, 3, 1], &[1, 3, 2], &[2, 3, 0]],
        Kind::Pyramid => &[&[0, 1, 2, 3], &[0, 4, 1], &[1, 4, 2], &[2, 4, 3], &[3, 4, 0]],
        Kind::Wedge => &[&[0, 1, 2], &[3, 5, 4], &[0, 3, 4, 1], &[1, 4, 5, 2], &[2, 5, 3, 0]],
        _ => &[&[0, 1, 2, 3], &[4, 7, 6, 5], &[0, 4, 5, 1], &[1, 5, 6, 2], &[2, 6, 7, 3], &[3, 7, 4, 0]],
    }
}

struct Cell {
    kind: Kind,
    number: usize,
    nodes: Vec<u32>,
}

#[derive(Default)]
struct Set {
    name: String,
    cells: Vec<usize>,
    /// Named on an `*Element` line, which counts only where no other set does.
    is_default: bool,
    /// Made only to define a surface.
    is_helper: bool,
    has_section: bool,
}

/// Nodes and elements are numbered within their part. Part 0 is the file itself.
#[derive(Default)]
struct Reader {
    soup: Soup,
    system: System,
    part: usize,
    /// Parts and their instances, in lower case.
    parts: HashMap<String, usize>,
    placed: BTreeSet<usize>,
    points: HashMap<(usize, usize), u32>,
    cells: Vec<Cell>,
    numbers: HashMap<(usize, usize), usize>,
    sets: BTreeMap<(usize, String), Set>,
    /// The entries of all sets.
    listed: usize,
}

impl Reader {
    fn nodes(&mut self, block: &Block) -> Result<(), String> {
        if let Some(row) = block.rows.first().filter(|_| block.rows.iter().all(|row| row.split(',').count() < 4)) {
            return Err(format!("`{row:.40}` is no node in space"));
        }
        let kind = block.lower("system");
        for row in &block.rows {
            let (tag, [given]) = (row.split(',').next().unwrap_or("").trim(), points(row, 1)?);
            let point = self.soup.add_point(self.system.place(&kind, given)?)?;
            if self.points.insert((self.part, number(tag)?), point).is_some() {
                return Err(format!("node {tag} is given twice"));
            }
        }
        Ok(())
    }

    fn extend_set(&mut self, name: &str, cells: Vec<usize>) -> Result<&mut Set, String> {
        self.listed += cells.len();
        if self.listed > MOST_ITEMS || self.sets.len() > 10 * MOST_GROUPS {
            return Err(format!(
                "the sets are beyond the limits of {MOST_ITEMS} entries and {} sets",
                10 * MOST_GROUPS
            ));
        }
        let set = self
            .sets
            .entry((self.part, name.to_lowercase()))
            .or_insert_with(|| Set { name: name.into(), ..Set::default() });
        set.cells.extend(cells);
        Ok(set)
    }

    fn elements(&mut self, block: &Block) -> Result<(), String> {
        let Some((kind, count)) = element_type(block.parameters.get("type").unwrap_or(&""))? else { return Ok(()) };
        let (tags, first) = (
            block.rows.iter().flat_map(|row| fields(row)).map(number).collect::<Result<Vec<usize>, _>>()?,
            self.cells.len(),
        );
        if !tags.len().is_multiple_of(1 + count) {
            return Err(format!("each element needs its number and {count} nodes; the file may be cut short"));
        }
        for tags in tags.chunks(1 + count) {
            let node = |&tag: &usize| {
                self.points
                    .get(&(self.part, tag))
                    .copied()
                    .ok_or_else(|| format!("element {} refers to node {tag}, which does not exist", tags[0]))
            };
            self.cells.push(Cell {
                kind,
                number: tags[0],
                nodes: tags[1..].iter().map(node).collect::<Result<_, _>>()?,
            });
            self.numbers.insert((self.part, tags[0]), self.cells.len() - 1);
        }
        if let Some(name) = block.parameters.get("elset") {
            self.extend_set(name, (first..self.cells.len()).collect())?.is_default = true;
        }
        Ok(())
    }

    /// The part that a label such as `Instance.Set` speaks of, and the rest of the label.
    fn locate(&self, part: usize, label: &str) -> (usize, String) {
        let lower = label.to_lowercase();
        lower
            .split_once('.')
            .and_then(|(instance, rest)| Some((*self.parts.get(instance)?, rest.into())))
            .unwrap_or((part, lower))
    }

    /// By number or by set. Beams and their like, which are not kept, give nothing.
    fn cells_called(&self, part: usize, label: &str) -> Vec<usize> {
        let key = self.locate(part, label);
        match key.1.parse() {
            Ok(tag) => self.numbers.get(&(key.0, tag)).copied().into_iter().collect(),
            Err(_) => self.sets.get(&key).map_or(Vec::new(), |set| set.cells.clone()),
        }
    }

    fn set(&mut self, block: &Block) -> Result<(), String> {
        let instance = block.parameters.get("instance").and_then(|name| self.parts.get(&name.to_lowercase()));
        let (part, name) =
            (instance.copied().unwrap_or(self.part), block.parameters.get("elset").ok_or("the set has no name")?);
        self.extend_set(name, Vec::new())?.is_helper |= block.parameters.contains_key("internal");
        for row in &block.rows {
            if !block.parameters.contains_key("generate") {
                fields(row).try_for_each(|label| self.extend_set(name, self.cells_called(part, label)).map(drop))?;
                continue;
            }
            let [first, last, step, ..] = fields(row).chain(["1"]).map(number).collect::<Result<Vec<usize>, _>>()?[..]
            else {
                return Err("a range needs two numbers".into());
            };
            self.listed = self.listed.saturating_add(last.saturating_sub(first) / step.max(1)).min(2 * MOST_ITEMS);
            self.extend_set(name, Vec::new())?;
            let cells = (first..=last).step_by(step.max(1)).filter_map(|tag| self.numbers.get(&(part, tag)).copied());
            self.extend_set(name, cells.collect())?;
        }
        Ok(())
    }

    fn surface(&mut self, block: &Block) -> Result<(), String> {
        let name = block.parameters.get("name").ok_or("the surface has no name")?;
        for row in block
            .rows
            .iter()
            .filter(|_| block.parameters.get("type").is_none_or(|kind| kind.eq_ignore_ascii_case("element")))
        {
            let [label, side, ..] = fields(row).collect::<Vec<_>>()[..] else {
                return Err(format!("`{row:.40}` names no side, such as S1"));
            };
            let (group, key) = (self.soup.group(name)?, self.locate(self.part, label));
            for cell in self.cells_called(self.part, label) {
                let Cell { kind, number, nodes } = &self.cells[cell];
                let place = if kind.is_volume() {
                    side.get(1..).and_then(|digit| digit.parse::<usize>().ok()?.checked_sub(1))
                } else {
                    Some(0)
                };
                let corners = place
                    .and_then(|place| sides(*kind).get(place))
                    .ok_or_else(|| format!("element {number} has no side `{side:.20}`"))?;
                let corners: Vec<u32> = corners.iter().map(|&corner| nodes[corner]).collect();
                self.soup.add(
                    if corners.len() == 3 { Kind::Triangle } else { Kind::Quadrilateral },
                    *number,
                    Some(group),
                    &corners,
                )?;
            }
            self.sets.get_mut(&key).into_iter().for_each(|set| set.is_helper = true);
        }
        Ok(())
    }

    fn instance(&mut self, block: &Block) -> Result<(), String> {
        let [name, part] = ["name", "part"].map(|parameter| block.lower(parameter));
        self.part = *self.parts.get(&part).ok_or_else(|| format!("there is no part `{part}`"))?;
        self.parts.insert(name, self.part);
        let is_moved = block.rows.iter().flat_map(|row| fields(row)).any(|field| field.parse() != Ok(0.0));
        if is_moved || !self.placed.insert(self.part) {
            return Err(
                "an *Instance that moves or repeats a part is not supported; write the file without parts and assemblies"
                    .into(),
            );
        }
        Ok(())
    }

    fn block(&mut self, block: &Block) -> Result<(), String> {
        if let Some(name) = REFUSED.iter().find(|name| name.to_lowercase().replace(' ', "") == block.keyword) {
            return Err(format!(
                "*{name} changes the mesh, and is not supported; write the file with every node and element listed"
            ));
        }
        if ["part", "endpart", "instance", "endinstance"].contains(&block.keyword.as_str()) {
            self.system = System::default();
        }
        match block.keyword.as_str() {
            "system" => self.system = System::of(block)?,
            "include" => {
                return Err(
                    "*Include is not followed, so other files cannot be included; give the one that holds the mesh"
                        .into(),
                );
            }
            "node" | "element" if block.parameters.contains_key("input") => {
                return Err("data in other files is not supported".into());
            }
            "node" => self.nodes(block)?,
            "element" => self.elements(block)?,
            "elset" => self.set(block)?,
            "surface" => self.surface(block)?,
            "instance" => self.instance(block)?,
            "part" => {
                self.part = block.line;
                self.parts.insert(block.lower("name"), self.part);
            }
            "endpart" | "endinstance" => self.part = 0,
            "solidsection" | "fluidsection" => {
                let key = self.locate(self.part, block.parameters.get("elset").unwrap_or(&""));
                self.sets.get_mut(&key).into_iter().for_each(|set| set.has_section = true);
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds each element for all its sets of the best kind that it has: with a section, plain, or default.
    fn finish(mut self) -> Result<Soup, String> {
        let rank = |set: &Set| {
            if set.has_section {
                3
            } else if set.is_default {
                1
            } else {
                2 * u8::from(!set.is_helper)
            }
        };
        let mut members: Vec<Vec<&Set>> = vec![Vec::new(); self.cells.len()];
        for set in self.sets.values().filter(|set| rank(set) > 0) {
            set.cells.iter().collect::<BTreeSet<_>>().into_iter().for_each(|&cell| members[cell].push(set));
        }
        for (Cell { kind, number, nodes }, sets) in self.cells.iter().zip(members) {
            let best = sets.iter().map(|set| rank(set)).max();
            let groups =
                sets.iter().filter(|set| Some(rank(set)) == best).map(|set| self.soup.group(&set.name).map(Some));
            for group in groups.chain(best.is_none().then_some(Ok(None))).collect::<Result<Vec<_>, _>>()? {
                self.soup.add(*kind, *number, group, nodes)?;
            }
        }
        Ok(self.soup)
    }
}

pub fn parse(text: &str) -> Result<Soup, String> {
    let (mut reader, blocks) = (Reader::default(), blocks(text));
    if !blocks.iter().any(|block| block.keyword == "node") {
        return Err("this is no Abaqus mesh: it has no *Node".into());
    }
    blocks
        .iter()
        .try_for_each(|block| reader.block(block).map_err(|cause| format!("under line {}: {cause}", block.line)))?;
    reader.finish()
}
