//! A data frame's column, as `_building/_column.py` hands it over.

use ndsegtree::axis::time::Unit;
use ndsegtree_io::table::column::{Column, Items};
use numpy::{PyReadonlyArray1, PyUntypedArrayMethods};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

#[derive(FromPyObject)]
enum Numbers<'py> {
    Integers(PyReadonlyArray1<'py, i64>),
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
                ("texts", Numbers::Integers(codes), _) => Items::Texts(codes.as_slice()?.into()),
                ("times", Numbers::Integers(ticks), Some(unit)) => {
                    Items::times(ticks.as_slice()?, unit, self.is_utc, missing)
                }
                _ => {
                    return Err(PyValueError::new_err("the column's kind does not suit its items"));
                }
            });
        for text in &self.texts {
            column
                .dictionary
                .push(text.as_bytes())
                .map_err(|error| PyMemoryError::new_err(error.to_string()))?;
        }
        Ok(Column {
            missing: missing.into(),
            nan_is_missing: true,
            precision: self.precision,
            zone: self.zone.clone(),
            ..column
        })
    }
}
