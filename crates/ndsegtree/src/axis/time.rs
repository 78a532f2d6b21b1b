//! Dates, timestamps and widths of time, as seconds from 1970-01-01T00:00.

use jiff::SignedDuration;
use jiff::civil::{DateTime, datetime};

use crate::error::Error;

/// The seconds in a day.
pub const DAY: i64 = 86_400;
/// The seconds in a week.
pub const WEEK: i64 = 7 * DAY;
/// 1970-01-05, from which cells are counted so that weeks start on Mondays.
pub const A_MONDAY: i64 = 4 * DAY;

const EPOCH: DateTime = datetime(1970, 1, 1, 0, 0, 0, 0);
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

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
    /// Whether it names a whole day.
    pub date_only: bool,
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

/// The text that is still to be read.
struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.find(|c| !wanted(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    fn digits(&mut self) -> &'a str {
        self.take(|c| c.is_ascii_digit())
    }

    fn eat(&mut self, word: &str) -> bool {
        let found = self.0.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        self.0 = &self.0[if found { word.len() } else { 0 }..];
        found
    }

    /// A number or a word, and the separators before it.
    fn part(&mut self) -> &'a str {
        self.take(|c| "-/., ".contains(c));
        Some(self.digits())
            .filter(|digits| !digits.is_empty())
            .unwrap_or_else(|| self.take(|c| c.is_ascii_alphabetic()))
    }

    /// The seconds since midnight UTC, and whether a fraction follows them.
    fn clock(&mut self) -> Option<(i64, bool)> {
        let under = |digits: &str, limit: i64| {
            digits.parse().ok().filter(|&value| digits.len() <= 2 && value < limit)
        };
        let mut hour = under(self.digits(), 25)?;
        let minute = self.eat(":").then(|| under(self.digits(), 60))??;
        let second = if self.eat(":") { under(self.digits(), 60)? } else { 0 };
        let fraction = self.eat(".") && self.digits().bytes().any(|digit| digit != b'0');
        self.take(char::is_whitespace);
        if let Some(half) = ["am", "pm"].iter().position(|word| self.eat(word)) {
            hour = (1..=12).contains(&hour).then_some(hour % 12 + 12 * half as i64)?;
            self.take(char::is_whitespace);
        }
        let seconds = Some(hour * 3600 + minute * 60 + second).filter(|&seconds| seconds <= DAY)?;
        let _ = self.eat("z") || self.eat("utc") || self.eat("gmt");
        let Some(east) = ["-", "+"].iter().position(|sign| self.eat(sign)) else {
            return Some((seconds, fraction));
        };
        let (hours, minutes) = match self.digits() {
            digits if digits.len() == 4 => digits.split_at(2),
            digits => (digits, if self.eat(":") { self.digits() } else { "0" }),
        };
        let offset = under(hours, 24)? * 3600 + under(minutes, 60)? * 60;
        Some((if east == 1 { seconds - offset } else { seconds + offset }, fraction))
    }
}

/// Reads a date or a timestamp. A time with an offset is moved to UTC. One without is taken as it stands.
pub fn parse(text: &str, order: Option<DateOrder>) -> Result<Moment, Fault> {
    let mut scanner = Scanner(text.trim());
    let named = |part: &str| {
        MONTHS
            .iter()
            .position(|month| part.len() >= 3 && month.starts_with(&part.to_ascii_lowercase()))
    };
    let first = scanner.part();
    let (year, month, day) = if first.len() == 8 && named(first).is_none() {
        (&first[..4], &first[4..6], &first[6..])
    } else {
        match (first, scanner.part(), scanner.part()) {
            (month, day, year) if named(month).is_some() => (year, month, day),
            (year, month, day) if year.len() == 4 => (year, month, day),
            (day, month, year) if named(month).is_some() => (year, month, day),
            (a, b, year) => match order {
                Some(DateOrder::Dmy) => (year, b, a),
                Some(DateOrder::Mdy) => (year, a, b),
                None if year.len() == 4
                    && [a, b].iter().all(|part| matches!(part.parse(), Ok(1..=31u8))) =>
                {
                    return Err(Fault::NeedsOrder);
                }
                None => return Err(Fault::NotADate),
            },
        }
    };
    let mut moment = || {
        let month = named(month).map(|index| index as i8 + 1).or(month.parse().ok())?;
        let date = jiff::civil::Date::new(
            year.parse().ok().filter(|_| year.len() == 4)?,
            month,
            day.parse().ok()?,
        )
        .ok()?;
        let date_only = scanner.take(|c| "Tt, ".contains(c)).is_empty();
        let (clock, fraction) = if date_only { (0, false) } else { scanner.clock()? };
        let seconds = DateTime::from(date).duration_since(EPOCH).as_secs() + clock;
        scanner.0.is_empty().then_some(Moment { seconds, fraction, date_only })
    };
    moment().ok_or(Fault::NotADate)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_moment_agree() {
        let days = [
            "2024-02-29",
            "2024/2/29",
            "20240229",
            "29 Feb 2024",
            "February 29, 2024",
            "29-FEB-2024",
            "29.02.2024",
            "2024-02-28T24:00",
        ];
        days.iter().for_each(|text| {
            assert_eq!(parse(text, Some(DateOrder::Dmy)).unwrap().seconds, 1709164800, "{text}")
        });
        let times = [
            "2024-02-29T13:05",
            "2024-02-29 13:05:00.000Z",
            "2/29/2024 1:05 PM",
            "2024-02-29T18:35+05:30",
            "2024-02-29 08:05:00 -0500",
        ];
        times.iter().for_each(|text| {
            assert_eq!(parse(text, Some(DateOrder::Mdy)).unwrap().seconds, 1709211900, "{text}")
        });
    }

    #[test]
    fn nothing_is_guessed() {
        assert_eq!(
            [parse("01/02/2024", None), parse("31/12/2024", None)],
            [Err(Fault::NeedsOrder), Err(Fault::NeedsOrder)]
        );
        for text in [
            "2023-02-29",
            "1/2/24",
            "2024-01",
            "2024-01-01T25:00",
            "2024-01-01 EST",
            "45000",
            "",
            "2024-01-01T",
        ] {
            assert_eq!(parse(text, Some(DateOrder::Dmy)), Err(Fault::NotADate), "{text}");
        }
        assert!(["month", "ms", "0d", "7"].iter().all(|text| width(text).is_err()));
        assert_eq!(
            ["day", "15min", "2 weeks", "30s"].map(|text| width(text).unwrap()),
            [DAY, 900, 2 * WEEK, 30]
        );
    }
}
