//! Shows how meshing and set-up are getting on: a bar in a terminal, and in a log a line for each slow stage.

use crate::base::progress::{self, Progress};
use crate::say;
use indicatif::{ProgressBar, ProgressStyle};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

const BAR_STEPS: u64 = 100;
/// A log hears nothing of work that is done sooner, and then at most this often.
const PATIENCE: Duration = Duration::from_secs(2);

struct Shown {
    bar: ProgressBar,
    logged_at: Instant,
    logged: String,
}

static SHOWN: Mutex<Option<Shown>> = Mutex::new(None);

fn with_shown<T>(work: impl FnOnce(&mut Option<Shown>) -> T) -> T {
    work(&mut SHOWN.lock().unwrap_or_else(PoisonError::into_inner))
}

fn show(Progress { stage, share }: Progress) {
    with_shown(|shown| match shown {
        Some(Shown { bar, .. }) if !bar.is_hidden() => {
            bar.set_position((share * BAR_STEPS as f64) as u64);
            bar.set_message(stage.to_string());
        }
        Some(Shown { logged_at, logged, .. })
            if logged_at.elapsed() > PATIENCE * if logged == stage { 5 } else { 1 } =>
        {
            say!("{stage}{}", if share > 0.0 { format!(": {:.0} %", 100.0 * share) } else { " …".into() });
            (*logged_at, *logged) = (Instant::now(), stage.into());
        }
        _ => {}
    });
}

/// Shows progress for as long as it lives.
pub struct Meter(());

impl Meter {
    pub fn start() -> Self {
        let style = ProgressStyle::with_template("{bar:24} {elapsed:>3} {wide_msg}");
        let bar = ProgressBar::new(BAR_STEPS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        bar.enable_steady_tick(Duration::from_millis(500));
        with_shown(|shown| *shown = Some(Shown { bar, logged_at: Instant::now(), logged: String::new() }));
        progress::listen(show);
        Self(())
    }

    /// Prints a line above the bar.
    pub fn say(&self, line: &str) {
        with_shown(|shown| shown.iter().for_each(|shown| shown.bar.suspend(|| say!("{line}"))));
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        with_shown(|shown| shown.take().into_iter().for_each(|shown| shown.bar.finish_and_clear()));
    }
}
