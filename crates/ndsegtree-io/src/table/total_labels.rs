//! The words that label a row of totals.

use super::record::Record;

const WORDS: [&str; 24] = [
    "total",
    "totals",
    "subtotal",
    "sum",
    "all",
    "overall",
    "mean",
    "average",
    "gesamt",
    "summe",
    "totale",
    "totaal",
    "totalt",
    "totaux",
    "somme",
    "suma",
    "summa",
    "razem",
    "Итого",
    "итого",
    "合计",
    "合計",
    "总计",
    "총계",
];
/// Words that are as likely to name an ordinary row.
const COMMON_WORDS: [&str; 2] = ["all", "overall"];

/// How much a row's words say that it is a total.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum TotalLabel {
    None,
    /// Such as `Total Fitness`, which is more likely a name.
    Hint,
    /// Such as `North total`, `Total for North` or `All`.
    Likely,
    /// Such as `Total:` or `Grand total`.
    Plain,
}

fn label_of(field: &[u8]) -> TotalLabel {
    const LONGEST: usize = 60;
    let field = field.trim_ascii();
    if field.len() > LONGEST || field.iter().all(|byte| *byte <= b'9') {
        return TotalLabel::None;
    }
    let is_among = |words: &[&str], word: &[u8]| {
        words.iter().any(|known| known.as_bytes().eq_ignore_ascii_case(word))
    };
    let words = field.split(|byte| b" :*()".contains(byte));
    let mut words = words.filter(|word| !word.is_empty() && !word.eq_ignore_ascii_case(b"grand"));
    let is_preposition = |word: &[u8]| is_among(&["for", "of", "in"], word);
    match (words.next(), words.clone().next(), words.next_back()) {
        (Some(only), None, _) if is_among(&COMMON_WORDS, only) => TotalLabel::Likely,
        (Some(only), None, _) if is_among(&WORDS, only) => TotalLabel::Plain,
        (_, _, Some(last)) if is_among(&WORDS, last) => TotalLabel::Likely,
        (Some(first), Some(second), _) if is_among(&WORDS, first) => {
            let has_mark = field.contains(&b':') || field.contains(&b'(');
            if has_mark || is_preposition(second) { TotalLabel::Likely } else { TotalLabel::Hint }
        }
        _ => TotalLabel::None,
    }
}

/// The strongest label in a row, leaving out some fields.
pub fn label(record: &Record, left_out: &[usize]) -> TotalLabel {
    let fields = record.fields().enumerate().filter(|(at, _)| !left_out.contains(at));
    fields.map(|(_, field)| label_of(field)).max().unwrap_or(TotalLabel::None)
}
