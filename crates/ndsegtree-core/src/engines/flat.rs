//! The engine for batches: a plain array, until a tree would pay.
//!
//! Sums are swept onto the array. Any other batch is painted as a `Grid`'s log is, and a query is scanned,
//! until `flat_costs` says that a tree pays.

use std::ops::Range;
use std::sync::OnceLock;

use super::batch::{self, Boxes, Fill, Round};
use super::canvas::{self, Additions, Replay, Surface};
use super::choice::Engines;
use super::export::{Emit, Export, STRETCH};
use super::flat_costs::{BatchCosts, Visible};
use super::layout::{Layout, Plane};
use super::traits::{self, Engine};
use crate::algebra::{Algebra, with_lanes};
use crate::error::Result;
use crate::region::{Span, cell_count};
use crate::support::lanes::map_lanes;
use crate::support::raw::{SimdLevel, vectorised};
use crate::support::{memory, parallel};

/// A plane of more cells than this is folded in halves, so that floats lose few bits.
const FOLDED_CELLS: usize = 1 << 12;
/// The most updates that are painted together.
const ROUND: usize = 1 << 18;

pub struct Flat<A: Engines> {
    algebra: A,
    layout: Layout,
    level: SimdLevel,
    /// Empty while the grid is blank, and once a tree has taken an update.
    cells: Vec<A::Slot>,
    tree: OnceLock<A::Dense>,
    costs: BatchCosts,
}

#[inline(always)]
fn fold_lanes<A: Algebra, const LANES: usize>(
    algebra: &A,
    cells: &[A::Slot],
    plane: Plane,
) -> A::Slot {
    let mut lanes = [algebra.identity(); LANES];
    let mut loose = algebra.identity();
    for run in plane.runs() {
        let (groups, rest) = cells[run].as_chunks::<LANES>();
        for group in groups {
            lanes = map_lanes(lanes, |lane, total| algebra.combine(total, group[lane]));
        }
        loose = rest.iter().fold(loose, |total, &cell| algebra.combine(total, cell));
    }
    // Otherwise the compiler narrows the vectors above to suit this last step.
    for &lane in &std::hint::black_box(lanes) {
        loose = algebra.combine(loose, lane);
    }
    loose
}

#[inline(never)]
fn paint<A: Algebra>(algebra: &A, mut surface: Surface<A::Slot>, spans: &[Span], slot: A::Slot) {
    let new = move |cell| algebra.combine(cell, slot);
    if const { A::USES_AVX2 } {
        surface.change_inline(spans, new);
    } else {
        surface.layout.for_each_plane(spans, |plane| canvas::change(surface.cells, plane, new));
    }
}

impl<A: Engines> Flat<A> {
    fn of(algebra: A, shape: &[usize], cells: Vec<A::Slot>) -> Result<Self> {
        // The limits are those of the tree that it may need.
        traits::dense_axes(shape)?;
        Ok(Self {
            algebra,
            layout: Layout::new(shape),
            level: SimdLevel::detect(),
            cells,
            tree: OnceLock::new(),
            costs: BatchCosts::new(shape, size_of::<A::Slot>(), A::VECTOR),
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

    /// The tree, if there is one or it pays for a batch of queries.
    fn tree_for_queries(&self, boxes: &dyn Boxes) -> Option<&A::Dense> {
        self.tree
            .get()
            .or_else(|| self.build_tree_if_worthwhile(self.costs.saving_on_queries(boxes)))
    }

    /// Builds the tree if that pays and there is memory, given what it would save on the work at hand.
    #[inline(never)]
    fn build_tree_if_worthwhile(&self, saving: f64) -> Option<&A::Dense> {
        if !self.costs.record_saving(saving) {
            return None;
        }
        let mut tree = match &self.cells[..] {
            [] => A::Dense::new(self.algebra.clone(), self.shape()),
            cells => A::Dense::from_cells(self.algebra.clone(), self.shape(), cells),
        }
        .ok()?;
        tree.set_level(self.level);
        Some(self.keep_tree(tree))
    }

    /// If another caller has finished a tree first, that one is kept, and is as good.
    fn keep_tree(&self, tree: A::Dense) -> &A::Dense {
        self.tree.get_or_init(|| tree)
    }

    /// The tree, if there is one, about to be changed.
    fn tree_mut(&mut self) -> Option<&mut A::Dense> {
        let tree = self.tree.get_mut()?;
        self.cells = Vec::new();
        Some(tree)
    }

    fn fill_if_blank(&mut self) -> Result<()> {
        if self.cells.is_empty() {
            self.make_room()?;
            let count = self.count();
            parallel::extend(&mut self.cells, count, self.algebra.identity());
        }
        Ok(())
    }

    /// Paints some updates, unless a tree is the cheaper way and has been built. Returns whether it did.
    /// `rounds_left` is the size of the rest of the batch, these included, as a multiple of theirs.
    #[inline(never)]
    fn try_paint(
        &mut self,
        boxes: &dyn Boxes,
        fill: Fill<A::Slot>,
        rounds_left: f64,
    ) -> Result<bool> {
        let hiding = self.algebra.hiding();
        let round = self.costs.of_round(boxes, rounds_left, hiding.is_some());
        if round.sure_saving.and_then(|saving| self.build_tree_if_worthwhile(saving)).is_some() {
            return Ok(false);
        }
        if !round.bands_pay {
            return traits::update_each(self, boxes, 0..boxes.len(), fill).map(|()| true);
        }

        let mut slots = memory::filled(boxes.len(), self.algebra.identity())?;
        fill(0, &mut slots);
        let mut visible = Visible::of(boxes)?;
        if let Some((operator, sort_key)) = hiding.filter(|_| round.trimming_pays) {
            visible.trim(&self.layout, operator, &|entry| sort_key(slots[entry as usize]));
        }
        let (saving, bands_pay) = self.costs.of_visible(&visible);
        if self.build_tree_if_worthwhile(saving).is_some() {
            return Ok(false);
        }

        self.fill_if_blank()?;
        let Self { algebra, layout, level, cells, .. } = self;
        let paint = |entry: u32, _: &[Span], spans: &[Span], cells: &mut [A::Slot]| {
            paint(algebra, Surface { layout, level: *level, cells }, spans, slots[entry as usize]);
        };
        let replay = Replay { layout, spans: &visible.spans, paint: &paint };
        match bands_pay {
            true => replay.run(&visible.entries, cells),
            false => replay.run_in_turn(&visible.entries, cells),
        }
        Ok(true)
    }

    fn fold(&self, plane: Plane) -> A::Slot {
        if plane.cell_count() <= FOLDED_CELLS {
            let Self { algebra, level, cells, .. } = self;
            return with_lanes!(A, N => vectorised!(A::USES_AVX2, level, fold_lanes::<A, N>(algebra, cells, plane)));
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
        let copy = Self::from_cells(self.algebra.clone(), self.shape(), &self.cells)?;
        if let Some(tree) = self.tree.get() {
            let tree = tree.try_clone()?;
            copy.keep_tree(tree);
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
        self.fill_if_blank()?;
        let Self { algebra, layout, level, cells, .. } = self;
        paint(algebra, Surface { layout, level: *level, cells }, spans, slot);
        Ok(())
    }

    fn query(&self, spans: &[Span]) -> A::Slot {
        match self.tree_for_queries(&batch::of_spans(spans.len(), spans)) {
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
        for first in (0..boxes.len()).step_by(ROUND) {
            boxes.interrupt().check(first)?;
            let round = Round { boxes, rows: first..boxes.len().min(first + ROUND) };
            let fill_round = |row: usize, slots: &mut [A::Slot]| fill(first + row, slots);
            let rounds_left = (boxes.len() - first) as f64 / round.len() as f64;
            if self.tree.get().is_none() && self.try_paint(&round, &fill_round, rounds_left)? {
                continue;
            }
            let tree = self.tree_mut().expect("what is not painted has a tree");
            if first == 0 {
                return tree.update_many(boxes, fill);
            }
            tree.update_many(&round, &fill_round)?;
        }
        Ok(())
    }

    fn query_many(&self, boxes: &dyn Boxes, answers: &mut [A::Slot]) -> Result<()> {
        match self.tree_for_queries(boxes) {
            Some(tree) => tree.query_many(boxes, answers),
            None => batch::answer_each(boxes, answers, &|spans| self.scan(spans)),
        }
    }

    fn clear(&mut self) {
        self.cells.clear();
        self.tree.take();
        self.costs.forget_savings();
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
