//! How far meshing and set-up have got, for a program that wants to show it.

use std::sync::OnceLock;

/// A stage of the work, and the share of it that is done.
#[derive(Clone, Copy)]
pub struct Progress<'a> {
    pub stage: &'a str,
    pub share: f64,
}

static LISTENER: OnceLock<fn(Progress)> = OnceLock::new();

/// The first listener of a process stays.
pub fn listen(listener: fn(Progress)) {
    LISTENER.get_or_init(|| listener);
}

pub fn report(stage: &str, share: f64) {
    LISTENER.get().into_iter().for_each(|listener| listener(Progress { stage, share }));
}
