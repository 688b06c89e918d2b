//! `tunica circuit`: runs a file of svZeroDSolver's by itself, and writes that program's table.

use crate::app::output::{text_cell, write_atomically};
use crate::base::error::{Error, Result};
use crate::base::figures::Figures;
use crate::input::svzerod::{self, File, Schedule, Units};
use crate::physics::circuit::alone::Moment;
use crate::physics::circuit::blocks::{Law, Squeeze};
use crate::physics::circuit::{Fault, Network};
use crate::physics::signal::{Course, Waveform};
use crate::say;
use std::path::Path;

/// A steady start is so many steps of this share of the beat.
const SETTLING_STEPS: usize = 31;
const SETTLING_STEP: f64 = 0.1;
/// A mean difference from steps half as long that is warned of, as a share of a variable's peak.
const INEXACT: f64 = 0.01;
/// Of the values that are kept for the table.
const MOST_VALUES: usize = 50_000_000;
const MOST_CYCLES: usize = 2000;

struct Sample {
    time: f64,
    moment: Moment,
}

/// With each table at the mean of its rows, and no capacitor in a bed.
fn steadied(network: &Network) -> Network {
    let steady = |signal: &mut Waveform| {
        if let Course::Table(knots) = &signal.course {
            *signal = Waveform::constant(
                signal.scale * knots.iter().map(|knot| knot.value).sum::<f64>() / knots.len() as f64,
            );
        }
    };
    let mut network = network.clone();
    for block in &mut network.blocks {
        match &mut block.law {
            Law::Flow(signal) | Law::Pressure(signal) => steady(signal),
            Law::Windkessel(bed) => bed.capacitance = 0.0,
            Law::Coronary(bed) if matches!(bed.squeeze, Squeeze::Signal(_)) => {
                (bed.arterial_capacitance, bed.myocardial_capacitance, bed.contraction) = (0.0, 0.0, None);
            }
            _ => {}
        }
    }
    network
}

/// An open coronary bed's volume counts from its first state.
fn start(file: &File, schedule: &Schedule) -> Result<(Network, Moment), Fault> {
    let (mut network, mut moment) =
        (file.network.clone(), Moment { values: file.network.initial_values(), rates: file.initial_rates.clone() });
    let (steady, size) = (steadied(&network), SETTLING_STEP * file.period);
    for step in (0..SETTLING_STEPS).filter(|_| schedule.starts_steady) {
        moment.advance(&steady, step as f64 * size, size, schedule.spectral_radius)?;
    }
    for block in &mut network.blocks {
        let first = block.instant(0.0, &moment.values, |unknown| moment.rates[unknown], 0.0);
        if let Law::Coronary(bed) = &mut block.law
            && matches!(bed.squeeze, Squeeze::Signal(_))
        {
            bed.datum = bed.transmural_pressure(&first).value;
        }
    }
    Ok((network, moment))
}

/// With `cycle_error`, enough for the slowest Windkessel to settle (Pfaller and others 2021).
fn least_cycles(file: &File, schedule: &Schedule) -> usize {
    let time = |law: &Law| if let Law::Windkessel(bed) = law { Some(bed.distal * bed.capacitance) } else { None };
    let slowest = file.network.blocks.iter().filter_map(|block| time(&block.law)).reduce(f64::max);
    let needed =
        slowest.zip(schedule.cycle_error).map(|(time, error)| (-time / file.period * error.ln()).ceil() as usize);
    needed.map_or(schedule.cycles, |cycles| cycles.clamp(1, MOST_CYCLES))
}

/// Each of the file's steps is taken in `parts`. Returns every step of the cycles that the file asks for.
fn run(file: &File, schedule: &Schedule, parts: usize) -> Result<Vec<Sample>, Fault> {
    let ((network, mut moment), count) = (start(file, schedule)?, schedule.steps_per_cycle);
    let (size, least) = (file.period / (count * parts) as f64, least_cycles(file, schedule));
    let (mut samples, mut last_means) = (vec![Sample { time: 0.0, moment: moment.clone() }], Vec::new());
    for cycle in 0.. {
        samples.drain(..if schedule.all_cycles { 0 } else { samples.len() - 1 });
        for step in cycle * count * parts..(cycle + 1) * count * parts {
            moment.advance(&network, step as f64 * size, size, schedule.spectral_radius)?;
            samples.extend(
                ((step + 1) % parts == 0).then(|| Sample { time: (step + 1) as f64 * size, moment: moment.clone() }),
            );
        }
        let mean =
            |unknown: usize| samples[samples.len() - count..].iter().map(|own| own.moment.values[unknown]).sum::<f64>();
        let means: Vec<f64> = file.listed.iter().flat_map(|&block| columns(&network, block)).map(mean).collect();
        let has_settled = |error: f64| {
            means.iter().zip(&last_means).all(|(now, last): (&f64, &f64)| (now - last).abs() <= error * last.abs())
        };
        let is_judged =
            !network.blocks.iter().any(|block| matches!(block.law, Law::Windkessel(_))) && cycle < MOST_CYCLES;
        if cycle + 1 >= least && schedule.cycle_error.filter(|_| is_judged).is_none_or(has_settled) {
            break;
        }
        last_means = means;
    }
    let first = samples[0].time;
    samples.iter_mut().for_each(|sample| sample.time -= first);
    Ok(samples)
}

/// The unknowns of a block's flows in and out, and of its pressures there.
fn columns(network: &Network, block: usize) -> [usize; 4] {
    let block = &network.blocks[block];
    [block.inflow(), block.outflow(), block.nodes[0], block.nodes[1]]
}

fn table(file: &File, schedule: &Schedule, samples: &[Sample]) -> String {
    let (headings, series): (&[&str], Vec<(&str, Vec<usize>)>) = if schedule.by_variable {
        (&["y"], file.variables.iter().map(|own| (own.name.as_str(), vec![own.unknown])).collect())
    } else {
        let of_block =
            |&block: &usize| (file.network.blocks[block].name.as_str(), columns(&file.network, block).into());
        (&["flow_in", "flow_out", "pressure_in", "pressure_out"], file.listed.iter().map(of_block).collect())
    };
    let of_rate = |heading: &&str| if schedule.by_variable { ",ydot".into() } else { format!(",d_{heading}") };
    let mut text = format!(
        "name,time,{}{}\n",
        headings.join(","),
        headings.iter().filter(|_| schedule.with_rates).map(of_rate).collect::<String>()
    );
    for (name, unknowns) in series {
        let row = |Sample { moment, .. }: &Sample| {
            let parts = [&moment.values, &moment.rates].into_iter().take(1 + usize::from(schedule.with_rates));
            nalgebra::DVector::from(
                parts.flat_map(|part| unknowns.iter().map(|&unknown| part[unknown])).collect::<Vec<_>>(),
            )
        };
        let line = |time: String, values: nalgebra::DVector<f64>| {
            format!(
                "{},{time}{}\n",
                text_cell(name),
                values.iter().map(|value| format!(",{value:.16e}")).collect::<String>()
            )
        };
        let kept = samples.iter().step_by(schedule.interval);
        match schedule.only_means {
            true => {
                text +=
                    &line(String::new(), kept.clone().map(row).sum::<nalgebra::DVector<f64>>() / kept.count() as f64)
            }
            false => text.extend(kept.map(|sample| line(format!("{:.16e}", sample.time), row(sample)))),
        }
    }
    text
}

/// The variable that changes most with steps half as long.
fn warning(file: &File, samples: &[Sample], finer: &[Sample]) -> Option<String> {
    let difference = |unknown: usize| {
        let peak = samples.iter().map(|own| own.moment.values[unknown].abs()).fold(1e-12, f64::max);
        let differences = samples
            .iter()
            .rev()
            .zip(finer.iter().rev())
            .map(|(a, b)| (a.moment.values[unknown] - b.moment.values[unknown]).abs());
        differences.sum::<f64>() / (peak * samples.len() as f64)
    };
    let (name, worst) =
        file.variables.iter().map(|own| (&own.name, difference(own.unknown))).max_by(|a, b| a.1.total_cmp(&b.1))?;
    (worst > INEXACT).then(|| {
        format!(
            "warning: with steps half as long `{name}` changes by {:.2} % of its peak on average; raise \
             `number_of_time_pts_per_cardiac_cycle`",
            Figures(100.0 * worst)
        )
    })
}

pub fn run_file(path: &Path, folder: &Path) -> Result<()> {
    let file = svzerod::read(path, Units::AS_GIVEN, None)?;
    let schedule = file.schedule.as_ref().map_err(|cause| Error::in_file(path, cause))?;
    file.network.loose_end().map_or(Ok(()), |cause| Err(Error::in_file(path, cause)))?;
    let cycles = if schedule.all_cycles { least_cycles(&file, schedule) } else { 1 };
    if cycles * schedule.steps_per_cycle * file.network.unknowns.len() > MOST_VALUES {
        return Err(Error::in_file(path, format!("the results would be more than the limit of {MOST_VALUES} values")));
    }
    let samples = run(&file, schedule, 1).map_err(|fault| match fault {
        Fault::Singular { .. } => Error::in_file(path, fault),
        Fault::Unsettled { .. } => Error::numerical(format!("{}: {fault}", path.display())),
    })?;
    std::fs::create_dir_all(folder).map_err(|cause| Error::writing(folder, cause))?;
    write_atomically(&folder.join("circuit.csv"), table(&file, schedule, &samples))?;
    run(&file, schedule, 2)
        .ok()
        .and_then(|finer| warning(&file, &samples, &finer))
        .iter()
        .for_each(|text| say!("{text}"));
    say!("wrote {}, in the file's own units", folder.join("circuit.csv").display());
    Ok(())
}
