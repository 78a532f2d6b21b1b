//! The value of a tree's update, from whatever stands for one number.

use ndsegtree_any::{Change, Scalar, Spec};
use pyo3::exceptions::{PyOverflowError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};

use crate::refusals;

/// A value that the grid's type holds.
pub fn scalar(spec: &Spec, value: &Bound<PyAny>, change: Change) -> PyResult<Scalar> {
    let scalar = match plain(spec, value) {
        Some(scalar) => Some(scalar),
        None => plain(spec, &number(spec, value, change)?),
    };
    let fits = |scalar: &Scalar| spec.modulus.is_some() || scalar.cast(spec.dtype).is_ok();
    scalar.filter(fits).ok_or_else(|| {
        PyOverflowError::new_err(format!("{value} is out of bounds for {}", spec.dtype))
    })
}

/// An integer of up to 128 bits, or a float for a grid of floats.
fn plain(spec: &Spec, value: &Bound<PyAny>) -> Option<Scalar> {
    if let Ok(float) = value.cast::<PyFloat>() {
        return spec.dtype.range().is_none().then(|| float.value().into());
    }
    let narrow = value.extract::<i64>().map(Scalar::from);
    narrow.or_else(|_| value.extract::<i128>().map(Scalar::from)).ok()
}

/// The Python `int` or `float` that an unusual operand stands for.
fn number<'py>(
    spec: &Spec,
    value: &Bound<'py, PyAny>,
    change: Change,
) -> PyResult<Bound<'py, PyAny>> {
    let py = value.py();
    let numpy = py.import("numpy")?;
    if !numpy.call_method1("size", (value,))?.eq(1)? {
        return Err(refusals::type_error(
            "an update gives a box one value: for many values, use update_many",
        ));
    }
    let array = numpy.call_method1("asarray", (value,))?;
    let kind: char = array.getattr("dtype")?.getattr("kind")?.extract()?;
    if !"biufO".contains(kind) {
        return Err(PyTypeError::new_err(format!("an update needs a real number, not {value:?}")));
    }
    let item = array.call_method0("item")?;
    if spec.dtype.range().is_none() {
        return py.get_type::<PyFloat>().call1((item,));
    }
    let integer = match (item.is_instance_of::<PyFloat>(), change) {
        (true, Change::Assign) => py.get_type::<PyInt>().call1((item,))?,
        (true, _) => {
            let dtype = spec.dtype;
            return Err(PyTypeError::new_err(format!(
                "cannot cast {value:?} to {dtype}: use a float grid"
            )));
        }
        (false, _) => py.import("operator")?.call_method1("index", (item,))?,
    };
    match spec.modulus {
        Some(modulus) => integer.rem(modulus),
        None => Ok(integer),
    }
}
