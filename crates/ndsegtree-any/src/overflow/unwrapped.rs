//! Exact answers about sums that a `SizeBound` cannot vouch for.

use std::ops::ControlFlow;

use ndsegtree_core::algebra::Arithmetic;
use ndsegtree_core::any_tree::kinds::{DType, OpKind, Storage};
use ndsegtree_core::any_tree::values::Array;
use ndsegtree_core::each_item;
use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{self, DYN, Region, Span, with_spans};
use ndsegtree_core::support::memory;
use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::wraps::{Addition, for_each_wrap_count};
use crate::grid::AnyGrid;

/// A value in each cell of a box with these lengths. Its volume may pass 128 bits.
fn spread(value: i128, lens: impl Iterator<Item = usize>) -> BigInt {
    lens.fold(BigInt::from(value), |total, len| total * len)
}

fn exact_sum(items: impl Iterator<Item = i128>) -> BigInt {
    let (mut total, mut recent) = (BigInt::ZERO, 0i128);
    for item in items {
        recent = recent.checked_add(item).unwrap_or_else(|| {
            total += recent;
            item
        });
    }
    total + recent
}

impl AnyGrid {
    fn check_integer_sum(&self) -> Result<()> {
        let spec = self.spec();
        if spec.can_answer(OpKind::Sum) && spec.modulus.is_none() && spec.dtype.range().is_some() {
            return Ok(());
        }
        Err(Error::Invalid("only a plain sum of integers can wrap".into()))
    }

    /// A sparse grid's boxes. An unsigned grid keeps a subtraction as its wrapped negative, so
    /// values are read as signed.
    fn additions(&self) -> Result<Vec<Addition<'_>>> {
        let (spans, values) = self.kept_boxes()?;
        let values = match values {
            Array::U64(items) => memory::collect(items.iter().map(|&item| i128::from(item as i64))),
            values => {
                each_item!(values, items => memory::collect(items.iter().map(|item| item.convert())))
            }
        }?;
        let boxes = spans.chunks_exact(self.spec().shape.len()).zip(values);
        memory::collect(boxes.map(|(spans, value)| Addition { spans, value }))
    }

    /// In a sparse grid of integer sums, whether a type is proven to hold every cell. It looks at
    /// where the boxes overlap, and gives up after a few hundred passes over them.
    pub fn boxes_pile_within(&self, dtype: DType) -> Result<bool, Error> {
        self.check_integer_sum()?;
        let range = dtype.range().filter(|_| dtype.size() <= 8);
        let range = range
            .ok_or_else(|| Error::Invalid(format!("{dtype} is not an integer of up to 64 bits")))?;
        let has_not_wrapped = |wraps: i128, _: &[Span]| match wraps {
            0 => ControlFlow::Continue(()),
            _ => ControlFlow::Break(()),
        };
        Ok(for_each_wrap_count(
            &self.additions()?,
            &region::whole(&self.spec().shape),
            range,
            has_not_wrapped,
        ))
    }

    /// The nearest float to the sum of a box of integers, however large. It takes time in
    /// proportion to the box's cells, or to a sparse grid's boxes.
    ///
    /// ```
    /// use ndsegtree::any::{AnyGrid, DType, OpKind, Scalar, Spec, Storage};
    ///
    /// let mut grid = AnyGrid::new(Spec::new(Storage::Sparse, OpKind::Sum, DType::I64, vec![4]))?;
    /// grid.update((..,), (1i64 << 62).into())?;
    /// assert_eq!(grid.query((..,))?, Scalar::Int(0));
    /// assert_eq!(grid.unwrapped_sum((..,))?, 2f64.powi(64));
    /// # Ok::<(), ndsegtree::Error>(())
    /// ```
    pub fn unwrapped_sum(&self, region: impl Region<DYN>) -> Result<f64, Error> {
        self.check_integer_sum()?;
        let total = if self.spec().storage == Storage::Sparse {
            with_spans(&region, &self.spec().shape, |window| self.sum_of_boxes(window))??
        } else {
            each_item!(self.cells(region)?, items => exact_sum(items.iter().map(|item| item.convert())))
        };
        Ok(total.to_f64().expect("every integer has a nearest float"))
    }

    fn sum_of_boxes(&self, window: &[Span]) -> Result<BigInt> {
        let additions = self.additions()?;
        let share = |addition: &Addition| {
            spread(
                addition.value,
                addition.spans.iter().zip(window).map(|(span, &window)| span.overlap(window)),
            )
        };
        let mut total: BigInt = additions.iter().map(share).sum();
        // In uint64 a "negative" box may instead have added 2^63 or more. Either way, each cell is
        // its sum taken round into the type's range.
        if self.spec().dtype == DType::U64 && additions.iter().any(|addition| addition.value < 0) {
            let finished =
                for_each_wrap_count(&additions, window, (0, u64::MAX.into()), |wraps, part| {
                    total -= spread(wraps, part.iter().map(|span| span.len())) << u64::BITS;
                    ControlFlow::Continue(())
                });
            if !finished {
                let reason =
                    "too many boxes overlap to tell which uint64 cells have wrapped: use int128";
                return Err(Error::Invalid(reason.into()));
            }
        }
        Ok(total)
    }
}
