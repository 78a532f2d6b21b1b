//! A sparse grid's boxes, sorted by their labels.
//!
//! A *group* is the line or the plane of cells that have one label on each label axis.

use std::ops::Range;

use ndsegtree_core::error::{Error, Result};
use ndsegtree_core::region::{Span, cell_count, unravel};
use ndsegtree_core::support::buckets::Buckets;

/// The most groups that share a profile, and about the most boxes unless one group has more.
const SHARED: usize = 1024;

pub struct LabelGroups {
    pub window: Vec<Span>,
    /// The axes that a group lies along.
    pub positions: Vec<usize>,
    count: usize,
    /// The boxes that meet the window on each group.
    members: Buckets<u32>,
}

/// A box with each of some axes cut to its first cell.
fn flattened(spans: impl Iterator<Item = Span>, axes: &[usize]) -> impl Iterator<Item = Span> {
    let flatten = |(axis, span): (usize, Span)| match axes.contains(&axis) {
        true => Span { lo: span.lo, hi: span.hi.min(span.lo + 1) },
        false => span,
    };
    spans.enumerate().map(flatten)
}

/// The number of the group that a cell is on.
fn group_of(cell: impl Iterator<Item = usize>, window: &[Span], positions: &[usize]) -> usize {
    let on_labels = cell.zip(window).enumerate().filter(|(axis, _)| !positions.contains(axis));
    on_labels.fold(0, |group, (_, (index, span))| group * span.len() + index - span.lo)
}

/// Visits the groups on which a box meets a window.
#[inline]
fn for_each_group(
    span_of: impl Fn(usize) -> Span,
    window: &[Span],
    positions: &[usize],
    mut visit: impl FnMut(usize),
) {
    let cut = |(axis, window): (usize, &Span)| {
        let span = span_of(axis);
        let lo = span.lo.max(window.lo);
        Span { lo, hi: span.hi.min(window.hi).max(lo) }
    };
    let inside = || flattened(window.iter().enumerate().map(cut), positions);
    if inside().all(|span| span.len() == 1) {
        return visit(group_of(inside().map(|span| span.lo), window, positions));
    }
    if inside().all(|span| !span.is_empty()) {
        cells_of(inside().collect())
            .for_each(|cell| visit(group_of(cell.into_iter(), window, positions)));
    }
}

/// The cells of a box, in row order.
fn cells_of(spans: Vec<Span>) -> impl Iterator<Item = Vec<usize>> {
    let lens: Vec<_> = spans.iter().map(|span| span.len()).collect();
    (0..cell_count(&lens)).map(move |position| {
        spans.iter().zip(unravel(position, &lens)).map(|(span, step)| span.lo + step).collect()
    })
}

impl LabelGroups {
    /// Groups so many boxes. `span_of(index, axis)` gives the range of one on an axis.
    pub fn new(
        boxes: usize,
        span_of: impl Fn(usize, usize) -> Span,
        window: &[Span],
        positions: Vec<usize>,
    ) -> Result<Self> {
        let lens: Vec<_> =
            flattened(window.iter().copied(), &positions).map(|span| span.len()).collect();
        let too_many = || Error::TooLarge {
            shape: lens.clone(),
            limit: "there must be under 2^31 combinations of labels, and as many boxes",
        };
        let groups =
            Some(cell_count(&lens)).filter(|&count| count < 1 << 31).ok_or_else(too_many)?;
        let for_each_member = |visit: &mut dyn FnMut(usize, usize)| {
            for index in 0..boxes {
                for_each_group(
                    |axis| span_of(index, axis),
                    window,
                    &positions,
                    |group| visit(group, index),
                );
            }
        };
        let mut count = 0usize;
        for_each_member(&mut |_, _| count += 1);
        if count.max(boxes) >= 1 << 31 {
            return Err(too_many());
        }
        let mut members = Buckets::with_capacity(groups, count)?;
        members.start_counting(groups);
        for_each_member(&mut |group, _| members.count(group));
        members.start_placing();
        for_each_member(&mut |group, index| members.place(group, index as u32));
        Ok(Self { window: window.to_vec(), positions, count: groups, members })
    }

    pub fn holds(&self, spans: &[Span]) -> bool {
        spans
            .iter()
            .zip(&self.window)
            .all(|(span, window)| window.lo <= span.lo && span.hi <= window.hi)
    }

    /// Each group that a box in the window meets, with the box's first cell on it.
    pub fn meeting(&self, spans: &[Span]) -> impl Iterator<Item = (usize, Vec<usize>)> + use<> {
        let (window, positions) = (self.window.clone(), self.positions.clone());
        let cells = cells_of(flattened(spans.iter().copied(), &positions).collect());
        cells.map(move |cell| (group_of(cell.iter().copied(), &window, &positions), cell))
    }

    /// The consecutive groups that share a profile with one: those of its block whose boxes, counted from the
    /// first group's, end within the same stretch. So a group with many boxes has few others with it.
    pub fn sharing_with(&self, group: usize) -> Range<usize> {
        let stretch = |group: usize| self.members.positions(group..group + 1).end / SHARED;
        let block = group / SHARED * SHARED..self.count.min((group / SHARED + 1) * SHARED);
        let is_apart = |&other: &usize| stretch(other) != stretch(group);
        let start = (block.start..group).rfind(is_apart).map_or(block.start, |other| other + 1);
        start..(group..block.end).find(is_apart).unwrap_or(block.end)
    }

    /// The numbers of the boxes on some groups in turn, oldest first.
    pub fn boxes(&self, groups: Range<usize>) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.members.items()[self.members.positions(groups)].iter().map(|&index| index as usize)
    }
}
