//! Arrays of JSON records, and JSON Lines. A column is a path in a record, such as `bbox[0]` or `size.w`.

mod features;
mod flatten;
mod records;
mod syntax;

use anyhow::{Result, ensure};

use super::input::{Input, read_all};
use super::request::Request;
use crate::options::FORMAT;
use crate::table::in_memory::{GEOMETRY, Loader};
use crate::table::reader::Table;
use crate::table::record::Record;
use crate::text::folded;
use features::Features;

pub use flatten::Flattener;
pub use records::Records;
pub use syntax::{items, member, members, parser_of, starts_as_json};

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

/// The part of a text that has its records: the features of a GeoJSON collection, unless a `wanted` column is a path
/// into them, or else all of it. Refuses COCO's annotations, which would otherwise be read as one record.
fn records_in<'j>(json: &'j [u8], wanted: &[String]) -> Result<&'j [u8]> {
    let members = members(json)?.unwrap_or_default();
    let list = |name: &str| {
        members.iter().find(|(key, value)| key == name && value[0] == b'[').map(|member| member.1)
    };
    ensure!(
        list("annotations").is_none(),
        "this JSON has annotations as COCO's does, and is no list of records: use {}",
        FORMAT.with("coco")
    );
    let is_collection =
        members.iter().any(|(key, value)| key == "type" && *value == b"\"FeatureCollection\"");
    let is_one_record = wanted.iter().any(|name| name.starts_with("features["));
    Ok(list("features").filter(|_| is_collection && !is_one_record).unwrap_or(json))
}

/// The titles of all the columns, and the first record.
pub fn sample(mut input: Input) -> Result<(Vec<String>, Record)> {
    let json = read_all(&mut input)?;
    let json = records_in(&json, &[])?;
    let mut records = Records::new(json, find_columns(json, &[], &[], true)?);
    records.advance()?;
    Ok((records.flattener.titles, Record::of_fields(records.row)))
}

pub fn read(mut input: Input, request: &Request) -> Result<Table<'static>> {
    let (json, selection) = (read_all(&mut input)?, request.selection()?);
    let wants_features = selection
        .geometry_column()
        .is_some_and(|column| folded(&selection.names[column]) == GEOMETRY);
    if wants_features && let Some(features) = Features::of(&json)? {
        return features.into_table(&input.name, selection, request.keeps_all);
    }
    let json = records_in(&json, &selection.names)?;
    let flattener = find_columns(json, &[], &selection.names, request.keeps_all)?;
    let titles = if has_records(json)? { &flattener.titles } else { &selection.names }.clone();
    let mut loader = Loader::new(selection, titles, request.keeps_all)?;
    let mut records = Records::new(json, flattener);
    while records.advance()? {
        loader.push(records.number, |place| records.field(place))?;
    }
    Ok(loader.finish(&input.name, "record"))
}
