//! From a range in the user's coordinates to one among the cells.

use std::ops::Range;

use crate::definition::{Axis, MAX_LEN};
use crate::error::AxisError;
use crate::extent::{self, Extent};
use crate::point::{End, Interval, IntervalKind, Place, Point, clamped, count};
use crate::rules::{Cover, Rules};
use crate::scale::Scale;

#[inline]
fn index(point: Point) -> Result<i128, AxisError> {
    match point {
        Point::Index(at) => Ok(clamped(at)),
        _ => Err(AxisError::WrongKind),
    }
}

#[inline]
fn interval_of_indices(start: Point, end: End) -> Result<Interval, AxisError> {
    let from = index(start)?;
    let cells = |start, end| Interval::of_cells(start, end, 1.0);
    Ok(match end {
        End::Same => cells(from, from + 1),
        End::AfterTime(..) | End::AroundTime(..) => return Err(AxisError::WrongKind),
        End::After(size) => cells(from, from + count(size)?),
        End::Around(size) => {
            let first = from - count(size)? / 2;
            cells(first, first + count(size)?)
        }
        End::Before(point) => {
            Interval { is_reversed: index(point)? < from, ..cells(from, index(point)?) }
        }
        End::Through(point) => {
            Interval { is_reversed: index(point)? < from, ..cells(from, index(point)? + 1) }
        }
    })
}

impl Interval {
    /// The cells that it takes under a rule. Under overlap, some are taken only in part.
    #[inline]
    pub(super) fn cells(&self, cover: Cover) -> Range<i128> {
        let Self { from, to, kind, .. } = *self;
        let end_at = |share| {
            if kind == IntervalKind::Closed { to.cell_after(share) } else { to.next_cell(share) }
        };
        match cover {
            Cover::Centre if kind != IntervalKind::Whole => from.next_cell(0.5)..end_at(0.5),
            Cover::Start if kind != IntervalKind::Whole => from.next_cell(0.0)..end_at(0.0),
            _ if kind == IntervalKind::Closed || self.has_length() => from.cell..end_at(0.0),
            _ => from.cell..from.cell,
        }
    }
}

impl Axis {
    #[inline]
    pub(super) fn extent(&self) -> Option<Extent> {
        let Scale::Extent { lo, hi } = self.scale else { return None };
        Some(Extent::new(lo, hi, self.cell_count()))
    }

    /// The ticks in a cell that no change of the clocks affects.
    #[inline]
    pub(super) fn usual_width(&self) -> f64 {
        match self.timeline() {
            Some(timeline) => timeline.usual_width(),
            None if self.is_continuous() => extent::TICKS,
            None => 1.0,
        }
    }

    fn place(&self, point: Point) -> Result<Place, AxisError> {
        Ok(match (self.extent(), self.timeline()) {
            (Some(extent), _) => extent.place(extent::real(point)?),
            (_, Some(line)) => line.place(line.readings(line.moment(point)?).first),
            _ => Place::edge(index(point)?, 1.0),
        })
    }

    /// A range that runs to one end of the axis or to both.
    fn open_interval(
        &self,
        start: Option<Point>,
        end: Option<Point>,
    ) -> Result<Interval, AxisError> {
        let (len, [start_moves, end_moves]) = (self.cell_count() as i128, self.rising_ends_move());
        let ends = [if start_moves { -MAX_LEN } else { 0 }, if end_moves { MAX_LEN } else { len }];
        let [first, last] = ends.map(|cell| Place::edge(cell, self.usual_width()));
        let mut from = start.map_or(Ok(first), |point| self.place(point))?;
        let mut to = end.map_or(Ok(last), |point| self.place(point))?;
        if self.wraps && !(0..=len).contains(&from.cell) {
            from.cell = from.cell.rem_euclid(len);
        }
        if self.wraps && !(0..=len).contains(&to.cell) {
            to.cell = to.cell.rem_euclid(len);
        }
        if to.is_before(from) {
            if start.is_some() { to = from } else { from = to }
        }
        Ok(Interval::new(from, to, IntervalKind::HalfOpen))
    }

    /// Where a range lies, on a rising axis. On a circle, it starts within the first lap.
    #[inline]
    pub(super) fn interval(
        &self,
        start: Option<Point>,
        end: Option<End>,
        rules: &Rules,
    ) -> Result<Interval, AxisError> {
        let mut interval = match (start, end) {
            (_, None) => self.open_interval(start, None),
            (None, Some(End::Before(point))) => self.open_interval(None, Some(point)),
            (None, Some(End::Through(point))) => {
                let last = self.interval(Some(point), end, rules)?;
                let from = self.open_interval(None, Some(point))?.from;
                let kind = if last.kind == IntervalKind::Closed {
                    IntervalKind::Closed
                } else {
                    IntervalKind::HalfOpen
                };
                Ok(Interval { from, kind, ..last })
            }
            (None, Some(_)) => Err(AxisError::NoStart),
            (Some(start), Some(end)) => match (self.extent(), self.timeline()) {
                (Some(extent), _) => extent.interval(start, end),
                (_, Some(timeline)) => timeline.interval(start, end, rules),
                _ => interval_of_indices(start, end),
            },
        }?;
        if self.wraps {
            self.unroll(&mut interval);
        } else if interval.is_reversed {
            return Err(AxisError::Reversed);
        }
        let is_point = start.is_some() && end.is_some() && !interval.has_length();
        if is_point && self.is_continuous() && self.keeps_points(interval.kind, rules) {
            // The upper edge of an extent belongs to its last cell.
            let is_at_end =
                interval.from.cell == self.cell_count() as i128 && interval.from.offset == 0.0;
            let cell = interval.from.cell - i128::from(is_at_end && !self.is_time());
            return Ok(Interval::of_cells(cell, cell + 1, self.usual_width()));
        }
        Ok(interval)
    }

    /// Whether a range of no length takes the cell that it lies in.
    #[inline]
    fn keeps_points(&self, kind: IntervalKind, rules: &Rules) -> bool {
        match (kind, rules.cover) {
            (IntervalKind::Whole, _) | (_, Cover::Touch) => true,
            (_, Cover::Overlap) => !(rules.drops_instants && self.is_time()),
            _ => rules.spread,
        }
    }

    /// Makes a range on a circle run forwards, from within the first lap.
    fn unroll(&self, interval: &mut Interval) {
        let len = self.cell_count() as i128;
        if interval.is_reversed {
            interval.to.cell += ((interval.from.cell - interval.to.cell) / len).max(1) * len;
            if interval.to.is_before(interval.from) {
                interval.to.cell += len;
            }
        }
        let laps = interval.from.cell.div_euclid(len);
        interval.from.cell -= laps * len;
        interval.to.cell -= laps * len;
    }

    /// Whether boxes can still move the axis's end with the least coordinate, and its end with the greatest.
    #[inline]
    pub(super) fn rising_ends_move(&self) -> [bool; 2] {
        let [first, last] = self.ends_move();
        if self.scale.falls() { [last, first] } else { [first, last] }
    }

    /// A range of cells, counted from the far end if the axis falls.
    #[inline]
    pub(super) fn oriented(&self, cells: Range<i128>) -> Range<i128> {
        let len = self.cell_count() as i128;
        if self.scale.falls() { len - cells.end..len - cells.start } else { cells }
    }

    /// The cells that a range touches, which may lie outside the axis, or past the seam of a circle.
    /// `None` is an open end.
    pub fn cells(&self, start: Option<Point>, end: Option<End>) -> Result<Range<i128>, AxisError> {
        Ok(self.oriented(self.interval(start, end, &Rules::default())?.cells(Cover::Touch)))
    }
}
