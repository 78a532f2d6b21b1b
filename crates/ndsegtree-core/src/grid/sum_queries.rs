//! How a sum or a cell is found: by the cells, the log or a tree.

use super::bounds::{Bounds, is_whole};
use super::planner::{Event, Planner};
use super::sum_sources::{self, LogSums, SumCosts, SumTree};
use crate::algebra::{Arithmetic, Element};
use crate::engines::canvas::{ExtremeKind, Goal, Nans, View};
use crate::region::{self, Span, is_one_cell, volume};

/// A sum from the log counts this many times over towards a tree, since each costs more than the last.
const LOG_SUM_WEIGHT: f64 = 16.0;

/// What a sum is wanted for. Either way floats may round, unless the sum is of one cell.
#[derive(Clone, Copy, PartialEq)]
enum Need {
    /// Integers may wrap at 64 bits.
    Sum,
    /// Integers may not wrap.
    Mean,
}

impl<T: Element> Planner<T> {
    #[inline(always)]
    pub fn cell(&mut self, cell: &[Span]) -> T {
        if self.canvas.is_flushed() {
            return self.canvas.cell(cell);
        }
        self.sum_without_cells(cell, Need::Sum)
            .map_or_else(|| self.scan_cell(cell), Arithmetic::convert)
    }

    #[inline(never)]
    fn scan_cell(&mut self, cell: &[Span]) -> T {
        self.read_for_sum(cell, |view| view.first_cell())
    }

    #[inline(always)]
    pub fn sum(&mut self, spans: &[Span]) -> T::Total {
        if self.is_plain && is_one_cell(spans) {
            return T::widen(self.canvas.cell(spans));
        }
        if self.is_plain && self.canvas.visit_cost(spans) < self.sum_costs.call {
            self.was_scanned = true;
            return self.canvas.view(spans).sum();
        }
        self.planned_sum(spans)
    }

    #[inline(never)]
    fn planned_sum(&mut self, spans: &[Span]) -> T::Total {
        self.sum_without_cells(spans, Need::Sum).unwrap_or_else(|| self.scan_sum(spans))
    }

    /// A log of additions is flushed and not peeked at, since the savings towards a tree count on that.
    #[inline(always)]
    fn read_for_sum<R>(&mut self, spans: &[Span], read: impl FnOnce(View<T>) -> R) -> R {
        if self.canvas.log().has_only_summands() {
            self.flushed();
        }
        self.read(spans, read)
    }

    fn scan_sum(&mut self, spans: &[Span]) -> T::Total {
        self.read_for_sum(spans, |view| view.sum())
    }

    pub fn mean(&mut self, spans: &[Span]) -> f64 {
        let cells = volume(spans) as f64;
        let may_wrap = T::EXACT && cells * T::GREATEST.to_f64() >= (1u64 << 62) as f64;
        let sum = match self.sum_without_cells(spans, Need::Mean) {
            Some(sum) => sum.to_f64(),
            None if may_wrap => self.read(spans, unwrapped_sum) as f64,
            None => self.scan_sum(spans).to_f64(),
        };
        sum / cells
    }

    /// What an array would have paid for the updates since the last query, and for this one.
    #[inline(always)]
    pub(super) fn array_cost(&mut self, scan_cost: f64) -> f64 {
        scan_cost + std::mem::take(&mut self.deferred_paint_cost).min(self.canvas.flush_cost())
    }

    /// Whether a short cut of this cost beats flushing and scanning. Many cheap scans in a row are
    /// worth flushing for, though none is by itself.
    #[inline(always)]
    pub(super) fn prefers_short_cut(&mut self, cost: f64, scan_cost: f64) -> bool {
        self.scan_losses += (cost - scan_cost).max(0.0);
        cost < scan_cost || self.scan_losses < self.canvas.flush_cost()
    }

    /// A sum from the tree or the log, if that is the cheaper way and the answer will do.
    #[inline(always)]
    fn sum_without_cells(&mut self, spans: &[Span], need: Need) -> Option<T::Total> {
        let scan_cost = self.canvas.visit_cost(spans);
        let is_cheap = self.canvas.is_flushed() && scan_cost < self.sum_costs.call;
        if self.eager || is_cheap {
            self.deferred_paint_cost = 0.0;
            return None;
        }
        self.plan_sum(spans, need, scan_cost)
    }

    #[inline(never)]
    fn plan_sum(&mut self, spans: &[Span], need: Need, scan_cost: f64) -> Option<T::Total> {
        self.is_plain = false;
        let cells = volume(spans) as f64;
        let must_be_exact = if T::EXACT { need == Need::Mean } else { is_one_cell(spans) };
        let has_short_cut = self.sums.tree.is_some() || self.canvas.background().is_some();
        if must_be_exact && has_short_cut && !self.is_exact(cells) {
            return None;
        }

        let can_use_log = self.sums_are_sound() && LogSums::suits(&self.canvas);
        let background = self.canvas.background().filter(|_| can_use_log);
        let log_cost = background.map(|_| sum_sources::cost(self.canvas.log().len()));
        let saving = self.sum_tree_saving(scan_cost, log_cost);
        self.sums.record(saving);
        self.build_sum_tree_if_worthwhile(background);

        let cost = if self.sums.tree.is_some() { self.sum_costs.call } else { log_cost? };
        if !self.prefers_short_cut(cost, scan_cost) {
            return None;
        }
        let (sum, event) = match &self.sums.tree {
            Some(tree) => (tree.sum::<T>(spans), Event::AskedSumTree),
            // A failed build may have flushed the log.
            None => {
                (self.log_sums.sum(&self.canvas, self.canvas.background()?, spans), Event::AskedLog)
            }
        };
        let is_close = !must_be_exact && self.bounds?.is_significant(sum.to_f64(), cells);
        if is_close || self.is_exact(cells) {
            self.history.note(event);
            return Some(sum);
        }
        // The saving was not made after all.
        self.sums.record(-saving - cost);
        self.history.note(Event::Doubted);
        None
    }

    fn is_exact(&self, cells: f64) -> bool {
        self.bounds.is_some_and(|bounds| bounds.is_exact(cells))
    }

    /// What a sum tree saves on this query, beside the cells or, if it can answer, the log.
    #[inline(always)]
    fn sum_tree_saving(&mut self, scan_cost: f64, log_cost: Option<f64>) -> f64 {
        let call = self.sum_costs.call;
        let mut array_cost = self.array_cost(scan_cost);
        if let (Some(log_cost), None) = (log_cost, &self.sums.tree) {
            let beyond_tree = (log_cost - 2.0 * call).max(0.0);
            array_cost = array_cost.min(log_cost + (LOG_SUM_WEIGHT - 1.0) * beyond_tree);
        }
        (array_cost - call).max(0.0)
    }

    #[inline(always)]
    fn build_sum_tree_if_worthwhile(&mut self, background: Option<T>) {
        let SumCosts { call, blank, import } = self.sum_costs;
        // A long log goes in as a batch.
        let replay = blank + import.min(self.canvas.log().len() as f64 * call);
        let background = background.filter(|_| replay < import + self.canvas.flush_cost());
        let build_cost = if background.is_some() { replay } else { import };
        if self.sums.would_pay(build_cost) {
            let tree = self.build_sum_tree(background);
            self.sums.keep_tree(tree, build_cost);
        }
    }

    #[cold]
    fn build_sum_tree(&mut self, background: Option<T>) -> Option<SumTree> {
        if background.is_none() {
            self.measure_bounds();
        }
        self.sums_are_sound()
            .then(|| SumTree::new(&self.canvas, background, self.sums_are_whole()).ok())?
    }

    /// Flushes the log, and takes the bounds afresh from the cells.
    pub(super) fn measure_bounds(&mut self) {
        let canvas = self.flushed();
        let summary = canvas.view(&region::whole(canvas.shape())).summary();
        let end = |extreme| Goal { extreme, nans: Nans::Win }.best(summary);
        let whole = || canvas.cells().iter().all(|cell| is_whole(cell.to_f64()));
        self.bounds = Some(Bounds::new(end(ExtremeKind::Least), end(ExtremeKind::Greatest), whole));
    }
}

/// The sum of some integers.
fn unwrapped_sum<T: Element>(view: View<T>) -> i128 {
    let mut sum = 0;
    view.for_each_run(|run| sum += run.iter().map(|cell| cell.sort_key()).sum::<i128>());
    sum
}
