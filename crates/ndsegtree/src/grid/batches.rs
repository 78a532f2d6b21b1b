//! How a batch is served: by one pass over the cells if it is large, and otherwise box by box.

use super::element::Element;
use super::history::Event;
use super::planner::Planner;
use crate::engines::batch::{Boxes, costs_more_than};
use crate::engines::canvas::Additions;
use crate::error::Result;
use crate::region::{Span, is_empty};

/// Calls `visit(row, spans)` on each box that has cells.
fn for_each(boxes: &dyn Boxes, mut visit: impl FnMut(usize, &[Span])) -> Result<()> {
    boxes.chunks(0..boxes.len(), &mut |first, spans| {
        let rows = (first..).zip(spans.chunks_exact(boxes.rank()));
        rows.filter(|(_, spans)| !is_empty(spans)).for_each(|(row, spans)| visit(row, spans));
    })
}

impl<T: Element> Planner<T> {
    /// Changes nothing if a box is bad.
    pub fn add_many(&mut self, additions: Additions<T>) -> Result<()> {
        let Additions { boxes, values } = additions;
        boxes.check()?;
        // A sweep of values that are not finite could fail half done.
        let can_sweep = self.canvas.is_large_batch(boxes)
            && values.iter().fold(true, |all, value| all & value.can_wait());
        if can_sweep {
            if !self.canvas.log().is_empty() {
                self.settled();
            }
            if self.canvas.add_batch(additions).is_ok() {
                self.drop_trees();
                self.history.note(Event::SweptLog);
                return Ok(());
            }
        }
        for_each(boxes, |row, spans| self.add(spans, values[row.min(values.len() - 1)]))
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
        if T::EXACT
            && is_large
            && self.canvas.cell_count() > 0
            && table_pays()
            && self.settled().sums_by_table(boxes, sums, T::total_of_i64).is_ok()
        {
            return Ok(());
        }
        for_each(boxes, |row, spans| sums[row] = self.sum(spans))
    }
}
