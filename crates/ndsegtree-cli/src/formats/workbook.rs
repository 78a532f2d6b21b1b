//! A sheet of an Excel workbook, as the CSV that Excel would save, but with every digit and ISO dates.

use std::collections::HashSet;
use std::io::{self, Cursor, Read};

use anyhow::{Context, Result, bail, ensure};
use calamine::{Cell, DataRef, ExcelDateTime, Reader, Sheet, SheetType, SheetVisible, Xlsx};
use zip::ZipArchive;

use super::rows::Rows;
use super::source::{Dialect, Request, Source};
use super::unpacked;
use crate::batch::reserve;
use crate::input::Input;
use crate::number::Decimal;

/// As many as Excel has.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;
/// Each row is padded to the widest of so many, among which is the header.
const TOP_ROWS: u32 = 400;

/// The directory may understate what an archive unpacks to, so that is counted as well.
fn check_archive(bytes: &[u8]) -> Result<()> {
    let mut archive = ZipArchive::new(Cursor::new(bytes))
        .context("this zip archive or workbook is damaged: export it as CSV, or save it again")?;
    ensure!(
        archive.index_for_name("xl/workbook.xml").is_some(),
        "this is a zip archive, a saved grid or a workbook other than .xlsx: export it as CSV"
    );
    let packed = bytes.len() as u64;
    unpacked::check(
        archive.decompressed_size().unwrap_or(0).try_into().unwrap_or(u64::MAX),
        packed,
    )?;
    let mut size = 0;
    for index in 0..archive.len() {
        let mut member = archive.by_index(index)?.take(unpacked::limit(packed) - size + 1);
        size += io::copy(&mut member, &mut io::sink()).context("the workbook is damaged")?;
        unpacked::check(size, packed)?;
    }
    Ok(())
}

fn choose(sheets: &[Sheet], wanted: Option<&str>, file: &str) -> Result<String> {
    let listed = Vec::from_iter(sheets.iter().map(|sheet| format!("{:?}", sheet.name))).join(", ");
    let Some(wanted) = wanted.map(str::trim) else {
        let is_shown = |sheet: &&Sheet| {
            sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible
        };
        let mut shown = sheets.iter().filter(is_shown);
        let first = shown.next().context("the workbook shows no sheet of cells")?;
        if shown.next().is_some() {
            note!(
                "warning: {file}: only the sheet {:?} was read, of {listed}: --sheet chooses",
                first.name
            );
        }
        return Ok(first.name.clone());
    };
    let by_name =
        sheets.iter().find(|sheet| sheet.name.trim().to_lowercase() == wanted.to_lowercase());
    let by_number = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    match by_name.or_else(by_number) {
        Some(sheet) => Ok(sheet.name.clone()),
        None => bail!("there is no sheet {wanted:?}: the sheets are {listed}"),
    }
}

/// A length of time, or a time of day with no date, is written as no reader takes it for a number.
fn time_text(time: &ExcelDateTime, has_clock: bool) -> String {
    if time.is_duration() || time.as_f64() < 1.0 {
        let seconds = (time.as_f64() * 86_400.0).round() as i64;
        return format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    match milli {
        _ if !has_clock => date,
        0 => format!("{date}T{hour:02}:{minute:02}:{second:02}"),
        _ => format!("{date}T{hour:02}:{minute:02}:{second:02}.{milli:03}"),
    }
}

fn text_of(value: &DataRef, has_clock: bool, decimal: Option<Decimal>) -> String {
    /// The days to the year 10000.
    const LAST_DAY: f64 = 2_958_466.0;
    match value {
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) if decimal == Some(Decimal::Comma) => {
            number.to_string().replace('.', ",")
        }
        DataRef::Float(number) => number.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).into(),
        DataRef::Bool(truth) => truth.to_string().to_uppercase(),
        DataRef::DateTime(time) if (0.0..LAST_DAY).contains(&time.as_f64()) => {
            time_text(time, has_clock)
        }
        DataRef::DateTime(_) => "#NUM!".into(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// The cells are in row order.
fn to_text(cells: &[Cell<DataRef>], packed: u64, decimal: Option<Decimal>) -> Result<Vec<u8>> {
    // Midnight is an instant in a column of times, and a whole day in a column of dates.
    let has_clock = |cell: &&Cell<DataRef>| matches!(cell.get_value(), DataRef::DateTime(time) if time.as_f64().fract() != 0.0);
    let clock_columns: HashSet<_> =
        cells.iter().filter(has_clock).map(|cell| cell.get_position().1).collect();
    let last_top_row = cells.first().map_or(0, |cell| cell.get_position().0) + TOP_ROWS;
    let top = cells.iter().map(Cell::get_position).take_while(|&(row, _)| row < last_top_row);
    let width = top.map(|(_, column)| column as usize + 1).max().unwrap_or(0);

    let mut rows = Rows::default();
    for cells in cells.chunk_by(|a, b| a.get_position().0 == b.get_position().0) {
        while rows.len() < cells[0].get_position().0 as usize {
            rows.push(&[""; 0])?;
        }
        let (mut fields, mut size) = (Vec::new(), rows.size(width));
        for cell in cells {
            let column = cell.get_position().1;
            let text = text_of(cell.get_value(), clock_columns.contains(&column), decimal);
            size += text.len();
            unpacked::check(size as u64, packed)?;
            fields.resize(column as usize, String::new());
            fields.push(text);
        }
        rows.push(&fields)?;
    }
    rows.into_text(width)
}

pub fn read<'a>(mut input: Input<'a>, request: &Request) -> Result<Source<'a>> {
    let bytes = unpacked::read_all(&mut input)?;
    check_archive(&bytes)?;
    let mut book = Xlsx::new(Cursor::new(&bytes[..])).context("the workbook is damaged")?;
    let sheet = choose(book.sheets_metadata(), request.table.sheet.as_deref(), &input.name)?;
    let damaged = || format!("the sheet {sheet:?} cannot be read");
    let (mut reader, mut cells) =
        (book.worksheet_cells_reader(&sheet).with_context(damaged)?, Vec::new());
    while let Some(cell) = reader.next_cell().with_context(damaged)? {
        let (row, column) = cell.get_position();
        ensure!(
            row < MOST_ROWS && column < MOST_COLUMNS,
            "{}: a cell lies past the limits of a sheet",
            damaged()
        );
        reserve(&mut cells, 1)?;
        cells.extend(Some(cell).filter(|cell| *cell.get_value() != DataRef::Empty));
    }
    cells.sort_by_key(Cell::get_position);
    let text = to_text(&cells, bytes.len() as u64, request.table.decimal)?;
    Ok(Source::of_text(text, input, Dialect::Sheet, request))
}
