//! `ndsegtree.build`.

use anyhow::Result;
use ndsegtree_any::{OpKind, Saved, Storage};
use ndsegtree_axes::Axis;
use ndsegtree_core::support::memory;
use ndsegtree_io::axes::advice::Job;
use ndsegtree_io::build::Finished;
use ndsegtree_io::build::new_grid::NewGrid;
use ndsegtree_io::front_end::Front;
use ndsegtree_io::options::{GridOptions, Model, TableOptions};
use ndsegtree_io::read::files::TableFiles;
use ndsegtree_io::read::raster::Raster;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::front_end::{options, run};
use super::source::TableSource;
use crate::axis::{RawAxis, unwrap_axes};
use crate::contents::Contents;
use crate::convert::{ValueArray, raise};
use crate::interruptible::Workload;
use crate::shared::SharedTree;

/// A finished grid, in a form from which Python makes its object.
#[derive(IntoPyObject)]
pub enum BuiltGrid {
    Contents(Contents),
    /// A sparse or a lazy grid, which is a tree already.
    Tree(SharedTree),
}

/// Contents that open as a `Grid` if they are a dense sum, and NumPy has their type.
pub fn as_array_if_sum(mut saved: Saved) -> Contents {
    let spec = &mut saved.spec;
    let is_sum = spec.op == OpKind::Sum && spec.modulus.is_none();
    spec.array = is_sum && spec.storage == Storage::Dense && spec.dtype.size() <= 8;
    Contents::new(saved)
}

impl BuiltGrid {
    fn of(grid: Finished, front: Front) -> Result<Self> {
        match grid {
            Finished::Plain(grid) if grid.spec().storage != Storage::Dense => {
                let (tree, bound) = grid.into_tree(front)?;
                Ok(Self::Tree(SharedTree::of(tree, bound)))
            }
            other => Ok(Self::Contents(as_array_if_sum(other.into_saved(front)?))),
        }
    }
}

/// An array's shape, any axes, its cells, and a mask that is empty if no cell is masked.
#[derive(FromPyObject)]
pub struct StartArray<'py>(
    Vec<usize>,
    Option<Vec<RawAxis>>,
    ValueArray<'py>,
    PyReadonlyArray1<'py, bool>,
);

impl StartArray<'_> {
    fn into_raster(self) -> PyResult<Raster> {
        let Self(shape, axes, cells, mask) = self;
        let values = cells.array()?.try_to_owned().map_err(raise)?;
        let mask = memory::collect(mask.as_slice()?.iter().copied()).map_err(raise)?;
        let map = axes.map(unwrap_axes).unwrap_or_default();
        Ok(Raster { mask, map, ..Raster::plain(values.dtype(), shape, values.into()) })
    }
}

#[pyfunction]
pub fn build(
    py: Python,
    keywords: &Bound<PyDict>,
    start: Option<StartArray>,
    like: Option<Vec<RawAxis>>,
    source: TableSource,
) -> PyResult<BuiltGrid> {
    let (mut grid, table) =
        (options(keywords, GridOptions::read)?, options(keywords, TableOptions::read)?);
    grid.like = like.map(unwrap_axes).map(Model::Axes).or(grid.like);
    let start = start.map(StartArray::into_raster).transpose()?;
    match source {
        TableSource::Files(paths) => run(py, Workload::UNKNOWN, |front| {
            let new_files = || TableFiles::new(&paths, table.clone(), Job::Build, front);
            let mut files = (!paths.is_empty()).then(new_files).transpose()?;
            let table = files.as_ref().map_or(table, |files| files.options.clone());
            let plan = NewGrid::plan(&grid, table, start, files.as_mut(), front)?;
            let tables = files.map(|files| files.open(plan.axes()));
            BuiltGrid::of(plan.fill(tables, front)?.grid, front)
        }),
        TableSource::Frame(frame) => {
            let plan =
                run(py, Workload::BRIEF, |front| NewGrid::plan(&grid, table, start, None, front))?;
            let fetched = frame.fetch(plan.table_options(), plan.axes())?;
            let shape = Vec::from_iter(plan.axes().iter().map(Axis::cell_count));
            let columns = fetched.borrowed()?;
            let has_shapes = plan.table_options().geometry_axis().is_some();
            let workload = if has_shapes {
                Workload::UNKNOWN
            } else {
                Workload::of_batch(&shape, fetched.row_count())
            };
            run(py, workload, |front| {
                let tables = columns.into_tables(plan.axes());
                BuiltGrid::of(plan.fill(Some(tables), front)?.grid, front)
            })
        }
    }
}
