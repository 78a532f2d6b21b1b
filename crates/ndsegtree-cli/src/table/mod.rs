//! Tables of boxes, in whatever dialect they come.

mod columns;
mod echo;
mod filter;
mod layout;
mod quick;
mod records;
mod report;
mod rows;

use std::borrow::Cow;

pub use columns::Columns;
pub use echo::Echo;
pub use records::Delimiter;
pub use rows::{Row, Table};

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
