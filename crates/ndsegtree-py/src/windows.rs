//! `find_free`, `find_best` and `sliding`, on arrays and on trees that are not sparse.

use std::sync::atomic::AtomicBool;

use ndsegtree_any::{CopyingSearch, DType};
use ndsegtree_core::engines::batch::Interrupt;
use ndsegtree_core::op::{self, Operation};
use ndsegtree_core::region::{self, Span};
use ndsegtree_core::windows::Frame;
use ndsegtree_core::with_element;
use ndsegtree_core::{DYN, Error, Number, Windows};
use numpy::{IntoPyArray, PyReadonlyArrayDyn, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::convert::raise;
use crate::index::Selection;
use crate::interruptible::{self, Workload};
use crate::search::{BestArguments, Found, FreeArguments, Searched};
use crate::shared::SharedTree;

/// Does some work on the windows of a contiguous array, without the GIL.
fn on_windows<T: numpy::Element + Number + Sync + Send, R: Send>(
    cells: &Bound<PyAny>,
    size: &[usize],
    workload: Workload,
    work: impl FnOnce(Windows<T>) -> Result<R, Error> + Send,
) -> PyResult<R> {
    let array = cells.extract::<PyReadonlyArrayDyn<T>>()?;
    let windows = Windows::new::<DYN>(array.shape(), array.as_slice()?, size).map_err(raise)?;
    let work = |stop: &AtomicBool| work(windows.stop_on(stop));
    interruptible::stoppable(cells.py(), workload, work).answer()
}

/// `dtype` is that of the cells, but bools come as bytes.
#[pyfunction]
pub fn find_free<'py>(
    dtype: &str,
    cells: &Bound<'py, PyUntypedArray>,
    arguments: FreeArguments,
) -> PyResult<Found<'py>> {
    let (searched, limits, pick) = arguments.read(Selection::whole(cells.shape()))?;
    let within = searched.within.ranges();
    let found = with_element!(dtype.parse().map_err(raise)?, Cell => {
        let workload = Workload::of_search(searched.within.size(), &limits);
        on_windows::<Cell, _>(cells, &searched.size, workload, |windows| {
            windows.within::<DYN>(within)?.find_fit(&limits, &pick)
        })?
    });
    searched.found(cells.py(), found)
}

#[pyfunction]
pub fn find_best<'py>(
    dtype: &str,
    cells: &Bound<'py, PyUntypedArray>,
    arguments: BestArguments,
) -> PyResult<Vec<Bound<'py, PyTuple>>> {
    let (searched, ranking, count) = arguments.read(Selection::whole(cells.shape()))?;
    let within = searched.within.ranges();
    let found = with_element!(dtype.parse().map_err(raise)?, Cell => {
        on_windows::<Cell, _>(cells, &searched.size, Workload::of_pass(cells.shape()), |windows| {
            windows.within::<DYN>(within)?.find_best(ranking, count)
        })?
    });
    found.iter().map(|window| searched.slices(cells.py(), window)).collect()
}

/// Searches some windows of a tree that is not sparse.
pub fn search_tree<R: Send>(
    py: Python,
    shared: &SharedTree,
    Searched { within, size, .. }: &Searched,
    work: impl FnOnce(CopyingSearch) -> Result<R, Error> + Send,
) -> PyResult<R> {
    let spans = region::resolved(&within.ranges(), &shared.spec.shape).map_err(raise)?;
    let frame = Frame::new(spans, size).map_err(raise)?;
    let outcome = interruptible::stoppable(py, Workload::of_pass(&[within.size()]), |stop| {
        let grid = &shared.reading().grid;
        let read =
            |spans: &[Span]| grid.cells(Vec::from_iter(spans.iter().map(|span| span.lo..span.hi)));
        work(CopyingSearch {
            frame,
            dtype: shared.spec.dtype,
            read: &read,
            interrupt: Interrupt(Some(stop)),
        })
    });
    let found = outcome.answer()?;
    shared.warn_of_overflow(py).map(|()| found)
}

/// The windows of an array, of which every so many are aggregated.
struct Sliding<'a, 'py> {
    cells: &'a Bound<'py, PyUntypedArray>,
    size: &'a [usize],
    step: &'a [usize],
}

impl<'py> Sliding<'_, 'py> {
    fn by<T: numpy::Element + Number + Sync + Send, R: numpy::Element + Send>(
        &self,
        aggregate: fn(&Windows<T>) -> Result<Vec<R>, Error>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let step = self.step;
        let work = |windows: Windows<T>| aggregate(&windows.step_by::<DYN>(step)?);
        let results =
            on_windows(self.cells, self.size, Workload::of_pass(self.cells.shape()), work)?;
        Ok(results.into_pyarray(self.cells.py()).into_any())
    }

    fn by_operation<O: Operation<Value: numpy::Element + Number> + Default>(
        &self,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.by(|windows| windows.reduce(O::default()))
    }

    fn in_own_type<T>(&self, op: &str) -> PyResult<Bound<'py, PyAny>>
    where
        T: Number<Total: numpy::Element> + numpy::Element,
    {
        match op {
            "sum" => self.by::<T, _>(|windows| windows.sums()),
            "mean" => self.by::<T, _>(|windows| windows.means()),
            "min" => self.by::<T, _>(|windows| windows.minima()),
            "max" => self.by::<T, _>(|windows| windows.maxima()),
            _ => Err(PyValueError::new_err(format!("{op:?} needs cells of 64 bits"))),
        }
    }
}

/// The flat aggregates. For any `op` but a sum, a mean or an extreme, the cells have 64 bits.
#[pyfunction]
pub fn sliding<'py>(
    dtype: &str,
    cells: &Bound<'py, PyUntypedArray>,
    size: Vec<usize>,
    step: Vec<usize>,
    op: &str,
) -> PyResult<Bound<'py, PyAny>> {
    let sliding = Sliding { cells, size: &size, step: &step };
    match (op, dtype.parse().map_err(raise)?) {
        ("product", DType::F64) => sliding.by_operation::<op::Product<f64>>(),
        ("product", DType::I64) => sliding.by_operation::<op::Product<i64>>(),
        ("and", DType::I64) => sliding.by_operation::<op::And<i64>>(),
        ("or", DType::I64) => sliding.by_operation::<op::Or<i64>>(),
        ("xor", DType::I64) => sliding.by_operation::<op::Xor<i64>>(),
        ("gcd", DType::I64) => sliding.by_operation::<op::Gcd<i64>>(),
        ("gcd", DType::U64) => sliding.by_operation::<op::Gcd<u64>>(),
        (_, dtype) => with_element!(dtype, Cell => sliding.in_own_type::<Cell>(op)),
    }
}
