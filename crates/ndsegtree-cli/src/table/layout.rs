//! Working out a table's dialect from its first rows.
//!
//! Each delimiter is tried in turn. The one that wins finds the wanted columns, and finds numbers or
//! dates in them on the most rows.

use anyhow::{Result, bail, ensure};
use clap::ValueEnum;

use super::columns::Columns;
use super::header::{self, Header};
use super::records::{Record, Syntax};
use super::{amount, row_names, sample};
use crate::args::{Answer, TableOptions};
use crate::delimiter::Delimiter;
use crate::formats::Dialect;
use crate::number::{Decimal, Fault, Numbers};

pub struct Layout {
    pub syntax: Syntax,
    pub header: Option<Vec<String>>,
    /// The first line after the header and the titles.
    pub first_line: usize,
    /// The field that each of the `Columns` is.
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
    columns: &Columns,
    options: &TableOptions,
) -> Attempt {
    let Header { titles, fields, start, first_line, passed } = match columns.by_number() {
        Some(fields) => header::above_numbers(records, syntax, columns, fields, options.header),
        None => header::by_names(records, syntax, columns)?,
    };
    let rows = records[start..].iter().filter(|record| !record.commented);
    let width = titles.as_ref().map(Vec::len).or(rows.clone().next().map(Record::len)).unwrap_or(0);
    let by_blanks = syntax.delimiter.byte().is_none();
    let is_good = |record: &&Record| {
        columns.are_all_in(record, &fields) && (!by_blanks || record.len() == width)
    };
    let score = (rows.clone().filter(is_good).count(), width > 1);
    let units = rows.clone().next().filter(|first| {
        let is_words = header::is_units(first, &fields[..columns.numeric]);
        columns.by_number().is_none() && is_words && columns.values_in(first, &fields) == 0
    });
    let layout = Layout {
        syntax,
        header: titles,
        first_line,
        fields,
        width,
        numbers: Numbers { decimal: options.decimal, doubt_points: true },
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
    /// For text that is nothing but records.
    pub fn of_titles(
        titles: Vec<String>,
        columns: &Columns,
        options: &TableOptions,
        dialect: Dialect,
    ) -> Result<Self> {
        Ok(Self {
            syntax: Syntax::new(Delimiter::Comma, options, dialect),
            first_line: 1,
            fields: columns.find(&titles)?,
            width: titles.len(),
            header: Some(titles),
            numbers: Numbers { decimal: options.decimal, doubt_points: false },
            passed: 0,
            units_line: None,
            found_row_names: false,
        })
    }

    /// `sample` is the start of the table, in whole lines.
    pub fn find(
        sample: &[u8],
        columns: &Columns,
        options: &TableOptions,
        dialect: Dialect,
    ) -> Result<Self> {
        ensure!(!sample.contains(&0), "this is binary data, not a text table");
        ensure!(
            options.header != Some(Answer::No) || columns.by_number().is_some(),
            "with --header no, give the columns as numbers from 1"
        );
        ensure!(
            columns.numeric > 0 || columns.by_number().is_none() || options.header.is_some(),
            "a header cannot be told from a row of labels: say whether there is one with --header yes or --header no"
        );
        let (mut best, mut nearest) = (None, None);
        for &delimiter in Delimiter::value_variants()
            .iter()
            .filter(|&&tried| options.delimiter.is_none_or(|given| given == tried))
        {
            let syntax = Syntax::new(delimiter, options, dialect);
            let records = sample::records(sample, syntax);
            match attempt(&records, syntax, columns, options) {
                Ok((score, layout)) if best.as_ref().is_none_or(|(best, _, _)| score > *best) => {
                    best = Some((score, layout, records))
                }
                // Blanks split any text, so they are believed only if they find more names.
                Err(((named, width), error)) => {
                    let score =
                        (named, if delimiter.byte().is_some() { width } else { width.min(2) });
                    if nearest.as_ref().is_none_or(|(nearest, _)| score > *nearest) {
                        nearest = Some((score, error));
                    }
                }
                Ok(_) => {}
            }
        }
        let Some((_, mut layout, records)) = best else {
            let error = nearest.expect("a delimiter was tried").1;
            let legacy = str::from_utf8(sample).is_err()
                && columns.names.iter().any(|name| !name.is_ascii());
            bail!(
                "{error:#}{}",
                if legacy { "; the file is not UTF-8, so it may need --encoding" } else { "" }
            )
        };
        let is_row = |record: &&Record| {
            record.line >= layout.first_line
                && !record.commented
                && Some(record.line) != layout.units_line
        };
        let rows: Vec<_> = records.iter().filter(is_row).collect();
        layout.allow_for_row_names(&rows, columns, options)?;
        layout.learn_decimal_mark(&rows, columns);
        Ok(layout)
    }

    fn allow_for_row_names(
        &mut self,
        rows: &[&Record],
        columns: &Columns,
        options: &TableOptions,
    ) -> Result<()> {
        let Some(header) = &self.header else {
            if options.row_names.is_some() {
                note!("warning: --row-names has no effect, since the table has no header");
            }
            return Ok(());
        };
        let longer = [&[String::new()], &header[..]].concat();
        let shifted = columns.by_number().map_or_else(|| columns.find(&longer), Ok)?;
        let has_names = match options.row_names {
            Some(answer) => answer == Answer::Yes,
            None if options.ragged || columns.by_number().is_some() => false,
            None => row_names::are_in(rows, self.width, columns, [&self.fields, &shifted])?,
        };
        // The header may have an empty title for them already.
        if has_names && rows.iter().any(|row| row.len() > self.width) {
            self.found_row_names = options.row_names.is_none();
            self.width += 1;
            self.fields = shifted;
            self.header = Some(longer);
        }
        Ok(())
    }

    /// One number that shows its decimal mark settles those that do not.
    fn learn_decimal_mark(&mut self, rows: &[&Record], columns: &Columns) {
        let (numbers, wanted) = (&mut self.numbers, &self.fields[..columns.numeric]);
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
