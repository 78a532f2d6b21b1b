//! The calls into CPython and NumPy that a slice loop cannot afford to make through Python. With
//! the lending of a grid's cells, its buffer, its slots and the reading of its operands, they are all of the
//! crate's `unsafe`.
#![allow(unsafe_code)]

mod gil_lock;
mod items;
mod scalars;

use std::ffi::{CStr, c_int};
use std::ptr::null_mut;
use std::sync::OnceLock;

use ndsegtree_any::{DType, Scalar};
use ndsegtree_core::{MAX_RANK, Operator};
use numpy::npyffi::{self, NPY_ARRAY_WRITEABLE, NpyTypes, PY_ARRAY_API, npy_intp};
use numpy::{PyArrayDescr, PyArrayDescrMethods};
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyInt, PySlice, PyTuple};

pub use gil_lock::{GilLock, Held};
pub use items::{ArrayItems, new_array};
pub use scalars::{NumberType, dtype_of, numpy_scalar};

/// `T_OBJECT` in `structmember.h`: a member that is a pointer to an object, or null for `None`.
const OBJECT_MEMBER: c_int = 6;

/// How far a slice's start, stop and step lie from its address, as the members of its type declare.
static SLICE_OFFSETS: OnceLock<[isize; 3]> = OnceLock::new();

/// Learns where slices keep their parts. Reading those as attributes would double the time of a small update.
pub fn find_slice_members(py: Python) {
    let class = py.get_type::<PySlice>();
    let offset_of = |name: &CStr| {
        // SAFETY: the slot is null, or an array of members that ends with one that has no name.
        unsafe {
            let mut member = ffi::PyType_GetSlot(class.as_type_ptr(), ffi::Py_tp_members)
                .cast::<ffi::PyMemberDef>();
            while !member.as_ref()?.name.is_null() {
                if CStr::from_ptr((*member).name) == name {
                    return ((*member).type_code == OBJECT_MEMBER).then_some((*member).offset);
                }
                member = member.add(1);
            }
            None
        }
    };
    if let [Some(start), Some(stop), Some(step)] = [c"start", c"stop", c"step"].map(offset_of) {
        SLICE_OFFSETS.get_or_init(|| [start, stop, step]);
    }
}

/// The start and stop of a slice that has no step, and plain integers or `None` for the rest. An open end is as
/// in `slice_parts`.
#[inline(always)]
pub fn plain_ends(slice: &Bound<PySlice>) -> Option<[isize; 2]> {
    let part_at = |offset: isize| {
        // SAFETY: the slice's type declares an object at this offset. A slice holds its parts, and never changes.
        unsafe { Borrowed::from_ptr_or_opt(slice.py(), *slice.as_ptr().byte_offset(offset).cast()) }
    };
    let &[start, stop, step] = SLICE_OFFSETS.get()?;
    let (start, stop, step) = (part_at(start)?, part_at(stop)?, part_at(step)?);
    #[inline(always)]
    fn end(part: &Bound<PyAny>, open: isize) -> Option<isize> {
        match exactly::<PyInt>(part) {
            Some(integer) => small_integer(integer)?.try_into().ok(),
            None if part.is_none() => Some(open),
            None => match numpy_scalar(part)? {
                (dtype, Scalar::Int(value)) if dtype != DType::Bool => value.try_into().ok(),
                _ => None,
            },
        }
    }
    step.is_none().then_some([end(&start, 0)?, end(&stop, isize::MAX)?])
}

/// A slice's start, stop and step, with an open end as 0 or the far end of `isize`.
pub fn slice_parts(slice: &Bound<PySlice>) -> PyResult<[isize; 3]> {
    let (mut start, mut stop, mut step) = (0, 0, 0);
    // SAFETY: the object is a slice, and the three places can be written.
    match unsafe { ffi::PySlice_Unpack(slice.as_ptr(), &mut start, &mut stop, &mut step) } {
        0 => Ok([start, stop, step]),
        _ => Err(PyErr::fetch(slice.py())),
    }
}

/// An object as its own class, if it is of no subclass. PyO3's `cast_exact` is a call, and makes an error.
#[inline(always)]
pub fn exactly<'a, 'py, T: pyo3::PyTypeInfo>(
    object: &'a Bound<'py, PyAny>,
) -> Option<&'a Bound<'py, T>> {
    // SAFETY: the object has just that class.
    (object.get_type_ptr() == T::type_object_raw(object.py()))
        .then(|| unsafe { object.cast_unchecked() })
}

/// The items of a tuple. PyO3's own iterator makes two more calls for each.
#[inline(always)]
pub fn items_of<'a, 'py>(
    tuple: &'a Bound<'py, PyTuple>,
) -> impl ExactSizeIterator<Item = Borrowed<'a, 'py, PyAny>> {
    // SAFETY: the object is a tuple, which holds its items and never changes.
    let item =
        |at| unsafe { Borrowed::from_ptr(tuple.py(), ffi::PyTuple_GetItem(tuple.as_ptr(), at)) };
    // SAFETY: the size of a tuple is its length.
    (0..unsafe { ffi::Py_SIZE(tuple.as_ptr()) }).map(item)
}

/// `None` if it does not fit. It makes no exception to say so.
#[inline(always)]
pub fn small_integer(integer: &Bound<PyInt>) -> Option<i64> {
    let mut overflow = 0;
    // SAFETY: the object is an `int`, for which this cannot fail.
    let value = unsafe { ffi::PyLong_AsLongLongAndOverflow(integer.as_ptr(), &mut overflow) };
    (overflow == 0).then_some(value)
}

#[inline(always)]
pub fn reference_count(object: &Bound<PyAny>) -> isize {
    // SAFETY: the object is alive.
    unsafe { ffi::Py_REFCNT(object.as_ptr()) }
}

/// `array += value`, or another of Python's in-place operators.
pub fn in_place<'py>(
    operator: Operator,
    array: &Bound<'py, PyAny>,
    value: &Bound<PyAny>,
) -> PyResult<Bound<'py, PyAny>> {
    let operator = match operator {
        Operator::Add => ffi::PyNumber_InPlaceAdd,
        Operator::Subtract => ffi::PyNumber_InPlaceSubtract,
        Operator::Multiply => ffi::PyNumber_InPlaceMultiply,
        Operator::Divide => ffi::PyNumber_InPlaceTrueDivide,
        Operator::And => ffi::PyNumber_InPlaceAnd,
        Operator::Or => ffi::PyNumber_InPlaceOr,
        Operator::Xor => ffi::PyNumber_InPlaceXor,
        _ => unreachable!("Python has no such operator"),
    };
    // SAFETY: both are live objects, and the result is a new reference or null.
    unsafe { Bound::from_owned_ptr_or_err(array.py(), operator(array.as_ptr(), value.as_ptr())) }
}

/// Makes every fork wait for the calls that are running. Python's own hook would come too early:
/// other threads can run between it and the fork.
pub fn guard_forks() {
    // SAFETY: the handler only reads an atomic and sleeps, and an extension is never unloaded.
    #[cfg(unix)]
    unsafe {
        libc::pthread_atfork(Some(crate::running::wait_for_all), None, None);
    }
}

/// Where an array's items lie.
pub struct Strided {
    pub data: *mut u8,
    pub ndim: usize,
    pub shape: [npy_intp; MAX_RANK],
    /// The step from one item to the next on each axis, in bytes.
    pub strides: [npy_intp; MAX_RANK],
}

/// A writable `ndarray` of memory that it does not own.
///
/// # Safety
/// Every item lies in memory that holds this dtype, and stays in place while `owner` lives.
pub unsafe fn borrowed_array<'py>(
    descr: &Bound<'py, PyArrayDescr>,
    mut items: Strided,
    owner: Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyAny>> {
    let py = descr.py();
    // SAFETY: the caller vouches for the memory. Both calls take over the reference passed to them.
    unsafe {
        let array = PY_ARRAY_API.PyArray_NewFromDescr(
            py,
            npyffi::get_type_object(py, NpyTypes::PyArray_Type),
            descr.clone().into_dtype_ptr(),
            items.ndim as c_int,
            items.shape.as_mut_ptr(),
            items.strides.as_mut_ptr(),
            items.data.cast(),
            NPY_ARRAY_WRITEABLE,
            null_mut(),
        );
        let array = Bound::from_owned_ptr_or_err(py, array)?;
        match PY_ARRAY_API.PyArray_SetBaseObject(py, array.as_ptr().cast(), owner.into_ptr()) {
            0 => Ok(array),
            _ => Err(PyErr::fetch(py)),
        }
    }
}
