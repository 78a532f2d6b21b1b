//! Whether a line is a row of the table at all, and whether its fields are where they should be.

use anyhow::{Result, bail, ensure};

use super::header;
use super::layout::Layout;
use super::records::PLAIN_QUOTES;
use crate::front_end::Front;
use crate::options::Dialect;
use crate::table::line_count::LineCount;
use crate::table::record::Record;
use crate::table::selection::{Selection, is_value};
use crate::table::total_labels::{self, Label};
use crate::text::text;

/// The lines of a table that were read, though they may not be what they seem.
#[derive(Default)]
pub struct OddRows {
    /// Rows with more fields than the header, and rows with fewer.
    wide: LineCount,
    narrow: LineCount,
    /// Comments that look like rows.
    comments: LineCount,
    /// Rows whose quotes hold lines that look like rows.
    quoted_rows: LineCount,
}

impl OddRows {
    /// `name` is the table's.
    pub fn report(&self, name: &str, layout: &Layout, dialect: &Dialect, front: Front) {
        let model = if layout.header.is_some() { "the header" } else { "the first row" };
        for (rows, comparison) in [(self.wide, "more"), (self.narrow, "fewer")] {
            if let Some(rows) = rows.if_any().filter(|_| !dialect.ragged) {
                warning!(
                    front,
                    "{name}: {rows}: rows have {comparison} fields than {model}, so their columns may have shifted: quote any field that holds the delimiter, or accept them with --ragged"
                );
            }
        }
        if let Some(rows) = self.comments.if_any() {
            warning!(
                front,
                "{name}: {rows}: left out as a comment, though it has the form of a row: settle it with --comments yes or --comments no"
            );
        }
        if let Some(rows) = self.quoted_rows.if_any().filter(|_| dialect.quotes.is_none()) {
            warning!(
                front,
                "{name}: {rows}: a quote that opens here holds lines that read as rows: {PLAIN_QUOTES}, and --quotes yes accepts it"
            );
        }
    }
}

/// One record, and what it is checked against.
pub struct RowCheck<'a> {
    pub record: &'a Record,
    pub layout: &'a Layout,
    pub selection: &'a Selection,
    pub dialect: &'a Dialect,
    pub counts: &'a mut OddRows,
}

impl RowCheck<'_> {
    fn reads_as_row(&self, record: &Record) -> bool {
        self.selection.are_all_in(record, &self.layout.fields)
    }

    /// Stops at lines that could be read in two ways, and counts those that are merely odd.
    #[inline]
    pub fn check(&mut self) -> Result<()> {
        if self.record.commented || self.has_first_title() {
            self.check_for_header()?;
        }
        if self.record.commented {
            return self.check_comment();
        }
        self.check_quotes()?;
        if self.record.len() != self.layout.width {
            self.check_width()?;
        }
        Ok(())
    }

    /// Whether the row has the first wanted column's title somewhere, and no plain number in its place.
    #[inline]
    fn has_first_title(&self) -> bool {
        let place = self.layout.fields[0];
        let title = self.layout.header.as_ref().and_then(|header| header.get(place));
        let is_title = |field| title.is_some_and(|title| text(field).eq_ignore_ascii_case(title));
        let start = self.record.get(place).and_then(|field| field.trim_ascii_start().first());
        !matches!(start, Some(b'0'..=b'9' | b'-')) && self.record.fields().any(is_title)
    }

    /// Files that were joined may each have a header, with the columns in another order.
    fn check_for_header(&self) -> Result<()> {
        let (Some(first), None) = (&self.layout.header, self.selection.by_number()) else {
            return Ok(());
        };
        let titles = header::titles(self.record, self.layout.syntax, self.layout.width);
        let unnamed = usize::from(first.len() == titles.len() + 1 && first[0].is_empty());
        let moved = |fields: Vec<usize>| {
            fields.iter().zip(&self.layout.fields).any(|(&new, &old)| new + unnamed != old)
        };
        let is_comment = self.record.commented && titles.len() != first.len();
        ensure!(
            is_comment || !self.selection.find(&titles).is_ok_and(moved),
            "this is a second header, with the columns in other places: read each part of the file by itself"
        );
        Ok(())
    }

    fn check_comment(&mut self) -> Result<()> {
        let record = self.record;
        if self.dialect.comments.is_some() {
            return Ok(());
        }
        if self.reads_as_row(record) {
            bail!(
                "the line starts with # but reads as a row: say whether it is a comment with --comments yes or --comments no"
            );
        }
        let mut wanted = self.layout.fields[..self.selection.numeric].iter().filter(|&&at| at > 0);
        let has_values = wanted.all(|&at| record.get(at).is_some_and(is_value));
        if record.len() == self.layout.width && has_values && record.fields().any(is_value) {
            self.counts.comments.add(record.line);
        }
        Ok(())
    }

    /// A quote that is left open takes in the rows below it, as far as the next quote.
    #[inline]
    pub fn check_quotes(&mut self) -> Result<()> {
        let record = self.record;
        if record.quoted_lines.is_empty() {
            return Ok(());
        }
        let lines = record.quoted_lines.split(|&byte| byte == b'\n');
        ensure!(
            !record.has_stray_quote,
            "a quote opens here, and closes in the middle of a field on line {}: close it, or {PLAIN_QUOTES}",
            record.line + lines.count() - 1
        );
        let rows = lines.map(|line| Record::unquoted(line, self.layout.syntax));
        let rows = rows.filter(|row| row.len() == self.layout.width && self.reads_as_row(row));
        if rows.count() > 1 {
            self.counts.quoted_rows.add(record.line);
        }
        Ok(())
    }

    #[cold]
    fn check_width(&mut self) -> Result<()> {
        let (record, layout) = (self.record, self.layout);
        let (len, width) = (record.len(), layout.width);
        ensure!(
            !record.has_stray_quote || self.dialect.ragged,
            "a quote closes in the middle of a field, and the row has {len} fields where others have {width}: double the quotes inside a field, or {PLAIN_QUOTES}"
        );
        if layout.syntax.delimiter.byte().is_none() {
            let mut before = record.fields().take(layout.fields.iter().copied().max().unwrap_or(0));
            let may_shift =
                if len < width { self.reads_as_row(record) } else { !before.all(is_value) };
            ensure!(
                !may_shift
                    || self.dialect.delimiter.is_some()
                    || total_labels::label(record, &[]) != Label::None,
                "the row has {len} fields where others have {width}, so a blank or a missing field may have shifted its columns: quote such fields, or accept the row with --delimiter"
            );
        }
        // Delimiters at the end of a row or of the header shift nothing.
        let mut missing_titles = layout.header.iter().flatten().skip(len);
        let lacks_only_blanks = layout.header.is_some() && missing_titles.all(String::is_empty);
        if record.fields().skip(width).any(|field| !text(field).is_empty()) {
            self.counts.wide.add(record.line);
        } else if len < width && !lacks_only_blanks && self.reads_as_row(record) {
            self.counts.narrow.add(record.line);
        }
        Ok(())
    }
}
