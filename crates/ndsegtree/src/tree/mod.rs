//! The paper's tree without division or subtraction: the engine for any commutative monoid.

mod axis;
mod kernel;
mod passes;
mod sweep;

use axis::Axis;

use crate::algebra::Algebra;
use crate::batch::{Boxes, Fill};
use crate::engine::{self, Dense, Engine};
use crate::error::Result;
use crate::memory::{self, Buffer};
use crate::raw::SimdLevel;
use crate::region::{Span, cell_count};

/// An algebra with the instruction set to run it on.
#[derive(Clone)]
struct Kernels<A> {
    algebra: A,
    level: SimdLevel,
}

impl<A: Algebra> Kernels<A> {
    /// Applies an update to `slots`, which `axes` lay out: the whole tree, or one row of it.
    fn update(&self, axes: &[Axis], slots: &mut [A::Slot], spans: &[Span], value: A::Slot) {
        vectorised!(A, self.level, kernel::update(&self.algebra, axes, slots, spans, value))
    }

    fn query(&self, axes: &[Axis], slots: &[A::Slot], spans: &[Span]) -> A::Slot {
        vectorised!(A, self.level, kernel::query(&self.algebra, axes, slots, spans))
    }

    fn combine_rows(&self, into: &mut [A::Slot], from: &[A::Slot]) {
        vectorised!(A, self.level, kernel::combine_rows(&self.algebra, into, from))
    }
}

pub struct Tree<A: Algebra> {
    kernels: Kernels<A>,
    shape: Vec<usize>,
    axes: Vec<Axis>,
    /// One array with an axis for each of `axes`, in row order.
    slots: Buffer<A::Slot>,
}

impl<A: Algebra> Engine<A> for Tree<A> {
    fn new(algebra: A, shape: &[usize]) -> Result<Self> {
        let mut axes = Vec::new();
        let mut size = 1usize;
        for (len, source) in engine::dense_axes(shape)?.into_iter().rev() {
            let axis = Axis::new(len, source, size, axes.is_empty() && kernel::lined::<A>(len));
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
        if self.worth_sweeping(boxes) {
            self.sweep_updates(boxes, fill)
        } else {
            engine::update_each(self, boxes, 0..boxes.len(), fill)
        }
    }

    fn query_many(&self, boxes: &dyn Boxes, answers: &mut [A::Slot]) -> Result<()> {
        if self.worth_sweeping(boxes) && self.sweep_queries(boxes, answers).is_ok() {
            return Ok(());
        }
        // Also after a failed sweep: this needs no scratch memory, and names a bad box.
        engine::query_each(self, boxes, answers)
    }

    fn clear(&mut self) {
        self.slots.fill(self.kernels.algebra.identity());
    }

    fn merge(&mut self, other: &Self) -> Result<()> {
        self.kernels.combine_rows(&mut self.slots, &other.slots);
        Ok(())
    }

    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Vec<A::Slot>> {
        engine::pool_dense(self, spans, bins)
    }
}

impl<A: Algebra> Dense<A> for Tree<A> {
    fn cells(&self) -> Result<Vec<A::Slot>> {
        let mut cells = memory::filled(cell_count(&self.shape), self.algebra().identity())?;
        self.kernels.export(&self.axes, &self.slots, &mut cells)?;
        Ok(cells)
    }
}
