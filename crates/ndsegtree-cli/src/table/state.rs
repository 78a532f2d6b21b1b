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

pub struct Table<'a> {
    pub name: String,
    pub(super) progress: ProgressBar,
    pub(super) records: Records<Reader<'a>>,
    pub(super) options: &'a TableOptions,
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
    pub counts: Counts,
}

#[derive(Default)]
pub struct Counts {
    /// The lines below the header that the general reader has looked at, apart from blank ones.
    pub(super) records: usize,
    pub taken: usize,
    pub(super) unknown: Unknown,
    pub(super) nan: usize,
    pub(super) filtered: usize,
    pub(super) skipped: usize,
    pub(super) first_skipped: Option<Error>,
    /// Rows that a filter left out for their case or punctuation alone, and the first of them.
    pub(super) near: usize,
    pub(super) first_near: Option<String>,
    /// Whether a filter met text that is not UTF-8.
    pub(super) legacy: bool,
    pub(super) has_legacy_labels: bool,
    /// Rows with more fields than the header, and with fewer.
    pub(super) wide: Tally,
    pub(super) narrow: Tally,
    /// Comments that look like rows, and rows whose quotes hold lines that do.
    pub(super) comments: Tally,
    pub(super) swallowing: Tally,
    /// Rows of totals that were left out.
    pub(super) totals: Tally,
    /// The line of the last row that was kept though it may be a total, and how many came before it.
    pub(super) doubtful_total: Option<(usize, usize)>,
    /// The line and the number of a first row that is labelled as a total.
    pub(super) leading_total: Option<(usize, f64)>,
}

impl Table<'_> {
    /// A column's title and number, for a message.
    pub(super) fn title(&self, column: usize) -> String {
        let field = self.layout.fields[column];
        match self.layout.header.as_ref().and_then(|header| header.get(field)) {
            Some(title) => format!("column {} ({title:.60})", field + 1),
            None => format!("column {}", field + 1),
        }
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
