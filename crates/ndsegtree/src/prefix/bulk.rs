//! Large batches on the subtracting layout, in O(boxes + cells): each box touches its corners.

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
        // Each thread reads every box and keeps the corners in its band. That repeats the cheap
        // part to share the cache misses, which pays only for a few threads on a large array.
        let large = size_of_val(leaves) > 2 << 20 && boxes.len() > 64 * CHUNK;
        let band = leaves.len().div_ceil(if large { parallel::threads().min(4) } else { 1 });
        let result = parallel::try_chunks(leaves, band, 1, &|index, slots| {
            let (mut offsets, mut changes) = (Vec::new(), Vec::new());
            batch::update_chunks(
                boxes,
                0..boxes.len(),
                (fill, algebra.identity()),
                &mut |spans, values| {
                    corners(axes, boxes.rank(), spans, &mut offsets, |axis, span| {
                        [
                            axis.leaf(span.lo),
                            if span.hi < axis.len { axis.leaf(span.hi) } else { ABSENT },
                        ]
                    });
                    changes.resize(offsets.len(), (0, algebra.identity()));
                    let mut count = 0;
                    for (offsets, &value) in offsets.chunks_exact(1 << axes.len()).zip(values) {
                        let signed = [value, algebra.negate(value)];
                        for (&offset, &odd) in offsets.iter().zip(&ODD) {
                            let offset = offset.wrapping_sub(index * band);
                            changes[count] = (offset, signed[usize::from(odd)]);
                            count += usize::from(offset < slots.len());
                        }
                    }
                    for (at, &(offset, change)) in changes[..count].iter().enumerate() {
                        prefetch(slots, changes.get(at + AHEAD).map_or(0, |ahead| ahead.0));
                        slots[offset] = algebra.combine(slots[offset], change);
                    }
                },
            )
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
