//! Time zones. Instants are in seconds from 1970-01-01T00:00 UTC, and a clock's readings from that time
//! on the clock.

use std::ops::Range;
use std::str::FromStr;

use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone, TimeZoneDatabase};
use ndsegtree_core::error::Error;

use super::clock;
use super::moment::{DAY, Moment, NANOS};
use super::widths::{show, show_time_of_day};

/// A zone of the IANA database, such as `America/Los_Angeles`. The system's copy of that is used if it
/// has the zone, and otherwise a built-in one. It may also be an offset from UTC that never changes, such as `-07:00`.
#[derive(Clone, Debug, PartialEq)]
pub struct Zone {
    name: String,
    rules: TimeZone,
}

impl FromStr for Zone {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        if let Some(seconds) = clock::whole_offset(name.trim()) {
            return Ok(Self::of_offset(seconds));
        }
        let is_local = name.trim().eq_ignore_ascii_case("localtime");
        let system = is_local.then(TimeZone::system);
        let name = system.as_ref().and_then(TimeZone::iana_name).unwrap_or(name);
        let built_in = |_| TimeZoneDatabase::bundled().get(name.trim());
        let rules = TimeZone::get(name.trim()).or_else(built_in);
        let rules = rules.ok().filter(|rules| !rules.is_unknown());
        let rules = rules.ok_or_else(|| {
            Error::Invalid(format!(
                "{name:?} is not a known time zone, such as Europe/Paris or UTC"
            ))
        })?;
        Ok(Self { name: rules.iana_name().unwrap_or(name).into(), rules })
    }
}

/// The instants at which a clock shows a time. One that it skips is the instant of the skip.
#[derive(Clone, Copy)]
pub struct Readings {
    pub first: i128,
    pub last: i128,
    pub is_skipped: bool,
}

impl Readings {
    #[inline]
    pub fn only(instant: i128) -> Self {
        Self { first: instant, last: instant, is_skipped: false }
    }

    #[inline]
    pub fn are_repeated(self) -> bool {
        self.first != self.last
    }
}

/// The nearest instant that the calendar has.
fn timestamp(seconds: i128) -> Timestamp {
    let (least, most) = (Timestamp::MIN.as_second(), Timestamp::MAX.as_second());
    Timestamp::from_second(seconds.clamp(least.into(), most.into()) as i64)
        .expect("within the range")
}

/// An offset of so many seconds from UTC, such as `-07:00`.
fn offset_text(seconds: i32) -> String {
    let sign = if seconds < 0 { "-" } else { "+" };
    format!("{sign}{}", show_time_of_day(seconds.abs().into(), 60))
}

impl Zone {
    /// The zone whose clocks are always so many seconds ahead of UTC. Panics if that is over a day.
    pub fn of_offset(seconds: i32) -> Self {
        let offset = Offset::from_seconds(seconds).expect("an offset is less than a day");
        Self { name: offset_text(seconds), rules: TimeZone::fixed(offset) }
    }

    /// The seconds by which its clocks are ahead of UTC, if it is only an offset.
    pub fn offset(&self) -> Option<i32> {
        clock::whole_offset(&self.name)
    }

    /// The zone's name in the database, or its offset.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What its clocks show at an instant.
    #[doc(hidden)]
    pub fn clock(&self, instant: i128) -> i128 {
        instant + i128::from(self.rules.to_offset(timestamp(instant)).seconds())
    }

    pub(crate) fn readings(&self, shown: i128) -> Readings {
        let under = |offset: Offset| shown - i128::from(offset.seconds());
        let civil = Offset::UTC.to_datetime(timestamp(shown));
        match self.rules.to_ambiguous_timestamp(civil).offset() {
            AmbiguousOffset::Unambiguous { offset } => Readings::only(under(offset)),
            AmbiguousOffset::Fold { before, after } => {
                Readings { first: under(before), last: under(after), is_skipped: false }
            }
            AmbiguousOffset::Gap { before, after } => {
                let skip = self.changes(under(after)..under(before) + 1).next();
                Readings { is_skipped: true, ..Readings::only(skip.unwrap_or(under(before))) }
            }
        }
    }

    /// The instants strictly within a range at which the clocks change.
    pub(crate) fn changes(&self, within: Range<i128>) -> impl Iterator<Item = i128> {
        let changes = self.rules.following(timestamp(within.start));
        let instants = changes.map(|change| i128::from(change.timestamp().as_second()));
        instants.take_while(move |&instant| instant < within.end)
    }

    /// An instant as its clocks show it, with the offset if they show that twice.
    pub(crate) fn show(&self, instant: i128, step: i64) -> String {
        let shown = self.clock(instant);
        if !self.readings(shown).are_repeated() {
            return show(shown, step);
        }
        show(shown, 60) + &offset_text((shown - instant) as i32)
    }
}

impl Moment {
    /// The nanoseconds from 1970-01-01T00:00 UTC to its first instant. If it has no offset, it is on
    /// the zone's clock.
    pub fn instant(self, zone: Option<&Zone>) -> i128 {
        let zone = zone.filter(|_| !self.has_offset);
        let seconds =
            zone.map_or(self.seconds.into(), |zone| zone.readings(self.seconds.into()).first);
        seconds * NANOS + i128::from(self.nanos)
    }
}

/// The moment in ISO form, on the clock that it was written on.
impl std::fmt::Display for Moment {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let clock = i128::from(self.seconds) + i128::from(self.offset);
        f.write_str(&match self.is_time_of_day {
            true => show_time_of_day(clock, 1),
            false => show(clock, if self.date_only { DAY } else { 1 }),
        })?;
        match self.nanos {
            0 => {}
            nanos if nanos % 1_000_000 == 0 => write!(f, ".{:03}", nanos / 1_000_000)?,
            nanos => write!(f, ".{nanos:09}")?,
        }
        match self.offset {
            0 => f.write_str(if self.has_offset { "Z" } else { "" }),
            offset => f.write_str(&offset_text(offset)),
        }
    }
}
