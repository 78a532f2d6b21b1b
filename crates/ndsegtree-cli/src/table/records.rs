//! Splitting lines into fields.
//!
//! This is not the `csv` crate, which has no aligned columns, no limit on a row's length, and no
//! exact line numbers once line ends are mixed.

use std::io::Read;

use anyhow::{Result, bail, ensure};

use crate::delimiter::Delimiter;
use crate::lines::{Lines, MAX_LINE};

/// More than any spreadsheet has.
const MAX_FIELDS: usize = 1 << 20;

pub const ONES: u64 = u64::MAX / 0xff;

/// Sets the top bit of each byte of a word that equals this one.
#[inline(always)]
pub fn equal_bytes(word: u64, byte: u8) -> u64 {
    let differences = word ^ (ONES * u64::from(byte));
    !(((differences & (ONES * 0x7f)) + ONES * 0x7f) | differences) & (ONES * 0x80)
}

/// One row's fields, with their quotes removed.
#[derive(Clone, Default)]
pub struct Record {
    /// The fields, each followed by at least one byte.
    bytes: Vec<u8>,
    ends: Vec<u32>,
    /// The line that the row starts on.
    pub line: usize,
    /// Whether that line starts with `#`.
    pub commented: bool,
}

impl Record {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<&[u8]> {
        let end = *self.ends.get(index)? as usize;
        Some(
            &self.bytes
                [index.checked_sub(1).map_or(0, |before| self.ends[before] as usize + 1)..end],
        )
    }

    pub fn fields(&self) -> impl Iterator<Item = &[u8]> + Clone {
        (0..self.len()).filter_map(|index| self.get(index))
    }

    /// Whether it has nothing but delimiters, blanks and an old end-of-file mark.
    #[inline]
    fn is_blank(&self) -> bool {
        !self.get(0).is_some_and(|first| first.first().is_some_and(u8::is_ascii_alphanumeric))
            && self.fields().all(|field| matches!(&*crate::text::text(field), "" | "\x1a"))
    }

    fn end_field(&mut self) {
        self.ends.push(self.bytes.len() as u32);
        self.bytes.push(0);
    }

    /// Splits a line eight bytes at a time, unless it has a quote.
    #[inline(always)]
    fn split_plain(&mut self, line: &[u8], delimiter: u8) -> bool {
        self.bytes.extend_from_slice(line);
        self.bytes.extend_from_slice(&[0; 8]);
        let mut quotes = 0;
        for (&word, start) in self.bytes.as_chunks().0.iter().zip((0..).step_by(8)) {
            let word = u64::from_le_bytes(word);
            let mut found = equal_bytes(word, delimiter);
            quotes |= equal_bytes(word, b'"');
            while found != 0 {
                self.ends.push(start + found.trailing_zeros() / 8);
                found &= found - 1;
            }
        }
        self.ends.push(line.len() as u32);
        if quotes != 0 {
            self.bytes.clear();
            self.ends.clear();
        }
        quotes == 0
    }

    /// Splits a line that may have quotes. Returns whether it ends inside them.
    fn split(&mut self, line: &[u8], delimiter: Delimiter, mut quoted: bool) -> bool {
        let mut rest =
            if delimiter.byte().is_some() || quoted { line } else { line.trim_ascii_start() };
        // Whether the field has had anything but spaces, after which a quote is an ordinary byte.
        let mut begun = quoted;
        while let [byte, after @ ..] = rest {
            if let Some(len) = delimiter.at(rest).filter(|_| !quoted) {
                rest = &rest[len..];
                if delimiter.byte().is_some() || !rest.is_empty() {
                    self.end_field();
                }
                begun = false;
                continue;
            }
            rest = after;
            match (byte, after) {
                (b'"', [b'"', after @ ..]) if quoted => {
                    self.bytes.push(b'"');
                    rest = after;
                }
                (b'"', _) if quoted => quoted = false,
                (b'"', _) if !begun => {
                    self.bytes.truncate(self.ends.last().map_or(0, |&end| end as usize + 1));
                    quoted = true;
                }
                _ => self.bytes.push(*byte),
            }
            begun |= *byte != b' ';
        }
        quoted
    }
}

pub struct Records<R> {
    pub lines: Lines<R>,
    pub delimiter: Delimiter,
    /// Whether a line that starts with `#` may be a comment, whose quotes need not match.
    pub comments: bool,
}

impl<R: Read> Records<R> {
    /// Reads the next row that is not blank. Returns false at the end.
    #[inline]
    pub fn next(&mut self, record: &mut Record) -> Result<bool> {
        loop {
            record.line = self.lines.number + 1;
            let Some(line) = self.lines.next()? else { return Ok(false) };
            record.bytes.clear();
            record.ends.clear();
            record.commented = self.comments && line.trim_ascii_start().starts_with(b"#");
            if !self.delimiter.byte().is_some_and(|delimiter| record.split_plain(line, delimiter)) {
                if record.split(line, self.delimiter, false) && !record.commented {
                    self.finish_quotes(record)?;
                }
                record.end_field();
            }
            ensure!(
                record.len() <= MAX_FIELDS,
                "line {}: the row has more than {MAX_FIELDS} fields",
                record.line
            );
            if !record.is_blank() {
                return Ok(true);
            }
        }
    }

    #[cold]
    fn finish_quotes(&mut self, record: &mut Record) -> Result<()> {
        while record.bytes.len() < MAX_LINE
            && let Some(line) = self.lines.next()?
        {
            record.bytes.push(b'\n');
            if !record.split(line, self.delimiter, true) {
                return Ok(());
            }
        }
        bail!("line {}: a quote opens here and is never closed", record.line)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splitting_by_words_agrees_with_splitting_by_bytes() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let byte =
                |_| if rng.u8(..20) == 0 { rng.u8(..) } else { b"0123456789,,"[rng.usize(..12)] };
            let line: Vec<_> = (0..33).map(byte).filter(|&byte| byte != b'"').collect();
            let mut record = Record::default();
            assert!(record.split_plain(&line, b','));
            assert!(record.fields().eq(line.split(|&byte| byte == b',')));
        }
    }
}
