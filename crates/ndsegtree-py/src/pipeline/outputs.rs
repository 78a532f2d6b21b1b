//! `export`, `render` and `to_pandas`.

use std::path::PathBuf;

use ndsegtree_io::options::{OutputOptions, RenderOptions};
use ndsegtree_io::picture;
use ndsegtree_io::write::files::{ExportFile, PictureFile, widened};
use ndsegtree_io::write::{rows, tables};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::front_end::{options, run};
use super::reports::AnswerColumn;
use crate::contents::Contents;
use crate::interruptible::Workload;

#[pyfunction]
pub fn export(
    py: Python,
    grid: &Contents,
    path: PathBuf,
    keywords: &Bound<PyDict>,
) -> PyResult<()> {
    let (saved, options) = (grid.take()?, options(keywords, OutputOptions::read)?);
    run(py, Workload::UNKNOWN, |front| {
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

/// The titles of a CSV's columns, and its rows as runs of equal cells on the last axis. For each run, the array has
/// its first cell and then its length.
#[pyfunction]
pub fn runs<'py>(
    py: Python<'py>,
    grid: &Contents,
    zeros: bool,
) -> PyResult<(Vec<String>, Bound<'py, PyArray1<i64>>, AnswerColumn)> {
    let (saved, rank) = (grid.take()?, grid.spec.shape.len());
    let (places, values) = run(py, Workload::UNKNOWN, |front| {
        let (saved, mut places, mut values) =
            (widened(saved, front)?, vec![], AnswerColumn::default());
        let zeros = rows::lists_every_cell(&saved, zeros);
        rows::check_size(&saved, zeros)?;
        rows::for_each_run(&saved, zeros, &mut |run| {
            ndsegtree_core::support::memory::reserve(&mut places, rank + 1)?;
            places.extend(run.cell[..rank].iter().chain([&run.len]).map(|&index| index as i64));
            values.push_number(run.value)
        })?;
        Ok((places, values))
    })?;
    Ok((tables::titles(&grid.spec.coordinate_axes()), PyArray1::from_vec(py, places), values))
}
