//! Difference arrays, in which a box is a change at each of its corners, and the whole numbers that they hold.

use bytemuck::Zeroable;

use crate::algebra::{Arithmetic, Word};
use crate::engines::batch::{self, Boxes, Fill, Visit};
use crate::engines::layout::Layout;
use crate::engines::stencils::{ABSENT, for_each_corner};
use crate::error::Result;
use crate::region::Span;

/// A wrapping integer, or several side by side with no carries between them.
pub trait Counter: Copy + Zeroable + PartialEq + Send + Sync + 'static {
    const NONE: Self;
    /// Every bit set.
    const ALL: Self;

    fn add(self, other: Self) -> Self;
    fn take(self, other: Self) -> Self;
    fn masked(self, mask: Self) -> Self;
}

impl<W: Word> Counter for W {
    const NONE: Self = W::ZERO;
    const ALL: Self = W::MINUS_ONE;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.plus(other)
    }

    #[inline(always)]
    fn take(self, other: Self) -> Self {
        self.minus(other)
    }

    #[inline(always)]
    fn masked(self, mask: Self) -> Self {
        self & mask
    }
}

impl<const N: usize> Counter for [i64; N] {
    const NONE: Self = [0; N];
    const ALL: Self = [-1; N];

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        std::array::from_fn(|limb| self[limb].wrapping_add(other[limb]))
    }

    #[inline(always)]
    fn take(self, other: Self) -> Self {
        std::array::from_fn(|limb| self[limb].wrapping_sub(other[limb]))
    }

    #[inline(always)]
    fn masked(self, mask: Self) -> Self {
        std::array::from_fn(|limb| self[limb] & mask[limb])
    }
}

/// How a box's value is written as a counter. A negated value gives the negated counter.
pub trait Encoding: Copy + Send + Sync {
    type Value: Arithmetic;
    type Counter: Counter;

    fn encode(&self, value: Self::Value) -> Self::Counter;
}

/// Values that are words already.
#[derive(Clone, Copy, Default)]
pub struct AsIs<W>(std::marker::PhantomData<W>);

impl<W: Word> Encoding for AsIs<W> {
    type Value = W;
    type Counter = W;

    #[inline(always)]
    fn encode(&self, value: W) -> W {
        value
    }
}

/// Boxes, with a value for each.
#[derive(Clone, Copy)]
pub struct BatchLoad<'a, E: Encoding> {
    pub boxes: &'a dyn Boxes,
    pub values: Fill<'a, E::Value>,
    pub encoding: E,
}

impl<E: Encoding> BatchLoad<'_, E> {
    /// Calls `visit(spans, values)` on each chunk of some of the boxes.
    pub fn chunks(&self, rows: std::ops::Range<usize>, visit: Visit<E::Value>) -> Result<()> {
        batch::update_chunks(self.boxes, rows, (self.values, Arithmetic::ZERO), visit)
    }
}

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
