//! Visiting the corners of boxes straight from the caller's arrays, with no copy of them.

use std::array::from_fn;
use std::ops::Range;

use crate::engines::batch::{Boxes, CHUNK};
use crate::engines::layout::Layout;
use crate::engines::stencils::for_each_corner;
use crate::region::Span;
use crate::support::raw::prefetch_near;

/// How many boxes ahead to prefetch.
const AHEAD: usize = 24;

/// Work on an array at the corners of boxes. A box is named by its place among those visited.
pub trait Visitor {
    /// How far a corner's index in the array lies before the box's end.
    const SHIFT: u64;

    fn prefetch(&self, position: usize);

    /// Takes a box whose corners are all in the array. `ends` is as for `for_each_corner`.
    fn inside(&mut self, place: usize, rank: usize, ends: impl Fn(usize) -> [usize; 2]);

    /// Takes any other good box.
    fn at_border(&mut self, place: usize, spans: &[Span]);
}

/// Visits the first of some boxes, as far as it can, and returns how many that was. The rest must be
/// read.
#[inline(always)]
pub fn visit(
    layout: &Layout,
    boxes: &dyn Boxes,
    rows: Range<usize>,
    visitor: impl Visitor,
) -> usize {
    let count = rows.end.min(boxes.len().saturating_sub(AHEAD)).saturating_sub(rows.start);
    match (boxes.flat_corners(rows.start).filter(|_| count > 0), layout.shape().len()) {
        (Some(corners), 1) => visit_rank::<_, 1>(layout, corners, count, visitor),
        (Some(corners), 2) => visit_rank::<_, 2>(layout, corners, count, visitor),
        _ => 0,
    }
}

/// Stops at the first box that is reversed or leaves the grid.
#[inline(never)]
fn visit_rank<V: Visitor, const RANK: usize>(
    layout: &Layout,
    corners: [&[i64]; 2],
    count: usize,
    mut visitor: V,
) -> usize {
    let [shape, strides] = shape_and_strides::<RANK>(layout);
    let lo = &corners[0].as_chunks::<RANK>().0[..count + AHEAD];
    let hi = &corners[1].as_chunks::<RANK>().0[..count + AHEAD];
    // A negative index becomes one that is past the grid.
    let indices = |place: usize, axis: usize| {
        let index = |end: i64| (end as u64).wrapping_sub(V::SHIFT);
        [index(lo[place][axis]), index(hi[place][axis])]
    };
    let offsets = |place: usize, axis: usize| {
        let [first, second] = indices(place, axis);
        let offset = |index: u64| (index as usize).wrapping_mul(strides[axis]);
        [offset(first), offset(second)]
    };
    for place in 0..count {
        // Among so many other misses, the CPU does not read far enough ahead by itself.
        prefetch_near(lo, place + CHUNK);
        prefetch_near(hi, place + CHUNK);
        for_each_corner(
            RANK,
            #[inline(always)]
            |axis| offsets(place + AHEAD, axis),
            #[inline(always)]
            |position, _| visitor.prefetch(position),
        );
        let has_both_corners = |axis| {
            let [first, second] = indices(place, axis);
            first <= second && second < shape[axis] as u64
        };
        if (0..RANK).all(has_both_corners) {
            visitor.inside(
                place,
                RANK,
                #[inline(always)]
                |axis| offsets(place, axis),
            );
        } else if let Some(spans) = checked(shape, &lo[place], &hi[place]) {
            visitor.at_border(place, &spans);
        } else {
            return place;
        }
    }
    count
}

#[inline(always)]
fn shape_and_strides<const RANK: usize>(layout: &Layout) -> [[usize; RANK]; 2] {
    let stride = |axis| if axis + 1 < RANK { layout.stride(axis) } else { 1 };
    [from_fn(|axis| layout.len(axis)), from_fn(stride)]
}

#[cold]
fn checked<const RANK: usize>(
    shape: [usize; RANK],
    lo: &[i64; RANK],
    hi: &[i64; RANK],
) -> Option<[Span; RANK]> {
    let is_good = |axis: usize| [0, lo[axis], hi[axis], shape[axis] as i64].is_sorted();
    let span = |axis: usize| Span { lo: lo[axis] as usize, hi: hi[axis] as usize };
    (0..RANK).all(is_good).then(|| from_fn(span))
}
