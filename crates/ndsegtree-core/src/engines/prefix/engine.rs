//! Single calls, and the choice of method for a batch.

use super::backlog::Backlog;
use super::kernel;
use super::table::{Prefix, State};
use crate::algebra::Group;
use crate::engines::batch::{Boxes, Fill};
use crate::engines::export::Export;
use crate::engines::traits::{self, Engine, Merge};
use crate::error::Result;
use crate::region::Span;
use crate::support::memory;
use crate::support::raw::{SimdLevel, vectorised};

/// With two or more axes: runs a kernel with the size of a tile as its last generic argument.
macro_rules! by_tile {
    ($tree:ident, $kernel:ident($($argument:expr),*)) => {
        match $tree.axes.len() {
            2 => vectorised!(A::USES_AVX2, $tree.level, kernel::$kernel::<A, 4>($($argument),*)),
            _ => vectorised!(A::USES_AVX2, $tree.level, kernel::$kernel::<A, 8>($($argument),*)),
        }
    };
}

impl<A: Group> Engine<A> for Prefix<A> {
    fn new(algebra: A, shape: &[usize]) -> Result<Self> {
        Self::blank(algebra, shape)
    }

    fn from_cells(algebra: A, shape: &[usize], cells: &[A::Slot]) -> Result<Self> {
        let mut tree = Self::new(algebra, shape)?;
        if !cells.is_empty() {
            tree.import(cells)?;
        }
        Ok(tree)
    }

    fn try_clone(&self) -> Result<Self> {
        self.copy()
    }

    fn algebra(&self) -> &A {
        &self.algebra
    }

    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn heap_bytes(&self) -> usize {
        let lists = memory::vec_bytes(&self.axes) + memory::vec_bytes(&self.shape);
        self.slots.heap_bytes() + lists + self.backlog.as_ref().map_or(0, Backlog::heap_bytes)
    }

    fn set_level(&mut self, level: SimdLevel) {
        self.level = level;
    }

    fn update(&mut self, spans: &[Span], slot: A::Slot) -> Result<()> {
        if self.backlog.as_ref().is_some_and(|backlog| backlog.len() == backlog.limit) {
            self.clear_backlog()?;
        }
        if let Some(backlog) = &mut self.backlog {
            backlog.push(&self.algebra, &self.axes, spans, slot);
            return Ok(());
        }
        self.state = State::HasNodes;
        if let [axis] = &self.axes[..] {
            let span = spans[axis.source].apart();
            axis.prefetch_ends(&self.slots, span);
            self.flush();
            self.waiting = Some((span, slot));
        } else {
            by_tile!(self, update(&self.algebra, &self.axes, &mut self.slots, spans, slot));
        }
        Ok(())
    }

    fn query(&self, spans: &[Span]) -> A::Slot {
        let leaves_only = self.state != State::HasNodes;
        let (algebra, slots) = (&self.algebra, &self.slots[..]);
        let [axis] = &self.axes[..] else {
            return match &self.backlog {
                Some(backlog) => {
                    vectorised!(
                        A::USES_AVX2,
                        self.level,
                        backlog.query(algebra, &self.axes, slots, spans)
                    )
                }
                None => by_tile!(self, query(algebra, &self.axes, slots, spans, leaves_only)),
            };
        };
        let span = spans[axis.source].apart();
        axis.prefetch_ends(slots, span);
        let total = vectorised!(
            A::USES_AVX2,
            self.level,
            kernel::query_line(algebra, axis, slots, span, leaves_only)
        );
        self.waiting.map_or(total, |(waiting, slot)| {
            algebra.combine(total, algebra.scale(slot, waiting.overlap(span) as i64))
        })
    }

    fn worth_batching(&self, boxes: &dyn Boxes) -> bool {
        self.worth_passes(boxes)
    }

    fn update_many(&mut self, boxes: &dyn Boxes, fill: Fill<A::Slot>) -> Result<()> {
        match self.worth_passes(boxes).then(|| self.scratch()) {
            Some(Ok(scratch)) => self.scatter(boxes, fill, scratch),
            _ => traits::update_each(self, boxes, 0..boxes.len(), fill),
        }
    }

    fn query_many(&self, boxes: &dyn Boxes, answers: &mut [A::Slot]) -> Result<()> {
        if self.state != State::HasNodes && self.backlog().is_none() {
            return self.gather(boxes, answers);
        }
        match self.worth_passes(boxes).then(|| self.pushed_down_copy()) {
            Some(Ok(copy)) => copy.gather(boxes, answers),
            _ => traits::query_each(self, boxes, answers),
        }
    }

    fn clear(&mut self) {
        self.slots.fill(self.algebra.identity());
        (self.state, self.waiting) = (State::Blank, None);
        self.backlog.iter_mut().for_each(Backlog::clear);
    }

    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Vec<A::Slot>> {
        traits::pool_dense(self, spans, bins)
    }

    fn as_export(&self) -> Option<&dyn Export<A::Slot>> {
        Some(self)
    }
}

impl<A: Group> Merge for Prefix<A> {
    fn merge(&mut self, other: &Self) -> Result<()> {
        if let Some(backlog) = other.backlog() {
            self.add_backlog(backlog)?;
        }
        self.algebra.combine_rows(&mut self.slots, &other.slots);
        self.state = self.state.max(other.state);
        self.flush();
        self.waiting = other.waiting;
        Ok(())
    }
}
