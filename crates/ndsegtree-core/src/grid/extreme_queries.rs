//! How an extreme or its place is found: from the cells, from a tree, or from the tiles whose range leaves the answer open.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::extreme_tree::{ExtremeCosts, ExtremeTree, cell_of};
use super::planner::{Event, Planner};
use super::tiles::{self, EXPECTED_READS, TILE, Tile, Tiles};
use crate::algebra::Element;
use crate::engines::canvas::{CellSummary, CellTest, ExtremeKind, Goal, Index, Nans, View};
use crate::region::{MAX_RANK, Span, Spans};

/// A box that costs less than this to scan is never worth asking anything but its cells about.
const CHEAP_SCAN: f64 = 400.0;
/// Building the tiles costs this many passes over the cells, and this much more.
const BUILD_PASSES: f64 = 2.5;
const BUILD: f64 = 2000.0;

impl<T: Element> Planner<T> {
    /// The least or the greatest cell.
    pub fn best(&mut self, spans: &[Span], goal: Goal) -> T {
        if let Some(array_cost) = self.array_cost_of_question(spans) {
            if let Some(key) = self.key_from_tree(spans, goal.extreme, array_cost) {
                return cell_of(key);
            }
            if let Some(best) = self.ask_tiles(spans, array_cost, |search| search.best(goal)) {
                return best;
            }
        }
        self.read(spans, |view| view.best(goal))
    }

    /// The index of the first least or greatest cell.
    pub fn locate(&mut self, spans: &[Span], goal: Goal) -> Index {
        self.array_cost_of_question(spans)
            .and_then(|array_cost| self.ask_tiles(spans, array_cost, |search| search.locate(goal)))
            .unwrap_or_else(|| self.read(spans, |view| view.index_in(spans, view.locate(goal))))
    }

    /// What a plain array would pay for a question, or `None` if it is best answered from the cells anyway.
    #[inline(always)]
    pub(super) fn array_cost_of_question(&mut self, spans: &[Span]) -> Option<f64> {
        let scan_cost = self.canvas.visit_cost(spans);
        if self.eager || (scan_cost < CHEAP_SCAN && self.canvas.is_flushed()) {
            self.deferred_paint_cost = 0.0;
            return None;
        }
        Some(self.array_cost(scan_cost))
    }

    /// The answer from the tiles, if there are any or they now pay. `array_cost` is what an array would pay.
    fn ask_tiles<R>(
        &mut self,
        spans: &[Span],
        array_cost: f64,
        ask: impl FnOnce(&mut TileSearch<T>) -> R,
    ) -> Option<R> {
        if self.tiles.tree.is_none() {
            self.record_saving_for_tiles(spans, array_cost);
        }
        let mut tiles = self.tiles.tree.take()?;
        let spent_before = self.canvas.spent_on_log();
        let mut search =
            TileSearch { planner: self, tiles: &mut tiles, spans, cost: 0.0, reads: 0 };
        let answer = ask(&mut search);
        let TileSearch { cost, reads, .. } = search;
        let cost = cost + (self.canvas.spent_on_log() - spent_before).min(array_cost);
        tiles.mean_reads += (f64::from(reads) - tiles.mean_reads) / 32.0;
        self.tiles.tree = Some(tiles);
        self.history.note(Event::AskedTiles);
        if self.tiles.record(array_cost - cost) {
            self.history.note(Event::DroppedUnprofitableTree);
        }
        Some(answer)
    }

    /// Counts a question towards tiles of the size that suits it, and builds them if they pay.
    fn record_saving_for_tiles(&mut self, spans: &[Span], array_cost: f64) {
        self.tile_cells = tiles::cells_in_tile::<T>(spans);
        let reads = EXPECTED_READS * read_cost::<T>(self.tile_cells);
        // Tiles that are read between small updates do not spare those updates from being painted.
        let scan_cost = self.canvas.visit_cost(spans);
        let array_cost = if self.canvas.peeks_pay(EXPECTED_READS) { array_cost } else { scan_cost };
        self.tiles.record(array_cost - tiles::visit_cost(spans, self.tile_cells) - reads);
        self.is_plain &= self.tiles.has_no_savings();

        let build_cost = BUILD + BUILD_PASSES * self.canvas.pass_cost();
        if self.tiles.would_pay(build_cost) {
            let tile_cells = self.tile_cells;
            let tiles = Tiles::new(self.flushed(), tile_cells).ok().map(Box::new);
            self.tiles.keep_tree(tiles, build_cost);
        }
    }

    /// The key of an extreme of integers, if a tree is the cheaper way to it.
    fn key_from_tree(
        &mut self,
        spans: &[Span],
        extreme: ExtremeKind,
        array_cost: f64,
    ) -> Option<T::Word> {
        let ExtremeCosts { descent, import, .. } = self.extreme_costs;
        if const { !T::EXACT } {
            return None;
        }
        self.extremes[extreme as usize].record((array_cost - descent).max(0.0));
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
            ExtremeKind::Least => Event::AskedMinTree,
            ExtremeKind::Greatest => Event::AskedMaxTree,
        });
        Some(self.extremes[extreme as usize].tree.as_ref()?.query(spans))
    }
}

/// What reading a tile of this many cells costs, in the units of `canvas::Costs`.
pub fn read_cost<T>(cells: usize) -> f64 {
    500.0 + 0.15 * (cells * size_of::<T>()) as f64
}

/// One question about a box, with the tiles taken out of the planner while it lasts.
pub struct TileSearch<'a, T: Element> {
    pub planner: &'a mut Planner<T>,
    pub tiles: &'a mut Tiles<T>,
    pub spans: &'a [Span],
    /// What the search has cost so far, and how many tiles it has read.
    pub cost: f64,
    pub reads: u32,
}

/// A tile that the box meets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Met {
    position: usize,
    is_inside: bool,
}

/// What a search does with a tile whose cells can at best equal those of another.
#[derive(Clone, Copy, PartialEq)]
enum Ties {
    Keep,
    Drop,
}

/// Whether cells in a range may include a value, which may be a NaN.
fn may_have<T: Element>(range: CellSummary<T>, value: T) -> bool {
    if value.nan() { range.has_nan } else { range.least <= value && value <= range.greatest }
}

/// A number that is greater for a cell that is better.
fn priority<T: Element>(goal: Goal, cell: T) -> i128 {
    match goal.extreme {
        _ if cell.nan() && goal.nans == Nans::Win => i128::MAX,
        _ if cell.nan() => i128::MIN,
        ExtremeKind::Least => -cell.sort_key(),
        ExtremeKind::Greatest => cell.sort_key(),
    }
}

impl<T: Element> TileSearch<'_, T> {
    /// A cell that the box's best is at least as good as, and the tiles that may have a better one or a tie.
    #[inline(always)]
    fn candidates(&mut self, goal: Goal, ties: Ties) -> (T, Vec<Met>) {
        let Tiles { tiling, tiles, .. } = &*self.tiles;
        let (mut best, mut count) = (goal.worst(), 0);
        let mut open = Vec::with_capacity(64);
        tiling.for_each_stretch(
            self.spans,
            #[inline(always)]
            |positions, is_inside| {
                count += positions.len();
                for (position, &Tile { range, is_tight }) in
                    positions.clone().zip(&tiles[positions])
                {
                    let best_possible = goal.best(range);
                    let is_open = match ties {
                        Ties::Keep => !goal.beats(best, best_possible),
                        Ties::Drop => goal.beats(best_possible, best),
                    };
                    if is_open {
                        let certain = if is_tight && is_inside {
                            best_possible
                        } else {
                            goal.opposite().best(range)
                        };
                        best = if goal.beats(certain, best) { certain } else { best };
                        open.push(Met { position, is_inside });
                    }
                }
            },
        );
        self.cost += TILE * count as f64;
        (best, open)
    }

    /// The part of the box that lies in a tile.
    fn part(&self, met: Met) -> Spans {
        Spans::shared(&self.tiles.tiling.cells_of(met.position), self.spans)
    }

    /// Reads the part of the box that lies in a tile, unless the tile's tight range settles the question.
    fn read<R>(
        &mut self,
        met: Met,
        settle: impl FnOnce(CellSummary<T>) -> Option<R>,
        scan: impl FnOnce(View<T>, &[Span]) -> R,
    ) -> R {
        let whole = self.tiles.tiling.cells_of(met.position);
        let part = Spans::shared(&whole, self.spans);
        let tile = &mut self.tiles.tiles[met.position];
        self.cost += read_cost::<T>(self.planner.tile_cells);
        self.reads += 1;
        self.planner.read_one_of(self.tiles.mean_reads.max(1.0), &whole, |view| {
            if !tile.is_tight {
                *tile = Tile { range: view.summary(), is_tight: true };
            }
            settle(tile.range).unwrap_or_else(|| {
                let spans = part.counted_from(&whole).moved_to(view.spans);
                scan(View { spans: &spans, ..view }, &part)
            })
        })
    }

    /// The best cell of the box. If ties are kept, the list has every tile that may have such a cell, in row order.
    fn best_and_tiles(&mut self, goal: Goal, ties: Ties) -> (T, Vec<Met>) {
        // Each extreme gets a loop of its own.
        let (mut best, mut open) = match goal.extreme {
            ExtremeKind::Least => {
                self.candidates(Goal { extreme: ExtremeKind::Least, ..goal }, ties)
            }
            ExtremeKind::Greatest => {
                self.candidates(Goal { extreme: ExtremeKind::Greatest, ..goal }, ties)
            }
        };
        let best_possible_in =
            |tiles: &Tiles<T>, met: Met| goal.best(tiles.tiles[met.position].range);
        let contenders =
            open.iter().filter(|&&met| goal.beats(best_possible_in(self.tiles, met), best));
        let mut queue: BinaryHeap<_> = contenders
            .map(|&met| (priority(goal, best_possible_in(self.tiles, met)), Reverse(met)))
            .collect();
        self.cost += TILE * (open.len() + 2 * queue.len()) as f64;
        while let Some((_, Reverse(met))) = queue.pop()
            && goal.beats(best_possible_in(self.tiles, met), best)
        {
            let settle = |range| {
                Some(goal.best(range))
                    .filter(|&best_possible| met.is_inside || !goal.beats(best_possible, best))
            };
            let found = self.read(met, settle, |view, _| view.best(goal));
            best = if goal.beats(found, best) { found } else { best };
        }
        open.retain(|&met| !goal.beats(best, best_possible_in(self.tiles, met)));
        (best, open)
    }

    pub fn best(&mut self, goal: Goal) -> T {
        let ties = if T::EXACT { Ties::Drop } else { Ties::Keep };
        let (best, open) = self.best_and_tiles(goal, ties);
        if T::EXACT || best != T::ZERO {
            return best;
        }
        // A range does not tell 0.0 from -0.0, so the answer is taken from a cell.
        let found = open.into_iter().find_map(|met| self.find_in(met, best));
        let index = found.expect("the best is a cell");
        let cell = Spans::of_cell(&index[..self.spans.len()]);
        self.planner.read(&cell, |view| view.first_cell())
    }

    /// The index of the first best cell.
    pub fn locate(&mut self, goal: Goal) -> Index {
        let (best, open) = self.best_and_tiles(goal, Ties::Keep);
        let mut first = [usize::MAX; MAX_RANK];
        for met in open {
            // The first corners of the tiles come in row order too.
            if first_corner(&self.part(met)) > first {
                break;
            }
            first = self.find_in(met, best).map_or(first, |found| found.min(first));
        }
        first
    }

    /// The index of the first cell of the box, in one tile, that has a value.
    fn find_in(&mut self, met: Met, value: T) -> Option<Index> {
        if self.tiles.tiles[met.position].range == CellSummary::of(value) {
            return Some(first_corner(&self.part(met)));
        }
        self.read(
            met,
            |range| (!may_have(range, value)).then_some(None),
            |view, part| {
                view.find(CellTest::same_as(value)).map(|position| view.index_in(part, position))
            },
        )
    }
}

fn first_corner(spans: &[Span]) -> Index {
    std::array::from_fn(|axis| spans.get(axis).map_or(0, |span| span.lo))
}
