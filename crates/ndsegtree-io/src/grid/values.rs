//! The values of a batch, in the narrowest type that has held them all.

use std::borrow::Cow::Owned;

use anyhow::Result;
use ndsegtree_any::{Array, DType, Scalar};

use crate::memory;

pub enum Values {
    Integers(Vec<i64>),
    Wide(Vec<i128>),
    Floats(Vec<f64>),
}

impl Default for Values {
    fn default() -> Self {
        Self::Integers(Vec::new())
    }
}

/// Evaluates an expression on the list of values, whatever its type.
macro_rules! each {
    ($values:expr, $items:ident => $body:expr) => {
        match $values {
            Values::Integers($items) => $body,
            Values::Wide($items) => $body,
            Values::Floats($items) => $body,
        }
    };
}
pub(super) use each;

impl Values {
    /// The values of an array that is not unsigned.
    fn of(array: Array) -> Result<Self> {
        Ok(match array {
            Array::I64(Owned(items)) => Self::Integers(items),
            Array::I128(Owned(items)) => Self::Wide(items),
            Array::F64(Owned(items)) => Self::Floats(items),
            borrowed => Self::of(borrowed.try_to_owned()?)?,
        })
    }

    #[inline]
    pub fn array(&self) -> Array<'_> {
        each!(self, items => items[..].into())
    }

    pub fn into_array(self) -> Array<'static> {
        each!(self, items => items.into())
    }

    /// Moves to a type that holds values of another type too.
    fn widen_for(&mut self, dtype: DType) -> Result<()> {
        if let (Self::Integers(_), DType::I128 | DType::F64) | (Self::Wide(_), DType::F64) =
            (&self, dtype)
        {
            *self = Self::of(self.array().cast(dtype)?)?;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn push(&mut self, value: Scalar) -> Result<()> {
        match (&mut *self, value) {
            (Self::Integers(items), Scalar::Int(value)) if let Ok(narrow) = value.try_into() => {
                memory::push(items, narrow)
            }
            (Self::Floats(items), _) => memory::push(items, value.to_f64()),
            (_, Scalar::Int(value)) => self.extend([value][..].into()),
            _ => self.extend([value.to_f64()][..].into()),
        }
    }

    pub fn extend(&mut self, more: Array) -> Result<()> {
        self.widen_for(more.dtype())?;
        let more = more.cast(self.array().dtype())?;
        // A list that the library makes gets huge pages, which spare a large one most of its faults.
        if each!(&*self, items => items.capacity()) == 0 {
            return Self::of(more).map(|values| *self = values);
        }
        match (self, more) {
            (Self::Integers(items), Array::I64(more)) => {
                memory::extend(items, more.iter().copied())
            }
            (Self::Wide(items), Array::I128(more)) => memory::extend(items, more.iter().copied()),
            (Self::Floats(items), Array::F64(more)) => memory::extend(items, more.iter().copied()),
            _ => unreachable!("the new values were cast to the list's type"),
        }
    }

    pub fn as_floats(&mut self) -> Result<&mut [f64]> {
        self.widen_for(DType::F64)?;
        let Self::Floats(items) = self else { unreachable!("the values were just made floats") };
        Ok(items)
    }
}
