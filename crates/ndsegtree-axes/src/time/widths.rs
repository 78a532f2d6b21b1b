//! Widths of time, and times to the precision that a width needs.

use std::str::FromStr;

use jiff::SignedDuration;
use ndsegtree_core::error::Error;

use super::moment::{DAY, EPOCH, NANOS, Unit};
use super::scanner::Scanner;

/// The seconds in a week.
pub const WEEK: i64 = 7 * DAY;
/// 1970-01-05, from which cells are counted so that weeks start on Mondays.
pub const A_MONDAY: i64 = 4 * DAY;

/// A time in ISO form, to the precision that cells of `step` seconds need.
pub fn show(seconds: i128, step: i64) -> String {
    let time = i64::try_from(seconds)
        .ok()
        .and_then(|seconds| EPOCH.checked_add(SignedDuration::from_secs(seconds)).ok());
    let whole = |unit: i64| step % unit == 0 && seconds % i128::from(unit) == 0;
    let format = if whole(DAY) {
        "%Y-%m-%d"
    } else if whole(60) {
        "%Y-%m-%dT%H:%M"
    } else {
        "%Y-%m-%dT%H:%M:%S"
    };
    time.map_or_else(|| format!("{seconds}s"), |time| time.strftime(format).to_string())
}

/// The time so many seconds after midnight, such as `25:10`, to the precision that cells of `step` seconds need.
pub fn show_time_of_day(seconds: i128, step: i64) -> String {
    let (sign, size) = (if seconds < 0 { "-" } else { "" }, seconds.abs());
    let minutes = format!("{sign}{:02}:{:02}", size / 3600, size / 60 % 60);
    if step % 60 == 0 && size % 60 == 0 { minutes } else { format!("{minutes}:{:02}", size % 60) }
}

const UNITS: [(&str, i64); 5] =
    [("week", WEEK), ("day", DAY), ("hour", 3600), ("minute", 60), ("second", 1)];

/// The seconds in a width such as `day` or `15m`.
pub fn width(text: &str) -> Result<i64, Error> {
    let mut scanner = Scanner(text.trim());
    let count: u32 = match scanner.digits() {
        "" => 1,
        digits => digits.parse().map_err(|_| Error::Invalid("the width is too large".into()))?,
    };
    let word = scanner.0.trim();
    let word = word.strip_suffix('s').filter(|stem| stem.len() > 2).unwrap_or(word);
    match UNITS.iter().find(|(unit, _)| !word.is_empty() && unit.starts_with(word)) {
        Some((_, seconds)) if count > 0 => Ok(i64::from(count) * seconds),
        _ => Err(Error::Invalid(format!(
            "{text:?} is not a fixed width of time, such as day, hour, 15m, 30s or 2w"
        ))),
    }
}

/// A width in its largest whole unit, such as `15 minutes`.
pub fn show_width(seconds: i64) -> String {
    let (unit, size) = UNITS.into_iter().find(|(_, size)| seconds % size == 0).unwrap_or(UNITS[4]);
    format!("{} {unit}{}", seconds / size, if seconds == size { "" } else { "s" })
}

/// Reads a [`width`], or `millisecond`.
impl FromStr for Unit {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let nanos = match text.trim() {
            "ms" | "millisecond" | "milliseconds" => NANOS / 1000,
            _ => i128::from(width(text)?) * NANOS,
        };
        let unit = u64::try_from(nanos).ok().and_then(Self::of_nanos);
        unit.ok_or_else(|| Error::Invalid("the unit is too large".into()))
    }
}
