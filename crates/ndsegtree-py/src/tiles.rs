//! Cutting boxes at the edges of a Dask array's tiles.

use ndsegtree_any::{Corners, TilePieces};
use numpy::IntoPyArray;
use pyo3::prelude::*;

use crate::convert::{CornerArray, raise};

/// The members of a `TilePieces`, in order.
type TileArrays<'py> = (Bound<'py, PyAny>, Bound<'py, PyAny>, Bound<'py, PyAny>, Vec<usize>);

fn cut_as<'py, End: ndsegtree_core::Element + numpy::Element>(
    py: Python<'py>,
    boxes: Corners,
    edges: &[Vec<usize>],
) -> PyResult<TileArrays<'py>> {
    let pieces = py.detach(|| ndsegtree_any::cut_at_tiles::<End>(boxes, edges)).map_err(raise)?;
    let TilePieces { lo, hi, rows, starts } = pieces;
    let [lo, hi] = [lo, hi].map(|ends| ends.into_pyarray(py).into_any());
    Ok((lo, hi, rows.into_pyarray(py).into_any(), starts))
}

/// As the library's `cut_at_tiles`, for boxes that are clipped to the tiles. The corners have the narrowest type that
/// holds them.
#[pyfunction]
pub fn cut_at_tiles<'py>(
    py: Python<'py>,
    lo: CornerArray,
    hi: CornerArray,
    edges: Vec<Vec<usize>>,
) -> PyResult<TileArrays<'py>> {
    let boxes = Corners::new(lo.as_slice()?, hi.as_slice()?).clip(true);
    let lens =
        edges.iter().flat_map(|edges| edges.array_windows().map(|[lo, hi]| hi.abs_diff(*lo)));
    match lens.max().unwrap_or(0) as u64 {
        ..=0xffff => cut_as::<u16>(py, boxes, &edges),
        0x1_0000..=0xffff_ffff => cut_as::<u32>(py, boxes, &edges),
        _ => cut_as::<i64>(py, boxes, &edges),
    }
}
