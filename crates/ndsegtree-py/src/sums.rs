//! `rasterize` and `query_many` for plain sums, on arrays of any width.

use ndsegtree::any::{self, Corners};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::convert::{Ends, raise, with_item};

/// The flat cells. `values` has their dtype.
#[pyfunction]
pub fn rasterize_sum<'py>(
    dtype: &str,
    shape: Vec<usize>,
    lo: Ends,
    hi: Ends,
    values: &Bound<'py, PyAny>,
    clip: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, boxes) = (values.py(), Corners::new(lo.as_slice()?, hi.as_slice()?).clip(clip));
    with_item!(dtype.parse().map_err(raise)?, Item => {
        let values = values.extract::<PyReadonlyArray1<Item>>()?;
        let values = values.as_slice()?;
        let cells = py.detach(|| any::rasterize_sum(&shape, boxes, values)).map_err(raise)?;
        Ok(cells.into_pyarray(py).into_any())
    })
}

/// The sums, in 64 bits, of boxes of some flat cells of this dtype.
#[pyfunction]
pub fn query_sums<'py>(
    dtype: &str,
    shape: Vec<usize>,
    lo: Ends,
    hi: Ends,
    cells: &Bound<'py, PyAny>,
    clip: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, boxes) = (cells.py(), Corners::new(lo.as_slice()?, hi.as_slice()?).clip(clip));
    with_item!(dtype.parse().map_err(raise)?, Item => {
        let cells = cells.extract::<PyReadonlyArray1<Item>>()?;
        let cells = cells.as_slice()?;
        let sums = py.detach(|| any::query_sums(&shape, cells, boxes)).map_err(raise)?;
        Ok(sums.into_pyarray(py).into_any())
    })
}
