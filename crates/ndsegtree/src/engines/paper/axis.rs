//! One axis of the paper's tree: where its slots lie, and the stencil of a range.
//!
//! The cells come first, one slot each. Above them, a node of level 0 spans 8 cells and each
//! further level is 4 times as wide, until at most 4 nodes are left. A node has two slots, side by
//! side: `each`, from updates that covered it, and `local`, the total from updates that cut it.
//! So eight sibling cells or four sibling nodes make a *group* of eight slots: one cache line.

use std::array::from_fn;

use crate::engines::rows::{Rows, Term};
use crate::region::Span;
use crate::support::bits::{bits, mask_of};
use crate::support::raw::StackVec;

pub const LANES: usize = 8;
pub const FAN_OUT: usize = 4;
/// Enough for a stencil on an axis shorter than 2^31.
pub const MAX_GROUPS: usize = 30;

/// The weights of a group's slots. Zero means that the slot is no part of the stencil.
pub type Weights = [u32; LANES];

/// The groups at one depth: the cells at depth 0, and the nodes of level `depth - 1` above.
#[derive(Clone, Debug)]
struct Tier {
    /// The tier's first slot.
    start: usize,
    /// The base-2 logarithm of the cells under one child, and under a whole group.
    child_shift: u32,
    group_shift: u32,
    /// For each lane, its child's first cell within the group, and all ones if it is a `local`.
    /// Held as data, so that the compiler treats the eight lanes alike.
    origins: Weights,
    locals: Weights,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub len: usize,
    /// The axis's position in the user's shape.
    pub source: usize,
    /// The number of slots along the axis.
    pub slots: usize,
    /// The distance in the array from one slot to the next.
    pub stride: usize,
    pub levels: usize,
    tiers: Vec<Tier>,
}

/// The base-2 logarithm of the number of cells under a node.
fn node_shift(level: usize) -> u32 {
    3 + 2 * level as u32
}

impl Tier {
    /// The weights of a group, for the range `from..to` counted from its first cell.
    ///
    /// | | child is covered | child is cut |
    /// |---|---|---|
    /// | update | `each` × 1 | `local` × overlap |
    /// | query | `each` × size, `local` × 1 | `each` × overlap |
    #[inline(always)]
    fn weights<const QUERY: bool>(&self, from: u32, to: u32) -> Weights {
        let size = 1 << self.child_shift;
        let mut weights = [0; LANES];
        for (lane, weight) in weights.iter_mut().enumerate() {
            let clamp = |end: u32| end.max(self.origins[lane]).min(self.origins[lane] + size);
            let overlap = clamp(to) - clamp(from);
            let covered = overlap >> self.child_shift;
            let (each, local) =
                if QUERY { (overlap, covered) } else { (covered, overlap & (size - 1)) };
            *weight = each & !self.locals[lane] | local & self.locals[lane];
        }
        weights
    }
}

impl Axis {
    /// On a `lined` axis, every group is whole and starts on a multiple of eight slots.
    pub fn new(len: usize, source: usize, stride: usize, lined: bool) -> Self {
        let pad = |slots: usize| if lined { slots.next_multiple_of(LANES) } else { slots };
        let origins = from_fn(|lane| lane as u32);
        let cells = Tier {
            start: 0,
            child_shift: 0,
            group_shift: node_shift(0),
            origins,
            locals: [0; LANES],
        };
        let mut axis = Self { len, source, slots: pad(len), stride, levels: 0, tiers: vec![cells] };
        while axis.nodes(axis.levels) > 1 {
            let child_shift = node_shift(axis.levels);
            axis.tiers.push(Tier {
                start: axis.slots,
                child_shift,
                group_shift: node_shift(axis.levels + 1),
                origins: from_fn(|lane| (lane as u32 / 2) << child_shift),
                locals: from_fn(|lane| (lane as u32 % 2).wrapping_neg()),
            });
            axis.slots += pad(2 * axis.nodes(axis.levels));
            axis.levels += 1;
        }
        // Rows an even number of lines apart would crowd into a few sets of the cache.
        if lined && axis.slots >= 32 * LANES {
            axis.slots |= LANES;
        }
        axis
    }

    pub fn nodes(&self, level: usize) -> usize {
        self.len.div_ceil(1 << node_shift(level))
    }

    /// One slot of this axis: all the slots of the axes after it.
    pub fn row<'a, T>(&self, slots: &'a [T], index: usize) -> &'a [T] {
        &slots[index * self.stride..][..self.stride]
    }

    /// The slot of a node's `each`. Its `local` is the next.
    pub fn each_slot(&self, level: usize, node: usize) -> usize {
        self.tiers[level + 1].start + 2 * node
    }

    /// Calls `visit(keep, first_slot, weights)` on the groups of an update's or a query's stencil,
    /// cells first. Those are the children of the nodes that the span cuts. To spare the caller a
    /// branch, a group that is not in the stencil may be visited too, with `keep` false.
    #[inline(always)]
    pub fn groups<const QUERY: bool>(
        &self,
        span: Span,
        mut visit: impl FnMut(bool, usize, Weights),
    ) {
        let (lo, hi) = (span.lo as u32, span.hi as u32);
        let (top, lower) = self.tiers.split_last().expect("an axis has cells");
        for tier in lower {
            let (shift, size) = (tier.group_shift, 1 << tier.group_shift);
            let (first, last) = (lo >> shift, (hi - 1) >> shift);
            let (from, to) = (lo - (first << shift), hi - (first << shift));
            let slot = |group: u32| tier.start + group as usize * LANES;
            visit((from > 0) | (to < size), slot(first), tier.weights::<QUERY>(from, to));
            let to = hi - (last << shift);
            visit((first < last) & (to < size), slot(last), tier.weights::<QUERY>(0, to));
        }
        // The root has no slots, so it counts as cut.
        visit(true, top.start, top.weights::<QUERY>(lo, hi));
    }

    /// Appends the stencil, one term for each slot.
    #[inline(always)]
    pub fn terms<const QUERY: bool>(&self, span: Span, rows: &mut Rows) {
        let mut groups = StackVec::<(usize, Weights), MAX_GROUPS>::new();
        self.groups::<QUERY>(
            span,
            #[inline(always)]
            |keep, slot, weights| groups.push_if(keep, (slot, weights)),
        );
        // Eight groups share one loop, which has one exit to mispredict.
        for groups in groups.chunks(8) {
            let mut used = 0u64;
            for (_, weights) in groups.iter().rev() {
                used = used << LANES | u64::from(mask_of(weights, |weight| weight != 0));
            }
            rows.terms.extend(bits(used).map(|bit| {
                let (slot, weights) = &groups[bit / LANES];
                Term {
                    offset: (slot + bit % LANES) * self.stride,
                    weight: weights[bit % LANES].into(),
                }
            }));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stencil<const QUERY: bool>(axis: &Axis, span: Span) -> Vec<Term> {
        let mut rows = Rows::new();
        axis.terms::<QUERY>(span, &mut rows);
        rows.terms.to_vec()
    }

    /// The identity that the whole tree rests on, at lengths that no test could allocate.
    #[test]
    fn shared_slots_add_up_to_the_overlap() {
        for len in [1, 8, 9, 32, 33, 1000, 1 << 30, (1 << 31) - 1] {
            let axis = Axis::new(len, 0, 1, false);
            let ends = [0, 1, 7, 8, len / 3, len / 2, len - 1, len].map(|end| end.min(len));
            let spans = ends.iter().flat_map(|&lo| ends.map(|hi| Span { lo, hi }));
            let spans: Vec<_> = spans.filter(|span| span.lo < span.hi).collect();
            for (&update, &query) in spans.iter().flat_map(|a| spans.iter().map(move |b| (a, b))) {
                let mut total = 0;
                for a in stencil::<false>(&axis, update) {
                    assert!(a.offset < axis.slots);
                    let shared = stencil::<true>(&axis, query).into_iter();
                    total += shared
                        .filter(|b| b.offset == a.offset)
                        .map(|b| a.weight * b.weight)
                        .sum::<i64>();
                }
                assert_eq!(total as usize, update.overlap(query), "{len} {update:?} {query:?}");
            }
        }
    }
}
