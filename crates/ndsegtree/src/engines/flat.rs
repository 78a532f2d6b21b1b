//! The engine for batches: a plain array, until a tree would pay.
//!
//! Sums are swept onto the array. Any other update is painted, and a query is scanned, until that has
//! cost as much as building the tree would.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use super::batch::{self, Boxes, Fill};
use super::canvas::{self, Additions, Costs, Layout, Plane};
use super::choice::Engines;
use super::export::{Emit, Export, STRETCH};
use super::traits::{self, Engine};
use crate::algebra::Algebra;
use crate::error::Result;
use crate::region::{Span, cell_count};
use crate::support::memory;
use crate::support::raw::{SimdLevel, vectorised};

/// In the units of `canvas::Costs`: building a tree and reading it back, for each cell; and one box of
/// a batch, for each corner.
const TREE_CELL: f64 = 8.0;
const TREE_CORNER: f64 = 50.0;
/// How many times more a cell costs without vectors.
const SCALAR_FACTOR: f64 = 6.0;
/// Floats are folded in this many lanes, and in halves above this many cells, so that they lose few
/// bits.
const LANES: usize = 8;
const FOLDED_CELLS: usize = 1 << 12;

pub struct Flat<A: Engines> {
    algebra: A,
    layout: Layout,
    level: SimdLevel,
    /// Empty while the grid is blank, and once a tree has taken an update.
    cells: Vec<A::Slot>,
    tree: OnceLock<A::Dense>,
    /// What painting and scanning have cost beyond a tree's calls.
    rent: AtomicU64,
}

#[inline(always)]
fn fold_lanes<A: Algebra>(algebra: &A, cells: &[A::Slot], plane: Plane) -> A::Slot {
    let mut lanes = [algebra.identity(); LANES];
    let mut loose = algebra.identity();
    for run in plane.runs() {
        let (groups, rest) = cells[run].as_chunks::<LANES>();
        for group in groups {
            lanes = std::array::from_fn(|lane| algebra.combine(lanes[lane], group[lane]));
        }
        loose = rest.iter().fold(loose, |total, &cell| algebra.combine(total, cell));
    }
    // Otherwise the compiler narrows the vectors above to suit this last step.
    std::hint::black_box(lanes).into_iter().fold(loose, |total, lane| algebra.combine(total, lane))
}

impl<A: Engines> Flat<A> {
    fn of(algebra: A, shape: &[usize], cells: Vec<A::Slot>) -> Result<Self> {
        // The limits are those of the tree that it may need.
        traits::dense_axes(shape)?;
        Ok(Self {
            algebra,
            layout: Layout::new(shape.iter().copied()),
            level: SimdLevel::detect(),
            cells,
            tree: OnceLock::new(),
            rent: AtomicU64::new(0),
        })
    }

    fn count(&self) -> usize {
        cell_count(self.layout.shape())
    }

    fn make_room(&mut self) -> Result<()> {
        if self.cells.capacity() < self.count() {
            self.cells = memory::with_capacity(self.count())?;
        }
        Ok(())
    }

    /// What painting or scanning a batch would cost, as far as a limit.
    fn visit_cost(&self, boxes: &dyn Boxes, limit: f64) -> f64 {
        let costs = Costs::new(self.count(), size_of::<A::Slot>());
        let factor = if A::VECTOR { 1.0 } else { SCALAR_FACTOR };
        batch::cost_up_to(limit, boxes, |spans| factor * costs.visit(self.layout.runs(spans)))
    }

    /// Counts a batch into the rent, and builds the tree if that now pays and there is memory.
    fn tree_for(&self, boxes: &dyn Boxes) -> Option<&A::Dense> {
        if let Some(tree) = self.tree.get() {
            return Some(tree);
        }
        let by_tree = boxes.len() as f64 * f64::from(1 << boxes.rank()) * TREE_CORNER;
        let price = self.count() as f64 * TREE_CELL;
        let loss = (self.visit_cost(boxes, by_tree + price + 1.0) - by_tree) as u64;
        let rent = self.rent.fetch_add(loss, Ordering::Relaxed).saturating_add(loss);
        if rent as f64 <= price {
            return None;
        }
        let mut tree = match &self.cells[..] {
            [] => A::Dense::new(self.algebra.clone(), self.shape()),
            cells => A::Dense::from_cells(self.algebra.clone(), self.shape(), cells),
        }
        .ok()?;
        tree.set_level(self.level);
        // If another caller has finished first, its tree is as good.
        Some(self.tree.get_or_init(|| tree))
    }

    /// The tree, if there is one, about to be changed.
    fn tree_mut(&mut self) -> Option<&mut A::Dense> {
        let tree = self.tree.get_mut()?;
        self.cells = Vec::new();
        Some(tree)
    }

    fn fold(&self, plane: Plane) -> A::Slot {
        if plane.cell_count() <= FOLDED_CELLS {
            return vectorised!(A, self.level, fold_lanes(&self.algebra, &self.cells, plane));
        }
        let [first, second] = plane.halves();
        self.algebra.combine(self.fold(first), self.fold(second))
    }

    fn scan(&self, spans: &[Span]) -> A::Slot {
        let mut total = self.algebra.identity();
        if !self.cells.is_empty() {
            self.layout.for_each_plane(spans, |plane| {
                total = self.algebra.combine(total, self.fold(plane))
            });
        }
        total
    }
}

impl<A: Engines> Engine<A> for Flat<A> {
    fn new(algebra: A, shape: &[usize]) -> Result<Self> {
        let mut flat = Self::of(algebra, shape, Vec::new())?;
        flat.make_room()?;
        Ok(flat)
    }

    fn from_cells(algebra: A, shape: &[usize], cells: &[A::Slot]) -> Result<Self> {
        Self::of(algebra, shape, memory::collect(cells.iter().copied())?)
    }

    fn from_vec(algebra: A, shape: &[usize], cells: Vec<A::Slot>) -> Result<Self> {
        Self::of(algebra, shape, cells)
    }

    fn try_clone(&self) -> Result<Self> {
        let mut copy = Self::from_cells(self.algebra.clone(), self.shape(), &self.cells)?;
        if let Some(tree) = self.tree.get() {
            copy.tree = tree.try_clone()?.into();
        }
        Ok(copy)
    }

    fn algebra(&self) -> &A {
        &self.algebra
    }

    fn shape(&self) -> &[usize] {
        self.layout.shape()
    }

    fn heap_bytes(&self) -> usize {
        memory::vec_bytes(&self.cells) + self.tree.get().map_or(0, Engine::heap_bytes)
    }

    fn set_level(&mut self, level: SimdLevel) {
        self.level = level;
        self.tree.get_mut().into_iter().for_each(|tree| tree.set_level(level));
    }

    fn update(&mut self, spans: &[Span], slot: A::Slot) -> Result<()> {
        if let Some(tree) = self.tree_mut() {
            return tree.update(spans, slot);
        }
        if self.cells.is_empty() {
            self.cells = memory::filled(self.count(), self.algebra.identity())?;
        }
        let Self { algebra, layout, level, cells, .. } = self;
        layout.for_each_plane(spans, |plane| {
            vectorised!(A, level, canvas::change(cells, plane, |cell| algebra.combine(cell, slot)))
        });
        Ok(())
    }

    fn query(&self, spans: &[Span]) -> A::Slot {
        match self.tree_for(&batch::of_spans(spans.len(), spans)) {
            Some(tree) => tree.query(spans),
            None => self.scan(spans),
        }
    }

    fn update_many(&mut self, boxes: &dyn Boxes, fill: Fill<A::Slot>) -> Result<()> {
        if let (Some(add_batch), None) = (A::ADD_BATCH, self.tree.get()) {
            let mut values = memory::filled(boxes.len(), self.algebra.identity())?;
            fill(0, &mut values);
            self.make_room()?;
            let background = self.cells.is_empty().then(|| self.algebra.identity());
            let additions = Additions { boxes, values: &values };
            return add_batch(&self.layout, self.level, &mut self.cells, background, additions);
        }
        self.tree_for(boxes);
        match self.tree_mut() {
            Some(tree) => tree.update_many(boxes, fill),
            None => traits::update_each(self, boxes, 0..boxes.len(), fill),
        }
    }

    fn query_many(&self, boxes: &dyn Boxes, answers: &mut [A::Slot]) -> Result<()> {
        match self.tree_for(boxes) {
            Some(tree) => tree.query_many(boxes, answers),
            None => batch::answer_each(boxes, answers, |spans| self.scan(spans)),
        }
    }

    fn clear(&mut self) {
        self.cells.clear();
        self.tree.take();
        *self.rent.get_mut() = 0;
    }

    fn pool(&self, spans: &[Span], bins: &[usize]) -> Result<Vec<A::Slot>> {
        traits::pool_dense(self, spans, bins)
    }

    fn as_export(&self) -> Option<&dyn Export<A::Slot>> {
        Some(self)
    }

    fn take_array(&mut self) -> Option<Vec<A::Slot>> {
        let cells = (self.cells.len() == self.count()).then(|| std::mem::take(&mut self.cells))?;
        self.clear();
        Some(cells)
    }
}

impl<A: Engines> Export<A::Slot> for Flat<A> {
    fn rows(&self) -> usize {
        self.shape().iter().copied().find(|&len| len > 1).unwrap_or(1)
    }

    fn export(&self, rows: Range<usize>, emit: Emit<A::Slot>) -> Result<()> {
        let row_len = self.count() / self.rows();
        let positions = rows.start * row_len..rows.end * row_len;
        match (self.cells.get(positions.clone()), self.tree.get()) {
            (Some(cells), _) => cells.chunks(STRETCH).for_each(emit),
            (None, Some(tree)) => tree.export(rows, emit)?,
            (None, None) => {
                let blanks = vec![self.algebra.identity(); STRETCH.min(positions.len())];
                let starts = positions.clone().step_by(STRETCH);
                starts.for_each(|start| emit(&blanks[..STRETCH.min(positions.end - start)]));
            }
        }
        Ok(())
    }
}
