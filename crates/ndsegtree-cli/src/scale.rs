//! From a user's coordinates to cells, and back.

use anyhow::{Result, bail, ensure};
use ndsegtree::any::{Scalar, Scale, Spec};

use crate::dates::{self, DAY, Moment};
use crate::number::show;

/// The longest axis.
pub const MAX_LEN: i128 = 1 << 62;

/// A position on an axis, as the user gave it.
#[derive(Clone, Copy)]
pub enum Point {
    Index(i128),
    Real(f64),
    Time(Moment),
}

/// Where a range stops.
#[derive(Clone, Copy)]
pub enum End {
    /// It is the one cell, or the one day, of its start.
    Same,
    Before(Point),
    Through(Point),
    /// After this many cells, or this distance on an extent.
    After(Scalar),
}

#[derive(Clone, Copy)]
pub struct Axis {
    pub scale: Scale,
    /// `None` while the boxes are still to decide it.
    pub len: Option<usize>,
    /// Whether a time axis is still to be moved to start at its earliest box.
    pub floating: bool,
}

pub fn axes_of(spec: &Spec) -> Vec<Axis> {
    spec.axes
        .iter()
        .zip(&spec.shape)
        .map(|(info, &len)| Axis { scale: info.scale, len: Some(len), floating: false })
        .collect()
}

fn whole(number: Scalar) -> Result<i128> {
    match number {
        // Anything past this is outside every grid, and sums of such numbers cannot overflow.
        Scalar::Int(value) => Ok(value.clamp(-MAX_LEN << 40, MAX_LEN << 40)),
        _ => bail!("{} is not a whole number: real coordinates need --extent", show(number)),
    }
}

impl Axis {
    pub fn is_time(&self) -> bool {
        matches!(self.scale, Scale::Time { .. })
    }

    /// A number as a position on an axis that is not of time. `base` is the number of the first cell.
    #[inline]
    pub fn point(&self, number: Scalar, base: i64) -> Result<Point> {
        if let Scale::Extent { .. } = self.scale {
            ensure!(number.to_f64().is_finite(), "{} is not a finite coordinate", show(number));
            return Ok(Point::Real(number.to_f64()));
        }
        Ok(Point::Index(whole(number)? - i128::from(base)))
    }

    /// The cells of a range, which may lie outside the axis. `None` is an open end.
    #[inline]
    pub fn cells(&self, start: Option<Point>, end: Option<End>) -> Result<(i128, i128)> {
        let len = self.len.unwrap_or(0) as i128;
        let reversed = || anyhow::anyhow!("the range is reversed: it ends before it starts");
        match self.scale {
            Scale::Extent { lo, hi } => {
                let real = |point| if let Point::Real(value) = point { value } else { f64::NAN };
                let from = start.map_or(lo, real);
                let to = match end {
                    None => hi.max(from),
                    Some(End::Same) => from,
                    Some(End::Before(point) | End::Through(point)) => real(point),
                    Some(End::After(size)) => from + size.to_f64(),
                };
                let from = if start.is_none() { from.min(to) } else { from };
                ensure!(from <= to, reversed());
                let [from, to] = [from, to].map(|at| in_cells(at, lo, hi, len as f64));
                if from < to {
                    return Ok((from.floor() as i128, to.ceil() as i128));
                }
                let cell = (from.floor() as i128).saturating_sub((from == len as f64).into());
                Ok((cell, cell.saturating_add(1)))
            }
            scale => {
                // Time is counted in half seconds, so that a fraction of one has a place of its own.
                let (origin, step) = match scale {
                    Scale::Time { start, step } => (2 * i128::from(start), 2 * i128::from(step)),
                    _ => (0, 1),
                };
                let bounds = |point| match point {
                    Point::Time(Moment { seconds, fraction, date_only }) => {
                        let at = 2 * i128::from(seconds) + i128::from(fraction) - origin;
                        (at, at + if date_only { 2 * i128::from(DAY) } else { 1 })
                    }
                    Point::Index(at) => (at, at + 1),
                    Point::Real(_) => (0, 0),
                };
                let (from, same) = start.map_or((0, 0), bounds);
                let cell = |at: i128| if step == 1 { at } else { at.div_euclid(step) };
                let to = match end {
                    None => (len * step).max(from),
                    Some(End::Same) => same,
                    Some(End::Before(point)) => bounds(point).0,
                    Some(End::Through(point)) => {
                        Some(bounds(point).1).filter(|&to| from < to).ok_or_else(reversed)?
                    }
                    Some(End::After(size)) => {
                        ensure!(whole(size)? >= 0, "the size {} is negative", show(size));
                        return Ok((cell(from), cell(from) + whole(size)?));
                    }
                };
                let from = if start.is_none() { from.min(to) } else { from };
                ensure!(from <= to, reversed());
                Ok((cell(from), if from == to { cell(from) } else { cell(to - 1) + 1 }))
            }
        }
    }

    /// The part of a range of cells that lies on the axis, and whether that is less than all of it.
    #[inline]
    pub fn fit(&self, (lo, hi): (i128, i128), clip: bool) -> Result<([i64; 2], bool)> {
        let (least, most) = (
            if self.floating { -MAX_LEN } else { 0 },
            self.len.filter(|_| !self.floating).map_or(MAX_LEN, |len| len as i128),
        );
        let outside = lo < least || hi > most;
        ensure!(
            clip || !outside,
            "the box is outside the grid, which {}: --clip cuts boxes to fit",
            self.describe_reach()
        );
        Ok(([lo, hi].map(|end| end.clamp(least, most) as i64), outside))
    }

    fn describe_reach(&self) -> String {
        match (self.scale, self.len) {
            (Scale::Index, Some(len)) => format!("has {len} cells on this axis"),
            (_, Some(len)) => {
                format!("runs from {} to {} on this axis", self.label(0.0), self.label(len as f64))
            }
            (Scale::Index, None) => "starts at its first cell and has at most 2^62".into(),
            (_, None) => format!("starts at {}", self.label(0.0)),
        }
    }

    /// The coordinate of a place measured in cells.
    pub fn label(&self, cells: f64) -> String {
        match self.scale {
            Scale::Extent { lo, hi } => {
                let share = cells / self.len.unwrap_or(1).max(1) as f64;
                let rounded = format!("{:.14e}", lo * (1.0 - share) + hi * share);
                show(rounded.parse().unwrap_or(f64::NAN).into()).to_string()
            }
            Scale::Time { start, step } => {
                dates::show(i128::from(start) + cells as i128 * i128::from(step), step)
            }
            _ => (cells as i128).to_string(),
        }
    }

    /// A coordinate that names a cell: its middle on an extent, and otherwise its start.
    pub fn label_of_cell(&self, cell: usize) -> String {
        self.label(cell as f64 + if matches!(self.scale, Scale::Extent { .. }) { 0.5 } else { 0.0 })
    }
}

/// A real coordinate measured in cells. One that misses a cell's edge by no more than the rounding
/// of decimals is on that edge: 0.3 is the start of the fourth tenth, not the end of the third.
fn in_cells(at: f64, lo: f64, hi: f64, len: f64) -> f64 {
    let cells = (at - lo) / (hi - lo) * len;
    let rounding = 8.0 * f64::EPSILON * lo.abs().max(hi.abs()) / (hi - lo) * len;
    if (cells - cells.round()).abs() <= rounding { cells.round() } else { cells }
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
