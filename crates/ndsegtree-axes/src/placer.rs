//! From boxes in the user's coordinates to boxes of cells.

use std::ops::Range;

use ndsegtree_core::region::MAX_RANK;

use crate::definition::{Axis, MAX_LEN};
use crate::error::{AxisError, BoxFault};
use crate::point::{End, Point};
use crate::rules::{Cover, Rules, Weight};
use crate::side::Side;

/// How many boxes have been placed, and how many of them a user should hear of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The boxes that have been placed.
    pub boxes: usize,
    /// The boxes that were cut to fit the grid.
    pub cut: usize,
    /// The boxes that hold no cells.
    pub empty: usize,
    /// The boxes that lie wholly past the far end of some axis.
    pub beyond: usize,
}

/// What the boxes so far ask of an axis that is not settled.
#[derive(Clone, Default)]
pub(super) struct Demand {
    /// The first cell that any needs, and one past the last.
    pub cells: Option<[i64; 2]>,
    /// One past the last cell of each, if the axis has a length and no start.
    pub ends: Vec<i64>,
    pub has_open_side: bool,
}

/// Places boxes one at a time: [`set`](Self::set) each axis's range, and then take the
/// [`parts`](Self::parts). The [module](super) has an example.
///
/// Under overlap a box has up to three parts on an axis, and a seam adds one. So do two for each change
/// of the clocks, where a value is spread over days.
#[derive(Clone)]
pub struct Placer {
    pub(super) axes: Vec<Axis>,
    pub(super) rules: Rules,
    /// The boxes so far.
    pub tally: Tally,
    pub(super) demands: Vec<Demand>,
    sides: Vec<Side>,
    /// The labels that the next box will bring, unless it fails.
    new_labels: Vec<Option<String>>,
}

impl Placer {
    /// Panics if there are more than [`MAX_RANK`] axes.
    pub fn new(axes: Vec<Axis>, rules: Rules) -> Self {
        assert!(axes.len() <= MAX_RANK, "a grid has at most {MAX_RANK} axes");
        let mut blank = Side::default();
        blank.clear();
        Self {
            rules,
            tally: Tally::default(),
            demands: vec![Demand::default(); axes.len()],
            sides: vec![blank; axes.len()],
            new_labels: vec![None; axes.len()],
            axes,
        }
    }

    /// The axes as they stand.
    #[inline]
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// The rules that it was made with.
    #[inline]
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// The same rules, to be changed for the boxes that are to come.
    pub fn rules_mut(&mut self) -> &mut Rules {
        &mut self.rules
    }

    /// Gives the next box its range on an axis. `None` is an open end.
    #[inline]
    pub fn set(
        &mut self,
        axis: usize,
        start: Option<Point>,
        end: Option<End>,
    ) -> Result<(), AxisError> {
        if self.demands[axis].cells.is_none()
            && let (Some(Point::Time(moment)), _)
            | (
                None,
                Some(End::Before(Point::Time(moment)) | End::Through(Point::Time(moment))),
            ) = (start, end)
        {
            self.axes[axis].anchor(moment);
        }
        self.new_labels[axis] = None;
        self.sides[axis].set(&self.axes[axis], start, end, &self.rules)
    }

    /// Gives the next box its label on an axis. An axis that is not settled takes a new one.
    #[inline]
    pub fn set_label(&mut self, axis: usize, label: &str) -> Result<(), AxisError> {
        let own = &self.axes[axis];
        let known = own.cell_of(label);
        if known.is_none() && own.is_settled() {
            return Err(AxisError::UnknownLabel);
        }
        let cell = known.unwrap_or(own.labels().len());
        self.set(axis, Some(Point::Index(cell as i128)), Some(End::Same))?;
        self.new_labels[axis] = known.is_none().then(|| label.into());
        Ok(())
    }

    /// Gives the next box no cells on an axis.
    #[doc(hidden)]
    pub fn set_nothing(&mut self, axis: usize) {
        self.new_labels[axis] = None;
        self.sides[axis].clear();
    }

    /// Gives the next box the least and the greatest coordinate of a shape, on an extent. They are checked and counted
    /// as a box's range is, but take no cells. With `None`, or on a circle, there is nothing to check.
    #[doc(hidden)]
    pub fn set_bounds(&mut self, axis: usize, bounds: Option<[f64; 2]>) -> Result<(), AxisError> {
        self.set_nothing(axis);
        let (own, side) = (&self.axes[axis], &mut self.sides[axis]);
        if let Some([least, most]) = bounds.filter(|_| !own.wraps) {
            let rules = Rules { cover: Cover::Touch, spread: false, ..self.rules };
            side.set(own, Some(Point::Real(least)), Some(End::Before(Point::Real(most))), &rules)?;
            side.parts.truncate(1);
            side.parts[0].ends = [0, 0];
        }
        (side.is_empty, side.cuts_a_cell) = (false, false);
        Ok(())
    }

    /// Whether the box that has been set starts or ends within a cell.
    #[inline]
    pub fn cuts_a_cell(&self) -> bool {
        self.sides.iter().any(|side| side.cuts_a_cell)
    }

    #[inline]
    fn count_box(&mut self) {
        let any = |test: fn(&Side) -> bool| usize::from(self.sides.iter().any(test));
        self.tally.boxes += 1;
        self.tally.cut += any(|side| side.is_cut);
        self.tally.empty += any(|side| side.is_empty);
        self.tally.beyond += any(|side| side.is_beyond);
        for (axis, side) in self.axes.iter_mut().zip(&self.sides) {
            axis.open_ends = [0, 1].map(|end| axis.open_ends[end] | side.open_ends[end]);
        }
        for (index, axis) in self.axes.iter_mut().enumerate().filter(|(_, axis)| !axis.is_settled())
        {
            if let Some(label) = self.new_labels[index].take() {
                axis.add_label(&label);
            }
            let (demand, side) = (&mut self.demands[index], &self.sides[index]);
            if let Some(needed @ [start, end]) = side.needed {
                let [least, most] = demand.cells.unwrap_or(needed);
                demand.cells = Some([least.min(start), most.max(end)]);
            }
            demand.has_open_side |= side.is_open;
            if axis.is_time() && axis.floating && axis.len.is_some() {
                demand.ends.push(side.needed.map_or(i64::MIN, |[_, end]| end));
            }
        }
    }

    /// Counts the box that has been set, and gives its parts: the first cell and one past the last on
    /// each axis, and the weight of each cell. There is always one, though it may be empty.
    #[inline]
    pub fn parts(&mut self) -> impl ExactSizeIterator<Item = ([[i64; 2]; MAX_RANK], Weight)> {
        self.count_box();
        let sides = &self.sides[..];
        let count: usize = sides.iter().map(|side| side.parts.len()).product();
        // Which part of each side comes next. The last axis turns fastest.
        let mut choices = [0; MAX_RANK];
        (0..count).map(
            #[inline(always)]
            move |_| {
                let (mut ends, mut weight, mut turns) = ([[0; 2]; MAX_RANK], Weight::WHOLE, true);
                for ((ends, choice), side) in ends.iter_mut().zip(&mut choices).zip(sides).rev() {
                    let part = side.parts[*choice];
                    *ends = part.ends;
                    weight = weight.times(part.weight);
                    *choice += usize::from(turns);
                    turns = *choice == side.parts.len();
                    *choice = if turns { 0 } else { *choice };
                }
                (ends, weight)
            },
        )
    }
}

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
