//! Boxes with their values, and what an index of them must do.

use std::ops::Range;

use crate::algebra::Algebra;
use crate::error::Result;
use crate::region::Span;

/// Some boxes with their values.
pub struct Pile<'a, T> {
    pub rank: usize,
    pub spans: &'a [Span],
    pub slots: &'a [T],
}

impl<'a, T: Copy> Pile<'a, T> {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&'a [Span], T)> + use<'a, T> {
        self.spans.chunks_exact(self.rank).zip(self.slots.iter().copied())
    }

    pub fn part(&self, boxes: Range<usize>) -> Self {
        let spans = &self.spans[boxes.start * self.rank..boxes.end * self.rank];
        Self { rank: self.rank, spans, slots: &self.slots[boxes] }
    }

    /// The aggregate of a query box, from every box in turn.
    pub fn scan<A: Algebra<Slot = T>>(&self, algebra: &A, query: &[Span]) -> T {
        self.iter().fold(algebra.identity(), |total, (spans, slot)| {
            let overlaps = spans.iter().zip(query).map(|(span, &query)| span.overlap(query));
            if overlaps.clone().fold(true, |meets, overlap| meets & (overlap > 0)) {
                algebra.combine(total, spread(algebra, slot, overlaps))
            } else {
                total
            }
        })
    }
}

/// A slot repeated over a box with these lengths, none of them zero. The volume may pass 2^64, so
/// the axes are taken one at a time.
#[inline(always)]
pub fn spread<A: Algebra>(
    algebra: &A,
    slot: A::Slot,
    lens: impl Iterator<Item = usize>,
) -> A::Slot {
    lens.fold(slot, |slot, len| algebra.repeat(slot, len as u64))
}

/// A static structure that answers queries about a pile of boxes.
pub trait Index<A: Algebra>: Sized + Send + Sync {
    /// May use other threads only if `shared`.
    fn build(algebra: &A, pile: &Pile<A::Slot>, shared: bool) -> Result<Self>;
    fn query(&self, algebra: &A, query: &[Span]) -> A::Slot;
    fn heap_bytes(&self) -> usize;
}
