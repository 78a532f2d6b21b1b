//! Working out a table's dialect from its first rows.
//!
//! Each delimiter is tried in turn. The one that wins finds the wanted columns, and finds numbers or
//! dates in them on the most rows.

use std::io::Read;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ValueEnum;
use ndsegtree::axis::time;

use super::columns::{Columns, titles};
use super::records::{Record, Records};
use crate::args::{Answer, TableOptions};
use crate::batch;
use crate::delimiter::Delimiter;
use crate::input::Reader;
use crate::lines::{Lines, MAX_LINE};
use crate::number::{Decimal, Fault, Numbers};
use crate::text::text;

/// The most rows, apart from comments, that are looked at.
const SAMPLE_ROWS: usize = 400;

pub struct Layout {
    pub delimiter: Delimiter,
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
}

pub fn is_value(field: &[u8]) -> bool {
    matches!(Numbers::default().read(field), Ok(_) | Err(Fault::Ambiguous | Fault::TooLarge))
        || time::parse(&text(field), None) != Err(time::Fault::NotADate)
}

/// How many of these fields of a record hold values.
pub fn values_in(record: &Record, fields: &[usize]) -> usize {
    fields.iter().filter(|&&field| record.get(field).is_some_and(is_value)).count()
}

/// Reads the start of a table: enough for a fair number of rows, if they are within the limits.
/// Returns the bytes, and how many of them are whole lines.
pub fn sample(reader: &mut Reader) -> Result<(Vec<u8>, usize)> {
    let mut bytes = Vec::new();
    loop {
        let wanted = bytes.len().max(1 << 16);
        batch::reserve(&mut bytes, wanted)?;
        if reader
            .take(wanted as u64)
            .read_to_end(&mut bytes)
            .context("the input is truncated or cannot be read")?
            < wanted
        {
            let whole = bytes.len();
            return Ok((bytes, whole));
        }
        let whole = memchr::memrchr2(b'\n', b'\r', &bytes).unwrap_or(0);
        let rows = bytes[..whole]
            .split(|byte| b"\n\r".contains(byte))
            .filter(|line| line.first().is_some_and(|&byte| byte != b'#'));
        if rows.count() >= 32 || bytes.len() >= MAX_LINE {
            ensure!(
                whole > 0,
                "line 1: the line is longer than the limit of {} MiB",
                MAX_LINE >> 20
            );
            return Ok((bytes, whole));
        }
    }
}

fn sample_records(sample: &[u8], delimiter: Delimiter, options: &TableOptions) -> Vec<Record> {
    let mut reader = Records {
        lines: Lines::new(sample),
        delimiter,
        comments: options.comments != Some(Answer::No),
    };
    let (mut records, mut record, mut rows) = (Vec::<Record>::new(), Record::default(), 0);
    // An error will be met again, and reported, when the table is read.
    while rows < SAMPLE_ROWS && reader.next(&mut record).unwrap_or(false) {
        rows += usize::from(!record.commented);
        // Of a long run of comments, only the last few can be the header.
        if rows == 0 && records.len() == SAMPLE_ROWS {
            records.drain(..SAMPLE_ROWS / 2);
        }
        if rows == 0 || records.len() < 4 * SAMPLE_ROWS {
            records.push(record.clone());
        }
    }
    records
}

/// A layout with a score, or else an error with a score for how near it came.
type Attempt = Result<((usize, bool), Layout), ((usize, usize), anyhow::Error)>;

fn attempt(
    records: &[Record],
    delimiter: Delimiter,
    columns: &Columns,
    options: &TableOptions,
) -> Attempt {
    let by_blanks = delimiter.byte().is_none();
    let (header, start, fields) = match columns.by_number() {
        Some(fields) => {
            let numeric = &fields[..columns.numeric];
            // A title has no value where one is wanted, or is words that stop short of the columns.
            let is_title = |record: &Record| {
                let short = numeric.iter().any(|&field| field >= record.len());
                values_in(record, numeric) == 0
                    || short && !record.get(0).is_some_and(is_value) && record.line == 1
            };
            let mut rows = (0..records.len()).filter(|&at| !records[at].commented);
            let start = match options.header {
                Some(Answer::No) => rows.next(),
                Some(Answer::Yes) => rows.nth(1),
                // With no good row at all, only the first can pass as a header.
                None => rows.clone().find(|&at| !is_title(&records[at])).or(rows.nth(1)),
            };
            let start = start.unwrap_or(records.len());
            let header = (0..start).rfind(|&at| {
                !records[at].commented && fields.iter().all(|&field| field < records[at].len())
            });
            (header, start, fields)
        }
        None => {
            // Nothing after the first row of numbers is a header.
            let is_data = |record: &Record| {
                !record.commented
                    && record.fields().filter(|field| is_value(field)).count() >= columns.numeric
            };
            let score = |at: usize| {
                let (record, titles) = (&records[at], titles(&records[at], by_blanks));
                let before_data = records.get(at + 1).is_some_and(is_data) && !is_data(record);
                (
                    columns.named_in(&titles),
                    !record.commented && !is_data(record),
                    before_data,
                    titles.len(),
                )
            };
            let best = (0..records.len()).rev().max_by_key(|&at| {
                let (named, plain, before_data, _) = score(at);
                (named, plain, before_data && named == 0, if plain { 0 } else { at })
            });
            let Some(at) = best else {
                return Err(((0, 0), anyhow!("there is no header row, and the table is empty")));
            };
            let (named, _, _, width) = score(at);
            let fields = columns.find(&titles(&records[at], by_blanks)).map_err(|error| {
                let error = match named == 0 && is_data(&records[at]) {
                    true => anyhow!("the table has no header row, so give the columns as numbers from 1, such as --box 1:2,3:4"),
                    false => error.context(format!("line {}", records[at].line)),
                };
                ((named, width), error)
            })?;
            (Some(at), at + 1, fields)
        }
    };
    let numeric = &fields[..columns.numeric];
    let rows = records[start..].iter().filter(|record| !record.commented);
    let header = header.map(|at| titles(&records[at], by_blanks));
    let width = header.as_ref().map(Vec::len).or(rows.clone().next().map(Record::len)).unwrap_or(0);
    let is_good = |record: &&Record| {
        values_in(record, numeric) == numeric.len() && (!by_blanks || record.len() == width)
    };
    let good = rows.clone().filter(is_good).count();

    // One number that shows its decimal mark settles those that do not.
    let mut numbers = Numbers { decimal: options.decimal, doubt_points: true };
    for field in rows.flat_map(|record| numeric.iter().filter_map(|&field| record.get(field))) {
        let _ = numbers.read(field);
    }
    numbers.doubt_points = delimiter == Delimiter::Semicolon;
    if numbers.decimal.is_none() && numbers.doubt_points {
        numbers.decimal = mark_elsewhere(&records[start..]);
    }
    let above = records[..start].iter().filter(|record| !record.commented);
    let passed = match columns.by_number() {
        Some(_) => above.count(),
        None => above.filter(|record| values_in(record, numeric) == numeric.len()).count(),
    };
    let first_line = match columns.by_number() {
        // Comments between the header and the first row are left for the reader to judge.
        Some(_) => records[..start].iter().rfind(|record| !record.commented),
        None => records.get(start - 1),
    };
    let first_line = first_line.map_or(1, |record| record.line + 1);
    Ok((
        (good, width > 1),
        Layout { delimiter, header, first_line, fields, width, numbers, passed },
    ))
}

/// The decimal mark that the columns which are not wanted show.
fn mark_elsewhere(records: &[Record]) -> Option<Decimal> {
    let mut numbers = Numbers { decimal: None, doubt_points: true };
    let mixed = records
        .iter()
        .flat_map(Record::fields)
        .any(|field| numbers.read(field) == Err(Fault::OtherMark));
    numbers.decimal.filter(|_| !mixed)
}

/// Whether every row starts with a row number that the header has no name for, as R writes.
fn has_unnamed_index(records: &[Record], layout: &Layout) -> bool {
    let rows: Vec<_> = records
        .iter()
        .filter(|record| record.line >= layout.first_line && !record.commented)
        .collect();
    let numbered_from = |first: usize| {
        rows.iter().zip(first..).all(|(row, number)| {
            row.len() == layout.width + 1
                && text(row.get(0).unwrap_or_default()) == number.to_string()
                && row.get(layout.width) != Some(b"")
        })
    };
    rows.len() > 2 && (numbered_from(0) || numbered_from(1))
}

impl Layout {
    /// `sample` is the start of the table, in whole lines.
    pub fn find(sample: &[u8], columns: &Columns, options: &TableOptions) -> Result<Self> {
        ensure!(!sample.contains(&0), "this is binary data, not a text table");
        ensure!(
            options.header != Some(Answer::No) || columns.by_number().is_some(),
            "with --header no, give the columns as numbers from 1"
        );
        let (mut best, mut nearest) = (None, None);
        for &delimiter in Delimiter::value_variants()
            .iter()
            .filter(|&&tried| options.delimiter.is_none_or(|given| given == tried))
        {
            let records = sample_records(sample, delimiter, options);
            match attempt(&records, delimiter, columns, options) {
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
        let Some((_, layout, records)) = best else {
            let error = nearest.expect("a delimiter was tried").1;
            let legacy = str::from_utf8(sample).is_err()
                && columns.names.iter().any(|name| !name.is_ascii());
            bail!(
                "{error:#}{}",
                if legacy { "; the file is not UTF-8, so it may need --encoding" } else { "" }
            )
        };
        ensure!(
            columns.by_number().is_some() || !has_unnamed_index(&records, &layout),
            "each row has one more field than the header, and the first looks like a row number: give the columns as numbers from 1"
        );
        Ok(layout)
    }
}
