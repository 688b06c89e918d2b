//! `tunica._native`: the library for Python. `_native.pyi` lists what is here, and the package wraps it.

mod dataset;
mod simulation;

use pyo3::prelude::*;
use std::ffi::OsString;
use std::path::PathBuf;
use tunica::{Error, bindings};

pyo3::import_exception!(tunica._errors, InputError);
pyo3::import_exception!(tunica._errors, NumericalError);
pyo3::import_exception!(tunica._errors, MachineError);

fn raise(error: Error) -> PyErr {
    match error {
        Error::Input(message) => InputError::new_err(message),
        Error::Numerical(message) => NumericalError::new_err(message),
        other => MachineError::new_err(other.to_string()),
    }
}

#[pyclass]
struct Case(tunica::Case);

#[pymethods]
impl Case {
    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        tunica::Case::load(path).map(Self).map_err(raise)
    }

    #[new]
    fn new(text: String, path: PathBuf) -> PyResult<Self> {
        bindings::case_from(text, path).map(Self).map_err(raise)
    }

    fn source(&self) -> (String, PathBuf) {
        bindings::source_of(&self.0)
    }

    fn set(&mut self, assignment: &str) -> PyResult<()> {
        self.0.set(assignment).map_err(raise)
    }

    fn resolved(&self) -> String {
        self.0.resolved()
    }

    fn input_checksums(&self) -> Vec<u32> {
        bindings::input_checksums(&self.0)
    }

    fn with_finer_step(&self, ratio: f64) -> PyResult<Self> {
        bindings::with_finer_step(&self.0, ratio).map(Self).map_err(raise)
    }

    fn with_finer_mesh(&self, ratio: f64, level: usize) -> PyResult<Self> {
        bindings::with_finer_mesh(&self.0, ratio, level).map(Self).map_err(raise)
    }
}

#[pyfunction]
fn check_options(backend: &str, precision: &str) -> PyResult<()> {
    bindings::options(backend, precision, None).map(drop).map_err(raise)
}

#[pyfunction]
fn gpus(backend: &str, precision: &str) -> PyResult<Vec<String>> {
    bindings::options(backend, precision, None).map(bindings::gpus).map_err(raise)
}

#[pyfunction]
fn stop() {
    bindings::stop()
}

/// The change, the trend, the order, the extrapolated value and the index.
#[pyfunction]
fn estimate(sizes: Vec<f64>, values: Vec<f64>) -> Option<(f64, String, f64, f64, f64)> {
    let own = bindings::estimate(&sizes, &values)?;
    Some((own.change, format!("{:?}", own.trend).to_lowercase(), own.order, own.extrapolated, own.gci))
}

#[pyfunction]
fn command(python: Python, words: Vec<OsString>) -> u8 {
    python.detach(|| tunica::cli::status_of(words))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Case>()?;
    module.add_class::<dataset::Dataset>()?;
    module.add_class::<simulation::Simulation>()?;
    module.add_function(wrap_pyfunction!(check_options, module)?)?;
    module.add_function(wrap_pyfunction!(gpus, module)?)?;
    module.add_function(wrap_pyfunction!(stop, module)?)?;
    module.add_function(wrap_pyfunction!(estimate, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
