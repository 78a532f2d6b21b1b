//! The cells and their log. A small box can be read without a flush: its cells are copied, and the log is painted
//! on the copy.

use super::costs::{BAND_GAIN, Costs, SWEPT_BOX};
use super::log::{Log, LoggedAction};
use super::paint::Surface;
use super::summed::{box_sums, table_cost};
use super::sweep::{Additions, AsBits, add_batch};
use super::view::View;
use crate::algebra::{Element, Operator};
use crate::engines::batch::{self, Boxes, with_known_rank};
use crate::engines::layout::Layout;
use crate::error::Result;
use crate::region::{self, Span, Spans, cell_count};
use crate::support::memory;
use crate::support::raw::SimdLevel;

/// From this many bytes on, allocators take zeros from the system, which costs nothing for a page
/// that is never touched. Below it they may clear old memory, in a pass that a sweep can spare.
const FRESH_PAGES: usize = 32 << 20;

/// A log that cannot be swept stops growing at this cost, or at that of this many passes over the cells
/// if that is more. So no one call takes long to flush it.
const LONGEST_FLUSH: f64 = 1e9;
const MOST_PASSES: f64 = 64.0;

/// The cells of a plain array, and a log of updates that have not been made yet.
///
/// Callers pass no empty box. They call `flush` before reading or writing cells, and
/// `forget_background` before writing them.
pub struct Canvas<T> {
    pub(super) layout: Layout,
    pub(super) count: usize,
    /// Never reallocated, so the cells keep their address. It may be empty, with room for them all,
    /// while there is a background.
    pub(super) cells: Vec<T>,
    pub(super) log: Log<T>,
    /// The value of every cell, apart from the log, for as long as that is known.
    pub(super) background: Option<T>,
    pub(super) costs: Costs,
    /// What peeks have cost since the last flush.
    pub(super) peek_costs: f64,
    /// What all the peeks have cost, and the flushes that painted box by box.
    pub(super) spent_on_log: f64,
    pub level: SimdLevel,
}

impl<T: Element> Canvas<T> {
    /// Cells of one value. They are not written until they are needed.
    pub fn uniform(shape: &[usize], value: T) -> Result<Self> {
        let count = cell_count(shape);
        let is_zero = value.to_f64().to_bits() == 0;
        let from_system = is_zero && count.saturating_mul(size_of::<T>()) >= FRESH_PAGES;
        let cells = if from_system { memory::zeroed(count) } else { memory::with_capacity(count) }?;
        Ok(Self::new(shape, cells, Some(value)))
    }

    pub fn of_cells(shape: &[usize], cells: Vec<T>) -> Self {
        Self::new(shape, cells, None)
    }

    fn new(shape: &[usize], cells: Vec<T>, background: Option<T>) -> Self {
        let count = cell_count(shape);
        Self {
            layout: Layout::new(shape),
            count,
            log: Log::new(shape.len(), count * size_of::<T>()),
            costs: Costs::new(count, size_of::<T>()),
            peek_costs: 0.0,
            spent_on_log: 0.0,
            level: SimdLevel::detect(),
            cells,
            background,
        }
    }

    pub fn try_clone(&self) -> Result<Self> {
        let mut cells = memory::with_capacity(self.count)?;
        cells.extend_from_slice(&self.cells);
        Ok(Self { layout: self.layout.clone(), cells, log: self.log.clone(), ..*self })
    }

    #[inline(always)]
    pub fn shape(&self) -> &[usize] {
        self.layout.shape()
    }

    #[inline(always)]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    #[inline(always)]
    pub fn log(&self) -> &Log<T> {
        &self.log
    }

    #[inline(always)]
    pub fn background(&self) -> Option<T> {
        self.background
    }

    #[inline(always)]
    pub fn cell_count(&self) -> usize {
        self.count
    }

    /// Whether the cells are up to date.
    #[inline(always)]
    pub fn is_flushed(&self) -> bool {
        self.log.is_empty() & (self.cells.len() == self.count)
    }

    pub fn heap_bytes(&self) -> usize {
        memory::vec_bytes(&self.cells) + self.log.heap_bytes()
    }

    /// Whether a box of this cost is not worth starting a log for.
    #[inline(always)]
    pub fn is_too_cheap_to_log(&self, cost: f64) -> bool {
        cost <= self.costs.least_logged
    }

    /// The cost of painting or scanning a box.
    #[inline(always)]
    pub fn visit_cost(&self, spans: &[Span]) -> f64 {
        self.costs.visit(self.layout.runs(spans))
    }

    /// The cost of painting or scanning every cell.
    #[inline(always)]
    pub fn pass_cost(&self) -> f64 {
        self.count as i64 as f64 * self.costs.cell
    }

    pub fn spent_on_log(&self) -> f64 {
        self.spent_on_log
    }

    /// Whether the whole log could be swept.
    #[inline(always)]
    pub(super) fn can_sweep(&self) -> bool {
        self.log.has_only_summands() & (self.log.ordered_len == 0)
    }

    #[inline(always)]
    pub fn flush_cost(&self) -> f64 {
        match self.can_sweep() {
            true => self.log.paint_cost.min(self.costs.sweep(self.log.len(), self.count)),
            false => self.log.paint_cost,
        }
    }

    /// Puts an update on the log, if there is room for it. Returns whether it did.
    #[inline(always)]
    pub fn try_defer(&mut self, spans: &[Span], action: LoggedAction<T>, cost: f64) -> bool {
        let is_too_slow = !self.can_sweep()
            && self.log.paint_cost > LONGEST_FLUSH.max(MOST_PASSES * self.pass_cost());
        !is_too_slow && self.log.try_push(spans, action, cost)
    }

    /// Promises that the cells will get just the bits that a loop over the log, as it is now, would give them.
    #[inline(always)]
    pub fn keep_order(&mut self) {
        if !T::EXACT {
            self.log.ordered_len = self.log.len();
        }
    }

    /// As the function `add_batch`. The log is empty.
    pub fn add_batch(&mut self, additions: Additions<T>) -> Result<()> {
        let (background, additions) = (self.background.map(bytemuck::cast), additions.as_bits());
        let result = add_batch(
            &self.layout,
            self.level,
            &mut AsBits::of(&mut self.cells).bits,
            background,
            additions,
        );
        if self.cells.len() == self.count {
            self.background = None;
        }
        result
    }

    /// Whether a batch is better added in a sweep of its own than by way of the log.
    pub fn is_large_batch(&self, boxes: &dyn Boxes) -> bool {
        const FEWEST_BOXES: usize = 1 << 12;
        let pass = self.count as f64 * self.costs.swept_cell;
        boxes.len() >= FEWEST_BOXES
            && boxes.len() as f64 * SWEPT_BOX > pass
            && batch::costs_more_than(pass, boxes, |spans| self.visit_cost(spans))
    }

    /// Writes the sum of each box of integers, from a table that is made for them.
    pub fn sums_by_table(
        &self,
        boxes: &dyn Boxes,
        sums: &mut [T::Total],
        total: impl Fn(i64) -> T::Total + Sync,
    ) -> Result<()> {
        box_sums(&self.layout, &self.cells, boxes, sums, total)
    }

    pub fn table_cost(&self, boxes: usize) -> f64 {
        table_cost(&self.layout, boxes)
    }

    /// Makes an update at once.
    #[inline(always)]
    pub fn paint(&mut self, spans: &[Span], action: LoggedAction<T>) {
        Surface { layout: &self.layout, level: self.level, cells: &mut self.cells }
            .paint(spans, action);
    }

    /// As `paint`, for the commonest update, which is worth its own copy of the code.
    #[inline(always)]
    pub fn add_at_once(&mut self, spans: &[Span], value: T) {
        Surface { layout: &self.layout, level: self.level, cells: &mut self.cells }
            .add(spans, value);
    }

    /// Stops taking the cells to be all the same, before some of them are written.
    #[inline(always)]
    pub fn forget_background(&mut self) {
        self.background = None;
    }

    /// Gives every cell one value, whatever is on the log.
    pub fn reset(&mut self, value: T) {
        self.log.clear();
        self.peek_costs = 0.0;
        self.cells.clear();
        self.background = Some(value);
    }

    #[inline(always)]
    pub fn cell(&self, spans: &[Span]) -> T {
        self.cells[self.layout.start(spans)]
    }

    #[inline(always)]
    pub fn cell_mut(&mut self, spans: &[Span]) -> &mut T {
        &mut self.cells[self.layout.start(spans)]
    }

    pub fn cells(&self) -> &[T] {
        &self.cells
    }

    pub fn cells_mut(&mut self) -> &mut [T] {
        &mut self.cells
    }

    pub fn into_cells(self) -> Vec<T> {
        self.cells
    }

    #[inline(always)]
    pub fn view<'a>(&'a self, spans: &'a [Span]) -> View<'a, T> {
        View { layout: &self.layout, level: self.level, cells: &self.cells, spans }
    }
}

const MOST_CELLS: usize = 4096;
/// The costs of a peek: setting it up, seeing whether an entry meets the box, and painting one that does.
const PEEK: f64 = 300.0;
const PER_ENTRY: f64 = 2.0;
const PER_PAINT: f64 = 100.0;
/// Peeks must save several times what they cost, since some machines paint much faster than the costs say.
const MARGIN: f64 = 8.0;

/// A copy of a box's cells that is up to date.
pub struct Patch<T> {
    layout: Layout,
    level: SimdLevel,
    whole: Spans,
    cells: Vec<T>,
}

impl<T> Patch<T> {
    pub fn view(&self) -> View<'_, T> {
        View { layout: &self.layout, level: self.level, cells: &self.cells, spans: &self.whole }
    }
}

impl<T: Element> Canvas<T> {
    /// Whether entries like those on the log are worth putting off through this many peeks for each.
    ///
    /// A log of n entries that is painted in bands saves most of their cost, less one pass over the cells.
    /// The peeks cost in proportion to n². This asks whether the best n leaves a clear gain.
    pub fn peeks_pay(&self, peeks_per_entry: f64) -> bool {
        let mean_cost = self.log.paint_cost / self.log.len() as f64;
        let saving = mean_cost * (1.0 - 1.0 / BAND_GAIN) - peeks_per_entry * PEEK;
        saving > MARGIN * (PER_ENTRY * peeks_per_entry * self.pass_cost()).sqrt()
    }

    /// The cells of a box, unless it is time to flush the log.
    pub fn try_peek(&mut self, spans: &[Span]) -> Option<Patch<T>> {
        let count = region::volume(spans);
        let cost = PEEK + PER_ENTRY * self.log.len() as f64;
        // Peeks have gone on for long enough once they have cost as much as the pass that a flush makes.
        let budget = (self.flush_cost() / 2.0).min(self.pass_cost());
        // A peek fixes how the log's floats round, so that they cannot be swept afterwards.
        let would_spoil_sweep = !T::EXACT && self.flush_cost() < self.log.paint_cost;
        if count > MOST_CELLS
            || self.cells.is_empty()
            || self.peek_costs + cost + self.visit_cost(spans) > budget
            || would_spoil_sweep
        {
            return None;
        }
        let layout = Layout::of_box(spans);
        let mut cells = vec![T::ZERO; count];
        self.view(spans).copy_to(&mut cells);
        let entries = with_known_rank!(spans.len(), |rank| self.entries_over(&spans[..rank]));
        for &entry in entries.iter().rev() {
            let part = Spans::shared(self.log.get(entry), spans);
            let action = self.log.action_on(entry, &part);
            let mut copy = Surface { layout: &layout, level: self.level, cells: &mut cells };
            copy.paint(&part.counted_from(spans), action);
        }
        let paint_cost = PER_PAINT + count as f64 * self.costs.cell / 4.0;
        let cost = cost + entries.len() as f64 * paint_cost;
        self.peek_costs += cost;
        self.spent_on_log += cost;
        self.keep_order();
        let whole = Spans::from_fn(spans.len(), |axis| Span { lo: 0, hi: spans[axis].len() });
        Some(Patch { layout, level: self.level, whole, cells })
    }

    /// The entries that meet a box, newest first, as far back as one that assigns the whole box.
    #[inline(always)]
    fn entries_over(&self, spans: &[Span]) -> Vec<usize> {
        let mut entries = Vec::with_capacity(32);
        for (entry, own) in self.log.spans.chunks_exact(spans.len()).enumerate().rev() {
            let pairs = || own.iter().zip(spans);
            if pairs().fold(true, |meets, (a, b)| meets & (a.lo < b.hi) & (b.lo < a.hi)) {
                entries.push(entry);
                let covers = pairs().all(|(own, span)| own.lo <= span.lo && span.hi <= own.hi);
                if covers && self.log.form(entry).operator == Operator::Assign {
                    break;
                }
            }
        }
        entries
    }
}
