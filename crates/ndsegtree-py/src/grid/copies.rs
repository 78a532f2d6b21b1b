//! Copies of a grid's cells. A small window is copied without making the updates that are pending elsewhere.

use ndsegtree_core::MAX_RANK;
use ndsegtree_core::with_element;
use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::intern;
use pyo3::prelude::*;

use super::object::Grid;
use super::store::CellStore;
use crate::convert::raise;
use crate::index::Selection;
use crate::{axis, raw};

/// The most cells of a window that NumPy reads faster from a contiguous copy than where they lie.
const MOST_COPIED: usize = 1 << 11;

impl Grid {
    /// This window, if it is small and its rows are runs of cells. NumPy may round otherwise in a loop over
    /// cells that lie apart.
    fn box_to_copy(&self) -> Option<&Selection> {
        self.own_box().filter(|window| {
            let has_runs = window.axes().last() == Some(window.ranges().len() - 1);
            has_runs && (1..=MOST_COPIED).contains(&window.size())
        })
    }

    /// An `ndarray` of the cells, for a call that neither writes to it nor returns a view of it.
    pub(super) fn array_to_read<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let Some(window) = self.box_to_copy() else { return self._array(py) };
        let store = self.store().get();
        let (array, copied) = with_element!(store.dtype, Cell => {
            let fill = |items: &mut [Cell]| self.lock(py).typed().copy_to(window.ranges(), items);
            raw::new_array(store.descr.bind(py), window.lens(), fill)?
        });
        copied.map(|()| array).map_err(raise)
    }

    /// An independent grid with the cells of a window.
    fn copy_as_grid(&self, py: Python, window: &Selection) -> PyResult<Self> {
        let (store, shape) = (self.store().bind(py), window.shape());
        let cells =
            CellStore::read(store, window.size(), |cells| cells.copy(window.ranges(), &shape));
        Self::of(store.get().descr.bind(py), store.get().dtype, &shape, cells.map_err(raise)?)
    }
}

#[pymethods]
impl Grid {
    /// An independent `Grid` with the same cells, or an `ndarray` if the order is `"F"`.
    #[pyo3(signature = (order = None))]
    fn copy<'py>(
        slf: &Bound<'py, Self>,
        order: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, this) = (slf.py(), slf.get());
        let is_row_order = |order: &Bound<PyAny>| matches!(order.extract(), Ok("C" | "K" | "A"));
        if !order.is_none_or(is_row_order) {
            return this._array(py)?.call_method1(intern!(py, "copy"), (order,));
        }
        let Some(window) = this.own_box() else { return Self::_of_array(this._array(py)?.cast()?) };
        let copy = this.copy_as_grid(py, window)?;
        if let Some(axes) = this.store().get().axes.get() {
            copy.store().get().axes.get_or_init(|| axis::unwrap_axes(axis::visible(axes, window)));
        }
        Ok(Bound::new(py, copy)?.into_any())
    }

    /// A `Grid` with a copy of an array's cells, or an `ndarray` if no grid can hold them.
    #[staticmethod]
    fn _of_array<'py>(array: &Bound<'py, PyUntypedArray>) -> PyResult<Bound<'py, PyAny>> {
        let (py, has_axes) = (array.py(), (1..=MAX_RANK).contains(&array.ndim()));
        let blank =
            if has_axes { Self::_new(&array.dtype(), array.shape().to_vec(), None)? } else { None };
        let Some(grid) = blank else { return array.call_method0(intern!(py, "copy")) };
        grid.assign(&py.Ellipsis().into_bound(py), array)?;
        Ok(Bound::new(py, grid)?.into_any())
    }
}
