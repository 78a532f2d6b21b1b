//! A table whose columns are all in memory: a data frame, or a file of records that has been read whole.

use std::ops::Range;

use anyhow::{Result, ensure};
use ndsegtree::axis::{Axis, Form, Scale};

use super::column::{Column, Field};
use super::precision::snap_to_cells;
use super::reader::{Chunk, Outline, Reader, Table};
use super::record::Record;
use super::selection::{Role, Selection};
use crate::front_end::Front;
use crate::memory;
use crate::text::number::{Decimal, Numbers};

/// Cells of up to this many seconds have the same edges in nearly every zone.
const HOUR: i64 = 3600;

#[derive(Default)]
struct InMemory<'a> {
    selected: Vec<Column<'a>>,
    /// The titles of all the columns.
    titles: Vec<String>,
    /// The text of all the columns, if the rows are to be written again.
    texts: Vec<Column<'a>>,
    /// From each of these rows on, a row's line is its place plus this number.
    line_offsets: Vec<(usize, usize)>,
    len: usize,
    chunk: Range<usize>,
}

impl Reader for InMemory<'_> {
    fn advance(&mut self, most: usize, _: Option<Decimal>) -> Result<bool> {
        self.chunk = self.chunk.end..self.len.min(self.chunk.end + most);
        Ok(!self.chunk.is_empty())
    }

    fn chunk(&self) -> Chunk<'_> {
        Chunk { columns: &self.selected, rows: self.chunk.clone() }
    }

    fn line(&self, row: usize) -> usize {
        let after = self.line_offsets.partition_point(|&(first, _)| first <= row);
        row + self.line_offsets[..after].last().map_or(0, |&(_, offset)| offset)
    }

    fn record(&self, row: usize) -> Record {
        Record::of_fields(self.texts.iter().map(|column| column.get(row).bytes()))
    }

    fn outline(&self) -> Outline {
        let titles = Some(self.titles.clone());
        Outline { delimiter: b',', titles, header: None, width: self.titles.len() }
    }

    fn rows_in_memory(&self) -> usize {
        self.len
    }

    fn is_only_header(&self) -> bool {
        self.len == 0
    }
}

impl<'a> InMemory<'a> {
    fn into_table(
        self,
        (name, noun): (String, &'static str),
        selection: Selection,
        fields: Vec<usize>,
        decimal: Option<Decimal>,
    ) -> Table<'a> {
        let title = |&field: &usize| match self.titles.get(field) {
            Some(title) => format!("{title:.60}"),
            None => format!("column {}", field + 1),
        };
        let (titles, numbers) = (fields.iter().map(title).collect(), Numbers::new(decimal));
        let reader = Box::new(self);
        Table {
            name,
            noun,
            selection,
            fields,
            titles,
            numbers,
            has_iso_dates: false,
            totals: Some(false),
            reader,
        }
    }
}

/// The table of a data frame, whose rows count from 0. There is a column for each selected name.
pub fn of_frame<'a>(
    selection: Selection,
    mut columns: Vec<Column<'a>>,
    axes: &[Axis],
    decimal: Option<Decimal>,
    front: Front,
) -> Result<Table<'a>> {
    let mut lens = Vec::from_iter(columns.iter().map(Column::len));
    lens.sort_unstable();
    lens.dedup();
    ensure!(lens.len() == 1, "the columns have different lengths: {lens:?}");
    for (&(form, first), axis) in selection.axes.iter().zip(axes) {
        let own = &mut columns[first..=first + usize::from(form != Form::Cell)];
        snap_to_cells(own, form, axis);
        let has_long_cells = matches!(axis.scale, Scale::Time { step, .. } if step > HOUR);
        if let (Some(zone), None, true) = (&own[0].zone, axis.zone(), has_long_cells) {
            let name = &selection.names[first];
            warning!(
                front,
                "the times in {name} are in {zone}, but the cells follow the clock of UTC: --zone says whose clock they follow"
            );
        }
    }
    let (fields, titles) = (Vec::from_iter(0..columns.len()), selection.names.clone());
    let rows = InMemory { selected: columns, titles, len: lens[0], ..InMemory::default() };
    Ok(rows.into_table(("the table".into(), "row"), selection, fields, decimal))
}

/// Gathers a file's records into columns.
pub struct Loader {
    selection: Selection,
    fields: Vec<usize>,
    rows: InMemory<'static>,
}

impl Loader {
    /// With `keeps_all`, the text of every column is kept too.
    pub fn new(selection: Selection, titles: Vec<String>, keeps_all: bool) -> Result<Self> {
        let fields = selection.find(&titles)?;
        let blank = |count| (0..count).map(|_| Column::default()).collect();
        let (selected, texts) =
            (blank(fields.len()), blank(if keeps_all { titles.len() } else { 0 }));
        Ok(Self {
            selection,
            fields,
            rows: InMemory { selected, titles, texts, ..InMemory::default() },
        })
    }

    /// Appends the record on a line. `field` gives each of its fields by its place among the titles.
    #[inline(always)]
    pub fn push<'f>(&mut self, line: usize, field: impl Fn(usize) -> Field<'f>) -> Result<()> {
        let rows = &mut self.rows;
        let selected = rows.selected.iter_mut().zip(&self.fields).zip(&self.selection.roles);
        for ((column, &place), &role) in selected {
            column.push(match field(place) {
                _ if place >= rows.titles.len() => Field::Missing,
                Field::Text(text) if role == Role::Number => {
                    Field::of_numeral(text, Some(Decimal::Point))
                }
                other => other,
            })?;
        }
        for (place, column) in rows.texts.iter_mut().enumerate() {
            column.push(field(place))?;
        }
        let offset = line - rows.len;
        if rows.line_offsets.last().is_none_or(|&(_, last)| last != offset) {
            memory::push(&mut rows.line_offsets, (rows.len, offset))?;
        }
        rows.len += 1;
        Ok(())
    }

    /// `noun` is what messages call a record.
    pub fn finish(self, name: &str, noun: &'static str) -> Table<'static> {
        self.rows.into_table((name.into(), noun), self.selection, self.fields, Some(Decimal::Point))
    }
}
