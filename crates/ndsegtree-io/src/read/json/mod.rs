//! Arrays of JSON records, and JSON Lines. A column is a path in a record, such as `bbox[0]` or `size.w`.

mod flatten;
mod records;

use std::ops::ControlFlow;

use anyhow::{Result, ensure};

pub use self::flatten::{Flattener, field_of};
pub use self::records::{for_each_record, members, read_whole, starts_as_json};
use super::input::Input;
use super::request::Request;
use crate::table::in_memory::Loader;
use crate::table::reader::Table;
use crate::table::record::Record;

/// Finds the columns that are wanted, by reading as many records as that takes. The `first` columns come
/// first, whether or not any record has them. With `keeps_all`, or if a wanted one is never met, the
/// flattener has all the columns that there are.
pub fn find_columns(
    json: &[u8],
    first: &[&str],
    wanted: &[String],
    keeps_all: bool,
) -> Result<Flattener> {
    let (mut flattener, mut row) = (Flattener::new(first, wanted, keeps_all), Vec::new());
    let mut known = None;
    let end = for_each_record(json, |parser, start| {
        flattener.read(parser, start, &mut row)?;
        let has_news = known.replace(flattener.titles.len()) != Some(flattener.titles.len());
        let is_done = !keeps_all && has_news && flattener.has_all();
        Ok(if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    // A wanted column may be a number. If it is not, the error will list the columns.
    match keeps_all || end.is_break() || flattener.has_all() {
        true => Ok(flattener),
        false => find_columns(json, first, wanted, true),
    }
}

/// Refuses COCO's annotations, which would otherwise be read as one record.
fn check_is_not_coco(json: &[u8]) -> Result<()> {
    let is_annotations = |(key, value): &(String, &[u8])| key == "annotations" && value[0] == b'[';
    ensure!(
        !members(json)?.is_some_and(|members| members.iter().any(is_annotations)),
        "this JSON has annotations as COCO's does, and is no list of records: use --format coco"
    );
    Ok(())
}

/// The titles of all the columns, and the first record.
pub fn sample(mut input: Input) -> Result<(Vec<String>, Record)> {
    let json = read_whole(&mut input)?;
    check_is_not_coco(&json)?;
    let (mut flattener, mut row) = (find_columns(&json, &[], &[], true)?, Vec::new());
    let _ = for_each_record(&json, |parser, start| {
        flattener.read(parser, start, &mut row).map(ControlFlow::Break)
    })?;
    Ok((flattener.titles, Record::of_fields(row)))
}

pub fn read(mut input: Input, request: &Request) -> Result<Table<'static>> {
    let (json, selection) = (read_whole(&mut input)?, request.selection()?);
    check_is_not_coco(&json)?;
    let mut flattener = find_columns(&json, &[], &selection.names, request.keeps_all)?;
    let is_empty = for_each_record(&json, |_, _| Ok(ControlFlow::Break(())))?.is_continue();
    let titles = if is_empty { selection.names.clone() } else { flattener.titles.clone() };
    let mut loader = Loader::new(selection, titles, request.keeps_all)?;
    let (mut row, mut count) = (Vec::new(), 0);
    let _ = for_each_record(&json, |parser, start| {
        flattener.read(parser, start, &mut row)?;
        count += 1;
        loader.push(count, |place| field_of(&row, place)).map(ControlFlow::Continue)
    })?;
    Ok(loader.finish(&input.name, "record"))
}
