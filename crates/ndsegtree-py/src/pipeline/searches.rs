//! The searches of a sparse grid or a masked one, and those of any grid in its own units.

use ndsegtree_any::Search;
use ndsegtree_core::{Error, Ranking};
use ndsegtree_io::front_end::{Front, Silent};
use ndsegtree_io::grid::lengths;
use ndsegtree_io::options::FindOptions;
use ndsegtree_io::report::find::Finder;
use ndsegtree_io::report::searched::SearchedGrid;
use numpy::{PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use super::front_end::{exception, options, run};
use super::grid_source::GridSource;
use crate::contents::out_of_memory;
use crate::convert::raise;
use crate::index::Selection;
use crate::interruptible::{self, Workload};
use crate::search::{self, BestArguments, Found, FreeArguments, Searched};

/// Searches some windows of a grid.
fn search<R: Send>(
    py: Python,
    mut grid: SearchedGrid,
    Searched { within, size, .. }: &Searched,
    seeks_greatest: bool,
    work: impl FnOnce(Search) -> Result<R, Error> + Send,
) -> PyResult<R> {
    if !(seeks_greatest && lengths::are_inferred(&grid.saved.spec.coordinate_axes())) {
        grid.close_lines().map_err(out_of_memory)?;
    }
    let search = grid.search(within.ranges(), size).map_err(raise)?;
    let workload = match grid.saved.boxes {
        Some(_) => Workload::of_batch(&[within.size().min(1 << 23)], grid.box_count),
        None => Workload::of_pass(&[within.size()]),
    };
    let outcome = interruptible::stoppable(py, workload, |stop| match work(search.stop_on(stop)) {
        Err(error @ Error::TooLarge { .. }) => {
            Err(Error::Invalid(format!("{error}: search a slice of the tree")))
        }
        other => other,
    });
    outcome.answer()
}

/// For a sparse grid or a masked one.
#[pyfunction]
pub fn find_free_in_grid<'py>(
    py: Python<'py>,
    grid: GridSource,
    arguments: FreeArguments,
) -> PyResult<Found<'py>> {
    grid.read(py, |grid| {
        let grid = SearchedGrid::new(grid, &Silent).map_err(exception)?;
        let (searched, limits, pick) = arguments.read(Selection::whole(&grid.saved.spec.shape))?;
        let found = search(py, grid, &searched, false, |search| search.find_fit(&limits, &pick))?;
        searched.found(py, found)
    })
}

/// For a sparse grid or a masked one.
#[pyfunction]
pub fn find_best_in_grid<'py>(
    py: Python<'py>,
    grid: GridSource,
    arguments: BestArguments,
) -> PyResult<Vec<Bound<'py, PyTuple>>> {
    grid.read(py, |grid| {
        let grid = SearchedGrid::new(grid, &Silent).map_err(exception)?;
        let (searched, ranking, count) =
            arguments.read(Selection::whole(&grid.saved.spec.shape))?;
        let seeks_greatest = matches!(ranking, Ranking::Greatest(_));
        let found =
            search(py, grid, &searched, seeks_greatest, |search| search.find_best(ranking, count))?;
        found.iter().map(|(window, _)| searched.slices(py, window)).collect()
    })
}

/// The ends of a window on each axis, in cells. They may lie outside the grid.
type WindowEnds = Vec<[i64; 2]>;

/// The command's `find --free`. A footprint gives the size.
#[pyfunction]
pub fn locate_free(
    grid: GridSource,
    keywords: &Bound<PyDict>,
    limit: &Bound<PyAny>,
    footprint: Option<PyReadonlyArrayDyn<bool>>,
    random: Option<u64>,
) -> PyResult<Option<WindowEnds>> {
    let (py, asked) = (limit.py(), options(keywords, FindOptions::read)?);
    let limits = search::limits(limit, footprint.as_ref())?;
    let size = footprint.map(|footprint| footprint.shape().to_vec());
    let find = |grid, front: Front| {
        let finder = match size {
            Some(size) => Finder::of_size(grid, size, &asked, front),
            None => Finder::new(grid, &asked, front),
        }?;
        Ok(finder.free(&limits, random)?.map(|window| finder.ends_in_grid(&window)))
    };
    grid.read(py, |grid| run(py, Workload::UNKNOWN, |front| find(grid, front)))
}

/// The command's `find`.
#[pyfunction]
pub fn locate_best(grid: GridSource, keywords: &Bound<PyDict>) -> PyResult<Vec<WindowEnds>> {
    let (py, asked) = (keywords.py(), options(keywords, FindOptions::read)?);
    let find = |grid, front: Front| {
        let finder = Finder::new(grid, &asked, front)?;
        Ok(finder.best()?.iter().map(|(window, _)| finder.ends_in_grid(window)).collect())
    };
    grid.read(py, |grid| run(py, Workload::UNKNOWN, |front| find(grid, front)))
}
