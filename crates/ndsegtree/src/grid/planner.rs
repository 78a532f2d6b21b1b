//! All that a grid holds, from which `updates` and `queries` choose how to serve each call.
//!
//! The cells and the log are always the truth. A tree is a copy, which can be dropped at any time.

use super::account::Account;
use super::element::Element;
use super::history::{Event, History};
use super::ledger::Ledger;
use super::peaks::{PeakCosts, PeakTree};
use super::reach::Reach;
use super::sums::{SumCosts, SumTree};
use crate::engines::canvas::{Canvas, Settled};
use crate::region::Span;
use crate::support::raw::SimdLevel;

/// Every box has cells.
pub struct Planner<T: Element> {
    pub(super) canvas: Canvas<T>,
    /// Always known while there is a background or a tree.
    pub(super) reach: Option<T::Reach>,
    /// Empty unless there is a background.
    pub(super) ledger: Ledger<T>,
    pub(super) sums: Account<SumTree>,
    /// For the least cell and for the greatest.
    pub(super) peaks: [Account<PeakTree<T::Word>>; 2],
    pub(super) sum_costs: SumCosts,
    pub(super) peak_costs: PeakCosts,
    /// The cost of painting the updates since the last query.
    pub(super) unread: f64,
    /// What has been lost, by not settling the log, on boxes that are cheap to scan.
    pub(super) regret: f64,
    /// Whether the cells must be up to date after every call, and may change between calls.
    pub(super) eager: bool,
    /// Whether the grid is known to be just an array: settled, with no background and idle accounts.
    pub(super) is_plain: bool,
    /// Whether the last call scanned the cells, in which case the next update will soon be needed.
    pub(super) was_scanned: bool,
    pub history: History,
}

pub(super) fn volume(spans: &[Span]) -> f64 {
    spans.iter().map(|span| span.len() as i64 as f64).product()
}

impl<T: Element> Planner<T> {
    pub fn new(canvas: Canvas<T>) -> Self {
        let mut reach = canvas.background().map(Self::reach_of_one);
        if let Some(reach) = &mut reach {
            canvas.log().values.iter().for_each(|&value| reach.add(value));
        }
        Self {
            reach,
            ledger: Ledger::default(),
            sums: Account::default(),
            peaks: Default::default(),
            sum_costs: SumCosts::new::<T>(canvas.shape()),
            peak_costs: PeakCosts::new(canvas.shape()),
            unread: 0.0,
            regret: 0.0,
            eager: false,
            is_plain: false,
            was_scanned: false,
            history: History::default(),
            canvas,
        }
    }

    pub(super) fn reach_of_one(value: T) -> T::Reach {
        Reach::new(value, value, || true)
    }

    #[inline(always)]
    pub fn canvas(&self) -> &Canvas<T> {
        &self.canvas
    }

    pub fn heap_bytes(&self) -> usize {
        let peaks = self.peaks.iter().filter_map(|account| account.tree.as_ref());
        self.canvas.heap_bytes()
            + self.ledger.heap_bytes()
            + self.sums.tree.as_ref().map_or(0, SumTree::heap_bytes)
            + peaks.map(PeakTree::heap_bytes).sum::<usize>()
    }

    pub fn set_level(&mut self, level: SimdLevel) {
        self.drop_trees();
        self.canvas.level = level;
    }

    #[inline(always)]
    pub fn set_eager(&mut self, eager: bool) {
        if eager && !self.eager {
            self.cells_mut();
            self.is_plain = false;
        }
        self.eager = eager;
    }

    /// The canvas, with nothing on its log.
    #[inline(always)]
    pub fn settled(&mut self) -> &Canvas<T> {
        if !self.canvas.is_settled() {
            self.settle();
        }
        &self.canvas
    }

    #[inline(never)]
    fn settle(&mut self) {
        if self.canvas.background().is_some() {
            self.ledger = Ledger::default();
        }
        let event = match self.canvas.settle() {
            Settled::Painted => Event::PaintedLog,
            Settled::Swept => Event::SweptLog,
        };
        self.history.note(event);
        self.unread = 0.0;
        self.regret = 0.0;
    }

    /// The canvas, ready for some cells to be changed at once.
    #[inline(always)]
    pub(super) fn writable(&mut self) -> &mut Canvas<T> {
        self.settled();
        self.canvas.forget_background();
        &mut self.canvas
    }

    pub fn cells_mut(&mut self) -> &mut [T] {
        self.drop_trees();
        self.writable().cells_mut()
    }

    pub fn into_cells(mut self) -> Vec<T> {
        self.settled();
        self.canvas.into_cells()
    }

    /// Forgets all that is known of the cells, which are about to change in a way of their own.
    #[inline(always)]
    pub(super) fn drop_trees(&mut self) {
        self.reach = None;
        if self.sums.close() | self.peaks[0].close() | self.peaks[1].close() {
            self.history.note(Event::DroppedStaleTree);
        }
    }

    /// Whether there is no tree, nor any saving towards one.
    #[inline(always)]
    pub(super) fn is_idle(&self) -> bool {
        self.sums.is_idle() & self.peaks[0].is_idle() & self.peaks[1].is_idle()
    }

    /// Whether the log or a sum tree still stands for the cells. A 64-bit integer wraps just as its
    /// sums do.
    #[inline(always)]
    pub(super) fn sums_are_sound(&self) -> bool {
        let wraps_alike = T::EXACT && size_of::<T>() == size_of::<T::Total>();
        self.reach.is_some_and(|reach| wraps_alike || reach.is_sound())
    }

    #[inline(always)]
    pub(super) fn sums_are_whole(&self) -> bool {
        self.reach.is_some_and(|reach| reach.is_whole(self.canvas.cell_count() as i64 as f64))
    }
}
