//! A table that is being read, and what has been found in it so far.

use anyhow::{Error, anyhow};
use indicatif::ProgressBar;
use ndsegtree::axis::Axis;

use super::columns::Columns;
use super::layout::Layout;
use super::records::{Record, Records};
use crate::admission::Admission;
use crate::args::TableOptions;
use crate::input::Reader;

/// Why a row cannot be used. Only a bad row may be skipped: a doubt would misread the good ones.
pub(super) enum Trouble {
    Bad(Error),
    Doubt(Error),
}

pub struct Table<'a> {
    pub(super) name: String,
    pub(super) progress: ProgressBar,
    pub(super) records: Records<Reader<'a>>,
    pub(super) options: &'a TableOptions,
    pub(super) columns: Columns,
    pub(super) axes: Vec<Axis>,
    pub(super) admission: Admission,
    pub(super) spread: bool,
    pub(super) layout: Layout,
    pub(super) record: Record,
    pub counts: Counts,
}

#[derive(Default)]
pub struct Counts {
    pub taken: usize,
    pub cut: usize,
    pub(super) empty: usize,
    pub(super) nan: usize,
    pub(super) filtered: usize,
    pub(super) skipped: usize,
    pub(super) first_skipped: Option<Error>,
    /// Rows that a filter left out for their case or punctuation alone, and the first of them.
    pub(super) near: usize,
    pub(super) first_near: Option<String>,
    /// Whether a filter met text that is not UTF-8.
    pub(super) legacy: bool,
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
