//! Where a tree's cell was read from, so that `grid[i, j] += v` can become an update by `v`.
//!
//! `_cell.py` explains why, and makes the types of number that carry an `Origin`.

use ndsegtree::any::Scalar;
use pyo3::intern;
use pyo3::prelude::*;

use crate::index::Selection;

/// An in-place operator and its operand.
pub struct Step {
    pub how: String,
    pub operand: Py<PyAny>,
}

/// Where and when a number was read, and what has been done to it since.
#[pyclass(frozen, module = "ndsegtree._core")]
pub struct Origin {
    pub grid_id: u64,
    pub cell: Selection,
    pub value: Scalar,
    /// How many times the reading thread had written to any grid.
    pub writes: u64,
    pub step: Option<Step>,
}

impl Origin {
    pub fn stamp(self, number: &Bound<PyAny>) -> PyResult<()> {
        number.setattr(intern!(number.py(), "_origin"), self)
    }

    pub fn of<'py>(number: &Bound<'py, PyAny>) -> Option<Bound<'py, Self>> {
        number.getattr_opt(intern!(number.py(), "_origin")).ok()??.cast_into().ok()
    }
}

#[pymethods]
impl Origin {
    /// The origin of the result of an in-place operator. Only the first is followed.
    fn then(&self, how: String, operand: Py<PyAny>) -> Option<Self> {
        let step = Some(Step { how, operand });
        self.step.is_none().then(|| Self { cell: self.cell.clone(), step, ..*self })
    }
}
