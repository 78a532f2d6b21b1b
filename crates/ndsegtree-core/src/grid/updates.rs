//! How an update or a batch is served: painted at once, or put on the log; and made in each tree.

use std::ops::Range;

use super::extreme_tree::key_of;
use super::planner::{Event, Planner};
use super::sum_sources::{LogSums, summand};
use super::tiles;
use crate::algebra::{Arithmetic, Element, Operator};
use crate::engines::batch::{self, Boxes, Round, costs_more_than};
use crate::engines::canvas::{Additions, LoggedAction, LoggedOperand};
use crate::error::Result;
use crate::region::{Span, is_empty, is_one_cell, volume};

impl<T: Element> Planner<T> {
    #[inline(always)]
    pub fn add(&mut self, spans: &[Span], value: T) {
        self.apply_inline(spans, LoggedAction::scalar(Operator::Add, value));
    }

    #[inline(always)]
    pub fn set(&mut self, cell: &[Span], value: T) {
        match self.is_plain {
            true => *self.canvas.cell_mut(cell) = value,
            false => self.apply_number(cell, Operator::Assign, value),
        }
    }

    /// The operator has been checked.
    #[inline(never)]
    pub fn apply_number(&mut self, spans: &[Span], operator: Operator, value: T) {
        self.apply_inline(spans, LoggedAction::scalar(operator, value));
    }

    /// The action's operator has been checked, and its list fits the box.
    #[inline(never)]
    pub fn apply_list(&mut self, spans: &[Span], action: LoggedAction<T>) {
        let cost = self.canvas.visit_cost(spans);
        match self.is_plain && self.is_best_painted(cost) {
            true => {
                self.was_scanned = false;
                self.canvas.paint(spans, action)
            }
            false => self.planned_apply(spans, action, cost),
        }
    }

    #[inline(always)]
    fn apply_inline(&mut self, spans: &[Span], action: LoggedAction<T>) {
        if let (true, LoggedOperand::Scalar(value)) =
            (self.is_plain && is_one_cell(spans), action.operand)
        {
            let cell = self.canvas.cell_mut(spans);
            return *cell = action.operator.apply(*cell, value);
        }
        let cost = self.canvas.visit_cost(spans);
        if self.is_plain && self.is_best_painted(cost) {
            self.was_scanned = false;
            return match (action.operator, action.operand) {
                (Operator::Add, LoggedOperand::Scalar(value)) => {
                    self.canvas.add_at_once(spans, value)
                }
                _ => self.canvas.paint(spans, action),
            };
        }
        match action.summand() {
            Some(value) => self.planned_add(spans, value, cost),
            None => self.planned_apply(spans, action, cost),
        }
    }

    /// Whether a box of this cost is not worth starting a log for.
    #[inline(always)]
    fn is_best_painted(&self, cost: f64) -> bool {
        self.canvas.is_too_cheap_to_log(cost) | (self.was_scanned & (cost < self.sum_costs.call))
    }

    #[inline(never)]
    fn planned_add(&mut self, spans: &[Span], value: T, cost: f64) {
        let action = LoggedAction::scalar(Operator::Add, value);
        let is_logged = self.log_or_paint(spans, action, cost);
        if let Some(bounds) = &mut self.bounds {
            bounds.add(value);
        }
        if !self.has_no_savings_for_trees() {
            self.follow(spans, summand(value), || T::Word::of_i64(value.amount()));
        }
        self.finish_update(spans, action, is_logged);
    }

    /// Any update that the trees cannot follow as an addition.
    #[inline(never)]
    fn planned_apply(&mut self, spans: &[Span], action: LoggedAction<T>, cost: f64) {
        if let (Operator::Assign, LoggedOperand::Scalar(value)) = (action.operator, action.operand)
        {
            if is_one_cell(spans) && !self.has_no_savings_for_trees() {
                self.assign_cell(spans, value);
                return self.follow_in_summaries(spans, Some(action));
            }
            if volume(spans) == self.canvas.cell_count() && !self.eager {
                return self.reset(value);
            }
        }
        let is_logged = self.log_or_paint(spans, action, cost);
        self.drop_addition_trees();
        self.finish_update(spans, action, is_logged);
    }

    #[inline(always)]
    fn finish_update(&mut self, spans: &[Span], action: LoggedAction<T>, is_logged: bool) {
        self.follow_in_summaries(spans, Some(action));
        self.is_plain = !is_logged && !self.eager && self.has_no_savings();
        if self.is_plain {
            self.bounds = None;
        }
    }

    /// Returns whether the update went on the log.
    #[inline(always)]
    fn log_or_paint(&mut self, spans: &[Span], action: LoggedAction<T>, cost: f64) -> bool {
        // A log of additions on a background can answer sums by itself, so there even a tiny box goes on it.
        let has_background = self.canvas.background().is_some();
        let is_started =
            !self.canvas.log().is_empty() || (has_background && action.summand().is_some());
        let may_wait = !self.eager && (is_started || !self.is_best_painted(cost));
        self.was_scanned = false;
        let is_logged = may_wait && self.canvas.try_defer(spans, action, cost);
        if is_logged {
            self.history.note(Event::Logged);
            self.scan_losses = (self.scan_losses - cost).max(0.0);
        } else {
            self.history.note(if self.eager { Event::WorkedEagerly } else { Event::PaintedAtOnce });
            self.writable().paint(spans, action);
        }
        self.deferred_paint_cost += cost;
        is_logged
    }

    /// Assigns one cell at once, so that the trees can follow it as an addition.
    fn assign_cell(&mut self, cell: &[Span], new: T) {
        let old = std::mem::replace(self.writable().cell_mut(cell), new);
        if let Some(bounds) = &mut self.bounds {
            bounds.assign(old, new);
        }
        let summand = T::widen(new).minus(T::widen(old));
        self.follow(cell, summand, || key_of(new).minus(key_of(old)));
    }

    fn reset(&mut self, value: T) {
        self.drop_trees();
        self.is_plain = false;
        self.canvas.reset(value);
        self.log_sums = LogSums::default();
        self.bounds = Some(Self::bounds_of_one(value));
    }

    /// Makes an update in the tiles and the bits. With no action, the box's cells may become anything.
    #[inline(always)]
    pub(super) fn follow_in_summaries(&mut self, spans: &[Span], action: Option<LoggedAction<T>>) {
        if !self.tiles.has_no_savings() {
            self.follow_in_tiles(spans, action);
        }
        if !self.has_no_savings_for_bits() {
            self.follow_in_occupancy(spans, action);
        }
    }

    /// Records what an update costs the tiles, and makes it in them if they are kept.
    fn follow_in_tiles(&mut self, spans: &[Span], action: Option<LoggedAction<T>>) {
        if self.tiles.record(-tiles::visit_cost(spans, self.tile_cells)) {
            self.history.note(Event::DroppedUnprofitableTree);
        }
        if let Some(tiles) = &mut self.tiles.tree {
            tiles.follow(spans, action);
            self.canvas.keep_order();
        }
    }

    /// Records what an update costs each kind of tree, and makes the update in each tree that is kept.
    #[inline(never)]
    fn follow(&mut self, spans: &[Span], summand: T::Total, key_change: impl Fn() -> T::Word) {
        let mut dropped_unprofitable = self.sums.record(-self.sum_costs.call);
        let sums_are_sound = self.sums_are_sound();
        let is_whole = self.sums_are_whole();
        let mut dropped_stale = false;
        if let Some(tree) = &mut self.sums.tree
            && !(sums_are_sound && tree.add::<T>(spans, summand, is_whole))
        {
            dropped_stale |= self.sums.drop_tree();
        }
        for choice in self.extremes.iter_mut().filter(|choice| !choice.has_no_savings()) {
            dropped_unprofitable |=
                choice.record(-self.extreme_costs.update(spans, self.canvas.shape()));
            match &mut choice.tree {
                Some(tree) if self.bounds.is_some_and(|bounds| bounds.is_sound()) => {
                    tree.add(spans, key_change())
                }
                Some(_) => dropped_stale |= choice.drop_tree(),
                None => {}
            }
        }
        if dropped_unprofitable {
            self.history.note(Event::DroppedUnprofitableTree);
        }
        if dropped_stale {
            self.history.note(Event::DroppedStaleTree);
        }
    }
}

/// The corners in a sweep, which cannot be interrupted, unless the grid has more cells than this.
const CORNERS_IN_ROUND: usize = 1 << 25;

/// Calls `visit(row, spans)` on each of some boxes that has cells.
fn for_each(
    boxes: &dyn Boxes,
    rows: Range<usize>,
    mut visit: impl FnMut(usize, &[Span]),
) -> Result<()> {
    batch::try_each(boxes, rows, |row, spans| {
        if !is_empty(spans) {
            visit(row, spans);
        }
        Ok(())
    })
}

impl<T: Element> Planner<T> {
    /// Changes nothing if a box is bad.
    pub fn add_many(&mut self, additions: Additions<T>) -> Result<()> {
        let Additions { boxes, values } = additions;
        boxes.check()?;
        let round_len = CORNERS_IN_ROUND.max(self.canvas.cell_count()) >> boxes.rank();
        for first in (0..boxes.len()).step_by(round_len) {
            boxes.interrupt().check(first)?;
            let rows = first..boxes.len().min(first + round_len);
            let own_values = if values.len() == 1 { values } else { &values[rows.clone()] };
            let round = Round { boxes, rows: rows.clone() };
            if !self.try_to_sweep(Additions { boxes: &round, values: own_values }) {
                let value_of = |row: usize| values[row.min(values.len() - 1)];
                for_each(boxes, rows, |row, spans| {
                    self.apply_number(spans, Operator::Add, value_of(row))
                })?;
            }
        }
        Ok(())
    }

    /// Adds good boxes in one pass, if that pays and there is memory. Says whether it did.
    fn try_to_sweep(&mut self, additions: Additions<T>) -> bool {
        // A sweep of values that are not finite could fail half done.
        let can_sweep = self.canvas.is_large_batch(additions.boxes)
            && additions.values.iter().fold(true, |all, value| all & value.can_wait());
        if !can_sweep {
            return false;
        }
        if !self.canvas.log().is_empty() {
            self.flushed();
        }
        let is_swept = self.canvas.add_batch(additions).is_ok();
        if is_swept {
            self.drop_trees();
            self.history.note(Event::SweptLog);
        }
        is_swept
    }

    /// `sums` starts as zeros.
    pub fn sum_many(&mut self, boxes: &dyn Boxes, sums: &mut [T::Total]) -> Result<()> {
        let table_pays = || {
            let table_cost = self.canvas.table_cost(boxes.len());
            match self.sums.tree {
                Some(_) => boxes.len() as f64 * self.sum_costs.call > table_cost,
                None => costs_more_than(table_cost, boxes, |spans| self.canvas.visit_cost(spans)),
            }
        };
        // A few boxes may be answered from the log, or lead up to a tree.
        let is_large = boxes.len() * 256 > self.canvas.cell_count().max(1 << 16);
        if const { T::EXACT }
            && is_large
            && self.canvas.cell_count() > 0
            && table_pays()
            && self.flushed().sums_by_table(boxes, sums, T::Total::of_i64).is_ok()
        {
            return Ok(());
        }
        for_each(boxes, 0..boxes.len(), |row, spans| sums[row] = self.sum(spans))
    }
}
