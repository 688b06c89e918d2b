//! A simulation on a thread of its own: it cannot move between threads, and the caller stays free to answer Ctrl-C.

use crate::dataset::Dataset;
use crate::{Case, MachineError, raise};
use pyo3::prelude::*;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

type Job = Box<dyn FnOnce(&mut tunica::Simulation) + Send>;

const LOOK_FOR_SIGNALS: Duration = Duration::from_millis(50);
/// That of a main thread, which the solver is tested on.
const STACK_BYTES: usize = 8 << 20;

#[pyclass(frozen)]
pub struct Simulation {
    jobs: Sender<Job>,
}

/// Waits without the interpreter's lock. After Ctrl-C the job still runs to its end, so the state stays whole.
fn wait<T: Send>(python: Python, answer: Receiver<T>) -> PyResult<T> {
    python.detach(move || {
        loop {
            match answer.recv_timeout(LOOK_FOR_SIGNALS) {
                Ok(value) => return Ok(value),
                Err(RecvTimeoutError::Timeout) => Python::attach(|python| python.check_signals())?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(MachineError::new_err("the solver's thread has ended"));
                }
            }
        }
    })
}

impl Simulation {
    fn ask<T: Send + 'static>(
        &self,
        python: Python,
        job: impl FnOnce(&mut tunica::Simulation) -> T + Send + 'static,
    ) -> PyResult<T> {
        let (reply, answer) = mpsc::channel();
        // If either end is gone, `wait` says so or nobody is waiting.
        drop(self.jobs.send(Box::new(move |simulation| drop(reply.send(job(simulation))))));
        wait(python, answer)
    }

    fn dataset(
        &self,
        python: Python,
        fetch: fn(&tunica::Simulation) -> tunica::Result<Option<tunica::Dataset>>,
    ) -> PyResult<Option<Dataset>> {
        Ok(self.ask(python, move |simulation| fetch(simulation))?.map_err(raise)?.map(Dataset))
    }
}

#[pymethods]
impl Simulation {
    #[new]
    fn new(
        python: Python,
        case: PyRef<Case>,
        backend: &str,
        precision: &str,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let (owned, options) = (case.0.clone(), tunica::bindings::options(backend, precision, threads).map_err(raise)?);
        drop(case);
        let ((jobs, queue), (reply, answer)) = (mpsc::channel::<Job>(), mpsc::channel());
        let serve = move || match tunica::Simulation::new(&owned, options) {
            Ok(mut simulation) => {
                drop(reply.send(Ok(())));
                queue.into_iter().for_each(|job| job(&mut simulation));
            }
            Err(error) => drop(reply.send(Err(error))),
        };
        std::thread::Builder::new().name("tunica".into()).stack_size(STACK_BYTES).spawn(serve)?;
        wait(python, answer)?.map_err(raise)?;
        Ok(Self { jobs })
    }

    fn step(&self, python: Python) -> PyResult<()> {
        self.ask(python, tunica::Simulation::step)?.map_err(raise)
    }

    fn is_finished(&self, python: Python) -> PyResult<bool> {
        self.ask(python, |simulation| simulation.is_finished())
    }

    fn time(&self, python: Python) -> PyResult<f64> {
        self.ask(python, |simulation| simulation.time())
    }

    fn steps(&self, python: Python) -> PyResult<usize> {
        self.ask(python, |simulation| simulation.steps())
    }

    fn columns(&self, python: Python) -> PyResult<Vec<String>> {
        self.ask(python, |simulation| simulation.columns().to_vec())
    }

    fn value(&self, python: Python, column: String) -> PyResult<Option<f64>> {
        self.ask(python, move |simulation| simulation.value(&column))
    }

    fn section_error(&self, python: Python) -> PyResult<Option<f64>> {
        self.ask(python, |simulation| simulation.section_error())
    }

    fn time_error(&self, python: Python) -> PyResult<Option<f64>> {
        self.ask(python, |simulation| simulation.time_error())
    }

    fn results(&self, python: Python) -> PyResult<std::collections::BTreeMap<String, f64>> {
        self.ask(python, |simulation| simulation.results().clone())
    }

    fn mass_error(&self, python: Python) -> PyResult<Option<f64>> {
        self.ask(python, |simulation| simulation.mass_error())
    }

    fn notes(&self, python: Python) -> PyResult<Vec<String>> {
        self.ask(python, |simulation| simulation.notes().to_vec())
    }

    fn warnings(&self, python: Python) -> PyResult<Vec<String>> {
        self.ask(python, |simulation| simulation.warnings().to_vec())
    }

    fn fluid(&self, python: Python) -> PyResult<Option<Dataset>> {
        self.dataset(python, tunica::Simulation::fluid)
    }

    fn solid(&self, python: Python) -> PyResult<Option<Dataset>> {
        self.dataset(python, tunica::Simulation::solid)
    }

    fn wall(&self, python: Python) -> PyResult<Option<Dataset>> {
        self.dataset(python, tunica::Simulation::wall)
    }
}
