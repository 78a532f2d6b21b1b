//! The class. `_grid.py` gives it the rest of `ndarray`'s methods.

use std::sync::{MutexGuard, OnceLock};

use ndsegtree::any::{Corners, DType, FileError, OpKind, Saved, Scalar, Spec, Storage};
use numpy::{PyArrayDescr, PyArrayDescrMethods, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pyclass::CompareOp;
use pyo3::types::{PyDict, PyString, PyTuple};

use super::batches::{self, Batch};
use super::calls;
use super::cells::{Cells, Question, each};
use super::store::Store;
use crate::contents::Contents;
use crate::convert::{Values, raise, raise_for_file};
use crate::index::{Selection, ZeroDim};
use crate::raw;

/// An array that puts off its box updates, and builds a tree only while one pays.
///
/// Make one with `zeros`, `ones`, `full`, `zeros_like` or `array`. It does whatever an `ndarray`
/// does, and `np.asarray(grid)` is a true one that shares its cells.
#[pyclass(frozen, sequence, weakref, module = "ndsegtree")]
pub struct Grid {
    source: Source,
    selection: Selection,
    /// Once a program has changed this object's shape, dtype or flags, it is no longer a box of the
    /// cells, and stands for this array in everything.
    stand_in: OnceLock<Py<PyAny>>,
}

/// Where a grid's cells come from.
enum Source {
    Own(Py<Store>),
    /// A view of `base`, which has its own. `key` is the index that made it, if `base` was indexed.
    View {
        base: Py<Grid>,
        key: Option<Py<PyAny>>,
    },
}

type Ends<'py> = PyReadonlyArray1<'py, i64>;

impl Grid {
    fn of(
        descr: &Bound<PyArrayDescr>,
        dtype: DType,
        shape: &[usize],
        cells: Cells,
    ) -> PyResult<Self> {
        let store = Py::new(descr.py(), Store::new(descr, dtype, shape, cells)?)?;
        Ok(Self {
            source: Source::Own(store),
            selection: Selection::whole(shape),
            stand_in: OnceLock::new(),
        })
    }

    #[inline(always)]
    fn store(&self) -> &Py<Store> {
        let owner = match &self.source {
            Source::Own(_) => self,
            Source::View { base, .. } => base.get(),
        };
        match &owner.source {
            Source::Own(store) => store,
            Source::View { .. } => unreachable!("a view's base is no view"),
        }
    }

    #[inline(always)]
    fn lock<'a>(&'a self, py: Python<'a>) -> MutexGuard<'a, Cells> {
        Store::lock(self.store().bind(py))
    }

    /// Whether this is `grid[key]`, by the very objects that made it.
    #[inline(always)]
    fn was_made_by(&self, grid: &Self, key: &Bound<PyAny>) -> bool {
        let Source::View { base, key: Some(own_key) } = &self.source else { return false };
        std::ptr::eq(base.get(), grid)
            && own_key.is(key)
            && self.own_box().is_some()
            && grid.own_box().is_some()
    }

    /// The box that this object shows.
    #[inline(always)]
    fn own_box(&self) -> Option<&Selection> {
        self.stand_in.get().is_none().then_some(&self.selection)
    }

    fn batch<'a>(&'a self, lo: &'a Ends, hi: &'a Ends, clip: bool) -> PyResult<Batch<'a>> {
        let refusal =
            "this grid's shape, dtype or flags have been changed: copy it with ndsegtree.array";
        let window = self.own_box().ok_or_else(|| PyValueError::new_err(refusal))?;
        Ok(Batch { window, boxes: Corners::new(lo.as_slice()?, hi.as_slice()?).clip(clip) })
    }

    /// Narrows a copy of this object's box by an index, and says whether the index is a box.
    #[inline(always)]
    fn select(&self, selection: &mut Selection, key: &Bound<PyAny>) -> bool {
        self.own_box().is_some() && selection.narrow(key, ZeroDim::IsAnArray).is_ok()
    }

    /// `+=`, or `-=`.
    #[inline(always)]
    fn add(&self, value: &Bound<PyAny>, subtract: bool) -> PyResult<()> {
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
    fn reduce<'py>(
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

fn array_of<'py>(item: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
    item.cast_exact::<Grid>().ok().map(|grid| grid.get()._array(item.py())).transpose()
}

/// A grid's array, or anything else as it is.
fn unwrapped<'py>(item: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    Ok(array_of(item)?.unwrap_or_else(|| item.clone()))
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
        let Saved { spec, values, .. } = contents.take()?;
        let fill = || {
            let damaged = |error: ndsegtree::Error| FileError::Corrupt(error.to_string());
            let values = values.cast(spec.dtype).map_err(damaged)?;
            let mut cells = Cells::new(spec.dtype, &spec.shape, None)?;
            cells.assign(&values);
            Ok(cells)
        };
        let cells = py.detach(fill).map_err(|error| raise_for_file(error, &contents.source))?;
        Self::of(&PyArrayDescr::new(py, spec.dtype.name())?, spec.dtype, &spec.shape, cells)
    }

    /// What a grid of these cells saves. Other readers take it as a dense sum, or an OR of bools.
    #[staticmethod]
    fn _contents(name: &str, shape: Vec<usize>, cells: Values) -> PyResult<Contents> {
        let dtype = name.parse().map_err(raise)?;
        let op = if dtype == DType::Bool { OpKind::Or } else { OpKind::Sum };
        let mut spec = Spec::new(Storage::Dense, op, dtype, shape);
        spec.array = true;
        spec.check().map_err(raise)?;
        Ok(Contents::new(Saved::of_cells(spec, cells.array()?.try_to_owned().map_err(raise)?)))
    }

    /// An `ndarray` that shares the cells.
    fn _array<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.stand_in.get() {
            Some(array) => Ok(array.bind(py).clone()),
            None => Store::lend(self.store().bind(py), &self.selection),
        }
    }

    /// As `_array`, but that array stands for this object from now on.
    fn _stand_in<'py>(&self, py: Python<'py>) -> PyResult<&Py<PyAny>> {
        // NumPy lets only a view of a writable array be made writable again.
        let array = self._array(py)?.call_method0("view")?.unbind();
        Ok(self.stand_in.get_or_init(|| array))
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
        self._stand_in(shape.py())?.setattr(shape.py(), "shape", shape)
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
        self._stand_in(dtype.py())?.setattr(dtype.py(), "dtype", dtype)
    }

    /// The grid that this is a view of, if it is one.
    #[getter]
    fn base(&self) -> Option<&Py<Grid>> {
        match &self.source {
            Source::Own(_) => None,
            Source::View { base, .. } => Some(base),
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
        calls::call_ufunc(args, options, array_of)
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
        let source = match &this.source {
            Source::Own(_) => {
                Source::View { base: slf.clone().unbind(), key: Some(key.clone().unbind()) }
            }
            Source::View { base, .. } => Source::View { base: base.clone_ref(py), key: None },
        };
        let view = Self { source, selection, stand_in: OnceLock::new() };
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
