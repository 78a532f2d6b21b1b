//! The engine for grids too large to allocate. It keeps the boxes, and never the cells.
//!
//! The newest few boxes are scanned. The rest lie in *runs* whose sizes at least double with age,
//! each with a static index. An index is built by the first query that needs it, so a box is
//! indexed O(log boxes) times at most, and only once if all the updates come first.

mod dominance;
mod kd;
mod line;
mod pool;

use std::ops::Range;
use std::sync::OnceLock;

pub use kd::KdTree;

use crate::algebra::{Algebra, Group};
use crate::batch::{Boxes, Fill};
use crate::engine::{self, Engine};
use crate::error::{Error, Result};
use crate::memory;
use crate::raw::SimdLevel;
use crate::region::{Span, unravel};

/// The longest axis.
const MAX_LEN: u64 = 1 << 62;
/// The number of boxes at which scanning starts to cost more than one more run.
const TAIL: usize = 128;
/// An index counts corners in 32 bits.
const MAX_RUN: usize = 1 << 29;

/// Some boxes with their values.
pub struct Pile<'a, T> {
    rank: usize,
    pub spans: &'a [Span],
    slots: &'a [T],
}

impl<'a, T: Copy> Pile<'a, T> {
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&'a [Span], T)> + use<'a, T> {
        self.spans.chunks_exact(self.rank).zip(self.slots.iter().copied())
    }

    fn part(&self, boxes: Range<usize>) -> Self {
        let spans = &self.spans[boxes.start * self.rank..boxes.end * self.rank];
        Self { rank: self.rank, spans, slots: &self.slots[boxes] }
    }

    /// The aggregate of a query box, from every box in turn.
    fn scan<A: Algebra<Slot = T>>(&self, algebra: &A, query: &[Span]) -> T {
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
fn spread<A: Algebra>(algebra: &A, slot: A::Slot, lens: impl Iterator<Item = usize>) -> A::Slot {
    lens.fold(slot, |slot, len| algebra.repeat(slot, len as u64))
}

/// A static structure that answers queries about a pile of boxes.
pub trait Index<A: Algebra>: Sized + Send + Sync {
    /// May use other threads only if `shared`.
    fn build(algebra: &A, pile: &Pile<A::Slot>, shared: bool) -> Result<Self>;
    fn query(&self, algebra: &A, query: &[Span]) -> A::Slot;
    fn heap_bytes(&self) -> usize;
}

/// The index for operations that subtract: polylogarithmic with one or two axes.
pub enum GroupIndex<A: Group> {
    Line(line::Line<A>),
    Plane(dominance::Dominance<A>),
    Space(KdTree<A>),
}

macro_rules! any_index {
    ($this:ident, $index:ident => $call:expr) => {
        match $this {
            Self::Line($index) => $call,
            Self::Plane($index) => $call,
            Self::Space($index) => $call,
        }
    };
}

impl<A: Group> Index<A> for GroupIndex<A> {
    fn build(algebra: &A, pile: &Pile<A::Slot>, shared: bool) -> Result<Self> {
        match pile.rank {
            1 => Index::build(algebra, pile, shared).map(Self::Line),
            2 => Index::build(algebra, pile, shared).map(Self::Plane),
            _ => Index::build(algebra, pile, shared).map(Self::Space),
        }
    }

    fn query(&self, algebra: &A, query: &[Span]) -> A::Slot {
        any_index!(self, index => index.query(algebra, query))
    }

    fn heap_bytes(&self) -> usize {
        any_index!(self, index => index.heap_bytes())
    }
}

struct Run<I> {
    boxes: Range<usize>,
    /// `None` inside means that there was no memory for an index, and the run is scanned.
    index: OnceLock<Option<I>>,
}

pub struct Sparse<A: Algebra> {
    algebra: A,
    shape: Vec<usize>,
    spans: Vec<Span>,
    slots: Vec<A::Slot>,
    runs: Vec<Run<A::Index>>,
}

impl<A: Algebra> Sparse<A> {
    /// Every box so far, oldest first.
    pub fn pile(&self) -> Pile<'_, A::Slot> {
        Pile { rank: self.shape.len(), spans: &self.spans, slots: &self.slots }
    }

    fn tail(&self) -> Range<usize> {
        self.runs.last().map_or(0, |run| run.boxes.end)..self.slots.len()
    }

    fn build(&self, run: &Run<A::Index>, shared: bool) -> Option<A::Index> {
        A::Index::build(&self.algebra, &self.pile().part(run.boxes.clone()), shared).ok()
    }
}

impl<A: Algebra> Engine<A> for Sparse<A> {
    fn new(algebra: A, shape: &[usize]) -> Result<Self> {
        if shape.iter().any(|&len| len as u64 > MAX_LEN) {
            let limit = "an axis of a sparse grid has at most 2^62 cells";
            return Err(Error::TooLarge { shape: shape.to_vec(), limit });
        }
        Ok(Self { algebra, shape: shape.to_vec(), spans: vec![], slots: vec![], runs: vec![] })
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
        let indexes = self.runs.iter().filter_map(|run| run.index.get()?.as_ref());
        indexes.map(Index::heap_bytes).sum::<usize>()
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
        let mut boxes = self.tail();
        if boxes.len() >= TAIL {
            // A run without an index has cost nothing yet, so it is free to merge whatever its size.
            while let Some(older) = self.runs.pop_if(|older| {
                (older.index.get().is_none() || older.boxes.len() < 2 * boxes.len())
                    && older.boxes.len() + boxes.len() <= MAX_RUN
            }) {
                boxes.start = older.boxes.start;
            }
            self.runs.push(Run { boxes, index: OnceLock::new() });
        }
        Ok(())
    }

    fn query(&self, spans: &[Span]) -> A::Slot {
        let (algebra, pile) = (&self.algebra, self.pile());
        self.runs.iter().fold(pile.part(self.tail()).scan(algebra, spans), |total, run| {
            // Other callers wait for this build. If it used the thread pool, this thread could
            // pick up one of them as a job, and wait for itself.
            let part = match run.index.get_or_init(|| self.build(run, false)) {
                Some(index) => index.query(algebra, spans),
                None => pile.part(run.boxes.clone()).scan(algebra, spans),
            };
            algebra.combine(total, part)
        })
    }

    fn update_many(&mut self, boxes: &dyn Boxes, fill: Fill<A::Slot>) -> Result<()> {
        engine::update_each(self, boxes, 0..boxes.len(), fill)?;
        // The last few join a run that has no index yet, so that no query has to scan them.
        if let Some(run) = self.runs.last_mut().filter(|run| run.index.get().is_none()) {
            run.boxes.end = self.slots.len();
        }
        Ok(())
    }

    fn query_many(&self, boxes: &dyn Boxes, answers: &mut [A::Slot]) -> Result<()> {
        for run in self.runs.iter().filter(|run| run.index.get().is_none()) {
            // If another caller has finished first, its index is as good.
            let _ = run.index.set(self.build(run, true));
        }
        engine::query_each(self, boxes, answers)
    }

    /// Cuts the script into parts. What a part's own updates add to its queries is found on a small
    /// tree of its own, all parts at once. What came before the part is then two batches.
    #[cfg(feature = "any")]
    fn play(
        &mut self,
        script: &crate::script::Script<A::Slot>,
        answers: &mut [A::Slot],
    ) -> Result<()> {
        const PART: usize = 4096;
        let count = script.slots.len();
        if script.seen.chunk_by(usize::eq).count() < PART / 4 {
            return script.play(self, 0..count, 0, answers);
        }
        self.reserve(count)?;
        let (mut parts, mut rest) = (Vec::new(), answers);
        for start in (0..=count).step_by(PART) {
            let [first, end] = [start, start + PART]
                .map(|limit| script.seen.partition_point(|&seen| seen < limit));
            let answers = rest.split_off_mut(..end - first).expect("an answer for each query");
            parts.push((start..count.min(start + PART), first, answers));
        }
        crate::parallel::try_chunks(&mut parts, 1, 1, &|_, part| {
            let (updates, first, answers) = &mut part[0];
            script.play(
                &mut Self::new(self.algebra.clone(), &self.shape)?,
                updates.clone(),
                *first,
                answers,
            )
        })?;
        for (updates, first, answers) in parts {
            let mut earlier = memory::filled(answers.len(), self.algebra.identity())?;
            script.query(self, first, &mut earlier)?;
            self.algebra.combine_rows(answers, &earlier);
            script.update(self, updates)?;
        }
        Ok(())
    }

    fn clear(&mut self) {
        (self.spans, self.slots, self.runs) = Default::default();
    }

    fn merge(&mut self, other: &Self) -> Result<()> {
        self.reserve(other.slots.len())?;
        other.pile().iter().try_for_each(|(spans, slot)| self.update(spans, slot))
    }

    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Vec<A::Slot>> {
        pool::pool(&self.algebra, &self.pile(), spans, bins)
    }
}
