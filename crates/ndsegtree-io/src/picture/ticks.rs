//! Round numbers and round dates for an axis.

use jiff::civil::{DateTime, Weekday};
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};
use ndsegtree_axes::time::show_time_of_day;

/// A label, at a fraction of the way along something.
pub type Tick = (f64, String);

/// About `count` multiples of 1, 2 or 5 times a power of ten, at least `finest` apart.
pub fn round(lo: f64, hi: f64, count: usize, finest: f64) -> Vec<f64> {
    let rough = (hi / count.max(1) as f64 - lo / count.max(1) as f64).max(finest);
    let power = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * power)
        .find(|&step| step >= rough)
        .unwrap_or(10.0 * power);
    let first = (lo / step - 1e-9).ceil();
    (0..=count)
        .map(|index| (first + index as f64) * step + 0.0)
        .filter(|&value| value <= hi + step * 1e-9)
        .collect()
}

fn with_commas(whole: f64) -> String {
    let digits = format!("{:.0}", whole.abs());
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    format!("{}{}", if whole < 0.0 { "-" } else { "" }, Vec::from_iter(groups).join(","))
}

/// A short label with at most this many significant digits.
pub fn label(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let (plain, short) = (format!("{}", rounded + 0.0), format!("{rounded:e}"));
    let text = match rounded.abs() {
        1e6..1e10 if rounded % 1e4 == 0.0 => format!("{}M", rounded / 1e6),
        1e4..1e10 if rounded.fract() == 0.0 => with_commas(rounded),
        _ if plain.len() <= 7 || plain.len() <= short.len() + 1 => plain,
        _ => short,
    };
    text.replace('-', "−")
}

const DAY: i64 = 86_400;
/// The mean lengths of a year and a month, in seconds.
const YEAR: i64 = 31_556_952;
const MONTH: i64 = YEAR / 12;

/// The seconds that may lie between ticks, under a year.
const STEPS: [i64; 21] = [
    1,
    5,
    15,
    30,
    60,
    300,
    900,
    1800,
    3600,
    2 * 3600,
    3 * 3600,
    6 * 3600,
    12 * 3600,
    DAY,
    2 * DAY,
    7 * DAY,
    14 * DAY,
    MONTH,
    2 * MONTH,
    3 * MONTH,
    6 * MONTH,
];
const YEARS: [i64; 13] = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000];

/// The last round time on a clock that is not after one, the time from each to the next, and their format.
fn rounded(time: DateTime, step: i64) -> Option<(DateTime, Span, &'static str)> {
    let down = |number: i64, unit: i64| number - number.rem_euclid(unit);
    let midnight = time.start_of_day();
    Some(match step {
        YEAR.. => {
            let year = down(time.year().into(), step / YEAR).try_into().ok()?;
            (
                midnight.first_of_year().with().year(year).build().ok()?,
                Span::new().years(step / YEAR),
                "%Y",
            )
        }
        MONTH.. => {
            let month = down(i64::from(time.month()) - 1, step / MONTH) as i8 + 1;
            (
                midnight.first_of_month().with().month(month).build().ok()?,
                Span::new().months(step / MONTH),
                "%b %Y",
            )
        }
        DAY.. => {
            let back = if step >= 7 * DAY { time.weekday().since(Weekday::Monday) } else { 0 };
            (
                midnight.checked_sub(Span::new().days(back)).ok()?,
                Span::new().days(step / DAY),
                "%Y-%m-%d",
            )
        }
        _ => {
            let seconds = Span::new().seconds(down(time.duration_since(midnight).as_secs(), step));
            let format = if step >= 60 { "%-d %b %H:%M" } else { "%H:%M:%S" };
            (midnight.checked_add(seconds).ok()?, Span::new().seconds(step), format)
        }
    })
}

/// About `count` round times from one second to another, in UTC, at least `finest` apart. `None` if those lie
/// beyond the calendar.
pub fn round_dates(
    [from, to]: [f64; 2],
    count: usize,
    finest: i64,
    zone: Option<&str>,
) -> Option<Vec<(f64, String)>> {
    let zone = zone.map_or(Ok(TimeZone::UTC), TimeZone::get).ok()?;
    let rough = ((to - from) / count as f64).max(finest as f64);
    let step = STEPS
        .into_iter()
        .chain(YEARS.map(|years| years * YEAR))
        .find(|&step| step as f64 >= rough)?;
    let (first, span, format) =
        rounded(zone.to_datetime(Timestamp::from_second(from as i64).ok()?), step)?;
    let tick = |time: DateTime| {
        // A time that the clocks skip or repeat gets no tick.
        let instant = zone.to_ambiguous_timestamp(time).unambiguous().ok()?.as_second() as f64;
        (from..=to).contains(&instant).then(|| (instant, time.strftime(format).to_string()))
    };
    Some(first.series(span).take(count + 2).filter_map(tick).collect())
}

/// As `round_dates`, for seconds from midnight.
pub fn round_times_of_day([from, to]: [f64; 2], count: usize, finest: i64) -> Vec<(f64, String)> {
    let rough = ((to - from) / count as f64).max(finest as f64);
    let step = STEPS.into_iter().find(|&step| step as f64 >= rough).unwrap_or(YEAR);
    let seconds = ((from / step as f64).ceil() as i64..).map(|tick| tick.saturating_mul(step));
    let tick = |second: i64| (second as f64, show_time_of_day(second.into(), step));
    seconds.take(count + 2).filter(|&second| second as f64 <= to).map(tick).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_short_and_true() {
        let labels = [0.30000000000000004, -101.0, 2025.0, 25_000.0, 2.5e6, 27_638_446.0, 4e18]
            .map(|value| label(value, 12));
        assert_eq!(labels, ["0.3", "−101", "2025", "25,000", "2.5M", "27,638,446", "4e18"]);
    }
}

#[cfg(test)]
mod dates_tests {
    use super::*;

    #[test]
    fn ticks_fall_on_round_dates() {
        let labels = |from: &str, days: i64, zone| {
            let from = from.parse::<Timestamp>().unwrap().as_second() as f64;
            let ticks = round_dates([from, from + (days * DAY) as f64], 4, 3600, zone).unwrap();
            Vec::from_iter(ticks.into_iter().map(|tick| tick.1)).join(", ")
        };
        assert_eq!(labels("1996-01-01T07:00Z", 273, None), "Apr 1996, Jul 1996");
        assert_eq!(labels("2025-07-03T00:00Z", 20, None), "2025-07-07, 2025-07-14, 2025-07-21");
        assert_eq!(labels("2021-07-03T00:00Z", 2000, None), "2022, 2024, 2026");
        let day = "3 Jul 06:00, 3 Jul 12:00, 3 Jul 18:00, 4 Jul 00:00";
        assert_eq!(labels("2025-07-03T00:00Z", 1, Some("Europe/Paris")), day);
    }
}
