//! Whether a line is a row of the table at all, and whether its fields are where they should be.

use anyhow::{Result, ensure};

use super::header;
use super::layout::TableLayout;
use super::records::plain_quotes;
use crate::options::{COMMENTS, Dialect, QUOTES, RAGGED};
use crate::table::record::Record;
use crate::table::selection::{ColumnSelection, is_value};
use crate::table::total_labels::{self, TotalLabel};
use crate::text::text;

/// One record, and what it is checked against.
pub struct RowCheck<'a> {
    pub record: &'a Record,
    pub layout: &'a TableLayout,
    pub selection: &'a ColumnSelection,
    pub dialect: &'a Dialect,
}

impl RowCheck<'_> {
    fn reads_as_row(&self, record: &Record) -> bool {
        self.selection.are_all_in(record, &self.layout.fields)
    }

    /// Stops at lines that could be read in two ways.
    #[inline]
    pub fn check(&self) -> Result<()> {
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

    fn check_comment(&self) -> Result<()> {
        // The mark may have spoilt the first field, as a spreadsheet's `#####` does.
        let (record, numeric) = (self.record, &self.layout.fields[..self.selection.numeric]);
        let has_values = numeric.iter().all(|&at| at == 0 || record.get(at).is_some_and(is_value));
        let has_form_of_row =
            record.len() == self.layout.width && has_values && record.fields().any(is_value);
        ensure!(
            self.dialect.comments.is_some() || !(has_form_of_row || self.reads_as_row(record)),
            "the line starts with # but reads as a row: say whether it is a comment with {} or {}",
            COMMENTS.with("yes"),
            COMMENTS.with("no")
        );
        Ok(())
    }

    /// A quote that is left open takes in the rows below it, as far as the next quote.
    #[inline]
    pub fn check_quotes(&self) -> Result<()> {
        let record = self.record;
        if record.quoted_lines.is_empty() {
            return Ok(());
        }
        let lines = record.quoted_lines.split(|&byte| byte == b'\n');
        ensure!(
            !record.has_stray_quote,
            "a quote opens here, and closes in the middle of a field on line {}: close it, or {}",
            record.line + lines.count() - 1,
            plain_quotes()
        );
        let rows = lines.map(|line| Record::unquoted(line, self.layout.syntax));
        let rows = rows.filter(|row| row.len() == self.layout.width && self.reads_as_row(row));
        ensure!(
            self.dialect.quotes.is_some() || rows.count() <= 1,
            "a quote that opens here holds lines that read as rows: {}, and {} takes them as one field",
            plain_quotes(),
            QUOTES.with("yes")
        );
        Ok(())
    }

    #[cold]
    fn check_width(&self) -> Result<()> {
        let (record, layout) = (self.record, self.layout);
        let (len, width) = (record.len(), layout.width);
        ensure!(
            !record.has_stray_quote || self.dialect.ragged,
            "a quote closes in the middle of a field, and the row has {len} fields where others have {width}: double the quotes inside a field, or {}",
            plain_quotes()
        );
        // Delimiters at the end of a row or of the header shift nothing.
        let mut missing_titles = layout.header.iter().flatten().skip(len);
        let lacks_only_blanks = layout.header.is_some() && missing_titles.all(String::is_empty);
        // With `--row-names no`, the field that has no title is each row's last.
        let untitled = usize::from(self.dialect.row_names == Some(false));
        let is_wide = record.fields().skip(width + untitled).any(|field| !text(field).is_empty());
        let is_narrow = len < width && !lacks_only_blanks && self.reads_as_row(record);
        let is_total =
            || total_labels::label(record, &[]) == TotalLabel::Plain && !self.reads_as_row(record);
        let model = if layout.header.is_some() { "the header" } else { "the first row" };
        ensure!(
            self.dialect.ragged || !(is_wide || is_narrow) || is_total(),
            "the row has {len} fields and {model} has {width}, so its columns may have shifted: quote any field that holds the delimiter, or use {RAGGED} to count columns from the left"
        );
        Ok(())
    }
}
