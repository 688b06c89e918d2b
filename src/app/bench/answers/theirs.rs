//! OpenFOAM's runs towards an answer.

use super::ours::Task;
use super::search::{Answer, Reached, Sample};
use super::{Question, START};
use crate::app::bench::openfoam::{Flows, Foam, Record, Solver};
use crate::base::error::{Error, Result};
use crate::mesh::Point;
use crate::mesh::tools::triangles::TriangleTree;
use crate::physics::fluid::Setup;
use std::path::Path;

/// About the points at which a section's pressure is read.
const POINTS: usize = 60;

/// Points that stand for equal shares of a section's area.
fn spread_over(task: &Task, fluid: &Setup, name: &str) -> Vec<Point> {
    let Some(section) = task.model.monitors.sections.iter().find(|section| section.name == name) else {
        return Vec::new();
    };
    let places: Vec<Point> = section.vertices.nodes.iter().map(|&node| fluid.part.points[node as usize]).collect();
    let (triangles, mut passed) = (Vec::from_iter(section.vertices.samples(&places, &places)), 0.0);
    let share = triangles.iter().map(|(area, _)| area.norm()).sum::<f64>() / POINTS as f64;
    let points_of = |(area, centre): (Point, Point)| {
        let before = (passed / share).round();
        passed += area.norm();
        std::iter::repeat_n(centre, ((passed / share).round() - before) as usize)
    };
    triangles.into_iter().flat_map(points_of).collect()
}

fn mean_of_found(values: &[f64]) -> f64 {
    let found = || values.iter().filter(|value| !value.is_nan());
    found().sum::<f64>() / found().count() as f64
}

pub struct Rival<'a> {
    task: &'a Task,
    fluid: &'a Setup,
    foam: Foam,
    /// Of the question's two places.
    points: Vec<Vec<Point>>,
}

impl<'a> Rival<'a> {
    pub fn new(task: &'a Task, flows: &Flows, folder: &Path) -> Result<Self> {
        let fluid = task.model.setup.fluid.as_deref().ok_or_else(|| Error::input("the case has no fluid"))?;
        let foam = Foam::new(folder, fluid, flows, task.span(), task.question == Question::Coronary)?;
        Ok(Self {
            task,
            fluid,
            foam,
            points: task.question.places().iter().map(|name| spread_over(task, fluid, name)).collect(),
        })
    }

    fn mean_shear(&self) -> Result<Answer> {
        let (part, faces) = (&self.fluid.part, &self.fluid.wall().faces);
        let tree = TriangleTree::new(faces.iter().flat_map(|&face| part.halves(face)));
        let sample = |(centre, value)| Sample {
            value,
            weight: part.area_vector(faces[tree.nearest(centre).triangle / 2]).norm(),
        };
        Ok(Answer(self.foam.mean_shear()?.into_iter().map(sample).collect()))
    }

    /// `None` if it blew up, or took longer than `most_seconds`.
    pub fn run(&self, solver: Solver, most_seconds: f64) -> Result<Option<Reached>> {
        let (points, question) = (self.points.concat(), self.task.question);
        let record = if question == Question::Sac { Record::MeanShear } else { Record::Pressures(&points) };
        let Some(seconds) = self.foam.run(solver, &record, most_seconds)? else { return Ok(None) };
        let at_places =
            |row: &Vec<f64>| <[&[f64]; 2]>::from(row.split_at(self.points[0].len().min(row.len()))).map(mean_of_found);
        let answer = match question {
            Question::Sac => self.mean_shear()?,
            Question::Coarctation => {
                let rows = self.foam.pressures()?;
                let drops = rows[(START * rows.len() as f64) as usize..].iter().map(at_places);
                Answer::single(drops.map(|[before, behind]| before - behind).fold(f64::NEG_INFINITY, f64::max))
            }
            Question::Coronary => {
                let [read, distal] = self.foam.pressures()?.last().map_or([f64::NAN; 2], at_places);
                let given = self.fluid.given_pressures().next();
                Answer::single(distal / given.map_or(read, |signal| signal.at(self.task.span())))
            }
        };
        Ok(Some(Reached { answer, seconds }))
    }
}
