//! From the bytes of a field to its text.

use std::borrow::Cow;

/// A field as trimmed text: UTF-8 if it is valid, and otherwise Windows-1252.
pub fn text(field: &[u8]) -> Cow<'_, str> {
    let blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
    match str::from_utf8(field) {
        Ok(text) => text.trim_matches(blank).into(),
        Err(_) => encoding_rs::WINDOWS_1252
            .decode_without_bom_handling(field)
            .0
            .trim_matches(blank)
            .to_owned()
            .into(),
    }
}
