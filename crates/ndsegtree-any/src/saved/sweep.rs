//! Sweeping a sparse grid's boxes, an axis at a time.

use ndsegtree_core::error::Error;
use ndsegtree_core::region::Span;
use ndsegtree_core::support::memory;

/// A line's boxes are taken this many at a time, so that the work stays in the cache.
const CHUNK: usize = 1 << 12;

/// What is done with a span of an axis, and some boxes.
type Visit<'a, E> = &'a mut dyn FnMut(Span, &[usize]) -> Result<(), E>;

/// Boxes, which are known by their numbers.
pub struct Sweep<'a> {
    pub lo: &'a [i64],
    pub hi: &'a [i64],
    pub shape: &'a [usize],
}

impl Sweep<'_> {
    #[inline]
    pub fn span(&self, index: usize, axis: usize) -> Span {
        let at = index * self.shape.len() + axis;
        Span { lo: self.lo[at] as usize, hi: self.hi[at] as usize }
    }

    fn sorted_by_start(&self, boxes: &[usize], axis: usize) -> Result<Vec<usize>, Error> {
        let start = |&index: &usize| self.span(index, axis).lo;
        if boxes.is_sorted_by_key(start) {
            return memory::collect(boxes.iter().copied());
        }
        let mut keyed = memory::collect(boxes.iter().map(|index| (start(index), *index)))?;
        keyed.sort_unstable();
        memory::collect(keyed.iter().map(|&(_, index)| index))
    }

    /// Cuts an axis at every end of some boxes. Visits each slab in order, with the boxes that span it, if any do.
    pub fn for_each_slab<E: From<Error>>(
        &self,
        axis: usize,
        boxes: &[usize],
        visit: Visit<E>,
    ) -> Result<(), E> {
        let boxes = self.sorted_by_start(boxes, axis)?;
        let (mut waiting, mut active, mut position) = (&boxes[..], Vec::new(), 0);
        loop {
            let (begun, later) = waiting
                .split_at(waiting.partition_point(|&index| self.span(index, axis).lo <= position));
            memory::reserve(&mut active, begun.len())?;
            active.extend_from_slice(begun);
            active.retain(|&index| self.span(index, axis).hi > position);
            waiting = later;
            let next_start = waiting.first().map(|&index| self.span(index, axis).lo);
            let ends = active.iter().map(|&index| self.span(index, axis).hi);
            let Some(end) = ends.chain(next_start).min() else { return Ok(()) };
            if !active.is_empty() {
                visit(Span { lo: position, hi: end }, &active)?;
            }
            position = end;
        }
    }

    /// Cuts the last axis into stretches that few of some boxes start in. Visits each in order, with the boxes
    /// that may meet it.
    pub fn for_each_stretch<E: From<Error>>(
        &self,
        boxes: &[usize],
        visit: Visit<E>,
    ) -> Result<(), E> {
        let axis = self.shape.len() - 1;
        let boxes = self.sorted_by_start(boxes, axis)?;
        let (mut waiting, mut active) = (&boxes[..], Vec::new());
        while let Some(&first) = waiting.first() {
            let (chunk, later) = waiting.split_at(CHUNK.max(active.len()).min(waiting.len()));
            let end = later.first().map_or(self.shape[axis], |&next| self.span(next, axis).lo);
            memory::reserve(&mut active, chunk.len())?;
            active.extend_from_slice(chunk);
            visit(Span { lo: self.span(first, axis).lo, hi: end }, &active)?;
            active.retain(|&index| self.span(index, axis).hi > end);
            waiting = later;
        }
        Ok(())
    }
}
