//! How an extreme or its place is found: from the cells, the tiles or a tree.

use super::extremes::{ExtremeCosts, ExtremeTree, cell_of};
use super::history::Event;
use super::planner::Planner;
use super::tile_search::{self, TileSearch};
use super::tiles::{self, EXPECTED_READS, Tiles};
use crate::algebra::Element;
use crate::engines::canvas::{Extreme, Goal, Index};
use crate::region::Span;

/// A box that costs less than this to scan is never worth asking anything but its cells about.
const CHEAP_SCAN: f64 = 400.0;
/// Building the tiles costs this many passes over the cells, and this much more.
const BUILD_PASSES: f64 = 2.5;
const BUILD: f64 = 2000.0;

impl<T: Element> Planner<T> {
    /// The least or the greatest cell.
    pub fn best(&mut self, spans: &[Span], goal: Goal) -> T {
        if let Some(rent) = self.question_rent(spans) {
            if let Some(key) = self.key_from_tree(spans, goal.extreme, rent) {
                return cell_of(key);
            }
            if let Some(best) = self.ask_tiles(spans, rent, |search| search.best(goal)) {
                return best;
            }
        }
        self.read(spans, |view| view.best(goal))
    }

    /// The index of the first least or greatest cell.
    pub fn locate(&mut self, spans: &[Span], goal: Goal) -> Index {
        self.question_rent(spans)
            .and_then(|rent| self.ask_tiles(spans, rent, |search| search.locate(goal)))
            .unwrap_or_else(|| self.read(spans, |view| view.index_in(spans, view.locate(goal))))
    }

    /// What a plain array would pay for a question, or `None` if it is best answered from the cells anyway.
    #[inline(always)]
    pub(super) fn question_rent(&mut self, spans: &[Span]) -> Option<f64> {
        let scan_cost = self.canvas.visit_cost(spans);
        if self.eager || (scan_cost < CHEAP_SCAN && self.canvas.is_flushed()) {
            self.unread = 0.0;
            return None;
        }
        Some(self.rent(scan_cost))
    }

    /// The answer from the tiles, if there are any or they now pay. `rent` is what an array would pay.
    fn ask_tiles<R>(
        &mut self,
        spans: &[Span],
        rent: f64,
        ask: impl FnOnce(&mut TileSearch<T>) -> R,
    ) -> Option<R> {
        if self.tiles.tree.is_none() {
            self.save_for_tiles(spans, rent);
        }
        let mut tiles = self.tiles.tree.take()?;
        let spent_before = self.canvas.spent_on_log();
        let mut search =
            TileSearch { planner: self, tiles: &mut tiles, spans, cost: 0.0, reads: 0 };
        let answer = ask(&mut search);
        let TileSearch { cost, reads, .. } = search;
        let cost = cost + (self.canvas.spent_on_log() - spent_before).min(rent);
        tiles.mean_reads += (f64::from(reads) - tiles.mean_reads) / 32.0;
        self.tiles.tree = Some(tiles);
        self.history.note(Event::AskedTiles);
        if self.tiles.record(rent - cost) {
            self.history.note(Event::DroppedUnprofitableTree);
        }
        Some(answer)
    }

    /// Counts a question towards tiles of the size that suits it, and builds them if they pay.
    fn save_for_tiles(&mut self, spans: &[Span], rent: f64) {
        self.tile_cells = tiles::cells_in_tile::<T>(spans);
        let reads = EXPECTED_READS * tile_search::read_cost::<T>(self.tile_cells);
        // Tiles that are read between small updates do not spare those updates from being painted.
        let scan_cost = self.canvas.visit_cost(spans);
        let rent = if self.canvas.peeks_pay(EXPECTED_READS) { rent } else { scan_cost };
        self.tiles.record(rent - tiles::visit_cost(spans, self.tile_cells) - reads);
        self.is_plain &= self.tiles.has_no_savings();

        let build_cost = BUILD + BUILD_PASSES * self.canvas.pass_cost();
        if self.tiles.would_pay(build_cost) {
            let tile_cells = self.tile_cells;
            let tiles = Tiles::new(self.flushed(), tile_cells).ok().map(Box::new);
            self.tiles.keep_tree(tiles, build_cost);
        }
    }

    /// The key of an extreme of integers, if a tree is the cheaper way to it.
    fn key_from_tree(&mut self, spans: &[Span], extreme: Extreme, rent: f64) -> Option<T::Word> {
        let ExtremeCosts { descent, import, .. } = self.extreme_costs;
        if const { !T::EXACT } {
            return None;
        }
        self.extremes[extreme as usize].record((rent - descent).max(0.0));
        self.is_plain &= self.extremes[extreme as usize].has_no_savings();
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
