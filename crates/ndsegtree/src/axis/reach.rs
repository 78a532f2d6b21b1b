//! From a range in the user's coordinates to one among the cells.

use std::ops::Range;

use super::definition::{Axis, MAX_LEN};
use super::error::AxisError;
use super::extent::{self, Extent};
use super::point::{End, Kind, Place, Point, Reach, clamped, count};
use super::rules::{Cover, Rules};
use super::scale::Scale;
use super::timeline;

#[inline]
fn index(point: Point) -> Result<i128, AxisError> {
    match point {
        Point::Index(at) => Ok(clamped(at)),
        _ => Err(AxisError::WrongKind),
    }
}

#[inline]
fn reach_of_indices(start: Point, end: End) -> Result<Reach, AxisError> {
    let from = index(start)?;
    let cells = |start, end| Reach::of_cells(start, end, 1.0);
    Ok(match end {
        End::Same => cells(from, from + 1),
        End::After(size) => cells(from, from + count(size)?),
        End::Around(size) => {
            let first = from - count(size)? / 2;
            cells(first, first + count(size)?)
        }
        End::Before(point) => {
            Reach { is_reversed: index(point)? < from, ..cells(from, index(point)?) }
        }
        End::Through(point) => {
            Reach { is_reversed: index(point)? < from, ..cells(from, index(point)? + 1) }
        }
    })
}

impl Reach {
    /// The cells that it takes under a rule. Under overlap, some are taken only in part.
    #[inline]
    pub(super) fn cells(&self, cover: Cover) -> Range<i128> {
        let Self { from, to, kind, .. } = *self;
        let end_at =
            |share| if kind == Kind::Closed { to.cell_after(share) } else { to.next_cell(share) };
        match cover {
            Cover::Centre if kind != Kind::Whole => from.next_cell(0.5)..end_at(0.5),
            Cover::Start if kind != Kind::Whole => from.next_cell(0.0)..end_at(0.0),
            _ if kind == Kind::Closed || self.has_length() => from.cell..end_at(0.0),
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
            (_, Some(line)) => line.place(line.readings(timeline::moment(point)?).first),
            _ => Place::edge(index(point)?, 1.0),
        })
    }

    /// A range that runs to one end of the axis or to both.
    fn open_reach(&self, start: Option<Point>, end: Option<Point>) -> Result<Reach, AxisError> {
        let len = if self.is_settled() { self.cell_count() as i128 } else { MAX_LEN };
        let [first, last] = [0, len].map(|cell| Place::edge(cell, self.usual_width()));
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
        Ok(Reach::new(from, to, Kind::HalfOpen))
    }

    /// Where a range lies, on a rising axis. On a circle, it starts within the first lap.
    #[inline]
    pub(super) fn reach(
        &self,
        start: Option<Point>,
        end: Option<End>,
        rules: &Rules,
    ) -> Result<Reach, AxisError> {
        let mut reach = match (start, end) {
            (_, None) => self.open_reach(start, None),
            (None, Some(End::Before(point))) => self.open_reach(None, Some(point)),
            (None, Some(_)) => Err(AxisError::NoStart),
            (Some(start), Some(end)) => match (self.extent(), self.timeline()) {
                (Some(extent), _) => extent.reach(start, end),
                (_, Some(timeline)) => timeline.reach(start, end, rules),
                _ => reach_of_indices(start, end),
            },
        }?;
        if self.wraps {
            self.unroll(&mut reach);
        } else if reach.is_reversed {
            return Err(AxisError::Reversed);
        }
        if self.is_continuous() && !reach.has_length() && self.keeps_points(reach.kind, rules) {
            // The upper edge of an extent belongs to its last cell.
            let is_at_end =
                reach.from.cell == self.cell_count() as i128 && reach.from.offset == 0.0;
            let cell = reach.from.cell - i128::from(is_at_end && !self.is_time());
            return Ok(Reach::of_cells(cell, cell + 1, self.usual_width()));
        }
        Ok(reach)
    }

    /// Whether a range of no length takes the cell that it lies in.
    #[inline]
    fn keeps_points(&self, kind: Kind, rules: &Rules) -> bool {
        match (kind, rules.cover) {
            (Kind::Whole, _) | (_, Cover::Touch) => !self.is_time(),
            (_, Cover::Overlap) => rules.spread,
            _ => false,
        }
    }

    /// Makes a range on a circle run forwards, from within the first lap.
    fn unroll(&self, reach: &mut Reach) {
        let len = self.cell_count() as i128;
        if reach.is_reversed {
            reach.to.cell += ((reach.from.cell - reach.to.cell) / len).max(1) * len;
            if reach.to.is_before(reach.from) {
                reach.to.cell += len;
            }
        }
        let laps = reach.from.cell.div_euclid(len);
        reach.from.cell -= laps * len;
        reach.to.cell -= laps * len;
    }

    /// The same cells, counted from the far end if the axis falls.
    #[inline]
    pub(super) fn oriented(&self, cells: Range<i128>) -> Range<i128> {
        let len = self.cell_count() as i128;
        if self.scale.falls() { len - cells.end..len - cells.start } else { cells }
    }

    /// The cells that a range touches, which may lie outside the axis, or past the seam of a circle.
    /// `None` is an open end.
    pub fn cells(&self, start: Option<Point>, end: Option<End>) -> Result<Range<i128>, AxisError> {
        Ok(self.oriented(self.reach(start, end, &Rules::default())?.cells(Cover::Touch)))
    }
}
