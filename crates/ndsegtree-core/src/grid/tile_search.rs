//! Questions that are answered from the tiles. Only the tiles whose range leaves the answer open are read.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::planner::Planner;
use super::tiles::{TILE, Tile, Tiles};
use crate::algebra::Element;
use crate::engines::canvas::{Extreme, Goal, Index, Nans, Summary, Test, View};
use crate::region::{MAX_RANK, Span, Spans};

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
fn may_have<T: Element>(range: Summary<T>, value: T) -> bool {
    if value.nan() { range.has_nan } else { range.least <= value && value <= range.greatest }
}

/// A number that is greater for a cell that is better.
fn priority<T: Element>(goal: Goal, cell: T) -> i128 {
    match goal.extreme {
        _ if cell.nan() && goal.nans == Nans::Win => i128::MAX,
        _ if cell.nan() => i128::MIN,
        Extreme::Least => -cell.sort_key(),
        Extreme::Greatest => cell.sort_key(),
    }
}

impl<T: Element> TileSearch<'_, T> {
    /// A cell that the box's best is at least as good as, and the tiles that may have a better one or a tie.
    #[inline(always)]
    fn survey(&mut self, goal: Goal, ties: Ties) -> (T, Vec<Met>) {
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
                    let hope = goal.best(range);
                    let is_open = match ties {
                        Ties::Keep => !goal.beats(best, hope),
                        Ties::Drop => goal.beats(hope, best),
                    };
                    if is_open {
                        let certain =
                            if is_tight && is_inside { hope } else { goal.opposite().best(range) };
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
        settle: impl FnOnce(Summary<T>) -> Option<R>,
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
        // Each goal that is common gets a loop of its own.
        let (mut best, mut open) = match (goal.extreme, goal.nans) {
            (Extreme::Least, Nans::Win) => {
                self.survey(Goal { extreme: Extreme::Least, nans: Nans::Win }, ties)
            }
            (Extreme::Greatest, Nans::Win) => {
                self.survey(Goal { extreme: Extreme::Greatest, nans: Nans::Win }, ties)
            }
            _ => self.survey(goal, ties),
        };
        let hope_of = |tiles: &Tiles<T>, met: Met| goal.best(tiles.tiles[met.position].range);
        let hopeful = open.iter().filter(|&&met| goal.beats(hope_of(self.tiles, met), best));
        let mut queue: BinaryHeap<_> =
            hopeful.map(|&met| (priority(goal, hope_of(self.tiles, met)), Reverse(met))).collect();
        self.cost += TILE * (open.len() + 2 * queue.len()) as f64;
        while let Some((_, Reverse(met))) = queue.pop()
            && goal.beats(hope_of(self.tiles, met), best)
        {
            let settle = |range| {
                Some(goal.best(range)).filter(|&hope| met.is_inside || !goal.beats(hope, best))
            };
            let found = self.read(met, settle, |view, _| view.best(goal));
            best = if goal.beats(found, best) { found } else { best };
        }
        open.retain(|&met| !goal.beats(best, hope_of(self.tiles, met)));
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
        if self.tiles.tiles[met.position].range == Summary::of(value) {
            return Some(first_corner(&self.part(met)));
        }
        self.read(
            met,
            |range| (!may_have(range, value)).then_some(None),
            |view, part| {
                view.find(Test::same_as(value)).map(|position| view.index_in(part, position))
            },
        )
    }
}

fn first_corner(spans: &[Span]) -> Index {
    std::array::from_fn(|axis| spans.get(axis).map_or(0, |span| span.lo))
}
