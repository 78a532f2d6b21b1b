//! What a date is read as.

use jiff::civil::{DateTime, datetime};

/// The seconds in a day.
pub const DAY: i64 = 86_400;

pub(super) const EPOCH: DateTime = datetime(1970, 1, 1, 0, 0, 0, 0);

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
    /// Whether it lies a fraction of a second past `seconds`.
    pub fraction: bool,
    /// Whether it names whole days.
    pub date_only: bool,
    /// How many: one for a date, more for a week or a month, and none for a timestamp.
    pub days: u8,
}

impl Moment {
    pub(super) fn of_days(seconds: i64, days: u8) -> Self {
        Self { seconds, fraction: false, date_only: true, days }
    }

    pub(super) fn of_instant(seconds: i64, fraction: bool) -> Self {
        Self { seconds, fraction, date_only: false, days: 0 }
    }
}

/// Why some text is no [`Moment`]. It is shown as the end of a sentence about that text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// It has no known form, or names no real day.
    NotADate,
    /// It can be read only with a [`DateOrder`].
    NeedsOrder,
}

impl std::fmt::Display for Fault {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Fault::NotADate => "is not a date such as 2025-07-31 or 2025-07-31T14:30",
            Fault::NeedsOrder => "does not say whether its day or its month comes first",
        })
    }
}

impl std::error::Error for Fault {}
