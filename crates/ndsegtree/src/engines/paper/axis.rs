//! One axis of the paper's tree: where its slots lie, and the stencil of a range.
//!
//! The cells come first, one slot each. Above them, a node of level 0 spans 8 cells and each
//! further level is 4 times as wide, until at most 4 nodes are left. A node has two slots, side by
//! side: `each`, from updates that covered it, and `local`, the total from updates that cut it.
//! So eight sibling cells or four sibling nodes make a *group* of eight slots: one cache line.

use std::array::from_fn;

use crate::engines::rows::{Rows, Term};
use crate::region::Span;

pub const LANES: usize = 8;
pub const FAN_OUT: usize = 4;
/// The places of a node's two slots.
const EACH: usize = 0;
const LOCAL: usize = 1;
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

    /// Appends the same stencil as `groups`, one term for each slot, with no branch on the span.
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
                    rows.terms.push_first(run.len(), from_fn::<_, FAN_OUT, _>(each));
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

    fn stencil<const QUERY: bool>(axis: &Axis, span: Span) -> Vec<Term> {
        let mut rows = Rows::new();
        axis.terms::<QUERY>(span, &mut rows);
        rows.terms.to_vec()
    }

    fn spans_of(len: usize) -> Vec<Span> {
        let ends = [0, 1, 7, 8, 9, 31, 40, len / 3, len / 2, len - 1, len].map(|end| end.min(len));
        let spans = ends.iter().flat_map(|&lo| ends.map(|hi| Span { lo, hi }));
        spans.filter(|span| span.lo < span.hi).collect()
    }

    #[test]
    fn terms_and_groups_give_one_stencil() {
        fn compare<const QUERY: bool>(axis: &Axis, span: Span) {
            let mut expected = vec![];
            axis.groups::<QUERY>(span, |keep, first, weights| {
                let slots = (first..).zip(weights.map(i64::from));
                expected.extend(slots.filter(|&(_, weight)| keep && weight != 0));
            });
            let terms = stencil::<QUERY>(axis, span).into_iter();
            let terms: Vec<_> = terms.map(|term| (term.offset, term.weight)).collect();
            assert_eq!(terms, expected, "{} {span:?}", axis.len);
        }
        for len in (1..140).chain([512, 1000, (1 << 31) - 1]) {
            let axis = Axis::new(len, 0, 1, false);
            for span in spans_of(len) {
                compare::<false>(&axis, span);
                compare::<true>(&axis, span);
            }
        }
    }

    /// The identity that the whole tree rests on, at lengths that no test could allocate.
    #[test]
    fn shared_slots_add_up_to_the_overlap() {
        for len in [1, 8, 9, 32, 33, 1000, 1 << 30, (1 << 31) - 1] {
            let axis = Axis::new(len, 0, 1, false);
            let spans = spans_of(len);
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
