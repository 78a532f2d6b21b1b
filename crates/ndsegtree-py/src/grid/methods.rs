//! Making, indexing and describing a `Grid`, and lending its cells.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use ndsegtree_any::{CellMemory, DType, FileError, OpKind, Saved, Spec, Storage, StoredValues};
use numpy::{PyArrayDescr, PyArrayDescrMethods};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyInt, PyTuple};

use super::batches::{self, unshared};
use super::cells::{AnyCells, each};
use super::object::{Grid, Owner, unwrapped};
use super::questions::GridQuestion;
use super::stand_in;
use super::store::CellStore;
use crate::axis::{self, RawAxis};
use crate::contents::Contents;
use crate::convert::{CornerArray, raise, raise_for_file};
use crate::interruptible::Workload;
use crate::raw::{self, ArrayItems};
use crate::search::{Found, FreeArguments};

impl Grid {
    /// `grid[key]`.
    #[inline(always)]
    pub(super) fn get_item<'py>(
        slf: &Bound<'py, Self>,
        key: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, this) = (slf.py(), slf.get());
        if let Some(index) = this.plain_cell(key) {
            return this.get_cell(py, &index);
        }
        let mut selection = this.selection.clone();
        let Some(is_constant) = this.select(&mut selection, key) else {
            return this._array(py)?.get_item(unwrapped(key)?);
        };
        if selection.is_cell() {
            return this.get_cell(py, &selection.corner());
        }
        let owner = match &this.owner {
            Owner::Own(_) => Owner::View {
                base: slf.clone().unbind(),
                key: is_constant.then(|| key.clone().unbind()),
            },
            Owner::View { base, .. } => Owner::View { base: base.clone_ref(py), key: None },
        };
        let view = Self { owner, selection, kept_array: OnceLock::new() };
        Ok(Bound::new(py, view)?.into_any())
    }

    /// `grid[key] = value`.
    #[inline(always)]
    pub(super) fn set_item(
        slf: &Bound<Self>,
        key: &Bound<PyAny>,
        value: &Bound<PyAny>,
    ) -> PyResult<()> {
        let (this, view) = (slf.get(), raw::exactly::<Self>(value).map(Bound::get));
        // `grid[box] += 1` has already changed the view, and then assigns it to its own place.
        if view.is_some_and(|view| view.was_made_by(this, key)) {
            return Ok(());
        }
        if view.is_some_and(|view| view.store().is(this.store()))
            && key.is_exact_instance_of::<PyInt>()
            && let Some(caller) = stand_in::caller(slf.py())
        {
            stand_in::check_row_copy(&caller)?;
        }
        this.assign(key, value)
    }

    /// As `_array`, for a program that may change its strides, and so reach cells outside this box.
    pub(super) fn public_array<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        let (py, this) = (slf.py(), slf.get());
        if matches!(this.owner, Owner::Own(_))
            && let Some(caller) = stand_in::caller(py)
        {
            stand_in::check_ownership(&caller)?;
        }
        let array = this._array(py)?;
        // Cells that are locked while they are lent forget all that is known of them.
        drop(this.lock(py));
        Ok(array)
    }
}

#[pymethods]
impl Grid {
    #[new]
    #[pyo3(signature = (*_args, **_options))]
    fn refuse_to_construct(
        _args: &Bound<PyTuple>,
        _options: Option<&Bound<PyDict>>,
    ) -> PyResult<Self> {
        Err(PyTypeError::new_err(
            "make a Grid with ndsegtree.zeros(shape), or with ones, full or array",
        ))
    }

    /// Cells of one value, or zeros. `None` if a grid cannot hold the dtype.
    #[staticmethod]
    pub(super) fn _new(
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
        let cells = AnyCells::new(dtype, &shape, value).map_err(raise)?;
        let grid = Self::of(descr, dtype, &shape, cells)?;
        grid.store().get().has_only_own_bytes.store(true, Ordering::Relaxed);
        Ok(Some(grid))
    }

    #[staticmethod]
    fn _open(py: Python, contents: &Contents) -> PyResult<Self> {
        let explain = |error| {
            let error = match error {
                ndsegtree_core::Error::Invalid(reason) => FileError::Corrupt(reason),
                other => other.into(),
            };
            raise_for_file(error, &contents.source)
        };
        let Saved { spec, values, .. } = contents.take()?;
        let cells =
            py.detach(|| AnyCells::of_values(spec.dtype, &spec.shape, values)).map_err(explain)?;
        let grid =
            Self::of(&PyArrayDescr::new(py, spec.dtype.name())?, spec.dtype, &spec.shape, cells)?;
        grid.store().get().axes.get_or_init(|| spec.coordinate_axes());
        Ok(grid)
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

    /// What a grid of an array's cells saves, with no copy of them. Other readers take it as a dense sum, or an OR of
    /// bools. The array is contiguous, and shows the cells of any `lender`.
    #[staticmethod]
    fn _contents_of(
        cells: &Bound<PyAny>,
        lender: Option<&Self>,
        axes: Option<Vec<RawAxis>>,
    ) -> PyResult<Contents> {
        let items = ArrayItems::of(cells).filter(ArrayItems::is_contiguous);
        let items =
            items.ok_or_else(|| PyTypeError::new_err("expected a contiguous array of numbers"))?;
        let (dtype, axes) =
            (items.dtype, axes.map_or_else(|| axis::plain_axes(items.shape()), axis::unwrap_axes));
        let op = if dtype == DType::Bool { OpKind::Or } else { OpKind::Sum };
        let mut spec = Spec::new(Storage::Dense, op, dtype, vec![]);
        spec.set_axes(&axes);
        spec.array = true;
        spec.check().map_err(raise)?;
        let lent = items.lend();
        let values =
            match dtype == DType::Bool && lent.bytes().iter().fold(0, |all, byte| all | byte) > 1 {
                true => StoredValues::of_bools(lent.bytes().iter().map(|&byte| byte != 0))
                    .map_err(raise)?,
                false => StoredValues::shared(dtype, lent),
            };
        let mut contents = Contents::new(Saved::of_stored(spec, values));
        contents.lender = lender.map(|grid| grid.store().clone_ref(cells.py()));
        Ok(contents)
    }

    /// An `ndarray` that shares the cells.
    pub(super) fn _array<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.kept_array.get() {
            Some(array) => Ok(array.bind(py).clone()),
            None => CellStore::lend(self.store().bind(py), &self.selection),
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

    /// Whether this object still shows a box of its cells, with their own dtype.
    #[getter]
    fn _is_box(&self) -> bool {
        self.own_box().is_some()
    }

    fn _find_free<'py>(&self, py: Python<'py>, arguments: FreeArguments) -> PyResult<Found<'py>> {
        let store = self.store().bind(py);
        let (searched, limits, pick) = arguments.read(self.selection.clone())?;
        let (view, size) = (&searched.within, &searched.size);
        let search = |cells: &mut AnyCells, stop: &AtomicBool| {
            let within = view.ranges();
            each!(cells, grid => grid.find_fit_until(within, size, &limits, &pick, stop))
        };
        let workload = Workload::of_search(view.size(), &limits);
        let found = match workload.is_long() {
            true => CellStore::batch(store, workload, search).answer()?,
            false => {
                CellStore::read(store, view.size(), |cells| search(cells, &AtomicBool::new(false)))
                    .map_err(raise)?
            }
        };
        searched.found(py, found)
    }

    fn _history(&self, py: Python) -> Vec<(&'static str, bool)> {
        each!(&*self.lock(py), grid => grid.history())
    }

    fn _update_many(
        &self,
        lo: CornerArray,
        hi: CornerArray,
        values: &Bound<PyAny>,
        clip: bool,
    ) -> PyResult<()> {
        let store = self.store().bind(values.py());
        let (lo, hi) = (unshared(store, &lo)?, unshared(store, &hi)?);
        batches::update(store, self.batch(&lo, &hi, clip)?, values)
    }

    fn _query_many(
        &self,
        op: &str,
        lo: CornerArray,
        hi: CornerArray,
        answers: &Bound<PyAny>,
        clip: bool,
    ) -> PyResult<()> {
        let question = match op {
            "sum" => GridQuestion::Sum,
            "min" => GridQuestion::Min,
            _ => GridQuestion::Max,
        };
        let store = self.store().bind(answers.py());
        let (lo, hi) = (unshared(store, &lo)?, unshared(store, &hi)?);
        batches::query(store, self.batch(&lo, &hi, clip)?, question, answers)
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

    /// The number of axes.
    #[getter]
    fn ndim(&self, py: Python) -> PyResult<usize> {
        self.own_box().map_or_else(|| self.shape(py)?.len(), |selection| Ok(selection.ndim()))
    }

    /// The number of cells.
    #[getter]
    fn size(&self, py: Python) -> PyResult<usize> {
        match self.own_box() {
            Some(selection) => Ok(selection.size()),
            None => self._array(py)?.getattr("size")?.extract(),
        }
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

    /// `ndarray`, for the reasons in `stand_in`.
    #[getter]
    fn __class__<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        let py = slf.py();
        let shows_itself =
            stand_in::caller(py).map_or(Ok(false), |caller| stand_in::converts_others(&caller))?;
        Ok(if shows_itself { slf.get_type() } else { py.get_type::<numpy::PyUntypedArray>() }
            .into_any())
    }

    /// The grid that this is a view of, if it is one.
    #[getter]
    fn base(&self) -> Option<&Py<Grid>> {
        match &self.owner {
            Owner::Own(_) => None,
            Owner::View { base, .. } => Some(base),
        }
    }

    /// NumPy's way to cells whose dtype no buffer can show. The capsule holds the array, and so its lease.
    #[getter]
    fn __array_struct__<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        Self::public_array(slf)?.getattr(intern!(slf.py(), "__array_struct__"))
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
        let rows = RowIterator { grid: slf.clone().unbind(), indices: 0..this.__len__(py)? };
        Ok(Bound::new(py, rows)?.into_any())
    }
}

/// The rows of a grid with two or more axes, as views.
#[pyclass(module = "ndsegtree._core")]
struct RowIterator {
    grid: Py<Grid>,
    indices: std::ops::Range<usize>,
}

#[pymethods]
impl RowIterator {
    fn __iter__(slf: PyRef<Self>) -> PyRef<Self> {
        slf
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.indices.next().map(|index| self.grid.bind(py).get_item(index)).transpose()
    }
}
