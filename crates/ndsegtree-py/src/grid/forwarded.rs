//! The members of `ndarray` that loops call on small windows. NumPy does the work, as for those that
//! `_forward.py` passes on, but no Python code runs on the way.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use super::calls::call_on_arrays;
use super::object::{Grid, unwrapped};

macro_rules! forwarded {
    (methods: $($method:ident)*; attributes: $($attribute:ident)*) => {
        #[pymethods]
        impl Grid {
            $(
                /// As the method of `ndarray`.
                #[pyo3(signature = (*args, **options))]
                fn $method<'py>(&self, args: &Bound<'py, PyTuple>, options: Option<&Bound<'py, PyDict>>) -> PyResult<Bound<'py, PyAny>> {
                    let (array, name) = (self._array(args.py())?, intern!(args.py(), stringify!($method)));
                    if args.is_empty() && options.is_none() {
                        return array.call_method0(name);
                    }
                    call_on_arrays(&array.getattr(name)?, args, options)
                }
            )*
            $(
                /// As the attribute of `ndarray`.
                #[getter]
                #[allow(non_snake_case)]
                fn $attribute<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
                    self._array(py)?.getattr(intern!(py, stringify!($attribute)))
                }
            )*
        }
    };
}

forwarded! {
    methods: astype clip cumsum dot flatten item nonzero prod ravel reshape round tobytes tolist transpose;
    attributes: T
}

#[pymethods]
impl Grid {
    fn __invert__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.array_to_read(py)?.bitnot()
    }

    fn __neg__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.array_to_read(py)?.neg()
    }

    fn __abs__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.array_to_read(py)?.abs()
    }

    fn __contains__(&self, value: &Bound<PyAny>) -> PyResult<bool> {
        self._array(value.py())?.contains(unwrapped(value)?)
    }
}
