//! The updates of a `Grid` that are not additions.

use super::api::{Grid, example};
use crate::algebra::{Element, Operator};
use crate::engines::canvas::{LoggedAction, LoggedOperand, Surface};
use crate::engines::layout::Layout;
use crate::error::{Error, or_panic};
use crate::region::{self, Dims, Region, Span};
use crate::support::raw::SimdLevel;

impl<T: Element, const D: usize> Grid<T, D> {
    /// Assigns `value` to every cell of a box.
    ///
    /// # Panics
    /// If a range is reversed or leaves the grid.
    #[doc = example!("grid.fill((1, ..), 7);", "assert_eq!(grid.query((.., 0)), 9);")]
    #[track_caller]
    pub fn fill(&mut self, region: impl Region<D>, value: T) {
        or_panic(self.try_fill(region, value))
    }

    /// As [`fill`](Self::fill), with an error in place of the panic.
    #[inline]
    pub fn try_fill(&mut self, region: impl Region<D>, value: T) -> Result<(), Error> {
        self.try_apply(region, Operator::Assign, value)
    }

    /// Assigns one cell.
    ///
    /// # Panics
    /// If the index is outside the grid.
    #[doc = example!("grid.set([3, 5], 7);", "assert_eq!(grid.get([3, 5]), 7);")]
    #[inline]
    #[track_caller]
    pub fn set(&mut self, index: impl Dims<D>, value: T) {
        or_panic(self.try_set(index, value))
    }

    /// As [`set`](Self::set), with an error in place of the panic.
    #[inline]
    pub fn try_set(&mut self, index: impl Dims<D>, value: T) -> Result<(), Error> {
        let cell = region::resolved(index.dims(), self.shape())?;
        self.0.set(&cell, value);
        Ok(())
    }

    /// Changes every cell of a box by an operator and a value.
    ///
    /// # Panics
    /// If a range is reversed or leaves the grid, or the cells' type does not have the operator.
    #[doc = example!("grid.apply((.., 3..), ndsegtree::Operator::Xor, 3);", "assert_eq!(grid.get([1, 3]), 1);")]
    #[track_caller]
    pub fn apply(&mut self, region: impl Region<D>, operator: Operator, value: T) {
        or_panic(self.try_apply(region, operator, value))
    }

    /// As [`apply`](Self::apply), with an error in place of the panic.
    #[doc = example!("assert!(grid.try_apply((.., ..), ndsegtree::Operator::Divide, 2).is_err());")]
    #[inline(always)]
    pub fn try_apply(
        &mut self,
        region: impl Region<D>,
        operator: Operator,
        value: T,
    ) -> Result<(), Error> {
        operator.check::<T>()?;
        self.on_box(
            &region,
            #[inline(always)]
            |planner, spans| planner.apply_number(spans, operator, value),
        )
        .map(drop)
    }

    /// As [`apply`](Self::apply), with a value for each index of the box's last axis, such as the channels
    /// of a colour. Such an update is put off like any other. `values` may instead have a value for each cell
    /// of the box, in row order, and is then applied at once.
    ///
    /// # Panics
    /// As `apply` does, or if the number of values fits neither the last axis nor the box.
    ///
    /// ```
    /// use ndsegtree::{Grid, Operator};
    /// let mut image = Grid::<u8, 3>::new([480, 640, 3])?;
    /// image.apply_slice((10..200, 50..300, ..), Operator::Assign, &[255, 128, 0]);
    /// image.apply_slice((10..12, 50..52, 2), Operator::Add, &[1, 2, 3, 4]);
    /// assert_eq!(image.as_slice()[(11 * 640 + 50) * 3..][..3], [255, 128, 3]);
    /// # Ok::<(), ndsegtree::Error>(())
    /// ```
    #[track_caller]
    pub fn apply_slice(&mut self, region: impl Region<D>, operator: Operator, values: &[T]) {
        or_panic(self.try_apply_slice(region, operator, values))
    }

    /// As [`apply_slice`](Self::apply_slice), with an error in place of the panic.
    pub fn try_apply_slice(
        &mut self,
        region: impl Region<D>,
        operator: Operator,
        values: &[T],
    ) -> Result<(), Error> {
        match *values {
            [value] => self.try_apply(region, operator, value),
            _ => self.apply_list(
                &region,
                LoggedAction { operator, operand: LoggedOperand::List(values) },
            ),
        }
    }

    /// As `try_apply_slice` for `f32` cells, with each result found as an `f64` and then rounded. The Python
    /// package needs this to agree with NumPy.
    #[doc(hidden)]
    pub fn try_apply_doubles(
        &mut self,
        region: impl Region<D>,
        operator: Operator,
        values: &[f64],
    ) -> Result<(), Error> {
        if !T::IS_F32 {
            return Err(Error::Invalid("only cells of f32 take values of f64".into()));
        }
        self.apply_list(&region, LoggedAction { operator, operand: LoggedOperand::Doubles(values) })
    }

    fn apply_list(
        &mut self,
        region: &impl Region<D>,
        action: LoggedAction<T>,
    ) -> Result<(), Error> {
        action.operator.check::<T>()?;
        let spans = region::resolved(region, self.shape())?;
        check_value_count(&spans, action.value_count())?;
        if !region::is_empty(&spans) {
            self.0.apply_list(&spans, action);
        }
        Ok(())
    }

    /// As `as_mut_slice`, for a caller that changes only the cells of one box. What is known of the other
    /// cells is kept, so changing any of them leads to wrong answers.
    #[doc(hidden)]
    pub fn cells_for(&mut self, region: impl Region<D>) -> Result<&mut [T], Error> {
        let spans = region::resolved(&region, self.shape())?;
        Ok(if region::is_empty(&spans) { self.0.cells_mut() } else { self.0.cells_for(&spans) })
    }
}

impl Operator {
    /// Changes each cell of a slice by the values in turn, which repeat. The Python package uses this on copies.
    #[doc(hidden)]
    pub fn apply_to_all<T: Element>(self, cells: &mut [T], values: &[T]) -> Result<(), Error> {
        self.check::<T>()?;
        let action = match *values {
            [value] => LoggedAction::scalar(self, value),
            _ if cells.len().is_multiple_of(values.len()) => {
                LoggedAction { operator: self, operand: LoggedOperand::List(values) }
            }
            _ => return Error::check_len("values", cells.len(), values.len()),
        };
        let whole = [Span { lo: 0, hi: cells.len() }];
        let layout = Layout::of_box(&whole);
        if !cells.is_empty() {
            Surface { layout: &layout, level: SimdLevel::detect(), cells }.paint(&whole, action);
        }
        Ok(())
    }
}

fn check_value_count(spans: &[Span], found: usize) -> Result<(), Error> {
    let (row, cells) = (spans[spans.len() - 1].len(), region::volume(spans));
    if [1, row, cells].contains(&found) {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "expected {row} values for the box's last axis, or {cells} for its cells, found {found}"
    )))
}
