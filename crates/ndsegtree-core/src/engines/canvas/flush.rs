//! Putting a log into the cells. Long stretches of additions are swept, and the other entries are painted.

use std::ops::Range;

use super::bands::Division;
use super::costs::{self, BAND_GAIN, BOX_PER_BAND, SMALL_BOX, SWEEP};
use super::engine::Canvas;
use super::hidden::{Trimmer, Visibility};
use super::log::{ActionForm, Log};
use super::paint::Surface;
use super::replay::Replay;
use super::sweep::{Additions, AsBits, Sweep};
use super::view::SHARED_BYTES;
use crate::algebra::{Element, Operator};
use crate::engines::batch;
use crate::engines::layout::Layout;
use crate::region::is_empty;
use crate::support::parallel;
use crate::support::raw::prefetch_all;

/// How many small boxes ahead to prefetch.
const AHEAD: usize = 4;

/// The processor does not wait for stores to this many runs of cells, so prefetching them would only add work.
const BUFFERED_RUNS: usize = 12;

/// The methods that a flush used.
#[derive(Clone, Copy, Default)]
pub struct Flushed {
    pub swept: bool,
    pub banded: bool,
    pub skipped_hidden: bool,
}

impl<T: Element> Canvas<T> {
    /// Brings the cells up to date.
    pub fn flush(&mut self) -> Flushed {
        let mut flushed = Flushed::default();
        let mut done = 0;
        let mut unpainted_cost = self.log.paint_cost;
        for (stretch, paint_cost) in self.stretches_to_sweep() {
            if done < stretch.start {
                let cost = self.paint_cost(done..stretch.start);
                self.paint_entries(done..stretch.start, cost, &mut flushed);
                (done, unpainted_cost) = (stretch.start, unpainted_cost - cost);
            }
            if self.try_sweep(stretch.clone(), paint_cost) {
                flushed.swept = true;
                (done, unpainted_cost) = (stretch.end, unpainted_cost - paint_cost);
            }
        }
        self.paint_entries(done..self.log.len(), unpainted_cost, &mut flushed);
        self.log.clear();
        self.peek_costs = 0.0;
        flushed
    }

    fn paint_cost(&self, entries: Range<usize>) -> f64 {
        if entries.len() == self.log.len() {
            return self.log.paint_cost;
        }
        entries.map(|entry| self.visit_cost(self.log.get(entry))).sum()
    }

    /// The most that a sweep of some summands may cost, given the cost of painting them box by box.
    fn sweep_budget(&self, paint_cost: f64) -> f64 {
        // A sweep fills unwritten cells as it goes, where painting needs a pass of its own first.
        let unwritten = (self.count - self.cells.len()) as f64;
        match self.log.has_only_summands() {
            true => paint_cost + unwritten * self.costs.cell,
            false => paint_cost / BAND_GAIN,
        }
    }

    /// The stretches of summands that may be cheaper to sweep, each with the cost of painting it.
    fn stretches_to_sweep(&self) -> Vec<(Range<usize>, f64)> {
        let log = &self.log;
        let mut stretches = Vec::new();
        let mut consider = |stretch: Range<usize>| {
            if stretch.len() < 2 {
                return;
            }
            let paint_cost = self.paint_cost(stretch.clone());
            // Among other entries, a sweep must also pay for ending their stay in the cache.
            let cells = if log.has_only_summands() { 0 } else { self.count };
            if self.sweep_budget(paint_cost) > self.costs.sweep(stretch.len(), cells) + SWEEP {
                stretches.push((stretch, paint_cost));
            }
        };
        let mut start = log.ordered_len;
        for (entry, form) in log.forms.iter().enumerate().skip(start) {
            if !form.is_summand() {
                consider(start..entry);
                start = entry + 1;
            }
        }
        consider(start..log.len());
        stretches
    }

    /// Sweeps some summands if that is the cheaper way, and there is memory for it. Returns whether it did.
    #[inline(never)]
    fn try_sweep(&mut self, entries: Range<usize>, paint_cost: f64) -> bool {
        let log = &self.log;
        let visits = Division::new(&self.layout, 1, 1).band_count() * entries.len();
        let cost = self.costs.sweep(entries.len(), log.swept_cells(entries.clone()))
            + visits as f64 * BOX_PER_BAND;
        let boxes = batch::of_spans(self.shape().len(), log.spans_of(entries.clone()));
        let additions = Additions { boxes: &boxes, values: &log.values[entries.clone()] }.as_bits();
        let sweep = Sweep::new(&self.layout, additions, self.level, log.room_to_sweep(entries));
        let is_swept = sweep.limbs() as f64 * cost < self.sweep_budget(paint_cost)
            && sweep
                .run(&mut AsBits::of(&mut self.cells).bits, self.background.map(bytemuck::cast))
                .is_ok();
        if is_swept {
            self.background = None;
        }
        is_swept
    }

    /// Paints some entries, which would cost `cost` box by box. Afterwards every cell has been written.
    fn paint_entries(&mut self, entries: Range<usize>, cost: f64, flushed: &mut Flushed) {
        if let Some(background) = self.background.filter(|_| self.cells.is_empty()) {
            match self.count * size_of::<T>() {
                ..SHARED_BYTES => self.cells.resize(self.count, background),
                _ => parallel::extend(&mut self.cells, self.count, background),
            }
        }
        if entries.is_empty() {
            return;
        }
        self.background = None;
        if !costs::bands_pay(entries.len(), cost) {
            self.spent_on_log += cost;
            return self.paint_in_turn(entries);
        }
        let Self { layout, level, cells, log, .. } = self;
        let (layout, level) = (&*layout, *level);
        let visible = trim_hidden(log, layout, entries.clone());
        let paint = |entry: u32, part: &[_], in_band: &[_], cells: &mut [T]| {
            Surface { layout, level, cells }.paint(in_band, log.action_on(entry as usize, part));
        };
        Replay { layout, spans: &log.spans, paint: &paint }.run(&visible, cells);
        flushed.banded = true;
        flushed.skipped_hidden |= visible.len() < entries.len();
    }

    fn paint_in_turn(&mut self, entries: Range<usize>) {
        let Self { layout, level, cells, log, costs, .. } = self;
        let is_worth_prefetching = |entry| {
            let runs = layout.runs(log.get(entry));
            let only_stores = log.form(entry).operator == Operator::Assign;
            costs.visit(runs) <= SMALL_BOX && !(only_stores && runs.count <= BUFFERED_RUNS)
        };
        for entry in entries.clone() {
            let ahead = entry + AHEAD;
            if ahead < entries.end && is_worth_prefetching(ahead) {
                let ahead = log.get(ahead);
                layout.for_each_plane(ahead, |plane| {
                    plane.runs().for_each(|run| prefetch_all(cells, run.start, run.len()));
                });
            }
            Surface { layout, level: *level, cells }.paint(log.get(entry), log.action(entry));
        }
    }
}

/// Cuts from some entries of a log what others hide. Returns those that still have cells, in their order.
fn trim_hidden<T: Element>(log: &mut Log<T>, layout: &Layout, entries: Range<usize>) -> Vec<u32> {
    let mut spans = std::mem::take(&mut log.spans);
    let form = |entry: u32| log.form(entry as usize);
    let value = |entry: u32| log.values[entry as usize];
    let visible = visible_entries(
        Trimmer { layout, spans: &mut spans },
        entries,
        &form,
        &|entry| value(entry).nan(),
        &|entry| value(entry).sort_key(),
    );
    log.spans = spans;
    visible
}

/// As `trim_hidden`, given each entry's form, whether its value is a NaN, and the key that sorts that value.
fn visible_entries(
    mut trimmer: Trimmer,
    entries: Range<usize>,
    form: &dyn Fn(u32) -> ActionForm,
    is_nan: &dyn Fn(u32) -> bool,
    sort_key: &dyn Fn(u32) -> i128,
) -> Vec<u32> {
    let mut newest_first: Vec<u32> = (entries.start as u32..entries.end as u32).rev().collect();
    let role = |form: ActionForm| Visibility {
        covers: form.operator == Operator::Assign,
        has_list: !form.is_scalar(),
    };
    trimmer.trim(&newest_first, &|entry| role(form(entry)));
    newest_first.retain(|&entry| !is_empty(trimmer.get(entry)));

    let operator_if_number =
        |entry| Some(form(entry).operator).filter(|_| form(entry).is_scalar() && !is_nan(entry));
    for stretch in newest_first.chunk_by(|&a, &b| operator_if_number(a) == operator_if_number(b)) {
        if let Some(operator) = operator_if_number(stretch[0]) {
            trimmer.trim_by_value(operator, stretch, sort_key);
        }
    }
    newest_first.into_iter().rev().filter(|&entry| !is_empty(trimmer.get(entry))).collect()
}
