//! The outline of an object in COCO's JSON: polygons, or the run lengths of a mask.

use anyhow::{Context, Result, ensure};
use jiter::Jiter;
use ndsegtree_axes::shapes::{Geometry, PathKind};

use super::json::{items, member, members};
use crate::memory;

fn numbers<T: std::str::FromStr>(list: &[u8]) -> Result<Vec<T>> {
    let (items, mut numbers) = (items(list)?, Vec::new());
    memory::reserve(&mut numbers, items.len())?;
    numbers.extend(items.iter().map_while(|item| str::from_utf8(item).ok()?.parse().ok()));
    ensure!(numbers.len() == items.len(), "it has a list that is not of numbers");
    Ok(numbers)
}

/// The lengths that COCO's own library writes as text. Each has five bits to a letter, lowest first, with a sixth that
/// says whether more follow. From the fourth on, it is the difference from the length two before.
fn unpacked_lengths(letters: &str) -> Option<Vec<u32>> {
    const BITS: usize = 5;
    const MORE: i64 = 1 << BITS;
    let (mut lengths, mut number, mut shift) = (Vec::<u32>::new(), 0i64, 0);
    for letter in letters.bytes() {
        let digit = i64::from(letter.checked_sub(b'0').filter(|_| shift < 8 * BITS)?);
        number |= (digit % MORE) << shift;
        shift += BITS;
        if digit & MORE == 0 {
            let is_negative = digit & (MORE / 2) != 0;
            let earlier = if lengths.len() > 2 { lengths[lengths.len() - 2] } else { 0 };
            let length = number - (i64::from(is_negative) << shift) + i64::from(earlier);
            memory::push(&mut lengths, length.try_into().ok()?).ok()?;
            (number, shift) = (0, 0);
        }
    }
    (shift == 0).then_some(lengths)
}

/// A mask as rectangles. Its lengths are of pixels outside and inside in turn, down one column after another.
fn of_mask(json: &[u8]) -> Result<Geometry> {
    let members = members(json)?.unwrap_or_default();
    let (size, counts) = member(&members, "size")
        .zip(member(&members, "counts"))
        .context("a mask needs its size and its counts")?;
    let [height, width] = <[u32; 2]>::try_from(numbers(size)?)
        .ok()
        .context("a mask's size is its height and its width")?
        .map(u64::from);
    let lengths = match Jiter::new(counts).next_str() {
        Ok(letters) => unpacked_lengths(letters).context("the mask's counts are damaged")?,
        Err(_) => numbers(counts)?,
    };
    ensure!(
        lengths.iter().map(|&length| u64::from(length)).sum::<u64>() == height * width,
        "the mask's counts do not add up to its size"
    );
    let (mut geometry, mut start) = (Geometry::default(), 0);
    for (index, length) in lengths.into_iter().enumerate() {
        let end = start + u64::from(length);
        while index % 2 == 1 && start < end {
            let (column, row, rest) = (start / height, start % height, end - start);
            let [columns, rows] = if row == 0 && rest >= height {
                [rest / height, height]
            } else {
                [1, rest.min(height - row)]
            };
            let [left, right, top, bottom] =
                [column, column + columns, row, row + rows].map(|at| at as f64);
            geometry.add(
                PathKind::Outline,
                [[left, top], [right, top], [right, bottom], [left, bottom]],
            )?;
            start += columns * rows;
        }
        start = end;
    }
    Ok(geometry)
}

/// The shape in the text of a record's `segmentation`, in pixels.
pub fn read(json: &[u8]) -> Result<Geometry> {
    let mut polygons = match json {
        [] => vec![],
        [b'{', ..] => return of_mask(json),
        _ => items(json)?,
    };
    // Some programs write a single polygon with no list round it.
    if polygons.first().is_some_and(|first| !first.starts_with(b"[")) {
        polygons = vec![json];
    }
    let mut geometry = Geometry::default();
    for polygon in polygons {
        let coordinates = numbers(polygon)?;
        let (vertices, rest) = coordinates.as_chunks();
        ensure!(
            rest.is_empty(),
            "a polygon has {} numbers, and needs an x and a y for each vertex",
            coordinates.len()
        );
        geometry.add(PathKind::Outline, vertices.iter().copied())?;
    }
    Ok(geometry)
}
