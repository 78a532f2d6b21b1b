//! Giving each axis the start and the length that its boxes need.

use std::ops::Range;

use crate::definition::{Axis, MAX_LEN};
use crate::error::{AxisError, BoxFault};
use crate::placer::{Demand, Placer};

/// The cells that an axis is to have. `ends` are those of all the boxes: a shortcut makes no demand.
fn cells_for(axis: &Axis, demand: &Demand, ends: impl Iterator<Item = i64>) -> Option<Range<i128>> {
    let [least, most] = demand.cells.unwrap_or_default().map(i128::from);
    let len = axis.len.map(|len| len as i128);
    if axis.floating {
        return demand.cells.map(|_| least..len.map_or(most, |len| least + len));
    }
    let closed_ends = ends.map(i128::from).filter(|&end| end < MAX_LEN || !demand.has_open_side);
    let demanded = demand.cells.map(|_| most);
    Some(least.min(0)..closed_ends.chain(demanded).chain(len).max()?)
}

impl Placer {
    /// Settles the axes, once every box has been placed, and moves those boxes to suit. `lo` and `hi`
    /// hold them as [`Corners`](ndsegtree_any::Corners) does. Returns the cells that each axis has gained
    /// before its old start.
    pub fn settle(&mut self, lo: &mut [i64], hi: &mut [i64]) -> Result<Vec<i64>, BoxFault> {
        let rank = self.axes.len();
        let (mut gains, mut cut_rows) = (vec![0; rank], Vec::new());
        for (index, axis) in self.axes.iter_mut().enumerate().filter(|(_, axis)| !axis.is_settled())
        {
            let fault = |row, error| BoxFault { row, axis: index, error };
            if axis.has_labels() {
                axis.close_labels().map_err(|error| fault(None, error))?;
                continue;
            }
            let demand = std::mem::take(&mut self.demands[index]);
            let cells = cells_for(axis, &demand, hi.iter().skip(index).step_by(rank).copied());
            let cells = cells.ok_or(fault(None, AxisError::NoBoxes))?;
            let len = cells.end - cells.start;
            let outside = |row, end| fault(row, AxisError::Outside { start: 0, end });
            if len > MAX_LEN {
                return Err(outside(None, len));
            }
            let was_auto = axis.auto_ends.unwrap_or_default();
            let has_new_start = axis.floating || cells.start < 0;
            let has_new_end = axis.len.is_none_or(|old| !axis.floating && cells.end > old as i128);
            if has_new_start || has_new_end {
                *axis = axis.part(cells.clone());
                axis.auto_ends = Some([was_auto[0] || has_new_start, was_auto[1] || has_new_end]);
            }
            axis.grows = [false; 2];

            let ends = demand.ends.iter().map(|&end| i128::from(end) - cells.start);
            for (row, end) in ends.enumerate().filter(|&(_, end)| end > len) {
                if !self.rules.clip {
                    return Err(outside(Some(row), end));
                }
                cut_rows.push(row);
            }
            gains[index] = -cells.start as i64;
            if gains[index] != 0 || demand.has_open_side || !demand.ends.is_empty() {
                for ends in [&mut *lo, &mut *hi] {
                    for end in ends.iter_mut().skip(index).step_by(rank) {
                        *end = end.saturating_add(gains[index]).clamp(0, len as i64);
                    }
                }
            }
        }
        cut_rows.sort_unstable();
        cut_rows.dedup();
        self.tally.cut += cut_rows.len();
        Ok(gains)
    }
}
