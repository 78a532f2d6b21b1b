//! Working out a table's dialect from its first rows.
//!
//! Each delimiter is tried in turn. The one that wins finds the wanted columns, and finds numbers or
//! dates in them on the most rows.

use anyhow::{Result, bail, ensure};
use ndsegtree_axes::{Form, time};

use super::header::{self, Header};
use super::records::Syntax;
use super::sample::SAMPLE_ROWS;
use crate::options::{Dialect, HEADER, ROW_NAMES};
use crate::table::record::Record;
use crate::table::selection::{ColumnSelection, is_missing};
use crate::text::delimiter::Delimiter;
use crate::text::number::{Decimal, NumberFault, NumberParser};
use crate::text::{amount, text};

/// A table's first rows, as one syntax splits them.
pub type Sample = (Syntax, Vec<Record>);

pub struct TableLayout {
    pub syntax: Syntax,
    pub header: Option<Vec<String>>,
    /// The first line after the header and the titles.
    pub first_line: usize,
    /// For each column of the selection, the field that holds it.
    pub fields: Vec<usize>,
    /// The number of fields in the header, or else in the first row.
    pub width: usize,
    pub numbers: NumberParser,
    /// The number of rows that were passed over as titles or a header without matching any name.
    pub passed: usize,
    /// The line of a row of units under the header.
    pub units_line: Option<usize>,
    /// Whether each row was found to start with a name that the header has no title for.
    pub found_row_names: bool,
}

/// A layout with a score, or else an error with a score for how near it came.
type Attempt = Result<((usize, bool), TableLayout), ((usize, usize), anyhow::Error)>;

fn attempt(
    records: &[Record],
    syntax: Syntax,
    selection: &ColumnSelection,
    dialect: &Dialect,
) -> Attempt {
    let Header { titles, fields, start, first_line, passed } = match selection.by_number() {
        Some(fields) => header::above_numbers(records, syntax, selection, fields, dialect.header),
        None => header::by_names(records, syntax, selection)?,
    };
    let rows = records[start..].iter().filter(|record| !record.commented);
    let width = titles.as_ref().map(Vec::len).or(rows.clone().next().map(Record::len)).unwrap_or(0);
    let by_blanks = syntax.delimiter.byte().is_none();
    let is_good = |record: &&Record| {
        selection.are_all_in(record, &fields) && (!by_blanks || record.len() == width)
    };
    let score = (rows.clone().filter(is_good).count(), width > 1);
    let units = rows.clone().next().filter(|first| {
        let is_words = header::is_units(first, &fields[..selection.numeric]);
        selection.by_number().is_none() && is_words && selection.values_in(first, &fields) == 0
    });
    let layout = TableLayout {
        syntax,
        header: titles,
        first_line,
        fields,
        width,
        numbers: NumberParser { decimal: dialect.decimal, doubt_points: true },
        passed,
        units_line: units.map(|record| record.line),
        found_row_names: false,
    };
    Ok((score, layout))
}

/// The decimal mark that the columns which are not wanted show.
fn mark_elsewhere(records: &[&Record]) -> Option<Decimal> {
    let mut numbers = NumberParser { decimal: None, doubt_points: true };
    let mixed = records
        .iter()
        .flat_map(|record| record.fields())
        .any(|field| numbers.read(field) == Err(NumberFault::OtherMark));
    numbers.decimal.filter(|_| !mixed)
}

impl TableLayout {
    /// The layout of whichever of the samples suits the selection best.
    pub fn find(
        samples: Vec<Sample>,
        selection: &ColumnSelection,
        dialect: &Dialect,
    ) -> Result<Self> {
        ensure!(
            dialect.header != Some(false) || selection.by_number().is_some(),
            "with {}, give the columns as numbers from 1",
            HEADER.with("no")
        );
        ensure!(
            selection.numeric > 0 || selection.by_number().is_none() || dialect.header.is_some(),
            "a header cannot be told from a row of labels: say whether there is one with {} or {}",
            HEADER.with("yes"),
            HEADER.with("no")
        );
        let (mut best, mut nearest) = (None, None);
        for (syntax, records) in samples {
            match attempt(&records, syntax, selection, dialect) {
                Ok((score, layout)) if best.as_ref().is_none_or(|(best, _, _)| score > *best) => {
                    let rows = records.iter().filter(|record| !record.commented).count();
                    // No other delimiter can beat one that finds a full sample of good rows under their names.
                    let is_certain = selection.by_number().is_none()
                        && rows == SAMPLE_ROWS
                        && score == (rows - 1, true);
                    best = Some((score, layout, records));
                    if is_certain {
                        break;
                    }
                }
                // Blanks split any text, so they are believed only if they find more names.
                Err(((named, width), error)) => {
                    let score = (
                        named,
                        if syntax.delimiter.byte().is_some() { width } else { width.min(2) },
                    );
                    if nearest.as_ref().is_none_or(|(nearest, _)| score > *nearest) {
                        nearest = Some((score, error));
                    }
                }
                Ok(_) => {}
            }
        }
        let Some((_, mut layout, records)) = best else {
            return Err(nearest.expect("a delimiter was tried").1);
        };
        let is_row = |record: &&Record| {
            record.line >= layout.first_line
                && !record.commented
                && Some(record.line) != layout.units_line
        };
        let rows: Vec<_> = records.iter().filter(is_row).collect();
        layout.allow_for_row_names(&rows, selection, dialect)?;
        layout.learn_decimal_mark(&rows, selection);
        Ok(layout)
    }

    fn allow_for_row_names(
        &mut self,
        rows: &[&Record],
        selection: &ColumnSelection,
        dialect: &Dialect,
    ) -> Result<()> {
        let Some(header) = &self.header else { return Ok(()) };
        let longer = [&[String::new()], &header[..]].concat();
        let shifted = selection.by_number().map_or_else(|| selection.find(&longer), Ok)?;
        let has_names = match dialect.row_names {
            Some(answer) => answer,
            None if dialect.ragged || selection.by_number().is_some() => false,
            None => have_row_names(rows, self.width, selection, [&self.fields, &shifted])?,
        };
        // The header may have an empty title for them already.
        if has_names && rows.iter().any(|row| row.len() > self.width) {
            self.found_row_names = dialect.row_names.is_none();
            self.width += 1;
            self.fields = shifted;
            self.header = Some(longer);
        }
        Ok(())
    }

    /// One number that shows its decimal mark settles those that do not.
    fn learn_decimal_mark(&mut self, rows: &[&Record], selection: &ColumnSelection) {
        let (numbers, wanted) = (&mut self.numbers, &self.fields[..selection.numeric]);
        let mut has_dollars = false;
        for field in rows.iter().flat_map(|row| wanted.iter().filter_map(|&field| row.get(field))) {
            let amount = amount::read(field);
            has_dollars |= amount.is_some() && amount::is_written_with_points(field);
            let _ = numbers.read(amount.as_ref().map_or(field, |amount| amount.number.as_bytes()));
        }
        if has_dollars && self.syntax.delimiter != Delimiter::Semicolon {
            numbers.decimal.get_or_insert(Decimal::Point);
        }
        numbers.doubt_points = self.syntax.delimiter == Delimiter::Semicolon;
        if numbers.decimal.is_none() && numbers.doubt_points {
            numbers.decimal = mark_elsewhere(rows);
        }
    }
}

/// A number or a time, for comparing.
fn position(field: &[u8]) -> Option<f64> {
    let number = NumberParser::default().read(field).ok().map(|number| number.value.to_f64());
    number.or_else(|| Some(time::parse(&text(field), None).ok()?.seconds as f64))
}

/// Whether a row has a box in these fields, and a value or a mark that it has none.
fn is_sound(row: &Record, selection: &ColumnSelection, fields: &[usize]) -> bool {
    let at = |column: usize| row.get(fields[column]).and_then(position);
    let is_reversed = |&(form, first): &(Form, usize)| {
        form == Form::End && at(first).zip(at(first + 1)).is_some_and(|(lo, hi)| lo > hi)
    };
    let lacks_value =
        selection.value.and_then(|column| row.get(fields[column])).is_some_and(is_missing);
    selection.values_in(row, fields) + usize::from(lacks_value) == selection.numeric
        && !selection.axes.iter().any(is_reversed)
}

/// R quotes row numbers, as it does all text, and no other numbers.
fn has_quoted_number(row: &Record, wanted: &[usize]) -> bool {
    let is_number = row.get(0).is_some_and(|first| first.iter().all(u8::is_ascii_digit));
    is_number && row.is_quoted(0) && !wanted.iter().all(|&field| row.is_quoted(field))
}

/// Whether rows have such names. `readings` are the columns' fields without them and with them. It
/// fails if both could be meant.
pub fn have_row_names(
    rows: &[&Record],
    width: usize,
    selection: &ColumnSelection,
    readings: [&[usize]; 2],
) -> Result<bool> {
    let wider: Vec<_> = rows.iter().filter(|row| row.len() == width + 1).collect();
    let fits_header = |row: &&Record| row.len() == width && is_sound(row, selection, readings[0]);
    if 2 * wider.len() <= rows.len() || rows.iter().any(fits_header) {
        return Ok(false);
    }
    let [plain, shifted] =
        readings.map(|fields| wider.iter().filter(|row| is_sound(row, selection, fields)).count());
    let has_no_values = wider.iter().all(|row| !selection.are_all_in(row, readings[0]));
    let ends_with_delimiter =
        wider.iter().all(|row| row.get(width).is_some_and(|end| text(end).is_empty()));
    let is_from_r =
        wider.iter().all(|row| has_quoted_number(row, &readings[1][..selection.numeric]));
    if shifted > 0 && (has_no_values || is_from_r) {
        return Ok(true);
    }
    if shifted == 0 || shifted < plain || ends_with_delimiter && shifted == plain {
        return Ok(false);
    }
    bail!(
        "line {}: each row has one more field than the header, so column 1 may be an unnamed column of row numbers or names: say whether it is with {} or {}",
        wider[0].line,
        ROW_NAMES.with("yes"),
        ROW_NAMES.with("no")
    )
}
