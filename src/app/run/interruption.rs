//! Lets a run finish its step and write a checkpoint when it is told to stop.

use crate::say;
use std::io::IsTerminal;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// One interruption may arrive several times: from the terminal, and from each process that passes it on.
const ECHO: Duration = Duration::from_secs(1);

static CAUGHT: OnceLock<()> = OnceLock::new();
static FIRST: OnceLock<Instant> = OnceLock::new();

pub fn has_come() -> bool {
    FIRST.get().is_some()
}

/// Has a run stop after its step, or ends the process if none is stepping.
pub fn stop() {
    if CAUGHT.get().is_none() {
        std::process::exit(1);
    }
    FIRST.get_or_init(Instant::now);
}

/// Only a person at a terminal can insist. A batch system repeats its signal, and kills when its patience ends.
fn on_signal() {
    match FIRST.get() {
        None => {
            stop();
            say!("\nstopping after this step; press Ctrl-C again to stop at once");
        }
        Some(first)
            if first.elapsed() > ECHO && (std::io::stdin().is_terminal() || std::io::stderr().is_terminal()) =>
        {
            std::process::exit(1)
        }
        Some(_) => {}
    }
}

/// The handler takes hang-ups too, which `nohup` has asked to be ignored.
#[cfg(unix)]
#[allow(unsafe_code, reason = "the standard library cannot ask how a signal is handled")]
fn keeping_hang_ups_ignored(install: impl FnOnce()) {
    // SAFETY: ignoring a signal runs no code, and what is put back was there before.
    let before = unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
    unsafe { libc::signal(libc::SIGHUP, before) };
    install();
    if before == libc::SIG_IGN {
        // SAFETY: as above.
        unsafe { libc::signal(libc::SIGHUP, before) };
    }
}

#[cfg(not(unix))]
fn keeping_hang_ups_ignored(install: impl FnOnce()) {
    install();
}

pub fn catch() {
    if CAUGHT.set(()).is_ok() {
        keeping_hang_ups_ignored(|| {
            if let Err(cause) = ctrlc::set_handler(on_signal) {
                say!("warning: Ctrl-C will not write a checkpoint: {cause}");
            }
        });
    }
}
