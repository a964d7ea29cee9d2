//! The functions that the compiler derives for a solver, as a loaded library has them.

use crate::PATIENCE;
use landau_solve::compiled::{Functions, Inputs, Stopped};
use pyo3::exceptions::{PyMemoryError, PyRecursionError};
use pyo3::prelude::*;
use std::cell::{Cell, OnceCell};
use std::ffi::{CStr, c_char, c_int};
use std::ptr::null_mut;
use std::time::Instant;

/// A pointer that only the C follows.
pub type Address = usize;

/// `lnd_python_functions` in `templates/src/python/solver.c`.
#[repr(C)]
struct Table {
    manifest: *const c_char,
    pattern: Pattern,
    call: Call,
}

type Pattern = unsafe extern "C" fn(model: Address, states: usize, rows: *mut c_int, columns: *mut c_int) -> usize;

type Call = unsafe extern "C" fn(
    model: Address,
    function: usize,
    out: *mut f64,
    time: f64,
    state: *const f64,
    parameters: *const f64,
    fixed: *const f64,
    ints: *const c_int,
    discrete: *const f64,
    vector: *const f64,
    resume: Address,
    server: Address,
) -> c_int;

/// A library, with one of its models if it has constants at run time.
pub struct Library {
    manifest: String,
    pattern: Pattern,
    call: Call,
    model: Address,
    resume: Address,
}

impl Library {
    /// # Safety
    /// These are the addresses of a library's `lnd_python_solver`, of its model or else null, and of its module's
    /// `_resume`. All must outlive this.
    pub unsafe fn new(table: Address, model: Address, resume: Address) -> Self {
        // SAFETY: The caller vouches for the table, and the compiler ends its manifest with a zero.
        let (Table { pattern, call, .. }, manifest) = unsafe {
            let table = &*(table as *const Table);
            (table, CStr::from_ptr(table.manifest))
        };
        Self { manifest: manifest.to_string_lossy().into_owned(), pattern: *pattern, call: *call, model, resume }
    }
}

/// One solve's use of a library.
pub struct Calls<'a> {
    library: &'a Library,
    /// The generator that answers for the externs, or `None`.
    server: &'a Py<PyAny>,
    last_look: Cell<Instant>,
    /// Why the solve must stop.
    failure: OnceCell<PyErr>,
}

impl<'a> Calls<'a> {
    pub fn new(library: &'a Library, server: &'a Py<PyAny>) -> Self {
        Self { library, server, last_look: Cell::new(Instant::now()), failure: OnceCell::new() }
    }

    /// The first failure is the cause of any others.
    pub fn fail(&self, error: PyErr) {
        let _ = self.failure.set(error);
    }

    pub fn finish(self) -> PyResult<()> {
        self.failure.into_inner().map_or(Ok(()), Err)
    }
}

impl Functions for Calls<'_> {
    fn manifest(&self) -> &str {
        &self.library.manifest
    }

    fn pattern(&self, states: usize) -> [Vec<usize>; 2] {
        let Library { pattern, model, .. } = *self.library;
        // SAFETY: The solver has `states` from this library. The first call writes nothing, and gives the other length.
        let lists = unsafe {
            let (mut rows, mut columns) =
                (vec![0; states + 1], vec![0; pattern(model, states, null_mut(), null_mut())]);
            pattern(model, states, rows.as_mut_ptr(), columns.as_mut_ptr());
            [rows, columns]
        };
        lists.map(|list| list.into_iter().map(|index| index as usize).collect())
    }

    fn call(&self, function: usize, out: &mut [f64], inputs: &Inputs) -> Result<(), Stopped> {
        let Library { call, model, resume, .. } = *self.library;
        let Inputs { time, state, parameters, fixed, ints, discrete, vector } = *inputs;
        let [state, parameters, fixed, discrete, vector] =
            [state, parameters, fixed, discrete, vector].map(<[_]>::as_ptr);
        let (out, ints, server) = (out.as_mut_ptr(), ints.as_ptr(), self.server.as_ptr() as Address);
        // SAFETY: The solver gives each list the length that the function declares, as this trait promises. `resume` is
        // a callback of ctypes, which takes the GIL before it touches `server`.
        match unsafe {
            call(model, function, out, time, state, parameters, fixed, ints, discrete, vector, resume, server)
        } {
            0 => return Ok(()),
            1 => self.fail(PyMemoryError::new_err("there is no memory for the scratch space of the model")),
            // The server knows the cause, unless there was no room even to catch it.
            _ => self.fail(PyRecursionError::new_err("the calls are nested too deeply to run an extern")),
        }
        Err(Stopped)
    }

    fn is_interrupted(&self) -> bool {
        if self.last_look.get().elapsed() >= PATIENCE {
            if let Some(Err(error)) = Python::try_attach(|py| py.check_signals()) {
                self.fail(error);
            }
            self.last_look.set(Instant::now());
        }
        self.failure.get().is_some()
    }
}
