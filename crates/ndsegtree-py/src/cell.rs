//! Where a tree's cell was read from, so that `grid[i, j] += v` can become an update by `v`.
//!
//! `_cell.py` explains why, and makes the types of number that carry an `Origin`.

use std::sync::Arc;

use ndsegtree_any::{DType, Scalar};
use ndsegtree_core::MAX_RANK;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};

use crate::raw::{self, NumberType};

/// An in-place operator and its operand.
pub enum Step {
    /// A plain number of the cell's own type has been added.
    Add(Scalar),
    Other {
        how: String,
        operand: Py<PyAny>,
    },
}

/// Where and when a number was read, and what has been done to it since.
#[pyclass(frozen, module = "ndsegtree._core")]
pub struct Origin {
    pub number_type: Arc<NumberType>,
    pub dtype: DType,
    pub grid_id: u64,
    pub index: [usize; MAX_RANK],
    pub value: Scalar,
    /// How many times the reading thread had written to any grid.
    pub writes: u64,
    pub step: Option<Step>,
}

impl Origin {
    /// A number that carries this origin.
    #[inline(always)]
    pub fn into_number(self, py: Python<'_>, value: Scalar) -> PyResult<Bound<'_, PyAny>> {
        let number = self.number_type.make(py, value)?;
        number.setattr(intern!(py, "_origin"), self)?;
        Ok(number)
    }

    /// Only the first in-place operator is followed.
    #[inline(always)]
    fn after(&self, step: Step) -> Option<Self> {
        let first = || Self { number_type: self.number_type.clone(), step: Some(step), ..*self };
        self.step.is_none().then(first)
    }

    /// A Python number and its sum with the value, if that has the value's type in every NumPy.
    fn plain_sum(&self, operand: &Bound<PyAny>) -> Option<[Scalar; 2]> {
        let integer = || raw::small_integer(operand.cast_exact::<PyInt>().ok()?);
        match (self.dtype, self.value) {
            (DType::I64, Scalar::Int(value)) => {
                let amount = integer()?;
                Some([amount.into(), (value as i64).checked_add(amount)?.into()])
            }
            (DType::F64, Scalar::Float(value)) => {
                let float = operand.cast_exact::<PyFloat>().ok().map(|float| float.value());
                let amount = float.or_else(|| Some(integer()? as f64))?;
                (value + amount).is_finite().then_some([amount.into(), (value + amount).into()])
            }
            _ => None,
        }
    }

    pub fn of<'py>(number: &Bound<'py, PyAny>) -> Option<Bound<'py, Self>> {
        number.getattr_opt(intern!(number.py(), "_origin")).ok()??.cast_into().ok()
    }
}

#[pymethods]
impl Origin {
    /// The origin of the result of an in-place operator.
    fn then(&self, how: String, operand: Py<PyAny>) -> Option<Self> {
        self.after(Step::Other { how, operand })
    }

    /// The result of `+=` on the number that was read, or `None` if it is NumPy's to work out.
    fn quick_add<'py>(&self, operand: Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let Some([amount, sum]) = self.plain_sum(&operand) else { return Ok(None) };
        self.after(Step::Add(amount))
            .map(|origin| origin.into_number(operand.py(), sum))
            .transpose()
    }
}
