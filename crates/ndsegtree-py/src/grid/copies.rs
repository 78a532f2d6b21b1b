//! Copies of a grid's cells. A small window is copied without making the updates that are pending elsewhere.

use ndsegtree_any::DType;
use numpy::{PyArrayDescr, PyArrayDescrMethods};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use super::calls::call_on_arrays;
use super::object::Grid;
use super::store::Store;
use crate::convert::{raise, with_item};
use crate::index::Selection;
use crate::raw;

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

    /// A new `ndarray` of a window's cells, whose axes have the given lengths.
    #[inline(always)]
    fn copy_as_array<'py>(
        &self,
        py: Python<'py>,
        window: &Selection,
        lens: impl Iterator<Item = usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let store = self.store().get();
        let (array, copied) = with_item!(store.dtype, Cell => {
            let fill = |items: &mut [Cell]| self.lock(py).typed().copy_to(window.ranges(), items);
            raw::new_array(store.descr.bind(py), lens, fill)?
        });
        copied.map(|()| array).map_err(raise)
    }

    /// An `ndarray` of the cells, for a call that neither writes to it nor returns a view of it.
    pub(super) fn array_to_read<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.box_to_copy() {
            Some(window) => self.copy_as_array(py, window, window.lens()),
            None => self._array(py),
        }
    }

    /// A small window as an `ndarray` of another dtype, if the cast is one that NumPy never warns of.
    #[allow(clippy::unnecessary_cast)]
    fn try_cast<'py>(&self, dtype: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let (py, source) = (dtype.py(), self.store().get().dtype);
        let Some(window) = self.box_to_copy().filter(|_| !dtype.is_none()) else { return Ok(None) };
        let Ok(descr) = PyArrayDescr::new(py, dtype) else { return Ok(None) };
        let Some(target) = raw::dtype_of(&descr.typeobj())? else { return Ok(None) };
        let has_bools = source == DType::Bool || target == DType::Bool;
        let may_warn = self.has_floats() && target != DType::F64;
        if has_bools || may_warn || descr.is_native_byteorder() == Some(false) {
            return Ok(None);
        }
        with_item!(source, Cell => {
            let mut cells = vec![Cell::default(); window.size()];
            self.lock(py).typed().copy_to(window.ranges(), &mut cells).map_err(raise)?;
            let (array, ()) = with_item!(target, Target => {
                raw::new_array(&descr, window.lens(), |items: &mut [Target]| {
                    items.iter_mut().zip(&cells).for_each(|(item, &cell)| *item = cell as Target);
                })?
            });
            Ok(Some(array))
        })
    }

    /// An independent grid with the cells of a window.
    fn copy_as_grid(&self, py: Python, window: &Selection) -> PyResult<Self> {
        let (store, shape) = (self.store().bind(py), window.shape());
        let cells = Store::read(store, window.size(), |cells| cells.copy(window.ranges(), &shape));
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
        match this.own_box().filter(|_| this.store().get().axes.get().is_none()) {
            Some(window) => Ok(Bound::new(py, this.copy_as_grid(py, window)?)?.into_any()),
            None => slf.call_method0(intern!(py, "_copy_with_axes")),
        }
    }

    /// As the method of `ndarray`.
    #[pyo3(signature = (*args, **options))]
    fn flatten<'py>(
        &self,
        args: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = args.py();
        match self.box_to_copy().filter(|_| args.is_empty() && options.is_none()) {
            Some(window) => self.copy_as_array(py, window, std::iter::once(window.size())),
            None => self._array(py)?.call_method(intern!(py, "flatten"), args, options),
        }
    }

    /// As the method of `ndarray`.
    #[pyo3(signature = (*args, **options))]
    fn astype<'py>(
        &self,
        args: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = args.py();
        // With any argument but the dtype, the result may be the array itself.
        if args.len() == 1
            && options.is_none()
            && let Some(array) = self.try_cast(&args.get_item(0)?)?
        {
            return Ok(array);
        }
        call_on_arrays(&self._array(py)?.getattr(intern!(py, "astype"))?, args, options)
    }
}
