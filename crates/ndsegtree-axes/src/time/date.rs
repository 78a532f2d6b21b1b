//! The date that some text starts with.
//!
//! jiff does the calendar's arithmetic. Its parser is not used, since it reads neither week dates nor
//! days of the year, nor dates as people write them.

use jiff::civil::{Date, ISOWeekDate, Weekday};

use super::moment::{DateOrder, Fault};
use super::scanner::Scanner;

const MONTHS: &str =
    "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

/// A day, a week or a month.
pub struct Period {
    pub first: Date,
    pub days: u16,
}

fn one_day(first: Date) -> Period {
    Period { first, days: 1 }
}

/// The place, from 1, of the name in a list that a word of three letters or more begins.
#[inline]
fn named(names: &str, word: &str) -> Option<i8> {
    if word.len() < 3 || word.as_bytes()[0].is_ascii_digit() {
        return None;
    }
    let begins = |name: &str| name.get(..word.len()).is_some_and(|s| s.eq_ignore_ascii_case(word));
    Some(names.split_ascii_whitespace().position(begins)? as i8 + 1)
}

fn calendar_day(year: i16, month: &str, day: &str) -> Option<Period> {
    let month = named(MONTHS, month).or(month.parse().ok())?;
    Date::new(year, month, day.parse().ok()?).ok().map(one_day)
}

fn day_of_year(year: i16, day: &str) -> Option<Period> {
    let new_year = Date::new(year, 1, 1).ok()?;
    new_year.with().day_of_year(day.parse().ok()?).build().ok().map(one_day)
}

/// What follows the `W` of `2025-W31-4`, `2025W314` or `2025-W31`.
fn week(scanner: &mut Scanner, year: i16) -> Option<Period> {
    let (week, day) = match scanner.digits() {
        digits if digits.len() == 3 => (&digits[..2], Some(&digits[2..])),
        digits if digits.len() == 2 => (digits, scanner.eat("-").then(|| scanner.digits())),
        _ => return None,
    };
    let weekday = Weekday::from_monday_one_offset(day.unwrap_or("1").parse().ok()?).ok()?;
    let first = ISOWeekDate::new(year, week.parse().ok()?, weekday).ok()?.date();
    Some(Period { first, days: if day.is_some() { 1 } else { 7 } })
}

/// A date of ISO 8601. A minus sign is believed only on a year of six digits.
fn iso(scanner: &mut Scanner) -> Option<Period> {
    let (sign, digits) = (scanner.sign(), scanner.digits());
    let year_len = match (sign, digits.len()) {
        (None, 4 | 7 | 8) => 4,
        (Some(1), len @ 4..=6) => len,
        (Some(_), 6 | 9 | 10) => 6,
        _ => return None,
    };
    let (year, rest) = digits.split_at(year_len);
    let year = year.parse::<i16>().ok()? * sign.unwrap_or(1) as i16;
    match rest.len() {
        4 => return calendar_day(year, &rest[..2], &rest[2..]),
        3 => return day_of_year(year, rest),
        _ => {}
    }
    let is_extended = scanner.eat("-");
    if scanner.eat("w") {
        return week(scanner, year);
    }
    let second = Some(scanner.digits()).filter(|_| is_extended)?;
    match second.len() {
        3 => day_of_year(year, second),
        2 if scanner.eat("-") => calendar_day(year, second, scanner.digits()),
        2 if scanner.0.is_empty() => {
            let first = calendar_day(year, second, "1")?.first;
            Some(Period { first, days: first.days_in_month() as u16 })
        }
        _ => None,
    }
}

/// Three numbers or words. Between them are spaces, stops and commas, and one kind of stroke at most:
/// with more, the text may be a range or hold a sign.
fn three_parts<'a>(scanner: &mut Scanner<'a>) -> Option<[&'a str; 3]> {
    let mut parts = [""; 3];
    let mut stroke = None;
    for (index, part) in parts.iter_mut().enumerate() {
        let is_between = |byte: &u8| index > 0 && matches!(byte, b'-' | b'/' | b'.' | b',' | b' ');
        let between = scanner.take_ascii(is_between).as_bytes();
        let mut strokes = between.iter().filter(|byte| matches!(byte, b'-' | b'/'));
        let is_other = strokes.next().is_some_and(|found| *stroke.get_or_insert(found) != found);
        if is_other || strokes.next().is_some() || between.array_windows().any(|pair| pair == b"..")
        {
            return None;
        }
        *part = scanner.digits();
        if part.is_empty() {
            *part = scanner.letters();
        } else if part.len() <= 2 && scanner.0.starts_with(|c: char| c.is_ascii_alphabetic()) {
            let _ = ["st", "nd", "rd", "th"].iter().any(|ending| scanner.eat(ending));
        }
    }
    Some(parts)
}

/// A year of four digits, or of two. Those lie from 1969 to 2068, as `strptime` has them.
fn full_year(digits: &str) -> Option<i16> {
    let year: i16 = digits.parse().ok()?;
    match digits.len() {
        4 => Some(year),
        2 => Some(year + if year < 69 { 2000 } else { 1900 }),
        _ => None,
    }
}

/// A date as people write it.
fn written(scanner: &mut Scanner, order: Option<DateOrder>) -> Result<Period, Fault> {
    let is_month = |part: &str| named(MONTHS, part).is_some();
    let has_stops = scanner.0.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('.');
    let day = |year: &str, month, day| calendar_day(full_year(year)?, month, day);
    let found = match three_parts(scanner).ok_or(Fault::NotADate)? {
        [first, second, third] if is_month(first) => day(third, first, second),
        [first, second, third] if first.len() == 4 => day(first, second, third),
        [first, second, third] if is_month(second) => day(third, second, first),
        [first, second, third] => {
            let (day_first, month_first) = (day(third, second, first), day(third, first, second));
            // 25/07/13 may also have its year first, but nobody writes it so with full stops.
            let may_start_with_year =
                third.len() == 2 && !has_stops && day(first, second, third).is_some();
            match (order, day_first, month_first) {
                (Some(DateOrder::Dmy), found, _) | (Some(DateOrder::Mdy), _, found) => found,
                (None, None, None) => None,
                _ if may_start_with_year => return Err(Fault::NeedsOrder),
                (None, Some(one), Some(other)) if one.first != other.first => {
                    return Err(Fault::NeedsOrder);
                }
                (None, one, other) => one.or(other),
            }
        }
    };
    found.ok_or(Fault::NotADate)
}

/// Reads a date. If the name of a weekday comes first, it must be the right one.
pub fn read(scanner: &mut Scanner, order: Option<DateOrder>) -> Result<Period, Fault> {
    let weekday = scanner.attempt(|scanner| named(WEEKDAYS, scanner.letters()));
    if weekday.is_some() {
        scanner.take(|c| "., ".contains(c));
    }
    let period = scanner.attempt(iso).map_or_else(|| written(scanner, order), Ok)?;
    match weekday {
        Some(day) if day != period.first.weekday().to_monday_one_offset() => Err(Fault::NotADate),
        _ => Ok(period),
    }
}
