//! BED and bedGraph, which are read as they stand.

use std::collections::HashSet;

use anyhow::{Result, ensure};

use super::loose::reader::TextStart;
use super::loose::sample;
use super::request::Request;
use crate::axes::advice::Job;
use crate::options::{AxisColumns, BOX, LABELS, VALUE};
use crate::table::reader::Table;
use crate::table::selection::{ColumnSelection, is_value};
use crate::text::text;

pub const COLUMNS: &str = "chrom,start:end";
const TITLES: [&str; 6] = ["chrom", "start", "end", "name", "score", "strand"];
/// The field that counts the blocks of a feature.
const BLOCK_COUNT: usize = 9;

/// Whether a line is for a genome browser, and is no feature.
#[inline]
pub fn is_heading(line: &[u8]) -> bool {
    let rest = line.strip_prefix(b"track").or_else(|| line.strip_prefix(b"browser"));
    // A chromosome of either name has a position after it.
    rest.is_some_and(|rest| {
        rest.first().is_none_or(u8::is_ascii_whitespace)
            && !rest.trim_ascii_start().first().is_some_and(u8::is_ascii_digit)
    })
}

/// The fields of each feature in the start of a file.
fn rows(start: &[u8]) -> impl Iterator<Item = Vec<&[u8]>> {
    let is_row = |line: &&[u8]| !line.is_empty() && !line.starts_with(b"#") && !is_heading(line);
    start.split(|byte| b"\n\r".contains(byte)).filter(is_row).map(|line| {
        match line.contains(&b'\t') {
            true => line.trim_ascii_end().split(|&byte| byte == b'\t').collect(),
            false => {
                line.split(u8::is_ascii_whitespace).filter(|field| !field.is_empty()).collect()
            }
        }
    })
}

/// The number of blocks in a feature, if it has BED12's count of them, their sizes and their starts.
fn block_count(fields: &[&[u8]]) -> Option<usize> {
    let [count, sizes, starts, ..] = fields.get(BLOCK_COUNT..)? else { return None };
    let count = text(count).parse().ok()?;
    let has_count = |list: &[u8]| text(list).trim_end_matches(',').split(',').count() == count;
    (has_count(sizes) && has_count(starts)).then_some(count)
}

/// Whether a file's name has one of some extensions, perhaps before another such as `.gz`.
pub fn has_extension(name: &str, wanted: &[&str]) -> bool {
    let file =
        name.trim_end_matches('"').rsplit(['/', '\\']).next().unwrap_or_default().to_lowercase();
    let extensions =
        file.split('.').skip(1).filter(|own| !["gz", "bgz", "txt", "tsv"].contains(own));
    extensions.last().is_some_and(|own| wanted.contains(&own))
}

/// Whether a file with this name and this start is BEDPE, which has two features on each line.
pub fn is_paired(name: &str, start: &[u8]) -> bool {
    let is_position = |field: &[u8]| text(field).parse::<i64>().is_ok();
    let has_two = |fields: &Vec<&[u8]>| matches!(fields[..], [_, _, _, _, start, end, ..] if is_position(start) && is_position(end));
    let chromosomes =
        HashSet::<_>::from_iter(rows(start).filter_map(|fields| fields.first().copied()));
    let names_chromosome =
        |fields: Vec<&[u8]>| fields[3].starts_with(b"chr") || chromosomes.contains(fields[3]);
    let is_mate = |fields: Vec<&[u8]>| fields[3] == b"." || names_chromosome(fields);
    has_extension(name, &["bedpe"])
        || rows(start).all(|fields| has_two(&fields) && is_mate(fields))
            && rows(start).any(names_chromosome)
}

pub fn refuse_pairs() -> anyhow::Error {
    anyhow::anyhow!(
        "this is BEDPE, with two features on each line: use {} {} for a map of contacts, or {} {} for the first features alone",
        BOX.with("1,2:3,4,5:6"),
        LABELS.with("0,2"),
        BOX.with("1,2:3"),
        LABELS.with(0)
    )
}

/// Whether the fourth column holds values. In BED it holds names, which may be numbers too.
fn has_values(name: &str, start: &[u8]) -> Result<bool> {
    let mut lines = start.split(|byte| b"\n\r".contains(byte));
    let says_so = |line: &[u8]| {
        String::from_utf8_lossy(line).to_lowercase().replace('"', "").contains("type=bedgraph")
    };
    if has_extension(name, &["bedgraph", "bg", "bdg"])
        || lines.any(|line| is_heading(line) && says_so(line))
    {
        return Ok(true);
    }
    let is_feature = |fields: &Vec<&[u8]>| fields.get(1).is_some_and(|start| is_value(start));
    let ends_with_value = |fields: Vec<&[u8]>| fields.len() == 4 && is_value(fields[3]);
    let mut rows = rows(start).filter(is_feature).peekable();
    ensure!(
        rows.peek().is_none() || !rows.all(ends_with_value),
        "the numbers in column 4 may be a bedGraph's values or a BED's names: use {} to add them up, or {} to count the rows",
        VALUE.with(4),
        BOX.with("1,2:3")
    );
    Ok(false)
}

/// `name` is the file's.
pub fn read<'a>(start: TextStart<'a>, name: &str, request: &Request) -> Result<Table<'a>> {
    let (mut options, mut titles) = (request.options.clone(), TITLES.map(str::to_owned));
    let is_standard = options.axes.iter().map(AxisColumns::written).eq(COLUMNS.split(','));
    ensure!(!is_standard || !is_paired(name, start.lines()), refuse_pairs());
    let may_have_values = request.job != Job::Query && is_standard && options.value.is_none();
    if may_have_values && has_values(name, start.lines())? {
        titles[3] = "value".into();
        options.value = Some(titles[3].clone());
    }
    let has_title = |title: &str| sample::has_title(start.lines(), title);
    let mut selection = ColumnSelection::new(&options, request.axes, &has_title)?;
    selection.number_by(&titles);
    let has_blocks = || rows(start.lines()).any(|fields| block_count(&fields).is_some());
    if is_standard && (options.split || has_blocks()) {
        selection.add_blocks(BLOCK_COUNT + 1);
    }

    let mut dialect = options.dialect;
    dialect.quotes.get_or_insert(false);
    dialect.comments.get_or_insert(true);
    dialect.totals.get_or_insert(false);
    dialect.ragged = true;
    start.open(selection, dialect, Some(is_heading))
}
