//! Reading a record that differs from an earlier one only in its numbers and its strings, as most do.

use std::borrow::Cow;

use super::flatten::Row;

/// The string with no escape or the number with no exponent that some bytes start with. Returns its text,
/// without any quotes, and the bytes after it.
#[inline(always)]
fn plain_value(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    if let [b'"', inside @ ..] = bytes {
        let len = inside.iter().position(|&byte| byte == b'"' || byte == b'\\' || byte < b' ')?;
        return inside[len..].strip_prefix(b"\"").map(|after| (&inside[..len], after));
    }
    let end_of_digits = |start: usize| {
        let count = bytes[start..].iter().position(|byte| !byte.is_ascii_digit())?;
        (count > 0).then_some(start + count)
    };
    let start = usize::from(bytes.starts_with(b"-"));
    let end = end_of_digits(start).filter(|&end| bytes[start] != b'0' || end == start + 1)?;
    Some(bytes.split_at(if bytes[end] == b'.' { end_of_digits(end + 1)? } else { end }))
}

/// The most bytes in a record that becomes a template, whose slots take several times as many.
const LONGEST: usize = 1 << 16;

/// A value of a record, and the fixed text between it and the value before.
struct Slot<'j> {
    before: &'j [u8],
    column: Option<usize>,
}

/// A record's text with its values left open.
pub struct Template<'j> {
    slots: Vec<Slot<'j>>,
    end: &'j [u8],
}

impl<'j> Template<'j> {
    /// The template of a record that has been read into a row. `None` unless each field is a plain value.
    pub fn of(record: &'j [u8], row: &Row) -> Option<Self> {
        if record.len() > LONGEST {
            return None;
        }
        let (mut slots, mut fixed, mut rest) = (Vec::new(), record, record);
        while let [first, later @ ..] = rest {
            if !matches!(first, b'"' | b'-' | b'0'..=b'9') {
                rest = later;
                continue;
            }
            let (text, after) = plain_value(rest)?;
            match after.trim_ascii_start().first()? {
                // A key is a part of the fixed text.
                b':' => {}
                b',' | b']' | b'}' => {
                    let column = row.iter().position(|field| std::ptr::eq(&**field, text));
                    slots.push(Slot { before: &fixed[..fixed.len() - rest.len()], column });
                    fixed = after;
                }
                _ => return None,
            }
            rest = after;
        }
        let has_slot = |column: usize| slots.iter().any(|slot| slot.column == Some(column));
        let is_whole = (0..row.len()).all(|column| row[column].is_empty() || has_slot(column));
        is_whole.then_some(Self { slots, end: fixed })
    }

    /// Reads the record that some bytes start with, and returns its length. `None` if it has another form,
    /// and the row is then spoilt.
    #[inline(always)]
    pub fn read(&self, bytes: &'j [u8], row: &mut Row<'j>) -> Option<usize> {
        let mut rest = bytes;
        row.fill_with(Cow::default);
        for slot in &self.slots {
            let (text, after) = plain_value(rest.strip_prefix(slot.before)?)?;
            if let Some(column) = slot.column {
                row[column] = text.into();
            }
            rest = after;
        }
        Some(bytes.len() - rest.strip_prefix(self.end)?.len())
    }
}
