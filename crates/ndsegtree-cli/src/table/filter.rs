//! `--where`.

use super::state::{Table, Trouble};
use crate::number::{self, Numbers};
use crate::text::text;

/// A label without its case, its spaces, a closing full stop, or the full-width forms of its letters.
fn letters(label: &str) -> impl Iterator<Item = char> {
    let narrow = |c: char| {
        if ('！'..='～').contains(&c) { char::from((c as u32 - 0xfee0) as u8) } else { c }
    };
    label
        .trim_end_matches('.')
        .chars()
        .map(narrow)
        .filter(|&c| !c.is_whitespace() && c != '_')
        .flat_map(char::to_lowercase)
}

impl Table<'_> {
    /// Whether the filters keep the row.
    #[inline]
    pub(super) fn is_wanted(&mut self) -> Result<bool, Trouble> {
        for index in 0..self.columns.filters.len() {
            let (column, allowed) = &self.columns.filters[index];
            let field = self.field(*column)?;
            let found = text(field);
            // Numbers match by value, so that a class that was saved as 3.0 is still class 3.
            let value = |text: &str| {
                Numbers { decimal: self.layout.numbers.decimal, doubt_points: false }
                    .read(text.as_bytes())
                    .ok()
            };
            let is_decimal = |text: &str| text.contains(['.', ',']);
            let same = |wanted: &String| {
                *wanted == found
                    || is_decimal(wanted) != is_decimal(&found)
                        && number::typed(wanted).is_ok_and(|wanted| Some(wanted) == value(&found))
            };
            let (wanted, legacy) = (allowed.iter().any(same), str::from_utf8(field).is_err());
            let near = !wanted && allowed.iter().any(|wanted| letters(wanted).eq(letters(&found)));
            let near = near.then(|| format!("{found:?} on line {}", self.record.line));
            self.counts.legacy |= legacy;
            if !wanted {
                self.counts.near += usize::from(near.is_some());
                self.counts.first_near = self.counts.first_near.take().or(near);
                self.counts.filtered += 1;
                return Ok(false);
            }
        }
        Ok(true)
    }
}
