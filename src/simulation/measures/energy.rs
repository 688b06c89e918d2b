//! The fluid through a beat: its mean fields and peak pressure, its kinetic energy, viscous loss and helicity, and how the
//! zones' volumes change.

use super::{Ending, Measure, Moment, Outcome};
use crate::backend::{Registers, Vector, kernels};
use crate::base::error::Result;
use crate::mesh::{Boundary, Point};
use crate::model::Model;
use crate::physics::archive::Archive;
use crate::physics::fluid::{Condition, Fields, Fluid, Setup};
use crate::simulation::dataset::Array;

const LOWEST: f64 = -1e30;
/// A share of an inlet's radius.
const RIM_REACH: f64 = 0.6;

/// Where a given velocity that is blunt meets the wall, the pressure has no bound as the mesh is refined. This tells the
/// points that lie clear of every inlet's rim.
fn clear_of_rims(setup: &Setup) -> impl Fn(&Point) -> bool {
    let inlets = setup.patches.iter().filter(|patch| matches!(patch.condition, Condition::Inflow(_)));
    let rim = |boundary: &Boundary| {
        let nodes = boundary.nodes.iter().filter(|&&node| setup.wall().place_of(node).is_some());
        let reach = RIM_REACH * (boundary.area() / std::f64::consts::PI).sqrt();
        Vec::from_iter(nodes.map(|&node| (setup.part.points[node as usize], reach)))
    };
    let balls = Vec::from_iter(inlets.flat_map(|patch| rim(&patch.boundary)));
    move |point| balls.iter().all(|(centre, reach)| (point - centre).norm() > *reach)
}

/// The vectors are integrals over time.
pub struct Energy {
    velocity: Vector,
    squares: Vector,
    /// Only if the mesh moves.
    displacement: Option<Vector>,
    /// Above the level.
    pressure: Vector,
    level: f64,
    /// What the last step added to those two.
    pressure_increment: Vector,
    level_increment: f64,
    peak_pressure: Vector,
    /// `[cell][loss, helicity, its magnitude, volume]`
    integrals: Vector,
    volumes: Vector,
    zones: Vec<Vector>,
    zone_volumes: Registers,
    /// Each zone's least and greatest.
    extremes: Vec<[f64; 2]>,
}

impl Energy {
    pub fn new(model: &Model, Fluid { grid, .. }: &Fluid) -> Self {
        let (device, is_elastic) = (&grid.device, model.setup.solid.is_some());
        Self {
            velocity: grid.vectors(),
            squares: grid.vectors(),
            displacement: is_elastic.then(|| grid.vectors()),
            pressure: grid.scalars(),
            level: 0.0,
            pressure_increment: grid.scalars(),
            level_increment: 0.0,
            peak_pressure: device.upload(&vec![LOWEST; grid.part.vertices]),
            integrals: device.table(grid.cells.count(), 4),
            volumes: device.zeros(grid.cells.count()),
            zones: model.monitors.zones.iter().filter(|_| is_elastic).map(|zone| device.upload(&zone.cells)).collect(),
            zone_volumes: Registers::new(device),
            extremes: Vec::new(),
        }
    }
}

impl Measure for Energy {
    fn add(&mut self, moment: &mut Moment, weight: f64) -> Result<()> {
        let Some(fluid) = moment.problem.fluid() else { return Ok(()) };
        let Fields { position, velocity, displacement, viscosity, pressure, level, .. } = fluid.fields();
        self.velocity.add(weight, velocity);
        self.squares.multiply(1.0, weight, velocity, velocity);
        self.displacement.iter_mut().for_each(|sum| sum.add(weight, displacement));
        let [own, carried] = moment.quadrature;
        self.pressure_increment.combine(carried, &[(own, pressure)]);
        self.level_increment = own * level + carried * self.level_increment;
        self.pressure.add(1.0, &self.pressure_increment);
        self.level += self.level_increment;
        kernels::RaisePeak { count: pressure.len(), output: &mut self.peak_pressure, input: pressure, level: *level }
            .run();
        let (elements, integrals, volumes) = (&fluid.grid.cells, &mut self.integrals, &mut self.volumes);
        kernels::AddFlowIntegrals { elements, position, velocity, viscosity, integrals, volumes, weight }
            .run(fluid.grid.degree);
        if !self.zones.is_empty() {
            self.zones.iter().enumerate().for_each(|(slot, zone)| self.zone_volumes.set_dot(slot, zone, volumes));
            self.extremes.resize(self.zones.len(), [f64::MAX, 0.0]);
            for ([low, high], volume) in self.extremes.iter_mut().zip(self.zone_volumes.read()?) {
                (*low, *high) = (low.min(volume), high.max(volume));
            }
        }
        Ok(())
    }

    fn finish(&mut self, Ending { model, problem, duration, .. }: &mut Ending, outcome: &mut Outcome) -> Result<()> {
        let Some(Fluid { grid, setup, .. }) = problem.fluid() else { return Ok(()) };
        let (part, device, duration) = (&grid.part, &grid.device, *duration);
        let [velocity, squares, pressure, peaks, integrals] =
            Vector::read_each([&self.velocity, &self.squares, &self.pressure, &self.peak_pressure, &self.integrals])?;
        let means = |sums: &[f64]| Vector::unpack(sums).into_iter().map(|sum| sum / duration).collect::<Vec<Point>>();
        outcome.mean_velocity = means(&velocity);
        outcome.mean_displacement =
            means(&self.displacement.as_ref().map(Vector::read).transpose()?.unwrap_or_default());
        outcome.mean_pressure = pressure.iter().map(|sum| (sum + self.level) / outcome.elapsed).collect();
        let energies: Vec<f64> = means(&squares).iter().map(|own| setup.density / 2.0 * own.sum()).collect();
        let in_cells = |slot: usize| {
            (0..part.cell_count())
                .map(|cell| integrals[device.table_index(4, cell, slot)] / duration)
                .collect::<Vec<_>>()
        };
        let [losses, helicities, strengths, volumes] = [0, 1, 2, 3].map(in_cells);
        let cell_energy = |cell: usize| {
            volumes[cell]
                * part
                    .cell(cell)
                    .iter()
                    .zip(crate::mesh::cell::node_shares(part.degree))
                    .map(|(&node, share)| share * energies[node as usize])
                    .sum::<f64>()
        };
        let cell_energies: Vec<f64> = (0..volumes.len()).map(cell_energy).collect();
        let totals = [
            ("kinetic_energy", &cell_energies),
            ("viscous_loss", &losses),
            ("helicity", &helicities),
            ("helicity_intensity", &strengths),
        ];
        totals.iter().for_each(|(name, values)| outcome.row.add("", name, values.iter().sum()));
        let is_clear = clear_of_rims(setup);
        let raise = |most: f64, (&peak, point)| if peak > most && is_clear(point) { peak } else { most };
        outcome.row.add("", "peak_pressure", peaks.iter().zip(&part.points).fold(LOWEST, raise));
        for (number, zone) in model.monitors.zones.iter().enumerate() {
            totals[..2].iter().for_each(|(name, values)| {
                outcome.row.add(&zone.name, name, crate::physics::time::weighted(&zone.cells, values))
            });
            outcome.row.add(
                &zone.name,
                "volume_change",
                self.extremes.get(number).map_or(0.0, |[low, high]| high - low),
            );
        }
        let interpolation = part.vertex_interpolation();
        let peaks = interpolation.apply(&peaks);
        outcome
            .on_wall
            .push(Array::scalars("peak_pressure", setup.wall().nodes.iter().map(|&node| peaks[node as usize])));
        outcome.on_fluid.extend([
            Array::vectors("mean_velocity", outcome.mean_velocity.iter().copied()),
            Array::scalars("mean_pressure", interpolation.apply(&outcome.mean_pressure)),
            Array::scalars("peak_pressure", peaks),
            Array::scalars("kinetic_energy", energies),
        ]);
        let density = |(name, values): &(&str, &Vec<f64>)| {
            Array::scalars(name, values.iter().zip(&volumes).map(|(own, volume)| own / volume))
        };
        outcome.in_fluid_cells.extend(totals[1..].iter().map(density));
        let sums = [&mut self.velocity, &mut self.squares, &mut self.pressure, &mut self.integrals];
        sums.into_iter().chain(&mut self.displacement).for_each(|sum| sum.fill(0.0));
        self.peak_pressure.fill(LOWEST);
        (self.level, self.extremes) = (0.0, Vec::new());
        Ok(())
    }

    fn archive(&mut self, archive: &mut Archive) -> Result<()> {
        let vectors = [
            ("velocity", &mut self.velocity),
            ("squares", &mut self.squares),
            ("pressure", &mut self.pressure),
            ("peak_pressure", &mut self.peak_pressure),
        ];
        for (name, vector) in vectors.into_iter().chain(self.displacement.iter_mut().map(|own| ("displacement", own))) {
            archive.vector(&format!("measures.{name}"), vector)?;
        }
        archive.later_table("measures.integrals", &mut self.integrals, self.volumes.len(), 4)?;
        archive.value("measures.level", &mut self.level)?;
        archive.later_vector("measures.pressure_increment", &mut self.pressure_increment)?;
        archive.later_value("measures.level_increment", &mut self.level_increment)?;
        archive.value("measures.zone_volumes", &mut self.extremes)
    }
}
