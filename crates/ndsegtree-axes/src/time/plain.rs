//! A shortcut for the dates and timestamps that fill most tables: numbers alone, with no offset.

use jiff::civil::Date;

use super::moment::{DateOrder, Moment, midnight};

/// The number in the one or two digits that some text starts with, and the rest of the text.
#[inline(always)]
fn short_number(text: &[u8]) -> Option<(i8, &[u8])> {
    let digit = |byte: u8| (byte - b'0') as i8;
    match *text {
        [tens @ b'0'..=b'9', ones @ b'0'..=b'9', ref rest @ ..] => {
            Some((10 * digit(tens) + digit(ones), rest))
        }
        [ones @ b'0'..=b'9', ref rest @ ..] => Some((digit(ones), rest)),
        _ => None,
    }
}

/// The year in the four digits that some text starts with, and the rest of the text.
#[inline(always)]
fn year(text: &[u8]) -> Option<(i16, &[u8])> {
    let (digits, rest) = text.split_first_chunk::<4>()?;
    let year = || digits.iter().fold(0, |year, digit| 10 * year + i16::from(digit - b'0'));
    digits.iter().all(u8::is_ascii_digit).then(|| (year(), rest))
}

/// The mark between the parts of a date that some text starts with, and the rest of the text.
#[inline(always)]
fn mark(text: &[u8]) -> Option<(&u8, &[u8])> {
    text.split_first().filter(|(mark, _)| matches!(mark, b'-' | b'/' | b'.'))
}

/// A date such as `2025-07-31` or `7/31/2025`, and the text after it.
#[inline(always)]
fn date(text: &[u8], order: Option<DateOrder>) -> Option<(Date, &[u8])> {
    if let Some((year, rest)) = year(text) {
        let (&mark, rest) = mark(rest)?;
        let (month, rest) = short_number(rest)?;
        let (day, rest) = short_number(rest.strip_prefix(&[mark])?)?;
        return Some((Date::new(year, month, day).ok()?, rest));
    }
    let (first, rest) = short_number(text)?;
    let (&mark, rest) = mark(rest)?;
    let (second, rest) = short_number(rest)?;
    let (year, rest) = year(rest.strip_prefix(&[mark])?)?;
    let (month, day) = if order? == DateOrder::Mdy { (first, second) } else { (second, first) };
    Some((Date::new(year, month, day).ok()?, rest))
}

/// The seconds from midnight to a time such as `8:30` or `08:30:05`.
#[inline(always)]
fn clock(text: &[u8]) -> Option<i64> {
    let (hour, rest) = short_number(text)?;
    let (minute, rest) = short_number(rest.strip_prefix(b":")?)?;
    let (second, rest) = rest.strip_prefix(b":").map_or(Some((0, rest)), short_number)?;
    let seconds = 3600 * i64::from(hour) + 60 * i64::from(minute) + i64::from(second);
    (rest.is_empty() && hour < 24 && minute < 60 && second < 60).then_some(seconds)
}

/// What `parse` gives for some text, or `None` if the text is not plain.
pub fn read(text: &[u8], order: Option<DateOrder>) -> Option<Moment> {
    let (date, rest) = date(text, order)?;
    match rest {
        [] => Some(Moment::of_days(midnight(date), 1)),
        [b' ' | b'T', time @ ..] => {
            Some(Moment::of_instant(midnight(date) + clock(time)?, 0, false))
        }
        _ => None,
    }
}
