//! How an update is served: painted at once, or put on the log; and made in each tree.

use super::bounds::Bounds;
use super::element::Element;
use super::history::Event;
use super::log_sums::LogSums;
use super::planner::{Planner, volume};
use crate::algebra::Word;
use crate::algebra::lazy::{Arithmetic, Wide};
use crate::region::{Span, is_one_cell};

impl<T: Element> Planner<T> {
    #[inline(always)]
    pub fn add(&mut self, spans: &[Span], value: T) {
        if self.is_plain && is_one_cell(spans) {
            return self.canvas.paint_cell(spans, value);
        }
        let cost = self.canvas.visit_cost(spans);
        if self.is_plain && self.is_best_painted(cost) {
            self.was_scanned = false;
            return self.canvas.paint(spans, value);
        }
        self.planned_add(spans, value, cost);
    }

    /// Whether a box of this cost is not worth starting a log for.
    #[inline(always)]
    fn is_best_painted(&self, cost: f64) -> bool {
        self.canvas.is_slight(cost) | (self.was_scanned & (cost < self.sum_costs.call))
    }

    #[inline(never)]
    fn planned_add(&mut self, spans: &[Span], value: T, cost: f64) {
        // A log on a background can answer sums by itself, so there even a slight box goes on it.
        let is_started = !self.canvas.is_flushed() || self.canvas.background().is_some();
        let may_wait = !self.eager && (is_started || !self.is_best_painted(cost));
        self.was_scanned = false;
        let is_logged = may_wait && self.canvas.try_defer(spans, value, cost);
        if is_logged {
            self.history.note(Event::Logged);
            self.scan_losses = (self.scan_losses - cost).max(0.0);
        } else {
            self.history.note(if self.eager { Event::WorkedEagerly } else { Event::PaintedAtOnce });
            self.writable().paint(spans, value);
        }
        self.unread += cost;
        if let Some(bounds) = &mut self.bounds {
            bounds.add(value);
        }
        if !self.has_no_savings() {
            self.follow(spans, value.summand(), || Word::of(value.amount()));
        }
        self.is_plain = !is_logged && !self.eager && self.has_no_savings();
        if self.is_plain {
            self.bounds = None;
        }
    }

    #[inline(always)]
    pub fn assign_cell(&mut self, cell: &[Span], new: T) {
        let old = self.writable().replace(cell, new);
        if let Some(bounds) = &mut self.bounds {
            bounds.assign(old, new);
        }
        if !self.has_no_savings() {
            let summand = T::Total::widen(new).minus(T::Total::widen(old));
            self.follow(cell, summand, || new.key().minus(old.key()));
        }
    }

    pub fn assign(&mut self, spans: &[Span], value: T) {
        if is_one_cell(spans) {
            return self.assign_cell(spans, value);
        }
        self.drop_trees();
        if volume(spans) == self.canvas.cell_count() as f64 && !self.eager {
            self.is_plain = false;
            self.canvas.reset(value);
            self.log_sums = LogSums::default();
            self.bounds = Some(Self::bounds_of_one(value));
        } else {
            self.writable().fill(spans, value);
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
