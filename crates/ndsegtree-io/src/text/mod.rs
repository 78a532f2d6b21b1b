//! Text as people and spreadsheets write it: fields, numbers and amounts.

pub(crate) mod amount;
pub mod delimiter;
pub(crate) mod duration;
pub mod geometry;
pub mod number;
pub(crate) mod quoting;

use std::borrow::Cow;

use ndsegtree_axes::normalised;

/// A field as trimmed text. Any bytes that are not UTF-8 become U+FFFD.
pub(crate) fn text(field: &[u8]) -> Cow<'_, str> {
    let blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
    match str::from_utf8(field) {
        Ok(text) => text.trim_matches(blank).into(),
        Err(_) => String::from_utf8_lossy(field).trim_matches(blank).to_owned().into(),
    }
}

/// A name without its case, and with single spaces for its underscores and blanks.
pub fn folded(name: &str) -> String {
    normalised(name)
        .replace('_', " ")
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .to_lowercase()
}

/// A shape as `--shape` takes it.
pub fn shape_text(shape: &[usize]) -> String {
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join(",")
}
