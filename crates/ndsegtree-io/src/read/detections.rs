//! Boxes on images, as lines of numbers, and MOTChallenge's form of them.

use anyhow::{Context, Result, ensure};

use super::images::ImageSizes;
use super::input::{self, Input};
use super::lines::Lines;
use super::request::Request;
use crate::axes::advice::Job;
use crate::table::column::Field;
use crate::table::in_memory::Loader;
use crate::table::reader::Table;
use crate::text::{folded, text};

/// The columns that every format of images gives: from the top left corner, which is at 0.
pub const COLUMNS: [&str; 4] = ["x", "y", "width", "height"];

/// The four numbers of a box, with which some fields start.
pub fn numbers(fields: &[&str]) -> Result<[f64; 4]> {
    let mut numbers = [0.0; 4];
    for ((number, field), name) in numbers.iter_mut().zip(fields).zip(COLUMNS) {
        let finite = field.parse().ok().filter(|number: &f64| number.is_finite());
        *number = finite.with_context(|| format!("{name}: {field:.40?} is not a number"))?;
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

/// What a line says of one object.
pub struct Detection<'f> {
    /// Its box, as in `COLUMNS`.
    pub corner: [f64; 4],
    /// The fields of the format's other columns.
    pub others: Vec<&'f str>,
    /// Its outline in WKB, if that is wanted.
    pub outline: Vec<u8>,
}

/// Reads the lines of a named file, whose other columns have some titles. `split` gives `None` for a line that is to
/// be left out.
pub fn read_lines(
    (name, bytes): (&str, &[u8]),
    request: &Request,
    others: &[&str],
    mut split: impl for<'f> FnMut(&[&'f str]) -> Result<Option<Detection<'f>>>,
) -> Result<Table<'static>> {
    let titles = Vec::from_iter(COLUMNS.iter().chain(others).map(|&title| title.to_owned()));
    let (selection, outline_place) = (request.selection()?, titles.len());
    let new_loader = if selection.geometry.is_some() { Loader::with_geometry } else { Loader::new };
    let mut loader = new_loader(selection, titles, request.keeps_all)?;
    for_each_line(bytes, |number, fields| match split(fields) {
        Ok(None) => {
            loader.pass_lines();
            Ok(())
        }
        Ok(Some(Detection { corner, others, outline })) => loader.push(number, |place| match place
            .checked_sub(COLUMNS.len())
        {
            None => Field::Real(corner[place]),
            Some(_) if place == outline_place => Field::Text(&outline),
            Some(other) => Field::of_text(others.get(other).map_or(b"", |text| text.as_bytes())),
        }),
        Err(error) => {
            let reason = format!("{error:#}");
            loader.push(number, |_| Field::BadRow(reason.as_bytes()))
        }
    })?;
    Ok(loader.finish(name, "line"))
}

/// The place of a MOT line's flag or score.
const MOT_FLAG: usize = 6;

fn number_at(fields: &[&str], place: usize) -> Option<f64> {
    fields.get(place)?.parse().ok()
}

/// Whether a MOT file is ground truth: every box has an id, and a flag of 0 or 1 where results have a score. Results
/// may have scores that are all 0, but have no class.
fn is_ground_truth(bytes: &[u8]) -> Result<bool> {
    let (mut are_all_flagged, mut has_mark) = (true, false);
    for_each_line(bytes, |_, fields| {
        if let (Some(id), Some(flag)) = (number_at(fields, 1), number_at(fields, MOT_FLAG)) {
            are_all_flagged &= id >= 0.0 && (flag == 0.0 || flag == 1.0);
            let has_class = fields.len() < 10
                && number_at(fields, MOT_FLAG + 1).is_some_and(|class| class >= 1.0);
            has_mark |= flag == 1.0 || has_class;
        }
        Ok(())
    })?;
    Ok(are_all_flagged && has_mark)
}

/// A frame, an id, and a corner and a size in pixels that count from 1. Ground truth then has a flag, a
/// class and a visibility, and results have a score. A flag of 0 says to ignore the box.
pub fn read_mot(mut input: Input, request: &Request) -> Result<(Table<'static>, ImageSizes)> {
    const FIELDS: usize = 9;
    let mut sizes = ImageSizes { largest: [0.0; 2], are_stretched: false };
    let bytes = input::read_all(&mut input)?;
    let selection = request.selection()?;
    let tests_flag =
        |(column, _): &(usize, _)| ["score", "7"].contains(&&*folded(&selection.names[*column]));
    let heeds_flags = request.job != Job::Query
        && !selection.filters.iter().any(tests_flag)
        && is_ground_truth(&bytes)?;
    let mut ignored = 0;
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
            if heeds_flags && number_at(fields, MOT_FLAG) == Some(0.0) {
                ignored += 1;
                return Ok(None);
            }
            let [left, top, width, height] = numbers(&fields[2..])?;
            sizes.include([top - 1.0 + height, left - 1.0 + width]);
            // With more fields, those after the score are a place in the world.
            let last = if fields.len() > FIELDS { 7 } else { fields.len() };
            let others = [&fields[..2], &fields[6..last]].concat();
            Ok(Some(Detection {
                corner: [left - 1.0, top - 1.0, width, height],
                others,
                outline: vec![],
            }))
        },
    )?;
    if ignored > 0 {
        inform!(
            request.front,
            "{}: left out {ignored} boxes whose flag says to ignore them",
            input.name
        );
    }
    Ok((table, sizes))
}
