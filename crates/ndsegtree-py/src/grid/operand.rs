//! Operands that are one plain number, and that NumPy would take without a warning or an error.
//! Anything else is left to NumPy.

use ndsegtree::any::{DType, Scalar};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt};

use crate::raw;

/// A number, and its dtype if it has one of its own.
#[inline(always)]
fn plain(value: &Bound<PyAny>) -> Option<(Option<DType>, Scalar)> {
    if let Ok(integer) = value.cast_exact::<PyInt>() {
        Some((None, raw::small_integer(integer)?.into()))
    } else if let Ok(float) = value.cast_exact::<PyFloat>() {
        Some((None, float.value().into()))
    } else if let Ok(truth) = value.cast_exact::<PyBool>() {
        Some((None, u8::from(truth.is_true()).into()))
    } else {
        raw::numpy_scalar(value).map(|(dtype, number)| (Some(dtype), number))
    }
}

/// The operands of one dtype.
pub struct Operands {
    dtype: DType,
    /// `None` for floats.
    range: Option<(i128, i128)>,
}

impl Operands {
    pub fn new(dtype: DType) -> Self {
        Self { dtype, range: dtype.range() }
    }

    #[inline(always)]
    fn fits(&self, number: Scalar) -> bool {
        match (number, self.range) {
            (Scalar::Int(value), Some((least, most))) => least <= value && value <= most,
            (Scalar::Float(value), None) if self.dtype == DType::F32 => {
                (value as f32).is_finite() == value.is_finite()
            }
            (_, range) => range.is_none(),
        }
    }

    /// The value of `grid[box] = value`.
    #[inline(always)]
    pub fn assigned(&self, value: &Bound<PyAny>) -> Option<Scalar> {
        plain(value).map(|(_, number)| number).filter(|&number| self.fits(number))
    }

    /// The value of `grid[box] += value`.
    #[inline(always)]
    pub fn added(&self, value: &Bound<PyAny>) -> Option<Scalar> {
        let (own_dtype, number) = plain(value)?;
        // NumPy does not cast signed sums to unsigned cells, and adds uint64 to signed ones as floats.
        let castable = own_dtype.is_none_or(|own| match self.dtype.wide() {
            DType::U64 => own.wide() == DType::U64,
            DType::I64 => own != DType::U64,
            _ => true,
        });
        (castable && self.dtype != DType::Bool && self.fits(number)).then_some(number)
    }
}
