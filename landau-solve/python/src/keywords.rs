//! Reads what a user gave as keywords.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

/// An item of a dict. Unlike PyO3's own errors, this one names it.
pub fn keyword<'py, T: FromPyObjectOwned<'py>>(given: &Bound<'py, PyAny>, name: &str, wanted: &str) -> PyResult<T> {
    let value = given.get_item(name)?;
    value.extract().map_err(|_| {
        let shown = format!("{value:?}");
        PyTypeError::new_err(format!("`{name}` must be {wanted}, but is {shown:.80}"))
    })
}
