//! Splitting lines into fields.
//!
//! This is not the `csv` crate, which has no aligned columns, no limit on a row's length, and no
//! exact line numbers once line ends are mixed.

use std::io::Read;

use anyhow::{Result, bail, ensure};
use clap::ValueEnum;

use crate::lines::{Lines, MAX_LINE};

/// More than any spreadsheet has.
const MAX_FIELDS: usize = 1 << 20;

/// In order of preference, when several fit equally well.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Delimiter {
    #[value(alias = "\t", alias = "\\t")]
    Tab,
    #[value(alias = ";")]
    Semicolon,
    #[value(alias = ",")]
    Comma,
    #[value(alias = "|")]
    Pipe,
    /// Two or more spaces, so that a field can hold single ones
    Aligned,
    /// Any run of spaces and tabs
    #[value(alias = " ")]
    Space,
}

impl Delimiter {
    /// `None` for runs of blanks.
    pub fn byte(self) -> Option<u8> {
        match self {
            Self::Tab => Some(b'\t'),
            Self::Semicolon => Some(b';'),
            Self::Comma => Some(b','),
            Self::Pipe => Some(b'|'),
            Self::Aligned | Self::Space => None,
        }
    }

    /// The length of the delimiter that `rest` starts with, if it does.
    fn at(self, rest: &[u8]) -> Option<usize> {
        if let Some(byte) = self.byte() {
            return (rest.first() == Some(&byte)).then_some(1);
        }
        let run = rest.iter().take_while(|&&byte| byte == b' ' || byte == b'\t').count();
        (run > usize::from(self == Self::Aligned && rest.first() == Some(&b' '))).then_some(run)
    }
}

/// One row's fields, with their quotes removed.
#[derive(Clone, Default)]
pub struct Record {
    /// The fields, each followed by one byte.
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
            && self.fields().all(|field| matches!(&*super::text(field), "" | "\x1a"))
    }

    fn end_field(&mut self) {
        self.ends.push(self.bytes.len() as u32);
        self.bytes.push(0);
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
            match self.delimiter.byte() {
                Some(delimiter) if memchr::memchr(b'"', line).is_none() => {
                    record.bytes.extend_from_slice(line);
                    // Every position is written and only a delimiter's is kept, which needs no branch.
                    for (chunk, start) in line.chunks(64).zip((0..).step_by(64)) {
                        let (mut ends, mut count) = ([0; 64], 0);
                        for (&byte, at) in chunk.iter().zip(start..) {
                            ends[count % 64] = at;
                            count += usize::from(byte == delimiter);
                        }
                        record.ends.extend_from_slice(&ends[..count]);
                    }
                }
                _ => {
                    let open = record.split(line, self.delimiter, false);
                    if open && !record.commented {
                        self.finish_quotes(record)?;
                    }
                }
            }
            record.ends.push(record.bytes.len() as u32);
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
