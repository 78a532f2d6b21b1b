//! Reading a small box without flushing the log: its cells are copied, and the log is painted on the copy.

use super::costs::BAND_GAIN;
use super::engine::Canvas;
use super::layout::Layout;
use super::paint::Surface;
use super::view::View;
use crate::algebra::{Element, Operator};
use crate::engines::batch::with_known_rank;
use crate::region::{self, Span, Spans};
use crate::support::raw::SimdLevel;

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
        let layout = Layout::new(spans.iter().map(|span| span.len()));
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
