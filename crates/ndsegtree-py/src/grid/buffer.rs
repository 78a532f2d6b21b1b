//! The buffer protocol of a `Grid`. PyO3 has none for the stable ABI of Python 3.10, but that Python takes the same
//! slots as later ones.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};

use numpy::npyffi::{self, NpyTypes};
use pyo3::ffi;
use pyo3::impl_::pyclass::{PyClassImpl, PyClassItems};
use pyo3::prelude::*;

use super::object::Grid;

/// The numbers of the slots, from `typeslots.h`.
const GET_BUFFER: c_int = 1;
const RELEASE_BUFFER: c_int = 2;
/// The flags of a request, from `pybuffer.h`.
const WRITABLE: c_int = 1;
const WITH_FORMAT: c_int = 4;

type GetBuffer = unsafe extern "C" fn(*mut ffi::PyObject, *mut c_void, c_int) -> c_int;

/// Passes the request on to an array that shares the cells. The buffer then holds that array, and so its lease.
unsafe extern "C" fn get_buffer(
    grid: *mut ffi::PyObject,
    buffer: *mut c_void,
    flags: c_int,
) -> c_int {
    // `np.ndarray(buffer=grid)` and `torch.frombuffer` ask for bytes to write, release them, and keep the address.
    let may_keep_address = flags & (WRITABLE | WITH_FORMAT) == WRITABLE;
    Python::attach(|py| {
        // SAFETY: Python calls a slot with a live object of its class.
        let grid = unsafe { Borrowed::from_ptr(py, grid).cast_unchecked::<Grid>() };
        if may_keep_address {
            grid.get().store().get().pin();
        }
        match Grid::public_array(&grid) {
            // SAFETY: `ndarray` has this slot, and it takes the same request.
            Ok(array) => unsafe {
                let ndarray = npyffi::get_type_object(py, NpyTypes::PyArray_Type);
                let get: GetBuffer = std::mem::transmute(ffi::PyType_GetSlot(ndarray, GET_BUFFER));
                get(array.as_ptr(), buffer, flags)
            },
            Err(error) => {
                error.restore(py);
                -1
            }
        }
    })
}

/// Never called, since the buffer is the array's. It tells `np.frombuffer` to keep the buffer that it gets.
unsafe extern "C" fn release_buffer(_: *mut ffi::PyObject, _: *mut c_void) {}

pyo3::inventory::submit! {
    type Inventory = <Grid as PyClassImpl>::Inventory;
    Inventory::new(PyClassItems {
        methods: &[],
        slots: &[
            ffi::PyType_Slot { slot: GET_BUFFER, pfunc: get_buffer as *mut c_void },
            ffi::PyType_Slot { slot: RELEASE_BUFFER, pfunc: release_buffer as *mut c_void },
        ],
    })
}
