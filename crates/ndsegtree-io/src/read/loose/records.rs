//! Splitting lines into fields.
//!
//! This is not the `csv` crate, which has no aligned columns, no limit on a row's length, and no
//! exact line numbers once line ends are mixed.

use std::io::Read;

use anyhow::{Result, bail, ensure};

use crate::options::{Dialect, QUOTES};
use crate::read::lines::{Lines, MAX_LINE};
use crate::table::column::Field;
use crate::table::record::Record;
use crate::text::delimiter::Delimiter;

/// The most fields in a row, which is more than any spreadsheet has.
pub const MAX_FIELDS: usize = 1 << 20;

/// Advice for a table whose quotes do not pair up.
pub fn plain_quotes() -> String {
    format!("{} reads quotes as ordinary letters", QUOTES.with("no"))
}

pub const ONES: u64 = u64::MAX / 0xff;

/// Sets the top bit of each byte of a word that equals this one.
#[inline(always)]
pub fn equal_bytes(word: u64, byte: u8) -> u64 {
    let differences = word ^ (ONES * u64::from(byte));
    !(((differences & (ONES * 0x7f)) + ONES * 0x7f) | differences) & (ONES * 0x80)
}

impl Record {
    /// One line, split as if it had no quotes.
    pub fn unquoted(line: &[u8], syntax: Syntax) -> Self {
        let mut record = Self::default();
        record.bytes.reserve(line.len() + 8);
        if !syntax.delimiter.byte().is_some_and(|byte| record.split_plain(line, byte)) {
            record.split(line, Syntax { quotes: false, ..syntax }, false);
            record.end_field();
        }
        record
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
    fn split(&mut self, line: &[u8], syntax: Syntax, mut quoted: bool) -> bool {
        let delimiter = syntax.delimiter;
        let mut rest =
            if delimiter.byte().is_some() || quoted { line } else { line.trim_ascii_start() };
        // Whether the field has had anything but spaces, after which a quote is an ordinary byte.
        let mut begun = quoted;
        let mut closed = false;
        while let [byte, after @ ..] = rest {
            if let Some(len) = delimiter.at(rest).filter(|_| !quoted) {
                rest = &rest[len..];
                if delimiter.byte().is_some() || !rest.is_empty() {
                    self.end_field();
                }
                (begun, closed) = (false, false);
                continue;
            }
            rest = after;
            match (byte, after) {
                (b'"', [b'"', after @ ..]) if quoted => {
                    self.bytes.push(b'"');
                    rest = after;
                }
                (b'"', _) if quoted => (quoted, closed) = (false, true),
                (b'"', _) if !begun && syntax.quotes => {
                    self.bytes.truncate(self.ends.last().map_or(0, |&end| end as usize + 1));
                    self.quoted |= 1u64.unbounded_shl(self.ends.len() as u32);
                    quoted = true;
                }
                _ => {
                    self.has_stray_quote |= closed && !byte.is_ascii_whitespace();
                    self.bytes.push(*byte);
                }
            }
            begun |= *byte != b' ';
        }
        quoted
    }
}

/// What a spreadsheet writes in a cell that has no value, in English and some other languages.
const CELL_ERRORS: &str = "#N/A #NAME? #NULL! #NUM! #REF! #VALUE! #DIV/0! #SPILL! #CALC! #ERROR! \
    #NV #WERT! #BEZUG! #ZAHL! #VALEUR! #NOM? #NOMBRE! #N/D #N/B #¡VALOR! #¡REF! #¡DIV/0! #Н/Д";

/// How a table's lines are written.
#[derive(Clone, Copy)]
pub struct Syntax {
    pub delimiter: Delimiter,
    pub quotes: bool,
    pub comments: Option<bool>,
    /// Whether a line is no part of the table.
    pub is_no_row: fn(&[u8]) -> bool,
}

impl Syntax {
    pub fn new(delimiter: Delimiter, dialect: &Dialect) -> Self {
        let quotes = dialect.quotes != Some(false);
        Self { delimiter, quotes, comments: dialect.comments, is_no_row: is_decoration }
    }

    /// Whether a line may be a comment, whose quotes need not match.
    #[inline]
    pub fn is_comment(self, line: &[u8]) -> bool {
        let line = line.trim_ascii_start();
        let is_first_field = |word: &str| {
            let rest = line.strip_prefix(word.as_bytes());
            rest.is_some_and(|rest| rest.is_empty() || self.delimiter.at(rest).is_some())
        };
        line.starts_with(b"#")
            && match self.comments {
                Some(answer) => answer,
                None => !CELL_ERRORS.split(' ').any(is_first_field),
            }
    }
}

/// Whether a line is a rule across the table, or what a database prints below one.
#[inline]
fn is_decoration(line: &[u8]) -> bool {
    let is_count = |words: &[u8]| {
        let digits = words.iter().take_while(|byte| byte.is_ascii_digit()).count();
        digits > 0 && matches!(&words[digits..], b" row" | b" rows" | b" rows affected")
    };
    match line.trim_ascii() {
        b"\\." => true,
        [b'(', words @ .., b')'] => is_count(words),
        line => {
            line.iter().all(|byte| b"-=+|:,; \t\"".contains(byte))
                && line.windows(3).any(|run| run == b"---" || run == b"===")
        }
    }
}

/// The rows of a text file or of a sheet, before any is known to be a header or data.
pub trait RawRows {
    /// Reads the next row, though it may be blank. Returns false at the end.
    fn next_raw(&mut self, record: &mut Record, syntax: Syntax) -> Result<bool>;

    /// A field of the last row in its own type, if the source has types.
    fn typed(&self, _place: usize) -> Option<Field<'static>> {
        None
    }

    /// The text that has been read ahead, from the start of a line.
    fn buffered(&mut self) -> &[u8] {
        &[]
    }

    /// Passes over whole lines at the start of `buffered`, and returns the number of the first.
    fn skip(&mut self, _bytes: usize, _lines: usize) -> usize {
        unreachable!("nothing was buffered")
    }

    /// Reads the next row that is not blank. Returns false at the end. Either way, the record tells how many empty
    /// rows were passed. A line with nothing on it is one only if some row follows it.
    #[inline]
    fn next_row(&mut self, record: &mut Record, syntax: Syntax) -> Result<bool> {
        let mut passed = 0;
        record.empty_before = 0;
        while self.next_raw(record, syntax)? {
            if !record.is_blank() {
                record.empty_before = passed;
                return Ok(true);
            }
            passed += 1;
            if record.len() > 1 {
                record.empty_before = passed;
            }
        }
        Ok(false)
    }
}

impl<R: Read> RawRows for Lines<R> {
    #[inline]
    fn next_raw(&mut self, record: &mut Record, syntax: Syntax) -> Result<bool> {
        loop {
            record.line = self.number + 1;
            let Some(line) = self.next()? else { return Ok(false) };
            if (syntax.is_no_row)(line) {
                continue;
            }
            record.clear();
            record.commented = syntax.is_comment(line);
            if !syntax.delimiter.byte().is_some_and(|byte| record.split_plain(line, byte)) {
                if record.split(line, syntax, false) && !record.commented {
                    record.quoted_lines.extend_from_slice(line);
                    finish_quotes(self, record, syntax)?;
                }
                record.end_field();
            }
            ensure!(
                record.len() <= MAX_FIELDS,
                "line {}: the row has more than {MAX_FIELDS} fields",
                record.line
            );
            return Ok(true);
        }
    }

    fn buffered(&mut self) -> &[u8] {
        Lines::buffered(self)
    }

    fn skip(&mut self, bytes: usize, lines: usize) -> usize {
        Lines::skip(self, bytes, lines);
        self.number + 1 - lines
    }
}

/// Reads on to the line where a record's open quote closes.
#[cold]
fn finish_quotes(lines: &mut Lines<impl Read>, record: &mut Record, syntax: Syntax) -> Result<()> {
    while record.quoted_lines.len() < MAX_LINE
        && let Some(line) = lines.next()?
    {
        record.bytes.push(b'\n');
        record.quoted_lines.push(b'\n');
        record.quoted_lines.extend_from_slice(line);
        if !record.split(line, syntax, true) {
            return Ok(());
        }
    }
    bail!("line {}: a quote opens here and is never closed: {}", record.line, plain_quotes())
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
