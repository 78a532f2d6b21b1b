//! The library's axes, with advice that names the command's options.

use std::ops::Range;

use anyhow::{Error, Result, anyhow, bail, ensure};
use ndsegtree::axis::{Axis, AxisError, Fitted, Scale};

pub fn advise(error: AxisError) -> Error {
    match error {
        AxisError::NotWhole(_) => anyhow!("{error}: real coordinates need --extent"),
        _ => error.into(),
    }
}

/// The part of a range of cells that lies on the axis. It must be all of it, unless `clip`.
#[inline]
pub fn fit(axis: &Axis, cells: &Range<i128>, clip: bool) -> Result<Fitted> {
    let fitted = axis.fit(cells);
    ensure!(
        clip || !fitted.cut,
        "the box is outside the grid, which {}: --clip cuts boxes to fit",
        describe_reach(axis)
    );
    Ok(fitted)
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

/// Finds an axis by its name, by one of its columns, or by its number from 0.
pub fn find_axis(text: &str, names: &[String]) -> Result<usize> {
    let text = text.trim();
    let is_named = |name: &String| {
        name == text || name.split([':', '+']).any(|part| part.trim().eq_ignore_ascii_case(text))
    };
    match text.parse().ok().or_else(|| names.iter().position(is_named)) {
        Some(axis) if axis < names.len() => Ok(axis),
        _ => {
            let known: Vec<_> = names
                .iter()
                .enumerate()
                .map(|(axis, name)| format!("{axis} {name}").trim().to_owned())
                .collect();
            bail!("there is no axis {text:?}: the axes are {}", known.join(", "))
        }
    }
}
