//! `export`, `render` and `to_pandas`.

use std::path::PathBuf;

use ndsegtree_any::DType;
use ndsegtree_io::options::{OutputOptions, RenderOptions};
use ndsegtree_io::picture;
use ndsegtree_io::write::columns::CellColumns;
use ndsegtree_io::write::files::{ExportFile, PictureFile, widened};
use ndsegtree_io::write::tables;
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::front_end::{options, run};
use crate::contents::Contents;
use crate::convert::{self, raise};
use crate::interruptible::Workload;

#[pyfunction]
pub fn export(
    py: Python,
    grid: &Contents,
    path: PathBuf,
    keywords: &Bound<PyDict>,
) -> PyResult<()> {
    let (saved, options) = (grid.take()?, options(keywords, OutputOptions::read)?);
    let held = grid.hold(py);
    run(py, Workload::UNKNOWN, |front| {
        let _held = held;
        ExportFile::new(&path, &[], &options, front)?.write(saved, front)
    })
}

/// Returns a PNG file's bytes, having written them to any path.
#[pyfunction]
pub fn render(
    py: Python,
    grid: &Contents,
    path: Option<PathBuf>,
    keywords: &Bound<PyDict>,
) -> PyResult<Vec<u8>> {
    let (saved, options) = (grid.take()?, options(keywords, RenderOptions::read)?);
    run(py, Workload::UNKNOWN, |front| {
        let file = path.map(|path| PictureFile::new(&path, &[], None)).transpose()?;
        let png = picture::render(saved, &options, front)?;
        file.map_or(Ok(()), |file| file.write(&png, front))?;
        Ok(png)
    })
}

type Column<'py, T> = Bound<'py, PyArray1<T>>;

/// The titles of a CSV's columns, each row's index on each axis, its value, and whether that is missing.
#[pyfunction]
#[allow(clippy::type_complexity)]
pub fn columns<'py>(
    py: Python<'py>,
    grid: &Contents,
    zeros: bool,
) -> PyResult<(Vec<String>, Vec<Column<'py, i64>>, Bound<'py, PyAny>, Column<'py, bool>)> {
    let saved = grid.take()?;
    let CellColumns { indices, values, is_missing } =
        run(py, Workload::UNKNOWN, |front| CellColumns::new(&widened(saved, front)?, zeros))?;
    let values = match values.own_dtype() {
        DType::F32 => {
            PyArray1::from_vec(py, values.into_cells::<f32>(DType::F32).map_err(raise)?).into_any()
        }
        _ => convert::array(py, values.into_wide().map_err(raise)?)?,
    };
    Ok((
        tables::titles(&grid.spec.coordinate_axes()),
        indices.into_iter().map(|column| PyArray1::from_vec(py, column)).collect(),
        values,
        PyArray1::from_vec(py, is_missing),
    ))
}
