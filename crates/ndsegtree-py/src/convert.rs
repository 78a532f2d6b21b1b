//! Values and errors, between Python and the library.

use std::path::Path;

use ndsegtree_any::{Array, FileError, Scalar};
use ndsegtree_core::Error;
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

pyo3::import_exception!(ndsegtree._errors, BoxError);
pyo3::import_exception!(ndsegtree._errors, FormatError);

pub fn raise(error: Error) -> PyErr {
    match error {
        Error::OutOfMemory { .. } | Error::TooLarge { .. } => {
            PyMemoryError::new_err(error.to_string())
        }
        Error::BadRange { .. } => BoxError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

pub fn raise_for_file(error: FileError, path: &Path) -> PyErr {
    match error {
        FileError::Grid(error) => raise(error),
        FileError::Io(error) => match error.raw_os_error() {
            Some(code) => {
                PyOSError::new_err((code, error.to_string(), path.as_os_str().to_owned()))
            }
            None => {
                std::io::Error::new(error.kind(), format!("{}: {error}", path.display())).into()
            }
        },
        error => FormatError::new_err(format!("{}: {error}", path.display())),
    }
}

/// An integer of up to 128 bits, or a float.
#[derive(FromPyObject)]
pub enum ScalarArgument {
    Int(i128),
    Float(f64),
}

impl From<ScalarArgument> for Scalar {
    fn from(number: ScalarArgument) -> Self {
        match number {
            ScalarArgument::Int(whole) => Self::Int(whole),
            ScalarArgument::Float(real) => Self::Float(real),
        }
    }
}

/// One corner of each of some boxes, end to end.
pub type CornerArray<'py> = PyReadonlyArray1<'py, i64>;

/// A flat, contiguous array of a wide type, or a list of integers of up to 128 bits.
#[derive(FromPyObject)]
pub enum ValueArray<'py> {
    I64(PyReadonlyArray1<'py, i64>),
    F64(PyReadonlyArray1<'py, f64>),
    U64(PyReadonlyArray1<'py, u64>),
    I128(Vec<i128>),
}

impl ValueArray<'_> {
    pub fn array(&self) -> PyResult<Array<'_>> {
        Ok(match self {
            Self::I64(items) => items.as_slice()?.into(),
            Self::F64(items) => items.as_slice()?.into(),
            Self::U64(items) => items.as_slice()?.into(),
            Self::I128(items) => items[..].into(),
        })
    }
}

pub fn scalar(py: Python<'_>, value: Scalar) -> PyResult<Bound<'_, PyAny>> {
    match value {
        Scalar::Int(value) => i64::try_from(value)
            .map_or_else(|_| value.into_bound_py_any(py), |value| value.into_bound_py_any(py)),
        value => value.to_f64().into_bound_py_any(py),
    }
}

/// A flat NumPy array that takes over the values' memory, or a list if they are 128 bits wide.
pub fn array<'py>(py: Python<'py>, values: Array<'static>) -> PyResult<Bound<'py, PyAny>> {
    match values {
        Array::I64(items) => Ok(items.into_owned().into_pyarray(py).into_any()),
        Array::U64(items) => Ok(items.into_owned().into_pyarray(py).into_any()),
        Array::F64(items) => Ok(items.into_owned().into_pyarray(py).into_any()),
        values => {
            let list = pyo3::types::PyList::empty(py);
            values.iter().try_for_each(|value| list.append(scalar(py, value)?))?;
            Ok(list.into_any())
        }
    }
}
