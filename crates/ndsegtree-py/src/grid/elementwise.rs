//! `np.maximum(window, kernel, out=window)` and its twin for the minimum, on small windows.
//!
//! That is how heatmaps of keypoints are drawn. NumPy's detour through `__array_ufunc__` takes half as
//! long as its own call, and a loop here wins that back.

use ndsegtree::any::DType;
use ndsegtree::{DYN, Element, Grid};
use numpy::ndarray::{ArrayViewMut2, s};
use numpy::{PyArray2, PyArrayMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

use super::cells::{Cells, each};
use super::store::Store;
use crate::index::Selection;

/// NumPy's vector loops are the faster for a window with more cells.
const MOST_CELLS: usize = 1024;

#[derive(Clone, Copy)]
pub enum Keep {
    Least,
    Greatest,
}

impl Keep {
    pub fn of(ufunc: &Bound<PyAny>) -> PyResult<Option<Self>> {
        static MINIMUM: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        static MAXIMUM: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        if ufunc.is(MAXIMUM.import(ufunc.py(), "numpy", "maximum")?) {
            return Ok(Some(Self::Greatest));
        }
        Ok(ufunc.is(MINIMUM.import(ufunc.py(), "numpy", "minimum")?).then_some(Self::Least))
    }
}

/// Does nothing, and returns false, unless the grid has two axes and the kernel is a plain array of
/// the window's shape and dtype.
pub fn try_elementwise(
    store: &Bound<Store>,
    window: &Selection,
    kernel: &Bound<PyAny>,
    keep: Keep,
) -> bool {
    let Ok(kernel) = kernel.cast_exact::<PyUntypedArray>() else { return false };
    let [rows, columns] = window.ranges() else { return false };
    let fits = window.ndim() == 2 && kernel.shape() == [rows.len(), columns.len()];
    let is_plain = kernel.is_aligned() && store.get().dtype != DType::Bool;
    // A kernel that shared the cells would hold a lease.
    if !(fits && is_plain) || window.size() > MOST_CELLS || Store::is_lent(store) {
        return false;
    }
    each!(&mut *Store::lock(store), grid => elementwise(grid, window, kernel, keep)).is_some()
}

fn elementwise<T: Element + numpy::Element>(
    grid: &mut Grid<T, DYN>,
    window: &Selection,
    kernel: &Bound<PyUntypedArray>,
    keep: Keep,
) -> Option<()> {
    let kernel = kernel.cast::<PyArray2<T>>().ok()?.try_readonly().ok()?;
    let shape = (grid.shape()[0], grid.shape()[1]);
    let mut cells = ArrayViewMut2::from_shape(shape, grid.as_mut_slice()).ok()?;
    let [rows, columns] = [0, 1].map(|axis| window.ranges()[axis].clone());
    let mut cells = cells.slice_mut(s![rows, columns]);
    // A NaN on either side wins.
    let is_nan = |value: T| value.partial_cmp(&value).is_none();
    match keep {
        Keep::Least => cells.zip_mut_with(&kernel.as_array(), |cell, &other| {
            *cell = if (*cell < other) | is_nan(*cell) { *cell } else { other };
        }),
        Keep::Greatest => cells.zip_mut_with(&kernel.as_array(), |cell, &other| {
            *cell = if (*cell > other) | is_nan(*cell) { *cell } else { other };
        }),
    }
    Some(())
}
