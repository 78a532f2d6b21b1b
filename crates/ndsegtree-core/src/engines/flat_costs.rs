//! Whether a batch is better served by a plain array or by a tree. Costs are in the units of `canvas::Costs`.

use std::sync::atomic::{AtomicU64, Ordering};

use super::batch::{self, Boxes};
use super::canvas::{self, BAND_GAIN, Costs, SMALL_BOX, Trimmer};
use super::layout::Layout;
use super::tree_choice;
use crate::algebra::Operator;
use crate::error::Result;
use crate::region::{Span, cell_count, is_empty};
use crate::support::memory;

/// Building a tree and reading it back, for each cell; and one box of a batch, for each corner.
const TREE_CELL: f64 = 8.0;
const TREE_CORNER: f64 = 50.0;
/// Sorting one box by its value, and cutting away what others hide.
const TRIMMED_BOX: f64 = 500.0;
/// How many times more a cell costs without vectors.
const SCALAR_FACTOR: f64 = 6.0;

pub struct BatchCosts {
    layout: Layout,
    cell_costs: Costs,
    has_vectors: bool,
    /// What painting and scanning have cost beyond a tree's calls.
    missed_savings: AtomicU64,
}

/// What a round of updates calls for, as far as can be told without copying its boxes.
pub struct RoundCosts {
    /// What a tree is sure to save on the rest of the batch, if that alone pays for it.
    pub sure_saving: Option<f64>,
    pub bands_pay: bool,
    pub trimming_pays: bool,
}

/// The boxes of a round, end to end, and the positions of those that have cells to paint.
pub struct Visible {
    rank: usize,
    pub spans: Vec<Span>,
    pub entries: Vec<u32>,
}

impl Visible {
    pub fn of(boxes: &dyn Boxes) -> Result<Self> {
        let rank = boxes.rank();
        let mut spans = memory::filled(boxes.len() * rank, Span::default())?;
        boxes.read(0, &mut spans)?;
        let mut visible = Self { rank, spans, entries: memory::collect(0..boxes.len() as u32)? };
        visible.drop_empty_boxes();
        Ok(visible)
    }

    /// Cuts away the parts that other boxes hide. The arguments are as for `Trimmer::trim_by_value`.
    pub fn trim(&mut self, layout: &Layout, operator: Operator, sort_key: &dyn Fn(u32) -> i128) {
        Trimmer { layout, spans: &mut self.spans }.trim_by_value(operator, &self.entries, sort_key);
        self.drop_empty_boxes();
    }

    fn drop_empty_boxes(&mut self) {
        let Self { rank, spans, entries } = self;
        entries.retain(|&entry| !is_empty(&spans[entry as usize * *rank..][..*rank]));
    }

    fn boxes(&self) -> impl Iterator<Item = &[Span]> {
        self.entries.iter().map(|&entry| &self.spans[entry as usize * self.rank..][..self.rank])
    }
}

impl BatchCosts {
    pub fn new(shape: &[usize], slot_size: usize, has_vectors: bool) -> Self {
        Self {
            layout: Layout::new(shape),
            cell_costs: Costs::new(cell_count(shape), slot_size),
            has_vectors,
            missed_savings: AtomicU64::new(0),
        }
    }

    /// Painting or scanning a box.
    fn of_visit(&self, spans: &[Span]) -> f64 {
        let factor = if self.has_vectors { 1.0 } else { SCALAR_FACTOR };
        factor * self.cell_costs.visit(self.layout.runs(spans))
    }

    /// The same for each box of a batch, or for just enough of them to pass a limit.
    fn of_visits(&self, boxes: &dyn Boxes, limit: f64) -> f64 {
        batch::cost_up_to(limit, boxes, |spans| self.of_visit(spans))
    }

    /// Painting some boxes in the better way, given their cost one by one.
    fn of_painting(&self, boxes: usize, one_by_one: f64) -> f64 {
        let in_bands = one_by_one / BAND_GAIN + boxes as f64 * SMALL_BOX;
        if self.has_vectors { one_by_one.min(in_bands) } else { one_by_one }
    }

    fn of_building(&self) -> f64 {
        cell_count(self.layout.shape()) as f64 * TREE_CELL
    }

    fn of_tree_calls(&self, boxes: usize) -> f64 {
        boxes as f64 * f64::from(1 << self.layout.shape().len()) * TREE_CORNER
    }

    /// What a tree would save on a batch of queries.
    pub fn saving_on_queries(&self, boxes: &dyn Boxes) -> f64 {
        let by_tree = self.of_tree_calls(boxes.len());
        self.of_visits(boxes, by_tree + self.of_building()) - by_tree
    }

    /// `rounds_left` is the size of the rest of the batch, these boxes included, as a multiple of theirs.
    pub fn of_round(&self, boxes: &dyn Boxes, rounds_left: f64, can_hide: bool) -> RoundCosts {
        let (by_tree, building) = (self.of_tree_calls(boxes.len()), self.of_building());
        let one_by_one = self.of_visits(boxes, BAND_GAIN * (by_tree + building));
        let trimming = boxes.len() as f64 * TRIMMED_BOX;
        let trimming_pays = can_hide && one_by_one > 2.0 * trimming;
        let least_cost =
            if trimming_pays { trimming } else { self.of_painting(boxes.len(), one_by_one) };
        let least_saving = rounds_left * (least_cost - by_tree);
        RoundCosts {
            sure_saving: tree_choice::pays(building, 0.0, least_saving).then_some(least_saving),
            bands_pay: canvas::bands_pay(boxes.len(), one_by_one),
            trimming_pays,
        }
    }

    /// What a tree would save on a round, and whether what is visible of it is worth painting in bands.
    pub fn of_visible(&self, visible: &Visible) -> (f64, bool) {
        let one_by_one = visible.boxes().map(|spans| self.of_visit(spans)).sum();
        let by_tree = self.of_tree_calls(visible.spans.len() / visible.rank);
        let count = visible.entries.len();
        (self.of_painting(count, one_by_one) - by_tree, canvas::bands_pay(count, one_by_one))
    }

    /// Counts what a tree would save on the work at hand, and returns whether it is now worth building.
    pub fn record_saving(&self, saving: f64) -> bool {
        let past = self.missed_savings.fetch_add(saving as u64, Ordering::Relaxed) as f64;
        saving > 0.0 && tree_choice::pays(self.of_building(), past, saving)
    }

    pub fn forget_savings(&mut self) {
        *self.missed_savings.get_mut() = 0;
    }
}
