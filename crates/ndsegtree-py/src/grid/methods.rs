//! The compiled methods of `Grid`. `_grid.py` gives it the rest of `ndarray`'s.

use std::sync::OnceLock;

use ndsegtree::any::{DType, FileError, OpKind, Saved, Spec, Storage};
use numpy::{PyArrayDescr, PyArrayDescrMethods};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pyclass::CompareOp;
use pyo3::types::{PyDict, PyTuple};

use super::cells::{Cells, Question, each};
use super::object::{Grid, Owner, array_of, extreme_in_place, unwrapped};
use super::store::Store;
use super::{batches, calls};
use crate::axis::{self, RawAxis};
use crate::contents::Contents;
use crate::convert::{Ends, Values, raise, raise_for_file};
use crate::raw;

impl Grid {
    /// A grid of saved cells, with their axes. `explain` makes the exception if they do not fit their type.
    pub fn of_saved(
        py: Python,
        saved: Saved,
        explain: impl FnOnce(ndsegtree::Error) -> PyErr,
    ) -> PyResult<Self> {
        let Saved { spec, values, .. } = saved;
        let cells =
            py.detach(|| Cells::of_values(spec.dtype, &spec.shape, values)).map_err(explain)?;
        let grid =
            Self::of(&PyArrayDescr::new(py, spec.dtype.name())?, spec.dtype, &spec.shape, cells)?;
        grid.store().get().axes.get_or_init(|| spec.coordinate_axes());
        Ok(grid)
    }
}

#[pymethods]
impl Grid {
    /// Cells of one value, or zeros. `None` if a grid cannot hold the dtype.
    #[staticmethod]
    fn _new(
        descr: &Bound<PyArrayDescr>,
        shape: Vec<usize>,
        value: Option<&Bound<PyAny>>,
    ) -> PyResult<Option<Self>> {
        let dtype =
            raw::dtype_of(&descr.typeobj())?.filter(|_| descr.is_native_byteorder() != Some(false));
        let Some(dtype) = dtype else { return Ok(None) };
        let value = value.map(|value| {
            raw::numpy_scalar(value).ok_or_else(|| PyValueError::new_err("expected a NumPy scalar"))
        });
        let value = value.transpose()?.map(|(_, number)| number);
        let cells = Cells::new(dtype, &shape, value).map_err(raise)?;
        Self::of(descr, dtype, &shape, cells).map(Some)
    }

    #[staticmethod]
    fn _open(py: Python, contents: &Contents) -> PyResult<Self> {
        let explain = |error| {
            let error = match error {
                ndsegtree::Error::Invalid(reason) => FileError::Corrupt(reason),
                other => other.into(),
            };
            raise_for_file(error, &contents.source)
        };
        Self::of_saved(py, contents.take()?, explain)
    }

    /// Gives a new grid its axes.
    fn _set_axes(&self, axes: Vec<RawAxis>) -> PyResult<()> {
        let axes = axis::unwrap_axes(axes);
        let shape: Vec<_> = axes.iter().map(|axis| axis.cell_count()).collect();
        let fits = matches!(self.owner, Owner::Own(_)) && self.selection.shape() == shape;
        match fits && self.store().get().axes.set(axes).is_ok() {
            true => Ok(()),
            false => {
                Err(PyValueError::new_err("only a new grid of their shape can take these axes"))
            }
        }
    }

    #[getter]
    fn _axes(&self, py: Python) -> PyResult<Vec<RawAxis>> {
        let Some(selection) = self.own_box() else {
            let shape: Vec<usize> = self.shape(py)?.extract()?;
            return Ok(axis::plain_axes(&shape).into_iter().map(Into::into).collect());
        };
        let ends: Vec<_> = selection.ranges().iter().map(|range| range.end).collect();
        let plain = axis::plain_axes(&ends);
        Ok(axis::visible(self.store().get().axes.get().unwrap_or(&plain), selection))
    }

    /// What a grid of these cells saves. Other readers take it as a dense sum, or an OR of bools.
    #[staticmethod]
    fn _contents(name: &str, axes: Vec<RawAxis>, cells: Values) -> PyResult<Contents> {
        let dtype = name.parse().map_err(raise)?;
        let op = if dtype == DType::Bool { OpKind::Or } else { OpKind::Sum };
        let mut spec = Spec::new(Storage::Dense, op, dtype, vec![]);
        spec.set_axes(&axis::unwrap_axes(axes));
        spec.array = true;
        spec.check().map_err(raise)?;
        Ok(Contents::new(Saved::of_cells(spec, cells.array()?.try_to_owned().map_err(raise)?)))
    }

    /// An `ndarray` that shares the cells.
    pub(super) fn _array<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.kept_array.get() {
            Some(array) => Ok(array.bind(py).clone()),
            None => Store::lend(self.store().bind(py), &self.selection),
        }
    }

    /// As `_array`, but that array stands for this object from now on.
    fn _kept_array<'py>(&self, py: Python<'py>) -> PyResult<&Py<PyAny>> {
        // NumPy lets only a view of a writable array be made writable again.
        let array = self._array(py)?.call_method0("view")?.unbind();
        Ok(self.kept_array.get_or_init(|| array))
    }

    /// As `_array`, for a caller that may keep the cells' address and not the array.
    fn _pinned<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.store().get().pin();
        self._array(py)
    }

    fn _history(&self, py: Python) -> Vec<(&'static str, bool)> {
        each!(&*self.lock(py), grid => grid.history())
    }

    fn _update_many(&self, lo: Ends, hi: Ends, values: &Bound<PyAny>, clip: bool) -> PyResult<()> {
        batches::update(self.store().bind(values.py()), self.batch(&lo, &hi, clip)?, values)
    }

    fn _query_many(
        &self,
        op: &str,
        lo: Ends,
        hi: Ends,
        answers: &Bound<PyAny>,
        clip: bool,
    ) -> PyResult<()> {
        let question = match op {
            "sum" => Question::Sum,
            "min" => Question::Min,
            "max" => Question::Max,
            _ => {
                return Err(PyValueError::new_err(format!(
                    "op is 'sum', 'min' or 'max', not {op:?}"
                )));
            }
        };
        batches::query(
            self.store().bind(answers.py()),
            self.batch(&lo, &hi, clip)?,
            question,
            answers,
        )
    }

    #[getter]
    fn shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.own_box() {
            Some(selection) => Ok(PyTuple::new(py, selection.shape())?.into_any()),
            None => self._array(py)?.getattr("shape"),
        }
    }

    #[setter]
    fn set_shape(&self, shape: &Bound<PyAny>) -> PyResult<()> {
        self._kept_array(shape.py())?.setattr(shape.py(), "shape", shape)
    }

    #[getter]
    fn dtype<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.own_box() {
            Some(_) => Ok(self.store().get().descr.bind(py).clone().into_any()),
            None => self._array(py)?.getattr("dtype"),
        }
    }

    #[setter]
    fn set_dtype(&self, dtype: &Bound<PyAny>) -> PyResult<()> {
        self._kept_array(dtype.py())?.setattr(dtype.py(), "dtype", dtype)
    }

    /// The grid that this is a view of, if it is one.
    #[getter]
    fn base(&self) -> Option<&Py<Grid>> {
        match &self.owner {
            Owner::Own(_) => None,
            Owner::View { base, .. } => Some(base),
        }
    }

    /// NumPy's quickest way to the cells. The capsule holds the array, and so its lease.
    #[getter]
    fn __array_struct__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self._array(py)?.getattr(intern!(py, "__array_struct__"))
    }

    #[pyo3(signature = (*args, **options))]
    fn __array_ufunc__<'py>(
        &self,
        args: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        calls::call_ufunc(args, options, array_of, extreme_in_place)
    }

    fn __len__(&self, py: Python) -> PyResult<usize> {
        match self
            .own_box()
            .and_then(|selection| Some(selection.ranges()[selection.axes().next()?].len()))
        {
            Some(len) => Ok(len),
            None => self._array(py)?.len(),
        }
    }

    fn __iter__<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        let (py, this) = (slf.py(), slf.get());
        if this.own_box().is_none_or(|selection| selection.ndim() == 1) {
            return Ok(this._array(py)?.try_iter()?.into_any());
        }
        let rows = Rows { grid: slf.clone().unbind(), indices: 0..this.__len__(py)? };
        Ok(Bound::new(py, rows)?.into_any())
    }

    fn __getitem__<'py>(
        slf: &Bound<'py, Self>,
        key: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, this) = (slf.py(), slf.get());
        let mut selection = this.selection.clone();
        if !this.select(&mut selection, key) {
            return this._array(py)?.get_item(unwrapped(key)?);
        }
        if selection.is_cell() {
            let store = this.store().get();
            let cell = this.lock(py).get(&selection.corner()[..selection.ranges().len()]);
            return store.answers.cell.make(py, cell.map_err(raise)?);
        }
        let owner = match &this.owner {
            Owner::Own(_) => {
                Owner::View { base: slf.clone().unbind(), key: Some(key.clone().unbind()) }
            }
            Owner::View { base, .. } => Owner::View { base: base.clone_ref(py), key: None },
        };
        let view = Self { owner, selection, kept_array: OnceLock::new() };
        Ok(Bound::new(py, view)?.into_any())
    }

    fn __setitem__(&self, key: &Bound<PyAny>, value: &Bound<PyAny>) -> PyResult<()> {
        // `grid[box] += 1` has already changed the view, and then assigns it to its own place.
        let view = value.cast_exact::<Self>().ok().map(Bound::get);
        if view.is_some_and(|view| view.was_made_by(self, key)) {
            return Ok(());
        }
        let mut selection = self.selection.clone();
        if self.select(&mut selection, key) {
            if let Some(view) = view {
                if view.store().is(self.store()) && view.own_box() == Some(&selection) {
                    return Ok(());
                }
            } else if let Some(number) = self.store().get().operands.assigned(value) {
                let filled = self.lock(key.py()).fill(selection.ranges(), number);
                return filled.map_err(raise);
            }
        }
        self._array(key.py())?.set_item(unwrapped(key)?, unwrapped(value)?)
    }

    fn __delitem__(&self, key: &Bound<PyAny>) -> PyResult<()> {
        self._array(key.py())?.del_item(key)
    }

    fn __richcmp__<'py>(
        &self,
        other: &Bound<'py, PyAny>,
        op: CompareOp,
    ) -> PyResult<Bound<'py, PyAny>> {
        self._array(other.py())?.rich_compare(unwrapped(other)?, op)
    }

    fn __iadd__(&self, value: &Bound<PyAny>) -> PyResult<()> {
        self.add(value, false)
    }

    fn __isub__(&self, value: &Bound<PyAny>) -> PyResult<()> {
        self.add(value, true)
    }

    /// As `ndarray.sum`. With no argument, a tree answers while one pays.
    #[pyo3(signature = (*args, **options))]
    fn sum<'py>(
        &self,
        args: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.reduce(Question::Sum, intern!(args.py(), "sum"), args, options)
    }

    /// As `ndarray.mean`. With no argument, a tree answers while one pays.
    #[pyo3(signature = (*args, **options))]
    fn mean<'py>(
        &self,
        args: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.reduce(Question::Mean, intern!(args.py(), "mean"), args, options)
    }

    /// As `ndarray.min`. With no argument, a tree answers for integers while one pays.
    #[pyo3(signature = (*args, **options))]
    fn min<'py>(
        &self,
        args: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.reduce(Question::Min, intern!(args.py(), "min"), args, options)
    }

    /// As `ndarray.max`. With no argument, a tree answers for integers while one pays.
    #[pyo3(signature = (*args, **options))]
    fn max<'py>(
        &self,
        args: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.reduce(Question::Max, intern!(args.py(), "max"), args, options)
    }
}

/// The rows of a grid with two or more axes, as views.
#[pyclass(module = "ndsegtree._core")]
struct Rows {
    grid: Py<Grid>,
    indices: std::ops::Range<usize>,
}

#[pymethods]
impl Rows {
    fn __iter__(slf: PyRef<Self>) -> PyRef<Self> {
        slf
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.indices.next().map(|index| self.grid.bind(py).get_item(index)).transpose()
    }
}
