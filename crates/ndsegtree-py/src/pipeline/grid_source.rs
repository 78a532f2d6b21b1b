//! A grid that Python gives to a job which may need only some of its cells.

use std::path::PathBuf;

use ndsegtree_io::read::grids::StoredGrid;
use pyo3::prelude::*;

use super::front_end::exception;
use crate::axis::RawAxis;
use crate::contents::{Contents, file_path, raise_for_grid};
use crate::running;
use crate::view_base::ViewBase;

#[derive(FromPyObject)]
enum CellSource<'py> {
    Contents(PyRef<'py, Contents>),
    /// A box of a tree, and its axes, whose lengths hold all that has been written to it.
    Tree(Bound<'py, ViewBase>, Vec<RawAxis>),
    File(PathBuf),
}

impl CellSource<'_> {
    fn stored_grid(&self, py: Python) -> PyResult<StoredGrid> {
        match self {
            Self::Contents(contents) => contents.take().map(StoredGrid::Saved),
            Self::Tree(view, axes) => view.get().stored_grid(py, axes.clone()),
            Self::File(path) => py
                .detach(|| StoredGrid::open(&file_path(path)))
                .map_err(|error| raise_for_grid(error, path)),
        }
    }
}

/// A grid's cells. If they are those of a masked grid, then also its counts, and whether the cells are means.
#[derive(FromPyObject)]
pub struct GridSource<'py>(CellSource<'py>, Option<(CellSource<'py>, bool)>);

impl GridSource<'_> {
    /// Does a job on the grid, and then warns if a tree's cells wrapped when they were read.
    pub fn read<R>(self, py: Python, job: impl FnOnce(StoredGrid) -> PyResult<R>) -> PyResult<R> {
        let result = job(self.stored_grid(py)?)?;
        if let CellSource::Tree(view, _) = &self.0 {
            view.get().shared_tree(py)?.get().warn_of_overflow(py)?;
        }
        Ok(result)
    }

    fn stored_grid(&self, py: Python) -> PyResult<StoredGrid> {
        let Self(cells, counts) = self;
        let cells = cells.stored_grid(py)?;
        let Some((counts, is_mean)) = counts else { return Ok(cells) };
        let counts = counts.stored_grid(py)?;
        running::detach(py, || cells.with_counts(counts, *is_mean)).map_err(exception)
    }
}
