//! A box of a shared tree: the base class of trees and of their views.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndsegtree_any::{Array, Change, Corners, DType, OpKind, Scalar, Storage, Survey};
use ndsegtree_core::with_element;
use ndsegtree_io::grid::computed::ComputedGrid;
use ndsegtree_io::grid::sparse_source::SparseSource;
use ndsegtree_io::read::grids::StoredGrid;
use numpy::IntoPyArray;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::axis::{self, RawAxis};
use crate::cell::{Origin, Step};
use crate::contents::{self, Contents};
use crate::convert::{self, CornerArray, ValueArray};
use crate::index::{Selection, ZeroDim};
use crate::raw::NumberType;
use crate::search::{BestArguments, Found, FreeArguments};
use crate::shared::{self, Access, SharedTree};
use crate::windows;
use crate::{operand, refusals, running};

/// The Python types of what a grid gives out.
#[derive(FromPyObject)]
struct Types {
    view: Py<PyAny>,
    /// A sum or a product.
    total: NumberType,
    /// Any other aggregate.
    plain: NumberType,
    /// A cell, which can carry an `Origin` unless it is a bool.
    #[pyo3(from_py_with = shared_type)]
    cell: Arc<NumberType>,
}

fn shared_type(class: &Bound<PyAny>) -> PyResult<Arc<NumberType>> {
    class.extract().map(Arc::new)
}

/// What a grid and all its views have in common.
struct Root {
    shared: Py<SharedTree>,
    types: Types,
}

#[pyclass(frozen, subclass, module = "ndsegtree._core")]
pub struct ViewBase(OnceLock<(Arc<Root>, Selection)>);

impl ViewBase {
    #[inline(always)]
    fn parts(&self) -> PyResult<(&Root, &SharedTree, &Selection)> {
        let (root, selection) = self
            .0
            .get()
            .ok_or_else(|| PyTypeError::new_err("a view is made by indexing a grid"))?;
        Ok((root, root.shared.get(), selection))
    }

    fn view<'py>(&self, py: Python<'py>, selection: Selection) -> PyResult<Bound<'py, ViewBase>> {
        let view = self.parts()?.0.types.view.bind(py).call0()?.cast_into::<ViewBase>()?;
        view.get()
            .0
            .get_or_init(|| (self.0.get().expect("checked by `parts`").0.clone(), selection));
        Ok(view)
    }

    pub fn shared_tree(&self, py: Python) -> PyResult<Py<SharedTree>> {
        Ok(self.parts()?.0.shared.clone_ref(py))
    }

    /// This box as a grid on some axes, to query or search. Its cells or its boxes are copied only when they are needed.
    pub fn stored_grid(&self, py: Python, axes: Vec<RawAxis>) -> PyResult<StoredGrid> {
        let (_, shared, selection) = self.parts()?;
        let mut spec = shared.spec.clone();
        spec.set_axes(&axis::unwrap_axes(axes));
        let box_count = shared.read(py, true, |state| Ok(state.grid.box_count()))?;
        let (shared, selection) = (self.shared_tree(py)?, selection.clone());
        if spec.storage == Storage::Sparse {
            let rank = spec.shape.len();
            let read = move |ranges: &[Range<usize>]| {
                let (grid, window) = (&shared.get().reading().grid, selection.inner(ranges));
                Ok(contents::boxes_in(grid, &selection, window.ranges(), spec.clone())?)
            };
            let source = running::detach(py, || SparseSource::new(rank, box_count, Box::new(read)));
            return source.map(StoredGrid::Sparse).map_err(contents::out_of_memory);
        }
        let read = move |ranges: &[Range<usize>]| {
            Ok(shared.get().reading().grid.cells(selection.inner(ranges).ranges())?.into())
        };
        Ok(StoredGrid::Computed(ComputedGrid::new(spec, Box::new(read))))
    }

    /// Narrows a copy of this object's box by an index.
    #[inline(always)]
    fn narrow(selection: &mut Selection, key: &Bound<PyAny>) -> PyResult<()> {
        selection
            .narrow(key, ZeroDim::IsACell)
            .map(drop)
            .map_err(|fault| refusals::of_index(*fault))
    }

    fn is_box(&self, shared: &SharedTree, selection: &Selection) -> bool {
        self.parts().is_ok_and(|own| std::ptr::eq(own.1, shared) && own.2 == selection)
    }

    fn apply(&self, selection: &Selection, how: &str, value: &Bound<PyAny>) -> PyResult<()> {
        let shared = self.parts()?.1;
        let change = refusals::change(&shared.spec, how)?;
        self.apply_scalar(
            value.py(),
            selection,
            change,
            operand::scalar(&shared.spec, value, change)?,
        )
    }

    fn apply_scalar(
        &self,
        py: Python,
        selection: &Selection,
        change: Change,
        value: Scalar,
    ) -> PyResult<()> {
        let shared = self.parts()?.1;
        let access = Access::Update { cells: selection.size() };
        shared.write(py, shared.is_quick(access), |state| {
            state.grid.apply(selection.ranges(), change, value)?;
            state.record(change, &Array::from(&[value.to_f64()][..]), 1);
            Ok(())
        })
    }

    fn cell_value(&self, py: Python, cell: &Selection) -> PyResult<Scalar> {
        let shared = self.parts()?.1;
        let index = &cell.corner()[..cell.ranges().len()];
        shared.read_cells(py, shared.is_quick(Access::ReadCell), |grid| grid.get(index))
    }

    fn read_cell<'py>(&self, py: Python<'py>, cell: &Selection) -> PyResult<Bound<'py, PyAny>> {
        let (root, shared, _) = self.parts()?;
        let value = self.cell_value(py, cell)?;
        let dtype = shared.spec.dtype;
        if dtype == DType::Bool {
            return root.types.cell.make(py, value);
        }
        let number_type = root.types.cell.clone();
        let origin = Origin {
            number_type,
            dtype,
            grid_id: shared.id,
            index: cell.corner(),
            value,
            writes: shared::writes(),
            step: None,
        };
        origin.into_number(py, value)
    }

    /// Assigns one cell. A number that was read from it, and is still up to date, stands for
    /// whatever has been done to that number.
    fn write_cell(&self, cell: &Selection, value: &Bound<PyAny>) -> PyResult<()> {
        let (py, shared) = (value.py(), self.parts()?.1);
        if shared.spec.dtype == DType::Bool && self.parts()?.0.types.cell.is_type_of(value) {
            return self.write_bool(py, cell, value.is_truthy()?);
        }
        let origin = Origin::of(value);
        let origin = origin.as_ref().map(Bound::get);
        if let Some(origin) =
            origin.filter(|origin| origin.grid_id == shared.id && origin.index == cell.corner())
        {
            let unchanged = || self.cell_value(py, cell).map(|now| now.is_same(origin.value));
            match &origin.step {
                // Another thread may get in between the read and the write of one `+=`.
                Some(step) if origin.writes == shared::writes() || unchanged()? => {
                    return match step {
                        Step::Add(amount) => self.apply_scalar(
                            py,
                            cell,
                            refusals::change(&shared.spec, "add")?,
                            *amount,
                        ),
                        Step::Other { how, operand } => self.apply(cell, how, operand.bind(py)),
                    };
                }
                None if unchanged()? => return Ok(()),
                _ => {}
            }
        }
        self.apply(cell, "assign", value)
    }

    /// A NumPy bool cannot carry an `Origin`, so `|=` on one cell arrives as an assignment.
    fn write_bool(&self, py: Python, cell: &Selection, value: bool) -> PyResult<()> {
        let spec = &self.parts()?.1.spec;
        if self.cell_value(py, cell)? == Scalar::Int(value.into()) {
            return Ok(());
        }
        let flips = spec.op == OpKind::Xor;
        let sets = matches!(spec.op, OpKind::Or | OpKind::Max);
        let how = if flips || value == sets { "combine" } else { "assign" };
        self.apply_scalar(
            py,
            cell,
            refusals::change(spec, how)?,
            Scalar::Int((flips || value).into()),
        )
    }
}

#[pymethods]
impl ViewBase {
    #[new]
    #[pyo3(signature = (*_args, **_kwargs))]
    fn new(_args: &Bound<PyTuple>, _kwargs: Option<&Bound<PyDict>>) -> Self {
        Self(OnceLock::new())
    }

    /// Makes this the whole of a grid.
    fn _attach(&self, shared: Py<SharedTree>, types: Types) -> PyResult<()> {
        let selection = Selection::whole(&shared.get().spec.shape);
        let root = Arc::new(Root { shared, types });
        self.0
            .set((root, selection))
            .map_err(|_| PyTypeError::new_err("the grid is already initialised"))
    }

    #[getter]
    fn _shared(&self) -> PyResult<&Py<SharedTree>> {
        Ok(&self.parts()?.0.shared)
    }

    /// The start and end on each of the grid's axes.
    #[getter]
    fn _ends(&self) -> PyResult<Vec<(usize, usize)>> {
        Ok(self.parts()?.2.ranges().iter().map(|range| (range.start, range.end)).collect())
    }

    #[getter]
    fn _axes(&self) -> PyResult<Vec<RawAxis>> {
        let (_, shared, selection) = self.parts()?;
        Ok(axis::visible(shared.axes(), selection))
    }

    /// Whether a survey finds the grid's extremes and counts.
    #[getter]
    fn _can_survey(&self) -> PyResult<bool> {
        Ok(Survey::takes(&self.parts()?.1.spec))
    }

    /// By a survey: the least or greatest cell of a box that has any, and its index in the grid.
    fn _extreme<'py>(
        &self,
        py: Python<'py>,
        op: &str,
    ) -> PyResult<(Bound<'py, PyAny>, Vec<usize>)> {
        let (root, shared, selection) = self.parts()?;
        let (ranges, kind) = (selection.ranges(), op.parse().map_err(convert::raise)?);
        let found = shared
            .read_cells(py, false, |grid| Survey::new(grid, ranges)?.extreme(ranges, kind))?;
        let found =
            found.ok_or_else(|| PyValueError::new_err(format!("an empty box has no {op}")))?;
        Ok((root.types.plain.make(py, found.value)?, found.cell))
    }

    /// By a survey: how many cells are not zero.
    fn _count(&self, py: Python) -> PyResult<u128> {
        let (_, shared, selection) = self.parts()?;
        let ranges = selection.ranges();
        shared.read_cells(py, false, |grid| Survey::new(grid, ranges)?.count(ranges))
    }

    /// What a grid of this box would save.
    fn _contents(&self, py: Python) -> PyResult<Contents> {
        let (_, shared, selection) = self.parts()?;
        let axes = axis::unwrap_axes(axis::visible(shared.axes(), selection));
        shared
            .read_cells(py, false, |grid| contents::of_box(grid, selection, &axes))
            .map(Contents::new)
    }

    /// For a tree that is not sparse.
    fn _find_free<'py>(&self, py: Python<'py>, arguments: FreeArguments) -> PyResult<Found<'py>> {
        let (_, shared, selection) = self.parts()?;
        let (searched, limits, pick) = arguments.read(selection.clone())?;
        let found =
            windows::search_tree(py, shared, &searched, |search| search.find_fit(&limits, &pick))?;
        searched.found(py, found)
    }

    /// For a tree that is not sparse.
    fn _find_best<'py>(
        &self,
        py: Python<'py>,
        arguments: BestArguments,
    ) -> PyResult<Vec<Bound<'py, PyTuple>>> {
        let (_, shared, selection) = self.parts()?;
        let (searched, ranking, count) = arguments.read(selection.clone())?;
        let found =
            windows::search_tree(py, shared, &searched, |search| search.find_best(ranking, count))?;
        found.iter().map(|(window, _)| searched.slices(py, window)).collect()
    }

    /// The length of each axis.
    #[getter]
    fn shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, self.parts()?.2.shape())
    }

    /// As indexing, but a single cell is a view too.
    fn _view<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, ViewBase>> {
        let mut selection = self.parts()?.2.clone();
        Self::narrow(&mut selection, key)?;
        self.view(key.py(), selection)
    }

    fn _is(&self, other: &Bound<PyAny>) -> PyResult<bool> {
        let (_, shared, selection) = self.parts()?;
        Ok(other.cast::<ViewBase>().is_ok_and(|other| other.get().is_box(shared, selection)))
    }

    fn __getitem__<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let mut selection = self.parts()?.2.clone();
        Self::narrow(&mut selection, key)?;
        if selection.is_cell() {
            return self.read_cell(key.py(), &selection);
        }
        Ok(self.view(key.py(), selection)?.into_any())
    }

    fn __setitem__(&self, key: &Bound<PyAny>, value: &Bound<PyAny>) -> PyResult<()> {
        let (_, shared, whole) = self.parts()?;
        let mut target = whole.clone();
        Self::narrow(&mut target, key)?;
        // `grid[box] += 1` has already changed the view, and then assigns it to its own place.
        if value.cast::<ViewBase>().is_ok_and(|view| view.get().is_box(shared, &target)) {
            Ok(())
        } else if target.is_cell() {
            self.write_cell(&target, value)
        } else {
            self.apply(&target, "assign", value)
        }
    }

    fn __iadd__(&self, value: &Bound<PyAny>) -> PyResult<()> {
        self._apply("add", value)
    }

    fn __isub__(&self, value: &Bound<PyAny>) -> PyResult<()> {
        self._apply("subtract", value)
    }

    fn __delitem__(&self, _key: &Bound<PyAny>) -> PyResult<()> {
        Err(PyValueError::new_err("cannot delete cells of a grid"))
    }

    /// `how` is a `Change`, or the name of the grid's own operation.
    fn _apply(&self, how: &str, value: &Bound<PyAny>) -> PyResult<()> {
        self.apply(self.parts()?.2, how, value)
    }

    /// The aggregate of the box as a NumPy scalar. `None` is the grid's own operation.
    fn _aggregate<'py>(&self, py: Python<'py>, op: Option<&str>) -> PyResult<Bound<'py, PyAny>> {
        let (root, shared, selection) = self.parts()?;
        let op = refusals::aggregate(&shared.spec, op)?;
        let answer = shared.read(py, shared.is_quick(Access::ReadBox), |state| {
            state.grid.aggregate(selection.ranges(), op)
        })?;
        let is_total = matches!(op, OpKind::Sum | OpKind::Product);
        let number_type = if is_total { &root.types.total } else { &root.types.plain };
        number_type.make(py, answer)
    }

    /// Whether a sum of `count` of the box's cells could pass the range of its type.
    fn _may_wrap(&self, py: Python, count: f64) -> PyResult<bool> {
        let (_, shared, selection) = self.parts()?;
        let wide = shared.spec.wide();
        if wide == DType::F64 {
            return Ok(false);
        }
        shared.read(py, shared.is_quick(Access::ReadBox), |state| {
            // Only a tighter bound needs a lazy tree to keep its extremes. But an unsigned cell that
            // has gone below zero is far larger than the running bound.
            if wide != DType::U64 && state.bound.sums_fit(count, wide) {
                return Ok(false);
            }
            Ok(!state.bound.tightened(&state.grid, selection.ranges())?.sums_fit(count, wide))
        })
    }

    fn _unwrapped_sum(&self, py: Python) -> PyResult<f64> {
        let (_, shared, selection) = self.parts()?;
        shared.read(py, false, |state| state.grid.unwrapped_sum(selection.ranges()))
    }

    fn _locate(&self, py: Python, op: &str) -> PyResult<Option<usize>> {
        let (_, shared, selection) = self.parts()?;
        let op = refusals::aggregate(&shared.spec, Some(op))?;
        shared.read(py, false, |state| state.grid.locate(selection.ranges(), op))
    }

    fn _cells<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let (_, shared, selection) = self.parts()?;
        let spec = &shared.spec;
        if spec.dtype != DType::I128 && *selection == Selection::whole(&spec.shape) {
            return with_element!(spec.dtype, Item => {
                let cells = shared.read_cells(py, false, |grid| grid.all_cells_as::<Item>())?;
                Ok(cells.into_pyarray(py).into_any())
            });
        }
        let cells = shared.read_cells(py, false, |grid| grid.cells(selection.ranges()))?;
        convert::array(py, cells)
    }

    /// `bins` has one count for each axis that is shown.
    fn _pool<'py>(
        &self,
        py: Python<'py>,
        bins: Vec<usize>,
        op: Option<&str>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (_, shared, selection) = self.parts()?;
        let op = refusals::aggregate(&shared.spec, op)?;
        let mut all = vec![1; selection.ranges().len()];
        selection.axes().zip(bins).for_each(|(axis, count)| all[axis] = count);
        let pooled =
            shared.read(py, false, |state| state.grid.pool(selection.ranges(), all, op))?;
        convert::array(py, pooled)
    }

    fn _apply_many(
        &self,
        py: Python,
        how: &str,
        lo: CornerArray,
        hi: CornerArray,
        values: ValueArray,
        clip: bool,
    ) -> PyResult<()> {
        let shared = self.parts()?.1;
        let change = refusals::change(&shared.spec, how)?;
        let values = values.array()?;
        let boxes = Corners::new(lo.as_slice()?, hi.as_slice()?).clip(clip);
        let count = lo.as_slice()?.len() / shared.spec.shape.len();
        shared.apply_many(py, (boxes, count), change, &values)
    }

    fn _aggregate_many<'py>(
        &self,
        py: Python<'py>,
        op: Option<&str>,
        lo: CornerArray,
        hi: CornerArray,
        clip: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (root, shared, _) = self.parts()?;
        let op = refusals::aggregate(&shared.spec, op)?;
        let ends = [lo.as_slice()?, hi.as_slice()?];
        convert::array(py, SharedTree::aggregate_many(root.shared.bind(py), ends, clip, op)?)
    }
}
