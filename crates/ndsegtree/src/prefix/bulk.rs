//! Large batches on the subtracting layout, in O(boxes + cells): each box touches its corners.

use std::ops::Range;

use super::axis::{Axis, Stencil};
use super::{Prefix, State};
use crate::algebra::Group;
use crate::batch::{self, Boxes, CHUNK, Fill};
use crate::engine;
use crate::error::Result;
use crate::parallel;
use crate::raw::prefetch;
use crate::region::{Span, is_empty};

/// An offset past any array, even when eight are added: a corner that is not there.
const ABSENT: usize = usize::MAX >> 4;
/// How many corners ahead to prefetch.
const AHEAD: usize = 32;
/// The fewest slots in a band, and about the most bands.
const BAND: usize = 1 << 15;
const MOST_BANDS: usize = 128;
/// The most corners that are sorted at once.
const ROUND: usize = 1 << 19;

/// Writes the offsets of each box's corners. Corner `c` takes, on the `i`th axis, the second of
/// `ends` if bit `i` of `c` is set. All the corners of an empty box are absent.
#[inline(always)]
fn corners(
    axes: &[Axis],
    rank: usize,
    spans: &[Span],
    offsets: &mut Vec<usize>,
    ends: impl Fn(&Axis, Span) -> [usize; 2],
) {
    #[inline(always)]
    fn fill(
        axes: &[Axis],
        rank: usize,
        spans: &[Span],
        offsets: &mut [usize],
        ends: impl Fn(&Axis, Span) -> [usize; 2],
    ) {
        for (spans, offsets) in
            spans.chunks_exact(rank).zip(offsets.chunks_exact_mut(1 << axes.len()))
        {
            offsets[0] = if is_empty(spans) { ABSENT } else { 0 };
            for (bit, axis) in axes.iter().enumerate() {
                let [first, second] = ends(axis, spans[axis.source]);
                for corner in 0..1 << bit {
                    offsets[corner + (1 << bit)] = offsets[corner] + second;
                    offsets[corner] += first;
                }
            }
        }
    }
    offsets.resize((spans.len() / rank) << axes.len(), 0);
    // The commonest rank becomes a constant, so that the loops unroll.
    match (axes.len(), rank) {
        (2, 2) => fill(&axes[..2], 2, spans, offsets, ends),
        _ => fill(axes, rank, spans, offsets, ends),
    }
}

/// Refills `bands` with the changes that some boxes make, each as its offset in its band.
fn sort_corners<A: Group>(
    algebra: &A,
    axes: &[Axis],
    (boxes, fill): (&dyn Boxes, Fill<A::Slot>),
    rows: Range<usize>,
    band_shift: u32,
    bands: &mut [Vec<(usize, A::Slot)>],
) -> Result<()> {
    bands.iter_mut().for_each(Vec::clear);
    let mut offsets = Vec::new();
    batch::update_chunks(boxes, rows, (fill, algebra.identity()), &mut |spans, values| {
        corners(axes, boxes.rank(), spans, &mut offsets, |axis, span| {
            [axis.leaf(span.lo), if span.hi < axis.len { axis.leaf(span.hi) } else { ABSENT }]
        });
        for (offsets, &value) in offsets.chunks_exact(1 << axes.len()).zip(values) {
            let signed = [value, algebra.negate(value)];
            for (&offset, &odd) in offsets.iter().zip(&ODD) {
                if let Some(band) = bands.get_mut(offset >> band_shift) {
                    band.push((offset & ((1 << band_shift) - 1), signed[usize::from(odd)]));
                    prefetch(band, band.len() + 8);
                }
            }
        }
    })
}

impl<A: Group> Prefix<A> {
    /// Compares a batch's single calls with passes over the array, in units of one tile of one
    /// stencil. Leans to single calls, so that a batch is never the slower way.
    pub(super) fn worth_passes(&self, boxes: &dyn Boxes) -> bool {
        let count = boxes.len() as f64;
        let passes = (self.slots.len() * (self.axes.len() + 1)) as f64 * 0.75 + 2048.0;
        let most: usize =
            self.axes.iter().map(|axis| 2 * axis.pairs.ilog2() as usize + 2).product();
        let tiles = |spans: &[Span]| {
            let pairs = |axis: &Axis| {
                let mut stencil = Stencil::new();
                axis.update_stencil(spans[axis.source], &mut stencil);
                stencil.len()
            };
            self.axes.iter().map(pairs).product::<usize>() + 16
        };
        count * (most + 16) as f64 > passes
            && count >= 128.0
            && count * engine::mean_cost(boxes, tiles) > passes
    }

    /// Adds a batch in place: back to differences, a change at each corner, and forward again.
    pub(super) fn scatter(
        &mut self,
        boxes: &dyn Boxes,
        fill: Fill<A::Slot>,
        mut scratch: Vec<A::Slot>,
    ) -> Result<()> {
        if self.state != State::Blank {
            self.settle();
            self.difference_twice(&mut scratch);
        }
        let (algebra, axes) = (&self.algebra, &self.axes);
        let leaves = &mut self.slots[..axes[0].leaves * axes[0].stride];
        // Corners are first sorted into bands that fit the cache, a round of boxes at a time. Each
        // worker sorts a share of the boxes, and then each band is changed by one thread.
        let band = BAND.max((leaves.len() / MOST_BANDS).next_power_of_two());
        let (bands, round) =
            (leaves.len().div_ceil(band), (leaves.len() / 2).clamp(BAND / 2, ROUND) >> axes.len());
        let workers = if bands > 1 && boxes.len() >= 16 * CHUNK { parallel::threads() } else { 1 };
        let mut sorted = vec![vec![Vec::new(); bands]; workers];
        let result = (0..boxes.len()).step_by(round).try_for_each(|first| {
            let count = round.min(boxes.len() - first);
            parallel::try_chunks(&mut sorted, 1, 1, &|worker, lists| {
                let share =
                    first + count * worker / workers..first + count * (worker + 1) / workers;
                sort_corners(algebra, axes, (boxes, fill), share, band.ilog2(), &mut lists[0])
            })?;
            parallel::chunks(
                leaves,
                band,
                if workers > 1 { 1 } else { usize::MAX },
                &|index, slots| {
                    if sorted.iter().map(|lists| lists[index].len()).sum::<usize>()
                        > slots.len() / 8
                    {
                        // Most lines will be needed, and they come far faster in order.
                        (0..slots.len())
                            .step_by(64 / size_of::<A::Slot>())
                            .for_each(|at| prefetch(slots, at));
                    }
                    for changes in sorted.iter().map(|lists| &lists[index]) {
                        for (at, &(offset, change)) in changes.iter().enumerate() {
                            prefetch(slots, changes.get(at + AHEAD).map_or(0, |ahead| ahead.0));
                            slots[offset] = algebra.combine(slots[offset], change);
                        }
                    }
                },
            );
            Ok(())
        });
        self.sum_twice(&mut scratch);
        result
    }

    /// Answers a batch from the corners of a settled tree.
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
