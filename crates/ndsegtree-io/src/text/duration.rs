//! Lengths of time as logs write them, such as `02:03:04`, `1-02:03:04` and `1 day, 2:03:04`.

use anyhow::{Context, Result, bail};
use ndsegtree_axes::time::{DAY, NANOS, Unit};

use crate::options::SIZE_UNIT;

const MINUTE: i128 = 60 * NANOS;
const HOUR: i128 = 60 * MINUTE;

fn whole(digits: &str) -> Option<i128> {
    let is_short = digits.len() <= 12 && digits.bytes().all(|byte| byte.is_ascii_digit());
    digits.parse().ok().filter(|_| is_short)
}

/// The days at the start of a text, if it names any, and the rest of it.
fn split_days(text: &str) -> (Option<i128>, &str) {
    let (digits, rest) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(0));
    let marks = ["-", " days,", " day,", " days", " day"];
    match marks.iter().find_map(|mark| rest.strip_prefix(mark)).zip(whole(digits)) {
        Some((clock, days)) => (Some(days), clock.trim()),
        None => (None, text),
    }
}

/// The nanoseconds in fields with colons between them, of which the first counts some unit.
fn clock_nanos(clock: &str, mut unit: i128) -> Option<i128> {
    let (clock, decimals) = clock.split_once(['.', ',']).unwrap_or((clock, "0"));
    let mut fields = clock.split(':').map(whole);
    let mut nanos = fields.next()?? * unit;
    for field in fields {
        unit = Some(unit / 60).filter(|&unit| unit >= NANOS)?;
        nanos += field.filter(|&count| count < 60)? * unit;
    }
    Some(nanos + whole(decimals)? * unit / 10i128.pow(decimals.len() as u32))
}

/// Whether a field is meant as a duration, and not as a number.
pub fn is_meant(text: &str) -> bool {
    text.contains(':') || split_days(text).0.is_some()
}

/// The nanoseconds in a duration. `unit` tells what the first of only two fields counts.
pub fn nanos(text: &str, unit: Option<Unit>) -> Result<i128> {
    let (days, clock) = split_days(text);
    let first_unit = match unit.map(Unit::nanos) {
        _ if days.is_some() || clock.matches(':').count() != 1 => HOUR,
        Some(unit @ (HOUR | MINUTE)) => unit,
        _ => bail!(
            "{text:.40?} may be hours and minutes, or minutes and seconds: use {} or {}",
            SIZE_UNIT.with("hour"),
            SIZE_UNIT.with("minute")
        ),
    };
    let rest = if clock.is_empty() { Some(0) } else { clock_nanos(clock, first_unit) };
    let rest = rest
        .with_context(|| format!("{text:.40?} is not a duration such as 02:03:04 or 1-02:03:04"))?;
    Ok(days.unwrap_or(0) * i128::from(DAY) * NANOS + rest)
}
