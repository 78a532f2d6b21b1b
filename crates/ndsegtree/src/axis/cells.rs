//! From coordinates to cells.

use std::ops::Range;

use super::error::AxisError;
use super::scale::Scale;
use super::time::{DAY, Moment};
use crate::algebra::Scalar;
use crate::support::limits;

const MAX_LEN: i128 = limits::MAX_LEN as i128;

/// A position on an axis, as the user gave it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Point {
    /// A cell, counted from 0.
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
    /// It is the one cell, or the one day, of its start.
    Same,
    /// Just before this point.
    Before(Point),
    /// Just after this point, or this whole day.
    Through(Point),
    /// After this many cells, or this distance on an extent.
    After(Scalar),
}

/// One axis of a grid, or of a grid that is still to be made.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// What its positions mean.
    pub scale: Scale,
    /// The number of cells, or `None` while the boxes are still to decide it.
    pub len: Option<usize>,
    /// Whether a time axis is still to be moved to start at its earliest box.
    pub floating: bool,
}

/// The part of a range of cells that lies on an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fitted {
    /// Its first cell, and one past its last.
    pub ends: [i64; 2],
    /// Whether that is less than the whole range.
    pub cut: bool,
}

#[inline]
fn whole(number: Scalar) -> Result<i128, AxisError> {
    match number {
        Scalar::Int(value) => Ok(clamped(value)),
        _ => Err(AxisError::NotWhole(number)),
    }
}

/// Anything past this is outside every grid, and sums of such numbers cannot overflow.
#[inline]
fn clamped(index: i128) -> i128 {
    index.clamp(-MAX_LEN << 40, MAX_LEN << 40)
}

impl Axis {
    /// An axis with this many cells, if that is known yet.
    pub fn new(scale: Scale, len: Option<usize>) -> Self {
        Self { scale, len, floating: false }
    }

    /// Whether its points are times.
    #[inline]
    pub fn is_time(&self) -> bool {
        matches!(self.scale, Scale::Time { .. })
    }

    /// A number as a position on an axis that is not of time. `base` is the number of the first cell.
    #[inline]
    pub fn point(&self, number: Scalar, base: i64) -> Result<Point, AxisError> {
        match self.scale {
            Scale::Index => Ok(Point::Index(whole(number)? - i128::from(base))),
            Scale::Extent { .. } if number.to_f64().is_finite() => Ok(Point::Real(number.to_f64())),
            Scale::Extent { .. } => Err(AxisError::NotFinite(number)),
            Scale::Time { .. } => Err(AxisError::WrongKind),
        }
    }

    /// The cells of a range, which may lie outside the axis. `None` is an open end.
    #[inline(always)]
    pub fn cells(&self, start: Option<Point>, end: Option<End>) -> Result<Range<i128>, AxisError> {
        let len = self.len.unwrap_or(0);
        match self.scale {
            Scale::Index => Ticks { origin: None, per_cell: 1, len: len as i128 }.cells(start, end),
            Scale::Extent { lo, hi } => Extent { lo, hi, len: len as f64 }.cells(start, end),
            Scale::Time { start: first, step } => {
                let origin = Some(TICKS_PER_SECOND * i128::from(first));
                let per_cell = TICKS_PER_SECOND * i128::from(step);
                Ticks { origin, per_cell, len: len as i128 }.cells(start, end)
            }
        }
    }

    /// The part of a range of cells that lies on the axis.
    #[inline]
    pub fn fit(&self, cells: &Range<i128>) -> Fitted {
        let (least, most) = match self.len {
            _ if self.floating => (-MAX_LEN, MAX_LEN),
            Some(len) => (0, len as i128),
            None => (0, MAX_LEN),
        };
        Fitted {
            ends: [cells.start, cells.end].map(|end| end.clamp(least, most) as i64),
            cut: cells.start < least || cells.end > most,
        }
    }
}

/// From this size on, floats are whole numbers.
const ALL_WHOLE: f64 = (1u64 << (f64::MANTISSA_DIGITS - 1)) as f64;

/// As `value.floor() as i128`, which is two slow library calls.
#[inline]
fn floor(value: f64) -> i128 {
    #[cold]
    #[inline(never)]
    fn wide(value: f64) -> i128 {
        value as i128
    }
    let truncated = value as i64;
    if value.abs() < ALL_WHOLE {
        (truncated - i64::from(truncated as f64 > value)).into()
    } else {
        wide(value)
    }
}

/// As `value.round()`, which is a library call.
#[inline]
fn nearest(value: f64) -> f64 {
    let almost_half = 0.5f64.next_down().copysign(value);
    if value.abs() < ALL_WHOLE { (value + almost_half) as i64 as f64 } else { value }
}

/// An axis whose cells divide a real interval.
struct Extent {
    lo: f64,
    hi: f64,
    len: f64,
}

impl Extent {
    #[inline(always)]
    fn cells(&self, start: Option<Point>, end: Option<End>) -> Result<Range<i128>, AxisError> {
        let real = |point| match point {
            Point::Real(value) => Ok(value),
            _ => Err(AxisError::WrongKind),
        };
        let from = start.map_or(Ok(self.lo), real)?;
        let to = match end {
            None => self.hi.max(from),
            Some(End::Same) => from,
            Some(End::Before(point) | End::Through(point)) => real(point)?,
            Some(End::After(size)) => from + size.to_f64(),
        };
        let from = if start.is_none() { from.min(to) } else { from };
        if from.partial_cmp(&to).is_none_or(|order| order.is_gt()) {
            return Err(AxisError::Reversed);
        }
        let (from, to) = (self.in_cells(from), self.in_cells(to));
        if from < to {
            return Ok(floor(from)..floor(-to).saturating_neg());
        }
        // A point takes its own cell, and the upper edge belongs to the last.
        let cell = floor(from).saturating_sub((from == self.len).into());
        Ok(cell..cell.saturating_add(1))
    }

    /// A coordinate measured in cells. One that misses a cell's edge by no more than the rounding
    /// of decimals is on that edge: 0.3 is the start of the fourth tenth, not the end of the third.
    #[inline]
    fn in_cells(&self, at: f64) -> f64 {
        let Self { lo, hi, len } = *self;
        let cells = (at - lo) / (hi - lo) * len;
        let rounding = 8.0 * f64::EPSILON * lo.abs().max(hi.abs()) / (hi - lo) * len;
        let edge = nearest(cells);
        if (cells - edge).abs() <= rounding { edge } else { cells }
    }
}

/// Time is counted in half seconds, so that a fraction of one has a place of its own.
const TICKS_PER_SECOND: i128 = 2;

/// An axis that is counted in whole ticks: of indices, or of time.
struct Ticks {
    /// On a time axis, the ticks from 1970 to the first cell.
    origin: Option<i128>,
    per_cell: i128,
    len: i128,
}

impl Ticks {
    /// The ticks that a point names: one, or those of whole days.
    #[inline]
    fn of(&self, point: Point) -> Result<Range<i128>, AxisError> {
        match (point, self.origin) {
            (Point::Index(at), None) => Ok(clamped(at)..clamped(at) + 1),
            (Point::Time(moment), Some(origin)) => {
                let at = TICKS_PER_SECOND * i128::from(moment.seconds)
                    + i128::from(moment.fraction)
                    - origin;
                let len = (TICKS_PER_SECOND * i128::from(DAY) * i128::from(moment.days)).max(1);
                Ok(at..at + len)
            }
            _ => Err(AxisError::WrongKind),
        }
    }

    #[inline]
    fn cell(&self, tick: i128) -> i128 {
        // Dividing 128 bits is slow.
        if self.per_cell == 1 { tick } else { tick.div_euclid(self.per_cell) }
    }

    #[inline]
    fn cells(&self, start: Option<Point>, end: Option<End>) -> Result<Range<i128>, AxisError> {
        let first = start.map_or(Ok(0..0), |point| self.of(point))?;
        let from = first.start;
        let to = match end {
            None => (self.len * self.per_cell).max(from),
            Some(End::Same) => first.end,
            Some(End::Before(point)) => self.of(point)?.start,
            Some(End::Through(point)) => match self.of(point)?.end {
                to if from < to => to,
                _ => return Err(AxisError::Reversed),
            },
            Some(End::After(size)) => match whole(size)? {
                count @ 0.. => return Ok(self.cell(from)..self.cell(from) + count),
                _ => return Err(AxisError::NegativeSize(size)),
            },
        };
        let from = if start.is_none() { from.min(to) } else { from };
        if from > to {
            return Err(AxisError::Reversed);
        }
        let end = if from == to { self.cell(from) } else { self.cell(to - 1) + 1 };
        Ok(self.cell(from)..end)
    }
}
