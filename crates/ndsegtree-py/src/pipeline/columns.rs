//! A data frame's column, as `_tables/_column.py` hands it over.

use ndsegtree_axes::time::Unit;
use ndsegtree_io::table::column::{Column, Items};
use numpy::{PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

use crate::contents::out_of_memory;

#[derive(FromPyObject)]
enum Numbers<'py> {
    Integers(PyReadonlyArrayDyn<'py, i64>),
    Reals(PyReadonlyArray1<'py, f64>),
}

/// The members of Python's `Column`, which describes them.
#[derive(FromPyObject)]
pub struct FrameColumn<'py> {
    kind: String,
    items: Numbers<'py>,
    missing: PyReadonlyArray1<'py, bool>,
    texts: Vec<PyBackedStr>,
    precision: u32,
    tick_nanos: u64,
    is_utc: bool,
    zone: Option<String>,
}

impl FrameColumn<'_> {
    pub fn len(&self) -> usize {
        match &self.items {
            Numbers::Integers(items) => items.len(),
            Numbers::Reals(items) => items.len(),
        }
    }

    /// A column that borrows the arrays.
    pub fn column(&self) -> PyResult<Column<'_>> {
        let missing = self.missing.as_slice()?;
        let mut column =
            Column::of(match (&*self.kind, &self.items, Unit::of_nanos(self.tick_nanos)) {
                ("numbers", Numbers::Integers(items), _) => {
                    Items::Integers(items.as_slice()?.into())
                }
                ("numbers", Numbers::Reals(items), _) => Items::Reals(items.as_slice()?.into()),
                ("durations", Numbers::Reals(items), _) => {
                    Items::Durations(items.as_slice()?.into())
                }
                ("periods", Numbers::Integers(days), _) => {
                    Items::periods(days.as_slice()?.as_chunks().0).map_err(out_of_memory)?
                }
                ("texts", Numbers::Integers(codes), _) => Items::Texts(codes.as_slice()?.into()),
                ("times", Numbers::Integers(ticks), Some(unit)) => {
                    Items::times(ticks.as_slice()?, unit, self.is_utc, missing)
                }
                _ => {
                    return Err(PyValueError::new_err("the column's kind does not suit its items"));
                }
            });
        for text in &self.texts {
            column.dictionary.push(text.as_bytes()).map_err(out_of_memory)?;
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
