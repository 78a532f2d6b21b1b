//! A grid that Python objects and threads share.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use ndsegtree_any::{AnyGrid, Array, Change, Corners, OpKind, SizeBound, Spec, Storage};
use ndsegtree_axes::Axis;
use ndsegtree_core::Error;
use ndsegtree_core::support::memory;
use ndsegtree_io::grid::nodata;
use pyo3::exceptions::PyRuntimeWarning;
use pyo3::prelude::*;

use crate::axis::{RawAxis, unwrap_axes};
use crate::contents::Contents;
use crate::convert::{ValueArray, raise, raise_for_file, scalar};
use crate::interruptible::{self, Workload};
use crate::running;
use crate::warn::warn;

thread_local!(static WRITES: Cell<u64> = const { Cell::new(0) });

/// How many times this thread has written to any grid.
pub fn writes() -> u64 {
    WRITES.get()
}

/// What a single call does.
#[derive(Clone, Copy)]
pub enum Access {
    ReadBox,
    ReadCell,
    Update { cells: usize },
}

pub struct TreeState {
    pub grid: AnyGrid,
    pub bound: SizeBound,
}

impl TreeState {
    /// Counts `boxes` updates into the bound, as if each took the whole grid.
    pub fn record(&mut self, change: Change, values: &Array, boxes: usize) {
        let spec = self.grid.spec();
        if spec.dtype.range().is_some() {
            let cells = spec.shape.iter().map(|&len| len as f64).product();
            self.bound = self.bound.after(change, values, std::iter::repeat_n(cells, boxes));
        }
    }
}

#[pyclass(frozen, module = "ndsegtree._core")]
pub struct SharedTree {
    /// A number that no other grid has, even after this grid is gone.
    pub id: u64,
    pub spec: Spec,
    axes: OnceLock<Vec<Axis>>,
    /// Whether it lasts for one call only, and no user sees it.
    for_batches: bool,
    /// Whether the user asked for a tree by its class, and so for the costs that it guarantees.
    #[pyo3(get)]
    was_named: bool,
    state: RwLock<TreeState>,
}

impl SharedTree {
    pub fn of(grid: AnyGrid, bound: SizeBound) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            spec: grid.spec().clone(),
            axes: OnceLock::new(),
            for_batches: false,
            was_named: false,
            state: RwLock::new(TreeState { grid, bound }),
        }
    }

    pub fn axes(&self) -> &[Axis] {
        self.axes.get_or_init(|| self.spec.coordinate_axes())
    }

    /// Whether a single call is too short to be worth releasing the GIL for.
    pub fn is_quick(&self, access: Access) -> bool {
        const FEW_CELLS: usize = 1 << 12;
        match (self.spec.storage, access) {
            (Storage::Dense, _) | (Storage::Sparse, Access::Update { .. }) => true,
            // A query may have to build an index.
            (Storage::Sparse, _) | (_, Access::ReadBox) => false,
            (_, Access::ReadCell) => true,
            (_, Access::Update { cells }) => cells <= FEW_CELLS,
        }
    }

    /// The caller does not hold the GIL.
    pub fn reading(&self) -> RwLockReadGuard<'_, TreeState> {
        self.state.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn writing(&self) -> RwLockWriteGuard<'_, TreeState> {
        self.state.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// The lock is never awaited while the GIL is held, so the two cannot deadlock.
    pub fn read<T: Send>(
        &self,
        py: Python,
        quick: bool,
        work: impl FnOnce(&TreeState) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        match quick.then(|| self.state.try_read()) {
            Some(Ok(state)) => work(&state),
            _ => running::detach(py, || work(&self.reading())),
        }
        .map_err(raise)
    }

    /// As `read`, for work that reads cells, and so may come upon one that has overflowed.
    pub fn read_cells<T: Send>(
        &self,
        py: Python,
        quick: bool,
        work: impl FnOnce(&AnyGrid) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let watched = |state: &TreeState| Ok((work(&state.grid)?, state.grid.take_overflow()));
        let (cells, has_overflowed) = self.read(py, quick, watched)?;
        if has_overflowed && !self.for_batches {
            let message = format!(
                "cells have overflowed {}: they wrap when read or saved, while this tree's totals \
                 count them whole. Use a wider dtype, or ndsegtree.zeros, which wraps as NumPy does",
                self.spec.dtype
            );
            warn::<PyRuntimeWarning>(py, message)?;
        }
        Ok(cells)
    }

    /// Warns as `read_cells` does, of cells that have been read in another way.
    pub fn warn_of_overflow(&self, py: Python) -> PyResult<()> {
        self.read_cells(py, true, |_| Ok(()))
    }

    pub fn write(
        &self,
        py: Python,
        quick: bool,
        work: impl FnOnce(&mut TreeState) -> Result<(), Error> + Send,
    ) -> PyResult<()> {
        WRITES.set(WRITES.get() + 1);
        match quick.then(|| self.state.try_write().ok()).flatten() {
            Some(mut state) => work(&mut state),
            None => running::detach(py, || work(&mut self.writing())),
        }
        .map_err(raise)
    }

    fn size_of_batch(&self, boxes: usize) -> Workload {
        match self.spec.storage {
            Storage::Lazy => Workload::of_surfaces(&self.spec.shape, boxes),
            Storage::Sparse => Workload::of_batch(&[1], boxes),
            _ => Workload::of_batch(&self.spec.shape, boxes),
        }
    }

    /// Applies so many boxes, or the first of them if a signal comes.
    pub fn apply_many(
        &self,
        py: Python,
        (boxes, count): (Corners, usize),
        change: Change,
        values: &Array,
    ) -> PyResult<()> {
        WRITES.set(WRITES.get() + 1);
        let outcome = interruptible::stoppable(py, self.size_of_batch(count), |stop| {
            let mut state = self.writing();
            let result = state.grid.apply_many(boxes.stop_on(stop), change, values);
            match result {
                Ok(()) => state.record(change, values, count),
                Err(Error::Interrupted { applied, .. }) => state.record(change, values, applied),
                Err(_) => {}
            }
            result
        });
        if self.for_batches { outcome.answer() } else { outcome.applied(py, count) }
    }

    /// The aggregates of boxes, unless a signal comes.
    pub fn aggregate_many(
        slf: &Bound<Self>,
        [lo, hi]: [&[i64]; 2],
        clip: bool,
        op: OpKind,
    ) -> PyResult<Array<'static>> {
        let (py, shared) = (slf.py(), slf.get());
        let count = lo.len() / shared.spec.shape.len();
        let ask = move |shared: &Self, lo: &[i64], hi: &[i64], stop: &AtomicBool| {
            shared.reading().grid.aggregate_many(Corners::new(lo, hi).clip(clip).stop_on(stop), op)
        };
        if shared.spec.storage != Storage::Sparse {
            let size = shared.size_of_batch(count);
            return interruptible::stoppable(py, size, |stop| ask(shared, lo, hi, stop)).answer();
        }
        let size = Workload::of_sparse_queries(shared.nbytes(py)?, count);
        if !size.is_long() {
            return interruptible::stoppable(py, size, |stop| ask(shared, lo, hi, stop)).answer();
        }
        // The query may first build an index, which no flag can stop.
        let copy = |ends: &[i64]| memory::collect(ends.iter().copied()).map_err(raise);
        let (owner, lo, hi) = (slf.clone().unbind(), copy(lo)?, copy(hi)?);
        interruptible::abandonable(py, move |stop| ask(owner.get(), &lo, &hi, stop))
    }
}

#[pymethods]
impl SharedTree {
    /// A grid `for_batches` keeps no true bound, and so has no mean.
    #[new]
    fn new(
        py: Python,
        kind: [String; 3],
        modulus: Option<u64>,
        shape: Vec<usize>,
        axes: Option<Vec<RawAxis>>,
        cells: Option<ValueArray>,
        for_batches: bool,
    ) -> PyResult<Self> {
        let cells = cells.as_ref().map(ValueArray::array).transpose()?;
        let [storage, op, dtype] = kind;
        let make = || {
            let mut spec = Spec::new(storage.parse()?, op.parse()?, dtype.parse()?, shape);
            spec.modulus = modulus;
            if let Some(axes) = axes {
                spec.set_axes(&unwrap_axes(axes));
            }
            if for_batches {
                let grid = AnyGrid::for_batches(spec, cells)?;
                return Ok(Self { for_batches, ..Self::of(grid, SizeBound::default()) });
            }
            let Some(cells) = cells else {
                return Ok(Self::of(AnyGrid::new(spec)?, SizeBound::default()));
            };
            let bound = SizeBound::of_cells(&cells);
            Ok(Self::of(AnyGrid::from_cells(spec, cells)?, bound))
        };
        Ok(Self { was_named: true, ..py.detach(make).map_err(raise)? })
    }

    #[staticmethod]
    #[pyo3(signature = (contents, was_named = false))]
    fn open(py: Python, contents: &Contents, was_named: bool) -> PyResult<Self> {
        let saved = contents.take()?;
        let open = || {
            let bound = SizeBound::of(&saved)?;
            Ok(Self { was_named, ..Self::of(saved.open()?, bound) })
        };
        py.detach(open).map_err(|error| raise_for_file(error, &contents.source))
    }

    fn copy(&self, py: Python) -> PyResult<Self> {
        let copy = |state: &TreeState| Ok(Self::of(state.grid.try_clone()?, state.bound));
        Ok(Self { was_named: self.was_named, ..self.read(py, false, copy)? })
    }

    fn clear(&self, py: Python) -> PyResult<()> {
        self.write(py, false, |state| {
            state.grid.clear();
            state.bound = SizeBound::default();
            Ok(())
        })
    }

    #[getter]
    fn storage(&self) -> &str {
        self.spec.storage.name()
    }

    #[getter]
    fn op(&self) -> &str {
        self.spec.op.name()
    }

    #[getter]
    fn dtype(&self) -> &str {
        self.spec.dtype.name()
    }

    /// What the cells hold that an aggregate leaves out, since no box has touched them. The tree's own aggregate leaves
    /// out none if the tree was named, or if a box may well have that value, as one may have the 0 of `uint8`.
    fn untouched_for<'py>(&self, py: Python<'py>, op: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        let untouched = match op == self.spec.op.name() {
            true => nodata::untouched_mark(&self.spec).filter(|_| !self.was_named),
            false => nodata::untouched(&self.spec),
        };
        untouched.map(|value| scalar(py, value)).transpose()
    }

    #[getter]
    fn modulus(&self) -> Option<u64> {
        self.spec.modulus
    }

    #[getter]
    fn nbytes(&self, py: Python) -> PyResult<usize> {
        self.read(py, true, |state| Ok(state.grid.heap_bytes()))
    }
}
