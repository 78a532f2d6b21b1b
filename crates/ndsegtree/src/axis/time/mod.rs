//! Dates, timestamps and widths of time, as seconds from 1970-01-01T00:00.

mod clock;
mod date;
mod moment;
mod scanner;

use jiff::SignedDuration;
use jiff::civil::DateTime;

pub use moment::{DAY, DateOrder, Fault, Moment};

use self::moment::EPOCH;
use self::scanner::Scanner;
use crate::error::Error;

/// The seconds in a week.
pub const WEEK: i64 = 7 * DAY;
/// 1970-01-05, from which cells are counted so that weeks start on Mondays.
pub const A_MONDAY: i64 = 4 * DAY;

/// Reads a date or a timestamp: the forms of ISO 8601 and RFC 3339, and dates as people write them.
/// A time with an offset is moved to UTC. One without is taken as it stands.
///
/// ```
/// use ndsegtree::axis::time::parse;
/// assert_eq!(parse("20250731T143005Z", None), parse("July 31, 2025 4:30:05 PM +02:00", None));
/// ```
pub fn parse(text: &str, order: Option<DateOrder>) -> Result<Moment, Fault> {
    let mut scanner = Scanner(text.trim());
    let period = date::read(&mut scanner, order)?;
    let midnight = DateTime::from(period.first).duration_since(EPOCH).as_secs();
    if scanner.0.is_empty() {
        return Ok(Moment::of_days(midnight, period.days));
    }
    let clock = clock::read(&mut scanner).filter(|_| period.days == 1 && scanner.0.is_empty());
    let clock = clock.ok_or(Fault::NotADate)?;
    Ok(Moment::of_instant(midnight + clock.seconds, clock.fraction))
}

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
