//! Additions that are still to be made.

use crate::error::Result;
use crate::region::{MAX_RANK, Span};
use crate::support::memory;

/// The log and its sweep may take this many bytes, and this share of the array's as well.
const LEAST_BYTES: usize = 10 << 20;
const SHARE: usize = 8;
/// A sweep needs two edges for each box, in each of about two bands at once.
const SWEEP_BYTES: usize = 56;

#[derive(Clone)]
pub struct Log<T> {
    rank: usize,
    most: usize,
    /// The boxes, end to end. None is empty.
    pub spans: Vec<Span>,
    pub values: Vec<T>,
    /// What painting them all would cost.
    pub paint_cost: f64,
}

impl<T: Copy> Log<T> {
    pub fn new(rank: usize, array_bytes: usize) -> Self {
        let entry = rank * size_of::<Span>() + size_of::<T>() + SWEEP_BYTES;
        let most = ((LEAST_BYTES + array_bytes / SHARE) / entry).min(1 << 24);
        Self { rank, most, spans: Vec::new(), values: Vec::new(), paint_cost: 0.0 }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.len() >= self.most
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> &[Span] {
        &self.spans[index * self.rank..][..self.rank]
    }

    #[inline(always)]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&[Span], T)> {
        self.spans.chunks_exact(self.rank).zip(self.values.iter().copied())
    }

    #[inline(always)]
    pub fn push(&mut self, spans: &[Span], value: T, paint_cost: f64) -> Result<()> {
        if self.len() == self.values.capacity() {
            self.grow()?;
        }
        self.spans.extend(spans.iter().map(|span| Span { lo: span.lo, hi: span.hi }));
        self.values.push(value);
        self.paint_cost += paint_cost;
        Ok(())
    }

    #[cold]
    fn grow(&mut self) -> Result<()> {
        let extra = self.len().max(16);
        memory::reserve(&mut self.spans, extra * self.rank)?;
        memory::reserve(&mut self.values, extra)
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.spans.clear();
        self.values.clear();
        self.paint_cost = 0.0;
    }

    /// The bytes that a sweep of these boxes may take.
    pub fn room_to_sweep(&self) -> usize {
        self.len() * SWEEP_BYTES
    }

    /// The cells that a sweep passes: those of the least box that holds all the others. There is one.
    pub fn swept_cells(&self) -> usize {
        let mut hull = [Span { lo: usize::MAX, hi: 0 }; MAX_RANK];
        for (spans, _) in self.iter() {
            for (hull, span) in hull.iter_mut().zip(spans) {
                *hull = Span { lo: hull.lo.min(span.lo), hi: hull.hi.max(span.hi) };
            }
        }
        hull[..self.rank].iter().map(|span| span.len()).product()
    }

    pub fn heap_bytes(&self) -> usize {
        memory::vec_bytes(&self.spans) + memory::vec_bytes(&self.values)
    }
}
