//! `tunica converge`: runs a case as it is, on finer meshes and with shorter steps, and tells how sure its results are.

use crate::app::convergence::{self, Trend, Uncertain, estimate};
use crate::app::headlines::{self, Headline};
use crate::app::output::{Folder, Summary, cell, text_cell, write_atomically};
use crate::app::{bindings, report, run};
use crate::backend::Options;
use crate::base::error::{Error, Result};
use crate::base::figures::Figures;
use crate::case::Case;
use crate::{say, show};
use std::path::Path;

const MESH_RATIO: f64 = 1.5;
const STEP_RATIO: f64 = 2.0;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Refined {
    Mesh,
    Step,
}

#[derive(clap::Args)]
pub struct Plan {
    /// What is made finer
    #[arg(long, value_enum, value_delimiter = ',', default_value = "mesh,step")]
    refine: Vec<Refined>,
    /// The runs of each kind, the case's own included
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(2..=3))]
    levels: u8,
    /// Run anew what the folder holds
    #[arg(long)]
    overwrite: bool,
}

struct Level {
    size: f64,
    results: Vec<Headline>,
}

/// Goes on from what the folder holds, unless the plan is to overwrite it.
fn finish(case: &Case, folder: &Path, plan: &Plan, options: Options) -> Result<Summary> {
    say!("\n{}", folder.display());
    let resume = !plan.overwrite && folder.join(Folder::CASE).exists();
    run::run(
        case,
        &run::Request {
            folder: folder.into(),
            options,
            last_step: None,
            resume,
            overwrite: plan.overwrite,
            profile: false,
            start_from: None,
        },
    )?;
    Summary::read(folder)
}

/// By how much the first level may be off, and whether the changes grow.
fn error_of(column: &str, levels: &[Level]) -> Option<(f64, bool)> {
    let value = |level: &Level| Some(level.results.iter().find(|own| own.column == column)?.value);
    let values: Vec<f64> = levels.iter().map(value).collect::<Option<_>>()?;
    let (found, finest) =
        (estimate(&levels.iter().map(|level| level.size).collect::<Vec<_>>(), &values)?, values[values.len() - 1]);
    let spread = values.iter().map(|value| (value - values[0]).abs()).fold(0.0, f64::max);
    // Changes of a thousandth are the solvers' noise, whatever their trend.
    Some((
        spread + (found.gci * finest.abs()).max(0.0),
        found.trend == Trend::Diverging && spread > 1e-3 * finest.abs(),
    ))
}

fn show_table(results: &[Uncertain]) {
    let figure = |value: Option<f64>| value.map_or("–".into(), |value| format!("{:.2}", Figures(value)));
    show!("{:<34}{:>11}{:>10} {:<7}{:>10}{:>10}", "result", "value", "±", "", "of mesh", "of step");
    for result @ Uncertain { column, unit, value, of_mesh, of_step, diverges, .. } in results {
        let whole = figure(Some(result.whole()));
        let remark = if *diverges { "  at least: it has not begun to converge" } else { "" };
        show!(
            "{column:<34}{:>11}{whole:>10} {unit:<7}{:>10}{:>10}{remark}",
            Figures(*value),
            figure(*of_mesh),
            figure(*of_step)
        );
    }
}

pub fn converge(case: &Case, folder: &Path, plan: &Plan, options: Options) -> Result<()> {
    let mut finer = Vec::new();
    for level in 1..usize::from(plan.levels) {
        if plan.refine.contains(&Refined::Step) {
            finer.push((Refined::Step, level, bindings::with_finer_step(case, STEP_RATIO.powi(level as i32))?));
        }
        if plan.refine.contains(&Refined::Mesh) {
            finer.push((Refined::Mesh, level, bindings::with_finer_mesh(case, MESH_RATIO, level)?));
        }
    }
    let (own, cell_size) = (folder.join("base"), |summary: &Summary| (summary.cells as f64).powf(-1.0 / 3.0));
    let base = finish(case, &own, plan, options)?;
    let [mut meshes, mut steps] =
        [cell_size(&base), 1.0].map(|size| vec![Level { size, results: headlines::of(&base) }]);
    for (kind, level, case) in finer {
        let summary = finish(
            &case,
            &folder.join(format!("{}_{level}", if kind == Refined::Mesh { "mesh" } else { "step" })),
            plan,
            options,
        )?;
        if summary.inputs != base.inputs {
            return Err(Error::input(
                "a file that the case reads has changed between the runs; --overwrite begins them anew",
            ));
        }
        let (levels, size) = if kind == Refined::Mesh {
            (&mut meshes, cell_size(&summary))
        } else {
            (&mut steps, STEP_RATIO.powi(-(level as i32)))
        };
        levels.push(Level { size, results: headlines::of(&summary) });
    }
    let uncertain = |Headline { column, label, unit, value, .. }: Headline| {
        let errors = [&meshes, &steps].map(|levels| error_of(&column, levels));
        let ([of_mesh, of_step], diverges) =
            (errors.map(|own| own.map(|own| own.0)), errors.iter().flatten().any(|own| own.1));
        Uncertain { column, label, unit: unit.into(), value, of_mesh, of_step, diverges }
    };
    let results: Vec<Uncertain> = headlines::of(&base).into_iter().filter(|own| own.is_main).map(uncertain).collect();
    if results.is_empty() {
        return Err(Error::input(
            "the case has no results to compare: it needs a fluid, and a whole beat if it has beats",
        ));
    }
    let row = |own: &Uncertain| {
        let figures = [Some(own.value), own.of_mesh, own.of_step].map(|value| cell(value.unwrap_or(f64::NAN)));
        format!("{},{},{},{}\n", text_cell(&own.column), own.unit, figures.join(","), own.diverges)
    };
    let rows: String = results.iter().map(row).collect();
    write_atomically(&folder.join("convergence.csv"), format!("result,unit,value,of_mesh,of_step,diverges\n{rows}"))?;
    write_atomically(&own.join(convergence::FILE), serde_json::to_string_pretty(&results).unwrap_or_default())?;
    show_table(&results);
    say!("wrote {}; {} has the same", folder.join("convergence.csv").display(), report::write(&own)?.display());
    Ok(())
}
