//! Where a job's boxes come from: files, or a data frame.

use std::path::PathBuf;

use ndsegtree_axes::Axis;
use ndsegtree_axes::time::Unit;
use ndsegtree_io::axes::stated_crs::StatedCrs;
use ndsegtree_io::options::TableOptions;
use ndsegtree_io::table::column::{Column, Items};
use ndsegtree_io::table::in_memory;
use ndsegtree_io::table::reader::{Table, Tables};
use ndsegtree_io::table::selection::{ColumnSelection, Role};
use ndsegtree_io::text::folded;
use ndsegtree_io::text::number::Decimal;
use numpy::{PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};

use super::front_end::exception;
use crate::contents::out_of_memory;

#[derive(FromPyObject)]
pub enum TableSource<'py> {
    Frame(DataFrame<'py>),
    /// The list is empty if there are no boxes.
    Files(Vec<PathBuf>),
}

/// The names of a data frame's columns, and a function that gives one by its name and its role.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct DataFrame<'py> {
    titles: Vec<String>,
    get_column: Bound<'py, PyAny>,
}

/// The columns of a frame that a job reads.
pub struct Fetched<'py> {
    selection: ColumnSelection,
    columns: Vec<FrameColumn<'py>>,
    decimal: Option<Decimal>,
}

/// The same columns, in a form that needs no GIL.
pub struct Borrowed<'a> {
    selection: ColumnSelection,
    columns: Vec<Column<'a>>,
    decimal: Option<Decimal>,
    crs: Option<StatedCrs>,
}

impl<'py> DataFrame<'py> {
    /// Asks Python for each column that some options name, for a grid on some axes.
    pub fn fetch(&self, options: &TableOptions, axes: &[Axis]) -> PyResult<Fetched<'py>> {
        let has_title = |name: &str| self.titles.iter().any(|title| folded(title) == folded(name));
        let selection = ColumnSelection::new(options, axes, &has_title).map_err(exception)?;
        let fetch_one = |(name, role): (&String, &Role)| {
            let role = match role {
                Role::Number => "number",
                Role::Time => "time",
                Role::Label => "label",
                Role::Geometry => "geometry",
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
        let crs = self.columns.iter().find_map(|column| StatedCrs::parse(column.crs.as_deref()?));
        Ok(Borrowed { selection: self.selection.clone(), columns, decimal: self.decimal, crs })
    }
}

impl<'a> Borrowed<'a> {
    pub fn into_tables(self, axes: &[Axis]) -> Tables<'a> {
        let table = in_memory::of_frame(self.selection, self.columns, axes, self.decimal);
        Box::new([table.map(|table| Table { crs: self.crs, ..table })].into_iter())
    }
}

#[derive(FromPyObject)]
enum NumberArray<'py> {
    Integers(PyReadonlyArrayDyn<'py, i64>),
    Reals(PyReadonlyArray1<'py, f64>),
}

/// The members of Python's `Column`, which describes them.
#[derive(FromPyObject)]
pub struct FrameColumn<'py> {
    kind: String,
    items: NumberArray<'py>,
    missing: PyReadonlyArray1<'py, bool>,
    texts: Vec<PyBackedStr>,
    shapes: Vec<PyBackedBytes>,
    crs: Option<String>,
    precision: u32,
    tick_nanos: u64,
    is_utc: bool,
    zone: Option<String>,
}

impl FrameColumn<'_> {
    pub fn len(&self) -> usize {
        match &self.items {
            NumberArray::Integers(items) => items.len(),
            NumberArray::Reals(items) => items.len(),
        }
    }

    /// A column that borrows the arrays.
    pub fn column(&self) -> PyResult<Column<'_>> {
        let missing = self.missing.as_slice()?;
        let mut column =
            Column::of(match (&*self.kind, &self.items, Unit::of_nanos(self.tick_nanos)) {
                ("numbers", NumberArray::Integers(items), _) => {
                    Items::Integers(items.as_slice()?.into())
                }
                ("numbers", NumberArray::Reals(items), _) => Items::Reals(items.as_slice()?.into()),
                ("durations", NumberArray::Reals(items), _) => {
                    Items::Durations(items.as_slice()?.into())
                }
                ("periods", NumberArray::Integers(days), _) => {
                    Items::periods(days.as_slice()?.as_chunks().0).map_err(out_of_memory)?
                }
                ("texts", NumberArray::Integers(codes), _) => {
                    Items::Texts(codes.as_slice()?.into())
                }
                ("times", NumberArray::Integers(ticks), Some(unit)) => {
                    Items::times(ticks.as_slice()?, unit, self.is_utc, missing)
                }
                _ => {
                    return Err(PyValueError::new_err("the column's kind does not suit its items"));
                }
            });
        for text in self
            .texts
            .iter()
            .map(|text| text.as_bytes())
            .chain(self.shapes.iter().map(|shape| &shape[..]))
        {
            column.dictionary.push(text).map_err(out_of_memory)?;
        }
        Ok(Column {
            missing: missing.into(),
            nan_is_missing: true,
            precision: self.precision,
            zone: self.zone.as_ref().and_then(|name| name.parse().ok()),
            ..column
        })
    }
}
