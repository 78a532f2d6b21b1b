//! Working out a table's dialect from its first rows.
//!
//! Each delimiter is tried in turn. The one that wins finds the wanted columns, and finds numbers or
//! dates in them on the most rows.

use anyhow::{Result, ensure};

use super::header::{self, Header};
use super::records::Syntax;
use super::row_names;
use super::sample::SAMPLE_ROWS;
use crate::options::{Dialect, HEADER};
use crate::table::record::Record;
use crate::table::selection::Selection;
use crate::text::amount;
use crate::text::delimiter::Delimiter;
use crate::text::number::{Decimal, Fault, Numbers};

/// A table's first rows, as one syntax splits them.
pub type Sample = (Syntax, Vec<Record>);

pub struct Layout {
    pub syntax: Syntax,
    pub header: Option<Vec<String>>,
    /// The first line after the header and the titles.
    pub first_line: usize,
    /// The field that each of the `Selection` is.
    pub fields: Vec<usize>,
    /// The number of fields in the header, or else in the first row.
    pub width: usize,
    pub numbers: Numbers,
    /// The number of rows that were passed over as titles or a header without matching any name.
    pub passed: usize,
    /// The line of a row of units under the header.
    pub units_line: Option<usize>,
    /// Whether each row was found to start with a name that the header has no title for.
    pub found_row_names: bool,
}

/// A layout with a score, or else an error with a score for how near it came.
type Attempt = Result<((usize, bool), Layout), ((usize, usize), anyhow::Error)>;

fn attempt(
    records: &[Record],
    syntax: Syntax,
    selection: &Selection,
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
    let layout = Layout {
        syntax,
        header: titles,
        first_line,
        fields,
        width,
        numbers: Numbers { decimal: dialect.decimal, doubt_points: true },
        passed,
        units_line: units.map(|record| record.line),
        found_row_names: false,
    };
    Ok((score, layout))
}

/// The decimal mark that the columns which are not wanted show.
fn mark_elsewhere(records: &[&Record]) -> Option<Decimal> {
    let mut numbers = Numbers { decimal: None, doubt_points: true };
    let mixed = records
        .iter()
        .flat_map(|record| record.fields())
        .any(|field| numbers.read(field) == Err(Fault::OtherMark));
    numbers.decimal.filter(|_| !mixed)
}

impl Layout {
    /// The layout of whichever of the samples suits the selection best.
    pub fn find(samples: Vec<Sample>, selection: &Selection, dialect: &Dialect) -> Result<Self> {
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
        selection: &Selection,
        dialect: &Dialect,
    ) -> Result<()> {
        let Some(header) = &self.header else { return Ok(()) };
        let longer = [&[String::new()], &header[..]].concat();
        let shifted = selection.by_number().map_or_else(|| selection.find(&longer), Ok)?;
        let has_names = match dialect.row_names {
            Some(answer) => answer,
            None if dialect.ragged || selection.by_number().is_some() => false,
            None => row_names::are_in(rows, self.width, selection, [&self.fields, &shifted])?,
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
    fn learn_decimal_mark(&mut self, rows: &[&Record], selection: &Selection) {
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
