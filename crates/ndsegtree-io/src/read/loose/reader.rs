//! From the rows of a text file or a sheet to chunks of columns.

use std::io::{Cursor, Read};

use anyhow::{Context, Error, Result, anyhow, ensure};
use ndsegtree_axes::in_message;

use super::layout::{Sample, TableLayout};
use super::look_ahead::{Keeping, survey_times};
use super::odd_rows::RowCheck;
use super::plain::PlainRows;
use super::records::{RawRows, Syntax};
use super::sample;
use crate::axes::advice::not_utf8;
use crate::front_end::Front;
use crate::options::{Dialect, HEADER, ROW_NAMES};
use crate::read::input::Input;
use crate::read::lines::Lines;
use crate::table::column::{Column, Field};
use crate::table::reader::{Chunk, ChunkReader, Outline, Table};
use crate::table::record::Record;
use crate::table::selection::{ColumnSelection, Role, is_value};
use crate::table::times::TimeFacts;
use crate::text::delimiter::Delimiter;
use crate::text::number::Decimal;

/// The most records in a chunk, and about the most bytes.
const MOST_RECORDS: usize = 256;
const MOST_RECORD_BYTES: usize = 1 << 20;
/// A run of fewer plain rows than this is not worth a chunk of its own.
const SHORT_RUN: usize = 16;

/// The start of a text table.
pub struct TextStart<'a> {
    input: Input<'a>,
    bytes: Vec<u8>,
    /// How many of the bytes are whole lines.
    whole: usize,
}

impl<'a> TextStart<'a> {
    pub fn read(mut input: Input<'a>) -> Result<Self> {
        let (bytes, whole) = sample::read(&mut input.reader)?;
        sample::check_room_for(&bytes)?;
        Ok(Self { input, bytes, whole })
    }

    pub fn lines(&self) -> &[u8] {
        &self.bytes[..self.whole]
    }

    /// The first rows under each delimiter that the table may have. `is_no_row` replaces the usual test
    /// for lines that are no part of the table.
    pub fn samples(&self, dialect: &Dialect, is_no_row: Option<fn(&[u8]) -> bool>) -> Vec<Sample> {
        let sample = |delimiter| {
            let mut syntax = Syntax::new(delimiter, dialect);
            syntax.is_no_row = is_no_row.unwrap_or(syntax.is_no_row);
            (syntax, sample::records(&mut Lines::new(self.lines()), syntax))
        };
        Delimiter::candidates(dialect.delimiter).into_iter().map(sample).collect()
    }

    pub fn open(
        mut self,
        selection: ColumnSelection,
        dialect: Dialect,
        is_no_row: Option<fn(&[u8]) -> bool>,
    ) -> Result<Table<'a>> {
        ensure!(!self.lines().contains(&0), "this is binary data, not a text table");
        let may_be_misread = str::from_utf8(self.lines()).is_err()
            && selection.names.iter().any(|name| !name.is_ascii());
        let layout = TableLayout::find(self.samples(&dialect, is_no_row), &selection, &dialect);
        let layout = layout.map_err(|error| match may_be_misread {
            true => anyhow!("{error:#}; the file {}", not_utf8()),
            false => error,
        })?;
        let (mut kept, mut failure) = (Vec::new(), None);
        let ahead =
            Keeping { reader: &mut self.input.reader, kept: &mut kept, failure: &mut failure };
        let times = survey_times(&mut Lines::new(self.bytes.chain(ahead)), &layout, &selection);
        failure.map_or(Ok(()), Err).context("the input is truncated or cannot be read")?;
        let lines =
            Lines::new(Cursor::new(self.bytes).chain(Cursor::new(kept)).chain(self.input.reader));
        open(Box::new(lines), (self.input.name, "line"), layout, selection, times, dialect)
    }
}

/// Starts on the rows below a table's header. `noun` is what messages call a row.
pub fn open<'a>(
    source: Box<dyn RawRows + 'a>,
    (name, noun): (String, &'static str),
    layout: TableLayout,
    mut selection: ColumnSelection,
    times: TimeFacts,
    dialect: Dialect,
) -> Result<Table<'a>> {
    ensure!(
        layout.passed == 0 || selection.by_number().is_some() || dialect.header.is_some(),
        "{} rows of boxes stand above the header on {noun} {}: move the header to the top, or use {} to leave them out",
        layout.passed,
        layout.first_line - 1,
        HEADER.with("yes")
    );
    selection.dates.order = selection.dates.order.or(times.order);
    let title = |&field: &usize| match layout.header.as_ref().and_then(|header| header.get(field)) {
        Some(title) => format!("column {} ({})", field + 1, in_message(&format!("{title:.60}"))),
        None => format!("column {}", field + 1),
    };
    let (titles, fields, numbers) =
        (layout.fields.iter().map(title).collect(), layout.fields.clone(), layout.numbers);
    let mut reader = Box::new(LooseReader {
        source,
        noun,
        plain: PlainRows::new(&layout, &selection.roles),
        layout,
        selection: selection.clone(),
        dialect,
        header: Record::default(),
        columns: vec![],
        rows: ChunkRows::Records(0),
        records: vec![Record::default(); MOST_RECORDS],
        records_next: 1,
        is_plain_next: true,
        failure: None,
        empty_at_end: 0,
    });
    reader.pass_header()?;
    Ok(Table {
        name,
        noun,
        selection,
        fields,
        titles,
        numbers,
        times,
        has_iso_dates: false,
        totals: dialect.totals,
        crs: None,
        reader,
    })
}

#[derive(Clone, Copy)]
enum ChunkRows {
    /// So many plain rows, from this line on.
    Plain { count: usize, first_line: usize },
    /// So many of the reader's records.
    Records(usize),
}

struct LooseReader<'a> {
    source: Box<dyn RawRows + 'a>,
    noun: &'static str,
    layout: TableLayout,
    selection: ColumnSelection,
    dialect: Dialect,
    header: Record,
    plain: Option<PlainRows>,
    columns: Vec<Column<'static>>,
    rows: ChunkRows,
    records: Vec<Record>,
    /// The size of the next chunk of records. It grows while plain rows are rare, so they are seldom tried.
    records_next: usize,
    is_plain_next: bool,
    /// An error that waits until the rows before it have been used.
    failure: Option<Error>,
    /// The empty rows after the last one.
    empty_at_end: usize,
}

impl LooseReader<'_> {
    /// The header is read as a row, since its quotes may hold line ends.
    fn pass_header(&mut self) -> Result<()> {
        let Self { source, layout, selection, dialect, header, .. } = self;
        while header.line + 1 < layout.first_line && source.next_row(header, layout.syntax)? {
            let checked = RowCheck { record: header, layout, selection, dialect }.check_quotes();
            checked.with_context(|| format!("line {}", header.line))?;
        }
        Ok(())
    }

    /// Makes a chunk of the plain rows that come next, if any do.
    fn read_plain(&mut self, most: usize, decimal: Option<Decimal>) -> Result<bool> {
        let Some(plain) = self.plain.as_mut().filter(|_| self.is_plain_next) else {
            return Ok(false);
        };
        let (columns, count, bytes) = plain.read(self.source.buffered(), most, decimal)?;
        self.is_plain_next = count >= SHORT_RUN;
        if self.is_plain_next {
            self.records_next = 1;
        }
        if count > 0 {
            self.rows = ChunkRows::Plain { count, first_line: self.source.skip(bytes, count) };
            self.columns = columns;
        }
        Ok(count > 0)
    }

    /// Reads the next row of data into the record at an index. Returns false at the end.
    fn read_record(&mut self, index: usize) -> Result<bool> {
        let Self { source, layout, selection, dialect, .. } = self;
        let record = &mut self.records[index];
        let mut empty_rows = 0;
        while source.next_row(record, layout.syntax)? {
            empty_rows += record.empty_before;
            record.empty_before = empty_rows;
            if Some(record.line) == layout.units_line {
                continue;
            }
            let checked = RowCheck { record, layout, selection, dialect }.check();
            checked.with_context(|| format!("{} {}", self.noun, record.line))?;
            if !record.commented {
                return Ok(true);
            }
        }
        self.empty_at_end += record.empty_before;
        Ok(false)
    }

    /// Appends the record at an index to the chunk's columns.
    fn push_record(&mut self, index: usize, decimal: Option<Decimal>) -> Result<()> {
        let record = &self.records[index];
        let selected = self.columns.iter_mut().zip(&self.layout.fields).zip(&self.selection.roles);
        for ((column, &place), &role) in selected {
            let Some(text) = record.get(place) else {
                let reason = format!("is missing: the row has only {} fields", record.len());
                column.push(Field::Unreadable(reason.as_bytes()))?;
                continue;
            };
            column.push(match self.source.typed(place) {
                Some(typed) if role != Role::Label => typed,
                _ if role == Role::Number => Field::of_numeral(text, decimal),
                _ => Field::Text(text),
            })?;
        }
        Ok(())
    }

    /// Makes a chunk of records. Returns false if there are no more.
    fn read_records(&mut self, most: usize, decimal: Option<Decimal>) -> Result<bool> {
        self.columns = self.layout.fields.iter().map(|_| Column::default()).collect();
        let (mut count, mut bytes) = (0, 0);
        while count < most.min(self.records_next) && bytes < MOST_RECORD_BYTES {
            match self.read_record(count) {
                Ok(true) => self.push_record(count, decimal)?,
                Ok(false) => break,
                Err(error) if count == 0 => return Err(error),
                Err(error) => {
                    self.failure = Some(error);
                    break;
                }
            }
            bytes += self.records[count].bytes.len();
            count += 1;
        }
        self.records_next = (2 * self.records_next).min(MOST_RECORDS);
        self.is_plain_next = true;
        self.rows = ChunkRows::Records(count);
        Ok(count > 0)
    }
}

impl ChunkReader for LooseReader<'_> {
    fn advance(&mut self, most: usize, decimal: Option<Decimal>) -> Result<bool> {
        self.failure.take().map_or(Ok(()), Err)?;
        Ok(self.read_plain(most, decimal)? || self.read_records(most, decimal)?)
    }

    fn chunk(&self) -> Chunk<'_> {
        let (ChunkRows::Plain { count, .. } | ChunkRows::Records(count)) = self.rows;
        Chunk { columns: &self.columns, rows: 0..count }
    }

    fn line(&self, row: usize) -> usize {
        match self.rows {
            ChunkRows::Plain { first_line, .. } => first_line + row,
            ChunkRows::Records(_) => self.records[row].line,
        }
    }

    fn record(&self, row: usize) -> Record {
        match (self.rows, &self.plain) {
            (ChunkRows::Plain { .. }, Some(plain)) => {
                Record::unquoted(plain.line(row), self.layout.syntax)
            }
            _ => self.records[row].clone(),
        }
    }

    fn outline(&self) -> Outline {
        let TableLayout { syntax, header: titles, width, .. } = &self.layout;
        let is_whole = titles.as_ref().is_some_and(|titles| titles.len() == self.header.len());
        Outline {
            delimiter: syntax.delimiter.byte().unwrap_or(b'\t'),
            titles: titles.clone(),
            header: is_whole.then(|| self.header.clone()),
            width: *width,
        }
    }

    fn may_have_totals(&self) -> bool {
        matches!(self.rows, ChunkRows::Records(_))
            || self.plain.as_ref().is_some_and(PlainRows::has_text)
    }

    fn has_passed_lines(&self) -> bool {
        let has_value = self.header.bytes.split(|byte| b",;|\t ".contains(byte)).any(is_value);
        let is_no_header = self.layout.passed > 0 && (has_value || self.layout.header.is_none());
        self.selection.by_number().is_some() && is_no_header || self.layout.units_line.is_some()
    }

    fn empty_rows_before(&self, row: Option<usize>) -> usize {
        match (row, self.rows) {
            (None, _) => self.empty_at_end,
            (Some(row), ChunkRows::Records(_)) => self.records[row].empty_before,
            (Some(_), ChunkRows::Plain { .. }) => 0,
        }
    }

    fn report(&self, name: &str, front: Front) {
        let layout = &self.layout;
        if self.dialect.row_names.is_some() && layout.header.is_none() {
            warning!(front, "{ROW_NAMES} has no effect, since the table has no header");
        }
        if layout.passed > 0 {
            inform!(
                front,
                "{name}: took the rows above line {} as a header or titles",
                layout.first_line
            );
        }
        if let Some(line) = layout.units_line {
            inform!(front, "{name}: left out line {line}, as a row of units under the header");
        }
        if layout.found_row_names {
            inform!(front, "{name}: took the first column, which has no title, as row names");
        }
    }
}
