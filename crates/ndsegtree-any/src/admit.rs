//! The rules for what goes into a grid and what comes out.

use std::borrow::Cow;

use ndsegtree_core::algebra::{Arithmetic, Scalar};
use ndsegtree_core::any_tree::kinds::{Change, DType, OpKind, Storage};
use ndsegtree_core::any_tree::values::{Array, mapped};
use ndsegtree_core::each_item;
use ndsegtree_core::error::{Error, Result};

use crate::spec::Spec;

/// A value modulo a number, negated if asked.
#[inline]
fn remainder(value: i128, modulus: u64, negate: bool) -> u64 {
    let rest = value.rem_euclid(modulus.into()) as u64;
    if negate { modulus - rest } else { rest }
}

fn change_each<T: Copy>(items: &mut Cow<[T]>, change: impl Fn(T) -> T) {
    items.to_mut().iter_mut().for_each(|item| *item = change(*item));
}

impl Spec {
    pub(crate) fn check_change(&self, change: Change) -> Result<()> {
        let refusal = || {
            Error::Invalid(format!("a {} grid cannot {change}: that needs a lazy grid", self.op))
        };
        self.can_apply(change).then_some(()).ok_or_else(refusal)
    }

    pub(crate) fn check_query(&self, op: OpKind) -> Result<()> {
        let refusal =
            || Error::Invalid(format!("a {} {} grid cannot answer {op}", self.storage, self.op));
        self.can_answer(op).then_some(()).ok_or_else(refusal)
    }

    /// Only a lazy tree subtracts. A sum adds the negative.
    fn negates(&self, change: Change) -> bool {
        change == Change::Subtract && self.storage != Storage::Lazy
    }

    /// A value as the tree takes it.
    pub(crate) fn admit(&self, value: Scalar, change: Change) -> Result<Scalar> {
        let negate = self.negates(change);
        if let (Some(modulus), Scalar::Int(value)) = (self.modulus, value) {
            return Ok(remainder(value, modulus, negate).into());
        }
        Ok(match value.cast(self.dtype)? {
            Scalar::Int(value) if negate => Scalar::Int(value.wrapping_neg()),
            Scalar::Float(value) if negate => Scalar::Float(-value),
            value => value,
        })
    }

    /// As `admit`, for a batch. The result has the spec's wide type.
    pub(crate) fn admit_all<'a>(&self, values: Array<'a>, change: Change) -> Result<Array<'a>> {
        let negate = self.negates(change);
        if let Some(modulus) = self.modulus {
            return match values {
                // The operation itself reduces these.
                Array::U64(_) if !negate => Ok(values),
                Array::F64(_) => values.cast(self.dtype)?.cast(DType::U64),
                _ => each_item!(&values, items => {
                    mapped(items, |item| remainder(item.convert(), modulus, negate))
                }),
            };
        }
        let values = values.cast(self.dtype)?;
        match &values {
            _ if !negate => Ok(values),
            Array::I64(items) => mapped(items, i64::wrapping_neg),
            Array::U64(items) => mapped(items, u64::wrapping_neg),
            Array::I128(items) => mapped(items, i128::wrapping_neg),
            Array::F64(items) => mapped(items, |item| -item),
        }
    }

    /// A wide value as the grid's type shows it.
    pub(crate) fn narrow(&self, value: Scalar, reading: Reading) -> Scalar {
        match (self.narrowing(reading), value) {
            (None, _) => value,
            (Some(narrowing), Scalar::Int(value)) => narrowing.integer(value as i64).into(),
            (Some(_), Scalar::Float(value)) => (value as f32).into(),
        }
    }

    /// As `narrow`, for a batch.
    pub(crate) fn narrow_all(
        &self,
        mut values: Array<'static>,
        reading: Reading,
    ) -> Array<'static> {
        let Some(narrowing) = self.narrowing(reading) else { return values };
        match &mut values {
            Array::I64(items) => change_each(items, |item| narrowing.integer(item)),
            Array::U64(items) => change_each(items, |item| narrowing.integer(item as i64) as u64),
            Array::F64(items) => change_each(items, |item| f64::from(item as f32)),
            Array::I128(_) => {}
        }
        values
    }

    /// Whether any of these wide cells would wrap when shown, while the tree's totals count it whole.
    pub(crate) fn any_wraps(&self, cells: &Array) -> bool {
        let is_arithmetic = matches!(self.op, OpKind::Sum | OpKind::Product);
        let Some(narrowing) = self.narrowing(Reading::Cells).filter(|_| is_arithmetic) else {
            return false;
        };
        let Narrowing { least, most, .. } = narrowing;
        let stray_bits = |word: i64| word.wrapping_sub(least) & !(most - least);
        match cells {
            Array::I64(items) => items.iter().fold(0, |all, &item| all | stray_bits(item)) != 0,
            Array::U64(items) => {
                items.iter().fold(0, |all, &item| all | stray_bits(item as i64)) != 0
            }
            _ => false,
        }
    }

    /// `None` if the tree's wide values can be shown as they are.
    fn narrowing(&self, reading: Reading) -> Option<Narrowing> {
        let arithmetic = matches!(self.op, OpKind::Sum | OpKind::Product);
        let wide_total = reading == Reading::Aggregates && arithmetic && self.dtype != DType::F32;
        let already_right =
            self.dtype == self.wide() || self.modulus.is_some() || self.storage == Storage::Lazy;
        if wide_total || already_right {
            return None;
        }
        let (least, most) = self.dtype.range().unwrap_or_default();
        let clamps = matches!(self.op, OpKind::Min | OpKind::Max);
        Some(Narrowing { least: least as i64, most: most as i64, clamps })
    }
}

/// What is read from a grid. As in NumPy, sums and products stay wide, and cells do not.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reading {
    Cells,
    Aggregates,
}

/// How a 64-bit word becomes an integer of a narrower type.
#[derive(Clone, Copy)]
struct Narrowing {
    least: i64,
    most: i64,
    /// In a min or max grid, only the identity is out of range. Anything else wraps.
    clamps: bool,
}

impl Narrowing {
    #[inline(always)]
    fn integer(self, word: i64) -> i64 {
        let Self { least, most, clamps } = self;
        if !clamps {
            least + (word.wrapping_sub(least) & (most - least))
        } else if least == 0 {
            (word as u64).min(most as u64) as i64
        } else {
            word.clamp(least, most)
        }
    }
}
