//! Difference arrays: a box is a change at each of its corners.

use super::layout::Layout;
use crate::algebra::Word;
use crate::region::Span;

/// Changes a difference array so that its running sums gain a word inside a box.
#[inline(always)]
pub fn mark_corners<W: Word>(layout: &Layout, differences: &mut [W], spans: &[Span], word: W) {
    let start = layout.start(spans);
    'corners: for corner in 0..1usize << spans.len() {
        let (mut position, mut change) = (start, word);
        for (axis, span) in spans.iter().enumerate().filter(|(axis, _)| corner >> axis & 1 == 1) {
            if span.hi == layout.shape()[axis] {
                continue 'corners;
            }
            position += span.len() * layout.strides()[axis];
            change = W::ZERO.minus(change);
        }
        differences[position] = differences[position].plus(change);
    }
}

/// Adds the running sums of a difference array, along every axis, to `totals`. Leaves it zero.
#[inline(always)]
pub fn add_running_sums<W: Word>(layout: &Layout, differences: &mut [W], totals: &mut [W]) {
    let differences = &mut differences[..layout.cell_count()];
    let (&last_len, outer) = layout.shape().split_last().expect("a row has an axis");
    for (&len, &stride) in outer.iter().zip(layout.strides()) {
        for block in differences.chunks_exact_mut(len * stride) {
            for index in 1..len {
                let (before, line) =
                    block[(index - 1) * stride..][..2 * stride].split_at_mut(stride);
                line.iter_mut().zip(before).for_each(|(sum, before)| *sum = sum.plus(*before));
            }
        }
    }
    for (line, totals) in
        differences.chunks_exact_mut(last_len).zip(totals.chunks_exact_mut(last_len))
    {
        let mut sum = W::ZERO;
        for (difference, total) in line.iter_mut().zip(totals) {
            sum = sum.plus(std::mem::take(difference));
            *total = total.plus(sum);
        }
    }
}
