//! A sheet of an Excel workbook. Its numbers, dates and durations keep their types.

use std::collections::HashMap;
use std::io::{self, Cursor, Read};

use anyhow::{Context, Result, bail, ensure};
use calamine::{DataRef, Dimensions, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use ndsegtree_axes::time::{self, DAY};
use zip::ZipArchive;

use super::input::{self, Input};
use super::loose::layout::{Sample, TableLayout};
use super::loose::records::{RawRows, Syntax};
use super::loose::{look_ahead, reader, sample};
use super::request::Request;
use crate::memory;
use crate::options::{Dialect, SHEET, TableOptions};
use crate::table::column::{Column, Field, Items};
use crate::table::reader::Table;
use crate::table::record::Record;
use crate::table::selection::ColumnSelection;
use crate::text::delimiter::Delimiter;
use crate::text::number::{Decimal, MOST_EXACT, whole};

/// The most rows and columns that Excel has.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;
/// Each row is padded to the widest of this many top rows, among which is the header.
const TOP_ROWS: u32 = 400;
/// Merged cells may add this many cells for each that a sheet has.
const MOST_FILLED: usize = 32;

/// The directory may understate what an archive unpacks to, so that is counted as well.
fn check_archive(bytes: &[u8]) -> Result<()> {
    let mut archive = ZipArchive::new(Cursor::new(bytes))
        .context("this zip archive or workbook is damaged: export it as CSV, or save it again")?;
    ensure!(
        archive.index_for_name("[Content_Types].xml").is_some()
            || archive.index_for_name("xl/workbook.xml").is_some(),
        "this is a zip archive, a saved grid or a workbook other than .xlsx: export it as CSV"
    );
    let packed = bytes.len() as u64;
    input::check_unpacked_size(
        archive.decompressed_size().unwrap_or(0).try_into().unwrap_or(u64::MAX),
        packed,
    )?;
    let (mut size, mut held) = (0, 0);
    for index in 0..archive.len() {
        let mut member = archive.by_index(index)?.take(input::unpacked_limit(packed) - size + 1);
        let own = io::copy(&mut member, &mut io::sink()).context("the workbook is damaged")?;
        size += own;
        input::check_unpacked_size(size, packed)?;
        // The `calamine` crate keeps the shared strings in memory, where they take a few times their size.
        if member.get_ref().name().is_ok_and(|name| name.contains("sharedStrings")) {
            held += 4 * own as usize;
        }
    }
    Ok(memory::check_room(held)?)
}

/// The name of the sheet that is wanted, or else of each that the workbook shows.
fn candidates(sheets: &[calamine::Sheet], wanted: Option<&str>) -> Result<Vec<String>> {
    let Some(wanted) = wanted.map(str::trim) else {
        let is_shown = |sheet: &&calamine::Sheet| {
            sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
        };
        let shown = Vec::from_iter(sheets.iter().filter(is_shown).map(|sheet| sheet.name.clone()));
        ensure!(!shown.is_empty(), "the workbook shows no sheet of cells");
        return Ok(shown);
    };
    let by_name =
        sheets.iter().find(|sheet| sheet.name.trim().to_lowercase() == wanted.to_lowercase());
    let by_number = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    let listed = Vec::from_iter(sheets.iter().map(|sheet| format!("{:?}", sheet.name))).join(", ");
    match by_name.or_else(by_number) {
        Some(sheet) => Ok(vec![sheet.name.clone()]),
        None => bail!("there is no sheet {wanted:?}: the sheets are {listed}"),
    }
}

/// A cell that is formatted as a date or a time. A time of day with no date counts from midnight.
fn field_of_time(cell: &ExcelDateTime) -> Field<'static> {
    /// The days from the start of Excel's calendar to the year 10000.
    const LAST_DAY: f64 = 2_958_466.0;
    /// A time such as 24:00 or 25:30 is kept as one of the calendar's first days, which nobody means as dates.
    const FIRST_DATE: f64 = 7.0;
    let days = cell.as_f64();
    if !(0.0..LAST_DAY).contains(&days) {
        return Field::Text(b"#NUM!");
    }
    if cell.is_duration() || days < FIRST_DATE {
        return Field::Duration((days * DAY as f64 * 1e3).round() / 1e3);
    }
    let (year, month, day, hour, minute, second, milli) = cell.to_ymd_hms_milli();
    let text =
        format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}");
    time::parse(&text, None).map_or(Field::Text(b"#NUM!"), Field::Time)
}

fn push_cell(cells: &mut Column, value: &DataRef) -> Result<()> {
    let text = match value {
        DataRef::Int(number) => return cells.push(Field::Integer(*number)),
        DataRef::Float(number) if let Some(integer) = whole(*number) => {
            return cells.push(Field::Integer(integer));
        }
        DataRef::Float(number) if number.abs() < MOST_EXACT as f64 => {
            return cells.push(Field::Real(*number));
        }
        DataRef::DateTime(cell) => return cells.push(field_of_time(cell)),
        // A larger number is whole, and its digits are read as an integer's.
        DataRef::Float(number) => &number.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text,
        DataRef::SharedString(text) => *text,
        DataRef::Bool(truth) => &truth.to_string().to_uppercase(),
        DataRef::Error(error) => &error.to_string(),
        DataRef::Empty => "",
    };
    cells.push(Field::Text(text.as_bytes()))
}

/// A cell's row and column, and its place among the values.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SheetCell {
    row: u32,
    column: u32,
    place: usize,
}

/// The cells of a sheet, which are read a row at a time.
struct Sheet {
    name: String,
    values: Column<'static>,
    /// The cells that are not empty, in row order.
    positions: Vec<SheetCell>,
    /// For each column, the last row with a time that is not midnight.
    last_clock_rows: HashMap<u32, u32>,
    /// The first row below the header. Times above it say nothing about their columns.
    first_data_row: u32,
    width: usize,
    decimal: Option<Decimal>,
    next_row: u32,
    next_position: usize,
    /// The fields of the last row that was read. Text is left out.
    typed: Vec<Option<Field<'static>>>,
}

/// A workbook, and the sheets of it that may hold the table.
struct Book {
    xlsx: Xlsx<Cursor<Vec<u8>>>,
    /// The bytes in the file.
    size: u64,
    sheets: Vec<String>,
}

impl Book {
    fn open(mut input: Input, options: &TableOptions) -> Result<Self> {
        let bytes = input::read_all(&mut input)?;
        check_archive(&bytes)?;
        let size = bytes.len() as u64;
        let xlsx = Xlsx::new(Cursor::new(bytes)).context("the workbook is damaged")?;
        let sheets = candidates(xlsx.sheets_metadata(), options.sheet.as_deref())?;
        Ok(Self { xlsx, size, sheets })
    }
}

impl Sheet {
    fn read(
        Book { xlsx, size, .. }: &mut Book,
        name: &str,
        options: &TableOptions,
    ) -> Result<Self> {
        let damaged = || format!("the sheet {name:?} cannot be read");
        let mut reader = xlsx.worksheet_cells_reader(name).with_context(damaged)?;
        let (mut values, mut positions) = (Column::of(Items::Mixed(vec![])), Vec::new());
        let mut last_clock_rows = HashMap::new();
        while let Some(cell) = reader.next_cell().with_context(damaged)? {
            let (row, column) = cell.get_position();
            ensure!(
                row < MOST_ROWS && column < MOST_COLUMNS,
                "{}: a cell lies past the limits of a sheet",
                damaged()
            );
            if *cell.get_value() == DataRef::Empty {
                continue;
            }
            let place = positions.len();
            memory::push(&mut positions, SheetCell { row, column, place })?;
            push_cell(&mut values, cell.get_value())?;
            // Each use of a shared string is a copy.
            input::check_unpacked_size(values.dictionary.byte_count() as u64, *size)?;
            if matches!(values.get(place), Field::Time(moment) if moment.seconds % DAY != 0 || moment.nanos != 0)
            {
                let last = last_clock_rows.entry(column).or_insert(row);
                *last = row.max(*last);
            }
        }
        positions.sort_unstable();
        positions.dedup_by_key(|cell| (cell.row, cell.column));
        let end_of_top = positions.first().map_or(0, |cell| cell.row) + TOP_ROWS;
        let top = positions.iter().take_while(|cell| cell.row < end_of_top);
        let width = top.map(|cell| cell.column as usize + 1).max().unwrap_or(0);
        let rows = positions.chunk_by(|a, b| a.row == b.row);
        let field_count: usize =
            rows.map(|row| width.max(row[row.len() - 1].column as usize)).sum();
        input::check_unpacked_size(field_count as u64, *size)?;
        let decimal = options.dialect.decimal;
        Ok(Self {
            name: name.into(),
            values,
            positions,
            last_clock_rows,
            first_data_row: 0,
            width,
            decimal,
            next_row: 0,
            next_position: 0,
            typed: vec![],
        })
    }

    /// The cells of each row below the header that has any.
    fn data_rows(&self) -> impl Iterator<Item = &[SheetCell]> {
        let first = self.positions.partition_point(|cell| cell.row < self.first_data_row);
        self.positions[first..].chunk_by(|a, b| a.row == b.row)
    }

    /// The place among the cells of the one in a row and a column, or else of the next.
    fn search(&self, row: u32, column: u32) -> Result<usize, usize> {
        self.positions.binary_search_by_key(&(row, column), |cell| (cell.row, cell.column))
    }

    /// Gives each row of a merged range the value that the range shows. Only the rows that have other cells get it.
    /// Returns whether any did.
    fn fill_down(&self, range: &Dimensions, added: &mut Vec<SheetCell>) -> Result<bool> {
        let ((top, column), bottom, count) = (range.start, range.end.0, added.len());
        let (Ok(first), true) = (self.search(top, column), top >= self.first_data_row) else {
            return Ok(false);
        };
        let rows =
            self.positions[first..].chunk_by(|a, b| a.row == b.row).map(|cells| cells[0].row);
        for row in rows.skip(1).take_while(|&row| row <= bottom) {
            ensure!(added.len() < self.positions.len() * MOST_FILLED, "the merged cells overlap");
            if self.search(row, column).is_err() {
                memory::push(added, SheetCell { row, ..self.positions[first] })?;
            }
        }
        Ok(added.len() > count)
    }

    /// Fills the wanted columns' merged cells. A value is not repeated, since it would then count again for each row.
    fn unmerge(&mut self, book: &mut Book, wanted: &[usize], value: Option<usize>) -> Result<()> {
        let has_gap = |row: &[SheetCell]| {
            wanted.iter().any(|&wanted| row.iter().all(|cell| cell.column as usize != wanted))
        };
        // Finding the merged cells takes a second pass over the sheet.
        if !self.data_rows().any(has_gap) {
            return Ok(());
        }
        let ranges = book.xlsx.merge_cells_by_sheet_name(&self.name);
        let mut added = Vec::new();
        for range in ranges.context("the merged cells cannot be read")? {
            let column = range.start.1 as usize;
            if Some(column) == value {
                ensure!(
                    !self.fill_down(&range, &mut vec![])?,
                    "rows {} to {} of column {} are merged cells, whose one value may be each row's or their total: unmerge them, and give each row its own",
                    u64::from(range.start.0) + 1,
                    u64::from(range.end.0) + 1,
                    column + 1
                );
            } else if wanted.contains(&column) {
                self.fill_down(&range, &mut added)?;
            }
        }
        memory::reserve(&mut self.positions, added.len())?;
        self.positions.extend(added);
        self.positions.sort();
        self.positions.dedup_by_key(|cell| (cell.row, cell.column));
        Ok(())
    }

    /// Midnight is an instant in a column of times, and a whole day in a column of dates.
    fn field(&self, cell: SheetCell) -> Field<'_> {
        let has_clock = || {
            self.last_clock_rows
                .get(&cell.column)
                .is_some_and(|&last| last >= self.first_data_row.min(cell.row))
        };
        match self.values.get(cell.place) {
            Field::Time(mut moment) if !has_clock() => {
                (moment.date_only, moment.days) = (true, 1);
                Field::Time(moment)
            }
            field => field,
        }
    }

    /// The first rows, after which the sheet starts again from its top.
    fn sample(&mut self, dialect: &Dialect) -> Sample {
        let syntax = Syntax::new(Delimiter::Comma, dialect);
        let records = sample::records(self, syntax);
        self.rewind();
        (syntax, records)
    }

    fn rewind(&mut self) {
        (self.next_row, self.next_position) = (0, 0);
    }

    fn fill(&mut self, record: &mut Record) {
        record.clear();
        self.typed.clear();
        while let Some(&cell) =
            self.positions.get(self.next_position).filter(|cell| cell.row == self.next_row)
        {
            (record.len()..cell.column as usize).for_each(|_| record.end_field());
            let field = self.field(cell);
            let mut text = field.bytes();
            if matches!(field, Field::Real(_)) && self.decimal == Some(Decimal::Comma) {
                text = text.iter().map(|&byte| if byte == b'.' { b',' } else { byte }).collect();
            }
            record.push(&text);
            let typed = field.without_text();
            self.typed.resize(cell.column as usize, None);
            self.typed.push(typed);
            self.next_position += 1;
        }
        let width = if record.len() == 0 { 0 } else { self.width };
        (record.len()..width).for_each(|_| record.end_field());
        self.next_row += 1;
        record.line = self.next_row as usize;
    }
}

impl RawRows for Sheet {
    fn next_raw(&mut self, record: &mut Record, syntax: Syntax) -> Result<bool> {
        while self.next_position < self.positions.len() {
            self.fill(record);
            if !(syntax.is_no_row)(&record.bytes) {
                record.commented = syntax.is_comment(&record.bytes);
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn typed(&self, place: usize) -> Option<Field<'static>> {
        *self.typed.get(place)?
    }
}

/// The first rows of a workbook's first sheet.
pub fn sample(input: Input, options: &TableOptions) -> Result<Sample> {
    let mut book = Book::open(input, options)?;
    let name = book.sheets[0].clone();
    Ok(Sheet::read(&mut book, &name, options)?.sample(&options.dialect))
}

/// A sheet on which the wanted columns have been found.
struct MatchedSheet {
    sheet: Sheet,
    selection: ColumnSelection,
    layout: TableLayout,
    has_boxes: bool,
}

fn find_columns(mut sheet: Sheet, request: &Request, dialect: &Dialect) -> Result<MatchedSheet> {
    let sample = sheet.sample(dialect);
    let has_title =
        |title: &str| sample.1.iter().any(|record| sample::has_title(&record.bytes, title));
    let selection = ColumnSelection::new(request.options, request.axes, &has_title)?;
    let layout = TableLayout::find(vec![sample.clone()], &selection, dialect)?;
    let is_box = |record: &Record| {
        record.line >= layout.first_line && selection.are_all_in(record, &layout.fields)
    };
    Ok(MatchedSheet { has_boxes: sample.1.iter().any(is_box), sheet, selection, layout })
}

/// The one sheet that has boxes in the wanted columns, or else the first.
fn choose_sheet(book: &mut Book, request: &Request, dialect: &Dialect) -> Result<MatchedSheet> {
    let mut chosen: Option<Result<MatchedSheet>> = None;
    for name in book.sheets.clone() {
        let found = find_columns(Sheet::read(book, &name, request.options)?, request, dialect);
        match (&chosen, &found) {
            (Some(Ok(first)), Ok(other)) if first.has_boxes && other.has_boxes => bail!(
                "the sheets {:?} and {name:?} both have these columns: choose one with {SHEET}",
                first.sheet.name
            ),
            (None, _) | (_, Ok(MatchedSheet { has_boxes: true, .. })) => chosen = Some(found),
            _ => {}
        }
    }
    chosen.expect("a workbook has a sheet")
}

pub fn read(input: Input, request: &Request) -> Result<Table<'static>> {
    let (name, dialect) = (input.name.clone(), Dialect { ragged: true, ..request.options.dialect });
    let mut book = Book::open(input, request.options)?;
    let MatchedSheet { mut sheet, mut selection, layout, .. } =
        choose_sheet(&mut book, request, &dialect)?;
    sheet.first_data_row = layout.first_line as u32 - 1;
    let value = selection.value.map(|column| layout.fields[column]);
    sheet.unmerge(&mut book, &layout.fields, value)?;
    if book.xlsx.has_1904_epoch() && selection.dates.format == Some(time::Format::Excel) {
        selection.dates.format = Some(time::Format::Excel1904);
    }
    drop(book);
    let times = look_ahead::survey_times(&mut sheet, &layout, &selection);
    sheet.rewind();
    let mut table =
        reader::open(Box::new(sheet), (name, "row"), layout, selection, times, dialect)?;
    table.has_iso_dates = true;
    Ok(table)
}
