//! Finding the boxes that meet a window, by a tree of their bounds.

use ndsegtree_core::error::Result;
use ndsegtree_core::region::Span;
use ndsegtree_core::support::memory;

/// The most boxes in a leaf.
const LEAF: usize = 16;

/// Gives the range of the box with a number on an axis.
type SpanOf<'a> = &'a dyn Fn(usize, usize) -> Span;

pub struct BoxIndex {
    rank: usize,
    /// The boxes' numbers. The root has them all, and each child has half of its parent's.
    members: Vec<usize>,
    /// The bounds of each node's boxes, end to end. The children of node `i` are `2i` and `2i + 1`.
    bounds: Vec<Span>,
}

fn bounds_of_both(a: Span, b: Span) -> Span {
    Span { lo: a.lo.min(b.lo), hi: a.hi.max(b.hi) }
}

/// Orders a node's boxes, which are split on each axis in turn, and writes the bounds of its tree.
fn build(node: usize, members: &mut [usize], bounds: &mut [Span], rank: usize, span_of: SpanOf) {
    if members.len() <= LEAF {
        for axis in 0..rank {
            let spans = members.iter().map(|&index| span_of(index, axis));
            bounds[node * rank + axis] = spans.reduce(bounds_of_both).unwrap_or_default();
        }
        return;
    }
    let (half, axis) = (members.len() / 2, node.ilog2() as usize % rank);
    members.select_nth_unstable_by_key(half, |&index| span_of(index, axis).lo);
    let (first, second) = members.split_at_mut(half);
    build(2 * node, first, bounds, rank, span_of);
    build(2 * node + 1, second, bounds, rank, span_of);
    for axis in 0..rank {
        let [first, second] = [2 * node, 2 * node + 1].map(|child| bounds[child * rank + axis]);
        bounds[node * rank + axis] = bounds_of_both(first, second);
    }
}

impl BoxIndex {
    pub fn new(
        boxes: impl ExactSizeIterator<Item = usize>,
        rank: usize,
        span_of: SpanOf,
    ) -> Result<Self> {
        let mut members = memory::collect(boxes)?;
        let leaves = members.len().div_ceil(LEAF).next_power_of_two();
        let mut bounds = memory::filled(2 * leaves * rank, Span::default())?;
        build(1, &mut members, &mut bounds, rank, span_of);
        Ok(Self { rank, members, bounds })
    }

    /// The numbers of the boxes that meet a window.
    pub fn meeting(
        &self,
        window: &[Span],
        span_of: impl Fn(usize, usize) -> Span,
    ) -> Result<Vec<usize>> {
        let (mut found, mut waiting) = (Vec::new(), vec![(1, &self.members[..])]);
        while let Some((node, members)) = waiting.pop() {
            let bounds = &self.bounds[node * self.rank..];
            if window.iter().zip(bounds).any(|(span, &bounds)| span.overlap(bounds) == 0) {
                continue;
            }
            if members.len() > LEAF {
                let (first, second) = members.split_at(members.len() / 2);
                waiting.extend([(2 * node, first), (2 * node + 1, second)]);
                continue;
            }
            let meets = |&&index: &&usize| {
                (0..self.rank).all(|axis| span_of(index, axis).overlap(window[axis]) > 0)
            };
            memory::reserve(&mut found, members.len())?;
            found.extend(members.iter().filter(meets));
        }
        Ok(found)
    }
}
