//! A table whose columns are all in memory: a data frame, or a file of records that has been read whole.

use std::ops::Range;

use anyhow::{Result, ensure};
use ndsegtree_axes::{Axis, Form, in_message};

use super::column::{Column, Field, Items};
use super::precision::snap_to_cells;
use super::reader::{Chunk, ChunkReader, Outline, Table};
use super::record::Record;
use super::selection::{ColumnSelection, Role};
use super::times::{TimeFacts, TimeSurvey};
use crate::memory;
use crate::text::number::{Decimal, NumberParser};

/// The title of the shapes in a file whose format keeps them apart from its columns.
pub const GEOMETRY: &str = "geometry";

#[derive(Default)]
struct InMemory<'a> {
    selected: Vec<Column<'a>>,
    /// The titles of all the columns.
    titles: Vec<String>,
    /// How many of the last columns are left out when the rows are written again.
    hidden: usize,
    /// The text of the other columns, if the rows are to be written again.
    texts: Vec<Column<'a>>,
    /// From each of these rows on, a row's line is its place plus this number.
    line_offsets: Vec<(usize, usize)>,
    len: usize,
    chunk: Range<usize>,
    has_passed_lines: bool,
}

impl ChunkReader for InMemory<'_> {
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
        let width = self.titles.len() - self.hidden;
        Outline {
            delimiter: b',',
            titles: Some(self.titles[..width].to_vec()),
            header: None,
            width,
        }
    }

    fn rows_in_memory(&self) -> usize {
        self.len
    }

    fn has_passed_lines(&self) -> bool {
        self.has_passed_lines
    }
}

impl<'a> InMemory<'a> {
    fn survey_times(&self, selection: &ColumnSelection) -> TimeFacts {
        let on_axes = &self.selected[..selection.numeric];
        let zoned = on_axes
            .iter()
            .filter(|column| matches!(column.items, Items::Times { is_utc: true, .. }));
        let zones = Vec::from_iter(zoned.map(|column| column.zone.as_ref()));
        let has_unclear_zone = zones.iter().any(|zone| zone.is_none() || *zone != zones[0]);
        let zone = zones.first().copied().flatten().filter(|zone| zone.name() != "UTC");
        let (mut survey, mut rows) = (TimeSurvey::new(selection, zone.cloned()), 0..self.len);
        while let Some(row) = rows.next().filter(|_| survey.wants_more()) {
            survey.add(|column| self.selected[column].get(row));
        }
        TimeFacts { has_unclear_zone, ..survey.finish() }
    }

    fn into_table(
        self,
        (name, noun): (String, &'static str),
        mut selection: ColumnSelection,
        fields: Vec<usize>,
        decimal: Option<Decimal>,
    ) -> Table<'a> {
        let title = |&field: &usize| match self.titles.get(field) {
            Some(title) => in_message(&format!("{title:.60}")),
            None => format!("column {}", field + 1),
        };
        let (titles, numbers) = (fields.iter().map(title).collect(), NumberParser::new(decimal));
        let times = self.survey_times(&selection);
        selection.dates.order = selection.dates.order.or(times.order);
        let reader = Box::new(self);
        Table {
            name,
            noun,
            selection,
            fields,
            titles,
            numbers,
            times,
            has_iso_dates: false,
            totals: Some(false),
            crs: None,
            reader,
        }
    }
}

/// The table of a data frame, whose rows count from 0. There is a column for each selected name.
pub fn of_frame<'a>(
    selection: ColumnSelection,
    mut columns: Vec<Column<'a>>,
    axes: &[Axis],
    decimal: Option<Decimal>,
) -> Result<Table<'a>> {
    let mut lens = Vec::from_iter(columns.iter().map(Column::len));
    lens.sort_unstable();
    lens.dedup();
    ensure!(lens.len() == 1, "the columns have different lengths: {lens:?}");
    for (&(form, first), axis) in selection.axes.iter().zip(axes) {
        let own = &mut columns[first..=first + usize::from(form != Form::Cell)];
        snap_to_cells(own, form, axis);
    }
    let (fields, titles) = (Vec::from_iter(0..columns.len()), selection.names.clone());
    let rows = InMemory { selected: columns, titles, len: lens[0], ..InMemory::default() };
    Ok(rows.into_table(("the table".into(), "row"), selection, fields, decimal))
}

/// Gathers a file's records into columns.
pub struct Loader {
    selection: ColumnSelection,
    fields: Vec<usize>,
    rows: InMemory<'static>,
}

impl Loader {
    /// With `keeps_all`, the text of every column is kept too.
    pub fn new(selection: ColumnSelection, titles: Vec<String>, keeps_all: bool) -> Result<Self> {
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

    /// As `new`, with one more column, of shapes, which is never written again.
    pub fn with_geometry(
        selection: ColumnSelection,
        mut titles: Vec<String>,
        keeps_all: bool,
    ) -> Result<Self> {
        titles.push(GEOMETRY.into());
        let mut loader = Self::new(selection, titles, keeps_all)?;
        loader.rows.hidden = 1;
        loader.rows.texts.pop();
        Ok(loader)
    }

    /// Appends the record on a line. `field` gives each of its fields by its place among the titles.
    #[inline(always)]
    pub fn push<'f>(&mut self, line: usize, field: impl Fn(usize) -> Field<'f>) -> Result<()> {
        self.push_with_box(line, &field, &field)
    }

    /// The same, where the columns of the box have other fields than any filter or value is to see.
    #[inline(always)]
    pub fn push_with_box<'f>(
        &mut self,
        line: usize,
        field: &impl Fn(usize) -> Field<'f>,
        field_of_box: &impl Fn(usize) -> Field<'f>,
    ) -> Result<()> {
        let box_columns = self.selection.value.unwrap_or(self.selection.numeric);
        let rows = &mut self.rows;
        let selected = rows.selected.iter_mut().zip(&self.fields).zip(&self.selection.roles);
        for (index, ((column, &place), &role)) in selected.enumerate() {
            column.push(
                match if index < box_columns || role == Role::Geometry {
                    field_of_box(place)
                } else {
                    field(place)
                } {
                    _ if place >= rows.titles.len() => Field::Missing,
                    Field::Text(text) if role == Role::Number => {
                        Field::of_numeral(text, Some(Decimal::Point))
                    }
                    other => other,
                },
            )?;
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

    /// Notes that the file's lines were no records of its format.
    pub fn pass_lines(&mut self) {
        self.rows.has_passed_lines = true;
    }

    /// `noun` is what messages call a record.
    pub fn finish(self, name: &str, noun: &'static str) -> Table<'static> {
        self.rows.into_table((name.into(), noun), self.selection, self.fields, Some(Decimal::Point))
    }
}
