//! Finds a surface's ends, be they open, capped or rounded, and cuts each one across its vessel.

use super::end::{End, fill_names, is_named_inlet};
use super::planes::{Cut, Stem, cut_behind, has_lip, slant_of};
use super::tips::{self, Evidence, Kind, Tip};
use super::{Change, Preparation, Remarks};
use crate::base::error::suggestion;
use crate::base::figures::Figures;
use crate::mesh::scan::{Cap, Outline, Scan, lid, list_places};
use crate::mesh::tools::triangles::{Triangle, TriangleTree};
use crate::mesh::tree::{Enclosure, Tree};
use crate::mesh::{Point, describe};
use std::collections::BTreeSet;

/// The least length of [`Outline::approach`] at an end.
const RUNS_OUT: f64 = 0.5;
/// An opening of less than this share of the widest end's radius is a hole.
const LEAST_END: f64 = 0.02;
/// A bare cap with fewer corners than the first, and less than the second share of the vessel's mean radius, is a
/// facet or two of a coarse tip.
const SPOT_CORNERS: usize = 8;
const SPOT: f64 = 0.25;
/// A hole of up to this share of that radius is closed.
const LARGEST_HOLE: f64 = 0.5;
/// The cells of one mesh differ at most 27 times, and a wide vessel has more of them across than a twig.
const THINNEST: f64 = 1.0 / 50.0;
/// In its radii, the most that a cut takes away.
const NEAR_CUT: f64 = 6.0;
/// In its radii, how far round a pruned twig the wall is smoothed.
const SCAR: f64 = 2.5;

/// An end, before the surface is cut.
struct Mouth {
    /// Empty unless the file gives one.
    name: String,
    /// Its opening in the file; at a tip, its cut.
    outline: Outline,
    /// That opening's points, if it has one.
    rim: Option<Vec<u32>>,
    cut: Option<Cut>,
    /// The vessel's direction, if the opening is slanted.
    slant: Option<Point>,
    /// In its radii, what is added to a stub so that the cells reach its end.
    lengthening: f64,
    /// The tree's, at or near the end.
    station: usize,
}

pub struct Opened {
    /// The inlets first, then by falling area.
    pub ends: Vec<End>,
    pub inlets: usize,
    pub has_named_inlet: bool,
}

struct Opener<'a> {
    scan: &'a mut Scan,
    preparation: &'a Preparation,
    remarks: &'a mut Remarks,
    mouths: Vec<Mouth>,
    /// Those that were closed.
    holes: Vec<Cap>,
    /// Cuts that are to be closed.
    prunings: Vec<Cut>,
}

fn places_of<'a>(tree: &Tree, tips: impl Iterator<Item = &'a Tip>) -> Vec<Point> {
    tips.map(|tip| tree.stations[tip.line[0]].point).collect()
}

impl Opener<'_> {
    /// Takes off the caps, and tells the openings from holes, which it closes.
    fn find_openings(&mut self, is_segmented: bool) {
        let scan = &mut *self.scan;
        let named = scan.remove_named_caps();
        scan.turn_outward();
        let step_size = scan.step_size().filter(|_| !is_segmented);
        let bare = if is_segmented || step_size.is_some() { Vec::new() } else { scan.remove_bare_caps() };
        scan.close_tiny_edges();
        if let Some(voxel) = step_size.filter(|_| self.preparation.smoothing > 0) {
            scan.smooth_steps(voxel, scan.volume());
            self.remarks.notes.push(format!("smoothed the steps of voxels of about {:.2} mm", Figures(1e3 * voxel)));
        }
        scan.smooth(self.preparation.smoothing);
        let rims = scan.rims();
        let outlines = scan.outlines(&rims);
        let runs_out = |outline: &Outline| {
            let approach = outline.approach();
            approach.norm() > RUNS_OUT && approach.dot(&outline.area_vector) > 0.0
        };
        let mean_radius =
            2.0 * scan.volume() / scan.facets.iter().map(|facet| scan.area_vector(facet).norm()).sum::<f64>();
        let widest = outlines.iter().filter(|outline| runs_out(outline)).map(Outline::radius).fold(0.0, f64::max);
        for (rim, outline) in rims.into_iter().zip(outlines) {
            let is_own = |cap: &&Cap| (cap.centre - outline.centre).norm() < outline.reach() / 2.0;
            let is_end = runs_out(&outline) && outline.radius() > LEAST_END * widest;
            let is_bare = bare.iter().any(|cap| is_own(&cap));
            let (slant, is_lipped) = (slant_of(&outline), (is_segmented || is_bare) && has_lip(&outline));
            let axis = slant.or(is_lipped.then(|| outline.normal())).filter(|_| is_end);
            let cut = axis.and_then(|axis| cut_behind(scan, &outline, axis));
            // A flat spot on a round tip is no cap.
            let is_spot = (is_lipped && slant.is_none() && cut.is_none())
                || (is_bare && rim.len() < SPOT_CORNERS && outline.radius() < SPOT * mean_radius);
            if !is_end || is_spot {
                scan.close(&rim);
                self.holes.extend((!is_bare).then(|| Cap {
                    centre: outline.centre,
                    area: outline.area(),
                    ..Cap::default()
                }));
                continue;
            }
            let name = named.iter().find(is_own).map(|cap| cap.name.clone()).unwrap_or_default();
            let lengthening = f64::from(bare.iter().filter(is_own).any(|cap| cap.is_on_stub));
            self.mouths.push(Mouth { name, outline, rim: Some(rim), cut, slant, lengthening, station: 0 });
        }
    }

    fn tree(&self) -> Option<Tree> {
        let wall: Vec<Triangle> = self.scan.triangles().collect();
        let lids = self.mouths.iter().flat_map(|mouth| lid(&mouth.outline.points).1);
        let centres: Vec<Point> = self.mouths.iter().map(|mouth| mouth.outline.centre).collect();
        Tree::new(&Enclosure::new(&wall, &TriangleTree::new(wall.iter().copied()), lids), &centres)
    }

    fn cut_slanted(&mut self, tree: &Tree) {
        for (mouth, &end) in
            self.mouths.iter_mut().zip(&tree.ends).filter(|(mouth, _)| mouth.cut.is_none() && mouth.slant.is_none())
        {
            let line = Some(tree.chain_from(end)).filter(|line| line.len() > 1);
            mouth.cut = line.and_then(|line| Stem::new(self.scan, tree, &line).cut_behind_slanted(&mouth.outline));
        }
    }

    /// Cuts both sides of each link of a loop that is too thin, as long as the rest stays in one piece.
    fn prune_links(&mut self, tree: &mut Tree, least_radius: f64) -> Vec<Point> {
        let mut places = Vec::new();
        for mut line in tree.branches().into_iter().filter(|_| least_radius > 0.0) {
            let narrowest = line.iter().map(|&at| tree.stations[at].radius).fold(f64::INFINITY, f64::min);
            if tree.loops() == 0 || (tree.median_radius(&line) >= least_radius && narrowest >= 0.6 * least_radius) {
                continue;
            }
            let mut parted = tree.clone();
            parted.detach(&line);
            let is_link = parted.ways_from(line[0]).0[line[line.len() - 1]].cost.is_finite();
            let one = Stem::new(self.scan, tree, &line).cut_at_base();
            line.reverse();
            let cuts = one.zip(Stem::new(self.scan, tree, &line).cut_at_base()).filter(|_| is_link);
            if let Some((one, other)) = cuts {
                let are_apart = one.plane.height(other.plane.point) > one.outline.radius();
                self.prunings.extend([one].into_iter().chain(are_apart.then_some(other)));
                places.push(tree.stations[line[line.len() / 2]].point);
                *tree = parted;
            }
        }
        places
    }

    /// Whether a station lies on what a planned cut takes away.
    fn is_cut_off(&self, tree: &Tree, station: usize) -> bool {
        self.mouths.iter().filter_map(|mouth| mouth.cut.as_ref()).any(|Cut { plane, outline }| {
            let is_near = || tree.within(station, NEAR_CUT * outline.radius()).contains_key(&tree.nearest(plane.point));
            plane.height(tree.stations[station].point) > 0.0 && is_near()
        })
    }

    /// Plans a cut at each tip that is a vessel's, and says what becomes of the others.
    fn open_tips(&mut self, tree: &mut Tree, planes: &[Cap], is_segmented: bool) {
        let Preparation { inlets, open, shut, least_radius, .. } = self.preparation;
        let widest = tree.stations.iter().map(|station| station.radius).fold(0.0, f64::max);
        let (mut pruned, least_radius) = (self.prune_links(tree, *least_radius), least_radius.max(THINNEST * widest));
        let is_at_mouth = |point: &&Point| {
            self.mouths.iter().any(|mouth| (mouth.outline.centre - *point).norm() < 1.5 * mouth.outline.reach())
        };
        let open: Vec<Point> = inlets.iter().filter(|point| !is_at_mouth(point)).chain(open).copied().collect();
        let has_ends = !is_segmented && self.mouths.len() >= 2.max(tree.tips().count() / 2);
        let whole = tree.clone();
        let mut tips = tips::judge_all(tree, &Evidence { planes, open: &open, shut, least_radius, has_ends });
        self.mouths.iter_mut().zip(&tree.ends).for_each(|(mouth, &end)| mouth.station = end);
        // The vessels come last, and their cuts may take the others away.
        for tip in tips.iter_mut().rev().filter(|tip| tip.line.len() > 1) {
            let stem = Stem::new(self.scan, tree, &tip.line);
            match tip.kind {
                _ if self.is_cut_off(&whole, tip.line[0]) => tip.line.clear(),
                Kind::Twig => {
                    self.prunings.extend(stem.cut_at_base());
                    pruned.push(tree.stations[tip.line[0]].point);
                }
                Kind::Vessel => match stem.cut_at_tip(least_radius) {
                    Some(cut) => {
                        let (name, outline) = (String::new(), cut.outline.clone());
                        self.mouths.push(Mouth {
                            name,
                            outline,
                            rim: None,
                            cut: Some(cut),
                            slant: None,
                            lengthening: 0.0,
                            station: tip.line[0],
                        });
                    }
                    None => (tip.kind, tip.is_doubtful) = (Kind::Bump, true),
                },
                _ => {}
            }
        }
        tips.retain(|tip| !tip.line.is_empty());
        self.remark_on(tree, &tips, &pruned, least_radius);
    }

    fn remark_on(&mut self, tree: &Tree, tips: &[Tip], pruned: &[Point], least_radius: f64) {
        let Remarks { notes, warnings } = &mut *self.remarks;
        let of = |is_open: bool, is_doubtful: bool| {
            let chosen = tips.iter().filter(|tip| tip.kind != Kind::Twig && (tip.kind == Kind::Vessel) == is_open);
            let shown = chosen.filter(|tip| tip.is_doubtful == is_doubtful && (is_doubtful || tip.kind != Kind::Bump));
            Some(places_of(tree, shown)).filter(|places| !places.is_empty())
        };
        notes.extend(of(true, false).map(|places| format!("opened {} closed tips", places.len())));
        notes.extend(of(false, false).map(|places| format!("kept the sacs shut, at {}", list_places(&places))));
        warnings.extend(of(true, true).map(|places| {
            format!(
                "opened what may be a sac and no vessel, at {}; list that point under `open` or `shut` in `mesh` to settle it",
                list_places(&places)
            )
        }));
        warnings.extend(of(false, true).map(|places| {
            format!(
                "kept shut what may be a short vessel, at {}; list that point under `open` or `shut` in `mesh` to settle it",
                list_places(&places)
            )
        }));
        warnings.extend((!pruned.is_empty()).then(|| {
            format!(
                "pruned {} branches too thin to resolve, with a radius below {:.2} mm, at {}",
                pruned.len(),
                Figures(1e3 * least_radius),
                list_places(pruned)
            )
        }));
    }

    /// Of a surface: those that no cut takes away must be small.
    fn judge_holes(&mut self) -> Result<(), String> {
        let widest = self.mouths.iter().map(|mouth| mouth.outline.area()).fold(0.0, f64::max);
        let is_cut_off = |hole: &Cap| {
            self.mouths.iter().filter_map(|mouth| mouth.cut.as_ref()).any(|Cut { plane, outline }| {
                plane.height(hole.centre) > 0.0 && (hole.centre - plane.point).norm() < NEAR_CUT * outline.radius()
            })
        };
        let places = |least: f64| -> Vec<Point> {
            self.holes.iter().filter(|hole| hole.area >= least && !is_cut_off(hole)).map(|hole| hole.centre).collect()
        };
        let (all, large) = (places(0.0), places(LARGEST_HOLE.powi(2) * widest));
        if !large.is_empty() {
            return Err(format!("the wall has holes too large to close, at {}", list_places(&large)));
        }
        let note = format!("closed {} holes in the wall, at {}", all.len(), list_places(&all));
        self.scan.notes.extend((!all.is_empty()).then_some(note));
        Ok(())
    }

    /// Puts the inlets first and the others by falling area, and names them all. Returns the number of inlets.
    fn sort_and_name(&mut self) -> Result<usize, String> {
        self.mouths.sort_by(|a, b| b.outline.area().total_cmp(&a.outline.area()));
        let nearest = |point: &Point| {
            let distances = self.mouths.iter().map(|mouth| (mouth.outline.centre - point).norm());
            distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |least| least.0)
        };
        let mut inlets: Vec<usize> = self.preparation.inlets.iter().map(nearest).collect();
        if let Some(twice) = (1..inlets.len()).find(|&at| inlets[..at].contains(&inlets[at])) {
            let place = describe(self.mouths[inlets[twice]].outline.centre);
            return Err(format!("two of the points for inlets are nearest to the same end, at {place}"));
        }
        if inlets.is_empty() {
            inlets.extend((0..self.mouths.len()).filter(|&at| is_named_inlet(&self.mouths[at].name)));
        }
        inlets.extend(inlets.is_empty().then_some(0));
        let mut numbered: Vec<(usize, Mouth)> = self.mouths.drain(..).enumerate().collect();
        numbered.sort_by_key(|(number, _)| inlets.iter().position(|inlet| inlet == number).unwrap_or(usize::MAX));
        let mut names: Vec<String> = numbered.iter().map(|(_, mouth)| mouth.name.clone()).collect();
        fill_names(&mut names, inlets.len());
        self.mouths.extend(numbered.into_iter().zip(names).map(|((_, mouth), name)| Mouth { name, ..mouth }));
        Ok(inlets.len())
    }

    fn change(&mut self, tree: &mut Tree, name: &str, change: Change, inlets: usize) -> Result<(), String> {
        let names: Vec<&str> = self.mouths.iter().map(|mouth| mouth.name.as_str()).collect();
        let unknown = || format!("`ends`: there is no end `{name}`; {}", suggestion(name, &names));
        let place = names.iter().position(|other| *other == name).ok_or_else(unknown)?;
        // Dropping a neighbour may have lengthened its branch.
        let is_own = |line: &Vec<usize>| line[..line.len() - 1].contains(&self.mouths[place].station);
        let line = tree
            .tips()
            .chain(tree.ends.iter().copied())
            .map(|leaf| tree.chain_from(leaf))
            .find(is_own)
            .unwrap_or_default();
        let too_short = || format!("`ends`: the branch of `{name}` is too short to be cut");
        let base = *line.last().ok_or_else(too_short)?;
        let (mouth, is_forked) = (&mut self.mouths[place], tree.stations[base].neighbours.len() > 2);
        let stem = Stem::new(self.scan, tree, &line);
        match change {
            Change::Shorten(by) => {
                let now = mouth.cut.as_ref().map_or(mouth.outline.centre, |cut| cut.plane.point);
                let distance = (now - tree.stations[line[0]].point).norm() + by;
                let length = Figures(1e3 * (stem.length() - distance + by));
                let beyond = format!(
                    "`ends`: `{name}` cannot be cut there; its branch is {length:.3} mm long up to the middle of its fork"
                );
                mouth.cut = Some(stem.cut_at(distance).filter(|_| distance < stem.length()).ok_or(beyond)?);
            }
            Change::Drop if place < inlets => {
                return Err(format!("`ends`: `{name}` is an inlet, and cannot be dropped"));
            }
            Change::Drop if !is_forked => {
                return Err(format!("`ends`: `{name}` is the last outlet, and cannot be dropped"));
            }
            Change::Drop => {
                self.prunings.push(stem.cut_at_base().ok_or_else(too_short)?);
                tree.detach(&line);
                self.mouths.remove(place);
            }
        }
        Ok(())
    }

    fn cut_all(self) -> Result<Vec<End>, String> {
        let Self { scan, mouths, prunings, preparation, .. } = self;
        let mut rims = Vec::new();
        for Mouth { rim, cut, slant, outline, .. } in &mouths {
            rims.push(match (cut.as_ref().and_then(|cut| scan.cut(&cut.plane)), rim) {
                (Some(severed), _) if severed.beyond.is_none() => (severed.kept, None),
                (None, Some(rim)) => (rim.clone(), *slant),
                _ => return Err(format!("the end at {} cannot be cut across", describe(outline.centre))),
            });
        }
        for Cut { plane, outline } in prunings {
            // A twig on a pruned twig is gone already.
            for rim in scan.cut(&plane).into_iter().flat_map(|rims| [Some(rims.kept), rims.beyond]).flatten() {
                let middle = scan.points.len() as u32;
                scan.close(&rim);
                scan.melt(&[middle], outline.centre, SCAR * outline.radius());
            }
        }
        scan.keep_largest_part();
        let open: BTreeSet<u32> = scan.rims().into_iter().flatten().collect();
        let end = |(mouth, (rim, axis)): (Mouth, (Vec<u32>, Option<Point>))| match open.contains(&rim[0]) {
            true => Ok(End::drawn_out(scan, mouth.name, &rim, axis, preparation.extension.max(mouth.lengthening))),
            false => Err(format!("another cut takes away the end at {}", describe(mouth.outline.centre))),
        };
        mouths.into_iter().zip(rims).map(end).collect()
    }
}

/// A segmented surface is open where the image ends, and nowhere else.
pub fn open(
    scan: &mut Scan,
    is_segmented: bool,
    preparation: &Preparation,
    remarks: &mut Remarks,
) -> Result<Opened, String> {
    let mut planes = if is_segmented { Vec::new() } else { scan.planes() };
    let mut opener = Opener { scan, preparation, remarks, mouths: Vec::new(), holes: Vec::new(), prunings: Vec::new() };
    opener.find_openings(is_segmented);
    planes.extend(opener.holes.iter().cloned());
    let mut tree = opener.tree().ok_or("the surface encloses nothing")?;
    opener.cut_slanted(&tree);
    opener.open_tips(&mut tree, &planes, is_segmented);
    if opener.mouths.len() < 2 {
        return Err(format!(
            "a vessel needs two ends, and this shows {}; list points near its tips under `open` in `mesh`, or cut it open",
            opener.mouths.len()
        ));
    }
    if !is_segmented {
        opener.judge_holes()?;
    }
    let has_named_inlet = opener.mouths.iter().any(|mouth| is_named_inlet(&mouth.name));
    let inlets = opener.sort_and_name()?;
    let is_drop = |(_, change): &&(String, Change)| matches!(change, Change::Drop);
    let (drops, others): (Vec<_>, Vec<_>) = preparation.changes.iter().partition(is_drop);
    drops.into_iter().chain(others).try_for_each(|(name, change)| opener.change(&mut tree, name, *change, inlets))?;
    Ok(Opened { ends: opener.cut_all()?, inlets, has_named_inlet })
}
