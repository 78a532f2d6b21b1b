//! The boxes in their runs.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::box_list::{BoxList, Collector, SparseIndex};
use super::pool;
use crate::algebra::Algebra;
use crate::engines::batch::{self, Boxes, Fill};
use crate::engines::traits::{self, Dense, Engine, Merge};
use crate::error::{Error, MAX_LEN, Result};
use crate::region::{Span, is_empty, unravel};
use crate::support::memory;
use crate::support::raw::SimdLevel;

/// The number of boxes at which scanning starts to cost more than one more run.
const TAIL: usize = 128;
/// An index counts corners in 32 bits.
const MAX_RUN: usize = 1 << 29;
/// A batch of updates can be interrupted after each this many.
const ROUND: usize = 16 * batch::CHUNK;
/// A run is scanned once for each this many boxes before it is indexed, but no more times than would
/// cost a good part of the index.
const BOXES_PER_SCAN: usize = 4096;
const MOST_SCANS: usize = 64;
/// With no memory for an index, a batch that would scan more boxes than this in all is an error.
const MOST_SCANNED: usize = 1 << 30;
/// A pass over the boxes beats an index if they number this many times the queries. It is tried for a few
/// batches only, since an index pays in the end.
const BOXES_PER_QUERY: usize = 8;
const MOST_PASSES: usize = 4;

struct IndexedRun<I> {
    boxes: Range<usize>,
    /// How many queries have come while it had no index.
    queries: AtomicUsize,
    /// `None` inside means that there was no memory for an index, and the run is scanned.
    index: OnceLock<Option<I>>,
}

impl<I> IndexedRun<I> {
    /// Counts some queries, and says whether the run should be indexed for them.
    fn is_due(&self, queries: usize) -> bool {
        let scans = (self.boxes.len() / BOXES_PER_SCAN).min(MOST_SCANS);
        self.index.get().is_none()
            && self.queries.fetch_add(queries, Ordering::Relaxed) + queries > scans
    }

    fn built(&self) -> Option<&I> {
        self.index.get()?.as_ref()
    }
}

/// `I` indexes a run, and `P` is the dense engine that a window is pooled on.
pub struct Sparse<A: Algebra, I, P> {
    algebra: A,
    shape: Vec<usize>,
    spans: Vec<Span>,
    slots: Vec<A::Slot>,
    runs: Vec<IndexedRun<I>>,
    /// How many batches have tried a pass over the boxes.
    passes: AtomicUsize,
    pooled_on: PhantomData<fn() -> P>,
}

impl<A: Algebra, I: SparseIndex<A>, P> Sparse<A, I, P> {
    /// Every box so far, oldest first.
    pub fn list(&self) -> BoxList<'_, A::Slot> {
        BoxList { rank: self.shape.len(), spans: &self.spans, slots: &self.slots }
    }

    fn tail(&self) -> Range<usize> {
        self.runs.last().map_or(0, |run| run.boxes.end)..self.slots.len()
    }

    /// Makes a run of the newest boxes, if there are enough.
    #[inline]
    fn close_long_tail(&mut self) {
        let mut boxes = self.tail();
        if boxes.len() < TAIL {
            return;
        }
        // A run without an index has cost nothing yet, so it is free to merge whatever its size.
        while let Some(older) = self.runs.pop_if(|older| {
            (older.index.get().is_none() || older.boxes.len() < 2 * boxes.len())
                && older.boxes.len() + boxes.len() <= MAX_RUN
        }) {
            boxes.start = older.boxes.start;
        }
        self.runs.push(IndexedRun { boxes, queries: AtomicUsize::new(0), index: OnceLock::new() });
    }

    /// Keeps those of some boxes that have cells. There is room for them all.
    fn append(&mut self, list: BoxList<A::Slot>) {
        let has_empty_box = is_empty(list.spans);
        if has_empty_box {
            for (spans, slot) in list.iter().filter(|(spans, _)| !is_empty(spans)) {
                self.spans.extend_from_slice(spans);
                self.slots.push(slot);
            }
        } else {
            self.spans.extend_from_slice(list.spans);
            self.slots.extend_from_slice(list.slots);
        }
        self.close_long_tail();
    }

    /// Counts a batch of so many queries, and says whether it should try a pass over the boxes.
    fn prefers_one_pass(&self, queries: usize) -> bool {
        queries <= self.slots.len() / BOXES_PER_QUERY
            && self.runs.iter().all(|run| run.index.get().is_none())
            && self.passes.fetch_add(1, Ordering::Relaxed) < MOST_PASSES
    }

    #[inline(never)]
    fn build(&self, run: &IndexedRun<I>, shared: bool) -> Result<I> {
        I::build(&self.algebra, &self.list().part(run.boxes.clone()), shared)
    }

    /// Asks each run's index, or scans a run that has none.
    fn answer(&self, spans: &[Span]) -> A::Slot {
        let (algebra, list) = (&self.algebra, self.list());
        let mut answer = I::Answer::new(algebra);
        list.part(self.tail()).scan(algebra, spans, &mut answer);
        for run in &self.runs {
            match run.built() {
                Some(index) => index.query(algebra, spans, &mut answer),
                None => list.part(run.boxes.clone()).scan(algebra, spans, &mut answer),
            }
        }
        answer.finish()
    }
}

impl<A: Algebra, I: SparseIndex<A> + 'static, P: Dense<A>> Engine<A> for Sparse<A, I, P> {
    fn new(algebra: A, shape: &[usize]) -> Result<Self> {
        if shape.iter().any(|&len| len as u64 > MAX_LEN) {
            let limit = "an axis of a sparse grid has at most 2^62 cells";
            return Err(Error::TooLarge { shape: shape.to_vec(), limit });
        }
        Ok(Self {
            algebra,
            shape: shape.to_vec(),
            spans: vec![],
            slots: vec![],
            runs: vec![],
            passes: AtomicUsize::new(0),
            pooled_on: PhantomData,
        })
    }

    fn from_cells(algebra: A, shape: &[usize], cells: &[A::Slot]) -> Result<Self> {
        let mut grid = Self::new(algebra, shape)?;
        for (position, &cell) in cells.iter().enumerate() {
            if !grid.algebra.same(cell, grid.algebra.identity()) {
                let spans = unravel(position, shape).map(|lo| Span { lo, hi: lo + 1 });
                grid.update(&spans[..shape.len()], cell)?;
            }
        }
        Ok(grid)
    }

    fn try_clone(&self) -> Result<Self> {
        let mut copy = Self::new(self.algebra.clone(), &self.shape)?;
        copy.merge(self)?;
        Ok(copy)
    }

    fn algebra(&self) -> &A {
        &self.algebra
    }

    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn heap_bytes(&self) -> usize {
        let indexes = self.runs.iter().filter_map(IndexedRun::built);
        indexes.map(SparseIndex::heap_bytes).sum::<usize>()
            + memory::vec_bytes(&self.spans)
            + memory::vec_bytes(&self.slots)
            + memory::vec_bytes(&self.runs)
    }

    fn set_level(&mut self, _: SimdLevel) {}

    fn reserve(&mut self, count: usize) -> Result<()> {
        memory::reserve(&mut self.spans, count.saturating_mul(self.shape.len()))?;
        memory::reserve(&mut self.slots, count)
    }

    fn update(&mut self, spans: &[Span], slot: A::Slot) -> Result<()> {
        self.reserve(1)?;
        self.spans.extend_from_slice(spans);
        self.slots.push(slot);
        self.close_long_tail();
        Ok(())
    }

    fn query(&self, spans: &[Span]) -> A::Slot {
        for run in self.runs.iter().filter(|run| run.is_due(1)) {
            // Other callers wait for this build. If it used the thread pool, this thread could
            // pick up one of them as a job, and wait for itself.
            run.index.get_or_init(|| self.build(run, false).ok());
        }
        self.answer(spans)
    }

    fn update_many(&mut self, boxes: &dyn Boxes, fill: Fill<A::Slot>) -> Result<()> {
        self.reserve(boxes.len())?;
        let (rank, values) = (self.shape.len(), (fill, self.algebra.identity()));
        for first in (0..boxes.len()).step_by(ROUND) {
            boxes.interrupt().check(first)?;
            let rows = first..boxes.len().min(first + ROUND);
            batch::update_chunks(boxes, rows, values, &mut |spans, slots| {
                self.append(BoxList { rank, spans, slots })
            })?;
        }
        // The last few join a run that has no index yet, so that no query has to scan them.
        if let Some(run) = self.runs.last_mut().filter(|run| run.index.get().is_none()) {
            run.boxes.end = self.slots.len();
        }
        Ok(())
    }

    fn query_many(&self, boxes: &dyn Boxes, answers: &mut [A::Slot]) -> Result<()> {
        let mut due = Vec::new();
        for run in &self.runs {
            if run.is_due(boxes.len()) {
                due.push(run);
            }
        }
        if let Some(one_pass) = I::ONE_PASS
            && !due.is_empty()
            && self.prefers_one_pass(boxes.len())
            && one_pass(&self.algebra, &self.list(), &self.shape, boxes, answers)?
        {
            return Ok(());
        }
        for run in due {
            let index = match self.build(run, true) {
                Err(error) if boxes.len().saturating_mul(run.boxes.len()) > MOST_SCANNED => {
                    return Err(error);
                }
                built => built.ok(),
            };
            // If another caller has finished first, its index is as good.
            let _ = run.index.set(index);
        }

        batch::answer_each(boxes, answers, &|spans| self.answer(spans))
    }

    fn clear(&mut self) {
        (self.spans, self.slots, self.runs) = Default::default();
    }

    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Vec<A::Slot>> {
        let is_cell_by_cell = spans.iter().map(|span| span.len()).eq(bins.iter().copied());
        match I::EXACT_SWEEP {
            Some(add_batch) if is_cell_by_cell => {
                // The sweep has the limits of a dense grid.
                traits::dense_axes(bins)?;
                pool::cells(&self.list(), spans, self.algebra.identity(), add_batch)
            }
            _ => pool::pool::<A, P>(&self.algebra, &self.list(), spans, bins),
        }
    }

    fn boxes(&self) -> Option<(&[Span], &[A::Slot])> {
        Some((&self.spans, &self.slots))
    }
}

impl<A: Algebra, I: SparseIndex<A> + 'static, P: Dense<A>> Merge for Sparse<A, I, P> {
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.reserve(other.slots.len())?;
        other.list().iter().try_for_each(|(spans, slot)| self.update(spans, slot))
    }
}
