//! Difference arrays: a box is a change at each of its corners.

use super::layout::Layout;
use super::words::Counter;
use crate::engines::corners::{ABSENT, for_each_corner};
use crate::region::Span;

/// As `for_each_corner`, for the places in a difference array where a box that has cells begins and
/// has ended.
#[inline(always)]
pub fn for_each_change(layout: &Layout, spans: &[Span], visit: impl FnMut(usize, bool)) {
    for_each_corner(
        spans.len(),
        #[inline(always)]
        |axis| {
            let (Span { lo, hi }, stride) = (spans[axis], layout.stride(axis));
            [lo * stride, if hi < layout.len(axis) { hi * stride } else { ABSENT }]
        },
        visit,
    );
}

/// Makes the change at one corner, unless that lies past the array.
#[inline(always)]
pub fn mark<C: Counter>(differences: &mut [C], position: usize, is_odd: bool, amount: C) {
    if let Some(difference) = differences.get_mut(position) {
        *difference = if is_odd { difference.take(amount) } else { difference.add(amount) };
    }
}

/// Changes a difference array so that its running sums gain an amount inside a box that has cells.
#[inline(always)]
pub fn mark_corners<C: Counter>(layout: &Layout, differences: &mut [C], spans: &[Span], amount: C) {
    for_each_change(
        layout,
        spans,
        #[inline(always)]
        |position, is_odd| mark(differences, position, is_odd, amount),
    );
}

/// `sums[i] += others[i]`.
#[inline(always)]
pub fn add_rows<C: Counter>(sums: &mut [C], others: &[C]) {
    sums.iter_mut().zip(others).for_each(|(sum, &other)| *sum = sum.add(other));
}

/// Turns an array into its running sums along every axis, in one pass.
#[inline(always)]
pub fn sum_along_all<C: Counter>(layout: &Layout, items: &mut [C]) {
    let (&last_len, outer) = layout.shape().split_last().expect("a grid has an axis");
    for start in (0..layout.cell_count()).step_by(last_len) {
        let end = start + last_len;
        let mut sum = C::NONE;
        for item in &mut items[start..end] {
            sum = sum.add(*item);
            *item = sum;
        }
        // Each slab that ends with this line gains the slab before it.
        for (axis, &len) in outer.iter().enumerate().rev() {
            let stride = layout.stride(axis);
            let (slabs, rest) = (end / stride, end % stride);
            if rest != 0 {
                break;
            }
            if (slabs - 1) % len != 0 {
                let (before, slab) = items[end - 2 * stride..end].split_at_mut(stride);
                add_rows(slab, before);
            }
        }
    }
}

/// Adds the running sums of a difference array, along every axis, to `totals`. Leaves it zero.
#[inline(always)]
pub fn add_running_sums<C: Counter>(layout: &Layout, differences: &mut [C], totals: &mut [C]) {
    let differences = &mut differences[..layout.cell_count()];
    sum_along_all(layout, differences);
    add_rows(totals, differences);
    differences.fill(C::NONE);
}
