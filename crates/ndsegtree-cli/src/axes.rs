//! The library's axes, with advice that names the command's options.

use std::ops::Range;

use anyhow::{Error, Result, anyhow};
use ndsegtree::axis::{Axis, AxisError, Fitted, Scale, time};

use crate::args::Dates;

/// What boxes are for, which decides what can be done about one that does not fit.
#[derive(Clone, Copy, PartialEq)]
pub enum Job {
    /// They go into a new grid.
    Build,
    /// They go into a saved grid.
    Update,
    Query,
    Draw,
}

pub fn advise(error: AxisError) -> Error {
    match error {
        AxisError::NotWhole(_) => anyhow!("{error}: real coordinates need --extent"),
        _ => error.into(),
    }
}

pub fn bad_date(text: &str, fault: time::Fault) -> Error {
    match fault {
        time::Fault::NeedsOrder => {
            anyhow!("{text:?} {fault}: use --date-order dmy or --date-order mdy")
        }
        _ => anyhow!("{text:?} {fault}"),
    }
}

/// Warns of an order for dates where no axis has any.
pub fn check_dates(dates: Dates, axes: &[Axis]) {
    if dates.order().is_some() && !axes.iter().any(Axis::is_time) {
        note!("warning: --date-order has no effect, since no axis holds dates: see --time");
    }
}

/// The part of a range of cells that lies on the axis. It must be all of it, unless `clip`.
#[inline]
pub fn fit(axis: &Axis, cells: &Range<i128>, clip: bool, job: Job) -> Result<Fitted> {
    let fitted = axis.fit(cells);
    if fitted.cut && !clip { Err(outside(axis, cells, job, vec![])) } else { Ok(fitted) }
}

/// The options of a grid that would hold a range.
fn larger_grid(axis: &Axis, cells: &Range<i128>) -> String {
    match (axis.scale, cells.start < 0) {
        (Scale::Extent { .. }, _) => "a wider --extent".into(),
        (Scale::Time { .. }, true) => "an earlier @START in --time".into(),
        (_, true) => "an --extent that starts below zero, and a --shape".into(),
        (_, false) => format!("a --shape of at least {} on this axis", cells.end),
    }
}

/// The error for a range that leaves the axis. Advice that keeps the data comes first, starting with
/// the caller's own.
#[cold]
pub fn outside(axis: &Axis, cells: &Range<i128>, job: Job, mut advice: Vec<String>) -> Error {
    const CLIP: &str = "--clip cuts boxes to fit";
    let larger = larger_grid(axis, cells);
    match job {
        Job::Build => advice.push(format!("to keep it, use {larger}")),
        Job::Update => advice.push(format!("to keep it, build the grid again with {larger}")),
        Job::Query => advice.push(CLIP.into()),
        Job::Draw => advice.push("`:` is a whole axis".into()),
    }
    if matches!(job, Job::Build | Job::Update) {
        advice.push(format!("or {CLIP}, and loses what lies outside"));
    }
    anyhow!("the box is outside the grid, which {}: {}", describe_reach(axis), advice.join("; "))
}

fn describe_reach(axis: &Axis) -> String {
    match (axis.scale, axis.len) {
        (Scale::Index, Some(len)) => format!("has {len} cells on this axis"),
        (_, Some(len)) => {
            format!("runs from {} to {} on this axis", axis.label(0.0), axis.label(len as f64))
        }
        (Scale::Index, None) => "starts at its first cell and has at most 2^62".into(),
        (_, None) => format!("starts at {}", axis.label(0.0)),
    }
}
