//! What every kind of table offers: its wanted columns, some rows at a time.

use std::ops::Range;

use anyhow::Result;

use super::column::Column;
use super::record::Record;
use super::selection::ColumnSelection;
use super::times::TimeFacts;
use crate::axes::stated_crs::StatedCrs;
use crate::front_end::Front;
use crate::text::number::{Decimal, NumberParser};

/// Some consecutive rows. There is a column for each name in the table's `ColumnSelection`.
pub struct Chunk<'a> {
    pub columns: &'a [Column<'a>],
    /// The rows' places in the columns.
    pub rows: Range<usize>,
}

/// The form of a table, for writing its rows again.
#[derive(Clone)]
pub struct Outline {
    pub delimiter: u8,
    pub titles: Option<Vec<String>>,
    /// The header as it was written, if that has a field for each title.
    pub header: Option<Record>,
    /// The number of fields in a row.
    pub width: usize,
}

pub trait ChunkReader {
    /// Moves on to the next chunk, which has at most so many rows. Returns false at the table's end.
    /// `decimal` is the table's decimal mark, if that is known by now.
    fn advance(&mut self, most: usize, decimal: Option<Decimal>) -> Result<bool>;

    fn chunk(&self) -> Chunk<'_>;

    /// The number that the user knows a row of the chunk by: its line, or its place among the records.
    fn line(&self, row: usize) -> usize;

    /// All the fields of a row of the chunk, as text.
    fn record(&self, row: usize) -> Record;

    fn outline(&self) -> Outline;

    /// The number of rows, if they are all in memory.
    fn rows_in_memory(&self) -> usize {
        0
    }

    /// Whether a row of the chunk could be a row of totals.
    fn may_have_totals(&self) -> bool {
        false
    }

    /// Whether lines that could have been meant as rows were passed over, as a header or as no boxes at all.
    fn has_passed_lines(&self) -> bool;

    /// How many empty rows come just before a row of the chunk, or for `None`, at the end of the table.
    fn empty_rows_before(&self, _row: Option<usize>) -> usize {
        0
    }

    /// Tells the user of the lines that were left out. `name` is the table's.
    fn report(&self, _name: &str, _front: Front) {}
}

/// An open file or data frame.
pub struct Table<'a> {
    /// What messages call the table.
    pub name: String,
    /// What messages call a row: a line, a row or a record.
    pub noun: &'static str,
    pub selection: ColumnSelection,
    /// For each selected column, its place among a record's fields.
    pub fields: Vec<usize>,
    /// For each selected column, what messages call it.
    pub titles: Vec<String>,
    /// How the table's text writes numbers.
    pub numbers: NumberParser,
    pub times: TimeFacts,
    /// Whether text may hold dates in ISO form, whatever `--time-format` says, as a spreadsheet's may.
    pub has_iso_dates: bool,
    /// Whether a row that is labelled as a total is one, if the user or the format says.
    pub totals: Option<bool>,
    /// The coordinate system of the shapes, if the table states one.
    pub crs: Option<StatedCrs>,
    pub reader: Box<dyn ChunkReader + 'a>,
}

/// Tables that are opened one after another.
pub type Tables<'a> = Box<dyn Iterator<Item = Result<Table<'a>>> + 'a>;

impl Table<'_> {
    /// A row as the user knows it, such as `record 7`.
    pub fn place(&self, line: usize) -> String {
        format!("{} {line}", self.noun)
    }

    /// What the grid's cells hold, if the table says.
    pub fn quantity(&self) -> Option<String> {
        let counted = if self.selection.geometry.is_some() { "Shapes" } else { "Boxes" };
        let Some(column) = self.selection.value else { return Some(counted.into()) };
        self.reader.outline().titles?.get(self.fields[column]).cloned()
    }
}
