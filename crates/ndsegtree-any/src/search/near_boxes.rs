//! Searching the lines of a sparse grid in growing parts, so that a near window is found with a copy of few boxes.

use std::cell::Cell;

use ndsegtree_core::error::Result;
use ndsegtree_core::region::{Span, Spans};
use ndsegtree_core::windows::{Frame, Limits, Pick, Window, find_in_parts};

use super::{ReadPart, Search};
use crate::saved::contents::Saved;

/// Passing over this many boxes costs about as much as copying and searching one.
const PASSED_PER_BOX: usize = 128;
/// A part that has no boxes costs about as much as searching this many.
const PART_COST: usize = 32;
/// The parts are given up once they have cost one in this many of a search of all the boxes.
const WHOLE_PER_PARTS: usize = 8;

impl<'a> Search<'a> {
    /// The same search in a copy of the grid, among some other windows.
    pub(super) fn in_copy(&self, copy: &'a Saved, frame: Frame) -> Self {
        Self { saved: copy, frame, read: None, ..*self }
    }

    /// As `find_fit`. Each part passes over every box, and a long box is copied for each part that it meets.
    /// So a window that is not near is left to one search of all the boxes.
    pub(super) fn fit_in_near_boxes(
        &self,
        read: &ReadPart,
        limits: &Limits,
        pick: &Pick,
    ) -> Result<Option<Window>> {
        let (cost, has_given_up) = (Cell::new(0), Cell::new(false));
        let search_part = |cells: &[Span], _: &Pick| {
            cost.set(cost.get() + PART_COST + self.box_count / PASSED_PER_BOX);
            if cost.get() > self.box_count / WHOLE_PER_PARTS {
                has_given_up.set(true);
                return Ok(None);
            }
            let copy = read(cells)?;
            cost.set(cost.get() + copy.values.len());
            let frame =
                Frame::new(Spans::from_fn(cells.len(), |axis| cells[axis]), self.frame.size())?;
            let found = self.in_copy(&copy, frame).find_fit(limits, pick)?;
            Ok(found.map(|window| counted_from(window, cells)))
        };
        let near = find_in_parts(&self.frame, pick, &search_part)?;
        if !has_given_up.get() {
            return Ok(near);
        }
        self.in_copy(&read(&self.frame.within)?, self.frame).find_fit(limits, pick)
    }
}

/// A window, counted from the first corner of a box that holds it.
fn counted_from(window: Window, cells: &[Span]) -> Window {
    window
        .into_iter()
        .zip(cells)
        .map(|(own, outer)| own.start - outer.lo..own.end - outer.lo)
        .collect()
}
