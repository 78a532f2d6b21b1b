//! Values as a spreadsheet shows them: `$120.50`, `(70.06)`, `12 €`, `15%`.

use super::text;

const SIGNS: &str = "$€£¥￥₹₩₽₺₪₫฿₱₴₦";
const CODES: &str =
    "USD EUR GBP JPY CHF CAD AUD NZD CNY INR BRL MXN SEK NOK DKK PLN CZK kr kr. zł Kč";

/// A value without its trimmings.
pub struct Amount {
    /// The number as plain text, in the table's own decimal mark.
    pub number: String,
    pub currency: Option<String>,
}

/// Whether this is a currency's code, or its sign with up to two letters, as in `US$`.
fn is_currency(mark: &str) -> bool {
    let letters = mark.strip_suffix(|c| SIGNS.contains(c));
    let is_country =
        |letters: &str| letters.len() <= 2 && letters.bytes().all(|byte| byte.is_ascii_uppercase());
    letters.is_some_and(is_country) || CODES.split(' ').any(|code| code == mark)
}

/// Whether an amount starts with a currency whose users write a decimal point, so that `$1,200` is
/// twelve hundred.
pub fn is_written_with_points(field: &[u8]) -> bool {
    text(field).trim_start_matches(['(', '-']).starts_with(['$', '£', '¥', '￥'])
}

/// What stands around a number's digits.
#[derive(Default)]
struct Trimmings {
    minus_signs: usize,
    brackets: String,
    mark: String,
}

impl Trimmings {
    fn of(before: &str, after: &str) -> Self {
        let mut found = Self::default();
        for c in before.chars().chain(after.chars()).filter(|c| !c.is_whitespace()) {
            match c {
                '-' | '−' => found.minus_signs += 1,
                '(' | ')' => found.brackets.push(c),
                _ => found.mark.push(c),
            }
        }
        found
    }
}

/// `None` if the field has no trimmings, or has others.
pub fn read(field: &[u8]) -> Option<Amount> {
    let field = text(field);
    let is_digit = |c: char| c.is_ascii_digit();
    let Some((first, last)) = field.find(is_digit).zip(field.rfind(is_digit)) else {
        // Accountants write zero as a dash.
        let Trimmings { minus_signs, brackets, mark } = Trimmings::of(&field, "");
        let is_zero = minus_signs == 1 && brackets.is_empty() && is_currency(&mark);
        return is_zero.then(|| Amount { number: "0".into(), currency: Some(mark) });
    };
    let starts_with_mark = field[..first].ends_with(['.', ',']) && !field[..first].ends_with("kr.");
    let (before, rest) = field.split_at(first - usize::from(starts_with_mark));
    let (digits, after) = rest.split_at(last + 1 - before.len());

    let Trimmings { minus_signs, brackets, mark } = Trimmings::of(before, after);
    let is_bracketed = brackets == "()" && before.contains('(') && after.contains(')');
    let sign = match (minus_signs, is_bracketed) {
        _ if !is_bracketed && !brackets.is_empty() => return None,
        (0, false) if mark.is_empty() => return None,
        (0, false) => "",
        (0, true) | (1, false) => "-",
        _ => return None,
    };
    let (exponent, currency) = match mark.as_str() {
        "" => ("", None),
        "%" => ("e-2", None),
        _ if is_currency(&mark) => ("", Some(mark)),
        _ => return None,
    };
    Some(Amount { number: format!("{sign}{digits}{exponent}"), currency })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trimmings_come_off() {
        let number = |text: &str| read(text.as_bytes()).map(|amount| amount.number);
        for (text, plain) in [
            ("$1,120.50", "1,120.50"),
            ("(70.06)", "-70.06"),
            ("$ (7)", "-7"),
            ("($.5)", "-.5"),
            ("-US$3", "-3"),
            ("1.234,5 €", "1.234,5"),
            ("kr.5", "5"),
            ("12-", "-12"),
            ("15%", "15e-2"),
            (" $-   ", "0"),
        ] {
            assert_eq!(number(text).as_deref(), Some(plain), "{text}");
        }
        for text in ["12", "-", "(-3)", "(3", "()3", "--3", "5 kg", "$5k", "$5%", "$3€", "$"] {
            assert_eq!(number(text), None, "{text}");
        }
    }
}
