//! The report's 3D view of the last beat, within a budget of bytes.

use super::Share;
use super::blood::Blood;
use super::frames::{Entry, Frame, listed, of_last_beat, thinned};
use super::scene::{Label, Scene, principal_axes};
use super::wall::Wall;
use crate::app::output::{Kind, Place, Role, Summary};
use crate::base::error::Result;
use std::path::Path;

const MOST_TIMES: usize = 30;
/// Leaves room for the curves in a page of 20 MB.
const MOST_BYTES: usize = 16_000_000;

pub const SCRIPT: &str = concat!(
    include_str!("raster.js"),
    include_str!("camera.js"),
    include_str!("scale.js"),
    include_str!("picture.js"),
    include_str!("view.js")
);

fn labels(summary: &Summary, shares: &[Share]) -> Vec<Label> {
    let label = |Place { name, role, centre }: &Place| {
        let share = shares.iter().find(|own| *role == Role::End && own.name == *name);
        Label { text: share.map_or(name.clone(), |own| format!("{name}, {:.0} %", 100.0 * own.share)), centre: *centre }
    };
    summary.places.iter().map(label).collect()
}

/// At most `count` of the entries, and the systole at its place among them.
fn with_systole(entries: &[Entry], count: usize, systole: &Option<Entry>) -> Vec<Entry> {
    let mut shown: Vec<Entry> = systole.iter().cloned().chain(thinned(entries, count)).collect();
    shown.sort_by(|a, b| a.time.total_cmp(&b.time));
    shown.dedup_by_key(|entry| entry.time);
    shown
}

/// Empty if nothing has been saved.
pub fn section(folder: &Path, summary: &Summary, shares: &[Share]) -> Result<String> {
    let ([fluid, _, wall], [.., beats]) = (Kind::Steps.names(), Kind::Beats.names());
    let (mut of_fluid, mut of_wall) = (listed(folder, fluid)?, listed(folder, wall)?);
    // A run that is still going may have written one series and not yet the other.
    if !of_fluid.is_empty() && !of_wall.is_empty() {
        of_fluid.retain(|entry| of_wall.iter().any(|other| other.time == entry.time));
        of_wall.retain(|entry| of_fluid.iter().any(|other| other.time == entry.time));
    }
    let [of_fluid, of_wall] = [of_fluid, of_wall].map(|entries| of_last_beat(entries, summary));
    let beat = listed(folder, beats)?.pop();
    let wall = of_wall.last().map(Frame::read).transpose()?.map(Wall::new);
    let last_fluid = of_fluid.last().map(Frame::read).transpose()?;
    let Some(outline) = wall.as_ref().map(|wall| &wall.last).or(last_fluid.as_ref()) else { return Ok(String::new()) };
    let axes = principal_axes(outline.points());
    let blood = last_fluid.and_then(|frame| Blood::new(&frame, axes));
    let ([fluid_systoles, _, wall_systoles], labels) = (Kind::Systoles.names(), labels(summary, shares));
    let mut systoles = [listed(folder, fluid_systoles)?.pop(), listed(folder, wall_systoles)?.pop()];
    let times = systoles.each_ref().map(|entry| Some(entry.as_ref()?.time));
    if wall.is_some() && times[0] != times[1] {
        systoles = [None, None];
    }
    let scene = |count: usize| -> Result<String> {
        let [of_blood, shown] =
            [with_systole(&of_fluid, count, &systoles[0]), with_systole(&of_wall, count, &systoles[1])];
        let mut views = Vec::new();
        views.extend(wall.as_ref().map(|wall| wall.view(&shown, &of_wall, beat.as_ref())).transpose()?);
        views.extend(blood.as_ref().map(|blood| blood.views(&of_blood)).transpose()?.into_iter().flatten());
        let times: Vec<f64> =
            if shown.is_empty() { &of_blood } else { &shown }.iter().map(|entry| entry.time).collect();
        let systole = systoles[0].as_ref().and_then(|entry| times.iter().position(|&time| time == entry.time));
        let scene = Scene { times, systole, labels: &labels, axes: axes.map(Into::into), views };
        // A user's name must not end the script.
        Ok(serde_json::to_string(&scene).unwrap_or_default().replace('<', "\\u003c"))
    };
    let mut count = MOST_TIMES.min(of_fluid.len().max(of_wall.len()));
    let mut json = scene(count)?;
    while json.len() > MOST_BYTES && count > 1 {
        count = (9 * count * MOST_BYTES / (10 * json.len())).clamp(1, count - 1);
        json = scene(count)?;
    }
    Ok(format!("{}<script type=\"application/json\" id=\"scene\">{json}</script>\n", include_str!("view.html")))
}
