//! The compiler, the C compiler and the `landau` command.

use crate::CompileError;
use landau_build::Error;
use landau_build::cli::embedded::{self, Compiled, Request};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{panic, thread};

#[derive(FromPyObject)]
pub enum Source {
    Text(String),
    Path(PathBuf),
}

#[pyfunction]
pub fn compile(
    py: Python,
    source: Source,
    flags: Vec<String>,
    cache: PathBuf,
    out_dir: Option<PathBuf>,
) -> PyResult<(String, String, String, Vec<String>)> {
    let request = py.detach(|| match source {
        Source::Text(text) => Request::for_text(text, &flags),
        Source::Path(path) => Request::for_file(path, &flags),
    });
    let request = request.map_err(PyValueError::new_err)?;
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
            match receiver.recv_timeout(Duration::from_millis(50)) {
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
