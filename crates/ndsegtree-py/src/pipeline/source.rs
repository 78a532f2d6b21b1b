//! Where a job's boxes come from: files, or a data frame.

use std::path::PathBuf;

use ndsegtree_axes::Axis;
use ndsegtree_io::options::TableOptions;
use ndsegtree_io::table::column::Column;
use ndsegtree_io::table::in_memory;
use ndsegtree_io::table::reader::Tables;
use ndsegtree_io::table::selection::{Role, Selection};
use ndsegtree_io::text::folded;
use ndsegtree_io::text::number::Decimal;
use pyo3::prelude::*;

use super::columns::FrameColumn;
use super::front_end::exception;

#[derive(FromPyObject)]
pub enum Source<'py> {
    Frame(Frame<'py>),
    /// The list is empty if there are no boxes.
    Files(Vec<PathBuf>),
}

/// The names of a data frame's columns, and a function that gives one by its name and its role.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Frame<'py> {
    titles: Vec<String>,
    get_column: Bound<'py, PyAny>,
}

/// The columns of a frame that a job reads.
pub struct Fetched<'py> {
    selection: Selection,
    columns: Vec<FrameColumn<'py>>,
    decimal: Option<Decimal>,
}

/// The same columns, in a form that needs no GIL.
pub struct Borrowed<'a> {
    selection: Selection,
    columns: Vec<Column<'a>>,
    decimal: Option<Decimal>,
}

impl<'py> Frame<'py> {
    /// Asks Python for each column that some options name, for a grid on some axes.
    pub fn fetch(&self, options: &TableOptions, axes: &[Axis]) -> PyResult<Fetched<'py>> {
        let has_title = |name: &str| self.titles.iter().any(|title| folded(title) == folded(name));
        let selection = Selection::new(options, axes, &has_title).map_err(exception)?;
        let fetch_one = |(name, role): (&String, &Role)| {
            let role = match role {
                Role::Number => "number",
                Role::Time => "time",
                Role::Label => "label",
                Role::Match => "match",
            };
            self.get_column.call1((name, role))?.extract()
        };
        let columns = selection.names.iter().zip(&selection.roles).map(fetch_one);
        let columns = columns.collect::<PyResult<_>>()?;
        Ok(Fetched { selection, columns, decimal: options.dialect.decimal })
    }
}

impl Fetched<'_> {
    pub fn row_count(&self) -> usize {
        self.columns.first().map_or(0, FrameColumn::len)
    }

    pub fn borrowed(&self) -> PyResult<Borrowed<'_>> {
        let columns = self.columns.iter().map(FrameColumn::column).collect::<PyResult<_>>()?;
        Ok(Borrowed { selection: self.selection.clone(), columns, decimal: self.decimal })
    }
}

impl<'a> Borrowed<'a> {
    pub fn into_tables(self, axes: &[Axis]) -> Tables<'a> {
        let table = in_memory::of_frame(self.selection, self.columns, axes, self.decimal);
        Box::new([table].into_iter())
    }
}
