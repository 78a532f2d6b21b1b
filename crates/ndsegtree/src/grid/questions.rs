//! How an extreme, its place or a search for a cell is served: by the cells, the tiles or a tree.

use super::element::Element;
use super::extremes::{ExtremeCosts, ExtremeTree};
use super::history::Event;
use super::planner::Planner;
use super::tile_search::TileSearch;
use super::tiles::{self, Tiles};
use crate::engines::canvas::{Extreme, Goal, Index, Test};
use crate::region::Span;

/// A box that costs less than this to scan is never worth asking the tiles about.
const CHEAP_SCAN: f64 = 400.0;
/// Before there are tiles, a question is expected to read this many of them.
const EXPECTED_READS: f64 = 300.0;
/// Building the tiles costs this many passes over the cells, and this much more.
const BUILD_PASSES: f64 = 1.5;
const BUILD: f64 = 2000.0;

impl<T: Element> Planner<T> {
    /// The least or the greatest cell.
    pub fn best(&mut self, spans: &[Span], goal: Goal) -> T {
        let rent = self.question_rent(spans);
        if let Some(rent) = rent {
            if let Some(key) = self.key_from_tree(spans, goal.extreme, rent) {
                return T::of_key(key);
            }
            if let Some(best) = self.ask_tiles(spans, |search| (search.best(goal), rent)) {
                return best;
            }
            self.save_for_tiles(spans, rent);
        }
        self.read(spans, |view| goal.best(view.summary()))
    }

    /// The index of the first least or greatest cell.
    pub fn locate(&mut self, spans: &[Span], goal: Goal) -> Index {
        if let Some(rent) = self.question_rent(spans) {
            if let Some(index) = self.ask_tiles(spans, |search| (search.locate(goal), rent)) {
                return index;
            }
            self.save_for_tiles(spans, rent);
        }
        self.read(spans, |view| view.index_in(spans, view.locate(goal)))
    }

    pub fn count_nonzero(&mut self, spans: &[Span]) -> usize {
        if let Some(rent) = self.question_rent(spans) {
            if let Some(count) = self.ask_tiles(spans, |search| (search.count_nonzero(), rent)) {
                return count;
            }
            self.save_for_tiles(spans, rent);
        }
        self.read(spans, |view| view.count_nonzero())
    }

    /// Whether any cell passes a test.
    pub fn has(&mut self, spans: &[Span], test: Test<T>) -> bool {
        let Some(rent) = self.question_rent(spans) else {
            return self.read(spans, |view| view.find(test).is_some());
        };
        // A scan stops at the first such cell, and so pays for only a share of the box.
        let scan_cost = self.canvas.visit_cost(spans);
        let rent_for = |share: f64| rent - (1.0 - share) * scan_cost;
        let by_tiles = self.ask_tiles(spans, |search| {
            let found = search.find_any(test);
            let share = found.map_or(1.0, |tile| search.tiles.tiling.share_before(spans, tile));
            (found.is_some(), rent_for(share))
        });
        by_tiles.unwrap_or_else(|| {
            let share = self.read(spans, |view| view.find(test).map(|at| view.share_before(at)));
            self.save_for_tiles(spans, rent_for(share.unwrap_or(1.0)));
            share.is_some()
        })
    }

    /// What a plain array would pay for a question, or `None` if it is best answered from the cells anyway.
    #[inline(always)]
    fn question_rent(&mut self, spans: &[Span]) -> Option<f64> {
        let scan_cost = self.canvas.visit_cost(spans);
        if self.eager || (scan_cost < CHEAP_SCAN && self.canvas.is_flushed()) {
            self.unread = 0.0;
            return None;
        }
        Some(self.rent(scan_cost))
    }

    /// The answer from the tiles, if there are any. `ask` also gives what an array would have paid.
    fn ask_tiles<R>(
        &mut self,
        spans: &[Span],
        ask: impl FnOnce(&mut TileSearch<T>) -> (R, f64),
    ) -> Option<R> {
        self.buy_tiles();
        let mut tiles = self.tiles.tree.take()?;
        let mut search = TileSearch { planner: self, tiles: &mut tiles, spans, cost: 0.0 };
        let (answer, rent) = ask(&mut search);
        let saving = rent - search.cost;
        self.tiles.tree = Some(tiles);
        self.history.note(Event::AskedTiles);
        if self.tiles.record(saving) {
            self.history.note(Event::DroppedUnprofitableTree);
        }
        Some(answer)
    }

    /// Counts a question that the cells answer towards building the tiles.
    fn save_for_tiles(&mut self, spans: &[Span], rent: f64) {
        self.tiles.record(rent - tiles::visit_cost::<T>(spans) - EXPECTED_READS);
        self.is_plain &= self.tiles.has_no_savings();
    }

    fn buy_tiles(&mut self) {
        let build_cost = BUILD + BUILD_PASSES * self.canvas.pass_cost();
        if self.tiles.would_pay(build_cost) {
            let tiles = Tiles::new(self.flushed()).ok().map(Box::new);
            self.tiles.keep_tree(tiles, build_cost);
        }
    }

    /// The key of an extreme of integers, if a tree is the cheaper way to it.
    fn key_from_tree(&mut self, spans: &[Span], extreme: Extreme, rent: f64) -> Option<T::Word> {
        if !T::EXACT {
            return None;
        }
        let ExtremeCosts { descent, import, .. } = self.extreme_costs;
        self.is_plain = false;
        self.extremes[extreme as usize].record((rent - descent).max(0.0));
        if self.extremes[extreme as usize].would_pay(import) {
            self.measure_bounds();
            let tree = ExtremeTree::new(&self.canvas, extreme).ok();
            self.extremes[extreme as usize].keep_tree(tree, import);
        }
        self.extremes[extreme as usize].tree.as_ref()?;
        if !self.prefers_short_cut(descent, self.canvas.visit_cost(spans)) {
            return None;
        }
        self.history.note(match extreme {
            Extreme::Least => Event::AskedMinTree,
            Extreme::Greatest => Event::AskedMaxTree,
        });
        Some(self.extremes[extreme as usize].tree.as_ref()?.query(spans))
    }
}
