//! A box of shared cells: what a `Grid` is, and the steps that its methods share.

use std::sync::{MutexGuard, OnceLock};

use ndsegtree::any::{Corners, DType, Scalar};
use numpy::PyArrayDescr;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString, PyTuple};

use super::batches::Batch;
use super::calls;
use super::cells::{Cells, Question};
use super::elementwise::{Keep, try_elementwise};
use super::store::Store;
use crate::convert::{Ends, raise};
use crate::index::{Selection, ZeroDim};
use crate::raw;

/// An array that puts off its box updates, and builds a tree only while one pays.
///
/// Make one with `zeros`, `ones`, `full`, `zeros_like` or `array`. It does whatever an `ndarray`
/// does, and `np.asarray(grid)` is a true one that shares its cells.
#[pyclass(frozen, sequence, weakref, module = "ndsegtree")]
pub struct Grid {
    pub(super) owner: Owner,
    pub(super) selection: Selection,
    /// Once a program has changed this object's shape, dtype or flags, it is no longer a box of the
    /// cells, and stands for this array in everything.
    pub(super) kept_array: OnceLock<Py<PyAny>>,
}

/// Where a grid's cells come from.
pub(super) enum Owner {
    Own(Py<Store>),
    /// A view of `base`, which has its own. `key` is the index that made it, if `base` was indexed.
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
        cells: Cells,
    ) -> PyResult<Self> {
        let store = Py::new(descr.py(), Store::new(descr, dtype, shape, cells)?)?;
        Ok(Self {
            owner: Owner::Own(store),
            selection: Selection::whole(shape),
            kept_array: OnceLock::new(),
        })
    }

    #[inline(always)]
    pub(super) fn store(&self) -> &Py<Store> {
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
    pub(super) fn lock<'a>(&'a self, py: Python<'a>) -> MutexGuard<'a, Cells> {
        Store::lock(self.store().bind(py))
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
        lo: &'a Ends,
        hi: &'a Ends,
        clip: bool,
    ) -> PyResult<Batch<'a>> {
        let refusal =
            "this grid's shape, dtype or flags have been changed: copy it with ndsegtree.array";
        let window = self.own_box().ok_or_else(|| PyValueError::new_err(refusal))?;
        let (lo, hi) = (lo.as_slice()?, hi.as_slice()?);
        let count = lo.len() / window.shape().len().max(1);
        Ok(Batch { window, boxes: Corners::new(lo, hi).clip(clip), count })
    }

    /// Narrows a copy of this object's box by an index, and says whether the index is a box.
    #[inline(always)]
    pub(super) fn select(&self, selection: &mut Selection, key: &Bound<PyAny>) -> bool {
        self.own_box().is_some() && selection.narrow(key, ZeroDim::IsAnArray).is_ok()
    }

    /// `+=`, or `-=`.
    #[inline(always)]
    pub(super) fn add(&self, value: &Bound<PyAny>, subtract: bool) -> PyResult<()> {
        let store = self.store().get();
        let Some((selection, number)) = self.own_box().zip(store.operands.added(value)) else {
            return self.add_by_numpy(value, subtract);
        };
        let number = match number {
            _ if !subtract => number,
            Scalar::Int(value) if store.dtype.wide() != DType::F64 => Scalar::Int(-value),
            _ => Scalar::Float(-number.to_f64()),
        };
        let added = self.lock(value.py()).add(selection.ranges(), number);
        added.map_err(raise)
    }

    #[inline(never)]
    fn add_by_numpy(&self, value: &Bound<PyAny>, subtract: bool) -> PyResult<()> {
        let array = self._array(value.py())?;
        let result = raw::add_in_place(&array, &unwrapped(value)?, subtract)?;
        // An operand of higher priority, such as a sparse matrix, makes a new array.
        if result.is(&array) { Ok(()) } else { array.set_item(value.py().Ellipsis(), result) }
    }

    /// A reduction. With any argument, or with no cells, it is NumPy's method of this name.
    #[inline(always)]
    pub(super) fn reduce<'py>(
        &self,
        question: Question,
        name: &Bound<'py, PyString>,
        args: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, store) = (name.py(), self.store().get());
        if let Some(selection) = self.own_box().filter(|_| args.is_empty() && options.is_none()) {
            let answer = Store::read(self.store().bind(py), selection.size(), |cells| {
                cells.ask(selection.ranges(), question)
            });
            if let Some(answer) = answer.map_err(raise)? {
                let number_type = match question {
                    Question::Sum => &store.answers.sum,
                    Question::Mean => &store.answers.mean,
                    Question::Min | Question::Max => &store.answers.cell,
                };
                return number_type.make(py, answer);
            }
        }
        call_on_arrays(&self._array(py)?.getattr(name)?, args, options)
    }
}

pub(super) fn array_of<'py>(item: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    item.cast_exact::<Grid>().ok().map(|grid| grid.get()._array(item.py())).transpose()
}

/// A grid's array, or anything else as it is.
pub(super) fn unwrapped<'py>(item: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    Ok(array_of(item)?.unwrap_or_else(|| item.clone()))
}

/// Whether `ufunc(target, other, out=target)` has been done without NumPy.
pub(super) fn extreme_in_place(
    ufunc: &Bound<PyAny>,
    target: &Bound<PyAny>,
    other: &Bound<PyAny>,
) -> PyResult<bool> {
    let Ok(grid) = target.cast_exact::<Grid>().map(Bound::get) else { return Ok(false) };
    let Some((window, keep)) = grid.own_box().zip(Keep::of(ufunc)?) else { return Ok(false) };
    Ok(try_elementwise(grid.store().bind(target.py()), window, other, keep))
}

/// Calls a function with an array in place of each grid.
#[pyfunction]
#[pyo3(signature = (function, args, options))]
pub fn call_on_arrays<'py>(
    function: &Bound<'py, PyAny>,
    args: &Bound<'py, PyTuple>,
    options: Option<&Bound<'py, PyDict>>,
) -> PyResult<Bound<'py, PyAny>> {
    calls::call_on_arrays(function, args, options, array_of)
}
