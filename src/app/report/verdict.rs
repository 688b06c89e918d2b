//! Says in words how far a run can be trusted: its mass, steps, periodicity and mesh.

use crate::app::convergence::Uncertain;
use crate::app::output::{Summary, escape};
use crate::base::figures::Figures;
use crate::simulation::{balance, time_error};

/// Shares beyond which a check is in doubt. For mass and steps they are those of the run's own warnings.
const OF_BEATS: f64 = 0.01;
const OF_MESH: f64 = 0.05;

struct Finding {
    subject: &'static str,
    /// `None` if the run cannot tell.
    is_good: Option<bool>,
    text: String,
}

fn percent(share: f64) -> String {
    format!("{:.2} %", Figures(100.0 * share))
}

fn mass(summary: &Summary) -> Option<Finding> {
    let error = summary.mass_error?;
    let of_cuts = summary.section_error.map(|error| format!(", and cuts through the vessel by {}", percent(error)));
    Some(Finding {
        subject: "Mass balance",
        is_good: Some(
            error <= balance::POOR && summary.section_error.is_none_or(|error| error <= balance::POOR_SECTIONS),
        ),
        text: format!(
            "Inflow, outflow and the lumen's growth differ by at most {} of the peak inflow{}.",
            percent(error),
            of_cuts.unwrap_or_default()
        ),
    })
}

fn steps(summary: &Summary) -> Finding {
    let text = summary.time_error.map_or("There are too few to estimate their error.".into(), |error| {
        format!("They put pressure drops and mean wall shear off by about {}.", percent(error))
    });
    Finding { subject: "Time steps", is_good: summary.time_error.map(|error| error <= time_error::TOO_LARGE), text }
}

fn periodicity(summary: &Summary) -> Finding {
    let change = summary.beats.last().and_then(|beat| beat.change);
    let text = match (change, summary.beats.len()) {
        (Some(change), _) => format!("The last beat differs from the one before by {}.", percent(change)),
        (None, 0) => "No beat has ended.".into(),
        (None, _) => "It takes a second beat to tell whether the beats repeat.".into(),
    };
    Finding { subject: "Periodicity", is_good: change.map(|change| change <= OF_BEATS), text }
}

fn mesh(study: &[Uncertain]) -> Finding {
    let share = |own: &Uncertain| Some(own.of_mesh? / own.value.abs()).filter(|share| share.is_finite());
    let shares: Vec<(f64, &Uncertain)> = study.iter().filter_map(|own| Some((share(own)?, own))).collect();
    let Some(&(worst, result)) = shares.iter().max_by(|a, b| a.0.total_cmp(&b.0)) else {
        let text = "One mesh cannot tell its own error; `tunica converge` measures it.".into();
        return Finding { subject: "Mesh", is_good: None, text };
    };
    let sure = shares.iter().filter(|own| own.0 <= OF_MESH && !own.1.diverges).count();
    let (all, limit) = (shares.len(), percent(OF_MESH));
    let text = format!(
        "Finer meshes confirm {sure} of the {all} main results to {limit}. The least sure, by {}, is “{}”.",
        percent(worst),
        result.label
    );
    Finding { subject: "Mesh", is_good: Some(sure == all), text }
}

/// With the run's warnings. `study` is that of `tunica converge`, or empty.
pub fn section(summary: &Summary, study: &[Uncertain]) -> String {
    let item = |Finding { subject, is_good, text }: Finding| {
        let word = is_good.map_or("unknown", |is_good| if is_good { "good" } else { "doubtful" });
        format!("<li class=\"{word}\"><b>{subject}: {word}.</b> {}</li>\n", escape(&text))
    };
    let findings = mass(summary).into_iter().chain([steps(summary), periodicity(summary), mesh(study)]);
    let warnings: String = summary.warnings.iter().map(|text| format!("<li>{}</li>\n", escape(text))).collect();
    let warnings = match warnings.is_empty() {
        true => "<p>There were no warnings.</p>".into(),
        false => format!("<p>Warnings:</p>\n<ul class=\"warnings\">\n{warnings}</ul>"),
    };
    format!("<ul class=\"verdict\">\n{}</ul>\n{warnings}", findings.map(item).collect::<String>())
}
