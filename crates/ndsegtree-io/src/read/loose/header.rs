//! Finding the header among a table's first rows.

use std::cmp::Reverse;

use anyhow::{Error, anyhow};

use super::records::Syntax;
use crate::options::BOX;
use crate::table::record::Record;
use crate::table::selection::{ColumnSelection, is_amount_or_value, is_missing, is_value};
use crate::text::geometry::is_whole_shape;
use crate::text::text;

pub struct Header {
    pub titles: Option<Vec<String>>,
    /// For each column of the selection, the field that holds it.
    pub fields: Vec<usize>,
    /// The first record after it.
    pub start: usize,
    /// The first line that the reader is to judge.
    pub first_line: usize,
    /// How many rows above that were passed over without matching any name.
    pub passed: usize,
}

/// A record's fields as column names. A comment loses its `#`, and a label such as `columns:` if it is
/// wider than the rows.
pub fn titles(record: &Record, syntax: Syntax, row_width: usize) -> Vec<String> {
    let mut titles: Vec<_> = record.fields().map(|field| text(field).into_owned()).collect();
    if !record.commented {
        return titles;
    }
    let bare = titles[0].trim_start_matches('#').trim().trim_matches('"').to_owned();
    if !bare.is_empty() {
        titles[0] = bare;
    } else if syntax.delimiter.byte().is_none() || titles.len() == row_width + 1 {
        // Otherwise a lone `#` names a column of its own.
        titles.remove(0);
    }
    let labels =
        titles.iter().take(2).position(|title| title.ends_with(':')).map_or(0, |at| at + 1);
    if labels > 0 && titles.len() >= row_width + labels {
        titles.drain(..labels);
    } else if let Some((label, name)) = titles.first().and_then(|first| first.split_once(": "))
        && ["columns", "fields"].iter().any(|word| label.eq_ignore_ascii_case(word))
    {
        titles[0] = name.trim().to_owned();
    }
    titles
}

/// The titles of one of the records, as the row after it shows them to be.
pub fn titles_at(records: &[Record], at: usize, syntax: Syntax) -> Vec<String> {
    let next_row = records[at + 1..].iter().find(|record| !record.commented);
    titles(&records[at], syntax, next_row.map_or(0, Record::len))
}

/// Whether a row is only words, such as `px`, `[m]` or a dash, and no row of missing values.
pub fn is_units(record: &Record, wanted: &[usize]) -> bool {
    let words = wanted.iter().filter_map(|&field| record.get(field));
    let words: Vec<_> = words.map(text).filter(|word| !word.is_empty()).collect();
    words.iter().any(|word| !word.starts_with(|c: char| c.is_ascii_digit()))
        && !words.iter().any(|word| is_missing(word.as_bytes()))
        && !record.fields().any(|field| is_amount_or_value(field) || is_whole_shape(field))
}

/// For columns that are given by number, the header is whatever stands above the first row of values.
pub fn above_numbers(
    records: &[Record],
    syntax: Syntax,
    selection: &ColumnSelection,
    fields: Vec<usize>,
    is_there: Option<bool>,
) -> Header {
    // A title has no value where one is wanted, or is words that stop short of the columns.
    let is_title = |record: &Record| {
        let short = fields[..selection.numeric].iter().any(|&field| field >= record.len());
        selection.values_in(record, &fields) == 0
            || short && !record.get(0).is_some_and(is_value) && record.line == 1
    };
    let mut rows = (0..records.len()).filter(|&at| !records[at].commented);
    let start = match is_there {
        Some(false) => rows.next(),
        Some(true) => rows.nth(1),
        // With no good row at all, only the first can pass as a header.
        None => rows.clone().find(|&at| !is_title(&records[at])).or(rows.nth(1)),
    };
    let start = start.unwrap_or(records.len());
    let above = (0..start).filter(|&at| !records[at].commented);
    let has_columns = |&at: &usize| fields.iter().all(|&field| field < records[at].len());
    Header {
        titles: above.clone().rfind(has_columns).map(|at| titles_at(records, at, syntax)),
        start,
        // Comments between the header and the first row are left for the reader to judge.
        first_line: above.clone().next_back().map_or(1, |at| records[at].line + 1),
        passed: above.count(),
        fields,
    }
}

/// The record that has most of the columns' names. An error comes with how many of them it has, and
/// its width.
pub fn by_names(
    records: &[Record],
    syntax: Syntax,
    selection: &ColumnSelection,
) -> Result<Header, ((usize, usize), Error)> {
    let is_data = |record: &Record| {
        let values = record.fields().filter(|field| is_amount_or_value(field));
        !record.commented && values.count() >= selection.numeric
    };
    // Of plain rows that do equally well the first wins. Of comments, the last in the first run does.
    let mut rows_above = vec![0];
    for (at, record) in records.iter().enumerate() {
        rows_above.push(rows_above[at] + usize::from(!record.commented));
    }
    let score = |&at: &usize| {
        let (record, named) = (&records[at], selection.named_in(&titles_at(records, at, syntax)));
        let is_plain = !record.commented && !is_data(record);
        let is_above_data = records.get(at + 1).is_some_and(is_data) && !is_data(record);
        (named, is_plain, is_above_data && named == 0, Reverse(rows_above[at]), at)
    };
    let is_unbeatable =
        |at: &usize| matches!(score(at), (named, true, ..) if named == selection.names.len());
    let first_row = records.iter().position(|record| !record.commented);
    let Some(at) = first_row.filter(is_unbeatable).or_else(|| (0..records.len()).max_by_key(score))
    else {
        return Err(((0, 0), anyhow!("there is no header row, and the table is empty")));
    };
    let titles = titles_at(records, at, syntax);
    let fields = selection.find(&titles).map_err(|error| {
        let named = selection.named_in(&titles);
        let error = match named == 0 && is_data(&records[at]) {
            true => anyhow!(
                "the table has no header row, so give the columns as numbers from 1, such as {}",
                BOX.with("1:2,3:4")
            ),
            false => error.context(format!("line {}", records[at].line)),
        };
        ((named, titles.len()), error)
    })?;
    let is_row = |record: &&Record| !record.commented && selection.are_all_in(record, &fields);
    Ok(Header {
        titles: Some(titles),
        start: at + 1,
        first_line: records[at].line + 1,
        passed: records[..at + usize::from(selection.numeric > 0)].iter().filter(is_row).count(),
        fields,
    })
}
