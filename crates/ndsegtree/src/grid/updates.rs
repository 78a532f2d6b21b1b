//! How an update is served: painted at once, or put on the log; and made in each tree.

use super::element::Element;
use super::history::Event;
use super::ledger::Ledger;
use super::planner::{Planner, volume};
use super::reach::Reach;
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
        let is_started = !self.canvas.is_settled() || self.canvas.background().is_some();
        let may_wait = !self.eager && (is_started || !self.is_best_painted(cost));
        self.was_scanned = false;
        let is_logged = may_wait && self.canvas.try_defer(spans, value, cost);
        if is_logged {
            self.history.note(Event::Logged);
            self.regret = (self.regret - cost).max(0.0);
        } else {
            self.history.note(if self.eager { Event::WorkedEagerly } else { Event::PaintedAtOnce });
            self.writable().paint(spans, value);
        }
        self.unread += cost;
        if let Some(reach) = &mut self.reach {
            reach.add(value);
        }
        if !self.is_idle() {
            self.follow(spans, value.summand(), || Word::of(value.amount()));
        }
        self.is_plain = !is_logged && !self.eager && self.is_idle();
        if self.is_plain {
            self.reach = None;
        }
    }

    #[inline(always)]
    pub fn assign_cell(&mut self, cell: &[Span], new: T) {
        let old = self.writable().replace(cell, new);
        if let Some(reach) = &mut self.reach {
            reach.assign(old, new);
        }
        if !self.is_idle() {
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
            self.ledger = Ledger::default();
            self.reach = Some(Self::reach_of_one(value));
        } else {
            self.writable().fill(spans, value);
        }
    }

    /// Charges each account for an update, and makes it in each tree that is still wanted.
    #[inline(never)]
    fn follow(&mut self, spans: &[Span], summand: T::Total, key_change: impl Fn() -> T::Word) {
        let mut dropped_idle = self.sums.enter(-self.sum_costs.call);
        let sums_are_sound = self.sums_are_sound();
        let is_whole = self.sums_are_whole();
        let mut dropped_stale = false;
        if let Some(tree) = &mut self.sums.tree
            && !(sums_are_sound && tree.add::<T>(spans, summand, is_whole))
        {
            dropped_stale |= self.sums.close();
        }
        for account in self.peaks.iter_mut().filter(|account| !account.is_idle()) {
            dropped_idle |= account.enter(-self.peak_costs.update(spans, self.canvas.shape()));
            match &mut account.tree {
                Some(tree) if self.reach.is_some_and(|reach| reach.is_sound()) => {
                    tree.add(spans, key_change())
                }
                Some(_) => dropped_stale |= account.close(),
                None => {}
            }
        }
        if dropped_idle {
            self.history.note(Event::DroppedIdleTree);
        }
        if dropped_stale {
            self.history.note(Event::DroppedStaleTree);
        }
    }
}
