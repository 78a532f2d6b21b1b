//! A box of a shared grid: the base class of grids and of their views. The calls of a slice loop
//! stay in here, and anything unusual is handed to a method that the Python subclass defines.

use std::cell::Cell;
use std::sync::{Arc, OnceLock};

use ndsegtree::any::{Change, Corners, OpKind, Scalar, Storage};
use numpy::PyReadonlyArray1;
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyTuple};

use crate::convert::{self, Values, raise};
use crate::index::Selection;
use crate::shared::Shared;

thread_local!(static WRITES: Cell<u64> = const { Cell::new(0) });

pub fn count_write() {
    WRITES.set(WRITES.get() + 1);
}

/// How many times this thread has written to any grid.
#[pyfunction]
pub fn writes() -> u64 {
    WRITES.get()
}

/// What a grid and all its views have in common.
struct Root {
    shared: Py<Shared>,
    view_class: Py<PyAny>,
    /// The types of a total and of any other answer.
    scalar_types: [Py<PyAny>; 2],
}

#[pyclass(frozen, subclass, module = "ndsegtree._core")]
pub struct Window(OnceLock<(Arc<Root>, Selection)>);

type Ends<'py> = PyReadonlyArray1<'py, i64>;

impl Window {
    fn parts(&self) -> PyResult<(&Root, &Shared, &Selection)> {
        let (root, selection) = self
            .0
            .get()
            .ok_or_else(|| PyTypeError::new_err("a view is made by indexing a grid"))?;
        Ok((root, root.shared.get(), selection))
    }

    fn view<'py>(&self, py: Python<'py>, selection: Selection) -> PyResult<Bound<'py, Window>> {
        let view = self.parts()?.0.view_class.bind(py).call0()?.cast_into::<Window>()?;
        view.get()
            .0
            .get_or_init(|| (self.0.get().expect("checked by `parts`").0.clone(), selection));
        Ok(view)
    }

    fn is_box(&self, shared: &Shared, selection: &Selection) -> bool {
        self.parts().is_ok_and(|own| std::ptr::eq(own.1, shared) && own.2 == selection)
    }

    /// `how` is a `Change`, or the name of the grid's own operation.
    fn change(slf: &Bound<Self>, how: &str) -> PyResult<Change> {
        let spec = &slf.get().parts()?.1.spec;
        let own = spec.storage != Storage::Lazy && how == spec.op.name();
        match if own { Ok(Change::Combine) } else { how.parse() } {
            Ok(change) if spec.can_apply(change) => Ok(change),
            _ => Err(PyErr::from_value(slf.call_method1("_cannot_update", (how,))?)),
        }
    }

    fn op(slf: &Bound<Self>, name: Option<&str>) -> PyResult<OpKind> {
        let spec = &slf.get().parts()?.1.spec;
        match name.map_or(Ok(spec.op), str::parse).map_err(raise)? {
            op if spec.can_answer(op) => Ok(op),
            op => Err(PyErr::from_value(slf.call_method1("_cannot_answer", (op.name(),))?)),
        }
    }

    fn value(slf: &Bound<Self>, value: &Bound<PyAny>, how: &str) -> PyResult<Scalar> {
        let spec = &slf.get().parts()?.1.spec;
        let plain = |value: &Bound<PyAny>| match value.cast::<PyFloat>() {
            Ok(float) => spec.dtype.range().is_none().then(|| float.value().into()),
            Err(_) => value
                .extract::<i64>()
                .map(Scalar::from)
                .or_else(|_| value.extract::<i128>().map(Scalar::from))
                .ok(),
        };
        let scalar = match plain(value) {
            Some(scalar) => Some(scalar),
            None => plain(&slf.call_method1("_number", (value, how))?),
        };
        let fits =
            scalar.filter(|scalar| spec.modulus.is_some() || scalar.cast(spec.dtype).is_ok());
        fits.ok_or_else(|| {
            PyOverflowError::new_err(format!("{value} is out of bounds for {}", spec.dtype))
        })
    }
}

#[pymethods]
impl Window {
    #[new]
    #[pyo3(signature = (*_args, **_kwargs))]
    fn new(_args: &Bound<PyTuple>, _kwargs: Option<&Bound<PyDict>>) -> Self {
        Self(OnceLock::new())
    }

    /// Makes this the whole of a grid.
    fn _attach(
        &self,
        shared: Py<Shared>,
        view_class: Py<PyAny>,
        scalar_types: [Py<PyAny>; 2],
    ) -> PyResult<()> {
        let selection = Selection::whole(&shared.get().spec.shape);
        let root = Arc::new(Root { shared, view_class, scalar_types });
        self.0
            .set((root, selection))
            .map_err(|_| PyTypeError::new_err("the grid is already initialised"))
    }

    #[getter]
    fn _shared(&self) -> PyResult<&Py<Shared>> {
        Ok(&self.parts()?.0.shared)
    }

    /// The start and end on each of the grid's axes.
    #[getter]
    fn _ends(&self) -> PyResult<Vec<(usize, usize)>> {
        Ok(self.parts()?.2.ranges().iter().map(|range| (range.start, range.end)).collect())
    }

    /// The length of each axis.
    #[getter]
    fn shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let selection = self.parts()?.2;
        PyTuple::new(
            py,
            selection.axes().map(|axis| selection.ranges()[axis].len()).collect::<Vec<_>>(),
        )
    }

    /// As indexing, but a single cell is a view too.
    fn _view<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, Window>> {
        self.view(key.py(), self.parts()?.2.select(key)?)
    }

    fn _is(&self, other: &Bound<PyAny>) -> PyResult<bool> {
        let (_, shared, selection) = self.parts()?;
        Ok(other.cast::<Window>().is_ok_and(|other| other.get().is_box(shared, selection)))
    }

    fn __getitem__<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let view = self._view(key)?;
        if view.get().parts()?.2.ndim() > 0 {
            Ok(view.into_any())
        } else {
            view.call_method0(intern!(key.py(), "_read_cell"))
        }
    }

    fn __setitem__(&self, key: &Bound<PyAny>, value: &Bound<PyAny>) -> PyResult<()> {
        let (_, shared, selection) = self.parts()?;
        let target = selection.select(key)?;
        // `grid[box] += 1` has already changed the view, and then assigns it to its own place.
        if !value.cast::<Window>().is_ok_and(|view| view.get().is_box(shared, &target)) {
            self.view(key.py(), target)?.call_method1(intern!(key.py(), "_assign"), (value,))?;
        }
        Ok(())
    }

    fn __delitem__(&self, _key: &Bound<PyAny>) -> PyResult<()> {
        Err(PyValueError::new_err("cannot delete cells of a grid"))
    }

    fn _apply(slf: &Bound<Self>, how: &str, value: &Bound<PyAny>) -> PyResult<()> {
        let (_, shared, selection) = slf.get().parts()?;
        let (change, value) = (Self::change(slf, how)?, Self::value(slf, value, how)?);
        shared.write(slf.py(), shared.is_quick(), |state| {
            state.grid.apply(selection.ranges(), change, value)?;
            state.peak += value.to_f64().abs();
            Ok(())
        })
    }

    /// The aggregate of the box as a NumPy scalar. `None` is the grid's own operation.
    fn _aggregate<'py>(slf: &Bound<'py, Self>, op: Option<&str>) -> PyResult<Bound<'py, PyAny>> {
        let ((root, shared, selection), op) = (slf.get().parts()?, Self::op(slf, op)?);
        let answer = shared.read(slf.py(), shared.is_quick(), |state| {
            state.grid.aggregate(selection.ranges(), op)
        })?;
        let scalar_type =
            &root.scalar_types[usize::from(!matches!(op, OpKind::Sum | OpKind::Product))];
        scalar_type.bind(slf.py()).call1((convert::scalar(slf.py(), answer)?,))
    }

    fn _locate(slf: &Bound<Self>, op: &str) -> PyResult<Option<usize>> {
        let ((_, shared, selection), op) = (slf.get().parts()?, Self::op(slf, Some(op))?);
        shared.read(slf.py(), false, |state| state.grid.locate(selection.ranges(), op))
    }

    fn _cells<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let (_, shared, selection) = self.parts()?;
        convert::array(
            py,
            shared.read(py, selection.ndim() == 0 && shared.is_quick(), |state| {
                state.grid.cells(selection.ranges())
            })?,
        )
    }

    /// `bins` has one count for each axis that is shown.
    fn _pool<'py>(
        slf: &Bound<'py, Self>,
        bins: Vec<usize>,
        op: Option<&str>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let ((_, shared, selection), op) = (slf.get().parts()?, Self::op(slf, op)?);
        let mut all = vec![1; selection.ranges().len()];
        selection.axes().zip(bins).for_each(|(axis, count)| all[axis] = count);
        convert::array(
            slf.py(),
            shared.read(slf.py(), false, |state| state.grid.pool(selection.ranges(), all, op))?,
        )
    }

    fn _apply_many(
        slf: &Bound<Self>,
        how: &str,
        lo: Ends,
        hi: Ends,
        values: Values,
        clip: bool,
    ) -> PyResult<()> {
        let (shared, change, values) =
            (slf.get().parts()?.1, Self::change(slf, how)?, values.array()?);
        let boxes = Corners::new(lo.as_slice()?, hi.as_slice()?).clip(clip);
        let times =
            if values.len() == 1 { lo.as_slice()?.len() / shared.spec.shape.len() } else { 1 };
        shared.write(slf.py(), false, |state| {
            state.grid.apply_many(boxes, change, &values).map(|()| state.grow(&values, times))
        })
    }

    fn _aggregate_many<'py>(
        slf: &Bound<'py, Self>,
        op: Option<&str>,
        lo: Ends,
        hi: Ends,
        clip: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (shared, op) = (slf.get().parts()?.1, Self::op(slf, op)?);
        let boxes = Corners::new(lo.as_slice()?, hi.as_slice()?).clip(clip);
        convert::array(
            slf.py(),
            shared.read(slf.py(), false, |state| state.grid.aggregate_many(boxes, op))?,
        )
    }
}
