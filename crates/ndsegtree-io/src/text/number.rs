//! Numbers as people and spreadsheets write them. A whole number never passes through a float.

use std::fmt;

use ndsegtree_any::Scalar;

/// An `f64` holds every integer up to this one.
pub const MOST_EXACT: u64 = 1 << f64::MANTISSA_DIGITS;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ParsedNumber {
    /// An integer if the number is whole and fits 128 bits, however it is spelled.
    pub value: Scalar,
    /// Whether the number is written as an integer, and an `f64` would round it.
    pub needs_integers: bool,
}

impl ParsedNumber {
    #[inline(always)]
    pub fn of_integer(value: i128) -> Self {
        let size = value.unsigned_abs();
        let bits = size.checked_ilog2().map_or(0, |top| top + 1 - size.trailing_zeros());
        Self { value: value.into(), needs_integers: bits > f64::MANTISSA_DIGITS }
    }

    /// A whole float is taken as an integer, unless it is too large to tell from its neighbours.
    #[inline(always)]
    pub fn of_real(value: f64) -> Self {
        Self { value: whole(value).map_or(value.into(), Into::into), needs_integers: false }
    }
}

/// A float as an integer, if it is whole and less than `MOST_EXACT` from zero.
#[inline(always)]
pub fn whole(value: f64) -> Option<i64> {
    let integer = value as i64;
    (integer as f64 == value && integer.unsigned_abs() < MOST_EXACT).then_some(integer)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NumberFault {
    Empty,
    NotANumber,
    TooLarge,
    /// One mark and three digits after it, with nothing else to go by.
    Ambiguous,
    /// A number only under the decimal mark that the file does not use.
    OtherMark,
}

impl fmt::Display for NumberFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            NumberFault::Empty => "is empty",
            NumberFault::NotANumber => "is not a number",
            NumberFault::TooLarge => "is too large for any dtype",
            NumberFault::Ambiguous => "may have a decimal mark or a thousands mark",
            NumberFault::OtherMark => "has a different decimal mark from the one in use",
        })
    }
}

/// Reads numbers, and learns a file's decimal mark from the first one that shows it.
#[derive(Clone, Copy, Default)]
pub struct NumberParser {
    pub decimal: Option<Decimal>,
    /// Whether `1.234` is in doubt too, as it is between semicolons.
    pub doubt_points: bool,
}

/// The common case: up to 15 digits, which every type holds, and perhaps a minus sign.
#[inline(always)]
pub fn short_integer(text: &[u8]) -> Option<i64> {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    if digits.is_empty() || digits.len() > 15 {
        return None;
    }
    let size = digits.iter().try_fold(0, |size, digit| {
        digit.is_ascii_digit().then(|| size * 10 + i64::from(digit - b'0'))
    })?;
    Some(if digits.len() < text.len() { -size } else { size })
}

/// Digits with a decimal point between them, and perhaps a minus sign, if the number is not whole.
#[inline]
fn plain_fraction(text: &[u8]) -> Option<f64> {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    let (before, after) = digits.split_at(memchr::memchr(b'.', digits)?);
    let are_digits = |part: &[u8]| !part.is_empty() && part.iter().all(u8::is_ascii_digit);
    let is_plain = are_digits(before) && are_digits(&after[1..]);
    let number: f64 = str::from_utf8(text).ok().filter(|_| is_plain)?.parse().ok()?;
    (number.abs() < 1e15 && number as i64 as f64 != number).then_some(number)
}

impl NumberParser {
    pub fn new(decimal: Option<Decimal>) -> Self {
        Self { decimal, doubt_points: false }
    }

    #[inline]
    pub fn read(&mut self, text: &[u8]) -> Result<ParsedNumber, NumberFault> {
        match short_integer(text) {
            Some(value) => Ok(ParsedNumber { value: value.into(), needs_integers: false }),
            None => match plain_fraction(text).filter(|_| self.decimal == Some(Decimal::Point)) {
                Some(value) => Ok(ParsedNumber { value: value.into(), needs_integers: false }),
                None => self.read_text(&super::text(text)),
            },
        }
    }

    fn read_text(&mut self, text: &str) -> Result<ParsedNumber, NumberFault> {
        if text.is_empty() {
            return Err(NumberFault::Empty);
        }
        let other =
            |decimal| if decimal == Decimal::Point { Decimal::Comma } else { Decimal::Point };
        if let Some(decimal) = self.decimal {
            return parse(text, decimal).map_err(|fault| {
                if parse(text, other(decimal)).is_ok() { NumberFault::OtherMark } else { fault }
            });
        }
        let (decimal, number) = match (parse(text, Decimal::Point), parse(text, Decimal::Comma)) {
            (Err(fault), Err(_)) => return Err(fault),
            (Ok(number), Ok(_)) if !text.contains(['.', ',']) => return Ok(number),
            (Ok(_), Ok(_)) if self.doubt_points || text.contains(',') => {
                return Err(NumberFault::Ambiguous);
            }
            (Ok(number), _) => (Decimal::Point, number),
            (_, Ok(number)) => (Decimal::Comma, number),
        };
        self.decimal = Some(decimal);
        Ok(number)
    }
}

/// A number typed on the command line or in a script.
pub fn typed(text: &str) -> anyhow::Result<ParsedNumber> {
    let number = if text.contains(',') {
        Err(NumberFault::NotANumber)
    } else {
        NumberParser::default().read(text.as_bytes())
    };
    number.map_err(|fault| anyhow::anyhow!("{:?} {fault}", text.trim()))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn parse(text: &str, decimal: Decimal) -> Result<ParsedNumber, NumberFault> {
    let (point, comma) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (negative, text) = match text.strip_prefix(['-', '−']) {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    };
    let float = |size: f64, needs_integers| {
        Ok(ParsedNumber { value: (if negative { -size } else { size }).into(), needs_integers })
    };
    if ["nan", "inf", "infinity"].iter().any(|word| text.eq_ignore_ascii_case(word)) {
        return float(text.parse().map_err(|_| NumberFault::NotANumber)?, false);
    }
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let exponent: i32 = exponent.parse().map_err(|_| NumberFault::NotANumber)?;
    let (mut whole, fraction) = mantissa.split_once(point).unwrap_or((mantissa, ""));
    let joined;
    let written_whole = whole.len() == text.len();
    if let Some(mark) =
        whole.chars().find(|&c| [comma, ' ', '\u{a0}', '\u{202f}', '\'', '’'].contains(&c))
    {
        let mut groups = whole.split(mark);
        let leads = groups
            .next()
            .is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
        if !leads || groups.any(|group| group.len() != 3) {
            return Err(NumberFault::NotANumber);
        }
        joined = whole.replace(mark, "");
        whole = &joined;
    }
    if !is_digits(whole) || !is_digits(fraction) || whole.len() + fraction.len() == 0 {
        return Err(NumberFault::NotANumber);
    }
    if let Some(value) = exact_integer(negative, whole, fraction.trim_end_matches('0'), exponent) {
        let number = ParsedNumber::of_integer(value);
        return Ok(ParsedNumber {
            needs_integers: written_whole && number.needs_integers,
            ..number
        });
    }
    let plain = text.parse().ok().filter(|_| decimal == Decimal::Point);
    match plain.or_else(|| format!("{whole}.{fraction}e{exponent}").parse::<f64>().ok()) {
        Some(size) if size.is_finite() => float(size, written_whole),
        _ => Err(NumberFault::TooLarge),
    }
}

fn exact_integer(negative: bool, whole: &str, fraction: &str, exponent: i32) -> Option<i128> {
    let shift = i64::from(exponent) - fraction.len() as i64;
    if shift < 0 && !fraction.is_empty() {
        return None;
    }
    let mut digits = whole.bytes().chain(fraction.bytes());
    let size = digits
        .try_fold(0u128, |size, digit| size.checked_mul(10)?.checked_add((digit - b'0').into()))?;
    let power = 10u128.checked_pow(shift.unsigned_abs().try_into().ok()?)?;
    let size = if shift < 0 {
        size.is_multiple_of(power).then(|| size / power)
    } else {
        size.checked_mul(power)
    }?;
    if negative { 0i128.checked_sub_unsigned(size) } else { size.try_into().ok() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Scalar, NumberFault> {
        NumberParser::default().read(text.as_bytes()).map(|number| number.value)
    }

    #[test]
    fn whole_numbers_stay_exact_however_they_are_spelled() {
        let spellings = [
            "1200",
            " +1200 ",
            "1200.00",
            "1.2e3",
            "12E+2",
            "120000e-2",
            "1 200",
            "1,200.0",
            "1.200,0",
            "1'200",
            "01200.",
        ];
        spellings.iter().for_each(|text| assert_eq!(read(text), Ok(Scalar::Int(1200)), "{text}"));
        assert_eq!(read("9007199254740993.0"), Ok(Scalar::Int((1 << 53) + 1)));
        assert_eq!(read(&i128::MIN.to_string()), Ok(Scalar::Int(i128::MIN)));
        assert_eq!(read("−7"), Ok(Scalar::Int(-7)));
    }

    #[test]
    fn fractions_and_faults() {
        for (text, value) in [
            ("0,125", 0.125),
            ("1.234", 1.234),
            ("-.5", -0.5),
            ("1e-2", 0.01),
            ("1e300", 1e300),
            ("-Inf", f64::NEG_INFINITY),
        ] {
            assert_eq!(read(text), Ok(Scalar::Float(value)), "{text}");
        }
        for text in
            ["-", ".", "e5", "1e", "1..2", "1,2,3", "12 34", "0x10", "--1", "5%", "1_0", "NA"]
        {
            assert_eq!(read(text), Err(NumberFault::NotANumber), "{text}");
        }
        assert_eq!(
            (read("1,234"), read("1e999"), read(" ")),
            (Err(NumberFault::Ambiguous), Err(NumberFault::TooLarge), Err(NumberFault::Empty))
        );
    }
}
