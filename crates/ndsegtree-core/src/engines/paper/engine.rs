//! Single calls, and the choice of method for a batch.

use super::axis::PaperAxis;
use super::kernel::{self, Kernels};
use super::tree::PaperTree;
use crate::algebra::Algebra;
use crate::engines::batch::{Boxes, Fill};
use crate::engines::export::Export;
use crate::engines::traits::{self, Engine, Merge};
use crate::error::Result;
use crate::region::Span;
use crate::support::memory::{self, Buffer};
use crate::support::raw::SimdLevel;

impl<A: Algebra> Engine<A> for PaperTree<A> {
    fn new(algebra: A, shape: &[usize]) -> Result<Self> {
        let mut axes = Vec::new();
        let mut size = 1usize;
        for (len, source) in traits::dense_axes(shape)?.into_iter().rev() {
            let is_grouped = axes.is_empty() && kernel::is_grouped::<A>(len);
            let axis = PaperAxis::new(len, source, size, is_grouped.then_some(A::LANES));
            size = size.saturating_mul(axis.slots);
            axes.insert(0, axis);
        }
        let slots = Buffer::filled(size, algebra.identity())?;
        let kernels = Kernels { algebra, level: SimdLevel::detect() };
        Ok(Self { kernels, shape: shape.to_vec(), axes, slots })
    }

    fn from_cells(algebra: A, shape: &[usize], cells: &[A::Slot]) -> Result<Self> {
        let mut tree = Self::new(algebra, shape)?;
        if !cells.is_empty() {
            tree.kernels.import(&tree.axes, &mut tree.slots, cells);
        }
        Ok(tree)
    }

    fn try_clone(&self) -> Result<Self> {
        let (kernels, shape, axes) = (self.kernels.clone(), self.shape.clone(), self.axes.clone());
        Ok(Self { kernels, shape, axes, slots: self.slots.try_clone()? })
    }

    fn algebra(&self) -> &A {
        &self.kernels.algebra
    }

    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn heap_bytes(&self) -> usize {
        self.slots.heap_bytes() + memory::vec_bytes(&self.axes) + memory::vec_bytes(&self.shape)
    }

    fn set_level(&mut self, level: SimdLevel) {
        self.kernels.level = level;
    }

    #[inline]
    fn update(&mut self, spans: &[Span], slot: A::Slot) -> Result<()> {
        self.kernels.update(&self.axes, &mut self.slots, spans, slot);
        Ok(())
    }

    #[inline]
    fn query(&self, spans: &[Span]) -> A::Slot {
        self.kernels.query(&self.axes, &self.slots, spans)
    }

    fn worth_batching(&self, boxes: &dyn Boxes) -> bool {
        self.worth_sweeping(boxes)
    }

    fn update_many(&mut self, boxes: &dyn Boxes, fill: Fill<A::Slot>) -> Result<()> {
        if !self.worth_sweeping(boxes) {
            return traits::update_each(self, boxes, 0..boxes.len(), fill);
        }
        let round_len = self.boxes_in_round(boxes);
        for first in (0..boxes.len()).step_by(round_len) {
            boxes.interrupt().check(first)?;
            let round = first..boxes.len().min(first + round_len);
            if self.sweep_updates(boxes, round, fill).is_err() {
                // The sweep could not get its scratch memory. Single updates need none.
                return traits::update_each(self, boxes, first..boxes.len(), fill);
            }
        }
        Ok(())
    }

    fn query_many(&self, boxes: &dyn Boxes, answers: &mut [A::Slot]) -> Result<()> {
        if self.worth_sweeping(boxes) && self.sweep_queries(boxes, answers).is_ok() {
            return Ok(());
        }
        // Also after a failed sweep: this needs no scratch memory, and names a bad box.
        traits::query_each(self, boxes, answers)
    }

    fn clear(&mut self) {
        self.slots.fill(self.kernels.algebra.identity());
    }

    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Vec<A::Slot>> {
        traits::pool_dense(self, spans, bins)
    }

    fn as_export(&self) -> Option<&dyn Export<A::Slot>> {
        Some(self)
    }
}

impl<A: Algebra> Merge for PaperTree<A> {
    fn merge(&mut self, other: &Self) -> Result<()> {
        self.kernels.combine_rows(&mut self.slots, &other.slots);
        Ok(())
    }
}
