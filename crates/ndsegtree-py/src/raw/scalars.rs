//! Reading and making NumPy's scalars in place.

use ndsegtree_any::{DType, Scalar};
use ndsegtree_core::with_element;
use numpy::{PyArrayDescr, PyArrayDescrMethods};
use pyo3::exceptions::PyTypeError;
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;

use crate::convert::{self};

/// A NumPy scalar of up to 64 bits, as `arrayscalars.h` lays it out.
#[repr(C)]
struct ScalarObject<T> {
    header: ffi::PyObject,
    value: T,
}

/// NumPy's scalar types of up to 64 bits, commonest first.
fn scalar_types(py: Python<'_>) -> PyResult<&'static [(Py<PyType>, DType)]> {
    static TYPES: PyOnceLock<Vec<(Py<PyType>, DType)>> = PyOnceLock::new();
    let entry = |code: char| {
        let descr = PyArrayDescr::new(py, code.to_string())?;
        let name: String = descr.getattr("name")?.extract()?;
        Ok((descr.typeobj().unbind(), name.parse().map_err(convert::raise)?))
    };
    Ok(TYPES.get_or_try_init(py, || "ldfiqBhbHILQ?".chars().map(entry).collect::<PyResult<_>>())?)
}

/// The dtype of one of NumPy's scalar types of up to 64 bits.
pub fn dtype_of(class: &Bound<PyType>) -> PyResult<Option<DType>> {
    Ok(scalar_types(class.py())?.iter().find(|known| known.0.is(class)).map(|known| known.1))
}

/// The dtype and value of a NumPy scalar, unless it is of a subclass or of another type.
#[inline(always)]
pub fn numpy_scalar(value: &Bound<PyAny>) -> Option<(DType, Scalar)> {
    let types = scalar_types(value.py()).ok()?;
    let &(_, dtype) = types.iter().find(|known| known.0.as_ptr() == value.get_type_ptr().cast())?;
    // SAFETY: the object has exactly this scalar type.
    let number = unsafe {
        with_element!(dtype, Item => (*value.as_ptr().cast::<ScalarObject<Item>>()).value.into())
    };
    Some((dtype, number))
}

/// A type of Python number, which can be made from a `Scalar`.
pub struct NumberType {
    class: Py<PyType>,
    making: Making,
}

enum Making {
    /// A NumPy scalar, or a subclass of one, is a `ScalarObject` of this dtype.
    Bits(DType),
    /// There are only two NumPy bools.
    Bool([Py<PyAny>; 2]),
    Call,
}

impl NumberType {
    pub fn new(class: Bound<PyType>) -> PyResult<Self> {
        let py = class.py();
        let is_base =
            |known: &&(Py<PyType>, DType)| class.is_subclass(known.0.bind(py)).unwrap_or(false);
        let types = scalar_types(py)?;
        let dtype = dtype_of(&class)?.or_else(|| Some(types.iter().find(is_base)?.1));
        let making = match dtype {
            Some(DType::Bool) => {
                Making::Bool([class.call1((false,))?.unbind(), class.call1((true,))?.unbind()])
            }
            Some(dtype) => Making::Bits(dtype),
            None => Making::Call,
        };
        Ok(Self { class: class.unbind(), making })
    }

    /// NumPy's usual scalar type for a dtype.
    pub fn of(py: Python, dtype: DType) -> PyResult<Self> {
        let known =
            scalar_types(py)?.iter().find(|known| known.1 == dtype).expect("one of NumPy's dtypes");
        Self::new(known.0.bind(py).clone())
    }

    pub fn is_type_of(&self, value: &Bound<PyAny>) -> bool {
        self.class.as_ptr() == value.get_type_ptr().cast()
    }

    /// The value fits the type.
    #[inline(always)]
    pub fn make<'py>(&self, py: Python<'py>, value: Scalar) -> PyResult<Bound<'py, PyAny>> {
        let dtype = match &self.making {
            Making::Bits(dtype) => *dtype,
            Making::Bool(both) => {
                return Ok(both[usize::from(value != Scalar::Int(0))].bind(py).clone());
            }
            Making::Call => return self.class.bind(py).call1((convert::scalar(py, value)?,)),
        };
        // SAFETY: this is how NumPy makes its scalars. The new object starts with a `ScalarObject`
        // of this dtype.
        unsafe {
            let object = Bound::from_owned_ptr_or_err(
                py,
                ffi::PyType_GenericAlloc(self.class.as_ptr().cast(), 0),
            )?;
            with_element!(dtype, Item => (*object.as_ptr().cast::<ScalarObject<Item>>()).value = value.to());
            Ok(object)
        }
    }
}

impl<'py> FromPyObject<'_, 'py> for NumberType {
    type Error = PyErr;

    fn extract(class: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Self::new(
            class.cast::<PyType>().map_err(|_| PyTypeError::new_err("expected a type"))?.to_owned(),
        )
    }
}
