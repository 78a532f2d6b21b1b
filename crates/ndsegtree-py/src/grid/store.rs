//! The cells that a grid, its views and its arrays share.
//!
//! The lock is always taken with the GIL in hand. So calls take effect in the order that Python
//! makes them, and none gets in between the read and the write of `grid[i, j] += 1`.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use ndsegtree_any::DType;
use ndsegtree_axes::Axis;
use ndsegtree_core::{Error, MAX_RANK};
use numpy::{PyArrayDescr, PyArrayDescrMethods};
use pyo3::prelude::*;

use super::cells::AnyCells;
use super::operand::Operands;
use crate::convert::raise;
use crate::index::Selection;
use crate::interruptible::{self, CallOutcome, Workload};
use crate::raw::{self, GilLock, Held, NumberType, Strided};
use crate::running;

/// Work on this many cells is worth releasing the GIL for.
const LONG: usize = 1 << 20;

/// The types of number that a grid gives out.
pub struct KnownAnswers {
    pub cell: NumberType,
    pub sum: NumberType,
    pub mean: NumberType,
}

/// One reference to it is its grid's. Any other is a *lease*: the base of an `ndarray` that shows the
/// cells, which NumPy keeps for as long as that array or any view of it lives.
#[pyclass(frozen, module = "ndsegtree._core")]
pub struct CellStore {
    pub dtype: DType,
    pub descr: Py<PyArrayDescr>,
    pub operands: Operands,
    pub answers: KnownAnswers,
    /// Unset for a grid of plain indices.
    pub axes: OnceLock<Vec<Axis>>,
    /// The step from one item to the next on each axis, in bytes.
    strides: [isize; MAX_RANK],
    size: usize,
    cells: GilLock<AnyCells>,
    /// Whether the cells' address has been given out, so that they count as lent for ever.
    pinned: AtomicBool,
    /// Whether the cells were lent at the last call.
    was_lent: AtomicBool,
    /// Whether only single numbers have gone into the cells. Otherwise a true bool may be any byte but zero.
    pub has_only_own_bytes: AtomicBool,
}

/// Runs `work` without the GIL, and unlocks before taking the GIL again. So a thread that waits for
/// the lock with the GIL in hand cannot block the one that has the lock.
fn detach_locked<R: Send>(
    py: Python,
    mut cells: Held<AnyCells>,
    work: impl FnOnce(&mut AnyCells) -> R + Send,
) -> R {
    running::detach(py, move || work(&mut cells))
}

impl CellStore {
    /// `cells` has this dtype and shape.
    pub fn new(
        descr: &Bound<PyArrayDescr>,
        dtype: DType,
        shape: &[usize],
        cells: AnyCells,
    ) -> PyResult<Self> {
        let (sum, mean) = match dtype {
            DType::Bool => (DType::I64, DType::F64),
            DType::F32 => (DType::F32, DType::F32),
            _ => (dtype.wide(), DType::F64),
        };
        let mut strides = [0; MAX_RANK];
        let mut stride = dtype.size();
        for (own, &len) in strides.iter_mut().zip(shape).rev() {
            *own = stride as isize;
            stride = stride.wrapping_mul(len);
        }
        Ok(Self {
            dtype,
            descr: descr.clone().unbind(),
            operands: Operands::new(dtype),
            answers: KnownAnswers {
                cell: NumberType::new(descr.typeobj())?,
                sum: NumberType::of(descr.py(), sum)?,
                mean: NumberType::of(descr.py(), mean)?,
            },
            axes: OnceLock::new(),
            strides,
            size: stride / dtype.size(),
            cells: GilLock::new(cells),
            pinned: AtomicBool::new(false),
            was_lent: AtomicBool::new(false),
            has_only_own_bytes: AtomicBool::new(false),
        })
    }

    /// Whether the cells are bools that may have other bytes than 0 and 1.
    pub fn may_have_odd_bools(&self) -> bool {
        self.dtype == DType::Bool && !self.has_only_own_bytes.load(Ordering::Relaxed)
    }

    pub fn pin(&self) {
        self.pinned.store(true, Ordering::Relaxed);
    }

    /// Whether the cells may be read or written at any time, by an array that shows them.
    #[inline(always)]
    pub fn is_lent(slf: &Bound<Self>) -> bool {
        raw::reference_count(slf.as_any()) > 1 || slf.get().pinned.load(Ordering::Relaxed)
    }

    /// The cells, for a short call. No Python code may run until they are given back.
    #[inline(always)]
    pub fn lock<'a>(slf: &'a Bound<Self>) -> Held<'a, AnyCells> {
        let mut cells = slf.get().cells.lock(slf.py());
        let is_lent = Self::is_lent(slf);
        if is_lent || slf.get().was_lent.load(Ordering::Relaxed) {
            slf.get().set_lent(&mut cells, is_lent);
        }
        cells
    }

    /// Keeps all calls out until the result is dropped, which must be before the GIL is taken again.
    pub fn hold<'a>(&'a self, py: Python) -> Held<'a, AnyCells> {
        self.cells.lock(py)
    }

    /// Lent cells are kept up to date after every call.
    #[inline(never)]
    fn set_lent(&self, cells: &mut AnyCells, is_lent: bool) {
        cells.set_eager(is_lent);
        self.was_lent.store(is_lent, Ordering::Relaxed);
    }

    /// Reads `size` cells, without the GIL if they are many.
    #[inline(always)]
    pub fn read<R: Send>(
        slf: &Bound<Self>,
        size: usize,
        work: impl FnOnce(&mut AnyCells) -> R + Send,
    ) -> R {
        let mut cells = Self::lock(slf);
        if size >= LONG { detach_locked(slf.py(), cells, work) } else { work(&mut cells) }
    }

    /// Runs a batch without the GIL, as `interruptible::stoppable` does. It may put off its updates until it
    /// ends, even in lent cells.
    pub fn batch<R: Send>(
        slf: &Bound<Self>,
        size: Workload,
        work: impl FnOnce(&mut AnyCells, &AtomicBool) -> Result<R, Error> + Send,
    ) -> CallOutcome<R> {
        let (py, store, is_lent) = (slf.py(), slf.get(), Self::is_lent(slf));
        let put_off = |cells: &mut AnyCells, stop: &AtomicBool| {
            store.set_lent(cells, false);
            let result = work(cells, stop);
            store.set_lent(cells, is_lent);
            result
        };
        let mut cells = store.cells.lock(py);
        interruptible::stoppable(py, size, move |stop| put_off(&mut cells, stop))
    }

    /// An `ndarray` that shares a box's cells. What the grid knows of its other cells is kept, unless the
    /// array is still alive at the grid's next call.
    #[allow(unsafe_code)]
    pub fn lend<'py>(slf: &Bound<'py, Self>, selection: &Selection) -> PyResult<Bound<'py, PyAny>> {
        let (py, store) = (slf.py(), slf.get());
        // Taken first, so that no other thread puts off an update while this one is without the GIL.
        let lease = slf.clone().into_any();
        store.has_only_own_bytes.store(false, Ordering::Relaxed);
        let mut cells = store.cells.lock(py);
        let flushed_address = |cells: &mut AnyCells| {
            cells.address(selection.ranges()).map(|first| first.expose_provenance())
        };
        let address = if store.size >= LONG && cells.pending() > 1 {
            detach_locked(py, cells, flushed_address)
        } else {
            let address = flushed_address(&mut cells);
            drop(cells);
            address
        };
        let address = address.map_err(raise)?;

        let ranges = selection.ranges();
        let start: usize = ranges
            .iter()
            .zip(store.strides)
            .map(|(range, stride)| range.start * stride as usize)
            .sum();
        let data = std::ptr::with_exposed_provenance_mut(
            address + if selection.size() > 0 { start } else { 0 },
        );
        let mut items =
            Strided { data, ndim: selection.ndim(), shape: [0; MAX_RANK], strides: [0; MAX_RANK] };
        for (shown, axis) in selection.axes().enumerate() {
            items.shape[shown] = ranges[axis].len() as isize;
            items.strides[shown] = store.strides[axis];
        }
        // SAFETY: a selection lies inside its grid. The lease keeps the grid alive, and a grid's
        // cells never move.
        unsafe { raw::borrowed_array(store.descr.bind(py), items, lease) }
    }
}
