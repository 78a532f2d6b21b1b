//! Large batches, without subtraction.
//!
//! Halve the first axis again and again. Each box lies across exactly one of the dividing lines,
//! and falls into two *pieces*, each running from a row of its own up to that line. All the pieces
//! in one half share that end, so one sweep of the half serves them all with a single running row.
//! A box then costs two operations on one row, which stays in cache, in place of dozens.
//!
//! The order of the arithmetic depends on the batch alone, so any number of threads gives the same
//! bits.

use std::ops::Range;

use super::axis::{LANES, PaperAxis};
use super::kernel::{self, Kernels};
use super::tree::PaperTree;
use crate::algebra::Algebra;
use crate::engines::batch::{Boxes, Fill, Interrupt};
use crate::engines::traits;
use crate::error::Result;
use crate::region::{MAX_RANK, Span, is_empty};
use crate::support::buckets::Buckets;
use crate::support::memory::{self, Buffer};
use crate::support::parallel;
use crate::support::raw::prefetch;

/// The most boxes sorted at once, which bounds the scratch memory.
const ROUND: usize = 1 << 22;
/// The cost of a round of updates, which cannot be interrupted: about a quarter of a second.
const ROUND_COST: f64 = (1 << 26) as f64;
/// How many pieces ahead to prefetch.
const AHEAD: usize = 12;
/// A half with fewer pieces below it stays on its thread.
const SHARED_FROM: usize = 2048;

/// The rows `index << level..(index + 1) << level`. An even one lies before its dividing line.
#[derive(Clone, Copy)]
struct Half {
    level: usize,
    index: usize,
}

impl Half {
    fn children(self) -> [Half; 2] {
        [0, 1].map(|side| Half { level: self.level - 1, index: 2 * self.index + side })
    }
}

/// The pieces of a batch, sorted by level and then by their own row.
struct Pieces {
    rows: usize,
    rank: usize,
    levels: usize,
    /// The ends of every box's ranges.
    ends: Vec<[u32; 2]>,
    /// The box of each piece, in a bucket for each level and row.
    owners: Buckets<u32>,
}

impl Pieces {
    /// Each half that has pieces, with their number, in the order of the pieces.
    fn occupied_halves(&self, axis: &PaperAxis) -> Vec<(Half, usize)> {
        let halves_of = |level: usize| {
            (0..axis.len.div_ceil(1 << level)).map(move |index| Half { level, index })
        };
        let counted = |half: Half| (half, self.among(half.level, self.rows(half)).len());
        (0..self.levels).flat_map(halves_of).map(counted).filter(|&(_, count)| count > 0).collect()
    }

    fn sort(axis: &PaperAxis, boxes: &dyn Boxes, round: Range<usize>) -> Result<Self> {
        let (rows, rank) = (axis.len, boxes.rank());
        let levels = (rows - 1).ilog2() as usize + 1;
        let mut ends = memory::with_capacity(round.len() * rank)?;
        boxes.chunks(round, &mut |_, spans| {
            for spans in spans.chunks_exact(rank) {
                let empty = is_empty(spans);
                ends.extend(
                    spans
                        .iter()
                        .map(|span| if empty { [0, 0] } else { [span.lo as u32, span.hi as u32] }),
                );
            }
        })?;
        let for_each_piece = |visit: &mut dyn FnMut(usize, usize)| {
            for (owner, ends) in ends.chunks_exact(rank).enumerate() {
                let [lo, hi] = ends[axis.source].map(|end| end as usize);
                if lo < hi {
                    let level = ((lo ^ (hi - 1)) | 1).ilog2() as usize;
                    visit(owner, level * rows + lo);
                    if hi - lo > 1 {
                        visit(owner, level * rows + hi - 1);
                    }
                }
            }
        };
        let mut owners = Buckets::with_capacity(levels * rows, 2 * ends.len() / rank)?;
        owners.start_counting(levels * rows);
        for_each_piece(&mut |_, bucket| owners.count(bucket));
        owners.start_placing();
        for_each_piece(&mut |owner, bucket| owners.place(bucket, owner as u32));
        Ok(Self { rows, rank, levels, ends, owners })
    }

    /// The whole axis, as a half above all the pieces.
    fn root(&self) -> Half {
        Half { level: self.levels, index: 0 }
    }

    fn rows(&self, half: Half) -> Range<usize> {
        (half.index << half.level).min(self.rows)..((half.index + 1) << half.level).min(self.rows)
    }

    /// The positions in `owners` of one level's pieces that have their own row among `rows`.
    fn among(&self, level: usize, rows: Range<usize>) -> Range<usize> {
        let first = level * self.rows;
        let buckets = first + rows.start..first + rows.end;
        if level < self.levels { self.owners.positions(buckets) } else { 0..0 }
    }

    /// The number of pieces in the smaller halves inside this one.
    fn below(&self, half: Half) -> usize {
        (0..half.level).map(|level| self.among(level, self.rows(half)).len()).sum()
    }

    /// The rows that the half's pieces reach, starting at the dividing line.
    fn outwards(&self, half: Half) -> Vec<usize> {
        let mut rows: Vec<_> = self.rows(half).collect();
        if half.index.is_multiple_of(2) {
            rows.reverse();
        }
        let last = rows.iter().rposition(|&row| !self.among(half.level, row..row + 1).is_empty());
        rows.truncate(last.map_or(0, |last| last + 1));
        rows
    }

    /// Calls `visit(position, owner, spans)` on the half's pieces that have this row as their own.
    #[inline(always)]
    fn at_row(&self, half: Half, row: usize, mut visit: impl FnMut(usize, usize, &[Span])) {
        let mut spans = [Span::default(); MAX_RANK];
        for position in self.among(half.level, row..row + 1) {
            prefetch(&self.ends, self.upcoming(position) * self.rank);
            let owner = self.owners.items()[position] as usize;
            for (span, &[lo, hi]) in
                spans.iter_mut().zip(&self.ends[owner * self.rank..][..self.rank])
            {
                *span = Span { lo: lo as usize, hi: hi as usize };
            }
            visit(position, owner, &spans[..self.rank]);
        }
    }

    #[inline(always)]
    fn upcoming(&self, position: usize) -> usize {
        self.owners.items().get(position + AHEAD).map_or(0, |&owner| owner as usize)
    }
}

/// What a sweep needs of the tree.
struct PaperSweep<'a, A: Algebra> {
    kernels: &'a Kernels<A>,
    axis: &'a PaperAxis,
    inner: &'a [PaperAxis],
    pieces: &'a Pieces,
}

impl<A: Algebra> PaperSweep<'_, A> {
    /// A running row, unless the half has so few pieces that visiting each one's rows is cheaper.
    fn running_row(&self, half: Half) -> Option<Buffer<A::Slot>> {
        let count = self.pieces.among(half.level, self.pieces.rows(half)).len();
        let piece_cost: usize = self.inner.iter().map(|axis| 8 * (axis.levels + 1)).product();
        let worth = half.level > 0 && count * piece_cost > self.axis.stride / 2;
        worth.then(|| Buffer::filled(self.axis.stride, self.kernels.algebra.identity()).ok())?
    }

    /// Applies the pieces of a half and of all within it. `leaves` holds the half's rows.
    fn update(&self, half: Half, leaves: &mut [A::Slot], values: &[A::Slot]) {
        let Self { kernels, axis, inner, pieces } = *self;
        let first = pieces.rows(half).start;
        let place = |row: usize| (row - first) * axis.stride..(row - first + 1) * axis.stride;
        let (rows, mut running) = (pieces.outwards(half), self.running_row(half));
        for (distance, &row) in rows.iter().enumerate().rev() {
            pieces.at_row(half, row, |position, owner, spans| {
                prefetch(values, pieces.upcoming(position));
                match &mut running {
                    Some(running) => kernels.update(inner, running, spans, values[owner]),
                    None => rows[..=distance].iter().for_each(|&row| {
                        kernels.update(inner, &mut leaves[place(row)], spans, values[owner]);
                    }),
                }
            });
            if let Some(running) = &running {
                kernels.combine_rows(&mut leaves[place(row)], running);
            }
        }
        let below = pieces.below(half);
        if below > 0 {
            let [left, right] = half.children();
            let (before, after) = leaves.split_at_mut(pieces.rows(left).len() * axis.stride);
            parallel::join(
                below >= SHARED_FROM,
                &mut || self.update(left, before, values),
                &mut || self.update(right, after, values),
            );
        }
    }

    /// Answers the pieces of one half. A row's cells are its leaf combined with what it inherits.
    fn query(
        &self,
        half: Half,
        [slots, inherited]: [&[A::Slot]; 2],
        interrupt: Interrupt,
        parts: &mut [A::Slot],
    ) {
        let Self { kernels, axis, inner, pieces } = *self;
        let first = pieces.among(half.level, pieces.rows(half)).start;
        let layers = |row: usize| [axis.row(slots, row), axis.row(inherited, row / LANES)];
        let (rows, mut running) = (pieces.outwards(half), self.running_row(half));
        for (distance, &row) in rows.iter().enumerate() {
            if let Some(running) = &mut running {
                for layer in layers(row) {
                    kernels.combine_rows(running, layer);
                }
            }
            let query_rows = |spans: &[Span]| {
                let mut total = kernels.algebra.identity();
                for &row in &rows[..=distance] {
                    for layer in layers(row) {
                        total = kernels.algebra.combine(total, kernels.query(inner, layer, spans));
                    }
                }
                total
            };
            if interrupt.is_set() {
                return;
            }
            pieces.at_row(half, row, |position, _, spans| {
                parts[position - first] = match &running {
                    _ if interrupt.is_set() => return,
                    Some(running) => kernels.query(inner, running, spans),
                    None => query_rows(spans),
                };
            });
        }
    }
}

impl<A: Algebra> PaperTree<A> {
    /// The cost of a round's passes over the tree, in units of one group of one stencil.
    fn fixed_cost(&self) -> f64 {
        let axis = &self.axes[0];
        let pass =
            self.slots.len() as f64 / if A::VECTOR { 4.0 } else { 2.0 } + 16.0 * axis.len as f64;
        1.5 * pass * (axis.levels + 4) as f64 + 4096.0
    }

    /// The cost of one box in a sweep.
    fn swept_cost(&self, boxes: &dyn Boxes) -> f64 {
        traits::mean_cost(boxes, &|spans| 2 * kernel::cost::<A>(&self.axes[1..], spans) + 16)
    }

    /// Compares the two methods' costs. Leans to single calls, so that a batch is never the slower way.
    pub(super) fn worth_sweeping(&self, boxes: &dyn Boxes) -> bool {
        let (count, fixed) = (boxes.len().min(ROUND) as f64, self.fixed_cost());
        let most: usize = self.axes.iter().map(|axis| 14 * (axis.levels + 1)).product();
        if self.axes.len() == 1 || count * (most as f64) < fixed || count < 256.0 {
            return false;
        }
        let single = traits::mean_cost(boxes, &|spans| kernel::cost::<A>(&self.axes, spans));
        count * (single - self.swept_cost(boxes)) > fixed
    }

    /// How many updates to sweep at once. A very large tree needs longer rounds to pay for its passes.
    pub(super) fn boxes_in_round(&self, boxes: &dyn Boxes) -> usize {
        let cost = ROUND_COST.max(self.fixed_cost());
        ((cost / self.swept_cost(boxes)) as usize).clamp(1, ROUND)
    }

    /// Applies one round of a batch. Changes nothing if it fails.
    pub(super) fn sweep_updates(
        &mut self,
        boxes: &dyn Boxes,
        round: Range<usize>,
        fill: Fill<A::Slot>,
    ) -> Result<()> {
        let (kernels, (axis, inner)) =
            (&self.kernels, self.axes.split_first().expect("a grid has an axis"));
        let mut values = memory::filled(round.len(), kernels.algebra.identity())?;
        fill(round.start, &mut values);
        let pieces = &Pieces::sort(axis, boxes, round)?;
        kernels.push_down(axis, &mut self.slots)?;
        let leaves = &mut self.slots[..axis.len * axis.stride];
        PaperSweep { kernels, axis, inner, pieces }.update(pieces.root(), leaves, &values);
        kernels.pull_up(axis, &mut self.slots);
        Ok(())
    }

    pub(super) fn sweep_queries(&self, boxes: &dyn Boxes, answers: &mut [A::Slot]) -> Result<()> {
        let (kernels, (axis, inner)) =
            (&self.kernels, self.axes.split_first().expect("a grid has an axis"));
        let inherited = kernels.inherited(axis, &self.slots)?;
        for (answers, first) in answers.chunks_mut(ROUND).zip((0..).step_by(ROUND)) {
            let pieces = &Pieces::sort(axis, boxes, first..first + answers.len())?;
            let mut parts =
                memory::filled(pieces.owners.items().len(), kernels.algebra.identity())?;
            let mut jobs = Vec::new();
            let mut rest = &mut parts[..];
            for (half, count) in pieces.occupied_halves(axis) {
                let (own, later) = rest.split_at_mut(count);
                jobs.push((half, own));
                rest = later;
            }
            let sweep = PaperSweep { kernels, axis, inner, pieces };
            parallel::largest_first(jobs, |(_, parts)| parts.len(), &|(half, parts)| {
                sweep.query(half, [&self.slots, &inherited], boxes.interrupt(), parts);
            });
            boxes.interrupt().check(0)?;
            for (&owner, &part) in pieces.owners.items().iter().zip(&parts) {
                let answer = &mut answers[owner as usize];
                *answer = kernels.algebra.combine(*answer, part);
            }
        }
        Ok(())
    }
}
