//! Dates and widths of time, as text.

use ndsegtree_axes::time::{DAY, DateOrder, Fault, WEEK, parse, width};

/// 2024-02-29T00:00, a Thursday.
const LEAP_DAY: i64 = 1_709_164_800;

#[track_caller]
fn all_mean(texts: &[&str], seconds: i64, fraction: bool, days: u16) {
    for text in texts {
        let order = if text.contains("29.02") { DateOrder::Dmy } else { DateOrder::Mdy };
        let found = parse(text, Some(order)).map(|at| (at.seconds, at.nanos > 0, at.days));
        assert_eq!(found, Ok((seconds, fraction, days)), "{text}");
    }
}

#[test]
fn spellings_of_one_day_agree() {
    let iso = ["2024-02-29", "20240229", "2024-060", "2024060", "2024-W09-4", "2024W094"];
    all_mean(&iso, LEAP_DAY, false, 1);
    all_mean(&["+002024-02-29", "+0020240229", "+2024-02-29"], LEAP_DAY, false, 1);
    let written = [
        "2024/2/29",
        "2024-2-29",
        "29 Feb 2024",
        "February 29, 2024",
        "Feb. 29th, 2024",
        "29-FEB-2024",
        "29.02.2024",
        "2/29/2024",
        "Thursday, February 29, 2024",
    ];
    all_mean(&written, LEAP_DAY, false, 1);
    assert!(parse("-000001-01-01", None).unwrap().seconds < -1970 * 365 * DAY);
}

#[test]
fn a_week_or_a_month_is_all_its_days() {
    all_mean(&["2024-W09", "2024W09"], LEAP_DAY - 3 * DAY, false, 7);
    all_mean(&["2024-02"], LEAP_DAY - 28 * DAY, false, 29);
}

#[test]
fn spellings_of_one_instant_agree() {
    let half_past_one = LEAP_DAY + 13 * 3600 + 1800;
    let texts = [
        "2024-02-29T13:30",
        "2024-02-29 13:30:00.000Z",
        "2024-02-29t13:30:00z",
        "2024-02-29_13:30:00-00:00",
        "20240229T133000Z",
        "20240229T1430+01",
        "2024-060T13,5",
        "2024-W09-4T19+05:30",
        "2024-02-29T08:30−0500",
        "2024-02-29 19:23:28+05:53:28",
        "2024-02-29T14:30:00+01:00[Europe/Paris][u-ca=iso8601]",
        "2/29/2024 1:30 PM",
        "Thu, 29 Feb 2024 08:30:00 -0500",
    ];
    all_mean(&texts, half_past_one, false, 0);
    all_mean(&["2024-02-29T13:30.5", "20240229T1330,50"], half_past_one + 30, false, 0);
    all_mean(&["2024-02-29T13:30:00,25", "2024-02-29T13:30.001"], half_past_one, true, 0);
    all_mean(&["2024-02-28T24:00", "2024-02-29T00", "2024-02-29 12 AM"], LEAP_DAY, false, 0);
}

#[test]
fn a_leap_second_stays_in_its_day() {
    all_mean(&["2024-02-28T23:59:60Z", "2024-02-28T15:59:60.5-08:00"], LEAP_DAY - 1, true, 0);
}

#[test]
fn nothing_is_guessed() {
    for text in ["01/02/2024", "1/2/24", "25/07/13"] {
        assert_eq!(parse(text, None), Err(Fault::NeedsOrder));
    }
    let texts = [
        "",
        "45000",
        "2024",
        "2023-02-29",
        "2023-366",
        "2024-W53",
        "-2024-01-01",
        "-20240101",
        ",2024-01-01",
        "2024--01-01",
        "2024-01/02",
        "2024-01T10:00",
        "Monday, 29 Feb 2024",
        "2024-01-01T",
        "2024-01-01T25:00",
        "2024-01-01T24:00:00.5",
        "2024-01-01T10:00:61",
        "2024-01-01T10:",
        "2024-01-01 14.30",
        "2024-01-01 EST",
        "2024-01-01T10:00[Asia/Tokyo]",
    ];
    for text in texts {
        assert_eq!(parse(text, Some(DateOrder::Dmy)), Err(Fault::NotADate), "{text}");
    }
}

#[test]
fn a_width_is_fixed() {
    assert!(["month", "ms", "0d", "7"].iter().all(|text| width(text).is_err()));
    let widths = ["day", "15min", "2 weeks", "30s"].map(|text| width(text).unwrap());
    assert_eq!(widths, [DAY, 900, 2 * WEEK, 30]);
}
