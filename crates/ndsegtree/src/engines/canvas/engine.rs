//! The cells and their log.

use super::bands::Division;
use super::costs::{BOX_PER_BAND, Costs, SWEEP, SWEPT_BOX};
use super::layout::{Layout, Plane};
use super::log::Log;
use super::runs::{self, Compensated};
use super::summed::{box_sums, table_cost};
use super::sweep::{Additions, Sweep, add_batch};
use crate::algebra::Paintable;
use crate::algebra::lazy::Arithmetic;
use crate::engines::batch::{self, Boxes};
use crate::error::Result;
use crate::region::{Span, cell_count};
use crate::support::raw::{SimdLevel, prefetch_all};
use crate::support::{memory, parallel};

/// How many boxes ahead to prefetch, and the greatest cost of a box for which that helps.
const AHEAD: usize = 4;
const FETCHED_COST: f64 = 400.0;

/// From this many bytes on, allocators take zeros from the system, which costs nothing for a page
/// that is never touched. Below it they may clear old memory, in a pass that a sweep can spare.
const FRESH_PAGES: usize = 32 << 20;

/// Scanning or filling this many bytes is worth waking another thread for, even if it is slow to start.
const SHARED_BYTES: usize = 12 << 20;

/// How a log went into the cells.
#[derive(Clone, Copy, PartialEq)]
pub enum Flushed {
    Painted,
    Swept,
}

/// The cells of a plain array, and a log of additions that have not been made yet.
///
/// Callers pass no empty box. They call `flush` before reading or writing cells, and
/// `forget_background` before writing them.
pub struct Canvas<T> {
    layout: Layout,
    count: usize,
    /// Never reallocated, so the cells keep their address. It may be empty, with room for them all,
    /// while there is a background.
    cells: Vec<T>,
    log: Log<T>,
    /// The value of every cell, apart from the log, for as long as that is known.
    background: Option<T>,
    costs: Costs,
    pub level: SimdLevel,
}

impl<T: Paintable> Canvas<T> {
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
            layout: Layout::new(shape.iter().copied()),
            count,
            log: Log::new(shape.len(), count * size_of::<T>()),
            costs: Costs::new(count, size_of::<T>()),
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
    pub fn is_slight(&self, cost: f64) -> bool {
        cost <= self.costs.slight
    }

    /// The cost of painting or scanning a box.
    #[inline(always)]
    pub fn visit_cost(&self, spans: &[Span]) -> f64 {
        self.costs.visit(self.layout.runs(spans))
    }

    #[inline(always)]
    fn sweep_cost(&self, cells: usize) -> f64 {
        self.log.len() as i64 as f64 * SWEPT_BOX + cells as i64 as f64 * self.costs.swept_cell
    }

    #[inline(always)]
    pub fn flush_cost(&self) -> f64 {
        self.log.paint_cost.min(self.sweep_cost(self.count))
    }

    /// Puts an addition on the log, if there is room and it can wait.
    #[inline(always)]
    pub fn try_defer(&mut self, spans: &[Span], value: T, cost: f64) -> bool {
        value.can_wait() && !self.log.is_full() && self.log.push(spans, value, cost).is_ok()
    }

    /// Brings the cells up to date.
    pub fn flush(&mut self) -> Flushed {
        let flushed = if self.try_sweep() { Flushed::Swept } else { self.paint_log() };
        if !self.log.is_empty() {
            self.log.clear();
            self.background = None;
        }
        flushed
    }

    /// Sweeps the log if that is the cheaper way, and there is memory for it.
    #[inline(always)]
    fn try_sweep(&mut self) -> bool {
        // A sweep fills unwritten cells as it goes, where painting needs a pass of its own first.
        let unwritten = (self.count - self.cells.len()) as f64;
        let paint_cost = self.log.paint_cost + unwritten * self.costs.cell;
        self.log.len() > 1
            && paint_cost > self.sweep_cost(0) + SWEEP
            && self.sweep_within(paint_cost)
    }

    #[inline(never)]
    fn sweep_within(&mut self, budget: f64) -> bool {
        let visits = Division::new(&self.layout, 1, 1).band_count() * self.log.len();
        let cost = self.sweep_cost(self.log.swept_cells()) + visits as f64 * BOX_PER_BAND;
        let boxes = batch::of_spans(self.shape().len(), &self.log.spans);
        let additions = Additions { boxes: &boxes, values: &self.log.values };
        let sweep = Sweep::new(&self.layout, additions, self.level, self.log.room_to_sweep());
        sweep.limbs() as f64 * cost < budget && sweep.run(&mut self.cells, self.background).is_ok()
    }

    /// As the function `add_batch`. The log is empty.
    pub fn add_batch(&mut self, additions: Additions<T>) -> Result<()> {
        let result =
            add_batch(&self.layout, self.level, &mut self.cells, self.background, additions);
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

    fn paint_log(&mut self) -> Flushed {
        let Self { layout, count, cells, log, costs, level, background } = self;
        if let Some(background) = background.filter(|_| cells.is_empty()) {
            match *count * size_of::<T>() {
                ..SHARED_BYTES => cells.resize(*count, background),
                _ => parallel::extend(cells, *count, background),
            }
        }
        for (index, (spans, value)) in log.iter().enumerate() {
            let ahead = (index + AHEAD < log.len()).then(|| log.get(index + AHEAD));
            if let Some(ahead) =
                ahead.filter(|ahead| costs.visit(layout.runs(ahead)) <= FETCHED_COST)
            {
                layout.for_each_plane(ahead, |plane| {
                    plane.runs().for_each(|run| prefetch_all(cells, run.start, run.len()));
                });
            }
            change(layout, *level, cells, spans, |cell| cell.plus(value));
        }
        Flushed::Painted
    }

    /// Adds to a box at once.
    #[inline(always)]
    pub fn paint(&mut self, spans: &[Span], value: T) {
        change(&self.layout, self.level, &mut self.cells, spans, move |cell| cell.plus(value));
    }

    #[inline(always)]
    pub fn paint_cell(&mut self, spans: &[Span], value: T) {
        let cell = &mut self.cells[self.layout.start(spans)];
        *cell = cell.plus(value);
    }

    pub fn fill(&mut self, spans: &[Span], value: T) {
        change(&self.layout, self.level, &mut self.cells, spans, move |_| value);
    }

    /// Stops taking the cells to be all the same, before some of them are written.
    #[inline(always)]
    pub fn forget_background(&mut self) {
        self.background = None;
    }

    /// Gives every cell one value, whatever is on the log.
    pub fn reset(&mut self, value: T) {
        self.log.clear();
        self.cells.clear();
        self.background = Some(value);
    }

    #[inline(always)]
    pub fn cell(&self, spans: &[Span]) -> T {
        self.cells[self.layout.start(spans)]
    }

    /// Assigns one cell, and returns its old value.
    #[inline(always)]
    pub fn replace(&mut self, spans: &[Span], value: T) -> T {
        std::mem::replace(&mut self.cells[self.layout.start(spans)], value)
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
    pub fn sum(&self, spans: &[Span]) -> T::Total {
        scan_sum(&self.layout, self.level, &self.cells, spans)
    }

    pub fn least(&self, spans: &[Span]) -> T {
        self.extreme(spans, T::GREATEST, |a, b| a < b)
    }

    pub fn greatest(&self, spans: &[Span]) -> T {
        self.extreme(spans, T::LEAST, |a, b| a > b)
    }

    fn extreme(&self, spans: &[Span], mut best: T, wins: impl Fn(T, T) -> bool + Copy + Sync) -> T {
        self.layout.for_each_plane(spans, |plane| {
            let scan = |plane| {
                self.level.run(
                    #[inline(always)]
                    || runs::extreme(&self.cells, plane, best, wins),
                )
            };
            best =
                scan_shared::<T, _>(plane, scan, |a, b| if wins(b, a) || b.nan() { b } else { a });
        });
        best
    }

    /// The position in the array of a box's first cell that passes a test.
    pub fn find(&self, spans: &[Span], test: impl Fn(T) -> bool) -> Option<usize> {
        let mut found = None;
        self.layout.for_each_plane(spans, |plane| {
            found = found
                .or_else(|| plane.runs().flatten().find(|&position| test(self.cells[position])));
        });
        found
    }

    /// Folds a box's cells in row order.
    pub fn fold<R: Copy>(&self, spans: &[Span], mut result: R, step: impl Fn(R, T) -> R) -> R {
        self.layout
            .for_each_plane(spans, |plane| result = runs::fold(&self.cells, plane, result, &step));
        result
    }
}

/// The sum of a box that has cells.
#[inline(always)]
pub fn scan_sum<T: Paintable>(
    layout: &Layout,
    level: SimdLevel,
    cells: &[T],
    spans: &[Span],
) -> T::Total {
    let mut total = Compensated::default();
    layout.for_each_plane(
        spans,
        #[inline(always)]
        |plane| {
            let scan = move |plane| {
                level.run(
                    #[inline(always)]
                    move || runs::sum(cells, plane),
                )
            };
            let sum = if is_tiny(plane) {
                runs::plain_sum(cells, plane)
            } else {
                scan_shared::<T, _>(plane, scan, Arithmetic::plus)
            };
            if spans.len() > 2 { total.add(sum) } else { total = Compensated::of(sum) }
        },
    );
    total.value()
}

/// Scans a plane, in halves if it is large enough for two threads, however many there are.
#[inline(always)]
fn scan_shared<T, R: Copy + Default + Send>(
    plane: Plane,
    scan: impl Fn(Plane) -> R + Sync,
    join: impl Fn(R, R) -> R,
) -> R {
    if plane.cell_count() * size_of::<T>() < SHARED_BYTES {
        return scan(plane);
    }
    let mut halves = plane.halves().map(|half| (half, R::default()));
    parallel::each_state(&mut halves, &|(half, result)| *result = scan(*half));
    join(halves[0].1, halves[1].1)
}

/// Whether vectors would save less than the call that it takes to reach them.
#[inline(always)]
fn is_tiny(plane: Plane) -> bool {
    plane.len <= 8 && plane.rows <= 16
}

#[inline(always)]
fn change<T: Copy>(
    layout: &Layout,
    level: SimdLevel,
    cells: &mut [T],
    spans: &[Span],
    new: impl Fn(T) -> T + Copy,
) {
    layout.for_each_plane(
        spans,
        #[inline(always)]
        |plane| {
            if is_tiny(plane) {
                runs::change(cells, plane, new);
            } else {
                let cells = &mut *cells;
                level.run(
                    #[inline(always)]
                    move || runs::change(cells, plane, new),
                );
            }
        },
    );
}
