//! How a question about the cells that are not zero is served: by the cells, or by a bit for each.

use super::element::Element;
use super::history::Event;
use super::occupancy::{self, Occupancy};
use super::planner::Planner;
use crate::engines::canvas::{Action, Test};
use crate::region::Span;

/// Making the bits costs a pass over the cells, and this much more.
const BUILD: f64 = 1000.0;

impl<T: Element> Planner<T> {
    pub fn count_nonzero(&mut self, spans: &[Span]) -> usize {
        let count = match self.fresh_occupancy() {
            Some(bits) => bits.count(spans),
            None => self.read(spans, |view| view.count_nonzero()),
        };
        self.save_for_occupancy(spans, 1.0);
        count
    }

    /// Whether a box has a cell that is not zero, or else one that is.
    pub fn has(&mut self, spans: &[Span], nonzero: bool) -> bool {
        // Either search stops at the first such cell, and so passes only a share of the box.
        let share = match self.fresh_occupancy() {
            Some(bits) => {
                bits.find(spans, nonzero).map(|at| self.canvas.view(spans).share_before(at))
            }
            None => {
                let test = if nonzero { Test::IsNot(T::ZERO) } else { Test::Is(T::ZERO) };
                self.read(spans, |view| view.find(test).map(|at| view.share_before(at)))
            }
        };
        self.save_for_occupancy(spans, share.unwrap_or(1.0));
        share.is_some()
    }

    /// The bits, if they are kept, with none stale.
    #[inline(always)]
    fn fresh_occupancy(&mut self) -> Option<&Occupancy> {
        if self.occupancy.tree.as_ref()?.is_stale() {
            self.flushed();
            self.occupancy.tree.as_mut()?.refresh(self.canvas.cells());
        }
        self.history.note(Event::AskedBits);
        self.occupancy.tree.as_deref()
    }

    /// Records what bits save on a question that passes a share of its box, and makes them if they pay.
    #[inline(always)]
    fn save_for_occupancy(&mut self, spans: &[Span], share: f64) {
        let Some(rent) = self.question_rent(spans) else { return };
        let unscanned = (1.0 - share) * self.canvas.visit_cost(spans);
        let by_bits = share * occupancy::visit_cost(self.canvas.layout(), spans);
        self.occupancy.record((rent - unscanned - by_bits).max(0.0));
        self.is_plain &= self.occupancy.has_no_savings();
        let build_cost = BUILD + self.canvas.pass_cost();
        if self.occupancy.would_pay(build_cost) {
            self.occupancy.keep_tree(Occupancy::new(&self.canvas).ok().map(Box::new), build_cost);
        }
    }

    /// Records what an update costs the bits, and makes it in them if they are kept.
    pub(super) fn follow_in_occupancy(&mut self, spans: &[Span], action: Option<Action<T>>) {
        let outcome = occupancy::outcome(action);
        let cost = match outcome {
            Some(_) => occupancy::visit_cost(self.canvas.layout(), spans),
            // The box will be painted before the next question, and then read.
            None => {
                2.0 * self.canvas.visit_cost(spans)
                    + occupancy::visit_cost(self.canvas.layout(), spans)
            }
        };
        if self.occupancy.record(-cost) {
            self.history.note(Event::DroppedUnprofitableTree);
        }
        if let Some(bits) = &mut self.occupancy.tree {
            bits.follow(spans, outcome);
        }
    }
}
