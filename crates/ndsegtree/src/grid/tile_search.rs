//! Questions that are answered from the tiles. Only the tiles whose range leaves the answer open are read.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::element::Element;
use super::planner::Planner;
use super::tiles::{TILE, Tile, Tiles};
use crate::engines::canvas::{Extreme, Goal, Index, Summary, Test, View};
use crate::region::{MAX_RANK, Span, Spans, volume};

/// What reading a tile costs beyond scanning its cells.
const READ: f64 = 60.0;

/// One question about a box, with the tiles taken out of the planner while it lasts.
pub struct TileSearch<'a, T: Element> {
    pub planner: &'a mut Planner<T>,
    pub tiles: &'a mut Tiles<T>,
    pub spans: &'a [Span],
    /// What the search has cost so far.
    pub cost: f64,
}

/// A tile that the box meets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Met {
    position: usize,
    is_inside: bool,
}

/// How many of some cells pass a test.
#[derive(Clone, Copy, PartialEq)]
enum Passing {
    None,
    Unknown,
    All,
}

fn passing<T: Element>(range: Summary<T>, test: Test<T>) -> Passing {
    let Summary { least, greatest, has_nan } = range;
    let (may_pass, may_fail) = match test {
        Test::IsNan => (has_nan, range.has_number()),
        Test::Is(value) | Test::IsNot(value) => {
            let may_equal = least <= value && value <= greatest;
            let may_differ = has_nan || least != value || greatest != value;
            if matches!(test, Test::Is(_)) {
                (may_equal, may_differ)
            } else {
                (may_differ, may_equal)
            }
        }
    };
    match (may_pass, may_fail) {
        (false, _) => Passing::None,
        (true, true) => Passing::Unknown,
        (true, false) => Passing::All,
    }
}

/// A number that is greater for a cell that is better.
fn priority<T: Element>(goal: Goal, cell: T) -> i128 {
    match goal.extreme {
        _ if cell.nan() => {
            if goal.beats(cell, T::ZERO) {
                i128::MAX
            } else {
                i128::MIN
            }
        }
        Extreme::Least => -cell.sort_key(),
        Extreme::Greatest => cell.sort_key(),
    }
}

impl<T: Element> TileSearch<'_, T> {
    /// Visits the tiles that the box meets, in row order, until `visit` returns false.
    #[inline(always)]
    fn for_each(&mut self, mut visit: impl FnMut(Met, Tile<T>) -> bool) {
        let Tiles { tiling, tiles } = &*self.tiles;
        let mut count = 0;
        tiling.for_each_stretch(self.spans, &mut |positions, is_inside| {
            count += positions.len();
            let mut own = positions.clone().zip(&tiles[positions]);
            own.all(|(position, &tile)| visit(Met { position, is_inside }, tile))
        });
        self.cost += TILE * count as f64;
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
        self.cost += READ + self.planner.canvas.visit_cost(&whole);
        self.planner.read(&whole, |view| {
            if !tile.is_tight {
                *tile = Tile { range: view.summary(), is_tight: true };
            }
            settle(tile.range).unwrap_or_else(|| {
                let spans = part.counted_from(&whole).moved_to(view.spans);
                scan(View { spans: &spans, ..view }, &part)
            })
        })
    }

    /// The best cell of the box, and the tiles that may have such a cell, in row order.
    fn best_and_tiles(&mut self, goal: Goal) -> (T, Vec<Met>) {
        let opposite = goal.opposite();
        // The box has a cell that is at least as good as `best`.
        let mut best = goal.worst();
        let mut open = Vec::new();
        self.for_each(|met, Tile { range, is_tight }| {
            let hope = goal.best(range);
            if !goal.beats(best, hope) {
                let certain = if is_tight && met.is_inside { hope } else { opposite.best(range) };
                best = if goal.beats(certain, best) { certain } else { best };
                open.push(met);
            }
            true
        });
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
            let found = self.read(met, settle, |view, _| goal.best(view.summary()));
            best = if goal.beats(found, best) { found } else { best };
        }
        open.retain(|&met| !goal.beats(best, hope_of(self.tiles, met)));
        (best, open)
    }

    pub fn best(&mut self, goal: Goal) -> T {
        let (best, open) = self.best_and_tiles(goal);
        if T::EXACT || best != T::ZERO {
            return best;
        }
        // A range does not tell 0.0 from -0.0, so the answer is taken from a cell.
        let found = open.into_iter().find_map(|met| self.find_in(met, Test::Is(best)));
        let index = found.expect("the best is a cell");
        let cell =
            Spans::from_fn(self.spans.len(), |axis| Span { lo: index[axis], hi: index[axis] + 1 });
        self.planner.read(&cell, |view| view.first_cell())
    }

    /// The index of the first best cell.
    pub fn locate(&mut self, goal: Goal) -> Index {
        let (best, open) = self.best_and_tiles(goal);
        let mut first = [usize::MAX; MAX_RANK];
        for met in open {
            // The first corners of the tiles come in row order too.
            if first_corner(&self.part(met)) > first {
                break;
            }
            first = self.find_in(met, Test::same_as(best)).map_or(first, |found| found.min(first));
        }
        first
    }

    /// The index of the first cell of the box, in one tile, that passes a test.
    fn find_in(&mut self, met: Met, test: Test<T>) -> Option<Index> {
        match passing(self.tiles.tiles[met.position].range, test) {
            Passing::None => None,
            Passing::All => Some(first_corner(&self.part(met))),
            Passing::Unknown => self.read(
                met,
                |range| (passing(range, test) == Passing::None).then_some(None),
                |view, part| view.find(test).map(|position| view.index_in(part, position)),
            ),
        }
    }

    /// Whether a cell passes a test. If one does, this is the position of a tile that has one.
    pub fn find_any(&mut self, test: Test<T>) -> Option<usize> {
        let (mut open, mut found) = (Vec::new(), None);
        self.for_each(|met, Tile { range, is_tight }| {
            let end_passes = |end| passing(Summary::of(end), test) == Passing::All;
            match passing(range, test) {
                Passing::None => {}
                Passing::All => found = Some(met),
                _ if is_tight
                    && met.is_inside
                    && range.has_number()
                    && (end_passes(range.least) || end_passes(range.greatest)) =>
                {
                    found = Some(met)
                }
                Passing::Unknown => open.push(met),
            }
            found.is_none()
        });
        let found =
            found.or_else(|| open.into_iter().find(|&met| self.find_in(met, test).is_some()));
        found.map(|met| met.position)
    }

    pub fn count_nonzero(&mut self) -> usize {
        let nonzero = Test::IsNot(T::ZERO);
        let mut open = Vec::new();
        self.for_each(|met, tile| {
            if passing(tile.range, nonzero) != Passing::None {
                open.push(met);
            }
            true
        });
        let mut count = 0;
        for met in open {
            let cells = volume(&self.part(met));
            self.cost += 4.0 * TILE;
            let settle = |range| match passing(range, nonzero) {
                Passing::None => Some(0),
                Passing::All => Some(cells),
                Passing::Unknown => None,
            };
            count += settle(self.tiles.tiles[met.position].range)
                .unwrap_or_else(|| self.read(met, settle, |view, _| view.count_nonzero()));
        }
        count
    }
}

fn first_corner(spans: &[Span]) -> Index {
    std::array::from_fn(|axis| spans.get(axis).map_or(0, |span| span.lo))
}
