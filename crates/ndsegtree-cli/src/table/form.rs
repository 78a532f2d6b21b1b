//! Whether a line is a row of the table at all, and whether its fields are where they should be.

use anyhow::{Result, bail, ensure};

use super::amount;
use super::columns::is_value;
use super::header;
use super::records::{PLAIN_QUOTES, Record};
use super::state::Table;
use super::totals::{self, Label};
use crate::args::Answer;
use crate::text::text;

impl Table<'_> {
    fn reads_as_row(&self, record: &Record) -> bool {
        self.columns.are_all_in(record, &self.layout.fields)
    }

    /// Stops at lines that could be read in two ways, and counts those that are merely odd.
    #[inline]
    pub(super) fn check_form(&mut self) -> Result<()> {
        if self.layout.syntax.dialect.is_records() {
            return Ok(());
        }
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
        let (Some(first), None) = (&self.layout.header, self.columns.by_number()) else {
            return Ok(());
        };
        let titles = header::titles(&self.record, self.layout.syntax, self.layout.width);
        let unnamed = usize::from(first.len() == titles.len() + 1 && first[0].is_empty());
        let moved = |fields: Vec<usize>| {
            fields.iter().zip(&self.layout.fields).any(|(&new, &old)| new + unnamed != old)
        };
        let is_comment = self.record.commented && titles.len() != first.len();
        ensure!(
            is_comment || !self.columns.find(&titles).is_ok_and(moved),
            "this is a second header, with the columns in other places: read each part of the file by itself"
        );
        Ok(())
    }

    fn check_comment(&mut self) -> Result<()> {
        let record = &self.record;
        if self.options.comments.is_some() {
            return Ok(());
        }
        if self.reads_as_row(record) {
            bail!(
                "the line starts with # but reads as a row: say whether it is a comment with --comments yes or --comments no"
            );
        }
        let mut wanted = self.layout.fields[..self.columns.numeric].iter().filter(|&&at| at > 0);
        let has_values = wanted.all(|&at| record.get(at).is_some_and(is_value));
        if record.len() == self.layout.width && has_values && record.fields().any(is_value) {
            self.file.comments.add(record.line);
        }
        Ok(())
    }

    /// A quote that is left open takes in the rows below it, as far as the next quote.
    #[inline]
    pub(super) fn check_quotes(&mut self) -> Result<()> {
        let record = &self.record;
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
            self.file.swallowing.add(record.line);
        }
        Ok(())
    }

    #[cold]
    fn check_width(&mut self) -> Result<()> {
        let (record, layout) = (&self.record, &self.layout);
        let (len, width) = (record.len(), layout.width);
        ensure!(
            !record.has_stray_quote || self.options.ragged,
            "a quote closes in the middle of a field, and the row has {len} fields where others have {width}: double the quotes inside a field, or {PLAIN_QUOTES}"
        );
        if layout.syntax.delimiter.byte().is_none() {
            let mut before = record.fields().take(layout.fields.iter().copied().max().unwrap_or(0));
            let may_shift =
                if len < width { self.reads_as_row(record) } else { !before.all(is_value) };
            ensure!(
                !may_shift || self.options.delimiter.is_some() || self.is_total(self.label()),
                "the row has {len} fields where others have {width}, so a blank or a missing field may have shifted its columns: quote such fields, or accept the row with --delimiter"
            );
        }
        // Delimiters at the end of a row or of the header shift nothing.
        let mut missing_titles = layout.header.iter().flatten().skip(len);
        let lacks_only_blanks = layout.header.is_some() && missing_titles.all(String::is_empty);
        if record.fields().skip(width).any(|field| !text(field).is_empty()) {
            self.file.wide.add(record.line);
        } else if len < width && !lacks_only_blanks && self.reads_as_row(record) {
            self.file.narrow.add(record.line);
        }
        Ok(())
    }

    /// The row's number in the column that is summed.
    #[inline]
    fn summed_number(&self) -> Option<f64> {
        let (field, mut numbers) = (self.field(self.summed_column()).ok()?, self.layout.numbers);
        let number = numbers.read(field).ok();
        let number =
            number.or_else(|| numbers.read(amount::read(field)?.number.as_bytes()).ok())?;
        Some(number.value.to_f64())
    }

    /// A row that a filter asks for by its label is no total.
    #[inline]
    pub(super) fn label(&self) -> Label {
        match self.options.totals {
            Some(Answer::No) => Label::None,
            _ => totals::label(&self.record, &self.layout.fields[self.columns.needed..]),
        }
    }

    /// Whether the row has the sum of at least two rows above it.
    fn has_sum(&self) -> bool {
        self.file.taken > 1 && self.summed_number().is_some_and(|number| self.sums.have(number))
    }

    /// Whether the row says that it is a total, and either adds up or has no box.
    #[inline]
    pub(super) fn is_total(&self, label: Label) -> bool {
        match label {
            Label::None => false,
            Label::Hint => self.has_sum(),
            Label::Plain => {
                self.options.totals == Some(Answer::Yes)
                    || self.has_sum()
                    || self.file.taken > 0 && !self.reads_as_row(&self.record)
            }
        }
    }

    /// Counts a row that is kept into the sums, and notes it if it has one of the marks of a total: a
    /// label, or the sum and no name.
    #[inline]
    pub(super) fn add_to_sums(&mut self, label: Label) {
        let (line, before) = (self.record.line, self.file.taken);
        let number = self.summed_number().unwrap_or(0.0);
        let has_label = label == Label::Plain;
        let has_no_name = self.options.totals.is_none() && self.record.get(0) == Some(b"");
        if has_label && before == 0 {
            self.file.leading_total = Some((line, number));
        } else if has_label || has_no_name && self.has_sum() {
            self.file.doubtful_total = Some((line, before));
        }
        self.sums.add(number);
    }
}
