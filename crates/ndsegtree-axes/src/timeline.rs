//! An axis of time. Instants are in nanoseconds from 1970-01-01T00:00 UTC, and so are ticks.

use std::ops::Range;

use ndsegtree_core::algebra::Scalar;

use crate::error::AxisError;
use crate::point::{End, Interval, IntervalKind, Place, Point};
use crate::rules::{Occurrence, Rules};
use crate::time::{DAY, Moment, NANOS, Readings, Zone};

/// Cells of up to an hour are equal stretches of time. Longer ones follow a zone's clock.
const LONGEST_EVEN_STEP: i64 = 3600;
/// No duration is longer, which leaves room to add it to any instant.
const FOR_EVER: i128 = 1 << 92;

pub fn follows_clock(step: i64) -> bool {
    step > LONGEST_EVEN_STEP
}

#[inline]
fn whole_seconds(instant: i128) -> i128 {
    // Dividing 128 bits is slow.
    match i64::try_from(instant) {
        Ok(instant) => instant.div_euclid(NANOS as i64).into(),
        Err(_) => instant.div_euclid(NANOS),
    }
}

/// The nanoseconds in a number of units.
fn duration(size: Scalar, unit: i128) -> Result<i128, AxisError> {
    let nanos = match size {
        _ if size.to_f64() < 0.0 => return Err(AxisError::NegativeSize(size)),
        Scalar::Int(units) => units.saturating_mul(unit),
        Scalar::Float(units) if units.is_finite() => (units * unit as f64).round() as i128,
        Scalar::Float(_) => return Err(AxisError::NotFinite(size)),
    };
    Ok(nanos.min(FOR_EVER))
}

/// Moves the centre of a duration to its start, and returns its end.
fn around(centre: &mut i128, nanos: i128) -> i128 {
    *centre -= nanos / 2;
    *centre + nanos
}

/// Whether a time such as 23:59 is the last of its cell, so that a range which includes it takes all that is left.
fn is_at_end_of_cell(place: Place) -> bool {
    const MINUTE: f64 = 60.0 * NANOS as f64;
    place.offset > 0.0 && place.width - place.offset <= MINUTE.min(place.width / 60.0)
}

#[derive(Clone, Copy)]
pub struct Timeline<'a> {
    pub start: i64,
    pub step: i64,
    pub zone: Option<&'a Zone>,
    pub has_times_of_day: bool,
}

impl<'a> Timeline<'a> {
    #[inline]
    pub fn moment(&self, point: Point) -> Result<Moment, AxisError> {
        let Point::Time(moment) = point else { return Err(AxisError::WrongKind) };
        moment.check_kind(self.has_times_of_day).map_err(AxisError::BadDate)
    }

    /// The zone whose clock the cells follow, if they do.
    #[inline]
    fn clock(&self) -> Option<&'a Zone> {
        self.zone.filter(|_| follows_clock(self.step))
    }

    /// The second, in UTC, at which a cell starts.
    #[inline]
    pub fn edge(&self, cell: i128) -> i128 {
        let seconds = cell.saturating_mul(self.step.into()).clamp(-FOR_EVER, FOR_EVER);
        let seconds = seconds + i128::from(self.start);
        self.clock().map_or(seconds, |zone| zone.readings(seconds).first)
    }

    /// The ticks in a cell.
    #[inline]
    pub fn width(&self, cell: i128) -> f64 {
        match self.clock() {
            Some(_) => (self.edge(cell + 1) - self.edge(cell)) as f64 * NANOS as f64,
            None => self.usual_width(),
        }
    }

    #[inline]
    pub fn usual_width(&self) -> f64 {
        self.step as f64 * NANOS as f64
    }

    #[inline]
    pub fn place(&self, instant: i128) -> Place {
        // Cells of one width need only a division, and 64 bits hold any instant near the axis's start.
        if let (None, Ok(elapsed), Some(width)) = (
            self.clock(),
            i64::try_from(instant - i128::from(self.start) * NANOS),
            self.step.checked_mul(NANOS as i64),
        ) {
            let (cell, offset) = (elapsed.div_euclid(width), elapsed.rem_euclid(width));
            return Place { cell: cell.into(), offset: offset as f64, width: self.usual_width() };
        }
        let seconds = whole_seconds(instant);
        let shown = self.clock().map_or(seconds, |zone| zone.clock(seconds));
        let mut cell = (shown - i128::from(self.start)).div_euclid(self.step.into());
        // A clock that has been put back may show a time from before the last edge.
        while self.clock().is_some() && self.edge(cell + 1) <= seconds {
            cell += 1;
        }
        let offset = instant - self.edge(cell) * NANOS;
        Place { cell, offset: Scalar::Int(offset).to_f64(), width: self.width(cell) }
    }

    /// The instants that a moment may mean.
    #[inline]
    pub fn readings(&self, moment: Moment) -> Readings {
        let seconds = match self.zone.filter(|_| !moment.has_offset) {
            Some(zone) => zone.readings(moment.seconds.into()),
            None => Readings::only(moment.seconds.into()),
        };
        let nanos = if seconds.is_skipped { 0 } else { i128::from(moment.nanos) };
        let [first, last] = [seconds.first, seconds.last].map(|seconds| seconds * NANOS + nanos);
        Readings { first, last, ..seconds }
    }

    /// The instant at which the days that a date names have passed.
    fn end_of(&self, date: Moment) -> i128 {
        let seconds = date.seconds + DAY * i64::from(date.days);
        self.readings(Moment { seconds, ..date }).first
    }

    /// The instant a while later. Whole days are counted on the zone's clock.
    fn after(&self, instant: i128, nanos: i128, unit: i128) -> i128 {
        let day = i128::from(DAY) * NANOS;
        match self.zone {
            Some(zone) if nanos != 0 && unit % day == 0 && nanos % day == 0 => {
                let shown = zone.clock(whole_seconds(instant)) + nanos / NANOS;
                zone.readings(shown).first * NANOS + instant.rem_euclid(NANOS)
            }
            _ => instant + nanos,
        }
    }

    #[inline]
    pub fn interval(&self, start: Point, end: End, rules: &Rules) -> Result<Interval, AxisError> {
        let start = self.moment(start)?;
        let readings = self.readings(start);
        let chosen = |readings: Readings| match rules.repeated_times {
            Some(Occurrence::Last) => readings.last,
            _ => readings.first,
        };
        let mut has_repeated_time = !start.date_only && readings.are_repeated();
        let mut from = if start.date_only { readings.first } else { chosen(readings) };
        let cell = i128::from(self.step) * NANOS;
        let (to, kind) = match end {
            End::Same if start.date_only => (self.end_of(start), IntervalKind::Whole),
            End::Same => {
                let own = self.place(from).cell;
                let interval = Interval::of_cells(own, own + 1, self.usual_width());
                return Ok(Interval { has_repeated_time, ..interval });
            }
            End::After(size) => {
                (self.after(from, duration(size, cell)?, cell), IntervalKind::HalfOpen)
            }
            End::AfterTime(size, unit) => (
                self.after(from, duration(size, unit.nanos())?, unit.nanos()),
                IntervalKind::HalfOpen,
            ),
            End::Around(size) => (around(&mut from, duration(size, cell)?), IntervalKind::HalfOpen),
            End::AroundTime(size, unit) => {
                (around(&mut from, duration(size, unit.nanos())?), IntervalKind::HalfOpen)
            }
            End::Through(Point::Time(last)) if last.date_only && !self.has_times_of_day => {
                let to = Some(self.end_of(last)).filter(|&to| from < to);
                (to.ok_or(AxisError::Reversed)?, IntervalKind::HalfOpen)
            }
            End::Before(point) | End::Through(point) => {
                let last = self.moment(point)?;
                let ends = self.readings(last);
                let mut to = if last.date_only { ends.first } else { chosen(ends) };
                has_repeated_time |= !last.date_only && ends.are_repeated();
                if ends.first < readings.first {
                    // From 01:50 to 01:10 can only be twenty minutes, on the night that clocks go back.
                    (from, to, has_repeated_time) = (readings.first, ends.last, false);
                } else if to < readings.last {
                    from = readings.first;
                }
                (
                    to,
                    if end == End::Before(point) {
                        IntervalKind::HalfOpen
                    } else {
                        IntervalKind::Closed
                    },
                )
            }
        };
        // Among times of day, a range may cross midnight if the axis wraps.
        let is_reversed = to < from;
        if is_reversed && !self.has_times_of_day {
            return Err(AxisError::Reversed);
        }
        let (to, kind) = match self.place(to) {
            to if kind == IntervalKind::Closed && is_at_end_of_cell(to) => {
                (Place::edge(to.cell + 1, self.width(to.cell + 1)), IntervalKind::HalfOpen)
            }
            to => (to, kind),
        };
        Ok(Interval { has_repeated_time, is_reversed, ..Interval::new(self.place(from), to, kind) })
    }

    pub fn ticks_between(&self, from: Place, to: Place) -> f64 {
        let between_edges = Scalar::Int(self.edge(to.cell) - self.edge(from.cell)).to_f64();
        between_edges * NANOS as f64 + (to.offset - from.offset)
    }

    /// The cells of a range that a change of the clocks makes longer or shorter, in order.
    pub fn uneven_cells(&self, cells: Range<i128>) -> Vec<i128> {
        let Some(zone) = self.clock().filter(|_| !cells.is_empty()) else { return vec![] };
        let changes = zone.changes(self.edge(cells.start) - 1..self.edge(cells.end) + 1);
        let around =
            |change: i128| self.place((change - 1) * NANOS).cell..=self.place(change * NANOS).cell;
        let is_uneven =
            |cell: &i128| cells.contains(cell) && self.width(*cell) != self.usual_width();
        let mut uneven: Vec<_> = changes.flat_map(around).filter(is_uneven).collect();
        uneven.dedup();
        uneven
    }
}
