//! How a count of cells, or a search for a free place, is served: by the cells, or by a bit for each.

use std::cell::Cell;

use super::occupancy::{self, Occupancy};
use super::planner::{Event, Planner};
use crate::algebra::Element;
use crate::engines::batch::Interrupt;
use crate::engines::canvas::{CellTest, LoggedAction, Mark};
use crate::error::Result;
use crate::region::Span;
use crate::windows::{Frame, FreeSearch, Limits, Pick, SkipSearch, Window, greatest_up_to};

/// Making the bits costs a pass over the cells, and this much more.
const BUILD: f64 = 1000.0;

/// The two sets of bits that a grid may keep.
const NONZERO: usize = 0;
const ABOVE_LIMIT: usize = 1;

impl<T: Element> Planner<T> {
    pub fn count_nonzero(&mut self, spans: &[Span]) -> usize {
        let count = match self.fresh_bits(NONZERO) {
            Some(bits) => bits.count(spans),
            None => self.read(spans, |view| view.count_nonzero()),
        };
        self.record_saving_for_nonzero_bits(spans, 1.0);
        count
    }

    /// Whether a box has a cell that is not zero, or else one that is.
    pub fn has(&mut self, spans: &[Span], nonzero: bool) -> bool {
        // Either search stops at the first such cell, and so passes only a share of the box.
        let share = match self.fresh_bits(NONZERO) {
            Some(bits) => {
                bits.find(spans, nonzero).map(|at| self.canvas.view(spans).share_before(at))
            }
            None => {
                let test = if nonzero { CellTest::IsNot(T::ZERO) } else { CellTest::Is(T::ZERO) };
                self.read(spans, |view| view.find(test).map(|at| view.share_before(at)))
            }
        };
        self.record_saving_for_nonzero_bits(spans, share.unwrap_or(1.0));
        share.is_some()
    }

    /// The limits and the pick have been checked.
    pub fn find_fit(
        &mut self,
        frame: Frame,
        limits: &Limits,
        pick: &Pick,
        interrupt: Interrupt,
    ) -> Result<Option<Window>> {
        let Some(limit) = limits.for_bits(&frame, pick) else {
            let canvas = self.flushed_for_scan();
            let search =
                SkipSearch { layout: canvas.layout(), frame, interrupt, is_allowed: &|_| true };
            return search.find(canvas.cells(), limits, pick);
        };
        let Some(mark) = greatest_up_to(limit).map(Mark::Above) else { return Ok(None) };
        // Bits and savings are for one limit. A program that keeps changing it is served from the cells.
        if std::mem::replace(&mut self.marks[ABOVE_LIMIT], mark) != mark {
            self.occupancy[ABOVE_LIMIT].drop_tree();
        }
        let paint_cost = self.array_cost(0.0);
        if self.fresh_bits(ABOVE_LIMIT).is_none() {
            self.flushed_for_scan();
        }
        let (canvas, bits, cells_read) =
            (&self.canvas, self.occupancy[ABOVE_LIMIT].tree.as_deref(), Cell::new(0));
        let read = |run: std::ops::Range<usize>, words: &mut [u64]| {
            cells_read.set(cells_read.get() + run.len());
            match bits {
                Some(bits) => bits.read(run.start, words),
                None => mark.read(canvas.level, canvas.cells(), run, words),
            }
        };
        let found =
            FreeSearch { layout: canvas.layout(), read: &read, frame, interrupt }.find(pick)?;
        if !self.eager {
            let share_read = cells_read.get() as f64 / self.canvas.cell_count().max(1) as f64;
            self.record_saving_for_bits(
                ABOVE_LIMIT,
                paint_cost + share_read * self.canvas.pass_cost(),
            );
        }
        Ok(found)
    }

    /// One set of bits, if it is kept, with none stale.
    #[inline(always)]
    fn fresh_bits(&mut self, which: usize) -> Option<&Occupancy> {
        if self.occupancy[which].tree.as_ref()?.is_stale() {
            self.flushed();
            self.occupancy[which].tree.as_mut()?.refresh(self.canvas.cells(), self.marks[which]);
        }
        self.history.note(Event::AskedBits);
        self.occupancy[which].tree.as_deref()
    }

    /// Records what bits save on a question that passes a share of its box.
    #[inline(always)]
    fn record_saving_for_nonzero_bits(&mut self, spans: &[Span], share: f64) {
        let Some(array_cost) = self.array_cost_of_question(spans) else { return };
        let unscanned = (1.0 - share) * self.canvas.visit_cost(spans);
        let by_bits = share * occupancy::visit_cost(self.canvas.layout(), spans);
        self.record_saving_for_bits(NONZERO, (array_cost - unscanned - by_bits).max(0.0));
    }

    /// Records a saving, and makes the bits if they pay.
    fn record_saving_for_bits(&mut self, which: usize, saving: f64) {
        let (choice, build_cost) = (&mut self.occupancy[which], BUILD + self.canvas.pass_cost());
        choice.record(saving);
        self.is_plain &= choice.has_no_savings();
        if choice.would_pay(build_cost) {
            choice.keep_tree(Occupancy::new(&self.canvas).ok().map(Box::new), build_cost);
        }
    }

    /// Records what an update costs each set of bits, and makes it in those that are kept.
    pub(super) fn follow_in_occupancy(&mut self, spans: &[Span], action: Option<LoggedAction<T>>) {
        let bits_cost = occupancy::visit_cost(self.canvas.layout(), spans);
        let choices = self.occupancy.iter_mut().zip(self.marks);
        for (choice, mark) in choices.filter(|(choice, _)| !choice.has_no_savings()) {
            let outcome = occupancy::outcome(mark, action);
            // Without an outcome, the box will be painted before the next question, and then read.
            let cells_cost =
                if outcome.is_some() { 0.0 } else { 2.0 * self.canvas.visit_cost(spans) };
            if choice.record(-bits_cost - cells_cost) {
                self.history.note(Event::DroppedUnprofitableTree);
            }
            if let Some(bits) = &mut choice.tree {
                bits.follow(spans, outcome);
            }
        }
    }
}
