//! Reading a small box without flushing the log: its cells are copied, and the log is painted on the copy.

use super::engine::Canvas;
use super::layout::Layout;
use super::paint::Surface;
use super::view::View;
use crate::algebra::{Operator, Paintable};
use crate::region::{self, Span, Spans};
use crate::support::raw::SimdLevel;

const MOST_CELLS: usize = 4096;
/// The costs of a peek: setting it up, seeing whether an entry meets the box, and painting one that does.
const PEEK: f64 = 80.0;
const PER_ENTRY: f64 = 1.5;
const PER_PAINT: f64 = 30.0;
/// Peeks may cost this share of the flush that they put off.
const SHARE_OF_FLUSH: f64 = 0.75;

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

impl<T: Paintable> Canvas<T> {
    /// The cells of a box, unless it is time to flush the log.
    pub fn try_peek(&mut self, spans: &[Span]) -> Option<Patch<T>> {
        let count = region::volume(spans);
        let cost = PEEK + PER_ENTRY * self.log.len() as f64;
        let budget = SHARE_OF_FLUSH * self.flush_cost().min(self.pass_cost());
        // A peek fixes how the log's floats round, so that they cannot be swept afterwards.
        let would_spoil_sweep = !T::EXACT && self.flush_cost() < self.log.paint_cost;
        if count > MOST_CELLS
            || self.cells.is_empty()
            || self.peek_costs + cost + self.visit_cost(spans) > budget
            || would_spoil_sweep
        {
            return None;
        }
        let layout = Layout::new(spans.iter().map(|span| span.len()));
        let mut cells = vec![T::ZERO; count];
        self.view(spans).copy_to(&mut cells);
        let entries = self.entries_over(spans);
        for &entry in entries.iter().rev() {
            let part = Spans::shared(self.log.get(entry), spans);
            let action = self.log.action_on(entry, &part);
            let mut copy = Surface { layout: &layout, level: self.level, cells: &mut cells };
            copy.paint(&part.counted_from(spans), action);
        }
        let paint_cost = PER_PAINT + count as f64 * self.costs.cell / 4.0;
        self.peek_costs += cost + entries.len() as f64 * paint_cost;
        self.keep_order();
        let whole = Spans::from_fn(spans.len(), |axis| Span { lo: 0, hi: spans[axis].len() });
        Some(Patch { layout, level: self.level, whole, cells })
    }

    /// The entries that meet a box, newest first, as far back as one that assigns the whole box.
    fn entries_over(&self, spans: &[Span]) -> Vec<usize> {
        let mut entries = Vec::new();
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
