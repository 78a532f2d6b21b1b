//! One axis of a box, as runs of cells that each have one weight.

use std::ops::Range;

use crate::definition::Axis;
use crate::error::AxisError;
use crate::point::{End, Interval, IntervalKind, Place, Point};
use crate::rules::{Cover, Occurrence, Rules, Weight};

#[derive(Clone, Copy)]
pub struct WeightedRange {
    pub ends: [i64; 2],
    pub weight: Weight,
}

#[derive(Clone, Default)]
pub struct Side {
    /// Never an empty list. A side with no cells has a single part, which is empty.
    pub parts: Vec<WeightedRange>,
    /// The cells that the axis must have to hold it. There are none if both its ends are open.
    pub needed: Option<[i64; 2]>,
    pub is_cut: bool,
    /// Whether it had no cells even before it was cut.
    pub is_empty: bool,
    /// Whether it lies wholly past the far end of the axis.
    pub is_beyond: bool,
    /// Whether it starts or ends within a cell.
    pub cuts_a_cell: bool,
    /// Whether it has no end towards the axis's first cell, and towards its last.
    pub open_ends: [bool; 2],
    /// Whether it runs to a start or an end that the axis does not have yet.
    pub is_open: bool,
}

/// Calls `visit(cells, ticks, width)` on each run of cells of which a range covers the same: `ticks` of
/// each one's `width`. The `uneven` cells are runs of their own.
#[inline]
fn for_each_overlap(
    axis: &Axis,
    Interval { from, to, .. }: Interval,
    uneven: &[i128],
    mut visit: impl FnMut(Range<i128>, f64, f64),
) {
    if from.cell == to.cell {
        return visit(from.cell..from.cell + 1, to.offset - from.offset, from.width);
    }
    if from.offset > 0.0 {
        visit(from.cell..from.cell + 1, from.width - from.offset, from.width);
    }
    let (mut next, usual) = (from.next_cell(0.0), axis.usual_width());
    for &cell in uneven {
        let width = axis.timeline().map_or(usual, |timeline| timeline.width(cell));
        visit(next..cell, usual, usual);
        visit(cell..cell + 1, width, width);
        next = cell + 1;
    }
    visit(next..to.cell, usual, usual);
    if to.offset > 0.0 {
        visit(to.cell..to.cell + 1, to.offset, to.width);
    }
}

/// Fails unless a range has the same cells whichever instant its repeated time means.
#[cold]
fn check_repeated_time(
    axis: &Axis,
    (start, end): (Option<Point>, Option<End>),
    first: Interval,
    rules: &Rules,
) -> Result<(), AxisError> {
    let last_rules = Rules { repeated_times: Some(Occurrence::Last), ..*rules };
    let last = axis.interval(start, end, &last_rules)?;
    let is_weighed = rules.cover == Cover::Overlap && first.kind != IntervalKind::Whole;
    let is_same = !is_weighed && first.cells(rules.cover) == last.cells(rules.cover);
    if is_same { Ok(()) } else { Err(AxisError::RepeatedTime) }
}

/// Those of some cells that the axis can come to have.
fn within_reach(axis: &Axis, cells: Range<i128>) -> Range<i128> {
    match axis.len.map(|len| len as i128) {
        Some(len) if axis.is_settled() && !axis.wraps => cells.start.max(0)..cells.end.min(len),
        // An axis that has no start yet will start no later than these cells do.
        Some(len) if axis.grows == [false; 2] => cells.start..cells.end.min(cells.start + len),
        _ => cells,
    }
}

#[inline]
fn count_of(cells: &Range<i128>) -> f64 {
    ndsegtree_core::algebra::Scalar::Int(cells.end - cells.start).to_f64()
}

impl Side {
    /// Makes this a side with no cells.
    pub fn clear(&mut self) {
        self.parts.clear();
        self.parts.push(WeightedRange { ends: [0, 0], weight: Weight::WHOLE });
        *self = Self { parts: std::mem::take(&mut self.parts), is_empty: true, ..Self::default() };
    }

    #[inline]
    pub fn set(
        &mut self,
        axis: &Axis,
        start: Option<Point>,
        end: Option<End>,
        rules: &Rules,
    ) -> Result<(), AxisError> {
        let mut interval = axis.interval(start, end, rules)?;
        if interval.has_repeated_time && rules.repeated_times.is_none() {
            check_repeated_time(axis, (start, end), interval, rules)?;
        }
        let [start_moves, end_moves] = axis.rising_ends_move();
        let (has_open_start, has_open_end) =
            (start.is_none() && start_moves, end.is_none() && end_moves);
        self.open_ends = [start.is_none(), end.is_none()];
        if axis.scale.falls() {
            self.open_ends.reverse();
        }
        self.is_open = has_open_start || has_open_end;
        if self.is_open && rules.spread {
            return Err(AxisError::OpenSpread);
        }
        let touched = interval.cells(Cover::Touch);
        let needed = axis.oriented(match (has_open_start, has_open_end) {
            (_, true) => touched.start..touched.start + 1,
            (true, false) => touched.end - 1..touched.end,
            (false, false) => touched,
        });
        let (fitted, full_interval) = (axis.fit(&needed), interval);
        self.needed = (!(has_open_start && has_open_end)).then_some(fitted.ends);
        self.is_cut = fitted.cut && self.needed.is_some();
        if axis.wraps {
            let lap =
                Place { cell: interval.from.cell + axis.cell_count() as i128, ..interval.from };
            self.is_cut = lap.is_before(interval.to);
            interval.to = if self.is_cut { lap } else { interval.to };
        }
        let passes = [needed.start < fitted.ends[0].into(), needed.end > fitted.ends[1].into()];
        let is_trimmed = || {
            let is_extent = axis.extent().is_some() && !axis.wraps;
            is_extent && (0..2).all(|end| rules.trim[end] || !passes[end])
        };
        if self.is_cut && !rules.clip && !is_trimmed() {
            return Err(AxisError::Outside { start: needed.start, end: needed.end });
        }
        self.is_beyond = self.is_cut && passes[1] && fitted.ends[0] == fitted.ends[1];
        let Interval { from, to, kind, .. } = interval;
        self.cuts_a_cell = kind != IntervalKind::Whole
            && interval.has_length()
            && (from.offset > 0.0 || to.offset > 0.0);

        self.parts.clear();
        let mut cells = interval.cells(rules.cover);
        if rules.cover == Cover::Overlap && kind != IntervalKind::Whole {
            cells.end = if interval.has_length() { cells.end } else { cells.start };
            self.add_overlaps(axis, interval, full_interval, rules.spread);
            self.join_ends_of_lap();
        } else {
            // A value that is spread must go somewhere, even if its box holds no cell's centre or start.
            let rule = if rules.spread && cells.is_empty() { Cover::Touch } else { rules.cover };
            cells = interval.cells(rule);
            // No cell of a circle is taken twice.
            if axis.wraps {
                cells.end = cells.end.min(cells.start + axis.cell_count() as i128);
            }
            let sharers = if self.is_cut { full_interval.cells(rule) } else { cells.clone() };
            let under = if rules.spread { count_of(&sharers).max(1.0) } else { 1.0 };
            self.add(axis, cells.clone(), Weight::ratio(1.0, under));
        }
        self.is_empty = cells.is_empty();
        if self.parts.is_empty() {
            let [place, _] = axis.fit(&axis.oriented(cells)).ends;
            self.parts.push(WeightedRange { ends: [place; 2], weight: Weight::WHOLE });
        }
        Ok(())
    }

    /// A value that is spread is shared over `full_interval`, of which a circle may hold only `interval`.
    fn add_overlaps(
        &mut self,
        axis: &Axis,
        interval: Interval,
        full_interval: Interval,
        spread: bool,
    ) {
        if !interval.has_length() {
            return;
        }
        if !spread {
            return for_each_overlap(axis, interval, &[], |cells, ticks, width| {
                self.add(axis, cells, Weight::ratio(ticks, width));
            });
        }
        let inner = within_reach(axis, interval.from.next_cell(0.0)..interval.to.cell);
        let uneven = axis.timeline().map(|line| line.uneven_cells(inner)).unwrap_or_default();
        let mut length = 0.0;
        match axis.timeline() {
            Some(line) => length = line.ticks_between(full_interval.from, full_interval.to),
            None => for_each_overlap(axis, full_interval, &[], |cells, ticks, _| {
                length += ticks * count_of(&cells)
            }),
        }
        for_each_overlap(axis, interval, &uneven, |cells, ticks, _| {
            self.add(axis, cells, Weight::ratio(ticks, length));
        });
    }

    /// A range that goes round a circle may end in the cell that it starts in. That cell becomes one part.
    #[inline]
    fn join_ends_of_lap(&mut self) {
        if let [first, .., last] = &mut self.parts[..]
            && first.ends == last.ends
        {
            first.weight = first.weight.plus(last.weight);
            self.parts.pop();
        }
    }

    /// Adds what the axis has of some cells, which are counted as if it rose.
    #[inline]
    fn add(&mut self, axis: &Axis, cells: Range<i128>, weight: Weight) {
        let mut push = |cells| {
            let ends = axis.fit(&axis.oriented(cells)).ends;
            if ends[0] < ends[1] {
                self.parts.push(WeightedRange { ends, weight });
            }
        };
        let len = axis.cell_count() as i128;
        let past_seam = cells.start - len..cells.end - len;
        push(cells);
        if axis.wraps {
            push(past_seam);
        }
    }
}
