//! The range on an axis that one or two fields of a row give.

use anyhow::{Error, anyhow};
use ndsegtree_any::Scalar;
use ndsegtree_axes::time::{Moment, NANOS, Unit, Zone};
use ndsegtree_axes::{Axis, End, Form, Point, Rules, Scale};

use super::fields::{FieldParser, Row, RowError};
use crate::axes::advice::advise;
use crate::options::{OPEN_ENDS, OPEN_STARTS, SIZE_UNIT, ZONE};
use crate::table::column::Field;
use crate::table::times::EndsName;
use crate::text::{duration, text};

/// A range's start and its end. Either is `None` if it is open.
pub type RowRange = (Option<Point>, Option<End>);

/// The columns of a row that give a range on an axis.
pub struct AxisFields<'a> {
    pub row: Row<'a>,
    pub first: usize,
    pub axis: &'a Axis,
    pub rules: &'a Rules,
    /// The unit of a size on a time axis, if the user or the column's name has given one.
    pub size_unit: Option<Unit>,
    /// Whether the cells follow the one offset that the times have, so that any other is refused.
    pub checks_offsets: bool,
    pub parser: &'a mut FieldParser,
}

/// The error for a start or an end that is a date such as 9999-12-31.
#[cold]
fn no_date(row: Row, column: usize, is_end: bool) -> RowError {
    let (option, way) =
        if is_end { (OPEN_ENDS, "to the end") } else { (OPEN_STARTS, "from the start") };
    let (title, shown) = (row.title(column), row.shown(column));
    RowError::Fatal(anyhow!(
        "{title}: {shown:?} stands for no date at all: {option} runs such a box {way} of the axis"
    ))
}

impl AxisFields<'_> {
    #[inline(always)]
    fn moment(&mut self, column: usize) -> Result<Moment, RowError> {
        let (row, moment) = (self.row, self.parser.moment(self.row, column)?);
        if self.checks_offsets && moment.has_offset && matches!(row.field(column)?, Field::Text(_))
        {
            let own = self.axis.zone().map_or(Some(0), Zone::offset);
            if own.is_some_and(|own| own != moment.offset) {
                let own = self.axis.zone().map_or("UTC", Zone::name);
                return Err(RowError::Fatal(anyhow!(
                    "{}: {:?} has another offset than the times before it: build with a {ZONE} such as Europe/Paris, whose clock the cells then follow, or keep to this one with {}",
                    row.title(column),
                    row.shown(column),
                    ZONE.with(own)
                )));
            }
        }
        Ok(moment)
    }

    /// A field as a point. If it is the centre of a range, `size` is that range's.
    #[inline(always)]
    fn point(&mut self, column: usize, size: Option<Scalar>) -> Result<Point, RowError> {
        let (row, axis) = (self.row, self.axis);
        if axis.is_time() {
            return self.moment(column).map(Point::Time);
        }
        let number = self.parser.number(row, column)?.value;
        let point =
            axis.point(size.map_or(number, |size| axis.centre(number, size)), self.rules.base);
        point.map_err(|error| {
            row.bad_field(column, advise(error).context(row.title(column).to_owned()))
        })
    }

    /// The start or the end of `LO:HI`, or `None` if it is open.
    #[inline(always)]
    fn point_or_open(&mut self, column: usize) -> Result<Option<Point>, RowError> {
        let (row, is_end) = (self.row, column > self.first);
        let may_be_open = if is_end { self.rules.open_ends } else { self.rules.open_starts };
        if may_be_open && row.is_open_end(column) {
            return Ok(None);
        }
        let point = self.point(column, None)?;
        let is_placeholder = if is_end { Moment::is_end_of_time } else { Moment::is_start_of_time };
        match point {
            Point::Time(moment) if is_placeholder(moment) && may_be_open => Ok(None),
            Point::Time(moment) if is_placeholder(moment) && !self.axis.is_settled() => {
                Err(no_date(row, column, is_end))
            }
            _ => Ok(Some(point)),
        }
    }

    /// The second field as a length of time.
    #[inline(always)]
    fn duration(&mut self) -> Result<(Scalar, Unit), RowError> {
        let (row, column) = (self.row, self.first + 1);
        let name_column = |error: Error| error.context(row.title(column).to_owned());
        let nanos = match row.field(column)? {
            Field::Duration(seconds) => (seconds * NANOS as f64).round() as i128,
            Field::Text(bytes) if duration::is_meant(&text(bytes)) => {
                duration::nanos(&text(bytes), self.size_unit)
                    .map_err(|error| RowError::Skippable(name_column(error)))?
            }
            _ => {
                let count = self.parser.number(row, column)?.value;
                let refusal = || {
                    anyhow!(
                        "the size {} has no unit: give one, as in {} or {}",
                        count.compact(),
                        SIZE_UNIT.with("minute"),
                        SIZE_UNIT.with("day")
                    )
                };
                return Ok((
                    count,
                    self.size_unit.ok_or_else(|| RowError::Fatal(name_column(refusal())))?,
                ));
            }
        };
        Ok((Scalar::Int(nanos), Unit::NANOSECOND))
    }

    /// The end that the second field of `LO+SIZE` gives, or `None` if it is open.
    #[inline(always)]
    fn end_after_size(&mut self) -> Result<Option<End>, RowError> {
        let column = self.first + 1;
        if self.rules.open_ends && self.row.is_open_end(column) {
            return Ok(None);
        }
        if self.axis.is_time() {
            let (count, unit) = self.duration()?;
            return Ok(Some(End::AfterTime(count, unit)));
        }
        Ok(Some(End::After(self.parser.number(self.row, column)?.value)))
    }

    /// The end that the second field of `LO:HI` gives.
    #[inline(always)]
    fn end_at(&self, last: Point) -> End {
        if !self.rules.inclusive {
            return End::Before(last);
        }
        let (Point::Time(mut moment), Scale::Time { step, .. }) = (last, self.axis.scale) else {
            return End::Through(last);
        };
        let times = &self.row.table.times;
        match times.ends_name {
            _ if moment.date_only => End::Through(last),
            EndsName::Instants => End::Through(last),
            EndsName::Days => End::Through(Point::Time(Moment::of_days(times.clock(moment), 1))),
            EndsName::Cells => {
                moment.seconds += step;
                End::Before(Point::Time(moment))
            }
        }
    }

    #[inline(always)]
    pub fn range(&mut self, form: Form) -> Result<RowRange, RowError> {
        let (first, second, is_time) = (self.first, self.first + 1, self.axis.is_time());
        Ok(match form {
            Form::End => {
                let (start, last) = (self.point_or_open(first)?, self.point_or_open(second)?);
                (start, last.map(|last| self.end_at(last)))
            }
            Form::Size => (Some(self.point(first, None)?), self.end_after_size()?),
            Form::Centre if is_time => {
                let (count, unit) = self.duration()?;
                (Some(self.point(first, None)?), Some(End::AroundTime(count, unit)))
            }
            Form::Centre => {
                let size = self.parser.number(self.row, second)?.value;
                (Some(self.point(first, Some(size))?), Some(End::Around(size)))
            }
            _ => (Some(self.point(first, None)?), Some(End::Same)),
        })
    }
}
