//! The first rows of a table, from which its layout is told.

use std::io::Read;

use anyhow::{Context, Result, ensure};

use super::records::{MAX_FIELDS, RawRows, Syntax};
use crate::memory::{check_room, reserve};
use crate::read::lines::MAX_LINE;
use crate::read::signatures;
use crate::table::record::Record;
use crate::text::{folded, text};

/// The most rows, apart from comments, that are looked at.
pub const SAMPLE_ROWS: usize = 400;

/// Reads the start of a table: enough for a fair number of rows, if they are within the limits.
/// Returns the bytes, and how many of them are whole lines.
pub fn read(reader: &mut dyn Read) -> Result<(Vec<u8>, usize)> {
    let mut bytes = Vec::new();
    loop {
        let wanted = bytes.len().max(1 << 16);
        reserve(&mut bytes, wanted)?;
        let is_first = bytes.is_empty();
        let count = reader
            .take(wanted as u64)
            .read_to_end(&mut bytes)
            .context("the input is truncated or cannot be read")?;
        if is_first {
            signatures::refuse(&bytes)?;
        }
        if count < wanted {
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

/// Fails unless there is room to try each delimiter on the start of a table, and to keep a row as its header.
pub fn check_room_for(start: &[u8]) -> Result<()> {
    const COPIES: usize = 8;
    const BYTES_PER_TITLE: usize = 160;
    let field_count = |line: &[u8]| line.iter().filter(|byte| b",;|\t ".contains(byte)).count();
    let most_fields =
        start.split(|byte| b"\n\r".contains(byte)).map(field_count).max().unwrap_or(0);
    Ok(check_room(COPIES * start.len() + BYTES_PER_TITLE * most_fields.min(MAX_FIELDS))?)
}

/// The first rows of a table, with the comments among them.
pub fn records(source: &mut dyn RawRows, syntax: Syntax) -> Vec<Record> {
    let (mut records, mut record, mut rows) = (Vec::<Record>::new(), Record::default(), 0);
    // An error will be met again, and reported, when the table is read.
    while rows < SAMPLE_ROWS && source.next_row(&mut record, syntax).unwrap_or(false) {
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

/// Whether some text stands by itself in a sample, as a column's title would.
pub fn has_title(sample: &[u8], title: &str) -> bool {
    let title = folded(title);
    let is_title = |field: &[u8]| folded(&text(field)) == title;
    let fields = sample.split(|byte| b",;|\t\r\n\"#".contains(byte));
    fields.flat_map(|field| field.split(|&byte| byte == b' ').chain([field])).any(is_title)
}
