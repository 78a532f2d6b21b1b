//! Positions on an axis: as the user gives them, and measured in cells.

use ndsegtree_core::algebra::Scalar;
use ndsegtree_core::error::MAX_LEN;

use crate::error::AxisError;
use crate::time::{Moment, Unit};

/// A position on an axis, as the user gave it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Point {
    /// A cell, counted from 0, on an axis of indices or labels.
    Index(i128),
    /// A coordinate on an extent.
    Real(f64),
    /// A date or a timestamp.
    Time(Moment),
}

/// Where a range stops.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum End {
    /// The range is the one cell, or the one day, of its start. It takes whole cells under every rule.
    Same,
    /// Just before this point.
    Before(Point),
    /// Just after this point, or this whole day.
    Through(Point),
    /// After this many cells, or this distance on an extent.
    After(Scalar),
    /// The range has this size, and the point that is given as its start is its centre.
    Around(Scalar),
    /// After so many units of time. Whole days are counted on the zone's clock.
    AfterTime(Scalar, Unit),
    /// As `Around`, for so many units of time.
    AroundTime(Scalar, Unit),
}

/// A position among the cells: `offset` ticks into a cell that has `width` of them. Ticks are whole
/// where they can be, so that the parts of a cell are exact.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub cell: i128,
    pub offset: f64,
    pub width: f64,
}

impl Place {
    /// The start of a cell, which has this many ticks.
    pub fn edge(cell: i128, width: f64) -> Self {
        Self { cell, offset: 0.0, width }
    }

    pub fn is_before(self, other: Self) -> bool {
        (self.cell, self.offset) < (other.cell, other.offset)
    }

    /// The first cell whose point at this share of its width is not before this place.
    #[inline]
    pub fn next_cell(self, share: f64) -> i128 {
        self.cell + i128::from(self.offset > share * self.width)
    }

    /// The first cell whose point at this share of its width is after this place.
    #[inline]
    pub fn cell_after(self, share: f64) -> i128 {
        self.cell + i128::from(self.offset >= share * self.width)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum IntervalKind {
    /// The interval takes the cells that it touches, whatever the rule.
    Whole,
    HalfOpen,
    /// The interval holds its end as well.
    Closed,
}

/// A range among the cells.
#[derive(Clone, Copy)]
pub struct Interval {
    pub from: Place,
    pub to: Place,
    pub kind: IntervalKind,
    /// Whether its end was given as before its start.
    pub is_reversed: bool,
    /// Whether an end is a time that its zone's clocks show twice.
    pub has_repeated_time: bool,
}

impl Interval {
    #[inline]
    pub fn new(from: Place, to: Place, kind: IntervalKind) -> Self {
        Self { from, to, kind, is_reversed: false, has_repeated_time: false }
    }

    /// Whole cells, which have this many ticks each.
    #[inline]
    pub fn of_cells(start: i128, end: i128, width: f64) -> Self {
        Self::new(Place::edge(start, width), Place::edge(end, width), IntervalKind::Whole)
    }

    pub fn has_length(&self) -> bool {
        self.from.is_before(self.to)
    }
}

#[inline]
pub fn whole(number: Scalar) -> Result<i128, AxisError> {
    match number {
        Scalar::Int(value) => Ok(clamped(value)),
        _ => Err(AxisError::NotWhole(number)),
    }
}

/// A whole size that is not negative.
#[inline]
pub fn count(size: Scalar) -> Result<i128, AxisError> {
    Some(whole(size)?).filter(|&count| count >= 0).ok_or(AxisError::NegativeSize(size))
}

/// Anything past this is outside every grid, and sums of such numbers cannot overflow.
#[inline]
pub fn clamped(index: i128) -> i128 {
    const FAR: i128 = (MAX_LEN as i128) << 40;
    index.clamp(-FAR, FAR)
}
