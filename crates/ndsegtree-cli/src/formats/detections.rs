//! Boxes on images, as lines of numbers: YOLO's and MOTChallenge's.

use anyhow::{Context, Result, ensure};

use super::rows::Rows;
use super::source::{Dialect, Frame, Request, Source};
use super::unpacked;
use crate::input::Input;
use crate::lines::Lines;
use crate::text::text;

/// The columns that every format of images gives: from the top left corner, which is at 0.
pub const COLUMNS: [&str; 4] = ["x", "y", "width", "height"];

fn numbers(fields: &[&str]) -> Result<[f64; 4]> {
    let mut numbers = [0.0; 4];
    for (number, field) in numbers.iter_mut().zip(fields) {
        let finite = field.parse().ok().filter(|number: &f64| number.is_finite());
        *number = finite.with_context(|| format!("{field:.40?} is not a number"))?;
    }
    Ok(numbers)
}

/// Reads lines of fields. `place` gives a line's box as in `COLUMNS`, and its other fields. A bad line is
/// an error, unless it is to be skipped: then its box is the reason.
fn convert<'a>(
    mut input: Input<'a>,
    request: &Request,
    others: &[&str],
    mut place: impl for<'f> FnMut(&[&'f str]) -> Result<([f64; 4], Vec<&'f str>)>,
) -> Result<Source<'a>> {
    let bytes = unpacked::read_all(&mut input)?;
    let (mut lines, mut rows) = (Lines::new(&bytes[..]), Rows::default());
    while let Some(line) = lines.next()? {
        let line = text(line);
        let fields: Vec<_> = match line.contains(',') {
            true => line.trim_end_matches(',').split(',').map(str::trim).collect(),
            false => line.split_whitespace().collect(),
        };
        if fields.is_empty() || line.starts_with('#') {
            rows.push(&[""; 0])?;
            continue;
        }
        match place(&fields) {
            Ok((corner, rest)) => {
                let corner = corner.map(|number| number.to_string());
                rows.push(&Vec::from_iter(corner.iter().map(String::as_str).chain(rest)))?;
            }
            Err(error) if request.table.skip_bad_rows => {
                rows.push(&vec![format!("{error:#}"); COLUMNS.len()])?
            }
            Err(error) => return Err(error.context(format!("line {}", rows.len() + 1))),
        }
    }
    let titles = Vec::from_iter(COLUMNS.iter().chain(others).map(|&title| title.to_owned()));
    let text = rows.into_text(titles.len())?;
    let source = Source::of_text(text, input, Dialect::Records { noun: "line" }, request);
    Ok(Source { titles: Some(titles), ..source })
}

/// A class, a centre and a size in fractions of the image, and perhaps a score.
pub fn read_yolo<'a>(input: Input<'a>, request: &Request) -> Result<Source<'a>> {
    let [rows, columns] =
        request.stretch.context("YOLO's boxes need a grid whose y and x are extents from 0")?;
    let source = convert(input, request, &["class", "score"], |fields| {
        ensure!(
            matches!(fields.len(), 5 | 6),
            "a YOLO box is a class, four numbers and perhaps a score, and this line has {} fields",
            fields.len()
        );
        let fractions @ [x, y, width, height] = numbers(&fields[1..])?;
        // A box may reach a little past its image.
        let is_fraction = |number: &f64| (-0.5..=1.5).contains(number);
        ensure!(
            fractions.iter().all(is_fraction),
            "YOLO's numbers are fractions of the image, and these are not"
        );
        let corner = [
            (x - width / 2.0) * columns,
            (y - height / 2.0) * rows,
            width * columns,
            height * rows,
        ];
        Ok((corner, [&fields[..1], &fields[5..]].concat()))
    })?;
    Ok(Source { frame: Some(Frame { reach: [0.0; 2], is_stretched: true }), ..source })
}

/// A frame, an id, and a corner and a size in pixels that count from 1. Ground truth then has a flag, a
/// class and a visibility, and results have a score.
pub fn read_mot<'a>(input: Input<'a>, request: &Request) -> Result<Source<'a>> {
    const FIELDS: usize = 9;
    let mut frame = Frame { reach: [0.0; 2], is_stretched: false };
    let source = convert(
        input,
        request,
        &["frame", "id", "score", "class", "visibility"],
        |fields| {
            ensure!(
                fields.len() >= 6,
                "a MOT line is a frame, an id and four numbers at least, and this one has {} fields",
                fields.len()
            );
            let [left, top, width, height] = numbers(&fields[2..])?;
            frame.include([top - 1.0 + height, left - 1.0 + width]);
            // With more fields, those after the score are a place in the world.
            let last = if fields.len() > FIELDS { 7 } else { fields.len() };
            Ok(([left - 1.0, top - 1.0, width, height], [&fields[..2], &fields[6..last]].concat()))
        },
    )?;
    Ok(Source { frame: Some(frame), ..source })
}
