//! From text to moments.

use std::str::FromStr;

use jiff::civil::{Date, datetime};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::{Offset, TimeZone};
use ndsegtree_core::error::Error;

use super::moment::{DAY, DateOrder, EPOCH, Fault, Moment, NANOS, midnight};
use super::scanner::Scanner;
use super::{clock, date};

/// The days from the day that spreadsheets count from to 1970-01-01.
const SPREADSHEET_DAYS: i128 = 25_569;
/// The days from 1904-01-01 to then.
const DAYS_FROM_1904: i128 = 24_107;
/// The number that spreadsheets give to 1900-02-29, which never was.
const FALSE_LEAP_DAY: i128 = 60;

/// Reads a date or a timestamp: the forms of ISO 8601 and RFC 3339, and dates as people write them.
/// A time with an offset is moved to UTC. One without is taken as it stands.
///
/// ```
/// use ndsegtree::axis::time::parse;
/// let (utc, paris) = (parse("20250731T143005Z", None)?, parse("July 31, 2025 4:30:05 PM +02:00", None)?);
/// assert_eq!((utc.seconds, 7200), (paris.seconds, paris.offset));
/// # Ok::<(), ndsegtree::axis::time::Fault>(())
/// ```
pub fn parse(text: &str, order: Option<DateOrder>) -> Result<Moment, Fault> {
    let mut scanner = Scanner(text.trim());
    let period = date::read(&mut scanner, order)?;
    let midnight = midnight(period.first);
    if scanner.0.is_empty() {
        return Ok(Moment::of_days(midnight, period.days));
    }
    let clock = clock::read(&mut scanner).filter(|_| period.days == 1 && scanner.0.is_empty());
    let clock = clock.ok_or(Fault::NotADate)?;
    let moment = Moment::of_instant(midnight + clock.seconds, clock.nanos, clock.offset.is_some());
    Ok(Moment { offset: clock.offset.unwrap_or(0), ..moment })
}

/// The order of day and month that a date shows, if it can be read in only one.
pub fn order_of(text: &str) -> Option<DateOrder> {
    parse(text, None).ok()?;
    match [DateOrder::Dmy, DateOrder::Mdy].map(|order| parse(text, Some(order)).is_ok()) {
        [true, false] => Some(DateOrder::Dmy),
        [false, true] => Some(DateOrder::Mdy),
        _ => None,
    }
}

/// Whether a field says that a range has no end: it is empty, or `NULL`, `NA`, `Unknown` or the like.
pub fn is_open_end(text: &str) -> bool {
    const MARKS: [&str; 11] =
        ["", "null", "na", "unknown", "n/a", "#n/a", "<na>", "nat", "nan", "none", "\\n"];
    MARKS.iter().any(|mark| text.trim().eq_ignore_ascii_case(mark))
}

/// A way of writing times that cannot be told from the text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Seconds from 1970-01-01T00:00 UTC.
    Epoch,
    /// Milliseconds from then.
    EpochMillis,
    /// Days as a spreadsheet counts them, to the nearest millisecond.
    Excel,
    /// The same in a workbook whose days count from 1904.
    Excel1904,
    /// A pattern for `strptime`, such as `%d.%m.%y %H:%M`.
    Pattern(String),
}

/// Reads `epoch`, `epoch-ms`, `excel` or a pattern.
impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_ascii_lowercase().as_str() {
            "epoch" => return Ok(Self::Epoch),
            "epoch-ms" => return Ok(Self::EpochMillis),
            "excel" => return Ok(Self::Excel),
            _ => {}
        }
        // A pattern is sound if it reads a date in what it writes.
        let pattern = text.trim().replace("%Z", "%Q");
        let sample = datetime(2001, 2, 3, 16, 5, 6, 7_000_000).to_zoned_datetime(TimeZone::UTC);
        let written = sample.and_then(|sample| jiff::fmt::strtime::format(&pattern, &sample));
        match written.map(|written| by_pattern(&pattern, &written)) {
            Ok(Some(_)) => Ok(Self::Pattern(pattern)),
            _ => Err(Error::Invalid(format!(
                "{text:?} is not epoch, epoch-ms, excel, or a pattern with a year and a month, such as '%d.%m.%y %H:%M'"
            ))),
        }
    }
}

fn by_pattern(pattern: &str, text: &str) -> Option<Moment> {
    let fields = BrokenDownTime::parse(pattern, text).ok()?;
    if let Some(instant) = fields.timestamp() {
        return Moment::of_nanos(instant.as_nanosecond(), true).ok();
    }
    let Ok(date) = fields.to_date() else {
        let is_month = fields.day().is_none() && fields.hour().is_none();
        let first = Date::new(fields.year()?, fields.month().filter(|_| is_month)?, 1).ok()?;
        return Some(Moment::of_days(midnight(first), first.days_in_month() as u16));
    };
    let has_time = fields.hour().is_some() || fields.minute().is_some();
    if !has_time {
        return Some(Moment::of_days(midnight(date), 1));
    }
    let shown = date.to_datetime(fields.to_time().ok()?);
    let offset = match (fields.offset(), fields.iana_time_zone()) {
        (None, Some(name)) => {
            let zone = TimeZone::get(name).ok()?;
            Some(zone.to_offset(zone.to_timestamp(shown).ok()?))
        }
        (offset, _) => offset,
    };
    let ahead = offset.unwrap_or(Offset::UTC).seconds();
    let nanos = shown.duration_since(EPOCH).as_nanos() - i128::from(ahead) * NANOS;
    Some(Moment { offset: ahead, ..Moment::of_nanos(nanos, offset.is_some()).ok()? })
}

/// The nanoseconds in a decimal number of units that have so many each.
fn decimal(text: &str, unit: i128) -> Option<i128> {
    let mut scanner = Scanner(text);
    let sign = scanner.sign().unwrap_or(1);
    let whole: i64 = scanner.digits().parse().ok()?;
    let has_fraction = scanner.eat(".") || scanner.eat(",");
    let fraction = if has_fraction { clock::fraction_of(unit, scanner.digits()) } else { 0 };
    scanner.0.is_empty().then(|| i128::from(sign) * (i128::from(whole) * unit + fraction))
}

fn from_spreadsheet(text: &str, is_from_1904: bool) -> Option<i128> {
    let (day, millisecond) = (i128::from(DAY) * NANOS, NANOS / 1000);
    let nanos = decimal(text, day).filter(|&nanos| nanos >= 0)?;
    let days_before = match is_from_1904 {
        true => DAYS_FROM_1904,
        false => SPREADSHEET_DAYS - i128::from(nanos < FALSE_LEAP_DAY * day),
    };
    Some((nanos + millisecond / 2) / millisecond * millisecond - days_before * day)
}

/// How a table's times are written.
///
/// ```
/// use ndsegtree::axis::time::{Reader, parse};
/// let serials = Reader::new(None, Some("excel".parse().unwrap()));
/// assert_eq!(serials.read("45869.5"), parse("2025-07-31T12:00", None));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reader {
    /// The order of day and month. With `None`, a date is read only if it allows just one.
    pub order: Option<DateOrder>,
    /// How times are written, if that cannot be told from the text.
    pub format: Option<Format>,
}

impl Reader {
    /// Without a format, it reads what [`parse`] does, and times of day such as `25:10`.
    pub fn new(order: Option<DateOrder>, format: Option<Format>) -> Self {
        Self { order, format }
    }

    /// Reads a field of the table.
    pub fn read(&self, text: &str) -> Result<Moment, Fault> {
        let text = text.trim();
        let (nanos, is_utc) = match &self.format {
            None => return self.read_usual(text),
            Some(Format::Pattern(pattern)) => {
                return by_pattern(pattern, text).ok_or(Fault::OtherFormat);
            }
            Some(Format::Epoch) => (decimal(text, NANOS), true),
            Some(Format::EpochMillis) => (decimal(text, NANOS / 1000), true),
            Some(Format::Excel) => (from_spreadsheet(text, false), false),
            Some(Format::Excel1904) => (from_spreadsheet(text, true), false),
        };
        Moment::of_nanos(nanos.ok_or(Fault::OtherFormat)?, is_utc)
    }

    /// Reads a time that a user has typed: as the table writes them, or else as [`parse`] does.
    pub fn read_typed(&self, text: &str) -> Result<Moment, Fault> {
        self.read(text).or_else(|_| self.read_usual(text.trim()))
    }

    fn read_usual(&self, text: &str) -> Result<Moment, Fault> {
        parse(text, self.order).or_else(|fault| clock::time_of_day(text).ok_or(fault))
    }
}
