//! Arrays of JSON records, and JSON Lines. A column is a path in a record, such as `bbox[0]` or `size.w`.

mod flatten;
mod records;
mod syntax;
mod template;

use anyhow::{Result, ensure};

pub use self::flatten::Flattener;
pub use self::records::Records;
pub use self::syntax::{members, read_whole, starts_as_json};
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
    let mut records = Records::new(json, Flattener::new(first, wanted, keeps_all));
    let mut known_titles = None;
    while records.advance()? {
        let titles = records.flattener.titles.len();
        if !keeps_all && known_titles.replace(titles) != Some(titles) && records.flattener.has_all()
        {
            break;
        }
    }
    // A wanted column may be a number. If it is not, the error will list the columns.
    match keeps_all || records.flattener.has_all() {
        true => Ok(records.flattener),
        false => find_columns(json, first, wanted, true),
    }
}

pub fn has_records(json: &[u8]) -> Result<bool> {
    Records::new(json, Flattener::new(&[], &[], false)).advance()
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
    let mut records = Records::new(&json, find_columns(&json, &[], &[], true)?);
    records.advance()?;
    Ok((records.flattener.titles, Record::of_fields(records.row)))
}

pub fn read(mut input: Input, request: &Request) -> Result<Table<'static>> {
    let (json, selection) = (read_whole(&mut input)?, request.selection()?);
    check_is_not_coco(&json)?;
    let flattener = find_columns(&json, &[], &selection.names, request.keeps_all)?;
    let titles = if has_records(&json)? { &flattener.titles } else { &selection.names }.clone();
    let mut loader = Loader::new(selection, titles, request.keeps_all)?;
    let mut records = Records::new(&json, flattener);
    while records.advance()? {
        loader.push(records.number, |place| records.field(place))?;
    }
    Ok(loader.finish(&input.name, "record"))
}
