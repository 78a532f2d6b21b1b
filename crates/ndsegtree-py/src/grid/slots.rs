//! The three calls that Python makes for `grid[box] += value` and its kin, as functions of CPython's own form.
//!
//! PyO3's wrapper counts, in thread-local storage, how often a thread has entered Rust. That would be an eighth of
//! the time of a small update. Without the count, PyO3 releases a dropped `Py` at its next call and not at once, and
//! nothing here depends on when. Its wrapper of an in-place operator can also return only the grid itself.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;

use ndsegtree_core::Operator;
use pyo3::ffi::{self, PyObject, PyType_Slot};
use pyo3::impl_::pyclass::{PyClassImpl, PyClassItems};
use pyo3::panic::PanicException;
use pyo3::prelude::*;

use super::object::Grid;

/// Calls `method` on a grid and an argument. If it fails or panics, this sets the exception and returns `failure`.
///
/// # Safety
/// The thread has the GIL, `grid` is a `Grid`, and both objects outlive the call.
#[inline(always)]
unsafe fn call<R>(
    [grid, argument]: [*mut PyObject; 2],
    failure: R,
    method: impl for<'py> FnOnce(&Bound<'py, Grid>, &Bound<'py, PyAny>) -> PyResult<R>,
) -> R {
    // SAFETY: the caller vouches for all of this.
    let (grid, argument) = unsafe {
        let py = Python::assume_attached();
        (Borrowed::from_ptr(py, grid).cast_unchecked::<Grid>(), Borrowed::from_ptr(py, argument))
    };
    let error = match catch_unwind(AssertUnwindSafe(
        #[inline(always)]
        || method(&grid, &argument),
    )) {
        Ok(Ok(result)) => return result,
        Ok(Err(error)) => error,
        Err(_) => PanicException::new_err("a bug in ndsegtree"),
    };
    error.restore(grid.py());
    failure
}

unsafe extern "C" fn get_item(grid: *mut PyObject, key: *mut PyObject) -> *mut PyObject {
    // SAFETY: CPython calls a slot of a class in this way.
    unsafe {
        call(
            [grid, key],
            null_mut(),
            #[inline(always)]
            |grid, key| Grid::get_item(grid, key).map(Bound::into_ptr),
        )
    }
}

/// With no value, this is `del grid[key]`.
unsafe extern "C" fn set_item(
    grid: *mut PyObject,
    key: *mut PyObject,
    value: *mut PyObject,
) -> c_int {
    // SAFETY: CPython calls a slot of a class in this way, and any value outlives the call too.
    unsafe {
        call(
            [grid, key],
            -1,
            #[inline(always)]
            |grid, key| {
                match Borrowed::from_ptr_or_opt(grid.py(), value) {
                    Some(value) => Grid::set_item(grid, key, &value)?,
                    None => grid.get()._array(grid.py())?.del_item(key)?,
                }
                Ok(0)
            },
        )
    }
}

macro_rules! slots {
    ($($slot:ident: $operator:ident,)*) => {
        &[
            PyType_Slot { slot: ffi::Py_mp_subscript, pfunc: get_item as ffi::binaryfunc as _ },
            PyType_Slot { slot: ffi::Py_mp_ass_subscript, pfunc: set_item as ffi::objobjargproc as _ },
            $({
                unsafe extern "C" fn change(grid: *mut PyObject, value: *mut PyObject) -> *mut PyObject {
                    // SAFETY: CPython calls only the left operand's slot for an in-place operator.
                    unsafe {
                        call([grid, value], null_mut(), #[inline(always)] |grid, value| {
                            Grid::changed(grid, Operator::$operator, value).map(Bound::into_ptr)
                        })
                    }
                }
                PyType_Slot { slot: ffi::$slot, pfunc: change as ffi::binaryfunc as _ }
            },)*
        ]
    };
}

// This is how `#[pymethods]` gives a class its slots.
pyo3::inventory::submit! {
    <Grid as PyClassImpl>::Inventory::new(PyClassItems {
        methods: &[],
        slots: slots! {
            Py_nb_inplace_add: Add,
            Py_nb_inplace_subtract: Subtract,
            Py_nb_inplace_multiply: Multiply,
            Py_nb_inplace_true_divide: Divide,
            Py_nb_inplace_and: And,
            Py_nb_inplace_or: Or,
            Py_nb_inplace_xor: Xor,
        },
    })
}
