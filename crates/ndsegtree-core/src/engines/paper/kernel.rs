//! One update and one query: the product of the axes' stencils, applied to the slots.
//!
//! The outer axes give a list of rows, and the last axis the groups of `N` slots in each row.

use super::axis::{LANES, MAX_GROUPS, PaperAxis, Weights};
use crate::algebra::{Algebra, with_lanes};
use crate::engines::stencils::{Rows, Term, in_arrays};
use crate::region::Span;
use crate::support::raw::{CACHED_BYTES, SimdLevel, StackVec, prefetch, store, vectorised};

/// A last axis this short is not padded to a whole group.
pub const LONGEST_UNGROUPED: usize = LANES / 2;

/// A group's change, on a cache line of its own, and the group's first slot within a row.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct NodeUpdate<T, const N: usize>([T; N], usize);

type Groups<T> = StackVec<T, MAX_GROUPS>;

/// An algebra with the instruction set to run it on.
#[derive(Clone)]
pub struct Kernels<A> {
    pub algebra: A,
    pub level: SimdLevel,
}

impl<A: Algebra> Kernels<A> {
    /// Applies an update to `slots`, which `axes` lay out: the whole tree, or one row of it.
    pub fn update(
        &self,
        axes: &[PaperAxis],
        slots: &mut [A::Slot],
        spans: &[Span],
        value: A::Slot,
    ) {
        with_lanes!(A, N => vectorised!(A::USES_AVX2, self.level, update::<A, N>(&self.algebra, axes, slots, spans, value)))
    }

    pub fn query(&self, axes: &[PaperAxis], slots: &[A::Slot], spans: &[Span]) -> A::Slot {
        with_lanes!(A, N => vectorised!(A::USES_AVX2, self.level, query::<A, N>(&self.algebra, axes, slots, spans)))
    }

    pub fn combine_rows(&self, into: &mut [A::Slot], from: &[A::Slot]) {
        with_lanes!(A, N => vectorised!(A::USES_AVX2, self.level, combine_rows::<A, N>(&self.algebra, into, from)))
    }
}

/// Whether the last axis is handled a group at a time. Otherwise it is one more list of terms.
pub fn is_grouped<A: Algebra>(len: usize) -> bool {
    A::VECTOR && len > LONGEST_UNGROUPED
}

/// Fills `rows` with the stencils of `axes`, leaving the last one open.
#[inline(always)]
fn stencils<const QUERY: bool>(axes: &[PaperAxis], spans: &[Span], rows: &mut Rows) {
    for (index, axis) in axes.iter().enumerate() {
        if index > 0 {
            rows.end_axis();
        }
        axis.terms::<QUERY>(spans[axis.source], rows);
    }
}

/// Each lane repeated by its weight. A lane of weight zero is masked, never multiplied: it may
/// hold a NaN that belongs to cells outside the box.
#[inline(always)]
fn weigh<A: Algebra, const N: usize>(
    algebra: &A,
    mut lanes: [A::Slot; N],
    weights: Weights<N>,
) -> [A::Slot; N] {
    for lane in 0..N {
        let weighed = algebra.repeat(lanes[lane], weights[lane].into());
        lanes[lane] = if weights[lane] == 0 { algebra.identity() } else { weighed };
    }
    lanes
}

/// `into += from × weight`, lane by lane.
#[inline(always)]
fn accumulate<A: Algebra, const N: usize>(
    algebra: &A,
    into: &mut [A::Slot; N],
    from: [A::Slot; N],
    weight: i64,
) {
    let mut lanes = *into;
    for lane in 0..N {
        lanes[lane] = algebra.combine(lanes[lane], algebra.repeat(from[lane], weight as u64));
    }
    if algebra.is_idempotent() { store(into, lanes) } else { *into = lanes }
}

#[inline(always)]
fn combine_rows<A: Algebra, const N: usize>(algebra: &A, into: &mut [A::Slot], from: &[A::Slot]) {
    let ((lines, rest), (others, other_rest)) = (into.as_chunks_mut::<N>(), from.as_chunks());
    for (line, &other) in lines.iter_mut().zip(others) {
        accumulate(algebra, line, other, 1);
    }
    algebra.combine_rows(rest, other_rest);
}

/// The rows of one plane that a call touches.
#[derive(Clone, Copy)]
struct RowsOfSlots<'a> {
    plane: Term,
    rows: &'a [Term],
    /// The slots in a row.
    width: usize,
}

impl RowsOfSlots<'_> {
    /// Starts loading some groups of each row. The loads then overlap, where the arithmetic between
    /// them would let only a few run at once.
    #[inline(always)]
    fn fetch<T>(self, slots: &[T], groups: impl Iterator<Item = usize>) {
        if size_of_val(slots) > CACHED_BYTES {
            for group in groups {
                let start = self.plane.offset + group;
                for row in self.rows {
                    prefetch(slots, start + row.offset);
                }
            }
        }
    }

    /// Checking this once spares a check in every row.
    #[inline(always)]
    fn holds(self, group: usize, lanes: usize) -> bool {
        group <= self.width && self.width - group >= lanes
    }

    /// Makes `K` groups' changes in each row. They share the work of finding it.
    #[inline(always)]
    fn change<A: Algebra, const N: usize, const K: usize>(
        self,
        algebra: &A,
        slots: &mut [A::Slot],
        groups: [NodeUpdate<A::Slot, N>; K],
    ) {
        for &NodeUpdate(_, group) in &groups {
            assert!(self.holds(group, N));
        }
        let plane = &mut slots[self.plane.offset..];
        for row in self.rows {
            let slots = &mut plane[row.offset..][..self.width];
            for &NodeUpdate(lanes, group) in &groups {
                let group = slots[group..].first_chunk_mut().expect("it is held");
                accumulate(algebra, group, lanes, self.plane.weight * row.weight);
            }
        }
    }

    /// Adds `K` groups of each row to a total. Each has a sum of its own, so none waits for another.
    #[inline(always)]
    fn gather<A: Algebra, const N: usize, const K: usize>(
        self,
        algebra: &A,
        slots: &[A::Slot],
        groups: &[(usize, Weights<N>); K],
        total: &mut [A::Slot; N],
    ) {
        for &(group, _) in groups {
            assert!(self.holds(group, N));
        }
        let plane = &slots[self.plane.offset..];
        let mut sums = [[algebra.identity(); N]; K];
        for row in self.rows {
            let slots = &plane[row.offset..][..self.width];
            for index in 0..K {
                let group = slots[groups[index].0..].first_chunk().expect("it is held");
                accumulate(algebra, &mut sums[index], *group, row.weight);
            }
        }
        // Otherwise the compiler shuffles the lanes above, at every row, to suit this step.
        let sums = std::hint::black_box(sums);
        for index in 0..K {
            let weighed = weigh(algebra, sums[index], groups[index].1);
            accumulate(algebra, total, weighed, self.plane.weight);
        }
    }
}

#[inline(always)]
fn update<A: Algebra, const N: usize>(
    algebra: &A,
    axes: &[PaperAxis],
    slots: &mut [A::Slot],
    spans: &[Span],
    value: A::Slot,
) {
    let (last, outer) = axes.split_last().expect("a grid has an axis");
    let mut rows = Rows::new();
    if !is_grouped::<A>(last.len) {
        stencils::<false>(axes, spans, &mut rows);
        return rows.for_each(|row| {
            let value = algebra.repeat(value, row.weight as u64);
            for term in rows.open_axis() {
                let slot = &mut slots[row.offset + term.offset];
                *slot = algebra.combine(*slot, algebra.repeat(value, term.weight as u64));
            }
        });
    }
    let mut groups = Groups::new();
    last.groups::<false, N>(
        spans[last.source],
        #[inline(always)]
        |keep, slot, weights| {
            groups.push_if(keep, NodeUpdate(weigh(algebra, [value; N], weights), slot))
        },
    );
    if outer.is_empty() {
        let lines = slots.as_chunks_mut().0;
        for &NodeUpdate(lanes, group) in groups.iter() {
            accumulate(algebra, &mut lines[group / N], lanes, 1);
        }
        return;
    }
    stencils::<false>(outer, spans, &mut rows);
    rows.for_each(
        #[inline(always)]
        |plane| {
            let sheet = RowsOfSlots { plane, rows: rows.open_axis(), width: last.slots };
            sheet.fetch(slots, groups.iter().map(|group| group.1));
            in_arrays!(groups, [4, 2, 1], |array| sheet.change(algebra, slots, *array));
        },
    );
}

#[inline(always)]
fn query<A: Algebra, const N: usize>(
    algebra: &A,
    axes: &[PaperAxis],
    slots: &[A::Slot],
    spans: &[Span],
) -> A::Slot {
    let (last, outer) = axes.split_last().expect("a grid has an axis");
    let mut rows = Rows::new();
    if !is_grouped::<A>(last.len) {
        stencils::<true>(axes, spans, &mut rows);
        let mut total = algebra.identity();
        rows.for_each(|row| {
            let sum = rows.open_axis().iter().fold(algebra.identity(), |sum, term| {
                algebra.combine(
                    sum,
                    algebra.repeat(slots[row.offset + term.offset], term.weight as u64),
                )
            });
            total = algebra.combine(total, algebra.repeat(sum, row.weight as u64));
        });
        return total;
    }
    let mut groups = Groups::new();
    last.groups::<true, N>(
        spans[last.source],
        #[inline(always)]
        |keep, slot, weights| groups.push_if(keep, (slot, weights)),
    );
    let mut total = [algebra.identity(); N];
    if outer.is_empty() {
        let lines = slots.as_chunks().0;
        for &(group, weights) in groups.iter() {
            accumulate(algebra, &mut total, weigh(algebra, lines[group / N], weights), 1);
        }
    } else {
        stencils::<true>(outer, spans, &mut rows);
        rows.for_each(
            #[inline(always)]
            |plane| {
                let sheet = RowsOfSlots { plane, rows: rows.open_axis(), width: last.slots };
                sheet.fetch(slots, groups.iter().map(|group| group.0));
                in_arrays!(groups, [4, 2, 1], |array| sheet
                    .gather(algebra, slots, array, &mut total));
            },
        );
    }
    // Otherwise the compiler narrows the vectors above to suit these last steps.
    let mut total = std::hint::black_box(total);
    for half in (0..N.ilog2()).rev().map(|power| 1 << power) {
        for lane in 0..half {
            total[lane] = algebra.combine(total[lane], total[lane + half]);
        }
    }
    total[0]
}

/// The number of groups, or of slots where the last axis has no groups, that a query touches.
pub fn cost<A: Algebra>(axes: &[PaperAxis], spans: &[Span]) -> usize {
    let count = |axis: &PaperAxis| {
        let (span, mut count) = (spans[axis.source], 0);
        if axis.stride == 1 && is_grouped::<A>(axis.len) {
            with_lanes!(A, N => axis.groups::<true, N>(span, |keep, _, _| count += usize::from(keep)));
            return count;
        }
        let mut rows = Rows::new();
        axis.terms::<true>(span, &mut rows);
        rows.terms.len()
    };
    axes.iter().map(count).product()
}
