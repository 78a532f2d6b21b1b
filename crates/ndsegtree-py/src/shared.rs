//! A grid that Python objects and threads share.

use std::cell::Cell;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{PoisonError, RwLock};

use ndsegtree::Error;
use ndsegtree::any::{AnyGrid, Array, Change, Saved, SizeBound, Spec, Storage};
use pyo3::prelude::*;

use crate::contents::Contents;
use crate::convert::{Values, raise, raise_for_file};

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

pub struct State {
    pub grid: AnyGrid,
    pub bound: SizeBound,
}

impl State {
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
pub struct Shared {
    /// No other grid has it, even after this one is gone.
    pub id: u64,
    pub spec: Spec,
    state: RwLock<State>,
}

impl Shared {
    fn of(grid: AnyGrid, bound: SizeBound) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            spec: grid.spec().clone(),
            state: RwLock::new(State { grid, bound }),
        }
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

    /// The lock is never awaited while the GIL is held, so the two cannot deadlock.
    pub fn read<T: Send>(
        &self,
        py: Python,
        quick: bool,
        work: impl FnOnce(&State) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        match quick.then(|| self.state.try_read()) {
            Some(Ok(state)) => work(&state),
            _ => py.detach(|| work(&self.state.read().unwrap_or_else(PoisonError::into_inner))),
        }
        .map_err(raise)
    }

    pub fn write(
        &self,
        py: Python,
        quick: bool,
        work: impl FnOnce(&mut State) -> Result<(), Error> + Send,
    ) -> PyResult<()> {
        WRITES.set(WRITES.get() + 1);
        match quick.then(|| self.state.try_write().ok()).flatten() {
            Some(mut state) => work(&mut state),
            None => {
                py.detach(|| work(&mut self.state.write().unwrap_or_else(PoisonError::into_inner)))
            }
        }
        .map_err(raise)
    }
}

#[pymethods]
impl Shared {
    /// A grid `for_batches` keeps no true bound, and so has no mean.
    #[new]
    fn new(
        py: Python,
        kind: [String; 3],
        modulus: Option<u64>,
        shape: Vec<usize>,
        cells: Option<Values>,
        for_batches: bool,
    ) -> PyResult<Self> {
        let cells = cells.as_ref().map(Values::array).transpose()?;
        let [storage, op, dtype] = kind;
        let make = || {
            let mut spec = Spec::new(storage.parse()?, op.parse()?, dtype.parse()?, shape);
            spec.modulus = modulus;
            if for_batches {
                return Ok(Self::of(AnyGrid::for_batches(spec, cells)?, SizeBound::default()));
            }
            let Some(cells) = cells else {
                return Ok(Self::of(AnyGrid::new(spec)?, SizeBound::default()));
            };
            let bound = SizeBound::of_cells(&cells);
            Ok(Self::of(AnyGrid::from_cells(spec, cells)?, bound))
        };
        py.detach(make).map_err(raise)
    }

    #[staticmethod]
    fn open(py: Python, contents: &Contents) -> PyResult<Self> {
        let saved = contents.take()?;
        let open = || {
            let bound = SizeBound::of(&saved);
            Ok(Self::of(saved.open()?, bound))
        };
        py.detach(open).map_err(|error| raise_for_file(error, &contents.source))
    }

    fn contents(&self, py: Python) -> PyResult<Contents> {
        self.read(py, false, |state| Saved::of(&state.grid)).map(Contents::new)
    }

    fn copy(&self, py: Python) -> PyResult<Self> {
        self.read(py, false, |state| Ok(Self::of(state.grid.try_clone()?, state.bound)))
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

    #[getter]
    fn modulus(&self) -> Option<u64> {
        self.spec.modulus
    }

    #[getter]
    fn nbytes(&self, py: Python) -> PyResult<usize> {
        self.read(py, true, |state| Ok(state.grid.heap_bytes()))
    }
}
