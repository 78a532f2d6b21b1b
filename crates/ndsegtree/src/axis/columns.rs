//! The columns of a table that give an axis, and the range that one row of them gives.

use super::names::Form;
use super::point::{End, Point};
use super::rules::Rules;
use super::time::Unit;
use crate::algebra::Scalar;

/// One column of a table.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Column<'a> {
    /// Whole numbers. On a label axis they are its cells, and a negative one is missing.
    Integers(&'a [i64]),
    /// Any numbers. NaN is missing.
    Reals(&'a [f64]),
    /// Times as NumPy holds them. `i64::MIN` is missing.
    Times {
        /// Counted from 1970-01-01T00:00.
        ticks: &'a [i64],
        /// A tick. With a day, these are dates.
        unit: Unit,
        /// Whether they are in UTC, and not on the clock of the axis's zone.
        is_utc: bool,
    },
    /// Times as text.
    Texts(&'a [String]),
}

/// The columns that give one axis. For a single cell, both are the same.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Source<'a> {
    pub(super) form: Form,
    pub(super) columns: [Column<'a>; 2],
}

impl<'a> Source<'a> {
    /// The first and the second column of a form.
    pub fn new(form: Form, columns: [Column<'a>; 2]) -> Self {
        Self { form, columns }
    }
}

/// The second field of `LO+SIZE` or `CENTRE~SIZE`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Size {
    /// A number of cells, a distance on an extent, or a number of units of time.
    Number(Scalar),
    /// A duration, in nanoseconds.
    Nanos(i128),
}

/// The one or two fields of a row that give its range on an axis.
pub trait RangeFields {
    /// Why a field cannot be read.
    type Error;

    /// Field 0 or 1 as a point. If it is the centre of a range whose size is a number, that is given.
    fn point(&mut self, field: usize, size: Option<Scalar>) -> Result<Point, Self::Error>;
    /// The second field as a size.
    fn size(&mut self) -> Result<Size, Self::Error>;
    /// Whether field 0 or 1 says that the range is open on that side.
    fn is_open(&self, field: usize) -> bool;

    /// The range's start and its end. Either is `None` if it is open.
    #[inline]
    fn range(
        &mut self,
        form: Form,
        rules: &Rules,
    ) -> Result<(Option<Point>, Option<End>), Self::Error> {
        if form == Form::Centre {
            return Ok(match self.size()? {
                Size::Number(size) => (Some(self.point(0, Some(size))?), Some(End::Around(size))),
                Size::Nanos(nanos) => (Some(self.point(0, None)?), Some(End::AroundNanos(nanos))),
            });
        }
        let has_open_start = rules.open_starts && form == Form::End && self.is_open(0);
        let start = if has_open_start { None } else { Some(self.point(0, None)?) };
        let end = match form {
            Form::Cell => End::Same,
            _ if rules.open_ends && self.is_open(1) => return Ok((start, None)),
            Form::Size => match self.size()? {
                Size::Number(size) => End::After(size),
                Size::Nanos(nanos) => End::AfterNanos(nanos),
            },
            _ if rules.inclusive => End::Through(self.point(1, None)?),
            _ => End::Before(self.point(1, None)?),
        };
        Ok((start, Some(end)))
    }
}
