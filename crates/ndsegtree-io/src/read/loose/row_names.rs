//! Rows that start with a name for which the header has no title, as R and pandas can write them.

use anyhow::{Result, bail};
use ndsegtree_axes::{Form, time};

use crate::options::ROW_NAMES;
use crate::table::record::Record;
use crate::table::selection::{Selection, is_missing};
use crate::text::number::Numbers;
use crate::text::text;

/// A number or a time, for comparing.
fn position(field: &[u8]) -> Option<f64> {
    let number = Numbers::default().read(field).ok().map(|number| number.value.to_f64());
    number.or_else(|| Some(time::parse(&text(field), None).ok()?.seconds as f64))
}

/// Whether a row has a box in these fields, and a value or a mark that it has none.
fn is_sound(row: &Record, selection: &Selection, fields: &[usize]) -> bool {
    let at = |column: usize| row.get(fields[column]).and_then(position);
    let is_reversed = |&(form, first): &(Form, usize)| {
        form == Form::End && at(first).zip(at(first + 1)).is_some_and(|(lo, hi)| lo > hi)
    };
    let lacks_value =
        selection.value.and_then(|column| row.get(fields[column])).is_some_and(is_missing);
    selection.values_in(row, fields) + usize::from(lacks_value) == selection.numeric
        && !selection.axes.iter().any(is_reversed)
}

/// R quotes row numbers, as it does all text, and no other numbers.
fn has_quoted_number(row: &Record, wanted: &[usize]) -> bool {
    let is_number = row.get(0).is_some_and(|first| first.iter().all(u8::is_ascii_digit));
    is_number && row.is_quoted(0) && !wanted.iter().all(|&field| row.is_quoted(field))
}

/// Whether rows have such names. `readings` are the columns' fields without them and with them. It
/// fails if both could be meant.
pub fn are_in(
    rows: &[&Record],
    width: usize,
    selection: &Selection,
    readings: [&[usize]; 2],
) -> Result<bool> {
    let wider: Vec<_> = rows.iter().filter(|row| row.len() == width + 1).collect();
    let fits_header = |row: &&Record| row.len() == width && is_sound(row, selection, readings[0]);
    if 2 * wider.len() <= rows.len() || rows.iter().any(fits_header) {
        return Ok(false);
    }
    let [plain, shifted] =
        readings.map(|fields| wider.iter().filter(|row| is_sound(row, selection, fields)).count());
    let has_no_values = wider.iter().all(|row| !selection.are_all_in(row, readings[0]));
    let ends_with_delimiter =
        wider.iter().all(|row| row.get(width).is_some_and(|end| text(end).is_empty()));
    let is_from_r =
        wider.iter().all(|row| has_quoted_number(row, &readings[1][..selection.numeric]));
    if shifted > 0 && (has_no_values || is_from_r) {
        return Ok(true);
    }
    if shifted == 0 || shifted < plain || ends_with_delimiter && shifted == plain {
        return Ok(false);
    }
    bail!(
        "line {}: each row has one more field than the header, so column 1 may be an unnamed column of row numbers or names: say whether it is with {} or {}",
        wider[0].line,
        ROW_NAMES.with("yes"),
        ROW_NAMES.with("no")
    )
}
