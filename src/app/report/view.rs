//! The report's 3D view of the last beat, within a budget of bytes.

use super::blood::Blood;
use super::frames::{Frame, listed, of_last_beat, thinned};
use super::scene::{Scene, principal_axes};
use super::wall::Wall;
use crate::app::output::{Kind, Summary};
use crate::base::error::Result;
use std::path::Path;

const MOST_TIMES: usize = 30;
/// Leaves room for the curves in a page of 20 MB.
const MOST_BYTES: usize = 16_000_000;

pub fn section(folder: &Path, summary: &Summary) -> Result<String> {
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
    let scene = |count: usize| -> Result<String> {
        let [of_blood, shown] = [&of_fluid, &of_wall].map(|entries| thinned(entries, count));
        let mut views = Vec::new();
        views.extend(wall.as_ref().map(|wall| wall.view(&shown, &of_wall, beat.as_ref())).transpose()?);
        views.extend(blood.as_ref().map(|blood| blood.views(&of_blood)).transpose()?.into_iter().flatten());
        let times = if shown.is_empty() { &of_blood } else { &shown }.iter().map(|entry| entry.time).collect();
        Ok(serde_json::to_string(&Scene { times, axes: axes.map(Into::into), views }).unwrap_or_default())
    };
    let mut count = MOST_TIMES.min(of_fluid.len().max(of_wall.len()));
    let mut json = scene(count)?;
    while json.len() > MOST_BYTES && count > 1 {
        count = (9 * count * MOST_BYTES / (10 * json.len())).clamp(1, count - 1);
        json = scene(count)?;
    }
    Ok(format!(
        "{}<script type=\"application/json\" id=\"scene\">{json}</script>\n<script>\n{}{}</script>",
        include_str!("view.html"),
        include_str!("raster.js"),
        include_str!("view.js")
    ))
}
