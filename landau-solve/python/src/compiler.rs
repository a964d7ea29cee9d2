//! The compiler, the C compiler and the `landau` command.

use crate::keywords::keyword;
use crate::{CompileError, PATIENCE};
use landau_build::Error;
use landau_build::cli::embedded::{self, Compiled, Request};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::{panic, thread};

#[derive(FromPyObject)]
pub enum Source {
    Text(String),
    Path(PathBuf),
}

/// A request for a solver, and for no other derived function.
#[pyclass(frozen)]
pub struct Ode(landau_build::Ode);

#[pymethods]
impl Ode {
    #[new]
    fn new(given: &Bound<PyAny>) -> PyResult<Self> {
        use landau_build::Ode;
        let name = |key| keyword::<String>(given, key, "a name");
        let part = |key| keyword::<Option<String>>(given, key, "a name or None");
        let parameters: Vec<String> = keyword(given, "parameters", "a list of names")?;
        let events: Vec<[String; 2]> = keyword(given, "events", r#"a list of pairs, as in [("due", "dose")]"#)?;
        let ode = parameters.into_iter().fold(Ode::new(name("function")?, name("state")?), Ode::parameter);
        let ode = events.into_iter().fold(ode, |ode, [guard, reset]| ode.event(guard, reset));
        let ode = part("time")?.into_iter().fold(ode, Ode::time);
        let ode = part("initial")?.into_iter().fold(ode, Ode::initial);
        let ode = part("output")?.into_iter().fold(ode, Ode::output);
        Ok(Self(part("mass")?.into_iter().fold(ode, Ode::mass).only([]).solver()))
    }
}

#[pyfunction]
pub fn compile(
    py: Python,
    source: Source,
    flags: Vec<String>,
    ode: Option<&Ode>,
    cache: PathBuf,
    out_dir: Option<PathBuf>,
) -> PyResult<(String, String, String, Vec<String>)> {
    let request = py.detach(|| match source {
        Source::Text(text) => Request::for_text(text, &flags),
        Source::Path(path) => Request::for_file(path, &flags),
    });
    let mut request = request.map_err(PyValueError::new_err)?;
    ode.into_iter().for_each(|ode| request.ode(ode.0.clone()));
    let Compiled { name, files, warnings } = aside(py, move || request.compile(&cache, out_dir.as_deref()))?;
    Ok((name, files.module, files.library, warnings))
}

#[pyfunction]
pub fn build_library(py: Python, name: String, c: String, compiler: String, flags: String) -> PyResult<Vec<u8>> {
    aside(py, move || embedded::library(&name, &c, &compiler, &flags))
}

#[pyfunction]
pub fn command(py: Python, launch: Vec<OsString>, arguments: Vec<OsString>) -> bool {
    py.detach(|| landau_build::cli::main_within(&launch, arguments) == ExitCode::SUCCESS)
}

/// Waits without the GIL. A compilation cannot be stopped, so at Ctrl-C it is left to finish on its own thread.
fn aside<T: Send + 'static>(py: Python, work: impl FnOnce() -> Result<T, Error> + Send + 'static) -> PyResult<T> {
    let (sender, receiver) = mpsc::channel();
    let worker = thread::Builder::new().spawn(move || drop(sender.send(work())))?;
    let outcome = py.detach(move || {
        loop {
            match receiver.recv_timeout(PATIENCE) {
                Ok(outcome) => return PyResult::Ok(outcome),
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                Err(RecvTimeoutError::Disconnected) => {
                    panic::resume_unwind(worker.join().expect_err("it sent nothing"))
                }
            }
        }
    })?;
    // Ctrl-C also ends the C compiler, whose failure is then no news.
    py.check_signals()?;
    outcome.map_err(|error| CompileError::new_err(error.to_string()))
}
