//! The `tunica` binary.

fn main() -> std::process::ExitCode {
    tunica::cli::main()
}
