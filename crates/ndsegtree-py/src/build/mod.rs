//! `ndsegtree.build`: a data frame's columns into the pipeline of `ndsegtree-io`, and its grid back out.

mod columns;
mod front_end;
mod options;

use anyhow::Result;
use ndsegtree::any::{AnyGrid, DType, OpKind, Saved, SizeBound, Storage};
use ndsegtree::axis::Axis;
use ndsegtree_io::build::new_grid::NewGrid;
use ndsegtree_io::front_end::Front;
use ndsegtree_io::grid::working::WorkingGrid;
use ndsegtree_io::table::in_memory;
use ndsegtree_io::table::reader::Tables;
use ndsegtree_io::table::selection::{Role, Selection};
use ndsegtree_io::text::folded;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use self::columns::FrameColumn;
use self::front_end::{Collector, Wording};
use self::options::{Options, StartArray};
use crate::convert::raise;
use crate::grid::Grid;
use crate::interruptible::{self, Workload};
use crate::shared::SharedTree;

/// A finished grid, in the form that its Python class holds.
enum Finished {
    Cells(Saved),
    Tree(AnyGrid, SizeBound),
}

impl Finished {
    /// A dense sum is a `Grid`, if NumPy has its type.
    fn of(grid: WorkingGrid, front: Front) -> Result<Self> {
        let spec = grid.spec();
        if spec.storage != Storage::Dense || spec.op != OpKind::Sum || spec.modulus.is_some() {
            return grid.into_tree(front).map(|(tree, bound)| Self::Tree(tree, bound));
        }
        let saved = grid.into_saved(front)?;
        if saved.spec.dtype != DType::I128 {
            return Ok(Self::Cells(saved));
        }
        let bound = SizeBound::of(&saved);
        Ok(Self::Tree(saved.into_grid()?, bound))
    }
}

/// Asks Python for each selected column, by its name and by what it is read for.
fn fetch<'py>(
    selection: &Selection,
    get_column: &Bound<'py, PyAny>,
) -> PyResult<Vec<FrameColumn<'py>>> {
    let fetch_one = |(name, role): (&String, &Role)| {
        let role = match role {
            Role::Number => "number",
            Role::Time => "time",
            Role::Label => "label",
            Role::Match => "match",
        };
        get_column.call1((name, role))?.extract()
    };
    selection.names.iter().zip(&selection.roles).map(fetch_one).collect()
}

/// Returns a `Grid` or a `SharedTree`. `frame` has the names of a data frame's columns, and a function that
/// gives one. `wording` rewrites a message for Python's users.
#[pyfunction]
pub fn build<'py>(
    py: Python<'py>,
    options: Options,
    start: Option<StartArray>,
    frame: Option<(Vec<String>, Bound<'py, PyAny>)>,
    wording: Wording<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    let (grid_options, table_options) = options.parse().map_err(raise)?;
    let (start, decimal) =
        (start.map(StartArray::parse).transpose()?, table_options.dialect.decimal);
    let planning = Collector::default();
    let plan = NewGrid::plan(&grid_options, table_options, start, None, &planning);
    let plan = wording.finish(plan, planning.into_notices())?;

    let (mut selection, mut fetched) = (None, Vec::new());
    if let Some((titles, get_column)) = frame {
        let has_title = |name: &str| titles.iter().any(|title| folded(title) == folded(name));
        let chosen = wording
            .finish(Selection::new(plan.table_options(), plan.axes(), &has_title), vec![])?;
        fetched = fetch(&chosen, &get_column)?;
        selection = Some(chosen);
    }
    let columns = fetched.iter().map(FrameColumn::column).collect::<PyResult<Vec<_>>>()?;
    let shape = Vec::from_iter(plan.axes().iter().map(Axis::cell_count));
    let workload = Workload::of_batch(&shape, fetched.first().map_or(0, FrameColumn::len));

    let fill = |front: Front| {
        let new_table =
            |selection| in_memory::of_frame(selection, columns, plan.axes(), decimal, front);
        let tables =
            selection.map(|selection| Box::new([new_table(selection)].into_iter()) as Tables);
        Finished::of(plan.fill(tables, front)?.grid, front)
    };
    let outcome = interruptible::stoppable(py, workload, |stop| {
        let filling = Collector::stopping_on(stop);
        Ok((fill(&filling), filling.into_notices()))
    });
    let (finished, notices) = outcome.answer()?;
    match wording.finish(finished, notices)? {
        Finished::Cells(saved) => Grid::of_saved(py, saved, raise)?.into_bound_py_any(py),
        Finished::Tree(tree, bound) => SharedTree::of(tree, bound).into_bound_py_any(py),
    }
}
