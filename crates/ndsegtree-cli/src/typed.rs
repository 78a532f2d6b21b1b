//! Boxes, shapes and intervals as they are typed on the command line or in a script, such as
//! `10:20,5:,7`.

use std::ops::Range;

use anyhow::{Context, Result, bail, ensure};
use ndsegtree::MAX_RANK;
use ndsegtree::any::Scalar;
use ndsegtree::axis::time;
use ndsegtree::axis::{Axis, End, MAX_LEN, Point, Scale};

use crate::args::Dates;
use crate::axes::{self, Job, advise};
use crate::batch::Boxes;
use crate::number::{self, short_integer};

/// How typed boxes are read.
#[derive(Clone, Copy)]
pub struct Style {
    pub job: Job,
    pub clip: bool,
    pub dates: Dates,
}

pub fn moment(text: &str, dates: Dates) -> Result<time::Moment> {
    time::parse(text, dates.order()).map_err(|fault| axes::bad_date(text.trim(), fault))
}

fn point(axis: &Axis, text: &str, dates: Dates) -> Result<Option<Point>> {
    Ok(Some(match (text.trim(), short_integer(text.as_bytes())) {
        ("", _) => return Ok(None),
        _ if axis.is_time() => Point::Time(moment(text, dates)?),
        (_, Some(index)) => axis.point(index.into(), 0).map_err(advise)?,
        _ => axis.point(number::typed(text)?.value, 0).map_err(advise)?,
    }))
}

/// The cells of one axis's part of a box. `..` can stand for the colon.
pub fn range(axis: &Axis, text: &str, dates: Dates) -> Result<Range<i128>> {
    let between = |(lo, hi): (&str, &str)| {
        Ok::<_, anyhow::Error>((point(axis, lo, dates)?, point(axis, hi, dates)?.map(End::Before)))
    };
    let single = || {
        Ok::<_, anyhow::Error>((
            Some(point(axis, text, dates)?.context("it is empty: write : for a whole axis")?),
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
    axis.cells(start, end).map_err(advise)
}

/// A box as cells.
pub struct TypedBox {
    /// For each axis, the first cell and one past the last.
    pub ends: [[i64; 2]; MAX_RANK],
    /// Whether it was cut to fit the grid.
    pub cut: bool,
}

/// Divides a box at its commas so that each axis can read its part. Dates have commas of their own.
fn readable_parts<'a>(axes: &[Axis], text: &'a str, dates: Dates) -> Option<Vec<&'a str>> {
    /// As in `Sunday, July 13, 2025, 14:30:05,5`, at both ends of a range.
    const MOST_COMMAS: usize = 8;
    let (axis, others) = axes.split_first()?;
    if others.is_empty() {
        return range(axis, text, dates).is_ok().then(|| vec![text]);
    }
    let ends = text.match_indices(',').take(if axis.is_time() { MOST_COMMAS + 1 } else { 1 });
    let mut ends = ends.map(|(end, _)| end).filter(|&end| range(axis, &text[..end], dates).is_ok());
    ends.find_map(|end| {
        let rest = readable_parts(others, &text[end + 1..], dates)?;
        Some([vec![&text[..end]], rest].concat())
    })
}

/// The part of a box for each axis.
fn parts<'a>(axes: &[Axis], text: &'a str, dates: Dates) -> Result<Vec<&'a str>> {
    let parts: Vec<_> = text.split(',').collect();
    if parts.len() == axes.len() {
        return Ok(parts);
    }
    let has_dates = axes.iter().any(Axis::is_time);
    readable_parts(axes, text, dates).with_context(|| {
        let doubt =
            if has_dates && parts.len() > axes.len() { ", or a bad date or range" } else { "" };
        format!("the grid has {} axes, but the box has {}{doubt}", axes.len(), parts.len())
    })
}

pub fn read(axes: &[Axis], text: &str, style: Style) -> Result<TypedBox> {
    let parse = || -> Result<TypedBox> {
        let mut typed = TypedBox { ends: [[0; 2]; MAX_RANK], cut: false };
        for (index, (axis, part)) in axes.iter().zip(parts(axes, text, style.dates)?).enumerate() {
            let fitted = range(axis, part, style.dates)
                .and_then(|cells| axes::fit(axis, &cells, style.clip, style.job))
                .with_context(|| format!("axis {index}"))?;
            typed.ends[index] = fitted.ends;
            typed.cut |= fitted.cut;
        }
        Ok(typed)
    };
    parse().with_context(|| format!("box {:.80}", text.trim()))
}

/// The number that some bytes start with, if it has from 1 to 18 digits, and the bytes after it.
#[inline(always)]
fn leading_index(bytes: &[u8]) -> Option<(i64, &[u8])> {
    let (mut index, mut rest) = (0i64, bytes);
    while let [digit @ b'0'..=b'9', after @ ..] = rest {
        index = index.wrapping_mul(10).wrapping_add((digit - b'0').into());
        rest = after;
    }
    (1..=18).contains(&(bytes.len() - rest.len())).then_some((index, rest))
}

/// The box that some bytes start with, and the bytes after it, if it lies in the grid and is written
/// as nothing but indices, such as `10:20,7`.
#[inline(always)]
pub fn plain<'a>(axes: &[Axis], mut bytes: &'a [u8]) -> Option<([[i64; 2]; MAX_RANK], &'a [u8])> {
    let mut ends = [[0; 2]; MAX_RANK];
    for (index, (axis, ends)) in axes.iter().zip(&mut ends).enumerate() {
        if index > 0 {
            bytes = bytes.strip_prefix(b",")?;
        }
        let (lo, rest) = leading_index(bytes)?;
        let (hi, rest) = rest.strip_prefix(b":").map_or(Some((lo + 1, rest)), leading_index)?;
        if axis.scale != Scale::Index || lo > hi || hi as usize > axis.len? {
            return None;
        }
        *ends = [lo, hi];
        bytes = rest;
    }
    Some((ends, bytes))
}

/// Appends a box, and says whether it was cut. After an error, `boxes` is as it was.
pub fn push(boxes: &mut Boxes, axes: &[Axis], text: &str, style: Style) -> Result<bool> {
    let typed = read(axes, text, style)?;
    boxes.push(&typed.ends[..axes.len()])?;
    Ok(typed.cut)
}

/// Whole numbers with commas or `x` between them. `auto` is `None`.
pub fn lengths(text: &str) -> Result<Vec<Option<usize>>> {
    let length = |part: &str| match number::typed(part).map(|number| number.value) {
        _ if part.trim() == "auto" => Ok(None),
        Ok(Scalar::Int(len)) if (0..=MAX_LEN.into()).contains(&len) => {
            Ok(Some(usize::try_from(len)?))
        }
        _ => bail!("{:?} is not a whole number from 0 to 2^62", part.trim()),
    };
    text.split([',', 'x', '×']).map(length).collect()
}

/// `LO:HI`, two finite numbers that rise.
pub fn interval(text: &str) -> Result<(f64, f64)> {
    let (lo, hi) =
        text.split_once(':').with_context(|| format!("{:?} is not LO:HI", text.trim()))?;
    let (lo, hi) = (number::typed(lo)?.value.to_f64(), number::typed(hi)?.value.to_f64());
    ensure!(lo < hi && (hi - lo).is_finite(), "{:?} must be finite and run upwards", text.trim());
    Ok((lo, hi))
}
