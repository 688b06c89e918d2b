//! Reads where another run of the same vessel ended, for a run that is to start from there.

use crate::app::output::checkpoint;
use crate::app::report::frames::{Frame, listed};
use crate::base::error::{Error, Result};
use crate::base::figures::Figures;
use crate::mesh::tools::parallel;
use crate::mesh::tools::triangles::TriangleTree;
use crate::mesh::{Bounds, Point};
use crate::model::Model;
use crate::physics::circuit::Circuit;
use crate::physics::coupling::{Seed, Start};
use crate::physics::fluid;
use crate::physics::time::Clock;
use std::path::Path;

/// The most by which the two lumens' bounds may differ, as a share of their diagonal.
const MOST_SHIFT: f64 = 0.05;

/// Each node takes that of the nearest earlier one. The start smooths the steps in between.
fn velocities(frame: &Frame, fluid: &fluid::Setup) -> Option<Vec<Point>> {
    let [earlier, own] = [frame.points(), &fluid.part.points].map(|points| Bounds::of(points.iter().copied()));
    let shift = (earlier.centre() - own.centre()).norm() + (earlier.size() - own.size()).norm();
    (shift <= MOST_SHIFT * own.size().norm()).then(|| {
        let (speck, velocities) = (1e-9 * own.size().norm(), frame.vectors("velocity"));
        let specks =
            frame.points().iter().map(|&point| [point, point + speck * Point::x(), point + speck * Point::y()]);
        let tree = TriangleTree::new(specks);
        parallel::map(&fluid.part.points, |&point| velocities[tree.nearest(point).triangle])
    })
}

pub fn read(folder: &Path, model: &Model) -> Result<Seed> {
    let refusal = |cause: &str| Error::in_file(folder, format!("cannot start from this run: {cause}"));
    let (Some(fluid), Start::Periodic { .. } | Start::Steady(_)) = (&model.setup.fluid, model.start) else {
        return Err(Error::input("--start-from needs a case whose `start` is `Periodic` or `Steady`"));
    };
    let mut archive = checkpoint::read(folder)?.ok_or_else(|| refusal("the folder has no checkpoint"))?;
    let mut clock = Clock { time: 0.0, steps: 0, sizes: [0.0; 2], known: 0 };
    archive.value("clock", &mut clock)?;
    if let Start::Periodic { period: Some(period) } = model.start
        && (clock.time - (clock.time / period).round() * period).abs() > 0.51 * clock.sizes[0]
    {
        return Err(refusal(&format!("it stopped within a beat, at t = {} s; let it finish", Figures(clock.time))));
    }
    let mut fingerprint = model.fingerprint.clone();
    archive.value("fingerprint", &mut fingerprint)?;
    if let Some(change) = model.fingerprint.change_of_loads(&fingerprint) {
        return Err(refusal(&format!("it differs in {change}")));
    }
    let mut circuit = Circuit::new(&fluid.circuit);
    circuit.archive(&mut archive).map_err(|_| refusal("its outlets or its circuit are others"))?;
    circuit.recall();
    let last = listed(folder, "fluid")?.pop().filter(|last| (last.time - clock.time).abs() < 0.5 * clock.sizes[0]);
    let frame = Frame::read(&last.ok_or_else(|| refusal("it has no fields of its last step; let it finish"))?)?;
    let velocities = velocities(&frame, fluid).ok_or_else(|| refusal("its lumen is another"))?;
    Ok(Seed { velocities, circuit, time: clock.time })
}
