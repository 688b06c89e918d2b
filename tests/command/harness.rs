use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

/// The pulse on a mesh small enough for a software adapter.
pub const SMALL_PULSE: [&str; 2] = ["cases/pressure_pulse.ron", "mesh.cells=(around: 12, radial: 3, along: 12)"];

/// Short beats of a tiny aneurysm, with prestress and a Windkessel.
pub const SMALL_ANEURYSM: [&str; 5] = [
    "cases/aneurysm_coarse.ron",
    "mesh.cells=(around: 12, radial: 3, along: 12)",
    r#"boundaries.inlet.mean_velocity=Fourier(period: 0.04, mean: 0.06, cosines: [-0.06])"#,
    "time=(step: 0.002, end: 0.12)",
    "numerics.refresh=7",
];

pub const PAPERS_SCHEME: &str = "numerics=(accelerator: Aitken, compliance: false, integrator: Wbz(0), wall_acceleration: Newmark, \
    damping: Separate, conserve_mass: false, limit_extrapolation: false, wall_load: Gradient)";

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn tunica() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tunica"));
    command.current_dir(root());
    command
}

pub struct Finished {
    pub status: i32,
    pub output: String,
    pub messages: String,
}

pub fn finish(command: &mut Command) -> Finished {
    let output = command.output().unwrap();
    let [printed, messages] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(!messages.contains("panicked"), "{messages}");
    Finished { status: output.status.code().unwrap_or(-1), output: printed, messages }
}

impl Finished {
    #[track_caller]
    pub fn expect(self, status: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.status, status, "{}{}", self.output, self.messages);
        phrases
            .iter()
            .for_each(|phrase| assert!(self.messages.contains(phrase), "no `{phrase}` in: {}", self.messages));
        self
    }
}

/// With `CI=true` a missing adapter fails the test; elsewhere it is skipped, loudly.
pub fn has_gpu() -> bool {
    let found = !finish(tunica().arg("devices")).output.contains("no adapter found");
    if !found {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "CI must run the GPU tests");
        // The test runner would swallow `eprintln!`.
        let notice = format!("\n*** SKIPPED on gpu: {} ***\n", std::thread::current().name().unwrap_or(""));
        std::io::stderr().write_all(notice.as_bytes()).unwrap();
    }
    found
}

pub fn backends() -> impl Iterator<Item = &'static str> {
    ["cpu"].into_iter().chain(has_gpu().then_some("gpu"))
}

/// A case file followed by `--set` assignments, as a command's arguments.
pub fn case_arguments<'a>(case: &[&'a str]) -> Vec<&'a str> {
    [case[0]].into_iter().chain(case[1..].iter().flat_map(|&assignment| ["--set", assignment])).collect()
}

/// A temporary output folder.
pub struct Results(TempDir);

impl Results {
    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// On the CPU, unless the flags say otherwise.
    pub fn command(&self, case: &[&str], flags: &[&str]) -> Command {
        let mut command = tunica();
        command.arg("run").args(case_arguments(case)).arg("--out").arg(self.0.path()).args(flags);
        command.args(if flags.contains(&"--backend") { &[][..] } else { &["--backend", "cpu"] });
        command
    }

    pub fn run(&self, case: &[&str], flags: &[&str]) -> Finished {
        finish(&mut self.command(case, flags))
    }

    #[track_caller]
    pub fn of(case: &[&str], flags: &[&str]) -> Self {
        let results = Self::empty();
        results.run(case, flags).expect(0, &[]);
        results
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Writes a file here, and returns its path.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name).display().to_string()
    }

    pub fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn summary(&self) -> serde_json::Value {
        serde_json::from_str(&self.text("summary.json")).unwrap()
    }

    /// From the summary, by a JSON pointer.
    pub fn number(&self, pointer: &str) -> f64 {
        self.summary().pointer(pointer).and_then(serde_json::Value::as_f64).expect(pointer)
    }

    pub fn warnings(&self) -> Vec<String> {
        serde_json::from_value(self.summary()["warnings"].take()).unwrap()
    }

    pub fn column_of(&self, file: &str, name: &str) -> Vec<f64> {
        let text = self.text(file);
        let place = text.lines().next().unwrap().split(',').position(|heading| heading == name).expect(name);
        text.lines().skip(1).map(|line| line.split(',').nth(place).unwrap().parse().unwrap()).collect()
    }

    pub fn column(&self, name: &str) -> Vec<f64> {
        self.column_of("probes.csv", name)
    }

    pub fn last(&self, name: &str) -> f64 {
        self.column(name).pop().unwrap()
    }

    /// The largest difference in the columns, each as a share of its peak in `reference`.
    pub fn distance(&self, reference: &Self, names: &[&str]) -> f64 {
        let one = |name: &&str| {
            let (found, expected) = (self.column(name), reference.column(name));
            assert_eq!(found.len(), expected.len());
            peak(found.iter().zip(&expected).map(|(a, b)| a - b)) / peak(expected.iter().copied())
        };
        peak(names.iter().map(one))
    }
}

pub fn near(found: f64, expected: f64, share: f64) -> bool {
    (found / expected - 1.0).abs() < share
}

pub fn peak(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}

/// The command under a `ulimit`.
#[cfg(unix)]
pub fn limited(command: &Command, limit: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.current_dir(root()).args(["-c", &format!("trap '' XFSZ; ulimit {limit}; exec \"$@\""), "sh"]);
    shell.arg(command.get_program()).args(command.get_args());
    shell
}
