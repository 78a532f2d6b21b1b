//! The time of day that follows a date, and its offset from UTC.

use super::moment::DAY;
use super::scanner::Scanner;

/// The seconds in an hour, a minute and a second.
const UNITS: [i64; 3] = [3600, 60, 1];

pub struct Clock {
    /// From the date's midnight in UTC.
    pub seconds: i64,
    /// Whether a fraction of a second follows them.
    pub fraction: bool,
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

/// A decimal fraction of a unit of so many seconds, by long multiplication.
fn fraction_of(unit: i64, digits: &str) -> Clock {
    let mut clock = Clock { seconds: 0, fraction: false };
    for digit in digits.bytes().rev() {
        let product = i64::from(digit - b'0') * unit + clock.seconds;
        clock = Clock { seconds: product / 10, fraction: clock.fraction || product % 10 != 0 };
    }
    clock
}

/// The seconds by which local time is ahead of UTC: none, unless the text says.
fn offset(scanner: &mut Scanner) -> Option<i64> {
    let is_utc = ["z", "utc", "gmt"].iter().any(|word| scanner.eat(word));
    let ahead = match scanner.sign() {
        Some(sign) => sign * Fields::read(scanner)?.seconds().filter(|&size| size < DAY)?,
        None if is_utc => 0,
        None => return Some(0),
    };
    // The offset settles the time, so the name of a zone in brackets adds nothing.
    while scanner.eat("[") {
        scanner.take(|c| c != ']');
        scanner.eat("]").then_some(())?;
    }
    Some(ahead)
}

/// Reads all that may follow a date.
pub fn read(scanner: &mut Scanner) -> Option<Clock> {
    let between = scanner.take(|c| "Tt_, ".contains(c));
    let has_colon = scanner.0.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with(':');
    let mut fields = Fields::read(scanner).filter(|_| !between.is_empty())?;
    let has_fraction = scanner.eat(".") || scanner.eat(",");
    let digits = if has_fraction { scanner.digits() } else { "" };
    let mut rest = fraction_of(UNITS[fields.count - 1], digits);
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
        rest.fraction = true;
    }
    // Without a `T`, 14.30 or 1430 after a date may be anything.
    let is_iso = between.eq_ignore_ascii_case("t");
    let is_plain = (has_colon || half_day.is_some()) && (fields.count > 1 || !has_fraction);
    let seconds = fields.seconds()? + rest.seconds;
    if !is_iso && !is_plain || seconds + i64::from(rest.fraction) > DAY {
        return None;
    }
    Some(Clock { seconds: seconds - offset(scanner)?, fraction: rest.fraction })
}
