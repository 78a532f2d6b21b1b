//! Numbers as people and spreadsheets write them. A whole number never passes through a float.

use std::fmt;

use clap::ValueEnum;
use ndsegtree::any::Scalar;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    /// An integer if the number is whole and fits 128 bits, however it is spelled.
    pub value: Scalar,
    /// Whether it is written as an integer that an `f64` would round.
    pub fragile: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Empty,
    NotANumber,
    TooLarge,
    /// One mark and three digits after it, with nothing else to go by.
    Ambiguous,
    /// A number only under the decimal mark that the file does not use.
    OtherMark,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Fault::Empty => "is empty",
            Fault::NotANumber => "is not a number",
            Fault::TooLarge => "is too large for any dtype",
            Fault::Ambiguous => "may have a decimal mark or a thousands mark: say which with --decimal point or --decimal comma",
            Fault::OtherMark => "has a different decimal mark from the one in use: see --decimal",
        })
    }
}

/// Reads numbers, and learns a file's decimal mark from the first one that shows it.
#[derive(Clone, Copy, Default)]
pub struct Numbers {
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

impl Numbers {
    #[inline]
    pub fn read(&mut self, text: &[u8]) -> Result<Number, Fault> {
        match short_integer(text) {
            Some(value) => Ok(Number { value: value.into(), fragile: false }),
            None => self.read_text(&crate::text::text(text)),
        }
    }

    fn read_text(&mut self, text: &str) -> Result<Number, Fault> {
        if text.is_empty() {
            return Err(Fault::Empty);
        }
        let other =
            |decimal| if decimal == Decimal::Point { Decimal::Comma } else { Decimal::Point };
        if let Some(decimal) = self.decimal {
            return parse(text, decimal).map_err(|fault| {
                if parse(text, other(decimal)).is_ok() { Fault::OtherMark } else { fault }
            });
        }
        let (decimal, number) = match (parse(text, Decimal::Point), parse(text, Decimal::Comma)) {
            (Err(fault), Err(_)) => return Err(fault),
            (Ok(number), Ok(_)) if !text.contains(['.', ',']) => return Ok(number),
            (Ok(_), Ok(_)) if self.doubt_points || text.contains(',') => {
                return Err(Fault::Ambiguous);
            }
            (Ok(number), _) => (Decimal::Point, number),
            (_, Ok(number)) => (Decimal::Comma, number),
        };
        self.decimal = Some(decimal);
        Ok(number)
    }
}

/// A number typed on the command line or in a script.
pub fn typed(text: &str) -> anyhow::Result<Number> {
    let number = if text.contains(',') {
        Err(Fault::NotANumber)
    } else {
        Numbers::default().read(text.as_bytes())
    };
    number.map_err(|fault| anyhow::anyhow!("{:?} {fault}", text.trim()))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn parse(text: &str, decimal: Decimal) -> Result<Number, Fault> {
    let (point, comma) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (negative, text) = match text.strip_prefix(['-', '−']) {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    };
    let float = |size: f64, fragile| {
        Ok(Number { value: (if negative { -size } else { size }).into(), fragile })
    };
    if ["nan", "inf", "infinity"].iter().any(|word| text.eq_ignore_ascii_case(word)) {
        return float(text.parse().map_err(|_| Fault::NotANumber)?, false);
    }
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let exponent: i32 = exponent.parse().map_err(|_| Fault::NotANumber)?;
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
            return Err(Fault::NotANumber);
        }
        joined = whole.replace(mark, "");
        whole = &joined;
    }
    if !is_digits(whole) || !is_digits(fraction) || whole.len() + fraction.len() == 0 {
        return Err(Fault::NotANumber);
    }
    if let Some(value) = exact_integer(negative, whole, fraction.trim_end_matches('0'), exponent) {
        let size = value.unsigned_abs();
        let bits = size.checked_ilog2().map_or(0, |top| top + 1 - size.trailing_zeros());
        return Ok(Number {
            value: value.into(),
            fragile: written_whole && bits > f64::MANTISSA_DIGITS,
        });
    }
    let plain = text.parse().ok().filter(|_| decimal == Decimal::Point);
    match plain.or_else(|| format!("{whole}.{fraction}e{exponent}").parse::<f64>().ok()) {
        Some(size) if size.is_finite() => float(size, written_whole),
        _ => Err(Fault::TooLarge),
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

    fn read(text: &str) -> Result<Scalar, Fault> {
        Numbers::default().read(text.as_bytes()).map(|number| number.value)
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
            assert_eq!(read(text), Err(Fault::NotANumber), "{text}");
        }
        assert_eq!(
            (read("1,234"), read("1e999"), read(" ")),
            (Err(Fault::Ambiguous), Err(Fault::TooLarge), Err(Fault::Empty))
        );
    }
}
