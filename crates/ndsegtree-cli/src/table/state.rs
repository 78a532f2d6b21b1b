//! A table that is being read, and what has been found in it so far.

use anyhow::{Error, anyhow};
use indicatif::ProgressBar;
use ndsegtree::axis::Placer;

use super::columns::Columns;
use super::layout::Layout;
use super::records::{Record, Records};
use super::tally::Tally;
use super::totals::Sums;
use crate::admission::Admission;
use crate::args::TableOptions;
use crate::axes::{Job, Unknown};
use crate::formats::Source;
use crate::input::Reader;
use crate::text::text;

/// Why a row cannot be used. Only a bad row may be skipped: a doubt would misread the good ones.
pub(super) enum Trouble {
    Bad(Error),
    Doubt(Error),
}

/// The grid that a table is read for.
pub struct Purpose {
    pub job: Job,
    pub placer: Placer,
    pub admission: Admission,
}

pub type Sources<'a> = Box<dyn Iterator<Item = anyhow::Result<Source<'a>>> + 'a>;

/// The rows of one file after another.
pub struct Table<'a> {
    /// That of the file that is being read.
    pub name: String,
    pub(super) later_files: Sources<'a>,
    pub(super) progress: ProgressBar,
    pub(super) records: Records<Reader<'a>>,
    pub(super) options: TableOptions,
    pub(super) columns: Columns,
    pub placer: Placer,
    pub(super) admission: Admission,
    pub(super) job: Job,
    pub(super) layout: Layout,
    pub(super) record: Record,
    /// Of the column that would show a row of totals.
    pub(super) sums: Sums,
    /// The first currency that a value has named.
    pub(super) currency: Option<String>,
    pub(super) file: FileCounts,
    pub counts: Counts,
}

/// Over all the files so far.
#[derive(Default)]
pub struct Counts {
    pub(super) earlier_files: usize,
    pub taken: usize,
    pub(super) unknown: Unknown,
    pub(super) nan: usize,
    pub(super) filtered: usize,
    /// Rows that had no value for a filter to compare.
    pub(super) incomparable: usize,
    pub(super) skipped: usize,
    /// With the name of its file.
    pub(super) first_skipped: Option<(String, Error)>,
    /// Rows that a filter left out for their case or punctuation alone, and the first of them.
    pub(super) near: usize,
    pub(super) first_near: Option<String>,
}

#[derive(Default)]
pub(super) struct FileCounts {
    /// The lines below the header that the general reader has looked at, apart from blank ones.
    pub records: usize,
    pub taken: usize,
    /// Whether a filter for other letters than ASCII's met text that is not UTF-8.
    pub legacy: bool,
    pub has_legacy_labels: bool,
    /// Rows with more fields than the header, and with fewer.
    pub wide: Tally,
    pub narrow: Tally,
    /// Comments that look like rows, and rows whose quotes hold lines that do.
    pub comments: Tally,
    pub swallowing: Tally,
    /// Rows of totals that were left out.
    pub totals: Tally,
    /// The line of the last row that was kept though it may be a total, and how many came before it.
    pub doubtful_total: Option<(usize, usize)>,
    /// The line and the number of a first row that is labelled as a total.
    pub leading_total: Option<(usize, f64)>,
}

impl Table<'_> {
    /// A line of the text as the user knows it, such as `record 7`.
    pub fn place(&self, line: usize) -> String {
        format!("{} {line}", self.layout.syntax.dialect.noun())
    }

    /// What to call all the files so far.
    pub fn name_of_all(&self) -> String {
        match self.counts.earlier_files {
            0 => self.name.clone(),
            earlier => format!("{} files", earlier + 1),
        }
    }

    /// A column's title and number, for a message.
    pub(super) fn title(&self, column: usize) -> String {
        let field = self.layout.fields[column];
        match self.layout.header.as_ref().and_then(|header| header.get(field)) {
            Some(title) if self.layout.syntax.dialect.is_records() => format!("{title:.60}"),
            Some(title) => format!("column {} ({title:.60})", field + 1),
            None => format!("column {}", field + 1),
        }
    }

    /// What the grid's cells hold, if the table says.
    pub fn quantity(&self) -> Option<String> {
        let Some(column) = self.columns.value else { return Some("Boxes".into()) };
        self.layout.header.as_ref()?.get(self.layout.fields[column]).cloned()
    }

    /// A field's text, for a message.
    pub(super) fn shown(&self, column: usize) -> String {
        format!("{:.60}", text(self.field(column).unwrap_or_default()))
    }

    /// The column whose sum shows a row of totals: the value, or else the last of the box.
    pub(super) fn summed_column(&self) -> usize {
        self.columns.numeric.saturating_sub(1)
    }

    #[inline(always)]
    pub(super) fn field(&self, column: usize) -> Result<&[u8], Trouble> {
        let missing = || {
            Trouble::Bad(anyhow!(
                "{} is missing: the row has only {} fields",
                self.title(column),
                self.record.len()
            ))
        };
        self.record.get(self.layout.fields[column]).ok_or_else(missing)
    }
}
