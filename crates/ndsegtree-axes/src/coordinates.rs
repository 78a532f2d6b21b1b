//! From cells back to coordinates.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use ndsegtree_core::algebra::Scalar;

use crate::definition::Axis;
use crate::names::in_message;
use crate::scale::Scale;
use crate::time;

/// A description lists this many labels.
const SHOWN_LABELS: usize = 8;

/// A number to fifteen digits, which hide the rounding of a few steps of arithmetic.
fn rounded(value: f64) -> f64 {
    format!("{value:.14e}").parse().unwrap_or(f64::NAN)
}

impl Axis {
    /// The coordinate of a place that is measured in cells: on an extent, a real number; on a time axis,
    /// the seconds from 1970-01-01T00:00 UTC; and otherwise the place itself.
    pub fn coordinate(&self, cells: f64) -> f64 {
        if let Some(timeline) = self.timeline() {
            let cell = cells.floor();
            let [start, end] = [0, 1].map(|next| timeline.edge(cell as i128 + next) as f64);
            return start + (end - start) * (cells - cell);
        }
        let Scale::Extent { lo, hi } = self.scale else { return cells };
        let len = self.cell_count().max(1) as f64;
        // With round ends, only the division is inexact.
        match (lo * (len - cells) + hi * cells) / len {
            _ if cells == 0.0 => lo,
            _ if cells == len => hi,
            at if at.is_finite() => at,
            _ => lo * (1.0 - cells / len) + hi * (cells / len),
        }
    }

    /// The coordinate of a place that is measured in cells, as text that the axis reads back.
    pub fn label(&self, cells: f64) -> String {
        match self.scale {
            Scale::Extent { .. } => {
                Scalar::Float(rounded(self.coordinate(cells))).compact().to_string()
            }
            _ => self.label_of_edge(cells as i128),
        }
    }

    fn label_of_edge(&self, cell: i128) -> String {
        match (self.timeline(), self.zone()) {
            (Some(line), Some(zone)) => zone.show(line.edge(cell), line.step),
            (Some(line), None) if self.time_of_day => {
                time::show_time_of_day(line.edge(cell), line.step)
            }
            (Some(line), None) => time::show(line.edge(cell), line.step),
            _ => {
                let label = usize::try_from(cell).ok().and_then(|cell| self.labels().get(cell));
                label.cloned().unwrap_or_else(|| cell.to_string())
            }
        }
    }

    /// A coordinate that names a cell: its middle on an extent, and otherwise its start or its label.
    pub fn label_of_cell(&self, cell: usize) -> String {
        match self.scale {
            Scale::Extent { .. } => self.label(cell as f64 + 0.5),
            _ => self.label_of_edge(cell as i128),
        }
    }

    /// The settled axis of some of the cells. On an extent or in time, they may reach past the ends.
    /// Indices start again from 0.
    pub fn part(&self, cells: Range<i128>) -> Self {
        let len = (cells.end - cells.start) as usize;
        let mut part = Self { len: Some(len), floating: false, grows: [false; 2], ..self.clone() };
        if cells == (0..self.cell_count() as i128) {
            return part;
        }
        part.wraps = false;
        part.auto_ends = self.auto_ends.map(|_| [false; 2]);
        match &mut part.scale {
            Scale::Index => {}
            Scale::Extent { lo, hi } => {
                // An extent has two different ends even if it has no cells.
                *lo = self.coordinate(cells.start as f64);
                *hi = self.coordinate(cells.end.max(cells.start + 1) as f64);
            }
            Scale::Time { start, step } => {
                *start = start.saturating_add((cells.start as i64).saturating_mul(*step));
            }
            Scale::Labels => {
                let labels = self.labels().iter().skip(cells.start as usize).take(len);
                part.labels = Arc::new(labels.collect());
                let lengths = self.lengths.iter().skip(cells.start as usize).take(len);
                part.lengths = lengths.copied().collect();
            }
        }
        part
    }
}

/// What the axis holds, such as `extent -90:90`.
impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let len = self.cell_count();
        let (from, to) = (self.label(0.0), self.label(len as f64));
        match self.scale {
            Scale::Index => write!(f, "indices 0:{len}")?,
            Scale::Extent { .. } => write!(f, "extent {from}:{to}")?,
            Scale::Time { step, .. } => {
                write!(f, "time {from}..{to}, {} a cell", time::show_width(step))?
            }
            Scale::Labels => {
                let shown = self.labels().iter().take(SHOWN_LABELS);
                let shown: Vec<_> = shown.map(|label| in_message(label)).collect();
                write!(f, "labels {}", shown.join(", "))?;
                if len > shown.len() {
                    write!(f, " and {} more", len - shown.len())?;
                }
            }
        }
        if let Some(zone) = self.zone() {
            write!(f, ", in {}", zone.name())?;
        }
        if let Some(crs) = &self.crs {
            write!(f, ", in {}", crs.escape_debug())?;
        }
        f.write_str(if self.lengths.is_empty() { "" } else { ", each with a length" })?;
        f.write_str(if self.wraps { ", wraps" } else { "" })
    }
}
