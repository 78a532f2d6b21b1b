//! Warnings, which name the line of the user's own program.

use std::ffi::CString;

use pyo3::PyTypeInfo;
use pyo3::exceptions::PyUserWarning;
use pyo3::prelude::*;

/// How many of the innermost frames are this package's, or NumPy's on the way to it.
fn library_frames(py: Python) -> PyResult<i32> {
    let mut frame = py.import("sys")?.call_method0("_getframe")?;
    let mut count = 0;
    while !frame.is_none() {
        let module: String = frame.getattr("f_globals")?.get_item("__name__")?.extract()?;
        if !["ndsegtree.", "numpy."].iter().any(|package| module.starts_with(package)) {
            break;
        }
        frame = frame.getattr("f_back")?;
        count += 1;
    }
    Ok(count)
}

#[cold]
pub fn warn<Category: PyTypeInfo>(py: Python, message: String) -> PyResult<()> {
    let level = library_frames(py).unwrap_or(0) + 1;
    PyErr::warn(py, &py.get_type::<Category>(), &CString::new(message)?, level)
}

/// Gives a `UserWarning`.
#[pyfunction(name = "warn")]
pub fn warn_user(py: Python, message: String) -> PyResult<()> {
    warn::<PyUserWarning>(py, message)
}
