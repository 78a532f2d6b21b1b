//! Boxes with their values, and what an index of them must do.

use std::ops::Range;

use crate::algebra::Algebra;
use crate::engines::batch::Boxes;
use crate::engines::canvas::AddBatch;
use crate::error::Result;
use crate::region::Span;
use crate::support::memory;

/// Some boxes with their values.
pub struct BoxList<'a, T> {
    pub rank: usize,
    pub spans: &'a [Span],
    pub slots: &'a [T],
}

impl<'a, T: Copy> BoxList<'a, T> {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&'a [Span], T)> + use<'a, T> {
        self.spans.chunks_exact(self.rank).zip(self.slots.iter().copied())
    }

    pub fn part(&self, boxes: Range<usize>) -> Self {
        let spans = &self.spans[boxes.start * self.rank..boxes.end * self.rank];
        Self { rank: self.rank, spans, slots: &self.slots[boxes] }
    }

    /// Adds what each box in turn gives a query.
    #[inline(always)]
    pub fn scan<A: Algebra<Slot = T>>(
        &self,
        algebra: &A,
        query: &[Span],
        answer: &mut impl Collector<A>,
    ) {
        // The commonest rank becomes a constant, so that the loops unroll.
        match query {
            [_, _] => Self { rank: 2, ..*self }.scan_each(algebra, query, answer),
            _ => self.scan_each(algebra, query, answer),
        }
    }

    #[inline(always)]
    fn scan_each<A: Algebra<Slot = T>>(
        &self,
        algebra: &A,
        query: &[Span],
        answer: &mut impl Collector<A>,
    ) {
        for (spans, slot) in self.iter() {
            let pairs = spans.iter().zip(query);
            let meets = |(span, query): (&Span, &Span)| (span.lo < query.hi) & (query.lo < span.hi);
            if pairs.clone().fold(true, |all, pair| all & meets(pair)) {
                answer.add(algebra, slot, pairs.map(|(span, &query)| span.overlap(query)));
            }
        }
    }

    /// A copy of some boxes. `pick` gives the slot of each that is wanted.
    pub fn select<U>(&self, pick: impl Fn(&[Span], T) -> Option<U>) -> Result<OwnedBoxList<U>> {
        let picked = || self.iter().filter_map(|(spans, slot)| Some((spans, pick(spans, slot)?)));
        let count = picked().count();
        let mut copy = OwnedBoxList {
            rank: self.rank,
            spans: memory::with_capacity(count * self.rank)?,
            slots: memory::with_capacity(count)?,
        };
        for (spans, slot) in picked() {
            copy.spans.extend(spans.iter().copied());
            copy.slots.push(slot);
        }
        Ok(copy)
    }
}

pub struct OwnedBoxList<T> {
    rank: usize,
    spans: Vec<Span>,
    slots: Vec<T>,
}

impl<T> OwnedBoxList<T> {
    pub fn list(&self) -> BoxList<'_, T> {
        BoxList { rank: self.rank, spans: &self.spans, slots: &self.slots }
    }

    pub fn heap_bytes(&self) -> usize {
        memory::vec_bytes(&self.spans) + memory::vec_bytes(&self.slots)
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

/// The answer to one query, while its parts are gathered.
pub trait Collector<A: Algebra> {
    fn new(algebra: &A) -> Self;
    /// Adds a slot in each cell of a box with these lengths.
    fn add(&mut self, algebra: &A, slot: A::Slot, lens: impl ExactSizeIterator<Item = usize>);
    fn finish(self) -> A::Slot;
}

/// An answer that is kept as one slot.
pub struct Combined<T>(pub T);

impl<A: Algebra> Collector<A> for Combined<A::Slot> {
    #[inline(always)]
    fn new(algebra: &A) -> Self {
        Self(algebra.identity())
    }

    #[inline(always)]
    fn add(&mut self, algebra: &A, slot: A::Slot, lens: impl ExactSizeIterator<Item = usize>) {
        self.0 = algebra.combine(self.0, spread(algebra, slot, lens));
    }

    #[inline(always)]
    fn finish(self) -> A::Slot {
        self.0
    }
}

/// Given a list, the grid's shape and a batch of queries, writes their answers if it can with no index.
/// Returns whether it did.
pub type OnePass<A, T> = fn(&A, &BoxList<T>, &[usize], &dyn Boxes, &mut [T]) -> Result<bool>;

/// A static structure that answers queries about a list of boxes.
pub trait SparseIndex<A: Algebra>: Sized + Send + Sync {
    type Answer: Collector<A>;
    /// How to make cells that agree with the answers to the bit, if a dense tree would not.
    const EXACT_SWEEP: Option<AddBatch<A::Slot>> = None;
    const ONE_PASS: Option<OnePass<A, A::Slot>> = None;

    /// May use other threads only if `shared`.
    fn build(algebra: &A, list: &BoxList<A::Slot>, shared: bool) -> Result<Self>;

    fn query(&self, algebra: &A, query: &[Span], answer: &mut Self::Answer);
    fn heap_bytes(&self) -> usize;
}
