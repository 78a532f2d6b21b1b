//! How a batch is served: by one pass over the cells if it is large, and otherwise box by box.

use std::ops::Range;

use super::history::Event;
use super::planner::Planner;
use crate::algebra::{Arithmetic, Element, Operator};
use crate::engines::batch::{self, Boxes, Round, costs_more_than};
use crate::engines::canvas::{Action, Additions};
use crate::error::Result;
use crate::region::{Span, is_empty};

/// The corners in a sweep, which cannot be interrupted, unless the grid has more cells than this.
const CORNERS_IN_ROUND: usize = 1 << 25;

/// Calls `visit(row, spans)` on each of some boxes that has cells.
fn for_each(
    boxes: &dyn Boxes,
    rows: Range<usize>,
    mut visit: impl FnMut(usize, &[Span]),
) -> Result<()> {
    batch::try_each(boxes, rows, |row, spans| {
        if !is_empty(spans) {
            visit(row, spans);
        }
        Ok(())
    })
}

impl<T: Element> Planner<T> {
    /// Changes nothing if a box is bad.
    pub fn add_many(&mut self, additions: Additions<T>) -> Result<()> {
        let Additions { boxes, values } = additions;
        boxes.check()?;
        let round_len = CORNERS_IN_ROUND.max(self.canvas.cell_count()) >> boxes.rank();
        for first in (0..boxes.len()).step_by(round_len) {
            boxes.interrupt().check(first)?;
            let rows = first..boxes.len().min(first + round_len);
            let own_values = if values.len() == 1 { values } else { &values[rows.clone()] };
            let round = Round { boxes, rows: rows.clone() };
            if !self.try_to_sweep(Additions { boxes: &round, values: own_values }) {
                let value_of = |row: usize| values[row.min(values.len() - 1)];
                for_each(boxes, rows, |row, spans| {
                    self.apply(spans, Action::scalar(Operator::Add, value_of(row)))
                })?;
            }
        }
        Ok(())
    }

    /// Adds good boxes in one pass, if that pays and there is memory. Says whether it did.
    fn try_to_sweep(&mut self, additions: Additions<T>) -> bool {
        // A sweep of values that are not finite could fail half done.
        let can_sweep = self.canvas.is_large_batch(additions.boxes)
            && additions.values.iter().fold(true, |all, value| all & value.can_wait());
        if !can_sweep {
            return false;
        }
        if !self.canvas.log().is_empty() {
            self.flushed();
        }
        let is_swept = self.canvas.add_batch(additions).is_ok();
        if is_swept {
            self.drop_trees();
            self.history.note(Event::SweptLog);
        }
        is_swept
    }

    /// `sums` starts as zeros.
    pub fn sum_many(&mut self, boxes: &dyn Boxes, sums: &mut [T::Total]) -> Result<()> {
        let table_pays = || {
            let table_cost = self.canvas.table_cost(boxes.len());
            match self.sums.tree {
                Some(_) => boxes.len() as f64 * self.sum_costs.call > table_cost,
                None => costs_more_than(table_cost, boxes, |spans| self.canvas.visit_cost(spans)),
            }
        };
        // A few boxes may be answered from the log, or lead up to a tree.
        let is_large = boxes.len() * 256 > self.canvas.cell_count().max(1 << 16);
        if const { T::EXACT }
            && is_large
            && self.canvas.cell_count() > 0
            && table_pays()
            && self.flushed().sums_by_table(boxes, sums, T::Total::of_i64).is_ok()
        {
            return Ok(());
        }
        for_each(boxes, 0..boxes.len(), |row, spans| sums[row] = self.sum(spans))
    }
}
