//! Boxes on images, as lines of numbers, and MOTChallenge's form of them.

use anyhow::{Context, Result, ensure};

use super::images::ImageSizes;
use super::input::Input;
use super::lines::Lines;
use super::request::Request;
use super::unpacked;
use crate::table::column::Field;
use crate::table::in_memory::Loader;
use crate::table::reader::Table;
use crate::text::text;

/// The columns that every format of images gives: from the top left corner, which is at 0.
pub const COLUMNS: [&str; 4] = ["x", "y", "width", "height"];

pub fn numbers(fields: &[&str]) -> Result<[f64; 4]> {
    let mut numbers = [0.0; 4];
    for (number, field) in numbers.iter_mut().zip(fields) {
        let finite = field.parse().ok().filter(|number: &f64| number.is_finite());
        *number = finite.with_context(|| format!("{field:.40?} is not a number"))?;
    }
    Ok(numbers)
}

/// Calls `visit` with the number and the fields of each line that has any.
pub fn for_each_line(
    bytes: &[u8],
    mut visit: impl FnMut(usize, &[&str]) -> Result<()>,
) -> Result<()> {
    let (mut lines, mut number) = (Lines::new(bytes), 0);
    while let Some(line) = lines.next()? {
        number += 1;
        let line = text(line);
        let fields: Vec<_> = match line.contains(',') {
            true => line.trim_end_matches(',').split(',').map(str::trim).collect(),
            false => line.split_whitespace().collect(),
        };
        if !fields.is_empty() && !line.starts_with('#') {
            visit(number, &fields)?;
        }
    }
    Ok(())
}

/// Reads the lines of a named file. `split` gives a line's box as in `COLUMNS`, and the fields whose titles are
/// `others`.
pub fn read_lines(
    (name, bytes): (&str, &[u8]),
    request: &Request,
    others: &[&str],
    mut split: impl for<'f> FnMut(&[&'f str]) -> Result<([f64; 4], Vec<&'f str>)>,
) -> Result<Table<'static>> {
    let titles = Vec::from_iter(COLUMNS.iter().chain(others).map(|&title| title.to_owned()));
    let mut loader = Loader::new(request.selection()?, titles, request.keeps_all)?;
    for_each_line(bytes, |number, fields| match split(fields) {
        Ok((corner, rest)) => loader.push(number, |place| match place.checked_sub(COLUMNS.len()) {
            None => Field::Real(corner[place]),
            Some(other) => Field::of_text(rest.get(other).map_or(b"", |text| text.as_bytes())),
        }),
        Err(error) => {
            let reason = format!("cannot be read: {error:#}");
            loader.push(number, |_| Field::Unreadable(reason.as_bytes()))
        }
    })?;
    Ok(loader.finish(name, "line"))
}

/// A frame, an id, and a corner and a size in pixels that count from 1. Ground truth then has a flag, a
/// class and a visibility, and results have a score.
pub fn read_mot(mut input: Input, request: &Request) -> Result<(Table<'static>, ImageSizes)> {
    const FIELDS: usize = 9;
    let mut sizes = ImageSizes { largest: [0.0; 2], are_stretched: false };
    let bytes = unpacked::read_all(&mut input)?;
    let table = read_lines(
        (&input.name, &bytes),
        request,
        &["frame", "id", "score", "class", "visibility"],
        |fields| {
            ensure!(
                fields.len() >= 6,
                "a MOT line is a frame, an id and four numbers at least, and this one has {} fields",
                fields.len()
            );
            let [left, top, width, height] = numbers(&fields[2..])?;
            sizes.include([top - 1.0 + height, left - 1.0 + width]);
            // With more fields, those after the score are a place in the world.
            let last = if fields.len() > FIELDS { 7 } else { fields.len() };
            Ok(([left - 1.0, top - 1.0, width, height], [&fields[..2], &fields[6..last]].concat()))
        },
    )?;
    Ok((table, sizes))
}
