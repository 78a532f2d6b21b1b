//! One axis of the paper's tree: where its slots lie, and the stencil of a range.
//!
//! The cells come first, one slot each. Above them, a node of level 0 spans 8 cells and each
//! further level is 4 times as wide, until at most 4 nodes are left. A node has two slots, side by
//! side: `each`, from updates that covered it, and `local`, the total from updates that cut it.
//! So eight sibling cells or four sibling nodes make a *group* of eight slots: one cache line.
//!
//! On the last axis, a group of narrow slots has 16 or 32 *lanes* in place of 8, so that it still fills a
//! vector. A node of level 0 then spans that many cells, and a node above has half that many children.

use std::array::from_fn;

use crate::engines::stencils::{Rows, Term};
use crate::region::Span;

/// The slots in a group, on every axis but a last one of narrow slots.
pub const LANES: usize = 8;
const MOST_LANES: usize = 32;
/// The places of a node's two slots.
const EACH: usize = 0;
const LOCAL: usize = 1;
/// Enough for a stencil on an axis shorter than 2^31.
pub const MAX_GROUPS: usize = 30;

/// The weights of a group's slots. Zero means that the slot is no part of the stencil.
pub type Weights<const N: usize> = [u32; N];

/// The groups at one depth: the cells at depth 0, and the nodes of level `depth - 1` above.
#[derive(Clone, Debug)]
struct Tier {
    /// The tier's first slot.
    start: usize,
    /// The base-2 logarithm of the cells under one child, and under a whole group.
    child_shift: u32,
    group_shift: u32,
    /// For each lane, its child's first cell within the group, and all ones if it is a `local`.
    /// Held as data, so that the compiler treats all the lanes alike.
    origins: [u32; MOST_LANES],
    locals: [u32; MOST_LANES],
}

#[derive(Clone, Debug)]
pub struct PaperAxis {
    pub len: usize,
    /// The axis's position in the user's shape.
    pub source: usize,
    /// The number of slots along the axis.
    pub slots: usize,
    /// The distance in the array from one slot to the next.
    pub stride: usize,
    pub levels: usize,
    /// The slots in a group.
    pub lanes: usize,
    tiers: Vec<Tier>,
}

impl Tier {
    /// The weights of a group, for the range `from..to` counted from its first cell.
    ///
    /// | | child is covered | child is cut |
    /// |---|---|---|
    /// | update | `each` × 1 | `local` × overlap |
    /// | query | `each` × size, `local` × 1 | `each` × overlap |
    #[inline(always)]
    fn weights<const QUERY: bool, const N: usize>(&self, from: u32, to: u32) -> Weights<N> {
        let size = 1 << self.child_shift;
        let mut weights = [0; N];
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

    /// The children that a span covers, though it does not cover their parent: a run at each end.
    /// The root has no slots, so it is never covered.
    #[inline(always)]
    fn covered(&self, span: Span, is_top: bool) -> [Span; 2] {
        let lo = span.lo.div_ceil(1 << self.child_shift);
        let hi = lo.max(span.hi >> self.child_shift);
        let in_group = (1 << (self.group_shift - self.child_shift)) - 1;
        let first_end = if is_top { hi } else { hi.min((lo + in_group) & !in_group) };
        let second_start = first_end.max(hi & !in_group);
        [Span { lo, hi: first_end }, Span { lo: second_start, hi }]
    }
}

impl PaperAxis {
    /// With `line`, the lanes of a vector, every group has that many slots and starts on a multiple of it.
    pub fn new(len: usize, source: usize, stride: usize, line: Option<usize>) -> Self {
        let lanes = line.unwrap_or(LANES);
        let pad = |slots: usize| slots.next_multiple_of(line.unwrap_or(1));
        let cells = Tier {
            start: 0,
            child_shift: 0,
            group_shift: lanes.ilog2(),
            origins: from_fn(|lane| lane as u32),
            locals: [0; MOST_LANES],
        };
        let (slots, tiers) = (pad(len), vec![cells]);
        let mut axis = Self { len, source, slots, stride, levels: 0, lanes, tiers };
        while axis.nodes(axis.levels) > 1 {
            let child_shift = axis.node_shift(axis.levels);
            // A child past the end of the longest axis starts there, so that its end fits 32 bits.
            let origin = |lane: usize| ((lane as u64 / 2) << child_shift).min(1 << 31) as u32;
            axis.tiers.push(Tier {
                start: axis.slots,
                child_shift,
                group_shift: axis.node_shift(axis.levels + 1),
                origins: from_fn(origin),
                locals: from_fn(|lane| (lane as u32 % 2).wrapping_neg()),
            });
            axis.slots += pad(2 * axis.nodes(axis.levels));
            axis.levels += 1;
        }
        // Rows an even number of groups apart would crowd into a few sets of the cache.
        if line.is_some() && axis.slots >= 32 * lanes {
            axis.slots |= lanes;
        }
        axis
    }

    /// The children of a node above level 0.
    #[inline(always)]
    pub fn fan_out(&self) -> usize {
        self.lanes / 2
    }

    /// The base-2 logarithm of the number of cells under a node.
    fn node_shift(&self, level: usize) -> u32 {
        self.lanes.ilog2() + self.fan_out().ilog2() * level as u32
    }

    pub fn nodes(&self, level: usize) -> usize {
        (self.len as u64).div_ceil(1 << self.node_shift(level)) as usize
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
    /// branch, a group that is not in the stencil may be visited too, with `keep` false. `N` is
    /// the axis's number of lanes.
    #[inline(always)]
    pub fn groups<const QUERY: bool, const N: usize>(
        &self,
        span: Span,
        mut visit: impl FnMut(bool, usize, Weights<N>),
    ) {
        let (lo, hi) = (span.lo as u32, span.hi as u32);
        let (top, lower) = self.tiers.split_last().expect("an axis has cells");
        for tier in lower {
            let (shift, size) = (tier.group_shift, 1 << tier.group_shift);
            let (first, last) = (lo >> shift, (hi - 1) >> shift);
            let (from, to) = (lo - (first << shift), hi - (first << shift));
            let slot = |group: u32| tier.start + group as usize * N;
            visit((from > 0) | (to < size), slot(first), tier.weights::<QUERY, N>(from, to));
            let to = hi - (last << shift);
            visit((first < last) & (to < size), slot(last), tier.weights::<QUERY, N>(0, to));
        }
        // The root has no slots, so it counts as cut.
        visit(true, top.start, top.weights::<QUERY, N>(lo, hi));
    }

    /// Appends the same stencil as `groups`, one term for each slot, with no branch on the span.
    /// The axis has `LANES` lanes.
    #[inline(always)]
    pub fn terms<const QUERY: bool>(&self, span: Span, rows: &mut Rows) {
        let (cells, nodes) = self.tiers.split_first().expect("an axis has cells");
        for run in cells.covered(span, nodes.is_empty()) {
            let term = |cell| Term { offset: (run.lo + cell) * self.stride, weight: 1 };
            rows.terms.push_first(run.len(), from_fn::<_, LANES, _>(term));
        }
        for (level, tier) in nodes.iter().enumerate() {
            let size = 1 << tier.child_shift;
            let term = |node: usize, slot: usize, weight: usize| Term {
                offset: (tier.start + 2 * node + slot) * self.stride,
                weight: weight as i64,
            };
            let cut = |node, overlap| term(node, if QUERY { EACH } else { LOCAL }, overlap);
            let (first, last) = (span.lo >> tier.child_shift, (span.hi - 1) >> tier.child_shift);

            let overlap = span.hi.min((first + 1) * size) - span.lo;
            rows.terms.push_if(overlap < size, cut(first, overlap));
            for run in tier.covered(span, level + 1 == nodes.len()) {
                if QUERY {
                    let both = |slot| term(run.lo, slot, if slot % 2 == EACH { size } else { 1 });
                    rows.terms.push_first(2 * run.len(), from_fn::<_, LANES, _>(both));
                } else {
                    let each = |node| term(run.lo + node, EACH, 1);
                    rows.terms.push_first(run.len(), from_fn::<_, { LANES / 2 }, _>(each));
                }
            }
            let overlap = span.hi - last * size;
            rows.terms.push_if((first < last) & (overlap < size), cut(last, overlap));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spans_of(len: usize) -> Vec<Span> {
        let ends = [0, 1, 7, 8, 9, 31, 40, len / 3, len / 2, len - 1, len].map(|end| end.min(len));
        let spans = ends.iter().flat_map(|&lo| ends.map(|hi| Span { lo, hi }));
        spans.filter(|span| span.lo < span.hi).collect()
    }

    /// The slots that have a weight in the groups of a stencil.
    fn weighted_slots<const QUERY: bool, const N: usize>(
        axis: &PaperAxis,
        span: Span,
    ) -> Vec<(usize, i64)> {
        let mut kept = vec![];
        axis.groups::<QUERY, N>(span, |keep, first, weights| {
            let slots = (first..).zip(weights.map(i64::from));
            kept.extend(slots.filter(|&(_, weight)| keep && weight != 0));
        });
        kept
    }

    #[test]
    fn terms_and_groups_give_one_stencil() {
        fn compare<const QUERY: bool>(axis: &PaperAxis, span: Span) {
            let mut rows = Rows::new();
            axis.terms::<QUERY>(span, &mut rows);
            let terms: Vec<_> = rows.terms.iter().map(|term| (term.offset, term.weight)).collect();
            assert_eq!(terms, weighted_slots::<QUERY, LANES>(axis, span), "{} {span:?}", axis.len);
        }
        for len in (1..140).chain([512, 1000, (1 << 31) - 1]) {
            let axis = PaperAxis::new(len, 0, 1, None);
            for span in spans_of(len) {
                compare::<false>(&axis, span);
                compare::<true>(&axis, span);
            }
        }
    }

    /// The identity that the whole tree rests on, at lengths that no test could allocate.
    #[test]
    fn shared_slots_add_up_to_the_overlap() {
        fn check<const N: usize>(len: usize) {
            let axis = PaperAxis::new(len, 0, 1, Some(N));
            let spans = spans_of(len);
            for (&update, &query) in spans.iter().flat_map(|a| spans.iter().map(move |b| (a, b))) {
                let read = weighted_slots::<true, N>(&axis, query);
                let mut total = 0;
                for (slot, weight) in weighted_slots::<false, N>(&axis, update) {
                    assert!(slot < axis.slots);
                    let shared = read.iter().filter(|term| term.0 == slot);
                    total += shared.map(|term| weight * term.1).sum::<i64>();
                }
                assert_eq!(total as usize, update.overlap(query), "{len} {update:?} {query:?}");
            }
        }
        for len in [1, 8, 9, 32, 33, 513, 1000, 1 << 30, (1 << 31) - 1] {
            check::<8>(len);
            check::<16>(len);
            check::<32>(len);
        }
    }
}
