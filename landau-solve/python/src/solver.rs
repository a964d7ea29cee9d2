//! Solves and gradients. Arrays cross as their bytes, which needs nothing of NumPy.

use crate::SolveError;
use crate::keywords::keyword;
use crate::library::{Address, Calls, Library};
use landau_solve::compiled::{self, Interface, Shaped, Values};
use landau_solve::{Counts, Error};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyByteArray;

type Array<'py> = Bound<'py, PyByteArray>;
type Described = (String, Vec<usize>);
type Solution<'py> = (Array<'py>, Array<'py>, Vec<Array<'py>>, Vec<(f64, usize, usize)>, [usize; 4]);

#[pyclass(frozen)]
pub struct Options {
    by: Vec<String>,
    options: landau_solve::Options,
}

#[pymethods]
impl Options {
    #[new]
    fn new(given: &Bound<PyAny>) -> PyResult<Self> {
        let number = |key| keyword::<f64>(given, key, "a number");
        let by: Vec<String> = keyword(given, "by", "a list of names")?;
        let method = keyword::<String>(given, "method", "a name")?.parse().map_err(raised)?;
        let max_steps: Option<i64> = keyword(given, "max_steps", "an int")?;
        let max_step: Option<f64> = keyword(given, "max_step", "a number")?;
        let adjoint: Option<bool> = keyword(given, "adjoint", "True, False or None")?;
        let mut options = landau_solve::Options::new().by(&by).method(method);
        options = options.start(number("start")?).rtol(number("rtol")?).atol(number("atol")?);
        if let Some(steps) = max_steps {
            let refusal = || PyValueError::new_err(format!("`max_steps` must be positive, but is {steps}"));
            options = options.max_steps(usize::try_from(steps).ok().filter(|&steps| steps > 0).ok_or_else(refusal)?);
        }
        options = max_step.into_iter().fold(options, landau_solve::Options::max_step);
        Ok(Self { by, options: adjoint.into_iter().fold(options, landau_solve::Options::adjoint) })
    }
}

#[pyclass(frozen)]
pub struct Solver {
    library: Library,
    interface: Interface,
    /// Keeps the library's addresses valid.
    _owner: Py<PyAny>,
}

#[pymethods]
impl Solver {
    #[new]
    fn new(py: Python, table: Address, model: Address, resume: Address, owner: Py<PyAny>) -> PyResult<Self> {
        // SAFETY: The only caller is `landau/_binding.py`, which takes the addresses from `owner`.
        let library = unsafe { Library::new(table, model, resume) };
        let interface = detached(py, &library, &py.None(), |calls| compiled::interface(calls))?;
        Ok(Self { library, interface, _owner: owner })
    }

    fn interface(&self) -> (Vec<(Described, bool)>, Described, Described) {
        let described = |it: &Shaped| (it.name.clone(), it.shape.clone());
        let Interface { arguments, state, output } = &self.interface;
        (arguments.iter().map(|(it, is_int)| (described(it), *is_int)).collect(), described(state), described(output))
    }

    fn solve<'py>(
        &self,
        py: Python<'py>,
        times: &[u8],
        arguments: Vec<PyBackedBytes>,
        options: &Options,
        server: Py<PyAny>,
    ) -> PyResult<Solution<'py>> {
        let solution = detached(py, &self.library, &server, |calls| {
            self.with_values(&arguments, |values| compiled::solve(calls, values, &reals(times), &options.options))
        })?;
        let by = options.by.iter().map(|name| array(py, &solution.by(name).unwrap_or_default()));
        let events = solution.events.iter().map(|it| (it.time, it.event, it.element)).collect();
        let Counts { steps, rhs_calls, jacobian_calls, switches, .. } = solution.counts;
        let counts = [steps, rhs_calls, jacobian_calls, switches];
        Ok((array(py, &solution.state)?, array(py, &solution.output)?, by.collect::<PyResult<_>>()?, events, counts))
    }

    fn gradient<'py>(
        &self,
        py: Python<'py>,
        times: &[u8],
        arguments: Vec<PyBackedBytes>,
        options: &Options,
        loss: Py<PyAny>,
        server: Py<PyAny>,
    ) -> PyResult<(f64, Vec<Array<'py>>)> {
        let ask = |py: Python, output: &[f64], slopes: &mut [f64]| {
            let (value, bytes): (PyBackedBytes, PyBackedBytes) = loss.call1(py, (array(py, output)?,))?.extract(py)?;
            slopes.iter_mut().zip(reals(&bytes)).for_each(|(slope, given)| *slope = given);
            Ok(reals(&value).pop().unwrap_or(f64::NAN))
        };
        let gradient = detached(py, &self.library, &server, |calls| {
            // The solver gives up at a loss that is not finite.
            let loss = &mut |output: &[f64], slopes: &mut [f64]| {
                Python::attach(|py| ask(py, output, slopes)).map_err(|error| calls.fail(error)).unwrap_or(f64::NAN)
            };
            self.with_values(&arguments, |values| {
                compiled::gradient(calls, values, &reals(times), &options.options, loss)
            })
        })?;
        let by = options.by.iter().map(|name| array(py, gradient.by(name).unwrap_or_default()));
        Ok((gradient.value, by.collect::<PyResult<_>>()?))
    }
}

impl Solver {
    fn with_values<T>(&self, arguments: &[PyBackedBytes], job: impl FnOnce(&[Values]) -> T) -> T {
        enum List {
            Reals(Vec<f64>),
            Ints(Vec<i32>),
        }
        let lists =
            Vec::from_iter(arguments.iter().zip(&self.interface.arguments).map(|(bytes, (_, is_int))| match is_int {
                true => List::Ints(bytes.as_chunks().0.iter().map(|&int| i32::from_ne_bytes(int)).collect()),
                false => List::Reals(reals(bytes)),
            }));
        job(&Vec::from_iter(lists.iter().map(|list| match list {
            List::Reals(reals) => Values::Reals(reals),
            List::Ints(ints) => Values::Ints(ints),
        })))
    }
}

/// Runs a job without the GIL.
fn detached<T: Send>(
    py: Python,
    library: &Library,
    server: &Py<PyAny>,
    job: impl FnOnce(&Calls) -> Result<T, Error> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let calls = Calls::new(library, server);
        let outcome = job(&calls);
        calls.finish().and_then(|()| outcome.map_err(raised))
    })
}

fn raised(error: Error) -> PyErr {
    match error.time() {
        Some(time) => SolveError::new_err((error.to_string(), time)),
        None => PyValueError::new_err(error.to_string()),
    }
}

fn reals(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&real| f64::from_ne_bytes(real)).collect()
}

fn array<'py>(py: Python<'py>, reals: &[f64]) -> PyResult<Array<'py>> {
    PyByteArray::new_with(py, size_of_val(reals), |bytes| {
        bytes.as_chunks_mut().0.iter_mut().zip(reals).for_each(|(bytes, real)| *bytes = real.to_ne_bytes());
        Ok(())
    })
}
