//! Splitting lines into fields.
//!
//! This is not the `csv` crate, which has no aligned columns, no limit on a row's length, and no
//! exact line numbers once line ends are mixed.

use std::io::Read;

use anyhow::{Result, bail, ensure};

use super::tally::Tally;
use crate::args::{Answer, TableOptions};
use crate::delimiter::Delimiter;
use crate::formats::{Dialect, is_bed_heading};
use crate::lines::{Lines, MAX_LINE};

/// More than any spreadsheet has.
const MAX_FIELDS: usize = 1 << 20;

/// Advice for a table whose quotes do not pair up.
pub const PLAIN_QUOTES: &str = "--quotes no reads quotes as ordinary letters";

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
    /// A bit for each of the first fields that is in quotes.
    quoted: u64,
    /// Whether a field goes on after its closing quote.
    pub has_stray_quote: bool,
    /// Its lines as they were written, if a quote holds a line end. Otherwise empty.
    pub quoted_lines: Vec<u8>,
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

    pub fn is_quoted(&self, index: usize) -> bool {
        index < u64::BITS as usize && self.quoted >> index & 1 == 1
    }

    /// Whether it has nothing but delimiters, blanks and an old end-of-file mark.
    #[inline]
    fn is_blank(&self) -> bool {
        !self.get(0).is_some_and(|first| first.first().is_some_and(u8::is_ascii_alphanumeric))
            && self.fields().all(|field| matches!(&*crate::text::text(field), "" | "\x1a"))
    }

    /// One line, split as if it had no quotes.
    pub fn unquoted(line: &[u8], syntax: Syntax) -> Self {
        let mut record = Self::default();
        record.split(line, Syntax { quotes: false, ..syntax }, false);
        record.end_field();
        record
    }

    fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
        self.quoted_lines.clear();
        self.quoted = 0;
        self.has_stray_quote = false;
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
    pub comments: Option<Answer>,
    pub dialect: Dialect,
}

impl Syntax {
    pub fn new(delimiter: Delimiter, options: &TableOptions, dialect: Dialect) -> Self {
        Self {
            dialect,
            delimiter,
            quotes: options.quotes != Some(Answer::No),
            comments: options.comments,
        }
    }

    /// Whether a line may be a comment, whose quotes need not match.
    #[inline]
    fn is_comment(self, line: &[u8]) -> bool {
        let line = line.trim_ascii_start();
        let is_first_field = |word: &str| {
            let rest = line.strip_prefix(word.as_bytes());
            rest.is_some_and(|rest| rest.is_empty() || self.delimiter.at(rest).is_some())
        };
        line.starts_with(b"#")
            && match self.comments {
                Some(answer) => answer == Answer::Yes,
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

pub struct Records<R> {
    pub lines: Lines<R>,
    pub syntax: Syntax,
    /// The rows with nothing in them. A blank line counts only once a row has followed it.
    pub empty: Tally,
}

impl<R: Read> Records<R> {
    pub fn new(reader: R, syntax: Syntax) -> Self {
        Self { lines: Lines::new(reader), syntax, empty: Tally::default() }
    }

    /// Reads the next row that is not blank. Returns false at the end.
    #[inline]
    pub fn next(&mut self, record: &mut Record) -> Result<bool> {
        let (syntax, mut blank_lines) = (self.syntax, Tally::default());
        loop {
            record.line = self.lines.number + 1;
            let Some(line) = self.lines.next()? else { return Ok(false) };
            let is_no_row = match syntax.dialect {
                Dialect::Records { .. } => line.is_empty(),
                Dialect::Bed => is_bed_heading(line),
                _ => is_decoration(line),
            };
            if is_no_row {
                continue;
            }
            record.clear();
            record.commented = syntax.is_comment(line);
            if !syntax.delimiter.byte().is_some_and(|byte| record.split_plain(line, byte)) {
                if record.split(line, syntax, false) && !record.commented {
                    record.quoted_lines.extend_from_slice(line);
                    self.finish_quotes(record)?;
                }
                record.end_field();
            }
            ensure!(
                record.len() <= MAX_FIELDS,
                "line {}: the row has more than {MAX_FIELDS} fields",
                record.line
            );
            match (record.is_blank() && !syntax.dialect.is_records(), record.len()) {
                (true, 1) => blank_lines.add(record.line),
                (true, _) => self.empty.add(record.line),
                (false, _) => {
                    self.empty.merge(blank_lines);
                    return Ok(true);
                }
            }
        }
    }

    #[cold]
    fn finish_quotes(&mut self, record: &mut Record) -> Result<()> {
        while record.quoted_lines.len() < MAX_LINE
            && let Some(line) = self.lines.next()?
        {
            record.bytes.push(b'\n');
            record.quoted_lines.push(b'\n');
            record.quoted_lines.extend_from_slice(line);
            if !record.split(line, self.syntax, true) {
                return Ok(());
            }
        }
        bail!("line {}: a quote opens here and is never closed: {PLAIN_QUOTES}", record.line)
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
