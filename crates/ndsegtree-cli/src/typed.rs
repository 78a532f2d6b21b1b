//! Boxes as they are typed on the command line or in a script, such as `10:20,5:,7`.

use anyhow::{Context, Result, anyhow, ensure};

use crate::batch::Boxes;
use crate::dates;
use crate::number::{self, short_integer};
use crate::scale::{Axis, End, Point};

fn point(axis: &Axis, text: &str) -> Result<Option<Point>> {
    Ok(Some(match (text.trim(), short_integer(text.as_bytes())) {
        ("", _) => return Ok(None),
        _ if axis.is_time() => Point::Time(
            dates::parse(text, None).map_err(|_| anyhow!("{text:?} {}", dates::Fault::NotADate))?,
        ),
        (_, Some(index)) => axis.point(index.into(), 0)?,
        _ => axis.point(number::typed(text)?.value, 0)?,
    }))
}

/// The cells of one axis's part of a box. `..` can stand for the colon.
pub fn range(axis: &Axis, text: &str) -> Result<(i128, i128)> {
    let between = |(lo, hi): (&str, &str)| {
        Ok::<_, anyhow::Error>((point(axis, lo)?, point(axis, hi)?.map(End::Before)))
    };
    let single = || {
        Ok::<_, anyhow::Error>((
            Some(point(axis, text)?.context("it is empty: write : for a whole axis")?),
            Some(End::Same),
        ))
    };
    let (start, end) = if axis.is_time() && !text.contains("..") {
        // Timestamps have colons of their own, so try each one.
        let mut splits =
            text.match_indices(':').take(8).map(|(at, _)| between((&text[..at], &text[at + 1..])));
        single().or_else(|error| splits.find_map(Result::ok).ok_or(error))?
    } else {
        let ends = if axis.is_time() { None } else { text.split_once(':') };
        ends.or_else(|| text.split_once("..")).map_or_else(single, between)?
    };
    axis.cells(start, end)
}

/// Appends a box, and says whether it was cut. After an error, `boxes` is as it was.
pub fn push(boxes: &mut Boxes, axes: &[Axis], text: &str, clip: bool) -> Result<bool> {
    let mut parse = || {
        let count = text.bytes().filter(|&byte| byte == b',').count() + 1;
        ensure!(count == axes.len(), "the grid has {} axes, but the box has {count}", axes.len());
        let (mut ends, mut cut) = ([[0; 2]; ndsegtree::MAX_RANK], false);
        for (index, (axis, part)) in axes.iter().zip(text.split(',')).enumerate() {
            let fitted = range(axis, part)
                .and_then(|cells| axis.fit(cells, clip))
                .with_context(|| format!("axis {index}"))?;
            (ends[index], cut) = (fitted.0, cut | fitted.1);
        }
        boxes.push(&ends[..axes.len()])?;
        Ok(cut)
    };
    parse().with_context(|| format!("box {:.80}", text.trim()))
}
