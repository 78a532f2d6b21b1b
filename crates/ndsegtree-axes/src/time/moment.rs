//! What a date is read as.

use std::num::NonZeroU64;

use jiff::civil::{Date, DateTime, datetime};

/// The seconds in a day.
pub const DAY: i64 = 86_400;
/// The nanoseconds in a second.
pub const NANOS: i128 = 1_000_000_000;
/// The seconds from 1970 to the start of the year -9999, and to that of the year 10000.
const CALENDAR: std::ops::Range<i128> = -377_705_116_800..253_402_300_800;

pub(super) const EPOCH: DateTime = datetime(1970, 1, 1, 0, 0, 0, 0);

/// The seconds from 1970-01-01T00:00 to the start of a day.
#[inline]
pub(super) fn midnight(date: Date) -> i64 {
    date.duration_since(EPOCH.date()).as_secs()
}

/// The order of the first two numbers in a date such as 01/02/2025.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// Day first.
    Dmy,
    /// Month first.
    Mdy,
}

/// A date or a timestamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Moment {
    /// The whole seconds from 1970-01-01T00:00.
    pub seconds: i64,
    /// The nanoseconds past `seconds`. Less than one counts as one.
    pub nanos: u32,
    /// Whether it is known to be in UTC. If not, it is what some clock showed.
    pub has_offset: bool,
    /// The seconds by which the clock that it was written on is ahead of UTC. It is 0 if it has no offset.
    pub offset: i32,
    /// Whether it names whole days.
    pub date_only: bool,
    /// How many: one for a date, more for a week, a month or a year, and none for a timestamp.
    pub days: u16,
    /// Whether it has no date. Its seconds then count from midnight, and may pass a day.
    pub is_time_of_day: bool,
}

/// A length of time that sizes or ticks are counted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unit(NonZeroU64);

impl Unit {
    /// The shortest unit.
    pub const NANOSECOND: Self = Self(NonZeroU64::MIN);

    /// `None` if that is no time at all.
    pub fn of_nanos(nanos: u64) -> Option<Self> {
        NonZeroU64::new(nanos).map(Self)
    }

    /// The nanoseconds in it.
    #[inline]
    pub fn nanos(self) -> i128 {
        self.0.get().into()
    }
}

impl Moment {
    /// So many whole days from a midnight, which is in seconds from 1970-01-01T00:00.
    pub fn of_days(seconds: i64, days: u16) -> Self {
        Self { date_only: true, days, ..Self::of_instant(seconds, 0, false) }
    }

    pub(super) fn of_instant(seconds: i64, nanos: u32, has_offset: bool) -> Self {
        let (offset, date_only, days, is_time_of_day) = Default::default();
        Self { seconds, nanos, has_offset, offset, date_only, days, is_time_of_day }
    }

    /// Whether it is one of the dates that databases and pandas keep in place of "for ever".
    pub fn is_end_of_time(self) -> bool {
        const YEAR_9999: i64 = 253_370_764_800;
        self.seconds >= YEAR_9999 || self.seconds / DAY == i64::MAX / NANOS as i64 / DAY
    }

    /// Whether it is one of the dates that they keep in place of "since always".
    pub fn is_start_of_time(self) -> bool {
        const YEAR_2: i64 = -62_104_060_800;
        self.seconds < YEAR_2 || self.seconds / DAY == i64::MIN / NANOS as i64 / DAY
    }

    /// The instant so many nanoseconds from 1970-01-01T00:00.
    #[inline]
    #[doc(hidden)]
    pub fn of_nanos(nanos: i128, has_offset: bool) -> Result<Self, Fault> {
        // Dividing 128 bits is slow.
        let seconds = match i64::try_from(nanos) {
            Ok(nanos) => nanos.div_euclid(NANOS as i64).into(),
            Err(_) => nanos.div_euclid(NANOS),
        };
        if !CALENDAR.contains(&seconds) {
            return Err(Fault::OutOfRange);
        }
        Ok(Self::of_instant(seconds as i64, (nanos - seconds * NANOS) as u32, has_offset))
    }

    /// The time of day so many nanoseconds after midnight.
    pub fn of_time_of_day(nanos: i128) -> Result<Self, Fault> {
        Ok(Self { is_time_of_day: true, ..Self::of_nanos(nanos, false)? })
    }

    /// Fails unless it is a time of day just when the times that it is to meet are.
    #[inline]
    #[doc(hidden)]
    pub fn check_kind(self, among_times_of_day: bool) -> Result<Self, Fault> {
        match (self.is_time_of_day, among_times_of_day) {
            (true, false) => Err(Fault::LacksDate),
            (false, true) => Err(Fault::HasDate),
            _ => Ok(self),
        }
    }

    /// The moment so many units from 1970-01-01T00:00. If the unit is a day, it is a date.
    #[inline]
    pub fn of_ticks(ticks: i64, unit: Unit, is_utc: bool) -> Result<Self, Fault> {
        let moment = Self::of_nanos(i128::from(ticks).saturating_mul(unit.nanos()), is_utc)?;
        Ok(if unit.nanos() == i128::from(DAY) * NANOS {
            Self::of_days(moment.seconds, 1)
        } else {
            moment
        })
    }
}

/// Why some text is no [`Moment`]. It is shown as the end of a sentence about that text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The text has no known form, or names no real day.
    NotADate,
    /// The text can be read only with a [`DateOrder`].
    NeedsOrder,
    /// The text does not match the [`Format`](super::Format) that was given.
    OtherFormat,
    /// The time lies outside the years -9999 to 9999.
    OutOfRange,
    /// A time of day is to be placed among times that have dates, or in a zone.
    LacksDate,
    /// A date is to be placed among times of day.
    HasDate,
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Fault::NotADate => "is not a date such as 2025-07-31 or 2025-07-31T14:30",
            Fault::NeedsOrder => "does not say whether its day or its month comes first",
            Fault::OtherFormat => "does not match the time format",
            Fault::LacksDate => "has no date, which is needed beside other dates or in a zone",
            Fault::HasDate => "has a date, but the other times are times of day, such as 08:30",
            Fault::OutOfRange => {
                "lies beyond the year 9999: for milliseconds from 1970, the time format is epoch-ms"
            }
        })
    }
}

impl std::error::Error for Fault {}
