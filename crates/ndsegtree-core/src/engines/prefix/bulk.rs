//! Large batches on the subtracting layout, in O(boxes + cells): each box touches its corners.

use std::ops::Range;

use super::axis::{PrefixAxis, Stencil};
use super::backlog::Backlog;
use super::table::{Prefix, State};
use crate::algebra::Group;
use crate::engines::batch::{self, Boxes, CHUNK, Fill};
use crate::engines::stencils::{ABSENT, for_each_corner};
use crate::engines::traits;
use crate::error::Result;
use crate::region::{MAX_RANK, Span, is_empty};
use crate::support::raw::{prefetch, vectorised};
use crate::support::{memory, parallel};

/// How many corners ahead to prefetch.
const AHEAD: usize = 32;
/// The fewest slots in a band, and about the most bands.
const BAND: usize = 1 << 15;
const MOST_BANDS: usize = 128;
/// The most corners that are sorted at once.
const ROUND: usize = 1 << 19;

/// Writes the offsets of each box's corners, in the order of `ODD`. All those of an empty box are absent.
#[inline(always)]
fn corners(
    axes: &[PrefixAxis],
    rank: usize,
    spans: &[Span],
    offsets: &mut Vec<usize>,
    ends: impl Fn(&PrefixAxis, Span) -> [usize; 2],
) {
    #[inline(always)]
    fn fill(
        axes: &[PrefixAxis],
        rank: usize,
        spans: &[Span],
        offsets: &mut [usize],
        ends: impl Fn(&PrefixAxis, Span) -> [usize; 2],
    ) {
        for (spans, offsets) in
            spans.chunks_exact(rank).zip(offsets.chunks_exact_mut(1 << axes.len()))
        {
            let mut shares = [[0; 2]; MAX_RANK];
            for (share, axis) in shares.iter_mut().zip(axes) {
                *share = ends(axis, spans[axis.source]);
            }
            let start = if is_empty(spans) { ABSENT } else { 0 };
            let mut corner = 0;
            for_each_corner(
                axes.len(),
                |axis| shares[axis],
                |position, _| {
                    offsets[corner] = start + position;
                    corner += 1;
                },
            );
        }
    }
    offsets.resize((spans.len() / rank) << axes.len(), 0);
    // The commonest rank becomes a constant, so that the loops unroll.
    match (axes.len(), rank) {
        (2, 2) => fill(&axes[..2], 2, spans, offsets, ends),
        _ => fill(axes, rank, spans, offsets, ends),
    }
}

/// What a corner adds to one slot of a band.
#[derive(Clone, Copy)]
struct BulkUpdate<T> {
    offset: usize,
    amount: T,
}

/// One worker's changes, in a list for each band.
type Sorted<T> = Vec<Vec<BulkUpdate<T>>>;

/// A batch on its way into the leaves. Its corners are first sorted into bands that fit the cache.
struct Scatter<'a, A: Group> {
    algebra: &'a A,
    axes: &'a [PrefixAxis],
    boxes: &'a dyn Boxes,
    fill: Fill<'a, A::Slot>,
    /// The slots in a band: a power of two.
    band_len: usize,
}

impl<A: Group> Scatter<'_, A> {
    /// Takes a round of boxes at a time. Each worker sorts a share of them, and then each band is
    /// changed by one thread.
    fn run(&self, leaves: &mut [A::Slot]) -> Result<()> {
        let count = self.boxes.len();
        let bands = leaves.len().div_ceil(self.band_len);
        let round = (leaves.len() / 2).clamp(BAND / 2, ROUND) >> self.axes.len();
        let workers = if bands > 1 && count >= 16 * CHUNK { parallel::threads() } else { 1 };
        let grain = if workers > 1 { 1 } else { usize::MAX };
        // The lists of changes grow by doubling, and keep their room from one round to the next.
        memory::check_room(
            3 * (round.min(count) << self.axes.len()) * size_of::<BulkUpdate<A::Slot>>(),
        )?;
        let mut sorted = vec![vec![Vec::new(); bands]; workers];
        for first in (0..count).step_by(round) {
            self.boxes.interrupt().check(first)?;
            let in_round = round.min(count - first);
            let share_start = |worker: usize| first + in_round * worker / workers;
            parallel::try_chunks(&mut sorted, 1, 1, &|worker, own| {
                self.sort(share_start(worker)..share_start(worker + 1), &mut own[0])
            })?;
            parallel::chunks(leaves, self.band_len, grain, &|band, slots| {
                self.change_band(&sorted, band, slots);
            });
        }
        Ok(())
    }

    /// Refills `bands` with the changes that some boxes make.
    fn sort(&self, rows: Range<usize>, bands: &mut Sorted<A::Slot>) -> Result<()> {
        let Self { algebra, axes, boxes, fill, band_len } = *self;
        let band_shift = band_len.ilog2();
        let ends = |axis: &PrefixAxis, span: Span| {
            [axis.leaf(span.lo), if span.hi < axis.len { axis.leaf(span.hi) } else { ABSENT }]
        };
        bands.iter_mut().for_each(Vec::clear);
        let mut offsets = Vec::new();
        batch::update_chunks(boxes, rows, (fill, algebra.identity()), &mut |spans, values| {
            corners(axes, boxes.rank(), spans, &mut offsets, ends);
            for (offsets, &value) in offsets.chunks_exact(1 << axes.len()).zip(values) {
                let signed = [value, algebra.negate(value)];
                for (&offset, &odd) in offsets.iter().zip(&ODD) {
                    if let Some(band) = bands.get_mut(offset >> band_shift) {
                        let amount = signed[usize::from(odd)];
                        band.push(BulkUpdate { offset: offset & (band_len - 1), amount });
                        prefetch(band, band.len() + 8);
                    }
                }
            }
        })
    }

    /// Applies every worker's changes to the slots of one band.
    fn change_band(&self, sorted: &[Sorted<A::Slot>], band: usize, slots: &mut [A::Slot]) {
        let lists = sorted.iter().map(|bands| &bands[band]);
        let count: usize = lists.clone().map(Vec::len).sum();
        if count > slots.len() / 8 {
            // Most lines will be needed, and they come far faster in order.
            let line = 64 / size_of::<A::Slot>();
            (0..slots.len()).step_by(line).for_each(|at| prefetch(slots, at));
        }
        for changes in lists {
            for (at, &BulkUpdate { offset, amount }) in changes.iter().enumerate() {
                prefetch(slots, changes.get(at + AHEAD).map_or(0, |ahead| ahead.offset));
                slots[offset] = self.algebra.combine(slots[offset], amount);
            }
        }
    }
}

impl<A: Group> Prefix<A> {
    /// Compares a batch's single calls with passes over the array, in units of one tile of one
    /// stencil. Leans to single calls, so that a batch is never the slower way.
    pub(super) fn worth_passes(&self, boxes: &dyn Boxes) -> bool {
        // The passes cost about as much as emptying a backlog four times.
        if let Some(backlog) = &self.backlog {
            return boxes.len() >= 4 * backlog.limit;
        }
        let count = boxes.len() as f64;
        let passes = (self.slots.len() * (self.axes.len() + 1)) as f64 * 0.75 + 2048.0;
        let most: usize =
            self.axes.iter().map(|axis| 2 * axis.pairs.ilog2() as usize + 2).product();
        let tiles = |spans: &[Span]| {
            let pairs = |axis: &PrefixAxis| {
                let mut stencil = Stencil::new();
                axis.update_stencil(spans[axis.source], &mut stencil);
                stencil.len()
            };
            self.axes.iter().map(pairs).product::<usize>() + 16
        };
        count * (most + 16) as f64 > passes
            && count >= 128.0
            && count * traits::mean_cost(boxes, &tiles) > passes
    }

    /// Adds a batch in place: back to differences, a change at each corner, and forward again.
    pub(super) fn scatter(
        &mut self,
        boxes: &dyn Boxes,
        fill: Fill<A::Slot>,
        mut scratch: Vec<A::Slot>,
    ) -> Result<()> {
        if self.state != State::Blank {
            self.push_down();
            self.difference_twice(&mut scratch);
        }
        let leaves = &mut self.slots[..self.axes[0].leaves * self.axes[0].stride];
        let band_len = BAND.max((leaves.len() / MOST_BANDS).next_power_of_two());
        let scatter = Scatter { algebra: &self.algebra, axes: &self.axes, boxes, fill, band_len };
        let result = scatter.run(leaves);
        self.sum_twice(&mut scratch);
        result
    }

    /// Adds the boxes of a backlog, which may be another tree's, to the table.
    #[inline(never)]
    pub(super) fn add_backlog(&mut self, backlog: &Backlog<A::Slot>) -> Result<()> {
        vectorised!(
            A::USES_AVX2,
            self.level,
            backlog.add_to(&self.algebra, &self.axes, &mut self.slots)
        )?;
        self.state = State::LeavesOnly;
        Ok(())
    }

    /// Moves the backlog, if there is one, into the table.
    pub(super) fn clear_backlog(&mut self) -> Result<()> {
        let Some(mut backlog) = self.backlog.take() else { return Ok(()) };
        let added = self.add_backlog(&backlog).map(|()| backlog.clear());
        self.backlog = Some(backlog);
        added
    }

    /// A copy that has everything in its leaves.
    pub(super) fn pushed_down_copy(&self) -> Result<Self> {
        let mut copy = self.copy()?;
        copy.push_down();
        copy.clear_backlog().map(|()| copy)
    }

    /// Answers a batch from the corners of a tree that has been pushed down.
    pub(super) fn gather(&self, boxes: &dyn Boxes, answers: &mut [A::Slot]) -> Result<()> {
        let (algebra, axes, slots) = (&self.algebra, &self.axes, &self.slots[..]);
        batch::query_chunks(boxes, answers, 64 * CHUNK, &|spans, answers| {
            let mut offsets = Vec::new();
            corners(axes, boxes.rank(), spans, &mut offsets, |axis, span| {
                [span.hi, span.lo].map(|end| if end > 0 { axis.leaf(end - 1) } else { ABSENT })
            });
            let count = 1 << axes.len();
            for (first, answer) in (0..).step_by(count).zip(answers) {
                let mut total = algebra.identity();
                for (at, &odd) in (first..first + count).zip(&ODD) {
                    prefetch(slots, offsets.get(at + AHEAD).map_or(0, |&ahead| ahead));
                    let sum = slots.get(offsets[at]).map_or(algebra.identity(), |&sum| sum);
                    total = if odd {
                        algebra.subtract(total, sum)
                    } else {
                        algebra.combine(total, sum)
                    };
                }
                *answer = total;
            }
        })
    }
}

/// Whether each corner has an odd number of bits set, and so a minus sign.
const ODD: [bool; 256] = {
    let mut odd = [false; 256];
    let mut corner = 0usize;
    while corner < odd.len() {
        odd[corner] = corner.count_ones() % 2 == 1;
        corner += 1;
    }
    odd
};
