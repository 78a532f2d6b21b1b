//! `rasterize` and `query_many` for plain sums, on arrays of any width.

use ndsegtree_any::Corners;
use ndsegtree_core::with_element;
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::convert::{CornerArray, raise};
use crate::interruptible::{self, Workload};

/// The flat cells. `values` has their dtype.
#[pyfunction]
pub fn rasterize_sum<'py>(
    dtype: &str,
    shape: Vec<usize>,
    lo: CornerArray,
    hi: CornerArray,
    values: &Bound<'py, PyAny>,
    clip: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, boxes) = (values.py(), Corners::new(lo.as_slice()?, hi.as_slice()?).clip(clip));
    let size = Workload::of_batch(&shape, lo.as_slice()?.len() / shape.len().max(1));
    with_element!(dtype.parse().map_err(raise)?, Item => {
        let values = values.extract::<PyReadonlyArray1<Item>>()?;
        let values = values.as_slice()?;
        let draw = |stop: &_| ndsegtree_any::rasterize_sum(&shape, boxes.stop_on(stop), values);
        let cells = interruptible::stoppable(py, size, draw).answer()?;
        Ok(cells.into_pyarray(py).into_any())
    })
}

/// The sums, in 64 bits, of boxes of some flat cells of this dtype.
#[pyfunction]
pub fn query_sums<'py>(
    dtype: &str,
    shape: Vec<usize>,
    lo: CornerArray,
    hi: CornerArray,
    cells: &Bound<'py, PyAny>,
    clip: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, boxes) = (cells.py(), Corners::new(lo.as_slice()?, hi.as_slice()?).clip(clip));
    let size = Workload::of_batch(&shape, lo.as_slice()?.len() / shape.len().max(1));
    with_element!(dtype.parse().map_err(raise)?, Item => {
        let cells = cells.extract::<PyReadonlyArray1<Item>>()?;
        let cells = cells.as_slice()?;
        let ask = |stop: &_| ndsegtree_any::query_sums(&shape, cells, boxes.stop_on(stop));
        let sums = interruptible::stoppable(py, size, ask).answer()?;
        Ok(sums.into_pyarray(py).into_any())
    })
}
