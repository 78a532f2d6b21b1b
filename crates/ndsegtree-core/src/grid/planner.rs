//! All that a grid holds, from which its updates and queries choose how to serve each call.
//!
//! The cells and the log are always the truth. A tree is a copy, which can be dropped at any time.

use super::bounds::Bounds;
use super::extreme_tree::{ExtremeCosts, ExtremeTree};
use super::occupancy::Occupancy;
use super::sum_sources::{LogSums, SumCosts, SumTree};
use super::tiles::Tiles;
use crate::algebra::Element;
use crate::engines::canvas::{Canvas, Mark, View};
use crate::engines::tree_choice::TreeChoice;
use crate::region::Span;
use crate::support::raw::SimdLevel;

/// A grid's cells and log, with any trees. Callers drop empty boxes, so no method meets one.
pub struct Planner<T: Element> {
    pub(super) canvas: Canvas<T>,
    /// Bounds on the cells. They are known while there is a tree, or a background with only additions on it.
    pub(super) bounds: Option<Bounds<T>>,
    /// A copy of the log that answers sums. It is empty unless there is a background.
    pub(super) log_sums: LogSums<T>,
    pub(super) sums: TreeChoice<SumTree>,
    /// The trees that find the least cell and the greatest.
    pub(super) extremes: [TreeChoice<ExtremeTree<T::Word>>; 2],
    pub(super) tiles: TreeChoice<Box<Tiles<T>>>,
    /// The cells in each of those tiles, or in those that the savings are for.
    pub(super) tile_cells: usize,
    /// The bits of the cells that are not zero, and of those above the limit of the last search for a free place.
    pub(super) occupancy: [TreeChoice<Box<Occupancy>>; 2],
    pub(super) marks: [Mark<T>; 2],
    pub(super) sum_costs: SumCosts,
    pub(super) extreme_costs: ExtremeCosts,
    /// The cost of painting the updates since the last query.
    pub(super) deferred_paint_cost: f64,
    /// What has been lost, by not flushing the log, on boxes that are cheap to scan.
    pub(super) scan_losses: f64,
    /// Whether the cells must be up to date after every call, and may change between calls.
    pub(super) eager: bool,
    /// Whether the grid is known to be just an array: flushed, with no background and no savings towards a tree.
    pub(super) is_plain: bool,
    /// Whether the last call scanned the cells, in which case the next update will soon be needed.
    pub(super) was_scanned: bool,
    pub history: History,
}

impl<T: Element> Planner<T> {
    pub fn new(canvas: Canvas<T>) -> Self {
        let background = canvas.background().filter(|_| canvas.log().has_only_summands());
        let mut bounds = background.map(Self::bounds_of_one);
        if let Some(bounds) = &mut bounds {
            canvas.log().values.iter().for_each(|&value| bounds.add(value));
        }
        Self {
            bounds,
            log_sums: LogSums::default(),
            sums: TreeChoice::default(),
            extremes: Default::default(),
            tiles: TreeChoice::default(),
            tile_cells: 1,
            occupancy: Default::default(),
            marks: [Mark::Nonzero, Mark::Above(T::ZERO)],
            sum_costs: SumCosts::new::<T>(canvas.shape()),
            extreme_costs: ExtremeCosts::new(canvas.shape()),
            deferred_paint_cost: 0.0,
            scan_losses: 0.0,
            eager: false,
            is_plain: false,
            was_scanned: false,
            history: History::default(),
            canvas,
        }
    }

    pub(super) fn bounds_of_one(value: T) -> Bounds<T> {
        Bounds::new(value, value, || true)
    }

    #[inline(always)]
    pub fn canvas(&self) -> &Canvas<T> {
        &self.canvas
    }

    pub fn heap_bytes(&self) -> usize {
        let extremes = self.extremes.iter().filter_map(|choice| choice.tree.as_ref());
        let bits = self.occupancy.iter().filter_map(|choice| choice.tree.as_deref());
        self.canvas.heap_bytes()
            + self.log_sums.heap_bytes()
            + self.sums.tree.as_ref().map_or(0, SumTree::heap_bytes)
            + extremes.map(ExtremeTree::heap_bytes).sum::<usize>()
            + self.tiles.tree.as_deref().map_or(0, Tiles::heap_bytes)
            + bits.map(Occupancy::heap_bytes).sum::<usize>()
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
    pub fn flushed(&mut self) -> &Canvas<T> {
        if !self.canvas.is_flushed() {
            self.flush();
        }
        &self.canvas
    }

    #[inline(never)]
    fn flush(&mut self) {
        if self.canvas.background().is_some() {
            self.log_sums = LogSums::default();
        }
        let flushed = self.canvas.flush();
        self.history.note(if flushed.swept { Event::SweptLog } else { Event::PaintedLog });
        if flushed.banded {
            self.history.note(Event::PaintedInBands);
        }
        if flushed.skipped_hidden {
            self.history.note(Event::SkippedHidden);
        }
        self.deferred_paint_cost = 0.0;
        self.scan_losses = 0.0;
    }

    /// The canvas, for a query that reads its cells.
    #[inline(always)]
    pub(super) fn flushed_for_scan(&mut self) -> &Canvas<T> {
        self.history.note(Event::Scanned);
        self.was_scanned = true;
        self.flushed()
    }

    /// Reads the cells of a box, by a peek if that is better than a flush.
    #[inline(always)]
    pub fn read<R>(&mut self, spans: &[Span], read: impl FnOnce(View<T>) -> R) -> R {
        self.read_one_of(1.0, spans, read)
    }

    /// As `read`, for a question that reads about this many boxes.
    #[inline(always)]
    pub fn read_one_of<R>(
        &mut self,
        boxes: f64,
        spans: &[Span],
        read: impl FnOnce(View<T>) -> R,
    ) -> R {
        let may_peek = !self.canvas.is_flushed() && self.canvas.peeks_pay(boxes);
        let patch = if may_peek { self.canvas.try_peek(spans) } else { None };
        read(match &patch {
            Some(patch) => {
                self.history.note(Event::Peeked);
                patch.view()
            }
            None => self.flushed_for_scan().view(spans),
        })
    }

    /// The canvas, ready for some cells to be changed at once.
    #[inline(always)]
    pub(super) fn writable(&mut self) -> &mut Canvas<T> {
        self.flushed();
        self.canvas.forget_background();
        &mut self.canvas
    }

    pub fn cells_mut(&mut self) -> &mut [T] {
        self.drop_trees();
        self.writable().cells_mut()
    }

    /// Every cell, of which only those of one box may be changed.
    pub fn cells_for(&mut self, spans: &[Span]) -> &mut [T] {
        self.drop_addition_trees();
        self.follow_in_summaries(spans, None);
        self.writable().cells_mut()
    }

    pub fn into_cells(mut self) -> Vec<T> {
        self.flushed();
        self.canvas.into_cells()
    }

    /// Forgets all that is known of the cells, which are about to change in a way of their own.
    #[inline(never)]
    pub(super) fn drop_trees(&mut self) {
        self.drop_addition_trees();
        self.tiles.drop_tree();
        self.occupancy[0].drop_tree();
        self.occupancy[1].drop_tree();
    }

    /// Drops the trees, which can follow only additions. The tiles and the bits stay.
    #[inline(always)]
    pub(super) fn drop_addition_trees(&mut self) {
        self.bounds = None;
        if !self.has_no_savings_for_trees() {
            self.drop_savings_for_trees();
        }
    }

    #[inline(never)]
    fn drop_savings_for_trees(&mut self) {
        if self.sums.drop_tree() | self.extremes[0].drop_tree() | self.extremes[1].drop_tree() {
            self.history.note(Event::DroppedStaleTree);
        }
    }

    /// Whether there are no trees, tiles or bits, nor any saving towards them.
    #[inline(always)]
    pub(super) fn has_no_savings(&self) -> bool {
        self.has_no_savings_for_trees()
            & self.tiles.has_no_savings()
            & self.has_no_savings_for_bits()
    }

    #[inline(always)]
    pub(super) fn has_no_savings_for_bits(&self) -> bool {
        self.occupancy[0].has_no_savings() & self.occupancy[1].has_no_savings()
    }

    #[inline(always)]
    pub(super) fn has_no_savings_for_trees(&self) -> bool {
        self.sums.has_no_savings()
            & self.extremes[0].has_no_savings()
            & self.extremes[1].has_no_savings()
    }

    /// Whether the log or a sum tree still stands for the cells. A 64-bit integer wraps just as its
    /// sums do.
    #[inline(always)]
    pub(super) fn sums_are_sound(&self) -> bool {
        let wraps_alike = T::EXACT && size_of::<T>() == size_of::<T::Total>();
        self.bounds.is_some_and(|bounds| wraps_alike || bounds.is_sound())
    }

    #[inline(always)]
    pub(super) fn sums_are_whole(&self) -> bool {
        self.bounds.is_some_and(|bounds| bounds.is_whole(self.canvas.cell_count() as i64 as f64))
    }
}

macro_rules! events {
    ($($event:ident = $name:literal,)*) => {
        #[derive(Clone, Copy)]
        pub enum Event {
            $($event,)*
        }

        const NAMES: &[&str] = &[$($name),*];
    };
}

events! {
    PaintedAtOnce = "painted at once",
    Logged = "logged",
    PaintedLog = "painted the log",
    SweptLog = "swept the log",
    Scanned = "answered from the cells",
    AskedLog = "answered from the log",
    AskedSumTree = "answered from the sum tree",
    AskedMinTree = "answered from the min tree",
    AskedMaxTree = "answered from the max tree",
    Doubted = "doubted an answer",
    DroppedUnprofitableTree = "dropped a tree that did not pay",
    DroppedStaleTree = "dropped a tree that could not follow",
    WorkedEagerly = "worked eagerly",
    PaintedInBands = "painted in bands",
    SkippedHidden = "skipped hidden updates",
    Peeked = "peeked",
    AskedTiles = "answered from the tiles",
    AskedBits = "answered from the bits",
}

#[derive(Clone, Copy, Default)]
pub struct History(u32);

impl History {
    #[inline(always)]
    pub fn note(&mut self, event: Event) {
        self.0 |= 1 << event as u32;
    }

    /// Every event's name, and whether it has happened.
    pub fn events(self) -> Vec<(&'static str, bool)> {
        NAMES.iter().enumerate().map(|(bit, &name)| (name, self.0 >> bit & 1 == 1)).collect()
    }
}
