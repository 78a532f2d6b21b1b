//! The index for any operation and rank: a k-d tree that takes each box as one point, with a
//! coordinate for each of its ends.
//!
//! A query skips a node whose boxes all miss it, and takes a node whole if its boxes all lie inside
//! the query or all contain it. For an idempotent operation, it is enough that they all meet it.

use super::box_list::{BoxList, Combined, SparseIndex, spread};
use crate::algebra::Algebra;
use crate::error::Result;
use crate::region::Span;
use crate::support::memory;

const LEAF: usize = 16;

/// The extremes of a node's boxes along one axis.
#[derive(Clone, Copy, Default)]
struct KdBounds {
    /// The least start and the greatest end.
    outer: Span,
    /// The greatest start and the least end, which may be reversed.
    inner: Span,
}

#[derive(Clone, Copy)]
struct KdNode<T> {
    /// The boxes' values, once each.
    each: T,
    /// The boxes' values, each repeated over its box.
    total: T,
}

/// Node `i` has children `2i` and `2i + 1`, which share its boxes evenly. The root is node 1.
pub struct KdTree<A: Algebra> {
    rank: usize,
    spans: Vec<Span>,
    slots: Vec<A::Slot>,
    nodes: Vec<KdNode<A::Slot>>,
    bounds: Vec<KdBounds>,
}

/// Finds the bounds, on each axis, of the boxes that `order` names among `spans`.
fn measure(spans: &[Span], order: &[u32], bounds: &mut [KdBounds]) {
    let rank = bounds.len();
    for (axis, bounds) in bounds.iter_mut().enumerate() {
        let span = |owner: u32| spans[owner as usize * rank + axis];
        let (mut outer, mut inner) = (span(order[0]), span(order[0]));
        for Span { lo, hi } in order.iter().map(|&owner| span(owner)) {
            outer = Span { lo: outer.lo.min(lo), hi: outer.hi.max(hi) };
            inner = Span { lo: inner.lo.max(lo), hi: inner.hi.min(hi) };
        }
        *bounds = KdBounds { outer, inner };
    }
}

/// Divides the same boxes by the start or the end in which they differ most.
fn halve<'a>(
    spans: &[Span],
    order: &'a mut [u32],
    bounds: &[KdBounds],
) -> (&'a mut [u32], &'a mut [u32]) {
    let spreads = bounds.iter().enumerate().flat_map(|(axis, KdBounds { outer, inner })| {
        [(inner.lo - outer.lo, axis, false), (outer.hi - inner.hi, axis, true)]
    });
    let (_, axis, by_end) = spreads.max().expect("a grid has an axis");
    let half = order.len() / 2;
    order.select_nth_unstable_by_key(half, |&owner| {
        let span = spans[owner as usize * bounds.len() + axis];
        if by_end { span.hi } else { span.lo }
    });
    order.split_at_mut(half)
}

impl<A: Algebra> KdTree<A> {
    /// Fills in a node, and appends its boxes in their final order.
    fn grow(&mut self, algebra: &A, list: &BoxList<A::Slot>, node: usize, order: &mut [u32]) {
        let rank = self.rank;
        let bounds = &mut self.bounds[node * rank..][..rank];
        measure(list.spans, order, bounds);
        let join = |a: KdNode<A::Slot>, b: KdNode<A::Slot>| KdNode {
            each: algebra.combine(a.each, b.each),
            total: algebra.combine(a.total, b.total),
        };
        if order.len() <= LEAF {
            for &owner in &*order {
                let (spans, each) =
                    (&list.spans[owner as usize * rank..][..rank], list.slots[owner as usize]);
                let total = spread(algebra, each, spans.iter().map(|span| span.len()));
                self.nodes[node] = join(self.nodes[node], KdNode { each, total });
                self.spans.extend_from_slice(spans);
                self.slots.push(each);
            }
            return;
        }
        let (left, right) = halve(list.spans, order, bounds);
        self.grow(algebra, list, 2 * node, left);
        self.grow(algebra, list, 2 * node + 1, right);
        self.nodes[node] = join(self.nodes[2 * node], self.nodes[2 * node + 1]);
    }

    /// Combines `found` with what a node's boxes add to the query.
    fn visit(
        &self,
        algebra: &A,
        query: &[Span],
        node: usize,
        list: BoxList<A::Slot>,
        found: A::Slot,
    ) -> A::Slot {
        let KdNode { each, total } = self.nodes[node];
        let axes = self.bounds[node * self.rank..].iter().zip(query);
        let all = |test: fn(&KdBounds, &Span) -> bool| {
            axes.clone().all(|(bounds, query)| test(bounds, query))
        };
        let part = if !all(|b, q| b.outer.overlap(*q) > 0)
            || algebra.is_idempotent() && algebra.same(algebra.combine(found, each), found)
        {
            return found;
        } else if algebra.is_idempotent() && all(|b, q| b.inner.lo < q.hi && q.lo < b.inner.hi) {
            each
        } else if all(|b, q| q.lo <= b.outer.lo && b.outer.hi <= q.hi) {
            total
        } else if all(|b, q| b.inner.lo <= q.lo && q.hi <= b.inner.hi) {
            spread(algebra, each, query.iter().map(|span| span.len()))
        } else if list.slots.len() <= LEAF {
            let mut answer = Combined(algebra.identity());
            list.scan(algebra, query, &mut answer);
            answer.0
        } else {
            let (half, count) = (list.slots.len() / 2, list.slots.len());
            let found = self.visit(algebra, query, 2 * node, list.part(0..half), found);
            return self.visit(algebra, query, 2 * node + 1, list.part(half..count), found);
        };
        algebra.combine(found, part)
    }
}

impl<A: Algebra> SparseIndex<A> for KdTree<A> {
    type Answer = Combined<A::Slot>;

    fn build(algebra: &A, list: &BoxList<A::Slot>, _: bool) -> Result<Self> {
        let (rank, count) = (list.rank, list.slots.len());
        let nodes = 2 * count.div_ceil(LEAF).next_power_of_two();
        let blank = KdNode { each: algebra.identity(), total: algebra.identity() };
        let mut tree = Self {
            rank,
            spans: memory::with_capacity(count * rank)?,
            slots: memory::with_capacity(count)?,
            nodes: memory::collect(std::iter::repeat_n(blank, nodes))?,
            bounds: memory::collect(std::iter::repeat_n(KdBounds::default(), nodes * rank))?,
        };
        tree.grow(algebra, list, 1, &mut memory::collect(0..count as u32)?);
        Ok(tree)
    }

    fn query(&self, algebra: &A, query: &[Span], answer: &mut Self::Answer) {
        let list = BoxList { rank: self.rank, spans: &self.spans, slots: &self.slots };
        answer.0 = self.visit(algebra, query, 1, list, answer.0);
    }

    fn heap_bytes(&self) -> usize {
        use memory::vec_bytes;
        vec_bytes(&self.spans)
            + vec_bytes(&self.slots)
            + vec_bytes(&self.nodes)
            + vec_bytes(&self.bounds)
    }
}
