//! A box of shared cells: what a `Grid` is, and the steps that its methods share.

use std::sync::OnceLock;

use ndsegtree_any::{Corners, DType};
use ndsegtree_core::MAX_RANK;
use numpy::PyArrayDescr;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::batches::GridBatch;
use super::cells::AnyCells;
use super::store::CellStore;
use crate::convert::raise;
use crate::index::{Selection, ZeroDim};
use crate::raw::{self, Held};

/// An array that puts off its box updates, and builds a tree only while one pays.
///
/// Make one with `zeros`, `ones`, `full`, `empty`, their `_like` forms or `array`. It does whatever an `ndarray`
/// does, and `np.asarray(grid)` is a true one that shares its cells.
#[pyclass(frozen, generic, sequence, weakref, module = "ndsegtree")]
pub struct Grid {
    pub(super) owner: Owner,
    pub(super) selection: Selection,
    /// Once a program has changed this object's shape, dtype or flags, it is no longer a box of the
    /// cells, and stands for this array in everything.
    pub(super) kept_array: OnceLock<Py<PyAny>>,
}

/// Where a grid's cells come from.
pub(super) enum Owner {
    Own(Py<CellStore>),
    /// A view of `base`, which has its own. `key` is the index that made it, if `base` was indexed by one that cannot change.
    View {
        base: Py<Grid>,
        key: Option<Py<PyAny>>,
    },
}

impl Grid {
    pub(super) fn of(
        descr: &Bound<PyArrayDescr>,
        dtype: DType,
        shape: &[usize],
        cells: AnyCells,
    ) -> PyResult<Self> {
        let store = Py::new(descr.py(), CellStore::new(descr, dtype, shape, cells)?)?;
        Ok(Self {
            owner: Owner::Own(store),
            selection: Selection::whole(shape),
            kept_array: OnceLock::new(),
        })
    }

    #[inline(always)]
    pub(super) fn store(&self) -> &Py<CellStore> {
        let owner = match &self.owner {
            Owner::Own(_) => self,
            Owner::View { base, .. } => base.get(),
        };
        match &owner.owner {
            Owner::Own(store) => store,
            Owner::View { .. } => unreachable!("a view's base is no view"),
        }
    }

    #[inline(always)]
    pub(super) fn lock<'a>(&'a self, py: Python<'a>) -> Held<'a, AnyCells> {
        CellStore::lock(self.store().bind(py))
    }

    /// Whether this is `grid[key]`, by the very objects that made it.
    #[inline(always)]
    pub(super) fn was_made_by(&self, grid: &Self, key: &Bound<PyAny>) -> bool {
        let Owner::View { base, key: Some(own_key) } = &self.owner else { return false };
        std::ptr::eq(base.get(), grid)
            && own_key.is(key)
            && self.own_box().is_some()
            && grid.own_box().is_some()
    }

    /// The box that this object shows.
    #[inline(always)]
    pub(super) fn own_box(&self) -> Option<&Selection> {
        self.kept_array.get().is_none().then_some(&self.selection)
    }

    pub(super) fn batch<'a>(
        &'a self,
        lo: &'a [i64],
        hi: &'a [i64],
        clip: bool,
    ) -> PyResult<GridBatch<'a>> {
        let refusal =
            "this grid's shape, dtype or flags have been changed: copy it with ndsegtree.array";
        let window = self.own_box().ok_or_else(|| PyValueError::new_err(refusal))?;
        let count = lo.len() / window.shape().len().max(1);
        Ok(GridBatch { window, boxes: Corners::new(lo, hi).clip(clip), count })
    }

    /// Narrows a copy of this object's box, as `Selection::narrow` does. `None` if the index is no box.
    #[inline(always)]
    pub(super) fn select(&self, selection: &mut Selection, key: &Bound<PyAny>) -> Option<bool> {
        self.own_box()?;
        selection.narrow(key, ZeroDim::IsAnArray).ok()
    }

    /// As `Selection::plain_cell`, unless this is a view.
    #[inline(always)]
    pub(super) fn plain_cell(&self, key: &Bound<PyAny>) -> Option<[usize; MAX_RANK]> {
        self.own_box().filter(|_| matches!(self.owner, Owner::Own(_)))?.plain_cell(key)
    }

    #[inline(always)]
    pub(super) fn get_cell<'py>(
        &self,
        py: Python<'py>,
        index: &[usize; MAX_RANK],
    ) -> PyResult<Bound<'py, PyAny>> {
        let cell = self.lock(py).get(&index[..self.selection.ranges().len()]);
        self.store().get().answers.cell.make(py, cell.map_err(raise)?)
    }

    #[inline(always)]
    pub(super) fn has_bools(&self) -> bool {
        self.store().get().dtype == DType::Bool
    }

    pub(super) fn has_floats(&self) -> bool {
        self.store().get().dtype.wide() == DType::F64
    }

    /// Whether this object shows just this box of these cells.
    #[inline(always)]
    pub(super) fn shows(&self, store: &Py<CellStore>, window: &Selection) -> bool {
        self.store().is(store) && self.own_box() == Some(window)
    }
}

pub(super) fn array_of<'py>(item: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    raw::exactly::<Grid>(item).map(|grid| grid.get()._array(item.py())).transpose()
}

/// A grid's array, or anything else as it is.
pub(super) fn unwrapped<'py>(item: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    Ok(array_of(item)?.unwrap_or_else(|| item.clone()))
}
