//! A time of day, by itself or after a date, and its offset from UTC.

use super::moment::{DAY, Moment, NANOS};
use super::scanner::Scanner;

/// The seconds in an hour, a minute and a second.
const UNITS: [i64; 3] = [3600, 60, 1];

pub struct Clock {
    /// From the date's midnight in UTC.
    pub seconds: i64,
    /// The nanoseconds that follow them. Less than one counts as one.
    pub nanos: u32,
    /// The seconds by which the time as it was written is ahead of UTC, if it says.
    pub offset: Option<i32>,
}

/// Hours, and perhaps minutes and seconds.
struct Fields {
    values: [i64; 3],
    count: usize,
}

impl Fields {
    /// Reads `14`, `1430`, `143005`, `14:30` or `14:30:05`.
    fn read(scanner: &mut Scanner) -> Option<Self> {
        let first = scanner.digits();
        let mut parts = [""; 3];
        if let 4 | 6 = first.len() {
            for (part, start) in parts.iter_mut().zip((0..first.len()).step_by(2)) {
                *part = &first[start..start + 2];
            }
        } else {
            parts[0] = first;
            for part in &mut parts[1..] {
                if scanner.eat(":") {
                    *part = Some(scanner.digits()).filter(|digits| !digits.is_empty())?;
                }
            }
        }
        let count = parts.iter().take_while(|part| !part.is_empty()).count();
        let is_sound = count > 0 && parts.iter().all(|part| part.len() <= 2);
        is_sound.then(|| Self { values: parts.map(|part| part.parse().unwrap_or(0)), count })
    }

    fn seconds(&self) -> Option<i64> {
        let [_, minute, second] = self.values;
        let seconds = self.values.iter().zip(UNITS).map(|(value, unit)| value * unit).sum();
        (minute < 60 && second < 60).then_some(seconds)
    }
}

/// The nanoseconds in a decimal fraction of a unit of so many, by long multiplication. Less than one
/// past a whole second counts as one.
pub fn fraction_of(unit: i128, digits: &str) -> i128 {
    let (mut nanos, mut has_more) = (0, false);
    for digit in digits.bytes().rev() {
        let product = i64::from(digit - b'0') * unit as i64 + nanos;
        nanos = product / 10;
        has_more |= product % 10 != 0;
    }
    (nanos + i64::from(has_more && nanos % NANOS as i64 == 0)).into()
}

/// The seconds by which local time is ahead of UTC, if the text says.
fn offset(scanner: &mut Scanner) -> Option<Option<i64>> {
    if scanner.0.is_empty() {
        return Some(None);
    }
    let is_utc = ["z", "utc", "gmt"].iter().any(|word| scanner.eat(word));
    let ahead = match scanner.sign() {
        Some(sign) => sign * Fields::read(scanner)?.seconds().filter(|&size| size < DAY)?,
        None if is_utc => 0,
        None => return Some(None),
    };
    // The offset settles the time, so the name of a zone in brackets adds nothing.
    while scanner.eat("[") {
        scanner.take(|c| c != ']');
        scanner.eat("]").then_some(())?;
    }
    Some(Some(ahead))
}

/// The seconds in a text that is nothing but an offset from UTC, such as `-07:00` or `UTC+05:30`.
pub fn whole_offset(text: &str) -> Option<i32> {
    let mut scanner = Scanner(text);
    let seconds = offset(&mut scanner)??;
    (scanner.0.is_empty() && text.contains(':')).then_some(seconds as i32)
}

/// A time of day as it was written.
struct Written {
    seconds: i64,
    nanos: u32,
    /// Whether it could be nothing but a time. A bare 14.30 or 1430 may be anything.
    is_plain: bool,
}

impl Written {
    fn read(scanner: &mut Scanner) -> Option<Self> {
        let has_colon = scanner.0.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with(':');
        let mut fields = Fields::read(scanner)?;
        let has_fraction = scanner.eat(".") || scanner.eat(",");
        let digits = if has_fraction { scanner.digits() } else { "" };
        let rest = fraction_of(i128::from(UNITS[fields.count - 1]) * NANOS, digits) as i64;
        let (more_seconds, mut nanos) = (rest / NANOS as i64, (rest % NANOS as i64) as u32);
        scanner.blanks();

        let half_day = ["am", "pm"].iter().position(|word| scanner.eat(word));
        let [hour, _, second] = &mut fields.values;
        if let Some(half) = half_day {
            *hour = (1..=12).contains(hour).then_some(*hour % 12 + 12 * half as i64)?;
            scanner.blanks();
        }
        // A leap second belongs to the minute that it ends.
        if *second == 60 {
            *second = 59;
            nanos = NANOS as u32 - 1;
        }
        let is_plain = (has_colon || half_day.is_some()) && (fields.count > 1 || !has_fraction);
        Some(Self { seconds: fields.seconds()? + more_seconds, nanos, is_plain })
    }
}

/// Reads a time with no date, such as `8:30 AM`, or `25:10:00` as timetables write it.
pub fn time_of_day(text: &str) -> Option<Moment> {
    let mut scanner = Scanner(text);
    let time = Written::read(&mut scanner).filter(|time| time.is_plain && scanner.0.is_empty())?;
    Some(Moment { is_time_of_day: true, ..Moment::of_instant(time.seconds, time.nanos, false) })
}

/// Reads all that may follow a date.
pub fn read(scanner: &mut Scanner) -> Option<Clock> {
    let between = scanner.take_ascii(|byte| matches!(byte, b'T' | b't' | b'_' | b',' | b' '));
    let Written { seconds, nanos, is_plain } =
        Written::read(scanner).filter(|_| !between.is_empty())?;
    let is_iso = between.eq_ignore_ascii_case("t");
    if !is_iso && !is_plain || seconds + i64::from(nanos > 0) > DAY {
        return None;
    }
    let ahead = offset(scanner)?;
    Some(Clock {
        seconds: seconds - ahead.unwrap_or(0),
        nanos,
        offset: ahead.map(|ahead| ahead as i32),
    })
}
