//! `cargo bench [-- PART... --baselines]`: runs `tunica bench`, which has the crate's internals at hand.

use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tunica"));
    command.arg("bench");
    for argument in std::env::args().skip(1).filter(|argument| argument != "--bench") {
        command.arg(&argument);
        if argument == "--baselines" {
            command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/baselines"));
        }
    }
    if command.status().is_ok_and(|status| status.success()) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
