//! BED and bedGraph, which are read as they stand.

use anyhow::Result;

use super::loose::reader::TextStart;
use super::loose::sample;
use super::request::Request;
use crate::axes::advice::Job;
use crate::front_end::Front;
use crate::options::AxisColumns;
use crate::table::reader::Table;
use crate::table::selection::Selection;
use crate::text::number::Numbers;
use crate::text::text;

pub const BOX: &str = "chrom,start:end";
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

/// Says so if a file has features in several blocks, or goes on and may have some further down.
fn note_blocks(name: &str, start: &TextStart, front: Front) {
    let most = rows(start.lines()).filter_map(|fields| block_count(&fields)).max();
    if most.is_some_and(|most| most > 1 || !start.is_whole_file()) {
        note!(
            front,
            "{name}: BED12's blocks are ignored, so the gaps between them count too: --split takes only the blocks"
        );
    }
}

/// Whether the fourth column holds values. In BED it holds names, which may be numbers too.
fn has_values(name: &str, start: &[u8], front: Front) -> bool {
    let lines = || start.split(|byte| b"\n\r".contains(byte));
    let says_so = |line: &[u8]| {
        String::from_utf8_lossy(line).to_lowercase().replace('"', "").contains("type=bedgraph")
    };
    let lower_name = name.to_lowercase();
    let extension = lower_name.trim_end_matches(".gz").rsplit('.').next().unwrap_or_default();
    if matches!(extension, "bedgraph" | "bg" | "bdg")
        || lines().any(|line| is_heading(line) && says_so(line))
    {
        return true;
    }
    let ends_with_value =
        |fields: Vec<&[u8]>| fields.len() == 4 && Numbers::default().read(fields[3]).is_ok();
    let mut rows = rows(start).take(20).peekable();
    if rows.peek().is_none() || !rows.all(ends_with_value) {
        return false;
    }
    if extension == "bed" {
        warning!(
            front,
            "{name}: the numbers in column 4 were taken as names: --value 4 adds them up, and --box 1,2:3 accepts this"
        );
    } else {
        inform!(
            front,
            "{name}: took column 4 as bedGraph values: --box 1,2:3 counts the rows instead"
        );
    }
    extension != "bed"
}

/// `name` is the file's.
pub fn read<'a>(start: TextStart<'a>, name: &str, request: &Request) -> Result<Table<'a>> {
    let (mut options, mut titles) = (request.options.clone(), TITLES.map(str::to_owned));
    let is_standard = options.axes.iter().map(AxisColumns::written).eq(BOX.split(','));
    if is_standard && !options.split {
        note_blocks(name, &start, request.front);
    }
    let may_have_values = request.job != Job::Query && is_standard && options.value.is_none();
    if may_have_values && has_values(name, start.lines(), request.front) {
        titles[3] = "value".into();
        options.value = Some(titles[3].clone());
    }
    let has_title = |title: &str| sample::has_title(start.lines(), title);
    let mut selection = Selection::new(&options, request.axes, &has_title)?;
    selection.number_by(&titles);
    if options.split && is_standard {
        selection.add_blocks(BLOCK_COUNT + 1);
    }

    let mut dialect = options.dialect;
    dialect.quotes.get_or_insert(false);
    dialect.comments.get_or_insert(true);
    dialect.totals.get_or_insert(false);
    dialect.ragged = true;
    start.open(selection, dialect, Some(is_heading))
}
