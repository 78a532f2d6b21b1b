//! How a `Grid` passes for an `ndarray`.
//!
//! Some code asks `isinstance(x, np.ndarray)` and, if not, goes on to a wrong result without a word: it leaves an
//! output unwritten, or reads a mask as positions. `isinstance` also accepts the class that an object's `__class__`
//! names, so a grid names `ndarray`. Python code then uses it as it would an array, and compiled code that needs a true
//! one refuses it.
//!
//! A `caller` is the frame of the Python code that is using a grid.

use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

/// Modules and functions that hand an `ndarray` to compiled code as it is, and convert anything else. An entry may
/// only turn an error into a result, so that no result is wrong when this list is out of date.
const CONVERTERS: [(&str, &str); 1] = [("pandas.core.construction", "sanitize_array")];

/// The innermost frame of Python code, if this thread runs any.
pub fn caller(py: Python<'_>) -> Option<Bound<'_, PyAny>> {
    static GET_FRAME: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    GET_FRAME.import(py, "sys", "_getframe").ok()?.call0().ok()
}

fn is_function(caller: &Bound<PyAny>, name: &str) -> PyResult<bool> {
    let py = caller.py();
    Ok(caller.getattr(intern!(py, "f_code"))?.getattr(intern!(py, "co_name"))?.extract::<&str>()?
        == name)
}

fn module_of(caller: &Bound<PyAny>) -> PyResult<String> {
    Ok(caller.getattr("f_globals")?.call_method1("get", ("__name__",))?.to_string())
}

/// Whether this code does better with a grid that does not pass for an `ndarray`.
#[pyfunction]
pub fn converts_others(caller: &Bound<PyAny>) -> PyResult<bool> {
    for (module, function) in CONVERTERS {
        if is_function(caller, function)? && module_of(caller)? == module {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Refuses `grid[i] = grid[j]` from compiled code.
///
/// NumPy's `shuffle` swaps the rows of anything but a true array in that way. Rows are views, so it would lose some.
#[pyfunction]
pub fn check_row_copy(caller: &Bound<PyAny>) -> PyResult<()> {
    static OPCODES: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let assignment = OPCODES.import(caller.py(), "dis", "opmap")?.get_item("STORE_SUBSCR")?;
    let instruction =
        caller.getattr("f_code")?.getattr("co_code")?.get_item(caller.getattr("f_lasti")?)?;
    match instruction.eq(assignment)? {
        true => Ok(()),
        false => Err(PyTypeError::new_err(
            "a compiled function such as shuffle cannot move a Grid's rows: pass np.asarray(grid)",
        )),
    }
}

/// Refuses `np.require` of an array that owns its cells.
///
/// No array of a grid's cells does, so NumPy would return a copy where it returns an array itself.
pub fn check_ownership(caller: &Bound<PyAny>) -> PyResult<()> {
    if !is_function(caller, "require")? || !module_of(caller)?.starts_with("numpy") {
        return Ok(());
    }
    let requirements = caller.getattr("f_locals")?.call_method1("get", ("requirements",))?;
    match requirements.is_truthy()? && requirements.contains("O")? {
        true => Err(PyTypeError::new_err(
            "no ndarray can own a Grid's cells: leave out that requirement to share them, or pass np.array(grid) for a copy",
        )),
        false => Ok(()),
    }
}
